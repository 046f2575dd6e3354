//! Every state of the unrolled queue's step model.

#![cfg(feature = "loom")]

mod common;

use common::threads_of;
use veriqueue_models::depth::Depth;
use veriqueue_models::fifo::{Call, Programs};
use veriqueue_models::machine::{refute, verify};
use veriqueue_models::unrolled::{Dequeue, Unrolled};

fn verify_all(node_len: usize, threads: usize, calls: usize) {
    let starts = Programs::all(threads, calls, node_len + 1)
        .into_iter()
        .map(|programs| {
            Unrolled::new(
                Dequeue::Corrected,
                node_len,
                &programs.start,
                &programs.threads,
            )
        });
    verify(
        "UnrolledQueue",
        &format!("{}, nodes of {node_len}", threads_of(threads, calls)),
        starts,
    );
}

#[test]
fn two_threads() {
    verify_all(2, 2, Depth::pick(3, 4));
}

#[test]
fn three_threads() {
    verify_all(2, 3, Depth::pick(1, 2));
}

#[test]
fn longer_nodes() {
    verify_all(3, Depth::pick(2, 3), 2);
}

#[test]
fn the_printed_dequeue_follows_a_null_pointer() {
    let found = refute([Unrolled::new(
        Dequeue::AsPrinted,
        2,
        &[],
        &[vec![Call::Pop], vec![Call::Push(1)]],
    )]);
    assert_eq!(found.property, "no null dereference");
    let pop: Vec<_> = found
        .steps
        .iter()
        .filter(|(thread, _)| *thread == 0)
        .map(|(_, step)| *step)
        .collect();
    assert!(
        pop.ends_with(&["34: read head", "35: read head.next", "36: read tail"]),
        "{pop:?}"
    );
    assert_eq!(found.steps.len(), 15);
}
