//! The checks on a cell.

use std::panic::Location;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, ptr};

use super::heap;
use super::observer::unless_failed;
use super::tool::Tool;
use super::trace::{self, Traced, mix};
use crate::platform::primitives::{Touch, Watch};

/// Knows whether its cell is full, and reports each access to the tool's race detector.
pub struct CheckedWatch<C: Tool> {
    detector: C::RaceDetector,
    full: AtomicBool,
    contents: Traced,
}

// SAFETY: the detector holds no data, only a key into the tool's tables, and the tool refuses to
// work from any real thread but that of its execution.
unsafe impl<C: Tool> Send for CheckedWatch<C> {}
// SAFETY: as above.
unsafe impl<C: Tool> Sync for CheckedWatch<C> {}

impl<C: Tool> Watch for CheckedWatch<C> {
    fn new() -> Self {
        Self {
            detector: C::RaceDetector::default(),
            full: AtomicBool::new(false),
            contents: Traced::new(0),
        }
    }

    fn touch(&self, touch: Touch) {
        heap::check_live::<C>(ptr::from_ref(self).cast());
        self.contents.access(match touch {
            Touch::Fill | Touch::Read => None,
            Touch::Vacate => Some(0),
        });
        let site = Location::caller();
        unless_failed(|| {
            match (touch, self.full.swap(touch != Touch::Vacate, Relaxed)) {
                (Touch::Fill, true) => panic!("a full cell is overwritten at {site}"),
                (Touch::Read | Touch::Vacate, false) => panic!("a vacant cell is read at {site}"),
                (Touch::Read, true) => C::read_cell(&self.detector),
                (Touch::Fill, false) | (Touch::Vacate, true) => C::write_cell(&self.detector),
            };
        });
    }

    fn holds<T>(&self, value: &T) {
        if trace::is_on() {
            self.contents.overwrite(trace::name_of(value));
        }
    }

    fn holds_word(&self, word: usize) {
        let name = heap::name::<C>(word as u64);
        self.contents.overwrite(mix(name, 0));
    }
}

impl<C: Tool> fmt::Debug for CheckedWatch<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CheckedWatch")
            .field("full", &self.full)
            .finish()
    }
}
