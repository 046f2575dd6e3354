//! What the times of one side of a channel say about the order on the other.
//!
//! A message *enters* when its send asks, and *leaves* when the receive that keeps it asks. Messages leave
//! in the order they entered, so each side must keep the real-time order of the other too. A call that
//! sleeps overlaps many, and this leaves it few places among them.
//!
//! The exception is a message that was lent to a receive future and came back when that was dropped: later
//! ones may have passed it. A message for which the times rule that out is *steady*.

use std::collections::HashMap;

use veriqueue_check::{Operation, Time};

use super::steps::Fate;
use super::{chosen, errand_of};
use crate::channel::spec::{Arm, Call, ChannelId, Return, Waiter};
use crate::fifo::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Send,
    Recv,
}

/// The sends or the receives of one channel.
fn lane(channel: ChannelId, side: Side) -> usize {
    channel as usize * 2 + side as usize
}

/// The calls that may have sent one value on one channel, and those that received it.
#[derive(Default)]
pub(super) struct Message {
    pub senders: Vec<usize>,
    /// The call that asked, and the one that gave the value.
    pub receivers: Vec<(usize, usize)>,
    /// A tangled future has a part in it.
    is_in_doubt: bool,
    pub is_steady: bool,
}

/// The place of one send or receive among those of its lane.
#[derive(Clone, Copy)]
struct Turn {
    lane: usize,
    message: Value,
    /// Its own rank, if others may have to follow it.
    rank: Option<u32>,
    /// It follows all with a lower rank than this.
    follows: u32,
}

/// The ranks that have had their turn in one lane: all below `next`, and those of `early`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Ranks {
    next: u32,
    early: Vec<u32>,
}

/// The turns that have been taken. It follows from the steps that are placed, whatever their order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Taken([Ranks; 4]);

/// A call for `message` comes too soon, as that for `first` has not been made.
pub(super) struct Haste {
    pub channel: ChannelId,
    pub side: Side,
    pub message: Value,
    pub first: Value,
}

/// When receive futures that were dropped may have held a message.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Loan {
    dropped_by: Time,
    polled_from: Time,
    dropped_from: Time,
}

/// What may have become of a channel's messages without a result to show it.
#[derive(Default)]
struct Unseen {
    loans: Vec<Loan>,
    /// The calls from which on something may have taken a message.
    takers: Vec<Time>,
}

impl Unseen {
    /// Sorts the loans, and makes each begin as early as any that ends later.
    fn settle(&mut self) {
        self.takers.sort_unstable();
        self.loans.sort_unstable();
        for at in (1..self.loans.len()).rev() {
            let (later, loan) = (self.loans[at], &mut self.loans[at - 1]);
            loan.polled_from = loan.polled_from.min(later.polled_from);
            loan.dropped_from = loan.dropped_from.min(later.dropped_from);
        }
    }

    /// A message is first lent as it enters, and is received only after that future's drop.
    fn may_lend(&self, (sent_from, sent_by): (Time, Time), received_by: Time) -> bool {
        let first = (self.loans).partition_point(|loan| loan.dropped_by < sent_from);
        (self.loans.get(first))
            .is_some_and(|loan| loan.polled_from <= sent_by && loan.dropped_from <= received_by)
    }
}

#[derive(Default)]
pub(super) struct Order {
    pub messages: HashMap<(ChannelId, Value), Message>,
    /// By the index of the call in the file.
    turns: Vec<Option<Turn>>,
    /// For each lane, the messages by rank: by when the call on the other side returned.
    ranked: [Vec<(Time, Value)>; 4],
}

type Operations = [Operation<Call, Return>];

fn span(operation: &Operation<Call, Return>) -> (Time, Time) {
    let end = operation.returned_at().unwrap_or(Time::MAX);
    (operation.called_at, end)
}

