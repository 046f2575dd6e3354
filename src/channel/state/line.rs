//! A line of waiters: a Michael-Scott list from which those that have gone are spliced out.
//!
//! ```text
//! head           frontier                      tail
//!  ▼                ▼                           ▼
//!  ○ ─► admitted ─► admitted ─► open ─► open ─► gone
//! ```
//!
//! Only the offers of a channel with a buffer are ever admitted. In any other line the head and the
//! frontier stay at the first node.
//!
//! # Invariants
//!
//! 1. Head, frontier and tail are in that order, and the tail is the last node or the one before it.
//! 2. Each node behind the head, up to the frontier, is admitted and has its message.
//! 3. An open node has no admitted one behind it.
//! 4. A node is spliced out only when it is gone, is not the last, and its link is fixed.
//! 5. The frontier and a splice pass only a node whose alarm has rung.
//!
//! Every link is accessed with `SeqCst`, as [`Link`] is and for its reasons.

use std::mem;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

use super::choice::{ArmNumber, Choice, Rank, Stage, State};
use crate::platform::{
    Atomic, Cell, Guard, Hint, Known, Link, Live, Owned, Platform, Reclaimer, Recycle, Ref, Shared,
    Successor,
};

/// Whose a node is.
pub(in crate::channel) enum Owner<P: Platform> {
    Send(Choice<P>),
    Select(Ref<Choice<P>, P>, ArmNumber),
    /// That of a line's first node, and of a spare one.
    Nobody,
}

impl<P: Platform> Owner<P> {
    pub(super) fn send() -> Self {
        Self::Send(Choice::new(Rank::FIRST))
    }
}

/// A waiter in a line.
pub(in crate::channel) struct Node<T, P: Platform> {
    next: Successor<Self, P>,
    pub(super) owner: Owner<P>,
    /// For an offer, how many have been admitted up to this one. For a select that receives, the
    /// consumers' position when it came. Relaxed: the frontier or the link publishes it.
    number: Atomic<u64, P>,
    /// An offer's message.
    pub(super) message: Cell<T, P>,
}

// SAFETY: the lines' reclaimer also reuses choices and deliveries, which have the shelves from 4 on.
unsafe impl<T, P: Platform> Recycle<P> for Node<T, P> {
    const SHELVES: Range<usize> = 0..4;
    const MAY_BE_LEASED: bool = false;

    fn empty(&mut self, home: &Reclaimer<P>) {
        if let Owner::Select(choice, _) = mem::replace(&mut self.owner, Owner::Nobody) {
            home.take_back(choice);
        }
    }
}

pub(super) type NodeAt<'g, T, P> = Shared<'g, Node<T, P>, P>;

impl<T, P: Platform> Node<T, P> {
    pub(super) fn new(owner: Owner<P>, number: u64) -> Self {
        Self {
            next: Successor::none(),
            owner,
            number: Atomic::new(number),
            message: Cell::vacant(),
        }
    }

    pub(super) fn choice(&self) -> &Choice<P> {
        match &self.owner {
            Owner::Send(choice) => choice,
            Owner::Select(choice, _) => choice,
            Owner::Nobody => unreachable!("no walk gives the first node"),
        }
    }

    pub(super) fn arm(&self) -> ArmNumber {
        match self.owner {
            Owner::Send(_) | Owner::Nobody => ArmNumber(0),
            Owner::Select(_, arm) => arm,
        }
    }

    /// Whether the two are arms of one select, which cannot serve itself.
    pub(super) fn is_beside(&self, other: &Self) -> bool {
        ptr::eq(self.choice(), other.choice())
    }

    pub(super) fn number(&self) -> u64 {
        self.number.load(Relaxed)
    }

    pub(super) fn is_last(&self) -> bool {
        self.next.address().is_null()
    }
}

/// What a node that has not gone is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    Open(Stage),
    /// Its message has been sent, and counts as in the buffer.
    Admitted,
}

