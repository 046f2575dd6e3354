//! The fast checks, the general search and a brute-force oracle give the same verdicts.

mod long;
mod plain;
mod random;

use std::collections::BTreeMap;

use fastrand::Rng;
use veriqueue_check::queue::Call;
use veriqueue_check::{Checker, History, Operation, Precedence, Role, Verdict, check};

use plain::{Op, Plain};
use random::{Workload, coarsen, damage, scattered, swap_results};

const POPPING: &[&str] = &["push", "pop"];
const PEEKING: &[&str] = &["push", "push", "pop", "peek"];

/// `VERIQUEUE_DEEP=1` tries a hundred times as many histories.
fn seeds(rounds: u64) -> std::ops::Range<u64> {
    let is_deep = std::env::var_os("VERIQUEUE_DEEP").is_some_and(|deep| deep == "1");
    0..if is_deep { 100 * rounds } else { rounds }
}

fn name(is_linearizable: bool) -> &'static str {
    if is_linearizable {
        "linearizable"
    } else {
        "violation"
    }
}

#[track_caller]
fn assert_mixed(violations: u64, rounds: u64) {
    let rounds = seeds(rounds).end;
    assert!(
        (rounds / 20..rounds * 19 / 20).contains(&violations),
        "{violations} violations of {rounds}"
    );
}

/// Holds the model and the unaided search against the oracle, and lets `inspect` see each verdict.
fn agree(workload: Workload, rounds: u64, mut inspect: impl FnMut(&[Op], &Verdict)) {
    let (spec, mut violations) = (workload.0, 0);
    for seed in seeds(rounds) {
        let rng = &mut Rng::with_seed(seed);
        let mut operations = workload.stretched(rng, 9);
        damage(rng, &mut operations);
        let expected = name(spec.is_linearizable(&operations));
        let from_file = spec.check_file(&operations);
        assert_eq!(
            from_file.name(),
            expected,
            "the model, seed {seed}:\n{}{from_file}",
            spec.file(&operations)
        );
        let searched = check(&spec, &operations.iter().cloned().collect());
        assert_eq!(
            searched.name(),
            expected,
            "the search, seed {seed}:\n{}",
            spec.file(&operations)
        );
        violations += u64::from(!from_file.is_linearizable());
        inspect(&operations, &from_file);
    }
    assert_mixed(violations, rounds);
}

/// Holds the model against the unaided search, on histories that are too long for the oracle.
fn agree_with_the_search(
    workload: Workload,
    rounds: u64,
    mut inspect: impl FnMut(&[Op], &Verdict),
) {
    let (spec, mut violations) = (workload.0, 0);
    for seed in seeds(rounds) {
        let rng = &mut Rng::with_seed(seed);
        let (len, processes, crashes) = (rng.u32(8..22), rng.usize(2..6), rng.u32(..4));
        let mut operations = workload.raced(rng, len, processes, crashes);
        (0..rng.u8(1..3)).for_each(|_| swap_results(rng, &mut operations, usize::MAX));
        let searched = check(&spec, &operations.iter().cloned().collect());
        let from_file = spec.check_file(&operations);
        assert_eq!(
            from_file.name(),
            searched.name(),
            "seed {seed}:\n{}{from_file}",
            spec.file(&operations)
        );
        violations += u64::from(!from_file.is_linearizable());
        inspect(&operations, &from_file);
    }
    assert_mixed(violations, rounds);
}

/// With distinct values and no pending pop, a violation needs no search, and its witness is one by
/// itself. Each of `explanations` is met.
fn explains(workload: Workload, explanations: &[&str]) {
    let mut unmet = explanations.to_vec();
    let mut inspect = |operations: &[Op], verdict: &Verdict| {
        let Some(violation) = verdict.violation() else {
            return;
        };
        let shown = || format!("{}{violation}", workload.0.file(operations));
        unmet.retain(|words| !violation.summary.contains(words));
        let culprits = violation
            .witness
            .iter()
            .filter(|cited| cited.role == Role::Culprit);
        assert_eq!(culprits.count(), 1, "{}", shown());
        if operations
            .iter()
            .all(|pop| pop.call.0 != "pop" || pop.completion.is_some())
        {
            assert!(!violation.summary.starts_with("No order"), "{}", shown());
            let witness = Vec::from_iter(
                violation
                    .witness
                    .iter()
                    .map(|cited| operations[cited.index].clone()),
            );
            assert!(!workload.0.is_linearizable(&witness), "{}", shown());
        }
    };
    agree(workload, 10_000, &mut inspect);
    agree_with_the_search(workload, 2_000, &mut inspect);
    assert_eq!(unmet, [""; 0]);
}

#[test]
fn stacks_with_distinct_values() {
    let explanations = ["came out while", "stack empty", "unseen"];
    explains(Workload(Plain::Stack, POPPING, None), &explanations);
    let explanations = ["was seen while", "must lie beneath", "seen after"];
    explains(Workload(Plain::Stack, PEEKING, None), &explanations);
}

