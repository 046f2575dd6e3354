//! Stepping aside for a thread that calls in a tight loop.
//!
//! Two threads that both call without pause spend longer passing cache lines than working, and are
//! faster if they take turns. But a pause is all loss if the rival has other things to do. So a thread
//! that meets a rival pauses only while it sees that one on a *streak*. To look for a streak is a short
//! pause too, so after each look in vain a thread lets four times as many meetings go by.
//!
//! No pause waits for another thread to act: one that is suspended has no streak.

use std::cell::Cell;
use std::hint::spin_loop;
use std::mem;
use std::time::{Duration, Instant};

/// A streak has a call in each such time, in nanoseconds and on average.
const STRIDE: u64 = 70;

/// A stretch of a pause, and the calls that a rival on a streak makes in it at least.
struct Look {
    length: Duration,
    least_calls: u64,
}

impl Look {
    const fn of(length: u64, nanoseconds_for_a_call: u64) -> Self {
        Self {
            length: Duration::from_nanos(length),
            least_calls: length / nanoseconds_for_a_call,
        }
    }
}

/// The first is lenient: until the rival has fetched its cache lines from a distant core, it is slow.
const LOOKS: [Look; 3] = [
    Look::of(2500, 250),
    Look::of(5000, STRIDE),
    Look::of(10_000, STRIDE),
];
/// A pause ends once the rival has made so many calls. With fewer, pauses would reach the 99th percentile.
const TURN: u64 = 220;
/// The most meetings that go by between two looks. With fewer, looks would reach the 99.9th.
const MOST_DOUBT: u16 = 4095;

/// How many meetings a thread still lets go by, and of how many.
#[derive(Clone, Copy)]
struct Doubt {
    left: u16,
    of: u16,
}

impl Doubt {
    const NONE: Self = Self { left: 0, of: 0 };

    fn grown(self) -> Self {
        let of = MOST_DOUBT.min(4 * self.of + 3);
        Self { left: of, of }
    }
}

thread_local! {
    static DOUBT: Cell<Doubt> = const { Cell::new(Doubt::NONE) };
}

/// Pauses for a turn, if `calls` shows a streak.
#[cold]
#[inline(never)]
pub(super) fn step_aside(calls: &dyn Fn() -> u64, end: u64) {
    // There, to read the clock may panic.
    if cfg!(target_family = "wasm") {
        return;
    }
    let doubt = DOUBT.get();
    DOUBT.set(match doubt.left.checked_sub(1) {
        Some(left) => Doubt { left, ..doubt },
        None if watch(calls, end, spin_for) => Doubt::NONE,
        None => doubt.grown(),
    });
}

/// Lets time `pass` until a turn or the streak is over, and says whether the streak lasted.
fn watch(calls: &dyn Fn() -> u64, end: u64, mut pass: impl FnMut(Duration)) -> bool {
    let (first, mut made) = (calls(), 0);
    for look in LOOKS {
        pass(look.length);
        let before = mem::replace(&mut made, calls().saturating_sub(first));
        if made >= TURN {
            break;
        }
        if first + made >= end {
            // The rival has gone on to another segment, so only its start can be judged.
            return made >= LOOKS[0].length.as_nanos() as u64 / STRIDE;
        }
        if made < before + look.least_calls {
            return false;
        }
    }
    true
}

fn spin_for(time: Duration) {
    let start = Instant::now();
    // The count ends the pause if the clock is coarse, or has been stopped by a test harness.
    for _ in (0..time.as_nanos() / 8).take_while(|_| start.elapsed() < time) {
        spin_loop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Watches a rival that makes `calls` in all, one every `stride` nanoseconds. Gives the verdict, and
    /// the nanoseconds that the pause takes.
    fn watched(stride: u64, calls: u64) -> (bool, u64) {
        watched_up_to(stride, calls, u64::MAX)
    }

    /// The same, in a segment that has `room` left.
    fn watched_up_to(stride: u64, calls: u64, room: u64) -> (bool, u64) {
        let clock = Cell::new(0);
        let pass = |time: Duration| clock.set(clock.get() + time.as_nanos() as u64);
        let is_streak = watch(
            &|| 1000 + calls.min(room).min(clock.get() / stride),
            room.saturating_add(1000),
            pass,
        );
        (is_streak, clock.get())
    }

    #[test]
    fn a_pause_lasts_for_a_turn_of_a_streak_and_ends_early_without_one() {
        assert_eq!(watched(5, u64::MAX), (true, 2500));
        assert_eq!(watched(25, u64::MAX), (true, 7500));
        assert_eq!(watched(70, u64::MAX), (true, 17_500));
        assert_eq!(watched(25, 120), (false, 7500), "a streak that ends");
        assert_eq!(watched(80, u64::MAX), (false, 7500), "a little work");
        assert_eq!(watched(300, u64::MAX), (false, 2500), "more work");
        assert_eq!(watched(25, 8), (false, 2500), "a burst");
        assert_eq!(watched(25, 0), (false, 2500), "a rival that is suspended");
    }

    #[test]
    fn a_segments_end_ends_the_pause_and_not_the_streak() {
        assert_eq!(watched_up_to(25, u64::MAX, 60), (true, 2500));
        assert_eq!(watched_up_to(25, u64::MAX, 150), (true, 7500));
        assert_eq!(watched_up_to(200, u64::MAX, 20), (false, 7500));
    }

    #[test]
    fn looks_in_vain_grow_rare_and_a_streak_ends_the_doubt() {
        let reads = Cell::new(0);
        let looks_in = |meetings: u32, calls_between_reads: u64| {
            reads.set(0);
            let calls = || reads.replace(reads.get() + 1) * calls_between_reads;
            (0..meetings).for_each(|_| step_aside(&calls, u64::MAX));
            reads.get() / 2
        };
        assert_eq!(looks_in(4 + 16 + 64 + 256 + 1024, 0), 5);
        assert_eq!(looks_in(3 * 4096 + 1, 0), 4);
        assert_eq!(looks_in(4095 + 5, TURN), 5);
    }
}
