//! Generated scenarios, searched on every core.

mod agreement;
mod journal;

use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fmt, iter, thread};

use veriqueue::platform::probe::{Grain, Spinning};

use crate::execution::Segments;
use crate::explorer::Explorer;
use crate::progress::Reach;
use crate::race::check_coverage;
use crate::scenario::Scenario;
use crate::search::Search;
use crate::subject::Family;
use crate::{audit, evidence};
use journal::{Goal, Journal};

/// Scenarios for one of veriqueue's algorithms, each from each of some starting states. Those that make
/// no sense, such as a pop that would wait for ever, are passed over.
///
/// If `VERIQUEUE_JOURNAL` names a file, each search that passes is written there, and is not run again.
/// The file must be thrown away when the code changes.
///
/// ```
/// use veriqueue_explore::{Scenario, Sweep, subjects::Unrolled};
///
/// let pairs = Scenario::distinct(&["push", "pop"], 2, 1);
/// Sweep::<Unrolled>::of(pairs).after(2, ["push", "push push"]).check_unbounded();
/// ```
#[derive(Debug)]
#[must_use]
pub struct Sweep<F> {
    scenarios: Vec<Scenario>,
    starts: Vec<(Segments, String)>,
    family: PhantomData<fn() -> F>,
}

/// One scenario of a sweep.
struct Case {
    scenario: Scenario,
    segments: Segments,
}

impl Case {
    fn explorer(&self, search: Search) -> Explorer {
        Explorer::new(search).segments(self.segments)
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.segments {
            Segments::Fixed(len) => write!(f, "{} with segments of {len}", self.scenario),
            Segments::Growing => write!(f, "{} with growing segments", self.scenario),
        }
    }
}

impl<F: Family> Sweep<F> {
    /// The threads of `scenarios`, with no starting state yet.
    pub fn of(scenarios: impl IntoIterator<Item = Scenario>) -> Self {
        Self {
            scenarios: scenarios.into_iter().collect(),
            starts: Vec::new(),
            family: PhantomData,
        }
    }

    /// All that two threads of two of `words`, and three threads of one, can do.
    pub fn of_words(words: &[&str]) -> Self {
        let shapes = [(2, 2), (3, 1)].into_iter();
        Self::of(shapes.flat_map(|(threads, calls)| Scenario::distinct(words, threads, calls)))
    }

    /// Adds starting states, with segments of `segment_len`.
    pub fn after(self, segment_len: usize, starts: impl IntoIterator<Item: Into<String>>) -> Self {
        self.with_starts(Segments::Fixed(segment_len), starts)
    }

    /// Adds starting states of a [growing](Explorer::growing) queue, whose first segment is its anchor.
    pub fn growing_after(self, starts: impl IntoIterator<Item: Into<String>>) -> Self {
        self.with_starts(Segments::Growing, starts)
    }

    fn with_starts(
        mut self,
        segments: Segments,
        starts: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        for start in starts {
            let start = (segments, start.into());
            if !self.starts.contains(&start) {
                self.starts.push(start);
            }
        }
        self
    }

    /// Adds the starting states on both sides of a segment's end: no `push`, or one fewer than a segment
    /// has room for, as many, or one more; and then no `pop`, one fewer or as many. The queue makes
    /// a segment of `capacity` when it is asked for `segment_len`.
    pub fn around_the_end_of(self, segment_len: usize, capacity: usize) -> Self {
        let near = [0, capacity.saturating_sub(1), capacity, capacity + 1];
        let fills = near.into_iter().flat_map(|pushes| {
            let pops = near.into_iter().take(3).filter(move |&pops| pops <= pushes);
            pops.map(move |pops| "push ".repeat(pushes) + &"pop ".repeat(pops))
        });
        self.after(segment_len, fills)
    }

    /// Searches each under shuttle with no bound.
    ///
    /// # Panics
    /// If an execution goes wrong, an outcome that the spec allows is not reached, or a search does
    /// not end.
    #[track_caller]
    pub fn check_unbounded(&self) {
        self.check(Goal {
            search: Search::Shuttle,
            reach: Reach::Unbounded,
            most_states: Explorer::MOST_STATES,
        });
    }

    /// Searches each under shuttle with `preemptions`, and [beyond](Explorer::deepen) up to `most_states`.
    ///
    /// # Panics
    /// If an execution goes wrong, or an outcome that the spec allows is not reached.
    #[track_caller]
    pub fn check_deepening(&self, preemptions: usize, most_states: usize) {
        self.check(Goal {
            search: Search::Shuttle,
            reach: Reach::Preemptions(preemptions),
            most_states,
        });
    }

    /// Searches each under loom with `preemptions`.
    ///
    /// # Panics
    /// As for [`check_deepening`](Self::check_deepening).
    #[track_caller]
    pub fn check_under_loom(&self, preemptions: usize) {
        self.check(Goal {
            search: Search::Loom,
            reach: Reach::Preemptions(preemptions),
            most_states: 0,
        });
    }

    #[track_caller]
    fn check(&self, goal: Goal) {
        let journal = Journal::open();
        self.for_each(|case| {
            if journal.has(F::NAME, case, goal) {
                return Ok(());
            }
            let search = goal.search;
            let explorer = case.explorer(search).preemptions(match goal.reach {
                Reach::Preemptions(bound) => bound,
                Reach::Sample | Reach::Unbounded => 0,
            });
            let explorer = match search {
                Search::Loom => explorer,
                _ => explorer.deepen(goal.most_states).spinning(Spinning::Once),
            };
            let report = (explorer.run_family::<F>(&case.scenario))
                .map_err(|error| format!("{error}\nwith {}", explorer.describe()))?;
            if report.reach < goal.reach {
                return Err(format!(
                    "{case} under {search} covers only {}",
                    report.reach
                ));
            }
            check_coverage(&report, iter::empty())
                .map_err(|lack| format!("{case} under {search} {lack}"))?;
            evidence::record(F::NAME, search, Grain::Coarse, &case.scenario, &report);
            Journal::add(F::NAME, case, goal, &report);
            Ok(())
        });
    }

    fn cases(&self) -> Vec<Case> {
        let cases = self.starts.iter().flat_map(|(segments, start)| {
            self.scenarios.iter().map(|scenario| Case {
                scenario: scenario.clone().after(start),
                segments: *segments,
            })
        });
        cases
            .filter(|case| Explorer::accepts::<F::Spec>(&case.scenario))
            .collect()
    }

    /// Stops at the first error, and panics with it.
    #[track_caller]
    fn for_each(&self, check: impl Fn(&Case) -> Result<(), String> + Sync) {
        let cases = self.cases();
        assert!(!cases.is_empty(), "no scenario of the sweep can be run");
        if audit::is_requested() {
            return;
        }
        let (taken, failure) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            // Relaxed: the counter hands out distinct numbers, and publishes nothing.
            while let (None, Some(case)) = (failure.get(), cases.get(taken.fetch_add(1, Relaxed))) {
                if let Err(message) = check(case) {
                    failure.get_or_init(|| message);
                }
            }
        };
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        thread::scope(|scope| (0..cores.min(MOST_WORKERS)).for_each(|_| _ = scope.spawn(work)));
        if let Some(failure) = failure.get() {
            panic!("\n{failure}\n");
        }
    }
}

/// Each may take a gigabyte or two.
const MOST_WORKERS: usize = 8;
