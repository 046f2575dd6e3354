//! Adjacent elements of one block: what the paper calls an array, without the copying.

use std::ops::Range;

use super::store::Holder;
use crate::conc::{Leaf, View};
use crate::platform::arc::Mirror;

/// Some slots of a block, numbered by *position* from 0 in the order of the queue.
///
/// An element is either *owned*, when one queue has it and may move it out, or *shared*, when it
/// stays in its cell until the block goes. It can only go from owned to shared, and only at the
/// ends of the owned ones, so these are always a range.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    /// The lowest slot.
    first: u16,
    len: u16,
    reversed: bool,
    owned_from: u16,
    owned_len: u16,
}

impl Span {
    /// Owned elements in `slots`, which end at `SegmentLen::MAX` at most.
    #[inline]
    pub(super) fn owned(slots: Range<usize>) -> Self {
        Self {
            first: slots.start as u16,
            len: slots.len() as u16,
            reversed: false,
            owned_from: 0,
            owned_len: slots.len() as u16,
        }
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.len.into()
    }

    /// The slot of a position below the length.
    #[inline(always)]
    pub(super) fn slot(self, position: usize) -> usize {
        let offset = match self.reversed {
            false => position,
            true => self.len() - 1 - position,
        };
        usize::from(self.first) + offset
    }

    /// The position that `slot` has, in a span that is not reversed.
    #[inline]
    pub(super) fn position(self, slot: usize) -> usize {
        slot - usize::from(self.first)
    }

    #[inline(always)]
    pub(super) fn owns(self, position: usize) -> bool {
        position.wrapping_sub(self.owned_from.into()) < self.owned_len.into()
    }

    #[inline]
    pub(super) fn owned_positions(self) -> Range<usize> {
        self.owned_from.into()..(self.owned_from + self.owned_len).into()
    }

    #[inline]
    fn owning(self, positions: Range<usize>) -> Self {
        Self {
            owned_from: positions.start as u16,
            owned_len: positions.len() as u16,
            ..self
        }
    }

    /// The same span with its first `count` elements shared.
    #[inline]
    pub(super) fn sharing(self, count: usize) -> Self {
        let owned = self.owned_positions();
        self.owning(owned.start.max(count)..owned.end)
    }

    #[inline]
    pub(super) fn slice(self, positions: Range<usize>) -> Self {
        let skipped = match self.reversed {
            false => positions.start,
            true => self.len() - positions.end,
        };
        let slice = Self {
            first: self.first + skipped as u16,
            len: positions.len() as u16,
            ..self
        };
        let within = |at: usize| at.clamp(positions.start, positions.end) - positions.start;
        let owned = self.owned_positions();
        slice.owning(within(owned.start)..within(owned.end))
    }

    /// The span as a tree shows it, where a mark means that all of it is shared.
    #[inline]
    pub(super) fn seen(mut self, view: View) -> Self {
        if view.marked {
            self = self.sharing(self.len());
        }
        if view.reversed {
            let owned = self.owned_positions();
            self.reversed = !self.reversed;
            self = self.owning(self.len() - owned.end..self.len() - owned.start);
        }
        self
    }

    /// The span followed by owned elements in `slots`, if that is a span.
    #[inline]
    pub(super) fn followed_by(self, slots: Range<usize>) -> Option<Self> {
        let shared = self.len() - usize::from(self.owned_len);
        let fits = !self.reversed
            && self.slot(self.len()) == slots.start
            && (self.owned_len == 0 || self.owned_positions().end == self.len());
        fits.then(|| Self::owned(self.first.into()..slots.end).sharing(shared))
    }
}

/// A span of filled slots, with its block. It is not empty.
///
/// It keeps the block allocated, but has no claim on owned elements: any number of retired
/// structures and late helpers may have a run of them, and none touches them.
pub(super) struct Run<T> {
    pub(super) store: Holder<T>,
    pub(super) span: Span,
}

impl<T> Run<T> {
    /// `None` if the span is empty.
    #[inline]
    pub(super) fn of(store: &Holder<T>, span: Span) -> Option<Self> {
        (span.len() > 0).then(|| Self {
            store: store.clone(),
            span,
        })
    }

    #[inline]
    pub(super) fn slice(&self, positions: Range<usize>) -> Option<Self> {
        Self::of(&self.store, self.span.slice(positions))
    }

    #[inline]
    pub(super) fn seen(self, view: View) -> Self {
        Self {
            span: self.span.seen(view),
            ..self
        }
    }
}

impl<T> Leaf for Run<T> {
    fn size(&self) -> usize {
        self.span.len()
    }

    fn mirror(&self) -> Mirror {
        self.store.mirror()
    }
}

impl<T> Clone for Run<T> {
    fn clone(&self) -> Self {
        Self {
            store: self.store.clone(),
            span: self.span,
        }
    }
}
