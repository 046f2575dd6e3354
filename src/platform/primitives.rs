//! The contract between the algorithms and a platform.

use std::alloc::Layout;
use std::fmt::Debug;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::arc::Mirror;
use super::reclaim::Leases;
use super::reclaim::epoch::Statics;
use super::running::Callbacks;
use super::word::{Arithmetic, Counter, RawAtomic, Word};

/// The atomics, cells, reclamation and parking that a queue is built from.
///
/// The trait is sealed. Name it to write code that runs both natively and under a model checker:
///
/// ```
/// use veriqueue::UnrolledQueue;
/// use veriqueue::platform::{Native, Platform};
///
/// fn round_trip<P: Platform>(platform: P) {
///     let queue = UnrolledQueue::with_platform(platform, 2);
///     queue.push(7);
///     assert_eq!(queue.pop(), Some(7));
/// }
/// round_trip(Native);
/// ```
pub trait Platform: Primitives + Copy + Default + Debug + Send + Sync + Unpin + 'static {}

/// The private half of [`Platform`]. Algorithms use it through the types of the parent module.
pub trait Primitives: Sized + 'static {
    /// An atomic location.
    type Atomic<V: Word>: RawAtomic<V>;
    /// What watches over a cell.
    type Watch: Watch;
    /// An epoch pin, which ends when dropped.
    type Pin;
    /// Puts a thread to sleep.
    type Parker: Parker;

    /// When the reclaimer acts.
    const THRESHOLDS: Thresholds;

    /// How many of `rounds` of spinning to do. A model checker does one or none.
    fn spins(rounds: u32) -> u32;

    /// Whether a thread ever pauses. If not, what decides on a pause need not be read.
    #[inline(always)]
    fn pauses() -> bool {
        Self::spins(1) > 0
    }

    /// After a meeting with a rival, pauses for some microseconds if that calls in a tight loop. `calls`
    /// counts those calls, up to the `end` of a segment.
    ///
    /// Its loads may be relaxed: it decides nothing else, and a model checker does not run it.
    #[inline(always)]
    fn step_aside(_calls: impl Fn() -> u64, _end: u64) {}

    /// Lets another thread have the core, and says whether that is worth doing again.
    #[inline(always)]
    fn give_way() -> bool {
        true
    }

    /// A number below `bound`, at random. A model checker's is always 0.
    #[inline(always)]
    fn random_below(_bound: usize) -> usize {
        0
    }

    /// Applies `op` to `atomic`, and gives the value before.
    #[track_caller]
    fn fetch<V: Counter>(
        atomic: &Self::Atomic<V>,
        op: Arithmetic,
        operand: V,
        order: Ordering,
    ) -> V;

    /// Allocates memory that threads will share. The layout may be of size zero.
    fn alloc(layout: Layout) -> NonNull<u8>;

    /// Frees memory.
    ///
    /// # Safety
    /// `ptr` came from [`alloc`](Self::alloc) with `layout`, and is not used again.
    unsafe fn dealloc(ptr: NonNull<u8>, layout: Layout);

    /// Under a model checker, fails if `address` lies in freed memory.
    #[track_caller]
    fn check_live(address: *const ());

    /// Says that the only user of the object at `address` has changed it with plain writes.
    #[inline(always)]
    fn note_rewritten(_address: *const ()) {}

    /// Serves [`Known::so_far`](super::Known::so_far).
    #[inline(always)]
    fn past() -> u64 {
        0
    }

    /// Serves [`Known::and_only`](super::Known::and_only).
    #[inline(always)]
    fn forget(_since: u64, _site: &'static Location<'static>, _live: &[usize]) {}

    /// Whether memory that has been given up may be used again. If not, a model checker sees each
    /// use after free.
    fn reuses_memory() -> bool;

    /// The mirror of a new `Arc`'s count.
    fn mirror() -> Mirror
    where
        Self: Platform;

    /// Pins the epoch. This may run what was deferred.
    fn pin() -> Self::Pin;

    /// Runs `deferred`, on any thread, once every pin of this moment has ended.
    ///
    /// # Safety
    /// That is all that its function needs.
    unsafe fn defer(deferred: Deferred);

    /// Tries to move the epoch on, and runs what is due.
    fn flush();

    /// Notes that a named path of an algorithm was taken, so that a scenario can insist on it.
    fn mark(path: &'static str);

    /// The state of the calling thread. Model checkers run all their threads on one real thread, so
    /// a `thread_local!` would not do. It lasts only as long as the thread, but no reference to it
    /// can be sent to another.
    fn local() -> &'static Local;

    /// Sees to it that the thread's leases are ended when it ends. `false` if it is too late.
    fn will_end_thread() -> bool;

    /// The state that all queues share.
    fn statics() -> &'static Statics<Self>
    where
        Self: Platform;
}

