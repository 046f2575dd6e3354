//! What the ends share, and the algorithm. `docs/algorithms/channel.md` has the argument.
//!
//! Messages and waiting receivers meet in a dual queue, which a send enters only if it has room. Beside
//! it are two [lines](line), which stay unallocated until somebody waits in one: the *offers* of senders
//! that found no room, and the *selects* that wait to receive.
//!
//! An offer's message never moves to the queue, as no other thread could finish that move. The offer is
//! *admitted* where it lies, and receivers take it from there once the queue is empty. So the order of
//! messages is: the queue, the admitted offers, the open ones.
//!
//! # Invariants
//!
//! 1. While an offer is in line, a send enters the queue only to serve a receiver that waits there.
//! 2. The queue's values and the admitted offers are no more than the capacity, but for values that
//!    were given back.
//! 3. No two waiters that could serve each other have both settled. One in the queue has settled once
//!    it has looked at the offers.
//! 4. Once no sender and no loan is left, none comes again.

mod admission;
mod alarm;
mod choice;
mod ending;
mod limit;
mod line;
mod offer;
mod receiving;
mod selects;
mod sending;
mod tally;

use crate::dual::List;
use crate::dual::variant::{LockFreeMpdq, Sealed};
use crate::platform::{Apart, Atomic, Known, Live, Once, Owned, Platform, Reclaimer, Ref};
use crate::segment_len::Growth;
use limit::Limit;
use line::{Line, Sent};
use tally::Tally;

pub use choice::{ArmNumber, Choice, State};
pub(super) use choice::{Rank, addressee};
pub(super) use line::Owner;
pub(super) use offer::{Offer, Sending};
pub(super) use selects::Enlisted;
pub(super) use sending::Refusal;

/// How many messages a channel holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Capacity {
    Unbounded,
    Bounded(usize),
}

impl Capacity {
    pub(super) const RENDEZVOUS: Self = Self::Bounded(0);

    #[inline(always)]
    pub(super) fn bound(self) -> Option<usize> {
        match self {
            Self::Unbounded => None,
            Self::Bounded(capacity) => Some(capacity),
        }
    }
}

pub(super) struct Channel<T, P: Platform> {
    queue: List<T, P>,
    pub(super) capacity: Capacity,
    /// [`ending`] has these two, and the loans.
    senders: Atomic<usize, P>,
    receivers: Atomic<usize, P>,
    offers: Tally<P>,
    selects: Tally<P>,
    lines: Once<Lines<T, P>, P>,
    /// Away from the words above, which most calls only read.
    counters: Apart<Counters<P>>,
}

struct Counters<P: Platform> {
    limit: Limit<P>,
    /// How many futures have been woken with a message, and have neither taken nor returned it.
    loans: Atomic<usize, P>,
}

struct Lines<T, P: Platform> {
    offers: Line<T, P>,
    selects: Line<T, P>,
    reclaimer: Reclaimer<P>,
}

// SAFETY: the lines own messages, as the queue does, and beside them only atomics and sleepers.
unsafe impl<T: Send, P: Platform> Send for Channel<T, P> {}
// SAFETY: a shared channel moves messages between threads, but never shows one to two of them.
unsafe impl<T: Send, P: Platform> Sync for Channel<T, P> {}
// SAFETY: it is atomics, and a sleeper that those hand over. A message in it is its select's to take.
unsafe impl<P: Platform> Send for Choice<P> {}
// SAFETY: as above.
unsafe impl<P: Platform> Sync for Choice<P> {}

impl<T, P: Platform> Channel<T, P> {
    /// An empty channel that counts one sender and one receiver.
    pub(super) fn new(capacity: Capacity, growth: Growth) -> Ref<Self, P> {
        Ref::from(Owned::new(Self {
            queue: List::new(LockFreeMpdq::DESIGN, growth),
            capacity,
            senders: Atomic::new(1),
            receivers: Atomic::new(1),
            offers: Tally::new(),
            selects: Tally::new(),
            lines: Once::new(),
            counters: Apart::new(Counters {
                limit: Limit::new(),
                loans: Atomic::new(0),
            }),
        }))
    }

    fn lines(&self) -> &Lines<T, P> {
        let make = || {
            let reclaimer = Reclaimer::default();
            let sent = match self.capacity {
                Capacity::RENDEZVOUS => Sent::Goes,
                _ => Sent::Stays,
            };
            Lines {
                offers: Line::new(sent, &reclaimer),
                selects: Line::new(Sent::Goes, &reclaimer),
                reclaimer,
            }
        };
        let known = Known::<P>::so_far();
        let lines = self.lines.get_or_init(make);
        known.and_only(&[lines.word()]);
        lines.get()
    }

    /// Whether a call need look at the offers.
    #[inline(always)]
    fn has_offers(&self) -> bool {
        self.capacity != Capacity::Unbounded && self.offers.is_busy()
    }

    pub(super) fn len(&self) -> usize {
        match (self.queue.len() + self.admitted(), self.capacity) {
            // The parts were counted at different moments.
            (len, Capacity::Bounded(capacity)) if len > capacity => {
                len.min(capacity.saturating_add(self.queue.drawn_and_returned().1))
            }
            (len, _) => len,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty() && self.admitted() == 0
    }

    pub(super) fn is_full(&self) -> bool {
        let bound = self.capacity.bound();
        bound.is_some_and(|capacity| self.len() >= capacity)
    }

    /// A call that is refused at two moments, around which this is the same, would have been refused in
    /// between. For whatever lets a call complete, and later does not, changes one of these counts by the
    /// time that it returns. One that has not returned counts as taking effect only when it is undone.
    pub(super) fn progress(&self) -> u64 {
        let tallies = [&self.offers, &self.selects].map(|tally| tally.read().bits());
        let (drawn, returned) = self.queue.drawn_and_returned();
        fingerprint(tallies.into_iter().chain([drawn, returned as u64]))
    }
}

/// One word for several counts. Small changes of them do not cancel out.
pub(super) fn fingerprint(counts: impl Iterator<Item = u64>) -> u64 {
    counts.fold(0, |print, count| {
        (print ^ print >> 32 ^ count).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

impl<T, P: Platform> Drop for Lines<T, P> {
    fn drop(&mut self) {
        for line in [&mut self.offers, &mut self.selects] {
            // SAFETY: the reclaimer is the lines' own, and goes with them.
            unsafe { line.discard(&mut self.reclaimer) };
        }
    }
}
