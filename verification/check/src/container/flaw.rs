//! The violations that need no search.

use std::ops::RangeInclusive;

use super::life::{Index, Life};

/// Where one of these names a pop that changes nothing, it may be a peek.
#[derive(Debug)]
pub(super) enum Flaw {
    NeverPushed {
        pop: Index,
    },
    NotYetPushed {
        push: Index,
        pop: Index,
    },
    PoppedTwice {
        push: Index,
        pops: [Index; 2],
    },
    /// When the last of `pops` returned, only `pushes` had been called.
    PoppedTooOften {
        pushes: Vec<Index>,
        pops: Vec<Index>,
    },
    Order {
        earlier: Life,
        later: Life,
    },
    /// `pushes` are all that can have one of the pop's `ranks`, each with its own.
    OutOfTurn {
        pop: Index,
        ranks: RangeInclusive<usize>,
        pushes: Vec<(Index, RangeInclusive<usize>)>,
    },
    Empty {
        pop: Index,
        chain: Vec<Life>,
    },
}
