//! Crossbeam-epoch, used to learn when every pin from before some garbage has ended.
//!
//! The collector is one of our own, so another library's long pin holds none of our memory, and our
//! calls run none of its destructors. It is given one batch at a time, and only hands that back. So
//! it gathers no backlog of its own behind a stalled thread, and runs no destructor inside a pin.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_epoch::{Collector, Guard, LocalHandle};

use super::pile::Pile;
use crate::platform::primitives::Garbage;

/// A batch comes back on the third flush, unless a thread is pinned. This allows for two batches.
const FLUSHES: usize = 6;
/// Each thread that ends leaves an entry in the collector's queue. A flush removes 8 and adds one.
const EXITS_PER_FLUSH: usize = 4;
/// How long [`settle`] lets a thread that is ending, and so briefly pinned, finish.
const EXIT_PATIENCE: Duration = Duration::from_millis(100);

/// Garbage for the next batch.
static WAITING: Pile = Pile::new();
/// Whether the collector has a batch.
static IN_FLIGHT: AtomicBool = AtomicBool::new(false);
/// Garbage that no pin can reach.
static EXPIRED: Pile = Pile::new();
/// How many threads have begun to leave the collector, and how many have left.
static EXITS_BEGUN: AtomicUsize = AtomicUsize::new(0);
static EXITS_ENDED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static PARTICIPANT: Participant = Participant::new();
}

struct Participant {
    handle: ManuallyDrop<LocalHandle>,
    pins: Cell<u8>,
}

impl Participant {
    fn new() -> Self {
        Self {
            handle: ManuallyDrop::new(collector().register()),
            pins: Cell::new(0),
        }
    }
}

impl Drop for Participant {
    fn drop(&mut self) {
        EXITS_BEGUN.fetch_add(1, Relaxed);
        // SAFETY: the handle is not used again.
        unsafe { ManuallyDrop::drop(&mut self.handle) };
        // Release: pairs with `settle`, which then finds this thread unpinned.
        EXITS_ENDED.fetch_add(1, Release);
    }
}

/// Made by a race and not under a `OnceLock`, where a suspended thread would stop the others.
fn collector() -> &'static Collector {
    static COLLECTOR: AtomicPtr<Collector> = AtomicPtr::new(ptr::null_mut());
    // The exchange releases the new collector to this load, and to an exchange that fails.
    let mut collector = COLLECTOR.load(Acquire);
    if collector.is_null() {
        let own = Box::into_raw(Box::new(Collector::new()));
        collector = match COLLECTOR.compare_exchange(collector, own, AcqRel, Acquire) {
            Ok(_) => own,
            Err(winner) => {
                // SAFETY: it came from `Box::into_raw`, and was never shared.
                drop(unsafe { Box::from_raw(own) });
                winner
            }
        };
    }
    // SAFETY: the winner is never freed.
    unsafe { &*collector }
}

/// Pins the thread. One time in 256, calls `now_and_then` first.
#[inline]
pub(super) fn pin(now_and_then: impl FnOnce()) -> Guard {
    let pin = |participant: &Participant| {
        participant.pins.set(participant.pins.get().wrapping_add(1));
        if participant.pins.get() == 0 {
            now_and_then();
        }
        participant.handle.pin()
    };
    PARTICIPANT
        .try_with(pin)
        .unwrap_or_else(|_| Participant::new().handle.pin())
}

/// Takes garbage that is unlinked, to give it back once the pins of this moment have ended.
pub(super) fn enter(garbage: Vec<Garbage>) {
    WAITING.add(garbage);
}

/// Moves the epoch on a little, and gives what has expired.
pub(super) fn advance() -> Vec<Garbage> {
    // A thread's own pin lets the epoch move once.
    let is_pinned = PARTICIPANT.try_with(|participant| participant.handle.is_pinned());
    for _ in (0..if is_pinned == Ok(true) { 1 } else { FLUSHES }).take_while(|_| has_garbage()) {
        flush();
    }
    if EXPIRED.is_empty() {
        Vec::new()
    } else {
        EXPIRED.take()
    }
}

/// Gives everything that was entered, unless a thread stays pinned.
pub(super) fn settle() -> Vec<Garbage> {
    let start = Instant::now();
    let flush_after_exits = || {
        // Acquire: pairs with the increment in `Participant::drop`.
        while EXITS_ENDED.load(Acquire) != EXITS_BEGUN.load(Relaxed)
            && start.elapsed() < EXIT_PATIENCE
        {
            thread::yield_now();
        }
        flush();
    };
    let enough = 2 * FLUSHES + EXITS_BEGUN.load(Relaxed) / EXITS_PER_FLUSH;
    (0..enough)
        .take_while(|_| has_garbage())
        .for_each(|_| flush_after_exits());
    // These free what the collector itself has retired meanwhile.
    (0..2 * FLUSHES).for_each(|_| flush_after_exits());
    EXPIRED.take()
}

#[inline]
fn has_garbage() -> bool {
    // Acquire: pairs with the store that ends a batch, which is in `EXPIRED` by then.
    IN_FLIGHT.load(Acquire) || !WAITING.is_empty()
}

fn flush() {
    let guard = pin(|| ());
    // Acquire: pairs with the store below, so that whoever sees this batch end sees the last one too.
    if !WAITING.is_empty() && !IN_FLIGHT.swap(true, Acquire) {
        let batch = WAITING.take();
        guard.defer(move || {
            EXPIRED.add(batch);
            // Release: pairs with `has_garbage`, and with the swap above.
            IN_FLIGHT.store(false, Release);
        });
    }
    guard.flush();
}
