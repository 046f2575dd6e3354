//! The receiving end.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{RecvError, RecvTimeoutError, TryRecvError};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use super::shared::{Channel, either_end};
use crate::dual::Place;
use crate::platform::{Native, Platform, Ref};

/// The receiving end of a channel. Each value goes to one receiver, and those that wait are served
/// in the order they asked. When the last one is dropped, so are the queued values. Each way to
/// receive is O(1) amortised, and blocks only for want of a value.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// let workers = [receiver.clone(), receiver]
///     .map(|receiver| std::thread::spawn(move || receiver.iter().count()));
/// (0..10).for_each(|job| sender.send(job).unwrap());
/// drop(sender);
/// assert_eq!(workers.map(|worker| worker.join().unwrap()).iter().sum::<usize>(), 10);
/// ```
///
/// It is `Send` and `Sync` when `T` is `Send`, and not otherwise:
///
/// ```compile_fail,E0277
/// let (_, receiver) = veriqueue::channel::unbounded::<std::rc::Rc<u8>>();
/// std::thread::spawn(move || drop(receiver));
/// ```
///
/// ```compile_fail,E0277
/// let (_, receiver) = veriqueue::channel::unbounded::<std::rc::Rc<u8>>();
/// std::thread::scope(|scope| {
///     scope.spawn(|| drop(receiver.recv()));
/// });
/// ```
///
/// # Panics
/// The last receiver's drop passes on the first panic of a queued value's `Drop`, after it has
/// dropped the other values.
pub struct Receiver<T, P: Platform = Native>(pub(super) Ref<Channel<T, P>, P>);

either_end!(Receiver, receiver);

impl<T, P: Platform> Receiver<T, P> {
    /// Takes the next value, and waits its turn if there is none. The thread spins briefly and then
    /// parks.
    ///
    /// # Errors
    /// If the channel is empty and every sender has been dropped.
    ///
    /// ```
    /// use veriqueue::channel::{RecvError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// std::thread::spawn(move || sender.send(7));
    /// assert_eq!(receiver.recv(), Ok(7));
    /// assert_eq!(receiver.recv(), Err(RecvError));
    /// ```
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_until(|| None).map_err(|_| RecvError)
    }

    /// Takes the next value if there is one. Lock-free; it never takes a value from a waiter.
    ///
    /// # Errors
    /// If the channel is empty: `Disconnected` if every sender has been dropped, and else `Empty`.
    ///
    /// ```
    /// use veriqueue::channel::{TryRecvError, unbounded};
    ///
    /// let (sender, receiver) = unbounded::<u8>();
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    /// drop(sender);
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    /// ```
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.0.queue.try_pop() {
            Some(value) => Ok(value),
            None if self.0.has_senders() => Err(TryRecvError::Empty),
            // The last sender may have sent a value between the two looks.
            None => self.0.queue.try_pop().ok_or(TryRecvError::Disconnected),
        }
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`. `Duration::MAX` waits for ever. It
    /// uses memory as [`pop_timeout`](crate::dual::Queue::pop_timeout) does.
    ///
    /// # Errors
    /// `Disconnected` as for `recv`, and else `Timeout` if no value came in time.
    ///
    /// ```
    /// use std::time::Duration;
    /// use veriqueue::channel::{RecvTimeoutError, unbounded};
    ///
    /// let (_sender, receiver) = unbounded::<u8>();
    /// let result = receiver.recv_timeout(Duration::from_millis(1));
    /// assert_eq!(result, Err(RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        if timeout.is_zero() {
            return self.try_recv().map_err(timed_out);
        }
        self.recv_until(|| Instant::now().checked_add(timeout))
            .map_err(timed_out)
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`. A queued value is taken even if that
    /// has passed.
    ///
    /// # Errors
    /// As for [`recv_timeout`](Self::recv_timeout).
    ///
    /// ```
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// sender.send(7).unwrap();
    /// assert_eq!(receiver.recv_deadline(std::time::Instant::now()), Ok(7));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| Some(deadline)).map_err(timed_out)
    }

    /// The clock is read only if there is no value yet.
    #[inline(always)]
    fn recv_until(&self, deadline: impl FnOnce() -> Option<Instant>) -> Result<T, TryRecvError> {
        let mut place = self.0.queue.request();
        if self.must_wait(&place) {
            place.wait(deadline());
        }
        self.finish(place)
    }

    /// Receives for a future or a stream, which keeps its place in `kept` between polls.
    pub(super) fn poll_recv(
        &self,
        kept: &mut Option<Place<T, P>>,
        context: &Context<'_>,
    ) -> Poll<Result<T, RecvError>> {
        let is_new = kept.is_none();
        let place = kept.get_or_insert_with(|| self.0.queue.request());
        if !is_new || self.must_wait(place) {
            ready!(place.poll(context.waker()));
        }
        let received = kept.take().and_then(|place| self.finish(place).ok());
        Poll::Ready(received.ok_or(RecvError))
    }

    /// Gives up the place of a future or a stream, and hands on any value that it was given.
    pub(super) fn abandon(&self, kept: &mut Option<Place<T, P>>) {
        if let Some(place) = kept.take() {
            self.0.queue.abandon(place);
        }
    }

    /// Whether a place that was just taken is worth waiting in. If it is, the last sender's drop will
    /// see it.
    #[inline(always)]
    fn must_wait(&self, place: &Place<T, P>) -> bool {
        matches!(place, Place::Waiting(_)) && self.0.has_senders()
    }

    /// Gives up `place`, and takes its value or says why it has none.
    #[inline(always)]
    fn finish(&self, place: Place<T, P>) -> Result<T, TryRecvError> {
        match self.0.queue.leave(place) {
            Some(value) => Ok(value),
            None => self.try_recv(),
        }
    }
}

fn timed_out(error: TryRecvError) -> RecvTimeoutError {
    match error {
        TryRecvError::Empty => RecvTimeoutError::Timeout,
        TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
    }
}

impl<T, P: Platform> Clone for Receiver<T, P> {
    fn clone(&self) -> Self {
        self.0.receivers.fetch_add(1, SeqCst);
        Self(self.0.clone())
    }
}

impl<T, P: Platform> Drop for Receiver<T, P> {
    fn drop(&mut self) {
        if self.0.receivers.fetch_sub(1, SeqCst) == 1 {
            self.0.discard();
        }
    }
}
