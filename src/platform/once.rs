//! A part of a queue that is allocated when first needed.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;

use super::{Atomic, Native, Owned, Platform, Shared};

/// A `OnceLock<Box<T>>` without the lock: threads that race each make a value, and one is kept.
///
/// It is accessed with `SeqCst`, which publishes the value, and lets a load that finds none be the
/// linearization point of a call on an unused queue.
pub(crate) struct Once<T, P: Platform> {
    ptr: Atomic<*mut T, P>,
    owns: PhantomData<*mut T>,
}

impl<T> Once<T, Native> {
    pub(crate) const fn const_new() -> Self {
        Self {
            ptr: Atomic::null(),
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> Once<T, P> {
    pub(crate) fn new() -> Self {
        Self {
            ptr: Atomic::new(ptr::null_mut()),
            owns: PhantomData,
        }
    }

    /// One that has its value from the start, so that its loads are no steps of an algorithm.
    pub(crate) fn with(value: T) -> Self {
        Self {
            ptr: Atomic::bookkeeping(Owned::<T, P>::new(value).into_raw().as_ptr()),
            owns: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<Shared<'_, T, P>> {
        // SAFETY: the pointer is null or came from an `Owned`, which stays while `self` is borrowed.
        unsafe { Shared::from_raw(self.ptr.load(SeqCst)) }
    }

    #[inline(always)]
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> Shared<'_, T, P> {
        self.get().unwrap_or_else(|| self.init(make(), drop))
    }

    /// Gives the value that is kept. If that is not `value`, it goes to `undo`.
    #[cold]
    pub(crate) fn init(&self, value: T, undo: impl FnOnce(Owned<T, P>)) -> Shared<'_, T, P> {
        let new = Owned::<T, P>::new(value);
        match (self.ptr).compare_exchange(ptr::null_mut(), new.as_ptr(), SeqCst, SeqCst) {
            Ok(_) => new.into_shared(),
            Err(found) => {
                undo(new);
                // SAFETY: as in `get`.
                unsafe { Shared::from_raw(found) }.expect("it was not null")
            }
        }
    }

    /// Drops the value, if there is one.
    ///
    /// # Safety
    /// Nothing borrows the value, and every use of it happens before this.
    pub(crate) unsafe fn clear(&self) {
        if let Some(kept) = NonNull::new(self.ptr.swap(ptr::null_mut(), SeqCst)) {
            // SAFETY: the pointer came from an `Owned`, and the swap gave it to this call alone.
            drop(unsafe { Owned::<T, P>::from_raw(kept) });
        }
    }

    pub(crate) fn take(&mut self) -> Option<Owned<T, P>> {
        let kept = NonNull::new(self.ptr.load_exclusive())?;
        self.ptr = Atomic::bookkeeping(ptr::null_mut());
        // SAFETY: the pointer came from an `Owned`, and nothing borrows `self`.
        Some(unsafe { Owned::from_raw(kept) })
    }
}

impl<T, P: Platform> Drop for Once<T, P> {
    fn drop(&mut self) {
        drop(self.take());
    }
}
