//! Sending: to a select, to the queue, or by an offer. `call` names the choices that a call makes.

use std::ops::ControlFlow::{Break, Continue};

use super::Variant;
use super::line::Which::Offers;
use super::line::{ChoiceId, Node, Standing, State};
use super::memory::{Channel, Message, Outcome, Run};
use super::queue::{Backlog, Sleeper};
use super::spec::Manner;
use crate::script::{Step, replace};

/// Why a message may not enter the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Obstacle {
    Full,
    Disconnected,
    /// The queue has room, but there are offers to go behind.
    Offers,
    /// The receivers that were ahead of a select have gone.
    Select,
}

/// What became of a message at the selects that wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Handover {
    Taken,
    Declined,
    /// The receivers in the queue have waited longer, up to this position.
    Deferred(u8),
}

impl Channel {
    pub(super) fn try_send(self, run: &mut Run<'_>, call: u8, message: Message) -> Step<Outcome> {
        run.repeat((), |run, ()| {
            let handover = match self.has_selects(run)? {
                true => self.hand_to_a_select(run, message)?,
                false => Handover::Declined,
            };
            let selects_turn = match handover {
                Handover::Taken => return Ok(Break(Outcome::Sent)),
                Handover::Declined => u8::MAX,
                Handover::Deferred(position) => position,
            };
            Ok(match self.enter_queue(run, message, selects_turn)? {
                None => Break(Outcome::Sent),
                Some(Obstacle::Disconnected) => Break(Outcome::Disconnected),
                Some(Obstacle::Select) => Continue(()),
                Some(Obstacle::Full) => Break(Outcome::Nothing),
                Some(Obstacle::Offers) => {
                    (self.send_behind_offers(run, call, message)?).map_or(Continue(()), Break)
                }
            })
        })
    }

    fn enter_queue(
        self,
        run: &mut Run<'_>,
        message: Message,
        selects_turn: u8,
    ) -> Step<Option<Obstacle>> {
        run.call(|run| {
            let obstacle = run.repeat((), |run, ()| {
                let spot = self.wavefront(run)?;
                if spot.position >= selects_turn {
                    return Ok(Break(Some(Obstacle::Select)));
                }
                if let Some(obstacle) = run.call(|run| self.obstacle(run, spot.position))? {
                    return Ok(Break(Some(obstacle)));
                }
                // Linearization point of a send that enters the queue.
                let woken = run.access("supply the slot", |memory| {
                    let has_offers = memory.live(self, Offers).next().is_some();
                    let c = &mut memory.channels[self.index];
                    let woken = c.queue.supply(spot, Some(message))?;
                    c.has_overtaken |= has_offers && spot.position >= c.queue.demand;
                    Some(woken)
                })?;
                if woken == Some(Sleeper::Task) {
                    self.lend(run)?;
                }
                Ok(woken.map_or(Continue(()), |_| Break(None)))
            })?;
            match obstacle {
                None => self.tell_selects(run)?,
                Some(Obstacle::Disconnected) => self.admit_if_any(run)?,
                Some(_) => {}
            }
            Ok(obstacle)
        })
    }

    fn obstacle(self, run: &mut Run<'_>, position: u8) -> Step<Option<Obstacle>> {
        // Linearization point of a send that finds the queue full.
        let has_room = run.call(|run| self.limit_admits(run, position))?;
        Ok(if !self.has_receivers(run)? {
            Some(Obstacle::Disconnected)
        } else if !has_room {
            Some(Obstacle::Full)
        } else if !self.is_busy(run, Offers)?
            || self.backlog_at(run, position)? == Backlog::Waiters
                && !self.is_any_ahead(run, None)?
        {
            None
        } else if self.is_rendezvous() {
            Some(Obstacle::Full)
        } else {
            Some(Obstacle::Offers)
        })
    }

    /// Only room for two is ever noted, so with a smaller capacity the limit stays 0.
    fn limit_admits(self, run: &mut Run<'_>, position: u8) -> Step<bool> {
        let limit = match self.capacity > 1 {
            true => self.access(run, "read the limit", |c| c.limit)?,
            false => (0, 0),
        };
        if position < limit.0 {
            return Ok(true);
        }
        let Backlog::Values(count) = self.backlog_at(run, position)? else {
            return Ok(true);
        };
        let room = self.capacity.saturating_sub(count);
        if room > 1 {
            self.access(run, "renew the limit", |c| {
                replace(&mut c.limit, limit, (position + room, limit.1));
            })?;
        }
        Ok(room > 0)
    }

