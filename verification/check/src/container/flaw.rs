//! The violations that are found without the general search.

use std::ops::RangeInclusive;

use super::Discipline;
use super::life::{Index, Life};
use crate::log::ValueId;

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
    /// The peek was called after the value's pop returned.
    SeenLate {
        life: Life,
        peek: Index,
    },
    /// In a queue, each value is ahead of the next, and the last of the first.
    Circle(Vec<(Life, Ahead)>),
    /// In a stack, each value has an operation throughout which one of the others is inside.
    Bottomless(Vec<(Life, Index)>),
    /// In a priority queue, `chain` keeps a value that goes first inside throughout `pop`.
    Outranked {
        life: Life,
        pop: Index,
        chain: Vec<Life>,
    },
    /// The values that no pop returned must be gone, and only `pops` had been called to take them.
    TooFewPops {
        dues: Vec<Due>,
        pops: Vec<Index>,
    },
    /// After the most pops that fit, of which `placed` are the last, one of `pops` has to come next
    /// and one of `pushes` is next in line.
    Misaligned {
        placed: Vec<Index>,
        pops: Vec<Index>,
        pushes: Vec<Index>,
    },
    /// After the longest orders that fit, one of `pops` has to come next and one of `tops` is on top.
    NotOnTop {
        pops: Vec<Index>,
        tops: Vec<ValueId>,
    },
}

/// Why one value of a queue is ahead of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ahead {
    /// It was inside before the other's push was called.
    WentIn,
    /// It was at the front before the other had left.
    WasSeen,
}

/// A value that must be gone when the operation `by` finds `other`, or nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Due {
    pub life: Life,
    pub by: Index,
    pub other: Option<Life>,
}

impl Flaw {
    /// Whether its explanation also says how far an order can get. A fault in the count of one
    /// value, or in a queue's plainest rules, gains nothing by that, and a stack's search has tried.
    pub fn has_dead_end(&self, discipline: Discipline) -> bool {
        match self {
            Self::NeverPushed { .. }
            | Self::NotYetPushed { .. }
            | Self::PoppedTwice { .. }
            | Self::PoppedTooOften { .. }
            | Self::Order { .. }
            | Self::OutOfTurn { .. }
            | Self::NotOnTop { .. } => false,
            Self::Empty { .. } => discipline != Discipline::Queue,
            _ => true,
        }
    }
}
