//! Scenarios that are generated, and not chosen.

use veriqueue_explore::subjects::Unrolled;
use veriqueue_explore::{Scenario, Sweep};

use crate::common::{AROUND_THE_ANCHOR, SEGMENTS, compare, pairs, shapes, two_by_two};

const WORDS: [&str; 2] = ["push", "pop"];

fn every_pair() -> Sweep<Unrolled> {
    (SEGMENTS.iter()).fold(pairs(&WORDS), |sweep, &(len, capacity)| {
        sweep.around_the_end_of(len, capacity)
    })
}

#[test]
fn every_pair_of_calls() {
    every_pair()
        .growing_after(AROUND_THE_ANCHOR)
        .check_unbounded();
}

#[test]
fn the_cache_loses_nothing() {
    assert!(compare(&every_pair(), 1000) > 0);
}

#[test]
fn the_comparison_fails_when_the_cache_leaves_a_part_of_the_state_out() {
    let sweep = Sweep::<Unrolled>::of_words(&WORDS).after(3, ["push push"]);
    sweep.check_that_each_part_of_a_state_counts(500);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn the_cache_loses_nothing_in_larger_scenarios() {
    compare(&shapes::<Unrolled>(&WORDS, &[(2, 2)]), 1000);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn every_shape() {
    shapes::<Unrolled>(&WORDS, &SEGMENTS)
        .growing_after(AROUND_THE_ANCHOR)
        .check_unbounded();
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn two_threads_under_loom() {
    every_pair().check_under_loom(3);
    two_by_two::<Unrolled>(&WORDS)
        .around_the_end_of(2, 2)
        .check_under_loom(3);
}

/// With every search of a race, which a sweep does not have.
#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_two_threads_of_up_to_two_calls() {
    for scenario in Scenario::all(&WORDS, 2, 2) {
        for start in [
            "",
            "push",
            "push pop",
            "push push",
            "push push pop",
            "push push pop pop",
        ] {
            crate::Race::from(scenario.clone()).after(start).check();
        }
    }
}
