//! Waiting and giving up take no memory.

use std::thread;
use std::time::Duration;

use veriqueue::dual::Queue;
use veriqueue::dual::variant::{self, Variant};
use veriqueue::{DualQueue, channel};

use crate::suite::heap;
use crate::suite::reuse::allocations_once_warm;
use crate::suite::tasks::Task;

crate::for_each_variant! {
    a_million_timeouts_on_an_idle_queue_stay_flat,
    overlapping_cancellations_stay_flat,
    values_go_through_waiters_without_allocation,
    giving_a_value_back_over_and_over_stays_flat,
    a_value_that_returns_now_and_then_needs_no_new_ring,
    rings_grow_in_a_burst,
    rings_stay_small_while_values_and_requests_alternate,
    a_parked_thread_holds_no_memory_back,
    memory_returns_after_a_burst_of_dropped_requests,
    the_first_ring_keeps_no_room_for_values_that_were_given_back,
    flips_between_values_and_requests_allocate_nothing,
}

const FLAT: isize = 16 << 10;

fn a_million_timeouts_on_an_idle_queue_stay_flat<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::new();
        for _ in 0..1_000_000 {
            assert_eq!(queue.pop_timeout(Duration::from_nanos(1)), None);
        }
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
        queue.push(7);
        assert_eq!(queue.try_pop(), Some(7));
    });
}

fn overlapping_cancellations_stay_flat<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::new();
        let mut oldest = queue.request();
        for _ in 0..200_000 {
            let next = queue.request();
            drop(queue.request());
            oldest = next;
        }
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
        queue.push(7);
        assert_eq!(oldest.wait(), 7);
    });
}

#[test]
fn timeouts_behind_a_live_waiter_stay_flat_in_the_lock_free_queues() {
    fn check<V: Variant>() {
        let (queue, task) = (Queue::<u64, V>::new(), Task::new());
        let waiter = queue.request();
        (0..100_000).for_each(|_| assert!(task.poll(&mut queue.request()).is_pending()));
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
        (1..=2).for_each(|n| queue.push(n));
        assert_eq!(
            (waiter.wait(), queue.len(), queue.try_pop()),
            (1, 1, Some(2))
        );
    }
    heap::alone(|| {
        check::<variant::LockFreeMpdq>();
        check::<variant::LockFreeSpdq>();
    });
}

#[test]
fn timeouts_and_dropped_futures_on_an_idle_channel_stay_flat() {
    heap::alone(|| {
        let (task, (_sender, receiver)) = (Task::new(), channel::unbounded::<u64>());
        for _ in 0..100_000 {
            assert!(receiver.recv_timeout(Duration::from_nanos(1)).is_err());
            assert!(task.poll(&mut receiver.recv_async()).is_pending());
        }
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
    });
}

fn values_go_through_waiters_without_allocation<V: Variant>() {
    heap::alone(|| {
        let (queue, task) = (Queue::<u64, V>::new(), Task::new());
        let hand_over = |n| {
            let mut request = queue.request();
            assert!(task.poll(&mut request).is_pending());
            queue.push(n);
            assert_eq!(request.wait(), n);
        };
        (0..1000).for_each(hand_over);
        let before = heap::allocations();
        (0..100_000).for_each(hand_over);
        heap::assert_no_allocations_since(before);
    });
}

fn giving_a_value_back_over_and_over_stays_flat<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::from_iter([1, 2, 3]);
        for _ in 0..100_000 {
            let (first, second) = (queue.request(), queue.request());
            drop((second, first));
        }
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
        assert_eq!([queue.pop(), queue.pop(), queue.pop()], [1, 2, 3]);
    });
}

fn a_value_that_returns_now_and_then_needs_no_new_ring<V: Variant>() {
    heap::alone(|| {
        let (queue, before) = (Queue::<u64, V>::new(), heap::allocations());
        for n in 0..1000 {
            queue.push(n);
            drop(queue.request());
            assert_eq!(queue.try_pop(), Some(n));
        }
        heap::assert_no_allocations_since(before);
    });
}

fn rings_grow_in_a_burst<V: Variant>() {
    heap::alone(|| {
        let (queue, before) = (Queue::<u64, V>::new(), heap::allocations());
        (0..50_000).for_each(|n| queue.push(n));
        let made = heap::allocations() - before;
        assert!(made < 200, "{made} allocations");
    });
}

fn rings_stay_small_while_values_and_requests_alternate<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::new();
        for n in 0..100 {
            let request = queue.request();
            (0..2).for_each(|_| queue.push(n));
            assert_eq!((request.cancel(), queue.try_pop()), (Some(n), Some(n)));
        }
        veriqueue::reclaim();
        assert!(heap::bytes() < 2 * FLAT, "{} bytes", heap::bytes());
    });
}

