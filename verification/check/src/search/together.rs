//! Searches as one the parts that ties bind to each other.
//!
//! In real time alone, parts that are each linearizable are so together. A tie between two parts
//! can spoil that: two processes may each write one key and then miss the other's write. It takes
//! two processes with such ties at one instant, or two operations with one and the same interval.

use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::Checker;
use super::precedence::{Precedence, ties};
use crate::history::{Operation, Time};
use crate::spec::{Objection, Spec};
use crate::text::{TEXT_WIDTH, clip};
use crate::verdict::Verdict;

impl Checker {
    /// Decides whether `parts`, which list all of `operations` and are each linearizable, are so
    /// together.
    pub(super) fn check_together<S: Spec>(
        &self,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
        parts: &[Vec<usize>],
        deadline: Option<Instant>,
    ) -> Verdict {
        if self.precedence != Precedence::RealTimeAndTies || parts.len() < 2 {
            return Verdict::Linearizable;
        }
        let together = Together::new(spec, operations, parts);
        let is_bound = together.bound_parts();
        let indices = (0..operations.len()).filter(|&index| is_bound[together.part_of[index]]);
        let by_index =
            Vec::from_iter(
                operations
                    .iter()
                    .enumerate()
                    .map(|(call, operation)| Operation {
                        process: operation.process,
                        call,
                        called_at: operation.called_at,
                        completion: operation.completion.clone(),
                    }),
            );
        let mut verdict = self.check_until(&together, &by_index, indices, deadline, &|| 0);
        if let Verdict::Violation(violation) = &mut verdict {
            violation.summary +=
                " Each key is right alone, but not with the others in the order of each process.";
            // It would speak of one key's operations.
            violation.dead_end.take_if(|dead_end| dead_end.partial);
        }
        verdict
    }
}

/// The spec of several parts at once. A call is a position in `operations`.
struct Together<'a, S: Spec> {
    spec: &'a S,
    operations: &'a [Operation<S::Call, S::Return>],
    part_of: Vec<usize>,
    /// How many operations of each part returned.
    completed: Vec<usize>,
    classes: Vec<Option<u64>>,
}

/// A part that has begun, and has operations `left` that returned. No other part's state matters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Begun<State> {
    part: usize,
    left: usize,
    state: Rc<State>,
}

impl<'a, S: Spec> Together<'a, S> {
    fn new(
        spec: &'a S,
        operations: &'a [Operation<S::Call, S::Return>],
        parts: &[Vec<usize>],
    ) -> Self {
        let (mut part_of, mut completed) = (vec![0; operations.len()], vec![0; parts.len()]);
        for (part, indices) in parts.iter().enumerate() {
            for &index in indices {
                part_of[index] = part;
                completed[part] += usize::from(operations[index].completion.is_some());
            }
        }
        let mut firsts = FxHashMap::default();
        let classes = (operations.iter().zip(&part_of).zip(0..))
            .map(|((operation, part), index)| {
                Some(
                    *firsts
                        .entry((part, spec.class(&operation.call)?))
                        .or_insert(index),
                )
            })
            .collect();
        Self {
            spec,
            operations,
            part_of,
            completed,
            classes,
        }
    }

    /// For each part, whether it has a tie with another that could spoil their orders.
    fn bound_parts(&self) -> Vec<bool> {
        let operations = self.operations;
        let mut ties = ties(operations, 0..operations.len());
        ties.retain(|&[first, second]| self.part_of[first] != self.part_of[second]);
        // At each instant, the one process that has a tie there, or `None` if there are several.
        let mut alone: FxHashMap<Time, Option<usize>> = FxHashMap::default();
        for &[_, second] in &ties {
            let Operation {
                process, called_at, ..
            } = operations[second];
            let only = alone.entry(called_at).or_insert(Some(process));
            only.take_if(|other| *other != process);
        }
        let mut is_bound = vec![false; self.completed.len()];
        for [first, second] in ties {
            let instant = operations[second].called_at;
            if operations[first].returned_at() != Some(instant) || alone[&instant].is_none() {
                is_bound[self.part_of[first]] = true;
                is_bound[self.part_of[second]] = true;
            }
        }
        is_bound
    }

    /// Has `step` run the operation at `index` on the state of its part.
    fn within<T>(
        &self,
        all: &mut Vec<Begun<S::State>>,
        index: usize,
        step: impl FnOnce(&mut S::State, &S::Call) -> T,
    ) -> T {
        let (part, operation) = (self.part_of[index], &self.operations[index]);
        let place = all.partition_point(|begun| begun.part < part);
        if all.get(place).is_none_or(|begun| begun.part != part) {
            let (left, state) = (self.completed[part], Rc::new(self.spec.initial()));
            all.insert(place, Begun { part, left, state });
        }
        let result = step(Rc::make_mut(&mut all[place].state), &operation.call);
        all[place].left -= usize::from(operation.completion.is_some());
        if all[place].left == 0 {
            all.remove(place);
        }
        result
    }

    fn call(&self, index: usize) -> &S::Call {
        &self.operations[index].call
    }
}

impl<S: Spec> Spec for Together<'_, S> {
    /// By their parts.
    type State = Vec<Begun<S::State>>;
    type Call = usize;
    type Return = S::Return;

    fn initial(&self) -> Self::State {
        Vec::new()
    }

    fn apply(&self, all: &mut Self::State, &index: &usize) -> S::Return {
        self.within(all, index, |state, call| self.spec.apply(state, call))
    }

    fn accepts(&self, all: &mut Self::State, &index: &usize, observed: &S::Return) -> bool {
        self.within(all, index, |state, call| {
            self.spec.accepts(state, call, observed)
        })
    }

    fn is_read_only(&self, &index: &usize, observed: Option<&S::Return>) -> bool {
        self.spec.is_read_only(self.call(index), observed)
    }

    fn class(&self, &index: &usize) -> Option<u64> {
        self.classes[index]
    }

    fn is_idempotent(&self, &index: &usize) -> bool {
        self.spec.is_idempotent(self.call(index))
    }

    fn objection(
        &self,
        all: &Self::State,
        operation: &Operation<usize, S::Return>,
    ) -> Option<Objection> {
        let own = &self.operations[operation.call];
        self.within(&mut all.clone(), operation.call, |state, _| {
            self.spec.objection(state, own)
        })
    }

    fn show_call(&self, &index: &usize) -> String {
        self.spec.show_call(self.call(index))
    }

    fn show_return(&self, result: &S::Return) -> String {
        self.spec.show_return(result)
    }

    fn show_state(&self, all: &Self::State) -> String {
        let shown = all
            .iter()
            .map(|begun| clip(&self.spec.show_state(&begun.state), TEXT_WIDTH));
        Vec::from_iter(shown).join(" and ")
    }
}
