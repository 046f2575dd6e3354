//! Stepping aside after a lost race.

use std::marker::PhantomData;

use super::primitives::Platform;

/// A pause that doubles each time, up to a limit. It never waits for another thread to act: it
/// leaves the cache line to the winner for a while.
pub(crate) struct Backoff<P> {
    spins: u32,
    platform: PhantomData<P>,
}

impl<P: Platform> Backoff<P> {
    /// A few microseconds. With less, two threads spend longer passing cache lines than working.
    const FIRST: u32 = 256;
    const LONGEST: u32 = 1024;

    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            spins: Self::FIRST,
            platform: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn spin(&mut self) {
        for _ in 0..P::spins(self.spins) {
            std::hint::spin_loop();
        }
        self.spins = Self::LONGEST.min(self.spins * 2);
    }

    /// Whether a pause takes any time. If not, what decides on one need not be read.
    #[inline(always)]
    pub(crate) fn pauses() -> bool {
        P::spins(1) > 0
    }
}
