//! `push_all` of iterators that lie, panic or use the queue.

use std::iter;

use veriqueue::BatchQueue;

use crate::panics;
use crate::suite::tracked::{Panics, Tracker, panic_quietly};

/// Claims to have `.1` elements left, whatever it has.
pub struct Claiming<I>(pub I, pub usize);

impl<I: Iterator> Iterator for Claiming<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, Some(self.1))
    }
}

#[test]
fn a_wrong_size_hint_loses_nothing() {
    for claim in [0, 1, 99, usize::MAX] {
        for len in [0, 1, 2, 100, 10_000] {
            let queue = BatchQueue::new();
            queue.push_all(Claiming(0..len, claim));
            assert!(queue.into_iter().eq(0..len), "{len} claimed as {claim}");
        }
    }
}

#[test]
fn push_all_stops_at_the_first_none() {
    for len in 0..20 {
        let mut calls = 0..;
        let queue = BatchQueue::new();
        queue.push_all(iter::from_fn(|| calls.next().filter(|&call| call != len)));
        assert_eq!((queue.len(), calls.next()), (len, Some(len + 1)));
    }
}

#[test]
fn a_panic_in_push_all_leaves_the_queue_untouched() {
    for fatal in [0, 1, 4, 70, 5000] {
        let tracker = Tracker::new();
        let queue = BatchQueue::from_iter([tracker.element()]);
        let element = |n| {
            if n < fatal {
                tracker.element()
            } else {
                panic_quietly()
            }
        };
        assert!(panics(|| queue.push_all((0..6000).map(element))));
        assert!(panics(|| queue.push_all(Claiming((0..).map(element), 0))));
        assert_eq!((queue.len(), tracker.alive()), (1, 1));
    }
}

#[test]
fn an_iterator_whose_destructor_panics_leaks_nothing() {
    let (tracker, queue) = (Tracker::new(), BatchQueue::new());
    let bomb = tracker.element_that(Panics::OnDrop);
    let values = Vec::from_iter((0..10).map(|_| tracker.element()).chain([bomb]));
    assert!(panics(|| queue.push_all(values.into_iter().take(10))));
    assert_eq!((queue.len(), tracker.alive()), (0, 0));
}

#[test]
fn an_iterator_may_use_the_queue_and_sees_none_of_its_own_values() {
    let queue = BatchQueue::from_iter(0..100);
    queue.push_all(iter::from_fn(|| queue.pop()).map(|n| n + 100));
    assert!(queue.into_iter().eq(100..200));
}
