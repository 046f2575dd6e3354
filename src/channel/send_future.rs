//! One send as a future, on any executor.

use std::fmt;
use std::pin::Pin;
use std::sync::mpsc::SendError;
use std::task::{Context, Poll};

use super::sender::Sender;
use super::state::Sending;
use crate::platform::{Native, Platform};

impl<T, P: Platform> Sender<T, P> {
    /// [`send`](Self::send) as a future. It does nothing until it is first polled, and then sends or
    /// takes its place in line. A poll is lock-free, and O(1) amortised.
    ///
    /// # Cancel safety
    /// Dropping the future leaves the channel in order, and the message is either delivered or dropped
    /// with the future, never both. Once the future has been polled it may be delivered at any time,
    /// whether or not it is polled again. To learn which, and to keep a message that was not, call
    /// [`SendFuture::cancel`] in place of the drop.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let (sender, receiver) = veriqueue::channel::bounded(0);
    /// let consumer = std::thread::spawn(move || receiver.recv());
    /// assert_eq!(sender.send_async(7).await, Ok(()));
    /// assert_eq!(consumer.join().unwrap(), Ok(7));
    /// # });
    /// ```
    pub fn send_async(&self, value: T) -> SendFuture<'_, T, P> {
        SendFuture {
            sender: self,
            sending: Sending::new(Some(value)),
        }
    }
}

/// The future of [`Sender::send_async`], which has an example. Polled again after it has completed, it
/// gives `Ok` and sends nothing.
///
/// It is `Send` when `T` is, and not otherwise:
///
/// ```compile_fail,E0277
/// let (sender, _) = veriqueue::channel::bounded(1);
/// let future = sender.send_async(std::rc::Rc::new(7));
/// std::thread::scope(|scope| {
///     scope.spawn(move || drop(future));
/// });
/// ```
///
/// # Cancel safety
/// See [`Sender::send_async`].
#[must_use = "futures do nothing unless polled"]
pub struct SendFuture<'s, T, P: Platform = Native> {
    sender: &'s Sender<T, P>,
    sending: Sending<T, P>,
}

impl<T, P: Platform> SendFuture<'_, T, P> {
    /// Gives up the send, and gives the message back unless it was delivered.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
    /// let (sender, _receiver) = veriqueue::channel::bounded(0);
    /// let mut send = sender.send_async(7);
    /// let patience = std::time::Duration::from_millis(1);
    /// assert!(tokio::time::timeout(patience, &mut send).await.is_err());
    /// assert_eq!(send.cancel(), Some(7));
    /// # });
    /// ```
    #[must_use = "the message may not have been delivered, and then this is it"]
    pub fn cancel(mut self) -> Option<T> {
        self.sending.cancel(&self.sender.0)
    }
}

impl<T, P: Platform> Future for SendFuture<'_, T, P> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sender, sending } = self.get_mut();
        sender.poll_send(sending, context)
    }
}

impl<T, P: Platform> Drop for SendFuture<'_, T, P> {
    #[inline]
    fn drop(&mut self) {
        self.sending.cancel(&self.sender.0);
    }
}

impl<T, P: Platform> fmt::Debug for SendFuture<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendFuture").finish_non_exhaustive()
    }
}
