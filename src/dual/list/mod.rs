//! The list of rings that all four dual queues are made of.
//!
//! It has two ends. In `single.rs` they are the head and the tail of a Michael-Scott list. In
//! `multi.rs` the front is the consumers' and the back the producers', and either may be ahead.
//! Only a closed ring has a successor, and a ring is retired once both ends have left it, or
//! `splice.rs` has taken it out.

mod conditional;
mod multi;
mod single;
mod splice;

use std::iter;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::place::{Place, Supplied};
use super::ring::{Closed, Drawn, Polarity, Reach, Ring, Shape, Stop, Waiter};
use super::variant::{Design, Polarities, Supply};
use crate::platform::{
    Apart, Guard, Hint, Hold, Known, Lifespan, Link, Live, Native, Owned, Platform, Reclaimer,
    Role, Shared,
};
use crate::segment_len::{Growth, SegmentLen};
use crate::unwind::drop_despite_panics;
pub(crate) use conditional::{Backlog, Spot};

/// An end of the list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Front,
    Back,
}

type RingAt<'g, T, P> = Shared<'g, Ring<T, P>, P>;
type Held<'q, T, P> = Hold<'q, Ring<T, P>, P>;

pub(crate) struct List<T, P: Platform> {
    links: Apart<Links<T, P>>,
    reclaimer: Reclaimer<P>,
    design: Design,
    growth: Growth,
    /// How many rings of requests are added before the next splice.
    splice_credit: Hint<usize, P>,
    owns: PhantomData<T>,
}

