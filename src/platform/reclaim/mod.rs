//! Memory reclamation. Each queue has a [`Reclaimer`] of its own, which is the same code on every
//! platform.
//!
//! A call protects what it reads in one of two ways.
//!
//! - A [`Guard`] counts the call in at the queue's *gate*, and so protects all of that queue. It
//!   takes two locked instructions. Calls use it at a segment's end, in a transition and in `len`.
//! - A [`Hold`] protects one segment, by a counted reference that the thread keeps between calls:
//!   its *lease*. It takes none until the segment changes. Every element's path uses it.
//!
//! A hold on the queue's first segment takes neither, if that is its *anchor*.
//!
//! ```text
//! retired ─▶ the guards from before ─▶ expired ─▶ the last lease ends ─▶ a shelf, or freed
//!            have left the gate           └─▶ meanwhile on the roll, for the queue's drop to find
//! ```
//!
//! # Invariants
//!
//! 1. The queue has one reference to each object, from its making until it expires. That to its anchor
//!    lasts until the queue is dropped.
//! 2. A lease is taken only inside the gate, on an object that is not retired.
//! 3. A lease is used only when a link of the queue has its address.
//! 4. An expired object has no element, and is on the roll if it has a lease. An anchor comes on the
//!    roll only when its queue is dropped.
//! 5. When no call is inside the gate, no object waits for it.

mod anchor;
pub(crate) mod epoch;
mod gate;
mod hold;
mod lease;
mod object;
mod pile;
mod roll;
mod shelves;

use std::cell::Cell;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::atomic::AtomicU64;

use super::{Apart, Hint, Known, Live, Native, Owned, Platform, Ref, Shared};
use crate::unwind::contain_panic;
use anchor::Anchor;
use gate::{Gate, Phase};
use lease::Lane;
use object::Place;
use pile::Chain;
use roll::Roll;
use shelves::Shelves;

pub(crate) use anchor::Stay;
pub use hold::Hold;
pub use lease::Role;
pub(super) use lease::{LANES, Leases};
pub(super) use object::Object;
pub(crate) use object::{Recycle, Size};

/// Tells a queue from every other that the process has had, wherever it is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueueId(NonZeroU64);

impl QueueId {
    #[inline(always)]
    fn get(self) -> u64 {
        self.0.get()
    }
}

/// How long a queue keeps an object that it has linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lifespan {
    /// Until it has expired. Then it may be reused.
    Passing,
    /// Until the queue is dropped. Only the first object that a queue links may be its anchor.
    Anchor,
}

/// A number above 0 that the process has not drawn before.
pub(crate) fn draw_number<P: Platform>() -> u64 {
    P::statics().numbers.draw()
}

/// Frees or reuses what one queue retires. Dropping it frees all of that, but for the header of an
/// object that another thread has a lease on.
pub struct Reclaimer<P: Platform> {
    /// A [`QueueId`], or 0 until one is needed. It is written once, before an object that has it is
    /// published.
    id: Hint<u64, P>,
    anchor: Anchor<P>,
    books: Apart<Books<P>>,
}

/// What calls write to at a segment's end.
struct Books<P: Platform> {
    gate: Gate<P>,
    roll: Roll<P>,
    shelves: Shelves<P>,
}

impl Reclaimer<Native> {
    pub(crate) const fn const_new() -> Self {
        Self {
            id: Hint::const_new(AtomicU64::new(0)),
            anchor: Anchor::const_new(),
            books: Apart::new(Books {
                gate: Gate::const_new(),
                roll: Roll::const_new(),
                shelves: Shelves::const_new(),
            }),
        }
    }
}

impl<P: Platform> Default for Reclaimer<P> {
    fn default() -> Self {
        Self {
            id: Hint::new(0),
            anchor: Anchor::new(),
            books: Apart::new(Books {
                gate: Gate::new(),
                roll: Roll::new(),
                shelves: Shelves::new(),
            }),
        }
    }
}

