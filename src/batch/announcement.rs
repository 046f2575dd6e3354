//! A batch of both pushes and pops, which any thread can carry out: `ExecuteAnn` and `UpdateHead`.
//!
//! | stage | access | from then on |
//! |---|---|---|
//! | installed | the head becomes the announcement | no element leaves |
//! | linked | the chain follows the last node | the batch has taken effect |
//! | recorded | that node is stored as the old tail | the tail may pass it |
//! | tail moved | the tail goes to the chain's end | pushes go on |
//! | done | the head goes past the popped elements | pops go on |

use super::chain::Linkable;
use super::cursor::Cursor;
use super::head::{Announced, Announcement, Front};
use super::list::List;
use super::node::{Node, NodeLink};
use super::tally::Tally;
use crate::platform::{Known, Live, Owned, Pin, Platform, Shared};

/// What a batch did at the front of the queue.
pub(super) struct Effect<'g, T, P: Platform> {
    pub(super) old_head: Cursor<'g, T, P>,
    pub(super) new_head: Cursor<'g, T, P>,
    /// How many elements the batch found.
    pub(super) old_len: usize,
}

/// Who carries out an announcement. All take the same steps: it only names their paths.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Owner,
    Helper,
}

impl Role {
    #[inline(always)]
    fn mark_helper<P: Platform>(self, path: &'static str) {
        if self == Self::Helper {
            P::mark(path);
        }
    }
}

impl<'g, T: 'g, P: Platform> List<T, P> {
    /// Applies the pushes of `chain` and the pops of `tally` at one instant: `ExecuteBatch`.
    pub(super) fn announce(
        &self,
        chain: Linkable<'g, T, P>,
        tally: Tally,
        pin: &'g Pin<P>,
    ) -> Effect<'g, T, P> {
        let front = || loop {
            match self.help_and_get_head("batch: a batch helps an announcement", pin) {
                Some(front) => break front,
                None => self.open(pin),
            }
        };
        let mut private = Owned::<_, P>::new(Announcement {
            chain,
            tally,
            old_head: front(),
            old_tail: NodeLink::new(None),
        });
        let known = Known::<P>::so_far();
        let batch = loop {
            // SAFETY: it came from an `Owned`, and this thread retires it, after the last use here.
            let batch = unsafe { Shared::from_raw(private.as_ptr()) }.expect("not null");
            if self
                .head
                .swing(Front::At(private.old_head), Front::Announced(batch))
            {
                private.into_raw();
                break batch;
            }
            P::mark("batch: an announcement loses the head");
            self.yield_to_pops(pin);
            let old_head = front();
            known.and_only(&[old_head.word(), old_head.count().word()]);
            private.old_head = old_head;
        };
        let effect = self.execute(batch, Role::Owner, pin);
        // SAFETY: 1. `execute` saw it out of the head. 2. Only its owner retires it. 3. Its drop
        // follows no pointer.
        unsafe { self.backlog.retire_scrap(batch) };
        effect
    }

    /// The head, after finishing each announcement that is in the way: `HelpAnnAndGetHead`.
    /// `None` if the list is not open yet.
    #[inline(always)]
    pub(super) fn help_and_get_head(
        &self,
        path: &'static str,
        pin: &'g Pin<P>,
    ) -> Option<Cursor<'g, T, P>> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            match self.head.load(pin) {
                Some(Front::At(cursor)) => return Some(cursor),
                Some(Front::Announced(batch)) => self.help(batch, path, pin),
                None => return None,
            }
        }
    }

    #[cold]
    pub(super) fn help(&self, batch: Announced<'g, T, P>, path: &'static str, pin: &'g Pin<P>) {
        P::mark(path);
        self.execute(batch, Role::Helper, pin);
    }

    /// Takes `batch` through its remaining stages. Any number of threads may, however late: each
    /// exchange succeeds for one of them, and each store writes what the others would.
    fn execute(&self, batch: Announced<'g, T, P>, role: Role, pin: &'g Pin<P>) -> Effect<'g, T, P> {
        let old_tail = Known::<P>::result_of(|| self.link_chain(batch, role, pin));
        let back = Cursor::behind(old_tail);
        let last = batch.chain.last;
        last.set_count(back.count() + batch.chain.len as u64);
        let known = Known::<P>::so_far();
        if self.tail.swing(old_tail, last) {
            role.mark_helper::<P>("batch: a helper moves the tail");
        }
        known.and_only(&[]);

        let old_head = batch.old_head;
        let old_len = (back.count() - old_head.count()) as usize;
        let successful = batch.tally.successful(old_len);
        let new_head = match successful.checked_sub(old_len) {
            None => old_head.advance(successful),
            Some(0) => back,
            Some(own) => {
                P::mark("batch: a batch pops its own pushes");
                back.advance(own)
            }
        };
        if self
            .head
            .swing(Front::Announced(batch), Front::At(new_head))
        {
            role.mark_helper::<P>("batch: a helper moves the head");
        } else {
            role.mark_helper::<P>("batch: a helper finds the batch ended");
        }
        known.and_only(&[new_head.word()]);
        Effect {
            old_head,
            new_head,
            old_len,
        }
    }

    /// Sees the chain linked and that recorded, and gives the node before it.
    fn link_chain(
        &self,
        batch: Announced<'g, T, P>,
        role: Role,
        pin: &'g Pin<P>,
    ) -> Node<'g, T, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // The tail is loaded first. It passes the old tail only after the record is made, so
            // without a record this one is not past it, and the chain cannot be linked twice.
            let tail = self.load_tail(pin);
            if let Some(old_tail) = batch.old_tail.load(pin) {
                if tail != old_tail {
                    role.mark_helper::<P>("batch: a late helper finds the tail past the link");
                }
                if tail != old_tail && tail != batch.chain.last {
                    role.mark_helper::<P>(
                        "batch: a late helper finds the tail off the chain's ends",
                    );
                }
                return old_tail;
            }
            // Linearization point of the whole batch.
            match tail.link(batch.chain.first) {
                Ok(()) => role.mark_helper::<P>("batch: a helper links the chain"),
                Err(next) if next == batch.chain.first => {
                    role.mark_helper::<P>("batch: a helper records another's link");
                }
                Err(next) => {
                    P::mark("batch: a push gets in before the chain");
                    self.step_tail(tail, next);
                    continue;
                }
            }
            batch.old_tail.store(tail);
            return tail;
        }
    }
}
