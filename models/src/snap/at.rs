//! Where a thread is within its call.

use super::memory::{Element, FrozenId, Head, NodeId, Put, SegmentId};
use super::spec::QueueId;
use crate::fifo::Value;

/// A thread's next access, with the local variables that it still needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum At {
    ReadRoot,
    /// The same, in the loop of a call that is a transition.
    ReadRootToFreeze,
    FreezeRoot(NodeId, Plan),
    ReadSide(NodeId),
    Push(NodeId, SegmentId, Push),
    Pop(Front, Pop),
    Len(NodeId, Len),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Push {
    Claim,
    Put(Put),
    WriteLast(usize),
    Close(Put),
    ReplaceRight {
        end: usize,
    },
    /// Replaces a lone segment without a block, which needs no freeze.
    StartOver,
}

/// What a pop or a peek has found on its way down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Front {
    pub(super) node: NodeId,
    pub(super) segment: SegmentId,
    pub(super) has_support: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Pop {
    ReadHead,
    ReadSlot(Head),
    MoveHead(Head, Element),
    ReplaceLeft,
}

/// Reads both sides and the head, finds the end, and reads the three again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Len {
    pub(super) accesses: usize,
    pub(super) sides: [Option<SegmentId>; 2],
    pub(super) head: Head,
    /// The node's length and the spec's, when the end was found.
    pub(super) lens: (usize, usize),
}

/// What a transition is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Plan {
    Expand(Value),
    Transfer,
    /// A call on one queue.
    Whole,
    /// A call on two: this queue stays frozen until that one has answered.
    First(QueueId),
    Second(FrozenId),
}
