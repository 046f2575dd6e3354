//! The header that every shared object has, and the count that decides when it goes.
//!
//! An object has a *value* and the *memory* that holds the value and the header. Both usually go
//! with the last reference. They part in two cases, each for an object on its queue's
//! [`Roll`](super::roll::Roll):
//!
//! | first | then |
//! |---|---|
//! | The last reference goes, and drops the value. | The roll frees the memory. |
//! | The queue is dropped, and *strips* the object of its value. | The last reference frees the memory. |
//!
//! Each change that gives something up releases, and whoever drops or frees has acquired. So every
//! use of the value comes before its drop, and every use of the header before the free.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::{QueueId, Reclaimer};
use crate::platform::{Atomic, Cell, Known, Platform};

/// The number of references, and three flags.
#[derive(Clone, Copy)]
struct State(u64);

impl State {
    /// The object is on a roll.
    const ENROLLED: u64 = 1;
    /// The queue has dropped the value.
    const STRIPPED: u64 = 2;
    /// The references and the value are gone, and only the roll is left.
    const FINISHED: u64 = 4;
    const REFERENCE: u64 = 8;

    #[inline]
    fn references(self) -> u64 {
        self.0 / Self::REFERENCE
    }

    #[inline]
    fn has(self, flag: u64) -> bool {
        self.0 & flag != 0
    }
}

/// A type that its queue reuses.
///
/// # Safety
/// No other type that the same queue reuses has any of its shelves.
pub(crate) unsafe trait Recycle<P: Platform> {
    /// Where its queue keeps the spare ones.
    const SHELVES: Range<usize>;
    /// If not, whoever else has a reference gives it up while the queue lasts, and the roll need not
    /// know of it.
    const MAY_BE_LEASED: bool = true;

    /// No guard can reach the object any more, but a lease still has it or it is the anchor, perhaps
    /// for ever. Lets go of any elements, and of whatever has no bound on its size.
    fn outlive_guards(&self) {}

    /// The last reference has gone. Lets go of all that the object's next use does not need. An anchor has
    /// no next use, and is only dropped.
    fn empty(&mut self, _home: &Reclaimer<P>) {}
}

/// What the reclaimer knows of a type.
pub(super) struct Kind<P: Platform> {
    /// Any padding comes first, then the header, and at `offset` the value.
    layout: Layout,
    offset: usize,
    drop_value: unsafe fn(Object<P>),
    pub(super) shelves: Range<usize>,
    pub(super) may_be_leased: bool,
    /// Whether it is made to be an [`Anchor`](super::anchor::Anchor), and so outlasts its expiry.
    pub(super) is_kept: bool,
    pub(super) outlive_guards: unsafe fn(Object<P>),
    pub(super) empty: unsafe fn(Object<P>, &Reclaimer<P>),
}

impl<P: Platform> Kind<P> {
    const fn plain<T>() -> Self {
        Self {
            layout: Layout::new::<WithHeader<T, P>>(),
            offset: std::mem::offset_of!(WithHeader<T, P>, value),
            // SAFETY: a kind is used only on objects of its type, and here by their last user.
            drop_value: |object| unsafe { object.value::<T>().drop_in_place() },
            shelves: 0..0,
            may_be_leased: true,
            is_kept: false,
            outlive_guards: |_| (),
            empty: |_, _| (),
        }
    }

    const fn recycled<T: Recycle<P>>() -> Self {
        Self {
            shelves: T::SHELVES,
            may_be_leased: T::MAY_BE_LEASED,
            // SAFETY: the object is a `T`, and the caller has a reference to it.
            outlive_guards: |object| unsafe { object.value::<T>().as_ref() }.outlive_guards(),
            // SAFETY: the object is a `T`, and the caller is its last user.
            empty: |object, home| unsafe { object.value::<T>().as_mut() }.empty(home),
            ..Self::plain::<T>()
        }
    }

