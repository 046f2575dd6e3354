//! What snapshots and concatenation cost in memory.

use std::ops::Range;
use std::sync::Barrier;
use std::{iter, thread};

use veriqueue::SnapQueue;

use crate::suite::{Element, heap};

#[test]
fn doubling_thirty_times_takes_kilobytes() {
    heap::alone(|| {
        let mut queue = SnapQueue::from_iter((0..3).map(|n| n.to_string()));
        for _ in 0..30 {
            queue = queue.concat(&queue);
        }
        assert!(heap::bytes() < 32 << 10, "{} bytes", heap::bytes());
        assert_eq!(queue.len(), 3 << 30);
        assert_eq!(queue.snapshot()[(3 << 29) + 1], "1");
        queue.reverse();
        assert_eq!(queue.pop().unwrap(), "2");
    });
}

#[test]
fn a_snapshot_after_every_push_does_not_multiply_memory() {
    heap::alone(|| {
        const LEN: isize = 100_000;
        for queue in [SnapQueue::new(), SnapQueue::with_segment_len(1024)] {
            let mut snapshots = Vec::with_capacity(LEN as usize);
            let before = heap::bytes();
            for n in 0..LEN {
                queue.push(n);
                snapshots.push(queue.snapshot());
            }
            let bytes = heap::bytes() - before;
            assert!(bytes < 12 * LEN, "{bytes} bytes");
            assert!(snapshots[4321].iter().copied().eq(0..=4321));
        }
    });
}

#[test]
fn other_transitions_between_pushes_leave_no_half_used_segments() {
    heap::alone(|| {
        let [a, b] = [(); 2].map(|()| SnapQueue::with_segment_len(4096));
        for n in 0..10_000_u64 {
            b.push(n);
            a.append(&b);
            a.push(n);
            a.reverse();
        }
        assert!(heap::bytes() < 250 * 20_000, "{} bytes", heap::bytes());
    });
}

#[test]
fn appending_an_empty_queue_between_pushes_costs_no_memory() {
    heap::alone(|| {
        const LEN: isize = 20_000;
        let (queue, empty) = (SnapQueue::new(), SnapQueue::new());
        for n in 0..LEN {
            queue.push(n);
            queue.append(&empty);
        }
        veriqueue::reclaim();
        assert!(heap::bytes() < 15 * LEN, "{} bytes", heap::bytes());
    });
}

#[test]
fn segments_grow_with_the_queue() {
    heap::alone(|| {
        let _queue = SnapQueue::from_iter(0..100_000_u64);
        // Segments of the first length would be more than this by themselves.
        assert!(heap::allocations() < 2000, "{}", heap::allocations());
    });
}

#[test]
fn calls_that_only_read_allocate_nothing() {
    heap::alone(|| {
        let [unused, short, long] = [0, 3, 5000].map(|len| SnapQueue::from_iter(0..len));
        veriqueue::reclaim();
        let before = heap::allocations();
        for _ in 0..100 {
            assert_eq!([unused.len(), short.len(), long.len()], [0, 3, 5000]);
            assert!(unused.snapshot().is_empty() && unused.take().is_empty());
            unused.reverse();
            short.push_all([]);
        }
        heap::assert_no_allocations_since(before);
    });
}

#[test]
fn an_idle_thread_does_not_keep_the_burst_that_it_added() {
    heap::alone(|| {
        const BURST: Range<u64> = 0..200_000;
        let ways: [fn(&SnapQueue<u64>); 3] = [
            |queue| {
                BURST.for_each(|n| queue.push(n));
                queue.pop();
                assert_eq!(queue.snapshot().len(), queue.len());
            },
            |queue| queue.push_all(BURST),
            |queue| _ = queue.transition(|_| BURST.collect()),
        ];
        for (way, fill) in ways.into_iter().enumerate() {
            let (queue, step) = (SnapQueue::new(), Barrier::new(2));
            let left = thread::scope(|scope| {
                scope.spawn(|| (fill(&queue), step.wait(), step.wait()));
                step.wait();
                while queue.pop().is_some() {}
                let left = heap::bytes();
                step.wait();
                left
            });
            assert!(left < 200_000, "way {way} leaves {left} bytes");
            drop(queue);
            veriqueue::reclaim();
        }
    });
}

#[test]
fn a_tree_of_many_joins_drops_without_recursion() {
    let queue = SnapQueue::with_segment_len(1);
    for n in 0..50_000 {
        queue.push(Box::new(n));
        queue.reverse();
    }
    let snapshot = queue.snapshot();
    let small = thread::Builder::new().stack_size(64 << 10);
    let dropper = small.spawn(|| (drop(queue), veriqueue::reclaim(), drop(snapshot)));
    dropper.unwrap().join().unwrap();
}

#[test]
fn a_queue_of_one_element_is_small() {
    heap::alone(|| {
        let queues = Vec::from_iter((0..1000_u64).map(|n| SnapQueue::from_iter([n])));
        let bytes = heap::bytes() / queues.len() as isize;
        assert!(bytes < 1500, "{bytes} bytes");
    });
}

#[test]
fn a_queue_made_of_a_doubled_snapshot_drops_at_once() {
    let mut snapshot = veriqueue::Snapshot::from_iter(["a".to_owned()]);
    for _ in 0..60 {
        snapshot = snapshot.concat(&snapshot);
    }
    // To visit each of its leaves would take centuries.
    assert_eq!(SnapQueue::from(snapshot).len(), 1 << 60);
}

#[test]
fn memory_goes_with_the_contents_however_they_go() {
    fn check<T: Element>(element: T) {
        type Way<T> = fn(SnapQueue<T>) -> Option<SnapQueue<T>>;
        let ways: [Way<T>; 4] = [
            |_| None,
            |queue| Some(queue).inspect(SnapQueue::clear),
            |queue| Some(queue).inspect(|queue| drop(queue.take())),
            |queue| Some(queue).inspect(|queue| drop(queue.transition(|_| Default::default()))),
        ];
        for (way, empty) in ways.into_iter().enumerate() {
            let _queue = empty(iter::repeat_n(element.clone(), 500_000).collect());
            let left = heap::bytes();
            assert!(left < 200_000, "way {way} leaves {left} bytes");
        }
    }

    heap::alone(|| {
        check(0_u64);
        // These take no room, but their slots do.
        check(());
    });
}

#[test]
fn a_sliding_window_does_not_multiply_memory() {
    heap::alone(|| {
        let queue = SnapQueue::with_segment_len(1024);
        for n in 0..5000_u64 {
            queue.push(n);
            queue.transition(|all| all.split_at(all.len().saturating_sub(2000)).1);
        }
        veriqueue::reclaim();
        assert!(heap::bytes() < 2000 * 40, "{} bytes", heap::bytes());
        assert!(queue.into_iter().eq(3000..5000));
    });
}
