//! One node of the unrolled list: its slots, its hints, and the cells that the slots refer to.
//!
//! Slots are accessed with `SeqCst`, since their changes are the linearization points, and the
//! load that finds a null one is that of an empty pop. It includes the release by which a push
//! publishes its cell, and the acquire by which a pop receives it.
//!
//! A hint is stored with `Release` and loaded with `Acquire`: whoever skips slots on its word must
//! come after the changes to those slots. A late store may lower a hint, which costs only a scan.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::platform::{
    Apart, Atomic, Known, Lifespan, Link, Live, Owned, Platform, Reclaimer, Recycle, Size,
    SlottedCells,
};
use crate::segment_len::{Pace, SegmentLen};

/// The contents of a slot: a flag, or the number of the cell that holds its element.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Slot(u16);

impl Slot {
    /// No element yet.
    const NULL: Self = Self(0);
    /// The element has been popped.
    const DELETED: Self = Self(1);
    /// The node ends here, early.
    const CLOSED: Self = Self(2);
    const FIRST_CELL: u16 = 3;

    #[inline(always)]
    fn of_cell(cell: usize) -> Self {
        Self(cell as u16 + Self::FIRST_CELL)
    }

    #[inline(always)]
    fn cell(self) -> Option<usize> {
        self.0.checked_sub(Self::FIRST_CELL).map(usize::from)
    }
}

/// What a pop finds at the front of a node.
pub(super) enum Front<T> {
    /// It deleted this element.
    Taken(T),
    /// The first slot that is not deleted is null.
    Empty,
    /// Only the last slot is left. Its element goes to whoever swings the head to this node.
    Last(LastSlot),
    /// Nothing is left, and nothing will come.
    Spent,
}

/// The cell that a node's last slot refers to.
pub(super) struct LastSlot(usize);

/// What the pushers of a node write to.
struct Back<P: Platform> {
    /// How many cells have been claimed. It runs past their number.
    claimed: Atomic<usize, P>,
    /// No slot below it is null (Lemma 7).
    add_hint: Atomic<usize, P>,
}

impl<P: Platform> Back<P> {
    fn after(pushes: usize) -> Self {
        Self {
            claimed: Atomic::new(pushes),
            add_hint: Atomic::new(pushes),
        }
    }
}

pub(super) struct Node<T, P: Platform> {
    pub(super) next: Link<Self, P>,
    /// How many elements were pushed into earlier nodes, wrapping.
    position: usize,
    array: SlottedCells<T, P>,
    back: Apart<Back<P>>,
    /// Every slot below it is deleted (Lemma 3).
    delete_hint: Apart<Atomic<usize, P>>,
}

// SAFETY: it is the one type that its queue reuses.
unsafe impl<T, P: Platform> Recycle<P> for Node<T, P> {
    const SHELVES: Range<usize> = 0..2;
}

impl<T, P: Platform> Node<T, P> {
    /// The first dummy. With no slots, it is both full and spent.
    ///
    /// # Safety
    /// `first` is a node that is not retired while the dummy is in the list.
    pub(super) unsafe fn dummy_before(first: *mut Self) -> Owned<Self, P> {
        // SAFETY: the caller's condition is the callee's.
        Owned::new(Self::new(0, unsafe { Link::from_raw(first) }))
    }

    /// A node to follow this one, with `value` in its first slot. First makes sure that no push can
    /// succeed in this one any more.
    pub(super) fn successor(
        &self,
        len: SegmentLen,
        value: T,
        reclaimer: &Reclaimer<P>,
    ) -> Owned<Self, P> {
        let position = self
            .position
            .wrapping_add(Known::<P>::result_of(|| self.close()));
        let mut node = Self::empty(len, Lifespan::Passing, reclaimer);
        node.position = position;
        *node.array.slot_mut(0) = Atomic::new(Slot::of_cell(0).0);
        *node.back = Back::after(1);
        // SAFETY: the node is private, and its cells are vacant.
        unsafe { node.array.cell(0).write(value) };
        node
    }

    /// Takes the value back out of a [`successor`](Self::successor).
    ///
    /// # Safety
    /// The node was never linked.
    pub(super) unsafe fn abandon(node: Owned<Self, P>, reclaimer: &Reclaimer<P>) -> T {
        // SAFETY: `successor` filled this cell, and no other thread has seen the node.
        let value = unsafe { node.array.cell(0).take() };
        reclaimer.take_back(node);
        value
    }

