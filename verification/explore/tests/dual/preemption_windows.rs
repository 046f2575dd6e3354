//! The preemption window: a producer that has drawn a waiter's ticket, and is suspended before it
//! supplies it. `Spdq` and `Mpdq` have it, and the lock-free two must not.

use veriqueue_check::Spec;
use veriqueue_explore::subjects::{LockFreeMpdq, LockFreeSpdq, Mpdq, Spdq};
use veriqueue_explore::{Family, Race, Search};
use veriqueue_models::dual::spec::Return;

/// The first thread asks first, and the last one's push is suspended. The second is served by its own
/// push, as a later waiter or by a `try_pop`.
const RACES: [&str; 2] = [
    "request / wait | request / push wait | push",
    "request / wait | push try_pop | push",
];

/// Whether the second thread gets a value while the first stays blocked. Either way, `path` is taken.
fn has_window<F>(threads: &str, segment_len: usize, path: &'static str) -> bool
where
    F: Family<Spec: Spec<Return = Return>>,
{
    let race = Race::<F>::new(threads)
        .segment_len(segment_len)
        .takes(path)
        .unbounded();
    let report = race.check_cached(Search::Suspension);
    race.preemptions(2).check_under(Search::Loom);
    let stalls = || report.stalls.iter().filter(|stall| stall.suspended == 2);
    assert!(stalls().count() > 0, "the push was never suspended");
    stalls().any(|stall| {
        stall.asleep.contains(&0) && matches!(stall.threads[1].last(), Some(Return::Took(_)))
    })
}

fn a_suspended_producer_can_block_its_waiter<F: Family<Spec: Spec<Return = Return>>>() {
    for threads in RACES {
        assert!(
            has_window::<F>(threads, 2, "dual: a sleeper is woken"),
            "{threads}"
        );
    }
}

fn a_suspended_producer_blocks_no_waiter<F: Family<Spec: Spec<Return = Return>>>() {
    // With rings of one, each waiter has its own.
    for (threads, segment_len) in [(RACES[0], 2), (RACES[0], 1), (RACES[1], 2)] {
        let path = "dual: a producer wakes another's waiter";
        assert!(!has_window::<F>(threads, segment_len, path), "{threads}");
    }
}

#[test]
fn spdq_has_one() {
    a_suspended_producer_can_block_its_waiter::<Spdq>();
}

#[test]
fn mpdq_has_one() {
    a_suspended_producer_can_block_its_waiter::<Mpdq>();
}

#[test]
fn lock_free_spdq_has_none() {
    a_suspended_producer_blocks_no_waiter::<LockFreeSpdq>();
}

#[test]
fn lock_free_mpdq_has_none() {
    a_suspended_producer_blocks_no_waiter::<LockFreeMpdq>();
}
