//! The receiving end.

use std::sync::Arc;
use std::sync::mpsc::{RecvError, RecvTimeoutError, TryRecvError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::state::{Capacity, Channel};
use super::timer::{Timer, earlier, sleep_until};
use crate::dual::Place;
use crate::platform::{Known, Live, Native, Pace, Patience, Platform, Ref, is_past};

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
pub struct Receiver<T, P: Platform = Native>(pub(super) Source<T, P>);

/// Where a receiver's messages come from.
pub(super) enum Source<T, P: Platform> {
    Channel(Ref<Channel<T, P>, P>),
    Timer(Arc<Timer<T>>),
    Never,
}

impl<T, P: Platform> Receiver<T, P> {
    /// Takes the next value, and waits its turn if there is none. The thread spins briefly and then
    /// parks.
    ///
    /// # Errors
    /// If the channel is empty, every sender has been dropped, and no [future](Self::recv_async) has a
    /// value that it could give back. No value follows that.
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
    /// If the channel is empty: `Disconnected` as for [`recv`](Self::recv), and else `Empty`.
    ///
    /// ```
    /// use veriqueue::channel::{TryRecvError, unbounded};
    ///
    /// let (sender, receiver) = unbounded::<u8>();
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    /// drop(sender);
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match &self.0 {
            Source::Channel(channel) => channel.try_recv(),
            Source::Timer(timer) => timer.try_take().ok_or(TryRecvError::Empty),
            Source::Never => Err(TryRecvError::Empty),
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

    /// Waits for a value as [`recv`](Self::recv) does, and then takes those that follow it without
    /// waiting, up to `max` in all. It adds them to `buffer`, and says how many they are. That is 0 only if
    /// `max` is. Other receivers may take values in between.
    ///
    /// # Errors
    /// As for `recv`, if there is no first value.
    ///
    /// ```
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// (1..=3).for_each(|n| sender.send(n).unwrap());
    /// let mut buffer = Vec::new();
    /// assert_eq!(receiver.recv_many(&mut buffer, 2), Ok(2));
    /// assert_eq!(receiver.recv_many(&mut buffer, 2), Ok(1));
    /// assert_eq!(buffer, [1, 2, 3]);
    /// ```
    pub fn recv_many(&self, buffer: &mut Vec<T>, max: usize) -> Result<usize, RecvError> {
        let before = buffer.len();
        if max > 0 {
            buffer.push(self.recv()?);
            buffer.extend(self.try_iter().take(max - 1));
        }
        Ok(buffer.len() - before)
    }

    #[inline(always)]
    pub(super) fn channel(&self) -> Option<&Channel<T, P>> {
        match &self.0 {
            Source::Channel(channel) => Some(channel),
            Source::Timer(_) | Source::Never => None,
        }
    }

    /// When a timer's next message is due.
    pub(super) fn due(&self) -> Option<Instant> {
        match &self.0 {
            Source::Timer(timer) => timer.due(),
            Source::Channel(_) | Source::Never => None,
        }
    }

    /// The clock is read only if there is no value yet.
    #[inline(always)]
    fn recv_until(&self, deadline: impl FnOnce() -> Option<Instant>) -> Result<T, TryRecvError> {
        let Some(channel) = self.channel() else {
            return self.wait_for_the_clock(deadline());
        };
        match channel.capacity {
            Capacity::Bounded(1..) => match channel.try_take() {
                Some(value) => Ok(value),
                None => Self::wait_for_a_value(channel, deadline()),
            },
            Capacity::Unbounded | Capacity::RENDEZVOUS => channel.recv_until(deadline),
        }
    }

    #[inline(never)]
    fn wait_for_a_value(
        channel: &Channel<T, P>,
        deadline: Option<Instant>,
    ) -> Result<T, TryRecvError> {
        let mut patience = Patience::<P>::new(Pace::BEFORE_THE_LINE, deadline);
        let known = Known::<P>::so_far();
        while patience.lasts() {
            match channel.try_recv() {
                Err(TryRecvError::Empty) => known.and_only(&[patience.word()]),
                result => return result,
            }
        }
        channel.recv_until(|| deadline)
    }

    #[cold]
    fn wait_for_the_clock(&self, deadline: Option<Instant>) -> Result<T, TryRecvError> {
        loop {
            let is_late = is_past(deadline);
            match self.try_recv() {
                Err(_) if !is_late => sleep_until(earlier(deadline, self.due())),
                result => return result,
            }
        }
    }

    /// Receives for a future or a stream, which keeps its place in `kept` between polls.
    #[inline]
    pub(super) fn poll_recv(
        &self,
        kept: &mut Option<Place<T, P>>,
        context: &Context<'_>,
    ) -> Poll<Result<T, RecvError>> {
        if let Some(channel) = self.channel() {
            return channel.poll_recv(kept, context.waker());
        }
        let polled = self
            .try_recv()
            .map_or(Poll::Pending, |due| Poll::Ready(Ok(due)));
        // A timer has no thread to wake the task.
        if polled.is_pending() && self.due().is_some() {
            context.waker().wake_by_ref();
        }
        polled
    }

    /// Gives up the place of a future or a stream, and hands on any value that it was given.
    #[inline]
    pub(super) fn abandon(&self, kept: &mut Option<Place<T, P>>) {
        if let Some((place, channel)) = kept.take().zip(self.channel()) {
            channel.abandon(place);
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
        Self(match &self.0 {
            Source::Channel(channel) => {
                channel.add_receiver();
                Source::Channel(channel.clone())
            }
            Source::Timer(timer) => Source::Timer(Arc::clone(timer)),
            Source::Never => Source::Never,
        })
    }
}

impl<T, P: Platform> Drop for Receiver<T, P> {
    fn drop(&mut self) {
        if let Some(channel) = self.channel() {
            channel.remove_receiver();
        }
    }
}
