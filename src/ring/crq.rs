//! One concurrent ring queue (CRQ): two counters, and cells that are used lap after lap.
//!
//! The counters and each cell's `state` are accessed with `SeqCst`: a push writes the tail and then
//! reads a state, a pop writes a state and then reads the tail, and the operations are linearized
//! by these accesses. That includes the release by which a push publishes its value, and the
//! acquire by which a pop receives it.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::laps::{self, Laps};
use crate::platform::{
    Apart, Array, Atomic, Cell, Known, Lifespan, Link, Live, Owned, Platform, Reclaimer, Recycle,
    Size,
};
use crate::segment_len::{Gauge, Growth, SegmentLen};

/// The bit of the tail that says the ring takes no more pushes.
const CLOSED: u64 = 1 << 63;
/// How often a pop looks for a push that has drawn its ticket, a spin apart, before it spoils the cell.
const PAUSES_FOR_A_LATE_PUSH: u32 = 64;
/// One push in so many looks for rivals. The look may have to fetch the tail's cache line again.
const RIVAL_SAMPLE: u64 = 16;

/// What happened last in a cell: a lap number, whether it was filled or spoiled, and a flag.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State(u32);

impl State {
    /// No later lap may use the cell.
    const UNSAFE: u32 = 1;
    const FILLED: u32 = 2;
    const LAP_SHIFT: u32 = 2;
    /// No cell is passed on from this lap, so the ring closes before a lap number can wrap.
    const LAST_LAP: u64 = (u32::MAX >> Self::LAP_SHIFT) as u64;

    #[inline(always)]
    fn spoiled(lap: u64) -> Self {
        Self((lap as u32) << Self::LAP_SHIFT)
    }

    #[inline(always)]
    fn filled(lap: u64) -> Self {
        Self(Self::spoiled(lap).0 | Self::FILLED)
    }

    #[inline(always)]
    fn lap(self) -> u64 {
        u64::from(self.0 >> Self::LAP_SHIFT)
    }

    #[inline(always)]
    fn is_filled_in(self, lap: u64) -> bool {
        self.lap() == lap && self.0 & Self::FILLED != 0
    }

    #[inline(always)]
    fn is_unsafe(self) -> bool {
        self.0 & Self::UNSAFE != 0
    }
}

// The last lap's number fits in a state.
const _: () = assert!(State::LAST_LAP << State::LAP_SHIFT <= u32::MAX as u64);

struct RingCell<T, P: Platform> {
    state: Atomic<u32, P>,
    /// The lap whose push may write to `value`. It is a word of its own so that a pop can pass the
    /// cell on with a plain store, and not erase an unsafe flag.
    turn: Atomic<u32, P>,
    value: Cell<T, P>,
}

impl<T, P: Platform> RingCell<T, P> {
    #[inline(always)]
    #[track_caller]
    fn state(&self) -> State {
        State(self.state.load(SeqCst))
    }

    #[inline(always)]
    #[track_caller]
    fn change(&self, old: State, new: State) -> Result<(), State> {
        let result = self.state.compare_exchange(old.0, new.0, SeqCst, SeqCst);
        result.map(drop).map_err(State)
    }

    #[inline(always)]
    fn is_turn_of(&self, lap: u64) -> bool {
        // Acquire: pairs with `pass_on`.
        u64::from(self.turn.load(Acquire)) == lap
    }

    /// Ends `lap`. The caller is the last of its two operations to use the cell.
    #[inline(always)]
    fn pass_on(&self, lap: u64) {
        // Release: pairs with `is_turn_of`, so the value is gone before the next one is written.
        self.turn
            .store((lap + 1).min(State::LAST_LAP) as u32, Release);
    }
}

pub(super) struct Ring<T, P: Platform> {
    pub(super) next: Link<Self, P>,
    laps: Laps,
    cells: Array<RingCell<T, P>, P>,
    /// No push gave up a lower ticket, except one that its pop had spoiled. Only `len` reads it.
    first_refused: Atomic<u64, P>,
    head: Apart<Atomic<u64, P>>,
    /// Only pops use it while the ring is open.
    pub(super) gauge: Gauge<P>,
    tail: Apart<Atomic<u64, P>>,
}

// SAFETY: it is the one type that its queue reuses.
unsafe impl<T, P: Platform> Recycle<P> for Ring<T, P> {
    const SHELVES: Range<usize> = 0..2;
}

