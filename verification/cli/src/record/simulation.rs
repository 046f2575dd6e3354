//! Runs the workloads on the specs themselves, as if each thread had a core of its own.
//!
//! Nearly every operation then overlaps one of each other thread, whatever machine the tests run
//! on, which is the hardest case for the search.

use fastrand::Rng;
use veriqueue_check::{Checker, History, Log, Operation, Precedence, Spec, Verdict};
use veriqueue_explore::Vocabulary;
use veriqueue_models::batch::spec::BatchFifo;
use veriqueue_models::channel::spec::Channels;
use veriqueue_models::dual::spec::{Dual, Windowed};
use veriqueue_models::fifo::Fifo;
use veriqueue_models::registry::models;
use veriqueue_models::snap::spec::SnapQueues;

use super::{HistoryOf, Origin, write};
use crate::workload::{Plan, Workload};

/// Where a simulated thread is in its operation.
enum Stage<S: Spec> {
    Idle(Option<S::Return>),
    Called(S::Call, u64),
    Opened(S::Call, u64),
    Applied(S::Call, u64, S::Return),
}

fn simulate<S: Workload + Vocabulary>(spec: &S, plan: &Plan) -> HistoryOf<S> {
    simulate_after(spec, Vec::new(), plan)
}

fn simulate_after<S: Workload + Vocabulary>(
    spec: &S,
    setup: Vec<S::Call>,
    plan: &Plan,
) -> HistoryOf<S> {
    let mut rng = Rng::with_seed(plan.seed);
    let mut threads: Vec<_> = (0..plan.threads)
        .filter(|&number| plan.quota(number) > 0)
        .map(|number| {
            (
                number,
                plan.quota(number),
                S::script(plan.hand(number)),
                Stage::<S>::Idle(None),
            )
        })
        .collect();
    let (mut state, mut history) = (spec.initial(), History::new());
    for call in setup {
        let result = spec.apply(&mut state, &call);
        history.push(Operation::completed(0, call, result, 0, 0));
    }
    for now in 1..100_000_000 {
        if threads.is_empty() {
            return history;
        }
        let chosen = rng.usize(..threads.len());
        let (number, left, script, stage) = &mut threads[chosen];
        *stage = match std::mem::replace(stage, Stage::Idle(None)) {
            Stage::Idle(previous) => Stage::Called(script(*left, previous.as_ref()), now),
            Stage::Called(call, called_at) => {
                if let Some((opening, _)) = S::opening(&call) {
                    spec.apply(&mut state, &opening);
                }
                Stage::Opened(call, called_at)
            }
            Stage::Opened(call, called_at) if S::is_ready(&state, &call) => {
                let result = spec.apply(&mut state, &call);
                Stage::Applied(call, called_at, result)
            }
            waiting @ Stage::Opened(..) => waiting,
            Stage::Applied(call, called_at, result) => {
                history.push(Operation::completed(
                    *number,
                    call,
                    result.clone(),
                    called_at,
                    now,
                ));
                *left -= 1;
                Stage::Idle(Some(result))
            }
        };
        if *left == 0 {
            drop(threads.swap_remove(chosen));
        }
    }
    panic!("a thread waits for ever");
}

/// Writes `history` out, reads it back and checks it.
fn check_file<S: Workload>(spec: &S, history: &HistoryOf<S>) -> Verdict {
    let mut file = Vec::new();
    write::<S>(
        history,
        Origin {
            model: spec.model(),
            queue: "",
            seed: 0,
        },
        &mut file,
    )
    .unwrap();
    let log = Log::parse(&file, None).unwrap();
    log.check(models().recognise(&log).unwrap(), &Checker::new())
        .unwrap()
}

/// Checks `history` as the explorer does, which for most specs is against the spec alone.
fn check_bare<S: Vocabulary>(history: &HistoryOf<S>) -> Verdict {
    let checker = Checker::new().memory(8 << 20);
    S::decide(
        history.clone(),
        &checker.precedence(Precedence::RealTimeAndProcess),
    )
}

