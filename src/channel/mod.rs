//! A channel that is fair, safe to cancel and free of locks: unbounded, bounded or a rendezvous.
//!
//! It has the methods, error types and disconnection rules of [`std::sync::mpsc`], which it replaces by a
//! change of import. Both ends can be cloned and shared, and used from threads and from async code.
//! [`select!`] waits on several channels, and on the timers [`after`], [`at`] and [`tick`].
//!
//! ```
//! use veriqueue::channel as mpsc;
//!
//! let (sender, receiver) = mpsc::sync_channel(1);
//! std::thread::spawn(move || (1..=3).try_for_each(|n| sender.send(n)));
//! assert_eq!(receiver.iter().sum::<i32>(), 6);
//! ```
//!
//! # What it promises
//!
//! - **Back-pressure is exact.** A bounded channel holds at most its capacity. A value that comes back
//!   from a dropped [`RecvFuture`] is the one exception. It takes room like any other, and if it races with
//!   a receive it may take the room that this has made for a waiting sender.
//! - **Waiters go in the order they asked,** senders and receivers alike. A thread asks once it has spun
//!   briefly, and a future when it is first polled.
//! - **Nothing is lost or doubled.** A send that times out or is dropped was delivered or was not. No send
//!   drops a message, and no message follows `Disconnected`.
//! - **A thread that is suspended inside a call stops no other,** so `try_send` and `try_recv` never wait.
//!   There is one exception beside the allocator: a receive future that has been given a value may still
//!   give it back. Until it has been polled or dropped to the end, the others are told `Empty` and not
//!   `Disconnected`, and those that wait go on waiting.
//!
//! `docs/switching.md` is for those who come from std, crossbeam-channel, flume or tokio.

mod error;
mod iter;
mod queries;
mod receiver;
mod recv_future;
#[allow(missing_docs, reason = "only the macros use what lacks them")]
mod select;
mod send_future;
mod sender;
#[cfg(feature = "sink")]
mod sink;
mod state;
#[cfg(feature = "stream")]
mod stream;
mod timer;

pub use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};

#[doc(inline)]
pub use crate::{__select as select, __select_biased as select_biased};
pub use error::SendTimeoutError;
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use recv_future::RecvFuture;
pub use select::Selector;
pub use send_future::SendFuture;
pub use sender::{Sender, SyncSender};
#[cfg(feature = "sink")]
pub use sink::SendSink;
#[cfg(feature = "stream")]
pub use stream::RecvStream;
pub use timer::{after, at, never, tick};

/// What the macros expand to. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use super::select::{Order, RecvArm, Selection, SendArm, Wait};
}

use crate::platform::{Native, Platform};
use crate::segment_len::{Growth, SegmentLen};
use receiver::Source;
use state::{Capacity, Channel};

/// Makes a channel with room for any number of values.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// sender.send(7).unwrap();
/// assert_eq!(receiver.recv(), Ok(7));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    open::<T, Native>(Capacity::Unbounded, Growth::default_for::<T>())
}

/// [`unbounded`], under the name that [`std::sync::mpsc`] gives it.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::channel::<u8>();
/// drop(sender);
/// assert!(receiver.recv().is_err());
/// ```
#[must_use]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    unbounded()
}

/// Makes a channel with room for `capacity` values. With 0 it is a *rendezvous*, where each send waits for
/// a receive. Its memory follows its contents, so a huge capacity costs nothing.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::bounded(1);
/// sender.send(1).unwrap();
/// assert!(sender.try_send(2).is_err());
/// assert_eq!(receiver.recv(), Ok(1));
/// ```
#[must_use]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    open(Capacity::Bounded(capacity), Growth::default_for::<T>())
}

/// [`bounded`], under the name that [`std::sync::mpsc`] gives it.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::sync_channel(0);
/// std::thread::spawn(move || sender.send(7));
/// assert_eq!(receiver.recv(), Ok(7));
/// ```
#[must_use]
pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    bounded(bound)
}

/// Like [`unbounded`], on any [`Platform`], with rings of `segment_len` values, rounded up to a
/// power of two, or 32,768 if it is more.
///
/// # Panics
/// If `segment_len` is 0.
///
/// ```
/// use veriqueue::{channel, platform::Native};
///
/// let (sender, receiver) = channel::with_platform(Native, 2);
/// sender.send('a').unwrap();
/// assert_eq!(receiver.len(), 1);
/// ```
#[must_use]
#[track_caller]
pub fn with_platform<T, P: Platform>(
    platform: P,
    segment_len: usize,
) -> (Sender<T, P>, Receiver<T, P>) {
    let _ = platform;
    let growth = Growth::fixed(SegmentLen::new(segment_len));
    open(Capacity::Unbounded, growth)
}

/// Like [`bounded`], on any [`Platform`] and with rings as for [`with_platform`].
///
/// # Panics
/// If `segment_len` is 0.
///
/// ```
/// use veriqueue::{channel, platform::Native};
///
/// let (sender, _receiver) = channel::bounded_with_platform::<u8, _>(Native, 3, 2);
/// assert_eq!(sender.capacity(), Some(3));
/// ```
#[must_use]
#[track_caller]
pub fn bounded_with_platform<T, P: Platform>(
    platform: P,
    capacity: usize,
    segment_len: usize,
) -> (Sender<T, P>, Receiver<T, P>) {
    let _ = platform;
    let growth = Growth::fixed(SegmentLen::new(segment_len));
    open(Capacity::Bounded(capacity), growth)
}

#[cfg(any(feature = "loom", feature = "shuttle"))]
impl<T, P: Platform> crate::platform::probe::Tiny for (Sender<T, P>, Receiver<T, P>) {
    fn tiny() -> Self {
        open(Capacity::Unbounded, Growth::tiny())
    }
}

fn open<T, P: Platform>(capacity: Capacity, growth: Growth) -> (Sender<T, P>, Receiver<T, P>) {
    let channel = Channel::new(capacity, growth);
    (Sender(channel.clone()), Receiver(Source::Channel(channel)))
}