    #[inline]
    pub(super) fn empty(
        len: SegmentLen,
        lifespan: Lifespan,
        home: &Reclaimer<P>,
    ) -> Owned<Self, P> {
        let reset = |node: &mut Self| {
            node.next = Link::null();
            node.array.clear_slots();
            *node.back = Back::after(0);
            *node.delete_hint = Atomic::new(0);
        };
        let make = || Self::new(len.get(), Link::null());
        home.reuse_or_make(Size(len.get()), lifespan, reset, make)
    }

    #[inline]
    fn new(len: usize, next: Link<Self, P>) -> Self {
        Self {
            next,
            position: 0,
            array: SlottedCells::new(len),
            back: Apart::new(Back::after(0)),
            delete_hint: Apart::new(Atomic::new(0)),
        }
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.array.len()
    }

    /// About how many elements it has now. Relaxed: it decides only the next node's length.
    pub(super) fn backlog(&self) -> usize {
        let pushed = self.back.add_hint.load(Relaxed);
        pushed.saturating_sub(self.delete_hint.load(Relaxed))
    }

    /// Puts `value` in the first null slot (lines 10-18), or gives it back if the node has no cell
    /// left or is closed.
    #[inline(always)]
    pub(super) fn push(&self, value: T, pace: &Pace<P>) -> Result<(), T> {
        // Relaxed: the counter hands out distinct numbers, and publishes nothing.
        let claimed = self.back.claimed.fetch_add(1, Relaxed);
        if claimed >= self.capacity() {
            return Err(value);
        }
        let cell = self.array.cell(claimed);
        // SAFETY: no other thread drew this number, and no slot refers to the cell yet.
        unsafe { cell.write(value) };

        // The optimistic push: trust the hint, and scan only if it was wrong.
        let hint = self.back.add_hint.load(Acquire);
        if self.publish(hint, claimed) || self.publish_after_scan(hint, claimed, pace) {
            return Ok(());
        }
        P::mark("unrolled: a late push takes its value back");
        // SAFETY: this thread filled the cell, and no slot refers to it.
        Err(unsafe { cell.take() })
    }

    #[inline(always)]
    fn publish(&self, index: usize, cell: usize) -> bool {
        // Linearization point of a push into a free slot (line 16).
        let published = self.replace(index, Slot::NULL, Slot::of_cell(cell));
        if published {
            self.back.add_hint.store(index + 1, Release);
        }
        published
    }

