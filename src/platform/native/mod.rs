//! The platform that programs run on.

mod barrier;
mod collector;
mod epoch;
mod hold;
mod pile;
mod record;

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::thread::{self, Thread};
use std::time::Instant;

use super::primitives::{End, Garbage, Parker, Platform, Primitives, Slot, Touch, Wake, Watch};
use super::word::{Arithmetic, Counter, Word};

use collector::THREAD_WORD;
pub use collector::reclaim;

/// The processor: the standard library's atomics and threads, with crossbeam-epoch and hazard
/// pointers to free memory.
///
/// ```
/// use veriqueue::{UnrolledQueue, platform::Native};
///
/// let queue: UnrolledQueue<u8> = UnrolledQueue::with_platform(Native, 64);
/// assert!(queue.is_empty());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Native;

impl Platform for Native {}

impl Primitives for Native {
    type Atomic<V: Word> = V::Std;
    type Watch = ();
    type Pin = crossbeam_epoch::Guard;
    type Hold = hold::Hold;
    type Parker = Thread;

    const SPINS: bool = true;

    #[inline(always)]
    fn fetch<V: Counter>(atomic: &V::Std, op: Arithmetic, operand: V, order: Ordering) -> V {
        V::fetch(atomic, op, operand, order)
    }

    #[inline]
    fn alloc(layout: Layout) -> NonNull<u8> {
        if layout.size() == 0 {
            return layout.dangling_ptr();
        }
        // SAFETY: the size is not zero.
        NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout))
    }

    #[inline]
    unsafe fn dealloc(ptr: NonNull<u8>, layout: Layout) {
        if layout.size() != 0 {
            // SAFETY: `alloc` took this from the global allocator with this layout.
            unsafe { alloc::dealloc(ptr.as_ptr(), layout) }
        }
    }

    #[inline(always)]
    fn check_live(_: *const ()) {}

    #[inline]
    fn pin() -> Self::Pin {
        epoch::pin(collector::collect)
    }

    #[inline(always)]
    fn hold(end: End) -> Self::Hold {
        hold::Hold::new(end)
    }

    #[inline(always)]
    fn protect<T>(hold: &Self::Hold, slot: Slot, link: &AtomicPtr<T>) -> *mut T {
        hold.protect(slot, link)
    }

    #[inline]
    unsafe fn retire(garbage: Garbage) {
        collector::retire(garbage);
    }

    fn collect() {
        collector::collect();
    }

    #[inline(always)]
    fn mark(_: &'static str) {}

    #[inline]
    fn thread_word() -> *const () {
        THREAD_WORD.get()
    }

    #[inline]
    unsafe fn set_thread_word(word: *const ()) {
        THREAD_WORD.set(word);
    }
}

impl Watch for () {
    #[inline(always)]
    fn new() {}

    #[inline(always)]
    fn touch(&self, _: Touch) {}
}

impl Parker for Thread {
    fn current() -> Self {
        thread::current()
    }

    fn park(&self) {
        thread::park();
    }

    fn park_until(&self, deadline: Instant) -> Wake {
        match deadline.checked_duration_since(Instant::now()) {
            Some(left) if !left.is_zero() => {
                thread::park_timeout(left);
                Wake::Early
            }
            _ => Wake::TimedOut,
        }
    }

    fn unpark(&self) {
        Thread::unpark(self);
    }
}
