//! Taking rings of cancelled requests out of the middle of the list.
//!
//! While one request waits, the end that producers serve from cannot pass it. Timeouts behind it
//! would fill ring after ring for ever. So a consumer that adds a ring now and then *splices out*
//! those that consumers have left and that have nothing for a producer. That stands for the
//! departure of the end which now will never come.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, SeqCst};

use super::{List, RingAt};
use crate::dual::ring::Ring;
use crate::platform::{Atomic, Guard, Owned, Platform, Shared};

/// The bit of the address that is set once the link does not change any more.
const FIXED: usize = 1;

/// A ring's link to the next. Unless it is *fixed*, it may be moved past that one.
///
/// Every access is `SeqCst`, as that of any link is.
pub(in crate::dual) struct Successor<T, P: Platform> {
    address: Atomic<*mut Ring<T, P>, P>,
    target: PhantomData<*mut T>,
}

impl<T, P: Platform> Successor<T, P> {
    pub(in crate::dual) fn none() -> Self {
        Self {
            address: Atomic::new(ptr::null_mut()),
            target: PhantomData,
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn address(&self) -> *mut Ring<T, P> {
        unfixed(self.address.load(SeqCst))
    }

    /// Follows the link, of a ring that was reached under the same guard.
    #[track_caller]
    pub(super) fn load<'g>(&self, _guard: &'g Guard<'_, P>) -> Option<RingAt<'g, T, P>> {
        // SAFETY: a ring is retired no earlier than one that links to it.
        unsafe { Shared::from_raw(self.address()) }
    }

    /// Links `new`, or gives it back if there is a successor.
    #[track_caller]
    pub(super) fn link(&self, new: Owned<Ring<T, P>, P>) -> Result<(), Owned<Ring<T, P>, P>> {
        if !self.replace(ptr::null_mut(), new.as_ptr()) {
            return Err(new);
        }
        new.into_raw();
        Ok(())
    }

    /// Gives the successor, which from now on stays the successor.
    #[track_caller]
    pub(super) fn fix(&self) -> *mut Ring<T, P> {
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
    /// As for [`Link::take_owned`](crate::platform::Link::take_owned).
    pub(super) unsafe fn take_owned(&mut self) -> Option<Owned<Ring<T, P>, P>> {
        let next = NonNull::new(unfixed(self.address.load_exclusive()))?;
        // SAFETY: it came from an `Owned`, and the caller is its last user.
        Some(unsafe { Owned::from_raw(next) })
    }

    #[track_caller]
    fn replace(&self, old: *mut Ring<T, P>, new: *mut Ring<T, P>) -> bool {
        (self.address.compare_exchange(old, new, SeqCst, SeqCst)).is_ok()
    }
}

#[inline(always)]
fn unfixed<R>(address: *mut R) -> *mut R {
    address.map_addr(|address| address & !FIXED)
}

impl<T, P: Platform> List<T, P> {
    /// Called for each ring of requests that is added behind another. It walks the list only so
    /// often that each of those pays for O(1) of the walk.
    pub(super) fn splice_now_and_then(&self, guard: &Guard<'_, P>) {
        // Relaxed and racy, since any number is right.
        let credit = match self.splice_credit.get() {
            0 => self.splice(guard) / 4,
            credit => credit - 1,
        };
        self.splice_credit.set(credit);
    }

    /// Gives the number of rings that stay.
    fn splice(&self, guard: &Guard<'_, P>) -> usize {
        let Some(mut before) = self.links.ends[self.serving_end() as usize].load(guard) else {
            return 0;
        };
        let mut kept = 1;
        while let Some(ring) = before.next.load(guard) {
            if !self.splice_out(before, ring, guard) {
                (before, kept) = (ring, kept + 1);
            }
        }
        kept
    }

    fn splice_out(
        &self,
        before: RingAt<'_, T, P>,
        ring: RingAt<'_, T, P>,
        guard: &Guard<'_, P>,
    ) -> bool {
        // If the exchange below succeeds, the serving end has not come, so this was the other one.
        // Acquire: pairs with `advance`, so the retirement comes after that end's swing.
        if ring.departures.load(Acquire) != 1 || !ring.is_all_cancelled() {
            return false;
        }
        // Fixed first, or the ring behind could be spliced out of a link that is no longer followed.
        let after = ring.next.fix();
        if !before.next.replace(ring.as_ptr(), after) {
            P::mark("dual: a splice comes too late");
            return false;
        }
        P::mark("dual: a ring is spliced out");
        // SAFETY: 1. One end is past the ring, and the other will not come. 2. One thread moves the
        // link off it, and the other end counts no departure. 3. Dropping a ring touches no value.
        unsafe { guard.retire(ring) };
        true
    }
}
