//! Owners of shared memory. It comes from the platform, so that a model checker sees it freed.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::cell::Cell;
use super::link::Shared;
use super::primitives::Platform;
use super::reclaim::Object;

/// Frees an allocation when dropped, so also when the destructor of its contents panics.
#[derive(Debug)]
struct Release<P: Platform>(NonNull<u8>, Layout, PhantomData<P>);

impl<P: Platform> Drop for Release<P> {
    fn drop(&mut self) {
        // SAFETY: a `Release` is made only by the sole owner of an allocation with this layout.
        unsafe { P::dealloc(self.0, self.1) }
    }
}

/// A `Box<T>` that can be shared later: the one reference to an object with a header.
#[derive(Debug)]
pub struct Owned<T, P: Platform> {
    ptr: NonNull<T>,
    owns: PhantomData<(T, P)>,
}

// SAFETY: it owns its `T` alone, as a `Box` does.
unsafe impl<T: Send, P: Platform> Send for Owned<T, P> {}
// SAFETY: a shared reference gives out only `&T`.
unsafe impl<T: Sync, P: Platform> Sync for Owned<T, P> {}

impl<T, P: Platform> Owned<T, P> {
    /// Moves `value` to the heap.
    #[inline]
    pub fn new(value: T) -> Self {
        // SAFETY: the object is a new `T`, with one reference.
        unsafe { Self::from_raw(Object::<P>::new(value).value()) }
    }

    /// The address, without giving up ownership.
    #[inline]
    pub fn as_ptr(&self) -> *mut T {
        self.ptr.as_ptr()
    }

    /// The object, as a pointer.
    #[inline]
    pub(crate) fn shared(&self) -> Shared<'_, T, P> {
        // SAFETY: `self` keeps it allocated.
        unsafe { Shared::at(self.ptr) }
    }

    /// Gives up ownership.
    #[inline]
    pub fn into_raw(self) -> NonNull<T> {
        ManuallyDrop::new(self).ptr
    }

    /// Gives up ownership, for the caller to retire the object.
    #[inline]
    pub fn into_shared<'any>(self) -> Shared<'any, T, P> {
        // SAFETY: nothing frees the object, short of an unsafe call that answers for this pointer.
        unsafe { Shared::at(self.into_raw()) }
    }

    /// Takes ownership back.
    ///
    /// # Safety
    /// `ptr` came from [`into_raw`](Self::into_raw), and nobody else uses its value any more.
    #[inline]
    pub unsafe fn from_raw(ptr: NonNull<T>) -> Self {
        Self {
            ptr,
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> Deref for Owned<T, P> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: `self` owns an initialised `T`.
        unsafe { self.ptr.as_ref() }
    }
}

impl<T, P: Platform> DerefMut for Owned<T, P> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        P::note_rewritten(self.as_ptr().cast());
        // SAFETY: `self` owns an initialised `T`, and is borrowed exclusively.
        unsafe { self.ptr.as_mut() }
    }
}

impl<T, P: Platform> Drop for Owned<T, P> {
    fn drop(&mut self) {
        // SAFETY: `self` has a reference, and is not used again.
        unsafe { Object::<P>::of(self.ptr).release() }
    }
}

/// An `Arc<T>`: a reference to an object that began as an [`Owned`].
pub(crate) struct Ref<T, P: Platform>(NonNull<T>, PhantomData<fn() -> P>);

// SAFETY: as for `Arc`: other threads get `&T`, and any of them may drop it.
unsafe impl<T: Send + Sync, P: Platform> Send for Ref<T, P> {}
// SAFETY: as above, since a shared `Ref` can be cloned.
unsafe impl<T: Send + Sync, P: Platform> Sync for Ref<T, P> {}

impl<T, P: Platform> Ref<T, P> {
    /// One more reference to an object that is protected, and so still has one.
    #[inline]
    pub(crate) fn to(shared: Shared<'_, T, P>) -> Self {
        // SAFETY: what protects a `Shared` keeps a reference, and the result takes the new one.
        unsafe {
            shared.object().retain();
            Self::adopt(shared)
        }
    }

