//! The consumers' side of a ring, which is the same with and without the preemption window.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::returned::is_diversion;
use super::slot::{CellNumber, Finding, State};
use super::{Closed, Polarity, Ring};
use crate::dual::variant::Supply;
use crate::laps::Laps;
use crate::platform::{Known, Platform};

/// What a request comes to in a ring.
pub(in crate::dual) enum Drawn<T> {
    /// A value was there.
    Value(T),
    /// The request is in the slot of this ticket, which the caller must make a `Waiter` of.
    Ticket(u64),
}

/// What a consumer leaves in a vacant slot.
#[derive(Clone, Copy)]
enum Leaving {
    Request,
    Void,
}

/// How a consumer's visit to its slot ends.
enum Visit {
    Supplied(State),
    Waiting,
    Skipped,
}

impl<T, P: Platform> Ring<T, P> {
    /// Takes the first value, or leaves a request. A ring of data that has no value is sealed
    /// instead.
    #[inline]
    pub(in crate::dual) fn request(&self) -> Result<Drawn<T>, Closed> {
        let mut failures = 0;
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[failures]);
            // Fetch-and-add never fails, so this is how a consumer learns that it has rivals.
            // Relaxed: it decides only whether to pause.
            let expected = P::pauses().then(|| self.demand.load(Relaxed));
            // Linearization point of a request, if it keeps this ticket.
            let ticket = self.demand.fetch_add(1, SeqCst);
            if is_diversion(ticket) {
                match self.take_returned() {
                    Some(value) => return Ok(Drawn::Value(value)),
                    None => continue,
                }
            }
            self.gauge_at(ticket);
            let leaving = match self.polarity {
                Polarity::Data => Leaving::Void,
                Polarity::Requests | Polarity::Both => Leaving::Request,
            };
            let visit = self.visit(ticket, leaving);
            match visit.inspect_err(|_| known.and_only(&[]))? {
                Visit::Supplied(state) if state.cell() != CellNumber::DISMISSAL => {
                    // SAFETY: this thread drew the ticket, and left no sleeper.
                    let value = unsafe { self.collect(ticket, state) };
                    if expected.is_some_and(|expected| expected != ticket) {
                        P::mark("dual: a consumer pauses for its rival");
                        self.yield_to_consumers();
                    }
                    return Ok(Drawn::Value(value));
                }
                Visit::Supplied(_) | Visit::Waiting => return Ok(Drawn::Ticket(ticket)),
                Visit::Skipped => failures += 1,
            }
            if self.polarity == Polarity::Data && ticket >= self.supply.load(SeqCst) {
                P::mark("dual: a consumer seals a ring");
                self.close();
            } else if failures == self.laps.patience() {
                self.close();
            }
        }
    }

    /// Takes the first value, if there is one.
    ///
    /// It draws by compare-and-swap, and only a ticket that has a producer. With any other ticket it
    /// would stand in line, and could be served ahead of a request that it overlaps.
    #[inline]
    pub(in crate::dual) fn try_take(&self) -> Result<Option<T>, Closed> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // Linearization point of a `try_pop` that finds the ring empty below.
            let ticket = self.demand.load(SeqCst);
            if is_diversion(ticket) {
                match self.take_returned() {
                    Some(value) => return Ok(Some(value)),
                    None => continue,
                }
            }
            let finding = self.look(ticket).0;
            if finding != Finding::Supplied {
                let has_no_producer = match self.discipline {
                    Supply::ByTicket => ticket >= self.supply.load(SeqCst),
                    Supply::AtWavefront => matches!(finding, Finding::Vacant | Finding::Lapped),
                };
                // The ticket at the end is drawn, so that no value is given back to this ring.
                match self.end() {
                    end if ticket > end => return Err(Closed),
                    end if ticket < end && has_no_producer => return Ok(None),
                    _ => {}
                }
            }
            // Linearization point of a `try_pop` that gets this ticket's value.
            if self
                .demand
                .compare_exchange(ticket, ticket + 1, SeqCst, SeqCst)
                != Ok(ticket)
            {
                self.yield_to_consumers();
            } else if let Visit::Supplied(state) = self.visit(ticket, Leaving::Void)? {
                self.gauge_at(ticket);
                // SAFETY: this thread drew the ticket, and left no sleeper. It is not a dismissal,
                // which goes only to a ticket that was drawn before.
                return Ok(Some(unsafe { self.collect(ticket, state) }));
            }
        }
    }

    #[inline]
    fn yield_to_consumers(&self) {
        P::step_aside(|| self.demand.load(Relaxed), u64::MAX);
    }

    /// Closes the ring if it has long had few values and few waiters.
    #[inline(always)]
    fn gauge_at(&self, ticket: u64) {
        // Relaxed: it decides only when to close.
        let backlog = || self.supply.load(Relaxed).abs_diff(ticket + 1);
        if self.gauge.says_close(ticket, backlog) {
            P::mark("dual: a consumer closes a ring that is too long");
            self.close();
        }
    }

    #[inline(always)]
    fn visit(&self, ticket: u64, leaving: Leaving) -> Result<Visit, Closed> {
        let (slot, lap) = self.slot(ticket);
        // A supplied slot is before the end.
        match slot.state() {
            state if state.lap() == lap && state.is_supplied() => Ok(Visit::Supplied(state)),
            _ => self.visit_first(ticket, leaving),
        }
    }

    /// The visit of a consumer that seems to have come before its producer.
    #[inline(never)]
    fn visit_first(&self, ticket: u64, leaving: Leaving) -> Result<Visit, Closed> {
        if ticket >= self.end() {
            return Err(Closed);
        }
        let (slot, lap) = self.slot(ticket);
        loop {
            match slot.look(lap) {
                (Finding::Supplied, state) => return Ok(Visit::Supplied(state)),
                (Finding::Vacant, state) => {
                    let (left, visit) = match leaving {
                        Leaving::Request => (state.waiting(lap), Visit::Waiting),
                        Leaving::Void => (state.void(lap), Visit::Skipped),
                    };
                    if slot.change(state, left).is_ok() {
                        return Ok(visit);
                    }
                }
                (Finding::Void, _) => {
                    slot.pass_on(lap);
                    return Ok(Visit::Skipped);
                }
                (Finding::Lapped | Finding::Unsafe, state) => {
                    if self.skip(ticket, state) {
                        return Ok(Visit::Skipped);
                    }
                }
                (Finding::Waiting | Finding::Over, _) => unreachable!("a ticket has one consumer"),
            }
        }
    }

    /// Takes the value that was supplied to `ticket`, and passes the slot on.
    ///
    /// # Safety
    /// The caller drew the ticket, and calls this once. `state` is its slot's: supplied with a value,
    /// and without users.
    #[inline(always)]
    unsafe fn collect(&self, ticket: u64, state: State) -> T {
        let (slot, lap) = self.slot(ticket);
        if lap > Laps::FIRST {
            P::mark("dual: a slot is reused");
        }
        // SAFETY: the caller holds the ticket that the cell was supplied to.
        let value = unsafe { self.unload(state.cell()) };
        slot.pass_on(lap);
        value
    }
}
