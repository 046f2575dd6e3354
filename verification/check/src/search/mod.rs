//! The general search, for any [`Spec`].
//!
//! This is Wing and Gong's depth-first search over orders, with Lowe's memo of the configurations
//! already seen. A configuration is a state of the spec and the set of operations placed so far.
//! That set is kept as its *frontier*: the operations not yet placed that were called before the
//! first of them returned. These are the candidates for the next place, and they determine the
//! set, so a step costs time and memory in the number of overlapping operations, not in the length
//! of the history.

mod budget;
mod explain;
mod memo;
mod parts;
mod precedence;
mod rivals;
mod rules;
mod schedule;
mod together;
mod trail;
mod walk;

use std::time::{Duration, Instant};

use crate::history::{History, Operation};
use crate::spec::{Partitioned, Spec};
use crate::verdict::{Verdict, Violation};
use budget::Budget;
pub(crate) use budget::Lease;
pub use budget::Progress;
pub(crate) use parts::group;
pub(crate) use precedence::NO_PROCESS;
pub use precedence::Precedence;
use rivals::{Game, Strictness};
use rules::Specified;
pub(crate) use rules::{Rules, Step};
pub(crate) use schedule::{Frontier, Id, Schedule};
pub(crate) use walk::Outcome;

/// The most operations, and the most work, of the search that [`Checker::add_dead_end`] makes.
const BRIEF: (usize, usize) = (10_000, 1 << 22);

/// Decides whether `history` is linearizable, on the calling thread, with [`Checker`]'s defaults.
///
/// [`Spec`] has an example.
pub fn check<S: Spec>(spec: &S, history: &History<S::Call, S::Return>) -> Verdict {
    Checker::new().check(spec, history)
}

