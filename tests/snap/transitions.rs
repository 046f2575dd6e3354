//! A user's function cannot wedge the queue.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};
use std::thread;

use veriqueue::{SnapQueue, Snapshot};

use crate::suite::heap;
use crate::suite::surroundings::OnDrop;
use crate::suite::tracked::{Tracker, panic_quietly};
use crate::{panic_of, to_vec};

type Queue = Arc<SnapQueue<u32>>;

fn queue() -> Queue {
    Arc::new((1..=3).collect())
}

/// Makes a transition whose first run, the caller's, is held up while another thread does `other`.
/// The function is told whether its run is that first one. Gives the panic's message, if any.
fn held_up(
    queue: &Queue,
    function: impl Fn(&Snapshot<u32>, bool) -> Snapshot<u32> + Send + Sync + 'static,
    other: impl FnOnce() + Send,
) -> Option<String> {
    let (step, first) = (Arc::new(Barrier::new(2)), AtomicBool::new(true));
    let inner = Arc::clone(&step);
    let function = move |all: &Snapshot<u32>| {
        let first = first.swap(false, SeqCst);
        if first {
            inner.wait();
            inner.wait();
        }
        function(all, first)
    };
    thread::scope(|scope| {
        scope.spawn(|| (step.wait(), other(), step.wait()));
        let result = panic::catch_unwind(AssertUnwindSafe(|| queue.transition(function)));
        let payload = result.err()?;
        Some(panic_of(|| panic::resume_unwind(payload)))
    })
}

#[test]
fn a_stalled_function_stops_nobody() {
    let queue = queue();
    let tail = |all: &Snapshot<u32>, _| all.split_at(1).1;
    assert_eq!(
        held_up(&queue, tail, || assert_eq!(queue.pop(), Some(2))),
        None
    );
    assert_eq!(to_vec(&queue.snapshot()), [3]);
}

#[test]
fn a_panic_keeps_the_contents() {
    let queue = queue();
    assert_eq!(
        panic_of(|| queue.transition(|_| panic_quietly())),
        "on purpose"
    );
    queue.push(4);
    assert_eq!(to_vec(&queue.snapshot()), [1, 2, 3, 4]);
}

#[test]
fn a_helpers_panic_surfaces_in_the_caller_alone() {
    let queue = queue();
    let function = |_: &Snapshot<u32>, first| {
        if first {
            Snapshot::default()
        } else {
            panic_quietly()
        }
    };
    let message = held_up(&queue, function, || queue.push(4));
    assert_eq!(message.as_deref(), Some("on purpose"));
    assert_eq!(to_vec(&queue.snapshot()), [1, 2, 3, 4]);
}

#[test]
fn a_panic_after_another_run_has_succeeded_changes_nothing() {
    let queue = queue();
    let function = |_: &Snapshot<u32>, first| {
        if first {
            panic_quietly()
        } else {
            Snapshot::default()
        }
    };
    assert_eq!(held_up(&queue, function, || queue.push(4)), None);
    assert_eq!(to_vec(&queue.snapshot()), [4]);
}

#[test]
fn every_call_back_into_the_queue_panics() {
    let calls: [fn(&SnapQueue<u32>); 14] = [
        |queue| queue.push(9),
        |queue| queue.push_all([9]),
        |queue| _ = queue.pop(),
        |queue| _ = queue.peek(),
        |queue| _ = queue.len(),
        |queue| _ = queue.snapshot(),
        |queue| _ = queue.fork(),
        |queue| _ = queue.take(),
        |queue| queue.clear(),
        |queue| queue.reverse(),
        |queue| _ = queue.transition(Snapshot::clone),
        |queue| _ = SnapQueue::new().concat(queue),
        |queue| SnapQueue::new().append(queue),
        |queue| queue.append(&SnapQueue::new()),
    ];
    for call in calls {
        let queue = queue();
        let inner = Arc::clone(&queue);
        let message = panic_of(|| queue.transition(move |all| (call(&inner), all.clone()).1));
        assert!(message.starts_with("re-entrant call"), "{message}");
        assert_eq!(to_vec(&queue.snapshot()), [1, 2, 3]);
    }
}

#[test]
fn a_late_run_cannot_call_back_either() {
    let queue = queue();
    let inner = Arc::clone(&queue);
    let function = move |all: &Snapshot<u32>, _| (inner.push(9), all.clone()).1;
    let message = held_up(&queue, function, || assert_eq!(queue.pop(), Some(1)));
    assert!(message.unwrap().starts_with("re-entrant call"));
    assert_eq!(to_vec(&queue.snapshot()), [2, 3]);
}

#[test]
fn a_function_may_use_another_queue() {
    let (queue, other) = (queue(), queue());
    queue.transition(move |all| all.concat(&other.transition(Snapshot::clone)));
    assert_eq!(to_vec(&queue.snapshot()), [1, 2, 3, 1, 2, 3]);
}

#[test]
fn a_function_that_uses_a_queue_being_joined_to_its_own_fails_alone() {
    let (older, newer) = (queue(), queue());
    // It draws its stamp for this, and so has the lower one.
    older.transition(Snapshot::clone);
    let inner = Arc::clone(&older);
    // The concat freezes `older`, and then runs the function, which needs `older`.
    let function = move |_: &Snapshot<u32>, _| inner.snapshot();
    let message = held_up(&newer, function, || {
        assert_eq!(older.concat(&newer).len(), 6)
    });
    assert!(message.unwrap().contains("was waiting for"));
    assert_eq!((older.pop(), newer.pop()), (Some(1), Some(1)));
}

#[test]
fn a_function_and_its_captures_are_dropped_by_reclaim() {
    heap::alone(|| {
        let (queue, tracker) = (queue(), Tracker::new());
        let captured = tracker.element();
        queue.transition(move |all| (&captured, all.clone()).1);
        veriqueue::reclaim();
        tracker.assert_all_dropped();
    });
}

#[test]
fn no_destructor_runs_inside_a_function() {
    heap::alone(|| {
        let pool = Arc::new(SnapQueue::<u8>::new());
        let leases = SnapQueue::new();
        for _ in 0..100 {
            let pool = pool.clone();
            leases.push(OnDrop::new(move || pool.push(0)));
        }
        drop(leases.snapshot());
        drop(leases);
        pool.transition(|all| {
            let other = SnapQueue::with_segment_len(2);
            (0..5000).for_each(|n| other.push(n));
            veriqueue::reclaim();
            all.clone()
        });
        veriqueue::reclaim();
        assert_eq!(pool.len(), 100);
    });
}
