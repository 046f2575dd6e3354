//! A call on one queue drops no element of another.

use std::sync::Arc;

use veriqueue::SnapQueue;

use super::bystanders::{Idle, Stuck};
use super::callbacks::{Pause, Pausing};
use super::tracked::{Tracked, Tracker};
use super::traffic::{burst, pairs};
use super::{Kind, Queue, heap};

type Shared = SnapQueue<Pausing>;

/// Calls after which a queue may no longer be the only owner of its elements.
const SHARINGS: [fn(&Shared); 6] = [
    |queue| drop(queue.peek()),
    |queue| drop(queue.snapshot()),
    |queue| drop(queue.fork().pop()),
    |queue| drop(queue.concat(queue)),
    |queue| queue.append(&queue.fork()),
    |queue| {
        let captured = queue.peek();
        queue.transition(move |all| (&captured, all.split_at(50).1).1);
    },
];

/// Shares the elements of some `SnapQueue`s and lets go of them, in each way there is. No destructor
/// that is still due may then run in `calls`.
pub fn assert_drops_no_shared_element(calls: &dyn Fn()) {
    let (token, other) = (Arc::<Pause>::default(), Idle::seasoned());
    for is_held_up in [false, true] {
        let stuck = is_held_up.then(Stuck::in_every_callback);
        let mut live = Vec::new();
        for share in SHARINGS {
            let [dropped, cleared, drained] = [(); 3].map(|()| {
                let queue = Arc::new(Shared::new());
                (0..100).for_each(|_| queue.push(Pausing(Arc::clone(&token))));
                share(&queue);
                queue.pop();
                queue
            });
            other.run(|| drop(dropped));
            cleared.clear();
            other.run_on(&drained, |queue| while queue.pop().is_some() {});
            live.extend([cleared, drained]);
        }
        drop(stuck);
        let owners = Arc::strong_count(&token);
        calls();
        assert_eq!(Arc::strong_count(&token), owners, "elements were dropped");
    }
    veriqueue::reclaim();
    assert_eq!(Arc::strong_count(&token), 1, "elements are left");
}

/// Retires many segments, and comes to many queues for the first time.
fn keep_busy<K: Kind>() {
    let queue = K::Of::<u64>::default();
    burst(&queue, 10_000);
    pairs(&queue, 10_000);
    let queues = [(); 64].map(|()| K::Of::<u64>::with_segment_len(2));
    queues.iter().for_each(|queue| burst(queue, 10));
}

pub fn no_call_drops_what_a_snap_queue_has_shared<K: Kind>() {
    heap::alone(|| assert_drops_no_shared_element(&keep_busy::<K>));
}

pub fn no_element_waits_for_a_thread_that_has_used_its_queue<K: Kind>() {
    let (tracker, other) = (Tracker::new(), Idle::seasoned());
    let queue = Arc::new(K::Of::<Tracked>::default());
    (0..100).for_each(|_| queue.push(tracker.element()));
    other.run_on(&queue, |queue| queue.push(queue.pop().unwrap()));
    drop(queue);
    tracker.assert_all_dropped();
    other.run(keep_busy::<K>);
    tracker.assert_all_dropped();
}
