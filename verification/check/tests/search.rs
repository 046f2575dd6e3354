//! The general search, on a spec of the user's.

use std::sync::mpsc;
use std::time::Duration;

use veriqueue_check::{
    Checker, History, Limit, Log, Models, Objection, Operation, Partitioned, Precedence, Role,
    Spec, Verdict, check,
};

/// Each call gives the number of calls before it.
struct Counter;

impl Spec for Counter {
    type State = u32;
    type Call = ();
    type Return = u32;

    fn initial(&self) -> u32 {
        0
    }

    fn apply(&self, count: &mut u32, (): &()) -> u32 {
        *count += 1;
        *count - 1
    }
}

fn got(process: usize, result: u32, call: u64, ret: u64) -> Operation<(), u32> {
    Operation::completed(process, (), result, call, ret)
}

#[test]
fn equal_times_overlap() {
    let touching = History::from_iter([got(0, 1, 0, 1), got(1, 0, 1, 2)]);
    assert!(check(&Counter, &touching).is_linearizable());
    let apart = History::from_iter([got(0, 1, 0, 1), got(1, 0, 2, 3)]);
    assert!(check(&Counter, &apart).violation().is_some());
}

#[test]
fn a_pending_operation_takes_effect_after_its_call_or_never() {
    for (result, call, fits) in [(0, 0, true), (1, 0, true), (2, 0, false), (1, 7, false)] {
        let history = History::from_iter([Operation::pending(1, (), call), got(0, result, 5, 6)]);
        assert_eq!(check(&Counter, &history).is_linearizable(), fits);
    }
}

#[test]
fn process_order_binds_only_when_asked_for() {
    let checker = Checker::new().precedence(Precedence::RealTimeAndProcess);
    let backwards = History::from_iter([got(0, 2, 0, 1), got(0, 0, 0, 1), got(1, 1, 0, 1)]);
    assert!(check(&Counter, &backwards).is_linearizable());
    assert!(checker.check(&Counter, &backwards).violation().is_some());
    let forwards = History::from_iter([got(0, 0, 0, 1), got(0, 2, 0, 1), got(1, 1, 0, 1)]);
    assert!(checker.check(&Counter, &forwards).is_linearizable());
    let crashed = History::from_iter([Operation::pending(0, (), 0), got(0, 0, 0, 1)]);
    assert!(checker.check(&Counter, &crashed).is_linearizable());
}

#[test]
fn a_dead_end_names_the_order_the_state_and_each_candidate() {
    let history = History::from_iter([got(0, 0, 0, 1), got(0, 5, 2, 4), got(1, 6, 3, 5)]);
    let verdict = check(&Counter, &history);
    let violation = verdict.violation().unwrap();
    let dead_end = violation.dead_end.as_ref().unwrap();
    assert_eq!((&dead_end.order[..], &*dead_end.state), (&[0][..], "1"));
    let notes = Vec::from_iter(violation.witness.iter().map(|row| (row.role, &*row.note)));
    let refused = "cannot come next: it would give 1";
    assert_eq!(
        notes,
        [
            (Role::Placed, "step 1, leaves 1"),
            (Role::Culprit, refused),
            (Role::Evidence, refused)
        ]
    );
}

/// Remembers the order of the calls on a key, so no two orders ever meet. Each gives `true`.
struct Journal;

impl Spec for Journal {
    type State = Vec<u8>;
    type Call = (char, u8);
    type Return = bool;

    fn initial(&self) -> Vec<u8> {
        Vec::new()
    }

    fn apply(&self, journal: &mut Vec<u8>, &(_, entry): &(char, u8)) -> bool {
        journal.push(entry);
        true
    }
}

impl Partitioned for Journal {
    type Key = char;

    fn key(&self, &(key, _): &(char, u8)) -> char {
        key
    }
}

/// A violation behind 40! orders.
fn hopeless(key: char) -> impl Iterator<Item = Operation<(char, u8), bool>> {
    (0..=40).map(move |entry| Operation::completed(0, (key, entry), entry < 40, 0, 1))
}

#[test]
fn past_a_limit_the_verdict_is_undecided() {
    let history = hopeless('a').collect();
    let with = |checker: Checker| checker.check(&Journal, &history);
    assert_eq!(
        with(Checker::new().memory(1 << 20)),
        Verdict::Undecided(Limit::Memory)
    );
    assert_eq!(
        with(Checker::new().timeout(Duration::from_millis(10))),
        Verdict::Undecided(Limit::Time)
    );
}

#[test]
fn the_depths_of_a_stack_count_as_memory() {
    // Each order of the first four pushes is buried under a stack of its own. Every value is
    // pushed twice or more, so it takes a search.
    let first = (0..4).map(|value| format!("{value},push,{value},,0,1\n"));
    let rest = (4..10_000).map(|time| format!("0,push,{},,{time},{time}\n", time % 4));
    let rows = String::from_iter(first.chain(rest));
    let text = format!("process,op,arg,result,call,return\n{rows}0,pop,,,10000,10000");
    let log = Log::parse(text.as_bytes(), None).unwrap();
    // Under the first of these the general search is alone. Under the second, sets of stacks do
    // with less.
    for (precedence, [short, enough]) in [
        (Precedence::RealTimeAndProcess, [2 << 20, 4 << 20]),
        (Precedence::RealTime, [1 << 19, 2 << 20]),
    ] {
        let with = |bytes| {
            let checker = Checker::new().precedence(precedence).memory(bytes);
            log.check(Models::new().get("stack").unwrap(), &checker)
        };
        assert_eq!(with(short), Ok(Verdict::Undecided(Limit::Memory)));
        assert_eq!(with(enough).unwrap().name(), "violation");
    }
}

