//! `RingQueue` from outside.

mod suite;

use std::sync::Barrier;

use suite::heap;
use veriqueue::RingQueue;

suite::queue_suite! {
    ring: RingQueue, pop: pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}
suite::collection_suite!(RingQueue);
suite::races::len_is_exact_after! {
    RingQueue,
    len_after_a_push_fills_a_cell_behind_a_refused_one: (2, "++", "+", "--+"),
    len_after_a_pop_overtakes_its_push: (2, "", "+", "--"),
}

#[test]
fn the_first_panicking_drop_is_the_one_that_goes_on() {
    suite::panics::the_first_panicking_drop_is_the_one_that_goes_on::<ring::Kind>();
}

#[test]
fn debug_shows_the_length_and_needs_nothing_of_the_elements() {
    struct Opaque;
    let queue = RingQueue::from_iter([Opaque, Opaque]);
    assert_eq!(format!("{queue:?}"), "RingQueue { len: 2, .. }");
}

#[test]
fn a_steady_flow_allocates_nothing() {
    heap::alone(|| {
        let queue: RingQueue<_> = (0..1000_u64).collect();
        let flow = |count| {
            for n in 0..count {
                queue.push(n);
                assert!(queue.pop().is_some());
            }
        };
        flow(10_000);
        let before = heap::allocations();
        flow(1_000_000);
        heap::assert_no_allocations_since(before);
    });
}

#[test]
fn a_steady_flow_between_two_threads_allocates_nothing() {
    heap::alone(|| {
        let (queue, turn) = (RingQueue::with_segment_len(64), Barrier::new(2));
        let before = heap::allocations();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for _ in 0..1000 {
                    (0..50).for_each(|n| queue.push(n));
                    turn.wait();
                    turn.wait();
                }
            });
            for _ in 0..1000 {
                turn.wait();
                (0..50).for_each(|n| assert_eq!(queue.pop(), Some(n)));
                turn.wait();
            }
        });
        heap::assert_no_allocations_since(before);
    });
}

#[test]
fn polling_an_empty_queue_wastes_no_cell() {
    heap::alone(|| {
        let queue = RingQueue::with_segment_len(2);
        assert_eq!(queue.pop(), None);
        queue.push(0);
        let before = heap::allocations();
        for n in 0..1000 {
            assert_eq!(queue.pop(), Some(n));
            (0..10).for_each(|_| assert_eq!(queue.pop(), None));
            queue.push(n + 1);
        }
        heap::assert_no_allocations_since(before);
    });
}
