//! The array of the single-shot queue: slots, and the cells that the slots refer to.
//!
//! Slots are filled from the left and never change afterwards, so any number of segments and
//! snapshots can look at parts of one block. They are accessed with `SeqCst`, since their changes
//! are linearization points. That includes the release by which the exchange in `replace` publishes
//! a cell, and the acquire by which the loads in `slot` and `find_last`, and a failed exchange,
//! receive it.

use std::any::Any;
use std::mem::needs_drop;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::shelves;
use super::store::{Holder, Store};
use crate::platform::arc::Mirror;
use crate::platform::{
    Apart, Atomic, Hint, Known, Lifespan, Owned, Platform, Reclaimer, Recycle, Ref, Shared, Size,
    SlottedCells,
};
use crate::segment_len::Pace;
use crate::unwind::drop_despite_panics;

/// Counts the segments that have pushed into one block, one after the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Generation(u16);

impl Generation {
    pub(super) const FIRST: Self = Self(1);

    /// `None` when a slot could not hold it.
    #[inline]
    pub(super) fn next(self) -> Option<Self> {
        Some(Self(self.0 + 1)).filter(|next| next.0 < Slot::FILLED)
    }
}

/// The number of a cell, or else the last generation that was frozen here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot(u16);

impl Slot {
    /// Frozen for no generation.
    const EMPTY: Self = Self(0);
    /// The bit that tells a cell from a generation.
    const FILLED: u16 = 1 << 15;

    #[inline(always)]
    fn filled(cell: usize) -> Self {
        Self(cell as u16 | Self::FILLED)
    }

    #[inline(always)]
    pub(super) fn cell(self) -> Option<usize> {
        self.0.checked_sub(Self::FILLED).map(usize::from)
    }

    /// Whether `generation` sees the paper's EMPTY here, and not an element or FROZEN.
    #[inline(always)]
    pub(super) fn is_empty_for(self, generation: Generation) -> bool {
        self.0 < generation.0
    }
}

/// What has become of the element in a filled slot.
#[derive(Clone, Copy)]
enum Fate {
    /// It is in its cell, unless a segment that has not expired has given it to a pop.
    Kept,
    /// It stays in its cell, although its segment's span owns it: a peek has shared it.
    Peeked,
    /// Its cell is vacant, or the pop that has won it is moving it out.
    Gone,
}

/// What the pushers of a block write to.
struct Back<P: Platform> {
    /// How many cells have been claimed. It runs past their number.
    claimed: Atomic<usize, P>,
    /// Every slot below it is filled. A late store may lower it, which costs only a scan. The
    /// `Release` store in `push` pairs with the `Acquire` loads in `put` and `find_last`: a thread
    /// that skips slots must come after their filling.
    last: Atomic<usize, P>,
}

impl<P: Platform> Back<P> {
    fn after(pushes: usize) -> Self {
        Self {
            claimed: Atomic::new(pushes),
            last: Atomic::new(pushes),
        }
    }
}

/// Its last holder drops the elements that nobody took out, which are the shared ones.
pub(super) struct Block<T, P: Platform> {
    /// The runs and segments that keep its elements. Together they have one reference to its memory.
    holders: Atomic<usize, P>,
    array: SlottedCells<T, P>,
    /// Each slot's [`Fate`]; empty if `T` needs no drop. Relaxed: it is stored by a holder, or under
    /// a guard before the segment expires, and is read after that.
    fates: Box<[Hint<u8, P>]>,
    /// Whether it may have the original of an element that has left the queue.
    has_originals: Hint<bool, P>,
    back: Apart<Back<P>>,
}

// SAFETY: each of a queue's types has its own shelves.
unsafe impl<T, P: Platform> Recycle<P> for Block<T, P> {
    const SHELVES: Range<usize> = shelves::BLOCKS;
}

// SAFETY: an element is moved to one thread, which needs `Send`, or shown to many: `Sync`.
unsafe impl<T: Send + Sync, P: Platform> Sync for Block<T, P> {}

impl<T: Send + Sync + 'static, P: Platform> Block<T, P> {
    /// A full block of `values`, of which there are at most `SegmentLen::MAX`.
    pub(super) fn of(values: impl ExactSizeIterator<Item = T>) -> Holder<T> {
        Self::fill(Owned::new(Self::empty(values.len())), values)
    }

    /// A block with no element yet, which no queue reuses.
    #[inline]
    pub(super) fn vacant(capacity: usize) -> Holder<T> {
        Self::fill(Owned::new(Self::empty(capacity)), std::iter::empty())
    }

    /// A block with `first` in it, which `home` may reuse.
    pub(super) fn starting_with(first: T, capacity: usize, home: &Reclaimer<P>) -> Holder<T> {
        let reset = |block: &mut Self| {
            block.holders = Atomic::bookkeeping(1);
            block.array.clear_slots();
            block.fates.fill_with(|| Hint::new(Fate::Kept as u8));
            block.has_originals = Hint::new(false);
        };
        let block = home.reuse_or_make(Size(capacity), Lifespan::Passing, reset, || {
            Self::empty(capacity)
        });
        Self::fill(block, std::iter::once(first))
    }

    fn empty(capacity: usize) -> Self {
        let fates = if needs_drop::<T>() { capacity } else { 0 };
        Self {
            holders: Atomic::bookkeeping(1),
            array: SlottedCells::new(capacity),
            fates: (0..fates).map(|_| Hint::new(Fate::Kept as u8)).collect(),
            has_originals: Hint::new(false),
            back: Apart::new(Back::after(0)),
        }
    }

    fn fill(mut block: Owned<Self, P>, values: impl Iterator<Item = T>) -> Holder<T> {
        let mut len = 0;
        for value in values {
            // SAFETY: the cells are private, and vacant from `len` on.
            unsafe { block.array.cell(len).write(value) };
            *block.array.slot_mut(len) = Atomic::new(Slot::filled(len).0);
            len += 1;
        }
        *block.back = Back::after(len);
        // SAFETY: a new block counts one holder.
        unsafe { Holder::adopt(block.into_raw()) }
    }
}

