//! A request in its slot, and how it sleeps and is woken.
//!
//! The request is the slot itself, so it allocates nothing; the first to sleep in a ring allocates
//! room for all its sleepers. The consumer keeps the ring by a counted reference, and holds no guard.
//!
//! While the slot is waiting, only the consumer touches its sleeper. Once it is supplied, the sleeper
//! stays as it is and any producer may wake it, so one that is suspended halfway holds nobody up.
//! The state counts those users, and the last one drops the sleeper and passes the slot on.

use std::task::{Poll, Waker};
use std::time::Instant;
use std::{hint, ptr, thread};

use super::Ring;
use super::slot::{CellNumber, State};
use crate::dual::variant::Supply;
use crate::platform::running::{self, Callback};
use crate::platform::{Array, Cell, Known, Parker, Platform, Reclaimer, Ref, Wake};
use crate::unwind::contain_panic;

/// Before a thread parks, it looks this often with a pause in between, and then with a yield.
const SPINS: u32 = 128;
const YIELDS: u32 = 4;

/// What wakes a consumer.
pub(super) enum Sleeper<P: Platform> {
    Thread(P::Parker),
    Task(Waker),
}

impl<T, P: Platform> Ring<T, P> {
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
    pub(super) fn wake(&self, ticket: u64) {
        P::mark("dual: a sleeper is woken");
        // SAFETY: the state published the sleeper, which stays while it has a user.
        match unsafe { self.sleeper(ticket).get() } {
            Sleeper::Thread(parker) => parker.unpark(),
            Sleeper::Task(waker) => contain_panic(|| {
                running::within::<P, _>(self.waker_of(ticket), || waker.wake_by_ref())
            }),
        }
        self.leave_sleeper(ticket);
    }

    /// Ends the caller's use of the sleeper of a supplied slot.
    fn leave_sleeper(&self, ticket: u64) {
        let (slot, lap) = self.slot(ticket);
        let mut state = slot.state();
        while let Err(found) = slot.change(state, state.left()) {
            state = found;
        }
        if !state.left().has_users() {
            // SAFETY: this was the last user, and none can join now that the consumer is awake.
            let sleeper = unsafe { self.sleeper(ticket).take() };
            slot.pass_on(lap);
            contain_panic(|| drop(sleeper));
        }
    }
}

/// A consumer's ticket, whose slot is waiting or supplied. It must end with [`leave`](Self::leave).
pub(crate) struct Waiter<T, P: Platform> {
    ring: Ref<Ring<T, P>, P>,
    ticket: u64,
}

// SAFETY: it may receive a `T` from another thread. The rest of a ring is atomics and sleepers.
unsafe impl<T: Send, P: Platform> Send for Waiter<T, P> {}
// SAFETY: a shared reference only reads the slot's state.
unsafe impl<T: Send, P: Platform> Sync for Waiter<T, P> {}

impl<T, P: Platform> Waiter<T, P> {
    /// # Safety
    /// A request in `ring` gave the caller this ticket, and no other waiter is made of it.
    pub(in crate::dual) unsafe fn new(ring: Ref<Ring<T, P>, P>, ticket: u64) -> Self {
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
        let is_late = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let spins = P::spins(SPINS);
        for round in 0..spins + P::spins(YIELDS) {
            if self.is_served() || (round == 0 || round >= spins) && is_late() {
                P::mark("dual: a consumer need not park");
                return;
            } else if round < spins {
                hint::spin_loop();
            } else {
                thread::yield_now();
            }
        }
        if !self.fall_asleep(Sleeper::Thread(Parker::current())) {
            return;
        }
        // SAFETY: this waiter left the sleeper, which stays until it gets up or leaves.
        let Sleeper::Thread(parker) = (unsafe { self.ring.sleeper(self.ticket).get() }) else {
            unreachable!("only its consumer replaces a sleeper");
        };
        P::mark("dual: a consumer parks");
        loop {
            match deadline {
                None => parker.park(),
                Some(deadline) if parker.park_until(deadline) == Wake::TimedOut => return,
                Some(_) => {}
            }
            if self.is_served() {
                return;
            }
        }
    }

    /// Whether the request is served. If not, `waker` will be woken when it is.
    pub(in crate::dual) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        let state = self.state();
        if state.is_supplied() {
            return Poll::Ready(());
        }
        let is_registered = state.is_asleep()
            // SAFETY: this waiter left the sleeper, which stays until it gets up or leaves.
            && matches!(unsafe { self.ring.sleeper(self.ticket).get() },
                Sleeper::Task(registered) if registered.will_wake(waker));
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
    pub(in crate::dual) fn leave(mut self, home: &Reclaimer<P>) -> Option<T> {
        let value = self.leave_slot();
        home.take_back(self.ring);
        value
    }

    fn leave_slot(&mut self) -> Option<T> {
        let mut state = self.get_up();
        let (slot, lap) = self.ring.slot(self.ticket);
        while state.is_waiting() {
            // Linearization point of a cancellation.
            let Err(found) = self.change(state, state.void(lap)) else {
                // A producer with a ticket may be writing to the cell, and passes the slot on itself.
                if self.ring.discipline == Supply::AtWavefront {
                    slot.pass_on(lap);
                }
                return None;
            };
            P::mark("dual: a cancellation comes too late");
            state = found;
        }
        let cell = Some(state.cell()).filter(|&cell| cell != CellNumber::DISMISSAL);
        // SAFETY: the cell was supplied to this waiter's ticket, and the waiter ends here.
        let value = cell.map(|cell| unsafe { self.ring.unload(cell) });
        if state.has_users() {
            self.ring.leave_sleeper(self.ticket);
        } else {
            slot.pass_on(lap);
        }
        value
    }
}
