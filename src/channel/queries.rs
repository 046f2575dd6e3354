//! What both ends can be asked.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::Arc;

use super::receiver::{Receiver, Source};
use super::sender::Sender;
use crate::platform::{Platform, is_past};

/// Queries.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::bounded(1);
/// sender.send(7).unwrap();
/// assert_eq!((sender.len(), sender.capacity()), (1, Some(1)));
/// assert!(sender.is_full() && !sender.is_empty() && sender.same_channel(&sender.clone()));
/// drop(receiver);
/// assert_eq!((sender.sender_count(), sender.receiver_count()), (1, 0));
/// assert!(sender.is_disconnected());
/// ```
impl<T, P: Platform> Sender<T, P> {
    /// The number of messages that have been sent, and that no receiver has been given: exact when no
    /// call is in flight, and otherwise an estimate. It is lock-free, and costs what
    /// [`Queue::len`](crate::dual::Queue::len) does.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether [`len`](Self::len) is 0. It stops at the first ring that has a message.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether [`len`](Self::len) has reached the capacity. A rendezvous is always full.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.0.is_full()
    }

    /// The most messages that the channel holds, unless it is unbounded.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity.bound()
    }

    /// Whether every receiver has been dropped.
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.receiver_count() == 0
    }

    /// How many senders there are, sinks included.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.0.sender_count()
    }

    /// How many receivers there are, streams included.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.0.receiver_count()
    }

    /// Whether the two send on one channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        ptr::eq(&*self.0, &*other.0)
    }
}

/// Queries. A timer has room for one message and [`never`](super::never) for none. Both have no sender,
/// and yet are not disconnected.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::bounded(1);
/// sender.send(7).unwrap();
/// assert_eq!((receiver.len(), receiver.capacity()), (1, Some(1)));
/// assert!(receiver.is_full() && !receiver.is_empty() && receiver.same_channel(&receiver.clone()));
/// drop(sender);
/// assert_eq!((receiver.sender_count(), receiver.receiver_count()), (0, 1));
/// assert!(receiver.is_disconnected());
/// ```
impl<T, P: Platform> Receiver<T, P> {
    /// As [`Sender::len`].
    #[must_use]
    pub fn len(&self) -> usize {
        match &self.0 {
            Source::Channel(channel) => channel.len(),
            _ => is_past(self.due()).into(),
        }
    }

    /// As [`Sender::is_empty`].
    #[must_use]
    pub fn is_empty(&self) -> bool {
        match &self.0 {
            Source::Channel(channel) => channel.is_empty(),
            _ => self.len() == 0,
        }
    }

    /// As [`Sender::is_full`].
    #[must_use]
    pub fn is_full(&self) -> bool {
        (self.capacity()).is_some_and(|capacity| self.len() >= capacity)
    }

    /// As [`Sender::capacity`].
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        match &self.0 {
            Source::Channel(channel) => channel.capacity.bound(),
            Source::Timer(_) => Some(1),
            Source::Never => Some(0),
        }
    }

    /// Whether every sender has been dropped. Messages may be left to receive.
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        (self.channel()).is_some_and(|channel| channel.sender_count() == 0)
    }

    /// As [`Sender::sender_count`].
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.channel().map_or(0, |channel| channel.sender_count())
    }

    /// As [`Sender::receiver_count`].
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        match &self.0 {
            Source::Channel(channel) => channel.receiver_count(),
            Source::Timer(timer) => Arc::strong_count(timer),
            Source::Never => 1,
        }
    }

    /// Whether the two receive from one channel. All that are [`never`](super::never) do.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Source::Channel(own), Source::Channel(other)) => ptr::eq(&**own, &**other),
            (Source::Timer(own), Source::Timer(other)) => Arc::ptr_eq(own, other),
            (Source::Never, Source::Never) => true,
            _ => false,
        }
    }
}

macro_rules! ends {
    ($($end:ident)*) => {$(
        // No call runs foreign code halfway through a change.
        impl<T, P: Platform> UnwindSafe for $end<T, P> {}
        impl<T, P: Platform> RefUnwindSafe for $end<T, P> {}

        impl<T, P: Platform> fmt::Debug for $end<T, P> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($end)).finish_non_exhaustive()
            }
        }
    )*};
}

ends!(Sender Receiver);
