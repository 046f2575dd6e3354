//! The short wait of a thread that is about to sleep.

use std::hint;
use std::marker::PhantomData;
use std::time::Instant;

use super::{Live, Platform};

/// Pauses between a thread's looks at what it waits for: first spins, and then yields.
pub(crate) struct Patience<P> {
    pace: Pace,
    round: u32,
    deadline: Option<Instant>,
    platform: PhantomData<P>,
}

/// How often to look.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The looks that follow a spin.
    pub(crate) spins: u32,
    /// The length of each such spin.
    pub(crate) pause: u32,
    /// The looks that follow a yield.
    pub(crate) yields: u32,
}

impl Pace {
    /// For a word that is the waiter's own, so that a look disturbs nobody.
    pub(crate) const IN_LINE: Self = Self {
        spins: 128,
        pause: 1,
        yields: 4,
    };

    /// For a thread that tries a bounded channel again. Once it is in line, each message to or from it
    /// takes a switch of threads, and so does each of those that line up behind it.
    pub(crate) const BEFORE_THE_LINE: Self = Self {
        spins: 16,
        pause: 4,
        yields: 8,
    };
}

impl<P: Platform> Patience<P> {
    #[inline]
    pub(crate) fn new(pace: Pace, deadline: Option<Instant>) -> Self {
        Self {
            pace,
            round: 0,
            deadline,
            platform: PhantomData,
        }
    }

    /// Pauses, unless it is time to sleep or to give up.
    #[inline]
    pub(crate) fn lasts(&mut self) -> bool {
        let (round, spins) = (self.round, P::spins(self.pace.spins));
        self.round += 1;
        if round >= spins + P::spins(self.pace.yields)
            || (round == 0 || round >= spins) && is_past(self.deadline)
        {
            false
        } else if round < spins {
            (0..self.pace.pause).for_each(|_| hint::spin_loop());
            true
        } else {
            P::give_way()
        }
    }
}

impl<P> Live for Patience<P> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.round as usize
    }
}

/// With no deadline it is never past, and the clock is not read.
#[inline]
pub(crate) fn is_past(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
