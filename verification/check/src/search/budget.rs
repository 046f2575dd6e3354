//! The time and memory that searches may use.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
// The counters are estimates and publish nothing.
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crate::verdict::Limit;

/// How far a search has got. See [`Checker::on_progress`](crate::Checker::on_progress).
///
/// ```
/// use veriqueue_check::{Checker, Progress};
///
/// let checker = Checker::new().on_progress(|Progress { placed, operations, .. }| {
///     eprintln!("{placed} of {operations} placed");
/// });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The length of the longest order found.
    pub placed: usize,
    /// The number of operations in the history, or in the part being searched.
    pub operations: usize,
}

/// What all running searches hold together.
#[derive(Debug, Default)]
struct Pool {
    bytes: AtomicUsize,
    holders: AtomicUsize,
}

#[derive(Clone)]
pub(super) struct Budget {
    pub memory: usize,
    pool: Arc<Pool>,
    observer: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Budget {
    pub fn new(memory: usize) -> Self {
        Self {
            memory,
            pool: Arc::default(),
            observer: None,
        }
    }

    pub fn observe(&mut self, observer: impl Fn(Progress) + Send + Sync + 'static) {
        self.observer = Some(Arc::new(observer));
    }

    pub fn lease<'a>(
        &'a self,
        deadline: Option<Instant>,
        shared_bytes: &'a dyn Fn() -> usize,
    ) -> Lease<'a> {
        self.pool.holders.fetch_add(1, Relaxed);
        Lease {
            budget: self,
            deadline,
            shared_bytes,
            held: 0,
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

/// One search's share of a [`Budget`].
pub(crate) struct Lease<'a> {
    budget: &'a Budget,
    deadline: Option<Instant>,
    /// What the spec holds on the search's behalf.
    shared_bytes: &'a dyn Fn() -> usize,
    held: usize,
}

impl Lease<'_> {
    /// Reports that the search now holds `bytes`, which never fall, and asks whether it may go on.
    pub fn renew(&mut self, bytes: usize, progress: Progress) -> Result<(), Limit> {
        let Budget {
            memory,
            pool,
            observer,
        } = self.budget;
        if let Some(observer) = observer {
            observer(progress);
        }
        let bytes = bytes + (self.shared_bytes)();
        let growth = bytes - std::mem::replace(&mut self.held, bytes);
        let total = pool.bytes.fetch_add(growth, Relaxed) + growth;
        if total > *memory && bytes > memory / pool.holders.load(Relaxed) {
            Err(Limit::Memory)
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.budget.pool.bytes.fetch_sub(self.held, Relaxed);
        self.budget.pool.holders.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, Limit, Progress};

    #[test]
    fn once_memory_is_short_those_above_their_share_give_up() {
        let progress = Progress {
            placed: 0,
            operations: 0,
        };
        let budget = Budget::new(100);
        let [mut large, mut small] = [(); 2].map(|()| budget.lease(None, &|| 0));
        assert_eq!(small.renew(40, progress), Ok(()));
        assert_eq!(large.renew(40, progress), Ok(()));
        assert_eq!(large.renew(60, progress), Ok(()));
        assert_eq!(small.renew(50, progress), Ok(()));
        assert_eq!(large.renew(60, progress), Err(Limit::Memory));
        drop(large);
        assert_eq!(small.renew(100, progress), Ok(()));
        assert_eq!(small.renew(101, progress), Err(Limit::Memory));
    }
}