/// Sends a burst through another queue while a thread is parked in `wait`, until `release`.
fn assert_parking_holds_no_memory_back(wait: impl FnOnce() + Send, release: impl FnOnce()) {
    let busy = DualQueue::<u64>::new();
    let left = thread::scope(|scope| {
        scope.spawn(wait);
        thread::sleep(Duration::from_millis(50));
        (0..500_000).for_each(|n| busy.push(n));
        while busy.try_pop().is_some() {}
        let left = heap::bytes();
        release();
        left
    });
    assert!(left < 256 << 10, "{left} bytes are left");
}

fn a_parked_thread_holds_no_memory_back<V: Variant>() {
    heap::alone(|| {
        let idle = Queue::<u64, V>::new();
        assert_parking_holds_no_memory_back(|| assert_eq!(idle.pop(), 7), || idle.push(7));
    });
}

#[test]
fn a_parked_receiver_holds_no_memory_back() {
    heap::alone(|| {
        let (sender, receiver) = channel::unbounded::<u64>();
        assert_parking_holds_no_memory_back(|| assert!(receiver.recv().is_err()), || drop(sender));
    });
}

#[test]
fn a_dual_queue_does_not_allocate_when_its_polarity_flips() {
    heap::alone(|| {
        let queue = DualQueue::new();
        let flip_twice = |n| {
            let request = queue.request();
            queue.push(n);
            queue.push(n);
            assert_eq!((request.wait(), queue.pop()), (n, n));
        };
        (0..1000).for_each(flip_twice);
        let before = heap::allocations();
        (0..100_000).for_each(flip_twice);
        heap::assert_no_allocations_since(before);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_waiting_thread_sleeps() {
    let (queue, path) = (DualQueue::new(), DualQueue::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            path.push(std::fs::canonicalize("/proc/thread-self/status").unwrap());
            queue.pop()
        });
        let status = path.pop();
        // Its state, and how often it has been switched out.
        let activity = || {
            thread::sleep(Duration::from_millis(50));
            let status = std::fs::read_to_string(&status).unwrap();
            let tells = |line: &&str| line.starts_with("State") || line.contains("ctxt_switches");
            status.lines().filter(tells).collect::<String>()
        };
        let is_at_rest = (0..100).any(|_| {
            let first = activity();
            first.contains("sleeping") && first == activity()
        });
        queue.push(());
        assert!(is_at_rest);
    });
}

fn memory_returns_after_a_burst_of_dropped_requests<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::new();
        let requests: Vec<_> = (0..50_000).map(|_| queue.request()).collect();
        (0..50_000).for_each(|n| queue.push(n));
        drop(requests);
        assert_eq!(std::iter::from_fn(|| queue.try_pop()).count(), 50_000);
        for n in 0..10_000 {
            queue.push(n);
            assert_eq!(queue.try_pop(), Some(n));
        }
        assert!(heap::bytes() < 500_000, "{} bytes", heap::bytes());
    });
}

fn the_first_ring_keeps_no_room_for_values_that_were_given_back<V: Variant>() {
    heap::alone(|| {
        let queue = Queue::<u64, V>::new();
        let serve = |n| {
            queue.push(n);
            queue.request()
        };
        drop(Vec::from_iter((0..20_000).map(serve)));
        assert_eq!(std::iter::from_fn(|| queue.try_pop()).count(), 20_000);
        // Both ends move on to the next ring.
        (0..3).for_each(|n| assert_eq!(serve(n).wait(), n));
        assert!(heap::bytes() < FLAT, "{} bytes", heap::bytes());
    });
}

fn flips_between_values_and_requests_allocate_nothing<V: Variant>() {
    for depth in [1, 20] {
        let (queue, mut requests) = (Queue::<u64, V>::new(), Vec::new());
        let made = allocations_once_warm(2 * depth, &mut || {
            requests.extend((0..depth).map(|_| queue.request()));
            (0..2 * depth).for_each(|n| queue.push(n));
            let served = requests.drain(..).map(|request| request.wait());
            assert!(
                served
                    .chain(std::iter::from_fn(|| queue.try_pop()))
                    .eq(0..2 * depth)
            );
        });
        assert_eq!(made, 0, "with {depth} of each at a time");
    }
}

#[test]
fn an_unused_channel_is_small() {
    heap::alone(|| {
        const COUNT: usize = 1000;
        let mut channels = Vec::with_capacity(COUNT);
        let before = heap::bytes();
        channels.resize_with(COUNT, channel::unbounded::<u64>);
        for (sender, receiver) in &channels {
            assert!(receiver.try_recv().is_err() && sender.is_empty());
        }
        let each = (heap::bytes() - before) / COUNT as isize;
        assert!(each <= 1024, "{each} bytes");
    });
}
