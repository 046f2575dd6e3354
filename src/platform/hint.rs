//! A shared word that no algorithm's correctness rests on.

use std::sync::atomic::Ordering::Relaxed;

use super::atomic::Atomic;
use super::native::Native;
use super::primitives::Platform;
use super::word::{RawAtomic, Word};

/// An atomic whose accesses are all relaxed, since it publishes nothing. A model checker sees them,
/// but never switches threads at one.
pub(crate) struct Hint<V: Word, P: Platform>(Atomic<V, P>);

impl<V: Word> Hint<V, Native> {
    pub(crate) const fn const_new(atomic: V::Std) -> Self {
        Self(Atomic(atomic))
    }
}

impl<V: Word, P: Platform> Hint<V, P> {
    #[inline(always)]
    pub(crate) fn new(value: V) -> Self {
        Self(Atomic(RawAtomic::hint(value)))
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn get(&self) -> V {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn set(&self, value: V) {
        self.0.store(value, Relaxed);
    }
}

impl<P: Platform> Hint<u64, P> {
    /// Adds one, and gives the sum. No two calls get the same.
    pub(super) fn draw(&self) -> u64 {
        self.0.fetch_add(1, Relaxed) + 1
    }

    /// Puts `value` in the place of 0, and gives whichever value came first. Relaxed: it changes once, and
    /// whoever publishes an object that depends on it has read it.
    pub(super) fn set_once(&self, value: u64) -> u64 {
        let first = self.0.compare_exchange(0, value, Relaxed, Relaxed).err();
        first.unwrap_or(value)
    }
}
