//! Ties the specs to history files: how their calls are written, read and checked.
//!
//! Each queue's own part is in the `recorded.rs` beside its spec. The names and shapes that they
//! write are stored by users, and never change.

mod guided;
mod hindsight;
mod loans;
mod names;
mod plain;
mod values;

use serde_json::Value as Json;
use veriqueue_check::Spec;

use crate::fifo::{Call, Fifo, Return};

pub(crate) use guided::{Guide, check, starts_empty};
pub(crate) use hindsight::{Flow, Hindsight};
pub(crate) use loans::Loan;
pub(crate) use names::{Effect, Makers, Naming};
pub(crate) use plain::Plain;
pub(crate) use values::{Values, count, is_pop, is_push, without_key};

/// An operation's fields in a history file, but for its process and its times.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fields {
    /// The operation's name.
    pub op: &'static str,
    /// Which queue it is called on, where there are several.
    pub key: Option<String>,
    /// Its argument, if it takes one.
    pub arg: Option<Json>,
    /// Its result, if it has returned one.
    pub result: Option<Json>,
}

impl Fields {
    /// Those of an operation on the only queue.
    pub(crate) fn new(op: &'static str, arg: Option<Json>, result: Option<Json>) -> Self {
        Self {
            op,
            key: None,
            arg,
            result,
        }
    }
}

/// A spec whose operations can be written to a history file.
///
/// ```
/// use veriqueue_models::fifo::{Call, Fifo, Return};
/// use veriqueue_models::recorded::Recorded;
///
/// let fields = Fifo::fields(&Call::Pop, Some(&Return::Popped(7)));
/// assert_eq!((Fifo.model(), fields.op, fields.result), ("queue", "pop", Some(7.into())));
/// ```
pub trait Recorded: Spec {
    /// The name of the model, among [`models`](crate::registry::models), that reads them back.
    fn model(&self) -> &'static str;

    /// How `call` is written, with its `result` unless it is pending.
    fn fields(call: &Self::Call, result: Option<&Self::Return>) -> Fields;
}

impl Recorded for Fifo {
    fn model(&self) -> &'static str {
        "queue"
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let (op, arg) = match *call {
            Call::Push(value) => ("push", Some(value.into())),
            Call::Pop => ("pop", None),
        };
        let result = result.and_then(|result| match *result {
            Return::Pushed => None,
            Return::Popped(value) => Some(value.into()),
            Return::Empty => Some(Json::Null),
        });
        Fields::new(op, arg, result)
    }
}
