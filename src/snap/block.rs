//! The array of the single-shot queue: slots, and the cells that the slots refer to.
//!
//! Slots are filled from the left and never change afterwards, so any number of segments and
//! snapshots can look at parts of one block. They are accessed with `SeqCst`, since their changes
//! are linearization points. That includes the release by which the exchange in `replace` publishes
//! a cell, and the acquire by which the loads in `slot` and `find_last`, and a failed exchange,
//! receive it.

use std::any::Any;
use std::mem::needs_drop;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::apart::Apart;
use crate::platform::{Array, Atomic, Backoff, Cell, Native, Platform};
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

/// A block of whichever platform. This is what lets a snapshot be one type on all of them.
pub(super) trait Store<T>: Send + Sync {
    /// Borrows the element in a filled slot.
    ///
    /// # Safety
    /// The element is shared.
    unsafe fn get(&self, slot: usize) -> &T;

    /// Drops the element in a filled slot. It is gone even if that panics.
    ///
    /// # Safety
    /// The element is not shared, and is the caller's.
    unsafe fn clear(&self, slot: usize);

    /// About how much memory its drop gives back.
    fn bytes(&self) -> usize;

    fn as_any(&self) -> &dyn Any;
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

/// Drops the elements that nobody took out, which are the shared ones.
///
/// Its memory is [`Native`] on every platform: an `Arc` decides when it goes, and a model checker,
/// which does not see the count, would take the free for a race.
pub(super) struct Block<T, P: Platform> {
    slots: Array<Atomic<u16, P>, Native>,
    cells: Array<Cell<T, P>, Native>,
    /// Which claimed cells are vacant again; empty if `T` needs no drop. Relaxed: only `drop` reads
    /// it, and whoever stores keeps the block alive, by a count or through a hazard or pin.
    vacated: Box<[AtomicBool]>,
    back: Apart<Back<P>>,
}

// SAFETY: an element is moved to one thread, which needs `Send`, or shown to many: `Sync`.
unsafe impl<T: Send + Sync, P: Platform> Sync for Block<T, P> {}

impl<T, P: Platform> Block<T, P> {
    /// A block whose first slots hold `values`. There are at most `capacity`, which is at most
    /// `SegmentLen::MAX`.
    pub(super) fn new(values: impl Iterator<Item = T>, capacity: usize) -> Self {
        // SAFETY: each place is valid for writes, and `Cell::init` leaves a valid cell there.
        let cells = unsafe { Array::in_place(capacity, |_, place| Cell::init(place)) };
        let mut len = 0;
        for value in values {
            // SAFETY: the cells are private, and vacant from `len` on.
            unsafe { cells[len].write(value) };
            len += 1;
        }
        let slot = |index| match index < len {
            true => Slot::filled(index),
            false => Slot::EMPTY,
        };
        let flags = if needs_drop::<T>() { capacity } else { 0 };
        Self {
            slots: Array::from_fn(capacity, |index| Atomic::new(slot(index).0)),
            cells,
            vacated: (0..flags).map(|_| AtomicBool::new(false)).collect(),
            back: Apart::new(Back {
                claimed: Atomic::new(len),
                last: Atomic::new(len),
            }),
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    /// The paper's `enq` (Figure 3). Gives `value` back if the block has no cell left, or is frozen
    /// for `generation`.
    ///
    /// A push that is late by a generation may get past the slot where its own was frozen, once a
    /// later one has filled it. That is right: a block goes on only at the back of the same queue.
    #[inline(always)]
    pub(super) fn push(&self, generation: Generation, value: T) -> Result<(), T> {
        // Relaxed: the counter hands out distinct numbers, and publishes nothing.
        let claimed = self.back.claimed.fetch_add(1, Relaxed);
        let Some(cell) = self.cells.get(claimed) else {
            return Err(value);
        };
        // SAFETY: no other thread drew this number, and no slot refers to the cell yet.
        unsafe { cell.write(value) };
        // Linearization point of a push: the exchange that succeeds in `put` (line 3).
        if let Ok(index) = self.put(generation, Slot::filled(claimed)) {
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
        let (Ok(end) | Err(end)) = self.put(generation, Slot(generation.0));
        end
    }

    /// Puts `new` in the first slot that is not filled, unless that is frozen for `generation` or
    /// past the end. Gives the slot either way.
    #[inline(always)]
    fn put(&self, generation: Generation, new: Slot) -> Result<usize, usize> {
        let index = self.back.last.load(Acquire);
        match self.replace(index, Slot::EMPTY, new) {
            Ok(()) => Ok(index),
            Err(found) => self.put_after_miss(generation, new, index, found),
        }
    }

    #[cold]
    fn put_after_miss(
        &self,
        generation: Generation,
        new: Slot,
        mut index: usize,
        mut found: Option<Slot>,
    ) -> Result<usize, usize> {
        let mut backoff = Backoff::<P>::new();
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
                    backoff.spin();
                    (index, found) = self.find_last(index + 1);
                }
                _ => return Err(index),
            }
        }
    }

