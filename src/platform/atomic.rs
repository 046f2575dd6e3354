//! An atomic integer or pointer on any platform.

use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};
use std::{fmt, ptr};

use super::native::Native;
use super::primitives::Platform;
use super::word::{Arithmetic, Counter, RawAtomic, Word};

/// An atomic `V`. On [`Native`] it is the standard library's.
///
/// There is no weak compare-and-swap and no fence: the first fails in a way that loom does not
/// model, and the second synchronises more under loom than on a processor.
pub struct Atomic<V: Word, P: Platform>(pub(super) P::Atomic<V>);

impl<T> Atomic<*mut T, Native> {
    pub(crate) const fn null() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl Atomic<u64, Native> {
    pub(super) const fn zero() -> Self {
        Self(AtomicU64::new(0))
    }
}

#[allow(missing_docs)]
impl<V: Word, P: Platform> Atomic<V, P> {
    #[inline(always)]
    pub fn new(value: V) -> Self {
        Self(RawAtomic::new(value))
    }

    /// An atomic that serves reclamation and is no part of an algorithm. A model checker switches
    /// threads at its accesses only in a search of fine grain.
    #[inline(always)]
    pub fn bookkeeping(value: V) -> Self {
        Self(RawAtomic::bookkeeping(value))
    }

    #[inline(always)]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> V {
        self.0.load(order)
    }

    /// Reads the value when no other thread has access.
    #[inline(always)]
    #[track_caller]
    pub fn load_exclusive(&mut self) -> V {
        self.0.load_exclusive()
    }

    #[inline(always)]
    #[track_caller]
    pub fn store(&self, value: V, order: Ordering) {
        self.0.store(value, order);
    }

    #[inline(always)]
    #[track_caller]
    pub fn swap(&self, value: V, order: Ordering) -> V {
        self.0.swap(value, order)
    }

    #[inline(always)]
    #[track_caller]
    pub fn compare_exchange(
        &self,
        old: V,
        new: V,
        success: Ordering,
        failure: Ordering,
    ) -> Result<V, V> {
        self.0.compare_exchange(old, new, success, failure)
    }
}

#[allow(missing_docs)]
impl<V: Counter, P: Platform> Atomic<V, P> {
    #[inline(always)]
    #[track_caller]
    pub fn fetch_add(&self, operand: V, order: Ordering) -> V {
        P::fetch(&self.0, Arithmetic::Add, operand, order)
    }

    #[inline(always)]
    #[track_caller]
    pub fn fetch_sub(&self, operand: V, order: Ordering) -> V {
        P::fetch(&self.0, Arithmetic::Sub, operand, order)
    }

    #[inline(always)]
    #[track_caller]
    pub fn fetch_or(&self, operand: V, order: Ordering) -> V {
        P::fetch(&self.0, Arithmetic::Or, operand, order)
    }
}

impl<V: Word, P: Platform> fmt::Debug for Atomic<V, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Atomic").finish_non_exhaustive()
    }
}
