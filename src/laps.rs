//! How tickets map to the cells of a ring, in `RingQueue` and in the dual queues.

use std::sync::atomic::Ordering::Relaxed;

use crate::platform::{Atomic, Platform};
use crate::segment_len::SegmentLen;

/// The shape of a ring whose length is a power of two.
#[derive(Clone, Copy)]
pub(crate) struct Laps {
    mask: usize,
    shift: u32,
}

impl Laps {
    /// The lap of ticket 0. A new cell looks as if the lap before had just ended.
    pub(crate) const FIRST: u64 = 1;
    const MOST_FAILURES: usize = 16;

    /// The shape of the smallest ring with at least `len` cells.
    pub(crate) fn of(len: SegmentLen) -> Self {
        let len = len.get().next_power_of_two();
        Self {
            mask: len - 1,
            shift: len.ilog2(),
        }
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.mask + 1
    }

    #[inline(always)]
    pub(crate) fn index(self, ticket: u64) -> usize {
        ticket as usize & self.mask
    }

    #[inline(always)]
    pub(crate) fn lap(self, ticket: u64) -> u64 {
        (ticket >> self.shift) + Self::FIRST
    }

    /// The ticket that has the same cell as `ticket`, in `lap`.
    pub(crate) fn in_lap(self, ticket: u64, lap: u64) -> u64 {
        (lap - Self::FIRST) << self.shift | self.index(ticket) as u64
    }

    /// How many tickets an operation loses before it closes the ring and brings a new one. Without
    /// a limit, the other side could spoil every cell just ahead of it.
    #[inline(always)]
    pub(crate) fn patience(self) -> usize {
        self.len().min(Self::MOST_FAILURES)
    }
}

/// Makes `least` at most `ticket`. Relaxed: it is read for an answer that is exact only once every
/// call has returned.
pub(crate) fn lower<P: Platform>(least: &Atomic<u64, P>, ticket: u64) {
    let mut seen = u64::MAX;
    while ticket < seen {
        match least.compare_exchange(seen, ticket, Relaxed, Relaxed) {
            Ok(_) => return,
            Err(found) => seen = found,
        }
    }
}
