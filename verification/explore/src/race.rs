//! A scenario as a test of one of veriqueue's algorithms.

use std::collections::BTreeSet;
use std::marker::PhantomData;

use veriqueue::platform::probe::{Addresses, Grain};
use veriqueue_check::Spec;
use veriqueue_models::depth::Depth;
use veriqueue_models::evidence::{Coverage, Evidence};

use crate::audit;
use crate::explorer::Explorer;
use crate::report::{Error, Report};
use crate::scenario::Scenario;
use crate::search::Search;
use crate::subject::Family;

type Reported<F> = Report<<<F as Family>::Spec as Spec>::Return>;

/// A scenario that must pass every search, and prove that the searches saw what it is about.
///
/// ```
/// use veriqueue_explore::{Race, subjects::Unrolled};
///
/// Race::<Unrolled>::new("pop | pop").after("push").takes("unrolled: a pop loses a slot").check();
/// ```
#[derive(Debug)]
#[must_use]
pub struct Race<F> {
    scenario: Scenario,
    preemptions: usize,
    /// Has the segments, which all searches share.
    explorer: Explorer,
    paths: Vec<BTreeSet<&'static str>>,
    /// Paths that only a search which reuses memory can take.
    paths_of_reuse: Vec<BTreeSet<&'static str>>,
    family: PhantomData<F>,
}

/// One search of a race.
#[derive(Clone, Copy)]
struct Pass {
    search: Search,
    grain: Grain,
    addresses: Addresses,
    preemptions: usize,
    /// Whether it must reach every outcome, and take the race's paths.
    proves_coverage: bool,
}

impl<F: Family> From<Scenario> for Race<F> {
    fn from(scenario: Scenario) -> Self {
        Self {
            scenario,
            preemptions: 2,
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

    /// Sets the preemption bound. A deep run adds one. The search with suspensions has one less,
    /// since the suspension takes the place of one.
    pub fn preemptions(self, preemptions: usize) -> Self {
        Self {
            preemptions,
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

    /// Runs the scenario at coarse grain under shuttle, under loom, and with suspensions, where it
    /// reuses memory. It also runs under shuttle at fine grain with one preemption, or in a deep run two.
    ///
    /// # Panics
    /// With the failures of all four, if [`check_under`](Self::check_under) would for any.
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
            proves_coverage: false,
            ..self.pass(Search::Shuttle, Grain::Fine, Addresses::Reused)
        };
        self.check_all([
            self.pass(Search::Shuttle, Grain::Coarse, Addresses::Quarantined),
            self.pass(Search::Loom, Grain::Coarse, Addresses::Quarantined),
            self.pass(Search::Suspension, Grain::Coarse, Addresses::Reused),
            glance,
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
        let passes = [Search::Shuttle, Search::Loom]
            .into_iter()
            .flat_map(|search| modes.map(|mode| self.pass(search, Grain::Fine, mode)));
        self.check_all(passes.chain([self.pass(
            Search::Suspension,
            Grain::Fine,
            Addresses::Reused,
        )]));
    }

    #[track_caller]
    fn check_all(&self, passes: impl IntoIterator<Item = Pass>) {
        let failures: Vec<_> = (passes.into_iter())
            .filter_map(|pass| self.run(pass).err())
            .collect();
        assert!(failures.is_empty(), "\n{}\n", failures.join("\n\n"));
    }

    fn pass(&self, search: Search, grain: Grain, addresses: Addresses) -> Pass {
        let preemptions = self.preemptions + Depth::pick(0, 1);
        Pass {
            search,
            grain,
            addresses,
            preemptions: preemptions.saturating_sub(usize::from(search == Search::Suspension)),
            proves_coverage: matches!(search, Search::Loom | Search::Shuttle),
        }
    }

    /// Runs one search at coarse grain, and records it as evidence.
    ///
    /// # Panics
    /// If an execution goes wrong. After a search of loom's or a plain one of shuttle's, also if an
    /// outcome that the spec allows within the bound was not reached, or a path was not taken.
    #[track_caller]
    pub fn check_under(&self, search: Search) -> Reported<F> {
        match self.run(self.pass(search, Grain::Coarse, Addresses::Quarantined)) {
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

    fn run(&self, pass: Pass) -> Result<Reported<F>, String> {
        let Pass {
            search,
            grain,
            addresses,
            ..
        } = pass;
        let explorer = (self.explorer.clone().search(search))
            .preemptions(pass.preemptions)
            .grain(grain)
            .addresses(addresses);
        let explore = |scenario: &Scenario| explorer.run_family::<F>(scenario);
        let report = explore(&self.scenario).map_err(|error| match error {
            Error::Failure(failure) if matches!(search, Search::Pct { .. }) => {
                failure.shrink(explore).to_string()
            }
            error => format!("{error}\nwith {grain:?} grain and {addresses:?} addresses"),
        })?;

        if pass.proves_coverage {
            let scenario = &self.scenario;
            if let Some(outcome) = report.missed.first() {
                return Err(format!(
                    "{scenario} under {search} never has this outcome, which the spec allows: {outcome}"
                ));
            }
            let is_taken = |paths| {
                report
                    .path_sets
                    .iter()
                    .any(|taken| taken.is_superset(paths))
            };
            let of_reuse = (self.paths_of_reuse.iter()).filter(|_| addresses == Addresses::Reused);
            if let Some(paths) = self
                .paths
                .iter()
                .chain(of_reuse)
                .find(|paths| !is_taken(paths))
            {
                return Err(format!(
                    "{scenario} under {search} never takes {paths:?} in one execution; over all it takes {:?}",
                    report.paths
                ));
            }
        }

        self.record(pass, &report);
        Ok(report)
    }

    fn record(&self, pass: Pass, report: &Reported<F>) {
        let Pass {
            search,
            preemptions,
            ..
        } = pass;
        let grain = if pass.grain == Grain::Fine {
            ", fine grain"
        } else {
            ""
        };
        let (property, coverage) = match search {
            Search::Loom => (
                "results, drops, data races, reclamation",
                Coverage::Complete,
            ),
            Search::Shuttle => ("linearizability, drops, reclamation", Coverage::Complete),
            Search::Suspension => ("progress", Coverage::Complete),
            Search::Pct { .. } => ("linearizability, drops, reclamation", Coverage::Sampled),
        };
        Evidence {
            algorithm: F::NAME,
            property,
            tool: &format!("{search}{grain}"),
            bounds: &format!(
                "{} threads, {preemptions} preemptions",
                self.scenario.threads()
            ),
            scenarios: 1,
            size: report.executions,
            coverage,
        }
        .record();
    }
}
