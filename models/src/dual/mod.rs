//! The dual queues: their sequential specs, and the step model of all four variants.
//!
//! The words are those of Izraelevitz and Scott's *Fast Dual Ring Queues*, and the steps are the
//! production code's. The model leaves out where a value is stored, how a sleeper is shared between
//! those who wake it, and freeing. Loom and shuttle cover those on the code itself.

pub mod channel;
mod list;
mod memory;
mod properties;
mod recorded;
mod ring;
pub mod spec;

use std::collections::VecDeque;

use crate::fifo::Value;
use crate::ghost::Ghost;
use crate::machine::{Machine, Property};
use crate::script::{Frames, Step};
use memory::{Local, Memory, Place, Run};
use spec::{Call, Dual, RequestId, Return, State};

/// One of the four algorithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variant {
    /// Each ring holds values or requests, and a producer serves the ticket that it draws.
    Spdq,
    /// Each ring holds both, and a producer serves the ticket that it draws.
    Mpdq,
    /// As `Spdq`, but in a ring of requests all producers compete at the wavefront.
    LockFreeSpdq,
    /// As `Mpdq`, but all producers compete at the wavefront.
    LockFreeMpdq,
}

impl Variant {
    fn has_single_polarity(self) -> bool {
        matches!(self, Self::Spdq | Self::LockFreeSpdq)
    }

    fn has_window(self) -> bool {
        matches!(self, Self::Spdq | Self::Mpdq)
    }
}

/// How the lock-free two find the wavefront.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wavefront {
    /// As in the library.
    Corrected,
    /// As in the authors' release, where a producer's fetch-and-add is a guess. In the SPDQ, the
    /// guesses decide when a ring is sealed. In the MPDQ, a producer steps back from its guess over
    /// vacant slots, but not over a waiter.
    AsReleased,
    /// As `Corrected`, but nobody wakes a waiter except the producer that served it.
    WithoutHelpToWake,
}

/// What to model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// The algorithm.
    pub variant: Variant,
    /// Its version, if it is one of the lock-free two.
    pub wavefront: Wavefront,
    /// The number of slots in a ring.
    pub ring_len: u8,
    /// Whether a preemption window counts as a fault.
    pub forbids_window: bool,
}

impl Config {
    /// The library's `variant` on rings of two, held to what the library promises of it.
    #[must_use]
    pub fn of(variant: Variant) -> Self {
        Self {
            variant,
            wavefront: Wavefront::Corrected,
            ring_len: 2,
            forbids_window: !variant.has_window(),
        }
    }

    fn spec(self) -> Dual {
        if self.variant.has_window() || self.wavefront == Wavefront::AsReleased {
            Dual::Windowed
        } else {
            Dual::Strict
        }
    }
}

/// The name of the invariant that a preemption window breaks.
pub const NO_WINDOW: &str = "no waiter is served while an earlier one stays blocked";

/// A dual queue and its threads.
///
/// ```
/// use veriqueue_models::dual::spec::Call::{Push, Request, Wait};
/// use veriqueue_models::dual::{Config, DualQueue, Variant};
/// use veriqueue_models::machine::search;
///
/// let (config, threads) = (Config::of(Variant::Mpdq), [vec![Push(1)], vec![Wait(1)]]);
/// assert!(search([DualQueue::new(config, &[Request(1)], &threads)]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DualQueue {
    memory: Memory,
    /// Each thread's calls that are left, the current one first.
    threads: Vec<(VecDeque<Call>, Frames<Local>)>,
    /// The open requests, by name.
    requests: Vec<(RequestId, Place)>,
    ghost: Ghost<State, Call, Return>,
    /// The highest value that is ever pushed.
    last_value: Value,
}

impl DualQueue {
    /// A queue on which `start` has run, with a thread about to run each of `programs`. A request
    /// that `start` opens may be ended by any one thread. Values must be from 1 to 255.
    #[must_use]
    pub fn new(config: Config, start: &[Call], programs: &[Vec<Call>]) -> Self {
        let thread = |calls: &[Call]| (calls.iter().copied().collect(), Frames::new());
        let values = start.iter().chain(programs.iter().flatten());
        let values = values.filter_map(|call| match call {
            Call::Push(value) => Some(*value),
            _ => None,
        });
        let mut queue = Self {
            memory: Memory::new(config),
            threads: vec![thread(start)],
            requests: Vec::new(),
            ghost: Ghost::new(
                veriqueue_check::Spec::initial(&config.spec()),
                programs.len(),
            ),
            last_value: values.max().unwrap_or(0),
        };
        while queue.step(0).is_some() {}
        queue.threads = programs.iter().map(|calls| thread(calls)).collect();
        queue
    }
}

/// Runs `call`, whose request is at `place` if it has an open one. Also gives where that is afterwards.
fn operate(run: &mut Run<'_>, call: Call, place: Option<Place>) -> Step<(Return, Option<Place>)> {
    let taken = match (call, place) {
        (Call::Push(value), _) => {
            return list::push(run, value as u8).map(|()| (Return::Done, None));
        }
        (Call::Request(_), _) => {
            return list::request(run).map(|place| (Return::Done, Some(place)));
        }
        (Call::Abandon(_), Some(place)) => {
            return list::abandon(run, place).map(|()| (Return::Done, None));
        }
        (Call::FollowUp(_), Some(place)) if !ring::is_served(run, place)? => {
            return Ok((Return::Nothing, Some(place)));
        }
        (Call::TryPop, _) => list::try_pop(run)?,
        (Call::Wait(_) | Call::Pop(_), Some(place)) => {
            ring::wait(run, place)?;
            list::leave(run, place)?
        }
        (_, Some(place)) => list::leave(run, place)?,
        (_, None) => run.access("find the request closed", |_| None::<u8>)?,
    };
    Ok((taken.map(Value::from).into(), None))
}

impl Machine for DualQueue {
    fn threads(&self) -> usize {
        self.threads.len()
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        let (calls, frames) = &mut self.threads[thread];
        let call = *calls.front()?;
        let id = call.request();
        let open = self.requests.iter().find(|(open, _)| Some(*open) == id);
        let place = open.map(|&(_, place)| place);
        let (name, result) = frames.step(&mut self.memory, |run| operate(run, call, place))?;
        self.ghost.enter(thread, call);
        if let Some((result, place)) = result {
            calls.pop_front();
            self.requests.retain(|(open, _)| Some(*open) != id);
            self.requests.extend(id.zip(place));
            self.requests.sort_by_key(|(id, _)| *id);
            let taken = (1..=self.last_value).map(Return::Took);
            let results = Vec::from_iter(taken.chain([Return::Done, Return::Nothing]));
            self.ghost
                .leave(&self.memory.config.spec(), &results, thread, result);
        }
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        properties::all()
    }
}
