//! The platform of the shuttle model checker.

use std::cell::RefCell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use shuttle::thread::{self, Thread};

use super::ledger::{self, Ledger};
use super::observer::{Access, unless_failed};
use super::tool::{Orders, ThreadState, Tool};
use super::trace::{self, THREADS};
use super::turn::Turn;
use crate::platform::primitives::{Parker, Platform, Wake};
use crate::platform::reclaim::epoch::Statics;

/// The [shuttle](https://docs.rs/shuttle) model checker, which explores interleavings under
/// sequential consistency, at random or in order.
///
/// Make and drop the queue inside the test. Each execution also fails on a use after free or a leak
/// inside the queue.
///
/// ```
/// use std::sync::Arc;
/// use veriqueue::{UnrolledQueue, platform::Shuttle};
///
/// let test = || {
///     let queue = Arc::new(UnrolledQueue::with_platform(Shuttle, 2));
///     let producer = shuttle::thread::spawn({
///         let queue = Arc::clone(&queue);
///         move || queue.push(7)
///     });
///     let early = queue.pop();
///     producer.join().unwrap();
///     assert_eq!(early.or_else(|| queue.pop()), Some(7));
/// };
/// shuttle::check_random(test, 100);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shuttle;

impl Platform for Shuttle {}

struct Execution(RefCell<Ledger<Shuttle>>, Statics<Shuttle>);

// SAFETY: shuttle keeps one for each execution, which runs on a single real thread.
unsafe impl Sync for Execution {}

shuttle::lazy_static! {
    static ref EXECUTION: Execution = Execution(RefCell::new(Ledger::open()), Statics::new());
}

shuttle::thread_local! {
    static THREAD: ThreadState = ThreadState::default();
}

thread_local! {
    /// Those of the first threads, if the scheduler says whose [`Turn`] it is. To ask shuttle for a
    /// thread's own costs a look-up in a hash table.
    static KNOWN_THREADS: RefCell<[ThreadState; THREADS]> = RefCell::default();
}

impl Tool for Shuttle {
    type Bits = AtomicU64;
    // Shuttle detects no data races: that is loom's part.
    type RaceDetector = ();
    type Stamp = ();
    type Sleeper = Thread;

    fn new_bits(bits: u64) -> AtomicU64 {
        AtomicU64::new(bits)
    }

    fn access(bits: &AtomicU64, access: Access, _: Orders, _: impl FnOnce()) -> u64 {
        if !Turn::take_step() {
            // All that shuttle's own atomics do: it has no clock, so this only lets another thread run.
            thread::sleep(Duration::ZERO);
        }
        // Relaxed: an execution runs on one real thread.
        let found = bits.load(Relaxed);
        bits.store(access.written(found).unwrap_or(found), Relaxed);
        found
    }

    fn read_exclusive(bits: &mut AtomicU64) -> u64 {
        *bits.get_mut()
    }

    fn read_cell((): &()) {}

    fn write_cell((): &()) {}

    fn ledger() -> &'static RefCell<Ledger<Self>> {
        &EXECUTION.0
    }

    fn execution_statics() -> &'static Statics<Self> {
        &EXECUTION.1
    }

    fn with_thread<R>(f: impl FnOnce(&ThreadState) -> R) -> R {
        match Turn::current().filter(|turn| turn.thread < THREADS) {
            Some(turn) => KNOWN_THREADS.with_borrow(|threads| f(&threads[turn.thread])),
            None => THREAD.with(f),
        }
    }

    fn release() {}

    fn acquire((): ()) {}

    fn begin_execution() {
        KNOWN_THREADS.take();
        ledger::take_shortcut::<Self>();
    }
}

impl Parker for Thread {
    fn current() -> Self {
        thread::current()
    }

    fn park(&self) {
        trace::park();
        unless_failed(thread::park);
    }

    fn park_until(&self, _: Instant) -> Wake {
        Wake::TimedOut
    }

    fn unpark(&self) {
        trace::pause();
        unless_failed(|| Thread::unpark(self));
        trace::unpark(self.id().into());
    }
}
