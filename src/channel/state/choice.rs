//! The one word that decides how a waiting send, or a select, ends.
//!
//! ```text
//! joining ─► settled          either may become one of these, for good:
//!                             sent        the message of this arm has gone
//!                             delivered   a message has come for this arm
//!                             recalled    nothing has happened: it gives up, or starts again
//! ```
//!
//! A waiter *settles* once it has stood in all its lines, and has seen that none can serve it. Until
//! then its call has had no effect, so it has no place to lose.
//!
//! The word is accessed with `SeqCst`, since its changes are linearization points. That includes the
//! release that publishes a delivery, and the acquire that receives it.

use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;

use super::alarm::Alarm;
use crate::platform::{Atomic, Cell, Known, Live, Owned, Platform, Reclaimer, Recycle};

/// Which arm of a select. A plain send has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArmNumber(pub(in crate::channel) usize);

/// Of two waiters that could serve each other and are both joining, the greater starts again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::channel) struct Rank(pub(in crate::channel) u64);

impl Rank {
    /// That of a plain send, which goes before any select.
    pub(super) const FIRST: Self = Self(0);
}

/// How far a waiter that is not decided has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Joining,
    Settled,
}

/// What a [`Choice`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Open(Stage),
    Recalled,
    Sent(ArmNumber),
    /// The address of a [`Delivery`].
    Delivered(NonNull<()>),
}

impl State {
    /// All but an address are odd.
    #[inline]
    fn encode(self) -> *mut () {
        ptr::without_provenance_mut(match self {
            Self::Open(Stage::Joining) => 1,
            Self::Open(Stage::Settled) => 3,
            Self::Recalled => 5,
            Self::Sent(ArmNumber(arm)) => arm << 3 | 7,
            Self::Delivered(delivery) => return delivery.as_ptr(),
        })
    }

    #[inline]
    fn decode(word: *mut ()) -> Self {
        match word.addr() & 7 {
            1 => Self::Open(Stage::Joining),
            3 => Self::Open(Stage::Settled),
            5 => Self::Recalled,
            7 => Self::Sent(ArmNumber(word.addr() >> 3)),
            _ => Self::Delivered(NonNull::new(word).expect("a delivery has an address")),
        }
    }
}

impl Live for State {
    #[inline(always)]
    fn word(&self) -> usize {
        self.encode().addr()
    }
}

/// A message on its way to a select. The arm comes first, so it can be read without knowing `T`.
#[repr(C)]
struct Delivery<T, P: Platform> {
    arm: ArmNumber,
    message: Cell<T, P>,
}

// SAFETY: no other type that the lines' reclaimer reuses has these shelves.
unsafe impl<T, P: Platform> Recycle<P> for Delivery<T, P> {
    const SHELVES: Range<usize> = 6..8;
}

/// Takes the message of `delivery`, which `home` made.
///
/// # Safety
/// The delivery is that of the caller's choice, and has not been taken. Its arm receives `T`s.
pub(super) unsafe fn unpack<T, P: Platform>(delivery: NonNull<()>, home: &Reclaimer<P>) -> T {
    // SAFETY: it was made of an `Owned` of this type, is full, and is the caller's alone.
    unsafe {
        let delivery = Owned::<Delivery<T, P>, P>::from_raw(delivery.cast());
        let message = delivery.message.take();
        home.take_back(delivery);
        message
    }
}

/// The state of a waiter, and what wakes it.
pub struct Choice<P: Platform> {
    state: Atomic<*mut (), P>,
    pub(super) rank: Rank,
    pub(in crate::channel) alarm: Alarm<P>,
}

// SAFETY: as for a delivery.
unsafe impl<P: Platform> Recycle<P> for Choice<P> {
    const SHELVES: Range<usize> = 4..6;
}

impl<P: Platform> Choice<P> {
    pub(in crate::channel) fn new(rank: Rank) -> Self {
        Self {
            state: Atomic::new(State::Open(Stage::Joining).encode()),
            rank,
            alarm: Alarm::new(),
        }
    }

    #[track_caller]
    pub(super) fn state(&self) -> State {
        State::decode(self.state.load(SeqCst))
    }

    pub(in crate::channel) fn is_open(&self) -> bool {
        Known::<P>::result_of(|| matches!(self.state(), State::Open(_)))
    }

    #[track_caller]
    fn change(&self, old: State, new: State) -> Result<(), State> {
        let result = (self.state).compare_exchange(old.encode(), new.encode(), SeqCst, SeqCst);
        result.map(drop).map_err(State::decode)
    }

    /// Linearization point of getting in line. It fails if the choice is decided.
    pub(in crate::channel) fn settle(&self) -> bool {
        let [joining, settled] = [Stage::Joining, Stage::Settled].map(State::Open);
        Known::<P>::result_of(|| self.change(joining, settled).is_ok())
    }

    /// Decides the choice, or says how it has been. The caller sees to the alarm.
    pub(super) fn decide(&self, outcome: State) -> Result<(), State> {
        let known = Known::<P>::so_far();
        let mut state = self.state();
        while let State::Open(_) = state {
            let Err(found) = self.change(state, outcome) else {
                known.and_only(&[]);
                return Ok(());
            };
            state = found;
        }
        known.and_only(&[state.word()]);
        Err(state)
    }

    /// Has the waiter start again, unless it has settled.
    pub(super) fn recall_if_joining(&self) {
        Known::<P>::result_of(|| _ = self.change(State::Open(Stage::Joining), State::Recalled));
    }

    /// Linearization point of giving up. Gives the last state.
    pub(in crate::channel) fn close(&self) -> State {
        Known::<P>::result_of(|| {
            self.decide(State::Recalled)
                .err()
                .unwrap_or(State::Recalled)
        })
    }

    /// Decides the choice for the receiving `arm` with `message`, or gives that back.
    pub(super) fn deliver<T>(
        &self,
        arm: ArmNumber,
        message: T,
        home: &Reclaimer<P>,
    ) -> Result<(), T> {
        let delivery = home.own(Delivery::<T, P> {
            arm,
            message: Cell::vacant(),
        });
        // SAFETY: the cell is new.
        unsafe { delivery.message.write(message) };
        let delivery = delivery.into_raw().cast();
        // Linearization point of a send to a select.
        self.decide(State::Delivered(delivery))
            // SAFETY: it was not published.
            .map_err(|_| unsafe { unpack::<T, P>(delivery, home) })
    }
}

/// The arm that `delivery` is for.
///
/// # Safety
/// The delivery is that of the caller's choice, and has not been taken.
pub(in crate::channel) unsafe fn addressee(delivery: NonNull<()>) -> ArmNumber {
    // SAFETY: it is the first field, whatever the message is, and the choice published it.
    unsafe { delivery.cast().read() }
}
