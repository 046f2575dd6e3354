//! The searches of a long run that have passed, so that it can be stopped and resumed.

use std::collections::HashMap;
use std::{env, fs};

use veriqueue_models::evidence;

use super::Case;
use crate::progress::Reach;
use crate::report::Report;
use crate::search::Search;

/// Names the file.
const JOURNAL: &str = "VERIQUEUE_JOURNAL";
/// Ends each line, so that one which was cut off is not believed.
const PASSED: &str = "passed";

/// What a search is to cover, and how many states it may take to go beyond.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) search: Search,
    pub(super) reach: Reach,
    pub(super) most_states: usize,
}

/// What the last run of each search covered, and how many states it was allowed.
pub(super) struct Journal(HashMap<String, (Reach, usize)>);

impl Journal {
    /// It is empty if no file is named, or there is none yet.
    pub(super) fn open() -> Self {
        let text = env::var_os(JOURNAL).and_then(|path| fs::read_to_string(path).ok());
        Self::parse(&text.unwrap_or_default())
    }

    fn parse(text: &str) -> Self {
        let entry = |line: &str| {
            let fields = Vec::from_iter(line.split('\t'));
            let &[algorithm, search, case, bound, most_states, _, _, PASSED] = &fields[..] else {
                return None;
            };
            let reach = match bound {
                "all" => Reach::Unbounded,
                bound => Reach::Preemptions(bound.parse().ok()?),
            };
            let key = [algorithm, search, case].join("\t");
            Some((key, (reach, most_states.parse().ok()?)))
        };
        Self(text.lines().filter_map(entry).collect())
    }

    /// Whether to run the search again would add nothing.
    pub(super) fn has(&self, algorithm: &str, case: &Case, goal: Goal) -> bool {
        (self.0.get(&key(algorithm, case, goal))).is_some_and(|&(reach, most_states)| {
            reach == Reach::Unbounded || reach >= goal.reach && most_states >= goal.most_states
        })
    }

    pub(super) fn add<R>(algorithm: &str, case: &Case, goal: Goal, report: &Report<R>) {
        let sizes = [report.states, report.executions];
        evidence::append(
            JOURNAL,
            &line(&key(algorithm, case, goal), report.reach, goal, sizes),
        );
    }
}

fn key(algorithm: &str, case: &Case, goal: Goal) -> String {
    format!("{algorithm}\t{}\t{case}", goal.search)
}

fn line(key: &str, reach: Reach, goal: Goal, [states, executions]: [usize; 2]) -> String {
    let bound = match reach {
        Reach::Unbounded => "all".to_owned(),
        Reach::Preemptions(bound) => bound.to_string(),
        Reach::Sample => "none".to_owned(),
    };
    let most_states = goal.most_states;
    format!("{key}\t{bound}\t{most_states}\t{states}\t{executions}\t{PASSED}\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::execution::Segments;
    use crate::scenario::Scenario;

    #[test]
    fn a_search_is_run_again_only_if_it_could_go_further() {
        let case = |segment_len| Case {
            scenario: Scenario::new("push | pop"),
            segments: Segments::Fixed(segment_len),
        };
        let goal = |preemptions, most_states| Goal {
            search: Search::Shuttle,
            reach: Reach::Preemptions(preemptions),
            most_states,
        };
        let (first, key) = (goal(2, 100), key("queue", &case(2), goal(2, 100)));
        let bounded = line(&key, Reach::Preemptions(3), first, [70, 5]);
        let has = |text: &str, len, goal| Journal::parse(text).has("queue", &case(len), goal);
        assert!(has(&bounded, 2, first) && has(&bounded, 2, goal(3, 50)));
        assert!(!has(&bounded, 2, goal(4, 100)) && !has(&bounded, 2, goal(2, 101)));
        assert!(!has(&bounded, 1, first) && !has(&bounded[..bounded.len() - 2], 2, first));
        assert!(has(
            &line(&key, Reach::Unbounded, first, [70, 5]),
            2,
            goal(9, 900)
        ));
    }
}
