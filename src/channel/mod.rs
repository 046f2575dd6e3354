//! An unbounded channel whose receivers are served in the order they asked.
//!
//! It has the methods, error types and disconnection rules of [`std::sync::mpsc::channel`], which it
//! replaces by a change of import; there is no `sync_channel`. Receivers can also be cloned and
//! shared, and can receive in async code. It is built on [`DualQueue`](crate::dual::DualQueue): no
//! call takes a lock, and a value given to a future that is then dropped is not lost.
//!
//! ```
//! use veriqueue::channel as mpsc;
//!
//! let (sender, receiver) = mpsc::channel();
//! std::thread::spawn(move || (1..=3).try_for_each(|n| sender.send(n)));
//! assert_eq!(receiver.iter().sum::<i32>(), 6);
//! ```

mod future;
mod iter;
mod receiver;
mod sender;
mod shared;
#[cfg(feature = "stream")]
mod stream;

pub use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError};

pub use future::RecvFuture;
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use sender::Sender;
#[cfg(feature = "stream")]
pub use stream::RecvStream;

use crate::platform::{Native, Platform};
use crate::segment_len::{Growth, SegmentLen};
use shared::Channel;

/// Makes a channel with room for any number of values.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// sender.send(7).unwrap();
/// assert_eq!(receiver.recv(), Ok(7));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    open::<T, Native>(Growth::default_for::<T>())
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
    open(Growth::fixed(SegmentLen::new(segment_len)))
}

fn open<T, P: Platform>(growth: Growth) -> (Sender<T, P>, Receiver<T, P>) {
    let channel = Channel::new(growth);
    (Sender(channel.clone()), Receiver(channel))
}
