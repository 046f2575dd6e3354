//! One depth-first pass over the states, within a bound on preemptions or with none.
//!
//! # Why no state is lost
//!
//! When the walk leaves a state, it has visited all that can be reached from there with the preemptions
//! that were left. That holds by induction, since no state leads back to itself, and it justifies both
//! reductions.
//!
//! - *The cache.* A state that has been left with as many preemptions to spare needs no second visit.
//! - *Sleep sets.* Once a thread's step has been tried from a state, the thread sleeps in the other
//!   branches for as long as their steps commute with it: to take it later leads where taking it first
//!   did. Within a bound that holds only for the thread that was running, since to move any other's step
//!   forward may cost a preemption.

use std::collections::hash_map::Entry;

use rustc_hash::{FxBuildHasher, FxHashMap};
use veriqueue::platform::probe::trace::mix;

use super::MAX_THREADS;
use super::machine::{Footprint, Machine, Registers, Threads};
use super::program::Program;

/// Why the walk has stopped. The steps that led there are its [`path`](Walk::path).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    /// No execution has made the last step.
    UnknownStep,
    /// No thread can step.
    End,
    /// One thread can step, and these are parked.
    Stall(Threads),
    /// The last steps, from this one on, lead back to where they began.
    Cycle(usize),
    /// It has visited as many states as it was asked to.
    Breather,
    /// It has visited all.
    Done,
}

/// The steps that have been tried already, and that later steps have commuted with.
#[derive(Clone, Copy, Default)]
struct SleepSet {
    threads: Threads,
    footprints: [Footprint; MAX_THREADS],
}

/// A state on the path.
struct Frame {
    key: u64,
    registers: Registers,
    /// The thread that made the last step, if it can make another.
    running: Option<usize>,
    preemptions_left: Option<u8>,
    untried: Threads,
    asleep: SleepSet,
    /// The thread whose step the path takes.
    taken: usize,
}

#[derive(Clone, Copy)]
struct Visit {
    preemptions_left: Option<u8>,
    /// Where on the path the state was.
    depth: u32,
}

pub(super) struct Walk {
    pub(super) machine: Machine,
    frames: Vec<Frame>,
    visits: FxHashMap<u64, Visit>,
    /// How many frames the path had at the last halt.
    halted_at: usize,
    /// Whether the bound has ruled a step out.
    pub(super) was_bounded: bool,
}

impl Walk {
    pub(super) fn new(
        machine: Machine,
        program: &Program,
        preemptions: Option<u8>,
        likely_states: usize,
    ) -> Self {
        let first = Frame {
            key: machine.state(),
            registers: machine.registers,
            running: None,
            preemptions_left: preemptions,
            untried: machine.ready_and_parked(program).0,
            asleep: SleepSet::default(),
            taken: 0,
        };
        Self {
            machine,
            frames: vec![first],
            visits: FxHashMap::with_capacity_and_hasher(likely_states, FxBuildHasher),
            halted_at: 0,
            was_bounded: false,
        }
    }

    pub(super) fn states(&self) -> usize {
        self.visits.len()
    }

    /// The thread of each step that led to the last halt.
    pub(super) fn path(&self) -> impl Iterator<Item = usize> {
        self.frames[..self.halted_at].iter().map(|it| it.taken)
    }

    /// Walks on, until it has visited `states` in all at most.
    pub(super) fn resume(&mut self, program: &Program, states: usize) -> Halt {
        while let Some(frame) = self.frames.last_mut() {
            let thread = match (frame.running, frame.untried.first()) {
                (Some(running), _) if frame.untried.has(running) => running,
                (_, Some(first)) => first,
                (_, None) => {
                    self.frames.pop();
                    continue;
                }
            };
            if self.visits.len() >= states {
                return Halt::Breather;
            }
            frame.taken = thread;
            self.machine.restore(&frame.registers);
            self.halted_at = self.frames.len();
            let Some(footprint) = self.machine.step(program, thread) else {
                return Halt::UnknownStep;
            };
            if let Some(halt) = self.arrive(program, footprint) {
                return halt;
            }
        }
        Halt::Done
    }

    /// Visits the state that the last frame's step has led to, unless it has been visited.
    #[inline]
    fn arrive(&mut self, program: &Program, footprint: Footprint) -> Option<Halt> {
        let depth = self.frames.len();
        let parent = &mut self.frames[depth - 1];
        let (thread, mut asleep) = (parent.taken, parent.asleep);
        parent.untried.remove(thread);
        if parent.preemptions_left.is_none() || parent.running == Some(thread) {
            parent.asleep.threads.add(thread);
            parent.asleep.footprints[thread] = footprint;
        }
        let preempts = parent.running.is_some() && parent.running != Some(thread);
        let preemptions_left = (parent.preemptions_left).map(|left| left - u8::from(preempts));

        let (ready, parked) = self.machine.ready_and_parked(program);
        let running = ready.has(thread).then_some(thread);
        let key = match (preemptions_left, running) {
            (Some(_), Some(running)) => mix(self.machine.state(), running as u64),
            _ => self.machine.state(),
        };
        let visit = Visit {
            preemptions_left,
            depth: depth as u32,
        };
        match self.visits.entry(key) {
            Entry::Vacant(entry) => _ = entry.insert(visit),
            Entry::Occupied(mut entry) => {
                let earlier = *entry.get();
                let on_path = self.frames.get(earlier.depth as usize);
                if on_path.is_some_and(|frame| frame.key == key) {
                    return Some(Halt::Cycle(earlier.depth as usize));
                }
                if earlier.preemptions_left >= preemptions_left {
                    return None;
                }
                entry.insert(visit);
            }
        }

        for other in 0..MAX_THREADS {
            if asleep.threads.has(other) && !asleep.footprints[other].commutes_with(footprint) {
                asleep.threads.remove(other);
            }
        }
        let mut untried = Threads(ready.0 & !asleep.threads.0);
        if let (Some(0), Some(running)) = (preemptions_left, running) {
            untried = Threads(1 << running);
            self.was_bounded |= untried != ready;
        }
        self.frames.push(Frame {
            key,
            registers: self.machine.registers,
            running,
            preemptions_left,
            untried,
            asleep,
            taken: 0,
        });
        match ready.0.count_ones() {
            0 => Some(Halt::End),
            1 if parked != Threads::default() => Some(Halt::Stall(parked)),
            _ => None,
        }
    }
}
