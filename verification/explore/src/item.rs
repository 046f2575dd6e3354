//! The element that scenarios push, and the count of its drops.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;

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
pub struct Item(Value, Whereabouts);

/// Whether a trace can tell which thread will drop an item.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Whereabouts {
    Traced,
    /// In a block of the native platform, whose count of holders no trace has.
    Native,
}

impl Item {
    /// An element that stands for `value`.
    #[must_use]
    pub fn new(value: Value) -> Self {
        Self(value, Whereabouts::Traced).counted()
    }

    /// A clone to collect into a `Snapshot`, which has no platform. Only the executions that are run
    /// count its drop, and a cache of states does not.
    pub(crate) fn native_clone(&self) -> Self {
        Self(self.0, Whereabouts::Native).counted()
    }

    fn counted(self) -> Self {
        count(&self, 1);
        self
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

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Item").field(&self.0).finish()
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Item {}

impl Clone for Item {
    fn clone(&self) -> Self {
        Self::new(self.0)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        count(self, -1);
    }
}

fn count(&Item(value, whereabouts): &Item, change: isize) {
    if whereabouts == Whereabouts::Traced {
        trace::note(Effect::Count(mix(value, 0).wrapping_mul(change as u64)));
    }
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