/// Making objects.
impl<P: Platform> Reclaimer<P> {
    #[inline(always)]
    pub(crate) fn id(&self) -> Option<QueueId> {
        NonZeroU64::new(self.id.get()).map(QueueId)
    }

    /// The queue's id, which is drawn if it has none yet.
    #[inline]
    pub fn identify(&self) -> QueueId {
        self.id().unwrap_or_else(|| {
            let id = self.id.set_once(draw_number::<P>());
            QueueId(NonZeroU64::new(id).expect("the count starts at 1"))
        })
    }

    /// An object of `size`: a spare one after `reset`, or else what `make` makes.
    #[inline]
    pub(crate) fn reuse_or_make<T: Recycle<P>>(
        &self,
        size: Size,
        lifespan: Lifespan,
        reset: impl FnOnce(&mut T),
        make: impl FnOnce() -> T,
    ) -> Owned<T, P> {
        if lifespan == Lifespan::Anchor {
            return Self::make_anchor(make());
        }
        match self.spare(size) {
            Some(mut spare) => {
                reset(&mut spare);
                P::note_rewritten(spare.as_ptr().cast());
                spare
            }
            None => self.make(size, make()),
        }
    }

    /// An object for [`moor`](Self::moor).
    #[inline]
    pub(crate) fn make_anchor<T: Recycle<P>>(value: T) -> Owned<T, P> {
        // SAFETY: the object is a new `T`, with one reference.
        unsafe { Owned::from_raw(Object::<P>::kept(value).value()) }
    }

    /// Makes `first` the anchor, if it was made to be that.
    ///
    /// # Safety
    /// It is the first object that the queue has linked, and was made as an anchor if `lifespan` says so.
    #[inline]
    pub(crate) unsafe fn moor<T>(&self, first: Shared<'_, T, P>, lifespan: Lifespan) {
        if lifespan == Lifespan::Anchor {
            // SAFETY: the caller's conditions are the callee's.
            unsafe { self.anchor.set(first.object()) }
        }
    }

    /// Moves `value` to the heap, in the place of a spare one if there is one.
    #[inline]
    pub(crate) fn own<T: Recycle<P>>(&self, value: T) -> Owned<T, P> {
        self.own_from(value, |spare, value| *spare = value, |value| value)
    }

    /// Like [`own`](Self::own), for a value that is mostly padding, and so is costly to move. Its `parts`
    /// either `refill` a spare one, or `make` a new one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn own_from<T: Recycle<P>, Parts>(
        &self,
        parts: Parts,
        refill: impl FnOnce(&mut T, Parts),
        make: impl FnOnce(Parts) -> T,
    ) -> Owned<T, P> {
        match self.spare(Size::ANY) {
            Some(mut spare) => {
                refill(&mut spare, parts);
                spare
            }
            None => self.make(Size::ANY, make(parts)),
        }
    }

    #[inline]
    fn spare<T: Recycle<P>>(&self, size: Size) -> Option<Owned<T, P>> {
        let spare = self.books.shelves.take(T::SHELVES, size)?;
        // SAFETY: only a `T` is put on these shelves, and its one reference is this thread's.
        Some(unsafe { Owned::from_raw(spare.value()) })
    }

    #[inline]
    fn make<T: Recycle<P>>(&self, size: Size, value: T) -> Owned<T, P> {
        // SAFETY: the object is a new `T`, with one reference.
        unsafe { Owned::from_raw(Object::recycled(value, self.identify(), size).value()) }
    }
}

/// Keeping every spare of the type that has the first shelf, while they come back in bursts.
impl<P: Platform> Reclaimer<P> {
    pub(crate) fn start_stocking(&self) {
        if !self.books.shelves.is_stocking() {
            self.books.shelves.start_stocking();
        }
    }

