//! The model `snap-queue`.

use std::collections::VecDeque;
use std::slice;

use serde_json::json;
use veriqueue_check::{Checker, Entry, History, InputError, Log, Model, Operation, Verdict};

use super::spec::{Call, Function, Op, QueueId, Return, SnapQueues, State};
use crate::fifo::Value;
use crate::recorded::{Fields, Flow, Plain, Recorded, Values, count, is_pop, is_push};

/// The operations that take no argument.
const PLAIN: [(&str, Op); 8] = [
    ("pop", Op::Pop),
    ("peek", Op::Peek),
    ("len", Op::Len),
    ("snapshot", Op::Snapshot),
    ("fork", Op::Fork),
    ("take", Op::Take),
    ("clear", Op::Clear),
    ("reverse", Op::Reverse),
];
const FUNCTIONS: [(&str, Function); 3] = [
    ("rotate", Function::Rotate),
    ("keep_odd", Function::KeepOdd),
    ("panic", Function::Panic),
];

fn name_in<T: PartialEq>(table: &[(&'static str, T)], wanted: &T) -> &'static str {
    table
        .iter()
        .find(|(_, item)| item == wanted)
        .expect("the table has them all")
        .0
}

fn named<T: Clone>(table: &[(&str, T)], wanted: &str) -> Option<T> {
    table
        .iter()
        .find(|(name, _)| *name == wanted)
        .map(|(_, item)| item.clone())
}

impl Recorded for SnapQueues {
    fn model(&self) -> &'static str {
        "snap-queue"
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let (op, arg) = match &call.op {
            Op::Push(value) => ("push", Some(json!(value))),
            Op::PushAll(values) => ("push_all", Some(json!(values))),
            Op::Concat(other) => ("concat", Some(json!(other.to_string()))),
            Op::Append(other) => ("append", Some(json!(other.to_string()))),
            Op::Transition(function) => ("transition", Some(json!(name_in(&FUNCTIONS, function)))),
            plain => (name_in(&PLAIN, plain), None),
        };
        let result = result.and_then(|result| match result {
            Return::Done => None,
            Return::Front(found) => Some(json!(found)),
            Return::Len(len) => Some(json!(len)),
            Return::Contents(values) => Some(json!(values)),
            Return::Panicked => Some(json!("panic")),
        });
        Fields {
            key: Some(call.queue.to_string()),
            ..Fields::new(op, arg, result)
        }
    }
}

impl Model for SnapQueues {
    fn name(&self) -> &'static str {
        self.model()
    }

    fn knows(&self, operation: &str) -> bool {
        let with_argument = is_push(operation)
            || matches!(operation, "push_all" | "concat" | "append" | "transition");
        with_argument || is_pop(operation) || named(&PLAIN, operation).is_some()
    }

    /// Pushes, pops and `push_all` on one queue mean the same here as for a `BatchQueue`.
    fn suits(&self, log: &Log) -> bool {
        let is_shared = |name: &str| is_push(name) || is_pop(name) || name == "push_all";
        log.entries()
            .any(|entry| entry.key().is_some() || !is_shared(entry.name()))
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        self.decide(log, checker)
    }
}

/// The inverse of `QueueId`'s `Display`.
fn queue(name: veriqueue_check::Value<'_>) -> Result<QueueId, String> {
    let number = name.as_str().and_then(|name| {
        let number = match *name.as_bytes() {
            [letter @ b'a'..=b'z'] => (letter - b'a').into(),
            _ => name.strip_prefix('q')?.parse().ok()?,
        };
        (QueueId(number).to_string() == name).then_some(number)
    });
    number
        .map(QueueId)
        .ok_or_else(|| "queues are named `a` to `z`, and then `q26` and up".into())
}

impl Plain for SnapQueues {
    fn read_call<'a>(entry: Entry<'a>, values: &Values<'a>) -> Result<Call, String> {
        let op = match entry.name() {
            "push_all" => Op::PushAll(values.list(entry.required_arg()?)?),
            "concat" => Op::Concat(queue(entry.required_arg()?)?),
            "append" => Op::Append(queue(entry.required_arg()?)?),
            "transition" => {
                let function = entry
                    .required_arg()?
                    .as_str()
                    .and_then(|name| named(&FUNCTIONS, name));
                Op::Transition(function.ok_or("a transition is `rotate`, `keep_odd` or `panic`")?)
            }
            name if is_push(name) => Op::Push(values.arg(entry)?),
            name => named(&PLAIN, name).unwrap_or(Op::Pop),
        };
        Ok(Call {
            queue: entry.key().map_or(Ok(QueueId(0)), queue)?,
            op,
        })
    }

    fn read_result<'a>(
        entry: Entry<'a>,
        call: &Call,
        values: &Values<'a>,
    ) -> Result<Return, String> {
        Ok(match call.op {
            Op::Push(_) | Op::PushAll(_) | Op::Append(_) | Op::Clear | Op::Reverse => Return::Done,
            Op::Pop | Op::Peek => Return::Front(values.found(entry)?),
            Op::Len => Return::Len(count(entry.required_result()?, "the result of `len`")?),
            Op::Transition(_) if entry.required_result()?.as_str() == Some("panic") => {
                Return::Panicked
            }
            Op::Snapshot | Op::Fork | Op::Concat(_) | Op::Take | Op::Transition(_) => {
                Return::Contents(values.list(entry.required_result()?)?)
            }
        })
    }

    fn validate(history: &History<Call, Return>, values: &Values<'_>) -> Result<(), InputError> {
        let filters = |it: &Operation<Call, _>| it.call.op == Op::Transition(Function::KeepOdd);
        if !values.are_all_plain() && history.operations().iter().any(filters) {
            return Err(InputError::new(
                "the transition `keep_odd` needs every value to be a whole number",
            ));
        }
        Ok(())
    }

    fn pushed(call: &Call) -> impl Iterator<Item = Value> {
        let values = match &call.op {
            Op::Push(value) => slice::from_ref(value),
            Op::PushAll(values) => values,
            _ => &[][..],
        };
        values.iter().copied()
    }

    fn line<'s>(state: &'s State, call: &Call) -> Option<&'s VecDeque<Value>> {
        state.line(call.queue)
    }

    /// `append`, `clear` and a pending `take` need no mention: what they do to a value, they do to
    /// all behind it.
    fn note_exits(flow: &mut Flow, index: usize, operation: &Operation<Call, Return>) {
        match (&operation.call.op, operation.result()) {
            (Op::Pop, Some(Return::Front(found))) => flow.takes(index, operation, *found),
            (Op::Take, Some(Return::Contents(values))) => {
                flow.takes(index, operation, values.iter().copied())
            }
            (Op::Pop, _) => flow.takes(index, operation, []),
            (Op::Reverse | Op::Transition(Function::Rotate | Function::KeepOdd), _) => {
                flow.may_reorder(operation.called_at, operation.returned_at());
            }
            _ => {}
        }
    }
}
