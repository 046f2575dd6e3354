//! A counted reference to a block of whichever platform. This is what lets a snapshot be one type on
//! all of them.

use std::any::Any;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use crate::platform::arc::Mirror;

/// What can be done with a block without knowing its platform.
pub(super) trait Store<T>: Send + Sync {
    /// Borrows the element in a filled slot.
    ///
    /// # Safety
    /// The element is shared, and stays while the borrow lasts.
    unsafe fn get(&self, slot: usize) -> &T;

    /// Drops the element in a filled slot. It is gone even if that panics.
    ///
    /// # Safety
    /// The element is not shared, and is the caller's.
    unsafe fn clear(&self, slot: usize);

    /// Counts one more holder, beside the caller.
    fn add_holder(&self);

    /// What counts a holder out, given the block's address. It is no method, since it may free the
    /// block.
    fn holder_remover(&self) -> unsafe fn(NonNull<()>);

    /// The mirror for a tree node that holds the block.
    fn mirror(&self) -> Mirror;

    fn as_any(&self) -> &dyn Any;
}

/// Keeps a block, with its shared elements. The last holder drops those.
pub(super) struct Holder<T>(NonNull<dyn Store<T>>);

// SAFETY: as for an `Arc<dyn Store<T>>`, since a store is `Send + Sync`.
unsafe impl<T> Send for Holder<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Holder<T> {}

impl<T> Holder<T> {
    /// # Safety
    /// The block counts a holder that nothing else stands for, and `store` is the pointer of its
    /// `Owned`.
    #[inline]
    pub(super) unsafe fn adopt(store: NonNull<dyn Store<T>>) -> Self {
        Self(store)
    }

    /// The block, if it is a `B`.
    #[inline]
    pub(super) fn downcast<B: 'static>(&self) -> Option<NonNull<B>> {
        self.as_any().is::<B>().then_some(self.0.cast())
    }

    #[inline]
    pub(super) fn is_of_same_block(&self, other: &Self) -> bool {
        ptr::addr_eq(self.0.as_ptr(), other.0.as_ptr())
    }
}

impl<T> Deref for Holder<T> {
    type Target = dyn Store<T>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        // SAFETY: a holder keeps its block allocated.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Clone for Holder<T> {
    #[inline]
    fn clone(&self) -> Self {
        self.add_holder();
        Self(self.0)
    }
}

impl<T> Drop for Holder<T> {
    #[inline]
    fn drop(&mut self) {
        let remove = self.holder_remover();
        // SAFETY: the block counts this holder, which is not used again.
        unsafe { remove(self.0.cast()) }
    }
}
