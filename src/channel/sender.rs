//! The sending end.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::SendError;

use super::shared::{Channel, either_end};
use crate::platform::{Native, Platform, Ref};

/// The sending end of a channel. When the last one is dropped, waiting receivers are woken, and the
/// channel is disconnected once its values have been received. A send is lock-free, and O(1)
/// amortised.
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

either_end!(Sender, sender);

impl<T, P: Platform> Sender<T, P> {
    /// Hands `value` to the receiver that has waited longest, or else queues it. Lock-free.
    ///
    /// # Errors
    /// Gives the value back if every receiver has been dropped. `Ok` does not mean that it will be
    /// received: the last receiver may go first.
    ///
    /// # Panics
    /// A send that overlaps the last receiver's drop helps to drop the queued values, and passes on
    /// the first panic of their `Drop`.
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
        let channel = &*self.0;
        if !channel.has_receivers() {
            return Err(SendError(value));
        }
        channel.queue.push(value);
        if !channel.has_receivers() {
            P::mark("channel: a send overlaps the last receiver's drop");
            channel.discard();
        }
        Ok(())
    }
}

impl<T, P: Platform> Clone for Sender<T, P> {
    fn clone(&self) -> Self {
        self.0.senders.fetch_add(1, SeqCst);
        Self(self.0.clone())
    }
}

impl<T, P: Platform> Drop for Sender<T, P> {
    fn drop(&mut self) {
        if self.0.senders.fetch_sub(1, SeqCst) == 1 {
            self.0.queue.dismiss_waiters();
        }
    }
}
