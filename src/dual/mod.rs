//! Dual queues: a consumer that finds no value takes a place in line, and is served in its turn.
//!
//! The four algorithms are from Joseph Izraelevitz and Michael L. Scott, *Fast Dual Ring Queues*
//! (SPAA 2014). They are one type, [`Queue`], which has the methods, under four names:
//!
//! | | with a preemption window | without |
//! |---|---|---|
//! | a ring holds values or requests | [`Spdq`] | [`LockFreeSpdq`] |
//! | a ring holds both | [`Mpdq`] | [`LockFreeMpdq`] |
//!
//! Use [`DualQueue`] unless you are comparing them.
//!
//! ```
//! let queue = veriqueue::DualQueue::new();
//! let (first, second) = (queue.request(), queue.request());
//! queue.push('a');
//! queue.push('b');
//! assert_eq!((second.wait(), first.wait()), ('b', 'a'));
//! ```
//!
//! # The preemption window
//!
//! In [`Spdq`] and [`Mpdq`] a producer picks its waiter by fetch-and-add, and then serves it. If it
//! is suspended in between, that waiter stays blocked while later ones are served. No value is lost
//! or reordered, and every other call goes on. In the lock-free two a producer serves the first
//! waiter that has no value, and first wakes any earlier one that has a value but still sleeps.

mod list;
mod place;
mod queue;
mod request;
mod ring;
pub mod variant;

pub use queue::Queue;
pub use request::Request;

pub(crate) use list::{Backlog, List, Spot};
pub(crate) use place::{Place, Supplied};

use crate::platform::Native;

/// The dual queue to use: [`LockFreeMpdq`]. Its methods are those of [`Queue`].
///
/// It has no [preemption window](self#the-preemption-window), so a thread suspended inside a call
/// stops no other thread, unless it is inside the allocator. Unlike the single-polarity queues it
/// keeps its ring when values give way to waiters or waiters to values, and closing the window
/// costs it no more atomic read-modify-writes than [`Mpdq`] uses.
///
/// ```
/// let queue = veriqueue::DualQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(7));
///     assert_eq!(queue.pop(), 7);
/// });
/// ```
pub type DualQueue<T, P = Native> = LockFreeMpdq<T, P>;

/// The single-polarity dual queue, with a [preemption window](self#the-preemption-window).
///
/// It changes rings each time that it *flips* from holding values to holding requests, or back.
///
/// ```
/// let queue = veriqueue::dual::Spdq::new();
/// queue.push(7);
/// assert_eq!(queue.pop(), 7);
/// ```
pub type Spdq<T, P = Native> = Queue<T, variant::Spdq, P>;

/// The multi-polarity dual queue, with a [preemption window](self#the-preemption-window).
///
/// ```
/// let queue = veriqueue::dual::Mpdq::new();
/// queue.push(7);
/// assert_eq!(queue.pop(), 7);
/// ```
pub type Mpdq<T, P = Native> = Queue<T, variant::Mpdq, P>;

/// [`Spdq`] without the preemption window. It too changes rings at each flip.
///
/// ```
/// let queue = veriqueue::dual::LockFreeSpdq::new();
/// queue.push(7);
/// assert_eq!(queue.pop(), 7);
/// ```
pub type LockFreeSpdq<T, P = Native> = Queue<T, variant::LockFreeSpdq, P>;

/// [`Mpdq`] without the preemption window.
///
/// ```
/// let queue = veriqueue::dual::LockFreeMpdq::new();
/// queue.push(7);
/// assert_eq!(queue.pop(), 7);
/// ```
pub type LockFreeMpdq<T, P = Native> = Queue<T, variant::LockFreeMpdq, P>;
