//! A link that says, in the same word, whether it is frozen.

use std::marker::PhantomData;
use std::mem;

use crate::platform::{Guard, Hold, Known, Link, Owned, Platform, Reclaimer, Role, Shared};

/// The bit of the address that is set while the link is frozen.
const FROZEN: usize = 1;

/// An atomic pointer to a live `L` or a frozen `F`. It is never null, and does not drop its target.
///
/// A live target is not retired while the link points at it, so a hold can follow it.
pub(super) struct Freezable<L, F, P: Platform> {
    /// Points at the first or the second byte of the target.
    link: Link<(), P>,
    targets: PhantomData<(*mut L, *mut F)>,
}

pub(super) enum Target<'g, L, F, P> {
    Live(Shared<'g, L, P>),
    Frozen(Shared<'g, F, P>),
}

impl<L, F, P: Platform> Freezable<L, F, P> {
    /// A link to `target`, which the caller forgets if it publishes the link.
    ///
    /// # Safety
    /// `target` is not dropped while the link is in use.
    pub(super) unsafe fn new(target: &Owned<L, P>) -> Self {
        const { assert!(align_of::<L>() > FROZEN && align_of::<F>() > FROZEN) };
        Self {
            // SAFETY: the pointer is an `Owned`'s, and the caller keeps it allocated.
            link: unsafe { Link::from_raw(target.as_ptr().cast()) },
            targets: PhantomData,
        }
    }

    /// Follows the link unless it is frozen.
    ///
    /// # Safety
    /// The link is part of the queue that `home` reclaims for.
    #[inline(always)]
    pub(super) unsafe fn hold<'q>(
        &self,
        role: Role,
        home: &'q Reclaimer<P>,
    ) -> Option<Hold<'q, L, P>> {
        // SAFETY: a frozen address is odd. A live target is an `L`, and is not retired.
        unsafe { home.hold_with(role, || self.link.address().cast()) }
    }

    #[track_caller]
    pub(super) fn is_frozen_with(&self, target: Shared<'_, F, P>) -> bool {
        self.link.address() == frozen(target.as_ptr())
    }

    /// Follows the link, which must have been reached under the same guard.
    #[inline]
    #[track_caller]
    pub(super) fn load<'g>(&self, _guard: &'g Guard<'_, P>) -> Target<'g, L, F, P> {
        let address = self.link.address();
        // SAFETY: the bit tells the type. The target was reachable inside the gate, so it
        // cannot expire before the guard ends.
        unsafe {
            match address.addr() & FROZEN {
                0 => Target::Live(shared(address)),
                _ => Target::Frozen(shared(address.wrapping_byte_sub(FROZEN))),
            }
        }
    }

    #[track_caller]
    pub(super) fn live<'g>(&self, guard: &'g Guard<'_, P>) -> Option<Shared<'g, L, P>>
    where
        F: 'g,
    {
        match self.load(guard) {
            Target::Live(target) => Some(target),
            Target::Frozen(_) => None,
        }
    }

    /// The target, unless it is frozen.
    ///
    /// # Safety
    /// It is not retired or dropped during `'g`.
    #[inline]
    pub(super) unsafe fn live_exclusive<'g>(&mut self) -> Option<Shared<'g, L, P>> {
        let address = self.link.address();
        // SAFETY: an even address is that of an `L`, and the caller keeps it.
        (address.addr() & FROZEN == 0).then(|| unsafe { shared(address) })
    }

    /// Publishes `new` in place of `old`, with the `parts` that it points to. If the link has left
    /// `old`, drops them.
    #[track_caller]
    pub(super) fn replace<R>(&self, old: Target<'_, L, F, P>, new: Owned<L, P>, parts: R) -> bool {
        let old = match old {
            Target::Live(old) => old.as_ptr().cast(),
            Target::Frozen(old) => frozen(old.as_ptr()),
        };
        let replaced = self.swing(old, new.as_ptr().cast());
        if replaced {
            mem::forget((new, parts));
        }
        replaced
    }

    /// Publishes `new` as the frozen target, or gives it back if the link has left `old`.
    #[track_caller]
    pub(super) fn freeze_with<'g>(
        &self,
        old: Shared<'g, L, P>,
        new: Owned<F, P>,
    ) -> Result<Shared<'g, F, P>, Owned<F, P>> {
        if !self.swing(old.as_ptr().cast(), frozen(new.as_ptr())) {
            return Err(new);
        }
        // SAFETY: it was published under the guard of `old`, which keeps it from expiring.
        Ok(unsafe { shared(new.into_raw().as_ptr().cast()) })
    }

    #[track_caller]
    fn swing(&self, old: *mut (), new: *mut ()) -> bool {
        // SAFETY: both point into allocations that outlast this call, and neither is read.
        unsafe { self.link.swing(shared(old), shared(new)) }
    }
}

impl<L, P: Platform> Freezable<L, L, P> {
    /// Freezes the link at its target, for good (`freezeLeft` in Figure 8).
    #[track_caller]
    pub(super) fn freeze<'g>(&self, guard: &'g Guard<'_, P>) -> Shared<'g, L, P> {
        Known::<P>::result_of(|| {
            loop {
                match self.load(guard) {
                    Target::Frozen(target) => return target,
                    Target::Live(it) if self.swing(it.as_ptr().cast(), frozen(it.as_ptr())) => {
                        return it;
                    }
                    Target::Live(_) => P::mark("snap: a side changes under a freeze"),
                }
            }
        })
    }
}

fn frozen<F>(target: *mut F) -> *mut () {
    target.wrapping_byte_add(FROZEN).cast()
}

/// # Safety
/// `address` is that of a `T` in an [`Owned`] that stays allocated for `'g`.
#[inline(always)]
unsafe fn shared<'g, T, P: Platform>(address: *mut ()) -> Shared<'g, T, P> {
    // SAFETY: an allocation is not at null, and the caller vouches for the rest.
    unsafe { Shared::from_raw(address.cast()).unwrap_unchecked() }
}
