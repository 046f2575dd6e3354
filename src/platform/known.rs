//! What a thread knows, for a search that caches states. Natively it compiles to nothing.

use std::marker::PhantomData;
use std::panic::Location;

use super::link::Shared;
use super::primitives::{Platform, Wake};

/// All that the calling thread had read when this was made.
///
/// A search cannot see a thread's variables, so it tells the thread's states apart by all that the
/// thread has read. Then a retry that begins afresh is a new state, and so is all that follows.
/// [`and_only`](Self::and_only) says that it is not.
#[derive(Clone, Copy, Debug)]
pub struct Known<P>(u64, PhantomData<P>);

impl<P: Platform> Known<P> {
    /// What the thread knows now.
    #[inline(always)]
    #[must_use]
    pub fn so_far() -> Self {
        Self(P::past(), PhantomData)
    }

    /// Says that of all that the thread has read since, only the numbers and addresses in `live`
    /// bear on what it does from here on. Its leases are counted in without being named.
    ///
    /// To leave a live variable out makes a search lose states. It cannot harm the queue.
    #[inline(always)]
    #[track_caller]
    pub fn and_only(self, live: &[usize]) {
        P::forget(self.0, Location::caller(), live);
    }

    /// Runs `step`, from which the thread learns nothing but the result.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn result_of<R: Live>(step: impl FnOnce() -> R) -> R {
        let known = Self::so_far();
        let result = step();
        known.and_only(&[result.word()]);
        result
    }
}

/// A value that one number or address tells from all others that it could be.
pub(crate) trait Live {
    fn word(&self) -> usize;
}

impl Live for () {
    #[inline(always)]
    fn word(&self) -> usize {
        0
    }
}

impl Live for bool {
    #[inline(always)]
    fn word(&self) -> usize {
        usize::from(*self)
    }
}

impl Live for usize {
    #[inline(always)]
    fn word(&self) -> usize {
        *self
    }
}

impl Live for u64 {
    #[inline(always)]
    fn word(&self) -> usize {
        *self as usize
    }
}

impl Live for Wake {
    #[inline(always)]
    fn word(&self) -> usize {
        *self as usize
    }
}

impl<T, P: Platform> Live for Shared<'_, T, P> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.as_ptr().addr()
    }
}
