//! Lock-free queues whose shipped code is the code that was model checked.
//!
//! ```
//! use veriqueue::SnapQueue;
//!
//! let queue = SnapQueue::from_iter(["a", "b"]);
//! let before = queue.snapshot();
//! assert_eq!(queue.pop(), Some("a"));
//! assert!(before.iter().eq(&["a", "b"]));
//! ```
//!
//! Every queue is unbounded, takes `&self`, can be a `static`, and allows any number of producers and consumers.
//!
//! | to | use |
//! |---|---|
//! | push and pop | [`UnrolledQueue`] |
//! | push and pop, in one ring that is used lap after lap | [`RingQueue`] |
//! | peek, take snapshots, concatenate, or change the whole queue at one instant | [`SnapQueue`] |
//! | apply many pushes and pops at one instant | [`BatchQueue`] |
//! | wait for elements, first come first served | [`DualQueue`] |
//! | replace `std::sync::mpsc`, with back-pressure, many receivers, `select!` and `async` | [`channel`] |
//!
//! # What they promise
//!
//! - **Linearizable and lock-free.** A thread that is suspended inside a call stops no other. The
//!   exceptions are the allocator, which has locks; the preemption window of
//!   [`Spdq`](dual::Spdq) and [`Mpdq`](dual::Mpdq); and a [`channel`]'s receive future that has been given
//!   a value, which keeps the other receivers from learning of `Disconnected` until it is done with it.
//! - **Any element type:** zero-sized, over-aligned, huge or, but for `SnapQueue`, borrowed. Each
//!   element is dropped once, even when a `Drop`, `Clone` or iterator panics.
//! - **Memory follows the contents,** with no call to [`reclaim`], and goes with its queue. An idle
//!   thread keeps a few segments, and no element.
//! - **A queue minds its own business.** Threads that sleep, have ended or are suspended in another
//!   queue neither slow it nor hold its memory. The exception is among [`BatchQueue`]s and
//!   [`SnapQueue`]s that are joined, which share an epoch.
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `serde` | `Serialize` and `Deserialize` for [`Snapshot`] and [`SnapQueue`], as a sequence |
//! | `stream` | a `Stream` of a channel's messages |
//! | `sink` | a `Sink` for them |
//! | `loom`, `shuttle` | a [`platform`] on which the queues run inside your own model-checking tests |

pub mod batch;
pub mod channel;
pub mod conc;
pub mod dual;
pub mod platform;
pub mod ring;
pub mod snap;
pub mod unrolled;

mod collection;
mod laps;
mod segment_len;
mod segmented;
mod unwind;

pub use batch::BatchQueue;
pub use dual::DualQueue;
pub use platform::reclaim;
pub use ring::RingQueue;
pub use snap::{SnapQueue, Snapshot};
pub use unrolled::UnrolledQueue;

/// The README's code is compiled and run with the other examples.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/histories.md")]
struct FirstVerdict;
