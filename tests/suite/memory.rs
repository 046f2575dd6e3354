//! Memory comes back.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use super::threads::{is_deep, on_threads};
use super::{Kind, Queue, heap};

const BURST: u64 = 500_000;
/// A tenth of what the burst's elements alone take.
const SETTLED: isize = BURST as isize * 8 / 10;

pub fn memory_returns_after_a_burst<K: Kind>() {
    heap::alone(|| {
        let queue = K::Of::<u64>::default();
        (0..BURST).for_each(|n| queue.push(n));
        assert!(heap::bytes() >= 10 * SETTLED);
        while queue.pop().is_some() {}
        assert!(heap::bytes() < SETTLED, "{} bytes are left", heap::bytes());
        drop(queue);
        veriqueue::reclaim();
        assert!(
            heap::bytes() < 32 << 10,
            "{} bytes are left after reclaim",
            heap::bytes()
        );
    });
}

pub fn memory_returns_after_a_burst_across_threads<K: Kind>() {
    heap::alone(|| {
        let queue = K::Of::<u64>::default();
        on_threads(4, |_| (0..BURST / 4).for_each(|n| queue.push(n)));
        on_threads(4, |_| while queue.pop().is_some() {});
        // A thread that was preempted while pinned may have left garbage for later calls.
        (0..10_000).for_each(|_| assert!(queue.pop().is_none()));
        assert!(heap::bytes() < SETTLED, "{} bytes are left", heap::bytes());
    });
}

pub fn reclaim_frees_what_an_idle_thread_retired<K: Kind>() {
    heap::alone(|| {
        let queue = K::Of::<[u8; 1 << 16]>::with_segment_len(4);
        let (queue, step) = (std::sync::RwLock::new(Some(queue)), Barrier::new(2));
        let use_queue = || {
            let queue = queue.read().unwrap();
            let queue = queue.as_ref().unwrap();
            (0..20).for_each(|_| queue.push([0; 1 << 16]));
            while queue.pop().is_some() {}
        };
        let left = thread::scope(|scope| {
            scope.spawn(|| {
                use_queue();
                step.wait();
                step.wait();
            });
            step.wait();
            use_queue();
            *queue.write().unwrap() = None;
            veriqueue::reclaim();
            let left = heap::bytes();
            step.wait();
            left
        });
        assert!(left < 1 << 16, "{left} bytes are left");
    });
}

/// In a deep run it lasts five minutes.
pub fn a_steady_flow_stays_flat<K: Kind>() {
    heap::alone(|| {
        let queue = K::Of::<u64>::default();
        let end = Instant::now() + Duration::from_secs(if is_deep() { 300 } else { 0 });
        let mut rounds = 0;
        while rounds < 5 || Instant::now() < end {
            on_threads(2, |_| {
                for n in 0..50_000 {
                    queue.push(n);
                    assert!(queue.pop().is_some());
                }
            });
            (0..10_000).for_each(|_| assert!(queue.pop().is_none()));
            assert!(
                heap::bytes() < SETTLED,
                "{} bytes after round {rounds}",
                heap::bytes()
            );
            rounds += 1;
        }
    });
}

pub fn a_long_chain_drops_without_recursion<K: Kind>() {
    let queue = K::Of::with_segment_len(2);
    let element = std::sync::Arc::new(());
    (0..200_000).for_each(|_| queue.push(element.clone()));
    thread::Builder::new()
        .stack_size(64 << 10)
        .spawn(|| drop(queue))
        .unwrap()
        .join()
        .unwrap();
    assert_eq!(std::sync::Arc::strong_count(&element), 1);
}

pub fn no_allocation_per_element<K: Kind>() {
    heap::alone(|| {
        let queue = K::Of::<u64>::default();
        (0..BURST).for_each(|n| queue.push(n));
        while queue.pop().is_some() {}
        for n in 0..BURST {
            queue.push(n);
            assert_eq!(queue.pop(), Some(n));
        }
        assert!(
            heap::allocations() < 2 * BURST as usize / 20,
            "{} allocations",
            heap::allocations()
        );
    });
}
