//! A sender as a sink.

use std::fmt;
use std::pin::Pin;
use std::sync::mpsc::SendError;
use std::task::{Context, Poll};

use futures_sink::Sink;

use super::sender::Sender;
use super::state::{Refusal, Sending};
use crate::platform::{Native, Platform};

impl<T, P: Platform> Sender<T, P> {
    /// This sender as a [`Sink`]. It needs the feature `sink`.
    ///
    /// ```
    /// use futures_sink::Sink;
    /// use std::pin::Pin;
    /// use std::task::{Context, Poll, Waker};
    ///
    /// let (sender, receiver) = veriqueue::channel::bounded(0);
    /// let mut sink = sender.into_sink();
    /// let context = &mut Context::from_waker(Waker::noop());
    /// Pin::new(&mut sink).start_send(7).unwrap();
    /// assert_eq!(Pin::new(&mut sink).poll_flush(context), Poll::Pending);
    /// assert_eq!(receiver.recv(), Ok(7));
    /// assert_eq!(Pin::new(&mut sink).poll_flush(context), Poll::Ready(Ok(())));
    /// ```
    pub fn into_sink(self) -> SendSink<T, P> {
        SendSink {
            sender: self,
            sending: Sending::new(None),
        }
    }

    /// [`into_sink`](Self::into_sink) of a clone of this sender.
    ///
    /// ```
    /// let (sender, _receiver) = veriqueue::channel::bounded::<u8>(1);
    /// let _sink = sender.sink();
    /// assert_eq!(sender.sender_count(), 2);
    /// ```
    pub fn sink(&self) -> SendSink<T, P> {
        self.clone().into_sink()
    }
}

/// The sink of [`Sender::into_sink`], which has an example.
///
/// `start_send` sends its message or puts it in line, and the sink is ready and flushed once that has
/// been sent. Closing it only flushes: it counts as a sender until it is dropped.
///
/// # Cancel safety
/// A message that is not yet flushed when the sink is dropped is delivered or dropped, as with
/// [`Sender::send_async`]. Dropping a future that only borrows the sink loses none that was started.
///
/// # Panics
/// `start_send` panics if the sink was not ready.
#[must_use = "sinks do nothing unless polled"]
pub struct SendSink<T, P: Platform = Native> {
    sender: Sender<T, P>,
    sending: Sending<T, P>,
}

impl<T, P: Platform> Sink<T> for SendSink<T, P> {
    type Error = SendError<T>;

    fn poll_ready(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Self::Error>> {
        self.poll_flush(context)
    }

    fn start_send(self: Pin<&mut Self>, message: T) -> Result<(), Self::Error> {
        let Self { sender, sending } = self.get_mut();
        assert!(
            !sending.is_unfinished(),
            "`start_send` needs a `poll_ready` that was ready"
        );
        *sending = Sending::new(Some(message));
        match sending.start(&sender.0) {
            Ok(()) | Err(Refusal::Full) => Ok(()),
            Err(Refusal::Disconnected) => Err(SendError(sender.refused(sending))),
        }
    }

    fn poll_flush(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Self::Error>> {
        let Self { sender, sending } = self.get_mut();
        sender.poll_send(sending, context)
    }

    fn poll_close(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Self::Error>> {
        self.poll_flush(context)
    }
}

impl<T, P: Platform> Drop for SendSink<T, P> {
    fn drop(&mut self) {
        self.sending.cancel(&self.sender.0);
    }
}

impl<T, P: Platform> fmt::Debug for SendSink<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendSink").finish_non_exhaustive()
    }
}
