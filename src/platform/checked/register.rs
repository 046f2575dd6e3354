//! The least that uses a reclaimer, for the reclaimer's own scenarios.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};

use crate::platform::{Atomic, Link, Owned, Platform, Reclaimer, Recycle, Role};

/// One number, in an object that each change replaces and retires.
pub struct Register<P: Platform> {
    /// Each version has a clone until it is dropped or put on a shelf.
    token: Arc<()>,
    link: Link<Version<P>, P>,
    reclaimer: Reclaimer<P>,
}

/// The number is in memory of its own, as a segment's elements are, so that an early drop is seen.
struct Version<P: Platform>(Owned<Atomic<u64, P>, P>, Option<Arc<()>>);

// SAFETY: it is the one type that its register reuses.
unsafe impl<P: Platform> Recycle<P> for Version<P> {
    const SHELVES: Range<usize> = 0..2;

    fn empty(&mut self, _: &Reclaimer<P>) {
        self.1 = None;
    }
}

impl<P: Platform> Version<P> {
    fn new(number: u64, token: &Arc<()>, home: &Reclaimer<P>) -> Owned<Self, P> {
        home.own(Self(
            Owned::new(Atomic::new(number)),
            Some(Arc::clone(token)),
        ))
    }

    fn number(&self) -> u64 {
        self.0.load(SeqCst)
    }
}

// SAFETY: it holds numbers, and its link is changed by the reclaimer's rules.
unsafe impl<P: Platform> Send for Register<P> {}
// SAFETY: as above.
unsafe impl<P: Platform> Sync for Register<P> {}

impl<P: Platform> Default for Register<P> {
    fn default() -> Self {
        let (token, reclaimer) = (Arc::default(), Reclaimer::default());
        // SAFETY: the version came from an `Owned`, and is retired only once it is unlinked.
        let link =
            unsafe { Link::from_raw(Version::new(0, &token, &reclaimer).into_raw().as_ptr()) };
        Self {
            token,
            link,
            reclaimer,
        }
    }
}

impl<P: Platform> Register<P> {
    /// Its strong count is 1 for the register, and 1 for each version that is linked or waits to be
    /// freed.
    pub fn token(&self) -> Weak<()> {
        Arc::downgrade(&self.token)
    }

    /// Reads the number under a guard.
    pub fn read(&self) -> u64 {
        let guard = self.reclaimer.enter();
        self.link.load(&guard).expect(NEVER_NULL).number()
    }

    /// Takes a hold, runs `meanwhile`, and then reads the number that was held.
    pub fn hold(&self, meanwhile: impl FnOnce()) -> u64 {
        // SAFETY: a version is retired only once it is unlinked.
        let version = unsafe { self.reclaimer.hold(Role::Front, &self.link) }.expect(NEVER_NULL);
        meanwhile();
        version.number()
    }

    /// Puts `number` in, and gives the one before.
    pub fn swap(&self, number: u64) -> u64 {
        let guard = self.reclaimer.enter();
        let mut new = Version::new(number, &self.token, &self.reclaimer);
        loop {
            let old = self.link.load(&guard).expect(NEVER_NULL);
            let before = old.number();
            match self.link.install(Some(old), new, &guard) {
                Ok(_) => {
                    // SAFETY: this thread unlinked it, and it has no element.
                    unsafe { guard.retire(old) };
                    return before;
                }
                Err(refused) => new = refused,
            }
        }
    }
}

const NEVER_NULL: &str = "a register has a version";

impl<P: Platform> Drop for Register<P> {
    fn drop(&mut self) {
        // SAFETY: no thread is inside a call, and the version is discarded.
        if let Some(version) = unsafe { self.link.take_owned() } {
            self.reclaimer.discard(version);
        }
    }
}

impl<P: Platform> fmt::Debug for Register<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Register").finish_non_exhaustive()
    }
}