    #[cold]
    fn publish_after_scan(&self, mut index: usize, cell: usize, pace: &Pace<P>) -> bool {
        P::mark("unrolled: the add hint is stale");
        pace.note_meeting();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[index]);
            self.yield_to_pushes();
            index = index.max(self.back.add_hint.load(Acquire));
            let (first_null, Some(Slot::NULL)) = self.end(index) else {
                return false;
            };
            if self.publish(first_null, cell) {
                return true;
            }
            index = first_null;
        }
    }

    /// Ends the node at its first null slot, if it has one: a push that holds a cell may be stalled
    /// for ever. Gives the number of elements that the node has had.
    fn close(&self) -> usize {
        let mut index = self.back.add_hint.load(Acquire);
        loop {
            match self.end(index) {
                (end, Some(Slot::NULL)) if !self.replace(end, Slot::NULL, Slot::CLOSED) => {
                    index = end
                }
                (end, Some(Slot::NULL)) => {
                    P::mark("unrolled: a node is closed early");
                    return end;
                }
                (end, _) => return end,
            }
        }
    }

    /// Deletes the first element, unless it is in the last slot (lines 45-60).
    #[inline(always)]
    pub(super) fn pop(&self) -> Front<T> {
        let mut may_pause = P::pauses();
        let mut index = self.delete_hint.load(Acquire);
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[index, may_pause.word()]);
            let Some(slot) = self.slot(index) else {
                return Front::Spent;
            };
            match slot.cell() {
                Some(cell) if index + 1 == self.capacity() => return Front::Last(LastSlot(cell)),
                // Linearization point of a pop from any slot but the last (line 57).
                Some(cell) if self.replace(index, slot, Slot::DELETED) => {
                    self.delete_hint.store(index + 1, Release);
                    // SAFETY: the slot published this cell, and only one thread deletes a slot.
                    return Front::Taken(unsafe { self.array.cell(cell).take() });
                }
                Some(_) => {
                    P::mark("unrolled: a pop loses a slot");
                    P::step_aside(
                        || self.delete_hint.load(Relaxed) as u64,
                        self.capacity() as u64 - 1,
                    );
                    index = self.delete_hint.load(Acquire).max(index + 1);
                }
                None if slot == Slot::NULL
                    && std::mem::take(&mut may_pause)
                    && self.is_streaming(index) =>
                {
                    P::mark("unrolled: a pop pauses behind a stream of pushes");
                    self.yield_to_pushes();
                }
                // Linearization point of an empty pop: the load of the null slot (line 48).
                None if slot == Slot::NULL => return Front::Empty,
                None if slot == Slot::CLOSED => return Front::Spent,
                None => {
                    P::mark("unrolled: the delete hint is stale");
                    index += 1;
                }
            }
        }
    }

    #[inline]
    fn yield_to_pushes(&self) {
        P::step_aside(
            || self.back.claimed.load(Relaxed) as u64,
            self.capacity() as u64,
        );
    }

    /// Whether several pushes have begun since slot `index` was null. A pop that stayed at their heels
    /// would take the cache line from them at every element.
    #[inline]
    fn is_streaming(&self, index: usize) -> bool {
        // Relaxed: it decides only whether to pause.
        self.back.claimed.load(Relaxed) > index + 1
    }

    /// Takes the element of the last slot (line 63).
    ///
    /// # Safety
    /// `last` is of this node, and the caller swung the head to this node.
    pub(super) unsafe fn take_last(&self, last: LastSlot) -> T {
        // Release: pairs with the load in `slot`. A pop that sees the flag comes after the swing, and
        // so does not repeat it.
        let slot = self
            .array
            .slot(self.capacity() - 1)
            .expect("`last` is of a slot");
        slot.store(Slot::DELETED.0, Release);
        // SAFETY: the slot published this cell, and only one thread swings the head to a node.
        unsafe { self.array.cell(last.0).take() }
    }

    /// How many elements the queue has been given, up to this node's last one. It wraps.
    pub(super) fn pushed(&self) -> usize {
        self.position
            .wrapping_add(self.end(self.back.add_hint.load(Acquire)).0)
    }

    /// How many elements the queue has given out, if this node follows the dummy. It wraps.
    pub(super) fn popped(&self) -> usize {
        let hint = self.delete_hint.load(Acquire);
        let deleted = (hint..)
            .take_while(|&index| self.slot(index) == Some(Slot::DELETED))
            .count();
        self.position.wrapping_add(hint + deleted)
    }

    /// Drops the elements from slot `*next` on. If one panics, `*next` is already past it.
    ///
    /// # Safety
    /// The node is not the dummy, and no slot from `*next` on has been through this before.
    pub(super) unsafe fn drop_elements(&mut self, next: &mut usize) {
        while *next < self.capacity() {
            let slot = Slot(self.array.slot_mut(*next).load_exclusive());
            *next += 1;
            if let Some(cell) = slot.cell() {
                // SAFETY: a slot that is not deleted refers to a full cell, and only it does.
                unsafe { self.array.cell(cell).clear() }
            }
        }
    }

    /// The first slot from `index` on that is null or closed (lines 11-13), or else the capacity.
    fn end(&self, mut index: usize) -> (usize, Option<Slot>) {
        loop {
            match self.slot(index) {
                end @ (None | Some(Slot::NULL | Slot::CLOSED)) => return (index, end),
                Some(_) => index += 1,
            }
        }
    }

    #[inline(always)]
    #[track_caller]
    fn slot(&self, index: usize) -> Option<Slot> {
        Some(Slot(self.array.slot(index)?.load(SeqCst)))
    }

    #[inline(always)]
    #[track_caller]
    fn replace(&self, index: usize, old: Slot, new: Slot) -> bool {
        match self.array.slot(index) {
            Some(slot) => slot.compare_exchange(old.0, new.0, SeqCst, SeqCst).is_ok(),
            None => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::platform::Native;
    use crate::segment_len::Growth;

    #[test]
    fn a_node_that_two_pushes_are_stalled_in_ends_where_it_is_closed() {
        let (len, home) = (SegmentLen::new(3), &Reclaimer::default());
        let pace = &Pace::new(Growth::fixed(len));
        let node = Node::<u8, Native>::empty(len, Lifespan::Passing, home);
        assert_eq!(node.push(1, pace), Ok(()));
        node.back.claimed.fetch_add(2, Relaxed);
        assert_eq!(node.push(2, pace), Err(2));
        assert_eq!(node.successor(len, 2, home).pushed(), 2);
        assert!(matches!(node.pop(), Front::Taken(1)));
        assert!(matches!(node.pop(), Front::Spent));
    }
}
