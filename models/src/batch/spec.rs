//! The sequential spec of a batch queue: a FIFO queue on which a whole batch is one step.
//!
//! Deferring an operation is no step at all. A history records the flush, with all that it applied.

use veriqueue_check::Spec;

use crate::fifo::{self, Fifo, Value, show_found};

/// A first-in, first-out queue that starts empty and takes operations in batches.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::batch::spec::{BatchFifo, Call, Return};
/// use veriqueue_models::fifo::Call::{Pop, Push};
///
/// let found = BatchFifo.apply(&mut BatchFifo.initial(), &Call::Flush(vec![Pop, Push(7), Pop]));
/// assert_eq!(found, Return::Flushed(vec![None, Some(7)]));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct BatchFifo;

/// An operation on a [`BatchFifo`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    /// Adds a value at the back.
    Push(Value),
    /// Removes the value at the front.
    Pop,
    /// Adds these values at the back, in order.
    PushAll(Vec<Value>),
    /// Removes this many values from the front, or all if there are fewer.
    PopMany(usize),
    /// Applies these operations in order, with nothing between them.
    Flush(Vec<fifo::Call>),
}

/// What a [`Call`] gives back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// A `Push` or `PushAll` ended.
    Pushed,
    /// What a `Pop` found.
    Popped(Option<Value>),
    /// What a `PopMany` took, front first.
    PoppedMany(Vec<Value>),
    /// What each pop of a `Flush` found, in order.
    Flushed(Vec<Option<Value>>),
}

impl Spec for BatchFifo {
    type State = <Fifo as Spec>::State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> Self::State {
        Fifo.initial()
    }

    fn apply(&self, queue: &mut Self::State, call: &Call) -> Return {
        match call {
            Call::Push(value) => {
                queue.push_back(*value);
                Return::Pushed
            }
            Call::Pop => Return::Popped(queue.pop_front()),
            Call::PushAll(values) => {
                queue.extend(values);
                Return::Pushed
            }
            Call::PopMany(max) => {
                Return::PoppedMany(queue.drain(..queue.len().min(*max)).collect())
            }
            Call::Flush(calls) => {
                let found = |call| match Fifo.apply(queue, call) {
                    fifo::Return::Pushed => None,
                    fifo::Return::Popped(value) => Some(Some(value)),
                    fifo::Return::Empty => Some(None),
                };
                Return::Flushed(calls.iter().filter_map(found).collect())
            }
        }
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        match (call, observed) {
            (Call::Pop, Some(Return::Popped(found))) => found.is_none(),
            (Call::PopMany(_), Some(Return::PoppedMany(taken))) => taken.is_empty(),
            (Call::Flush(calls), Some(Return::Flushed(found))) => {
                calls.len() == found.len() && found.iter().all(Option::is_none)
            }
            _ => false,
        }
    }

    fn show_call(&self, call: &Call) -> String {
        match call {
            Call::Push(value) => Fifo.show_call(&fifo::Call::Push(*value)),
            Call::Pop => Fifo.show_call(&fifo::Call::Pop),
            Call::PushAll(values) => format!("push_all({values:?})"),
            Call::PopMany(max) => format!("pop_many({max})"),
            Call::Flush(calls) => {
                let calls: Vec<_> = calls.iter().map(|call| Fifo.show_call(call)).collect();
                format!("flush({})", calls.join(", "))
            }
        }
    }

    fn show_return(&self, result: &Return) -> String {
        match result {
            Return::Pushed => String::new(),
            Return::Popped(found) => show_found(*found),
            Return::PoppedMany(values) => format!("{values:?}"),
            Return::Flushed(found) => {
                let found = Vec::from_iter(found.iter().copied().map(show_found));
                format!("[{}]", found.join(", "))
            }
        }
    }
}