/// The general search, with its limits.
///
/// ```
/// use std::time::Duration;
/// use veriqueue_check::{Checker, History, Operation, queue};
///
/// let checker = Checker::new().timeout(Duration::from_secs(5)).memory(256 << 20);
/// let history = History::from_iter([Operation::completed(0, queue::Call::Pop, Some(7), 0, 1)]);
/// assert_eq!(checker.check_queue(&history).name(), "violation");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Checker {
    timeout: Option<Duration>,
    budget: Budget,
    pub(crate) precedence: Precedence,
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// No time limit, 1 GiB of memory, and real-time precedence.
    pub fn new() -> Self {
        Self {
            timeout: None,
            budget: Budget::new(1 << 30),
            precedence: Precedence::RealTime,
        }
    }

    /// Gives up, undecided, once the search of one history has taken this long.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    /// Gives up, undecided, once the search holds about this many bytes. Searches that run at the
    /// same time on this checker or its clones share the limit, and the largest give up. A state
    /// is taken to be as large as what its `Hash` reads.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.budget.memory = bytes;
        self
    }

    /// Sets which operations must take effect before which.
    pub fn precedence(self, precedence: Precedence) -> Self {
        Self { precedence, ..self }
    }

    /// Whether this checker's precedence has the operation at `a` take effect before that at `b`.
    ///
    /// ```
    /// use veriqueue_check::{Checker, Operation, Precedence};
    ///
    /// let touching = [Operation::completed(0, (), (), 0, 1), Operation::completed(0, (), (), 1, 2)];
    /// assert!(!Checker::new().precedes(&touching, 0, 1));
    /// assert!(Checker::new().precedence(Precedence::RealTimeAndTies).precedes(&touching, 0, 1));
    /// ```
    #[must_use]
    pub fn precedes<C, R>(&self, operations: &[Operation<C, R>], a: usize, b: usize) -> bool {
        self.precedence.orders(operations, a, b)
    }

    /// Calls `observer` many times a second during a long search, on the searching threads.
    pub fn on_progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.budget.observe(observer);
        self
    }

    /// Decides whether `history` is linearizable, on the calling thread.
    ///
    /// The time is linear in the length of the history and, at worst, exponential in the number of
    /// operations whose order is open at once.
    pub fn check<S: Spec>(&self, spec: &S, history: &History<S::Call, S::Return>) -> Verdict {
        self.check_until(
            spec,
            history.operations(),
            0..history.len(),
            self.deadline(),
            &|| 0,
        )
    }

    /// Decides each part of `history` on its own, in parallel, each from the initial state.
    ///
    /// [`Partitioned`] has an example.
    ///
    /// # Panics
    ///
    /// Unless the precedence is [`Precedence::RealTime`]: under any other, parts that are each
    /// right may be wrong together.
    pub fn check_partitioned<S>(&self, spec: &S, history: &History<S::Call, S::Return>) -> Verdict
    where
        S: Partitioned<Call: Sync, Return: Sync> + Sync,
    {
        assert_eq!(
            self.precedence,
            Precedence::RealTime,
            "parts compose in real time alone"
        );
        let keys = history
            .operations()
            .iter()
            .map(|operation| spec.key(&operation.call));
        self.check_parts(spec, history, &group(keys))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.timeout
            .and_then(|timeout| Instant::now().checked_add(timeout))
    }

    /// A share of the limits, for a search whose spec holds no memory.
    pub(crate) fn lease(&self, deadline: Option<Instant>) -> Lease<'_> {
        self.budget.lease(deadline, &|| 0)
    }

    /// `shared_bytes` tells how much the spec itself holds for its states, which must never fall.
    pub(crate) fn check_until<S: Spec>(
        &self,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
        indices: impl Iterator<Item = usize>,
        deadline: Option<Instant>,
        shared_bytes: &dyn Fn() -> usize,
    ) -> Verdict {
        let limits = Limits {
            deadline,
            shared_bytes,
            work: usize::MAX,
        };
        self.search(spec, operations, indices, &limits)
            .expect("no search does that much work")
    }

    /// Says how far the search gets among `indices`, whose `violation` was found without it, if
    /// that is quickly done.
    pub(crate) fn add_dead_end<S: Spec>(
        &self,
        violation: &mut Violation,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
        indices: impl ExactSizeIterator<Item = usize>,
    ) {
        let limits = Limits {
            deadline: None,
            shared_bytes: &|| 0,
            work: BRIEF.1,
        };
        if Self::is_brief(indices.len())
            && let Some(Verdict::Violation(found)) = self.search(spec, operations, indices, &limits)
        {
            violation.dead_end = found.dead_end;
        }
    }

    /// Whether [`Self::add_dead_end`] would look at this many operations.
    pub(crate) fn is_brief(operations: usize) -> bool {
        operations <= BRIEF.0
    }

    /// Searches `schedule` by `rules` to its end, or to a limit.
    pub(crate) fn follow<M: Rules, C, R>(
        &self,
        rules: &M,
        schedule: &Schedule<'_, C, R>,
        deadline: Option<Instant>,
    ) -> Outcome {
        let lease = || self.lease(deadline);
        rivals::run(&Game { rules, schedule }, None, lease, usize::MAX).1
    }

    /// Searches the operations at `indices`. `None` if that takes more work than is allowed.
    pub(crate) fn search<S: Spec>(
        &self,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
        indices: impl Iterator<Item = usize>,
        limits: &Limits<'_>,
    ) -> Option<Verdict> {
        let schedule = &Schedule::new(spec, operations, indices, self.precedence);
        let relaxed = schedule.relaxed(spec);
        // Both schedules give each operation the same id.
        let rules = &Specified { spec, schedule };
        let (strictness, outcome) = rivals::run(
            &Game { rules, schedule },
            relaxed
                .as_ref()
                .map(|schedule| Game { rules, schedule })
                .as_ref(),
            || self.budget.lease(limits.deadline, limits.shared_bytes),
            limits.work,
        );
        match outcome {
            Outcome::Linearizable => Some(Verdict::Linearizable),
            Outcome::Stuck(order) => {
                let relaxed = relaxed
                    .as_ref()
                    .filter(|_| strictness == Strictness::Relaxed);
                let order = Vec::from_iter(order.iter().map(|step| step.id));
                let schedule = relaxed.unwrap_or(schedule);
                Some(explain::dead_end(spec, operations, schedule, &order).into())
            }
            Outcome::Stopped(limit) => Some(Verdict::Undecided(limit)),
            Outcome::OutOfTurn => None,
        }
    }
}

/// What follows when a test that needs no search finds no flaw.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flawless {
    /// In real time, that is.
    Linearizable,
    Inconclusive,
}

/// What one search may use.
pub(crate) struct Limits<'a> {
    pub deadline: Option<Instant>,
    /// What the spec itself holds for its states.
    pub shared_bytes: &'a dyn Fn() -> usize,
    pub work: usize,
}
