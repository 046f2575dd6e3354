//! Each element is dropped once, whatever its destructor does.

use std::panic::{self, AssertUnwindSafe};

use super::surroundings::OnDrop;
use super::tracked::{Panics, Tracked, Tracker};
use super::{Kind, Queue, variants};

pub fn elements_are_dropped_once_and_with_their_queue<K: Kind>() {
    for (pushes, pops) in [
        (0, 0),
        (1, 0),
        (2, 1),
        (2, 2),
        (7, 3),
        (64, 63),
        (300, 128),
        (5000, 2500),
    ] {
        for queue in variants::<K, _>() {
            let tracker = Tracker::new();
            (0..pushes).for_each(|_| queue.push(tracker.element()));
            (0..pops).for_each(|_| drop(queue.pop()));
            assert_eq!(tracker.alive(), pushes - pops);
            drop(queue);
            tracker.assert_all_dropped();
            assert_eq!(tracker.clones(), 0);
        }
    }
}

pub fn panicking_drops_lose_no_other_element<K: Kind>() {
    for bad in [&[0][..], &[1], &[2], &[63], &[99], &[3, 4, 70]] {
        for queue in variants::<K, _>() {
            let tracker = Tracker::new();
            for index in 0..100 {
                queue.push(tracker.element_that(if bad.contains(&index) {
                    Panics::OnDrop
                } else {
                    Panics::Never
                }));
            }
            assert!(
                panic::catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err(),
                "the panic was swallowed"
            );
            tracker.assert_all_dropped();
        }
    }
}

/// A second panic that left the queue's destructor would abort the process.
pub fn a_queue_dropped_by_a_panic_adds_none<K: Kind>() {
    let tracker = Tracker::new();
    let panic = panic::catch_unwind(AssertUnwindSafe(|| {
        let queue = K::Of::with_segment_len(2);
        (0..5).for_each(|_| queue.push(tracker.element_that(Panics::OnDrop)));
        panic::resume_unwind(Box::new(7_u8));
    }));
    assert_eq!(panic.unwrap_err().downcast_ref(), Some(&7_u8));
    tracker.assert_all_dropped();
}

/// The later payloads are dropped, although that panics too.
pub fn the_first_panicking_drop_is_the_one_that_goes_on<K: Kind>() {
    let (queue, tracker) = (K::Of::with_segment_len(2), Tracker::new());
    for index in 0..5_u8 {
        let tracker = tracker.clone();
        queue.push(OnDrop::new(move || {
            // A payload that comes from dropping another is forgotten. One of no size leaks nothing.
            let panics = (index > 0).then(|| OnDrop::new(|| panic::resume_unwind(Box::new(()))));
            let element = tracker.element_that(Panics::Never);
            panic::resume_unwind(Box::new((index, element, panics)));
        }));
    }
    let payload = panic::catch_unwind(AssertUnwindSafe(|| drop(queue))).unwrap_err();
    assert_eq!(
        payload
            .downcast::<(u8, Tracked, Option<OnDrop>)>()
            .unwrap()
            .0,
        0
    );
    tracker.assert_all_dropped();
}
