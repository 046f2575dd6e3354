//! Scenarios that are generated, and not chosen.

use veriqueue_explore::subjects::Batch;
use veriqueue_explore::{Scenario, Sweep};

use crate::FILLS;
use crate::common::{as_far_as_time_allows, compare, pairs, two_by_two};

const WORDS: [&str; 3] = ["push", "pop", "batch:+-"];
const CALLS: [&str; 6] = [
    "push",
    "pop",
    "push_all:2",
    "pop_many:2",
    "batch:+-",
    "batch:-+",
];
/// The queue has no segments, but nodes of 1, 2 or 3 elements, on both sides of whose end these are.
const STARTS: [&str; 9] = [
    "",
    "push",
    "push pop",
    "push push",
    "push_all:2",
    "push_all:2 pop",
    "push_all:2 pop pop",
    "push_all:3 pop",
    "push_all:3 push pop pop",
];

#[test]
fn every_pair_of_calls() {
    pairs::<Batch>(&CALLS).after(2, FILLS).check_unbounded();
}

#[test]
fn the_cache_loses_nothing() {
    let sweep = pairs::<Batch>(&CALLS[..4]).after(2, STARTS[1..4].iter().copied());
    assert!(compare(&sweep, 1000) > 0);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn the_cache_loses_nothing_in_larger_scenarios() {
    compare(&Sweep::<Batch>::of_words(&WORDS).after(2, ["push"]), 1000);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn every_shape() {
    as_far_as_time_allows(&Sweep::<Batch>::of_words(&WORDS).after(2, STARTS), 0);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn two_threads_under_loom() {
    pairs::<Batch>(&CALLS).after(2, FILLS).check_under_loom(3);
    two_by_two::<Batch>(&WORDS[..2])
        .after(2, ["push"])
        .check_under_loom(3);
}

/// With every search of a race, which a sweep does not have.
#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_every_pair_of_calls() {
    for scenario in Scenario::all(&CALLS, 2, 1) {
        for start in FILLS {
            crate::Race::from(scenario.clone()).after(start).check();
        }
    }
}