    /// Frees the stock, if there is one and `is_done`.
    pub(crate) fn stop_stocking_if(&self, is_done: impl FnOnce() -> bool) {
        if self.books.shelves.is_stocking() && is_done() {
            self.books.shelves.stop_stocking();
        }
    }
}

/// Letting go of objects.
impl<P: Platform> Reclaimer<P> {
    /// Counts the calling thread in at the gate.
    #[inline]
    pub fn enter(&self) -> Guard<'_, P> {
        Guard {
            reclaimer: self,
            entered: self.books.gate.enter(),
            retired: Cell::default(),
        }
    }

    #[inline(never)]
    fn leave(&self, entered: Phase, retired: Chain<P>) {
        Known::<P>::result_of(|| {
            let expired = Known::<P>::result_of(|| self.books.gate.leave(entered, retired));
            self.expire_all(expired);
        });
    }

    /// The gate has given the objects up.
    #[inline]
    fn expire_all(&self, objects: impl Iterator<Item = Object<P>>) {
        for object in objects {
            // SAFETY: it has the queue's reference, and no guard can reach it.
            contain_panic(|| unsafe { self.expire(object) });
        }
    }

    /// # Safety
    /// The caller has the queue's reference to the object, which no guard can reach.
    unsafe fn expire(&self, object: Object<P>) {
        struct GiveUp<'q, P: Platform>(&'q Reclaimer<P>, Object<P>);
        impl<P: Platform> Drop for GiveUp<'_, P> {
            fn drop(&mut self) {
                // SAFETY: the caller of `expire` has this reference.
                unsafe { self.0.give_up(self.1) }
            }
        }

        // SAFETY: the caller has a reference.
        let kind = unsafe { object.header() }.kind;
        if kind.is_kept {
            P::mark("reclaim: the anchor outlasts the guards");
            // SAFETY: the reference stays, for the reclaimer's drop.
            return unsafe { (kind.outlive_guards)(object) };
        }
        let _give_up = GiveUp(self, object);
        // SAFETY: the reference stays until the end, and only this queue's calls use the object.
        unsafe {
            if self.is_leased_to_others(object) {
                P::mark("reclaim: a lease outlasts the guards");
                self.books.roll.enrol(object);
                (kind.outlive_guards)(object);
            }
        }
    }

    /// Ends this thread's lease on the object, and says whether it has another reference still.
    ///
    /// # Safety
    /// The caller has the queue's reference, and no new lease can be taken.
    unsafe fn is_leased_to_others(&self, object: Object<P>) -> bool {
        // SAFETY: the caller's reference outlasts the leases'.
        unsafe {
            if !object.header().kind.may_be_leased || object.is_unshared() {
                return false;
            }
            for lease in self.own_lane().iter().flat_map(|lane| &lane.leases) {
                if lease.idle::<P>().map(Object::as_ptr) == Some(object.as_ptr()) {
                    lease.put::<P>(None);
                    object.release_one_of_two();
                }
            }
            !object.is_unshared()
        }
    }

    fn own_lane(&self) -> Option<&'static Lane> {
        P::local().leases.find_lane::<P>(self.id()?)
    }

    /// Drops a reference. If it is the last to an object of this queue's, that may be reused.
    #[inline]
    pub(crate) fn take_back<T>(&self, reference: impl Into<Ref<T, P>>) {
        // SAFETY: the reference is consumed.
        unsafe { self.give_up(reference.into().into_object()) }
    }

    /// # Safety
    /// The caller has a reference to the object, and does not use it again.
    unsafe fn give_up(&self, object: Object<P>) {
        struct Shelve<'q, P: Platform>(&'q Shelves<P>, Object<P>);
        impl<P: Platform> Drop for Shelve<'_, P> {
            fn drop(&mut self) {
                // SAFETY: it is made only for an object whose last reference was given up at home.
                unsafe { self.0.put(self.1) }
            }
        }

        // SAFETY: the caller has the reference, and the last one makes it the object's only user.
        Known::<P>::result_of(|| unsafe {
            let (home, kind) = (object.header().home, object.header().kind);
            if home.is_none() || home != self.id() {
                object.release();
            } else if object.give_up(Place::AtHome) {
                let _shelve = Shelve(&self.books.shelves, object);
                (kind.empty)(object, self);
                P::note_rewritten(object.as_ptr());
            }
        });
    }

    /// Frees a linked object for the drop of the queue, by the time the reclaimer is dropped.
    #[inline]
    pub fn discard<T>(&mut self, object: Owned<T, P>) {
        let object = Ref::from(object).into_object();
        // SAFETY: this is the queue's reference. If it is to the anchor, the reclaimer's drop has it.
        unsafe {
            if !object.header().kind.is_kept {
                self.let_go(object);
            }
        }
    }

    /// # Safety
    /// The caller has the queue's reference, and does not use it again.
    #[inline]
    unsafe fn let_go(&mut self, object: Object<P>) {
        // SAFETY: the caller has the reference, and the exclusive borrow rules out a call.
        unsafe {
            if self.is_leased_to_others(object) {
                self.books.roll.enrol(object);
            }
            object.release();
        }
    }

    /// Ends the calling thread's leases in this queue, and frees its spare objects.
    pub(crate) fn wind_down(&self) {
        if let Some(id) = self.id() {
            P::local().leases.release::<P>(id);
        }
        self.books.shelves.clear_all();
    }
}

