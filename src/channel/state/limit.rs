//! A position below which the queue is known to have room.

use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crate::dual::{Backlog, Spot};
use crate::platform::{Atomic, Known, Platform};

/// The low bits count the lowerings, so that a limit from before one is not stored after it.
const POSITION: u64 = 1 << 8;
/// No more room than this is noted, so that the position fits in its word whatever the capacity.
const MOST_ROOM: u64 = 1 << 20;

/// It spares most sends a look at the consumers' counter, whose cache line is the consumers'.
///
/// Each change releases and each access acquires, so a send comes after the receive that made its room.
pub(super) struct Limit<P: Platform>(Atomic<u64, P>);

impl<P: Platform> Limit<P> {
    pub(super) fn new() -> Self {
        Self(Atomic::new(0))
    }

    /// Whether the queue has room for a value at `spot`.
    #[inline(always)]
    pub(super) fn admits<T>(&self, spot: &Spot<'_, T, P>, capacity: usize) -> bool {
        Known::<P>::result_of(|| {
            let word = self.0.load(Acquire);
            spot.position() < word / POSITION || self.renew(word, spot, capacity as u64)
        })
    }

    #[inline]
    fn renew<T>(&self, word: u64, spot: &Spot<'_, T, P>, capacity: u64) -> bool {
        let room = match spot.backlog() {
            Backlog::Waiters => return true,
            Backlog::Values(count) => capacity.saturating_sub(count).min(MOST_ROOM),
        };
        // The caller is about to use one place.
        if room > 1 {
            let new = (spot.position() + room).wrapping_mul(POSITION) + word % POSITION;
            _ = self.0.compare_exchange(word, new, AcqRel, Acquire);
        }
        room > 0
    }

    /// Forgets the room, after a value has been given back.
    pub(super) fn lower(&self) {
        Known::<P>::result_of(|| {
            let mut word = self.0.load(Acquire);
            let lowered = |word: u64| word.wrapping_add(1) % POSITION;
            while let Err(found) = (self.0).compare_exchange(word, lowered(word), AcqRel, Acquire) {
                word = found;
            }
        });
    }
}
