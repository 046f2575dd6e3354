//! How the executions on the calling thread treat the reclaimer, the allocator and spinning.

use std::cell::Cell;

thread_local! {
    static SETTINGS: Cell<Settings> = const { Cell::new(Settings::DEFAULT) };
}

/// Where a search may switch threads. The reclaimer's own code runs either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grain {
    /// At the atomic accesses of the algorithm. What the reclaimer does between two of them is one
    /// step, whose loads read the latest value. Its orderings still count for data races.
    Coarse,
    /// At those of the reclaimer and of reference counts too.
    Fine,
}

/// What becomes of memory that is given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Addresses {
    /// It is never used again, and a queue keeps no spare segment. So each use after free is seen.
    Quarantined,
    /// A queue reuses its segments, and the allocator gives the last freed address out first. So a
    /// compare-and-swap that takes a new object for an old one is seen.
    Reused,
}

/// What becomes of the pauses with which a call waits a moment for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spinning {
    /// They are left out, with the loads that decide on them.
    Never,
    /// Each has one round.
    Once,
}

/// What [`configure`] sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Settings {
    pub grain: Grain,
    pub addresses: Addresses,
    pub spinning: Spinning,
}

impl Settings {
    /// What a user's own loom or shuttle test has.
    pub const DEFAULT: Self = Self {
        grain: Grain::Coarse,
        addresses: Addresses::Quarantined,
        spinning: Spinning::Never,
    };
}

/// Applies `settings` to the executions that begin on the calling thread from now on.
pub fn configure(settings: Settings) {
    super::ledger::forget_shortcut();
    super::turn::Turn::forget();
    super::trace::stop();
    SETTINGS.set(settings);
}

pub(super) fn current() -> Settings {
    SETTINGS.get()
}
