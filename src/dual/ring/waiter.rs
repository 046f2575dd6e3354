//! A request in its slot, and how it sleeps and is woken.
//!
//! The request is the slot itself, so it allocates nothing; the first to sleep in a ring allocates
//! room for all its sleepers. The consumer keeps the ring by a [`Stay`], and holds no guard.
//!
//! While the slot is waiting, only the consumer touches its sleeper. Once it is supplied, the sleeper
//! stays as it is and any producer may wake it, so one that is suspended halfway holds nobody up.
//! The state counts those users, and the last one drops the sleeper and passes the slot on.

use std::ptr;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::Ring;
use super::slot::{CellNumber, State};
use crate::dual::place::Supplied;
use crate::dual::variant::Supply;
use crate::platform::running::{self, Callback};
use crate::platform::{
    Array, Cell, Known, Pace, Patience, Platform, Reclaimer, Shared, Sleeper, Stay, Woken, is_past,
};
use crate::unwind::contain_panic;

impl<T, P: Platform> Ring<T, P> {
    #[inline]
    fn sleeper(&self, ticket: u64) -> &Cell<Sleeper<P>, P> {
        &self
            .sleepers
            .get_or_init(|| Array::vacant(self.capacity()))
            .get()[self.laps.index(ticket)]
    }

    fn waker_of(&self, ticket: u64) -> Callback {
        Callback::Waker {
            slot: ptr::from_ref(self.slot(ticket).0).cast(),
        }
    }

    /// Wakes the consumer of a supplied slot, if that is still in `state`, and says so.
    #[cold]
    pub(super) fn help_to_wake(&self, ticket: u64, state: State) -> bool {
        // A waker that pushes would otherwise be woken again beneath itself.
        if running::is_inside::<P>(self.waker_of(ticket)) {
            return true;
        }
        // A full count means that thousands of threads are at it already.
        let Some(joined) = state.joined() else {
            return true;
        };
        let helps = self.slot(ticket).0.change(state, joined).is_ok();
        if helps {
            P::mark("dual: a producer wakes another's waiter");
            self.wake(ticket);
        }
        helps
    }

    /// Wakes the consumer of a supplied slot, of whose sleeper the caller is a user until now.
    #[cold]
    pub(super) fn wake(&self, ticket: u64) -> Woken {
        P::mark("dual: a sleeper is woken");
        // SAFETY: the state published the sleeper, which stays while it has a user.
        let woken = unsafe { self.sleeper(ticket).get() }.wake(self.waker_of(ticket));
        self.leave_sleeper(ticket);
        woken
    }

    /// Ends the caller's use of the sleeper of a supplied slot.
    fn leave_sleeper(&self, ticket: u64) {
        let (slot, lap) = self.slot(ticket);
        let mut state = slot.state();
        // The last user need not count itself out: the next lap does not read the count.
        while !state.has_one_user() {
            match slot.change(state, state.left()) {
                Ok(()) => break,
                Err(found) => state = found,
            }
        }
        if state.has_one_user() {
            // SAFETY: this was the last user, and none can join now that the consumer is awake.
            let sleeper = unsafe { self.sleeper(ticket).take() };
            slot.pass_on(lap);
            contain_panic(|| drop(sleeper));
        }
    }
}

/// A consumer's ticket, whose slot is waiting or supplied. It must end with [`leave`](Self::leave).
pub(crate) struct Waiter<T, P: Platform> {
    ring: Stay<Ring<T, P>, P>,
    ticket: u64,
}

// SAFETY: it may receive a `T` from another thread. The rest of a ring is atomics and sleepers.
unsafe impl<T: Send, P: Platform> Send for Waiter<T, P> {}
// SAFETY: a shared reference only reads the slot's state.
unsafe impl<T: Send, P: Platform> Sync for Waiter<T, P> {}

impl<T, P: Platform> Waiter<T, P> {
    /// # Safety
    /// A request in `ring` gave the caller this ticket, and no other waiter is made of it. The waiter
    /// is not used after the ring's list has been dropped.
    #[inline]
    pub(in crate::dual) unsafe fn new(ring: Shared<'_, Ring<T, P>, P>, ticket: u64) -> Self {
        // SAFETY: the caller's last condition is the callee's.
        let ring = unsafe { Stay::at(ring) };
        Self { ring, ticket }
    }

    /// All that it has, for [`Known::and_only`].
    #[inline(always)]
    pub(in crate::dual) fn words(&self) -> [usize; 2] {
        [ptr::from_ref(&*self.ring).addr(), self.ticket as usize]
    }

    #[track_caller]
    fn state(&self) -> State {
        self.ring.slot(self.ticket).0.state()
    }

