//! A count of the calls that are following one queue's links, and the objects that wait for them.
//!
//! A call that leaves alone frees what was retired. If others are inside, they all become *old*,
//! and the objects wait for the last of those. Calls that enter later are *young*, and hold nothing
//! of that back, so calls that overlap without end still free. No step depends on how many threads
//! there are.
//!
//! Every change of the census is a read-modify-write. One that leaves releases, and all acquire.
//! So a call that left before an object expires has done with it, and one that enters after the
//! object began to wait sees it unlinked.

use std::mem;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::object::Object;
use super::pile::{Chain, Pile};
use crate::platform::{Atomic, Known, Live, Native, Platform};

/// How many young and old calls are inside, and a bit that flips when the young become old. It
/// cannot flip again until they have left, so it tells a call which kind it is.
#[derive(Clone, Copy)]
struct Census(u64);

impl Census {
    const YOUNG: u64 = 1;
    const OLD: u64 = 1 << 31;
    const PHASE: u64 = 1 << 62;

    #[inline]
    fn young(self) -> u64 {
        self.0 % Self::OLD
    }

    #[inline]
    fn old(self) -> u64 {
        self.0 % Self::PHASE / Self::OLD
    }

    #[inline]
    fn phase(self) -> Phase {
        Phase(self.0 & Self::PHASE != 0)
    }

    /// With the young made old. There are no old ones before.
    #[inline]
    fn aged(self) -> u64 {
        (!self.0 & Self::PHASE) | (self.young() * Self::OLD)
    }
}

/// The bit of the census as a call entered, or last became young.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Phase(pub(super) bool);

/// What a call that wants to leave does next.
enum Move {
    /// It goes, and others see to what is retired.
    Leave,
    /// It is the only one inside, so what it has gathered expires as it goes.
    LeaveLast,
    /// It makes all that are inside old, itself too, and what it has gathered waits for them.
    Age,
    /// It is the last of the old. It becomes young, to see to what was retired meanwhile.
    Rejoin,
}

pub(super) struct Gate<P: Platform> {
    census: Atomic<u64, P>,
    /// Waits for the old calls.
    aged: Pile<P>,
    /// Was retired while there were old calls.
    fresh: Pile<P>,
}

impl Gate<Native> {
    pub(super) const fn const_new() -> Self {
        Self {
            census: Atomic::zero(),
            aged: Pile::const_new(),
            fresh: Pile::const_new(),
        }
    }
}

impl<P: Platform> Gate<P> {
    pub(super) fn new() -> Self {
        Self {
            census: Atomic::bookkeeping(0),
            aged: Pile::new(),
            fresh: Pile::new(),
        }
    }

    /// Counts a call in.
    #[inline]
    pub(super) fn enter(&self) -> Phase {
        // Acquire: pairs with the exchange in `leave`.
        let phase = || Census(self.census.fetch_add(Census::YOUNG, Acquire)).phase();
        Phase(Known::<P>::result_of(|| phase().0))
    }

    /// Gives up on the calls that are still inside, and gives what waited for them. With the queue
    /// unborrowed, those are of a forgotten coroutine, or of a thread that a fork has left behind.
    pub(super) fn close(&mut self) -> impl Iterator<Item = Object<P>> + use<P> {
        self.aged.take().chain(self.fresh.take())
    }

    /// Counts a call out, with the objects that it has unlinked. Gives those that no call can reach.
    pub(super) fn leave(&self, mut phase: Phase, mut retired: Chain<P>) -> Chain<P> {
        let known = Known::<P>::so_far();
        // Acquire: pairs with the exchange below, for a call that finds itself the last of the old.
        let mut seen = Census(self.census.load(Acquire));
        let mut expired = Chain::default();
        loop {
            known.and_only(&[
                seen.0 as usize,
                phase.0.word(),
                retired.word(),
                expired.word(),
            ]);
            let is_old = seen.phase() != phase;
            let (next_move, new) = if is_old && seen.old() == 1 {
                // Before the exchange, after which another thread may age the calls again.
                expired.append(self.aged.take());
                (Move::Rejoin, seen.0 - Census::OLD + Census::YOUNG)
            } else if seen.old() > 0 {
                // Before the exchange, so that the last of the old finds them.
                self.fresh.add(mem::take(&mut retired));
                let own = if is_old { Census::OLD } else { Census::YOUNG };
                (Move::Leave, seen.0 - own)
            } else {
                // Before the exchange, which counts only the calls that have entered by then.
                retired.append(self.fresh.take());
                match seen.young() {
                    1 => (Move::LeaveLast, seen.0 - Census::YOUNG),
                    _ if retired.is_empty() => (Move::Leave, seen.0 - Census::YOUNG),
                    _ => (Move::Age, seen.aged()),
                }
            };
            // AcqRel: pairs with itself and with `enter`. A failure acquires as the load does.
            if let Err(found) = self.census.compare_exchange(seen.0, new, AcqRel, Acquire) {
                seen = Census(found);
                continue;
            }
            seen = Census(new);
            match next_move {
                Move::Leave => return expired,
                Move::LeaveLast => {
                    expired.append(retired);
                    return expired;
                }
                Move::Age => {
                    P::mark("reclaim: an object waits for another call");
                    self.aged.add(mem::take(&mut retired));
                }
                Move::Rejoin => {
                    P::mark("reclaim: the last old call leaves");
                    phase = seen.phase();
                }
            }
        }
    }
}
