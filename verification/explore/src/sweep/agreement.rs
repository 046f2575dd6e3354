//! A reduction that loses states proves nothing: the search that caches them, held against the plain one.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use veriqueue::platform::probe::{Addresses, Grain, Spinning};
use veriqueue_models::evidence::{Coverage, Evidence};

use super::{Case, Sweep};
use crate::cached::Part;
use crate::explorer::Explorer;
use crate::progress::Reach;
use crate::search::Search;
use crate::subject::Family;

/// The least bound of a comparison whose plain search does not end without one.
const LEAST_PREEMPTIONS: usize = 2;
/// About how many times the executions a preemption more takes.
const GROWTH: usize = 4;

impl<F: Family> Sweep<F> {
    /// Checks that on each scenario the search that caches states and the plain one reach the same
    /// histories, each with the same last states. They have no bound if the plain one then ends within
    /// `most_executions`, and otherwise one of at least 2 that takes about as many. Gives the number that had none.
    ///
    /// # Panics
    /// If they differ, or either fails.
    #[track_caller]
    pub fn compare_with_plain(
        &self,
        grain: Grain,
        addresses: Addresses,
        most_executions: usize,
    ) -> usize {
        let unbounded = AtomicUsize::new(0);
        self.for_each(|case| {
            let explorer = case
                .explorer(Search::Shuttle)
                .grain(grain)
                .addresses(addresses);
            let (reach, executions) = compare::<F>(case, explorer, most_executions, None)?;
            // Relaxed: it is read after the threads have been joined.
            unbounded.fetch_add((reach == Reach::Unbounded).into(), Relaxed);
            Evidence {
                algorithm: F::NAME,
                property: "the cache loses no history or last state",
                tool: "comparison",
                bounds: &format!("{} threads, {reach}", case.scenario.threads()),
                scenarios: 1,
                size: executions,
                coverage: Coverage::Complete,
            }
            .record();
            Ok(())
        });
        unbounded.into_inner()
    }

    /// Checks that the comparison can fail: with each part of the state left out of the cache in turn,
    /// some scenario loses a history or a last state, or goes round in a circle.
    ///
    /// # Panics
    /// If none does.
    #[track_caller]
    pub fn check_that_each_part_of_a_state_counts(&self, most_executions: usize) {
        let cases = self.cases();
        let differs = |case, part| {
            compare::<F>(case, case.explorer(Search::Shuttle), most_executions, part).is_err()
        };
        for part in Part::ALL {
            assert!(
                (cases.iter()).any(|case| differs(case, Some(part)) && !differs(case, None)),
                "the searches agree although {part:?} is left out"
            );
        }
    }
}

/// Gives what both searches covered, and the executions of the plain one.
fn compare<F: Family>(
    case: &Case,
    explorer: Explorer,
    most_executions: usize,
    left_out: Option<Part>,
) -> Result<(Reach, usize), String> {
    let explorer = explorer.spinning(Spinning::Once).noting_endings();
    let run = |explorer: Explorer| {
        (explorer.run_family::<F>(&case.scenario))
            .map_err(|error| format!("{error}\nwith {}", explorer.describe()))
    };
    let within =
        |preemptions, most| run(explorer.clone().preemptions(preemptions).stop_after(most));
    let mut plain = within(usize::MAX, most_executions)?;
    if plain.reach == Reach::Sample {
        plain = within(LEAST_PREEMPTIONS, usize::MAX)?;
        while let Reach::Preemptions(bound) = plain.reach
            && plain.executions * GROWTH <= most_executions
        {
            plain = within(bound + 1, usize::MAX)?;
        }
    }
    let cached = match plain.reach {
        Reach::Preemptions(bound) => explorer.clone().preemptions(bound).deepen(0),
        Reach::Sample | Reach::Unbounded => explorer.clone().all_preemptions(),
    };
    let cached = run(cached.leaving_out(left_out))?;
    if cached.endings != plain.endings {
        return Err(format!(
            "{case}, {}: the cache loses {} of the {} endings, and adds {}",
            plain.reach,
            plain.endings.difference(&cached.endings).count(),
            plain.endings.len(),
            cached.endings.difference(&plain.endings).count(),
        ));
    }
    Ok((plain.reach, plain.executions))
}