    #[track_caller]
    fn change(&self, old: State, new: State) -> Result<(), State> {
        self.ring.slot(self.ticket).0.change(old, new)
    }

    /// Linearization point of a follow-up.
    pub(in crate::dual) fn is_served(&self) -> bool {
        self.state().is_supplied()
    }

    /// Blocks until the request is served, or the deadline has passed.
    pub(in crate::dual) fn wait(&mut self, deadline: Option<Instant>) {
        Known::<P>::result_of(|| self.spin_and_park(deadline));
    }

    fn spin_and_park(&mut self, deadline: Option<Instant>) {
        let mut patience = Patience::<P>::new(Pace::IN_LINE, deadline);
        while patience.lasts() {
            if self.is_served() {
                P::mark("dual: a consumer need not park");
                return;
            }
        }
        if is_past(deadline) || !self.fall_asleep(Sleeper::thread()) {
            return;
        }
        P::mark("dual: a consumer parks");
        // SAFETY: this waiter left the sleeper, which stays until it gets up or leaves.
        unsafe { self.ring.sleeper(self.ticket).get() }.sleep(deadline, || self.is_served());
    }

    /// Whether the request is served. If not, `waker` will be woken when it is.
    pub(in crate::dual) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        let state = self.state();
        if state.is_supplied() {
            return Poll::Ready(());
        }
        let is_registered = state.is_asleep()
            // SAFETY: this waiter left the sleeper, which stays until it gets up or leaves.
            && unsafe { self.ring.sleeper(self.ticket).get() }.wakes(waker);
        if is_registered || self.fall_asleep(Sleeper::Task(waker.clone())) {
            Poll::Pending
        } else {
            Poll::Ready(())
        }
    }

    /// Leaves `sleeper` in place of any other, unless the request is served.
    fn fall_asleep(&mut self, sleeper: Sleeper<P>) -> bool {
        let mut state = self.get_up();
        if state.is_supplied() {
            return false;
        }
        let cell = self.ring.sleeper(self.ticket);
        // SAFETY: the slot is this waiter's and not asleep, so the cell is vacant and unshared.
        unsafe { cell.write(sleeper) };
        while let Err(found) = self.change(state, state.asleep()) {
            if found.is_supplied() {
                P::mark("dual: a consumer is served as it falls asleep");
                // SAFETY: this thread filled the cell, and did not publish it.
                drop(unsafe { cell.take() });
                return false;
            }
            state = found;
        }
        true
    }

    /// Takes any sleeper back, unless the request is served. Gives the state after that.
    #[inline]
    fn get_up(&mut self) -> State {
        let mut state = self.state();
        while state.is_waiting() && state.is_asleep() {
            state = match self.change(state, state.awake()) {
                Ok(()) => {
                    // SAFETY: this waiter left the sleeper, and no producer became its user.
                    let sleeper = unsafe { self.ring.sleeper(self.ticket).take() };
                    contain_panic(|| drop(sleeper));
                    state.awake()
                }
                Err(found) => found,
            };
        }
        state
    }

    /// Ends the request: takes its value if it was given one, and otherwise cancels it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::dual) fn leave(mut self, home: &Reclaimer<P>) -> Option<(T, Supplied)> {
        let value = self.leave_slot();
        self.ring.end(home);
        value
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leave_slot(&mut self) -> Option<(T, Supplied)> {
        // A producer with a ticket may be writing to the cell, and passes a void slot on itself. So
        // the sleeper must be gone by then. At the wavefront the consumer sleeps until it has cancelled.
        let passes_on = self.ring.discipline == Supply::AtWavefront;
        let mut state = match passes_on {
            true => self.state(),
            false => self.get_up(),
        };
        let (slot, lap) = self.ring.slot(self.ticket);
        while state.is_waiting() {
            // Linearization point of a cancellation.
            let Err(found) = self.change(state, state.void(lap)) else {
                // SAFETY: this waiter left the sleeper, and no producer became its user.
                let take = || unsafe { self.ring.sleeper(self.ticket).take() };
                let sleeper = state.is_asleep().then(take);
                if passes_on {
                    slot.pass_on(lap);
                }
                contain_panic(|| drop(sleeper));
                return None;
            };
            P::mark("dual: a cancellation comes too late");
            state = found;
        }
        let cell = Some(state.cell()).filter(|&cell| cell != CellNumber::DISMISSAL);
        // SAFETY: the cell was supplied to this waiter's ticket, and the waiter ends here.
        let value = cell.map(|cell| unsafe { self.ring.unload(cell) });
        let supplied = if state.has_users() {
            self.ring.leave_sleeper(self.ticket);
            Supplied::Asleep
        } else {
            slot.pass_on(lap);
            Supplied::Awake
        };
        Some((value?, supplied))
    }
}
