//! The calls that only a `SnapQueue` has, among coroutines, forks and other queues.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use veriqueue::{SnapQueue, Snapshot};

use crate::suite::callbacks::{CALLS, Pausing};
use crate::suite::coroutines::Suspended;
use crate::suite::{heap, strangers};
use crate::to_vec;

/// Leaves the queue as it was.
fn make_every_transition(queue: &SnapQueue<u64>) {
    let before = queue.snapshot();
    assert_eq!(queue.concat(&queue.fork()).len(), 2 * before.len());
    queue.append(&SnapQueue::from(queue.take()));
    queue.reverse();
    queue.transition(Snapshot::clone);
    queue.reverse();
    assert_eq!(queue.snapshot(), before);
}

#[test]
fn no_transition_drops_what_another_queue_has_shared() {
    heap::alone(|| {
        let queue = SnapQueue::from_iter(0..100);
        strangers::assert_drops_no_shared_element(&|| {
            (0..300).for_each(|_| make_every_transition(&queue));
        });
    });
}

#[test]
fn a_suspended_clone_keeps_its_element_while_the_queue_moves_on() {
    heap::alone(|| {
        let reads = [SnapQueue::peek, SnapQueue::pop];
        let ends: [fn(Suspended); 2] = [Suspended::finish, drop];
        for (read, end) in reads
            .into_iter()
            .flat_map(|read| ends.map(|end| (read, end)))
        {
            let queue = Arc::new(SnapQueue::with_segment_len(2));
            let token = Arc::default();
            let flow = || {
                (0..100).for_each(|_| queue.push(Pausing(Arc::clone(&token))));
                while queue.pop().is_some() {}
                veriqueue::reclaim();
            };
            let calls = [(); 10].map(|()| {
                let same = Arc::clone(&queue);
                let call = Suspended::new(move |pause| {
                    let element = Arc::downgrade(&pause);
                    same.push(Pausing(pause));
                    drop(same.snapshot());
                    let found = read(&same);
                    assert!(found.is_none_or(|found| Arc::as_ptr(&found.0) == element.as_ptr()));
                });
                flow();
                call
            });
            for call in calls {
                end(call);
                flow();
            }
            assert_eq!(Arc::strong_count(&token), 1);
        }
    });
}

#[test]
fn a_resumed_function_still_cannot_call_back() {
    heap::alone(|| {
        for other in CALLS {
            for (older_stays, newer_stays) in [(false, false), (false, true), (true, false)] {
                let queue = Arc::new(SnapQueue::<u64>::from_iter([1]));
                let (outer, inner) = (Arc::clone(&queue), Arc::downgrade(&queue));
                let older = Suspended::new(other);
                let call = Suspended::new(move |pause| {
                    let function = move |_: &Snapshot<u64>| {
                        pause.now();
                        inner.upgrade().unwrap().push(2);
                        Snapshot::default()
                    };
                    assert!(catch_unwind(AssertUnwindSafe(|| outer.transition(function))).is_err());
                });
                let newer = Suspended::new(other);
                let _rest = [older_stays.then_some(older), newer_stays.then_some(newer)];
                call.finish();
                // Beneath a newer callback the push may go through, but the function's result never does.
                assert!(matches!(to_vec(&queue.snapshot())[..], [1] | [1, 2]));
                make_every_transition(&queue);
            }
        }
    });
}

#[cfg(unix)]
#[test]
fn the_child_of_a_fork_finishes_a_transition_whose_thread_is_gone() {
    use crate::suite::bystanders::{Idle, Stuck};
    use crate::suite::forks::in_a_child;

    heap::alone(|| {
        let queue = Arc::new(SnapQueue::<u64>::from_iter(1..=3));
        let same = Arc::clone(&queue);
        let _stuck = Stuck::new(move |pause| {
            same.transition(move |all| (pause.now(), all.split_at(1).1).1);
        });
        let go_on: fn(&SnapQueue<u64>) = |queue| {
            assert_eq!(queue.pop(), Some(2));
            make_every_transition(queue);
            veriqueue::reclaim();
        };
        in_a_child(&|| go_on(&queue)).unwrap();
        // A new thread may get the stack and the thread locals' addresses of the one that is gone.
        in_a_child(&|| Idle::new().run_on(&queue, go_on)).unwrap();
    });
}

#[cfg(unix)]
#[test]
fn the_child_of_a_fork_frees_with_the_queue_what_a_call_that_is_gone_has_held_back() {
    use crate::suite::bystanders::Stuck;
    use crate::suite::forks::in_a_child;
    use crate::suite::traffic::burst;

    heap::alone(|| {
        let queue = Arc::new(SnapQueue::<u64>::from_iter([1]));
        let same = Arc::clone(&queue);
        let _stuck = Stuck::new(move |pause| {
            same.transition(move |_| (pause.now(), Snapshot::default()).1);
        });
        in_a_child(&|| {
            let before = heap::bytes();
            burst(&*queue, 100_000);
            assert!(heap::bytes() - before > 800_000);
            // SAFETY: the other owner is gone, and the child ends without using this one again.
            drop(unsafe { Arc::as_ptr(&queue).read() });
            let left = heap::bytes() - before;
            assert!(left < 16 << 10, "{left} bytes are left");
        })
        .unwrap();
    });
}
