//! The channel, with one sender and one receiver that the threads share.

use veriqueue::channel::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use veriqueue::platform::Platform;
use veriqueue::platform::probe::Tiny;
use veriqueue_models::dual::channel::{self as spec, Call, Return, State};

use super::words::Requests;
use crate::item::Item;
use crate::subject::{Family, Subject};
use crate::subjects::channels::End;
use crate::subjects::executor::{block_on, timeout};
use crate::vocabulary::{Speaker, Vocabulary};

/// An unbounded [channel](veriqueue::channel), with a few of the words of
/// [`Channels`](crate::subjects::Channels). Only the thread that drops an end may use that end in the race.
#[derive(Clone, Copy, Debug)]
pub struct Channel;

impl Family for Channel {
    const NAME: &'static str = "channel";
    type Spec = spec::Channel;
    type On<P: Platform> = Ends<P>;
}

/// Both ends of a channel.
#[derive(Debug)]
pub struct Ends<P: Platform> {
    sender: End<Sender<Item, P>>,
    receiver: End<Receiver<Item, P>>,
}

impl<P: Platform> Ends<P> {
    fn of((sender, receiver): (Sender<Item, P>, Receiver<Item, P>)) -> Self {
        Self {
            sender: End::new(sender),
            receiver: End::new(receiver),
        }
    }
}

impl<P: Platform> Subject for Ends<P> {
    type Spec = spec::Channel;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        Self::of(channel::with_platform(P::default(), segment_len))
    }

    fn growing() -> Self {
        Self::of(Tiny::tiny())
    }

    fn keeps_nothing((): &()) -> bool {
        true
    }

    fn apply(&self, (): &mut (), call: &Call) -> Return {
        let sender = || self.sender.get().expect("the sender has been dropped");
        let receiver = || self.receiver.get().expect("the receiver has been dropped");
        let received = |item: Item| Return::Received(item.value());
        match *call {
            Call::Send(value) => match sender().send(Item::new(value)) {
                Ok(()) => Return::Done,
                Err(_) => Return::Disconnected,
            },
            Call::TryRecv => match receiver().try_recv() {
                Err(TryRecvError::Empty) => Return::Empty,
                result => result.map_or(Return::Disconnected, received),
            },
            Call::Recv(_) => receiver().recv().map_or(Return::Disconnected, received),
            Call::RecvAsync(_) => {
                block_on::<P, _>(receiver().recv_async()).map_or(Return::Disconnected, received)
            }
            Call::RecvTimeout(_) => match receiver().recv_timeout(timeout::<P>()) {
                Err(RecvTimeoutError::Timeout) => Return::Empty,
                result => result.map_or(Return::Disconnected, received),
            },
            Call::Len => {
                let by_receiver = || self.receiver.get().map(|receiver| receiver.len());
                let len = self.sender.get().map(|sender| sender.len());
                Return::Len(len.or_else(by_receiver).unwrap_or(0))
            }
            Call::DropSender => {
                drop(self.sender.take());
                Return::Done
            }
            Call::DropReceiver => {
                drop(self.receiver.take());
                Return::Done
            }
            Call::Request(_) => unreachable!("no word makes a bare request"),
        }
    }
}

impl Vocabulary for spec::Channel {
    const WORDS: &'static str =
        "send, recv, recv_async, recv_timeout, try_recv, drop_sender, drop_receiver";

    type Memory = Requests;

    fn parse(word: &str, speaker: &mut Speaker<'_>, made: &mut Requests) -> Result<Call, String> {
        Ok(match word {
            "send" => Call::Send(speaker.fresh_value()),
            "recv" => Call::Recv(made.fresh(speaker)),
            "recv_async" => Call::RecvAsync(made.fresh(speaker)),
            "recv_timeout" => Call::RecvTimeout(made.fresh(speaker)),
            "try_recv" => Call::TryRecv,
            "drop_sender" => Call::DropSender,
            "drop_receiver" => Call::DropReceiver,
            _ => return Err(Speaker::unknown::<Self>()),
        })
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> Return) {
        // Either end may be gone. With no receiver, nothing may be left.
        call(Call::Len);
    }

    fn opening(call: &Call) -> Option<(Call, Return)> {
        match *call {
            Call::Recv(id) | Call::RecvAsync(id) | Call::RecvTimeout(id) => {
                Some((Call::Request(id), Return::Done))
            }
            _ => None,
        }
    }

    fn may_wait(call: &Call) -> bool {
        matches!(call, Call::Recv(_) | Call::RecvAsync(_))
    }

    fn is_ready(state: &State, call: &Call) -> bool {
        match *call {
            Call::Recv(id) | Call::RecvAsync(id) => state.is_settled(id),
            _ => true,
        }
    }
}
