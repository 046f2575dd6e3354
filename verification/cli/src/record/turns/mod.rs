//! Threads that take turns, and change over inside the queue's calls.
//!
//! One thread runs at a time. Between two of its accesses to the queue it wakes another and sleeps, so
//! calls overlap however few cores there are. It never yields, which on a busy core would give away a
//! time slice. Nor does it read a clock, so the seed decides the whole history.

mod affinity;
mod rota;

use std::cell::{Cell, RefCell};
use std::panic;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Barrier, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{self, Waker};
use std::thread::{self, Thread};

use fastrand::Rng;
use veriqueue::platform::probe::{Paced, Pacer, Wake};

use super::threads::{Deadlock, Schedule};
use crate::workload::Plan;
use affinity::Core;
use rota::{Break, Rota};

/// A call pauses at a random step, up to one of these multiples of the usual length of a call.
const REACHES: [usize; 4] = [1, 1, 1, 2];
/// Its next pause may be this many times as far off, or as far as it has come. So the long calls, which
/// take the rare paths, pause a few times, and anywhere.
const AGAIN: usize = 3;

pub(super) struct Turns(Arc<Table>);

struct Table {
    rota: Mutex<Rota>,
    bells: Vec<Bell>,
    seated: Barrier,
    core: Core,
}

/// Tells one thread that it has the turn.
struct Bell {
    thread: OnceLock<Thread>,
    has_rung: AtomicBool,
    seed: u64,
}

impl Bell {
    fn ring(&self) {
        // Release: pairs with `wait`.
        self.has_rung.store(true, Release);
        self.thread.wait().unpark();
    }

    fn wait(&self) {
        while !self.has_rung.swap(false, Acquire) {
            thread::park();
        }
    }
}

impl Turns {
    pub fn new(plan: &Plan) -> Self {
        // Not the sequence that the operations are drawn from.
        let mut rng = Rng::with_seed(!plan.seed);
        let bell = |number| Bell {
            thread: OnceLock::new(),
            has_rung: AtomicBool::new(number == 0),
            seed: rng.u64(..),
        };
        Self(Arc::new(Table {
            bells: (0..plan.threads).map(bell).collect(),
            rota: Mutex::new(Rota::new(plan.threads, rng)),
            seated: Barrier::new(plan.threads),
            core: Core::current(),
        }))
    }
}

impl Schedule for Turns {
    type Platform = Paced;

    fn join(&self, number: usize) -> impl FnMut() {
        let (table, bell) = (Arc::clone(&self.0), &self.0.bells[number]);
        bell.thread.get_or_init(thread::current);
        table.core.keep_to();
        table.seated.wait();
        bell.wait();
        let player = Rc::new(Player {
            seat: Arc::new(Seat { table, number }),
            rng: RefCell::new(Rng::with_seed(bell.seed)),
            usual_len: Cell::new(0),
            steps: Cell::new(0),
            next_pause: Cell::new(0),
        });
        Paced::set_pacer(Some(Rc::clone(&player) as _));
        let playing = Playing(player);
        move || playing.begin_call()
    }
}

/// One thread's place at the table.
struct Seat {
    table: Arc<Table>,
    number: usize,
}

impl Seat {
    fn rota(&self) -> MutexGuard<'_, Rota> {
        (self.table.rota.lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// Passes the turn on, and unless this is the end waits to have it again.
    fn take_break(&self, why: Break) {
        let next = self.rota().pass(self.number, why);
        if let Some(next) = next.filter(|&next| next != self.number) {
            self.table.bells[next].ring();
            if why != Break::End {
                self.table.bells[self.number].wait();
            }
        }
    }

    /// Says whether it was woken.
    fn sleep(&self, how: Break) -> bool {
        self.take_break(how);
        self.rota().take_wake_up(self.number)
    }
}

impl task::Wake for Seat {
    fn wake(self: Arc<Self>) {
        self.rota().wake(self.number);
    }
}

/// Chooses the steps at which one thread pauses.
struct Player {
    seat: Arc<Seat>,
    rng: RefCell<Rng>,
    /// About the median of the steps in its calls.
    usual_len: Cell<usize>,
    /// The steps of this call so far.
    steps: Cell<usize>,
    /// It pauses when it has made this many steps and is about to make another.
    next_pause: Cell<usize>,
}

impl Player {
    /// The pause comes after one more step at least, so never before a call's first.
    fn plan_pause(&self, stretch: usize) {
        let mut rng = self.rng.borrow_mut();
        let len = self.usual_len.get().max(self.steps.get()).max(2);
        let reach = len * REACHES[rng.usize(..REACHES.len())] * stretch;
        self.next_pause.set(self.steps.get() + rng.usize(1..reach));
    }
}

impl Pacer for Player {
    fn step(&self) {
        if self.steps.get() == self.next_pause.get() {
            self.seat.take_break(Break::Pause);
            self.plan_pause(AGAIN);
        }
        self.steps.update(|steps| steps + 1);
    }

    fn give_way(&self) {
        self.seat.take_break(Break::Pause);
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.seat).into()
    }

    fn sleep(&self) {
        if !self.seat.sleep(Break::Sleep) {
            panic::resume_unwind(Box::new(Deadlock));
        }
    }

    fn nap(&self) -> Wake {
        match self.seat.sleep(Break::Nap) {
            true => Wake::Early,
            false => Wake::TimedOut,
        }
    }
}

/// Leaves the table when it is dropped, also by a panic.
struct Playing(Rc<Player>);

impl Playing {
    fn begin_call(&self) {
        self.0.seat.take_break(Break::BetweenCalls);
        let len = self.0.steps.take();
        (self.0.usual_len).update(|usual| len.clamp(usual.saturating_sub(1), usual + 1));
        self.0.plan_pause(1);
    }
}

impl Drop for Playing {
    fn drop(&mut self) {
        Paced::set_pacer(None);
        self.0.seat.take_break(Break::End);
    }
}
