//! What batches allocate, and that it comes back.

use std::array;

use veriqueue::BatchQueue;

use crate::iterators::Claiming;
use crate::suite::heap;

const BURST: u64 = 2_000_000;
/// A hundredth of what the burst's elements take.
const SETTLED: isize = BURST as isize * 8 / 100;

#[track_caller]
fn assert_settled() {
    assert!(heap::bytes() < SETTLED, "{} bytes are left", heap::bytes());
}

fn allocations_of(call: impl FnOnce()) -> usize {
    let before = heap::allocations();
    call();
    heap::allocations() - before
}

#[test]
fn one_huge_push_all_returns_while_it_is_drained() {
    heap::alone(|| {
        let queue = BatchQueue::new();
        queue.push_all(0..BURST);
        let full = heap::bytes();
        assert!(full < BURST as isize * 11, "{full} bytes");
        (0..BURST / 2).for_each(|_| assert!(queue.pop().is_some()));
        assert!(heap::bytes() < full / 2 + SETTLED);
        while !queue.pop_many(64).is_empty() {}
        assert_settled();
    });
}

#[test]
fn one_huge_pop_many_returns_it_with_no_later_call() {
    heap::alone(|| {
        let queue = BatchQueue::new();
        queue.push_all(0..BURST);
        (0..100_000).for_each(|n| queue.push(n));
        drop(queue.pop_many(usize::MAX));
        assert_settled();
    });
}

#[test]
fn a_batch_that_is_kept_shrinks_after_a_burst() {
    heap::alone(|| {
        let queue = BatchQueue::new();
        let mut batch = queue.batch();
        (0..BURST).for_each(|n| batch.defer_push(n));
        let tickets: Vec<_> = (0..BURST).map(|_| batch.defer_pop()).collect();
        assert!(
            tickets
                .into_iter()
                .map(|ticket| batch.evaluate(ticket))
                .eq((0..BURST).map(Some))
        );
        assert_settled();
    });
}

#[test]
fn tickets_that_are_never_evaluated_hold_up_nothing_else() {
    heap::alone(|| {
        let queue = BatchQueue::from_iter([0]);
        let mut batch = queue.batch();
        let _neglected = batch.defer_pop();
        for n in 0..200_000_u64 {
            let _finds_nothing = batch.defer_pop();
            batch.defer_push(n);
            assert_eq!(batch.pop(), Some(n));
        }
        veriqueue::reclaim();
        assert!(
            heap::bytes() < 2 * SETTLED,
            "{} bytes are left",
            heap::bytes()
        );
    });
}

#[test]
fn pushes_are_allocated_in_blocks() {
    heap::alone(|| {
        let mut queue = BatchQueue::from_iter([0_u64]);
        assert_eq!(allocations_of(|| queue.push_all(0..1000)), 1);
        assert!(allocations_of(|| queue.push_all((0..2000).filter(|n| n % 2 == 0))) <= 10);
        assert!(allocations_of(|| queue.extend(0..1000)) <= 10);
        let mut batch = queue.batch();
        let mut round = || {
            (0..1000).for_each(|n| batch.defer_push(n));
            batch.flush();
        };
        assert!(allocations_of(&mut round) <= 10);
        assert_eq!(allocations_of(&mut round), 1);
    });
}

#[test]
fn a_kept_batch_shrinks_while_a_ticket_is_outstanding() {
    heap::alone(|| {
        let queue: BatchQueue<u64> = (0..=200_000).collect();
        let mut batch = queue.batch();
        let mut tickets: Vec<_> = (0..=200_000).map(|_| batch.defer_pop()).collect();
        let last = tickets.pop().unwrap();
        tickets
            .into_iter()
            .for_each(|ticket| assert!(batch.evaluate(ticket).is_some()));
        assert!(heap::bytes() < 256 << 10, "{} bytes", heap::bytes());
        assert_eq!(batch.evaluate(last), Some(200_000));
    });
}

#[test]
fn push_all_makes_the_best_of_a_poor_size_hint() {
    heap::alone(|| {
        let queue = BatchQueue::from_iter([0_u64]);
        let at_least_fifty = (0..50).chain((0..9).filter(|_| false));
        assert_eq!(allocations_of(|| queue.push_all(at_least_fifty)), 1);
        assert!(allocations_of(|| queue.push_all(Claiming(0..1000, 0))) <= 10);
    });
}

#[test]
fn a_batch_allocates_for_its_results_once() {
    heap::alone(|| {
        // The pops below pass no milestone, so they retire nothing.
        let queue = BatchQueue::new();
        queue.push_all(0..2000_u64);
        drop(queue.pop_many(100));
        let mut batch = queue.batch();
        assert_eq!(allocations_of(|| assert!(batch.pop().is_some())), 0);

        let tickets: [_; 300] = array::from_fn(|_| batch.defer_pop());
        assert_eq!(allocations_of(|| batch.flush()), 1);
        let again = || {
            assert!(tickets.map(|it| batch.evaluate(it))[299].is_some());
            let tickets: [_; 300] = array::from_fn(|_| batch.defer_pop());
            assert!(tickets.map(|it| batch.evaluate(it))[299].is_some());
        };
        assert_eq!(allocations_of(again), 0);
    });
}

#[test]
fn single_nodes_are_retired_in_long_runs() {
    heap::alone(|| {
        let queue = BatchQueue::new();
        (0..50_000_u64).for_each(|n| queue.push(n));
        let allocations = allocations_of(|| while queue.pop().is_some() {});
        assert!(allocations < 250, "{allocations} allocations");
    });
}
