//! The word that tells a call whether it need look at a line.

use std::sync::atomic::Ordering::SeqCst;

use crate::platform::{Atomic, Known, Platform};

const PRESENT: u64 = 1;
const JOINED: u64 = 1 << 32;

/// Counts a line's nodes from before they join until they are done with, and how many have ever joined.
///
/// It is accessed with `SeqCst`. A waiter counts itself in and then reads the queue; a call changes the
/// queue and then reads this. One sees the other.
pub(super) struct Tally<P: Platform>(Atomic<u64, P>);

/// A reading of a [`Tally`]. Two are equal only if nobody came or went between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Reading(u64);

impl Reading {
    #[inline(always)]
    pub(super) fn is_busy(self) -> bool {
        self.0 as u32 != 0
    }

    #[inline]
    pub(super) fn bits(self) -> u64 {
        self.0
    }
}

impl<P: Platform> Tally<P> {
    pub(super) fn new() -> Self {
        Self(Atomic::new(0))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn read(&self) -> Reading {
        Reading(self.0.load(SeqCst))
    }

    #[inline(always)]
    pub(super) fn is_busy(&self) -> bool {
        Known::<P>::result_of(|| self.read().is_busy())
    }

    /// Comes before the node is made. A search that caches states names a node after what its thread
    /// knows, and the number of those before tells it from one that the same call has left behind.
    pub(super) fn count_in(&self) {
        Known::<P>::result_of(|| self.0.fetch_add(JOINED + PRESENT, SeqCst) / JOINED);
    }

    /// Changes the reading, for a select that is about to give up.
    pub(super) fn touch(&self) {
        Known::<P>::result_of(|| _ = self.0.fetch_add(JOINED, SeqCst));
    }

    pub(super) fn count_out(&self) {
        Known::<P>::result_of(|| _ = self.0.fetch_sub(PRESENT, SeqCst));
    }
}
