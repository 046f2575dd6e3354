//! A search with its bounds, run on a scenario.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use veriqueue::platform::probe::{self, Addresses, Grain, Settings, Step};
use veriqueue::platform::{Loom, Shuttle};
use veriqueue_check::Spec;

use crate::drivers::{self, Observer, OnLoom, OnShuttle, Plan, Timeline};
use crate::execution::{self, Log, Segments};
use crate::judge::{self, Judge};
use crate::report::{Cause, Error, Failure, Report};
use crate::scenario::{Scenario, ScenarioError, Script};
use crate::search::{Schedule, Search};
use crate::subject::{Family, Subject};
use crate::vocabulary::Vocabulary;
use crate::{allowed, item};

type Explored<V> = Result<Report<<V as Spec>::Return>, Error>;

/// A search and its bounds. Its cost grows steeply with the threads, their calls and the preemptions.
///
/// ```
/// use veriqueue_explore::{Explorer, Scenario, Search, subjects::Ring};
///
/// let explorer = Explorer::new(Search::Suspension).preemptions(1).segment_len(1);
/// let report = explorer.run_family::<Ring>(&Scenario::new("push | pop"))?;
/// assert!(report.stalls.is_empty());
/// assert!(report.steps_while_suspended < Explorer::PATIENCE);
/// # Ok::<(), veriqueue_explore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Explorer {
    plan: Plan,
    segments: Segments,
    settings: Settings,
}

impl Explorer {
    /// How many steps the other threads may take to finish while one is suspended, unless
    /// [`patience`](Self::patience) says otherwise.
    pub const PATIENCE: usize = 500;

    /// Two preemptions, segments of two elements, coarse grain, and freed memory in quarantine.
    pub fn new(search: Search) -> Self {
        Self {
            plan: Plan {
                search,
                preemptions: 2,
                patience: Self::PATIENCE,
                replay: None,
            },
            segments: Segments::Fixed(2),
            settings: Settings::DEFAULT,
        }
    }

    /// Bounds how often an execution switches away from a thread that could go on.
    pub fn preemptions(mut self, preemptions: usize) -> Self {
        self.plan.preemptions = preemptions;
        self
    }

    /// Sets the number of elements in a segment, node or ring.
    pub fn segment_len(self, segment_len: usize) -> Self {
        self.segments(Segments::Fixed(segment_len))
    }

    /// Makes the subject by [`Subject::growing`], in place of a segment length.
    pub fn growing(self) -> Self {
        self.segments(Segments::Growing)
    }

    fn segments(self, segments: Segments) -> Self {
        Self { segments, ..self }
    }

    /// Sets whether threads are also switched inside the reclaimer of veriqueue's queues.
    pub fn grain(mut self, grain: Grain) -> Self {
        self.settings.grain = grain;
        self
    }

    /// Sets what becomes of the memory that veriqueue's queues give up.
    pub fn addresses(mut self, addresses: Addresses) -> Self {
        self.settings.addresses = addresses;
        self
    }

    /// The same bounds, for another search.
    pub(crate) fn search(mut self, search: Search) -> Self {
        self.plan.search = search;
        self
    }

    /// Sets how many steps the other threads may take to finish while one is suspended.
    pub fn patience(mut self, steps: usize) -> Self {
        self.plan.patience = steps;
        self
    }

    /// Runs only the execution of a [`Failure`], which a search with the same settings found. Loom
    /// has to run those before it too.
    pub fn replay(mut self, schedule: Schedule) -> Self {
        self.plan.replay = Some(schedule);
        self
    }

    /// Explores `scenario` on `S`, which must be built on the primitives of the search's tool.
    ///
    /// # Errors
    /// The first execution that goes wrong, or a fault in the scenario.
    pub fn run<S: Subject>(&self, scenario: &Scenario) -> Explored<S::Spec> {
        self.run_either::<S, S>(scenario)
    }

