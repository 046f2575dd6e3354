//! A receiver as a stream.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;

use super::receiver::Receiver;
use crate::dual::Place;
use crate::platform::{Native, Platform};

impl<T, P: Platform> Receiver<T, P> {
    /// The values as a [`Stream`], which ends when the channel is disconnected. It needs the
    /// feature `stream`.
    ///
    /// ```
    /// use futures_core::Stream;
    /// use std::pin::Pin;
    /// use std::task::{Context, Poll, Waker};
    ///
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// let mut stream = receiver.into_stream();
    /// let mut next = || Pin::new(&mut stream).poll_next(&mut Context::from_waker(Waker::noop()));
    /// assert_eq!(next(), Poll::Pending);
    /// sender.send(7).unwrap();
    /// drop(sender);
    /// assert_eq!([next(), next()], [Poll::Ready(Some(7)), Poll::Ready(None)]);
    /// ```
    pub fn into_stream(self) -> RecvStream<T, P> {
        RecvStream {
            receiver: self,
            place: None,
        }
    }

    /// [`into_stream`](Self::into_stream) of a clone of this receiver.
    ///
    /// ```
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// let stream = receiver.stream();
    /// drop(receiver);
    /// assert_eq!(sender.send(7), Ok(()));
    /// ```
    pub fn stream(&self) -> RecvStream<T, P> {
        self.clone().into_stream()
    }
}

/// The stream of [`Receiver::into_stream`], which has an example.
///
/// A poll is lock-free, and O(1) amortised. Once it has returned `Pending`, the stream keeps its
/// place in line until it yields or is dropped, and so is given a value even if nobody polls it.
///
/// It is `Send` when `T` is, and not otherwise:
///
/// ```compile_fail,E0277
/// let (_, receiver) = veriqueue::channel::unbounded::<std::rc::Rc<u8>>();
/// let stream = receiver.into_stream();
/// std::thread::spawn(move || drop(stream));
/// ```
///
/// # Cancel safety
/// Dropping it loses nothing, as with [`Receiver::recv_async`].
#[must_use = "streams do nothing unless polled"]
pub struct RecvStream<T, P: Platform = Native> {
    receiver: Receiver<T, P>,
    place: Option<Place<T, P>>,
}

impl<T, P: Platform> Stream for RecvStream<T, P> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { receiver, place } = self.get_mut();
        receiver.poll_recv(place, context).map(Result::ok)
    }
}

impl<T, P: Platform> Drop for RecvStream<T, P> {
    fn drop(&mut self) {
        self.receiver.abandon(&mut self.place);
    }
}

impl<T, P: Platform> fmt::Debug for RecvStream<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvStream").finish_non_exhaustive()
    }
}
