//! Every state of SnapQueue's step model, and the faults of the printed algorithm.

#![cfg(feature = "loom")]

mod common;

use common::teams;
use veriqueue_models::depth::Depth;
use veriqueue_models::machine::{Counterexample, refute, verify};
use veriqueue_models::snap::spec::{Call, Function, Op, QueueId};
use veriqueue_models::snap::{Snap, Version};

const A: QueueId = QueueId(0);
const B: QueueId = QueueId(1);
const C: QueueId = QueueId(2);

/// [`model`] numbers the values.
const PUSH: Op = Op::Push(0);

fn on(queue: QueueId, op: Op) -> Call {
    Call { queue, op }
}

fn on_a(ops: &[Op]) -> Vec<Call> {
    ops.iter().map(|op| on(A, op.clone())).collect()
}

fn model(version: Version, start: &[Call], threads: &[Vec<Call>]) -> Snap {
    let (mut start, mut threads) = (start.to_vec(), threads.to_vec());
    let calls = start.iter_mut().chain(threads.iter_mut().flatten());
    let values = calls.flat_map(|call| match &mut call.op {
        Op::Push(value) => std::slice::from_mut(value),
        Op::PushAll(values) => values,
        _ => &mut [],
    });
    values.zip(1..).for_each(|(value, fresh)| *value = fresh);
    Snap::new(version, 2, &start, &threads)
}

/// After so many pushes and pops: no block, each fill of a lone segment, a root with room and
/// without, and a spent left segment before each kind of refill.
const FILLS: [(usize, usize); 10] = [
    (0, 0),
    (1, 0),
    (1, 1),
    (2, 1),
    (2, 2),
    (3, 0),
    (3, 2),
    (4, 1),
    (5, 2),
    (7, 4),
];

fn filled((pushes, pops): (usize, usize)) -> Vec<Call> {
    on_a(&[vec![PUSH; pushes], vec![Op::Pop; pops]].concat())
}

fn verify_all(bounds: &str, starts: &[Vec<Call>], teams: &[Vec<Vec<Call>>]) {
    let models = starts.iter().flat_map(|start| {
        teams
            .iter()
            .map(|team| model(Version::Corrected, start, team))
    });
    verify("SnapQueue", &format!("{bounds}, segments of 2"), models);
}

#[test]
fn any_two_calls_on_one_queue_from_every_fill() {
    let ops = [
        PUSH,
        Op::Pop,
        Op::Peek,
        Op::Len,
        Op::Snapshot,
        Op::Take,
        Op::Reverse,
        Op::PushAll(vec![0; 2]),
        Op::Concat(A),
        Op::Transition(Function::Rotate),
    ];
    let bounds = format!("2 threads of 1 call of {} kinds", ops.len());
    let teams = teams(&ops.map(|op| on_a(&[op])), 2);
    verify_all(&bounds, &FILLS.map(filled), &teams);
}

#[test]
fn two_threads_of_two_calls() {
    let mut programs = vec![
        on_a(&[PUSH, Op::Pop]),
        on_a(&[Op::Pop, PUSH]),
        on_a(&[Op::Snapshot, PUSH]),
    ];
    if Depth::current() == Depth::Deep {
        programs.extend([on_a(&[Op::Len, Op::Peek]), on_a(&[Op::Reverse, Op::Pop])]);
    }
    let fills = Depth::pick(&[(1, 0), (2, 1), (3, 2)][..], &FILLS);
    let starts = Vec::from_iter(fills.iter().copied().map(filled));
    verify_all("2 threads of 2 chosen calls", &starts, &teams(&programs, 2));
}

#[test]
fn a_push_a_pop_and_a_snapshot_at_once() {
    let programs = [PUSH, Op::Pop, Op::Snapshot].map(|op| on_a(&[op]));
    let teams = Depth::pick(vec![programs.to_vec()], teams(&programs, 3));
    verify_all(
        "3 threads of 1 chosen call",
        &[(1, 0), (3, 0)].map(filled),
        &teams,
    );
}

#[test]
fn two_threads_on_two_queues() {
    let joins = [
        on(A, Op::Concat(B)),
        on(B, Op::Concat(A)),
        on(A, Op::Append(B)),
        on(B, Op::Append(A)),
    ];
    let joins = joins.map(|call| vec![call]);
    let others = [
        vec![on(A, Op::Pop), on(B, PUSH)],
        vec![on(B, Op::Pop), on(A, PUSH)],
        vec![on(B, Op::Snapshot)],
    ];
    let mut teams = teams(&joins, 2);
    for join in &joins {
        teams.extend(others.iter().map(|other| vec![join.clone(), other.clone()]));
    }
    let start = vec![on(A, PUSH), on(B, PUSH)];
    verify_all(
        "2 threads of up to 2 chosen calls on 2 queues",
        &[start],
        &teams,
    );
}

#[test]
fn a_cycle_of_three_queues() {
    let cycle = [(A, B), (B, C), (C, A)].map(|(queue, other)| vec![on(queue, Op::Concat(other))]);
    verify_all("3 concats on 3 queues", &[Vec::new()], &[cycle.to_vec()]);
}

fn steps_of(found: &Counterexample<Snap>, thread: usize) -> Vec<&'static str> {
    let own = found.steps.iter().filter(|(who, _)| *who == thread);
    own.map(|(_, step)| *step).collect()
}

fn with_line_66(ops: &[Op]) -> Snap {
    let threads = Vec::from_iter(ops.chunks(1).map(on_a));
    model(Version::Line66AsPrinted, &filled((1, 0)), &threads)
}

#[test]
fn line_66_runs_a_function_on_a_queue_that_is_not_frozen() {
    let found = refute([with_line_66(&[Op::Snapshot, Op::Snapshot])]);
    assert!(found.property.starts_with("Lemma 10"));
    assert_eq!(found.steps.len(), 5);
}

#[test]
fn line_66_gives_a_wrong_result() {
    let found = refute([with_line_66(&[Op::Snapshot, Op::Snapshot, Op::Pop]).without_lemmas()]);
    assert_eq!(found.property, "linearization points agree with the spec");
    assert!(found.steps.iter().any(|(_, step)| step.starts_with("66")));
    assert_eq!(found.steps.len(), 12);
}

#[test]
fn without_stamps_opposed_concats_help_each_other_for_ever() {
    let threads = [vec![on(A, Op::Concat(B))], vec![on(B, Op::Concat(A))]];
    let found = refute([model(Version::WithoutStamps, &[], &threads)]);
    assert_eq!(found.property, "helping does not recurse without end");
    assert!((0..2).all(|thread| steps_of(&found, thread).contains(&"42: freeze the root")));
    assert_eq!(found.steps.len(), 12);
}

#[test]
fn as_printed_a_concat_with_itself_helps_itself_for_ever() {
    let threads = [on_a(&[Op::Concat(A)])];
    let found = refute([model(Version::SelfConcatAsPrinted, &[], &threads)]);
    assert_eq!(found.property, "helping does not recurse without end");
    assert_eq!(
        steps_of(&found, 0).last(),
        Some(&"206: read the second root")
    );
    assert_eq!(found.steps.len(), 6);
}
