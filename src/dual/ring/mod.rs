//! The ring that all four dual queues are made of.
//!
//! A consumer draws a *ticket* from the `demand` counter, and meets its producer in that ticket's
//! slot. Whoever comes first leaves a value or a request there. `supply.rs` has the producers' side
//! and `demand.rs` the consumers'.
//!
//! # Invariants
//!
//! 1. A slot belongs to one lap at a time, and leaves vacancy at most once in it.
//! 2. Unsafe is for good, so the two sides agree on which tickets to skip.
//! 3. The *end* is set once, and lies above every ticket whose slot is ever used.
//! 4. At the wavefront, every slot below a supplied one is void, unsafe, or supplied and awake.
//!
//! The counters and the end are accessed with `SeqCst`. An operation moves its counter and then
//! reads the end; a closer writes the end and then reads the counters. One of them sees the other.
//! At the wavefront the slots' states take the place of the producers' counter, which is a hint.

mod demand;
mod returned;
mod slot;
mod spares;
mod supply;
#[cfg(test)]
mod tests;
mod waiter;

use std::ops::Range;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::variant::Supply;
use crate::laps::{Laps, lower};
use crate::platform::{
    Apart, Array, Atomic, Cell, Known, Lifespan, Once, Owned, Platform, Reclaimer, Recycle, Size,
    Sleeper, Successor,
};
use crate::segment_len::{Gauge, Growth, SegmentLen};
use slot::{CellNumber, Finding, Slot, State};
use spares::{CountedSpares, Spares};

pub(super) use demand::Drawn;
pub(super) use supply::{Reach, Stop};
pub(super) use waiter::Waiter;

/// The values of `end` that are not tickets.
const OPEN: u64 = u64::MAX;
const CLOSING: u64 = u64::MAX - 1;

/// What may be left in a ring for the other side to find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Polarity {
    Data,
    Requests,
    Both,
}

/// The caller has drawn a ticket past the ring's end.
pub(super) struct Closed;

/// The padded fields come first. They keep the others away from the count in the header, which each
/// waiter changes.
#[repr(C)]
pub(super) struct Ring<T, P: Platform> {
    /// The producers' next ticket. At the wavefront it is a hint: no slot below it needs a producer.
    supply: Apart<Atomic<u64, P>>,
    /// How far ahead of the wavefront the last free cell was found. It grows by one in each lap that
    /// a suspended producer keeps a cell. Relaxed: it is only a guess.
    skew: Apart<Atomic<u64, P>>,
    /// The consumers' next ticket, or a diversion to a value that was given back.
    demand: Apart<Atomic<u64, P>>,
    pub(super) next: Successor<Self, P>,
    pub(super) polarity: Polarity,
    /// The position of ticket 0, in a list that counts them.
    pub(super) base: u64,
    /// How many of the list's two ends have left the ring.
    pub(super) departures: Atomic<usize, P>,
    discipline: Supply,
    laps: Laps,
    slots: Array<Slot<T, P>, P>,
    /// [`OPEN`], [`CLOSING`], or the first ticket that does not count: the paper's close index.
    end: Atomic<u64, P>,
    /// No lower ticket has been skipped as unsafe. Only `len` reads it.
    first_unsafe: Atomic<u64, P>,
    /// For each slot, what wakes its consumer.
    sleepers: Once<Array<Cell<Sleeper<P>, P>, P>, P>,
    /// Cells for producers at the wavefront, when all the slots' cells are claimed.
    overflow: Spares<T, (), P>,
    /// Cells for the values that were given back.
    returned: CountedSpares<T, returned::Note<P>, P>,
    /// Only consumers use it while the ring is open.
    pub(super) gauge: Gauge<P>,
}

// SAFETY: it is the one type that its queue reuses.
unsafe impl<T, P: Platform> Recycle<P> for Ring<T, P> {
    const SHELVES: Range<usize> = 0..2;

    fn outlive_guards(&self) {
        // SAFETY: the ring is a user until now, and this runs at most once before it is emptied.
        unsafe { self.returned.leave() }
    }

    fn empty(&mut self, _: &Reclaimer<P>) {
        self.returned = CountedSpares::new();
    }
}

/// What a ring is to be like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) len: SegmentLen,
    pub(super) growth: Growth,
    pub(super) polarity: Polarity,
    pub(super) supply: Supply,
    pub(super) base: u64,
}

