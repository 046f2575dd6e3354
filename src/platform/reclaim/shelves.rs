//! A queue's spare objects, so that a steady flow does not call the allocator.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{array, iter, ptr};

use super::object::{Object, Size};
use super::pile::Pile;
use crate::platform::{Atomic, Hint, Native, Platform};

/// Two for each of the four types that a `SnapQueue` reuses. No other queue has as many types.
const SHELVES: usize = 8;
/// No segment is so long, so none is wanted.
const NONE_WANTED: usize = usize::MAX - 1;
/// For a queue that has no segments: every spare of the type that has the first shelf is wanted.
const ALL_WANTED: usize = usize::MAX - 2;

/// Each shelf is empty, or has an object whose last reference was given up.
pub(super) struct Shelves<P: Platform> {
    shelves: [Atomic<*mut (), P>; SHELVES],
    /// The size of the segments that are worth keeping. Any is right.
    wanted: Hint<usize, P>,
    /// Those that find no shelf, while [all are wanted](ALL_WANTED).
    stock: Pile<P>,
}

impl Shelves<Native> {
    pub(super) const fn const_new() -> Self {
        Self {
            shelves: [const { Atomic::null() }; SHELVES],
            wanted: Hint::const_new(AtomicUsize::new(NONE_WANTED)),
            stock: Pile::const_new(),
        }
    }
}

impl<P: Platform> Shelves<P> {
    pub(super) fn new() -> Self {
        Self {
            shelves: array::from_fn(|_| Atomic::bookkeeping(ptr::null_mut())),
            wanted: Hint::new(NONE_WANTED),
            stock: Pile::new(),
        }
    }

    /// An object of `size` from one of the shelves, with one reference. Others are destroyed.
    #[inline]
    pub(super) fn take(&self, shelves: Range<usize>, size: Size) -> Option<Object<P>> {
        if size != Size::ANY && self.wanted.get() != size.0 {
            self.wanted.set(size.0);
        }
        let first = shelves.start;
        let stocked = iter::from_fn(|| self.is_stocked(first, size).then(|| self.stock.pop())?);
        self.drain(shelves).chain(stocked).find(|&object| {
            // SAFETY: this thread took the object, whose last reference was given up at home.
            unsafe {
                let fits = object.header().size == size;
                if fits {
                    P::mark("reclaim: a spare is reused");
                    object.revive();
                } else {
                    object.destroy();
                }
                fits
            }
        })
    }

    /// Keeps the object if it is likely to be needed, and else destroys it.
    ///
    /// # Safety
    /// The caller gave up its last reference, and these are the shelves of its home.
    #[inline]
    pub(super) unsafe fn put(&self, object: Object<P>) {
        // SAFETY: the caller is the object's only user.
        let header = unsafe { object.header() };
        let (shelves, size) = (header.kind.shelves.clone(), header.size);
        if P::reuses_memory() && (size == Size::ANY || size.0 == self.wanted.get()) {
            let keeps = |shelf: &Atomic<*mut (), P>| {
                // Relaxed: it only saves the exchange. Release: pairs with the swap in `drain`.
                shelf.load(Relaxed).is_null()
                    && (shelf.compare_exchange(ptr::null_mut(), object.as_ptr(), Release, Relaxed))
                        .is_ok()
            };
            if self.shelves[shelves.clone()].iter().any(keeps) {
                return;
            }
            if self.is_stocked(shelves.start, size) {
                // SAFETY: an object with no reference is not retired, and stays until it is taken.
                return unsafe { self.stock.push(object) };
            }
            if size != Size::ANY {
                // Segments come back faster than they are taken: the queue is draining.
                self.wanted.set(NONE_WANTED);
                self.clear(shelves);
            }
        }
        // SAFETY: the object is on no shelf.
        unsafe { object.destroy() }
    }

    #[inline]
    fn is_stocked(&self, first_shelf: usize, size: Size) -> bool {
        first_shelf == 0 && size == Size::ANY && self.is_stocking()
    }

    #[inline]
    pub(super) fn is_stocking(&self) -> bool {
        self.wanted.get() == ALL_WANTED
    }

    pub(super) fn start_stocking(&self) {
        self.wanted.set(ALL_WANTED);
    }

    pub(super) fn stop_stocking(&self) {
        self.wanted.set(NONE_WANTED);
        self.clear_stock();
    }

    fn clear_stock(&self) {
        // SAFETY: this thread took each object, whose last reference was given up.
        (self.stock.take()).for_each(|object| unsafe { object.destroy() });
    }

    pub(super) fn clear_all(&self) {
        self.clear(0..SHELVES);
        self.clear_stock();
    }

    fn clear(&self, shelves: Range<usize>) {
        // SAFETY: this thread took each object, whose last reference was given up.
        (self.drain(shelves)).for_each(|object| unsafe { object.destroy() });
    }

    #[inline]
    fn drain(&self, shelves: Range<usize>) -> impl Iterator<Item = Object<P>> {
        // Relaxed: it only saves the swap. Acquire: pairs with the exchange in `put`.
        (self.shelves[shelves].iter())
            .filter(|shelf| !shelf.load(Relaxed).is_null())
            .filter_map(|shelf| Object::from_ptr(shelf.swap(ptr::null_mut(), Acquire)))
    }
}
