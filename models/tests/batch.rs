//! Every state of the batch queue's step model.

#![cfg(feature = "loom")]

mod common;

use common::teams;
use veriqueue_models::batch::{Bq, Variant};
use veriqueue_models::depth::Depth;
use veriqueue_models::machine::{Counterexample, PROGRESS, refute, search, verify};

/// Every batch of one or two operations.
const SHORT: [&str; 6] = ["+", "-", "++", "--", "+-", "-+"];
/// An empty queue, a whole node, and a node that is partly popped.
const STARTS: [&str; 3] = ["", "+", "++ -"];

/// Every word of `len` pushes and pops.
fn batches(len: usize) -> impl Iterator<Item = String> {
    (0..1 << len).map(move |bits| (0..len).map(|at| ['+', '-'][bits >> at & 1]).collect())
}

fn verify_all(bounds: &str, node_len: usize, starts: &[&str], programs: &[&str], threads: usize) {
    let teams = teams(programs, threads);
    let machines = starts.iter().flat_map(|start| {
        let machine = |threads: &Vec<_>| Bq::new(Variant::Corrected, node_len, start, threads);
        teams.iter().map(machine)
    });
    verify("BatchQueue", bounds, machines);
}

/// The counterexample of `variant`, in a scenario that the corrected algorithm passes.
fn refute_only(variant: Variant, start: &str, threads: &[&str]) -> Counterexample<Bq> {
    assert!(search([Bq::new(Variant::Corrected, 2, start, threads)]).is_ok());
    refute([Bq::new(variant, 2, start, threads)])
}

#[test]
fn two_threads_of_one_long_batch() {
    let longest = Depth::pick(3, 5);
    let words: Vec<_> = (1..=longest).flat_map(batches).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let bounds = format!("2 threads of 1 batch of up to {longest} operations, nodes of 1 and 2");
    for node_len in [1, 2] {
        verify_all(&bounds, node_len, &STARTS, &words, 2);
    }
}

#[test]
fn two_threads_of_two_batches() {
    let pairs = SHORT.map(|first| SHORT.map(|second| format!("{first} {second}")));
    let pairs: Vec<_> = pairs.as_flattened().iter().map(String::as_str).collect();
    let starts = &STARTS[..Depth::pick(1, STARTS.len())];
    let bounds = "2 threads of 2 batches of up to 2 operations, nodes of 2";
    verify_all(bounds, 2, starts, &pairs, 2);
}

#[test]
fn three_threads() {
    let starts = &STARTS[..Depth::pick(1, STARTS.len())];
    let bounds = "3 threads of 1 batch of up to 2 operations, nodes of 1";
    verify_all(bounds, 1, starts, &SHORT, 3);
}

#[test]
fn excess_pops_do_not_all_fail() {
    // The pop gets the element, which also stays in the queue.
    let found = refute_only(Variant::ExcessAlwaysFails, "+", &["-+"]);
    assert_eq!(found.property, "the list holds the spec's elements");
    assert_eq!(found.steps.len(), 10);
}

#[test]
fn the_excess_is_a_maximum_and_no_sum() {
    let found = refute_only(Variant::ExcessCountsEachDeficit, "", &["-+-"]);
    assert_eq!(found.property, "the list holds the spec's elements");
    assert_eq!(found.steps.len(), 10);
}

#[test]
fn loading_the_old_tail_first_links_a_chain_twice() {
    let found = refute_only(Variant::RecordLoadedFirst, "", &["+-", "-"]);
    assert_eq!(found.property, "no chain is linked twice");
    let &(late, _) = found.steps.last().unwrap();
    let of_late = found.steps.iter().filter(|&&(thread, _)| thread == late);
    let steps: Vec<_> = of_late.map(|&(_, step)| step).collect();
    assert!(steps.ends_with(&[
        "ExecuteAnn: load the old tail",
        "ExecuteAnn: load the tail",
        "ExecuteAnn: link"
    ]));
    assert_eq!(found.steps.len(), 12);
}

#[test]
fn a_helper_that_stops_at_the_record_spins() {
    let found = refute_only(Variant::RecordMeansDone, "", &["+-", "-"]);
    assert_eq!(found.property, PROGRESS);
    assert_eq!(found.steps.len(), 9);
}

#[test]
fn pairing_that_skips_pushes_loses_an_element() {
    let found = refute_only(Variant::PairingSkipsPushes, "", &["+-"]);
    assert_eq!(found.property, "results are the spec's");
    assert_eq!(found.steps.len(), 10);
}