/// They change once for each ring at most, so they may share a cache line.
struct Links<T, P: Platform> {
    /// By [`End`].
    ends: [Link<Ring<T, P>, P>; 2],
    /// The first ring. It is only copied, to the ends that are still null: either may move on while
    /// the other is, so neither could be copied to the other.
    origin: Link<Ring<T, P>, P>,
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

impl<T> List<T, Native> {
    pub(crate) const fn const_new(design: Design, growth: Growth) -> Self {
        Self {
            links: Apart::new(Links {
                ends: [Link::const_null(), Link::const_null()],
                origin: Link::const_null(),
            }),
            reclaimer: Reclaimer::const_new(),
            design,
            growth,
            splice_credit: Hint::const_new(AtomicUsize::new(0)),
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> List<T, P> {
    pub(crate) fn new(design: Design, growth: Growth) -> Self {
        Self {
            links: Apart::new(Links {
                ends: [Link::null(), Link::null()],
                origin: Link::null(),
            }),
            reclaimer: Reclaimer::default(),
            design,
            growth,
            splice_credit: Hint::new(0),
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

    #[inline(always)]
    pub(crate) fn request(&self) -> Place<T, P> {
        let known = Known::<P>::so_far();
        let place = match self.design.polarities {
            Polarities::Single => self.request_single(),
            Polarities::Multi => self.request_multi(),
        };
        if let Place::Waiting(waiter) = &place {
            known.and_only(&waiter.words());
        }
        place
    }

    #[inline]
    pub(crate) fn try_pop(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // Linearization point of a `try_pop` on a list that is not open: the load of the front.
            let ring = self.hold(End::Front)?;
            if ring.polarity != Polarity::Requests {
                if let Ok(taken) = ring.try_take() {
                    return taken;
                }
            } else if ring.next.address().is_null() || ring.sweep() != Stop::Closed {
                // Values lie behind a ring of requests only if that is sealed and the queue twisted.
                return None;
            }
            known.and_only(&[ring.word()]);
            if !self.leave_front(&ring) {
                return None;
            }
        }
    }

    /// Gives up a place, and takes its value if it has one.
    #[inline(always)]
    pub(crate) fn leave(&self, place: Place<T, P>) -> Option<T> {
        self.collect(place).map(|(value, _)| value)
    }

    /// Like [`leave`](Self::leave), and says how the consumer was when it was given the value.
    #[inline(always)]
    pub(crate) fn collect(&self, place: Place<T, P>) -> Option<(T, Supplied)> {
        match place {
            Place::Served(value) => Some((value, Supplied::Awake)),
            Place::Waiting(waiter) => self.leave_waiting(waiter),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leave_waiting(&self, waiter: Waiter<T, P>) -> Option<(T, Supplied)> {
        let value = waiter.leave(&self.reclaimer);
        if value.is_none() {
            self.sweep();
        }
        value
    }

    /// Takes the producers past the cancelled requests at the front.
    #[inline(never)]
    fn sweep(&self) {
        Known::<P>::result_of(|| _ = self.at_oldest_waiter(|ring| Err(ring.sweep())));
    }

    /// Gives up a place. Its value goes to the oldest waiter, or else back to the front.
    pub(crate) fn abandon(&self, place: Place<T, P>) {
        self.return_value(
            self.leave(place),
            || (),
            |ring, parcel| ring.supply(parcel, Reach::Waiters),
        );
    }

    /// `offer` gives the value to the oldest waiter of a ring. `before` runs before each attempt.
    fn return_value(
        &self,
        mut parcel: Option<T>,
        before: impl Fn(),
        mut offer: impl FnMut(&Ring<T, P>, &mut Option<T>) -> Result<(), Stop>,
    ) {
        let known = Known::<P>::so_far();
        while parcel.is_some() {
            known.and_only(&[]);
            let ring = self.ring_at(End::Front);
            if ring.polarity == Polarity::Requests {
                // The value is kept only by a flip, when the front is also the back.
                self.serve_or_flip(&ring, &mut parcel);
                continue;
            }
            // Read first: if it is the same below, no consumer has come since the offer failed.
            let front = ring.front();
            before();
            let mut offer = |ring: &Ring<T, P>| offer(ring, &mut parcel);
            let is_taken = front.returned() == 0
                && match self.design.polarities {
                    // A consumer that has drawn a ticket here is about to spoil it, but may be late.
                    Polarities::Single => offer(&ring).is_ok(),
                    Polarities::Multi => self.at_oldest_waiter(offer),
                };
            if is_taken {
                P::mark("dual: a returning value goes to a waiter");
            } else if let Err(Closed) = ring.give_back(front, &mut parcel) {
                self.append_value(&ring, &mut parcel);
                known.and_only(&[ring.word(), parcel.is_some().word()]);
                self.leave_front(&ring);
            }
        }
    }

    /// Sends every waiter away with no value.
    pub(crate) fn dismiss_waiters(&self) {
        // A request comes after the opening.
        if self.links.origin.address().is_null() {
            return;
        }
        while self.at_oldest_waiter(Ring::dismiss) {
            P::mark("dual: a waiter is dismissed");
        }
    }

    /// Runs a producer's `step` in the ring that the oldest waiter would be in, and in later ones
    /// while it finds them closed. Says whether it succeeded.
    fn at_oldest_waiter(&self, mut step: impl FnMut(&Ring<T, P>) -> Result<(), Stop>) -> bool {
        let end = self.serving_end();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let ring = self.ring_at(end);
            if ring.polarity == Polarity::Data {
                return false;
            }
            let moves_on = match (step(&ring), end) {
                (Ok(()), _) => return true,
                (Err(Stop::Idle), _) => false,
                (Err(Stop::Closed), End::Front) => self.leave_front(&ring),
                (Err(Stop::Closed), End::Back) => self.advance(End::Back, &ring),
            };
            if !moves_on {
                return false;
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ring_lens(&self.reclaimer.enter()).sum()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ring_lens(&self.reclaimer.enter()).all(|len| len == 0)
    }

    fn ring_lens<'g>(&'g self, guard: &'g Guard<'_, P>) -> impl Iterator<Item = usize> {
        let front = self.links.ends[End::Front as usize].load(guard);
        iter::successors(front, |ring| ring.next.load(guard)).map(|ring| ring.len())
    }

    /// The end at which the oldest waiter is.
    fn serving_end(&self) -> End {
        match self.design.polarities {
            Polarities::Single => End::Front,
            Polarities::Multi => End::Back,
        }
    }

    /// The ring at `end`, unless the list is not open yet.
    #[inline(always)]
    fn hold(&self, end: End) -> Option<Held<'_, T, P>> {
        let role = match end {
            // A tail that is also the head is held as that, so its own lease must not linger.
            End::Front => Role::Root,
            End::Back => Role::Back,
        };
        // SAFETY: a ring is not retired while an end points at it.
        unsafe { self.reclaimer.hold(role, &self.links.ends[end as usize]) }
    }

    #[inline(always)]
    fn ring_at(&self, end: End) -> Held<'_, T, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            match self.hold(end) {
                Some(ring) => return ring,
                None => self.open(),
            }
        }
    }

    /// Gives the list its first ring. The serving end comes last: every push begins there, and with
    /// one polarity every call does, so they find the other end open.
    #[cold]
    fn open(&self) {
        let polarity = match self.design.polarities {
            Polarities::Single => Polarity::Data,
            Polarities::Multi => Polarity::Both,
        };
        let lifespan = self.growth.first_lifespan;
        let make = || self.new_ring(self.growth.after(0), polarity, 0, lifespan);
        let [front, back] = &self.links.ends;
        let ends = match self.serving_end() {
            End::Front => [back, front],
            End::Back => [front, back],
        };
        // SAFETY: the ring is made with that lifespan, and none comes before it. It is retired only once
        // both ends have left it.
        unsafe {
            let first = self.links.origin.open(&self.reclaimer, lifespan, make);
            ends.into_iter().for_each(|end| end.open_at(first));
        }
    }

    /// Moves `end` past `ring`, unless it has left already. Fails if there is no successor.
    #[cold]
    fn advance(&self, end: End, ring: &Held<'_, T, P>) -> bool {
        Known::<P>::result_of(|| {
            let next = match end == self.serving_end() {
                // Or the successor could be spliced out as this end arrives.
                true => ring.next.fix(),
                false => ring.next.address(),
            };
            // SAFETY: the successor is not followed, only stored. If the swing succeeds then this end
            // has not left the successor, which therefore is not retired.
            let Some(next) = (unsafe { Shared::from_raw(next) }) else {
                return false;
            };
            // AcqRel: pairs with itself, so that the retirement comes after both swings.
            if self.links.ends[end as usize].swing(ring.shared(), next)
                && ring.departures.fetch_add(1, AcqRel) == 1
            {
                // SAFETY: 1. Both ends are past the ring. 2. One thread counts the second departure.
                // 3. Dropping a ring touches no value.
                unsafe { self.reclaimer.enter().retire(ring.shared()) }
            }
            true
        })
    }

    /// Moves the front past `ring`, and first the back if that is a tail, which must not fall behind.
    fn leave_front(&self, ring: &Held<'_, T, P>) -> bool {
        (self.design.polarities == Polarities::Multi || self.advance(End::Back, ring))
            && self.advance(End::Front, ring)
    }

    fn new_ring(
        &self,
        len: SegmentLen,
        polarity: Polarity,
        base: u64,
        lifespan: Lifespan,
    ) -> Owned<Ring<T, P>, P> {
        let shape = Shape {
            len,
            growth: self.growth,
            polarity,
            supply: self.design.supply,
            base,
        };
        Ring::new(shape, lifespan, &self.reclaimer)
    }

    /// A ring to follow `closed`, unless it has one. It has `polarity`, if rings have only one.
    fn successor(&self, closed: &Ring<T, P>, polarity: Polarity) -> Option<Owned<Ring<T, P>, P>> {
        let (len, polarity) = match closed.polarity {
            Polarity::Both => (closed.gauge.successor(self.growth), Polarity::Both),
            same if same == polarity => (closed.gauge.successor(self.growth), polarity),
            // A flip shows that the queue is nearly empty.
            _ => (self.growth.after(0), polarity),
        };
        let is_last = closed.next.address().is_null();
        let base = || match (polarity, self.design.supply) {
            (Polarity::Both, Supply::AtWavefront) => closed.next_base(),
            _ => 0,
        };
        is_last.then(|| self.new_ring(len, polarity, base(), Lifespan::Passing))
    }

    /// Tries to link a ring behind `closed` with the value of `parcel` in it. Since a ring comes with
    /// its entry, one of the operations that race here succeeds.
    #[cold]
    fn append_value(&self, closed: &Ring<T, P>, parcel: &mut Option<T>) {
        let Some(ring) = self.successor(closed, Polarity::Data) else {
            return;
        };
        let supplied = ring.supply(parcel, Reach::Anyone);
        debug_assert_eq!(supplied, Ok(()));
        // Linearization point of a push that brings a new ring.
        if let Err(ring) = closed.next.link(ring) {
            P::mark("dual: a producer loses the link");
            *parcel = ring.try_take().ok().flatten();
            self.reclaimer.take_back(ring);
        }
    }

    /// Tries to link a ring behind `closed` with a request in it.
    #[cold]
    fn append_request(&self, closed: &Ring<T, P>) -> Option<Place<T, P>> {
        let ring = self.successor(closed, Polarity::Requests)?;
        let drawn = ring.request().ok()?;
        let guard = self.reclaimer.enter();
        // SAFETY: it is used only once it is linked, and then the guard protects it.
        let linked = unsafe { Shared::from_raw(ring.as_ptr()) }?;
        // Linearization point of a request that brings a new ring.
        if let Err(ring) = closed.next.link(ring) {
            P::mark("dual: a consumer loses the link");
            self.reclaimer.take_back(ring);
            return None;
        }
        if closed.polarity != Polarity::Data {
            let known = Known::<P>::so_far();
            self.splice_now_and_then(&guard);
            known.and_only(&[guard.word()]);
        }
        Some(Self::place(linked, drawn))
    }

    #[inline(always)]
    fn request_in(ring: &Held<'_, T, P>) -> Result<Place<T, P>, Closed> {
        ring.request()
            .map(|drawn| Self::place(ring.shared(), drawn))
    }

    /// `drawn` is what a request in `ring` came to.
    #[inline(always)]
    fn place(ring: RingAt<'_, T, P>, drawn: Drawn<T>) -> Place<T, P> {
        match drawn {
            Drawn::Value(value) => Place::Served(value),
            // SAFETY: the request gave this ticket, and `drawn` is used up. Whoever has a place keeps the list.
            Drawn::Ticket(ticket) => Place::Waiting(unsafe { Waiter::new(ring, ticket) }),
        }
    }
}

impl<T, P: Platform> Drop for List<T, P> {
    fn drop(&mut self) {
        let [front, back] = &mut self.links.ends;
        // SAFETY: a ring is not retired while an end points at it.
        let Some(at_front) = (unsafe { front.address().as_ref() }) else {
            return;
        };
        // If an end has left the front's ring, then the back is ahead. Relaxed: the list is unshared.
        let hindmost = if at_front.departures.load(Relaxed) == 1 {
            front
        } else {
            back
        };
        // SAFETY: no thread is inside a call. Each ring from the hindmost end on is taken once, through
        // that end or its predecessor, and the other links are not used again.
        let mut rest = unsafe { hindmost.take_owned() };
        drop_despite_panics(|| {
            while let Some(ring) = &mut rest {
                if std::mem::needs_drop::<T>() && ring.polarity != Polarity::Requests {
                    while let Ok(Some(_)) = ring.try_take() {}
                }
                // SAFETY: as above.
                let next = unsafe { ring.next.take_owned() };
                let spent = std::mem::replace(&mut rest, next);
                self.reclaimer.discard(spent.expect("it was just used"));
            }
        });
    }
}
