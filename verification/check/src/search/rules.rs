//! What a walk needs to know about the operations that it places.

use std::hash::Hash;

use super::schedule::{Frontier, Id, Schedule};
use crate::spec::Spec;

/// A [`Spec`] that sees the frontier, and in which an operation may take effect in several ways.
pub(crate) trait Rules {
    type State: Clone + Eq + Hash;

    fn initial(&self) -> Self::State;

    /// As [`Spec::is_eager`], of an operation that returned and has one way.
    fn is_eager(&self, id: Id) -> bool;

    /// How many ways there are to try.
    fn ways(&self, state: &Self::State, id: Id) -> u32 {
        let _ = (state, id);
        1
    }

    /// Runs `step` on `state`, and tells whether it fits. After `false`, `state` is thrown away.
    fn step(&self, state: &mut Self::State, frontier: &Frontier, step: Step) -> bool;
}

/// An operation, and which of its ways it takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub id: Id,
    pub way: u32,
}

/// The rules of a [`Spec`].
pub(super) struct Specified<'a, S: Spec> {
    pub spec: &'a S,
    pub schedule: &'a Schedule<'a, S::Call, S::Return>,
}

impl<S: Spec> Rules for Specified<'_, S> {
    type State = S::State;

    fn initial(&self) -> S::State {
        self.spec.initial()
    }

    fn is_eager(&self, id: Id) -> bool {
        let operation = self.schedule.entry(id).operation;
        operation
            .result()
            .is_some_and(|observed| self.spec.is_eager(&operation.call, observed))
    }

    fn step(&self, state: &mut S::State, _: &Frontier, step: Step) -> bool {
        let operation = self.schedule.entry(step.id).operation;
        match operation.result() {
            Some(observed) => self.spec.accepts(state, &operation.call, observed),
            None => {
                self.spec.apply(state, &operation.call);
                true
            }
        }
    }
}
