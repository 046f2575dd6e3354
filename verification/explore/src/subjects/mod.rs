//! Veriqueue's own queues as subjects: a [`Family`](crate::Family) for each.

mod batch;
mod dual;
mod fifo;
mod snap;

pub use batch::Batch;
pub use dual::{Channel, LockFreeMpdq, LockFreeSpdq, Mpdq, Spdq};
pub use fifo::{Ring, Unrolled};
pub use snap::Snap;
