//! Pointers between shared objects.
//!
//! Following a pointer is safe here. The burden lies on whoever frees: [`Guard::retire`] and
//! [`Link::take_owned`] are the unsafe functions. Every access is `SeqCst`, which costs nothing
//! over acquire and release for a load or a compare-and-swap on x86 and next to nothing on ARM.
//! It publishes the target's contents, and lets a change of link be a linearization point.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;

use super::atomic::Atomic;
use super::known::Known;
use super::memory::Owned;
use super::native::Native;
use super::primitives::Platform;
use super::reclaim::{Guard, Lifespan, Object, Reclaimer};

/// A pointer to an object that stays allocated for `'g`.
pub struct Shared<'g, T, P> {
    ptr: NonNull<T>,
    borrows: PhantomData<(&'g T, P)>,
}

impl<'g, T, P: Platform> Shared<'g, T, P> {
    /// `None` for a null pointer.
    ///
    /// # Safety
    /// Unless null, `ptr` came from an [`Owned`] and stays allocated for `'g`.
    #[inline(always)]
    pub unsafe fn from_raw(ptr: *mut T) -> Option<Self> {
        NonNull::new(ptr).map(|ptr| Self {
            ptr,
            borrows: PhantomData,
        })
    }

    /// # Safety
    /// `ptr` came from an [`Owned`] and stays allocated for `'g`.
    #[inline(always)]
    pub(crate) unsafe fn at(ptr: NonNull<T>) -> Self {
        let borrows = PhantomData;
        Self { ptr, borrows }
    }

    #[inline(always)]
    pub(crate) fn as_non_null(self) -> NonNull<T> {
        self.ptr
    }

    /// The address.
    #[inline(always)]
    pub fn as_ptr(self) -> *mut T {
        self.ptr.as_ptr()
    }

    /// The object, for as long as it is protected.
    #[inline(always)]
    #[track_caller]
    pub fn get(self) -> &'g T {
        P::check_live(self.as_ptr().cast());
        // SAFETY: the object stays allocated for `'g`, and is changed only through `&T`.
        unsafe { self.ptr.as_ref() }
    }

    #[inline(always)]
    pub(super) fn object(self) -> Object<P> {
        // SAFETY: the pointer came from an `Owned`.
        unsafe { Object::of(self.ptr) }
    }
}

impl<T, P> Clone for Shared<'_, T, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, P> Copy for Shared<'_, T, P> {}

impl<T, P> PartialEq for Shared<'_, T, P> {
    fn eq(&self, other: &Self) -> bool {
        self.ptr == other.ptr
    }
}

impl<T, P: Platform> Deref for Shared<'_, T, P> {
    type Target = T;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &T {
        self.get()
    }
}

/// An atomic pointer to an [`Owned`] object, or null. It does not drop its target.
pub struct Link<T, P: Platform> {
    ptr: Atomic<*mut T, P>,
    /// Neither `Send` nor `Sync`: each queue says when it is.
    target: PhantomData<*mut T>,
}

impl<T> Link<T, Native> {
    pub(crate) const fn const_null() -> Self {
        Self {
            ptr: Atomic::null(),
            target: PhantomData,
        }
    }
}

impl<T, P: Platform> Link<T, P> {
    /// A link to nothing.
    #[inline]
    pub fn null() -> Self {
        // SAFETY: null needs no protection.
        unsafe { Self::from_raw(ptr::null_mut()) }
    }

    /// A link to an object that other links may point at too.
    ///
    /// # Safety
    /// `ptr` is null or came from an [`Owned`], and is not freed while this link can lead to it.
    #[inline]
    pub unsafe fn from_raw(ptr: *mut T) -> Self {
        Self {
            ptr: Atomic::new(ptr),
            target: PhantomData,
        }
    }

    /// Follows the link, under a guard of the queue that it is part of. The object that holds the
    /// link must have been reached under the same guard, or be the queue itself: what a hold
    /// protects may have outlived its neighbours.
    #[inline(always)]
    #[track_caller]
    pub fn load<'g>(&self, _guard: &'g Guard<'_, P>) -> Option<Shared<'g, T, P>> {
        // SAFETY: the target was reachable inside the gate, so it cannot expire before the guard ends.
        unsafe { Shared::from_raw(self.address()) }
    }

