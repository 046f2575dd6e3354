//! The native reclaimer: what pins and hazards hold back, and that it is freed afterwards.

// Pins and hazards come from the interface for model checkers.
#![cfg(feature = "loom")]

mod suite;

use std::sync::Barrier;
use std::thread;

use suite::heap;
use suite::threads::on_threads;
use suite::tracked::{Tracked, Tracker};
use veriqueue::UnrolledQueue;
use veriqueue::platform::Native;
use veriqueue::platform::probe::{End, Guard, Hold, Link, Owned, Shared};

/// Runs `work` while another thread is pinned, and gives the bytes that one `reclaim` then leaves.
fn left_after_a_stall(work: impl FnOnce(&UnrolledQueue<[u8; 4096]>)) -> isize {
    let (queue, step) = (UnrolledQueue::with_segment_len(2), Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(|| {
            let _pin = Guard::<Native>::pin();
            step.wait();
            step.wait();
        });
        step.wait();
        work(&queue);
        veriqueue::reclaim();
        assert!(heap::bytes() > 16 * 4096, "a pin protects nothing");
        step.wait();
    });
    drop(queue);
    veriqueue::reclaim();
    heap::bytes()
}

fn churn(queue: &UnrolledQueue<[u8; 4096]>, elements: usize) {
    for _ in 0..elements {
        queue.push([0; 4096]);
        assert!(queue.pop().is_some());
    }
}

#[test]
fn a_long_backlog_is_freed_by_one_call() {
    heap::alone(|| {
        let left = left_after_a_stall(|queue| churn(queue, 4000));
        assert!(left < 32 << 10, "{left} bytes are left");
    });
}

#[test]
fn threads_that_ended_meanwhile_hold_nothing_back() {
    heap::alone(|| {
        let left = left_after_a_stall(|queue| {
            (0..200).for_each(|_| _ = on_threads(1, |_| queue.len()));
            churn(queue, 40);
        });
        assert!(left < 32 << 10, "{left} bytes are left");
    });
}

/// A link to an object that is never null.
struct Register(Link<Tracked, Native>);

impl Register {
    fn new(tracker: &Tracker) -> Self {
        Self(Link::new(Owned::new(tracker.element())))
    }

    /// Begins a call that has a hazard on the object.
    fn hold(&self) -> Hold<Native> {
        let mut hold = Hold::new(End::Front);
        // SAFETY: `replace` unlinks an object before it retires it.
        unsafe { hold.hazards()[0].protect(&self.0) };
        hold
    }

    /// Retires the object as so large that it is freed at once, unless something protects it.
    fn replace(&self) {
        // SAFETY: only this thread retires the object, once, after unlinking it. It borrows nothing.
        unsafe {
            let old = Shared::from_raw(self.0.address());
            let new = Owned::new(Tracker::new().element());
            self.0.install(old, new, &Guard::pin()).unwrap();
            old.unwrap().retire(1 << 20);
        }
    }
}

impl Drop for Register {
    fn drop(&mut self) {
        // SAFETY: the register is the last user of its object.
        drop(unsafe { self.0.take_owned() });
    }
}

/// Enough calls that some look for garbage. They retire nothing, and move no hazard.
fn make_calls() {
    (0..1000).for_each(|_| drop(Hold::<Native>::new(End::Back)));
}

#[test]
fn a_hazard_in_a_call_outlasts_reclaim_and_a_nested_call() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let register = Register::new(&tracker);
        let call = register.hold();
        register.replace();
        drop(register.hold());
        veriqueue::reclaim();
        assert_eq!(tracker.alive(), 1);
        drop(call);
        veriqueue::reclaim();
        tracker.assert_all_dropped();
    });
}

#[test]
fn a_hazard_stays_between_calls_and_what_it_leaves_is_freed() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let register = Register::new(&tracker);
        drop(register.hold());
        register.replace();
        make_calls();
        assert_eq!(tracker.alive(), 1);
        drop(register.hold());
        make_calls();
        tracker.assert_all_dropped();
    });
}

#[test]
fn the_hazards_of_a_thread_end_with_it() {
    heap::alone(|| {
        let tracker = Tracker::new();
        // So that this thread does not take over the other's record.
        make_calls();
        on_threads(1, |_| {
            let register = Register::new(&tracker);
            drop(register.hold());
            register.replace();
            assert_eq!(tracker.alive(), 1);
        });
        make_calls();
        tracker.assert_all_dropped();
    });
}
