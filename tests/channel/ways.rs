//! Each way to send or receive one message, behind one signature.

use std::task::Poll;
use std::thread;
use std::time::Duration;

use veriqueue::channel::{
    Receiver, RecvTimeoutError, Selector, SendError, SendTimeoutError, Sender, TryRecvError,
    TrySendError, never, select,
};

use crate::support::{Job, block_on, poll};

const MOMENT: Duration = Duration::from_micros(20);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SendBy {
    Blocking,
    EndlessTimeout,
    Future,
    Select,
    Selector,
    #[cfg(feature = "sink")]
    Sink,
    Tries,
    Timeouts,
    CancelledFutures,
    SelectTimeouts,
}

impl SendBy {
    /// Those that take one place in line and keep it.
    pub const WAITING: &[Self] = &[
        Self::Blocking,
        Self::Future,
        Self::Select,
        Self::EndlessTimeout,
        Self::Selector,
        #[cfg(feature = "sink")]
        Self::Sink,
    ];
    const RETRYING: &[Self] = &[
        Self::Tries,
        Self::Timeouts,
        Self::CancelledFutures,
        Self::SelectTimeouts,
    ];

    pub fn all() -> Vec<Self> {
        [Self::WAITING, Self::RETRYING].concat()
    }

    /// Gives the message back if the channel is disconnected.
    pub fn send<T>(self, sender: &Sender<T>, mut message: T) -> Result<(), T> {
        let refused = |SendError(message)| message;
        loop {
            message = match self {
                Self::Blocking => return sender.send(message).map_err(refused),
                Self::EndlessTimeout => {
                    let result = sender.send_timeout(message, Duration::MAX);
                    assert!(!result.as_ref().is_err_and(SendTimeoutError::is_timeout));
                    return result.map_err(SendTimeoutError::into_inner);
                }
                Self::Future => return block_on(sender.send_async(message)).map_err(refused),
                Self::Select => select! {
                    send(sender, message) -> result => return result.map_err(refused),
                    recv(never::<T>()) -> _ => unreachable!(),
                },
                Self::Selector => {
                    let mut message = Some(message);
                    let selector = Selector::new().send(sender, &mut message, |result| result);
                    return selector.wait().map_err(refused);
                }
                #[cfg(feature = "sink")]
                Self::Sink => {
                    let mut sink = sender.sink();
                    return (crate::sink::start(&mut sink, message))
                        .and_then(|()| block_on(crate::sink::flush(&mut sink)))
                        .map_err(refused);
                }
                Self::Tries => match sender.try_send(message) {
                    Ok(()) => return Ok(()),
                    Err(TrySendError::Disconnected(message)) => return Err(message),
                    Err(TrySendError::Full(message)) => message,
                },
                Self::Timeouts => match sender.send_timeout(message, MOMENT) {
                    Ok(()) => return Ok(()),
                    Err(SendTimeoutError::Disconnected(message)) => return Err(message),
                    Err(SendTimeoutError::Timeout(message)) => message,
                },
                Self::CancelledFutures => {
                    let mut future = sender.send_async(message);
                    if let Poll::Ready(result) = poll(&mut future) {
                        return result.map_err(refused);
                    }
                    thread::yield_now();
                    match future.cancel() {
                        None => return Ok(()),
                        Some(message) => message,
                    }
                }
                Self::SelectTimeouts => {
                    let mut kept = Some(message);
                    let selector = Selector::new().send(sender, &mut kept, |result| result);
                    match selector.wait_timeout(MOMENT) {
                        Some(result) => return result.map_err(refused),
                        None => kept.expect("the message was not sent"),
                    }
                }
            };
            thread::yield_now();
        }
    }

    /// A thread with a sender of its own, which waits to send.
    pub fn asleep(self, sender: &Sender<u32>, message: u32) -> Job<Result<(), u32>> {
        let sender = sender.clone();
        Job::asleep(move || self.send(&sender, message))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RecvBy {
    Blocking,
    EndlessTimeout,
    Many,
    Future,
    Select,
    Selector,
    #[cfg(feature = "stream")]
    Stream,
    Tries,
    Timeouts,
    SelectTimeouts,
    /// The only one that gives messages back.
    DroppedFutures,
}

impl RecvBy {
    /// Those that take one place in line and keep it.
    pub const WAITING: &[Self] = &[
        Self::Blocking,
        Self::Select,
        Self::Future,
        Self::EndlessTimeout,
        Self::Many,
        Self::Selector,
        #[cfg(feature = "stream")]
        Self::Stream,
    ];
    const RETRYING: &[Self] = &[
        Self::Tries,
        Self::Timeouts,
        Self::SelectTimeouts,
        Self::DroppedFutures,
    ];

    pub fn all() -> Vec<Self> {
        [Self::WAITING, Self::RETRYING].concat()
    }

    /// `None` if the channel is disconnected.
    pub fn recv<T>(self, receiver: &Receiver<T>) -> Option<T> {
        loop {
            match self {
                Self::Blocking => return receiver.recv().ok(),
                Self::EndlessTimeout => {
                    let result = receiver.recv_timeout(Duration::MAX);
                    assert!(!matches!(result, Err(RecvTimeoutError::Timeout)));
                    return result.ok();
                }
                Self::Many => {
                    let mut buffer = Vec::new();
                    return receiver.recv_many(&mut buffer, 1).ok().and(buffer.pop());
                }
                Self::Future => return block_on(receiver.recv_async()).ok(),
                Self::Select => select! {
                    recv(receiver) -> result => return result.ok(),
                    recv(never::<T>()) -> _ => unreachable!(),
                },
                Self::Selector => return Selector::new().recv(receiver, Result::ok).wait(),
                #[cfg(feature = "stream")]
                Self::Stream => return block_on(crate::futures::next(&mut receiver.stream())),
                Self::Tries => match receiver.try_recv() {
                    Err(TryRecvError::Empty) => {}
                    result => return result.ok(),
                },
                Self::Timeouts => match receiver.recv_timeout(MOMENT) {
                    Err(RecvTimeoutError::Timeout) => {}
                    result => return result.ok(),
                },
                Self::SelectTimeouts => select! {
                    recv(receiver) -> result => return result.ok(),
                    default(MOMENT) => {}
                },
                Self::DroppedFutures => {
                    let mut future = receiver.recv_async();
                    if let Poll::Ready(result) = poll(&mut future) {
                        return result.ok();
                    }
                    thread::yield_now();
                }
            }
            thread::yield_now();
        }
    }

    /// A thread with a receiver of its own, which waits to receive.
    pub fn asleep(self, receiver: &Receiver<u32>) -> Job<Option<u32>> {
        let receiver = receiver.clone();
        Job::asleep(move || self.recv(&receiver))
    }
}
