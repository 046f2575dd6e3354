//! The sequential spec of a channel: a strict dual queue whose ends can go away.

use veriqueue_check::Spec;

use super::spec::{self, Contents, RequestId};
use crate::fifo::Value;

/// A channel that starts empty, with both ends.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::dual::channel::{Call, Channel, Return};
///
/// let mut state = Channel.initial();
/// let calls = [Call::Send(7), Call::DropSender, Call::TryRecv, Call::TryRecv];
/// let results = calls.map(|call| Channel.apply(&mut state, &call));
/// assert_eq!(results[2..], [Return::Received(7), Return::Disconnected]);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Channel;

/// An operation on a [`Channel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    /// Pushes a value, unless the receivers are gone.
    Send(Value),
    /// Takes the value at the front, and does not get in line.
    TryRecv,
    /// Gets in line. It is the first step of each of the next three.
    Request(RequestId),
    /// Returns once the request is served or the senders are gone.
    Recv(RequestId),
    /// `Recv`, by a future.
    RecvAsync(RequestId),
    /// Like `Recv`, but it may time out.
    RecvTimeout(RequestId),
    /// Counts the queued values.
    Len,
    /// Drops the last sender.
    DropSender,
    /// Drops the last receiver, and the queued values.
    DropReceiver,
}

/// What a [`Call`] gives back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// The call ended, with nothing to tell.
    Done,
    /// This value was received.
    Received(Value),
    /// There was no value, but one may come.
    Empty,
    /// The other end is gone.
    Disconnected,
    /// The number of queued values.
    Len(usize),
}

/// A channel's contents, and which ends are gone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    contents: Contents,
    senders_gone: bool,
    receivers_gone: bool,
}

impl State {
    /// Whether a `Recv` of the request `id` can return.
    #[must_use]
    pub fn is_settled(&self, id: RequestId) -> bool {
        self.senders_gone || self.contents.served.contains_key(&id)
    }

    fn receive(&mut self, call: spec::Call) -> Return {
        match self.contents.apply(call) {
            spec::Return::Took(value) => Return::Received(value),
            _ if self.senders_gone => Return::Disconnected,
            _ => Return::Empty,
        }
    }
}

impl Spec for Channel {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State::default()
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        match *call {
            Call::Send(_) if state.receivers_gone => return Return::Disconnected,
            Call::Send(value) => _ = state.contents.apply(spec::Call::Push(value)),
            Call::TryRecv => return state.receive(spec::Call::TryPop),
            Call::Request(id) => _ = state.contents.apply(spec::Call::Request(id)),
            Call::Recv(id) | Call::RecvAsync(id) | Call::RecvTimeout(id) => {
                return state.receive(spec::Call::Cancel(id));
            }
            Call::Len => return Return::Len(state.contents.values.len()),
            Call::DropSender => state.senders_gone = true,
            Call::DropReceiver => {
                state.receivers_gone = true;
                state.contents.values.clear();
            }
        }
        Return::Done
    }
}
