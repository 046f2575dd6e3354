//! [`BatchQueue`], and the [`Batch`] and [`Ticket`] through which a thread defers its operations.
//!
//! The algorithm is BQ, by Gal Milman, Alex Kogan, Yossi Lev, Victor Luchangco and Erez Petrank
//! (SPAA 2018). The comments use the function names of Eial Abo Yonis and Aia Wakid's *Lock-free
//! Batch Queue: Programmers guide* (2020). It is a Michael-Scott list with counts at both ends. A
//! batch that both pushes and pops puts an *announcement* in the head, and whoever finds that there
//! helps to finish it.
//!
//! ```
//! let queue = veriqueue::BatchQueue::new();
//! queue.push_all(1..=3);
//! assert_eq!(queue.pop_many(2), [1, 2]);
//! ```
//!
//! # Invariants
//!
//! 1. The list has no cycle: a chain is linked once.
//! 2. A node that the head or the tail points at has its count.
//! 3. The tail does not pass the link of an announced chain before the old tail is recorded.
//! 4. Each element before the head belongs to the one call that moved the head over it.
//! 5. No retired node can be reached from the head or the tail.
//!
//! # Departures from the guide
//!
//! - A node is a block of elements, and the head is a place in a node. The counts are in the nodes,
//!   so no compare-and-swap is wider than a word.
//! - A batch without pops needs no announcement: it links its chain as a single push would.
//! - Of a batch's excess pops, only those fail that the queue has no element for.
//! - A helper that finds the old tail recorded still moves the tail and the head.

mod announcement;
mod chain;
mod cursor;
mod head;
mod list;
mod node;
mod pending;
mod reclaim;
mod results;
mod tally;

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::collection::collection_traits;
use crate::platform::{Native, Platform};
use chain::Chain;
use list::List;
pub use pending::{Batch, Ticket};

/// An unbounded, lock-free queue that applies many operations at one instant.
///
/// A batch synchronises about as much as one push or pop does, whatever its length, and no other
/// thread's operation comes between its operations. [`push_all`](Self::push_all) and
/// [`pop_many`](Self::pop_many) are batches of one kind; a [`Batch`] mixes both. All are
/// linearizable, and a thread suspended inside one stops no other thread, unless it is inside the
/// allocator. For single elements [`UnrolledQueue`](crate::UnrolledQueue) is faster.
///
/// ```
/// use veriqueue::BatchQueue;
///
/// let queue = BatchQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push_all([1, 2, 3]));
///     scope.spawn(|| queue.push_all([7, 8, 9]));
/// });
/// let first = queue.pop_many(3);
/// assert!(first == [1, 2, 3] || first == [7, 8, 9]);
/// ```
///
/// Dropping the queue drops each element once, even if some of their destructors panic. The first
/// panic then goes on.
///
/// It is `Send` and `Sync` when `T` is `Send`. So a queue of `Rc`s cannot be shared:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::BatchQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(std::rc::Rc::new(1)));
/// });
/// ```
///
/// Nor can it be sent:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::BatchQueue::from_iter([std::rc::Rc::new(1)]);
/// std::thread::spawn(move || drop(queue));
/// ```
///
/// Elements may borrow, but only from what outlives the queue:
///
/// ```compile_fail,E0597
/// let queue = veriqueue::BatchQueue::new();
/// let dropped_first = String::from("too short");
/// queue.push(&dropped_first);
/// ```
pub struct BatchQueue<T, P: Platform = Native> {
    list: List<T, P>,
    owns: PhantomData<T>,
}

// SAFETY: the queue owns its elements, so sending it sends them.
unsafe impl<T: Send, P: Platform> Send for BatchQueue<T, P> {}
// SAFETY: a shared queue moves elements between threads, but never shows one to two of them.
unsafe impl<T: Send, P: Platform> Sync for BatchQueue<T, P> {}
// No call runs an element's code, or an iterator, halfway through a change.
impl<T, P: Platform> UnwindSafe for BatchQueue<T, P> {}
impl<T, P: Platform> RefUnwindSafe for BatchQueue<T, P> {}
// Elements are on the heap, and never pinned.
impl<T, P: Platform> Unpin for BatchQueue<T, P> {}

impl<T> BatchQueue<T> {
    /// An empty queue. It has allocated nothing.
    ///
    /// ```
    /// static QUEUE: veriqueue::BatchQueue<String> = veriqueue::BatchQueue::new();
    /// assert!(QUEUE.is_empty());
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self {
            list: List::const_new(),
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> BatchQueue<T, P> {
    /// An empty queue on any [`Platform`].
    ///
    /// ```
    /// use veriqueue::{BatchQueue, platform::Native};
    ///
    /// let queue = BatchQueue::with_platform(Native);
    /// queue.push('a');
    /// ```
    #[must_use]
    pub fn with_platform(platform: P) -> Self {
        let _ = platform;
        Self {
            list: List::new(),
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back. Lock-free; O(1), with one allocation.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// queue.push("first");
    /// queue.push("second");
    /// assert_eq!(queue.pop(), Some("first"));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        self.list.push(Chain::of(value));
    }

    /// Adds all the `values` at the back, adjacent and at one instant, after the iterator has
    /// ended. Lock-free; linear in their number. An iterator that knows its length costs one
    /// allocation for each 16 KiB.
    ///
    /// # Panics
    /// If the iterator does. The queue is then untouched, and the values so far are dropped.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// queue.push_all("to be".split(' '));
    /// assert_eq!(queue.pop_many(2), ["to", "be"]);
    /// ```
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        self.list.push(Chain::collect(values.into_iter()));
    }

    /// Removes the element at the front, or gives `None` if there is none. Lock-free; O(1)
    /// amortised.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter([1]);
    /// assert_eq!(queue.pop(), Some(1));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.list.pop(1, |claim| claim.into_single()).flatten()
    }

    /// Removes the first `max` elements at one instant, or all if there are fewer. Lock-free. Time
    /// and memory go by the number removed, so `usize::MAX` is the way to take everything.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter(1..=5);
    /// assert_eq!(queue.pop_many(2), [1, 2]);
    /// assert_eq!(queue.pop_many(usize::MAX), [3, 4, 5]);
    /// ```
    #[must_use = "the elements have left the queue; `drop` the result to discard them"]
    pub fn pop_many(&self, max: usize) -> Vec<T> {
        self.list
            .pop(max, |claim| claim.into_vec())
            .unwrap_or_default()
    }

    /// A batch with nothing pending. It allocates nothing, and a thread may have any number.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter(["old"]);
    /// let mut batch = queue.batch();
    /// batch.defer_push("new");
    /// // A replacement: no thread sees the queue with neither, or with both.
    /// assert_eq!(batch.pop(), Some("old"));
    /// ```
    pub fn batch(&self) -> Batch<'_, T, P> {
        Batch::new(self)
    }

    /// The number of elements: exact when no call is in flight. Otherwise it may still count what
    /// is popped meanwhile. Pending operations do not count. Lock-free; O(1) when no push is in
    /// flight, but it reads cache lines that pushes and pops write.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter("abc".chars());
    /// assert_eq!(queue.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether [`len`](Self::len) is 0, at the same cost.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter([()]);
    /// assert!(!queue.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Like `push_all`, but keeps the values so far if the iterator panics, as `Vec::extend` does.
    fn push_in_blocks(&self, values: impl Iterator<Item = T>) {
        let mut batch = self.batch();
        values.for_each(|value| batch.defer_push(value));
    }
}

impl<T, P: Platform> fmt::Debug for BatchQueue<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchQueue")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

collection_traits!(BatchQueue, [], Self::push_in_blocks);
