//! The list of rings that all four dual queues are made of.
//!
//! It has two ends. In `single.rs` they are the head and the tail of a Michael-Scott list. In
//! `multi.rs` the front is the consumers' and the back the producers', and either may be ahead.
//! Only a closed ring has a successor, and a ring is retired once both ends have left it.

mod multi;
mod single;

use std::iter;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crossbeam_utils::CachePadded;

use super::counted::{Counted, Ref};
use super::place::Place;
use super::ring::{Closed, Drawn, Node, Polarity, Reach, Ring, Stop, Waiter};
use super::variant::{Design, Polarities};
use crate::platform::{End, Guard, Hazard, Hold, Link, Owned, Platform, Shared};
use crate::segment_len::Growth;
use crate::unwind::drop_despite_panics;

const NEVER_NULL: &str = "the ends of the list are never null";

type RingAt<'h, T, P> = Shared<'h, Node<T, P>, P>;

pub(crate) struct List<T, P: Platform> {
    /// By [`End`]. They change once for each ring, so they may share a cache line.
    ends: CachePadded<[Link<Node<T, P>, P>; 2]>,
    design: Design,
    growth: Growth,
    owns: PhantomData<T>,
}

// SAFETY: the list owns its values, so sending it sends them.
unsafe impl<T: Send, P: Platform> Send for List<T, P> {}
// SAFETY: a shared list moves values between threads, but never shows one to two of them.
unsafe impl<T: Send, P: Platform> Sync for List<T, P> {}
// No call runs a value's code halfway through a change.
impl<T, P: Platform> UnwindSafe for List<T, P> {}
impl<T, P: Platform> RefUnwindSafe for List<T, P> {}
// Values are on the heap, and never pinned.
impl<T, P: Platform> Unpin for List<T, P> {}