/// Swaps the results at `from` and `to`, if they differ and are of one kind of call.
fn swap<S: Workload>(
    operations: &mut [Operation<S::Call, S::Return>],
    from: usize,
    to: usize,
) -> bool {
    let [a, b] =
        [from, to].map(|index| S::fields(&operations[index].call, operations[index].result()));
    let Ok([from, to]) = operations.get_disjoint_mut([from, to]) else {
        return false;
    };
    let (Some(from), Some(to)) = (&mut from.completion, &mut to.completion) else {
        return false;
    };
    let swaps = a.op == b.op && a.result != b.result;
    if swaps {
        std::mem::swap(&mut from.result, &mut to.result);
    }
    swaps
}

fn long_runs_are_decided<S: Workload + Vocabulary>(spec: S) {
    let history = simulate(&spec, &Plan::new(4, 20_000, 1));
    assert_eq!(check_file(&spec, &history), Verdict::Linearizable);

    // So late that the search has to rule out every order of nearly everything.
    let mut operations = Vec::from_iter(history);
    let is_value = |operation: &Operation<_, _>| {
        let fields = S::fields(&operation.call, operation.result());
        fields.op.ends_with("pop") && fields.result.is_some_and(|result| result.is_u64())
    };
    let [from, to] = [19_000, 19_500]
        .map(|start| start + operations[start..].iter().position(is_value).unwrap());
    assert!(swap::<S>(&mut operations, from, to));
    assert_eq!(
        check_file(&spec, &operations.into_iter().collect()).name(),
        "violation"
    );
}

/// The search of a file, with all its pruning, against the search of the bare spec.
fn pruning_changes_no_verdict<S: Workload + Vocabulary>(spec: S) {
    const ROUNDS: u64 = 2000;
    let (mut violations, mut too_hard) = (0, 0);
    for seed in 0..ROUNDS {
        let mut rng = Rng::with_seed(seed);
        let threads = rng.usize(2..=3);
        let plan = Plan::new(threads, threads * rng.usize(4..=12), seed);
        let mut operations = Vec::from_iter(simulate(&spec, &plan));
        let len = operations.len();
        for _ in 0..rng.u8(..8) {
            let from = rng.usize(..len);
            swap::<S>(&mut operations, from, (from + rng.usize(1..6)).min(len - 1));
        }
        for _ in 0..rng.u8(..3) {
            operations[rng.usize(..len)].completion = None;
        }
        let history = operations.into_iter().collect();
        let expected = check_bare::<S>(&history);
        if let Verdict::Undecided(_) = expected {
            too_hard += 1;
            continue;
        }
        assert_eq!(
            check_file(&spec, &history).name(),
            expected.name(),
            "seed {seed}: {history:#?}"
        );
        violations += u64::from(expected.violation().is_some());
    }
    assert!(
        too_hard < ROUNDS / 10,
        "the bare spec left {too_hard} undecided"
    );
    assert!(
        (ROUNDS / 50..ROUNDS * 9 / 10).contains(&violations),
        "{violations} violations"
    );
}

#[test]
fn runs_on_channels_end_and_are_decided() {
    for capacity in [Some(0), Some(1), Some(2), None] {
        let short = (0..40).map(|seed| Plan::new(3, 60, seed));
        for plan in short.chain([Plan::new(4, 2000, 1), Plan::new(8, 1000, 1)]) {
            let setup = capacity.map_or(Vec::new(), Channels::bound);
            let history = simulate_after(&Channels, setup, &plan);
            assert_eq!(check_file(&Channels, &history), Verdict::Linearizable);
        }
    }
}

macro_rules! for_each_spec {
    ($($name:ident: $spec:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn long_runs_are_decided() {
                super::long_runs_are_decided($spec);
            }

            #[test]
            fn pruning_changes_no_verdict() {
                super::pruning_changes_no_verdict($spec);
            }
        }
    )*};
}

for_each_spec! {
    plain: Fifo;
    batch: BatchFifo;
    snap: SnapQueues;
    strict_dual: Dual::Strict;
    windowed_dual: Windowed;
}
