//! Scenarios that are generated, and not chosen.

use veriqueue_explore::subjects::Ring;
use veriqueue_explore::{Scenario, Search, Sweep};

use crate::common::{AROUND_THE_ANCHOR, RINGS, compare, pairs, shapes, two_by_two};

const WORDS: [&str; 2] = ["push", "pop"];

fn every_pair() -> Sweep<Ring> {
    (RINGS.iter()).fold(pairs(&WORDS), |sweep, &(len, capacity)| {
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
#[ignore = "verification/tools/sweep runs it"]
fn the_cache_loses_nothing_in_larger_scenarios() {
    compare(&shapes::<Ring>(&WORDS, &[(2, 2)]), 1000);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn every_shape() {
    shapes::<Ring>(&WORDS, &RINGS)
        .growing_after(AROUND_THE_ANCHOR)
        .check_unbounded();
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn two_threads_under_loom() {
    every_pair().check_under_loom(3);
    two_by_two::<Ring>(&WORDS)
        .around_the_end_of(2, 2)
        .check_under_loom(3);
}

/// The shapes have no thread of one call against one of two.
#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_two_threads_of_up_to_two_calls() {
    for scenario in Scenario::all(&WORDS, 2, 2) {
        for start in ["", "push push", "push push pop", "push push push pop"] {
            crate::Race::from(scenario.clone())
                .after(start)
                .check_cached(Search::Shuttle);
        }
    }
}
