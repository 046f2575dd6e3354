//! The search that caches states, and so can end with no bound on preemptions.
//!
//! It chooses which executions shuttle runs, and reads their [traces](trace). From those it learns a
//! [`Program`]: what each thread does with each value that it reads. It then [walks](walk) the states of
//! that program, which costs far less than running the code. The code is run
//!
//! - whenever a thread would find a value that it has not found at that point before, so every
//!   check that the platform makes is made on everything that a thread can see; and
//! - for each distinct last state, which includes the history, so that each is drained and judged.
//!
//! Each execution must agree with all that has been learnt, or the search fails.

mod machine;
mod program;
mod walk;

use rustc_hash::FxHashSet;
use veriqueue::platform::probe::trace::{self, mix};

use crate::progress::Reach;
use crate::search::{Guide, MAX_STEPS, SUSPEND, Schedule};
use machine::{Machine, Registers};
use program::Program;
use walk::{Halt, Walk};

pub(crate) use machine::Part;

const MAX_THREADS: usize = trace::THREADS - 1;
/// Progress is told after so many states.
const BREATH: usize = 1 << 16;
/// Once a preemption more brings fewer than so many times the states, each further pass would cost
/// nearly as much as one with no bound.
const STEEP: usize = 3;

/// How an execution has shown that the subject has state which its trace lacks.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Untraced {
    #[error("thread {0} read the same as in an earlier execution, and then did something else")]
    Thread(usize),
    #[error("the execution did not take the steps that earlier ones foretold")]
    Steps,
}

/// How a search goes on beyond the bound that it must cover.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deepening {
    /// A pass is given up at so many states, or with no cache at so many executions.
    pub(crate) states: usize,
    /// Whether to leave bounds out once they have stopped paying.
    pub(crate) leaps: bool,
    /// Spoils the cache, to show that the comparison with a plain search can fail.
    pub(crate) left_out: Option<Part>,
}

/// How far to go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// This bound is covered whatever it takes.
    pub(crate) preemptions: usize,
    pub(crate) deepening: Deepening,
    /// Whether to run each distinct moment at which all threads but one are parked or done.
    pub(crate) runs_stalls: bool,
}

pub(crate) struct Cached {
    limits: Limits,
    program: Program,
    /// The pass under way, once the first execution has shown how the race begins.
    walk: Option<Walk>,
    /// Its bound.
    preemptions: Option<u8>,
    /// Follows each execution, and the state that it starts from.
    follower: Option<(Machine, Registers)>,
    /// What the execution under way was asked for.
    asked: Option<Halt>,
    /// The last states and the stalls that have been run.
    judged: FxHashSet<u64>,
    /// The last pass that ended: what it covered, and its states.
    covered: Option<(Reach, usize)>,
}

impl Cached {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            program: Program::new(),
            walk: None,
            preemptions: Some(0),
            follower: None,
            asked: None,
            judged: FxHashSet::default(),
            covered: None,
        }
    }

    /// The last pass that ended: what it covered, and its states.
    pub(crate) fn covered(&self) -> Option<(Reach, usize)> {
        self.covered
    }

    /// Whether the pass under way has no bound.
    pub(crate) fn has_leapt(&self) -> bool {
        self.preemptions.is_none()
    }

    /// Learns from the execution that has just ended.
    pub(crate) fn learn(&mut self, schedule: &Schedule) -> Result<(), Untraced> {
        let known = self.program.len();
        let ends = trace::read(|effects| self.program.learn(effects))?;
        let program = &self.program;
        let (machine, start) = self.follower.get_or_insert_with(|| {
            let machine = Machine::new(program, self.limits.deepening.left_out);
            let start = machine.registers;
            (machine, start)
        });
        machine.keep_up_with(program);
        machine.restore(start);
        for choice in schedule.choices() {
            let ready = machine.ready_and_parked(program).0;
            let thread = match choice {
                SUSPEND => ready.first(),
                _ => Some(choice - 1).filter(|&thread| ready.has(thread)),
            };
            (thread.and_then(|thread| machine.step(program, thread))).ok_or(Untraced::Steps)?;
        }
        self.judged.insert(machine.state());
        let was_in_vain = match self.asked {
            Some(Halt::UnknownStep) => program.len() == known,
            // The execution should never have ended.
            Some(Halt::Cycle(_)) => true,
            _ => false,
        };
        match machine.registers.points == ends && !was_in_vain {
            true => Ok(()),
            false => Err(Untraced::Steps),
        }
    }

    /// How the next execution begins, unless the search is over. After that it preempts no thread.
    /// Now and then `tell` is given what has been covered, and the states visited since.
    pub(crate) fn next(&mut self, tell: &dyn Fn(Option<Reach>, usize)) -> Option<Guide> {
        if self.follower.is_none() {
            return Some(Guide::default());
        }
        loop {
            let is_owed = (self.preemptions).is_some_and(|it| self.limits.preemptions >= it.into());
            let program = &self.program;
            let walk = self.walk.get_or_insert_with(|| {
                let machine = Machine::new(program, self.limits.deepening.left_out);
                let likely_states = self.covered.map_or(0, |(_, states)| 2 * states);
                Walk::new(machine, program, self.preemptions, likely_states)
            });
            walk.machine.keep_up_with(program);
            // An instruction takes about as much memory as a state.
            let size = walk.states() + program.len();
            if !is_owed && size >= self.limits.deepening.states {
                return None;
            }
            tell(self.covered.map(|(reach, _)| reach), walk.states());
            let halt = walk.resume(program, walk.states() + BREATH);
            let path = || walk.path().map(|thread| thread + 1);
            self.asked = Some(halt);
            match halt {
                Halt::UnknownStep => return Some(Guide::of(path())),
                Halt::End if self.judged.insert(walk.machine.state()) => {
                    return Some(Guide::of(path()));
                }
                Halt::Stall(parked) if self.limits.runs_stalls => {
                    let ready = walk.machine.ready_and_parked(program).0;
                    let threads = u16::from_be_bytes([ready.0, parked.0]);
                    if (self.judged).insert(mix(walk.machine.results(), threads.into())) {
                        return Some(Guide::of(path().chain([SUSPEND])));
                    }
                }
                Halt::Cycle(from) => {
                    let cycle = Vec::from_iter(path().skip(from)).into_iter().cycle();
                    return Some(Guide::of(path().chain(cycle.take(2 * MAX_STEPS))));
                }
                Halt::Done => self.deepen()?,
                Halt::End | Halt::Stall(_) | Halt::Breather => {}
            }
        }
    }

    /// Ends a pass, and chooses the next one's bound if there is to be one.
    fn deepen(&mut self) -> Option<()> {
        let walk = self.walk.take()?;
        let bound = self.preemptions.filter(|_| walk.was_bounded);
        let reach = bound.map_or(Reach::Unbounded, |it| Reach::Preemptions(it.into()));
        let before = self.covered.replace((reach, walk.states()));
        let bound = bound?;
        let has_flattened = before.is_some_and(|(_, states)| walk.states() < STEEP * states);
        let leaps =
            self.limits.deepening.leaps && has_flattened && self.limits.preemptions <= bound.into();
        self.preemptions = bound.checked_add(1).filter(|_| !leaps);
        Some(())
    }
}
