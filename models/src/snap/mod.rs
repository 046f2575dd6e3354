//! `SnapQueue`: its sequential spec over several queues, and its step model.
//!
//! Line and lemma numbers are those of Aleksandar Prokopec's *SnapQueue: Lock-Free Queue with
//! Constant Time Snapshots*. Like the production code, the model has a push claim a cell first, lets
//! the next segment go on in a frozen segment's block, and tells owned elements from shared ones.
//! What is immutable is held by value: a support is a `Vec` of runs. Nothing is freed here.

mod at;
mod basic;
mod memory;
mod properties;
mod recorded;
pub mod spec;
mod transition;

use std::collections::{BTreeSet, VecDeque};

use veriqueue_check::Spec;

use crate::fifo::Value;
use crate::machine::{Machine, Property};
use at::At;
use memory::{Contents, Memory, RootRef};
use spec::{Call, Op, QueueId, Return, SnapQueues, State};
use transition::{Completion, Frozen};

/// The algorithm, or a version of it with one fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Version {
    /// What the library does.
    Corrected,
    /// A transition that finds another under way completes it without completing its freeze.
    Line66AsPrinted,
    /// `concat` and `append` freeze the receiver first, whatever the stamps.
    WithoutStamps,
    /// `concat` has no case for a queue with itself, as in Figure 14.
    SelfConcatAsPrinted,
}

/// What a step can do wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Fault {
    /// A result differs from the spec's at the linearization point.
    WrongResult,
    /// A thread began to help a transition that it is in the middle of, and so will again.
    EndlessHelping,
    /// The step breaks the lemma of this number.
    Lemma(u8),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Thread {
    /// The calls left, the current one first.
    calls: VecDeque<Call>,
    at: At,
    /// The transitions that it is completing, the innermost last. It goes on from `at` afterwards.
    completing: Vec<Completion>,
}

/// Some SnapQueues and their threads. A queue's stamp is its number.
///
/// ```
/// use veriqueue_models::machine::search;
/// use veriqueue_models::snap::spec::{Call, Op, QueueId};
/// use veriqueue_models::snap::{Snap, Version};
///
/// let threads = [Op::Push(1), Op::Snapshot].map(|op| vec![Call { queue: QueueId(0), op }]);
/// assert!(search([Snap::new(Version::Corrected, 2, &[], &threads)]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snap {
    version: Version,
    checks_lemmas: bool,
    memory: Memory,
    /// For each queue, every value that its root has had. The last is the current one.
    roots: Vec<Vec<RootRef>>,
    frozen: Vec<Frozen>,
    threads: Vec<Thread>,
    /// The spec's state, changed at each linearization point.
    ghost: State,
    /// The values that a pop has moved out, and those that anyone has read in place.
    moved: BTreeSet<Value>,
    read: BTreeSet<Value>,
    fault: Option<Fault>,
}

impl Snap {
    /// Queues with segments of `segment_len` on which `start` has run, with a thread about to run
    /// each of `programs`.
    #[must_use]
    pub fn new(
        version: Version,
        segment_len: usize,
        start: &[Call],
        programs: &[Vec<Call>],
    ) -> Self {
        let thread = |calls: &[Call]| Thread {
            calls: calls.iter().cloned().collect(),
            at: At::ReadRoot,
            completing: Vec::new(),
        };
        let highest = |call: &Call| call.queue.max(other_queue(call).unwrap_or_default()).0;
        let queues = programs.iter().flatten().chain(start).map(highest).max();
        let mut memory = Memory::new(segment_len);
        let roots = (0..=queues.unwrap_or(0))
            .map(|_| vec![RootRef::Live(memory.build(Contents::default(), None))])
            .collect();
        let mut model = Self {
            version,
            checks_lemmas: true,
            memory,
            roots,
            frozen: Vec::new(),
            threads: vec![thread(start)],
            ghost: State::default(),
            moved: BTreeSet::new(),
            read: BTreeSet::new(),
            fault: None,
        };
        while model.step(0).is_some() {}
        model.threads = programs.iter().map(|calls| thread(calls)).collect();
        model
    }

    /// Lets a search go on past a broken lemma, to the harm that it does.
    #[must_use]
    pub fn without_lemmas(self) -> Self {
        Self {
            checks_lemmas: false,
            ..self
        }
    }

    fn root(&self, queue: QueueId) -> RootRef {
        *self.roots[queue.0].last().expect("a queue has a root")
    }

    fn exchange_root(
        &mut self,
        queue: QueueId,
        old: RootRef,
        new: impl FnOnce(&mut Self) -> RootRef,
    ) -> bool {
        let found = self.root(queue) == old;
        if found {
            let new = new(self);
            self.roots[queue.0].push(new);
        }
        found
    }

    fn require(&mut self, holds: bool, fault: Fault) {
        if !holds && (self.checks_lemmas || !matches!(fault, Fault::Lemma(_))) {
            self.fault.get_or_insert(fault);
        }
    }

    /// The linearization point of `call`, which gives `result`.
    fn linearize(&mut self, call: &Call, result: &Return) {
        let expected = SnapQueues.apply(&mut self.ghost, call);
        self.require(expected == *result, Fault::WrongResult);
    }
}

fn other_queue(call: &Call) -> Option<QueueId> {
    match call.op {
        Op::Concat(other) | Op::Append(other) => Some(other),
        _ => None,
    }
}

/// Where a step leaves its thread.
enum Next {
    At(At),
    /// It completes a transition, and then goes on.
    Complete(Completion, At),
    Returned,
}

impl Machine for Snap {
    fn threads(&self) -> usize {
        self.threads.len()
    }

    fn step(&mut self, id: usize) -> Option<&'static str> {
        let thread = &self.threads[id];
        let call = thread
            .calls
            .front()
            .filter(|_| self.fault.is_none())?
            .clone();
        let (name, next) = match thread.completing.is_empty() {
            true => self.basic_step(&call, thread.at),
            false => self.completion_step(id),
        };
        let thread = &mut self.threads[id];
        match next {
            Next::At(at) => thread.at = at,
            Next::Complete(completion, at) => {
                let again = (thread.completing.iter()).any(|outer| outer.is_of_same(&completion));
                thread.completing.push(completion);
                thread.at = at;
                self.require(!again, Fault::EndlessHelping);
            }
            Next::Returned => {
                thread.calls.pop_front();
                thread.at = At::ReadRoot;
            }
        }
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        properties::all()
    }
}