impl<T, P: Platform> Ring<T, P> {
    pub(super) fn new(
        len: SegmentLen,
        growth: Growth,
        lifespan: Lifespan,
        home: &Reclaimer<P>,
    ) -> Owned<Self, P> {
        let laps = Laps::of(len);
        let state = || Atomic::new(State::spoiled(Laps::FIRST - 1).0);
        let turn = || Atomic::new(Laps::FIRST as u32);
        let with = |cells| Self {
            next: Link::null(),
            laps,
            cells,
            first_refused: Atomic::new(u64::MAX),
            head: Apart::new(Atomic::new(0)),
            gauge: Gauge::new(growth, laps.len()),
            tail: Apart::new(Atomic::new(0)),
        };
        let reset = |ring: &mut Self| {
            let mut cells = std::mem::take(&mut ring.cells);
            for cell in &mut *cells {
                (cell.state, cell.turn) = (state(), turn());
            }
            *ring = with(cells);
        };
        home.reuse_or_make(Size(laps.len()), lifespan, reset, || {
            // SAFETY: the closure initialises each field of the place that it is given.
            with(unsafe {
                Array::in_place(laps.len(), |_, cell: *mut RingCell<T, P>| {
                    (&raw mut (*cell).state).write(state());
                    (&raw mut (*cell).turn).write(turn());
                    Cell::init(&raw mut (*cell).value);
                })
            })
        })
    }

    fn capacity(&self) -> usize {
        self.laps.len()
    }

    #[inline(always)]
    fn cell(&self, ticket: u64) -> (&RingCell<T, P>, u64) {
        (&self.cells[self.laps.index(ticket)], self.laps.lap(ticket))
    }

    /// Moves the value out of `parcel` into the ring, unless the ring is closed or this closes it.
    #[inline(always)]
    pub(super) fn push(&self, parcel: &mut Option<T>) {
        let mut spoiled = 0;
        let known = Known::<P>::so_far();
        let refused = loop {
            known.and_only(&[spoiled]);
            // Linearization point of a push, if it fills this ticket's cell.
            let drawn = self.tail.fetch_add(1, SeqCst);
            let ticket = drawn & !CLOSED;
            let (cell, lap) = self.cell(ticket);
            if drawn != ticket || !cell.is_turn_of(lap) {
                break ticket;
            }
            let mut state = cell.state();
            if state.lap() < lap && !state.is_unsafe() {
                let Some(value) = parcel.take() else { return };
                // SAFETY: it is this lap's turn, and nobody reads the cell before it is filled.
                unsafe { cell.value.write(value) };
                match cell.change(state, State::filled(lap)) {
                    Ok(()) => return self.look_for_rivals(ticket),
                    Err(found) => state = found,
                }
                P::mark("ring: a late push takes its value back");
                // SAFETY: this thread wrote the value, and did not publish it.
                *parcel = Some(unsafe { cell.value.take() });
            }
            std::hint::cold_path();
            if state.is_unsafe() {
                P::mark("ring: a push finds its cell unsafe");
                break ticket;
            }
            cell.pass_on(lap);
            spoiled += 1;
            if spoiled == self.laps.patience() {
                P::mark("ring: a push starves");
                break ticket;
            }
        };
        self.close(refused);
        known.and_only(&[]);
    }

    /// Fetch-and-add never fails, so now and then a push looks whether the tail has moved since its own.
    #[inline(always)]
    fn look_for_rivals(&self, ticket: u64) {
        // Relaxed: it decides only whether to pause.
        if P::pauses()
            && ticket % RIVAL_SAMPLE == RIVAL_SAMPLE - 1
            && self.tail.load(Relaxed) != ticket + 1
        {
            self.yield_to_pushes();
        }
    }

    #[inline]
    fn yield_to_pushes(&self) {
        P::step_aside(|| self.tail.load(Relaxed) & !CLOSED, u64::MAX);
    }

    /// Closes the ring for a push that gives up `ticket`.
    #[cold]
    fn close(&self, ticket: u64) {
        P::mark("ring: a ring is closed");
        self.tail.fetch_or(CLOSED, SeqCst);
        laps::lower(&self.first_refused, ticket);
    }

