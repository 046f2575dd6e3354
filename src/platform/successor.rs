//! The link of a list whose nodes can be spliced out.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;

use super::{Atomic, Guard, Owned, Platform, Shared};

/// The bit of the address that is set once the link does not change any more.
const FIXED: usize = 1;

/// A node's link to the next. Unless it is *fixed*, it may be moved past that one.
///
/// Every access is `SeqCst`, as that of any link is.
pub(crate) struct Successor<T, P: Platform> {
    address: Atomic<*mut T, P>,
    target: PhantomData<*mut T>,
}

impl<T, P: Platform> Successor<T, P> {
    pub(crate) fn none() -> Self {
        Self {
            address: Atomic::new(ptr::null_mut()),
            target: PhantomData,
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn address(&self) -> *mut T {
        unfixed(self.address.load(SeqCst))
    }

    /// Follows the link, of a node that was reached under the same guard.
    #[track_caller]
    pub(crate) fn load<'g>(&self, _guard: &'g Guard<'_, P>) -> Option<Shared<'g, T, P>> {
        // SAFETY: a node is retired no earlier than one that links to it.
        unsafe { Shared::from_raw(self.address()) }
    }

    /// Links `new`, or gives it back if there is a successor.
    #[track_caller]
    pub(crate) fn link(&self, new: Owned<T, P>) -> Result<(), Owned<T, P>> {
        if !self.replace(ptr::null_mut(), new.as_ptr()) {
            return Err(new);
        }
        new.into_raw();
        Ok(())
    }

    /// Gives the successor, which from now on stays the successor.
    #[track_caller]
    pub(crate) fn fix(&self) -> *mut T {
        let mut seen = self.address.load(SeqCst);
        while !seen.is_null() && seen == unfixed(seen) {
            let fixed = seen.map_addr(|address| address | FIXED);
            seen = (self.address.compare_exchange(seen, fixed, SeqCst, SeqCst))
                .map_or_else(|now| now, |_| fixed);
        }
        unfixed(seen)
    }

    /// Takes the successor for dropping.
    ///
    /// # Safety
    /// As for [`Link::take_owned`](super::Link::take_owned).
    pub(crate) unsafe fn take_owned(&mut self) -> Option<Owned<T, P>> {
        let next = NonNull::new(unfixed(self.address.load_exclusive()))?;
        // SAFETY: it came from an `Owned`, and the caller is its last user.
        Some(unsafe { Owned::from_raw(next) })
    }

    /// Moves the link from `old` to `new`, if it is still at `old` and not fixed.
    #[track_caller]
    pub(crate) fn replace(&self, old: *mut T, new: *mut T) -> bool {
        (self.address.compare_exchange(old, new, SeqCst, SeqCst)).is_ok()
    }
}

#[inline(always)]
fn unfixed<R>(address: *mut R) -> *mut R {
    address.map_addr(|address| address & !FIXED)
}
