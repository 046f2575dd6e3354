//! `SnapQueue` and `Snapshot` from outside.

mod agreement;
mod memory;
mod originals;
#[cfg(feature = "serde")]
mod serde;
mod sharing;
#[path = "../suite/mod.rs"]
mod suite;
mod surroundings;
mod threads;
mod transitions;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};

use static_assertions::{assert_impl_all, assert_not_impl_any};
use veriqueue::{SnapQueue, Snapshot};

suite::queue_suite! {
    snap: SnapQueue, pop: pop, segments: yes, borrows: no,
    recycles: no, constant: yes
}
suite::collection_suite!(SnapQueue);

assert_impl_all!(Snapshot<String>: Send, Sync, Unpin, Clone, Default, Eq, UnwindSafe, RefUnwindSafe);
assert_impl_all!(veriqueue::snap::Iter<'static, String>: Send, Sync, Clone, UnwindSafe, RefUnwindSafe);
assert_not_impl_any!(Snapshot<Cell<u8>>: UnwindSafe, RefUnwindSafe);
assert_not_impl_any!(veriqueue::snap::Iter<'static, Cell<u8>>: UnwindSafe, RefUnwindSafe);

fn to_vec<T: Clone>(snapshot: &Snapshot<T>) -> Vec<T> {
    snapshot.iter().cloned().collect()
}

/// The message of the panic that `call` must end in.
#[track_caller]
fn panic_of<R>(call: impl FnOnce() -> R) -> String {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(call)) else {
        panic!("the call did not panic");
    };
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap().to_string(),
    }
}

#[test]
fn debug_shows_a_snapshots_elements_and_a_queues_length() {
    let queue = SnapQueue::from_iter([1, 2]);
    assert_eq!(format!("{queue:?}"), "SnapQueue { len: 2, .. }");
    assert_eq!(format!("{:?}", queue.snapshot()), "[1, 2]");
}

#[test]
fn a_snapshot_and_its_iterator_know_what_is_left() {
    let (none, all) = Snapshot::from_iter(0..5).split_at(0);
    assert!(none.is_empty() && !all.is_empty());
    let mut elements = all.iter();
    assert_eq!(
        (elements.next(), elements.nth_back(1)),
        (Some(&0), Some(&3))
    );
    assert_eq!((elements.clone().count(), elements.last()), (2, Some(&2)));
}

#[test]
fn a_bad_index_is_named() {
    let snapshot = Snapshot::from_iter(0..3);
    assert_eq!(
        panic_of(|| snapshot.split_at(4)),
        "cannot split at 4: the length is 3"
    );
    assert!(panic_of(|| snapshot[3]).contains("the length is 3 but the index is 3"));
}

/// A queue of `usize::MAX - less` ones.
fn nearly_longest(less: usize) -> SnapQueue<u8> {
    let mut queue = SnapQueue::from_iter([1]);
    for _ in 1..usize::BITS {
        queue = queue.concat(&queue);
        queue.push(1);
    }
    (0..less).for_each(|_| assert_eq!(queue.pop(), Some(1)));
    queue
}

#[test]
fn a_length_past_usize_max_panics_and_leaves_both_queues_usable() {
    let (long, short) = (nearly_longest(1), SnapQueue::from_iter([2, 3]));
    let messages = [
        panic_of(|| long.concat(&short)),
        panic_of(|| short.concat(&long)),
        panic_of(|| long.concat(&long)),
        panic_of(|| long.append(&short)),
        panic_of(|| short.append(&long)),
        panic_of(|| long.push_all([4, 5])),
        panic_of(|| long.snapshot().concat(&short.snapshot())),
        panic_of(|| long.transition(|all| all.concat(all))),
    ];
    for message in messages {
        assert!(message.contains("length overflow"), "{message}");
    }
    assert_eq!((long.len(), short.len()), (usize::MAX - 1, 2));
    assert_eq!(short.pop(), Some(2));
    long.append(&short);
    assert_eq!(long.snapshot().iter().last(), Some(&3));
    assert_eq!((long.len(), long.pop()), (usize::MAX, Some(1)));
}

#[test]
fn a_transition_may_answer_with_more_elements_than_memory_could_hold() {
    // The newer of two queues answers with its contents, as a function does with its result.
    let (older, long) = (SnapQueue::from_iter([2]), nearly_longest(1));
    assert_eq!(long.transition(Snapshot::clone).len(), usize::MAX - 1);
    assert_eq!(older.concat(&long).len(), usize::MAX);
    older.append(&long);
    assert_eq!((older.len(), long.len()), (usize::MAX, 0));
}

#[test]
fn pushes_fill_a_queue_to_usize_max_and_no_further() {
    let queue = nearly_longest(100);
    (0..100).for_each(|n| queue.push(n));
    assert!(panic_of(|| queue.push(0)).contains("length overflow"));
    assert_eq!(queue.len(), usize::MAX);
    queue.reverse();
    assert_eq!(queue.pop(), Some(99));
    queue.push(7);
    assert_eq!(queue.snapshot().get(usize::MAX - 1), Some(&7));
}

#[test]
fn a_block_outlasts_its_generations() {
    let queue = SnapQueue::with_segment_len(8);
    for n in 0..3 {
        queue.push(n);
        (0..40_000).for_each(|_| assert_eq!(queue.snapshot().len(), n + 1));
    }
    assert_eq!(Vec::from_iter(queue), [0, 1, 2]);
}

#[test]
fn the_longest_segment_is_peeked_cut_and_reversed_at_its_last_slot() {
    const LEN: usize = 1 << 15;
    let queue = SnapQueue::with_segment_len(usize::MAX);
    (0..LEN).for_each(|n| queue.push(n));
    queue.reverse();
    assert_eq!(queue.peek(), Some(LEN - 1));
    let (first, last) = queue.snapshot().split_at(LEN - 1);
    assert!(first.iter().copied().eq((1..LEN).rev()));
    assert_eq!(to_vec(&last), [0]);
    queue.reverse();
    queue.push(LEN);
    assert!(queue.into_iter().eq(0..=LEN));
}

#[test]
fn snapshots_hold_zero_sized_over_aligned_and_huge_elements() {
    fn check<T: suite::Element + PartialEq>(element: fn(u8) -> T) {
        let queue = SnapQueue::with_segment_len(64);
        queue.push(element(0));
        queue.push_all([element(1)]);
        let all = queue.snapshot().concat(&Snapshot::from_iter([element(2)]));
        assert_eq!(all.len(), 3);
        for (n, found) in (0..).zip(&all) {
            assert!(std::hint::black_box(&raw const *found).is_aligned() && *found == element(n));
        }
        assert!(queue.peek() == Some(element(0)) && queue.pop() == Some(element(0)));
    }

    #[derive(Clone, PartialEq)]
    #[repr(align(1024))]
    struct Aligned(u8);

    check(|_| ());
    check(Aligned);
    // Room for 48 copies, where a segment has 64.
    const SIZE: usize = 1 << 17;
    let small = std::thread::Builder::new().stack_size(48 * SIZE);
    let huge = small.spawn(|| check(|n| [n; SIZE]));
    huge.unwrap().join().unwrap();
}

#[test]
fn widely_aligned_elements_get_no_more_padding() {
    suite::elements::widely_aligned_elements_get_no_more_padding::<snap::Kind>();
}
