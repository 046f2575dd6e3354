//! Pushing on a condition, which is what a channel's capacity and disconnection are made of.
//!
//! A producer at the wavefront reads its slot's state, then asks its condition, and then swaps that
//! state. So whoever makes the condition false and then [fences](List::fence) knows that no push
//! which found it true can still succeed.
//!
//! Tickets are numbered across rings: a ticket's *position* is its ring's base plus the ticket. The
//! values in the list are those at the positions from the consumers' up to the wavefront, and those
//! that were given back.
//!
//! All of this is for a list of both polarities that is supplied at the wavefront.

use super::{End, List};
use crate::dual::ring::{Polarity, Reach, Ring, Stop};
use crate::platform::{Known, Live, Platform, Woken};

/// What a producer finds at the wavefront.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backlog {
    /// A consumer has drawn that ticket.
    Waiters,
    /// So many values are ahead.
    Values(u64),
}

impl Backlog {
    #[inline(always)]
    pub(crate) fn values(self) -> u64 {
        match self {
            Self::Waiters => 0,
            Self::Values(count) => count,
        }
    }
}

impl Live for Backlog {
    #[inline(always)]
    fn word(&self) -> usize {
        match *self {
            Self::Waiters => 0,
            Self::Values(count) => count.word() + 1,
        }
    }
}

/// The slot at the wavefront, as a producer is about to supply it.
pub(crate) struct Spot<'a, T, P: Platform> {
    list: &'a List<T, P>,
    ring: &'a Ring<T, P>,
    ticket: u64,
}

impl<T, P: Platform> Spot<'_, T, P> {
    #[inline(always)]
    pub(crate) fn position(&self) -> u64 {
        self.ring.base + self.ticket
    }

    /// What is ahead of this slot, at one instant of the call.
    #[inline]
    pub(crate) fn backlog(&self) -> Backlog {
        Known::<P>::result_of(|| {
            let front = self.ring.front();
            let (drawn, returned) = match front.ticket() {
                // Consumers may still be in an earlier ring.
                0 if self.ring.base > 0 => self.list.drawn_and_returned(),
                ticket if ticket > self.ticket => return Backlog::Waiters,
                ticket => (self.ring.base + ticket, front.returned()),
            };
            Backlog::Values(self.position().saturating_sub(drawn) + returned as u64)
        })
    }
}

impl<T, P: Platform> List<T, P> {
    /// Pushes the value of `parcel`, unless `may` refuses the slot that it would go to. With no value
    /// it only asks.
    #[inline(always)]
    pub(crate) fn push_if(
        &self,
        parcel: &mut Option<T>,
        mut may: impl FnMut(Spot<'_, T, P>) -> bool,
    ) -> Option<Woken> {
        let list = self;
        self.at_wavefront(
            #[inline(always)]
            |ring| {
                ring.supply_if(
                    parcel,
                    Reach::Anyone,
                    #[inline(always)]
                    |ticket| may(Spot { list, ring, ticket }),
                )
            },
        )
    }

    /// The position of the wavefront, and what is ahead of it.
    pub(crate) fn backlog(&self) -> (u64, Backlog) {
        let known = Known::<P>::so_far();
        let mut found = (0, Backlog::Values(0));
        self.push_if(&mut None, |spot| {
            found = (spot.position(), spot.backlog());
            false
        });
        known.and_only(&[found.0.word(), found.1.word()]);
        found
    }

    /// Makes each push that has asked its condition, and has not yet succeeded, ask again.
    pub(crate) fn fence(&self) {
        // A push asks after the opening.
        if !self.links.origin.address().is_null() {
            Known::<P>::result_of(|| _ = self.at_wavefront(Ring::fence));
        }
    }

    /// Gives the value of a request that was dropped to the oldest waiter, or else back to the front.
    /// In that case no value has been taken since `before` last began.
    pub(crate) fn put_back(&self, parcel: Option<T>, before: impl Fn()) -> Woken {
        let mut woken = Woken::Nobody;
        self.return_value(parcel, before, |ring, parcel| {
            woken = ring.supply_if(parcel, Reach::Waiters, |_| true)?;
            Ok(())
        });
        woken
    }

    /// The position of the consumers' next ticket.
    pub(crate) fn drawn(&self) -> u64 {
        Known::<P>::result_of(|| self.drawn_and_returned().0)
    }

    /// Also how many values have been given back.
    #[inline(never)]
    pub(crate) fn drawn_and_returned(&self) -> (u64, usize) {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let Some(ring) = self.hold(End::Front) else {
                return (0, 0);
            };
            let front = ring.front();
            let (position, is_past_the_end) = ring.position_of(front.ticket());
            if !is_past_the_end || !self.leave_front(&ring) {
                return (position, front.returned());
            }
        }
    }

    /// Runs a producer's `step` in the ring at the back, and in later ones while it finds them closed.
    #[inline(always)]
    fn at_wavefront<R>(&self, mut step: impl FnMut(&Ring<T, P>) -> Result<R, Stop>) -> Option<R> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let ring = self.ring_at(End::Back);
            match step(&ring) {
                Ok(result) => return Some(result),
                Err(Stop::Idle) => return None,
                Err(Stop::Closed) => {
                    self.append_empty(&ring);
                    known.and_only(&[ring.word()]);
                    self.advance(End::Back, &ring);
                }
            }
        }
    }

    /// A ring that came with its value would bring it past the condition. This one cannot close before
    /// it has served some call, so the list stays lock-free.
    #[cold]
    fn append_empty(&self, closed: &Ring<T, P>) {
        let Some(ring) = self.successor(closed, Polarity::Both) else {
            return;
        };
        if let Err(ring) = closed.next.link(ring) {
            self.reclaimer.take_back(ring);
        }
    }
}
