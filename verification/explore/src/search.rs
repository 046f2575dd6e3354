//! The kinds of search, and the name of one execution within them.

use std::fmt;
use std::num::ParseIntError;
use std::str::FromStr;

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
    pub(crate) fn push(&mut self, choice: usize) {
        match self.0.last_mut() {
            Some((last, times)) if *last == choice => *times += 1,
            _ => self.0.push((choice, 1)),
        }
    }

    pub(crate) fn into_choices(self) -> impl Iterator<Item = usize> {
        self.0
            .into_iter()
            .flat_map(|(choice, times)| std::iter::repeat_n(choice, times))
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
