//! What an exploration found.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::panic::Location;

use veriqueue::platform::probe::{Access, Step};

use crate::outcome::{Outcome, Stall};
use crate::progress::Reach;
use crate::scenario::{Scenario, ScenarioError};
use crate::search::{Schedule, Search};

/// An exploration that found no fault. Its [`reach`](Self::reach) says what it covered.
///
/// ```
/// use veriqueue_explore::{Explorer, Scenario, Search, subjects::Unrolled};
///
/// let report = Explorer::new(Search::Shuttle).run_family::<Unrolled>(&Scenario::new("push | pop"))?;
/// let outcomes = Vec::from_iter(report.outcomes.keys().map(ToString::to_string));
/// assert!(outcomes.contains(&"Pushed | Popped(1); then Empty".to_owned()));
/// assert_eq!(report.outcomes.values().sum::<usize>(), report.executions);
/// # Ok::<(), veriqueue_explore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<R> {
    /// What was covered.
    pub reach: Reach,
    /// How many states that took, in a search that caches them.
    pub states: usize,
    /// How many executions ran.
    pub executions: usize,
    /// Each outcome, with the number of executions that had it.
    pub outcomes: BTreeMap<Outcome<R>, usize>,
    /// Outcomes of sequential orders within the preemption bound that no execution had: blind spots
    /// of the search.
    pub missed: BTreeSet<Outcome<R>>,
    /// The named paths of veriqueue's algorithms that some execution took.
    pub paths: BTreeSet<&'static str>,
    /// For each execution, the named paths that it took.
    pub path_sets: BTreeSet<BTreeSet<&'static str>>,
    /// Where threads were asleep while another was suspended.
    pub stalls: BTreeSet<Stall<R>>,
    /// The most steps that the others made while one thread was suspended, unless states were cached.
    pub steps_while_suspended: usize,
    /// Each atomic access of veriqueue's that ran and is stronger than relaxed.
    pub(crate) ordered_sites: BTreeSet<&'static Location<'static>>,
    /// A hash of each history and of the state that it left, if a comparison has asked for them.
    pub(crate) endings: BTreeSet<(u64, u64)>,
}

/// Why an exploration did not pass.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Nothing was run.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// An execution went wrong.
    #[error(transparent)]
    Failure(#[from] Box<Failure>),
}

/// What went wrong in an execution.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// No order of the calls explains their results.
    #[error("the history is not linearizable\n{0}")]
    NotLinearizable(String),
    /// An element was leaked, or dropped twice.
    #[error("{0}")]
    Drops(String),
    /// A thread spun, or slept in a call that must not wait.
    #[error("no progress: {0}")]
    NoProgress(String),
    /// The code panicked, or the tool found a data race, a deadlock, a use after free or a leak.
    #[error("{0}")]
    Panic(String),
}

/// An execution that went wrong. It prints as the scenario, the history, the steps and a schedule.
/// [`Queue`](crate::Queue) has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// What was run.
    pub scenario: Scenario,
    /// The search that found it.
    pub search: Search,
    /// What went wrong.
    pub cause: Cause,
    /// Runs this execution again.
    pub schedule: Schedule,
    /// A line for each call, in the order they began.
    pub(crate) history: Vec<String>,
    pub(crate) steps: Vec<Step>,
}

/// A spinning thread makes thousands of steps.
const STEPS_SHOWN: usize = 150;

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} fails under {}: {}",
            self.scenario, self.search, self.cause
        )?;
        writeln!(f, "history:")?;
        self.history
            .iter()
            .try_for_each(|line| writeln!(f, "  {line}"))?;
        let racing: Vec<_> = self
            .steps
            .iter()
            .filter_map(|step| Some((step.thread?, step)))
            .collect();
        if !racing.is_empty() {
            writeln!(f, "steps:")?;
        }
        let mut addresses = Addresses::default();
        for (thread, step) in racing.iter().take(STEPS_SHOWN) {
            let action = addresses.describe(step);
            writeln!(
                f,
                "  thread {thread}  {action:<40} {:?} at {}:{}",
                step.order,
                step.site.file(),
                step.site.line()
            )?;
        }
        if racing.len() > STEPS_SHOWN {
            writeln!(f, "  and {} more", racing.len() - STEPS_SHOWN)?;
        }
        write!(f, "schedule: {}", self.schedule)
    }
}

impl std::error::Error for Failure {}

/// Gives short names to the long numbers, most of which are addresses.
#[derive(Default)]
struct Addresses(Vec<u64>);

impl Addresses {
    fn name(&mut self, bits: u64) -> String {
        if bits < 1 << 24 {
            return bits.to_string();
        }
        if !(1 << 40..1 << 57).contains(&bits) {
            return format!("{bits:#x}");
        }
        let index = self
            .0
            .iter()
            .position(|&known| known == bits)
            .unwrap_or_else(|| {
                self.0.push(bits);
                self.0.len() - 1
            });
        format!("@{}", index + 1)
    }

    fn describe(&mut self, step: &Step) -> String {
        let found = self.name(step.found);
        let written = step.access.written(step.found).map(|bits| self.name(bits));
        match (step.access, written) {
            (Access::CompareExchange { old, .. }, None) => {
                format!("CAS fails: {found} is not {}", self.name(old))
            }
            (_, None) => format!("load {found}"),
            (Access::Store(_), Some(new)) => format!("store {new}"),
            (Access::CompareExchange { .. }, Some(new)) => format!("CAS {found} -> {new}"),
            (_, Some(new)) => format!("update {found} -> {new}"),
        }
    }
}
