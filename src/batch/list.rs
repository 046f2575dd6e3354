//! The shared list, and the operations on it that need no announcement.

use crossbeam_utils::CachePadded;

use super::chain::Chain;
use super::cursor::{Claim, Cursor};
use super::head::{Front, Head};
use super::node::{Node, NodeLink};
use super::reclaim::{Run, passes_milestone};
use super::tally::Tally;
use crate::platform::{Backoff, Guard, Platform};

/// A node is retired only after all three of these have left it.
pub(super) struct List<T, P: Platform> {
    pub(super) head: CachePadded<Head<T, P>>,
    pub(super) tail: CachePadded<NodeLink<T, P>>,
    /// The first node that is not retired.
    oldest: NodeLink<T, P>,
}

impl<T, P: Platform> List<T, P> {
    pub(super) fn new() -> Self {
        let dummy = Node::allocate(0);
        Self {
            head: CachePadded::new(Head::new(Cursor::origin(dummy))),
            tail: CachePadded::new(NodeLink::new(Some(dummy))),
            oldest: NodeLink::new(Some(dummy)),
        }
    }

    /// Adds all of `chain` at one instant: `EnqueueToShared`.
    #[inline(always)]
    pub(super) fn push(&self, chain: Chain<T, P>) {
        let guard = Guard::pin();
        let Some(chain) = chain.finish(&guard) else {
            return;
        };
        let mut backoff = Backoff::<P>::new();
        loop {
            let tail = self.load_tail(&guard);
            chain.last.set_count(tail.count() + chain.len as u64);
            // Linearization point of a push, and of a batch without pops.
            match tail.link(chain.first) {
                Ok(()) => {
                    if !self.tail.swing(tail, chain.last) && chain.first != chain.last {
                        // A helper has moved the tail into the chain, perhaps not to its end.
                        self.tail.catch_up(chain.last, &guard);
                    }
                    return;
                }
                Err(next) => {
                    backoff.spin();
                    self.help_tail(tail, next, &guard);
                }
            }
        }
    }

    /// Gets the tail past `tail`, which was seen to be followed by `next`.
    #[cold]
    fn help_tail<'g>(&self, tail: Node<'g, T, P>, next: Node<'g, T, P>, guard: &'g Guard<P>) {
        if self.load_tail(guard) != tail {
            return;
        }
        // The head is loaded after the link. If `next` starts an announced chain, this finds the
        // announcement or comes after its end, so the tail never passes an unrecorded link.
        match self.head.load(guard) {
            Front::Announced(batch) => {
                self.help(batch, "batch: a push helps an announcement", guard)
            }
            Front::At(_) => {
                P::mark("batch: a push helps the tail");
                self.step_tail(tail, next);
            }
        }
    }

    /// Removes up to `max` elements at one instant, and gives them to `receive`: `ExecuteDeqsBatch`,
    /// and for one element `DequeueFromShared`.
    #[inline(always)]
    pub(super) fn pop<R>(&self, max: usize, receive: impl FnOnce(Claim<'_, T, P>) -> R) -> R {
        let path = match max {
            1 => "batch: a pop helps an announcement",
            _ => "batch: a pop-only batch helps an announcement",
        };
        let guard = Guard::pin();
        let mut backoff = Backoff::<P>::new();
        let (from, to) = loop {
            let from = self.help_and_get_head(path, &guard);
            let to = from.advance(max);
            // Linearization point of pops that all succeed. The head may have left `from` and come
            // back, but only by a batch that took nothing.
            if to.count() == from.count() || self.head.swing(Front::At(from), Front::At(to)) {
                break (from, to);
            }
            P::mark("batch: a pop loses the head");
            backoff.spin();
        };
        // SAFETY: this thread moved the head, or else the claim is empty.
        let received = receive(unsafe { Claim::new(from, to) });
        let passed = self.detach_passed(from, to, &guard);
        Self::unpin_and_retire(guard, passed);
        received
    }

    /// Applies the pushes of `chain`, which is not empty, and the pops of `tally` at one instant.
    /// `receive` gets the popped elements, and how many the queue had before.
    pub(super) fn push_and_pop(
        &self,
        chain: Chain<T, P>,
        tally: Tally,
        receive: impl FnOnce(Claim<'_, T, P>, usize),
    ) {
        let guard = Guard::pin();
        let chain = chain.finish(&guard).expect("the batch has a push");
        let effect = self.announce(chain, tally, &guard);
        // SAFETY: the head moved for this thread's announcement, and helpers claim nothing.
        let claim = unsafe { Claim::new(effect.old_head, effect.new_head) };
        receive(claim, effect.old_len);
        let passed = self.detach_passed(effect.old_head, effect.new_head, &guard);
        Self::unpin_and_retire(guard, passed);
    }

    pub(super) fn len(&self) -> usize {
        let guard = Guard::pin();
        // Pops are counted first, so that they cannot outnumber the pushes. The tail may lag, so the
        // pushes are counted at the end of the list.
        let front = self.help_and_get_head("batch: len helps an announcement", &guard);
        let back = Cursor::behind(self.load_tail(&guard)).advance(usize::MAX);
        (back.count() - front.count()) as usize
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn load_tail<'g>(&self, guard: &'g Guard<P>) -> Node<'g, T, P> {
        self.tail.load(guard).expect("the tail is never null")
    }

    /// Moves the tail from `tail` to its successor `next`, which starts no unrecorded chain.
    pub(super) fn step_tail(&self, tail: Node<'_, T, P>, next: Node<'_, T, P>) {
        next.set_count(tail.count() + next.len() as u64);
        self.tail.swing(tail, next);
    }

    /// After the head went from `from` to `to`: the nodes that the caller has to retire.
    #[inline(always)]
    fn detach_passed<'g>(
        &self,
        from: Cursor<'g, T, P>,
        to: Cursor<'g, T, P>,
        guard: &'g Guard<P>,
    ) -> Option<Run<T, P>> {
        if to.count() == from.count() || !passes_milestone(from, to) {
            return None;
        }
        self.detach_before(to.node(), guard)
    }

    /// Cuts off the nodes before `dummy`, which the head has pointed at.
    #[cold]
    fn detach_before<'g>(&self, dummy: Node<'g, T, P>, guard: &'g Guard<P>) -> Option<Run<T, P>> {
        // Every chain up to `dummy` is recorded, since the head has been there.
        if self.tail.catch_up(dummy, guard).is_some() {
            P::mark("batch: the head overtakes the tail");
        }
        let first = self.oldest.catch_up(dummy, guard)?;
        P::mark("batch: a run of nodes is retired");
        // SAFETY: the head, the tail and `oldest` are past these nodes, and only this thread moved
        // `oldest` over them. Both callers hand the run to `unpin_and_retire`.
        Some(unsafe { Run::new(first, dummy) })
    }

    /// In this order, since a thread's own pin would keep what it retires until some later call.
    #[inline(always)]
    fn unpin_and_retire(guard: Guard<P>, passed: Option<Run<T, P>>) {
        drop(guard);
        if let Some(run) = passed {
            run.retire();
        }
    }
}

impl<T, P: Platform> Drop for List<T, P> {
    fn drop(&mut self) {
        // An announcement outlasts its call only if a model checker has cut that call off.
        if let (Some(oldest), Front::At(front)) =
            (self.oldest.load_exclusive(), self.head.load_exclusive())
        {
            // SAFETY: no thread is inside a call, and no element behind the head has been claimed.
            unsafe { Run::destroy_list(oldest, front) }
        }
    }
}
