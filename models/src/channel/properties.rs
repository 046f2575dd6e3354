//! The channel's four invariants, its promises, and the states that a search must reach.

use super::history::Rest;
use super::line::Which::{self, Offers, Selects};
use super::line::{Seen, Standing, State};
use super::memory::{Channel, Memory, Outcome, Words};
use super::queue::Slot;
use super::spec::{Call, Manner};
use super::threads::System;
use crate::fifo::Value;
use crate::machine;

type Property = machine::Property<System>;

pub(super) fn all() -> Vec<Property> {
    vec![
        Property::always("the history is linearizable", |_, s| {
            s.calls.history.is_linearizable()
        }),
        Property::always(
            "1. past an offer, a send enters the queue only to serve a receiver",
            |_, s| !s.any(|_, c| c.has_overtaken),
        ),
        Property::always(
            "2. values and admitted offers are within the capacity",
            |_, s| {
                !s.any(|channel, c| {
                    let admitted = s.memory.standing(channel, Offers, Standing::Admitted);
                    c.queue.values().count() + admitted.count() > channel.capacity.into()
                })
            },
        ),
        Property::always(
            "3. no two waiters that could serve each other have settled",
            |_, s| {
                !s.any(|channel, c| {
                    s.has_a_pair(channel, Standing::Settled)
                        || s.has(channel, Standing::Settled)
                            && c.queue.slots.iter().any(Slot::has_a_sleeper)
                })
            },
        ),
        Property::always(
            "4. once no sender and no loan is left, none comes again",
            |_, s| !s.any(|_, c| c.was_over && c.loans != 0),
        ),
        Property::always("no wake-up and no message is lost", |_, s| {
            s.rest().is_none_or(|rest| s.calls.history.allows(&rest))
        }),
        // Nothing is reclaimed, so a livelock that takes nodes or tickets is no cycle of states.
        Property::always(
            "no call starts again more often than there are calls",
            |_, s| {
                let (most, first) = (s.calls.count, s.calls.drawn_at_first);
                s.memory
                    .choices
                    .iter()
                    .all(|choice| usize::from(choice.id.round) <= most)
                    && !s.any(|_, c| usize::from(c.queue.demand) > first + most * most)
            },
        ),
        Property::sometimes("an offer waits behind an admitted one", |_, s| {
            s.any(|channel, _| {
                s.has(channel, Standing::Admitted) && s.has(channel, Standing::Settled)
            })
        }),
        Property::sometimes("an admitted offer is taken", |_, s| {
            s.any(|_, c| c.offers.head.at > 0)
        }),
        Property::sometimes("a receiver has a ticket beside a settled offer", |_, s| {
            s.any(|channel, c| {
                s.has(channel, Standing::Settled)
                    && (0..c.queue.demand).any(|ticket| c.queue.is_waiting(ticket))
            })
        }),
        Property::sometimes("a select's offer is taken", |_, s| {
            (s.memory.choices.iter())
                .any(|choice| choice.id.rank > 0 && matches!(choice.state, State::Sent(_)))
        }),
        Property::sometimes(
            "a select that started again is delivered a message",
            |_, s| {
                (s.memory.choices.iter()).any(|choice| {
                    choice.id.round > 0 && matches!(choice.state, State::Delivered(..))
                })
            },
        ),
        Property::sometimes(
            "crossed selects are both joining on both channels",
            |_, s| {
                s.memory.channels.len() == 2
                    && !s.any(|channel, _| !s.has_a_pair(channel, Standing::Joining))
            },
        ),
        Property::sometimes("a value is given back to a full channel", |_, s| {
            s.any(|channel, c| {
                !c.queue.returned.is_empty()
                    && c.queue.values().count() == usize::from(channel.capacity.max(1))
            })
        }),
        Property::sometimes("a limit is renewed after a lowering", |_, s| {
            s.any(|_, c| c.limit.0 > 0 && c.limit.1 > 0)
        }),
        Property::sometimes("a loan is repaid before it is counted", |_, s| {
            s.any(|_, c| c.loans < 0)
        }),
        Property::sometimes("a loan outlasts the senders", |_, s| {
            s.any(|_, c| c.senders_gone && c.loans > 0)
        }),
        Property::sometimes("a settled offer outlasts the receivers", |_, s| {
            s.any(|channel, c| c.receivers_gone && s.has(channel, Standing::Settled))
        }),
        Property::sometimes("a waiter sleeps for good", |_, s| {
            s.rest().is_some_and(|rest| !rest.sleepers.is_empty())
        }),
    ]
}

