//! Where a thread is within its batch.

use super::{BatchId, Cursor, NodeId};

/// The name of a step, and where the thread is afterwards: `None` once its batch has returned.
pub(super) type Step = (&'static str, Option<At>);

/// A thread's next access, with its local variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum At {
    /// A batch without pops loads the tail, and any other the head. Retries come back here.
    Start,
    Link {
        tail: NodeId,
    },
    SwingTail {
        tail: NodeId,
    },
    LookForAnnouncement {
        tail: NodeId,
        next: NodeId,
    },
    /// Helping the tail on by a node, for one's own push or on the way to linking an announcement.
    CountNext {
        tail: NodeId,
        next: NodeId,
        linking: Option<BatchId>,
    },
    StepTail {
        tail: NodeId,
        next: NodeId,
        linking: Option<BatchId>,
    },
    Walk(Walk),
    CountDummy(Walk),
    SwingHead(Walk),
    Install {
        old_head: Cursor,
    },
    Execute(BatchId, Stage),
    LoadLagging {
        link: Lagging,
        dummy: NodeId,
    },
    CatchUp {
        link: Lagging,
        behind: NodeId,
        dummy: NodeId,
    },
}

/// The next access of a thread that carries out an announcement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    LoadTail,
    /// `tail` is `None` only in the variant that has yet to load it.
    LoadRecord {
        tail: Option<NodeId>,
    },
    Link {
        tail: NodeId,
    },
    Record {
        tail: NodeId,
    },
    CountLast {
        old_tail: NodeId,
    },
    MoveTail {
        old_tail: NodeId,
    },
    CountDummy {
        old_tail: NodeId,
    },
    MoveHead {
        old_tail: NodeId,
    },
}

/// How far a batch without pushes has got from the head that it loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Walk {
    pub(super) from: Cursor,
    pub(super) to: Cursor,
    pub(super) len: usize,
}

/// A link that must leave a node before that is retired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Lagging {
    Tail,
    Oldest,
}

/// What is left to do for a batch that moved the head.
pub(super) fn retire_passed(from: Cursor, to: Cursor) -> Option<At> {
    (from.node != to.node).then_some(At::LoadLagging {
        link: Lagging::Tail,
        dummy: to.node,
    })
}
