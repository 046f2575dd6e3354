//! Giving back the nodes that the head has passed.
//!
//! To retire every node by itself would cost more than the pop. So passed nodes stay linked from
//! the list's `oldest`, and the pop that takes the head over a milestone retires them as one run.

use super::cursor::Cursor;
use super::node::Node;
use crate::platform::Platform;

/// The most bytes of passed nodes that are retired together, not counting the vacant cells at the end
/// of each batch.
const RUN_BYTES: u64 = 64 << 10;
/// The same while the queue is short, so that it stays small.
const SHORT_RUN_BYTES: u64 = 6 << 10;

/// A count at which the passed nodes may be retired.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Milestone {
    /// It counts only if the queue has no more than so many elements.
    Minor(u64),
    Major,
}

impl Milestone {
    /// The one that the head passed on its way from `from` to `to`, if any.
    #[inline(always)]
    pub(super) fn between<T, P: Platform>(
        from: Cursor<'_, T, P>,
        to: Cursor<'_, T, P>,
    ) -> Option<Self> {
        // The head has passed a multiple of the highest bit in which the two counts differ.
        let spacing = 1_u64 << (from.count() ^ to.count()).checked_ilog2()?;
        let bytes = spacing.saturating_mul(2 * to.node().bytes_for_each() as u64);
        if bytes > RUN_BYTES || from.count() < P::THRESHOLDS.early_milestones {
            Some(Self::Major)
        } else {
            (bytes > SHORT_RUN_BYTES).then_some(Self::Minor(spacing))
        }
    }
}

/// Consecutive nodes without elements, which it frees when dropped.
pub(super) struct Run<T, P: Platform> {
    first: Node<'static, T, P>,
    /// The node behind the last. It is only compared, since it may be freed first.
    end: Option<Node<'static, T, P>>,
}

impl<T, P: Platform> Run<T, P> {
    /// The nodes from `first` up to `end`, which is not one of them.
    ///
    /// # Safety
    /// A thread that pins from now on cannot reach them, no other run has any of them, and the
    /// result is retired, not dropped.
    pub(super) unsafe fn new(first: Node<'_, T, P>, end: Node<'_, T, P>) -> Self {
        Self {
            // SAFETY: only this run frees the node.
            first: unsafe { first.unbind() },
            // SAFETY: it is never followed.
            end: Some(unsafe { end.unbind() }),
        }
    }

    /// Drops the elements behind `front`, and frees every node from `first` on, even if a
    /// destructor panics.
    ///
    /// # Safety
    /// No thread uses the list again, and its cells are full from `front` on.
    #[cold]
    pub(super) unsafe fn destroy_list(first: Node<'_, T, P>, front: Cursor<'_, T, P>) {
        let _nodes = Self {
            // SAFETY: only this run frees the node.
            first: unsafe { first.unbind() },
            end: None,
        };
        // SAFETY: the caller's condition is the callee's.
        unsafe { front.drop_elements() }
    }
}

impl<T, P: Platform> Drop for Run<T, P> {
    fn drop(&mut self) {
        let mut next = Some(self.first);
        while let Some(node) = next.filter(|_| next != self.end) {
            // SAFETY: a run is dropped by the reclaimer, or by the sole owner of its list.
            next = unsafe { node.free() };
        }
    }
}
