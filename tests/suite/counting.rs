//! The global allocator, which counts on request.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

static COUNTING: AtomicBool = AtomicBool::new(false);
static BYTES: AtomicIsize = AtomicIsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static OWN_ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        OWN_ALLOCATIONS.set(OWN_ALLOCATIONS.get() + 1);
        if COUNTING.load(Relaxed) {
            BYTES.fetch_add(layout.size() as isize, Relaxed);
            ALLOCATIONS.fetch_add(1, Relaxed);
        }
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        if COUNTING.load(Relaxed) {
            BYTES.fetch_sub(layout.size() as isize, Relaxed);
        }
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(ptr, layout) }
    }
}

/// The bytes in use, beyond those at [`start`].
pub fn bytes() -> isize {
    BYTES.load(Relaxed)
}

/// The number of allocations since [`start`].
pub fn allocations() -> usize {
    ALLOCATIONS.load(Relaxed)
}

/// Exactly how often this thread allocates in `work`, whatever other threads do. It needs no [`start`].
pub fn allocations_of(work: impl FnOnce()) -> usize {
    let before = OWN_ALLOCATIONS.get();
    work();
    OWN_ALLOCATIONS.get() - before
}

/// Counts from zero.
pub fn start() {
    BYTES.store(0, Relaxed);
    ALLOCATIONS.store(0, Relaxed);
    COUNTING.store(true, Relaxed);
}

/// Stops counting, which slows threads that allocate at once.
pub fn stop() {
    COUNTING.store(false, Relaxed);
}
