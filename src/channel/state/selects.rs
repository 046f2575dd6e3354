//! The selects that wait to receive.
//!
//! A select cannot wait in the queue, where a send would serve it without asking whether another arm has
//! won. So it has a line of its own. Its position among the queue's waiters keeps the two in order.

use std::ptr::NonNull;

use super::Channel;
use super::admission::Visit;
use super::choice::unpack;
use super::line::{Node, Owner};
use super::sending::Handover;
use crate::dual::Backlog;
use crate::platform::{Known, Live, Platform, Reclaimer, Ref};

/// A receiving arm in its channel's line. It must end with that channel's `delist`.
pub(in crate::channel) struct Enlisted<T, P: Platform>(Ref<Node<T, P>, P>);

impl<T, P: Platform> Channel<T, P> {
    /// Where a select that has an arm here may keep its choice between waits.
    pub(in crate::channel) fn spares(&self) -> &Reclaimer<P> {
        &self.lines().reclaimer
    }

    /// Puts a receiving arm in line. Afterwards its select is decided, or may settle as far as this goes.
    pub(in crate::channel) fn enlist(&self, owner: Owner<P>) -> Enlisted<T, P> {
        let known = Known::<P>::so_far();
        self.selects.count_in();
        let visit = self.visit();
        let node = (visit.lines.reclaimer).own(Node::new(owner, self.queue.drawn()));
        let node = visit.lines.selects.join(node, &visit.guard);
        let has_admitted = self.has_offers() && {
            visit.admit();
            visit.first_admitted().is_some()
        };
        if has_admitted || self.is_any_queued() || self.is_over() {
            P::mark("channel: a select finds its arm ready as it joins");
            node.choice().close();
        }
        drop(visit);
        known.and_only(&[std::ptr::from_ref(&*node).addr()]);
        Enlisted(node)
    }

    /// Takes an arm out of line, once its select is decided, with the message that it was delivered.
    ///
    /// # Safety
    /// A delivery is that of the select's choice, is for this arm, and has not been taken.
    pub(in crate::channel) unsafe fn delist(
        &self,
        Enlisted(node): Enlisted<T, P>,
        delivery: Option<NonNull<()>>,
    ) -> Option<T> {
        let lines = self.lines();
        Known::<P>::result_of(|| {
            self.selects.count_out();
            lines.selects.sweep_now_and_then(&lines.reclaimer.enter());
            lines.reclaimer.take_back(node);
        });
        // SAFETY: only a send on this channel delivers to this arm.
        delivery.map(|delivery| unsafe { unpack::<T, P>(delivery, &lines.reclaimer) })
    }

    #[inline(never)]
    pub(super) fn hand_to_a_select(&self, parcel: &mut Option<T>) -> Handover {
        self.visit().hand_to_a_select(parcel)
    }

    /// Follows a push. A select may have joined since the sender looked, and found the queue empty.
    #[inline(always)]
    pub(super) fn tell_selects(&self) {
        if self.selects.is_busy() && self.is_any_queued() {
            self.recall_selects();
        }
    }

    #[inline(never)]
    fn is_any_queued(&self) -> bool {
        Known::<P>::result_of(|| self.queue.backlog().1.values() > 0)
    }

    /// Has each select start again, since it may find a message or the end.
    #[cold]
    pub(super) fn recall_selects(&self) {
        Known::<P>::result_of(|| self.visit().recall_selects());
    }
}

impl<T, P: Platform> Visit<'_, T, P> {
    pub(super) fn recall_selects(&self) {
        if !self.channel.selects.is_busy() {
            return;
        }
        let (selects, guard) = (&self.lines.selects, &self.guard);
        let known = Known::<P>::so_far();
        // Listed first, or one that starts again could be recalled for ever. It looks for itself.
        for (select, _) in Vec::from_iter(selects.waiters(guard)) {
            P::mark("channel: a select is recalled");
            select.choice().close();
            select.choice().alarm.ring();
        }
        known.and_only(&[guard.word()]);
    }

    /// Delivers the message of `parcel` to the oldest select, if no other message or receiver is ahead.
    fn hand_to_a_select(&self, parcel: &mut Option<T>) -> Handover {
        let channel = self.channel;
        for (select, _) in self.lines.selects.waiters(&self.guard) {
            match channel.queue.backlog() {
                (position, Backlog::Waiters) if position < select.number() => {
                    return Handover::Deferred(select.number());
                }
                (_, Backlog::Values(1..)) => {
                    // Their sender may be suspended before it has done so.
                    self.recall_selects();
                    return Handover::Declined;
                }
                _ if channel.has_offers() && self.is_any_ahead(Some(&select)) => continue,
                _ => {}
            }
            let Some(message) = parcel.take() else {
                return Handover::Taken;
            };
            let home = &self.lines.reclaimer;
            *parcel = select.choice().deliver(select.arm(), message, home).err();
            select.choice().alarm.ring();
            if parcel.is_none() {
                P::mark("channel: a message is delivered to a select");
                return Handover::Taken;
            }
        }
        Handover::Declined
    }
}
