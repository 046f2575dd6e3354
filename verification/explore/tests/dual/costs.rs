//! What calls cost on one thread, counted in atomic accesses.

use std::pin::Pin;
use std::task::{Context, Waker};

use veriqueue::platform::{Shuttle, probe};
use veriqueue::{DualQueue, channel};

type Queue = DualQueue<u8, Shuttle>;

fn steps_of(call: impl FnOnce()) -> usize {
    probe::observe();
    call();
    probe::take().steps.len()
}

/// Asserts that `steps` gives the same for a short history as for a long one.
fn assert_flat(segment_len: usize, steps: fn(&Queue, usize) -> usize) {
    let test = move || {
        let [few, many] = [16, 160].map(|n| steps(&Queue::with_platform(Shuttle, segment_len), n));
        assert!(few > 0);
        assert_eq!(few, many);
    };
    shuttle::check_random(test, 1);
}

fn cancel_requests(queue: &Queue, n: usize) {
    (0..n).for_each(|_| assert_eq!(queue.request().cancel(), None));
}

#[test]
fn len_does_not_walk_the_cancellations_behind_a_waiter() {
    assert_flat(4, |queue, n| {
        let _waiter = queue.request();
        cancel_requests(queue, n);
        steps_of(|| assert_eq!(queue.len(), 0))
    });
}

#[test]
fn returning_values_walk_the_cancellations_only_once() {
    assert_flat(4, |queue, n| {
        let waiter = queue.request();
        cancel_requests(queue, n);
        queue.push(7);
        drop(waiter);
        let served = queue.request();
        steps_of(|| drop(served))
    });
}

#[test]
fn a_push_does_not_walk_the_values_before_it() {
    const RING: usize = 256;
    assert_flat(RING, |queue, n| {
        // After a lap, each cell has been used.
        for _ in 0..RING {
            queue.push(7);
            assert_eq!(queue.try_pop(), Some(7));
        }
        (0..n).for_each(|_| queue.push(7));
        steps_of(|| queue.push(7))
    });
}

#[test]
fn refused_sends_walk_the_cancellations_only_once() {
    assert_flat(4, |_, n| {
        let (sender, receiver) = channel::bounded_with_platform::<u8, _>(Shuttle, 0, 4);
        let in_line = || {
            let mut future = receiver.recv_async();
            let polled = Pin::new(&mut future).poll(&mut Context::from_waker(Waker::noop()));
            assert!(polled.is_pending());
            future
        };
        let _served = in_line();
        (0..n).for_each(|_| drop(in_line()));
        assert!(sender.try_send(7).is_ok() && sender.try_send(8).is_err());
        steps_of(|| assert!(sender.try_send(8).is_err()))
    });
}
