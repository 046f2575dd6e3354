//! The step model of the ring queue. Its spec is [`Fifo`].
//!
//! The words are those of Morrison and Afek's LCRQ. Like the production code, the model has values
//! in the cells, a `turn` that passes a cell from lap to lap, and no `fixState`. Rings are never
//! freed here.

mod steps;

use std::collections::VecDeque;
use std::iter;

use crate::fifo::{Call, Fifo, Return, Value};
use crate::ghost::Ghost;
use crate::machine::{Machine, Property};
use crate::script::Frames;
use steps::{Local, Memory, Ring};

/// The algorithm, or one of the faults that have been published with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Version {
    /// As in the library.
    Corrected,
    /// A pop that has found a ring empty and then sees a successor moves on at once.
    WithoutSecondLook,
    /// A pop that marks a cell unsafe also writes its own lap number there.
    UnsafeMarkOverwritesTheLap,
}

/// A ring queue and its threads.
///
/// ```
/// use veriqueue_models::fifo::Call::{Pop, Push};
/// use veriqueue_models::machine::search;
/// use veriqueue_models::ring::{Lcrq, Version};
///
/// let threads = [vec![Push(1)], vec![Pop]];
/// assert!(search([Lcrq::new(Version::Corrected, 2, &[], &threads)]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lcrq {
    memory: Memory,
    /// Each thread's calls that are left, the current one first.
    threads: Vec<(VecDeque<Call>, Frames<Local>)>,
    ghost: Ghost<VecDeque<Value>, Call, Return>,
    /// The highest value that is ever pushed.
    last_value: Value,
}

impl Lcrq {
    /// A queue of rings with `ring_len` cells on which `start` has run, with a thread about to run
    /// each of `programs`. Values must be from 1 to 255.
    #[must_use]
    pub fn new(version: Version, ring_len: u8, start: &[Call], programs: &[Vec<Call>]) -> Self {
        let thread = |calls: &[Call]| (calls.iter().copied().collect(), Frames::new());
        let values = start.iter().chain(programs.iter().flatten());
        let values = values.filter_map(|call| call.pushed());
        let mut queue = Self {
            memory: Memory::new(version, ring_len),
            threads: vec![thread(start)],
            ghost: Ghost::new(VecDeque::new(), programs.len()),
            last_value: values.max().unwrap_or(0),
        };
        while queue.step(0).is_some() {}
        queue.threads = programs.iter().map(|calls| thread(calls)).collect();
        queue
    }

    fn rings(&self) -> impl Iterator<Item = &Ring> {
        self.memory.rings.iter()
    }

    fn is_idle(&self) -> bool {
        self.threads.iter().all(|(calls, _)| calls.is_empty())
    }

    /// Whether a thread that pops until the queue is empty gets what the spec has left.
    fn drains(&self) -> bool {
        let mut queue = self.clone();
        queue.threads[0]
            .0
            .extend(iter::repeat_n(Call::Pop, self.last_value as usize + 1));
        while queue.step(0).is_some() {}
        queue.ghost.is_linearizable()
    }
}

impl Machine for Lcrq {
    fn threads(&self) -> usize {
        self.threads.len()
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        let (calls, frames) = &mut self.threads[thread];
        let call = *calls.front()?;
        let (name, result) = frames.step(&mut self.memory, |run| match call {
            Call::Push(value) => steps::push(run, value as u8).map(|()| Return::Pushed),
            Call::Pop => steps::pop(run).map(|popped| popped.map(Value::from).into()),
        })?;
        self.ghost.enter(thread, call);
        if let Some(result) = result {
            calls.pop_front();
            let popped = (1..=self.last_value).map(Return::Popped);
            let results = Vec::from_iter(popped.chain([Return::Pushed, Return::Empty]));
            self.ghost.leave(&Fifo, &results, thread, result);
        }
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        type P = Property<Lcrq>;
        vec![
            P::always("the history is linearizable", |_, q| {
                q.ghost.is_linearizable()
            }),
            P::always("no element is lost", |_, q| !q.is_idle() || q.drains()),
            P::always("a cell belongs to one lap at a time", |_, q| {
                !q.memory.has_shared_a_cell
            }),
            P::always("only a closed ring has a successor", |_, q| {
                let mut before_last = q.rings().take(q.memory.rings.len() - 1);
                before_last.all(|ring| ring.is_closed)
            }),
            P::always("the tail can be reached from the head", |_, q| {
                q.memory.head <= q.memory.tail
            }),
            P::sometimes("a cell is reused", |_, q| {
                q.rings()
                    .flat_map(|ring| &ring.cells)
                    .any(|cell| cell.state.lap > 1)
            }),
            P::sometimes("a head passes its tail", |_, q| {
                q.rings().any(|ring| ring.head > ring.tail)
            }),
            P::sometimes("a cell is unsafe", |_, q| {
                q.rings()
                    .flat_map(|ring| &ring.cells)
                    .any(|cell| cell.state.is_unsafe)
            }),
            P::sometimes("the head has moved", |_, q| q.memory.head > 0),
        ]
    }
}
