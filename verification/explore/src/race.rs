//! A scenario as a test of one of veriqueue's algorithms.

use std::collections::BTreeSet;
use std::marker::PhantomData;

use veriqueue::platform::probe::{Addresses, Grain, Spinning};
use veriqueue_check::Spec;
use veriqueue_models::depth::Depth;

use crate::explorer::Explorer;
use crate::progress::Reach;
use crate::report::{Error, Report};
use crate::scenario::Scenario;
use crate::search::Search;
use crate::subject::Family;
use crate::{audit, evidence};

pub(crate) type Reported<F> = Report<<<F as Family>::Spec as Spec>::Return>;

/// A scenario that must pass every search, and prove that the searches saw what it is about.
///
/// ```
/// use veriqueue_explore::{Race, subjects::Unrolled};
///
/// let race = Race::<Unrolled>::new("pop | pop").after("push").unbounded();
/// race.takes("unrolled: a pop loses a slot").check();
/// ```
#[derive(Debug)]
#[must_use]
pub struct Race<F> {
    scenario: Scenario,
    preemptions: usize,
    /// How far shuttle goes beyond that.
    beyond: Beyond,
    /// Has the segments and the spinning, which all searches share.
    explorer: Explorer,
    paths: Vec<BTreeSet<&'static str>>,
    /// Paths that only a search which reuses memory can take.
    paths_of_reuse: Vec<BTreeSet<&'static str>>,
    family: PhantomData<F>,
}

/// What a search of shuttle's does once it has covered its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Beyond {
    /// Nothing, and it caches no states.
    Plain,
    /// Nothing.
    Stop,
    /// It goes on while that is cheap.
    Try,
    /// It must end with no bound.
    End,
}

/// One search of a race.
#[derive(Clone, Copy)]
struct Pass {
    search: Search,
    grain: Grain,
    addresses: Addresses,
    preemptions: usize,
    beyond: Beyond,
    /// Whether it must reach every outcome, and take the race's paths.
    proves_coverage: bool,
}

impl<F: Family> From<Scenario> for Race<F> {
    fn from(scenario: Scenario) -> Self {
        Self {
            scenario,
            preemptions: 2,
            beyond: Beyond::Try,
            explorer: Explorer::new(Search::Shuttle),
            paths: Vec::new(),
            paths_of_reuse: Vec::new(),
            family: PhantomData,
        }
    }
}

impl<F: Family> Race<F> {
    /// The threads of a [`Scenario`], with two preemptions and segments of two elements.
    pub fn new(threads: &str) -> Self {
        Scenario::new(threads).into()
    }

    /// Sets the starting state.
    pub fn after(self, start: &str) -> Self {
        Self {
            scenario: self.scenario.after(start),
            ..self
        }
    }

    /// Sets loom's preemption bound, which is also the least that shuttle covers. A deep run adds one.
    /// A plain search with suspensions has one less, since the suspension takes the place of one.
    pub fn preemptions(self, preemptions: usize) -> Self {
        Self {
            preemptions,
            ..self
        }
    }

    /// Insists that shuttle's searches of the race's own grain end with no bound on preemptions.
    /// Otherwise they go beyond the bound only while that is cheap.
    pub fn unbounded(self) -> Self {
        Self {
            beyond: Beyond::End,
            ..self
        }
    }

    /// Sets the number of elements in a segment, node or ring.
    pub fn segment_len(self, segment_len: usize) -> Self {
        Self {
            explorer: self.explorer.segment_len(segment_len),
            ..self
        }
    }

    /// See [`Explorer::growing`].
    pub fn growing(self) -> Self {
        Self {
            explorer: self.explorer.growing(),
            ..self
        }
    }

    /// Has every search [spin once](Spinning::Once). Those that cache states do so anyway.
    pub fn spinning(self) -> Self {
        Self {
            explorer: self.explorer.spinning(Spinning::Once),
            ..self
        }
    }

    /// Insists that under loom, and under shuttle, some execution takes the path so named.
    pub fn takes(self, path: &'static str) -> Self {
        self.takes_together(&[path])
    }

