//! Odd element types.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use super::tracked::Tracker;
use super::{Kind, Queue, heap, variants};

pub fn zero_sized_elements<K: Kind>() {
    thread_local!(static DROPS: AtomicUsize = const { AtomicUsize::new(0) });

    #[derive(Clone)]
    struct Nothing;

    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.with(|drops| drops.fetch_add(1, SeqCst));
        }
    }

    for queue in variants::<K, Nothing>() {
        (0..10_000).for_each(|_| queue.push(Nothing));
        (0..4_000).for_each(|_| assert!(queue.pop().is_some()));
        assert_eq!(queue.len(), 6_000);
        drop(queue);
        assert_eq!(DROPS.with(|drops| drops.swap(0, SeqCst)), 10_000);
    }
}

pub fn over_aligned_elements<K: Kind>() {
    #[derive(Clone)]
    #[repr(align(1024))]
    struct Aligned(u32);

    impl Drop for Aligned {
        fn drop(&mut self) {
            assert!(std::hint::black_box(&raw const *self).is_aligned());
        }
    }

    for queue in variants::<K, Aligned>() {
        (0..200).for_each(|n| queue.push(Aligned(n)));
        (0..100).for_each(|n| assert_eq!(queue.pop().unwrap().0, n));
    }
}

pub fn widely_aligned_elements_get_no_more_padding<K: Kind>() {
    #[derive(Clone)]
    #[repr(align(64))]
    struct Line(#[expect(dead_code, reason = "it gives the size")] u8);

    const COUNT: isize = 50_000;
    heap::alone(|| {
        let queue = K::Of::<Line>::default();
        (0..COUNT).for_each(|_| queue.push(Line(0)));
        let each = heap::bytes() / COUNT;
        assert!(each < 72, "{each} bytes for each");
    });
}

pub fn huge_elements_take_no_segment_on_the_stack<K: Kind>() {
    const SIZE: usize = 1 << 18;
    // Room for 32 copies, where a segment has 64.
    let thread = thread::Builder::new().stack_size(32 * SIZE).spawn(|| {
        for queue in variants::<K, [u8; SIZE]>() {
            (0..5).for_each(|n| queue.push([n; SIZE]));
            (0..4).for_each(|n| {
                assert!(
                    queue
                        .pop()
                        .is_some_and(|bytes| bytes[0] == n && bytes[SIZE - 1] == n)
                )
            });
        }
    });
    thread.unwrap().join().unwrap();
}

pub fn a_queue_of_queues<K: Kind>() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let outer = K::Of::with_segment_len(2);
        for _ in 0..200 {
            let inner = K::Of::with_segment_len(2);
            (0..50).for_each(|_| inner.push(tracker.element()));
            outer.push(Arc::new(inner));
        }
        (0..100).for_each(|_| assert!(outer.pop().unwrap().pop().is_some()));
        assert_eq!(tracker.alive(), 100 * 50);
        drop(outer);
        tracker.assert_all_dropped();
    });
}
