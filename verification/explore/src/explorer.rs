//! A search with its bounds, run on a scenario.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use veriqueue::platform::probe::{self, Addresses, Grain, Settings, Spinning, Step};
use veriqueue::platform::{Loom, Shuttle};
use veriqueue_check::Spec;

use crate::cached::{Deepening, Part};
use crate::drivers::{self, Coverage, Observer, OnLoom, OnShuttle, Plan, Timeline};
use crate::execution::{self, Log, Segments};
use crate::judge::{self, Judge};
use crate::progress::{Listener, Progress, Reach};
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
    notes_endings: bool,
}

impl Explorer {
    /// How many steps the other threads may take to finish while one is suspended, unless
    /// [`patience`](Self::patience) says otherwise.
    pub const PATIENCE: usize = 500;

    /// The states at which [`all_preemptions`](Self::all_preemptions) gives up. They take up to 8 GiB.
    pub const MOST_STATES: usize = 200_000_000;

    /// Two preemptions, segments of two elements, coarse grain, freed memory in quarantine, and no
    /// spinning.
    pub fn new(search: Search) -> Self {
        Self {
            plan: Plan {
                search,
                preemptions: 2,
                patience: Self::PATIENCE,
                replay: None,
                deepening: None,
                is_traced: false,
                most_executions: usize::MAX,
                listener: Listener::default(),
            },
            segments: Segments::Fixed(2),
            settings: Settings::DEFAULT,
            notes_endings: false,
        }
    }

    /// Bounds how often an execution switches away from a thread that could go on.
    pub fn preemptions(mut self, preemptions: usize) -> Self {
        self.plan.preemptions = preemptions;
        self.plan.deepening = None;
        self
    }

    /// Searches with no bound on preemptions, and with [one round](Spinning::Once) of each spin. It
    /// [deepens](Self::deepen) from 0, up to [`MOST_STATES`](Self::MOST_STATES).
    ///
    /// ```
    /// use veriqueue_explore::{Explorer, Reach, Scenario, Search, subjects::Unrolled};
    ///
    /// let explorer = Explorer::new(Search::Shuttle).all_preemptions();
    /// let report = explorer.run_family::<Unrolled>(&Scenario::new("push pop | pop").after("push"))?;
    /// assert_eq!(report.reach, Reach::Unbounded);
    /// # Ok::<(), veriqueue_explore::Error>(())
    /// ```
    pub fn all_preemptions(self) -> Self {
        (self.preemptions(0).deepen(Self::MOST_STATES)).spinning(Spinning::Once)
    }

    /// Covers the bound that has been set, and then higher ones, until none rules anything out or one
    /// takes `most_states`. [`Report::reach`] says how far it came. A failure has the fewest preemptions
    /// that show a fault.
    ///
    /// States are told apart by a hash of 64 bits. Among ten million, the odds that two are taken for one
    /// are 1 in 370,000.
    ///
    /// It caches states if the subject [allows](Subject::IS_TRACEABLE) that, and otherwise counts
    /// executions for states. Loom just runs with no bound, to its end. A sample stays as it is.
    pub fn deepen(mut self, most_states: usize) -> Self {
        self.plan.deepening = Some(Deepening {
            states: most_states,
            leaps: true,
            left_out: None,
        });
        self
    }

