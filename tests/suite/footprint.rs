//! What a live queue keeps when it is nearly empty. Nothing here calls `reclaim`.

use std::sync::Arc;

use super::bystanders::{Idle, Stuck};
use super::traffic::{burst, calm, pairs};
use super::{Kind, Queue, heap};

const SMALL: isize = 8 << 10;
/// What a thread may keep of the two ends of a queue, when their elements and segments have gone.
pub const HEADERS: isize = 2560;

/// Fails unless a new queue is small after `history`. One without segments frees its nodes in runs,
/// so it is small only on average.
#[track_caller]
fn assert_small_after<K: Kind>(history: &dyn Fn(&K::Of<u64>)) {
    let count = if K::SEGMENTS { 1 } else { 24 };
    let before = heap::bytes();
    let queues = Vec::from_iter((0..count).map(|_| K::Of::<u64>::default()));
    queues.iter().for_each(history);
    let each = (heap::bytes() - before) / count;
    assert!(each < SMALL, "a queue keeps {each} bytes");
}

pub fn a_trickle_keeps_a_queue_small<K: Kind>() {
    heap::alone(|| {
        assert_small_after::<K>(&|queue| {
            let before = heap::bytes();
            for _ in 0..300 {
                pairs(queue, 67);
                let kept = heap::bytes() - before;
                assert!(kept < SMALL || !K::SEGMENTS, "it grew to {kept} bytes");
            }
        });
    });
}

pub fn a_calm_after_a_burst_makes_a_queue_small<K: Kind>() {
    heap::alone(|| {
        let longest = if K::SEGMENTS { 100_000 } else { 10_000 };
        for len in [700, 4096, longest] {
            assert_small_after::<K>(&|queue| {
                burst(queue, len);
                calm(queue);
            });
        }
    });
}

pub fn threads_stuck_in_other_queues_keep_nothing<K: Kind>() {
    heap::alone(|| {
        let _stuck = Stuck::in_every_callback();
        assert_small_after::<K>(&|queue| {
            burst(queue, 10_000);
            calm(queue);
        });
    });
}

/// Has each thread push and pop once, far from where any other call of theirs has been.
fn scatter<Q: Queue<u64>>(threads: &[Idle], queue: &Arc<Q>) {
    (0..5000).for_each(|n| queue.push(n));
    for thread in threads {
        thread.run_on(queue, |queue| pairs(queue, 1));
        pairs(&**queue, 10_000);
    }
    assert_eq!(queue.drain().len(), 5000);
}

pub fn ended_threads_keep_no_segment<K: Kind>() {
    const THREADS: usize = 4;
    heap::alone(|| {
        let before = heap::bytes();
        let queue = Arc::new(K::Of::<u64>::default());
        scatter(&[(); THREADS].map(|()| Idle::seasoned()), &queue);
        calm(&*queue);
        let kept = heap::bytes() - before;
        assert!(kept < SMALL + THREADS as isize * HEADERS, "{kept} bytes");
    });
}

pub fn an_idle_thread_keeps_two_segments_at_most<K: Kind>() {
    const THREADS: usize = 12;
    /// The queue's own, and this thread's.
    const SPARE: isize = 6;
    heap::alone(|| {
        let threads = [(); THREADS].map(|()| Idle::seasoned());
        let before = heap::bytes();
        let queue = Arc::new(K::Of::<u64>::with_segment_len(1024));
        (0..32 * 1024).for_each(|n| queue.push(n));
        let segment = (heap::bytes() - before) / 32;
        queue.drain();
        scatter(&threads, &queue);
        calm(&*queue);
        let kept = heap::bytes() - before;
        assert!(
            kept < (2 * THREADS as isize + SPARE) * segment,
            "{kept} bytes, where a segment has {segment}"
        );
    });
}
