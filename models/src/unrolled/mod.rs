//! The step model of the unrolled queue. Its spec is [`Fifo`](crate::fifo::Fifo).
//!
//! Line, lemma and invariant numbers are those of Bruno Didot's *A Non-Blocking Concurrent Queue
//! Algorithm*. Like the production code, the model has a push claim a cell first and close a node
//! whose cells are gone, and has a pop try the front first. Nodes are never freed here.

mod properties;
mod steps;

use std::collections::VecDeque;

use crate::fifo::{Call, Value};
use crate::machine::{Machine, Property};
use steps::At;

/// In which order a pop reads the tail and the dummy's successor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dequeue {
    /// The tail first.
    Corrected,
    /// The successor first, as lines 35-36 have it.
    AsPrinted,
}

/// An index into the nodes.
type NodeId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Slot {
    Null,
    Element(Value),
    Deleted,
    Closed,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    next: Option<NodeId>,
    slots: Vec<Slot>,
    claimed: usize,
    add_hint: usize,
    delete_hint: usize,
}

/// What a step can do wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Fault {
    NullDereference,
    /// A result differs from the ghost queue's at the linearization point.
    WrongResult,
    /// A slot that was not null became something other than deleted.
    SlotReused,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Thread {
    /// The calls left, the current one first.
    calls: VecDeque<Call>,
    at: At,
}

/// An unrolled queue and its threads.
///
/// ```
/// use veriqueue_models::fifo::Call::{Pop, Push};
/// use veriqueue_models::machine::search;
/// use veriqueue_models::unrolled::{Dequeue, Unrolled};
///
/// let threads = [vec![Push(1)], vec![Pop]];
/// assert!(search([Unrolled::new(Dequeue::Corrected, 2, &[], &threads)]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unrolled {
    dequeue: Dequeue,
    node_len: usize,
    nodes: Vec<Node>,
    head: Option<NodeId>,
    front: NodeId,
    tail: NodeId,
    threads: Vec<Thread>,
    /// The spec's state, changed at each linearization point.
    ghost: VecDeque<Value>,
    fault: Option<Fault>,
}

impl Unrolled {
    /// A queue of nodes with `node_len` slots on which `start` has run, with a thread about to run
    /// each of `programs`. The printed one begins as a dummy alone, and ours with an empty node behind that.
    #[must_use]
    pub fn new(dequeue: Dequeue, node_len: usize, start: &[Call], programs: &[Vec<Call>]) -> Self {
        let thread = |calls: &[Call]| Thread {
            calls: calls.iter().copied().collect(),
            at: At::Start,
        };
        let node = |next, len| Node {
            next,
            slots: vec![Slot::Null; len],
            claimed: 0,
            add_hint: 0,
            delete_hint: 0,
        };
        let nodes = match dequeue {
            Dequeue::Corrected => vec![node(Some(1), 0), node(None, node_len)],
            Dequeue::AsPrinted => vec![node(None, 0)],
        };
        let last = nodes.len() - 1;
        let mut queue = Self {
            dequeue,
            node_len,
            nodes,
            head: Some(0),
            front: last,
            tail: last,
            threads: vec![thread(start)],
            ghost: VecDeque::new(),
            fault: None,
        };
        while queue.step(0).is_some() {}
        queue.threads = programs.iter().map(|calls| thread(calls)).collect();
        queue
    }
}

impl Machine for Unrolled {
    fn threads(&self) -> usize {
        self.threads.len()
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        let Thread { calls, at } = &self.threads[thread];
        let (name, next) = match *calls.front().filter(|_| self.fault.is_none())? {
            Call::Push(value) => self.push_step(*at, value),
            Call::Pop => self.pop_step(*at),
        };
        let thread = &mut self.threads[thread];
        thread.at = next.unwrap_or(At::Start);
        if next.is_none() {
            thread.calls.pop_front();
        }
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        properties::all()
    }
}