    /// Whether an offer is admitted or has settled, other than one of the select `except`.
    pub(super) fn is_any_ahead(self, run: &mut Run<'_>, except: Option<ChoiceId>) -> Step<bool> {
        let head = self.head(run)?;
        self.walk(run, (Offers, head.at), false, |_, offer| {
            Ok(match offer.standing {
                Standing::Admitted => Break(true),
                Standing::Settled if Some(offer.node.choice) != except => Break(true),
                _ => Continue(()),
            })
        })
    }

    /// Makes an offer, for as long as it takes to be admitted. `None` if the send must start again.
    fn send_behind_offers(self, run: &mut Run<'_>, call: u8, message: u8) -> Step<Option<Outcome>> {
        // Linearization point of a send that finds the channel full behind offers.
        let is_full = run.call(|run| {
            Ok(self.admit(run)?.is_some() || {
                let frontier = self.frontier(run)?;
                let queued = self.backlog(run)?.1.values();
                queued + self.admitted_up_to(run, frontier)? >= self.capacity
            })
        })?;
        if is_full {
            return Ok(self.has_receivers(run)?.then_some(Outcome::Nothing));
        }
        let choice = ChoiceId::new(run, call, false)?;
        self.offer(run, choice, 0, message)?;
        Ok(self.withdraw(run, choice, 0)?.then_some(Outcome::Sent))
    }

    /// Puts a message in line. Afterwards the offer is decided, or may settle.
    pub(super) fn offer(
        self,
        run: &mut Run<'_>,
        choice: ChoiceId,
        arm: u8,
        content: u8,
    ) -> Step<()> {
        run.call(|run| {
            self.count_in(run, Offers)?;
            if self.variant != Variant::NoFence && self.first_admitted(run)?.is_none() {
                self.fence(run)?;
            }
            self.join(
                run,
                Offers,
                Node {
                    choice,
                    arm,
                    content,
                },
            )?;
            self.admit(run).map(drop)
        })
    }

    /// Ends an offer, and says whether its message was sent.
    pub(super) fn withdraw(self, run: &mut Run<'_>, choice: ChoiceId, arm: u8) -> Step<bool> {
        run.call(|run| {
            let is_sent = choice.close(run)? == State::Sent(arm);
            if !is_sent || self.is_rendezvous() {
                self.count_out(run, Offers)?;
            } else if choice.rank > 0 || !choice.has_rung(run)? {
                self.admit_offers(run)?;
            }
            Ok(is_sent)
        })
    }

    /// Sends the message, or else settles in line.
    pub(super) fn start(self, run: &mut Run<'_>, call: u8, message: Message) -> Step<Outcome> {
        run.repeat((), |run, ()| {
            let outcome = self.try_send(run, call, message)?;
            if outcome != Outcome::Nothing {
                return Ok(Break(outcome));
            }
            let choice = ChoiceId::new(run, call, false)?;
            self.offer(run, choice, 0, message)?;
            if choice.settle(run)? {
                self.touch(run, Offers)?;
                return Ok(Break(Outcome::Offered(choice)));
            }
            let is_sent = self.withdraw(run, choice, 0)?;
            Ok(if is_sent {
                Break(Outcome::Sent)
            } else {
                Continue(())
            })
        })
    }

    /// Waits for a settled offer in that `manner`, and then leaves the line.
    pub(super) fn finish(
        self,
        run: &mut Run<'_>,
        (call, message): (u8, Message),
        choice: ChoiceId,
        manner: Manner,
    ) -> Step<Outcome> {
        let is_pending = run.call(|run| {
            let sleeps = matches!(manner, Manner::Block | Manner::Timeout)
                || !choice.has_rung(run)? && choice.is_open(run)? && self.has_receivers(run)?;
            if sleeps && manner != Manner::Poll {
                choice.wait(run, manner == Manner::Timeout)?;
            }
            Ok(sleeps && manner == Manner::Poll)
        })?;
        if is_pending {
            Ok(Outcome::Offered(choice))
        } else if self.withdraw(run, choice, 0)? {
            Ok(Outcome::Sent)
        } else {
            self.try_send(run, call, message)
        }
    }
}
