//! What each thread shows to the reclaimer: its hazards and the garbage that it has gathered.
//!
//! Records form a list that only grows. A thread that ends leaves its record to the next, and a
//! nested call borrows one, so there are as many as there were threads and nested calls at once.

use std::cell::Cell;
use std::iter;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use crate::platform::primitives::Garbage;

static RECORDS: AtomicPtr<Record> = AtomicPtr::new(ptr::null_mut());

static HAZARD_MOVED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The thread's record. It has no destructor, so reading it takes no check.
    static OWN: Cell<Option<&'static Record>> = const { Cell::new(None) };
    static RELEASE_AT_EXIT: ReleaseAtExit = const { ReleaseAtExit };
}

/// Retired objects that travel through the epoch together.
#[derive(Default)]
pub(super) struct Bag {
    pub(super) garbage: Vec<Garbage>,
    pub(super) bytes: usize,
}

/// The hazards for one end of a queue. Only the record's owner writes to them.
#[derive(Debug, Default)]
pub(super) struct Hazards {
    pub(super) targets: [AtomicPtr<()>; 2],
    /// Whether a call is using them. Between calls they stay where they are.
    pub(super) in_call: AtomicBool,
    /// How many calls are left until one looks for garbage.
    pub(super) calls: AtomicU32,
}

#[derive(Debug, Default)]
#[repr(align(128))] // Written on every call: shares no cache line.
pub(super) struct Record {
    pub(super) ends: [Hazards; 2],
    bag: AtomicPtr<Bag>,
    owned: AtomicBool,
    next: AtomicPtr<Record>,
}

impl Record {
    pub(super) fn all() -> impl Iterator<Item = &'static Self> {
        // SeqCst: a scan that misses a new record comes before every hazard in that record.
        // SAFETY: records are never freed.
        let follow = |link: &AtomicPtr<Self>| unsafe { link.load(SeqCst).as_ref() };
        iter::successors(follow(&RECORDS), move |record| follow(&record.next))
    }

    /// The calling thread's record, if it has one yet.
    #[inline(always)]
    pub(super) fn own() -> Option<&'static Self> {
        OWN.get()
    }

    /// The calling thread's record, or `None` if the thread is ending and has given it up.
    #[inline]
    pub(super) fn own_or_register() -> Option<&'static Self> {
        Self::own().or_else(|| {
            RELEASE_AT_EXIT
                .try_with(|_| OWN.set(Some(Self::claim())))
                .ok()?;
            Self::own()
        })
    }

    /// A record that nobody owns, until [`release`](Self::release).
    #[cold]
    pub(super) fn claim() -> &'static Self {
        // Acquire: pairs with `release`, to see the last owner's writes.
        let take =
            |record: &&Self| !record.owned.load(Relaxed) && !record.owned.swap(true, Acquire);
        Self::all().find(take).unwrap_or_else(|| {
            let record = &*Box::leak(Box::new(Self {
                owned: true.into(),
                ..Self::default()
            }));
            // SeqCst: pairs with the loads in `all`, to which it also publishes the record.
            RECORDS.update(SeqCst, SeqCst, |first| {
                record.next.store(first, Relaxed);
                ptr::from_ref(record).cast_mut()
            });
            record
        })
    }

    /// Gives the record up. Its bag stays for the next owner, or for `reclaim`.
    #[cold]
    pub(super) fn release(&self) {
        self.clear_idle_hazards();
        // Release: pairs with the swap in `claim`.
        self.owned.store(false, Release);
    }

    /// Lets go of what the hazards kept between calls. Only the owner may call it.
    pub(super) fn clear_idle_hazards(&self) {
        let idle = self.ends.iter().filter(|end| !end.in_call.load(Relaxed));
        for target in idle.flat_map(|end| &end.targets) {
            // SeqCst for `note_move`. It pairs with the scan's load, so the last use comes before the free.
            target.store(ptr::null_mut(), SeqCst);
        }
        note_move();
    }

    /// Takes the bag. Any thread may.
    #[inline]
    pub(super) fn take_bag(&self) -> Option<Box<Bag>> {
        // Acquire: pairs with `put_bag`.
        let bag = self.bag.swap(ptr::null_mut(), Acquire);
        // SAFETY: it came from `Box::into_raw`, and the swap gave it to this thread alone.
        (!bag.is_null()).then(|| unsafe { Box::from_raw(bag) })
    }

    /// Puts a bag back. Only the owner may, after [`take_bag`](Self::take_bag).
    #[inline]
    pub(super) fn put_bag(&self, bag: Box<Bag>) {
        // Release: pairs with `take_bag`, on another thread in `reclaim`.
        self.bag.store(Box::into_raw(bag), Release);
    }
}

/// Follows a `SeqCst` store to a hazard. Either this sets the flag, or it comes before the swap that
/// clears it, and then the scan behind that swap sees the store.
#[cold]
pub(super) fn note_move() {
    if !HAZARD_MOVED.load(SeqCst) {
        HAZARD_MOVED.store(true, SeqCst);
    }
}

/// Whether a hazard has moved since the last call. [`note_move`] has the reason for `SeqCst`.
pub(super) fn any_hazard_moved() -> bool {
    HAZARD_MOVED.load(Relaxed) && HAZARD_MOVED.swap(false, SeqCst)
}

struct ReleaseAtExit;

impl Drop for ReleaseAtExit {
    fn drop(&mut self) {
        if let Some(record) = OWN.take() {
            record.release();
        }
    }
}
