//! The sending end.

use std::sync::mpsc::{SendError, TrySendError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::error::SendTimeoutError;
use super::state::{Channel, Refusal, Sending};
use crate::platform::{Known, Live, Native, Pace, Patience, Platform, Ref, is_past};

/// The sending end of a channel. Those that wait for room are served in the order they asked. When the
/// last one is dropped, the channel is disconnected once its messages have been received. Each way to send
/// is O(1) amortised, blocks only for want of room, and runs the destructor of no message.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// for n in 1..=3 {
///     let sender = sender.clone();
///     std::thread::spawn(move || sender.send(n));
/// }
/// drop(sender);
/// assert_eq!(receiver.iter().sum::<i32>(), 6);
/// ```
///
/// It is `Send` and `Sync` when `T` is `Send`, and not otherwise:
///
/// ```compile_fail,E0277
/// let (sender, _) = veriqueue::channel::unbounded::<std::rc::Rc<u8>>();
/// std::thread::spawn(move || drop(sender));
/// ```
///
/// ```compile_fail,E0277
/// let (sender, _) = veriqueue::channel::unbounded();
/// std::thread::scope(|scope| {
///     scope.spawn(|| sender.send(std::rc::Rc::new(1)).is_ok());
/// });
/// ```
pub struct Sender<T, P: Platform = Native>(pub(super) Ref<Channel<T, P>, P>);

/// [`Sender`], under the name that [`std::sync::mpsc`] gives that of a bounded channel.
///
/// ```
/// use veriqueue::channel::{SyncSender, sync_channel};
///
/// let (sender, _receiver): (SyncSender<u8>, _) = sync_channel(1);
/// assert!(sender.try_send(1).is_ok() && sender.try_send(2).is_err());
/// ```
pub type SyncSender<T, P = Native> = Sender<T, P>;

impl<T, P: Platform> Sender<T, P> {
    /// Hands `value` to the receiver that has waited longest, or else queues it. If the channel is full,
    /// the thread spins briefly, and then waits its turn.
    ///
    /// # Errors
    /// Gives the value back if every receiver has been dropped. `Ok` does not mean that it will be
    /// received: the last receiver may go first.
    ///
    /// ```
    /// use veriqueue::channel::{SendError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// assert_eq!(sender.send(1), Ok(()));
    /// drop(receiver);
    /// assert_eq!(sender.send(2), Err(SendError(2)));
    /// ```
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.send_until(value, || None)
            .map_err(|error| SendError(error.into_inner()))
    }

    /// Sends `value` if that takes no waiting. Lock-free; it never goes ahead of a sender that waits.
    ///
    /// # Errors
    /// Gives the value back: `Disconnected` as for [`send`](Self::send), and else `Full` if the channel has
    /// no room. A rendezvous has room only while a receiver waits.
    ///
    /// ```
    /// use veriqueue::channel::{TrySendError, bounded};
    ///
    /// let (sender, _receiver) = bounded(1);
    /// assert_eq!(sender.try_send(1), Ok(()));
    /// assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
    /// ```
    #[inline]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        let mut parcel = Some(value);
        self.0.try_send(&mut parcel).map_err(|refusal| {
            let value = parcel.expect(REFUSED);
            match refusal {
                Refusal::Full => TrySendError::Full(value),
                Refusal::Disconnected => TrySendError::Disconnected(value),
            }
        })
    }

    /// Like [`send`](Self::send), but gives up after `timeout`. `Duration::MAX` waits for ever.
    ///
    /// # Errors
    /// Gives the value back, which then was not delivered: `Disconnected` as for `send`, and else `Timeout`.
    ///
    /// ```
    /// use std::time::Duration;
    /// use veriqueue::channel::{SendTimeoutError, bounded};
    ///
    /// let (sender, _receiver) = bounded(0);
    /// let result = sender.send_timeout(7, Duration::from_millis(1));
    /// assert_eq!(result, Err(SendTimeoutError::Timeout(7)));
    /// ```
    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_until(value, || Instant::now().checked_add(timeout))
    }

    /// Like [`send`](Self::send), but gives up at `deadline`. If there is room, the value is sent even if
    /// that has passed.
    ///
    /// # Errors
    /// As for [`send_timeout`](Self::send_timeout).
    ///
    /// ```
    /// let (sender, _receiver) = veriqueue::channel::bounded(1);
    /// assert_eq!(sender.send_deadline(7, std::time::Instant::now()), Ok(()));
    /// ```
    pub fn send_deadline(&self, value: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_until(value, || Some(deadline))
    }

    /// The clock is read only if there is no room yet.
    #[inline(always)]
    fn send_until(
        &self,
        value: T,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut parcel = Some(value);
        let result = match self.0.try_send(&mut parcel) {
            Err(Refusal::Full) => self.wait_for_room(&mut parcel, deadline()),
            result => result,
        };
        result.map_err(|refusal| {
            let value = parcel.expect(REFUSED);
            match refusal {
                Refusal::Full => SendTimeoutError::Timeout(value),
                Refusal::Disconnected => SendTimeoutError::Disconnected(value),
            }
        })
    }

    #[inline(never)]
    fn wait_for_room(
        &self,
        parcel: &mut Option<T>,
        deadline: Option<Instant>,
    ) -> Result<(), Refusal> {
        let mut patience = Patience::<P>::new(Pace::BEFORE_THE_LINE, deadline);
        let known = Known::<P>::so_far();
        while patience.lasts() {
            match self.0.try_send(parcel) {
                Err(Refusal::Full) => known.and_only(&[patience.word()]),
                result => return result,
            }
        }
        if is_past(deadline) {
            return self.0.try_send(parcel);
        }
        let mut sending = Sending::new(parcel.take());
        let result = sending.wait(&self.0, deadline);
        *parcel = sending.cancel(&self.0);
        result
    }

    /// Sends for a future or a sink.
    #[inline]
    pub(super) fn poll_send(
        &self,
        sending: &mut Sending<T, P>,
        context: &Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        let polled = sending.poll(&self.0, context.waker());
        polled.map_err(|_| SendError(self.refused(sending)))
    }

    pub(super) fn refused(&self, sending: &mut Sending<T, P>) -> T {
        sending.cancel(&self.0).expect(REFUSED)
    }
}

const REFUSED: &str = "a send that is refused keeps its message";

impl<T, P: Platform> Clone for Sender<T, P> {
    fn clone(&self) -> Self {
        self.0.add_sender();
        Self(self.0.clone())
    }
}

impl<T, P: Platform> Drop for Sender<T, P> {
    fn drop(&mut self) {
        self.0.remove_sender();
    }
}
