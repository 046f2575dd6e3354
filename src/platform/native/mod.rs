//! The platform that programs run on.

mod epoch;
mod parker;
mod streak;
mod yielding;

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering;

use super::arc::Mirror;
use super::primitives::{Deferred, Local, Platform, Primitives, Thresholds, Touch, Watch};
use super::reclaim::epoch::Statics;
use super::reclaim::{LANES, draw_number};
use super::word::{Arithmetic, Counter, Word};

static STATICS: Statics<Native> = Statics::const_new();

thread_local! {
    /// It has no destructor, so reading it takes no check, and works in other destructors.
    static LOCAL: Local = const { Local::new() };
    /// The state of the thread's random numbers, or 0 before the first.
    static SEED: Cell<u64> = const { Cell::new(0) };
    static AT_EXIT: AtExit = const { AtExit };
}

struct AtExit;

impl Drop for AtExit {
    fn drop(&mut self) {
        Native::local().leases.end::<Native>();
    }
}

/// Frees now the memory that queues have retired and no thread can still be using.
///
/// Queues give memory back by themselves as they are used, and all of it when they are dropped. So
/// this is for tests that count allocations, and for a thread about to go idle. It lets go of the
/// segments that the calling thread used last. Once no thread is inside a call, it also frees all
/// that waits for the epoch, which [`BatchQueue`](crate::BatchQueue) and joined
/// [`SnapQueue`](crate::SnapQueue)s use. Another thread that is idle keeps the segments that it
/// used last: up to two in each of 16 queues, until it uses that queue again or the queue is dropped.
///
/// It runs no element's destructor, and never waits for a thread that is inside a call. It takes a
/// step for each retired object, and for each thread that has used the epoch.
///
/// ```
/// let queue: veriqueue::UnrolledQueue<_> = (0..100_000).collect();
/// while queue.pop().is_some() {}
/// veriqueue::reclaim();
/// ```
pub fn reclaim() {
    Native::local().leases.release_all::<Native>();
    epoch::settle();
}

/// The processor: the standard library's atomics, threads and allocator, and crossbeam-epoch.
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
    type Parker = parker::NativeParker;

    const THRESHOLDS: Thresholds = Thresholds {
        lanes: LANES,
        calls_before_a_lease: 16,
        calls_before_an_eviction: 64,
        scraps: 16,
        retirements_in_a_batch: 4,
        early_milestones: 0,
    };

    #[inline(always)]
    fn spins(rounds: u32) -> u32 {
        rounds
    }

    #[inline(always)]
    fn step_aside(calls: impl Fn() -> u64, end: u64) {
        streak::step_aside(&calls, end);
    }

    fn give_way() -> bool {
        yielding::give_way()
    }

    fn random_below(bound: usize) -> usize {
        // A Weyl sequence, mixed by folding a product.
        const STEP: u64 = 0x9e37_79b9_7f4a_7c15;
        let seed = match SEED.get() {
            0 => draw_number::<Self>().reverse_bits(),
            seed => seed,
        };
        let seed = seed.wrapping_add(STEP);
        SEED.set(seed);
        let product = u128::from(seed) * u128::from(seed ^ STEP.rotate_left(32));
        let bits = product as u64 ^ (product >> 64) as u64;
        ((u128::from(bits) * bound as u128) >> 64) as usize
    }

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

    #[inline(always)]
    fn reuses_memory() -> bool {
        true
    }

    #[inline(always)]
    fn mirror() -> Mirror {
        Mirror::default()
    }

    #[inline(always)]
    fn pin() -> Self::Pin {
        epoch::pin()
    }

    unsafe fn defer(deferred: Deferred) {
        let pin = epoch::pin();
        // SAFETY: any thread may run it, and crossbeam does so after the pins of this moment.
        unsafe { pin.defer_unchecked(move || deferred.run()) };
        // Or it would wait in this thread's bag, which no other thread empties.
        pin.flush();
    }

    fn flush() {
        epoch::pin().flush();
    }

    #[inline(always)]
    fn mark(_: &'static str) {}

    #[inline(always)]
    fn local() -> &'static Local {
        // SAFETY: it is not `Sync`, so no other thread gets the reference, and only the frames of this
        // thread's calls keep it. It goes with the thread, or between two of its exit destructors.
        unsafe { &*LOCAL.with(ptr::from_ref) }
    }

    fn will_end_thread() -> bool {
        AT_EXIT.try_with(|_| ()).is_ok()
    }

    #[inline(always)]
    fn statics() -> &'static Statics<Self> {
        &STATICS
    }
}

impl Watch for () {
    #[inline(always)]
    fn new() {}

    #[inline(always)]
    fn touch(&self, _: Touch) {}
}
