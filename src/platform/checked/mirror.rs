//! The count of an `Arc`, repeated on a model checker's atomic with the orderings that `Arc` uses.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::platform::{Atomic, Known, Platform};

trait Count: Send + Sync {
    fn raise(&self);
    fn lower(&self);
    fn another(&self) -> Mirror;
}

impl<P: Platform> Count for Atomic<usize, P> {
    fn raise(&self) {
        Known::<P>::result_of(|| _ = self.fetch_add(1, Relaxed));
    }

    fn lower(&self) {
        // Release: pairs with the load of the last owner, which drops the contents.
        if Known::<P>::result_of(|| self.fetch_sub(1, Release) == 1) {
            self.load(Acquire);
        }
    }

    fn another(&self) -> Mirror {
        Mirror::on::<P>()
    }
}

/// One reference's share of a count. The default is that of a native `Arc`, and does nothing.
#[derive(Default)]
pub struct Mirror(Option<Arc<AssertUnwindSafe<Box<dyn Count>>>>);

impl Mirror {
    pub(super) fn on<P: Platform>() -> Self {
        let count = Box::new(Atomic::<usize, P>::bookkeeping(1));
        Self(Some(Arc::new(AssertUnwindSafe(count))))
    }

    pub(in crate::platform) fn beside(&self, other: &Self) -> Self {
        let checked = self.0.as_ref().or(other.0.as_ref());
        checked.map_or_else(Self::default, |count| count.another())
    }
}

impl Clone for Mirror {
    #[inline]
    fn clone(&self) -> Self {
        self.0.iter().for_each(|count| count.raise());
        Self(self.0.clone())
    }
}

impl Drop for Mirror {
    #[inline]
    fn drop(&mut self) {
        self.0.iter().for_each(|count| count.lower());
    }
}

impl fmt::Debug for Mirror {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mirror").finish_non_exhaustive()
    }
}