impl Order {
    pub fn of(operations: &Operations, fates: &[Option<Fate>]) -> Self {
        let mut order = Self {
            turns: vec![None; operations.len()],
            ..Self::default()
        };
        let mut unseen = order.trace(operations, fates);
        unseen.iter_mut().for_each(Unseen::settle);

        // Each call that has a turn, with the times of the call on the other side, whether others follow
        // it, and whether it follows others.
        let mut calls = Vec::new();
        for (&(channel, value), message) in &mut order.messages {
            let (&[sender], [] | [_], false) = (
                &message.senders[..],
                &message.receivers[..],
                message.is_in_doubt,
            ) else {
                continue;
            };
            let (unseen, receiver) = (&unseen[channel as usize], message.receivers.first());
            let is_sent = matches!(fates[sender], Some(Fate::Ends(_, Return::Sent(_))));
            if operations[sender].completion.is_none() || !(is_sent || receiver.is_some()) {
                continue;
            }
            let entered = span(&operations[sender]);
            let never = (*unseen.takers.first().unwrap_or(&Time::MAX), Time::MAX);
            let left = receiver.map_or(never, |&(asked, _)| span(&operations[asked]));
            let received_by = receiver.map_or(Time::MAX, |&(_, end)| span(&operations[end]).1);
            message.is_steady = !unseen.may_lend(entered, received_by);
            let steady = message.is_steady;
            let sends = lane(channel, Side::Send);
            calls.push((sender, sends, value, left, receiver.is_some(), steady));
            if let Some(&(asked, _)) = receiver {
                let receives = lane(channel, Side::Recv);
                calls.push((asked, receives, value, entered, steady, true));
            }
        }
        calls.sort_unstable_by_key(|&(index, _, _, (_, other_end), ..)| (other_end, index));
        for (index, lane, message, (other_start, other_end), leads, follows) in calls {
            let ranked = &mut order.ranked[lane];
            let before = ranked.partition_point(|&(end, _)| end < other_start);
            order.turns[index] = Some(Turn {
                lane,
                message,
                rank: leads.then_some(ranked.len() as u32),
                follows: if follows { before as u32 } else { 0 },
            });
            ranked.extend(leads.then_some((other_end, message)));
        }
        order
    }

    /// Finds who sends and receives each message.
    fn trace(&mut self, operations: &Operations, fates: &[Option<Fate>]) -> [Unseen; 2] {
        let mut unseen: [Unseen; 2] = Default::default();
        for (index, (operation, &fate)) in operations.iter().zip(fates).enumerate() {
            match (operation.call, operation.result()) {
                (Call::DropReceiver(channel), _) => unseen[channel as usize].takers.push(0),
                (
                    Call::Poll(id) | Call::Wait(Waiter { id, .. }),
                    Some(&Return::Received(_, value)),
                ) if fates[id as usize] == Some(Fate::Tangled) => {
                    for channel in [ChannelId::A, ChannelId::B] {
                        self.message(channel, value).is_in_doubt = true;
                    }
                }
                _ => {}
            }
            let (Some((errand, _)), Some(fate)) = (errand_of(operation.call), fate) else {
                continue;
            };
            let polled_from = operation.called_at;
            for (number, arm) in errand.arms() {
                let unseen = &mut unseen[arm.channel() as usize];
                match (arm, fate) {
                    (_, Fate::Ends(_, result))
                        if chosen(errand, result).is_some_and(|(other, _)| other != number) => {}
                    (_, Fate::Ends(_, Return::Nothing | Return::Disconnected(_))) => {}
                    (Arm::Send(channel, value), _) => {
                        let message = self.message(channel, value);
                        message.senders.push(index);
                        message.is_in_doubt |= fate == Fate::Tangled;
                    }
                    (Arm::Recv(channel), Fate::Ends(end, Return::Received(_, value))) => {
                        self.message(channel, value).receivers.push((index, end));
                    }
                    (Arm::Recv(_), Fate::Ends(drop, _)) => {
                        let (dropped_from, dropped_by) = span(&operations[drop]);
                        unseen.loans.push(Loan {
                            dropped_by,
                            polled_from,
                            dropped_from,
                        });
                    }
                    (Arm::Recv(_), Fate::Open) => unseen.takers.push(polled_from),
                    (Arm::Recv(_), Fate::Tangled) => {
                        unseen.takers.push(polled_from);
                        unseen.loans.push(Loan {
                            dropped_by: Time::MAX,
                            polled_from,
                            dropped_from: polled_from,
                        });
                    }
                }
            }
        }
        unseen
    }

    fn message(&mut self, channel: ChannelId, value: Value) -> &mut Message {
        self.messages.entry((channel, value)).or_default()
    }

    /// Notes that the call at `index` asks now, unless another must ask first.
    pub fn take_turn(&self, taken: &mut Taken, index: usize) -> Result<(), Haste> {
        let Some(turn) = self.turns[index] else {
            return Ok(());
        };
        let Ranks { next, early } = &mut taken.0[turn.lane];
        if *next < turn.follows {
            return Err(Haste {
                channel: [ChannelId::A, ChannelId::B][turn.lane / 2],
                side: [Side::Send, Side::Recv][turn.lane % 2],
                message: turn.message,
                first: self.ranked[turn.lane][*next as usize].1,
            });
        }
        if let Some(rank) = turn.rank {
            // The highest first.
            early.insert(early.partition_point(|&other| other > rank), rank);
            while early.pop_if(|rank| rank == next).is_some() {
                *next += 1;
            }
        }
        Ok(())
    }
}