    /// # Safety
    /// The caller has a reference to the object, which passes to the result.
    #[inline(always)]
    pub(crate) unsafe fn adopt(shared: Shared<'_, T, P>) -> Self {
        Self(shared.as_non_null(), PhantomData)
    }

    #[inline(always)]
    fn shared(&self) -> Shared<'_, T, P> {
        // SAFETY: the pointer came from an `Owned`, and this reference keeps it allocated.
        unsafe { Shared::at(self.0) }
    }

    /// The object, whose reference passes to the caller.
    #[inline(always)]
    pub(super) fn into_object(self) -> Object<P> {
        ManuallyDrop::new(self).shared().object()
    }
}

impl<T, P: Platform> From<Owned<T, P>> for Ref<T, P> {
    #[inline(always)]
    fn from(owned: Owned<T, P>) -> Self {
        Self(owned.into_raw(), PhantomData)
    }
}

impl<T, P: Platform> Clone for Ref<T, P> {
    fn clone(&self) -> Self {
        Self::to(self.shared())
    }
}

impl<T, P: Platform> Deref for Ref<T, P> {
    type Target = T;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &T {
        self.shared().get()
    }
}

impl<T, P: Platform> Drop for Ref<T, P> {
    fn drop(&mut self) {
        // SAFETY: `self` has a reference, and is not used again.
        unsafe { self.shared().object().release() }
    }
}

/// A `Box<[T]>` whose elements are built in place.
pub(crate) struct Array<T, P: Platform> {
    elements: NonNull<[T]>,
    owns: PhantomData<(T, P)>,
}

// SAFETY: it owns its elements alone, as a `Box` does.
unsafe impl<T: Send, P: Platform> Send for Array<T, P> {}
// SAFETY: a shared reference gives out only `&[T]`.
unsafe impl<T: Sync, P: Platform> Sync for Array<T, P> {}

impl<T, P: Platform> Array<T, P> {
    /// An array of `element(0)`, `element(1)` and so on.
    #[inline]
    pub(crate) fn from_fn(len: usize, mut element: impl FnMut(usize) -> T) -> Self {
        // SAFETY: the closure initialises the place that it is given.
        unsafe { Self::in_place(len, |index, place| place.write(element(index))) }
    }

    /// An array whose elements `init` builds, given each index and address.
    ///
    /// # Safety
    /// `init` leaves a valid `T` at the address.
    #[inline]
    pub(crate) unsafe fn in_place(len: usize, mut init: impl FnMut(usize, *mut T)) -> Self {
        let layout =
            Layout::array::<T>(len).expect("a segment of this length exceeds isize::MAX bytes");
        let first = P::alloc(layout).cast::<T>();
        for index in 0..len {
            // SAFETY: the index lies inside the allocation.
            init(index, unsafe { first.add(index) }.as_ptr());
        }
        Self {
            elements: NonNull::slice_from_raw_parts(first, len),
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> Array<Cell<T, P>, P> {
    /// An array of vacant cells.
    #[inline]
    pub(crate) fn vacant(len: usize) -> Self {
        // SAFETY: each place is valid for writes, and `Cell::init` leaves a valid cell there.
        unsafe { Self::in_place(len, |_, place| Cell::init(place)) }
    }
}

impl<T, P: Platform> Default for Array<T, P> {
    #[inline]
    fn default() -> Self {
        Self::from_fn(0, |_| unreachable!("there is no element"))
    }
}

impl<T, P: Platform> Deref for Array<T, P> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `self` owns initialised elements.
        unsafe { self.elements.as_ref() }
    }
}

impl<T, P: Platform> DerefMut for Array<T, P> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: `self` owns initialised elements, and is borrowed exclusively.
        unsafe { self.elements.as_mut() }
    }
}

impl<T, P: Platform> Drop for Array<T, P> {
    fn drop(&mut self) {
        let _release = Release::<P>(
            self.elements.cast(),
            Layout::for_value::<[T]>(self),
            PhantomData,
        );
        // SAFETY: `self` owns initialised elements, which are not used again.
        unsafe { self.elements.drop_in_place() }
    }
}
