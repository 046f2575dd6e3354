//! The shared list, and the operations on it that need no announcement.

use crossbeam_utils::CachePadded;

use super::chain::Chain;
use super::cursor::{Claim, Cursor};
use super::head::{Front, Head};
use super::node::{Node, NodeLink};
use super::reclaim::{Milestone, Run};
use super::tally::Tally;
use crate::platform::epoch::{self, Backlog};
use crate::platform::{Known, Native, Owned, Pin, Platform};

/// A node is retired only after all three of these have left it. They are null until the first push
/// *opens* the list.
pub(super) struct List<T, P: Platform> {
    pub(super) head: CachePadded<Head<T, P>>,
    pub(super) tail: CachePadded<NodeLink<T, P>>,
    /// The first node that is not retired.
    oldest: NodeLink<T, P>,
    pub(super) backlog: Backlog<P>,
}

impl<T> List<T, Native> {
    pub(super) const fn const_new() -> Self {
        Self {
            head: CachePadded::new(Head::const_null()),
            tail: CachePadded::new(NodeLink::const_null()),
            oldest: NodeLink::const_null(),
            backlog: Backlog::const_new(),
        }
    }
}

impl<T, P: Platform> List<T, P> {
    pub(super) fn new() -> Self {
        Self {
            head: CachePadded::new(Head::null()),
            tail: CachePadded::new(NodeLink::new(None)),
            oldest: NodeLink::new(None),
            backlog: Backlog::new(),
        }
    }

    /// Points the links that are null at a dummy node. The tail comes last, so none has moved on
    /// before all are there.
    #[cold]
    pub(super) fn open(&self, _pin: &Pin<P>) {
        let made = Node::allocate(0);
        let dummy = self.oldest.open(made).map_or_else(
            |first| {
                P::mark("batch: two calls open the list");
                // SAFETY: the node was never linked.
                unsafe { made.free() };
                first
            },
            |()| made,
        );
        self.head.open(Cursor::origin(dummy));
        _ = self.tail.open(dummy);
    }

