//! Yielding, but not to a thread that keeps the core.
//!
//! Among threads that all wait for each other, a yield is several times cheaper than to sleep and be
//! woken. But a thread that computes takes a whole time slice for it, whereas a sleeper that is woken
//! preempts that thread. So a thread that has lost a slice does not yield for a while.

use std::cell::Cell;
use std::thread;
use std::time::{Duration, Instant};

/// A yield that takes longer has lost a time slice.
const SLOW: Duration = Duration::from_micros(500);
/// How many times as long the thread then does without, which bounds the share of time so lost.
const REST: u32 = 16;
/// A longer yield shows that the whole process was stopped, and says nothing of the core.
const LONGEST: Duration = Duration::from_millis(50);

thread_local! {
    static RESTS_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Yields, and says whether it is worth doing so again.
pub(super) fn give_way() -> bool {
    let start = Instant::now();
    if RESTS_UNTIL.get().is_some_and(|until| start < until) {
        return false;
    }
    thread::yield_now();
    let taken = start.elapsed();
    if taken > SLOW {
        RESTS_UNTIL.set(start.checked_add(taken.min(LONGEST) * REST));
    }
    taken <= SLOW
}