    const fn kept<T: Recycle<P>>() -> Self {
        Self {
            is_kept: true,
            ..Self::recycled::<T>()
        }
    }
}

/// Tells spare objects of one type apart: the length of a segment, or [`Size::ANY`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Size(pub(crate) usize);

impl Size {
    /// The size of a type whose objects are all alike.
    pub(crate) const ANY: Self = Self(usize::MAX);
}

pub(super) struct Header<P: Platform> {
    state: Atomic<u64, P>,
    pub(super) kind: &'static Kind<P>,
    /// The queue that may reuse the object.
    pub(super) home: Option<QueueId>,
    pub(super) size: Size,
    /// Its places in two [`Chain`](super::pile::Chain)s. Each is vacant while it is in none.
    pub(super) next: [Cell<Option<Object<P>>, P>; 2],
}

/// Has the size and the alignment of an object.
#[repr(C)]
struct WithHeader<T, P: Platform> {
    header: Header<P>,
    value: T,
}

/// The address of the value of an object of any type. It owns nothing: its holder knows which
/// reference it has.
#[derive(Clone, Copy)]
pub(crate) struct Object<P: Platform>(NonNull<()>, PhantomData<P>);

/// Whether the caller is inside a call on the object's own queue, which therefore is not being
/// dropped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    AtHome,
    Elsewhere,
}

impl<P: Platform> Object<P> {
    /// A new object with one reference, which no queue reuses.
    #[inline]
    pub(in crate::platform) fn new<T>(value: T) -> Self {
        Self::allocate(value, const { &Kind::plain::<T>() }, None, Size::ANY)
    }

    /// A new object with one reference, which `home` may reuse.
    #[inline]
    pub(super) fn recycled<T: Recycle<P>>(value: T, home: QueueId, size: Size) -> Self {
        Self::allocate(value, const { &Kind::recycled::<T>() }, Some(home), size)
    }

    /// A new object with one reference, which stays until its queue is dropped if it is ever linked.
    #[inline]
    pub(super) fn kept<T: Recycle<P>>(value: T) -> Self {
        Self::allocate(value, const { &Kind::kept::<T>() }, None, Size::ANY)
    }

    #[inline]
    fn allocate<T>(value: T, kind: &'static Kind<P>, home: Option<QueueId>, size: Size) -> Self {
        let memory = P::alloc(kind.layout);
        let header = Header {
            state: Atomic::bookkeeping(State::REFERENCE),
            kind,
            home,
            size,
            next: [Cell::vacant(), Cell::vacant()],
        };
        // SAFETY: the allocation is fresh, and has room for both. The offset and the header's size are
        // multiples of the header's alignment.
        unsafe {
            let object = Self::of(memory.add(kind.offset));
            object.header_address().write(header);
            object.value().write(value);
            object
        }
    }

    /// # Safety
    /// `value` came from [`value`](Self::value).
    #[inline(always)]
    pub(in crate::platform) unsafe fn of<T>(value: NonNull<T>) -> Self {
        Self(value.cast(), PhantomData)
    }

    #[inline(always)]
    pub(in crate::platform) fn value<T>(self) -> NonNull<T> {
        self.0.cast()
    }

    #[inline(always)]
    fn header_address(self) -> *mut Header<P> {
        self.value::<Header<P>>().as_ptr().wrapping_sub(1)
    }

    #[inline(always)]
    pub(super) fn from_ptr(address: *mut ()) -> Option<Self> {
        Some(Self(NonNull::new(address)?, PhantomData))
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *mut () {
        self.0.as_ptr()
    }

    /// # Safety
    /// The memory stays allocated for `'a`.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn header<'a>(self) -> &'a Header<P> {
        P::check_live(self.header_address().cast());
        // SAFETY: a header changes only through its atomic and its cells.
        unsafe { &*self.header_address() }
    }

