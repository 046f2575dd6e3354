//! Queues with a blocking pop behind one trait.

use veriqueue::dual::variant::Variant;
use veriqueue::{channel, dual};

use crate::contestants::{CrossbeamChannel, Flume, Kanal, Queue};
use crate::workloads::poll;

/// The most threads that use one queue.
pub const THREADS: usize = 8;

/// No two calls at once have the same `thread`, which is below [`THREADS`].
pub trait Blocking: Sync {
    fn new() -> Self;
    fn push(&self, thread: usize, value: u64);
    /// Waits for a value.
    fn pop(&self, thread: usize) -> u64;
}

impl<V: Variant> Blocking for dual::Queue<u64, V> {
    fn new() -> Self {
        Self::new()
    }

    #[inline]
    fn push(&self, _: usize, value: u64) {
        self.push(value);
    }

    #[inline]
    fn pop(&self, _: usize) -> u64 {
        self.pop()
    }
}

pub type Channel = (channel::Sender<u64>, channel::Receiver<u64>);

macro_rules! channels {
    ($($ends:ty: $new:path,)*) => {$(
        impl Blocking for $ends {
            fn new() -> Self {
                $new()
            }

            #[inline]
            fn push(&self, _: usize, value: u64) {
                self.0.send(value).unwrap();
            }

            #[inline]
            fn pop(&self, _: usize) -> u64 {
                self.1.recv().unwrap()
            }
        }
    )*};
}

channels! {
    Channel: channel::unbounded,
    CrossbeamChannel<u64>: crossbeam_channel::unbounded,
    Kanal<u64>: kanal::unbounded,
    Flume<u64>: flume::unbounded,
}

/// A queue that is not dual, whose consumers retry.
pub struct Polled<Q>(Q);

impl<Q: Queue<u64>> Blocking for Polled<Q> {
    fn new() -> Self {
        Self(Q::new())
    }

    #[inline]
    fn push(&self, _: usize, value: u64) {
        self.0.push(value);
    }

    #[inline]
    fn pop(&self, _: usize) -> u64 {
        poll(|| self.0.pop())
    }
}