/// The numbers that decide when the reclaimer acts. A model checker's are the least that still reach
/// every path.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// The most queues that a thread has leases in.
    pub(super) lanes: usize,
    /// How many calls a thread makes before it takes its first lease.
    pub(super) calls_before_a_lease: u8,
    /// How many calls go without a lease before one takes over another queue's lane.
    pub(super) calls_before_an_eviction: u8,
    /// How many small objects are retired through the epoch together.
    pub(super) scraps: u32,
    /// How many retirements of one queue ask for one batch of the epoch.
    pub(super) retirements_in_a_batch: u32,
    /// How many of a `BatchQueue`'s first elements are each a milestone.
    pub(crate) early_milestones: u64,
}

/// What belongs to one thread. It has no destructor.
pub struct Local {
    pub(super) leases: Leases,
    pub(super) callbacks: Callbacks,
}

impl Local {
    pub(super) const fn new() -> Self {
        Self {
            leases: Leases::new(),
            callbacks: Callbacks::new(),
        }
    }
}

impl Debug for Local {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}

/// A call that waits for the epoch.
#[derive(Debug)]
pub struct Deferred {
    pub(super) run: unsafe fn(*mut (), u64),
    pub(super) batch: *mut (),
    pub(super) covered: u64,
}

impl Deferred {
    /// # Safety
    /// Every pin from before it was deferred has ended.
    pub(super) unsafe fn run(self) {
        // SAFETY: the caller's condition is the function's, and `self` is consumed.
        unsafe { (self.run)(self.batch, self.covered) }
    }
}

/// What is done to a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    /// A value is put into a vacant cell.
    Fill,
    /// The value is read and stays.
    Read,
    /// The value is moved out or dropped.
    Vacate,
}

/// Under a model checker, catches a race on a cell and the use of a vacant one.
pub trait Watch: Send + Sync {
    /// Watches a vacant cell.
    fn new() -> Self;
    /// Reports an access.
    #[track_caller]
    fn touch(&self, touch: Touch);
    /// Reports what is put in.
    #[inline(always)]
    fn holds<T>(&self, _value: &T) {}
    /// Says that what was just put in is this number or address, and nothing more.
    #[inline(always)]
    fn holds_word(&self, _word: usize) {}
}

/// How a timed sleep ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// Before the deadline, with or without cause.
    Early,
    /// The deadline has passed.
    TimedOut,
}

/// Puts the thread that made it to sleep. A wake-up that comes first is not lost, and a sleep may
/// end without cause.
pub trait Parker: Send + Sync + 'static {
    /// A parker for the calling thread.
    fn current() -> Self;
    /// Sleeps until [`unpark`](Self::unpark).
    fn park(&self);
    /// Sleeps until `deadline` at most. Model checkers have no clock: there it times out at once,
    /// which puts the timeout at every step of the other threads in turn.
    fn park_until(&self, deadline: Instant) -> Wake;
    /// Wakes the thread.
    fn unpark(&self);
}
