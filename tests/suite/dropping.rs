//! A queue's memory goes with the queue. Nothing here calls `reclaim`.

use std::sync::Arc;

use super::bystanders::{Idle, Stuck};
use super::footprint::HEADERS;
use super::traffic::{burst, pairs};
use super::{Kind, Queue, heap};

type History<'a, Q> = dyn Fn(&Arc<Q>) + 'a;

/// Makes a queue, gives it to `history`, and drops it. Only headers may stay, for this thread and for
/// each of `threads`.
#[track_caller]
fn assert_freed_after<K: Kind>(threads: &[Idle], history: &History<'_, K::Of<u64>>) {
    // What a thread allocates on its first use of the library is not the queue's.
    let arrive = || pairs(&K::Of::<u64>::default(), 1);
    threads.iter().for_each(|thread| thread.run(arrive));
    arrive();

    let before = heap::bytes();
    history(&Arc::default());
    let left = heap::bytes() - before;
    // crossbeam-epoch has a few bags of its own under way.
    let bags = if K::SEGMENTS { 0 } else { 8 << 10 };
    let allowed = (threads.len() as isize + 1) * HEADERS + bags;
    assert!(left < allowed, "{left} bytes are left");
}

pub fn dropping_frees_what_was_retired<K: Kind>() {
    heap::alone(|| {
        for (popped, left) in [(100, 0), (3000, 1), (100_000, 0), (20_000, 20_000)] {
            assert_freed_after::<K>(&[], &|queue| {
                burst(&**queue, popped);
                (0..left).for_each(|n| queue.push(n));
            });
        }
    });
}

pub fn dropping_frees_what_idle_threads_have_used<K: Kind>() {
    heap::alone(|| {
        let threads = [(); 3].map(|()| Idle::seasoned());
        assert_freed_after::<K>(&threads, &|queue| {
            let [producer, consumer, both] = &threads;
            producer.run_on(queue, |queue| (0..30_000).for_each(|n| queue.push(n)));
            consumer.run_on(queue, |queue| (0..20_000).for_each(|_| _ = queue.pop()));
            both.run_on(queue, |queue| pairs(queue, 20_000));
        });
    });
}

pub fn dropping_frees_everything_while_threads_are_stuck_elsewhere<K: Kind>() {
    heap::alone(|| {
        let _stuck = Stuck::in_every_callback();
        assert_freed_after::<K>(&[], &|queue| burst(&**queue, 100_000));
    });
}

pub fn dropping_frees_everything_after_threads_were_stuck_elsewhere<K: Kind>() {
    heap::alone(|| {
        drop(Stuck::in_every_callback());
        assert_freed_after::<K>(&[], &|queue| {
            let _stuck = Stuck::in_every_callback();
            burst(&**queue, 100_000);
        });
    });
}

/// No thread takes a lease on a queue's first segment, so not even a header stays.
pub fn a_queue_that_stayed_short_leaves_nothing_with_idle_threads<K: Kind>() {
    heap::alone(|| {
        let thread = Idle::seasoned();
        let before = heap::bytes();
        let queues = [(); 16].map(|()| Arc::new(K::Of::<u64>::default()));
        for queue in &queues {
            thread.run_on(queue, |queue| pairs(queue, 20));
        }
        drop(queues);
        // The two threads' first waits for each other allocate a little.
        let left = heap::bytes() - before;
        assert!(left < 1024, "{left} bytes are left");
    });
}