impl Shape {
    fn discipline(self) -> Supply {
        match self.polarity {
            // Nobody waits in a ring of data, so it has no window to close.
            Polarity::Data => Supply::ByTicket,
            Polarity::Requests | Polarity::Both => self.supply,
        }
    }
}

impl<T, P: Platform> Ring<T, P> {
    pub(super) fn new(shape: Shape, lifespan: Lifespan, home: &Reclaimer<P>) -> Owned<Self, P> {
        let len = Laps::of(shape.len).len();
        home.reuse_or_make(
            Size(len),
            lifespan,
            |ring: &mut Self| ring.reset(shape),
            || {
                // SAFETY: each place is valid for writes, and `Slot::init` leaves a valid slot there.
                Self::with(shape, unsafe {
                    Array::in_place(len, |_, place| Slot::init(place))
                })
            },
        )
    }

    #[inline]
    fn with(shape: Shape, slots: Array<Slot<T, P>, P>) -> Self {
        let (laps, polarity) = (Laps::of(shape.len), shape.polarity);
        Self {
            next: Successor::none(),
            polarity,
            base: shape.base,
            departures: Atomic::new(0),
            discipline: shape.discipline(),
            laps,
            slots,
            end: Atomic::new(OPEN),
            first_unsafe: Atomic::new(u64::MAX),
            sleepers: Once::new(),
            overflow: Spares::new(),
            returned: CountedSpares::new(),
            supply: Apart::new(Atomic::new(0)),
            skew: Apart::new(Atomic::new(0)),
            demand: Apart::new(Atomic::new(0)),
            gauge: Gauge::new(shape.growth, laps.len()),
        }
    }

    /// Makes a ring that was [emptied](Recycle::empty) as good as new. Its sleepers and overflow cells
    /// are vacant: whoever uses one has the ring until it is done.
    fn reset(&mut self, shape: Shape) {
        self.next = Successor::none();
        (self.polarity, self.discipline) = (shape.polarity, shape.discipline());
        (self.base, self.departures) = (shape.base, Atomic::new(0));
        // No slot from the end on was used (invariant 3), and a ring that flips uses very few.
        let used = usize::try_from(self.end.load_exclusive()).unwrap_or(usize::MAX);
        self.slots.iter_mut().take(used).for_each(Slot::reset);
        (self.end, self.first_unsafe) = (Atomic::new(OPEN), Atomic::new(u64::MAX));
        for counter in [&mut self.supply, &mut self.skew, &mut self.demand] {
            **counter = Atomic::new(0);
        }
        self.gauge = Gauge::new(shape.growth, self.capacity());
    }

    fn capacity(&self) -> usize {
        self.laps.len()
    }

    #[inline(always)]
    fn slot(&self, ticket: u64) -> (&Slot<T, P>, u64) {
        // SAFETY: there are as many slots as a lap has tickets.
        let slot = unsafe { self.slots.get_unchecked(self.laps.index(ticket)) };
        (slot, self.laps.lap(ticket))
    }

    #[inline(always)]
    #[track_caller]
    fn look(&self, ticket: u64) -> (Finding, State) {
        let (slot, lap) = self.slot(ticket);
        slot.look(lap)
    }

    /// The first ticket that does not count; above every ticket while the ring is open.
    #[inline(always)]
    #[track_caller]
    fn end(&self) -> u64 {
        Known::<P>::result_of(|| match self.end.load(SeqCst) {
            CLOSING => self.fix_end(),
            end => end,
        })
    }

    #[cold]
    fn close(&self) {
        let known = Known::<P>::so_far();
        let (Ok(found) | Err(found)) = self.end.compare_exchange(OPEN, CLOSING, SeqCst, SeqCst);
        if found >= CLOSING {
            P::mark("dual: a ring is closed");
            self.fix_end();
        }
        known.and_only(&[]);
    }

    /// Sets the end of a closing ring above every ticket whose holder may have seen it open.
    #[cold]
    fn fix_end(&self) -> u64 {
        let supplied = match (self.discipline, self.polarity) {
            (Supply::ByTicket, _) => self.supply.load(SeqCst),
            // Here producers go only where a consumer drew the ticket before they read the end.
            (Supply::AtWavefront, Polarity::Requests) => 0,
            // A producer may be about to supply the slot at the wavefront.
            (Supply::AtWavefront, _) => self.first_unsupplied(self.hinted()) + 1,
        };
        let end = supplied.max(self.demand());
        match self.end.compare_exchange(CLOSING, end, SeqCst, SeqCst) {
            Ok(_) => end,
            Err(fixed) => fixed,
        }
    }

