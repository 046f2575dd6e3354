//! How a waiter in a [line](super::line) sleeps and is woken.
//!
//! Until the alarm rings, only its owner touches the sleeper. From then on the sleeper stays as it is
//! and any thread may wake it, so one that is suspended halfway holds nobody up. The state counts
//! those users, and the last one drops the sleeper.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::{Poll, Waker};
use std::time::Instant;

use crate::platform::running::{self, Callback};
use crate::platform::{Atomic, Cell, Known, Pace, Patience, Platform, Sleeper, Wake, is_past};
use crate::unwind::contain_panic;

const RUNG: usize = 1;
/// The owner has left a sleeper, and nobody has finished waking it.
const ASLEEP: usize = 2;
/// Once it has rung, how many threads are using the sleeper, the owner included.
const USER: usize = 4;

/// Rings once. Its owner must end with [`clear`](Self::clear).
pub(in crate::channel) struct Alarm<P: Platform> {
    /// Each change releases and each access acquires. That hands the sleeper from the owner to the
    /// users and from them to the last, and shows the owner what it was woken for.
    state: Atomic<usize, P>,
    sleeper: Cell<Sleeper<P>, P>,
}

impl<P: Platform> Alarm<P> {
    pub(super) fn new() -> Self {
        Self {
            state: Atomic::new(0),
            sleeper: Cell::vacant(),
        }
    }

    #[track_caller]
    fn state(&self) -> usize {
        self.state.load(Acquire)
    }

    #[track_caller]
    fn change(&self, old: usize, new: usize) -> Result<usize, usize> {
        self.state.compare_exchange(old, new, AcqRel, Acquire)
    }

    pub(super) fn has_rung(&self) -> bool {
        Known::<P>::result_of(|| self.state() & RUNG != 0)
    }

    /// When this returns, the owner is awake or has been woken.
    pub(super) fn ring(&self) {
        Known::<P>::result_of(|| {
            let callback = Callback::Waker {
                slot: ptr::from_ref(self).cast(),
            };
            let mut state = self.state();
            loop {
                let new = match (state & RUNG != 0, state & ASLEEP != 0) {
                    (false, false) => RUNG,
                    (false, true) => RUNG | ASLEEP | (2 * USER),
                    // A waker that uses the channel would otherwise be woken again beneath itself.
                    (true, true) if !running::is_inside::<P>(callback) => state + USER,
                    (true, _) => return,
                };
                match self.change(state, new) {
                    Ok(_) if new == RUNG => return,
                    Ok(_) => break,
                    Err(found) => state = found,
                }
            }
            if state & RUNG != 0 {
                P::mark("channel: a call wakes another's waiter");
            }
            // SAFETY: the state published the sleeper, which stays while it has a user.
            unsafe { self.sleeper.get() }.wake(callback);
            self.leave(self.state());
        });
    }

    /// Ends the caller's use of the sleeper. A user leaves only once the owner is awake.
    fn leave(&self, mut state: usize) {
        while let Err(found) = self.change(state, (state & !ASLEEP) - USER) {
            state = found;
        }
        if state / USER == 1 {
            // SAFETY: this was the last user, and none can join now that the owner is awake.
            let sleeper = unsafe { self.sleeper.take() };
            contain_panic(|| drop(sleeper));
        }
    }

    /// Blocks until it has rung, or the deadline has passed.
    ///
    /// # Safety
    /// Only the owner calls this, [`poll`](Self::poll) and [`clear`](Self::clear), one at a time and
    /// none after `clear`.
    pub(in crate::channel) unsafe fn wait(&self, deadline: Option<Instant>) -> Wake {
        Known::<P>::result_of(|| {
            let mut patience = Patience::<P>::new(Pace::IN_LINE, deadline);
            while patience.lasts() {
                if self.has_rung() {
                    return Wake::Early;
                }
            }
            if is_past(deadline) {
                return Wake::TimedOut;
            }
            if !self.fall_asleep(Sleeper::thread()) {
                return Wake::Early;
            }
            P::mark("channel: a thread parks in a line");
            // SAFETY: the owner left the sleeper, which stays until it gets up or clears.
            unsafe { self.sleeper.get() }.sleep(deadline, || self.has_rung())
        })
    }

    /// Whether it has rung. If not, `waker` will be woken when it does.
    ///
    /// # Safety
    /// As for [`wait`](Self::wait).
    pub(super) unsafe fn poll(&self, waker: &Waker) -> Poll<()> {
        let sleeps = Known::<P>::result_of(|| match self.state() {
            // SAFETY: the owner left the sleeper, which stays until it gets up or clears.
            ASLEEP if unsafe { self.sleeper.get() }.wakes(waker) => true,
            state => state & RUNG == 0 && self.fall_asleep(Sleeper::Task(waker.clone())),
        });
        if sleeps {
            Poll::Pending
        } else {
            Poll::Ready(())
        }
    }

    /// Lets go of the sleeper.
    ///
    /// # Safety
    /// As for [`wait`](Self::wait).
    pub(in crate::channel) unsafe fn clear(&self) {
        Known::<P>::result_of(|| match self.get_up() {
            state if state >= USER => self.leave(state),
            _ => {}
        });
    }

    /// Leaves `sleeper` in place of any other, unless it has rung. The caller is the owner.
    fn fall_asleep(&self, sleeper: Sleeper<P>) -> bool {
        if self.get_up() != 0 {
            return false;
        }
        // SAFETY: the owner is awake, so the cell is vacant and unshared.
        unsafe { self.sleeper.write(sleeper) };
        let sleeps = self.change(0, ASLEEP).is_ok();
        if !sleeps {
            // SAFETY: this thread filled the cell, and did not publish it.
            let sleeper = unsafe { self.sleeper.take() };
            contain_panic(|| drop(sleeper));
        }
        sleeps
    }

    /// Takes any sleeper back, unless it has rung. Gives the state after that. The caller is the owner.
    fn get_up(&self) -> usize {
        match self.state() {
            ASLEEP => self.change(ASLEEP, 0).map_or_else(
                |rung| rung,
                |_| {
                    // SAFETY: the owner left the sleeper, and no other thread became its user.
                    let sleeper = unsafe { self.sleeper.take() };
                    contain_panic(|| drop(sleeper));
                    0
                },
            ),
            state => state,
        }
    }
}
