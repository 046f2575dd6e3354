//! What the two ends have in common.

use std::sync::atomic::Ordering::SeqCst;

use crate::dual::List;
use crate::dual::variant::{LockFreeMpdq, Sealed};
use crate::platform::{Atomic, Owned, Platform, Ref};
use crate::segment_len::Growth;
use crate::unwind::drop_despite_panics;

/// The queue, and how many there are of each end.
///
/// The counts are accessed with `SeqCst`. A call changes the queue and then reads the other end's
/// count; the last of that end changes its count and then reads the queue. One sees the other. So
/// `has_senders` pairs with a sender's drop, and `has_receivers` with a receiver's.
pub(super) struct Channel<T, P: Platform> {
    pub(super) queue: List<T, P>,
    pub(super) senders: Atomic<usize, P>,
    pub(super) receivers: Atomic<usize, P>,
}

impl<T, P: Platform> Channel<T, P> {
    /// An empty channel that counts one sender and one receiver.
    pub(super) fn new(growth: Growth) -> Ref<Self, P> {
        Ref::from(Owned::new(Self {
            queue: List::new(LockFreeMpdq::DESIGN, growth),
            senders: Atomic::new(1),
            receivers: Atomic::new(1),
        }))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn has_senders(&self) -> bool {
        self.senders.load(SeqCst) != 0
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn has_receivers(&self) -> bool {
        self.receivers.load(SeqCst) != 0
    }

    /// Drops the queued values, which nobody will receive.
    #[cold]
    pub(super) fn discard(&self) {
        drop_despite_panics(|| while self.queue.try_pop().is_some() {});
    }
}

/// Gives an end of the channel what both have. The examples call it `$variable`.
macro_rules! either_end {
    ($end:ident, $variable:ident) => {
        impl<T, P: $crate::platform::Platform> $end<T, P> {
            /// The number of values that no receiver has been given: exact when no call is in
            /// flight, and otherwise an estimate. It is lock-free, and costs what
            /// [`Queue::len`](crate::dual::Queue::len) does.
            ///
            /// ```
            /// let (sender, receiver) = veriqueue::channel::unbounded();
            /// sender.send(7).unwrap();
            #[doc = concat!("assert_eq!(", stringify!($variable), ".len(), 1);")]
            /// ```
            #[must_use]
            pub fn len(&self) -> usize {
                self.0.queue.len()
            }

            /// Whether [`len`](Self::len) is 0. It stops at the first ring that has a value.
            ///
            /// ```
            /// let (sender, receiver) = veriqueue::channel::unbounded::<u8>();
            #[doc = concat!("assert!(", stringify!($variable), ".is_empty());")]
            /// ```
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.0.queue.is_empty()
            }
        }

        // The counts change in single steps, and the queue is unwind safe.
        impl<T, P: $crate::platform::Platform> std::panic::UnwindSafe for $end<T, P> {}
        impl<T, P: $crate::platform::Platform> std::panic::RefUnwindSafe for $end<T, P> {}

        impl<T, P: $crate::platform::Platform> std::fmt::Debug for $end<T, P> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($end)).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use either_end;
