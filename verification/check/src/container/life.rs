//! One value's way through a container.

use super::Source;
use crate::history::Time;
use crate::log::NEVER;

/// A position in the history. It is 32 bits wide to keep a [`Life`] small.
pub(super) type Index = u32;
/// No operation, or no life.
pub(super) const NONE: Index = Index::MAX;

/// One value's push and pop. What has not happened has the time [`NEVER`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Life {
    pub push_called: Time,
    pub push_returned: Time,
    pub pop_called: Time,
    pub pop_returned: Time,
    pub push: Index,
    pub pop: Index,
}

impl Life {
    pub fn new(source: &impl Source, push: Index) -> Self {
        let (push_called, push_returned) = source.times(push);
        Self {
            push_called,
            push_returned,
            pop_called: NEVER,
            pop_returned: NEVER,
            push,
            pop: NONE,
        }
    }

    pub fn end(&mut self, source: &impl Source, pop: Index) {
        (self.pop_called, self.pop_returned) = source.times(pop);
        self.pop = pop;
    }

    /// Whether the value surely went in. A life with no push stands for a repeated value.
    pub fn happened(&self) -> bool {
        self.push != NONE && (self.push_returned != NEVER || self.pop != NONE)
    }

    /// Whether it has a *stay*: the value is surely inside strictly between its push's return and
    /// its pop's call.
    pub fn stays(&self) -> bool {
        self.push_returned < self.pop_called
    }
}
