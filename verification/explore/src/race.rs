//! A scenario as a test of one of veriqueue's algorithms.

use std::collections::BTreeSet;
use std::marker::PhantomData;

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
    segment_len: usize,
    paths: Vec<BTreeSet<&'static str>>,
    family: PhantomData<F>,
}

impl<F: Family> From<Scenario> for Race<F> {
    fn from(scenario: Scenario) -> Self {
        Self {
            scenario,
            preemptions: 2,
            segment_len: 2,
            paths: Vec::new(),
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
            segment_len,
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

    /// Runs the scenario under shuttle, under loom, and with suspensions.
    ///
    /// # Panics
    /// With the failures of all three, if [`check_under`](Self::check_under) would for any.
    #[track_caller]
    pub fn check(&self) {
        if audit::is_requested() {
            return audit::run::<F>(&self.scenario, self.segment_len);
        }
        let searches = [Search::Shuttle, Search::Loom, Search::Suspension];
        let failures: Vec<_> = searches
            .into_iter()
            .filter_map(|search| self.run(search).err())
            .collect();
        assert!(failures.is_empty(), "\n{}\n", failures.join("\n\n"));
    }

    /// Runs one search, and records it as evidence.
    ///
    /// # Panics
    /// If an execution goes wrong. After a search of loom's or a plain one of shuttle's, also if an
    /// outcome that the spec allows within the bound was not reached, or a path was not taken.
    #[track_caller]
    pub fn check_under(&self, search: Search) -> Reported<F> {
        match self.run(search) {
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

    fn run(&self, search: Search) -> Result<Reported<F>, String> {
        let preemptions = self.preemptions + Depth::pick(0, 1);
        let preemptions = preemptions.saturating_sub(usize::from(search == Search::Suspension));
        let explorer = Explorer::new(search)
            .preemptions(preemptions)
            .segment_len(self.segment_len);
        let explore = |scenario: &Scenario| explorer.run_family::<F>(scenario);
        let report = explore(&self.scenario).map_err(|error| match error {
            Error::Failure(failure) if matches!(search, Search::Pct { .. }) => {
                failure.shrink(explore).to_string()
            }
            error => error.to_string(),
        })?;

        if matches!(search, Search::Loom | Search::Shuttle) {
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
            if let Some(paths) = self.paths.iter().find(|paths| !is_taken(paths)) {
                return Err(format!(
                    "{scenario} under {search} never takes {paths:?} in one execution; over all it takes {:?}",
                    report.paths
                ));
            }
        }

        self.record(search, preemptions, &report);
        Ok(report)
    }

    fn record(&self, search: Search, preemptions: usize, report: &Reported<F>) {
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
            tool: &search.to_string(),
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
