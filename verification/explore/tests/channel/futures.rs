//! A channel whose futures outlive a call, so that a scenario can drop one that has been served.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Waker};

use veriqueue::channel::{self, Receiver, RecvFuture, Sender, TryRecvError};
use veriqueue::platform::Platform;
use veriqueue_check::Spec;
use veriqueue_explore::{Family, Item, Speaker, Subject, Vocabulary};
use veriqueue_models::dual::channel::Return;
use veriqueue_models::dual::spec::{self as dual, Contents, RequestId};
use veriqueue_models::fifo::Value;

/// The family and its spec: a strict dual queue whose sender can go away.
#[derive(Default)]
pub struct Futures;

#[derive(Clone, Copy, Debug)]
pub enum Call {
    Send(Value),
    TryRecv,
    /// Gets in line: a future's first poll, which must be pending, or the first step of a `Recv`.
    Request(RequestId),
    Recv(RequestId),
    DropFuture(RequestId),
    DropSender,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    contents: Contents,
    sender_gone: bool,
}

impl Spec for Futures {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State::default()
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        let on_queue = match *call {
            Call::Send(value) => dual::Call::Push(value),
            Call::TryRecv => dual::Call::TryPop,
            Call::Request(id) => dual::Call::Request(id),
            Call::Recv(id) => dual::Call::Cancel(id),
            Call::DropFuture(id) => dual::Call::Abandon(id),
            Call::DropSender => {
                state.sender_gone = true;
                return Return::Done;
            }
        };
        match state.contents.apply(on_queue) {
            dual::Return::Done => Return::Done,
            dual::Return::Took(value) => Return::Received(value),
            _ if state.sender_gone => Return::Disconnected,
            _ => Return::Empty,
        }
    }
}

impl Vocabulary for Futures {
    const WORDS: &'static str = "send, recv, try_recv, poll, drop_future, drop_sender";

    /// The thread's future.
    type Memory = Option<RequestId>;

    fn parse(
        word: &str,
        speaker: &mut Speaker<'_>,
        future: &mut Self::Memory,
    ) -> Result<Call, String> {
        Ok(match word {
            "send" => Call::Send(speaker.fresh_value()),
            "recv" => Call::Recv(speaker.fresh_value()),
            "try_recv" => Call::TryRecv,
            "poll" => Call::Request(*future.insert(speaker.fresh_value())),
            "drop_future" => Call::DropFuture(future.take().ok_or("this thread has no future")?),
            "drop_sender" => Call::DropSender,
            _ => return Err(Speaker::unknown::<Self>()),
        })
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> Return) {
        while let Return::Received(_) = call(Call::TryRecv) {}
    }

    fn opening(call: &Call) -> Option<(Call, Return)> {
        match *call {
            Call::Recv(id) => Some((Call::Request(id), Return::Done)),
            _ => None,
        }
    }

    fn may_wait(call: &Call) -> bool {
        matches!(call, Call::Recv(_))
    }

    fn is_ready(state: &State, call: &Call) -> bool {
        match call {
            Call::Recv(id) => state.sender_gone || state.contents.served.contains_key(id),
            _ => true,
        }
    }
}

impl Family for Futures {
    const NAME: &'static str = "channel";
    type Spec = Self;
    type On<P: Platform> = Ends<P>;
}

/// Only one racing thread may use the sender. Its lock is not the tool's.
pub struct Ends<P: Platform> {
    sender: Mutex<Option<Sender<Item, P>>>,
    receiver: Receiver<Item, P>,
}

impl<P: Platform> Subject for Ends<P> {
    type Spec = Futures;
    type Local<'a> = Option<RecvFuture<'a, Item, P>>;

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        let (sender, receiver) = channel::with_platform(P::default(), segment_len);
        let sender = Mutex::new(Some(sender));
        Self { sender, receiver }
    }

    fn keeps_nothing(future: &Self::Local<'_>) -> bool {
        future.is_none()
    }

    fn apply<'a>(&'a self, future: &mut Self::Local<'a>, call: &Call) -> Return {
        let take_sender = || self.sender.lock().unwrap().take().expect("no sender");
        let received = |item: Item| Return::Received(item.value());
        match *call {
            Call::Send(value) => {
                let sender = take_sender();
                sender.send(Item::new(value)).unwrap();
                *self.sender.lock().unwrap() = Some(sender);
            }
            Call::TryRecv => {
                return match self.receiver.try_recv() {
                    Err(TryRecvError::Empty) => Return::Empty,
                    result => result.map_or(Return::Disconnected, received),
                };
            }
            Call::Recv(_) => return self.receiver.recv().map_or(Return::Disconnected, received),
            Call::Request(_) => {
                let future = Pin::new(future.insert(self.receiver.recv_async()));
                let poll = future.poll(&mut Context::from_waker(Waker::noop()));
                assert!(poll.is_pending(), "`poll` needs an empty channel");
            }
            Call::DropFuture(_) => *future = None,
            Call::DropSender => drop(take_sender()),
        }
        Return::Done
    }
}