    /// Like [`takes`](Self::takes), for paths that must all be taken in one execution.
    pub fn takes_together(mut self, paths: &[&'static str]) -> Self {
        self.paths.push(paths.iter().copied().collect());
        self
    }

    /// Like [`takes`](Self::takes), for the searches of [`check_finely`](Self::check_finely) that
    /// reuse memory.
    pub fn takes_with_reuse(mut self, path: &'static str) -> Self {
        self.paths_of_reuse.push([path].into());
        self
    }

    /// Runs the scenario at coarse grain under shuttle and under loom, and with memory reused under
    /// shuttle and with suspensions. It also runs under shuttle at fine grain with one preemption, or in
    /// a deep run two.
    ///
    /// # Panics
    /// If [`check_cached`](Self::check_cached) would for any of them.
    #[track_caller]
    pub fn check(&self) {
        if audit::is_requested() {
            return audit::run::<F>(
                &self.scenario,
                self.explorer.clone(),
                Addresses::Quarantined,
            );
        }
        let glance = Pass {
            preemptions: self.preemptions.min(Depth::pick(1, 2)),
            beyond: Beyond::Plain,
            proves_coverage: false,
            ..self.pass(Search::Shuttle, Grain::Fine, Addresses::Reused)
        };
        let with_reuse = Pass {
            beyond: Beyond::Stop,
            proves_coverage: false,
            ..self.pass(Search::Shuttle, Grain::Coarse, Addresses::Reused)
        };
        self.check_all([
            self.pass(Search::Shuttle, Grain::Coarse, Addresses::Quarantined),
            with_reuse,
            self.suspensions(Grain::Coarse),
            glance,
            self.pass(Search::Loom, Grain::Coarse, Addresses::Quarantined),
        ]);
    }

    /// Runs the scenario at fine grain: under shuttle and loom, each with freed memory in quarantine
    /// and with it reused, and with suspensions.
    ///
    /// # Panics
    /// As for [`check`](Self::check).
    #[track_caller]
    pub fn check_finely(&self) {
        let modes = [Addresses::Quarantined, Addresses::Reused];
        if audit::is_requested() {
            let explorer = || self.explorer.clone().grain(Grain::Fine);
            return (modes.into_iter())
                .for_each(|mode| audit::run::<F>(&self.scenario, explorer(), mode));
        }
        let both = |search| modes.map(|mode| self.pass(search, Grain::Fine, mode));
        let on_shuttle = both(Search::Shuttle)
            .into_iter()
            .chain([self.suspensions(Grain::Fine)]);
        self.check_all(on_shuttle.chain(both(Search::Loom)));
    }

    /// A search with no bound shows that the others finish. This one counts their steps.
    fn suspensions(&self, grain: Grain) -> Pass {
        Pass {
            beyond: Beyond::Plain,
            ..self.pass(Search::Suspension, grain, Addresses::Reused)
        }
    }

    #[track_caller]
    fn check_all(&self, passes: impl IntoIterator<Item = Pass>) {
        // A search that only misses something does not hide a fault that a later one finds.
        let mut gaps = Vec::new();
        for pass in passes {
            gaps.extend(self.run(pass).err());
        }
        assert!(gaps.is_empty(), "\n{}\n", gaps.join("\n\n"));
    }

    fn caches() -> bool {
        Explorer::can_cache::<F>()
    }

    fn pass(&self, search: Search, grain: Grain, addresses: Addresses) -> Pass {
        Pass {
            search,
            grain,
            addresses,
            preemptions: self.preemptions + Depth::pick(0, 1),
            beyond: self.beyond,
            proves_coverage: matches!(search, Search::Loom | Search::Shuttle),
        }
    }

    /// Runs one plain search within the bound at coarse grain, and records it as evidence.
    ///
    /// # Panics
    /// If an execution goes wrong. After [`Search::Loom`] or [`Search::Shuttle`], also if an outcome
    /// that the spec allows within the bound was not reached, or a path was not taken.
    #[track_caller]
    pub fn check_under(&self, search: Search) -> Reported<F> {
        self.check_one(Pass {
            beyond: Beyond::Plain,
            ..self.pass(search, Grain::Coarse, Addresses::Quarantined)
        })
    }

    /// Like [`check_under`](Self::check_under), but a search of shuttle's caches states and goes beyond
    /// the bound.
    ///
    /// # Panics
    /// Also if the race is [`unbounded`](Self::unbounded), and the search was not.
    #[track_caller]
    pub fn check_cached(&self, search: Search) -> Reported<F> {
        let mut pass = self.pass(search, Grain::Coarse, Addresses::Quarantined);
        pass.proves_coverage |= search == Search::Suspension && Self::caches();
        self.check_one(pass)
    }

    #[track_caller]
    fn check_one(&self, pass: Pass) -> Reported<F> {
        match self.run(pass) {
            Ok(report) => report,
            Err(failure) => panic!("\n{failure}\n"),
        }
    }

    /// Samples random scenarios of `words` with shuttle's PCT: a few in an ordinary run, and many
    /// larger ones in a deep run. Scenarios that make no sense are passed over.
    ///
    /// # Panics
    /// With the shrunk scenario, if an execution goes wrong; or if no scenario made sense.
    #[track_caller]
    pub fn sample(words: &[&str]) {
        if audit::is_requested() {
            return;
        }
        let (scenarios, length, executions) = Depth::pick((10, 3, 100), (200, 4, 1000));
        let mut races = (0..scenarios * 100)
            .map(|seed| (seed, Scenario::random(words, 3, length, seed)))
            .filter(|(_, scenario)| Explorer::accepts::<F::Spec>(scenario))
            .take(scenarios as usize)
            .peekable();
        assert!(
            races.peek().is_some(),
            "no random scenario of {words:?} can be run"
        );
        for (seed, scenario) in races {
            Self::from(scenario)
                .preemptions(3)
                .check_under(Search::Pct { executions, seed });
        }
    }

    /// The explorer of a pass, and whether it must end with no bound.
    fn explorer(&self, pass: Pass) -> (Explorer, bool) {
        let explorer = (self.explorer.clone().search(pass.search))
            .grain(pass.grain)
            .addresses(pass.addresses);
        let is_shuttles = matches!(pass.search, Search::Shuttle | Search::Suspension);
        let most_states = match pass.beyond {
            Beyond::End if is_shuttles => Explorer::MOST_STATES,
            Beyond::Try if is_shuttles && Self::caches() => Depth::pick(200_000, 10_000_000),
            Beyond::Stop if is_shuttles && Self::caches() => 0,
            _ => {
                let suspensions = usize::from(pass.search == Search::Suspension);
                let preemptions = pass.preemptions.saturating_sub(suspensions);
                return (explorer.preemptions(preemptions), false);
            }
        };
        let explorer = explorer.preemptions(pass.preemptions).deepen(most_states);
        (
            explorer.spinning(Spinning::Once),
            pass.beyond == Beyond::End,
        )
    }

    /// Panics if an execution goes wrong. An error is what the search has missed.
    #[track_caller]
    fn run(&self, pass: Pass) -> Result<Reported<F>, String> {
        let (explorer, must_end) = self.explorer(pass);
        let (scenario, search) = (&self.scenario, pass.search);
        let explore = |scenario: &Scenario| explorer.run_family::<F>(scenario);
        let report = match explore(scenario) {
            Ok(report) => report,
            Err(Error::Failure(failure)) if matches!(search, Search::Pct { .. }) => {
                panic!("\n{}\n", failure.shrink(explore))
            }
            Err(error) => panic!("\n{error}\nwith {}\n", explorer.describe()),
        };
        if must_end && report.reach != Reach::Unbounded {
            return Err(format!(
                "{scenario} under {search} covers only {}",
                report.reach
            ));
        }
        if pass.proves_coverage {
            let of_reuse =
                (self.paths_of_reuse.iter()).filter(|_| pass.addresses == Addresses::Reused);
            check_coverage(&report, self.paths.iter().chain(of_reuse))
                .map_err(|lack| format!("{scenario} under {search} {lack}"))?;
        }
        evidence::record(F::NAME, search, pass.grain, scenario, &report);
        Ok(report)
    }
}

/// Says what a search lacks: an outcome, or an execution that takes all of one set of `paths`.
pub(crate) fn check_coverage<'p, R: Ord + std::fmt::Debug>(
    report: &Report<R>,
    mut paths: impl Iterator<Item = &'p BTreeSet<&'static str>>,
) -> Result<(), String> {
    if let Some(outcome) = report.missed.first() {
        return Err(format!(
            "never has this outcome, which the spec allows: {outcome}"
        ));
    }
    let is_taken = |paths| (report.path_sets.iter()).any(|taken| taken.is_superset(paths));
    match paths.find(|paths| !is_taken(paths)) {
        Some(paths) => Err(format!(
            "never takes {paths:?} in one execution; over all it takes {:?}",
            report.paths
        )),
        None => Ok(()),
    }
}
