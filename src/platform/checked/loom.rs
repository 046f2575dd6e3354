//! The platform of the loom model checker, with three of loom's faults mended.
//!
//! 1. **Missed interleavings.** Loom remembers one last access for each atomic, so a thread's own
//!    load hides another thread's load from the compare-and-swap that follows. Here a load first
//!    stores to a twin atomic that nobody reads. That makes loads conflict with each other, so that
//!    loom tries their orders, and it adds no happens-before edge.
//! 2. **Impossible results** when a plain store races a compare-and-swap. Here a store is a swap.
//!    The cost: the stores to one atomic take effect in the order they run, and a store continues
//!    a release sequence.
//! 3. **`SeqCst` loads that are stale** though a `SeqCst` write came first. Here such a load reads
//!    the latest value. The cost: "first" is by the order of execution, which is stricter than the
//!    language when the two are linked by relaxed accesses alone, and the load passes over weaker
//!    writes that followed too.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::Instant;

use loom::lazy_static::Lazy;
use loom::sync::Notify;
use loom::sync::atomic::AtomicU64;

use super::ledger::Ledger;
use super::observer::{Access, unless_failed};
use super::tool::{Orders, ThreadState, Tool};
use crate::platform::primitives::{Parker, Platform, Wake};
use crate::platform::reclaim::epoch::Statics;
use crate::platform::word::Arithmetic;

/// The [loom](https://docs.rs/loom) model checker, which explores interleavings and weak memory.
///
/// Make and drop the queue inside the model, and join every thread before the model ends. Each
/// execution also fails on a use after free or a leak inside the queue.
///
/// ```
/// use std::sync::Arc;
/// use veriqueue::{UnrolledQueue, platform::Loom};
///
/// loom::model(|| {
///     let queue = Arc::new(UnrolledQueue::with_platform(Loom, 2));
///     let producer = loom::thread::spawn({
///         let queue = Arc::clone(&queue);
///         move || queue.push(7)
///     });
///     let early = queue.pop();
///     producer.join().unwrap();
///     assert_eq!(early.or_else(|| queue.pop()), Some(7));
/// });
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Loom;

impl Platform for Loom {}

/// The bits of [`Bits::writes`].
const WEAK_WRITE: u8 = 1;
const SEQ_CST_WRITE: u8 = 2;

#[derive(Debug)]
pub struct Bits {
    value: AtomicU64,
    twin: AtomicU64,
    /// The kinds of write so far.
    writes: AtomicU8,
}

/// Loom orders the first use of a lazy static before its later uses, and branches at neither. An
/// atomic would do the same job, but multiply the executions twenty times over.
type Stamp = &'static Lazy<()>;

struct Execution {
    ledger: RefCell<Ledger<Loom>>,
    statics: Statics<Loom>,
    stamps_used: Cell<usize>,
}

thread_local! {
    /// Every execution on this real thread uses the same ones afresh.
    static STAMPS: RefCell<Vec<Stamp>> = const { RefCell::new(Vec::new()) };
}

/// Reads the latest value, with acquire ordering.
fn latest(atomic: &AtomicU64) -> u64 {
    let (Ok(found) | Err(found)) = atomic.compare_exchange(u64::MAX, u64::MAX, Acquire, Acquire);
    found
}

loom::lazy_static! {
    static ref EXECUTION: Execution = Execution {
        ledger: RefCell::new(Ledger::open()),
        statics: Statics::new(),
        stamps_used: Cell::new(0),
    };
}

loom::thread_local! {
    static THREAD: ThreadState = ThreadState::default();
}

impl Tool for Loom {
    type Bits = Bits;
    type RaceDetector = loom::cell::UnsafeCell<()>;
    type Stamp = Stamp;
    type Sleeper = Notify;

    fn new_bits(bits: u64) -> Bits {
        Bits {
            value: AtomicU64::new(bits),
            twin: AtomicU64::new(0),
            writes: AtomicU8::new(0),
        }
    }

    fn access(bits: &Bits, access: Access, orders: Orders, prepare: impl FnOnce()) -> u64 {
        let order = orders.success;
        let found = match access {
            Access::Load if order == SeqCst && bits.writes.load(Relaxed) != WEAK_WRITE => {
                latest(&bits.value)
            }
            Access::Load => {
                bits.twin.store(0, Relaxed);
                prepare();
                bits.value.load(order)
            }
            // The reading half of the swap must not acquire.
            Access::Store(new) => bits
                .value
                .swap(new, if order == SeqCst { Release } else { order }),
            Access::Swap(new) => bits.value.swap(new, order),
            Access::CompareExchange { old, new } => {
                let (Ok(found) | Err(found)) =
                    bits.value.compare_exchange(old, new, order, orders.failure);
                found
            }
            Access::Fetch(Arithmetic::Add, operand) => bits.value.fetch_add(operand, order),
            Access::Fetch(Arithmetic::Sub, operand) => bits.value.fetch_sub(operand, order),
            Access::Fetch(Arithmetic::Or, operand) => bits.value.fetch_or(operand, order),
        };
        if access.written(found).is_some() {
            bits.writes.fetch_or(
                if order == SeqCst {
                    SEQ_CST_WRITE
                } else {
                    WEAK_WRITE
                },
                Relaxed,
            );
        }
        found
    }

    fn read_exclusive(bits: &mut Bits) -> u64 {
        bits.value.with_mut(|value| *value)
    }

    fn read_cell(detector: &Self::RaceDetector) {
        detector.with(|_| ());
    }

    fn write_cell(detector: &Self::RaceDetector) {
        detector.with_mut(|_| ());
    }

    fn ledger() -> &'static RefCell<Ledger<Self>> {
        &EXECUTION.ledger
    }

    fn execution_statics() -> &'static Statics<Self> {
        &EXECUTION.statics
    }

    fn with_thread<R>(f: impl FnOnce(&ThreadState) -> R) -> R {
        THREAD.with(f)
    }

    fn release() -> Stamp {
        let index = EXECUTION
            .stamps_used
            .replace(EXECUTION.stamps_used.get() + 1);
        let stamp = STAMPS.with_borrow_mut(|stamps| {
            if index == stamps.len() {
                // What `loom::lazy_static!` expands to.
                stamps.push(Box::leak(Box::new(Lazy {
                    init: || (),
                    _p: PhantomData,
                })));
            }
            stamps[index]
        });
        stamp.get();
        stamp
    }

    fn acquire(stamp: Stamp) {
        stamp.get();
    }
}

// Loom's own `unpark` also ends a `join`, which then fails.
impl Parker for Notify {
    fn current() -> Self {
        Self::new()
    }

    fn park(&self) {
        unless_failed(|| self.wait());
    }

    fn park_until(&self, _: Instant) -> Wake {
        Wake::TimedOut
    }

    fn unpark(&self) {
        unless_failed(|| self.notify());
    }
}
