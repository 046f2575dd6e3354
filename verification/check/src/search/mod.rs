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
mod schedule;
mod walk;

use std::time::{Duration, Instant};

use crate::history::{History, Operation};
use crate::spec::{Partitioned, Spec};
use crate::verdict::Verdict;
pub use budget::Progress;
use budget::{Budget, Lease};
pub(crate) use parts::group;
use schedule::Schedule;
use walk::Outcome;

/// Decides whether `history` is linearizable, on the calling thread, with [`Checker`]'s defaults.
///
/// [`Spec`] has an example.
pub fn check<S: Spec>(spec: &S, history: &History<S::Call, S::Return>) -> Verdict {
    Checker::new().check(spec, history)
}

/// Which operations must take effect before which.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, Precedence, queue::Call};
///
/// // The times leave the order open, but one process made both calls.
/// let history = History::from_iter([
///     Operation::completed(0, Call::Push(7), None, 0, 1),
///     Operation::completed(0, Call::Pop, None, 0, 1),
/// ]);
/// assert!(Checker::new().check_queue(&history).is_linearizable());
/// let in_order = Checker::new().precedence(Precedence::RealTimeAndProcess);
/// assert_eq!(in_order.check_queue(&history).name(), "violation");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precedence {
    /// One precedes another if it returned before the other was called.
    #[default]
    RealTime,
    /// As `RealTime`, and each process's operations also take effect in the order they stand in
    /// the history. Give the operations of concurrent threads one and the same interval, and this
    /// orders them by happens-before alone. Nothing has to follow a pending operation.
    ///
    /// Where a [`Model`](crate::Model) checks keys or members on their own, this order binds within
    /// each, not between them.
    RealTimeAndProcess,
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
        self.check_until(spec, history, self.deadline(), &|| 0)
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

    /// `shared_bytes` tells how much the spec itself holds for its states, which must never fall.
    pub(crate) fn check_until<S: Spec>(
        &self,
        spec: &S,
        history: &History<S::Call, S::Return>,
        deadline: Option<Instant>,
        shared_bytes: &dyn Fn() -> usize,
    ) -> Verdict {
        self.search(
            spec,
            history.operations(),
            0..history.len(),
            self.budget.lease(deadline, shared_bytes),
            usize::MAX,
        )
        .expect("no search does that much work")
    }

    /// Searches the operations at `indices`. `None` if that takes more than `allowed_work`.
    fn search<S: Spec>(
        &self,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
        indices: impl Iterator<Item = usize>,
        lease: Lease<'_>,
        allowed_work: usize,
    ) -> Option<Verdict> {
        let schedule = Schedule::new(spec, operations, indices, self.precedence);
        match walk::run(spec, &schedule, lease, allowed_work) {
            Outcome::Linearizable => Some(Verdict::Linearizable),
            Outcome::Stuck(order) => {
                Some(explain::dead_end(spec, operations, &schedule, &order).into())
            }
            Outcome::Stopped(limit) => Some(Verdict::Undecided(limit)),
            Outcome::OutOfTurn => None,
        }
    }
}
