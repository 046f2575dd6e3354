//! What the checking platforms report of an execution, and how they take a panic.

#![cfg(feature = "loom")]

use std::panic::{self, AssertUnwindSafe, Location};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::sync::{Arc, Weak};

use veriqueue::platform::Loom;
use veriqueue::platform::probe::{self, Atomic, Cell, Owned, Tool};
use veriqueue::{RingQueue, SnapQueue};

type Flag = Atomic<u64, Loom>;

/// Hands a value to another thread through a cell, and a flag that `raise` sets to 1.
fn publish(raise: fn(&Flag)) {
    loom::model(move || {
        let shared = Rc::new((Flag::new(0), Cell::<u8, Loom>::vacant()));
        let other = Rc::clone(&shared);
        let thread = loom::thread::spawn(move || {
            if other.0.load(Acquire) == 1 {
                // SAFETY: the cell is full. Any race runs on one real thread, and is the test's subject.
                unsafe { other.1.take() };
            }
        });
        // SAFETY: the cell is vacant.
        unsafe { shared.1.write(7) };
        raise(&shared.0);
        thread.join().unwrap();
    });
}

/// The store and the weakening both have the caller's site.
#[track_caller]
fn store_weakened(flag: &Flag, order: Ordering) {
    probe::weaken(Some(Location::caller()));
    flag.store(1, order);
}

#[test]
#[should_panic(expected = "Causality violation")]
fn loom_sees_a_cell_published_without_release() {
    publish(|flag| flag.store(1, Relaxed));
}

#[test]
#[should_panic(expected = "Causality violation")]
fn a_weakened_release_publishes_nothing() {
    publish(|flag| store_weakened(flag, Release));
}

#[test]
fn only_the_one_site_is_weakened() {
    publish(|flag| {
        store_weakened(&Flag::new(0), Release);
        flag.store(1, Release);
    });
}

#[test]
fn each_step_says_what_it_wrote() {
    loom::model(|| {
        let flag = Flag::new(0);
        probe::observe();
        flag.store(5, Relaxed);
        flag.fetch_or(6, Relaxed);
        flag.fetch_add(3, Relaxed);
        flag.fetch_sub(1, Relaxed);
        assert_eq!(flag.compare_exchange(8, 2, Relaxed, Relaxed), Err(9));
        assert_eq!(flag.compare_exchange(9, 2, Relaxed, Relaxed), Ok(9));
        flag.load(Relaxed);
        let steps = probe::take().steps;
        let written = Vec::from_iter(steps.iter().map(|step| step.access.written(step.found)));
        let expected = [Some(5), Some(7), Some(10), Some(9), None, Some(2), None];
        assert_eq!(written, expected);
    });
}

#[test]
fn a_path_is_reported_only_when_it_is_taken() {
    loom::model(|| {
        Loom::name_thread(0);
        let queue = RingQueue::with_platform(Loom, 1);
        let reuses_a_cell = [(); 2].map(|()| {
            probe::observe();
            queue.push(());
            queue.pop();
            probe::take().paths.contains("ring: a cell is reused")
        });
        assert_eq!(reuses_a_cell, [false, true]);
    });
}

#[test]
fn a_transition_that_uses_its_queue_panics_as_it_does_natively() {
    loom::model(|| {
        let queue = Arc::new(SnapQueue::with_platform(Loom, 2));
        let same = Arc::downgrade(&queue);
        let change = AssertUnwindSafe(|| {
            queue.transition(move |old| {
                Weak::upgrade(&same).unwrap().push(1);
                old.clone()
            })
        });
        assert!(panic::catch_unwind(change).is_err());
        assert_eq!(queue.pop(), None);
    });
}

#[test]
fn what_a_users_panic_frees_is_no_leak() {
    loom::model(|| {
        let unwound = panic::catch_unwind(|| {
            let _object = Owned::<u8, Loom>::new(7);
            panic::resume_unwind(Box::new(()));
        });
        assert!(unwound.is_err());
    });
}

#[test]
#[should_panic(expected = "a check failed in this execution, and its panic was caught")]
fn catching_a_failed_check_does_not_hide_it() {
    // SAFETY: the checked cell panics before it reads.
    loom::model(|| _ = panic::catch_unwind(|| unsafe { Cell::<u8, Loom>::vacant().take() }));
}

/// Once loom is out of branches every step panics, so the last receiver can drop no more values.
#[test]
#[should_panic(expected = "exceeded maximum number of branches")]
fn a_failed_check_is_not_retried_like_a_panicking_destructor() {
    struct Endless;
    impl Drop for Endless {
        fn drop(&mut self) {
            let flag = Flag::new(0);
            while flag.load(Relaxed) == 0 {}
        }
    }

    loom::model(|| {
        let (sender, receiver) = veriqueue::channel::with_platform(Loom, 2);
        sender.send(Endless).unwrap();
        drop(receiver);
    });
}