/// What becomes of a node whose message is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sent {
    Stays,
    Goes,
}

pub(super) struct Line<T, P: Platform> {
    head: Link<Node<T, P>, P>,
    frontier: Link<Node<T, P>, P>,
    tail: Link<Node<T, P>, P>,
    pub(super) sent: Sent,
    /// How many waiters leave before the next sweep.
    sweep_credit: Hint<usize, P>,
}

impl<T, P: Platform> Line<T, P> {
    /// It must end with [`discard`](Self::discard).
    pub(super) fn new(sent: Sent, home: &Reclaimer<P>) -> Self {
        let first = home.own(Node::new(Owner::Nobody, 0)).into_raw().as_ptr();
        // SAFETY: a node is not retired while one of the three points at it.
        let [head, frontier, tail] = [(); 3].map(|()| unsafe { Link::from_raw(first) });
        Self {
            head,
            frontier,
            tail,
            sent,
            sweep_credit: Hint::new(0),
        }
    }

    #[track_caller]
    fn at<'g>(link: &Link<Node<T, P>, P>, guard: &'g Guard<'_, P>) -> NodeAt<'g, T, P> {
        link.load(guard).expect("a line always has a node")
    }

    pub(super) fn head<'g>(&self, guard: &'g Guard<'_, P>) -> NodeAt<'g, T, P> {
        Self::at(&self.head, guard)
    }

    pub(super) fn frontier<'g>(&self, guard: &'g Guard<'_, P>) -> NodeAt<'g, T, P> {
        Self::at(&self.frontier, guard)
    }

    pub(super) fn last<'g>(&self, guard: &'g Guard<'_, P>) -> NodeAt<'g, T, P> {
        Known::<P>::result_of(|| {
            loop {
                let tail = Self::at(&self.tail, guard);
                match tail.next.load(guard) {
                    Some(next) => _ = self.tail.swing(tail, next),
                    None => return tail,
                }
            }
        })
    }

    /// Whether every node that has finished joining is admitted. It needs no guard: if the tail's address
    /// has come back as the frontier's, that is a later node.
    #[inline]
    pub(super) fn is_all_admitted(&self) -> bool {
        Known::<P>::result_of(|| self.tail.address() == self.frontier.address())
    }

    /// Adds `node` at the back, and gives a reference to it for its owner.
    pub(super) fn join(
        &self,
        node: Owned<Node<T, P>, P>,
        guard: &Guard<'_, P>,
    ) -> Ref<Node<T, P>, P> {
        let node = node.into_shared();
        Known::<P>::result_of(|| {
            let mut last = self.last(guard);
            while !last.next.replace(ptr::null_mut(), node.as_ptr()) {
                last = self.last(guard);
            }
            self.tail.swing(last, node);
        });
        Ref::to(node)
    }

    /// The nodes behind `start` that have not gone. `start` is the head or the frontier, or has been.
    pub(super) fn behind<'g, 'q>(
        &'g self,
        start: NodeAt<'g, T, P>,
        guard: &'g Guard<'q, P>,
    ) -> Walk<'g, 'q, T, P> {
        Walk {
            line: self,
            guard,
            start,
            before: start,
        }
    }

    /// Those that are open or are being admitted.
    pub(super) fn waiters<'g, 'q>(&'g self, guard: &'g Guard<'q, P>) -> Walk<'g, 'q, T, P> {
        self.behind(self.frontier(guard), guard)
    }

    /// Moves the frontier from `old` to the admitted node behind it, unless it has moved.
    pub(super) fn advance(&self, old: NodeAt<'_, T, P>, admitted: NodeAt<'_, T, P>) {
        // Each thread that gets here stores the same.
        admitted.number.store(old.number() + 1, Relaxed);
        self.tail.swing(old, admitted);
        self.frontier.swing(old, admitted);
    }

