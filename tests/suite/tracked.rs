//! Elements that count their drops and clones.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicIsize, AtomicUsize};

/// Unwinds without a message on the terminal.
pub fn panic_quietly() -> ! {
    std::panic::resume_unwind(Box::new("on purpose"))
}

#[derive(Debug, Default)]
struct Counts {
    alive: AtomicIsize,
    clones: AtomicUsize,
}

/// Makes elements and counts them.
#[derive(Clone, Debug, Default)]
pub struct Tracker(Arc<Counts>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Panics {
    Never,
    OnDrop,
    OnClone,
}

#[derive(Debug)]
pub struct Tracked {
    tracker: Tracker,
    panics: Panics,
}

impl Tracker {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn element(&self) -> Tracked {
        self.element_that(Panics::Never)
    }

    pub fn element_that(&self, panics: Panics) -> Tracked {
        self.0.alive.fetch_add(1, SeqCst);
        Tracked {
            tracker: self.clone(),
            panics,
        }
    }

    pub fn alive(&self) -> usize {
        self.0
            .alive
            .load(SeqCst)
            .try_into()
            .expect("an element was dropped twice")
    }

    pub fn clones(&self) -> usize {
        self.0.clones.load(SeqCst)
    }

    #[track_caller]
    pub fn assert_all_dropped(&self) {
        assert_eq!(self.alive(), 0, "elements are left");
    }
}

impl Tracked {
    /// Drops it with no panic.
    pub fn defuse(mut self) {
        self.panics = Panics::Never;
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        if self.panics == Panics::OnClone {
            panic_quietly();
        }
        self.tracker.0.clones.fetch_add(1, SeqCst);
        self.tracker.element_that(self.panics)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.tracker.0.alive.fetch_sub(1, SeqCst);
        if self.panics == Panics::OnDrop {
            panic_quietly();
        }
    }
}
