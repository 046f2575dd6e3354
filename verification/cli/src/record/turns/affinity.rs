//! Keeping threads that take turns on one core. To wake a thread on another takes several times as long.

#[cfg(target_os = "linux")]
use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

/// Outside Linux it is any core.
pub(super) struct Core(#[cfg(target_os = "linux")] usize);

#[cfg(target_os = "linux")]
impl Core {
    pub fn current() -> Self {
        Self(sched_getcpu())
    }

    /// Moves the calling thread here for good. If that fails, it is only slower.
    pub fn keep_to(&self) {
        if self.0 < CpuSet::MAX_CPU {
            let mut cores = CpuSet::new();
            cores.set(self.0);
            let _ = sched_setaffinity(None, &cores);
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Core {
    pub fn current() -> Self {
        Self()
    }

    pub fn keep_to(&self) {}
}
