//! The shared words, and what a thread may remember of them.

use super::Variant;
use super::line::{Choice, ChoiceId, Line, Mark, Seen, State, Tally};
use super::queue::{Backlog, Place, Ring, Sleeper, Spot};
use super::sending::{Handover, Obstacle};
use crate::script::{self, Step, locals};

pub(super) type Run<'a> = script::Run<'a, Memory, Local>;
pub(super) type Message = u8;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Memory {
    pub(super) channels: Vec<Words>,
    /// In the order of their names.
    pub(super) choices: Vec<Choice>,
}

/// What the ends of one channel share.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Words {
    pub(super) queue: Ring,
    pub(super) offers: Line,
    pub(super) selects: Line,
    /// The position below which there is room, and how often it has been lowered.
    pub(super) limit: (u8, u8),
    pub(super) senders_gone: bool,
    pub(super) receivers_gone: bool,
    pub(super) loans: i8,
    /// Ghost: a send has put a value in the queue, past an offer.
    pub(super) has_overtaken: bool,
    /// Ghost: at some time there was no sender and no loan.
    pub(super) was_over: bool,
}

/// What never changes of a channel. The steps of the algorithm are its methods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Channel {
    pub(super) index: usize,
    pub(super) capacity: u8,
    pub(super) variant: Variant,
    /// These three say whether any call of the scenario writes the word that they name.
    pub(super) may_have_selects: bool,
    pub(super) may_lose_senders: bool,
    pub(super) may_lose_receivers: bool,
}

/// What came of a call, or of one arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Outcome {
    Sent,
    Received(Message),
    Disconnected,
    /// The channel was full or empty.
    Nothing,
    Done,
    /// A send has settled in line.
    Offered(ChoiceId),
    /// A receive sleeps on this ticket.
    Requested(u8),
}

locals!(Local {
    Unit(()),
    Flag(bool),
    Answer(Option<bool>),
    Number(u8),
    Limit((u8, u8)),
    Taken(Option<Message>),
    Spot(Spot),
    Backlog(Backlog),
    Front((u8, Backlog)),
    Place(Place),
    Drawn(Option<Place>),
    Woken(Option<Sleeper>),
    Collected(Option<(Message, Sleeper)>),
    Tally(Tally),
    Mark(Mark),
    Head(Option<Mark>),
    Seen(Option<Seen>),
    Pair(Option<[Seen; 2]>),
    Choice(ChoiceId),
    State(State),
    Obstacle(Option<Obstacle>),
    Handover(Handover),
    Outcome(Outcome),
    Chosen((u8, Outcome)),
});

impl Channel {
    pub(super) fn is_rendezvous(self) -> bool {
        self.capacity == 0
    }

    /// One access to this channel's words.
    pub(super) fn access<R: script::Local<Local>>(
        self,
        run: &mut Run<'_>,
        name: &'static str,
        access: impl FnOnce(&mut Words) -> R,
    ) -> Step<R> {
        run.access(name, |memory| access(&mut memory.channels[self.index]))
    }
}
