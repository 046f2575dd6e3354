//! Every state of the ring queue's step model.

#![cfg(feature = "loom")]

mod common;

use common::threads_of;
use veriqueue_models::depth::Depth;
use veriqueue_models::fifo::Call::{Pop, Push};
use veriqueue_models::fifo::Programs;
use veriqueue_models::machine::{refute, verify};
use veriqueue_models::ring::{Lcrq, Version};

fn verify_all(ring_len: u8, threads: usize, calls: usize) {
    let starts = Programs::all(threads, calls, usize::from(ring_len) + 1)
        .into_iter()
        .map(|programs| {
            Lcrq::new(
                Version::Corrected,
                ring_len,
                &programs.start,
                &programs.threads,
            )
        });
    let bounds = format!("{}, rings of {ring_len}", threads_of(threads, calls));
    verify("RingQueue", &bounds, starts);
}

#[test]
fn two_threads() {
    verify_all(2, 2, Depth::pick(2, 3));
}

#[test]
fn three_threads() {
    verify_all(2, 3, 1);
}

#[test]
fn rings_of_one_cell() {
    verify_all(1, 2, Depth::pick(2, 4));
    if Depth::current() == Depth::Deep {
        verify_all(1, 3, 1);
    }
}

#[test]
fn without_the_second_look_an_element_is_lost() {
    let programs = [vec![Pop], vec![Push(1), Push(2)]];
    let found = refute([Lcrq::new(Version::WithoutSecondLook, 1, &[], &programs)]);
    assert_eq!(found.property, "the history is linearizable");
    assert!(found.steps.contains(&(0, "swing the head")));
    assert_eq!(found.steps.len(), 25);
}

#[test]
fn an_unsafe_mark_that_overwrites_the_lap_loses_an_element() {
    let programs = [vec![Pop], vec![Pop]];
    let version = Version::UnsafeMarkOverwritesTheLap;
    let found = refute([Lcrq::new(version, 1, &[Push(1)], &programs)]);
    assert_eq!(found.property, "the history is linearizable");
    assert!(
        found
            .steps
            .iter()
            .any(|step| step.1 == "mark the cell unsafe")
    );
    assert_eq!(found.steps.len(), 20);
}
