//! The line that a search which passed adds to the evidence in the docs.

use veriqueue::platform::probe::Grain;
use veriqueue_models::evidence::{Coverage, Evidence};

use crate::progress::Reach;
use crate::report::Report;
use crate::scenario::Scenario;
use crate::search::Search;

pub(crate) fn record<R>(
    algorithm: &str,
    search: Search,
    grain: Grain,
    scenario: &Scenario,
    report: &Report<R>,
) {
    let grain = match grain {
        Grain::Fine => ", fine grain",
        _ => "",
    };
    Evidence {
        algorithm,
        property: match search {
            Search::Loom => "results, drops, data races, reclamation",
            Search::Shuttle | Search::Pct { .. } => "linearizability, drops, reclamation",
            Search::Suspension => "progress",
        },
        tool: &format!("{search}{grain}"),
        bounds: &format!("{} threads, {}", scenario.threads(), report.reach),
        scenarios: 1,
        size: report.states.max(report.executions),
        coverage: match report.reach {
            Reach::Sample => Coverage::Sampled,
            Reach::Preemptions(_) | Reach::Unbounded => Coverage::Complete,
        },
    }
    .record();
}
