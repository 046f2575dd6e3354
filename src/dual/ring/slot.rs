//! The place where a producer and a consumer meet.
//!
//! ```text
//!            ┌──── a producer ─────────────────────────┐
//! vacant ────┼──── a consumer ──► waiting ─ producer ─►├─► supplied ─┐
//!            │                       │ cancelled                     ├─► passed on to the next lap
//!            └──── spoiled ──────────┴───────────────────► void ─────┘
//! ```
//!
//! The state is accessed with `SeqCst`, since its changes are linearization points. That includes
//! the releases that publish a value and a sleeper, and the acquires that receive them.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::laps::Laps;
use crate::platform::{Atomic, Cell, Live, Platform};

/// What the holder of a ticket finds in its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finding {
    /// Nobody has come in this lap.
    Vacant,
    /// An earlier lap still has the slot.
    Lapped,
    /// Nobody came in this lap, and nobody may. Both sides skip the ticket.
    Unsafe,
    /// A consumer waits.
    Waiting,
    /// A producer has left a value, which may have been collected since.
    Supplied,
    /// One side has given the ticket up.
    Void,
    /// A later lap has begun, so this one was supplied or void.
    Over,
}

/// Where a supplied value is: below the ring's length a slot's cell, and from there on a spare one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CellNumber(pub(super) usize);

impl CellNumber {
    /// There is no value: the consumer is sent away.
    pub(super) const DISMISSAL: Self = Self(State::CELL as usize);
}

/// What happened last in a slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(u64);

impl Live for State {
    #[inline(always)]
    fn word(&self) -> usize {
        self.0 as usize
    }
}

impl State {
    /// Once supplied, the [`CellNumber`]. Until then, and once passed on, it only counts fences.
    const CELL: u64 = (1 << 20) - 1;
    /// With neither of these two, the slot is void.
    const WAITING: u64 = 1 << 20;
    const SUPPLIED: u64 = 1 << 21;
    /// The consumer has left a sleeper, and nobody has finished waking it.
    const ASLEEP: u64 = 1 << 22;
    /// No later lap may use the slot.
    const UNSAFE: u64 = 1 << 23;
    /// Once supplied, how many threads are using the sleeper, the consumer included.
    const USER: u64 = 1 << 24;
    const USERS: u64 = 0xfff * Self::USER;
    const LAP_SHIFT: u32 = 36;
    /// No slot is passed on from this lap, so the ring closes before a lap number can wrap.
    pub(super) const LAST_LAP: u64 = u64::MAX >> Self::LAP_SHIFT;

    /// The void state of `lap`, to follow this one.
    #[inline(always)]
    pub(super) fn void(self, lap: u64) -> Self {
        Self(lap << Self::LAP_SHIFT | self.0 & Self::UNSAFE)
    }

    #[inline(always)]
    pub(super) fn waiting(self, lap: u64) -> Self {
        Self(self.void(lap).0 | Self::WAITING)
    }

    /// If the consumer sleeps, it and the producer become the users of its sleeper.
    #[inline(always)]
    pub(super) fn supplied(self, lap: u64, cell: CellNumber) -> Self {
        let supplied = self.void(lap).0 | Self::SUPPLIED | cell.0 as u64;
        if self.is_waiting() && self.is_asleep() {
            Self(supplied | Self::ASLEEP | (2 * Self::USER))
        } else {
            Self(supplied)
        }
    }

    pub(super) fn asleep(self) -> Self {
        Self(self.0 | Self::ASLEEP)
    }

    pub(super) fn awake(self) -> Self {
        Self(self.0 & !Self::ASLEEP)
    }

    /// Another word for the same state of a slot at the wavefront.
    pub(super) fn fenced(self) -> Self {
        Self(self.0 & !Self::CELL | self.0.wrapping_add(1) & Self::CELL)
    }

    pub(super) fn made_unsafe(self) -> Self {
        Self(self.0 | Self::UNSAFE)
    }

    /// With one more user of the sleeper, unless the count is full.
    pub(super) fn joined(self) -> Option<Self> {
        (self.0 & Self::USERS != Self::USERS).then(|| Self(self.0 + Self::USER))
    }

    /// With one user fewer. A user leaves only once the consumer is awake.
    pub(super) fn left(self) -> Self {
        Self(self.awake().0 - Self::USER)
    }

    #[inline(always)]
    pub(super) fn lap(self) -> u64 {
        self.0 >> Self::LAP_SHIFT
    }

