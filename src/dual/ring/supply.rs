//! The producers' side of a ring: by ticket, with the preemption window, or at the wavefront.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::slot::{CellNumber, Finding, State};
use super::{Polarity, Ring};
use crate::dual::variant::Supply;
use crate::platform::{Cell, Known, Live, Platform, Woken};

/// Whom a value is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::dual) enum Reach {
    /// The next consumer, whether or not it has come.
    Anyone,
    /// Only a consumer that has drawn its ticket.
    Waiters,
}

/// Why a producer got no further in a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dual) enum Stop {
    /// Producers have reached its end.
    Closed,
    /// Producers have not reached its end, and have nothing to do or may not do it.
    Idle,
}

/// The first slot that needs a producer, and the state that it was found in.
#[derive(Clone, Copy)]
struct Wavefront {
    ticket: u64,
    state: State,
}

impl<T, P: Platform> Ring<T, P> {
    /// Moves the value out of `parcel`, to the oldest waiter or else to the back of the ring. A ring
    /// of requests that has no waiter is sealed instead, if the value is for anyone.
    #[inline]
    pub(in crate::dual) fn supply(&self, parcel: &mut Option<T>, reach: Reach) -> Result<(), Stop> {
        match self.discipline {
            Supply::ByTicket => self.supply_by_ticket(parcel, reach),
            Supply::AtWavefront => self.supply_if(parcel, reach, |_| true).map(drop),
        }
    }

    /// Takes the producers past the cancelled requests at the front, so that those do not pile up.
    pub(in crate::dual) fn sweep(&self) -> Stop {
        match self.discipline {
            Supply::ByTicket => self.sweep_tickets(),
            Supply::AtWavefront => {
                let mut ticket = self.hinted();
                let stop = self.find_wavefront(&mut ticket, Reach::Waiters).err();
                self.hint(ticket);
                stop.unwrap_or(Stop::Idle)
            }
        }
    }

    /// Sends the oldest waiter away with no value.
    pub(in crate::dual) fn dismiss(&self) -> Result<(), Stop> {
        debug_assert_eq!(self.discipline, Supply::AtWavefront);
        let wavefront = self.find_wavefront(&mut self.hinted(), Reach::Waiters)?;
        self.compete(wavefront, CellNumber::DISMISSAL, Reach::Waiters, |_| true)
            .map(drop)
    }

    /// Fails the swap of each producer that has read the slot at the wavefront, unless that one stays
    /// suspended for a multiple of 2^20 fences of this slot, or the slot's consumer is changing its waker.
    pub(in crate::dual) fn fence(&self) -> Result<(), Stop> {
        let Wavefront { ticket, state } = self.find_and_hint(Reach::Anyone)?;
        // If the state has changed, that has done the same.
        _ = self.slot(ticket).0.change(state, state.fenced());
        Ok(())
    }