    /// The address alone, to compare.
    #[inline(always)]
    #[track_caller]
    pub fn address(&self) -> *mut T {
        self.ptr.load(SeqCst)
    }

    /// Moves the link from `old` to `new`, if it is still at `old`.
    #[inline]
    #[track_caller]
    pub fn swing(&self, old: Shared<'_, T, P>, new: Shared<'_, T, P>) -> bool {
        self.replace(old.as_ptr(), new.as_ptr())
    }

    /// Publishes `new` in place of `old`, or gives it back if the link is no longer at `old`.
    #[inline]
    #[track_caller]
    pub fn install<'g>(
        &self,
        old: Option<Shared<'_, T, P>>,
        new: Owned<T, P>,
        _guard: &'g Guard<'_, P>,
    ) -> Result<Shared<'g, T, P>, Owned<T, P>> {
        if self.replace(old.map_or(ptr::null_mut(), Shared::as_ptr), new.as_ptr()) {
            Ok(Shared {
                ptr: new.into_raw(),
                borrows: PhantomData,
            })
        } else {
            Err(new)
        }
    }

    /// Points a queue's first link at what `make` makes, unless another thread has been quicker. Gives
    /// the address that it then has.
    ///
    /// # Safety
    /// `make` makes an object of `lifespan`, and the queue links nothing before this link is open.
    #[inline]
    pub(crate) unsafe fn open(
        &self,
        reclaimer: &Reclaimer<P>,
        lifespan: Lifespan,
        make: impl FnOnce() -> Owned<T, P>,
    ) -> *mut T {
        let known = Known::<P>::so_far();
        let made = make();
        let first =
            match (self.ptr).compare_exchange(ptr::null_mut(), made.as_ptr(), SeqCst, SeqCst) {
                Ok(_) => {
                    let first = made.into_shared();
                    // SAFETY: it is the first that the queue has linked.
                    unsafe { reclaimer.moor(first, lifespan) };
                    first.as_ptr()
                }
                Err(found) => {
                    P::mark("reclaim: two calls open a queue");
                    reclaimer.take_back(made);
                    found
                }
            };
        known.and_only(&[first.addr()]);
        first
    }

    /// Points the link at `first` if it is null, as any number of threads may.
    ///
    /// # Safety
    /// `first` came from an [`Owned`], and is not retired while this link is null.
    #[inline]
    pub(crate) unsafe fn open_at(&self, first: *mut T) {
        Known::<P>::result_of(|| _ = self.replace(ptr::null_mut(), first));
    }

    /// Points the link at `new` if it is null, and else drops that.
    #[inline]
    pub(crate) fn open_with(&self, new: Owned<T, P>) {
        Known::<P>::result_of(|| {
            if self.replace(ptr::null_mut(), new.as_ptr()) {
                new.into_raw();
            }
        });
    }

    /// Takes the target for dropping.
    ///
    /// # Safety
    /// No thread can reach the target any more, and no link to it is used again. If it may have a
    /// lease, the result goes to [`Reclaimer::discard`].
    #[inline]
    #[track_caller]
    pub unsafe fn take_owned(&mut self) -> Option<Owned<T, P>> {
        // SAFETY: a link's target came from an `Owned`, and the caller is its last user.
        NonNull::new(self.ptr.load_exclusive()).map(|ptr| unsafe { Owned::from_raw(ptr) })
    }

    #[inline(always)]
    #[track_caller]
    fn replace(&self, old: *mut T, new: *mut T) -> bool {
        let replaced = self.ptr.compare_exchange(old, new, SeqCst, SeqCst).is_ok();
        // Had `old` been freed, its address could have come back as another object.
        P::check_live(old.cast());
        replaced
    }
}

impl<T, P> fmt::Debug for Shared<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shared").field(&self.ptr).finish()
    }
}

impl<T, P: Platform> fmt::Debug for Link<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}
