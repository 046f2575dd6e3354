//! Admitting offers while there is room, and parting waiters that could serve each other.
//!
//! Each call that makes room or joins a line does this before it returns, and any other may finish it.

use super::choice::{Stage, State};
use super::line::{NodeAt, Standing};
use super::{Capacity, Channel, Lines};
use crate::dual::Backlog;
use crate::platform::{Guard, Known, Live, Platform};

/// The lines, with a guard on their nodes.
pub(super) struct Visit<'c, T, P: Platform> {
    pub(super) channel: &'c Channel<T, P>,
    pub(super) lines: &'c Lines<T, P>,
    pub(super) guard: Guard<'c, P>,
}

impl<T, P: Platform> Channel<T, P> {
    pub(super) fn visit(&self) -> Visit<'_, T, P> {
        let lines = self.lines();
        Visit {
            channel: self,
            lines,
            guard: lines.reclaimer.enter(),
        }
    }

    /// Linearization point, at the latest, of a receive that makes room for a waiting sender.
    #[inline(always)]
    pub(super) fn admit(&self) {
        if self.has_offers() {
            self.admit_offers();
        }
    }

    #[inline(never)]
    pub(super) fn admit_offers(&self) {
        // An offer that is still joining will see for itself what this call has done.
        Known::<P>::result_of(|| {
            if !self.lines().offers.is_all_admitted() {
                self.visit().admit();
            }
        });
    }

    /// The number of admitted offers.
    pub(super) fn admitted(&self) -> usize {
        if !self.has_offers() {
            return 0;
        }
        let visit = self.visit();
        visit.admitted_up_to(visit.lines.offers.frontier(&visit.guard)) as usize
    }
}

impl<T, P: Platform> Visit<'_, T, P> {
    /// Admits the offers that have room, and gives the oldest that must wait.
    pub(super) fn admit(&self) -> Option<NodeAt<'_, T, P>> {
        let (offers, guard) = (&self.lines.offers, &self.guard);
        let known = Known::<P>::so_far();
        let waiting = loop {
            known.and_only(&[guard.word()]);
            let frontier = offers.frontier(guard);
            match offers.behind(frontier, guard).next() {
                None => break None,
                Some((offer, Standing::Admitted)) => {
                    // Before the alarm, after which the send returns.
                    self.recall_selects();
                    offer.choice().alarm.ring();
                    offers.advance(frontier, offer);
                }
                Some((offer, Standing::Open(stage))) if self.must_wait(frontier, offer, stage) => {
                    break Some(offer);
                }
                Some(_) => {}
            }
        };
        known.and_only(&[guard.word(), waiting.map_or(0, |offer| offer.word())]);
        waiting
    }

    /// Whether the oldest open offer must wait. If not, this has decided it, or another waiter.
    fn must_wait(&self, frontier: NodeAt<'_, T, P>, offer: NodeAt<'_, T, P>, stage: Stage) -> bool {
        let (channel, choice) = (self.channel, offer.choice());
        let (_, backlog) = channel.queue.backlog();
        let admitted = self.admitted_up_to(frontier);
        // After those, or the room could be what the last receiver has made by dropping messages.
        if !channel.has_receivers() {
            P::mark("channel: a waiting sender is dismissed");
            choice.close();
            return false;
        }
        // Behind a settled or an admitted offer it is the receiver that came late, and will see it.
        if backlog == Backlog::Waiters && stage == Stage::Joining && admitted == 0 {
            P::mark("channel: an offer meets a waiting receiver");
            choice.recall_if_joining();
            return false;
        }
        if channel.capacity == Capacity::RENDEZVOUS {
            return !self.part_a_pair();
        }
        if channel.is_filled_by(backlog.values() + admitted) {
            return true;
        }
        // An offer has no place until it settles, and that of a `try_send` never does.
        if stage == Stage::Joining && self.is_any_settled(frontier, offer) {
            P::mark("channel: a joining offer gives way to a settled one");
            choice.recall_if_joining();
        } else if choice.decide(State::Sent(offer.arm())).is_ok() {
            // Linearization point of a send that is admitted while it joins.
            P::mark("channel: an offer is admitted");
        }
        false
    }

    /// Whether an offer has settled behind `oldest`, which follows `frontier`. The only open
    /// ones that it passes are joining, and their threads are all inside calls.
    fn is_any_settled(&self, frontier: NodeAt<'_, T, P>, oldest: NodeAt<'_, T, P>) -> bool {
        let known = Known::<P>::so_far();
        let is_any = !oldest.is_last()
            && (self.lines.offers.behind(frontier, &self.guard))
                .any(|(_, standing)| standing == Standing::Open(Stage::Settled));
        known.and_only(&[self.guard.word(), is_any.word()]);
        is_any
    }

    /// How many admitted offers are left, up to `frontier`.
    pub(super) fn admitted_up_to(&self, frontier: NodeAt<'_, T, P>) -> u64 {
        let taken = self.lines.offers.head(&self.guard).number();
        frontier.number().saturating_sub(taken)
    }

    /// Finds a select and an offer that could meet, and has one of them start again. Neither can take the
    /// other while it stands in line itself: that would decide two choices at once.
    fn part_a_pair(&self) -> bool {
        if !self.channel.selects.is_busy() {
            return false;
        }
        let Some([first, second]) = self.find_a_pair() else {
            return false;
        };
        // The least rank gives way only to one that has settled, so some call completes.
        let precedence = |(node, standing): &(NodeAt<'_, T, P>, Standing)| {
            (
                *standing == Standing::Open(Stage::Joining),
                node.choice().rank,
            )
        };
        P::mark("channel: an offer meets a select");
        // If both were read as settled, the first has been decided since.
        let (later, _) = std::cmp::max_by_key(first, second, precedence);
        later.choice().recall_if_joining();
        true
    }

    fn find_a_pair(&self) -> Option<[(NodeAt<'_, T, P>, Standing); 2]> {
        let mut selects = self.lines.selects.waiters(&self.guard);
        let select = selects.next()?;
        let mut own = None;
        for offer in self.lines.offers.waiters(&self.guard) {
            match offer.0.is_beside(&select.0) {
                true => own = Some(offer),
                false => return Some([select, offer]),
            }
        }
        // Every offer is the first select's.
        let offer = own?;
        Some([
            selects.find(|(other, _)| !other.is_beside(&offer.0))?,
            offer,
        ])
    }
}