    #[inline(never)]
    fn supply_by_ticket(&self, parcel: &mut Option<T>, reach: Reach) -> Result<(), Stop> {
        let mut failures = 0;
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[failures]);
            // Linearization point of a push, if it supplies this ticket. The preemption window lasts
            // from here until the waiter is awake.
            let ticket = match reach {
                Reach::Anyone => self.supply.fetch_add(1, SeqCst),
                Reach::Waiters => self.draw_for_waiter()?,
            };
            if ticket >= self.end() {
                known.and_only(&[]);
                return Err(Stop::Closed);
            }
            if Known::<P>::result_of(|| self.supply_ticket(ticket, parcel)) {
                return Ok(());
            }
            failures += 1;
            if failures == self.laps.patience() {
                P::mark("dual: a producer starves");
                self.close();
            }
        }
    }

    #[cold]
    fn draw_for_waiter(&self) -> Result<u64, Stop> {
        loop {
            let ticket = self.supply.load(SeqCst);
            if ticket >= self.end() {
                return Err(Stop::Closed);
            }
            if ticket >= self.demand() {
                return Err(Stop::Idle);
            }
            if self.draw_exactly(ticket) {
                return Ok(ticket);
            }
        }
    }

    fn draw_exactly(&self, ticket: u64) -> bool {
        self.supply
            .compare_exchange(ticket, ticket + 1, SeqCst, SeqCst)
            == Ok(ticket)
    }

    /// Either supplies the slot of `ticket` and says so, or makes sure that its consumer gives up.
    #[inline(always)]
    fn supply_ticket(&self, ticket: u64, parcel: &mut Option<T>) -> bool {
        let (slot, lap) = self.slot(ticket);
        loop {
            match slot.look(lap) {
                (Finding::Vacant, state)
                    if self.polarity == Polarity::Requests && ticket >= self.demand() =>
                {
                    if slot.change(state, state.void(lap)).is_ok() {
                        P::mark("dual: a producer seals a ring");
                        self.close();
                        return false;
                    }
                }
                (Finding::Vacant | Finding::Waiting, state) => {
                    let cell = CellNumber(self.laps.index(ticket));
                    let Some(value) = parcel.take() else {
                        return true;
                    };
                    // SAFETY: it is this lap's turn, and only this thread has its producer's ticket.
                    unsafe { slot.cell.write(value) };
                    if self.publish(ticket, state, cell).is_some() {
                        return true;
                    }
                    // SAFETY: this thread filled the cell, and did not publish it.
                    *parcel = Some(unsafe { self.unload(cell) });
                }
                (Finding::Void, _) => {
                    P::mark("dual: a producer passes a void slot");
                    slot.pass_on(lap);
                    return false;
                }
                (Finding::Lapped | Finding::Unsafe, state) => {
                    if self.skip(ticket, state) {
                        return false;
                    }
                }
                (Finding::Supplied | Finding::Over, _) => unreachable!("a ticket has one producer"),
            }
        }
    }

    fn sweep_tickets(&self) -> Stop {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let ticket = self.supply.load(SeqCst);
            if ticket >= self.end() {
                return Stop::Closed;
            }
            match self.look(ticket).0 {
                Finding::Vacant | Finding::Lapped | Finding::Waiting => return Stop::Idle,
                // The slot stays as it is until its producer's ticket is drawn, so nothing is supplied.
                Finding::Void | Finding::Unsafe if self.draw_exactly(ticket) => {
                    self.supply_ticket(ticket, &mut None);
                }
                _ => {}
            }
        }
    }

    /// Supplies at the wavefront, unless `may` refuses its ticket. That is asked after each reading of
    /// the slot's state, and before the swap.
    #[inline(always)]
    pub(in crate::dual) fn supply_if(
        &self,
        parcel: &mut Option<T>,
        reach: Reach,
        mut may: impl FnMut(u64) -> bool,
    ) -> Result<Woken, Stop> {
        let known = Known::<P>::so_far();
        let wavefront = self.find_and_hint(reach)?;
        if !may(wavefront.ticket) {
            return Err(Stop::Idle);
        }
        let Some(value) = parcel.take() else {
            return Ok(Woken::Nobody);
        };
        known.and_only(&[wavefront.ticket.word(), wavefront.state.word()]);
        let cell = CellNumber(Known::<P>::result_of(|| {
            self.load(wavefront.ticket, value).0
        }));
        self.compete(wavefront, cell, reach, may).inspect_err(|_| {
            P::mark("dual: a producer takes its value back");
            // SAFETY: this thread filled the cell, and did not publish it.
            *parcel = Some(unsafe { self.unload(cell) });
        })
    }

    /// Finds the wavefront from the hint. If that took a walk it moves the hint, or each call that then
    /// supplies nothing would pass the same cancelled requests again.
    #[inline(always)]
    fn find_and_hint(&self, reach: Reach) -> Result<Wavefront, Stop> {
        let known = Known::<P>::so_far();
        let start = self.hinted();
        let found = match self.wavefront_at(start, reach) {
            Some(wavefront) => Ok(wavefront),
            None => self.walk_and_hint(start, reach),
        };
        match found {
            Ok(at) => known.and_only(&[at.ticket.word(), at.state.word()]),
            Err(stop) => known.and_only(&[(stop == Stop::Closed).word()]),
        }
        found
    }

    #[cold]
    fn walk_and_hint(&self, start: u64, reach: Reach) -> Result<Wavefront, Stop> {
        let mut ticket = start;
        let found = self.walk_to_wavefront(&mut ticket, reach);
        if ticket != start {
            self.hint(ticket);
        }
        found
    }

    /// Puts `cell` in the slot at the wavefront, wherever that has got to.
    #[inline(always)]
    fn compete(
        &self,
        mut at: Wavefront,
        cell: CellNumber,
        reach: Reach,
        mut may: impl FnMut(u64) -> bool,
    ) -> Result<Woken, Stop> {
        let known = Known::<P>::so_far();
        let woken = loop {
            // Linearization point of a push at the wavefront.
            if let Some(woken) = self.publish(at.ticket, at.state, cell) {
                break woken;
            }
            std::hint::cold_path();
            P::mark("dual: a producer loses the wavefront");
            // If it lost to a consumer, there is somebody to serve at once.
            if P::pauses() && self.look(at.ticket).0 != Finding::Waiting {
                P::mark("dual: a producer pauses for its rival");
                P::step_aside(|| self.supply.load(Relaxed), u64::MAX);
            }
            let mut from = at.ticket.max(self.hinted());
            known.and_only(&[from.word()]);
            at = self.walk_to_wavefront(&mut from, reach)?;
            if !may(at.ticket) {
                return Err(Stop::Idle);
            }
            known.and_only(&[at.ticket.word(), at.state.word()]);
        };
        known.and_only(&[at.ticket.word(), woken.word()]);
        self.hint(at.ticket + 1);
        Ok(woken)
    }

    /// Moves `ticket`, which is not above the wavefront, up to it.
    #[inline(always)]
    fn find_wavefront(&self, ticket: &mut u64, reach: Reach) -> Result<Wavefront, Stop> {
        match self.wavefront_at(*ticket, reach) {
            Some(wavefront) => Ok(wavefront),
            None => self.walk_to_wavefront(ticket, reach),
        }
    }

    /// The wavefront, if it is plainly at `ticket`.
    #[inline(always)]
    fn wavefront_at(&self, ticket: u64, reach: Reach) -> Option<Wavefront> {
        if ticket >= self.end() {
            return None;
        }
        match self.look(ticket) {
            (Finding::Waiting, state) => Some(Wavefront { ticket, state }),
            (Finding::Vacant, state) if self.keeps_values(reach) => {
                Some(Wavefront { ticket, state })
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn keeps_values(&self, reach: Reach) -> bool {
        reach == Reach::Anyone && self.polarity == Polarity::Both
    }

    #[cold]
    fn walk_to_wavefront(&self, at: &mut u64, reach: Reach) -> Result<Wavefront, Stop> {
        // The end is read anew for each slot, after the one before was seen to need no producer.
        let known = Known::<P>::so_far();
        while *at < self.end() {
            known.and_only(&[at.word()]);
            let ticket = *at;
            match self.look(ticket) {
                (Finding::Vacant | Finding::Lapped, _)
                    if !self.keeps_values(reach) && ticket >= self.demand() =>
                {
                    if reach == Reach::Waiters {
                        return Err(Stop::Idle);
                    }
                    P::mark("dual: a producer seals a ring");
                    self.close();
                }
                // The consumer may have drawn its ticket after the end was set below it, and left.
                (Finding::Vacant, _) if !self.keeps_values(reach) && ticket >= self.end() => {
                    P::mark("dual: a producer finds its consumer past the end");
                }
                (Finding::Vacant | Finding::Waiting, state) => {
                    return Ok(Wavefront { ticket, state });
                }
                (Finding::Supplied, state) if state.is_asleep() => {
                    *at += u64::from(self.help_to_wake(ticket, state));
                }
                // A late store lowered the hint by a lap or more.
                (Finding::Over, state) if state.is_supplied() => {
                    *at = self.laps.in_lap(ticket, state.lap());
                }
                (Finding::Void, _) => {
                    P::mark("dual: a producer passes a void slot");
                    *at += 1;
                }
                (Finding::Supplied | Finding::Over, _) => *at += 1,
                (Finding::Lapped | Finding::Unsafe, state) => {
                    *at += u64::from(self.skip(ticket, state));
                }
            }
        }
        Err(Stop::Closed)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn hinted(&self) -> u64 {
        // Acquire: pairs with `hint`.
        self.supply.load(Acquire)
    }

    /// Notes that no slot below `ticket` needs a producer. A late store costs only a walk.
    #[inline(always)]
    #[track_caller]
    fn hint(&self, ticket: u64) {
        // Release: pairs with `hinted`, so whoever skips slots comes after the changes to them.
        self.supply.store(ticket, Release);
    }

    /// Puts `value` in a free cell, for the slot of `ticket` or a later one.
    #[inline(always)]
    fn load(&self, ticket: u64, value: T) -> CellNumber {
        let skew = self.skew.load(Relaxed);
        let index = self.laps.index(ticket + skew);
        let (number, cell) = match self.slot(ticket + skew).0 {
            slot if slot.claim_cell() => (index, &slot.cell),
            _ => self.claim_other_cell(ticket, skew),
        };
        // SAFETY: this thread claimed the cell, and a free cell is vacant.
        unsafe { cell.write(value) };
        CellNumber(number)
    }

    #[cold]
    fn claim_other_cell(&self, ticket: u64, tried: u64) -> (usize, &Cell<T, P>) {
        // The cell beside the slot is best, as it shares its cache line.
        let later = (1..self.capacity() as u64).map(|step| self.laps.index(tried + step) as u64);
        for skew in (tried != 0).then_some(0).into_iter().chain(later) {
            let index = self.laps.index(ticket + skew);
            if self.slots[index].claim_cell() {
                self.skew.store(skew, Relaxed);
                return (index, &self.slots[index].cell);
            }
        }
        // The producers that have the cells may be suspended, and this ring's waiters need serving.
        P::mark("dual: a value overflows the cells");
        let (number, spare) = self.overflow.claim(0);
        let number = self.capacity() + number;
        assert!(
            number < CellNumber::DISMISSAL.0,
            "a million pushes are in flight at once"
        );
        (number, &spare.cell)
    }

    /// Supplies `cell` to the slot of `ticket` if that is still in `state`, and wakes its consumer.
    #[inline(always)]
    #[track_caller]
    fn publish(&self, ticket: u64, state: State, cell: CellNumber) -> Option<Woken> {
        let (slot, lap) = self.slot(ticket);
        let supplied = state.supplied(lap, cell);
        slot.change(state, supplied).ok()?;
        Some(match supplied.is_asleep() {
            true => self.wake(ticket),
            false => Woken::Nobody,
        })
    }
}