impl<T, P: Platform> List<T, P> {
    pub(crate) fn new(design: Design, growth: Growth) -> Self {
        let polarity = match design.polarities {
            Polarities::Single => Polarity::Data,
            Polarities::Multi => Polarity::Both,
        };
        let ring = Ring::new(growth.after(0), polarity, design.supply).into_raw();
        // SAFETY: the ring came from an `Owned`, and is retired only after both ends have left it.
        let ends = [(); 2].map(|()| unsafe { Link::from_raw(ring.as_ptr()) });
        Self {
            ends: CachePadded::new(ends),
            design,
            growth,
            owns: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn push(&self, value: T) {
        let mut parcel = Some(value);
        match self.design.polarities {
            Polarities::Single => self.push_single(&mut parcel),
            Polarities::Multi => self.push_multi(&mut parcel),
        }
    }

    #[inline]
    pub(crate) fn request(&self) -> Place<T, P> {
        match self.design.polarities {
            Polarities::Single => self.request_single(),
            Polarities::Multi => self.request_multi(),
        }
    }

    #[inline]
    pub(crate) fn try_pop(&self) -> Option<T> {
        let mut hold = Hold::new(End::Front);
        let [mut hazard, _] = hold.hazards();
        loop {
            let ring = self.ring_at(End::Front, &mut hazard);
            if ring.polarity != Polarity::Requests {
                if let Ok(taken) = ring.try_take() {
                    return taken;
                }
            } else if ring.next.address().is_null() || ring.sweep() != Stop::Closed {
                // Values lie behind a ring of requests only if that is sealed and the queue twisted.
                return None;
            }
            if !self.leave_front(ring) {
                return None;
            }
        }
    }

    /// Gives up a place, and takes its value if it has one.
    #[inline(always)]
    pub(crate) fn leave(&self, place: Place<T, P>) -> Option<T> {
        match place {
            Place::Served(value) => Some(value),
            Place::Waiting(waiter) => self.leave_waiting(waiter),
        }
    }

    fn leave_waiting(&self, waiter: Waiter<T, P>) -> Option<T> {
        let value = waiter.leave();
        if value.is_none() {
            self.at_oldest_waiter(|ring| Err(ring.sweep()));
        }
        value
    }

    /// Gives up a place. Its value goes to the oldest waiter, or else back to the front.
    pub(crate) fn abandon(&self, place: Place<T, P>) {
        let mut parcel = self.leave(place);
        while parcel.is_some() {
            let mut hold = Hold::new(End::Front);
            let [mut hazard, _] = hold.hazards();
            let ring = self.ring_at(End::Front, &mut hazard);
            if ring.polarity == Polarity::Requests {
                // The value is kept only by a flip, when the front is also the back.
                self.serve_or_flip(ring, &mut parcel);
                continue;
            }
            // Read first: if it is the same below, no consumer has come since the offer failed.
            let front = ring.front();
            let mut offer = |ring: &Ring<T, P>| ring.supply(&mut parcel, Reach::Waiters);
            let is_taken = front.returned() == 0
                && match self.design.polarities {
                    // A consumer that has drawn a ticket here is about to spoil it, but may be late.
                    Polarities::Single => offer(&ring).is_ok(),
                    Polarities::Multi => self.at_oldest_waiter(offer),
                };
            if is_taken {
                P::mark("dual: a returning value goes to a waiter");
            } else if let Err(Closed) = ring.give_back(front, &mut parcel) {
                self.append_value(ring, &mut parcel);
                self.leave_front(ring);
            }
        }
    }

    /// Sends every waiter away with no value.
    pub(crate) fn dismiss_waiters(&self) {
        while self.at_oldest_waiter(Ring::dismiss) {
            P::mark("dual: a waiter is dismissed");
        }
    }

    /// Runs a producer's `step` in the ring that the oldest waiter would be in, and in later ones
    /// while it finds them closed. Says whether it succeeded.
    fn at_oldest_waiter(&self, mut step: impl FnMut(&Ring<T, P>) -> Result<(), Stop>) -> bool {
        let mut hold = Hold::new(End::Back);
        let [mut hazard, _] = hold.hazards();
        let end = match self.design.polarities {
            Polarities::Single => End::Front,
            Polarities::Multi => End::Back,
        };
        loop {
            let ring = self.ring_at(end, &mut hazard);
            if ring.polarity == Polarity::Data {
                return false;
            }
            let moves_on = match (step(&ring), end) {
                (Ok(()), _) => return true,
                (Err(Stop::Idle), _) => false,
                (Err(Stop::Closed), End::Front) => self.leave_front(ring),
                (Err(Stop::Closed), End::Back) => self.advance(End::Back, ring),
            };
            if !moves_on {
                return false;
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ring_lens(&Guard::pin()).sum()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ring_lens(&Guard::pin()).all(|len| len == 0)
    }

    fn ring_lens<'g>(&'g self, guard: &'g Guard<P>) -> impl Iterator<Item = usize> {
        let front = self.ends[End::Front as usize].load(guard);
        iter::successors(front, |ring| ring.next.load(guard)).map(|ring| ring.len())
    }

    #[inline(always)]
    #[track_caller]
    fn ring_at<'h>(&self, end: End, hazard: &'h mut Hazard<'_, P>) -> RingAt<'h, T, P> {
        // SAFETY: a ring is not retired while an end points at it.
        unsafe { hazard.protect(&self.ends[end as usize]) }.expect(NEVER_NULL)
    }

    /// Moves `end` past `ring`, unless it has left already. Fails if there is no successor.
    #[cold]
    fn advance(&self, end: End, ring: RingAt<'_, T, P>) -> bool {
        // SAFETY: the successor is not followed, only stored. If the swing succeeds then this end
        // has not left the successor, which therefore is not retired.
        let Some(next) = (unsafe { Shared::from_raw(ring.next.address()) }) else {
            return false;
        };
        // AcqRel: pairs with itself, so that the retirement comes after both swings.
        if self.ends[end as usize].swing(ring, next) && ring.departures.fetch_add(1, AcqRel) == 1 {
            // SAFETY: 1. Both ends are past the ring. 2. One thread counts the second departure.
            // 3. Dropping a ring touches no value.
            unsafe { Counted::retire(ring, ring.bytes()) }
        }
        true
    }

    /// Moves the front past `ring`, and first the back if that is a tail, which must not fall behind.
    fn leave_front(&self, ring: RingAt<'_, T, P>) -> bool {
        (self.design.polarities == Polarities::Multi || self.advance(End::Back, ring))
            && self.advance(End::Front, ring)
    }

    /// A ring to follow `closed`, unless it has one. It has `polarity`, if rings have only one.
    fn successor(&self, closed: &Ring<T, P>, polarity: Polarity) -> Option<Owned<Node<T, P>, P>> {
        let (polarity, before) = match closed.polarity {
            Polarity::Both => (Polarity::Both, closed.capacity()),
            same if same == polarity => (polarity, closed.capacity()),
            // A flip shows that the queue is nearly empty.
            _ => (polarity, 0),
        };
        let is_last = closed.next.address().is_null();
        is_last.then(|| Ring::new(self.growth.after(before), polarity, self.design.supply))
    }

    /// Tries to link a ring behind `closed` with the value of `parcel` in it. Since a ring comes with
    /// its entry, one of the operations that race here succeeds.
    #[cold]
    fn append_value(&self, closed: RingAt<'_, T, P>, parcel: &mut Option<T>) {
        let Some(ring) = self.successor(&closed, Polarity::Data) else {
            return;
        };
        let supplied = ring.supply(parcel, Reach::Anyone);
        debug_assert_eq!(supplied, Ok(()));
        // Linearization point of a push that brings a new ring.
        if let Err(ring) = closed.next.install(None, ring, &Guard::pin()) {
            P::mark("dual: a producer loses the link");
            *parcel = ring.try_take().ok().flatten();
        }
    }

    /// Tries to link a ring behind `closed` with a request in it.
    #[cold]
    fn append_request(&self, closed: RingAt<'_, T, P>) -> Option<Place<T, P>> {
        let ring = self.successor(&closed, Polarity::Requests)?;
        let drawn = ring.request().ok()?;
        let guard = Guard::pin();
        // Linearization point of a request that brings a new ring.
        match closed.next.install(None, ring, &guard) {
            Ok(ring) => Some(Self::place(ring, drawn)),
            Err(_) => {
                P::mark("dual: a consumer loses the link");
                None
            }
        }
    }

    #[inline(always)]
    fn request_in(ring: RingAt<'_, T, P>) -> Result<Place<T, P>, Closed> {
        ring.request().map(|drawn| Self::place(ring, drawn))
    }

    /// `drawn` is what a request in `ring` came to.
    #[inline(always)]
    fn place(ring: RingAt<'_, T, P>, drawn: Drawn<T>) -> Place<T, P> {
        match drawn {
            Drawn::Value(value) => Place::Served(value),
            // SAFETY: the request gave this ticket, and `drawn` is used up.
            Drawn::Ticket(ticket) => Place::Waiting(unsafe { Waiter::new(ring, ticket) }),
        }
    }
}

impl<T, P: Platform> Drop for List<T, P> {
    fn drop(&mut self) {
        let follow = |link: &Link<Node<T, P>, P>| {
            let ring = std::ptr::NonNull::new(link.address())?;
            // SAFETY: no thread is inside a call, and the list's reference to each ring from the
            // hindmost end on is taken once.
            Some(Ref::first(unsafe { Owned::from_raw(ring) }))
        };
        let [front, back] = &*self.ends;
        // SAFETY: a ring is not retired while an end points at it.
        let departures = &unsafe { &*front.address() }.departures;
        // If an end has left the front's ring, then the back is ahead. Relaxed: the list is unshared.
        let mut rest = follow(if departures.load(Relaxed) == 1 {
            front
        } else {
            back
        });
        drop_despite_panics(|| {
            while let Some(ring) = &rest {
                if std::mem::needs_drop::<T>() && ring.polarity != Polarity::Requests {
                    while let Ok(Some(_)) = ring.try_take() {}
                }
                rest = follow(&ring.next);
            }
        });
    }
}