    /// Adds a reference.
    ///
    /// # Safety
    /// The object has a reference that stays until this returns.
    #[inline]
    pub(in crate::platform) unsafe fn retain(self) {
        // SAFETY: that reference keeps the memory.
        let state = unsafe { &self.header().state };
        // Relaxed: the caller has access already. Under a guard, leaving the gate publishes the count.
        if Known::<P>::result_of(|| state.fetch_add(State::REFERENCE, Relaxed) > u64::MAX / 2) {
            // Only forgotten references come to this, and a wrapped count would free too early.
            std::process::abort();
        }
    }

    /// Whether the caller's reference is the only one. If so, every other use is over.
    ///
    /// # Safety
    /// The caller has a reference.
    #[inline]
    pub(super) unsafe fn is_unshared(self) -> bool {
        // Acquire: pairs with the subtraction in `give_up`.
        // SAFETY: the reference keeps the memory.
        State(unsafe { self.header() }.state.load(Acquire)).references() == 1
    }

    /// Gives up a reference. If it was the last, says so, and the caller must go on to
    /// [`destroy`](Self::destroy) the object or, at home, [`revive`](Self::revive) it.
    ///
    /// # Safety
    /// The caller has that reference, and `place` is true.
    #[inline]
    pub(super) unsafe fn give_up(self, place: Place) -> bool {
        // SAFETY: the reference keeps the memory.
        let state = unsafe { &self.header().state };
        // Acquire: pairs with the subtraction below.
        let seen = State(state.load(Acquire));
        // The only reference need not be counted down, unless the roll may be about to add one.
        if seen.references() == 1 && (place == Place::AtHome || !seen.has(State::ENROLLED)) {
            return true;
        }
        // AcqRel: pairs with itself, and with the load above.
        State(state.fetch_sub(State::REFERENCE, AcqRel)).references() == 1
    }

    /// Gives up a reference, and destroys the object if it was the last.
    ///
    /// # Safety
    /// The caller has that reference.
    #[inline]
    pub(in crate::platform) unsafe fn release(self) {
        // SAFETY: the caller has the reference, and the last one makes it the object's last user.
        Known::<P>::result_of(|| unsafe {
            if self.give_up(Place::Elsewhere) {
                self.destroy();
            }
        });
    }

    /// Gives up one of the caller's references, and leaves it another.
    ///
    /// # Safety
    /// The caller has at least two, and is at home. Only a thread that has a reference can add one.
    #[inline]
    pub(super) unsafe fn release_one_of_two(self) {
        // SAFETY: the references keep the memory.
        let state = unsafe { &self.header().state };
        Known::<P>::result_of(|| {
            // Acquire: pairs with the subtraction in `give_up`.
            let seen = State(state.load(Acquire));
            // Relaxed, both: the reference that stays publishes this thread's use when it goes. If there
            // is no third, nobody else writes: a prune only reads, and the queue is not being stripped.
            match seen.references() {
                2 => state.store(seen.0 - State::REFERENCE, Relaxed),
                _ => _ = state.fetch_sub(State::REFERENCE, Relaxed),
            }
        });
    }

    /// Makes the caller's the one reference to an object whose last was given up.
    ///
    /// # Safety
    /// The caller is the object's only user, and is at home.
    pub(super) unsafe fn revive(self) {
        // SAFETY: the object was not destroyed.
        let state = unsafe { &self.header().state };
        // Relaxed: nobody else writes, and the roll only looks for a flag that is not set.
        let enrolled = state.load(Relaxed) & State::ENROLLED;
        state.store(State::REFERENCE | enrolled, Relaxed);
    }

