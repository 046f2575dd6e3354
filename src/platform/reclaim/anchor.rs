//! A queue's first segment, which it keeps until it is dropped.
//!
//! So that segment needs no protection: a push or pop that finds its address in a link takes no lease and
//! does not enter the gate. Most short-lived queues never outgrow it.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::Relaxed;

use super::Reclaimer;
use super::object::Object;
use crate::platform::{Atomic, Native, Platform, Ref, Shared};

/// Null, or the object that has the queue's reference even after it has expired.
///
/// Relaxed: the address is only compared with one that a link has given, and the link publishes the
/// object. Nothing was in a link before it, and nothing that comes later can have its address. A call that
/// still finds null protects the object as it would any other.
pub(super) struct Anchor<P: Platform>(Atomic<*mut (), P>);

impl Anchor<Native> {
    pub(super) const fn const_new() -> Self {
        Self(Atomic::null())
    }
}

impl<P: Platform> Anchor<P> {
    pub(super) fn new() -> Self {
        Self(Atomic::bookkeeping(ptr::null_mut()))
    }

    /// # Safety
    /// The object is of a kind that is [kept](super::object::Kind::is_kept), and is the first that the
    /// queue has linked.
    #[inline]
    pub(super) unsafe fn set(&self, object: Object<P>) {
        self.0.store(object.as_ptr(), Relaxed);
    }

    /// The object, if `load` gives its address.
    #[inline(always)]
    pub(super) fn at(&self, load: impl Fn() -> *mut ()) -> Option<Object<P>> {
        let anchor = Object::<P>::from_ptr(self.0.load(Relaxed))?.as_ptr();
        Object::from_ptr(load()).filter(|target| target.as_ptr() == anchor)
    }

    /// Gives the queue's reference to the caller, who is dropping the queue.
    #[inline]
    pub(super) fn take(&mut self) -> Option<Object<P>> {
        Object::from_ptr(self.0.load_exclusive())
    }
}

/// The bit of a [`Stay`]'s address that says that it has no reference.
const UNCOUNTED: usize = 1;

/// Keeps an object for a call that may sleep, and so has neither a guard nor a hold. It is a counted
/// reference, except to an anchor.
pub(crate) struct Stay<T, P: Platform>(NonNull<T>, PhantomData<Ref<T, P>>);

impl<T, P: Platform> Stay<T, P> {
    /// # Safety
    /// The result is not dereferenced after the object's queue has been dropped.
    #[inline]
    pub(crate) unsafe fn at(object: Shared<'_, T, P>) -> Self {
        let address = object.as_non_null();
        // SAFETY: what protects a `Shared` keeps a reference. A value is aligned as its header is.
        unsafe {
            if object.object().header().kind.is_kept {
                return Self(address.map_addr(|it| it | UNCOUNTED), PhantomData);
            }
            object.object().retain();
        }
        Self(address, PhantomData)
    }

    /// Like a drop, but the object's own queue may reuse it.
    #[inline]
    pub(crate) fn end(self, home: &Reclaimer<P>) {
        // SAFETY: `self` is forgotten.
        if let Some(reference) = unsafe { ManuallyDrop::new(self).reference() } {
            home.take_back(reference);
        }
    }

    /// # Safety
    /// `self` is not used again.
    #[inline(always)]
    unsafe fn reference(&self) -> Option<Ref<T, P>> {
        // SAFETY: without the bit, `at` has counted a reference.
        (self.0.addr().get() & UNCOUNTED == 0).then(|| unsafe { Ref::adopt(Shared::at(self.0)) })
    }
}

impl<T, P: Platform> Deref for Stay<T, P> {
    type Target = T;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &T {
        let address = self.0.as_ptr().map_addr(|it| it & !UNCOUNTED);
        // SAFETY: that is the object's address. A reference keeps it, or else its queue does.
        unsafe { Shared::<_, P>::at(NonNull::new_unchecked(address)) }.get()
    }
}

impl<T, P: Platform> Drop for Stay<T, P> {
    fn drop(&mut self) {
        // SAFETY: `self` ends here.
        drop(unsafe { self.reference() });
    }
}
