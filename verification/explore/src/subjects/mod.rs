//! Veriqueue's own queues as subjects: a [`Family`](crate::Family) for each.

mod batch;
mod channels;
mod dual;
mod executor;
mod fifo;
mod snap;

pub use batch::Batch;
pub use channels::Channels;
pub use dual::{Channel, LockFreeMpdq, LockFreeSpdq, Mpdq, Spdq};
pub use fifo::{Ring, Unrolled};
pub use snap::Snap;
