//! Long histories of many processes, which the unaided search would never finish.

use fastrand::Rng;
use veriqueue_check::{Checker, Operation, Precedence};

use crate::plain::{Op, Plain};
use crate::random::{Workload, coarsen};
use crate::{PEEKING, POPPING};

/// The verdict, within `memory` MiB.
fn decide(spec: Plain, operations: &[Op], memory: usize) -> &'static str {
    spec.check_file_with(operations, &Checker::new().memory(memory << 20))
        .name()
}

/// `operations`, and then `more` one after another.
fn then(operations: &[Op], more: &[(&'static str, u32, &str)]) -> Vec<Op> {
    let end = operations
        .iter()
        .filter_map(Op::returned_at)
        .max()
        .unwrap_or(0);
    let more = more
        .iter()
        .zip(end + 1..)
        .map(|(&(name, value, result), time)| {
            Operation::completed(0, (name, value, 0), result.into(), time, time)
        });
    operations.iter().cloned().chain(more).collect()
}

#[test]
fn distinct_values_need_no_search() {
    const A: u32 = 2_000_001;
    const B: u32 = 2_000_002;
    let pushes = [("push", A, "true"), ("push", B, "true")];
    let writes = [("write", A, "true"), ("write", B, "true")];
    for (workload, first, last) in [
        (
            Workload(Plain::Stack, POPPING, None),
            pushes,
            ("pop", 0, "2000001"),
        ),
        (
            Workload(Plain::Stack, PEEKING, None),
            pushes,
            ("peek", 0, "2000001"),
        ),
        (
            Workload(Plain::Queue, PEEKING, None),
            pushes,
            ("peek", 0, "2000002"),
        ),
        (
            Workload(Plain::Greatest, PEEKING, None),
            pushes,
            ("pop", 0, "2000001"),
        ),
        (
            Workload(Plain::Register, &["read", "write"], None),
            writes,
            ("read", 0, "2000001"),
        ),
    ] {
        for (processes, crashes) in [(4, 0), (64, 0), (16, 20)] {
            let good = workload.raced(&mut Rng::with_seed(1), 4000, processes, crashes);
            assert_eq!(
                decide(workload.0, &good, 0),
                "linearizable",
                "{workload:?}, {crashes}"
            );
            // With one value more than there are pending pops, they cannot explain it away.
            let pending = good
                .iter()
                .filter(|pop| pop.call.0 == "pop" && pop.completion.is_none());
            let between = (0..pending.count() as u32).map(|n| (first[0].0, B + 1 + n, "true"));
            let more = Vec::from_iter(
                [first[0]]
                    .into_iter()
                    .chain(between)
                    .chain([first[1], last]),
            );
            assert_eq!(
                decide(workload.0, &then(&good, &more), 0),
                "violation",
                "{workload:?}, {crashes}"
            );
        }
    }
}

#[test]
fn a_long_queue_of_few_values_is_searched_in_little_memory() {
    for (names, crashes) in [(POPPING, 0), (PEEKING, 0), (POPPING, 4)] {
        let good =
            Workload(Plain::Queue, names, Some(5)).raced(&mut Rng::with_seed(2), 5000, 4, crashes);
        assert_eq!(decide(Plain::Queue, &good, 32), "linearizable");
    }
}

#[test]
fn a_long_stack_of_few_values_is_searched_in_little_memory() {
    for (names, crashes) in [(POPPING, 0), (PEEKING, 0), (POPPING, 4)] {
        let good =
            Workload(Plain::Stack, names, Some(5)).raced(&mut Rng::with_seed(2), 3000, 4, crashes);
        assert_eq!(decide(Plain::Stack, &good, 64), "linearizable");
        // The pending pops are too few to uncover the 1.
        let more = [
            &[("push", 1, "true")][..],
            &[("push", 7, "true"); 9],
            &[("pop", 0, "1")],
        ];
        let buried = then(&good, &more.concat());
        let verdict = Plain::Stack.check_file_with(&buried, &Checker::new().memory(64 << 20));
        let violation = verdict.violation().expect("1 lies beneath 7");
        assert!(
            violation
                .summary
                .contains("pop → 1: after the longest that fit, the top is 7."),
            "{violation}"
        );
    }
}

#[test]
fn a_violation_is_found_behind_many_crashed_writes() {
    let workload = Workload(Plain::Register, &["read", "write", "cas"], Some(5));
    let good = workload.raced(&mut Rng::with_seed(3), 2000, 4, 150);
    assert_eq!(decide(Plain::Register, &good, 64), "linearizable");
    // With two writes of 7, only a search shows that the read is stale.
    let stale = [
        ("write", 7, "true"),
        ("write", 7, "true"),
        ("write", 1, "true"),
        ("read", 0, "7"),
    ];
    assert_eq!(
        decide(Plain::Register, &then(&good, &stale), 64),
        "violation"
    );
}

#[test]
fn a_long_drain_is_checked_in_its_order() {
    let pushes = Workload(Plain::Queue, &["push"], None).raced(&mut Rng::with_seed(4), 5000, 8, 0);
    let mut values = Vec::from_iter(pushes.iter().map(|push| push.call.1));
    let drained = |values: &[u32]| {
        decide(
            Plain::Queue,
            &then(&pushes, &[("drain", 0, &format!("{values:?}"))]),
            16,
        )
    };
    assert_eq!(drained(&values), "linearizable");
    assert_eq!(drained(&values[..4999]), "violation");
    values.swap(4000, 4900);
    assert_eq!(drained(&values), "violation");
}

#[test]
fn one_consumer_on_a_coarse_clock_is_searched_in_little_memory() {
    let mut operations =
        Workload(Plain::Queue, &["push"], None).raced(&mut Rng::with_seed(5), 2000, 4, 0);
    let results = Vec::from_iter(operations.iter().map(|push| push.call.1.to_string()));
    operations = then(
        &operations,
        &Vec::from_iter(results.iter().map(|result| ("pop", 0, &**result))),
    );
    coarsen(&mut operations, 30);
    let checker = Checker::new()
        .precedence(Precedence::RealTimeAndTies)
        .memory(64 << 20);
    assert_eq!(
        Plain::Queue.check_file_with(&operations, &checker).name(),
        "linearizable"
    );
}

#[test]
fn a_long_queue_on_a_coarse_clock_is_searched_in_little_memory() {
    let names = &["push", "push", "pop", "pop", "peek"];
    let mut operations =
        Workload(Plain::Queue, names, None).raced(&mut Rng::with_seed(6), 3000, 4, 0);
    coarsen(&mut operations, 5);
    let decide = |operations: &[Op], precedence| {
        let checker = Checker::new().precedence(precedence).memory(64 << 20);
        Plain::Queue.check_file_with(operations, &checker).name()
    };
    assert_eq!(
        decide(&operations, Precedence::RealTimeAndTies),
        "linearizable"
    );

    // Behind all that, one process pushes two values at one instant, and the second comes out first.
    let mut inside = Vec::from_iter(
        operations
            .iter()
            .filter(|push| push.call.0 == "push")
            .map(|push| push.call.1.to_string()),
    );
    inside.retain(|value| {
        !operations
            .iter()
            .any(|pop| pop.call.0 == "pop" && pop.result() == Some(value))
    });
    let end = operations.iter().filter_map(Op::returned_at).max().unwrap() + 1;
    let at_once = |process, call, result: &str, time| {
        Operation::completed(process, call, result.into(), time, time)
    };
    operations.extend(
        (inside.iter().zip(10..))
            .map(|(value, process)| at_once(process, ("pop", 0, 0), value, end)),
    );
    operations.extend([
        at_once(0, ("push", 2_000_001, 0), "true", end),
        at_once(0, ("push", 2_000_002, 0), "true", end),
        at_once(0, ("pop", 0, 0), "2000002", end + 1),
        at_once(0, ("pop", 0, 0), "2000001", end + 2),
    ]);
    assert_eq!(decide(&operations, Precedence::RealTime), "linearizable");
    assert_eq!(
        decide(&operations, Precedence::RealTimeAndTies),
        "violation"
    );
}
