//! The model `batch-queue`.

use std::collections::VecDeque;
use std::slice;

use serde_json::json;
use veriqueue_check::{Checker, Entry, InputError, Log, Model, Operation, Verdict};

use super::spec::{BatchFifo, Call, Return};
use crate::fifo::{self, Value};
use crate::recorded::{Fields, Flow, Plain, Recorded, Values, count, is_pop, is_push, without_key};

impl Recorded for BatchFifo {
    fn model(&self) -> &'static str {
        "batch-queue"
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let step = |call: &fifo::Call| match call {
            fifo::Call::Push(value) => json!(["push", value]),
            fifo::Call::Pop => json!(["pop"]),
        };
        let (op, arg) = match call {
            Call::Push(value) => ("push", Some(json!(value))),
            Call::Pop => ("pop", None),
            Call::PushAll(values) => ("push_all", Some(json!(values))),
            Call::PopMany(max) => ("pop_many", Some(json!(max))),
            Call::Flush(calls) => ("flush", Some(calls.iter().map(step).collect())),
        };
        let result = result.and_then(|result| match result {
            Return::Pushed => None,
            Return::Popped(found) => Some(json!(found)),
            Return::PoppedMany(values) => Some(json!(values)),
            Return::Flushed(found) => Some(json!(found)),
        });
        Fields::new(op, arg, result)
    }
}

impl Model for BatchFifo {
    fn name(&self) -> &'static str {
        self.model()
    }

    fn knows(&self, operation: &str) -> bool {
        is_push(operation)
            || is_pop(operation)
            || matches!(operation, "push_all" | "pop_many" | "flush")
    }

    /// Pushes and pops on several keys are a `SnapQueue`'s.
    fn suits(&self, log: &Log) -> bool {
        log.entries().all(|entry| entry.key().is_none())
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        self.decide(log, checker)
    }
}

/// Reads the argument of `flush`.
fn steps<'a>(entry: Entry<'a>, values: &Values<'a>) -> Result<Vec<fifo::Call>, String> {
    const SHAPE: &str = r#"the argument of `flush` must be a list of ["push", value] and ["pop"]"#;
    let step = |step: veriqueue_check::Value<'a>| match step.as_list().as_deref() {
        Some([name]) if name.as_str().is_some_and(is_pop) => Ok(fifo::Call::Pop),
        Some([name, value]) if name.as_str().is_some_and(is_push) => {
            values.one(*value).map(fifo::Call::Push)
        }
        _ => Err(SHAPE.into()),
    };
    let steps = entry.required_arg()?.as_list().ok_or(SHAPE)?;
    steps.into_iter().map(step).collect()
}

impl Plain for BatchFifo {
    fn read_call<'a>(entry: Entry<'a>, values: &Values<'a>) -> Result<Call, String> {
        without_key(entry)?;
        Ok(match entry.name() {
            "push_all" => Call::PushAll(values.list(entry.required_arg()?)?),
            "pop_many" => {
                Call::PopMany(count(entry.required_arg()?, "the argument of `pop_many`")?)
            }
            "flush" => Call::Flush(steps(entry, values)?),
            name if is_push(name) => Call::Push(values.arg(entry)?),
            _ => Call::Pop,
        })
    }

    fn read_result<'a>(
        entry: Entry<'a>,
        call: &Call,
        values: &Values<'a>,
    ) -> Result<Return, String> {
        Ok(match call {
            Call::Push(_) | Call::PushAll(_) => Return::Pushed,
            Call::Pop => Return::Popped(values.found(entry)?),
            Call::PopMany(_) => Return::PoppedMany(values.list(entry.required_result()?)?),
            Call::Flush(_) => {
                let found = entry.required_result()?.as_list();
                let found = found.ok_or("the result of `flush` must list what its pops found")?;
                Return::Flushed(found.into_iter().map(|it| values.optional(it)).collect())
            }
        })
    }

    fn pushed(call: &Call) -> impl Iterator<Item = Value> {
        let (values, steps): (&[Value], &[fifo::Call]) = match call {
            Call::Push(value) => (slice::from_ref(value), &[]),
            Call::PushAll(values) => (values, &[]),
            Call::Flush(steps) => (&[], steps),
            Call::Pop | Call::PopMany(_) => (&[], &[]),
        };
        let deferred = steps.iter().copied().filter_map(fifo::Call::pushed);
        values.iter().copied().chain(deferred)
    }

    fn line<'s>(queue: &'s VecDeque<Value>, _: &Call) -> Option<&'s VecDeque<Value>> {
        Some(queue)
    }

    fn note_exits(flow: &mut Flow, index: usize, operation: &Operation<Call, Return>) {
        match (&operation.call, operation.result()) {
            (Call::Push(_) | Call::PushAll(_), _) => {}
            (_, Some(Return::Popped(found))) => flow.takes(index, operation, *found),
            (_, Some(Return::PoppedMany(values))) => {
                flow.takes(index, operation, values.iter().copied())
            }
            (_, Some(Return::Flushed(found))) => {
                flow.takes(index, operation, found.iter().flatten().copied())
            }
            (_, Some(Return::Pushed) | None) => flow.takes(index, operation, []),
        }
    }
}
