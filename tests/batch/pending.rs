//! What becomes of a `Batch` that is dropped, forgotten or given a wrong ticket.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex};

use veriqueue::BatchQueue;
use veriqueue::batch::Batch;

use crate::panics;
use crate::suite::heap;
use crate::suite::surroundings::OnDrop;
use crate::suite::tracked::{Panics, Tracked, Tracker, panic_quietly};

#[test]
fn a_dropped_batch_pushes_and_does_not_pop_even_in_a_panic() {
    let queue = BatchQueue::from_iter([1]);
    assert!(panics(|| {
        let mut batch = queue.batch();
        let _before = batch.defer_pop();
        batch.defer_push(2);
        let _after = batch.defer_pop();
        panic_quietly();
    }));
    assert_eq!(queue.pop_many(9), [1, 2]);
}

#[test]
fn results_that_were_not_evaluated_are_dropped_with_the_batch() {
    let tracker = Tracker::new();
    let kinds = [Panics::OnDrop, Panics::Never, Panics::OnDrop, Panics::Never];
    let queue = BatchQueue::from_iter(kinds.map(|panics| tracker.element_that(panics)));
    let mut batch = queue.batch();
    let _tickets = kinds.map(|_| batch.defer_pop());
    batch.flush();
    batch.defer_push(tracker.element());
    assert!(panics(|| drop(batch)));
    assert_eq!((queue.len(), tracker.alive()), (1, 1));
}

#[test]
fn a_forgotten_batch_keeps_only_its_own_elements() {
    // Kept reachable, so that a leak detector does not report them.
    static QUEUE: LazyLock<BatchQueue<Tracked>> = LazyLock::new(BatchQueue::new);
    static FORGOTTEN: Mutex<Option<Batch<'static, Tracked>>> = Mutex::new(None);
    heap::alone(|| {
        let tracker = Tracker::new();
        QUEUE.push_all((0..100_000).map(|_| tracker.element()));
        let mut batch = QUEUE.batch();
        let _flushed = batch.defer_pop();
        batch.flush();
        let _pending = batch.defer_pop();
        batch.defer_push(tracker.element());
        *FORGOTTEN.lock().unwrap() = Some(batch);
        assert_eq!(QUEUE.pop_many(usize::MAX).len(), 99_999);
        assert_eq!(tracker.alive(), 2);
        assert!(heap::bytes() < 100_000, "{} bytes are left", heap::bytes());
    });
}

#[test]
fn a_ticket_from_another_batch_is_refused_before_anything_is_applied() {
    let queue = BatchQueue::from_iter([1, 2]);
    let mut batch = queue.batch();
    let stale = batch.defer_pop();
    // The new batch has the old one's address, and issues a ticket with the same number.
    drop(mem::replace(&mut batch, queue.batch()));
    let own = batch.defer_pop();
    let refusal = catch_unwind(AssertUnwindSafe(|| batch.evaluate(stale))).unwrap_err();
    assert!(
        refusal
            .downcast_ref::<&str>()
            .unwrap()
            .contains("from another batch")
    );
    assert_eq!(queue.len(), 2);
    assert_eq!(batch.evaluate(own), Some(1));
    assert!(panics(|| _ = queue.batch().evaluate(batch.defer_pop())));
}

#[test]
fn a_result_that_is_dropped_with_its_batch_may_use_the_queue() {
    let queue = Arc::new(BatchQueue::new());
    let same = Arc::clone(&queue);
    queue.push(Some(OnDrop::new(move || {
        // The batch's own pending push is there already.
        assert_eq!(same.pop_many(9).len(), 1);
        same.push_all([None, None]);
    })));
    let mut batch = queue.batch();
    let _flushed = batch.defer_pop();
    batch.flush();
    batch.defer_push(None);
    drop(batch);
    assert_eq!(queue.len(), 2);
}
