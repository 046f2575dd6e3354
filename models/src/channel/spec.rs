//! The sequential spec of two channels, and of selects over them.
//!
//! As in a [dual queue](crate::dual::spec), a call that may wait has two steps. It *asks*, which completes
//! it or takes a place in line, and later it learns how it has fared.

use std::collections::{BTreeMap, VecDeque};

use veriqueue_check::Spec;

use crate::dual::spec::RequestId;
use crate::fifo::Value;

/// Two channels that start empty and unbounded, each with both ends.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::channel::spec::{Arm, Call, ChannelId::A, Channels, Errand, Return};
///
/// let mut state = Channels.initial();
/// let send = |value| Call::Try(Errand::Single(Arm::Send(A, value)));
/// let calls = [Call::Open(A, 1), send(7), send(8)];
/// let results = calls.map(|call| Channels.apply(&mut state, &call));
/// assert_eq!(results[1..], [Return::Sent(0), Return::Nothing]);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Channels;

/// Which of the two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum ChannelId {
    A,
    B,
}

/// A send or a receive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Arm {
    Send(ChannelId, Value),
    Recv(ChannelId),
}

/// The most arms of a select.
pub const MOST_ARMS: usize = 3;

/// What a call is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Errand {
    /// That send or receive.
    Single(Arm),
    /// Any one of these that is ready. Of two that wait on one side of one channel, the first is served.
    Select([Option<Arm>; MOST_ARMS]),
}

impl Errand {
    /// The arm that has this `number`.
    #[must_use]
    pub fn arm(self, number: usize) -> Option<Arm> {
        self.arms()
            .find_map(|(at, arm)| (at == number).then_some(arm))
    }

    /// Its arms, with their numbers.
    pub fn arms(self) -> impl Iterator<Item = (usize, Arm)> {
        let (single, several) = match self {
            Self::Single(arm) => (Some(arm), [None; MOST_ARMS]),
            Self::Select(arms) => (None, arms),
        };
        let all =
            (single.map(|arm| (0, Some(arm))).into_iter()).chain(several.into_iter().enumerate());
        all.filter_map(|(number, arm)| Some((number, arm?)))
    }
}

/// How a call waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Manner {
    /// Its thread blocks until it has completed.
    Block,
    /// The same, but it may give up.
    Timeout,
    /// A future is run to its end.
    Await,
    /// A future is polled once, and stays in line if it has not completed.
    Poll,
}

/// A call that may wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub struct Waiter {
    pub id: RequestId,
    pub errand: Errand,
    pub manner: Manner,
}

impl Waiter {
    /// The same, with only the arm that has this `number`, which it keeps.
    #[must_use]
    pub fn by_arm(mut self, number: usize) -> Self {
        if let Errand::Select(arms) = &mut self.errand {
            *arms = std::array::from_fn(|at| arms[at].filter(|_| at == number));
        }
        self
    }
}

/// An operation on [`Channels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Call {
    /// Gives a channel its capacity, before any other call on it.
    Open(ChannelId, usize),
    /// Completes the errand if that takes no waiting.
    Try(Errand),
    /// The first step of a `Wait`. A history lists it before that, with the same times.
    Ask(Waiter),
    /// In place of `Ask`, the first step of one arm of a select, which takes its places one after another,
    /// in any order.
    Join(Waiter, usize),
    /// The second step.
    Wait(Waiter),
    /// Polls a future again. It gives `Done` if that is not open.
    Poll(RequestId),
    /// Drops a future. It gives `Sent` for a send that was delivered, `Nothing` for one that was not, and
    /// else `Done`. A message that it had been given goes to the oldest receiver, or else to the front.
    Drop(RequestId),
    /// The first step of a `Drop`, which gives the message back. The future goes on holding
    /// `Disconnected` back until the second. A history that drops a sender lists it as it does `Ask`.
    GiveBack(RequestId),
    /// Counts the messages in the buffer.
    Len(ChannelId),
    /// Drops the last sender.
    DropSender(ChannelId),
    /// Drops the last receiver, and the messages in the buffer.
    DropReceiver(ChannelId),
}

/// What a [`Call`] gives back. The first three have the number of the arm, which is 0 but in a select.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// The message was sent.
    Sent(usize),
    /// This message was received.
    Received(usize, Value),
    /// The other end is gone.
    Disconnected(usize),
    /// The channel was full or empty, the time was up, or the future is pending.
    Nothing,
    /// The call ended, with nothing to tell.
    Done,
    /// The number of messages.
    Len(usize),
}

