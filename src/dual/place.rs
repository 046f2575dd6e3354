//! A consumer's place in line, which blocking calls, requests and the channel's futures all hold.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Poll, Waker};
use std::time::Instant;

use super::ring::Waiter;
use crate::platform::Platform;

/// A consumer's place in line. It must end with its list's `leave` or `abandon`.
pub(crate) enum Place<T, P: Platform> {
    /// A value was there when it came.
    Served(T),
    Waiting(Waiter<T, P>),
}

/// How a consumer was when it was given its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Supplied {
    Awake,
    Asleep,
}

// The value is only ever moved.
impl<T, P: Platform> Unpin for Place<T, P> {}
// No call runs foreign code halfway through a change.
impl<T, P: Platform> UnwindSafe for Place<T, P> {}
impl<T, P: Platform> RefUnwindSafe for Place<T, P> {}
// SAFETY: a shared reference gives no access to the value.
unsafe impl<T: Send, P: Platform> Sync for Place<T, P> {}

impl<T, P: Platform> Place<T, P> {
    pub(crate) fn is_served(&self) -> bool {
        match self {
            Self::Served(_) => true,
            Self::Waiting(waiter) => waiter.is_served(),
        }
    }

    /// Blocks until it is served, or the deadline has passed.
    #[inline(always)]
    pub(crate) fn wait(&mut self, deadline: Option<Instant>) {
        if let Self::Waiting(waiter) = self {
            waiter.wait(deadline);
        }
    }

    /// Whether it is served. If not, `waker` will be woken when it is.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        match self {
            Self::Served(_) => Poll::Ready(()),
            Self::Waiting(waiter) => waiter.poll(waker),
        }
    }
}
