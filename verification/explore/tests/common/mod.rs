//! How far the generated scenarios are searched.
//!
//! The ignored tests are too long for an ordinary run. `verification/tools/sweep` runs them.

#![allow(dead_code, reason = "each family's file uses a part")]

use veriqueue_explore::{Addresses, Family, Grain, Scenario, Sweep};
use veriqueue_models::depth::Depth;

/// Segments of 1, 2 and 3 elements, each with its capacity.
pub const SEGMENTS: [(usize, usize); 3] = [(1, 1), (2, 2), (3, 3)];
/// A ring's length is rounded up to a power of two.
pub const RINGS: [(usize, usize); 3] = [(1, 1), (2, 2), (3, 4)];

/// Starting states around the end of a growing queue's anchor, which has room for one element.
pub const AROUND_THE_ANCHOR: [&str; 5] = ["", "push", "push pop", "push push", "push push pop"];
pub const ANCHOR_EXPIRES: &str = "reclaim: the anchor outlasts the guards";

/// Two threads of two calls and three threads of one, on both sides of a segment's end.
pub fn shapes<F: Family>(words: &[&str], segments: &[(usize, usize)]) -> Sweep<F> {
    (segments.iter()).fold(Sweep::of_words(words), |sweep, &(len, capacity)| {
        sweep.around_the_end_of(len, capacity)
    })
}

pub fn pairs<F: Family>(words: &[&str]) -> Sweep<F> {
    Sweep::of(Scenario::distinct(words, 2, 1))
}

pub fn two_by_two<F: Family>(words: &[&str]) -> Sweep<F> {
    Sweep::of(Scenario::distinct(words, 2, 2))
}

/// With no bound where that takes at most `most_states`, and in a deep run where it takes more.
pub fn as_far_as_time_allows<F: Family>(sweep: &Sweep<F>, most_states: usize) {
    match Depth::current() {
        Depth::Normal => sweep.check_deepening(2, most_states),
        Depth::Deep => sweep.check_deepening(4, 5_000_000),
    }
}

/// Holds the search that caches states against the plain one. Gives how many comparisons had no bound.
pub fn compare<F: Family>(sweep: &Sweep<F>, most_executions: usize) -> usize {
    sweep.compare_with_plain(Grain::Coarse, Addresses::Quarantined, most_executions)
}