    /// The first slot from `index` on that is not filled (Figure 3), or else the capacity.
    pub(super) fn find_last(&self, index: usize) -> (usize, Option<Slot>) {
        let mut index = index.max(self.back.last.load(Acquire));
        loop {
            match self.slots.get(index).map(|slot| Slot(slot.load(SeqCst))) {
                Some(slot) if slot.cell().is_some() => index += 1,
                found => return (index, found),
            }
        }
    }

    /// On failure, gives what the slot holds, if there is one.
    #[inline(always)]
    #[track_caller]
    fn replace(&self, index: usize, old: Slot, new: Slot) -> Result<(), Option<Slot>> {
        let slot = self.slots.get(index).ok_or(None)?;
        match slot.compare_exchange(old.0, new.0, SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            Err(found) => Err(Some(Slot(found))),
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn slot(&self, index: usize) -> Slot {
        Slot(self.slots[index].load(SeqCst))
    }

    /// Moves the value out of a cell.
    ///
    /// # Safety
    /// The cell is full, and its value is not shared and is the caller's.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn take(&self, cell: usize) -> T {
        // SAFETY: the caller has the full cell to itself.
        unsafe { self.vacate(cell).take() }
    }

    /// Notes that the block is not to drop this cell's value.
    #[inline(always)]
    fn vacate(&self, cell: usize) -> &Cell<T, P> {
        if needs_drop::<T>() {
            self.vacated[cell].store(true, Relaxed);
        }
        &self.cells[cell]
    }

    #[inline]
    fn cell_of(&self, slot: usize) -> usize {
        self.slot(slot).cell().expect("a run has only filled slots")
    }
}

impl<T: Send + Sync + 'static, P: Platform> Store<T> for Block<T, P> {
    unsafe fn get(&self, slot: usize) -> &T {
        // SAFETY: the slot published the cell, and a shared value stays until the block goes.
        unsafe { self.cells[self.cell_of(slot)].get() }
    }

    unsafe fn clear(&self, slot: usize) {
        // SAFETY: the slot published the cell, and the caller has it to itself.
        unsafe { self.vacate(self.cell_of(slot)).clear() }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.slots) + size_of_val(&*self.cells)
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

impl<T, P: Platform> Drop for Block<T, P> {
    fn drop(&mut self) {
        if !needs_drop::<T>() {
            return;
        }
        // A model checker does not see the reference count, so it would let a load be stale.
        let claimed = self.back.claimed.fetch_add(0, Relaxed);
        let mut cells = self.cells.iter_mut().zip(&mut self.vacated).take(claimed);
        drop_despite_panics(|| {
            for (cell, vacated) in &mut cells {
                if !*vacated.get_mut() {
                    // SAFETY: whoever claims a cell fills it, and nobody has taken the value out.
                    unsafe { cell.clear_exclusive() }
                }
            }
        });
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
