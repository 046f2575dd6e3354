//! The element that scenarios push, and the count of its drops.

use std::cell::RefCell;
use std::collections::BTreeMap;

use veriqueue::platform::probe::trace::{self, Effect, mix};
use veriqueue_models::fifo::Value;

thread_local! {
    /// For each value, the items made less those dropped. All threads of an execution share it.
    static ALIVE: RefCell<Option<BTreeMap<Value, isize>>> = const { RefCell::new(None) };
}

/// A number that owns nothing, so that dropping it twice is counted and does no harm.
///
/// ```
/// assert_eq!(veriqueue_explore::Item::new(7).value(), 7);
/// ```
#[derive(Debug, PartialEq, Eq)]
pub struct Item(Value);

impl Item {
    /// An element that stands for `value`.
    #[must_use]
    pub fn new(value: Value) -> Self {
        count(value, 1);
        Self(value)
    }

    /// What it stands for.
    #[must_use]
    pub fn value(&self) -> Value {
        self.0
    }
}

impl trace::Element for Item {
    fn number(&self) -> u64 {
        self.0
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        Self::new(self.0)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        count(self.0, -1);
    }
}

fn count(value: Value, change: isize) {
    trace::note(Effect::Count(mix(value, 0).wrapping_mul(change as u64)));
    // An item may be dropped while its thread ends, when no execution is under way.
    let _ = ALIVE.try_with(|alive| {
        alive
            .borrow_mut()
            .as_mut()
            .map(|alive| *alive.entry(value).or_default() += change)
    });
}

pub(crate) fn start_counting() {
    ALIVE.set(Some(BTreeMap::new()));
}

/// A value that was not dropped as often as it was made, with the difference.
pub(crate) fn stop_counting() -> Option<(Value, isize)> {
    ALIVE.take()?.into_iter().find(|&(_, alive)| alive != 0)
}