    /// Calls `listener` very often during a search, on the thread that runs it.
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.plan.listener = Listener::new(Box::new(listener));
        self
    }

    /// Sets whether veriqueue's queues take the branches that pause for another thread.
    pub fn spinning(mut self, spinning: Spinning) -> Self {
        self.settings.spinning = spinning;
        self
    }

    /// Has the report list each history, with the state that it left.
    pub(crate) fn noting_endings(mut self) -> Self {
        self.notes_endings = true;
        self
    }

    /// Makes a plain search of shuttle's a sample, if it has more executions.
    pub(crate) fn stop_after(mut self, executions: usize) -> Self {
        self.plan.most_executions = executions;
        self
    }

    /// Whether a search of `F` that deepens caches its states.
    pub(crate) fn can_cache<F: Family>() -> bool {
        <F::On<Shuttle>>::IS_TRACEABLE
    }

    /// The settings that it takes to replay a failure.
    pub(crate) fn describe(&self) -> String {
        let Settings {
            grain,
            addresses,
            spinning,
        } = self.settings;
        let preemptions = match self.plan.deepening {
            Some(_) => "all".to_owned(),
            None => self.plan.preemptions.to_string(),
        };
        format!(
            "{preemptions} preemptions, {:?} segments, {grain:?} grain, {addresses:?} addresses and {spinning:?} spinning",
            self.segments
        )
    }

    /// Spoils the cache of a search that deepens.
    pub(crate) fn leaving_out(mut self, part: Option<Part>) -> Self {
        (self.plan.deepening.iter_mut()).for_each(|deepening| deepening.left_out = part);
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

    pub(crate) fn segments(self, segments: Segments) -> Self {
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

    /// Sets how many steps the other threads may take to finish while one is suspended. A search that
    /// caches states counts none: it shows that they finish.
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
        allowed::outcomes(&script, 0)?;
        let plan = Plan {
            is_traced: S::IS_TRACEABLE && (self.plan.deepening.is_some() || self.notes_endings),
            ..self.plan.clone()
        };

        let log = Arc::new(Log::new());
        let tally = Arc::new(Mutex::new(Tally {
            judge: Judge::new(scenario.threads()),
            steps: Vec::new(),
        }));
        let observer = Checks {
            log: Arc::clone(&log),
            tally: Arc::clone(&tally),
            notes_endings: self.notes_endings,
        };
        let main = |run: fn(&_, Segments, &_)| {
            let (script, segments, log) = (Arc::clone(&script), self.segments, Arc::clone(&log));
            move || run(&script, segments, &log)
        };
        probe::configure(self.settings);
        let driven = drivers::drive(
            &plan,
            observer,
            main(execution::run::<L, OnLoom>),
            main(execution::run::<S, OnShuttle>),
        );
        probe::configure(Settings::DEFAULT);
        let unjudged = probe::take().steps;
        item::stop_counting();

        let mut tally = lock(&tally);
        let halt = match driven {
            Ok(Coverage { reach, states }) => {
                let preemptions = match reach {
                    Reach::Sample => self.plan.preemptions,
                    Reach::Preemptions(bound) => bound,
                    Reach::Unbounded => usize::MAX,
                };
                let report = &tally.judge.report;
                let mut missed = allowed::outcomes(&script, preemptions)?;
                missed.retain(|outcome| !report.outcomes.contains_key(outcome));
                return Ok(Report {
                    reach,
                    states,
                    missed,
                    ..report.clone()
                });
            }
            Err(halt) => halt,
        };
        if matches!(&halt.cause, Cause::Panic(message) if message == drivers::FOREIGN_SCHEDULE) {
            return Err(ScenarioError::ForeignSchedule.into());
        }
        if halt.has_leapt {
            let mut stepwise = self.clone();
            (stepwise.plan.deepening.iter_mut()).for_each(|deepening| deepening.leaps = false);
            stepwise.run_either::<L, S>(scenario)?;
        }
        Err(Error::Failure(Box::new(Failure {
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
        })))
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
    notes_endings: bool,
}

impl<V: Vocabulary> Observer for Checks<V> {
    fn before(&mut self) {
        self.log.events().clear();
        item::start_counting();
        probe::observe();
    }

    fn after(&mut self, timeline: Option<&Timeline>) -> Result<(), Cause> {
        let (seen, mut tally) = (probe::take(), lock(&self.tally));
        if self.notes_endings {
            tally.judge.note_ending(&self.log.events(), timeline);
        }
        tally
            .judge
            .judge(&self.log.events(), timeline, &seen)
            .inspect_err(|_| tally.steps = seen.steps)
    }
}
