//! Sending without waiting.

use super::admission::Visit;
use super::choice::Stage;
use super::line::{Node, Owner, Standing};
use super::{Capacity, Channel};
use crate::dual::{Backlog, Spot};
use crate::platform::{Known, Live, Platform, Woken};

/// Why a message was not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::channel) enum Refusal {
    Full,
    Disconnected,
}

/// Why a message may not enter the queue.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Obstacle {
    Refused(Refusal),
    /// The queue has room, but there are offers to go behind.
    Offers,
    /// The receivers that were ahead of a select have gone, and it is that one's turn.
    Select,
}

/// What became of a message at the selects that wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Handover {
    Taken,
    /// No select may have it.
    Declined,
    /// The receivers in the queue have waited longer, up to this position.
    Deferred(u64),
}

impl Live for Result<(), Refusal> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.err().map_or(0, |refusal| 1 + refusal as usize)
    }
}

impl<T, P: Platform> Channel<T, P> {
    /// Sends the message of `parcel` if it can go at once. With no message, says whether one might.
    #[inline(always)]
    pub(in crate::channel) fn try_send(&self, parcel: &mut Option<T>) -> Result<(), Refusal> {
        let known = Known::<P>::so_far();
        let is_sent = self.capacity == Capacity::Unbounded
            && !self.selects.is_busy()
            && self.push_if(parcel, |_| self.has_receivers());
        let result = match is_sent {
            true => Ok(()),
            false => self.send_with_care(parcel),
        };
        known.and_only(&[result.word()]);
        result
    }

    /// A send that may meet a bound, a waiter in a line or no receiver.
    #[inline(never)]
    fn send_with_care(&self, parcel: &mut Option<T>) -> Result<(), Refusal> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let handover = match self.selects.is_busy() {
                true => self.hand_to_a_select(parcel),
                false => Handover::Declined,
            };
            let selects_turn = match handover {
                Handover::Taken => return Ok(()),
                Handover::Declined => u64::MAX,
                Handover::Deferred(position) => position,
            };
            known.and_only(&[selects_turn.word()]);
            match self.enter_queue(parcel, selects_turn) {
                Ok(()) => return Ok(()),
                Err(Obstacle::Select) => {}
                Err(Obstacle::Refused(refusal)) => return Err(refusal),
                Err(Obstacle::Offers) => {
                    known.and_only(&[]);
                    if let Some(result) = self.send_behind_offers(parcel) {
                        return result;
                    }
                }
            }
        }
    }

    /// Pushes to the queue, if it has room and that overtakes nobody.
    #[inline(always)]
    fn enter_queue(&self, parcel: &mut Option<T>, selects_turn: u64) -> Result<(), Obstacle> {
        let mut obstacle = None;
        self.push_if(
            parcel,
            #[inline(always)]
            |spot| {
                obstacle = match spot.position() < selects_turn {
                    true => self.obstacle(&spot),
                    false => Some(Obstacle::Select),
                };
                obstacle.is_none()
            },
        );
        if obstacle == Some(Obstacle::Refused(Refusal::Disconnected)) {
            // The last receiver may be suspended before it has dismissed those that wait.
            self.dismiss_senders();
        }
        obstacle.map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn push_if(&self, parcel: &mut Option<T>, may: impl FnMut(Spot<'_, T, P>) -> bool) -> bool {
        let Some(woken) = self.queue.push_if(parcel, may) else {
            return false;
        };
        if woken == Woken::Task {
            self.lend();
        }
        self.tell_selects();
        true
    }

    #[inline(always)]
    fn obstacle(&self, spot: &Spot<'_, T, P>) -> Option<Obstacle> {
        // Linearization point of a send that finds the queue full.
        let bound = self.capacity.bound();
        let has_room = bound.is_none_or(|capacity| self.counters.limit.admits(spot, capacity));
        if !self.has_receivers() {
            Some(Obstacle::Refused(Refusal::Disconnected))
        } else if !has_room {
            Some(Obstacle::Refused(Refusal::Full))
        } else if self.has_offers() {
            self.obstacle_among_offers(spot)
        } else {
            None
        }
    }

    /// An offer that is still joining has no place yet, and must not keep a receiver waiting.
    #[cold]
    fn obstacle_among_offers(&self, spot: &Spot<'_, T, P>) -> Option<Obstacle> {
        let may_serve = || spot.backlog() == Backlog::Waiters && !self.visit().is_any_ahead(None);
        match (Known::<P>::result_of(may_serve), self.capacity) {
            (true, _) => None,
            (false, Capacity::RENDEZVOUS) => Some(Obstacle::Refused(Refusal::Full)),
            (false, _) => Some(Obstacle::Offers),
        }
    }

    /// Makes an offer, for as long as it takes to be admitted. `None` if the send must start again.
    #[inline(never)]
    fn send_behind_offers(&self, parcel: &mut Option<T>) -> Option<Result<(), Refusal>> {
        if Known::<P>::result_of(|| self.visit().is_full()) {
            // Afterwards, since `Disconnected` goes before `Full`.
            return self.has_receivers().then_some(Err(Refusal::Full));
        }
        let Some(message) = parcel.take() else {
            return Some(Ok(()));
        };
        P::mark("channel: a send goes behind admitted offers");
        *parcel = self.withdraw(self.offer(Owner::send, message));
        parcel.is_none().then_some(Ok(()))
    }

    pub(super) fn is_filled_by(&self, messages: u64) -> bool {
        let bound = self.capacity.bound();
        bound.is_some_and(|capacity| messages >= capacity as u64)
    }
}

impl<T, P: Platform> Visit<'_, T, P> {
    /// Linearization point of a send that finds the channel full behind offers.
    fn is_full(&self) -> bool {
        self.admit().is_some() || {
            let frontier = self.lines.offers.frontier(&self.guard);
            let queued = self.channel.queue.backlog().1.values();
            (self.channel).is_filled_by(queued + self.admitted_up_to(frontier))
        }
    }

    /// Whether an offer is admitted or has settled, other than one of the select `except`.
    pub(super) fn is_any_ahead(&self, except: Option<&Node<T, P>>) -> bool {
        let (offers, guard) = (&self.lines.offers, &self.guard);
        (offers.behind(offers.head(guard), guard)).any(|(offer, standing)| match standing {
            Standing::Open(Stage::Joining) => false,
            Standing::Open(Stage::Settled) => except.is_none_or(|select| !offer.is_beside(select)),
            Standing::Admitted => true,
        })
    }
}