    /// Takes the first element. `None` means that at some instant during the call, every ticket
    /// that a push had drawn had been drawn by a pop too.
    #[inline(always)]
    pub(super) fn pop(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // A look before drawing keeps polling from spoiling cells. A filled cell saves reading
            // the tail, whose cache line is the producers'.
            let head = self.head.load(SeqCst);
            let (cell, lap) = self.cell(head);
            // Linearization point of an empty pop: the load of the tail.
            if !cell.state().is_filled_in(lap) {
                let tail = self.tail.load(SeqCst);
                if tail & !CLOSED <= head {
                    known.and_only(&[]);
                    return None;
                }
                // A pop that stayed at the pushes' heels would take their cache lines at every element.
                // A closed ring's last tickets were refused, and have no push to wait for.
                if tail < CLOSED {
                    self.yield_to_pushes();
                }
            }
            // Linearization point of a pop that gets this ticket's value, or just after the push's
            // if that comes later.
            let ticket = self.head.fetch_add(1, SeqCst);
            let (cell, lap) = self.cell(ticket);
            let is_filled = cell.state().is_filled_in(lap) || self.await_or_spoil(ticket);
            known.and_only(&[ticket as usize, (ticket == head).word(), is_filled.word()]);
            if is_filled {
                if lap > Laps::FIRST {
                    P::mark("ring: a cell is reused");
                }
                // SAFETY: the push of this ticket published the value, and only one pop draws it.
                let value = unsafe { cell.value.take() };
                cell.pass_on(lap);
                if (self.gauge).says_close(ticket, || self.tail().saturating_sub(ticket + 1)) {
                    P::mark("ring: a pop closes a ring that is too long");
                    self.tail.fetch_or(CLOSED, SeqCst);
                }
                if ticket != head {
                    // Fetch-and-add never fails, so this is how a pop learns that it has rivals.
                    P::step_aside(|| self.head.load(Relaxed), u64::MAX);
                }
                return Some(value);
            }
        }
    }

    /// Either sees the cell of `ticket` filled and says so, or makes sure that it never will be.
    #[cold]
    fn await_or_spoil(&self, ticket: u64) -> bool {
        let (cell, lap) = self.cell(ticket);
        let mut pauses = P::spins(PAUSES_FOR_A_LATE_PUSH);
        loop {
            let state = cell.state();
            if state.is_filled_in(lap) {
                return true;
            }
            if state.is_unsafe() {
                return false;
            }
            // Relaxed: it decides only whether to pause.
            if pauses > 0 && self.tail.load(Relaxed) < CLOSED {
                P::mark("ring: a pop pauses for a late push");
                pauses -= 1;
                std::hint::spin_loop();
                continue;
            }
            let (new, path) = if cell.is_turn_of(lap) {
                (State::spoiled(lap), "ring: a pop spoils a cell")
            } else {
                // An earlier lap still needs the rest of the state.
                let flagged = State(state.0 | State::UNSAFE);
                (flagged, "ring: a pop marks a cell unsafe")
            };
            if cell.change(state, new).is_ok() {
                P::mark(path);
                return false;
            }
        }
    }

    #[inline(always)]
    #[track_caller]
    fn tail(&self) -> u64 {
        self.tail.load(SeqCst) & !CLOSED
    }

    /// The number of elements, if no call is in flight.
    pub(super) fn len(&self) -> usize {
        let (head, tail) = (self.head.load(SeqCst), self.tail());
        let doubtful = self.first_refused.load(Relaxed).max(head).min(tail);
        let filled = (doubtful..tail).filter(|&ticket| {
            let (cell, lap) = self.cell(ticket);
            cell.state().is_filled_in(lap)
        });
        (doubtful.saturating_sub(head) as usize + filled.count()).min(self.capacity())
    }

    /// Drops the elements from ticket `*next` on. If one panics, `*next` is already past it.
    ///
    /// # Safety
    /// No ticket from `*next` on has been through this before, and the ring is not popped afterwards.
    pub(super) unsafe fn drop_elements(&mut self, next: &mut u64) {
        let tail = self.tail.load_exclusive() & !CLOSED;
        for ticket in self.head.load_exclusive().max(*next)..tail {
            *next = ticket + 1;
            let cell = &mut self.cells[self.laps.index(ticket)];
            if State(cell.state.load_exclusive()).is_filled_in(self.laps.lap(ticket)) {
                // SAFETY: the cell was filled for a ticket that no pop has drawn.
                unsafe { cell.value.clear() }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::platform::Native;

    fn ring_of(len: usize) -> Owned<Ring<u64, Native>, Native> {
        let len = SegmentLen::new(len);
        Ring::new(
            len,
            Growth::fixed(len),
            Lifespan::Passing,
            &Reclaimer::default(),
        )
    }

    /// Does what a pop does when it has drawn a ticket whose push never comes.
    fn overtake(ring: &Ring<u64, Native>) {
        let ticket = ring.head.fetch_add(1, SeqCst);
        assert!(!ring.await_or_spoil(ticket));
        // If it looked filled, two pops of an empty ring could keep each other drawing for ever.
        let (cell, lap) = ring.cell(ticket);
        assert!(!cell.state().is_filled_in(lap));
    }

    #[test]
    fn a_push_draws_again_until_it_has_lost_a_lap_of_tickets() {
        for (lost, expected) in [(1, Some(7)), (3, Some(7)), (4, None)] {
            let ring = ring_of(4);
            (0..lost).for_each(|_| overtake(&ring));
            ring.push(&mut Some(7));
            assert_eq!(ring.pop(), expected);
        }
    }

    #[test]
    fn a_ring_closes_before_its_lap_number_wraps() {
        let mut ring = ring_of(1);
        let ticket = State::LAST_LAP - 1 - Laps::FIRST;
        *ring.head = Atomic::new(ticket);
        *ring.tail = Atomic::new(ticket);
        ring.cells[0].turn = Atomic::new(State::LAST_LAP as u32 - 1);
        for (value, expected) in [(1, Some(1)), (2, Some(2)), (3, None)] {
            ring.push(&mut Some(value));
            assert_eq!(ring.pop(), expected);
        }
    }
}