impl Memory {
    /// The nodes that are open, or are admitted and not taken.
    pub(super) fn live(&self, channel: Channel, which: Which) -> impl Iterator<Item = Seen> {
        let head = match which {
            Offers => self.channels[channel.index].offers.head.at,
            Selects => 0,
        };
        (self.behind(channel, which, head)).filter(|seen| seen.standing != Standing::Gone)
    }

    fn standing(&self, channel: Channel, which: Which, is: Standing) -> impl Iterator<Item = Seen> {
        (self.live(channel, which)).filter(move |seen| seen.standing == is)
    }
}

impl System {
    fn any(&self, holds: impl Fn(Channel, &Words) -> bool) -> bool {
        let mut channels = self.calls.channels.iter().zip(&self.memory.channels);
        channels.any(|(&channel, words)| holds(channel, words))
    }

    /// Whether an offer has that standing.
    fn has(&self, channel: Channel, standing: Standing) -> bool {
        self.memory
            .standing(channel, Offers, standing)
            .next()
            .is_some()
    }

    /// Whether an offer and another call's select both have that standing, with no buffer between them.
    fn has_a_pair(&self, channel: Channel, standing: Standing) -> bool {
        let nodes = |which| {
            self.memory
                .standing(channel, which, standing)
                .map(|seen| seen.node)
        };
        channel.is_rendezvous()
            && nodes(Offers).any(|offer| nodes(Selects).any(|select| select.choice != offer.choice))
    }

    /// Who sleeps and what the channels hold, if no thread can move.
    fn rest(&self) -> Option<Rest> {
        let (calls, memory) = (&self.calls, &self.memory);
        let mut blocked = Vec::new();
        for (thread, program) in calls.programs.iter().enumerate() {
            match program.front() {
                None => {}
                Some(Call::Wait(waiter))
                    if matches!(waiter.manner, Manner::Block | Manner::Await) =>
                {
                    blocked.push((thread, waiter.id))
                }
                Some(_) => return None,
            }
        }
        // Every thread sleeps on an alarm or in a slot, and counting those is cheaper than asking it.
        let settled = memory
            .choices
            .iter()
            .filter(|choice| !choice.has_rung && choice.state != State::Joining);
        let slots = memory.channels.iter().flat_map(|c| &c.queue.slots);
        let beds = settled.count() + slots.filter(|slot| slot.has_a_sleeper()).count();
        if beds < blocked.len() || !blocked.iter().all(|&(thread, _)| self.is_asleep(thread)) {
            return None;
        }
        let mut sleepers = Vec::from_iter(blocked.into_iter().map(|(_, id)| id));
        let unwoken = calls.futures.iter().filter(|&&(waiter, at)| match at {
            Outcome::Offered(choice) => !memory.choice(choice).has_rung,
            Outcome::Requested(ticket) => memory.channels[calls.only_arm(waiter).0.index]
                .queue
                .is_waiting(ticket),
            _ => false,
        });
        sleepers.extend(unwoken.map(|(waiter, _)| waiter.id));
        let buffer = |&channel: &Channel| {
            let queue = &memory.channels[channel.index].queue;
            let admitted = memory.standing(channel, Offers, Standing::Admitted);
            let queued = queue.returned.iter().rev().copied().chain(queue.values());
            queued
                .chain(admitted.map(|seen| seen.node.content))
                .map(Value::from)
                .collect()
        };
        let buffers = calls.channels.iter().map(buffer).collect();
        Some(Rest { sleepers, buffers })
    }
}
