//! A pop clones an element that was shared. The original goes as soon as nothing can read it, with
//! no call to `reclaim`.

use std::sync::Arc;

use veriqueue::SnapQueue;

use crate::suite::bystanders::{Idle, Stuck};
use crate::suite::heap;
use crate::suite::tracked::{Panics, Tracked, Tracker};

type Queue = SnapQueue<Tracked>;
type Share = fn(&Queue);

const SHARINGS: [(&str, Share); 4] = [
    ("peek", |queue| drop(queue.peek())),
    ("snapshot", |queue| drop(queue.snapshot())),
    ("fork", |queue| drop(queue.fork())),
    ("drained fork", |queue| drain(&queue.fork())),
];

/// Within the first segment, exactly that, and ending inside later ones.
const LENS: [usize; 5] = [1, 5, 32, 100, 5000];

fn fill(queue: &Queue, tracker: &Tracker, len: usize) {
    (0..len).for_each(|_| queue.push(tracker.element()));
}

fn drain(queue: &Queue) {
    while queue.pop().is_some() {}
}

/// Gives `end` each kind of queue whose elements have been shared. None may be alive afterwards, while
/// what it returns still is.
#[track_caller]
fn assert_all_dropped_by(end: &dyn Fn(Arc<Queue>, Share) -> Option<Arc<Queue>>) {
    for (name, share) in SHARINGS {
        for len in LENS {
            let (queue, tracker) = (Arc::new(Queue::new()), Tracker::new());
            fill(&queue, &tracker, len);
            share(&queue);
            let _kept = end(queue, share);
            assert_eq!(tracker.alive(), 0, "of {len} elements, after a {name}");
        }
    }
}

fn rotate(queue: &Queue) {
    queue.push(queue.pop().unwrap());
}

#[test]
fn they_go_when_the_queue_is_drained() {
    assert_all_dropped_by(&|queue, _| Some(queue).inspect(|queue| drain(queue)));
}

#[test]
fn they_go_when_the_queue_is_dropped() {
    assert_all_dropped_by(&|_, _| None);
    assert_all_dropped_by(&|queue, _| queue.pop().and(None));
}

#[test]
fn the_panic_of_one_that_goes_with_its_queue_goes_no_further() {
    for (name, share) in &SHARINGS[1..3] {
        let (queue, tracker) = (Queue::new(), Tracker::new());
        queue.push(tracker.element_that(Panics::OnDrop));
        share(&queue);
        queue.pop().unwrap().defuse();
        drop(queue);
        assert_eq!(tracker.alive(), 0, "after a {name}");
    }
}

#[test]
fn an_idle_thread_keeps_none() {
    let idle = Idle::seasoned();
    for is_dropped in [false, true] {
        assert_all_dropped_by(&|queue, share| {
            idle.run_on(&queue, share);
            idle.run_on(&queue, rotate);
            share(&queue);
            idle.run_on(&queue, rotate);
            (!is_dropped).then_some(queue).inspect(|queue| drain(queue))
        });
    }
}

#[test]
fn threads_stuck_in_other_queues_keep_none() {
    // Alone, so that these threads hold up no other test.
    heap::alone(|| {
        let _stuck = Stuck::in_every_callback();
        assert_all_dropped_by(&|queue, _| Some(queue).inspect(|queue| drain(queue)));
        assert_all_dropped_by(&|_, _| None);
    });
}

#[test]
fn they_go_each_time_a_segment_is_drained_again() {
    for (name, share) in SHARINGS {
        let (queue, tracker) = (Queue::new(), Tracker::new());
        for round in 0..100 {
            fill(&queue, &tracker, 3);
            share(&queue);
            drain(&queue);
            assert_eq!(tracker.alive(), 0, "in round {round}, after a {name}");
        }
    }
}

#[test]
fn they_go_once_a_drained_queue_has_outlived_the_last_snapshot() {
    for len in LENS {
        let (queue, tracker) = (Queue::new(), Tracker::new());
        fill(&queue, &tracker, len);
        let snapshot = queue.snapshot();
        drain(&queue);
        assert_eq!((tracker.alive(), snapshot.iter().count()), (len, len));
        drop(snapshot);
        // The queue has kept its last segment, or each snapshot would have one of its own.
        assert!(queue.pop().is_none());
        assert_eq!(tracker.alive(), 0, "of {len} elements");
    }
}

#[test]
fn they_go_with_the_queue_that_they_were_appended_to() {
    assert_all_dropped_by(&|queue, _| {
        Queue::new().append(&queue);
        Some(queue)
    });
    assert_all_dropped_by(&|queue, share| {
        drain(&queue);
        let (target, tracker) = (Queue::new(), Tracker::new());
        fill(&queue, &tracker, 3);
        target.append(&queue);
        share(&target);
        drop(target);
        drain(&queue);
        tracker.assert_all_dropped();
        Some(queue)
    });
}
