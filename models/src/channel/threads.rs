//! The threads, and which steps each call of the spec stands for.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::iter;

use super::history::{History, errand};
use super::memo::{Memo, Packed};
use super::memory::{Channel, Local, Memory, Outcome, Run, Words};
use super::queue::Place;
use super::spec::{Arm, Call, ChannelId, Errand, Return, Waiter};
use super::{Variant, properties, select};
use crate::machine::{Machine, Property};
use crate::script::{Frames, Step};

/// One or two channels, and their threads.
///
/// ```
/// use veriqueue_models::channel::spec::{Arm, Call, ChannelId::A, Errand};
/// use veriqueue_models::channel::{System, Variant};
/// use veriqueue_models::machine::search;
///
/// let threads = [Arm::Send(A, 7), Arm::Recv(A)].map(|arm| vec![Call::Try(Errand::Single(arm))]);
/// assert!(search([System::new(Variant::Library, &[1], &[], &threads)]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct System {
    pub(super) memory: Memory,
    frames: Vec<Frames<Local>>,
    /// It changes as a thread begins a call, or ends one with a result.
    pub(super) calls: Memo<Calls, (usize, Option<select::Chosen>)>,
}

impl Hash for System {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Packed::of((&self.memory, &self.frames)).hash(hasher);
        self.calls.hash(hasher);
    }
}

/// What changes only as a call begins or ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Calls {
    pub(super) channels: Vec<Channel>,
    /// Each thread's calls that are left, the current one first.
    pub(super) programs: Vec<VecDeque<Call>>,
    /// The futures that are pending, and where they wait.
    pub(super) futures: Vec<(Waiter, Outcome)>,
    pub(super) history: History,
    /// How many calls the threads had at first.
    pub(super) count: usize,
    /// How many tickets the start may have drawn.
    pub(super) drawn_at_first: usize,
}

impl System {
    /// Channels of these `capacities` on which `start` has run, with a thread about to run each of
    /// `programs`. Any one thread may end a future that `start` leaves pending. Values must be below
    /// 256 and waiters' names below 128, and no call may overlap the drop of the end that it uses.
    ///
    /// # Panics
    /// If `start` blocks, or at a call of `Open`, `Ask`, `Join`, `GiveBack` or `Len`.
    #[must_use]
    pub fn new(
        variant: Variant,
        capacities: &[u8],
        start: &[Call],
        programs: &[Vec<Call>],
    ) -> Self {
        let all = [start, &programs.concat()].concat();
        let selects = || {
            all.iter()
                .filter_map(errand)
                .filter(|errand| matches!(errand, Errand::Select(_)))
        };
        let channel = |(&capacity, id): (&u8, ChannelId)| Channel {
            index: id as usize,
            capacity,
            variant,
            may_have_selects: selects()
                .flat_map(Errand::arms)
                .any(|(_, arm)| arm == Arm::Recv(id)),
            may_lose_senders: all.contains(&Call::DropSender(id)),
            may_lose_receivers: all.contains(&Call::DropReceiver(id)),
        };
        let ids = [ChannelId::A, ChannelId::B];
        let mut history = History::new(programs.len(), &all);
        for (&capacity, id) in iter::zip(capacities, ids) {
            let open = Call::Open(id, capacity.into());
            history.enter(0, open);
            history.leave(0, open, Return::Done);
        }
        let calls = Calls {
            channels: iter::zip(capacities, ids).map(channel).collect(),
            programs: vec![start.iter().copied().collect()],
            futures: Vec::new(),
            history,
            count: all.len() - start.len(),
            drawn_at_first: start.len(),
        };
        let mut system = Self {
            memory: Memory {
                channels: vec![Words::default(); capacities.len()],
                choices: Vec::new(),
            },
            frames: vec![Frames::new(); programs.len()],
            calls: Memo::new(calls),
        };
        while system.step(0).is_some() {}
        let mut calls = Calls::clone(&system.calls);
        assert!(calls.programs[0].is_empty(), "the start blocks");
        calls.programs = programs.iter().cloned().map(VecDeque::from).collect();
        system.calls = Memo::new(calls);
        system
    }

    /// Whether `thread`, which is in a call, cannot move.
    pub(super) fn is_asleep(&self, thread: usize) -> bool {
        let (mut frames, mut memory) = (self.frames[thread].clone(), self.memory.clone());
        (frames.step(&mut memory, |run| self.calls.operate(run, thread))).is_none()
    }
}

impl Calls {
    pub(super) fn arm(&self, arm: Arm) -> select::Arm {
        match arm {
            Arm::Send(id, value) => (self.channels[id as usize], Some(value as u8)),
            Arm::Recv(id) => (self.channels[id as usize], None),
        }
    }