#[test]
fn stacks_in_which_no_two_values_are_to_blame() {
    let mut knots = 0;
    for seed in seeds(10_000) {
        let operations = scattered(&mut Rng::with_seed(seed));
        let verdict = Plain::Stack.check_file(&operations);
        assert_eq!(
            verdict.name(),
            name(Plain::Stack.is_linearizable(&operations)),
            "seed {seed}"
        );
        if let Some(knot) = verdict
            .violation()
            .filter(|it| it.summary.contains("must lie beneath"))
        {
            let witness = Vec::from_iter(
                knot.witness
                    .iter()
                    .map(|cited| operations[cited.index].clone()),
            );
            assert!(!Plain::Stack.is_linearizable(&witness), "{knot}");
            knots += 1;
        }
    }
    assert!(knots > 0);
}

#[test]
fn queues_with_peeks() {
    let explanations = [
        "went in before",
        "left, so",
        "left and",
        "seen after",
        "queue empty",
    ];
    explains(
        Workload(Plain::Queue, &["push", "push", "pop", "peek", "peek"], None),
        &explanations,
    );
}

#[test]
fn priority_queues_with_distinct_values() {
    explains(
        Workload(Plain::Greatest, PEEKING, None),
        &["out, yet a greater", "first, yet a greater"],
    );
    explains(
        Workload(Plain::Least, POPPING, None),
        &["a lesser", " or ", "unseen"],
    );
}

#[test]
fn registers_with_distinct_writes() {
    let explanations = [
        "nothing wrote",
        "before it was written",
        "The initial value",
        "overwritten",
    ];
    explains(
        Workload(Plain::Register, &["read", "write"], None),
        &explanations,
    );
    explains(Workload(Plain::Kv, &["get", "put"], None), &explanations);
}

#[test]
fn ties_and_drains_keep_their_order() {
    let draining = &["push", "push", "push", "pop", "drain"];
    for workload in [
        Workload(Plain::Queue, PEEKING, None),
        Workload(Plain::Queue, POPPING, Some(2)),
        Workload(
            Plain::Queue,
            &["push", "push_null", "pop", "pop", "peek"],
            Some(1),
        ),
        Workload(Plain::Queue, draining, None),
        Workload(Plain::Queue, draining, Some(2)),
        Workload(Plain::Stack, draining, None),
        Workload(Plain::Greatest, draining, Some(3)),
        Workload(Plain::Register, &["read", "write"], None),
        Workload(Plain::Register, &["read", "write", "cas"], Some(2)),
    ] {
        let (spec, mut differences) = (workload.0, 0);
        for seed in seeds(1500) {
            let rng = &mut Rng::with_seed(seed);
            let (len, processes, crashes) = (rng.u32(3..8), rng.usize(1..4), rng.u32(..2));
            let mut operations = workload.raced(rng, len, processes, crashes);
            swap_results(rng, &mut operations, usize::MAX);
            coarsen(&mut operations, rng.u64(1..12));
            for end in operations.iter_mut().flat_map(|it| &mut it.completion) {
                if end.result.starts_with('[') && rng.u8(..4) == 0 {
                    let mut got: Vec<u32> = serde_json::from_str(&end.result).unwrap();
                    got.reverse();
                    end.result = format!("{got:?}");
                }
            }
            let [loose, tied] =
                [Precedence::RealTime, Precedence::RealTimeAndTies].map(|precedence| {
                    let verdict =
                        spec.check_file_with(&operations, &Checker::new().precedence(precedence));
                    let expected = name(spec.is_linearizable_with(&operations, precedence));
                    assert_eq!(
                        verdict.name(),
                        expected,
                        "{precedence:?}, seed {seed}:\n{}{verdict}",
                        spec.file(&operations)
                    );
                    expected
                });
            differences += usize::from(loose != tied);
        }
        assert!(differences > 0, "{workload:?}");
    }
}

/// Two keys are one object to the oracle, as [`Plain::Pair`] has them.
#[test]
fn ties_bind_between_keys() {
    let workload = Workload(Plain::Pair, &["read", "write"], Some(2));
    let mut only_together = 0;
    for seed in seeds(6000) {
        let rng = &mut Rng::with_seed(seed);
        let (len, processes, crashes) = (rng.u32(4..8), rng.usize(2..4), rng.u32(..2));
        let mut operations = workload.raced(rng, len, processes, crashes);
        swap_results(rng, &mut operations, usize::MAX);
        coarsen(&mut operations, rng.u64(4..30));
        let ties = Precedence::RealTimeAndTies;
        let verdict = Plain::Pair.check_file_with(&operations, &Checker::new().precedence(ties));
        let expected = name(Plain::Pair.is_linearizable_with(&operations, ties));
        assert_eq!(
            verdict.name(),
            expected,
            "seed {seed}:\n{}",
            Plain::Pair.file(&operations)
        );
        only_together += usize::from(verdict.to_string().contains("right alone"));
    }
    assert!(only_together > 0);
}