impl<P: Platform> Drop for Reclaimer<P> {
    fn drop(&mut self) {
        let abandoned = self.books.gate.close();
        self.expire_all(abandoned);
        if let Some(anchor) = self.anchor.take() {
            // SAFETY: neither its expiry nor `discard` has given the queue's reference up.
            unsafe { self.let_go(anchor) }
        }
        // Before the roll, since an object on a shelf may be on that too.
        self.wind_down();
        // SAFETY: the reclaimer goes with its queue.
        unsafe { self.books.roll.strip() };
    }
}

/// While it lasts, nothing that the thread reaches through its queue's links is freed or reused.
/// Its drop may run the destructors of that queue's shared elements.
pub struct Guard<'q, P: Platform> {
    reclaimer: &'q Reclaimer<P>,
    entered: Phase,
    retired: Cell<Chain<P>>,
}

impl<'q, P: Platform> Guard<'q, P> {
    #[inline(always)]
    pub(crate) fn reclaimer(&self) -> &'q Reclaimer<P> {
        self.reclaimer
    }

    /// Gives up the queue's reference to `object`, once the calls that are inside the gate when
    /// this guard ends have left.
    ///
    /// # Safety
    /// 1. A call that enters or takes a hold after this guard has ended cannot reach the object.
    /// 2. The object is retired once, and by the queue whose links led to it.
    /// 3. Any thread may drop the object. If it can have a lease, then at any later time: its drop
    ///    touches no element once it has [outlived the guards](Recycle::outlive_guards).
    #[inline]
    pub unsafe fn retire<T>(&self, object: Shared<'_, T, P>) {
        let mut retired = self.retired.take();
        // SAFETY: it is retired once, and the queue's reference keeps it.
        unsafe { retired.push(object.object()) };
        self.retired.set(retired);
    }
}

/// All that changes in a guard is what it has retired.
impl<P: Platform> Live for Guard<'_, P> {
    #[inline(always)]
    fn word(&self) -> usize {
        let retired = self.retired.take();
        let word = retired.word();
        self.retired.set(retired);
        word
    }
}

impl<P: Platform> Drop for Guard<'_, P> {
    #[inline]
    fn drop(&mut self) {
        self.reclaimer.leave(self.entered, self.retired.take());
    }
}

impl<P: Platform> fmt::Debug for Reclaimer<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reclaimer").field(&self.id()).finish()
    }
}

impl<P: Platform> fmt::Debug for Guard<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