    /// Takes the message behind `head`, which the frontier has left, unless the head has moved.
    pub(super) fn take(&self, head: NodeAt<'_, T, P>, guard: &Guard<'_, P>) -> Option<T> {
        let first = head.next.load(guard).expect("the frontier is behind it");
        // Linearization point of a receive that takes an admitted message.
        self.head.swing(head, first).then(|| {
            // SAFETY: 1. The head, and before it the frontier and the tail, have left it. 2. One thread
            // moves the head off it. 3. Dropping a node touches no message. And the message is
            // there (invariant 2), for the one thread that moves the head onto it.
            unsafe {
                guard.retire(head);
                first.message.take()
            }
        })
    }

    /// Called for each waiter that leaves. It walks the whole line only so often that each of those pays
    /// for O(1) of the walk.
    pub(super) fn sweep_now_and_then(&self, guard: &Guard<'_, P>) {
        // Relaxed and racy, since any number is right.
        let credit = match self.sweep_credit.get() {
            0 => self.waiters(guard).count() / 4,
            credit => credit - 1,
        };
        self.sweep_credit.set(credit);
    }

    /// Frees the nodes. One that still has a message is of a future that was forgotten, and leaks it.
    ///
    /// # Safety
    /// `home` made them, and the line is not used again.
    pub(super) unsafe fn discard(&mut self, home: &mut Reclaimer<P>) {
        // SAFETY: no thread is inside a call, and each node is taken once, through its predecessor.
        let mut rest = unsafe { self.head.take_owned() };
        while let Some(mut node) = rest {
            // SAFETY: as above.
            rest = unsafe { node.next.take_owned() };
            home.discard(node);
        }
    }
}

/// Gives the nodes of a line in order, and splices out those that have gone. After a splice that has
/// failed it starts again, so the first that it gives is right behind its start.
pub(super) struct Walk<'g, 'q, T, P: Platform> {
    line: &'g Line<T, P>,
    guard: &'g Guard<'q, P>,
    start: NodeAt<'g, T, P>,
    before: NodeAt<'g, T, P>,
}

impl<'g, T, P: Platform> Walk<'g, '_, T, P> {
    /// Fails if the node is the last.
    fn splice_out(&mut self, node: NodeAt<'g, T, P>) -> Option<()> {
        // Fixed first, or the node behind could be spliced out of a link that is no longer followed.
        // SAFETY: a node is retired no earlier than one that links to it, which the guard protects.
        let after = unsafe { Shared::from_raw(node.next.fix()) }?;
        self.line.tail.swing(node, after);
        if self.before.next.replace(node.as_ptr(), after.as_ptr()) {
            P::mark("channel: a waiter is spliced out");
            // SAFETY: 1. The tail is past it, and neither head nor frontier comes to a node that has
            // gone. 2. One thread moves the link off it. 3. Dropping a node touches no message.
            unsafe { self.guard.retire(node) };
        } else {
            self.before = self.start;
        }
        Some(())
    }
}

impl<'g, T, P: Platform> Iterator for Walk<'g, '_, T, P> {
    type Item = (NodeAt<'g, T, P>, Standing);

    fn next(&mut self) -> Option<Self::Item> {
        let known = Known::<P>::so_far();
        let found = loop {
            known.and_only(&[self.before.word(), self.guard.word()]);
            let Some(node) = self.before.next.load(self.guard) else {
                break None;
            };
            match node.choice().state() {
                State::Open(stage) => break Some((node, Standing::Open(stage))),
                State::Sent(arm) if arm == node.arm() && self.line.sent == Sent::Stays => {
                    break Some((node, Standing::Admitted));
                }
                _ => node.choice().alarm.ring(),
            }
            if self.splice_out(node).is_none() {
                break None;
            }
        };
        self.before = found.map_or(self.before, |(node, _)| node);
        let standing = found.map_or(0, |(_, standing)| match standing {
            Standing::Open(stage) => 1 + stage as usize,
            Standing::Admitted => 3,
        });
        known.and_only(&[self.before.word(), self.guard.word(), standing]);
        found
    }
}
