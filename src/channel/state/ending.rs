//! Counting the ends, and what happens when the last of a kind has gone.
//!
//! A message that a sleeping future has been given is on *loan*: if the future is dropped, it comes back.
//! So the channel is *over* only once it has no sender and no loan. The sender counts a loan after it has
//! supplied the future, which may have repaid it by then, but before that sender can be dropped.
//!
//! The counts are accessed with `SeqCst`. A waiter gets in line and then reads them; whoever brings one to
//! zero then reads the others and the lines. One sees the other.

use std::sync::atomic::Ordering::SeqCst;

use super::Channel;
use crate::platform::{Known, Platform, running};
use crate::unwind::drop_despite_panics;

impl<T, P: Platform> Channel<T, P> {
    #[track_caller]
    pub(in crate::channel) fn sender_count(&self) -> usize {
        self.senders.load(SeqCst)
    }

    #[inline(always)]
    #[track_caller]
    pub(in crate::channel) fn receiver_count(&self) -> usize {
        self.receivers.load(SeqCst)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn has_receivers(&self) -> bool {
        self.receiver_count() != 0
    }

    /// Whether no more messages can come.
    #[inline]
    pub(super) fn is_over(&self) -> bool {
        // In this order: while there is a sender, the loans may be short of those that it has made.
        Known::<P>::result_of(|| self.sender_count() == 0 && self.counters.loans.load(SeqCst) == 0)
    }

    pub(super) fn lend(&self) {
        P::mark("channel: a message is lent to a future");
        Known::<P>::result_of(|| _ = self.counters.loans.fetch_add(1, SeqCst));
    }

    pub(super) fn repay(&self) {
        if Known::<P>::result_of(|| self.counters.loans.fetch_sub(1, SeqCst) == 1) && self.is_over()
        {
            P::mark("channel: the last loan ends it");
            self.dismiss_all_receivers();
        }
    }

    pub(in crate::channel) fn add_sender(&self) {
        self.senders.fetch_add(1, SeqCst);
    }

    pub(in crate::channel) fn add_receiver(&self) {
        self.receivers.fetch_add(1, SeqCst);
    }

    pub(in crate::channel) fn remove_sender(&self) {
        if self.senders.fetch_sub(1, SeqCst) == 1 && self.is_over() {
            self.dismiss_all_receivers();
        }
    }

    /// The last receiver dismisses the senders that wait, and drops the messages.
    pub(in crate::channel) fn remove_receiver(&self) {
        if self.receivers.fetch_sub(1, SeqCst) == 1 {
            if self.sender_count() != 0 {
                // A send that has seen a receiver either has its message in by now, or keeps it.
                self.queue.fence();
            }
            drop_despite_panics(|| while self.try_take().is_some() {});
        }
    }

    fn dismiss_all_receivers(&self) {
        Known::<P>::result_of(|| self.queue.dismiss_waiters());
        if self.selects.is_busy() {
            self.recall_selects();
        }
    }

    /// Helps to wake the receivers of a channel that is over. Inside a waker it does not, or wakers that
    /// poll their futures would nest as deep as the line is long.
    #[cold]
    pub(super) fn dismiss_receivers(&self) {
        if !running::is_inside_a_waker::<P>() {
            self.dismiss_all_receivers();
        }
    }

    /// The same, for the senders of a channel that has no receiver.
    #[cold]
    pub(super) fn dismiss_senders(&self) {
        if !running::is_inside_a_waker::<P>() {
            self.admit();
        }
    }
}
