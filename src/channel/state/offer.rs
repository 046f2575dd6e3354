//! A sender's place in line, which blocking sends, futures, sinks and selects all hold.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Poll, Waker};
use std::time::Instant;

use super::choice::State;
use super::line::{Node, Owner, Sent};
use super::{Channel, Refusal};
use crate::platform::{Known, Live, Platform, Ref};

/// A message in the line of offers. It must end with its channel's `withdraw`.
pub(in crate::channel) struct Offer<T, P: Platform>(Ref<Node<T, P>, P>);

// SAFETY: it may take a `T` back on another thread. The rest of a node is atomics and a sleeper.
unsafe impl<T: Send, P: Platform> Send for Offer<T, P> {}
// SAFETY: a shared reference gives no access to the node.
unsafe impl<T: Send, P: Platform> Sync for Offer<T, P> {}

impl<T, P: Platform> Channel<T, P> {
    /// Puts `message` in line. Afterwards the offer is decided, or may settle.
    pub(in crate::channel) fn offer(
        &self,
        owner: impl FnOnce() -> Owner<P>,
        message: T,
    ) -> Offer<T, P> {
        let known = Known::<P>::so_far();
        self.offers.count_in();
        let visit = self.visit();
        if Known::<P>::result_of(|| visit.first_admitted().is_some()) {
            // Until the admitted offers are gone, each message takes a node.
            Known::<P>::result_of(|| visit.lines.reclaimer.start_stocking());
        } else {
            // For invariant 1, against a send that has already found room and no offer.
            self.queue.fence();
        }
        let node = visit.lines.reclaimer.own(Node::new(owner(), 0));
        // SAFETY: the node is new.
        unsafe { node.message.write(message) };
        let offer = visit.lines.offers.join(node, &visit.guard);
        visit.admit();
        drop(visit);
        known.and_only(&[std::ptr::from_ref(&*offer).addr()]);
        Offer(offer)
    }

    /// Ends an offer, and gives its message back unless that was sent.
    pub(in crate::channel) fn withdraw(&self, Offer(node): Offer<T, P>) -> Option<T> {
        let (lines, choice) = (self.lines(), node.choice());
        let known = Known::<P>::so_far();
        let is_sent = choice.close() == State::Sent(node.arm());
        known.and_only(&[is_sent.word()]);
        // SAFETY: the choice went against the offer, so no other thread takes its message.
        let message = (!is_sent).then(|| unsafe { node.message.take() });
        let is_own = matches!(node.owner, Owner::Send(_));
        if is_own {
            // SAFETY: this is the owner, which ends here.
            unsafe { choice.alarm.clear() };
        }
        Known::<P>::result_of(|| {
            if !is_sent || lines.offers.sent == Sent::Goes {
                self.offers.count_out();
                lines.offers.sweep_now_and_then(&lines.reclaimer.enter());
            } else if !is_own || !choice.alarm.has_rung() {
                // Whoever admitted it may be suspended before it has told the selects.
                self.admit_offers();
            }
        });
        lines.reclaimer.take_back(node);
        message
    }
}

/// A send that may wait. It must end with [`cancel`](Self::cancel), unless it has completed.
pub(in crate::channel) struct Sending<T, P: Platform> {
    /// The message, unless it is in the offer or has been sent.
    parcel: Option<T>,
    /// It has settled.
    offer: Option<Offer<T, P>>,
}

// The message is only ever moved.
impl<T, P: Platform> Unpin for Sending<T, P> {}
// No call runs foreign code halfway through a change.
impl<T, P: Platform> UnwindSafe for Sending<T, P> {}
impl<T, P: Platform> RefUnwindSafe for Sending<T, P> {}
// SAFETY: a shared reference gives no access to the message.
unsafe impl<T: Send, P: Platform> Sync for Sending<T, P> {}

impl<T, P: Platform> Sending<T, P> {
    #[inline]
    pub(in crate::channel) fn new(parcel: Option<T>) -> Self {
        Self {
            parcel,
            offer: None,
        }
    }

    /// Whether it still has a message, or has one in line.
    #[cfg(feature = "sink")]
    pub(in crate::channel) fn is_unfinished(&self) -> bool {
        self.parcel.is_some() || self.offer.is_some()
    }

    /// Sends the message, or else settles in line and says that the channel is full.
    #[inline]
    pub(in crate::channel) fn start(&mut self, channel: &Channel<T, P>) -> Result<(), Refusal> {
        let known = Known::<P>::so_far();
        while self.parcel.is_some() {
            known.and_only(&[]);
            match channel.try_send(&mut self.parcel) {
                Err(Refusal::Full) => self.get_in_line(channel),
                result => return result,
            }
        }
        self.offer.as_ref().map_or(Ok(()), |_| Err(Refusal::Full))
    }

    #[inline(never)]
    fn get_in_line(&mut self, channel: &Channel<T, P>) {
        let message = self.parcel.take().expect("it was refused");
        let offer = channel.offer(Owner::send, message);
        match offer.0.choice().settle() {
            true => {
                channel.offers.touch();
                self.offer = Some(offer);
            }
            false => self.parcel = channel.withdraw(offer),
        }
    }

    /// Leaves the line. A settled offer is recalled only when the receivers have gone.
    fn finish(&mut self, channel: &Channel<T, P>) -> Result<(), Refusal> {
        if let Some(offer) = self.offer.take() {
            self.parcel = channel.withdraw(offer);
        }
        match self.parcel {
            Some(_) => channel.try_send(&mut self.parcel),
            None => Ok(()),
        }
    }

    /// Blocks until the message is sent or refused, or the deadline has passed.
    pub(in crate::channel) fn wait(
        &mut self,
        channel: &Channel<T, P>,
        deadline: Option<Instant>,
    ) -> Result<(), Refusal> {
        let started = self.start(channel);
        let Some(Offer(node)) = &self.offer else {
            return started;
        };
        // SAFETY: this is the owner, and `withdraw` has not cleared it.
        unsafe { node.choice().alarm.wait(deadline) };
        self.finish(channel)
    }

    /// Like [`wait`](Self::wait), for a task. It is never ready with [`Refusal::Full`].
    #[inline]
    pub(in crate::channel) fn poll(
        &mut self,
        channel: &Channel<T, P>,
        waker: &Waker,
    ) -> Poll<Result<(), Refusal>> {
        let started = self.start(channel);
        let Some(Offer(node)) = &self.offer else {
            return Poll::Ready(started);
        };
        let choice = node.choice();
        // SAFETY: this is the owner, and `withdraw` has not cleared it.
        let sleeps = unsafe { choice.alarm.poll(waker) }.is_pending();
        // Whoever decided the choice, or dropped the last receiver, may be suspended before the alarm.
        if sleeps && choice.is_open() && channel.has_receivers() {
            return Poll::Pending;
        }
        Poll::Ready(self.finish(channel))
    }

    /// Gives up, and gives the message back unless it was sent.
    #[inline]
    pub(in crate::channel) fn cancel(&mut self, channel: &Channel<T, P>) -> Option<T> {
        match self.offer.take() {
            Some(offer) => channel.withdraw(offer),
            None => self.parcel.take(),
        }
    }
}
