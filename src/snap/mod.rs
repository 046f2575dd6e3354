//! [`SnapQueue`], its [`Snapshot`]s, and their iterators.
//!
//! The algorithm is Aleksandar Prokopec's, from *SnapQueue: Lock-Free Queue with Constant Time
//! Snapshots* (Scala Symposium, 2015), whose figures and lines the comments cite. A short queue is
//! one *segment*. A longer one is a *root* with two *sides*, each a segment and a persistent
//! *support* ([`conc`](crate::conc)). Pushes and pops work on a segment. Everything else is a
//! *transition*: freeze the root, then the sides, then the segments, and put a function of the
//! frozen contents in their place. Whoever finds the queue frozen helps.
//!
//! ```
//! let queue = veriqueue::SnapQueue::from_iter([1, 2]);
//! let before = queue.snapshot();
//! queue.pop();
//! assert_eq!((before.len(), queue.len()), (2, 1));
//! ```
//!
//! # Invariants
//!
//! 1. A block's slots are filled from the left, and a filled slot never changes.
//! 2. While a queue is in use, a head is frozen only after the root and both sides are.
//! 3. No node or side is installed twice.
//! 4. Nothing is pushed to a left segment, or popped from a right one.
//! 5. The free slots of a block belong to one queue, at its back.
//! 6. An element is owned by one queue, which may move it out, or else shared for good.
//! 7. The length plus the free slots of the back segment is at most `usize::MAX`.
//!
//! # Departures from the paper
//!
//! - A helper completes the freeze before the transition, which line 66 omits.
//! - No array is copied. A segment is a view of a counted *block*, and the frozen mark carries a
//!   generation, so that the next segment can go on in the same block. A snapshot is therefore O(1)
//!   and not O(L), and leaves no half-used segment behind.
//! - A slot holds the number of a cell, so that no element needs an allocation. A push that finds
//!   the cells gone freezes the segment's end early, and brings a new block with its element in it.
//! - A queue without a block is not frozen: its first push exchanges the root directly.
//! - A pop writes no REMOVED: it moves an owned element out and clones a shared one. One that finds
//!   the queue empty makes it leave a block that still has the originals of such clones.
//! - `concat` freezes its second queue exactly once, and does not take a snapshot of it from each
//!   helper. That lets `append` change both. A queue is joined to itself from one snapshot.

mod basic;
mod block;
mod change;
mod contents;
mod core;
mod freezable;
mod node;
mod queue;
mod run;
mod segment;
#[cfg(feature = "serde")]
mod serde;
mod snapshot;
mod store;
mod support;
mod tenure;
mod transition;

/// Where a queue keeps the spare objects of each type.
mod shelves {
    use std::ops::Range;

    pub(super) const BLOCKS: Range<usize> = 0..2;
    pub(super) const NODES: Range<usize> = 2..4;
    pub(super) const SIDES: Range<usize> = 4..6;
    pub(super) const DESCRIPTORS: Range<usize> = 6..8;
}

pub use queue::{IntoIter, SnapQueue};
pub use snapshot::{Iter, Snapshot};
