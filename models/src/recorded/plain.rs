//! The check of a queue whose search needs no guide but [hindsight](super::hindsight).

use std::collections::VecDeque;

use veriqueue_check::{Checker, Entry, History, InputError, Log, Operation, Spec, Verdict};

use super::guided::{self, Guide};
use super::hindsight::Flow;
use super::values::Values;
use crate::fifo::Value;

/// How a spec's operations are read from a file, and what they do to values.
pub(crate) trait Plain: Spec + Sized {
    fn read_call<'a>(entry: Entry<'a>, values: &Values<'a>) -> Result<Self::Call, String>;

    fn read_result<'a>(
        entry: Entry<'a>,
        call: &Self::Call,
        values: &Values<'a>,
    ) -> Result<Self::Return, String>;

    /// Refuses a history whose operations each make sense, but not together.
    fn validate(
        history: &History<Self::Call, Self::Return>,
        values: &Values<'_>,
    ) -> Result<(), InputError> {
        let _ = (history, values);
        Ok(())
    }

    /// The values that `call` pushes.
    fn pushed(call: &Self::Call) -> impl Iterator<Item = Value>;

    /// The queue that `call` works on. `None` stands for an empty one.
    fn line<'s>(state: &'s Self::State, call: &Self::Call) -> Option<&'s VecDeque<Value>>;

    /// Tells `flow` what `operation`, which is at `index`, may take or reorder.
    fn note_exits(flow: &mut Flow, index: usize, operation: &Operation<Self::Call, Self::Return>);

    /// [`Model::check`](veriqueue_check::Model::check).
    fn decide(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let values = Values::default();
        let history = log.decode(
            |entry| Self::read_call(entry, &values),
            |entry, call| Self::read_result(entry, call, &values),
        )?;
        Self::validate(&history, &values)?;
        let mut flow = Flow::default();
        for (index, operation) in history.operations().iter().enumerate() {
            flow.pushes(operation, Self::pushed(&operation.call));
            Self::note_exits(&mut flow, index, operation);
        }
        guided::starts_empty(log)?;
        Ok(guided::check(
            self,
            &flow.finish(),
            &values,
            &history,
            checker,
        ))
    }
}

impl<S: Plain> Guide for S {
    type Spec = Self;

    fn spec(&self) -> &Self {
        self
    }

    fn back<'s>(state: &'s S::State, call: &S::Call) -> Option<(&'s VecDeque<Value>, usize)> {
        Some((S::line(state, call)?, S::pushed(call).count()))
    }
}