fn as_queue_history(operations: &[Op]) -> History<Call<u32>, Option<u32>> {
    let convert = |operation: &Op| {
        let call = if operation.call.0 == "push" {
            Call::Push(operation.call.1)
        } else {
            Call::Pop
        };
        match &operation.completion {
            Some(end) => Operation::completed(
                0,
                call,
                end.result.parse().ok(),
                operation.called_at,
                end.returned_at,
            ),
            None => Operation::pending(0, call, operation.called_at),
        }
    };
    operations.iter().map(convert).collect()
}

#[test]
fn queues_with_distinct_values_need_no_search_and_meet_every_condition() {
    let conditions = [
        ("fresh, never pushed", "never pushed"),
        ("fresh, too early", "before it was pushed"),
        ("repeat", "came out twice"),
        ("order", "came out first"),
        ("order, never popped", "had not"),
        ("empty, one value", "the whole time"),
        ("empty, a chain", "it never was"),
    ];
    let mut hits = BTreeMap::new();
    agree(
        Workload(Plain::Queue, POPPING, None),
        60_000,
        |operations, verdict| {
            let direct = Checker::new().check_queue(&as_queue_history(operations));
            assert_eq!(direct.name(), verdict.name());
            let Some(violation) = verdict.violation() else {
                return;
            };
            assert_eq!(violation.dead_end, None);
            let (condition, _) = conditions
                .iter()
                .find(|(_, words)| violation.summary.contains(words))
                .unwrap();
            *hits.entry(condition).or_insert(0) += 1;

            // Unless pending pops are cited, the witness is a violation by itself.
            let witness: Vec<_> = violation
                .witness
                .iter()
                .map(|cited| operations[cited.index].clone())
                .collect();
            if witness
                .iter()
                .all(|operation| operation.completion.is_some())
            {
                assert!(!Plain::Queue.is_linearizable(&witness), "{violation}");
            }
        },
    );
    assert_eq!(hits.len(), conditions.len(), "{hits:?}");
}

#[test]
fn queues_with_repeated_values() {
    let (mut searched, mut counted) = (0, 0);
    agree(
        Workload(Plain::Queue, POPPING, Some(3)),
        30_000,
        |_, verdict| {
            let Some(violation) = verdict.violation() else {
                return;
            };
            searched += violation.dead_end.iter().count();
            counted += usize::from(violation.summary.contains("place in line"));
        },
    );
    assert!(searched > 0 && counted > 0);
}

#[test]
fn a_deep_stack_keeps_its_order() {
    let values = (0..200).map(|value| value % 7);
    let pushes = values
        .clone()
        .map(|value| (("push", value, 0), "true".to_owned()));
    let pops = values.rev().map(|value| (("pop", 0, 0), value.to_string()));
    let mut operations: Vec<Op> = pushes
        .chain(pops)
        .zip(0..)
        .map(|((call, result), time)| Operation::completed(0, call, result, time, time))
        .collect();
    assert!(Plain::Stack.check_file(&operations).is_linearizable());
    operations.remove(300);
    assert_eq!(Plain::Stack.check_file(&operations).name(), "violation");
}

#[test]
fn the_other_models() {
    for workload in [
        Workload(Plain::Queue, PEEKING, Some(3)),
        Workload(
            Plain::Queue,
            &["push", "push_null", "pop", "pop", "peek"],
            Some(2),
        ),
        Workload(Plain::Stack, PEEKING, Some(4)),
        Workload(Plain::Greatest, PEEKING, Some(3)),
        Workload(Plain::Register, &["read", "write", "cas"], Some(3)),
        Workload(Plain::Register, &["read", "write", "cas"], Some(8)),
        Workload(Plain::Set, &["add", "remove", "contains"], Some(2)),
        Workload(Plain::Mutex, &["acquire", "release"], Some(1)),
        Workload(Plain::Kv, &["get", "put", "append"], Some(3)),
        Workload(Plain::Kv, &["get", "put", "cas"], Some(4)),
        Workload(
            Plain::Lists,
            &["get", "get", "put", "append", "append", "cas"],
            Some(2),
        ),
    ] {
        agree(workload, 10_000, |_, _| {});
    }
}

#[test]
fn repeated_values_past_the_reach_of_the_oracle() {
    for workload in [
        Workload(Plain::Queue, POPPING, Some(3)),
        Workload(Plain::Queue, PEEKING, Some(2)),
        Workload(Plain::Stack, POPPING, Some(3)),
        Workload(Plain::Least, POPPING, Some(4)),
        Workload(Plain::Register, &["read", "write", "cas"], Some(4)),
    ] {
        agree_with_the_search(workload, 1500, |_, _| {});
    }
}