impl<T, P: Platform> Block<T, P> {
    pub(super) fn capacity(&self) -> usize {
        self.array.len()
    }

    /// The paper's `enq` (Figure 3). Gives `value` back if the block has no cell left, or is frozen
    /// for `generation`.
    ///
    /// A push that is late by a generation may get past the slot where its own was frozen, once a
    /// later one has filled it. That is right: a block goes on only at the back of the same queue.
    #[inline(always)]
    pub(super) fn push(&self, generation: Generation, value: T, pace: &Pace<P>) -> Result<(), T> {
        // Relaxed: the counter hands out distinct numbers, and publishes nothing.
        let claimed = self.back.claimed.fetch_add(1, Relaxed);
        if claimed >= self.capacity() {
            return Err(value);
        }
        // SAFETY: no other thread drew this number, and no slot refers to the cell yet.
        unsafe { self.array.cell(claimed).write(value) };
        // Linearization point of a push: the exchange that succeeds in `put` (line 3).
        if let Ok(index) = self.put(generation, Slot::filled(claimed), Some(pace)) {
            self.back.last.store(index + 1, Release);
            return Ok(());
        }
        P::mark("snap: a push meets the frozen mark");
        // SAFETY: this thread filled the cell, and no slot refers to it.
        Err(unsafe { self.take(claimed) })
    }

    /// The paper's `freezeLast` (Figure 5). Gives the first slot that is not filled, which stays
    /// the same until a later generation pushes.
    pub(super) fn freeze(&self, generation: Generation) -> usize {
        Known::<P>::result_of(|| {
            let (Ok(end) | Err(end)) = self.put(generation, Slot(generation.0), None);
            end
        })
    }

    /// Puts `new` in the first slot that is not filled, unless that is frozen for `generation` or
    /// past the end. Gives the slot either way. A push gives its queue's `pace`.
    #[inline(always)]
    fn put(
        &self,
        generation: Generation,
        new: Slot,
        pace: Option<&Pace<P>>,
    ) -> Result<usize, usize> {
        let index = self.back.last.load(Acquire);
        match self.replace(index, Slot::EMPTY, new) {
            Ok(()) => Ok(index),
            Err(found) => self.put_after_miss(generation, new, pace, index, found),
        }
    }

    #[cold]
    fn put_after_miss(
        &self,
        generation: Generation,
        new: Slot,
        pace: Option<&Pace<P>>,
        mut index: usize,
        mut found: Option<Slot>,
    ) -> Result<usize, usize> {
        loop {
            match found {
                Some(slot) if slot.is_empty_for(generation) => {
                    match self.replace(index, slot, new) {
                        Ok(()) => return Ok(index),
                        Err(now) => found = now,
                    }
                }
                Some(slot) if slot.cell().is_some() => {
                    P::mark("snap: a slot is lost to a push");
                    // A freeze does not pause: other calls wait for it, or do it again.
                    if let Some(pace) = pace {
                        pace.note_meeting();
                        self.yield_to_pushes();
                    }
                    (index, found) = self.find_last(index + 1);
                }
                _ => return Err(index),
            }
        }
    }

    /// Whether several pushes have begun since slot `index` was empty. Relaxed: it decides only on a pause.
    #[inline]
    pub(super) fn is_streaming(&self, index: usize) -> bool {
        self.back.claimed.load(Relaxed) > index + 1
    }

    #[inline]
    pub(super) fn yield_to_pushes(&self) {
        P::step_aside(
            || self.back.claimed.load(Relaxed) as u64,
            self.capacity() as u64,
        );
    }

    /// The first slot from `index` on that is not filled (Figure 3), or else the capacity.
    pub(super) fn find_last(&self, index: usize) -> (usize, Option<Slot>) {
        let mut index = index.max(self.back.last.load(Acquire));
        loop {
            match self.array.slot(index).map(|slot| Slot(slot.load(SeqCst))) {
                Some(slot) if slot.cell().is_some() => index += 1,
                found => return (index, found),
            }
        }
    }

