//! One receive as a future, on any executor.

use std::fmt;
use std::pin::Pin;
use std::sync::mpsc::RecvError;
use std::task::{Context, Poll};

use super::receiver::Receiver;
use crate::dual::Place;
use crate::platform::{Native, Platform};

impl<T, P: Platform> Receiver<T, P> {
    /// [`recv`](Self::recv) as a future. It takes its place in line when it is first polled. A
    /// poll is lock-free, and O(1) amortised. A [timer](super::after) has no thread to wake a task, so
    /// its future asks to be polled again at once: in async code, use the runtime's timers.
    ///
    /// # Cancel safety
    /// Dropping the future loses nothing. A value that it had been given goes to the receiver that
    /// has waited longest, or else back to the front, so a lone receiver with one such future at a time,
    /// as in a `select!` loop, sees its sender's order. The values of several come back with the last
    /// dropped first.
    ///
    /// A future that is polled and then left keeps its place, and may be given a value. Until it is polled
    /// or dropped, other receivers are not told that the channel is disconnected.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// std::thread::spawn(move || sender.send(7));
    /// assert_eq!(receiver.recv_async().await, Ok(7));
    /// # });
    /// ```
    pub fn recv_async(&self) -> RecvFuture<'_, T, P> {
        RecvFuture {
            receiver: self,
            place: None,
        }
    }
}

/// The future of [`Receiver::recv_async`], which has an example. Polled again after it has
/// completed, it receives again.
///
/// It is `Send` when `T` is, and not otherwise:
///
/// ```compile_fail,E0277
/// let (_, receiver) = veriqueue::channel::unbounded::<std::rc::Rc<u8>>();
/// let future = receiver.recv_async();
/// std::thread::scope(|scope| {
///     scope.spawn(move || drop(future));
/// });
/// ```
///
/// # Cancel safety
/// Dropping it loses nothing: see [`Receiver::recv_async`].
#[must_use = "futures do nothing unless polled"]
pub struct RecvFuture<'r, T, P: Platform = Native> {
    receiver: &'r Receiver<T, P>,
    place: Option<Place<T, P>>,
}

impl<T, P: Platform> Future for RecvFuture<'_, T, P> {
    type Output = Result<T, RecvError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { receiver, place } = self.get_mut();
        receiver.poll_recv(place, context)
    }
}

impl<T, P: Platform> Drop for RecvFuture<'_, T, P> {
    fn drop(&mut self) {
        self.receiver.abandon(&mut self.place);
    }
}

impl<T, P: Platform> fmt::Debug for RecvFuture<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}
