//! What a queue runs on: the real machine, or a model checker.
//!
//! Every queue is generic over a [`Platform`], which supplies its atomics, cells, memory
//! reclamation and parking. The algorithm is the same code on all of them.
//!
//! | platform | feature | runs on |
//! |---|---|---|
//! | [`Native`], the default | | the processor |
//! | `Loom` | `loom` | loom, inside `loom::model` |
//! | `Shuttle` | `shuttle` | shuttle, inside `shuttle::check_*` |
//!
//! Features only add: with `loom` on, `UnrolledQueue<T>` is still the native queue.
//!
//! ```
//! use veriqueue::{RingQueue, platform::Platform};
//!
//! fn round_trip(platform: impl Platform) -> Option<u8> {
//!     let queue = RingQueue::with_platform(platform, 2);
//!     queue.push(7);
//!     queue.pop()
//! }
//! assert_eq!(round_trip(veriqueue::platform::Native), Some(7));
//! ```

mod atomic;
mod backoff;
mod cell;
#[cfg(any(feature = "loom", feature = "shuttle"))]
mod checked;
mod hazard;
mod link;
mod memory;
mod native;
mod primitives;
mod word;

#[cfg(feature = "loom")]
pub use checked::loom::Loom;
#[cfg(feature = "shuttle")]
pub use checked::shuttle::Shuttle;
pub use native::{Native, reclaim};
pub use primitives::Platform;

pub(crate) use atomic::Atomic;
pub(crate) use backoff::Backoff;
pub(crate) use cell::Cell;
pub(crate) use hazard::{Hazard, Hold};
pub(crate) use link::{Guard, Link, Shared};
pub(crate) use memory::{Array, Owned};
pub(crate) use primitives::{End, Garbage, Parker, Wake};

/// What `veriqueue-explore` needs to watch an execution and to test the platforms themselves.
/// Not part of the stable interface.
#[cfg(any(feature = "loom", feature = "shuttle"))]
#[doc(hidden)]
pub mod probe {
    pub use super::atomic::Atomic;
    pub use super::cell::Cell;
    pub use super::checked::Tool;
    pub use super::checked::observer::{Access, Observation, Step, observe, take, weaken};
    pub use super::hazard::Hold;
    pub use super::link::{Guard, Link, Shared};
    pub use super::memory::Owned;
    pub use super::primitives::{End, Parker};
}
