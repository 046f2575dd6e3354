//! Scenarios that are generated, and not chosen.

use veriqueue_explore::{Family, Sweep};

use crate::common::{
    AROUND_THE_ANCHOR, RINGS, as_far_as_time_allows, compare, pairs, shapes, two_by_two,
};

/// Every call, those on a request behind one that is made before the race.
const CALLS: [&str; 9] = [
    "push",
    "pop",
    "try_pop",
    "pop_timeout",
    "request",
    "request / try_take",
    "request / wait",
    "request / cancel",
    "request / drop",
];

fn every_pair_of_calls<F: Family>() {
    pairs::<F>(&CALLS)
        .after(2, ["push", "push pop"])
        .check_unbounded();
}

fn every_pair_around_the_anchor<F: Family>() {
    pairs::<F>(&["push", "pop", "request / drop"])
        .growing_after(AROUND_THE_ANCHOR)
        .check_unbounded();
}

fn the_cache_loses_nothing<F: Family>() {
    let sweep =
        pairs::<F>(&["push", "pop", "try_pop", "request / drop"]).after(2, ["push", "push push"]);
    assert!(compare(&sweep, 1000) > 0);
}

fn the_cache_loses_nothing_in_larger_scenarios<F: Family>() {
    compare(&pairs::<F>(&CALLS).after(1, ["push pop"]), 1000);
}

/// Also behind as many waiters as a ring has room for, and one fewer.
fn shapes_of<F: Family>(words: [&str; 2]) -> Sweep<F> {
    let behind_waiters = |sweep: Sweep<F>, &(len, capacity): &(usize, usize)| {
        sweep.after(
            len,
            [capacity - 1, capacity].map(|it| "request ".repeat(it)),
        )
    };
    RINGS.iter().fold(shapes(&words, &RINGS), behind_waiters)
}

fn every_shape<F: Family>(most_states: usize) {
    for pop in ["pop", "try_pop"] {
        as_far_as_time_allows(&shapes_of::<F>(["push", pop]), most_states);
    }
    // Each request is cancelled at its thread's end, so these have up to twice the calls of a shape.
    shapes_of::<F>(["push", "request"]).check_deepening(2, 0);
}

fn two_threads_under_loom<F: Family>() {
    pairs::<F>(&CALLS[..4])
        .after(2, ["push", "push pop", "push push"])
        .check_under_loom(3);
    two_by_two::<F>(&CALLS[..2])
        .after(2, ["push"])
        .check_under_loom(3);
}

macro_rules! tests {
    ($($module:ident: $family:ident, $most_states:expr;)*) => {$(
        mod $module {
            use veriqueue_explore::subjects::$family;

            #[test]
            fn every_pair_of_calls() {
                super::every_pair_of_calls::<$family>();
            }

            #[test]
            fn every_pair_around_the_anchor() {
                super::every_pair_around_the_anchor::<$family>();
            }

            #[test]
            fn the_cache_loses_nothing() {
                super::the_cache_loses_nothing::<$family>();
            }

            #[test]
            #[ignore = "verification/tools/sweep runs it"]
            fn the_cache_loses_nothing_in_larger_scenarios() {
                super::the_cache_loses_nothing_in_larger_scenarios::<$family>();
            }

            #[test]
            #[ignore = "verification/tools/sweep runs it"]
            fn every_shape() {
                super::every_shape::<$family>($most_states);
            }

            #[test]
            #[ignore = "verification/tools/sweep runs it"]
            fn two_threads_under_loom() {
                super::two_threads_under_loom::<$family>();
            }
        }
    )*};
}

tests! {
    spdq: Spdq, 0;
    mpdq: Mpdq, 0;
    lock_free_spdq: LockFreeSpdq, 0;
    lock_free_mpdq: LockFreeMpdq, 2_000_000;
}