    /// From `ticket` on, the first that a producer at the wavefront could still supply, or else the
    /// end.
    fn first_unsupplied(&self, mut ticket: u64) -> u64 {
        while !matches!(
            self.look(ticket).0,
            Finding::Vacant | Finding::Lapped | Finding::Waiting
        ) && ticket < self.end.load(SeqCst)
        {
            ticket += 1;
        }
        ticket
    }

    /// The base of a closed ring's successor, once either side has reached the end.
    ///
    /// The end lies one above the wavefront or at the consumers' counter. So the last ticket is the
    /// only one that may have no value although no consumer has drawn it. It is then unsafe, and is
    /// not counted.
    #[cold]
    pub(super) fn next_base(&self) -> u64 {
        Known::<P>::result_of(|| {
            let last = self.end() - 1;
            self.base + last + u64::from(self.look(last).0 != Finding::Unsafe)
        })
    }

    /// The position that consumers have reached with `ticket` next, and whether they are done here.
    #[inline]
    pub(super) fn position_of(&self, ticket: u64) -> (u64, bool) {
        match self.end() {
            end if ticket < end => (self.base + ticket, false),
            end => (self.next_base(), ticket > end),
        }
    }

    /// Makes both sides skip `ticket`, whose slot was found lapped or unsafe in `state`. Fails if
    /// the slot has changed.
    #[cold]
    fn skip(&self, ticket: u64, state: State) -> bool {
        Known::<P>::result_of(|| {
            if state != state.made_unsafe() {
                // First, or the tickets to skip would have no end.
                self.close();
                if self
                    .slot(ticket)
                    .0
                    .change(state, state.made_unsafe())
                    .is_err()
                {
                    return false;
                }
                P::mark("dual: a slot is marked unsafe");
            }
            lower(&self.first_unsafe, ticket);
            true
        })
    }

    /// Moves a value out of its cell, and frees the cell.
    ///
    /// # Safety
    /// The caller filled the cell and did not publish it, or holds the ticket that it was supplied
    /// to. It calls this once.
    #[inline(always)]
    unsafe fn unload(&self, cell: CellNumber) -> T {
        let Some(slot) = self.slots.get(cell.0) else {
            std::hint::cold_path();
            let spare = self.overflow.get(cell.0 - self.capacity());
            // SAFETY: the cell is full, and the caller's alone.
            let value = unsafe { spare.cell.take() };
            spare.release();
            return value;
        };
        // SAFETY: as above.
        let value = unsafe { slot.cell.take() };
        if self.discipline == Supply::AtWavefront {
            slot.free_cell();
        }
        value
    }

    /// Whether the ring is closed, and each request in it has been made and given up. It then has
    /// nothing for a producer, ever.
    pub(super) fn is_all_cancelled(&self) -> bool {
        let end = self.end.load(SeqCst);
        // A slot's last ticket speaks for the earlier ones.
        let mut last_lap = end.saturating_sub(self.capacity() as u64)..end;
        self.polarity != Polarity::Data
            && end < CLOSING
            && last_lap.all(|ticket| match self.look(ticket) {
                (Finding::Void, _) => true,
                (Finding::Unsafe, state) => !state.is_waiting(),
                _ => false,
            })
    }

    /// The number of values that no consumer has been given, if no call is in flight.
    pub(super) fn len(&self) -> usize {
        let (demand, returned) = {
            let front = self.front();
            (front.ticket(), front.returned())
        };
        let supplied = match self.discipline {
            Supply::ByTicket => self.supply.load(SeqCst),
            // Behind a waiter, the hint may be any number of cancelled requests below `demand`.
            Supply::AtWavefront => self.first_unsupplied(self.hinted().max(demand)),
        };
        let supplied = match self.polarity {
            Polarity::Requests => 0,
            Polarity::Data | Polarity::Both => supplied.min(self.end.load(SeqCst)),
        };
        let doubtful = self.first_unsafe.load(Relaxed).max(demand).min(supplied);
        let filled =
            (doubtful..supplied).filter(|&ticket| self.look(ticket).0 == Finding::Supplied);
        (doubtful.saturating_sub(demand) as usize + filled.count()).min(self.capacity()) + returned
    }
}
