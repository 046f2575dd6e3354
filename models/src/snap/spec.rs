//! The sequential spec of any number of `SnapQueue`s, since `concat` and `append` span two.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use veriqueue_check::Spec;

use crate::fifo::{Value, show_found};

/// Queues that all start empty.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::snap::spec::{Call, Op, QueueId, SnapQueues};
///
/// let (a, b, mut state) = (QueueId(0), QueueId(1), SnapQueues.initial());
/// SnapQueues.apply(&mut state, &Call { queue: b, op: Op::Push(7) });
/// SnapQueues.apply(&mut state, &Call { queue: a, op: Op::Append(b) });
/// assert_eq!((state.contents(a), state.contents(b)), (vec![7], vec![]));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct SnapQueues;

/// Names a queue. The first 26 are shown as `a` to `z`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QueueId(pub usize);

/// The contents of every queue.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// Without the empty queues, so that equal states compare equal.
    queues: BTreeMap<QueueId, VecDeque<Value>>,
}

/// An operation on one of the queues.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    /// The receiver.
    pub queue: QueueId,
    /// The method, with its arguments.
    pub op: Op,
}

/// A method of `SnapQueue`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Adds a value at the back.
    Push(Value),
    /// Adds adjacent values at the back.
    PushAll(Vec<Value>),
    /// Removes the value at the front.
    Pop,
    /// Gives the value at the front.
    Peek,
    /// Gives the number of values.
    Len,
    /// Gives the contents.
    Snapshot,
    /// Gives the contents of a copy.
    Fork,
    /// Gives the contents followed by those of another queue, or of the same.
    Concat(QueueId),
    /// Moves another queue's values to the back. With the same queue it does nothing.
    Append(QueueId),
    /// Empties the queue, and gives what it held.
    Take,
    /// Empties the queue.
    Clear,
    /// Reverses the contents.
    Reverse,
    /// Applies a function to the contents, and gives the old ones.
    Transition(Function),
}

/// The transition functions that a history can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// Moves the first value to the back.
    Rotate,
    /// Keeps the odd values.
    KeepOdd,
    /// Panics, so that the queue keeps its contents.
    Panic,
}

/// What a [`Call`] gives back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// Nothing.
    Done,
    /// What a pop or a peek found at the front.
    Front(Option<Value>),
    /// A length.
    Len(usize),
    /// Contents, front first.
    Contents(Vec<Value>),
    /// The call panicked.
    Panicked,
}

impl State {
    /// The values in `queue`, front first.
    #[must_use]
    pub fn contents(&self, queue: QueueId) -> Vec<Value> {
        self.values(queue).collect()
    }

    /// `None` if it is empty.
    pub(super) fn line(&self, queue: QueueId) -> Option<&VecDeque<Value>> {
        self.queues.get(&queue)
    }

    fn values(&self, queue: QueueId) -> impl Iterator<Item = Value> {
        self.line(queue).into_iter().flatten().copied()
    }

    fn edit<R>(&mut self, queue: QueueId, edit: impl FnOnce(&mut VecDeque<Value>) -> R) -> R {
        let values = self.queues.entry(queue).or_default();
        let result = edit(values);
        if values.is_empty() {
            self.queues.remove(&queue);
        }
        result
    }

    fn take(&mut self, queue: QueueId) -> Vec<Value> {
        self.queues.remove(&queue).unwrap_or_default().into()
    }
}

impl Spec for SnapQueues {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State::default()
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        let queue = call.queue;
        let edit = |state: &mut State, edit: &dyn Fn(&mut VecDeque<Value>)| {
            state.edit(queue, edit);
            Return::Done
        };
        let transition = |state: &mut State, function: fn(&mut VecDeque<Value>)| {
            let old = state.contents(queue);
            state.edit(queue, function);
            Return::Contents(old)
        };
        match &call.op {
            Op::Push(value) => edit(state, &|values| values.push_back(*value)),
            Op::PushAll(more) => edit(state, &|values| values.extend(more)),
            Op::Pop => Return::Front(state.edit(queue, VecDeque::pop_front)),
            Op::Peek => Return::Front(state.values(queue).next()),
            Op::Len => Return::Len(state.line(queue).map_or(0, VecDeque::len)),
            Op::Snapshot | Op::Fork => Return::Contents(state.contents(queue)),
            Op::Concat(other) => {
                Return::Contents(state.values(queue).chain(state.values(*other)).collect())
            }
            Op::Append(other) => {
                let moved = state.take(*other);
                edit(state, &|values| values.extend(&moved))
            }
            Op::Take => Return::Contents(state.take(queue)),
            Op::Clear => edit(state, &VecDeque::clear),
            Op::Reverse => edit(state, &|values| values.make_contiguous().reverse()),
            Op::Transition(Function::Rotate) => {
                transition(state, |values| values.rotate_left(values.len().min(1)))
            }
            Op::Transition(Function::KeepOdd) => {
                transition(state, |values| values.retain(|value| value % 2 == 1))
            }
            Op::Transition(Function::Panic) => Return::Panicked,
        }
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        match call.op {
            Op::Peek | Op::Len | Op::Snapshot | Op::Fork | Op::Concat(_) => true,
            Op::Transition(Function::Panic) => true,
            Op::Pop => observed == Some(&Return::Front(None)),
            Op::Take | Op::Transition(_) => observed == Some(&Return::Contents(Vec::new())),
            Op::Append(other) => other == call.queue,
            Op::Push(_) | Op::PushAll(_) | Op::Clear | Op::Reverse => false,
        }
    }

    fn show_call(&self, call: &Call) -> String {
        call.to_string()
    }

    fn show_return(&self, result: &Return) -> String {
        match result {
            Return::Done => String::new(),
            Return::Front(found) => show_found(*found),
            Return::Len(len) => len.to_string(),
            Return::Contents(values) => format!("{values:?}"),
            Return::Panicked => "panic".into(),
        }
    }

    fn show_state(&self, state: &State) -> String {
        if state.queues.is_empty() {
            return "all empty".into();
        }
        let show = |(queue, values)| format!("{queue} = {values:?}");
        Vec::from_iter(state.queues.iter().map(show)).join(", ")
    }
}

impl fmt::Display for QueueId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match ('a'..='z').nth(self.0) {
            Some(letter) => write!(f, "{letter}"),
            None => write!(f, "q{}", self.0),
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.", self.queue)?;
        match &self.op {
            Op::Push(value) => write!(f, "push({value})"),
            Op::PushAll(values) => write!(f, "push_all({values:?})"),
            Op::Pop => f.write_str("pop()"),
            Op::Peek => f.write_str("peek()"),
            Op::Len => f.write_str("len()"),
            Op::Snapshot => f.write_str("snapshot()"),
            Op::Fork => f.write_str("fork()"),
            Op::Concat(other) => write!(f, "concat({other})"),
            Op::Append(other) => write!(f, "append({other})"),
            Op::Take => f.write_str("take()"),
            Op::Clear => f.write_str("clear()"),
            Op::Reverse => f.write_str("reverse()"),
            Op::Transition(Function::Rotate) => f.write_str("transition(rotate)"),
            Op::Transition(Function::KeepOdd) => f.write_str("transition(keep_odd)"),
            Op::Transition(Function::Panic) => f.write_str("transition(panic)"),
        }
    }
}
