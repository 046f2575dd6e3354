//! Receiving: from the queue, then from the offers, and else by waiting in the queue.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{RecvError, TryRecvError};
use std::task::{Poll, Waker};
use std::time::Instant;

use super::admission::Visit;
use super::choice::State;
use super::line::NodeAt;
use super::{Capacity, Channel};
use crate::dual::{Place, Supplied};
use crate::platform::{Known, Live, Platform, Woken};

impl<T, P: Platform> Channel<T, P> {
    #[inline]
    pub(in crate::channel) fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.try_take() {
            Some(message) => Ok(message),
            None if !self.is_over() => Err(TryRecvError::Empty),
            // The last message may have come between the two looks.
            None => self.try_take().ok_or_else(|| {
                // Whoever ended it may be suspended before it has dismissed those that wait.
                self.dismiss_receivers();
                TryRecvError::Disconnected
            }),
        }
    }

    /// The next message, if there is one.
    #[inline]
    pub(in crate::channel) fn try_take(&self) -> Option<T> {
        match self.capacity {
            Capacity::Unbounded => self.queue.try_pop(),
            Capacity::Bounded(_) => self.take_beside_offers(),
        }
    }

    #[inline(never)]
    fn take_beside_offers(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let offers = self.offers.read();
            if let Some(message) = self.queue.try_pop() {
                self.admit();
                return Some(message);
            }
            if offers.is_busy() {
                known.and_only(&[]);
                return self.visit().take();
            }
            if self.offers.read() == offers {
                return None;
            }
        }
    }

    /// Takes a message, or else a place in the queue that the next one will come to.
    #[inline(always)]
    fn request(&self) -> Place<T, P> {
        match self.capacity {
            Capacity::Unbounded => self.queue.request(),
            Capacity::Bounded(_) => self.request_beside_offers(),
        }
    }

    #[inline(never)]
    fn request_beside_offers(&self) -> Place<T, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            if self.offers.is_busy() {
                if let Some(message) = self.try_take() {
                    return Place::Served(message);
                }
                known.and_only(&[]);
            }
            let place = self.queue.request();
            // This also admits an offer to the room that the request may have made.
            if !self.offers.is_busy() || !Known::<P>::result_of(|| self.visit().has_a_message()) {
                return place;
            }
            if let Some(message) = self.queue.leave(place) {
                return Place::Served(message);
            }
            P::mark("channel: a receiver leaves the queue for an offer");
        }
    }

    /// The clock is read only if there is no message yet.
    #[inline(always)]
    pub(in crate::channel) fn recv_until(
        &self,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<T, TryRecvError> {
        let mut place = self.request();
        // If it is not over yet, whoever ends it will see this place.
        if matches!(place, Place::Waiting(_)) && !self.is_over() {
            place.wait(deadline());
        }
        match self.queue.leave(place) {
            Some(message) => Ok(message),
            None => self.try_recv(),
        }
    }

    /// Receives for a future or a stream, which keeps its place in `kept` between polls.
    #[inline]
    pub(in crate::channel) fn poll_recv(
        &self,
        kept: &mut Option<Place<T, P>>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        let place = match kept {
            Some(place) => place,
            None => match self.request() {
                Place::Served(message) => return Poll::Ready(Ok(message)),
                Place::Waiting(waiter) => kept.insert(Place::Waiting(waiter)),
            },
        };
        if matches!(place, Place::Waiting(_)) && !self.is_over() {
            // To clone a waker may panic. A place that stayed awake could be served without a loan.
            match panic::catch_unwind(AssertUnwindSafe(|| place.poll(waker))) {
                Ok(Poll::Pending) => return Poll::Pending,
                Ok(Poll::Ready(())) => {}
                Err(panic) => {
                    if let Some(place) = kept.take() {
                        self.abandon(place);
                    }
                    panic::resume_unwind(panic);
                }
            }
        }
        let collected = kept.take().and_then(|place| self.queue.collect(place));
        let Some((message, supplied)) = collected else {
            return Poll::Ready(self.try_recv().map_err(|_| RecvError));
        };
        if supplied == Supplied::Asleep {
            self.repay();
        }
        Poll::Ready(Ok(message))
    }

    /// Gives up the place of a future or a stream, and hands on any message that it was given.
    pub(in crate::channel) fn abandon(&self, place: Place<T, P>) {
        let Some((message, supplied)) = self.queue.collect(place) else {
            return;
        };
        let mut parcel = Some(message);
        if self.selects.is_busy() {
            self.hand_to_a_select(&mut parcel);
        }
        // A receive that came first has made room for an offer, and not for this message.
        let woken = self.queue.put_back(parcel, || self.admit());
        self.selects.touch();
        if self.capacity != Capacity::Unbounded {
            self.counters.limit.lower();
        }
        self.tell_selects();
        match (supplied, woken) {
            // The loan has gone with the message.
            (Supplied::Asleep, Woken::Task) => {}
            (Supplied::Asleep, _) => self.repay(),
            // The future was served as its waker panicked.
            (Supplied::Awake, Woken::Task) => self.lend(),
            (Supplied::Awake, _) => {}
        }
    }
}

impl<T, P: Platform> Visit<'_, T, P> {
    /// The head, if an admitted offer is behind it.
    pub(super) fn first_admitted(&self) -> Option<NodeAt<'_, T, P>> {
        let offers = &self.lines.offers;
        Some(offers.head(&self.guard)).filter(|&head| head != offers.frontier(&self.guard))
    }

    /// Whether the offers have a message for a receiver that has found the queue empty.
    fn has_a_message(&self) -> bool {
        self.admit().is_some() || self.first_admitted().is_some()
    }

    #[inline(never)]
    fn take(&self) -> Option<T> {
        let (channel, offers, guard) = (self.channel, &self.lines.offers, &self.guard);
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            let last = offers.last(guard);
            let (waiting, head) = (self.admit(), self.first_admitted());
            // Linearization point of a receive that finds nothing. With an offer seen first, a queue that
            // is empty stays so (invariant 1).
            let message = channel.queue.try_pop().or_else(|| match (head, waiting) {
                (Some(head), _) => self.take_admitted(head),
                (None, Some(offer)) if channel.capacity == Capacity::RENDEZVOUS => {
                    Self::meet(offer)
                }
                _ => None,
            });
            if message.is_some() {
                if channel.capacity != Capacity::RENDEZVOUS {
                    self.admit();
                }
                return message;
            }
            if head.is_none() && waiting.is_none() && last.is_last() {
                known.and_only(&[guard.word()]);
                return None;
            }
        }
    }

    fn take_admitted(&self, head: NodeAt<'_, T, P>) -> Option<T> {
        let message = self.lines.offers.take(head, &self.guard)?;
        P::mark("channel: an admitted offer is taken");
        self.channel.offers.count_out();
        let is_last = || self.first_admitted().is_none();
        Known::<P>::result_of(|| self.lines.reclaimer.stop_stocking_if(is_last));
        Some(message)
    }

    fn meet(offer: NodeAt<'_, T, P>) -> Option<T> {
        // Linearization point of a receive that meets a waiting sender.
        offer.choice().decide(State::Sent(offer.arm())).ok()?;
        P::mark("channel: a receiver meets an offer");
        // SAFETY: this thread decided the choice for the offer, so the message is its alone.
        let message = unsafe { offer.message.take() };
        offer.choice().alarm.ring();
        Some(message)
    }
}
