//! Taking rings of cancelled requests out of the middle of the list.
//!
//! While one request waits, the end that producers serve from cannot pass it. Timeouts behind it
//! would fill ring after ring for ever. So a consumer that adds a ring now and then *splices out*
//! those that consumers have left and that have nothing for a producer. That stands for the
//! departure of the end which now will never come.

use std::sync::atomic::Ordering::Acquire;

use super::{List, RingAt};
use crate::platform::{Guard, Platform};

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
