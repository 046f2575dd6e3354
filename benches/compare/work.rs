//! The private work that a program does between its calls.

use std::hint::black_box;
use std::ops::Range;
use std::sync::LazyLock;
use std::time::Instant;

use crate::table::nanoseconds;

/// How long one piece takes, in nanoseconds.
const LENGTH: Range<f64> = 50.0..150.0;

/// [`LENGTH`] in steps of [`compute`] on this processor. The fastest trial is the least disturbed.
static STEPS: LazyLock<Range<u32>> = LazyLock::new(|| {
    const TRIAL: u32 = 100_000;
    let trial = |_| {
        let start = Instant::now();
        compute(TRIAL);
        nanoseconds(start.elapsed(), TRIAL as usize)
    };
    let step = (0..50).map(trial).fold(f64::MAX, f64::min);
    (LENGTH.start / step) as u32..(LENGTH.end / step) as u32
});

/// Arithmetic in which each step needs the one before.
#[inline(never)]
fn compute(steps: u32) {
    let mix = |word: u64, _| (word ^ word >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    black_box((0..black_box(steps)).fold(black_box(1), mix));
}

/// One thread's work. Its pieces differ in length, so that threads do not fall into step.
pub struct Work {
    lengths: fastrand::Rng,
    steps: Range<u32>,
}

impl Work {
    pub fn of_thread(thread: usize) -> Self {
        Self {
            lengths: fastrand::Rng::with_seed(thread as u64),
            steps: STEPS.clone(),
        }
    }

    /// Computes for 50 to 150 ns, and touches nothing shared.
    #[inline]
    pub fn piece(&mut self) {
        compute(self.lengths.u32(self.steps.clone()));
    }
}