    /// Runs the current call of `thread`. Gives the number of an arm, and what came of it.
    fn operate(&self, run: &mut Run<'_>, thread: usize) -> Step<select::Chosen> {
        // A call that does not wait has no name, and makes its choices under its thread's.
        let unnamed = u8::MAX - thread as u8;
        let arms = |errand: Errand| Vec::from_iter(errand.arms().map(|(_, arm)| self.arm(arm)));
        let outcome = match self.programs[thread][0] {
            Call::Try(Errand::Single(arm)) => match self.arm(arm) {
                (channel, Some(message)) => channel.try_send(run, unnamed, message)?,
                (channel, None) => channel.try_recv(run)?,
            },
            Call::Try(errand) => return select::select(run, unnamed, &arms(errand), None),
            Call::Wait(waiter @ Waiter { id, errand, manner }) => {
                let Errand::Single(arm) = errand else {
                    return select::select(run, id as u8, &arms(errand), Some(manner));
                };
                let begun = match self.arm(arm) {
                    (channel, Some(message)) => channel.start(run, id as u8, message)?,
                    (channel, None) => match channel.request(run)? {
                        Place::Served(message) => Outcome::Received(message),
                        Place::Waiting(ticket) => Outcome::Requested(ticket),
                    },
                };
                self.resume(run, waiter, begun)?
            }
            call @ (Call::Poll(id) | Call::Drop(id)) => {
                match self.futures.iter().find(|(waiter, _)| waiter.id == id) {
                    Some(&(waiter, at)) if call == Call::Poll(id) => {
                        self.resume(run, waiter, at)?
                    }
                    Some(&(waiter, at)) => self.cancel(run, waiter, at)?,
                    None => run.access("find the future ended", |_| Outcome::Done)?,
                }
            }
            Call::DropSender(id) => {
                (self.channels[id as usize].remove_sender(run)).map(|()| Outcome::Done)?
            }
            Call::DropReceiver(id) => {
                (self.channels[id as usize].remove_receiver(run)).map(|()| Outcome::Done)?
            }
            call => panic!("the model has no {call:?}"),
        };
        Ok((0, outcome))
    }

    /// The one arm of a plain send or receive.
    pub(super) fn only_arm(&self, waiter: Waiter) -> select::Arm {
        self.arm(waiter.errand.arms().next().expect("it has an arm").1)
    }

    fn resume(&self, run: &mut Run<'_>, waiter: Waiter, at: Outcome) -> Step<Outcome> {
        match (self.only_arm(waiter), at) {
            ((channel, Some(message)), Outcome::Offered(choice)) => {
                channel.finish(run, (waiter.id as u8, message), choice, waiter.manner)
            }
            ((channel, _), Outcome::Requested(ticket)) => {
                channel.receive(run, ticket, waiter.manner)
            }
            _ => Ok(at),
        }
    }

    fn cancel(&self, run: &mut Run<'_>, waiter: Waiter, at: Outcome) -> Step<Outcome> {
        let (channel, _) = self.only_arm(waiter);
        match at {
            Outcome::Offered(choice) if channel.withdraw(run, choice, 0)? => Ok(Outcome::Sent),
            Outcome::Requested(ticket) => channel.abandon(run, ticket).map(|()| Outcome::Done),
            _ => Ok(Outcome::Nothing),
        }
    }

    fn end(&mut self, thread: usize, (arm, outcome): select::Chosen) {
        let call = self.programs[thread].pop_front().expect("it was in a call");
        let is_pending = matches!(outcome, Outcome::Offered(_) | Outcome::Requested(_));
        match call {
            Call::Wait(waiter) if is_pending => self.futures.push((waiter, outcome)),
            Call::Poll(id) | Call::Drop(id) if !is_pending => {
                self.futures.retain(|(waiter, _)| waiter.id != id);
            }
            _ => {}
        }
        self.futures.sort_by_key(|(waiter, _)| waiter.id);
        let result = match outcome {
            Outcome::Sent => Return::Sent(arm.into()),
            Outcome::Received(message) => Return::Received(arm.into(), message.into()),
            Outcome::Disconnected => Return::Disconnected(arm.into()),
            Outcome::Done => Return::Done,
            Outcome::Nothing | Outcome::Offered(_) | Outcome::Requested(_) => Return::Nothing,
        };
        self.history.leave(thread, call, result);
    }
}

impl Machine for System {
    fn threads(&self) -> usize {
        self.frames.len()
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        let (calls, frames) = (&self.calls, &mut self.frames[thread]);
        let call = *calls.programs[thread].front()?;
        let begins = *frames == Frames::new();
        let (name, result) = frames.step(&mut self.memory, |run| calls.operate(run, thread))?;
        if begins {
            self.calls
                .change((thread, None), |calls| calls.history.enter(thread, call));
        }
        if let Some(result) = result {
            self.calls
                .change((thread, Some(result)), |calls| calls.end(thread, result));
        }
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        properties::all()
    }
}
