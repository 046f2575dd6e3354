//! Scenarios as users write them.

use veriqueue_explore::subjects::Unrolled;
use veriqueue_explore::{Explorer, Race, Scenario, Search};

fn error(scenario: &Scenario) -> String {
    Explorer::new(Search::Shuttle)
        .run_family::<Unrolled>(scenario)
        .unwrap_err()
        .to_string()
}

#[test]
fn a_bad_scenario_is_refused_with_its_cause_and_place() {
    assert_eq!(
        error(&Scenario::new("push | peek")),
        "in thread 2, `peek`: no such operation; this queue has push, pop"
    );
    assert!(error(&Scenario::new("push").after("pus")).starts_with("in the starting state, `pus`"));
    assert_eq!(
        error(&Scenario::new("push || pop")),
        "thread 2 of the scenario has no operation"
    );
    assert_eq!(
        error(&Scenario::new("")),
        "thread 1 of the scenario has no operation"
    );
    assert!(error(&Scenario::new("pop|pop|pop|pop|pop")).starts_with("the scenario has 5 threads"));
}

#[test]
fn preludes_run_in_order_before_the_race() {
    for search in [Search::Loom, Search::Shuttle] {
        let report = Race::<Unrolled>::new("push / pop | push / pop").check_under(search);
        let outcomes: Vec<_> = report.outcomes.keys().map(ToString::to_string).collect();
        assert_eq!(
            outcomes,
            [
                "Pushed Popped(1) | Pushed Popped(2); then Empty",
                "Pushed Popped(2) | Pushed Popped(1); then Empty"
            ]
        );
    }
}

#[test]
#[should_panic(expected = "never takes {\"unrolled: a pop loses the head\"}")]
fn a_path_that_is_not_taken_fails_the_race() {
    Race::<Unrolled>::new("push | push")
        .takes("unrolled: a pop loses the head")
        .check();
}

#[test]
fn all_scenarios_are_generated() {
    assert_eq!(Scenario::all(&["push", "pop"], 2, 2).len(), 36);
}

#[test]
fn a_lone_thread_has_one_execution_in_every_search() {
    let sample = Search::Pct {
        executions: 10,
        seed: 1,
    };
    for search in [Search::Loom, Search::Shuttle, Search::Suspension, sample] {
        for preemptions in [0, 2, usize::MAX] {
            let explorer = Explorer::new(search).preemptions(preemptions);
            let report = explorer.run_family::<Unrolled>(&Scenario::new("push pop"));
            assert_eq!(report.unwrap().executions, 1, "{search}, {preemptions}");
        }
    }
}