    /// Explores `scenario` on one of veriqueue's algorithms, on the platform that the search needs.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_family<F: Family>(&self, scenario: &Scenario) -> Explored<F::Spec> {
        self.run_either::<F::On<Loom>, F::On<Shuttle>>(scenario)
    }

    /// Whether `scenario` can be run.
    pub(crate) fn accepts<V: Vocabulary>(scenario: &Scenario) -> bool {
        script::<V>(scenario).is_ok()
    }

    fn run_either<L: Subject, S: Subject<Spec = L::Spec>>(
        &self,
        scenario: &Scenario,
    ) -> Explored<L::Spec> {
        let script = Arc::new(script::<L::Spec>(scenario)?);
        let mut allowed = allowed::outcomes(&script, self.plan.preemptions)?;

        let log = Arc::new(Log::new());
        let tally = Arc::new(Mutex::new(Tally {
            judge: Judge::new(scenario.threads()),
            steps: Vec::new(),
        }));
        let observer = Checks {
            log: Arc::clone(&log),
            tally: Arc::clone(&tally),
        };
        let main = |run: fn(&_, Segments, &_)| {
            let (script, segments, log) = (Arc::clone(&script), self.segments, Arc::clone(&log));
            move || run(&script, segments, &log)
        };
        probe::configure(self.settings);
        let driven = drivers::drive(
            &self.plan,
            observer,
            main(execution::run::<L, OnLoom>),
            main(execution::run::<S, OnShuttle>),
        );
        probe::configure(Settings::DEFAULT);
        let unjudged = probe::take().steps;
        item::stop_counting();

        let mut tally = lock(&tally);
        if let Err(halt) = driven {
            if matches!(&halt.cause, Cause::Panic(message) if message == drivers::FOREIGN_SCHEDULE)
            {
                return Err(ScenarioError::ForeignSchedule.into());
            }
            return Err(Error::Failure(Box::new(Failure {
                scenario: scenario.clone(),
                search: self.plan.search,
                history: judge::describe(&log.events(), halt.timeline.as_ref()),
                steps: if unjudged.is_empty() {
                    std::mem::take(&mut tally.steps)
                } else {
                    unjudged
                },
                cause: halt.cause,
                schedule: halt.schedule,
            })));
        }
        let report = &tally.judge.report;
        allowed.retain(|outcome| !report.outcomes.contains_key(outcome));
        Ok(Report {
            missed: allowed,
            ..report.clone()
        })
    }
}

fn script<V: Vocabulary>(scenario: &Scenario) -> Result<Script<V>, ScenarioError> {
    let script = scenario.parse::<V>()?;
    // Some order may leave a call waiting, though none within the preemption bound does.
    if script
        .columns
        .iter()
        .flat_map(|column| &column.race)
        .any(V::may_wait)
    {
        allowed::outcomes(&script, usize::MAX)?;
    }
    Ok(script)
}

impl Failure {
    /// Drops threads and words from the scenario for as long as `explore` still finds a failure.
    #[must_use]
    pub fn shrink<R>(
        mut self,
        mut explore: impl FnMut(&Scenario) -> Result<Report<R>, Error>,
    ) -> Self {
        let mut fails = |scenario: &Scenario| match explore(scenario) {
            Err(Error::Failure(failure)) => Some(*failure),
            _ => None,
        };
        while let Some(smaller) = self.scenario.smaller().iter().find_map(&mut fails) {
            self = smaller;
        }
        self
    }
}

struct Tally<V: Vocabulary> {
    judge: Judge<V>,
    /// The steps of an execution that was judged to be wrong.
    steps: Vec<Step>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Checks<V: Vocabulary> {
    log: Arc<Log<V>>,
    tally: Arc<Mutex<Tally<V>>>,
}

impl<V: Vocabulary> Observer for Checks<V> {
    fn before(&mut self) {
        self.log.events().clear();
        item::start_counting();
        probe::observe();
    }

    fn after(&mut self, timeline: Option<&Timeline>) -> Result<(), Cause> {
        let (seen, mut tally) = (probe::take(), lock(&self.tally));
        tally
            .judge
            .judge(&self.log.events(), timeline, &seen)
            .inspect_err(|_| tally.steps = seen.steps)
    }
}
