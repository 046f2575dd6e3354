//! What is cloned, and when elements are dropped.

use veriqueue::SnapQueue;

use crate::panic_of;
use crate::suite::heap;
use crate::suite::tracked::{Panics, Tracked, Tracker, panic_quietly};

fn filled(tracker: &Tracker, len: usize) -> SnapQueue<Tracked> {
    let queue = SnapQueue::with_segment_len(4);
    (0..len).for_each(|_| queue.push(tracker.element()));
    queue
}

#[test]
fn nothing_is_cloned_until_it_is_popped() {
    let tracker = Tracker::new();
    let queue = filled(&tracker, 50);
    let restored = SnapQueue::from(queue.concat(&queue.fork()).snapshot());
    assert_eq!((restored.len(), tracker.clones()), (100, 0));
    (0..50).for_each(|_| queue.push(tracker.element()));
    assert_eq!((queue.into_iter().count(), tracker.clones()), (100, 50));
}

#[test]
fn a_peeked_element_stays_the_shared_one_when_reversed_to_the_back() {
    let tracker = Tracker::new();
    let queue = filled(&tracker, 2);
    queue.reverse();
    drop(queue.peek());
    queue.reverse();
    queue.push(tracker.element());
    // The peek made one clone, and only the second pop makes another.
    let clones = [(); 3].map(|()| queue.pop().map(|_| tracker.clones()));
    assert_eq!(clones, [Some(1), Some(2), Some(2)]);
}

#[test]
fn shared_elements_go_with_their_last_holder() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let queue = filled(&tracker, 30);
        let snapshot = queue.snapshot();
        (0..30).for_each(|_| queue.push(tracker.element()));
        drop(queue);
        assert_eq!(tracker.alive(), 30);
        veriqueue::reclaim();
        assert_eq!(tracker.alive(), 30);
        drop(snapshot);
        tracker.assert_all_dropped();
    });
}

#[test]
fn a_queue_keeps_nothing_that_was_taken_cleared_or_filtered_out() {
    heap::alone(|| {
        let empty: [fn(&SnapQueue<Tracked>); 3] = [
            |queue| drop(queue.take()),
            |queue| (drop(queue.snapshot()), queue.clear()).1,
            |queue| drop(queue.transition(|_| Default::default())),
        ];
        for empty in empty {
            let tracker = Tracker::new();
            let queue = filled(&tracker, 10);
            empty(&queue);
            veriqueue::reclaim();
            tracker.assert_all_dropped();
        }
    });
}

#[test]
fn a_panicking_clone_leaves_the_element_in_the_queue() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let queue = SnapQueue::from_iter([tracker.element_that(Panics::OnClone)]);
        panic_of(|| queue.peek());
        panic_of(|| queue.pop());
        assert_eq!(queue.len(), 1);
        drop(queue);
        veriqueue::reclaim();
        tracker.assert_all_dropped();
    });
}

#[test]
fn a_panicking_iterator_adds_nothing() {
    let tracker = Tracker::new();
    let queue = filled(&tracker, 1);
    let values = (0..).map(|n| {
        if n < 10 {
            tracker.element()
        } else {
            panic_quietly()
        }
    });
    panic_of(|| queue.push_all(values));
    assert_eq!((queue.len(), tracker.alive()), (1, 1));
}

#[test]
fn panicking_drops_in_clear_or_in_a_snapshot_lose_no_other_element() {
    heap::alone(|| {
        let tracker = Tracker::new();
        let queue = SnapQueue::with_segment_len(4);
        let fill = || {
            let panics = [Panics::Never, Panics::OnDrop, Panics::OnDrop]
                .into_iter()
                .cycle();
            panics
                .take(30)
                .for_each(|panics| queue.push(tracker.element_that(panics)));
        };
        fill();
        panic_of(|| queue.clear());
        tracker.assert_all_dropped();
        fill();
        let snapshot = queue.take();
        veriqueue::reclaim();
        panic_of(|| drop(snapshot));
        tracker.assert_all_dropped();
    });
}

#[test]
fn an_element_whose_clone_uses_the_queue() {
    static QUEUE: std::sync::LazyLock<SnapQueue<Element>> =
        std::sync::LazyLock::new(|| SnapQueue::with_segment_len(2));

    #[derive(Debug, PartialEq)]
    enum Element {
        Echoes,
        Echo,
    }

    impl Clone for Element {
        fn clone(&self) -> Self {
            if *self == Self::Echo {
                return Self::Echo;
            }
            QUEUE.push(Self::Echo);
            // These pops need protection of their own, while the pop that clones is under way.
            assert!(SnapQueue::from_iter(0..100).into_iter().eq(0..100));
            Self::Echoes
        }
    }

    for _ in 0..50 {
        QUEUE.push(Element::Echoes);
        let snapshot = QUEUE.snapshot();
        assert_eq!(QUEUE.pop(), Some(Element::Echoes));
        assert_eq!((QUEUE.pop(), QUEUE.pop()), (Some(Element::Echo), None));
        assert!(snapshot.iter().eq([&Element::Echoes]));
    }
}