    /// Drops the value, and frees the memory unless a roll will. It does so even if the drop panics.
    ///
    /// # Safety
    /// The caller gave up the last reference.
    pub(super) unsafe fn destroy(self) {
        struct Finish<P: Platform>(Object<P>, State);
        impl<P: Platform> Drop for Finish<P> {
            fn drop(&mut self) {
                let &mut Self(object, seen) = self;
                // SAFETY: of this thread and the roll, the one that comes second frees the memory.
                unsafe {
                    // AcqRel: pairs with `is_finished`, and both ways with `strike_off`.
                    let finish = || State(object.header().state.fetch_or(State::FINISHED, AcqRel));
                    if !seen.has(State::ENROLLED) || !finish().has(State::ENROLLED) {
                        object.free();
                    }
                }
            }
        }

        // SAFETY: the memory stays until `Finish` is dropped.
        let header = unsafe { self.header() };
        // Acquire: pairs with `strike_off`, so the roll has done with the header before the free.
        let finish = Finish(self, State(header.state.load(Acquire)));
        if !finish.1.has(State::STRIPPED) {
            // SAFETY: the value is there, and has no other user.
            unsafe { (header.kind.drop_value)(self) }
        }
    }

    /// # Safety
    /// The value has been dropped, and nothing uses the header again.
    pub(super) unsafe fn free(self) {
        // SAFETY: `allocate` made the header, with its kind's layout.
        unsafe {
            let kind = self.header().kind;
            self.header_address().drop_in_place();
            P::dealloc(self.value::<u8>().sub(kind.offset), kind.layout);
        }
    }
}

/// The roll's side.
impl<P: Platform> Object<P> {
    /// Notes that the object is on a roll. `false` if it was already, from an earlier use.
    ///
    /// # Safety
    /// The caller has a reference.
    pub(super) unsafe fn enrol(self) -> bool {
        // SAFETY: the reference keeps the memory.
        let state = unsafe { &self.header().state };
        // Relaxed: the caller's reference is given up afterwards, which publishes the flag.
        !State(state.fetch_or(State::ENROLLED, Relaxed)).has(State::ENROLLED)
    }

    /// Whether only the memory is left, for the caller to [`free`](Self::free).
    ///
    /// # Safety
    /// The caller took the object off a roll.
    pub(super) unsafe fn is_finished(self) -> bool {
        // Acquire: pairs with the flag's setting in `destroy`.
        // SAFETY: the memory stays while the object counts as enrolled.
        State(unsafe { self.header() }.state.load(Acquire)).has(State::FINISHED)
    }

    /// Ends the enrolment, and drops the value unless its last user has or is about to.
    ///
    /// # Safety
    /// The caller took the object off a roll, and no reference is used to reach the value any more.
    pub(super) unsafe fn strip(self) {
        // SAFETY: the memory stays while the object counts as enrolled.
        let header = unsafe { self.header() };
        // Relaxed: the exchange below, or `strike_off`, decides.
        let mut seen = State(header.state.load(Relaxed));
        while seen.references() > 0 && !seen.has(State::FINISHED) {
            // With a reference of its own, so that the memory outlasts the drop.
            let stripped = seen.0 + State::REFERENCE + State::STRIPPED - State::ENROLLED;
            // Acquire: pairs with `give_up`, for those that have used the value and gone.
            match (header.state).compare_exchange(seen.0, stripped, Acquire, Relaxed) {
                // SAFETY: the flag keeps the last reference from dropping the value again.
                Ok(_) => unsafe {
                    (header.kind.drop_value)(self);
                    return self.release();
                },
                Err(found) => seen = State(found),
            }
        }
        // SAFETY: the caller's condition is the callee's.
        unsafe { self.strike_off() }
    }

    /// # Safety
    /// The caller took the object off a roll, and its last reference has been given up.
    unsafe fn strike_off(self) {
        // SAFETY: of this thread and the one in `destroy`, the one that comes second frees the memory.
        unsafe {
            // AcqRel: pairs both ways with `destroy`.
            if State(self.header().state.fetch_sub(State::ENROLLED, AcqRel)).has(State::FINISHED) {
                self.free();
            }
        }
    }
}
