//! How threads may wait, and yet every run ends.
//!
//! Thread 0 never waits, and keeps its last calls to serve those that do. Once it has announced them, no
//! thread starts to wait.

// SeqCst throughout: a thread counts itself and then looks for the announcement, and the others
// look for the announcement and then read the count.
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::Hand;

#[derive(Default)]
pub(super) struct Rescue {
    announced: AtomicBool,
    waiting: AtomicUsize,
}

impl Rescue {
    pub fn announce(&self) {
        self.announced.store(true, SeqCst);
    }

    /// Whether it has been announced, and a thread still needs it.
    pub fn is_under_way(&self) -> bool {
        self.announced.load(SeqCst) && self.waiting.load(SeqCst) > 0
    }

    pub fn stop_waiting(&self) {
        self.waiting.fetch_sub(1, SeqCst);
    }
}

impl Hand<'_> {
    /// Whether the next call may wait, if a rescue takes so many `calls`. Not the last one, after which
    /// nothing would undo the count.
    pub(super) fn start_waiting(&self, left: usize, calls: usize) -> bool {
        let rescue = &self.plan.rescue;
        if self.thread == 0 || left == 1 || self.plan.quota(0) < calls {
            return false;
        }
        rescue.waiting.fetch_add(1, SeqCst);
        let too_late = rescue.announced.load(SeqCst);
        if too_late {
            rescue.stop_waiting();
        }
        !too_late
    }
}
