//! A steady flow does not call the allocator.

use std::sync::Barrier;

use super::threads::on_threads;
use super::traffic::{burst, pairs};
use super::{Kind, Queue, heap};

/// Runs `round`, which moves `len` elements, until the queue is warm. Gives the allocations that
/// this thread makes in many more rounds.
pub fn allocations_once_warm(len: u64, round: &mut dyn FnMut()) -> usize {
    let mut flow = |elements: u64| (0..elements / len).for_each(|_| round());
    flow(60_000);
    heap::allocations_of(|| flow(100_000))
}

pub fn a_constant_backlog_allocates_nothing<K: Kind>() {
    for backlog in [0, 1000] {
        let queue = K::Of::<u64>::default();
        (0..backlog).for_each(|n| queue.push(n));
        let made = allocations_once_warm(1, &mut || pairs(&queue, 1));
        assert_eq!(made, 0, "with a backlog of {backlog}");
    }
}

fn assert_bursts_allocate_nothing<K: Kind>(len: u64) {
    let queue = K::Of::<u64>::default();
    let made = allocations_once_warm(len, &mut || burst(&queue, len));
    assert_eq!(made, 0, "in bursts of {len}");
}

pub fn short_bursts_allocate_nothing<K: Kind>() {
    assert_bursts_allocate_nothing::<K>(7);
    assert_bursts_allocate_nothing::<K>(100);
}

pub fn long_bursts_allocate_nothing<K: Kind>() {
    assert_bursts_allocate_nothing::<K>(1000);
    assert_bursts_allocate_nothing::<K>(1024);
}

pub fn two_threads_in_lock_step_allocate_nothing<K: Kind>() {
    const LEN: u64 = 100;
    let (queue, turn) = (K::Of::<u64>::default(), Barrier::new(2));
    let made = on_threads(2, |thread| {
        allocations_once_warm(LEN, &mut || {
            if thread == 0 {
                (0..LEN).for_each(|n| queue.push(n));
            }
            turn.wait();
            if thread == 1 {
                (0..LEN).for_each(|_| _ = queue.pop());
            }
            turn.wait();
        })
    });
    assert!(queue.is_empty());
    assert_eq!(made, [0, 0], "by the producer and by the consumer");
}