/// One channel, but for its waiters.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Contents {
    /// `None` if it is unbounded.
    pub capacity: Option<usize>,
    /// The messages that were sent and that no receiver has been given, front first.
    pub buffer: VecDeque<Value>,
    senders_gone: bool,
    receivers_gone: bool,
}

impl Contents {
    fn has_room(&self) -> bool {
        (self.capacity).is_none_or(|capacity| self.buffer.len() < capacity)
    }
}

/// The channels and their waiters.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State {
    /// By [`ChannelId`].
    pub channels: [Contents; 2],
    /// Those in line, oldest first.
    pub waiting: Vec<Waiter>,
    /// Those that have completed and do not know it yet.
    pub completed: BTreeMap<RequestId, Completion>,
}

/// How a waiter has fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Completion {
    /// What it will give.
    pub result: Return,
    /// The channel that its message goes back to if it is dropped: it is a future that had to wait.
    pub lender: Option<ChannelId>,
}

impl State {
    /// Whether the second step of `waiter` would complete.
    #[must_use]
    pub fn is_ready(&self, waiter: Waiter) -> bool {
        self.clone().end(waiter.id, waiter.errand, None) != Return::Nothing
    }

    fn channel(&mut self, id: ChannelId) -> &mut Contents {
        &mut self.channels[id as usize]
    }

    /// Completes the oldest waiter that has an arm for which `result` has one. Gives that arm.
    fn serve(&mut self, result: impl Fn(usize, Arm) -> Option<Return>) -> Option<Arm> {
        let (at, arm, result) = self.waiting.iter().enumerate().find_map(|(at, waiter)| {
            let mut arms = waiter.errand.arms();
            arms.find_map(|(number, arm)| Some((at, arm, result(number, arm)?)))
        })?;
        let waiter = self.waiting[at];
        self.waiting.retain(|other| other.id != waiter.id);
        let lender = match (arm, waiter.manner) {
            (Arm::Recv(channel), Manner::Await | Manner::Poll) => Some(channel),
            _ => None,
        };
        (self.completed).insert(waiter.id, Completion { result, lender });
        Some(arm)
    }

    fn serve_receiver(&mut self, channel: ChannelId, value: Value) -> bool {
        let receives =
            |number, arm| (arm == Arm::Recv(channel)).then_some(Return::Received(number, value));
        self.serve(receives).is_some()
    }

    fn serve_sender(&mut self, channel: ChannelId) -> Option<Value> {
        let value = |arm| match arm {
            Arm::Send(on, value) if on == channel => Some(value),
            _ => None,
        };
        value(self.serve(|number, arm| value(arm).map(|_| Return::Sent(number)))?)
    }

    fn is_over(&self, channel: ChannelId) -> bool {
        let mut lenders = self.completed.values().map(|completion| completion.lender);
        self.channels[channel as usize].senders_gone
            && lenders.all(|lender| lender != Some(channel))
    }

    /// Completes `arm` if it is ready, and otherwise changes nothing.
    fn attempt(&mut self, number: usize, arm: Arm) -> Option<Return> {
        match arm {
            Arm::Send(channel, _) if self.channel(channel).receivers_gone => {
                Some(Return::Disconnected(number))
            }
            Arm::Send(channel, value) => {
                if !self.serve_receiver(channel, value) {
                    self.channel(channel).has_room().then_some(())?;
                    self.channel(channel).buffer.push_back(value);
                }
                Some(Return::Sent(number))
            }
            Arm::Recv(channel) => {
                let buffered = self.channel(channel).buffer.pop_front();
                let Some(value) = buffered.or_else(|| self.serve_sender(channel)) else {
                    return self
                        .is_over(channel)
                        .then_some(Return::Disconnected(number));
                };
                if self.channel(channel).has_room() {
                    let admitted = self.serve_sender(channel);
                    self.channel(channel).buffer.extend(admitted);
                }
                Some(Return::Received(number, value))
            }
        }
    }

    /// Completes the first arm that is ready, of all or of the one that is `wanted`.
    fn attempt_any(&mut self, errand: Errand, wanted: Option<usize>) -> Return {
        (errand.arms())
            .filter(|&(number, _)| wanted.is_none_or(|wanted| wanted == number))
            .find_map(|(number, arm)| self.attempt(number, arm))
            .unwrap_or(Return::Nothing)
    }

