//! Scenarios that are generated, and not chosen.

use veriqueue_explore::subjects::Snap;

use crate::common::{
    AROUND_THE_ANCHOR, SEGMENTS, as_far_as_time_allows, compare, pairs, shapes, two_by_two,
};

const WORDS: [&str; 3] = ["push", "pop", "snapshot"];
/// Every call on queue `a`, and some on the queue that it is joined to. `b.concat(a)` takes the very
/// steps of `concat(b)`.
const CALLS: [&str; 18] = [
    "push",
    "push_all",
    "pop",
    "peek",
    "len",
    "snapshot",
    "fork",
    "take",
    "clear",
    "reverse",
    "rotate",
    "keep_odd",
    "panic",
    "concat(b)",
    "append(b)",
    "b.append(a)",
    "b.push",
    "b.pop",
];

#[test]
fn every_pair_of_calls() {
    pairs::<Snap>(&CALLS)
        .after(2, ["push b.push"])
        .check_unbounded();
}

#[test]
fn every_pair_around_the_anchor() {
    pairs::<Snap>(&["push", "pop", "peek", "snapshot", "clear"])
        .growing_after(AROUND_THE_ANCHOR)
        .check_unbounded();
}

#[test]
fn the_cache_loses_nothing() {
    let sweep =
        pairs::<Snap>(&["push", "pop", "peek", "len", "take"]).after(2, ["push", "push push"]);
    assert!(compare(&sweep, 1000) > 0);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn the_cache_loses_nothing_in_larger_scenarios() {
    let joins = ["pop", "rotate", "concat(b)", "b.append(a)"];
    compare(
        &pairs::<Snap>(&joins).after(2, ["push push push b.push"]),
        1000,
    );
    compare(
        &two_by_two::<Snap>(&WORDS).after(2, ["push push push pop"]),
        1000,
    );
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn every_shape() {
    as_far_as_time_allows(&shapes::<Snap>(&WORDS, &SEGMENTS), 0);
}

#[test]
#[ignore = "verification/tools/sweep runs it"]
fn two_threads_under_loom() {
    pairs::<Snap>(&WORDS)
        .around_the_end_of(2, 2)
        .check_under_loom(3);
    two_by_two::<Snap>(&WORDS[..2])
        .after(2, ["push", "push push"])
        .check_under_loom(3);
}
