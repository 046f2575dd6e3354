//! What a scheduler of shuttle's tells the platform, so that most steps need not go through shuttle.

use std::cell::Cell;

use super::trace;

thread_local! {
    static TURN: Cell<Option<Turn>> = const { Cell::new(None) };
}

/// A thread's leave to run.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// The number of shuttle's task.
    pub thread: usize,
    /// How many steps the execution has made.
    pub now: usize,
    /// Until it has made so many, the thread steps without asking the scheduler.
    pub until: usize,
}

impl Turn {
    /// The turn under way, as far as it has come.
    #[inline]
    #[must_use]
    pub fn current() -> Option<Self> {
        TURN.get()
    }

    /// A scheduler that begins one turn must begin one at each decision, until it calls
    /// [`configure`](super::settings::configure).
    pub fn begin(self) {
        TURN.set(Some(self));
        trace::switch_to(self.thread);
    }

    /// Counts a step, if the turn has one left.
    #[cfg(feature = "shuttle")]
    #[inline]
    pub(super) fn take_step() -> bool {
        let turn =
            Self::current().filter(|turn| turn.now < turn.until && !std::thread::panicking());
        turn.inspect(|&turn| {
            let now = turn.now + 1;
            TURN.set(Some(Self { now, ..turn }));
        })
        .is_some()
    }

    pub(super) fn forget() {
        TURN.set(None);
    }
}