    /// On failure, gives what the slot holds, if there is one.
    #[inline(always)]
    #[track_caller]
    fn replace(&self, index: usize, old: Slot, new: Slot) -> Result<(), Option<Slot>> {
        let slot = self.array.slot(index).ok_or(None)?;
        match slot.compare_exchange(old.0, new.0, SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            Err(found) => Err(Some(Slot(found))),
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn slot(&self, index: usize) -> Slot {
        let slot = self.array.slot(index).expect("a span lies in its block");
        Slot(slot.load(SeqCst))
    }

    /// Moves the value out of a cell.
    ///
    /// # Safety
    /// The cell is full, and its value is not shared and is the caller's.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn take(&self, cell: usize) -> T {
        // SAFETY: the caller has the full cell to itself.
        unsafe { self.array.cell(cell).take() }
    }

    /// Borrows the element in a filled slot.
    ///
    /// # Safety
    /// The element is shared. Unless it needs no drop, the block has a holder while the borrow lasts.
    #[inline]
    pub(super) unsafe fn shared(&self, slot: usize) -> &T {
        // SAFETY: the slot published the cell, and a shared value stays until the last holder goes.
        unsafe { self.array.cell(self.cell_of(slot)).get() }
    }

    #[inline]
    fn set_fate(&self, slot: usize, fate: Fate) {
        if needs_drop::<T>() {
            self.fates[slot].set(fate as u8);
        }
    }

    pub(super) fn note_peeked(&self, slot: usize) {
        self.set_fate(slot, Fate::Peeked);
    }

    /// Notes that the element has left its queue, and with it its cell unless a peek shared it.
    #[inline]
    pub(super) fn note_popped(&self, slot: usize) {
        if needs_drop::<T>() && self.fates[slot].get() != Fate::Peeked as u8 {
            self.set_fate(slot, Fate::Gone);
        }
    }

    pub(super) fn note_original_left(&self) {
        if needs_drop::<T>() && !self.has_originals() {
            self.has_originals.set(true);
        }
    }

    #[inline(always)]
    pub(super) fn has_originals(&self) -> bool {
        self.has_originals.get()
    }

    /// Only a hint.
    pub(super) fn has_one_holder(&self) -> bool {
        self.holders.load(Relaxed) == 1
    }

    /// Counts a holder out. The last drops the shared elements, and is given the holders' reference.
    ///
    /// # Safety
    /// `this` is the pointer of the block's `Owned`, and the caller is a holder.
    #[inline]
    pub(super) unsafe fn remove_holder(this: NonNull<Self>) -> Option<Ref<Self, P>> {
        // SAFETY: the holders' reference keeps the block, and passes to the last of them.
        let block: Ref<Self, P> = unsafe {
            let this = Shared::at(this);
            // AcqRel: pairs with itself, so every use of an element comes before its drop.
            Known::<P>::result_of(|| this.holders.fetch_sub(1, AcqRel) == 1)
                .then(|| Ref::adopt(this))?
        };
        if needs_drop::<T>() {
            block.drop_shared();
        }
        Some(block)
    }

    /// With no holder left, no slot can be filled, and each of its segments has noted what was popped.
    /// A late push may still be filling a cell, but no slot will refer to that.
    fn drop_shared(&self) {
        let mut kept = (0..self.capacity())
            .filter(|&slot| self.fates[slot].get() != Fate::Gone as u8)
            .map_while(|slot| self.slot(slot).cell());
        drop_despite_panics(|| {
            for cell in &mut kept {
                // SAFETY: the slot published the cell, nobody took its value, and nobody reads it now.
                unsafe { self.array.cell(cell).clear() }
            }
        });
    }

    #[inline]
    fn cell_of(&self, slot: usize) -> usize {
        self.slot(slot).cell().expect("a run has only filled slots")
    }
}

impl<T: Send + Sync + 'static, P: Platform> Store<T> for Block<T, P> {
    unsafe fn get(&self, slot: usize) -> &T {
        // SAFETY: the caller's condition is the callee's.
        unsafe { self.shared(slot) }
    }

    unsafe fn clear(&self, slot: usize) {
        self.set_fate(slot, Fate::Gone);
        // SAFETY: the slot published the cell, and the caller has it to itself.
        unsafe { self.array.cell(self.cell_of(slot)).clear() }
    }

    fn add_holder(&self) {
        // Relaxed: the caller has access already.
        if Known::<P>::result_of(|| self.holders.fetch_add(1, Relaxed) > isize::MAX as usize) {
            // Only forgotten holders come to this, and a wrapped count would drop too early.
            std::process::abort();
        }
    }

    fn holder_remover(&self) -> unsafe fn(NonNull<()>) {
        // SAFETY: the function's caller is a holder of this block.
        |block| Known::<P>::result_of(|| drop(unsafe { Self::remove_holder(block.cast()) }))
    }

    fn mirror(&self) -> Mirror {
        P::mirror()
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

#[cfg(test)]
mod tests {
    use super::{Generation, Slot};

    #[test]
    fn no_frozen_mark_looks_like_a_cell() {
        for generation in std::iter::successors(Some(Generation::FIRST), |it| it.next()) {
            assert_eq!(Slot(generation.0).cell(), None, "{generation:?}");
        }
    }
}