    /// Adds all of `chain` at one instant: `EnqueueToShared`.
    #[inline(always)]
    pub(super) fn push(&self, chain: Chain<T, P>) {
        let pin = Pin::new();
        let Some(chain) = chain.finish(&pin) else {
            return;
        };
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let tail = self.load_tail(&pin);
            chain.last.set_count(tail.count() + chain.len as u64);
            // Linearization point of a push, and of a batch without pops.
            match tail.link(chain.first) {
                Ok(()) => {
                    if !self.tail.swing(tail, chain.last) && chain.first != chain.last {
                        // A helper has moved the tail into the chain, perhaps not to its end.
                        self.tail.catch_up(chain.last, &pin);
                    }
                    return;
                }
                Err(next) => {
                    P::step_aside(|| self.load_tail(&pin).count(), u64::MAX);
                    self.help_tail(tail, next, &pin);
                }
            }
        }
    }

    /// Gets the tail past `tail`, which was seen to be followed by `next`.
    #[cold]
    fn help_tail<'g>(&self, tail: Node<'g, T, P>, next: Node<'g, T, P>, pin: &'g Pin<P>) {
        if self.load_tail(pin) != tail {
            return;
        }
        // The head is loaded after the link. If `next` starts an announced chain, this finds the
        // announcement or comes after its end, so the tail never passes an unrecorded link.
        match self.head.load(pin) {
            Some(Front::Announced(batch)) => {
                self.help(batch, "batch: a push helps an announcement", pin)
            }
            _ => {
                P::mark("batch: a push helps the tail");
                self.step_tail(tail, next);
            }
        }
    }

    /// Removes up to `max` elements at one instant, and gives them to `receive`: `ExecuteDeqsBatch`,
    /// and for one element `DequeueFromShared`. `None` if the list is not open yet.
    #[inline(always)]
    pub(super) fn pop<R>(
        &self,
        max: usize,
        receive: impl FnOnce(Claim<'_, T, P>) -> R,
    ) -> Option<R> {
        let path = match max {
            1 => "batch: a pop helps an announcement",
            _ => "batch: a pop-only batch helps an announcement",
        };
        let pin = Pin::new();
        let known = Known::<P>::so_far();
        let (from, to) = loop {
            known.and_only(&[]);
            // Linearization point of pops from a list that is not open: the load of the head.
            let from = self.help_and_get_head(path, &pin)?;
            let to = from.advance(max);
            // Linearization point of pops that all succeed. The head may have left `from` and come
            // back, but only by a batch that took nothing.
            if to.count() == from.count() || self.head.swing(Front::At(from), Front::At(to)) {
                break (from, to);
            }
            P::mark("batch: a pop loses the head");
            self.yield_to_pops(&pin);
        };
        // SAFETY: this thread moved the head, or else the claim is empty.
        let received = receive(unsafe { Claim::new(from, to) });
        let passed = self.detach_passed(from, to, &pin);
        self.unpin_and_retire(pin, passed);
        Some(received)
    }

    #[cold]
    pub(super) fn yield_to_pops(&self, pin: &Pin<P>) {
        P::step_aside(
            || match self.head.load(pin) {
                Some(Front::At(front)) => front.count(),
                Some(Front::Announced(batch)) => batch.old_head.count(),
                None => 0,
            },
            u64::MAX,
        );
    }

    /// Applies the pushes of `chain`, which is not empty, and the pops of `tally` at one instant.
    /// `receive` gets the popped elements, and how many the queue had before.
    pub(super) fn push_and_pop(
        &self,
        chain: Chain<T, P>,
        tally: Tally,
        receive: impl FnOnce(Claim<'_, T, P>, usize),
    ) {
        let pin = Pin::new();
        let chain = chain.finish(&pin).expect("the batch has a push");
        let effect = self.announce(chain, tally, &pin);
        // SAFETY: the head moved for this thread's announcement, and helpers claim nothing.
        let claim = unsafe { Claim::new(effect.old_head, effect.new_head) };
        receive(claim, effect.old_len);
        let passed = self.detach_passed(effect.old_head, effect.new_head, &pin);
        self.unpin_and_retire(pin, passed);
    }

    pub(super) fn len(&self) -> usize {
        let pin = Pin::new();
        // Pops are counted first, so that they cannot outnumber the pushes. The tail may lag, so the
        // pushes are counted at the end of the list.
        let Some(front) = self.help_and_get_head("batch: len helps an announcement", &pin) else {
            return 0;
        };
        let back = Cursor::behind(self.load_tail(&pin)).advance(usize::MAX);
        (back.count() - front.count()) as usize
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn load_tail<'g>(&self, pin: &'g Pin<P>) -> Node<'g, T, P> {
        loop {
            match self.tail.load(pin) {
                Some(tail) => return tail,
                None => Known::<P>::result_of(|| self.open(pin)),
            }
        }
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
        pin: &'g Pin<P>,
    ) -> Option<(Run<T, P>, Milestone)> {
        let milestone = Milestone::between(from, to)?;
        Some((self.detach_before(to, milestone, pin)?, milestone))
    }

    /// Cuts off the nodes before that of `head`, where the head has been.
    #[cold]
    fn detach_before<'g>(
        &self,
        head: Cursor<'g, T, P>,
        milestone: Milestone,
        pin: &'g Pin<P>,
    ) -> Option<Run<T, P>> {
        let len = || self.load_tail(pin).count().saturating_sub(head.count());
        if matches!(milestone, Milestone::Minor(most) if len() > most) {
            P::mark("batch: a long queue passes over a minor milestone");
            return None;
        }
        let dummy = head.node();
        // Every chain up to `dummy` is recorded, since the head has been there.
        let known = Known::<P>::so_far();
        if self.tail.catch_up(dummy, pin).is_some() {
            P::mark("batch: the head overtakes the tail");
        }
        known.and_only(&[]);
        let first = self.oldest.catch_up(dummy, pin)?;
        P::mark("batch: a run of nodes is retired");
        // SAFETY: the head, the tail and `oldest` are past these nodes, and only this thread moved
        // `oldest` over them. Both callers hand the run to `unpin_and_retire`.
        Some(unsafe { Run::new(first, dummy) })
    }

    /// In this order, since a thread's own pin would keep what it retires until some later call.
    #[inline(always)]
    fn unpin_and_retire(&self, pin: Pin<P>, passed: Option<(Run<T, P>, Milestone)>) {
        drop(pin);
        if let Some((run, milestone)) = passed {
            self.retire(run, milestone);
        }
    }

    #[cold]
    fn retire(&self, run: Run<T, P>, milestone: Milestone) {
        // SAFETY: 1 and 2 are the conditions of `Run::new`. 3. Freeing a node touches no element.
        unsafe { self.backlog.retire(Owned::new(run)) };
        if milestone == Milestone::Major {
            epoch::hasten::<P>();
        }
    }
}

impl<T, P: Platform> Drop for List<T, P> {
    fn drop(&mut self) {
        // An announcement outlasts its call only if a model checker has cut that call off.
        if let (Some(oldest), Some(Front::At(front))) =
            (self.oldest.load_exclusive(), self.head.load_exclusive())
        {
            // SAFETY: no thread is inside a call, and no element behind the head has been claimed.
            unsafe { Run::destroy_list(oldest, front) }
        }
    }
}
