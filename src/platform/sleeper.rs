//! What a waiter leaves behind, so that it can be woken.

use std::task::Waker;
use std::time::Instant;

use super::running::{self, Callback};
use super::{Live, Parker, Platform, Wake};
use crate::unwind::contain_panic;

/// What wakes a waiter.
pub(crate) enum Sleeper<P: Platform> {
    Thread(P::Parker),
    Task(Waker),
}

/// Whom a call has woken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Woken {
    Nobody,
    Thread,
    Task,
}

impl Live for Woken {
    #[inline(always)]
    fn word(&self) -> usize {
        *self as usize
    }
}

impl<P: Platform> Sleeper<P> {
    /// The calling thread.
    pub(crate) fn thread() -> Self {
        Self::Thread(Parker::current())
    }

    /// Parks the thread that made this, until it is woken and `is_done`, or the deadline has passed.
    pub(crate) fn sleep(&self, deadline: Option<Instant>, is_done: impl Fn() -> bool) -> Wake {
        let Self::Thread(parker) = self else {
            unreachable!("only its waiter replaces a sleeper");
        };
        loop {
            match deadline {
                None => parker.park(),
                Some(deadline) if parker.park_until(deadline) == Wake::Early => {}
                Some(_) => return Wake::TimedOut,
            }
            if is_done() {
                return Wake::Early;
            }
        }
    }

    /// Wakes it. A waker runs as `callback`, and its panic goes no further.
    #[inline(always)]
    pub(crate) fn wake(&self, callback: Callback) -> Woken {
        match self {
            Self::Thread(parker) => {
                parker.unpark();
                Woken::Thread
            }
            Self::Task(waker) => {
                contain_panic(|| running::within::<P, _>(callback, || waker.wake_by_ref()));
                Woken::Task
            }
        }
    }

    pub(crate) fn wakes(&self, waker: &Waker) -> bool {
        matches!(self, Self::Task(own) if own.will_wake(waker))
    }
}
