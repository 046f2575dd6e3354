//! Crossbeam-epoch, used to learn when every pin from before some moment has ended.
//!
//! The collector is one of our own, so another library's long pin holds none of our memory, and our
//! calls run none of its destructors.

use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::thread::{self, AccessError};

use crossbeam_epoch::{Collector, Guard, LocalHandle};

use super::{Native, STATICS};
use crate::platform::reclaim::epoch::{FLUSHES, ask_if_any_waits};

/// Each thread that ends leaves an entry in the collector's queue. A flush removes 8 and adds one.
const EXITS_PER_FLUSH: usize = 4;
/// How often [`settle`] yields to threads that are ending, and so briefly pinned.
const YIELDS_TO_EXITS: usize = 10_000;

/// Null until the first pin.
static COLLECTOR: AtomicPtr<Collector> = AtomicPtr::new(ptr::null_mut());
/// How many threads are leaving the collector now.
static EXITING: AtomicUsize = AtomicUsize::new(0);
/// How many have begun to since the last [`settle`]. Relaxed: it only sets the number of flushes.
static EXITS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static PARTICIPANT: Participant = Participant::new();
}

struct Participant(ManuallyDrop<LocalHandle>);

impl Participant {
    fn new() -> Self {
        Self(ManuallyDrop::new(collector().register()))
    }
}

impl Drop for Participant {
    fn drop(&mut self) {
        EXITS.fetch_add(1, Relaxed);
        EXITING.fetch_add(1, Relaxed);
        // SAFETY: the handle is not used again.
        unsafe { ManuallyDrop::drop(&mut self.0) };
        // Release: pairs with `settle`, which then finds this thread unpinned.
        EXITING.fetch_sub(1, Release);
    }
}

/// Made by a race and not under a `OnceLock`, where a suspended thread would stop the others.
fn collector() -> &'static Collector {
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

/// A thread whose participant has been destroyed joins again, for the length of the pin.
#[inline(always)]
pub(super) fn pin() -> Guard {
    #[cold]
    fn join_again(_: AccessError) -> Guard {
        Participant::new().0.pin()
    }
    (PARTICIPANT.try_with(|participant| participant.0.pin())).unwrap_or_else(join_again)
}

/// Frees all that waits for the epoch, and what the collector itself has retired, unless a thread
/// stays pinned.
pub(super) fn settle() {
    // Relaxed: with no pin before this call, nothing was retired before it.
    if COLLECTOR.load(Relaxed).is_null() {
        return;
    }
    ask_if_any_waits::<Native>();
    let mut yields = 0..YIELDS_TO_EXITS;
    let mut flush = || {
        // Acquire: pairs with the subtraction in `Participant::drop`.
        while EXITING.load(Acquire) != 0 && yields.next().is_some() {
            thread::yield_now();
        }
        pin().flush();
    };
    let exits = EXITS.swap(0, Relaxed);
    (0..2 * FLUSHES + exits / EXITS_PER_FLUSH).for_each(|_| flush());
    if STATICS.has_garbage() {
        // Their entries may still be in the way.
        EXITS.fetch_add(exits, Relaxed);
    }
    (0..FLUSHES).for_each(|_| flush());
}
