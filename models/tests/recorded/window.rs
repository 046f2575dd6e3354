//! The oracle of `dual-queue`: every run of the queue, from one instant to the next.
//!
//! A carrier in flight may take a request out of the line, or keep it from joining. It then cannot return
//! until that request is given up. And a request may overlook a value that a carrier in flight may have.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use veriqueue_check::{Operation, Time};
use veriqueue_models::dual::spec::{Call, Contents, RequestId, Return};

use crate::oracle::Tie;

type Operations = [Operation<Call, Return>];

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Run {
    now: Time,
    contents: Contents,
    /// Each request that is passed over, with the index of its carrier.
    held: BTreeMap<RequestId, usize>,
    /// The steps that each operation has yet to make, the next one last.
    steps: Vec<Vec<Call>>,
    /// The operations that wait for the one before them in their process, with that one's index.
    behind: BTreeMap<usize, usize>,
    /// Those that the next of their process has ended.
    over: BTreeSet<usize>,
}

impl Run {
    fn is_in_flight(&self, operations: &Operations, index: usize) -> bool {
        let operation = &operations[index];
        (operation.called_at..=operation.returned_at().unwrap_or(Time::MAX)).contains(&self.now)
            && !self.behind.contains_key(&index)
            && !self.over.contains(&index)
    }

    fn may_return(&self, index: usize) -> bool {
        self.steps[index].is_empty() && !self.held.values().any(|&it| it == index)
    }

    /// The carriers in flight that may bring something to the request `id`.
    fn carriers(&self, operations: &Operations, id: RequestId) -> Vec<usize> {
        let carries = |&index: &usize| match operations[index].call {
            Call::Push(_) => true,
            Call::Abandon(other) => other != id,
            _ => false,
        };
        (0..operations.len())
            .filter(|&index| self.is_in_flight(operations, index))
            .filter(carries)
            .collect()
    }

    fn with_held(&self, operations: &Operations, id: RequestId) -> Vec<Self> {
        let hold = |carrier| {
            let mut run = self.clone();
            run.contents.waiting.retain(|&other| other != id);
            run.held.insert(id, carrier);
            run
        };
        Vec::from_iter(self.carriers(operations, id).into_iter().map(hold))
    }

    /// Each way for the operation at `index` to make its next step.
    fn with_step(&self, operations: &Operations, index: usize) -> Vec<Self> {
        let mut before = self.clone();
        let Some(call) = before.steps[index].pop() else {
            return Vec::new();
        };
        let observed = (operations[index].result()).filter(|_| before.steps[index].is_empty());
        let mut after = before.clone();
        let result = after.contents.apply(call);
        let mut runs = Vec::new();
        match (call, result) {
            (Call::Request(id), _) => runs = before.with_held(operations, id),
            (Call::Cancel(id) | Call::Abandon(id) | Call::PopTimeout(id), _) => {
                after.held.remove(&id);
            }
            (Call::FollowUp(id), Return::Took(value)) if observed == Some(&Return::Nothing) => {
                let may_have = |index: usize| match operations[index].call {
                    Call::Push(pushed) => pushed == value,
                    _ => true,
                };
                let is_on_its_way = self.carriers(operations, id).into_iter().any(may_have);
                runs.extend(is_on_its_way.then_some(before));
            }
            _ => {}
        }
        let fits = result != Return::Blocked && observed.is_none_or(|&it| it == result);
        runs.extend(fits.then_some(after));
        runs
    }

    fn may_go_on(&self, operations: &Operations) -> bool {
        (0..operations.len())
            .filter(|&index| operations[index].returned_at() == Some(self.now))
            .all(|index| self.may_return(index))
    }
}

pub fn allows(operations: &Operations, ties: &[Tie]) -> bool {
    let steps = |operation: &Operation<Call, Return>| match operation.call {
        call @ (Call::Pop(id) | Call::PopTimeout(id)) => vec![call, Call::Request(id)],
        call => vec![call],
    };
    let times = (operations.iter()).flat_map(|it| [Some(it.called_at), it.returned_at()]);
    let times = Vec::from_iter(times.flatten());
    let mut open = vec![Run {
        steps: operations.iter().map(steps).collect(),
        behind: ties.iter().map(|&[first, next]| (next, first)).collect(),
        ..Run::default()
    }];
    let mut seen = HashSet::new();
    while let Some(run) = open.pop() {
        let mut next = Vec::new();
        for &id in &run.contents.waiting {
            next.extend(run.with_held(operations, id));
        }
        for index in (0..operations.len()).filter(|&it| run.is_in_flight(operations, it)) {
            next.extend(run.with_step(operations, index));
        }
        for (&waiting, &first) in (run.behind.iter()).filter(|&(_, &first)| run.may_return(first)) {
            let mut run = run.clone();
            run.behind.remove(&waiting);
            run.over.insert(first);
            next.push(run);
        }
        if run.may_go_on(operations) {
            let Some(&now) = times.iter().filter(|&&time| time > run.now).min() else {
                return true;
            };
            next.push(Run { now, ..run });
        }
        open.extend(next.into_iter().filter(|run| seen.insert(run.clone())));
    }
    false
}