#[test]
fn hopeless_parts_do_not_hide_a_violation_in_another() {
    let mut history: History<_, _> = "abcdefgh".chars().flat_map(hopeless).collect();
    history.push(Operation::completed(0, ('z', 0), false, 0, 1));
    let verdict = Checker::new()
        .memory(usize::MAX)
        .check_partitioned(&Journal, &history);
    assert_eq!(
        verdict.violation().unwrap().witness[0].index,
        history.len() - 1
    );
}

#[test]
fn a_long_history_needs_no_deep_stack_and_little_memory() {
    let history = (0..200_000)
        .map(|n| got(0, n ^ 1, n.into(), u64::from(n) + 1))
        .collect();
    assert!(
        Checker::new()
            .memory(64 << 20)
            .check(&Counter, &history)
            .is_linearizable()
    );
}

#[test]
fn an_operation_waits_for_its_process_even_against_real_time() {
    let checker = Checker::new().precedence(Precedence::RealTimeAndProcess);
    let backwards = History::from_iter([got(0, 1, 5, 6), got(0, 0, 0, 1)]);
    assert!(checker.check(&Counter, &backwards).violation().is_some());

    // However many return before it, the one that they wait for is to blame.
    let waiting = (1..20).map(|result| got(0, result, 0, 1));
    let history = [got(0, 7, 0, 2)].into_iter().chain(waiting).collect();
    let verdict = checker.check(&Counter, &history);
    let culprit = &verdict.violation().unwrap().witness[0];
    assert_eq!((culprit.index, culprit.role), (0, Role::Culprit));
}

/// `Some` writes, `None` reads, and both give what is held afterwards. It gives the search no hint.
struct Register;

impl Spec for Register {
    type State = u32;
    type Call = Option<u32>;
    type Return = u32;

    fn initial(&self) -> u32 {
        0
    }

    fn apply(&self, held: &mut u32, call: &Option<u32>) -> u32 {
        *held = call.unwrap_or(*held);
        *held
    }
}

#[test]
fn a_pending_write_is_not_placed_just_to_be_overwritten() {
    let writes = (1..=30).map(|value| Operation::pending(0, Some(value), 0));
    let history = writes
        .chain([Operation::completed(0, None, 99, 1, 2)])
        .collect();
    let verdict = Checker::new().memory(64 << 10).check(&Register, &history);
    assert_eq!(verdict.name(), "violation");
}

#[test]
fn pending_operations_that_lead_to_one_state_still_meet_the_limit() {
    let pending = (0..20).map(|_| Operation::pending(0, (), 0));
    let history = pending.chain([got(0, 99, 1, 2)]).collect();
    let verdict = Checker::new().memory(256 << 10).check(&Counter, &history);
    assert_eq!(verdict, Verdict::Undecided(Limit::Memory));
}

#[test]
fn parts_that_outlast_a_round_are_decided_in_a_later_one() {
    let history = ['a', 'b']
        .into_iter()
        .flat_map(|key| hopeless(key).skip(34))
        .collect();
    let verdict = Checker::new().check_partitioned(&Journal, &history);
    assert_eq!(verdict.name(), "violation");
}

#[test]
fn a_long_search_reports_its_progress_now_and_then() {
    let reports = |len: u32| {
        let (sender, reports) = mpsc::channel();
        let checker = Checker::new()
            .timeout(Duration::from_secs(3600))
            .on_progress(move |progress| sender.send(progress).unwrap());
        assert!(format!("{checker:?}").contains("memory: 1073741824"));
        let history: History<_, _> = (0..len)
            .map(|n| got(0, n ^ 1, n.into(), u64::from(n) + 1))
            .collect();
        assert_eq!(history.is_empty(), len == 0);
        assert!(checker.check(&Counter, &history).is_linearizable());
        Vec::from_iter(reports.try_iter())
    };
    assert_eq!([reports(0), reports(10)], [[], []]);
    let reports = reports(20_000);
    assert!((20..2000).contains(&reports.len()), "{}", reports.len());
    assert!(reports.is_sorted_by(|a, b| a.placed < b.placed));
    assert!(reports.iter().all(|report| report.operations == 20_000));
}

#[test]
fn an_objection_that_cites_no_real_operation_still_explains() {
    struct Careless;

    impl Spec for Careless {
        type State = ();
        type Call = ();
        type Return = u32;

        fn initial(&self) {}

        fn apply(&self, (): &mut (), (): &()) -> u32 {
            0
        }

        fn objection(&self, (): &(), _: &Operation<(), u32>) -> Option<Objection> {
            Some(Objection::new("it is not 0").citing(1, "one past the end"))
        }
    }

    let shown = check(&Careless, &History::from_iter([got(0, 1, 0, 1)])).to_string();
    assert!(
        shown.contains("it is not 0") && !shown.contains("past the end"),
        "{shown}"
    );
}

#[test]
fn a_refusal_does_not_offer_the_result_that_it_refuses() {
    struct Closed;

    impl Spec for Closed {
        type State = ();
        type Call = ();
        type Return = u32;

        fn initial(&self) {}

        fn apply(&self, (): &mut (), (): &()) -> u32 {
            7
        }

        fn accepts(&self, (): &mut (), (): &(), _: &u32) -> bool {
            false
        }
    }

    let shown = |result| check(&Closed, &History::from_iter([got(0, result, 0, 1)])).to_string();
    assert!(
        shown(7).contains("the state does not allow it"),
        "{}",
        shown(7)
    );
    assert!(shown(8).contains("it would give 7"), "{}", shown(8));
    assert!(shown(8).contains("() → 8"), "{}", shown(8));
}
