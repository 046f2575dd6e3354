//! The preemption window: a producer that has drawn a waiter's ticket, and is suspended before it
//! supplies it. `Spdq` and `Mpdq` have it, and the lock-free two must not.

use veriqueue_check::Spec;
use veriqueue_explore::subjects::{LockFreeMpdq, LockFreeSpdq, Mpdq, Spdq};
use veriqueue_explore::{Family, Race, Search, Stall};
use veriqueue_models::dual::spec::Return;

/// The first thread asks first, and the last one's push is suspended. The second pushes too, and then
/// looks for a value: as a later waiter, or by a `try_pop`.
const LATER_WAITER: &str = "request / wait | request / push wait | push";
const TRY_POP: &str = "request / wait | push try_pop | push";

const WOKEN: &str = "dual: a sleeper is woken";
const HELPED: &str = "dual: a producer wakes another's waiter";

trait Dual: Family<Spec: Spec<Return = Return>> {}

impl<F: Family<Spec: Spec<Return = Return>>> Dual for F {}

/// Gives `judge` the moments at which the push is suspended, and the others are asleep or done. Only
/// then must `path` have been taken: a queue that lacks it should fail for its window.
fn check_stalls<F: Dual>(race: Race<F>, path: &'static str, judge: impl FnOnce(&[Stall<Return>])) {
    let report = race.check_cached(Search::Suspension);
    let stalls = report.stalls.into_iter();
    judge(&Vec::from_iter(stalls.filter(|stall| stall.suspended == 2)));
    assert!(report.paths.contains(path), "it never takes {path:?}");
    race.takes(path).preemptions(1).check_under(Search::Loom);
}

/// Whether the second thread has got a value while the first stays blocked.
fn is_window(stall: &Stall<Return>) -> bool {
    stall.asleep.contains(&0) && matches!(stall.threads[1].last(), Some(Return::Took(_)))
}

fn a_suspended_producer_can_block_its_waiter<F: Dual>() {
    for threads in [LATER_WAITER, TRY_POP] {
        check_stalls(Race::<F>::new(threads).unbounded(), WOKEN, |stalls| {
            assert!(stalls.iter().any(is_window), "{threads}");
        });
    }
}

fn only_the_later_waiter_stalls<F: Dual>(race: Race<F>) {
    check_stalls(race, HELPED, |stalls| {
        assert!(!stalls.is_empty(), "the push was never suspended");
        assert_eq!(stalls.iter().find(|stall| is_window(stall)), None);
    });
}

fn a_suspended_producer_blocks_no_waiter<F: Dual>() {
    only_the_later_waiter_stalls(Race::<F>::new(LATER_WAITER).unbounded());
    // With rings of one, each waiter has its own.
    only_the_later_waiter_stalls(Race::<F>::new(LATER_WAITER).segment_len(1));
    // Here the second thread's push is enough for the only waiter.
    check_stalls(Race::<F>::new(TRY_POP).unbounded(), HELPED, |stalls| {
        assert_eq!(stalls, [])
    });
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

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_a_ring_for_each_waiter() {
    only_the_later_waiter_stalls(
        Race::<LockFreeSpdq>::new(LATER_WAITER)
            .segment_len(1)
            .unbounded(),
    );
    only_the_later_waiter_stalls(
        Race::<LockFreeMpdq>::new(LATER_WAITER)
            .segment_len(1)
            .unbounded(),
    );
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_under_loom() {
    for threads in [LATER_WAITER, TRY_POP] {
        Race::<Spdq>::new(threads).check_under(Search::Loom);
        Race::<Mpdq>::new(threads).check_under(Search::Loom);
        Race::<LockFreeSpdq>::new(threads).check_under(Search::Loom);
        Race::<LockFreeMpdq>::new(threads).check_under(Search::Loom);
    }
}
