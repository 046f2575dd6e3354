//! How far a search has come.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The executions that a search has covered.
///
/// ```
/// use veriqueue_explore::Reach;
///
/// assert!(Reach::Unbounded > Reach::Preemptions(9));
/// assert_eq!(Reach::Preemptions(3).to_string(), "3 preemptions");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// Only those that it ran: it was a sample or a replay.
    Sample,
    /// All with at most so many preemptions.
    Preemptions(usize),
    /// All.
    Unbounded,
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sample => f.write_str("a sample"),
            Self::Preemptions(1) => f.write_str("1 preemption"),
            Self::Preemptions(bound) => write!(f, "{bound} preemptions"),
            Self::Unbounded => f.write_str("no bound"),
        }
    }
}

/// What [`Explorer::on_progress`](crate::Explorer::on_progress) is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What a search that deepens has covered so far, if anything.
    pub covered: Option<Reach>,
    /// The states that it has visited since, if it caches them.
    pub states: usize,
    /// How many executions have run.
    pub executions: usize,
}

/// Whoever wants to be told.
#[derive(Clone, Default)]
pub(crate) struct Listener(Option<Arc<AssertUnwindSafe<Box<Callback>>>>);

type Callback = dyn Fn(Progress) + Send + Sync;

impl Listener {
    pub(crate) fn new(callback: Box<Callback>) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(callback))))
    }

    pub(crate) fn tell(&self, progress: Progress) {
        self.0.iter().for_each(|callback| (callback.0)(progress));
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listener").finish_non_exhaustive()
    }
}