    #[inline(always)]
    pub(super) fn cell(self) -> CellNumber {
        CellNumber((self.0 & Self::CELL) as usize)
    }

    #[inline(always)]
    pub(super) fn is_waiting(self) -> bool {
        self.0 & Self::WAITING != 0
    }

    #[inline(always)]
    pub(super) fn is_supplied(self) -> bool {
        self.0 & Self::SUPPLIED != 0
    }

    #[inline(always)]
    pub(super) fn is_asleep(self) -> bool {
        self.0 & Self::ASLEEP != 0
    }

    #[inline(always)]
    pub(super) fn has_users(self) -> bool {
        self.0 & Self::USERS != 0
    }

    /// The other has left, so the consumer is awake and nobody joins any more.
    #[inline(always)]
    pub(super) fn has_one_user(self) -> bool {
        self.0 & Self::USERS == Self::USER
    }
}

// A slot's turn holds any lap.
const _: () = assert!(State::LAST_LAP <= u32::MAX as u64);

/// A slot, and beside it one cell. A producer with a ticket uses its slot's cell. A producer at the
/// wavefront must fill a cell before it knows its slot, so it claims any.
pub(super) struct Slot<T, P: Platform> {
    state: Atomic<u64, P>,
    /// The lap that may use the slot. It is a word of its own so that the slot can be passed on
    /// with a plain store, which does not erase an unsafe flag.
    turn: Atomic<u32, P>,
    claimed: Atomic<u8, P>,
    pub(super) cell: Cell<T, P>,
}

impl<T, P: Platform> Slot<T, P> {
    /// Makes a vacant slot in place.
    ///
    /// # Safety
    /// `place` is valid for writes.
    #[inline(always)]
    pub(super) unsafe fn init(place: *mut Self) {
        let (state, turn, claimed) = Self::new_words();
        // SAFETY: the fields lie inside `place`.
        unsafe {
            (&raw mut (*place).state).write(state);
            (&raw mut (*place).turn).write(turn);
            (&raw mut (*place).claimed).write(claimed);
            Cell::init(&raw mut (*place).cell);
        }
    }

    /// Makes a slot whose cell is vacant as good as new.
    #[inline(always)]
    pub(super) fn reset(&mut self) {
        (self.state, self.turn, self.claimed) = Self::new_words();
    }

    #[inline(always)]
    fn new_words() -> (Atomic<u64, P>, Atomic<u32, P>, Atomic<u8, P>) {
        let state = Atomic::new(State(0).void(Laps::FIRST - 1).0);
        (state, Atomic::new(Laps::FIRST as u32), Atomic::new(0))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn state(&self) -> State {
        State(self.state.load(SeqCst))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn change(&self, old: State, new: State) -> Result<(), State> {
        let result = self.state.compare_exchange(old.0, new.0, SeqCst, SeqCst);
        result.map(drop).map_err(State)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn look(&self, lap: u64) -> (Finding, State) {
        let state = self.state();
        let finding = if state.lap() == lap {
            if state.is_supplied() {
                Finding::Supplied
            } else if state.is_waiting() {
                Finding::Waiting
            } else {
                Finding::Void
            }
        } else if state.lap() > lap {
            Finding::Over
        } else if state == state.made_unsafe() {
            Finding::Unsafe
        // Acquire: pairs with `pass_on`. A later turn means that `state` is old: changing it fails.
        } else if u64::from(self.turn.load(Acquire)) >= lap {
            Finding::Vacant
        } else {
            Finding::Lapped
        };
        (finding, state)
    }

    /// Ends `lap`. The caller is the last to use the slot's sleeper and, with tickets, its cell.
    #[inline(always)]
    pub(super) fn pass_on(&self, lap: u64) {
        // Release: pairs with `look`.
        self.turn
            .store((lap + 1).min(State::LAST_LAP) as u32, Release);
    }

    /// Claims the cell, if it is free.
    #[inline(always)]
    pub(super) fn claim_cell(&self) -> bool {
        // Acquire: pairs with `free_cell`.
        self.claimed.compare_exchange(0, 1, Acquire, Relaxed) == Ok(0)
    }

    #[inline(always)]
    pub(super) fn free_cell(&self) {
        // Release: pairs with `claim_cell`, so the value is gone before the next one is written.
        self.claimed.store(0, Release);
    }
}
