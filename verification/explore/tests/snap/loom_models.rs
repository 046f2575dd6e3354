//! Loom tests as a user would write them.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use veriqueue::SnapQueue;
use veriqueue::platform::Loom;

/// Once `append` has released the second queue, it no longer waits for it, even while the first is
/// still frozen. So a function there may use the first queue, and is not taken for a cycle.
#[test]
fn a_function_may_use_a_queue_whose_append_has_moved_on() {
    static USES: AtomicUsize = AtomicUsize::new(0);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(1);
    builder.check(|| {
        let [first, second] = [(); 2].map(|()| Arc::new(SnapQueue::with_platform(Loom, 2)));
        second.push(1_u8);
        let other = loom::thread::spawn({
            let (first, second) = (Arc::downgrade(&first), Arc::clone(&second));
            move || {
                second.transition(move |all| {
                    if all.is_empty() {
                        assert_eq!(first.upgrade().unwrap().len(), 1);
                        USES.fetch_add(1, Relaxed);
                    }
                    all.clone()
                });
            }
        });
        first.append(&second);
        other.join().unwrap();
    });
    assert!(USES.load(Relaxed) > 0, "the function never came second");
}

/// An element that needs no drop is cloned under a hold alone.
#[test]
fn a_number_is_cloned_from_a_segment_that_has_expired() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(|| {
        let queue = Arc::new(SnapQueue::with_platform(Loom, 2));
        queue.push(7_u8);
        let other = loom::thread::spawn({
            let queue = Arc::clone(&queue);
            move || [queue.peek(), queue.pop()]
        });
        let taken = queue.take().get(0).copied();
        let [peeked, popped] = other.join().unwrap();
        assert_eq!(popped.xor(taken), Some(7));
        assert!(peeked == Some(7) || popped.is_none());
    });
}

/// As a user would write it: a push against a snapshot and a pop, behind `earlier` pushes.
fn users_model(earlier: u8) {
    let queue = Arc::new(SnapQueue::with_platform(Loom, 2));
    (0..earlier).for_each(|n| queue.push(n));
    let other = loom::thread::spawn({
        let queue = Arc::clone(&queue);
        move || queue.push(earlier)
    });
    let (snapshot, popped) = (queue.snapshot(), queue.pop());
    other.join().unwrap();
    assert_eq!(popped.or_else(|| queue.pop()), Some(0));
    let seen = || snapshot.iter().copied();
    assert!(seen().eq(0..earlier) || seen().eq(0..=earlier));
}

#[test]
fn a_plain_loom_model_fits_the_default_limits() {
    loom::model(|| users_model(0));
}

#[test]
fn a_bounded_loom_model_fits_the_default_limit_of_branches() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(|| users_model(4));
}
