//! A part of a ring that is allocated when first needed.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::platform::{Atomic, Owned, Platform};

/// A `OnceLock<Box<T>>` without the lock: threads that race each make a value, and one is kept.
pub(super) struct Once<T, P: Platform> {
    ptr: Atomic<*mut T, P>,
    owns: PhantomData<*mut T>,
}

impl<T, P: Platform> Once<T, P> {
    pub(super) fn new() -> Self {
        Self {
            ptr: Atomic::new(ptr::null_mut()),
            owns: PhantomData,
        }
    }

    pub(super) fn get(&self) -> Option<&T> {
        // Acquire: pairs with the exchange that published the value.
        // SAFETY: the pointer is null or came from an `Owned`, which only dropping `self` frees.
        unsafe { self.ptr.load(Acquire).as_ref() }
    }

    pub(super) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        // Acquire: as in `get`.
        let mut kept = self.ptr.load(Acquire);
        if kept.is_null() {
            let new = Owned::<T, P>::new(make());
            // Release: pairs with the two loads, and with the Acquire of an exchange that fails.
            kept = match self
                .ptr
                .compare_exchange(kept, new.as_ptr(), Release, Acquire)
            {
                Ok(_) => new.into_raw().as_ptr(),
                Err(found) => found,
            };
        }
        // SAFETY: the pointer came from an `Owned`, which only dropping `self` frees.
        unsafe { &*kept }
    }
}

impl<T, P: Platform> Drop for Once<T, P> {
    fn drop(&mut self) {
        if let Some(kept) = NonNull::new(self.ptr.load_exclusive()) {
            // SAFETY: the pointer came from an `Owned`, and nothing borrows `self`.
            drop(unsafe { Owned::<T, P>::from_raw(kept) });
        }
    }
}
