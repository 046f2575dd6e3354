//! A history's calls as steps of the strict spec.
//!
//! A producer that has drawn a request's ticket keeps that request from being served by any other, and
//! stays in flight until it has served it or the request is given up. So to give a request up is two steps.
//! The first *passes it over*: it leaves the line, or never joins it, at any time from the call of a carrier
//! that is in flight at the second.

use std::collections::HashMap;

use veriqueue_check::{Checker, Completion, Operation, Role, Time, Violation};

use super::windows::Windows;
use crate::dual::spec::{Call, RequestId, Return};
use crate::recorded::Hindsight;

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The index of its operation in the history.
    pub entry: usize,
    pub call: Call,
    pub act: Act,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Act {
    /// It makes its call.
    Whole,
    /// It is the `Request` of a pop.
    GetInLine,
    /// It passes over the request of its call.
    PassOver,
    /// It makes its call, after a `PassOver`.
    GiveUp,
    /// It is a pop that timed out, with no window open. That changes nothing.
    TimeOut,
    /// The same in a window, where it shows nothing either.
    Excused,
}

/// What a history says of one request that it names.
#[derive(Default)]
struct Story {
    opening: Option<usize>,
    is_served: bool,
    /// The cancels and drops that returned.
    endings: Vec<usize>,
}

fn stories(operations: &[Operation<Call, Return>]) -> HashMap<RequestId, Story> {
    let mut stories: HashMap<_, Story> = HashMap::new();
    for (index, operation) in operations.iter().enumerate() {
        let Some(id) = operation.call.request() else {
            continue;
        };
        let story = stories.entry(id).or_default();
        match (operation.call, operation.result()) {
            (_, Some(Return::Took(_))) => story.is_served = true,
            (Call::Request(_), Some(_)) => story.opening = Some(index),
            (Call::Cancel(_) | Call::Abandon(_), Some(_)) => story.endings.push(index),
            _ => {}
        }
    }
    stories
}

/// The time from which the operation at `index` lets its request be passed over, if that adds anything.
fn passed_over_from(
    windows: &Windows<'_>,
    operations: &[Operation<Call, Return>],
    story: &Story,
    index: usize,
) -> Option<Time> {
    let opening = story.opening.filter(|_| !story.is_served)?;
    let follows = |later: usize| windows.precedes(opening, later);
    match operations[index].call {
        // A carrier that never returns needs no end of the request.
        Call::Request(_) if !story.endings.iter().copied().any(follows) => windows.left_open_at(),
        Call::Cancel(_) | Call::Abandon(_) => {
            let from = windows.opened_at(index, operations[opening].called_at)?;
            let has_joined = operations[opening].returned_at() < Some(from);
            (from <= operations[index].called_at || !has_joined).then_some(from)
        }
        _ => None,
    }
}

/// A process for one step of the operation at `entry`, which real time alone then orders.
fn process_apart(entry: usize) -> usize {
    usize::MAX - entry
}

pub(super) fn cut(
    whole: &[Operation<Call, Return>],
    windows: &Windows<'_>,
) -> Vec<Operation<Step, Return>> {
    let stories = stories(whole);
    let mut operations = Vec::new();
    for (entry, operation) in whole.iter().enumerate() {
        let step = |call, act| Operation {
            process: operation.process,
            call: Step { entry, call, act },
            called_at: operation.called_at,
            completion: operation.completion,
        };
        let (call, result) = (operation.call, Return::Done);
        let done = (operation.completion).map(|end| Completion { result, ..end });
        let story = call.request().and_then(|id| stories.get(&id));
        let passed = story.and_then(|story| passed_over_from(windows, whole, story, entry));
        let is_opening = matches!(call, Call::Request(_));
        operations.extend(passed.map(|called_at| Operation {
            // It is the carrier's doing, and waits for no call of the request's process.
            process: process_apart(entry),
            called_at,
            completion: done.filter(|_| !is_opening),
            ..step(call, Act::PassOver)
        }));
        let act = match (call, operation.result()) {
            _ if passed.is_some() && !is_opening => Act::GiveUp,
            (Call::PopTimeout(_), Some(Return::Nothing)) => match windows.opened_at(entry, 0) {
                Some(_) => Act::Excused,
                None => Act::TimeOut,
            },
            (Call::Pop(id) | Call::PopTimeout(id), _) => {
                operations.push(Operation {
                    completion: done,
                    ..step(Call::Request(id), Act::GetInLine)
                });
                Act::Whole
            }
            _ => Act::Whole,
        };
        operations.push(step(call, act));
    }
    operations
}

/// For each operation, the return of the one before it in its process, if `checker` orders the two.
fn turns_after(whole: &[Operation<Call, Return>], checker: &Checker) -> Vec<Option<Time>> {
    let turn = |(index, it): (usize, &Operation<_, _>)| {
        Some((it.process, it.called_at, it.returned_at()?, index))
    };
    let mut turns = Vec::from_iter(whole.iter().enumerate().filter_map(turn));
    turns.sort_unstable();
    let mut after = vec![None; whole.len()];
    for &[a, b] in turns.array_windows() {
        for [(.., returned_at, first), (.., second)] in [[a, b], [b, a]] {
            if a.0 == b.0 && checker.precedes(whole, first, second) {
                after[second] = after[second].max(Some(returned_at));
            }
        }
    }
    after
}

/// Narrows the times of the requests that belong to pops. A pop that waits spans many operations,
/// and the search would try its request among them all.
///
/// With other times than its pop, a request would upset the order of its process. So it leaves that
/// process, and is narrowed only if real time then keeps it behind the process's earlier calls.
pub(super) fn narrow_requests(
    steps: &mut [Operation<Step, Return>],
    whole: &[Operation<Call, Return>],
    hindsight: &Hindsight,
    checker: &Checker,
) {
    let after = turns_after(whole, checker);
    for (index, times) in hindsight.narrowed() {
        let request = &mut steps[index];
        let Step { entry, act, .. } = request.call;
        if let (Act::GetInLine, Some(end)) = (act, &mut request.completion)
            && !times.is_empty()
            && after[entry] < Some(*times.start())
        {
            (request.called_at, end.returned_at) = times.into_inner();
            request.process = process_apart(entry);
        }
    }
}

/// Makes `violation`, which is about `steps`, name the operations of `whole`.
pub(super) fn merge(
    violation: &mut Violation,
    steps: &[Operation<Step, Return>],
    whole: &[Operation<Call, Return>],
) {
    (violation.witness).retain(|witness| {
        steps[witness.index].call.act != Act::PassOver || witness.role == Role::Culprit
    });
    for witness in &mut violation.witness {
        witness.index = steps[witness.index].call.entry;
        witness.process = whole[witness.index].process.to_string();
    }
    if let Some(dead_end) = &mut violation.dead_end {
        let placed = dead_end.order.iter().map(|&index| steps[index].call);
        let last = placed.filter(|step| !matches!(step.act, Act::GetInLine | Act::PassOver));
        dead_end.order = last.map(|step| step.entry).collect();
        dead_end.operations = whole.len();
    }
}
