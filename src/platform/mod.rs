//! What a queue runs on: the real machine, or a model checker.
//!
//! Every queue is generic over a [`Platform`], which supplies its atomics, cells, memory,
//! epoch and parking. The algorithm and its reclaimer are the same code on all of them.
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

mod apart;
pub(crate) mod arc;
mod atomic;
mod cell;
#[cfg(any(feature = "loom", feature = "shuttle"))]
mod checked;
mod hint;
mod known;
mod link;
mod memory;
mod native;
mod once;
#[cfg(any(feature = "loom", feature = "shuttle"))]
mod paced;
mod patience;
mod primitives;
mod reclaim;
pub(crate) mod running;
mod sleeper;
mod slotted;
mod successor;
mod word;

#[cfg(feature = "loom")]
pub use checked::loom::Loom;
#[cfg(feature = "shuttle")]
pub use checked::shuttle::Shuttle;
pub use native::{Native, reclaim};
pub use primitives::Platform;

pub(crate) use apart::Apart;
pub(crate) use atomic::Atomic;
pub(crate) use cell::Cell;
pub(crate) use hint::Hint;
pub(crate) use known::{Known, Live};
pub(crate) use link::{Link, Shared};
pub(crate) use memory::{Array, Owned, Ref};
pub(crate) use once::Once;
pub(crate) use patience::{Pace, Patience, is_past};
pub(crate) use primitives::{Parker, Wake};
pub(crate) use reclaim::epoch::{self, Pin};
pub(crate) use reclaim::{
    Guard, Hold, Lifespan, QueueId, Reclaimer, Recycle, Role, Size, Stay, draw_number,
};
pub(crate) use sleeper::{Sleeper, Woken};
pub(crate) use slotted::SlottedCells;
pub(crate) use successor::Successor;

/// What `veriqueue-explore` needs to watch an execution and to test the platforms themselves, and
/// `veriqueue record` to interleave calls. Not part of the stable interface.
#[cfg(any(feature = "loom", feature = "shuttle"))]
#[doc(hidden)]
pub mod probe {
    pub use super::atomic::Atomic;
    pub use super::cell::Cell;
    pub use super::checked::Tool;
    pub use super::checked::observer::{Access, Observation, Step, observe, take, weaken};
    pub use super::checked::register::Register;
    pub use super::checked::settings::{Addresses, Grain, Settings, Spinning, configure};
    pub use super::checked::turn::Turn;
    pub use super::checked::{Tiny, end_thread, release_leases, trace};
    pub use super::known::Known;
    pub use super::link::{Link, Shared};
    pub use super::memory::Owned;
    pub use super::paced::{Paced, Pacer};
    pub use super::primitives::{Parker, Wake};
    pub use super::reclaim::epoch::{Pin, retire};
    pub use super::reclaim::{Guard, Hold, Reclaimer, Role};
}
