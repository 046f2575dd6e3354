//! Places between elements, and the stretches of the list that lie between two of them.

use std::iter;

use super::node::{Mark, Node};
use crate::platform::{Cell, Live, Platform};
use crate::unwind::drop_despite_panics;

/// The place behind the first `passed` elements of a node: the paper's `PtrCnt`.
pub(super) struct Cursor<'g, T, P: Platform> {
    node: Node<'g, T, P>,
    passed: usize,
    /// How many elements were ever pushed before this place.
    count: u64,
}

impl<'g, T, P: Platform> Cursor<'g, T, P> {
    /// The place behind the last element of `node`, which has its count.
    #[inline]
    #[track_caller]
    pub(super) fn behind(node: Node<'g, T, P>) -> Self {
        Self {
            node,
            passed: node.len(),
            count: node.count(),
        }
    }

    /// The start of a list whose first node is `node`.
    pub(super) fn origin(node: Node<'g, T, P>) -> Self {
        Self {
            node,
            passed: 0,
            count: 0,
        }
    }

    /// # Safety
    /// `mark` came from [`mark`](Self::mark), and its node stays allocated for `'g`, as do those
    /// behind it.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn of_mark(mark: *mut Mark) -> Self {
        // SAFETY: the caller's condition is the callee's.
        let (node, passed) = unsafe { Node::of_mark(mark) };
        Self {
            node,
            passed,
            count: node.count() - (node.len() - passed) as u64,
        }
    }

    /// The place as one word.
    #[inline(always)]
    pub(super) fn mark(self) -> *mut Mark {
        self.node.mark(self.passed)
    }

    #[inline(always)]
    pub(super) fn node(self) -> Node<'g, T, P> {
        self.node
    }

    #[inline(always)]
    pub(super) fn count(self) -> u64 {
        self.count
    }

    /// The place `max` elements on, or the end of the list if that comes first: `GetNthNode`. Its
    /// node gets its count, so that the head may point there.
    #[inline(always)]
    #[track_caller]
    pub(super) fn advance(self, max: usize) -> Self {
        let mut to = self;
        let mut left = max;
        loop {
            let stride = left.min(to.node.len() - to.passed);
            to.passed += stride;
            to.count += stride as u64;
            left -= stride;
            if left == 0 {
                break;
            }
            // Linearization point of pops that reach the end of the list: the load of null.
            let Some(next) = to.node.next() else { break };
            (to.node, to.passed) = (next, 0);
        }
        if to.node != self.node {
            to.node
                .set_count(to.count + (to.node.len() - to.passed) as u64);
        }
        to
    }

    /// Drops every element from here to the end of the list, even if some destructors panic.
    ///
    /// # Safety
    /// All those cells are full, and no thread uses them again.
    pub(super) unsafe fn drop_elements(self) {
        if std::mem::needs_drop::<T>() {
            let mut cells = self.blocks(self.advance(usize::MAX)).flatten();
            drop_despite_panics(|| {
                for cell in cells.by_ref() {
                    // SAFETY: each cell is full, and the iterator gives it once.
                    unsafe { cell.clear() }
                }
            });
        }
    }

    /// The cells from here to `end`, a node at a time.
    #[inline]
    fn blocks(mut self, end: Self) -> impl Iterator<Item = &'g [Cell<T, P>]>
    where
        T: 'g,
    {
        iter::from_fn(move || {
            if self.count == end.count {
                return None;
            }
            if self.passed == self.node.len() {
                (self.node, self.passed) = (self.node.next().expect("`end` lies ahead"), 0);
            }
            let rest = &self.node.cells()[self.passed..];
            let block = &rest[..rest.len().min((end.count - self.count) as usize)];
            self.passed += block.len();
            self.count += block.len() as u64;
            Some(block)
        })
    }
}

/// Its place alone. The count of a place depends on the order in which the nodes were linked.
impl<T, P: Platform> Live for Cursor<'_, T, P> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.mark().addr()
    }
}

impl<T, P: Platform> Clone for Cursor<'_, T, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, P: Platform> Copy for Cursor<'_, T, P> {}

/// Elements that have left the queue, and that one thread is still to move out of their cells.
pub(super) struct Claim<'g, T, P: Platform> {
    from: Cursor<'g, T, P>,
    to: Cursor<'g, T, P>,
}

impl<'g, T: 'g, P: Platform> Claim<'g, T, P> {
    /// # Safety
    /// The head went from `from` to `to` on behalf of the caller, who makes one claim of that.
    #[inline(always)]
    pub(super) unsafe fn new(from: Cursor<'g, T, P>, to: Cursor<'g, T, P>) -> Self {
        Self { from, to }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        (self.to.count - self.from.count) as usize
    }

    /// The element of a claim of one.
    #[inline(always)]
    pub(super) fn into_single(self) -> Option<T> {
        // SAFETY: the cell before `to` is part of the claim, which is consumed.
        (self.len() == 1).then(|| unsafe { self.to.node.cells()[self.to.passed - 1].take() })
    }

    #[inline]
    pub(super) fn into_vec(self) -> Vec<T> {
        let mut values = Vec::with_capacity(self.len());
        for block in self.from.blocks(self.to) {
            // SAFETY: each cell is part of the claim, which is consumed, and comes up once.
            values.extend(block.iter().map(|cell| unsafe { cell.take() }));
        }
        values
    }

    #[inline]
    pub(super) fn into_values(self) -> impl Iterator<Item = T> {
        let cells = self.from.blocks(self.to).flatten();
        // SAFETY: each cell is part of the claim, which is consumed, and comes up once.
        cells.map(|cell| unsafe { cell.take() })
    }
}
