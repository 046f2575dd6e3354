//! A segment's slots and its cells, in one allocation.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::{Atomic, Cell, Platform};

type Slot<P> = Atomic<u16, P>;

/// As many slots as cells. A slot nearly always comes to refer to the cell of its own number, so the two
/// lie close, and a pop fetches one cache line for both. They alternate in small groups, since small
/// elements would otherwise be half padding.
///
/// ```text
/// | slots 0 1 2 3 | cells 0 1 2 3 | slots 4 5 6 7 | cells 4 5 6 7 | ..
/// ```
pub(crate) struct SlottedCells<T, P: Platform> {
    first: NonNull<u8>,
    len: usize,
    owns: PhantomData<(Slot<P>, Cell<T, P>)>,
}

// SAFETY: it owns its slots and cells alone, as a `Box` does.
unsafe impl<T: Send, P: Platform> Send for SlottedCells<T, P> {}

impl<T, P: Platform> SlottedCells<T, P> {
    /// How many of each a group has. If elements are widely aligned, slots fill what would be padding.
    const GROUP: usize = match (size_of::<T>(), align_of::<T>()) {
        (_, 128..) => 64,
        (_, align @ 16..) => align / size_of::<u16>(),
        (..=32, _) => 4,
        _ => 1,
    };
    const ALIGN: usize = align_of::<(Slot<P>, Cell<T, P>)>();
    /// Where the cells of a group begin.
    const CELLS: usize = (Self::GROUP * size_of::<Slot<P>>()).next_multiple_of(Self::ALIGN);
    const GROUP_SIZE: usize =
        (Self::CELLS + Self::GROUP * size_of::<Cell<T, P>>()).next_multiple_of(Self::ALIGN);

    /// `len` slots that hold 0, and as many vacant cells.
    #[inline]
    pub(crate) fn new(len: usize) -> Self {
        let new = Self {
            first: P::alloc(Self::layout(len)),
            len,
            owns: PhantomData,
        };
        // SAFETY: each index is below the length, and the allocation is fresh.
        new.for_each_place(|slot, cell| unsafe {
            slot.write(Atomic::new(0));
            Cell::init(cell.as_ptr());
        });
        new
    }

    #[inline]
    fn layout(len: usize) -> Layout {
        let last_group = match len % Self::GROUP {
            0 => 0,
            cells => Self::CELLS + cells * size_of::<Cell<T, P>>(),
        };
        ((len / Self::GROUP).checked_mul(Self::GROUP_SIZE))
            .and_then(|size| size.checked_add(last_group))
            .and_then(|size| Layout::from_size_align(size, Self::ALIGN).ok())
            .expect("a segment of this length exceeds isize::MAX bytes")
    }

    /// # Safety
    /// `index` is below the length.
    #[inline(always)]
    unsafe fn places(&self, index: usize) -> (NonNull<Slot<P>>, NonNull<Cell<T, P>>) {
        // SAFETY: for each index below the length, the layout has its group up to its cell.
        unsafe {
            let group = self.first.add(index / Self::GROUP * Self::GROUP_SIZE);
            let (slots, cells) = (group.cast(), group.add(Self::CELLS).cast());
            let within = index % Self::GROUP;
            (NonNull::add(slots, within), NonNull::add(cells, within))
        }
    }

    /// Goes group by group, so that the slots of one are written together.
    #[inline(always)]
    fn for_each_place(&self, mut visit: impl FnMut(NonNull<Slot<P>>, NonNull<Cell<T, P>>)) {
        let mut visit = |index| {
            // SAFETY: both loops stay below the length.
            let (slot, cell) = unsafe { self.places(index) };
            visit(slot, cell);
        };
        let groups = self.len / Self::GROUP;
        for group in 0..groups {
            (0..Self::GROUP).for_each(|within| visit(group * Self::GROUP + within));
        }
        (groups * Self::GROUP..self.len).for_each(visit);
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn slot(&self, index: usize) -> Option<&Slot<P>> {
        // SAFETY: the index is checked first, and `new` made the slot.
        (index < self.len).then(|| unsafe { self.places(index).0.as_ref() })
    }

    /// # Panics
    /// If there is no such slot.
    #[inline]
    pub(crate) fn slot_mut(&mut self, index: usize) -> &mut Slot<P> {
        assert!(index < self.len);
        // SAFETY: `new` made the slot, and `self` is borrowed exclusively.
        unsafe { self.places(index).0.as_mut() }
    }

    /// # Panics
    /// If there is no such cell.
    #[inline(always)]
    pub(crate) fn cell(&self, index: usize) -> &Cell<T, P> {
        assert!(index < self.len);
        // SAFETY: `new` made the cell.
        unsafe { self.places(index).1.as_ref() }
    }

    /// Makes every slot hold 0 again.
    pub(crate) fn clear_slots(&mut self) {
        // SAFETY: `new` made the slot, and `self` is borrowed exclusively.
        self.for_each_place(|mut slot, _| *unsafe { slot.as_mut() } = Atomic::new(0));
    }
}

/// It drops no element, as a cell does not.
impl<T, P: Platform> Drop for SlottedCells<T, P> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `new` made each of these, and the allocation with this layout. None is used again.
        unsafe {
            self.for_each_place(|slot, cell| {
                slot.drop_in_place();
                cell.drop_in_place();
            });
            P::dealloc(self.first, Self::layout(self.len));
        }
    }
}
