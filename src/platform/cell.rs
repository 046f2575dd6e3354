//! Room for one value, handed from thread to thread by an algorithm's atomics.

use std::cell::UnsafeCell;
use std::fmt;
use std::mem::MaybeUninit;

use super::primitives::{Platform, Touch, Watch};

/// A place that is vacant or holds a `T`. It does not know which, and never drops its value.
///
/// Under a model checker every access is checked: for a race, for the wrong state and for freed
/// memory.
pub struct Cell<T, P: Platform> {
    watch: P::Watch,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T, P: Platform> Cell<T, P> {
    /// A vacant cell.
    #[inline(always)]
    pub fn vacant() -> Self {
        Self {
            watch: Watch::new(),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Makes a vacant cell in place, so that a huge `T` takes no stack.
    ///
    /// # Safety
    /// `place` is valid for writes.
    #[inline(always)]
    pub unsafe fn init(place: *mut Self) {
        // SAFETY: the field lies inside `place`. The other one may stay uninitialised.
        unsafe { (&raw mut (*place).watch).write(Watch::new()) }
    }

    /// Puts `value` in.
    ///
    /// # Safety
    /// The cell is vacant, and no other thread accesses it meanwhile.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn write(&self, value: T) {
        self.watch.touch(Touch::Fill);
        self.watch.holds(&value);
        // SAFETY: the caller has the cell to itself.
        unsafe { self.as_ptr().write(value) }
    }

    /// Tells a search that caches states that the value just written is this address, whoever wrote it.
    #[inline(always)]
    pub(super) fn holds(&self, address: *mut ()) {
        self.watch.holds_word(address.addr());
    }

    /// Moves the value out.
    ///
    /// # Safety
    /// The write happened before this call, and no other thread accesses the cell meanwhile.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn take(&self) -> T {
        self.watch.touch(Touch::Vacate);
        // SAFETY: the cell is full, and counts as vacant from here on.
        unsafe { self.as_ptr().read() }
    }

    /// Drops the value where it is. The cell is vacant afterwards, even if that panics.
    ///
    /// # Safety
    /// As for [`take`](Self::take).
    #[inline(always)]
    #[track_caller]
    pub unsafe fn clear(&self) {
        self.watch.touch(Touch::Vacate);
        // SAFETY: the cell is full, and counts as vacant from here on.
        unsafe { self.as_ptr().drop_in_place() }
    }

    /// Borrows the value.
    ///
    /// # Safety
    /// The write happened before this call, and the value stays while the borrow lasts.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn get(&self) -> &T {
        self.watch.touch(Touch::Read);
        // SAFETY: the cell is full, and nobody writes to it.
        unsafe { &*self.as_ptr() }
    }

    #[inline(always)]
    fn as_ptr(&self) -> *mut T {
        self.value.get().cast()
    }
}

impl<T, P: Platform> fmt::Debug for Cell<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell").finish_non_exhaustive()
    }
}