    /// A select that has a ready arm leaves its choice of one to its second step.
    fn ask(&mut self, waiter: Waiter) {
        let mut after = self.clone();
        match (after.attempt_any(waiter.errand, None), waiter.errand) {
            (Return::Nothing, _) => self.waiting.push(waiter),
            (result, Errand::Single(_)) => {
                let lender = None;
                (after.completed).insert(waiter.id, Completion { result, lender });
                *self = after;
            }
            (_, Errand::Select(_)) => {}
        }
    }

    fn join(&mut self, waiter: Waiter, number: usize) {
        let part = waiter.by_arm(number);
        if !self.is_ready(part) {
            self.waiting.push(part);
        }
    }

    /// Takes a waiter out of line.
    fn end(&mut self, id: RequestId, errand: Errand, wanted: Option<usize>) -> Return {
        self.waiting.retain(|other| other.id != id);
        match self.completed.remove(&id) {
            Some(completion) => completion.result,
            None => self.attempt_any(errand, wanted),
        }
    }

    fn poll(&mut self, id: RequestId) -> Return {
        match self.waiting.iter().find(|waiter| waiter.id == id) {
            Some(&waiter) if self.is_ready(waiter) => self.end(id, waiter.errand, None),
            Some(_) => Return::Nothing,
            None => (self.completed.remove(&id)).map_or(Return::Done, |done| done.result),
        }
    }

    fn drop_future(&mut self, id: RequestId) -> Return {
        if let Some(at) = self.waiting.iter().position(|waiter| waiter.id == id) {
            return match self.waiting.remove(at).errand {
                Errand::Single(Arm::Send(..)) => Return::Nothing,
                _ => Return::Done,
            };
        }
        self.give_back(id);
        match (self.completed.remove(&id)).map(|done| done.result) {
            Some(sent @ Return::Sent(_)) => sent,
            _ => Return::Done,
        }
    }

    fn give_back(&mut self, id: RequestId) {
        if let Some(done) = self.completed.get_mut(&id)
            && let (Return::Received(_, value), Some(channel)) = (done.result, done.lender)
        {
            done.result = Return::Done;
            if !self.serve_receiver(channel, value) {
                self.channel(channel).buffer.push_front(value);
            }
        }
    }

    fn run(&mut self, call: Call, wanted: Option<usize>) -> Return {
        match call {
            Call::Open(channel, capacity) => self.channel(channel).capacity = Some(capacity),
            Call::Try(errand) => return self.attempt_any(errand, wanted),
            Call::Ask(waiter) => self.ask(waiter),
            Call::Join(waiter, number) => self.join(waiter, number),
            Call::Wait(waiter) if waiter.manner == Manner::Poll => return self.poll(waiter.id),
            Call::Wait(waiter) => return self.end(waiter.id, waiter.errand, wanted),
            Call::Poll(id) => return self.poll(id),
            Call::Drop(id) => return self.drop_future(id),
            Call::GiveBack(id) => self.give_back(id),
            Call::Len(channel) => return Return::Len(self.channel(channel).buffer.len()),
            Call::DropSender(channel) => self.channel(channel).senders_gone = true,
            Call::DropReceiver(channel) => {
                self.channel(channel).receivers_gone = true;
                self.channel(channel).buffer.clear();
            }
        }
        Return::Done
    }
}

impl Spec for Channels {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State::default()
    }

    /// Of a select's ready arms it takes the first.
    fn apply(&self, state: &mut State, call: &Call) -> Return {
        state.run(*call, None)
    }

    /// A select may take any arm that is ready.
    fn accepts(&self, state: &mut State, call: &Call, observed: &Return) -> bool {
        let wanted = match *observed {
            Return::Sent(arm) | Return::Received(arm, _) | Return::Disconnected(arm) => Some(arm),
            Return::Nothing | Return::Done | Return::Len(_) => None,
        };
        let blocks = matches!(call, Call::Wait(waiter) if matches!(waiter.manner, Manner::Block | Manner::Await));
        state.run(*call, wanted) == *observed && !(blocks && *observed == Return::Nothing)
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        matches!(
            (call, observed),
            (Call::Try(_) | Call::Poll(_), Some(Return::Nothing)) | (Call::Len(_), _)
        )
    }
}
