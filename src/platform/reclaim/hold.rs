//! Protection for the one segment that a call works on: the path that every element takes.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr;

use super::Reclaimer;
use super::gate::Phase;
use super::lease::{Lane, Lease, Role};
use super::object::Object;
use super::pile::Chain;
use crate::platform::{Known, Link, Live, Platform, Shared};

/// Keeps one object from being freed or reused. It says nothing of the objects that one links to.
pub struct Hold<'q, T, P: Platform> {
    object: Object<P>,
    keeper: Keeper,
    reclaimer: &'q Reclaimer<P>,
    target: PhantomData<*const T>,
}

/// What keeps a hold's object.
enum Keeping {
    /// The call has taken the reference out of this lease.
    Lease(&'static Lease),
    /// The call could have no lease, and stays inside the gate.
    Gate(Phase),
    Anchor,
}

/// A [`Keeping`] in one word, so that it stays in a register.
#[derive(Clone, Copy)]
struct Keeper(*const Lease);

impl Keeper {
    const ANCHOR: Self = Self(ptr::without_provenance(2));

    #[inline(always)]
    fn lease(lease: &'static Lease) -> Self {
        Self(lease)
    }

    fn gate(phase: Phase) -> Self {
        Self(ptr::without_provenance(phase.0.into()))
    }

    #[inline(always)]
    fn get(self) -> Keeping {
        match self.0.addr() {
            // SAFETY: a word above the small ones came from a reference.
            3.. => Keeping::Lease(unsafe { &*self.0 }),
            2 => Keeping::Anchor,
            phase => Keeping::Gate(Phase(phase == 1)),
        }
    }
}

impl<P: Platform> Reclaimer<P> {
    /// Follows `link` and protects its target, unless it is null. If that is the anchor, or the thread's
    /// lease is on it already, this writes nothing shared.
    ///
    /// # Safety
    /// The link's targets are retired through this reclaimer, and none while it points at them.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn hold<T>(&self, role: Role, link: &Link<T, P>) -> Option<Hold<'_, T, P>> {
        // SAFETY: the caller's condition is the callee's.
        unsafe { self.hold_with(role, || link.address()) }
    }

    /// Like [`hold`](Self::hold), for the link that `load` reads with `SeqCst`.
    ///
    /// # Safety
    /// `load` gives null or an odd address, for no target, or else an `Owned` that is retired through
    /// this reclaimer and was not yet at the instant of the load.
    #[inline(always)]
    pub(crate) unsafe fn hold_with<T>(
        &self,
        role: Role,
        load: impl Fn() -> *mut T + Copy,
    ) -> Option<Hold<'_, T, P>> {
        let load = move || load().cast::<()>();
        let lease = &P::local().leases.usual_lane::<P>(self.id()).leases[role as usize];
        let (object, keeper) = match lease.resume(load) {
            Some(object) => (object, Keeper::lease(lease)),
            None => match self.anchor.at(load) {
                Some(anchor) => (anchor, Keeper::ANCHOR),
                None => self.hold_anew(role, load)?,
            },
        };
        Some(Hold {
            object,
            keeper,
            reclaimer: self,
            target: PhantomData,
        })
    }

    #[cold]
    #[inline(never)]
    fn hold_anew(
        &self,
        role: Role,
        address: impl Fn() -> *mut () + Copy,
    ) -> Option<(Object<P>, Keeper)> {
        let load = || Object::from_ptr(address()).filter(|target| target.as_ptr().addr() % 2 == 0);
        let id = self.id().or_else(|| load().map(|_| self.identify()))?;
        let leases = &P::local().leases;
        let lane = (leases.find_lane::<P>(id)).or_else(|| leases.open_lane::<P>(id));
        let Some(lane) = lane.filter(|lane| !lane.leases[role as usize].is_in_use()) else {
            P::mark("reclaim: a call goes without a lease");
            let entered = self.books.gate.enter();
            let target = load();
            if target.is_none() {
                self.leave(entered, Chain::default());
            }
            return Some((target?, Keeper::gate(entered)));
        };
        let lease = &lane.leases[role as usize];
        let is_usual = ptr::eq(lane, leases.usual_lane::<P>(Some(id)));
        let resumed = (!is_usual).then(|| lease.resume(address)).flatten();
        let object = resumed.or_else(|| self.renew(lane, role, load))?;
        Some((object, Keeper::lease(lease)))
    }

    /// Moves a lease to the link's target, and occupies it. With no target, ends it.
    fn renew(
        &self,
        lane: &Lane,
        role: Role,
        load: impl Fn() -> Option<Object<P>>,
    ) -> Option<Object<P>> {
        let known = Known::<P>::so_far();
        let lease = &lane.leases[role as usize];
        let moved = match role {
            Role::Root => lane.leases.each_ref().map(Lease::take),
            Role::Front | Role::Back => [lease.take(), None, None],
        };
        lease.occupy();
        for object in moved.into_iter().flatten() {
            P::mark("reclaim: a lease moves on");
            // SAFETY: the reference was the lease's.
            unsafe { self.give_up(object) }
        }
        let entered = self.books.gate.enter();
        let target = load();
        match target {
            // SAFETY: it was not retired at the load, so the queue's own reference stays until this
            // call has left the gate.
            Some(target) => unsafe { target.retain() },
            None => lease.put::<P>(None),
        }
        self.leave(entered, Chain::default());
        known.and_only(&[target.map_or(0, |target| target.as_ptr().addr())]);
        target
    }
}

impl<T, P: Platform> Hold<'_, T, P> {
    /// The object, as a pointer.
    #[inline(always)]
    pub fn shared(&self) -> Shared<'_, T, P> {
        // SAFETY: the object is a `T`, and stays for as long as `self` does.
        unsafe { Shared::at(self.object.value()) }
    }
}

/// The address, and in its lowest bits what keeps it if no lease does.
impl<T, P: Platform> Live for Hold<'_, T, P> {
    #[inline(always)]
    fn word(&self) -> usize {
        let keeper = match self.keeper.get() {
            Keeping::Lease(_) => 0,
            Keeping::Gate(phase) => 1 + phase.0.word(),
            Keeping::Anchor => 3,
        };
        self.object.as_ptr().addr() + keeper
    }
}

impl<T, P: Platform> Deref for Hold<'_, T, P> {
    type Target = T;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &T {
        self.shared().get()
    }
}

impl<T, P: Platform> Drop for Hold<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.keeper.get() {
            Keeping::Lease(lease) => lease.put(Some(self.object)),
            Keeping::Gate(entered) => self.reclaimer.leave(entered, Chain::default()),
            Keeping::Anchor => {}
        }
    }
}

impl<T, P: Platform> std::fmt::Debug for Hold<'_, T, P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Hold").field(&self.object.as_ptr()).finish()
    }
}
