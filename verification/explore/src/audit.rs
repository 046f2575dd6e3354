//! The audit of orderings: does a scenario fail under loom once one atomic access is relaxed?
//!
//! `verification/tools/orderings` runs it, through the scenarios of the tests. Each trial is written
//! down before it starts and again if it passes, so one that crashes the process counts as failed.

use std::collections::HashMap;
use std::{env, fs};

use veriqueue::platform::probe::{self, Addresses};
use veriqueue_models::evidence;

use crate::explorer::Explorer;
use crate::scenario::Scenario;
use crate::search::Search;
use crate::subject::Family;

/// Names the file of the trials.
const AUDIT: &str = "VERIQUEUE_AUDIT";
const PREEMPTIONS: usize = 1;
/// A site that has passed so many scenarios is left alone.
const MOST_TRIALS: usize = 60;

pub(crate) fn is_requested() -> bool {
    env::var_os(AUDIT).is_some()
}

/// Tries each ordered access that `scenario` makes, unless its ordering is known to be needed.
pub(crate) fn run<F: Family>(scenario: &Scenario, explorer: Explorer, addresses: Addresses) {
    let explorer = (explorer.search(Search::Loom).addresses(addresses)).preemptions(PREEMPTIONS);
    let report = explorer
        .run_family::<F>(scenario)
        .unwrap_or_else(|error| panic!("{error}"));

    let so_far = env::var_os(AUDIT)
        .and_then(|path| fs::read_to_string(path).ok())
        .unwrap_or_default();
    let mut counts = HashMap::<_, usize>::new();
    for (verdict, rest) in so_far.lines().filter_map(|line| line.split_once('\t')) {
        *counts
            .entry((verdict, rest.split('\t').next()))
            .or_default() += 1;
    }
    for &site in &report.ordered_sites {
        let place = site.to_string();
        let count = |verdict| counts.get(&(verdict, Some(&place))).copied().unwrap_or(0);
        let trial = format!("{place}\t{}\t{scenario}, {addresses:?}\n", F::NAME);
        if count("tried") > count("passed")
            || count("tried") >= MOST_TRIALS
            || so_far.contains(&trial)
        {
            continue;
        }
        evidence::append(AUDIT, &format!("tried\t{trial}"));
        probe::weaken(Some(site));
        if explorer.run_family::<F>(scenario).is_ok() {
            evidence::append(AUDIT, &format!("passed\t{trial}"));
        }
        probe::weaken(None);
    }
}
