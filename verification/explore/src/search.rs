//! The kinds of search, and the name of one execution within them.

use std::fmt;
use std::num::ParseIntError;
use std::str::FromStr;

/// The choice that suspends the running thread. No racing thread has this number.
pub(crate) const SUSPEND: usize = 0;
/// An execution of a small scenario that takes this many steps will not end.
pub(crate) const MAX_STEPS: usize = 20_000;

/// Which executions of a scenario are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Loom's, within the preemption bound: weak memory and data races. A load may be stale by the
    /// clock, so histories are ordered by program order, spawn and join.
    Loom,
    /// Every sequentially consistent one within the preemption bound. Histories are ordered by
    /// real time.
    Shuttle,
    /// As `Shuttle`, and in each one thread is also suspended, at each of its steps in turn. It stays
    /// so until all others have finished or are asleep in a call that may wait.
    Suspension,
    /// A sample by shuttle's probabilistic concurrency testing. The preemption bound is its depth.
    Pct {
        /// How many executions.
        executions: usize,
        /// What they are drawn from.
        seed: u64,
    },
}

impl fmt::Display for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Loom => "loom",
            Self::Shuttle => "shuttle",
            Self::Suspension => "shuttle with suspensions",
            Self::Pct { .. } => "shuttle PCT",
        })
    }
}

/// Names one execution of a search, to [replay](crate::Explorer::replay) it. It is written as
/// numbers with dots between them.
///
/// Under shuttle they are the scheduler's choices, each repeated choice as `CHOICExTIMES`. Loom
/// takes no schedule, but is deterministic: there it is the number of the execution.
///
/// ```
/// let schedule: veriqueue_explore::Schedule = "1x3.2.1".parse()?;
/// assert_eq!(schedule.to_string(), "1x3.2.1");
/// # Ok::<(), std::num::ParseIntError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule(pub(crate) Vec<(usize, usize)>);

impl Schedule {
    pub(crate) fn push(&mut self, choice: usize, times: usize) {
        match self.0.last_mut() {
            Some((last, so_far)) if *last == choice => *so_far += times,
            _ => self.0.push((choice, times)),
        }
    }

    pub(crate) fn choices(&self) -> impl Iterator<Item = usize> {
        (self.0.iter()).flat_map(|&(choice, times)| std::iter::repeat_n(choice, times))
    }
}

/// The choices of a schedule that have yet to be made, the next one last.
#[derive(Default)]
pub(crate) struct Guide(Vec<(usize, usize)>);

impl Guide {
    pub(crate) fn new(Schedule(mut runs): Schedule) -> Self {
        runs.retain(|&(_, times)| times > 0);
        runs.reverse();
        Self(runs)
    }

    pub(crate) fn of(choices: impl Iterator<Item = usize>) -> Self {
        let mut schedule = Schedule::default();
        choices.for_each(|choice| schedule.push(choice, 1));
        Self::new(schedule)
    }

    pub(crate) fn next(&mut self) -> Option<usize> {
        let &(choice, _) = self.0.last()?;
        self.skip(1);
        Some(choice)
    }

    /// How many of the next choices are `choice`, unless none is left.
    pub(crate) fn lead(&self, choice: usize) -> Option<usize> {
        let &(next, times) = self.0.last()?;
        Some(if next == choice { times } else { 0 })
    }

    /// Passes over choices that are within the [`lead`](Self::lead).
    pub(crate) fn skip(&mut self, choices: usize) {
        self.0.pop_if(|(_, times)| {
            *times -= choices;
            *times == 0
        });
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let run = |&(choice, times): &(usize, usize)| {
            if times == 1 {
                choice.to_string()
            } else {
                format!("{choice}x{times}")
            }
        };
        f.write_str(&self.0.iter().map(run).collect::<Vec<_>>().join("."))
    }
}

impl FromStr for Schedule {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        let run = |run: &str| {
            let (choice, times) = run.split_once('x').unwrap_or((run, "1"));
            Ok((choice.parse()?, times.parse()?))
        };
        text.split_terminator('.')
            .map(run)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
