//! Admitting offers while there is room, and parting waiters that could serve each other.

use std::cmp::max_by_key;
use std::ops::ControlFlow::{Break, Continue};

use super::Variant;
use super::line::Which::{Offers, Selects};
use super::line::{Mark, Seen, Standing, State};
use super::memory::{Channel, Run};
use super::queue::Backlog;
use crate::script::{Step, replace};

impl Channel {
    /// Linearization point, at the latest, of a receive that makes room for a waiting sender.
    pub(super) fn admit_if_any(self, run: &mut Run<'_>) -> Step<()> {
        run.call(|run| match self.is_busy(run, Offers)? {
            true => self.admit_offers(run),
            false => Ok(()),
        })
    }

    /// An offer that is still joining will see for itself what this call has done.
    pub(super) fn admit_offers(self, run: &mut Run<'_>) -> Step<()> {
        let is_all_admitted = run.call(|run| {
            Ok(self.access(run, "read the tail", |c| c.offers.tail)? == self.frontier(run)?.at)
        })?;
        if !is_all_admitted {
            self.admit(run)?;
        }
        Ok(())
    }

    /// Admits the offers that have room, and gives the oldest that must wait.
    pub(super) fn admit(self, run: &mut Run<'_>) -> Step<Option<Seen>> {
        run.repeat((), |run, ()| {
            let frontier = self.frontier(run)?;
            let Some(offer) = self.next(run, Offers, frontier.at)? else {
                return Ok(Break(None));
            };
            if offer.standing == Standing::Admitted {
                self.recall_selects(run)?;
                offer.node.choice.ring(run)?;
                let (at, number) = (offer.at, frontier.number + 1);
                self.access(run, "advance the frontier", |c| {
                    c.offers.tail = c.offers.tail.max(at);
                    replace(&mut c.offers.frontier, frontier, Mark { at, number });
                })?;
            } else if self.must_wait(run, frontier, offer)? {
                return Ok(Break(Some(offer)));
            }
            Ok(Continue(()))
        })
    }

    /// Whether the oldest open offer must wait. If not, this has decided it, or another waiter.
    fn must_wait(self, run: &mut Run<'_>, frontier: Mark, offer: Seen) -> Step<bool> {
        let choice = offer.node.choice;
        let backlog = run.call(|run| Ok(self.backlog(run)?.1))?;
        let admitted = self.admitted_up_to(run, frontier)?;
        // After the room is read, since the last receiver makes room as it drops the messages.
        if !self.has_receivers(run)? {
            return choice.close(run).map(|_| false);
        }
        if backlog == Backlog::Waiters && offer.standing == Standing::Joining && admitted == 0 {
            return choice.recall_if_joining(run).map(|()| false);
        }
        if self.is_rendezvous() {
            return Ok(!self.part_a_pair(run)?);
        }
        if backlog.values() + admitted >= self.capacity {
            return Ok(true);
        }
        // An offer has no place until it settles, and that of a `try_send` never does.
        if offer.standing == Standing::Joining && self.is_any_settled(run, frontier, offer)? {
            choice.recall_if_joining(run)?;
        } else {
            // Linearization point of a send that is admitted while it joins.
            choice.decide(run, "admit", State::Sent(offer.node.arm))?;
        }
        Ok(false)
    }

    /// Whether an offer has settled behind `oldest`, which follows `frontier`.
    fn is_any_settled(self, run: &mut Run<'_>, frontier: Mark, oldest: Seen) -> Step<bool> {
        run.call(|run| {
            let last = self.access(run, "read the last offer", |c| c.offers.nodes.len() as u8)?;
            Ok(last != oldest.at
                && self.walk(run, (Offers, frontier.at), false, |_, offer| {
                    Ok(match offer.standing {
                        Standing::Settled => Break(true),
                        _ => Continue(()),
                    })
                })?)
        })
    }

    pub(super) fn admitted_up_to(self, run: &mut Run<'_>, frontier: Mark) -> Step<u8> {
        run.call(|run| Ok(frontier.number.saturating_sub(self.head(run)?.number)))
    }

    /// Finds a select and an offer that could meet, and has one of them start again.
    fn part_a_pair(self, run: &mut Run<'_>) -> Step<bool> {
        if !self.is_busy(run, Selects)? {
            return Ok(false);
        }
        let pair = self.walk(run, (Selects, 0), None, |run, select| {
            let offer = self.walk(run, (Offers, 0), None, |_, offer| {
                Ok(match offer.node.choice == select.node.choice {
                    true => Continue(()),
                    false => Break(Some(offer)),
                })
            })?;
            Ok(offer.map_or(Continue(()), |offer| Break(Some([select, offer]))))
        })?;
        let Some([first, second]) = pair else {
            return Ok(false);
        };
        if self.variant == Variant::BothStartAgain {
            first.node.choice.recall_if_joining(run)?;
            return second.node.choice.recall_if_joining(run).map(|()| true);
        }
        let precedence = |seen: &Seen| (seen.standing == Standing::Joining, seen.node.choice.rank);
        let later = max_by_key(first, second, precedence);
        later.node.choice.recall_if_joining(run).map(|()| true)
    }
}
