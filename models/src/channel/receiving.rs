//! Receiving: from the queue, then from the offers, and else by waiting in the queue.

use std::ops::ControlFlow::{Break, Continue};

use super::Variant;
use super::line::Which::{Offers, Selects};
use super::line::{Mark, Standing, State};
use super::memory::{Channel, Message, Outcome, Run};
use super::queue::{Place, Sleeper};
use super::sending::Handover;
use super::spec::Manner;
use crate::script::{Step, replace};

impl Channel {
    pub(super) fn try_recv(self, run: &mut Run<'_>) -> Step<Outcome> {
        run.call(|run| {
            if let Some(message) = self.try_take(run)? {
                return Ok(Outcome::Received(message));
            }
            if !self.is_over(run)? {
                return Ok(Outcome::Nothing);
            }
            match self.try_take(run)? {
                Some(message) => Ok(Outcome::Received(message)),
                None => (self.dismiss_receivers(run)).map(|()| Outcome::Disconnected),
            }
        })
    }

    pub(super) fn try_take(self, run: &mut Run<'_>) -> Step<Option<Message>> {
        run.repeat((), |run, ()| {
            let offers = self.tally(run, Offers)?;
            if let Some(message) = self.try_pop(run)? {
                return self.admit_if_any(run).map(|()| Break(Some(message)));
            }
            if offers.present > 0 {
                return self.take(run).map(Break);
            }
            let is_same = self.tally(run, Offers)? == offers;
            Ok(if is_same { Break(None) } else { Continue(()) })
        })
    }

    fn take(self, run: &mut Run<'_>) -> Step<Option<Message>> {
        let last = |run: &mut Run<'_>| {
            self.access(run, "read the last offer", |c| c.offers.nodes.len() as u8)
        };
        let message = run.repeat((), |run, ()| {
            let before = last(run)?;
            let (waiting, head) = (self.admit(run)?, self.first_admitted(run)?);
            // Linearization point of a receive that finds nothing.
            let message = match (self.try_pop(run)?, head, waiting) {
                (None, Some(head), _) => self.take_admitted(run, head)?,
                (None, None, Some(offer)) if self.is_rendezvous() => {
                    let (choice, sent) = (offer.node.choice, State::Sent(offer.node.arm));
                    // Linearization point of a receive that meets a waiting sender.
                    match choice.decide(run, "meet an offer", sent)? {
                        true => choice.ring(run).map(|()| Some(offer.node.content))?,
                        false => None,
                    }
                }
                (popped, ..) => popped,
            };
            let ends =
                message.is_some() || head.is_none() && waiting.is_none() && last(run)? == before;
            Ok(if ends { Break(message) } else { Continue(()) })
        })?;
        if message.is_some() && !self.is_rendezvous() {
            self.admit(run)?;
        }
        Ok(message)
    }

    /// The head, if an admitted offer is behind it.
    pub(super) fn first_admitted(self, run: &mut Run<'_>) -> Step<Option<Mark>> {
        run.call(|run| {
            let head = self.head(run)?;
            Ok((head != self.frontier(run)?).then_some(head))
        })
    }

    fn take_admitted(self, run: &mut Run<'_>, head: Mark) -> Step<Option<Message>> {
        // Linearization point of a receive that takes an admitted message.
        let message = run.access("move the head", |memory| {
            let first = (memory.behind(self, Offers, head.at).next())
                .filter(|first| first.standing == Standing::Admitted)
                .expect("the frontier is behind it");
            let (at, number) = (first.at, head.number + 1);
            let offers = &mut memory.channels[self.index].offers;
            replace(&mut offers.head, head, Mark { at, number }).then_some(first.node.content)
        })?;
        if message.is_some() {
            self.count_out(run, Offers)?;
        }
        Ok(message)
    }

    /// Takes a message, or else a place in the queue that the next one will come to.
    pub(super) fn request(self, run: &mut Run<'_>) -> Step<Place> {
        run.repeat((), |run, ()| {
            let taken = run.call(|run| match self.is_busy(run, Offers)? {
                true => self.try_take(run),
                false => Ok(None),
            })?;
            if let Some(message) = taken {
                return Ok(Break(Place::Served(message)));
            }
            let place = self.draw_ticket(run)?;
            let has_a_message = run.call(|run| {
                Ok(self.variant != Variant::NoSecondLook
                    && self.is_busy(run, Offers)?
                    && (self.admit(run)?.is_some() || self.first_admitted(run)?.is_some()))
            })?;
            if !has_a_message {
                return Ok(Break(place));
            }
            let left = self.collect(run, place)?;
            Ok(left.map_or(Continue(()), |(message, _)| Break(Place::Served(message))))
        })
    }

    /// `recv_until` or `poll_recv`, once it has its ticket. A deadline may pass at any time.
    pub(super) fn receive(self, run: &mut Run<'_>, ticket: u8, manner: Manner) -> Step<Outcome> {
        let sleeper = match manner {
            Manner::Block | Manner::Timeout => Sleeper::Thread,
            Manner::Await | Manner::Poll => Sleeper::Task,
        };
        let is_pending = run.call(|run| {
            let sleeps = !self.is_over(run)? && self.fall_asleep(run, ticket, sleeper)?;
            if sleeps && matches!(manner, Manner::Block | Manner::Await) {
                self.sleep(run, ticket)?;
            }
            Ok(sleeps && manner == Manner::Poll)
        })?;
        if is_pending {
            return Ok(Outcome::Requested(ticket));
        }
        let Some((message, woken)) = self.collect(run, Place::Waiting(ticket))? else {
            return self.try_recv(run);
        };
        if woken == Sleeper::Task {
            self.repay(run)?;
        }
        Ok(Outcome::Received(message))
    }

    /// Gives up the place of a future, and hands on any message that it was lent.
    pub(super) fn abandon(self, run: &mut Run<'_>, ticket: u8) -> Step<()> {
        let Some((message, _)) = self.collect(run, Place::Waiting(ticket))? else {
            return Ok(());
        };
        let is_delivered =
            self.has_selects(run)? && self.hand_to_a_select(run, message)? == Handover::Taken;
        let wakes_a_task = !is_delivered && self.put_back(run, message)?;
        self.touch(run, Selects)?;
        if self.capacity > 1 {
            self.access(run, "lower the limit", |c| c.limit = (0, c.limit.1 + 1))?;
        }
        self.tell_selects(run)?;
        match wakes_a_task {
            true if self.variant == Variant::LoanIsMadeAnew => {
                self.repay(run)?;
                self.lend(run)
            }
            // The loan has gone with the message.
            true => Ok(()),
            false => self.repay(run),
        }
    }
}
