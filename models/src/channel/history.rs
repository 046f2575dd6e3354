//! The ghost copy of the spec, in which a call that may wait takes effect twice: it asks, and it ends.

use veriqueue_check::Spec;

use super::spec::{Arm, Call, Channels, Errand, Return, State};
use crate::dual::spec::RequestId;
use crate::fifo::Value;
use crate::ghost::Ghost;

/// What the memory holds once no thread can move.
#[derive(Default)]
pub(super) struct Rest {
    /// The calls and the futures that nobody has woken.
    pub(super) sleepers: Vec<RequestId>,
    /// Each channel's messages, front first, if they are to be compared.
    pub(super) buffers: Vec<Vec<Value>>,
}

/// The spec, with the waiters that have asked and not ended. The call `None` compares it with this.
impl Spec for Rest {
    type State = (State, Vec<RequestId>);
    type Call = Option<Call>;
    type Return = Return;

    fn initial(&self) -> Self::State {
        Default::default()
    }

    fn apply(&self, (state, _): &mut Self::State, call: &Option<Call>) -> Return {
        call.map_or(Return::Done, |call| Channels.apply(state, &call))
    }

    fn accepts(
        &self,
        (state, asked): &mut Self::State,
        call: &Option<Call>,
        seen: &Return,
    ) -> bool {
        match *call {
            Some(Call::Ask(waiter)) => {
                asked.insert(asked.partition_point(|&id| id < waiter.id), waiter.id)
            }
            Some(Call::Wait(waiter)) if !asked.contains(&waiter.id) => return false,
            Some(Call::Wait(waiter)) => asked.retain(|&id| id != waiter.id),
            _ => {}
        }
        let Some(call) = call else {
            let must_wait = |&id: &RequestId| {
                (state.waiting.iter()).any(|&waiter| waiter.id == id && !state.is_ready(waiter))
            };
            let mut buffers = state.channels.iter().zip(&self.buffers);
            return self.sleepers.iter().all(must_wait)
                && buffers.all(|(channel, buffer)| channel.buffer == *buffer);
        };
        Channels.accepts(state, call, seen)
    }
}

/// Thread `t` makes its calls as the ghost's thread `2t`, and their openings as `2t + 1`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct History {
    ghost: Ghost<(State, Vec<RequestId>), Option<Call>, Return>,
    threads: usize,
    /// All that the scenario's calls might give.
    results: Vec<Return>,
}

/// What a call is to do, if it sends or receives.
pub(super) fn errand(call: &Call) -> Option<Errand> {
    match *call {
        Call::Try(errand) => Some(errand),
        Call::Wait(waiter) => Some(waiter.errand),
        _ => None,
    }
}

/// The first step of a call that has two.
fn opening(call: Call) -> Option<Call> {
    match call {
        Call::Wait(waiter) => Some(Call::Ask(waiter)),
        Call::Drop(id) => Some(Call::GiveBack(id)),
        _ => None,
    }
}

impl History {
    pub(super) fn new(threads: usize, calls: &[Call]) -> Self {
        let arms = Vec::from_iter(calls.iter().filter_map(errand).flat_map(Errand::arms));
        let mut results = vec![Return::Nothing, Return::Done];
        for &(number, arm) in &arms {
            results.push(Return::Disconnected(number));
            if let Arm::Send(channel, value) = arm {
                results.push(Return::Sent(number));
                let receivers = arms.iter().filter(|(_, arm)| *arm == Arm::Recv(channel));
                results.extend(receivers.map(|&(number, _)| Return::Received(number, value)));
            }
        }
        results.sort();
        results.dedup();
        let ghost = Ghost::new(Default::default(), 2 * threads + 1);
        Self {
            ghost,
            threads,
            results,
        }
    }

    pub(super) fn is_linearizable(&self) -> bool {
        self.ghost.is_linearizable()
    }

    pub(super) fn enter(&mut self, thread: usize, call: Call) {
        if let Some(opening) = opening(call) {
            self.ghost.enter(2 * thread + 1, Some(opening));
        }
        self.ghost.enter(2 * thread, Some(call));
    }

    pub(super) fn leave(&mut self, thread: usize, call: Call, result: Return) {
        let spec = Rest::default();
        if opening(call).is_some() {
            (self.ghost).leave(&spec, &self.results, 2 * thread + 1, Return::Done);
        }
        self.ghost.leave(&spec, &self.results, 2 * thread, result);
    }

    /// Whether the spec can have come to `rest`.
    pub(super) fn allows(&self, rest: &Rest) -> bool {
        let mut ghost = self.ghost.clone();
        ghost.enter(2 * self.threads, None);
        ghost.leave(rest, &self.results, 2 * self.threads, Return::Done);
        ghost.is_linearizable()
    }
}
