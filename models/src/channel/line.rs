//! The lines, their tallies, and the choices and alarms of those who stand in them.

use std::ops::ControlFlow::{self, Break, Continue};

use super::memory::{Channel, Local, Memory, Message, Run, Words};
use crate::script::{self, Step, replace};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum State {
    Joining,
    Settled,
    Recalled,
    /// The message of this arm has gone.
    Sent(u8),
    Delivered(u8, Message),
}

/// A choice is named for its maker, so that the order in which they were made is no part of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ChoiceId {
    call: u8,
    /// How many the call has made before.
    pub(super) round: u8,
    /// 0 for a plain send.
    pub(super) rank: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Choice {
    pub(super) id: ChoiceId,
    pub(super) state: State,
    pub(super) has_rung: bool,
}

impl Choice {
    fn is_open(self) -> bool {
        matches!(self.state, State::Joining | State::Settled)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) choice: ChoiceId,
    pub(super) arm: u8,
    /// An offer's message. For a select that receives, the consumers' position when it came.
    pub(super) content: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Standing {
    Joining,
    Settled,
    Admitted,
    Gone,
}

/// A node as a walk found it. `at` counts from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Seen {
    pub(super) at: u8,
    pub(super) node: Node,
    pub(super) standing: Standing,
}

/// The head or the frontier: a node, and how many have been admitted up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Mark {
    pub(super) at: u8,
    pub(super) number: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Tally {
    pub(super) present: u8,
    pub(super) joined: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Line {
    pub(super) tally: Tally,
    pub(super) nodes: Vec<Node>,
    pub(super) head: Mark,
    pub(super) frontier: Mark,
    /// The last node or the one before it. It is kept only for the offers.
    pub(super) tail: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Which {
    Offers,
    Selects,
}

impl Words {
    fn line(&mut self, which: Which) -> &mut Line {
        match which {
            Which::Offers => &mut self.offers,
            Which::Selects => &mut self.selects,
        }
    }
}

impl Memory {
    pub(super) fn choice(&self, id: ChoiceId) -> Choice {
        self.choices[self.choices.partition_point(|choice| choice.id < id)]
    }

    /// The nodes behind `start`. One that has gone and whose alarm has rung counts as spliced out.
    pub(super) fn behind(
        &self,
        of: Channel,
        which: Which,
        start: u8,
    ) -> impl Iterator<Item = Seen> {
        let words = &self.channels[of.index];
        let (line, sent_stays) = match which {
            Which::Offers => (&words.offers, !of.is_rendezvous()),
            Which::Selects => (&words.selects, false),
        };
        let nodes = line.nodes.iter().zip(1..).skip(start.into());
        nodes.filter_map(move |(&node, at)| {
            let choice = self.choice(node.choice);
            let standing = match choice.state {
                State::Joining => Standing::Joining,
                State::Settled => Standing::Settled,
                State::Sent(arm) if arm == node.arm && sent_stays => Standing::Admitted,
                _ if choice.has_rung => return None,
                _ => Standing::Gone,
            };
            Some(Seen { at, node, standing })
        })
    }
}

impl ChoiceId {
    /// A select draws its rank with its first choice.
    pub(super) fn new(run: &mut Run<'_>, call: u8, is_select: bool) -> Step<Self> {
        run.access("make a choice", |memory| {
            let ids = || memory.choices.iter().map(|choice| choice.id);
            let (round, rank) = match ids().rfind(|id| id.call == call) {
                Some(last) => (last.round + 1, last.rank),
                None if is_select => (0, 1 + ids().map(|id| id.rank).max().unwrap_or(0)),
                None => (0, 0),
            };
            let id = Self { call, round, rank };
            let (state, has_rung) = (State::Joining, false);
            memory.choices.push(Choice {
                id,
                state,
                has_rung,
            });
            memory.choices.sort_by_key(|choice| choice.id);
            id
        })
    }

    fn access<R: script::Local<Local>>(
        self,
        run: &mut Run<'_>,
        name: &'static str,
        access: impl FnOnce(&mut Choice) -> R,
    ) -> Step<R> {
        run.access(name, |memory| {
            let at = memory.choices.partition_point(|choice| choice.id < self);
            access(&mut memory.choices[at])
        })
    }

    pub(super) fn is_open(self, run: &mut Run<'_>) -> Step<bool> {
        self.access(run, "read the choice", |choice| choice.is_open())
    }

    /// Linearization point of getting in line. It fails if the choice is decided.
    pub(super) fn settle(self, run: &mut Run<'_>) -> Step<bool> {
        self.access(run, "settle", |choice| {
            replace(&mut choice.state, State::Joining, State::Settled)
        })
    }

    pub(super) fn decide(self, run: &mut Run<'_>, name: &'static str, to: State) -> Step<bool> {
        self.access(run, name, |choice| {
            choice.is_open().then(|| choice.state = to).is_some()
        })
    }

    pub(super) fn recall_if_joining(self, run: &mut Run<'_>) -> Step<()> {
        self.access(run, "recall if joining", |choice| {
            replace(&mut choice.state, State::Joining, State::Recalled);
        })
    }

    /// Linearization point of giving up. Gives the last state.
    pub(super) fn close(self, run: &mut Run<'_>) -> Step<State> {
        self.access(run, "close the choice", |choice| {
            if choice.is_open() {
                choice.state = State::Recalled;
            }
            choice.state
        })
    }

    pub(super) fn ring(self, run: &mut Run<'_>) -> Step<()> {
        self.access(run, "ring the alarm", |choice| choice.has_rung = true)
    }

    pub(super) fn has_rung(self, run: &mut Run<'_>) -> Step<bool> {
        self.access(run, "read the alarm", |choice| choice.has_rung)
    }

    /// Sleeps until the alarm rings or, with a deadline, for any shorter time. Says if the time is up.
    pub(super) fn wait(self, run: &mut Run<'_>, has_deadline: bool) -> Step<bool> {
        run.access_when(
            "wake in line",
            |memory| has_deadline || memory.choice(self).has_rung,
            |memory| !memory.choice(self).has_rung,
        )
    }
}

impl Channel {
    pub(super) fn tally(self, run: &mut Run<'_>, which: Which) -> Step<Tally> {
        let name = match which {
            Which::Offers => "read the offers' tally",
            Which::Selects if self.may_have_selects => "read the selects' tally",
            Which::Selects => return Ok(Tally::default()),
        };
        self.access(run, name, |c| c.line(which).tally)
    }

    pub(super) fn is_busy(self, run: &mut Run<'_>, which: Which) -> Step<bool> {
        run.call(|run| Ok(self.tally(run, which)?.present > 0))
    }

    pub(super) fn count_in(self, run: &mut Run<'_>, which: Which) -> Step<()> {
        self.access(run, "count in", |c| {
            c.line(which).tally.present += 1;
            c.line(which).tally.joined += 1;
        })
    }

    pub(super) fn touch(self, run: &mut Run<'_>, which: Which) -> Step<()> {
        match which == Which::Offers || self.may_have_selects {
            true => self.access(run, "touch the tally", |c| c.line(which).tally.joined += 1),
            false => Ok(()),
        }
    }

    pub(super) fn count_out(self, run: &mut Run<'_>, which: Which) -> Step<()> {
        self.access(run, "count out", |c| c.line(which).tally.present -= 1)
    }

    pub(super) fn join(self, run: &mut Run<'_>, which: Which, node: Node) -> Step<()> {
        if which == Which::Selects {
            return self.access(run, "join the selects", |c| c.selects.nodes.push(node));
        }
        run.call(|run| {
            let last = self.access(run, "join the offers", |c| {
                c.offers.tail = c.offers.nodes.len() as u8;
                c.offers.nodes.push(node);
                c.offers.tail
            })?;
            self.access(run, "swing the tail", |c| {
                _ = replace(&mut c.offers.tail, last, last + 1)
            })
        })
    }

    /// A rendezvous admits nothing, so its head and its frontier stay where they start.
    pub(super) fn head(self, run: &mut Run<'_>) -> Step<Mark> {
        match self.is_rendezvous() {
            true => Ok(Mark::default()),
            false => self.access(run, "read the head", |c| c.offers.head),
        }
    }

    pub(super) fn frontier(self, run: &mut Run<'_>) -> Step<Mark> {
        match self.is_rendezvous() {
            true => Ok(Mark::default()),
            false => self.access(run, "read the frontier", |c| c.offers.frontier),
        }
    }

    /// The first node behind `start` that has not gone. It rings the alarms of those that it passes.
    pub(super) fn next(self, run: &mut Run<'_>, which: Which, start: u8) -> Step<Option<Seen>> {
        run.repeat(start, |run, before| {
            match run.access("read a node", |m| m.behind(self, which, before).next())? {
                Some(seen) if seen.standing == Standing::Gone => {
                    seen.node.choice.ring(run).map(|()| Continue(seen.at))
                }
                found => Ok(Break(found)),
            }
        })
    }

    /// Walks behind `start` until `visit` breaks, or else gives `otherwise`.
    pub(super) fn walk<R: script::Local<Local>>(
        self,
        run: &mut Run<'_>,
        (which, start): (Which, u8),
        otherwise: R,
        mut visit: impl FnMut(&mut Run<'_>, Seen) -> Step<ControlFlow<R>>,
    ) -> Step<R> {
        run.repeat(start, |run, before| {
            match self.next(run, which, before)? {
                Some(seen) => Ok(visit(run, seen)?.map_continue(|()| seen.at)),
                None => Ok(Break(otherwise)),
            }
        })
    }
}
