//! Lists that are linked through the objects' headers, and so allocate nothing.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::object::Object;
use crate::platform::{Atomic, Cell, Known, Live, Native, Platform};

/// The link of a header by which a retired object waits.
pub(super) const RETIRED: usize = 0;
/// The link by which an object is on a roll. It may be retired again meanwhile.
pub(super) const ENROLLED: usize = 1;

/// One thread's list of objects. It must be emptied, or they leak.
#[must_use]
pub(super) struct Chain<P: Platform, const LINK: usize = RETIRED> {
    first: Option<Object<P>>,
}

impl<P: Platform, const LINK: usize> Default for Chain<P, LINK> {
    #[inline(always)]
    fn default() -> Self {
        Self { first: None }
    }
}

impl<P: Platform, const LINK: usize> Chain<P, LINK> {
    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    /// # Safety
    /// The object is in no list of this link, and stays allocated while it is in this one.
    #[inline]
    pub(super) unsafe fn push(&mut self, object: Object<P>) {
        // SAFETY: the link is vacant, and from now on the list's.
        unsafe { Self::fill(Self::link(object), self.first.replace(object)) }
    }

    /// Takes a step for each object of `other`.
    #[inline]
    pub(super) fn append(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
        } else {
            // SAFETY: each object has just left `other`.
            other.for_each(|object| unsafe { self.push(object) });
        }
    }

    pub(super) fn into_raw(self) -> *mut () {
        self.first.map_or(ptr::null_mut(), Object::as_ptr)
    }

    /// # Safety
    /// `first` came from [`into_raw`](Self::into_raw), and is used once.
    pub(super) unsafe fn from_raw(first: *mut ()) -> Self {
        let first = Object::from_ptr(first);
        Self { first }
    }

    /// # Safety
    /// The link is vacant, and the caller's.
    #[inline(always)]
    unsafe fn fill(link: &Cell<Option<Object<P>>, P>, next: Option<Object<P>>) {
        // SAFETY: the caller's condition is the callee's.
        unsafe { link.write(next) };
        link.holds(next.map_or(ptr::null_mut(), Object::as_ptr));
    }

    /// # Safety
    /// The object stays allocated for `'a`.
    unsafe fn link<'a>(object: Object<P>) -> &'a Cell<Option<Object<P>>, P> {
        // SAFETY: the caller's condition is the callee's.
        &unsafe { object.header() }.next[LINK]
    }
}

impl<P: Platform, const LINK: usize> Live for Chain<P, LINK> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.first.map_or(0, |first| first.as_ptr().addr())
    }
}

impl<P: Platform, const LINK: usize> Iterator for Chain<P, LINK> {
    type Item = Object<P>;

    #[inline]
    fn next(&mut self) -> Option<Object<P>> {
        let object = self.first?;
        // SAFETY: the object is in this list, so it is allocated and its link is full.
        self.first = unsafe { Self::link(object).take() };
        Some(object)
    }
}

/// A list that any thread adds to, and any takes all of. Nobody follows a link of an object that is
/// in it, so an address that comes back does no harm.
pub(super) struct Pile<P: Platform, const LINK: usize = RETIRED> {
    first: Atomic<*mut (), P>,
    holds: PhantomData<fn() -> P>,
}

impl<const LINK: usize> Pile<Native, LINK> {
    pub(super) const fn const_new() -> Self {
        Self {
            first: Atomic::null(),
            holds: PhantomData,
        }
    }
}

impl<P: Platform, const LINK: usize> Pile<P, LINK> {
    pub(super) fn new() -> Self {
        Self {
            first: Atomic::bookkeeping(ptr::null_mut()),
            holds: PhantomData,
        }
    }

    /// # Safety
    /// As for [`Chain::push`].
    pub(super) unsafe fn push(&self, object: Object<P>) {
        let mut chain = Chain::default();
        // SAFETY: the caller's condition is the callee's.
        unsafe { chain.push(object) };
        self.add(chain);
    }

    /// Takes a step for each object of `chain`.
    pub(super) fn add(&self, chain: Chain<P, LINK>) {
        let Some(first) = chain.first else { return };
        let known = Known::<P>::so_far();
        // SAFETY: the objects are in the chain, which is this thread's until the exchange succeeds.
        unsafe {
            let mut last = Chain::<P, LINK>::link(first);
            while let Some(next) = *last.get() {
                last = Chain::<P, LINK>::link(next);
            }
            // Relaxed: the address is only stored.
            let mut below = self.first.load(Relaxed);
            loop {
                last.take();
                Chain::<P, LINK>::fill(last, Object::from_ptr(below));
                // Release: pairs with the swap in `take`.
                match (self.first).compare_exchange(below, first.as_ptr(), Release, Relaxed) {
                    Ok(_) => return known.and_only(&[]),
                    Err(found) => below = found,
                }
            }
        }
    }

    /// Takes one object. Meanwhile other threads find none.
    pub(super) fn pop(&self) -> Option<Object<P>> {
        let mut rest = self.take();
        let object = rest.next()?;
        P::mark("reclaim: a spare comes from the stock");
        while let Some(first) = rest.first {
            // Release: pairs with the swap in `take`.
            match (self.first).compare_exchange(ptr::null_mut(), first.as_ptr(), Release, Relaxed) {
                Ok(_) => break,
                // Those are few, whereas to add the rest would take a step for each of it.
                Err(_) => rest.append(self.take()),
            }
        }
        Some(object)
    }

    /// Right about the changes that happened before this call, and only a hint about others.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.load(Relaxed).is_null()
    }

    /// Takes at least the objects whose adding happened before this call.
    #[inline]
    pub(super) fn take(&self) -> Chain<P, LINK> {
        if self.is_empty() {
            return Chain::default();
        }
        // Acquire: pairs with the exchange in `add`.
        // SAFETY: the swap gives the list to this thread alone.
        unsafe { Chain::from_raw(self.first.swap(ptr::null_mut(), Acquire)) }
    }
}
