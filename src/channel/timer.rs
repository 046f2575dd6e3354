//! Receivers whose messages are made by the clock. They start no thread: whoever waits for one sleeps
//! until it is due.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use super::receiver::{Receiver, Source};

/// The value of [`Timer::due`] when no message will come. It is 584 years.
const NEVER: u64 = u64::MAX;

/// A receiver of one message, `duration` from now: the time at which it was due. It never disconnects.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// let timer = veriqueue::channel::after(Duration::from_millis(2));
/// assert!(timer.recv().unwrap() >= start + Duration::from_millis(2));
/// assert!(timer.try_recv().is_err());
/// ```
#[must_use]
pub fn after(duration: Duration) -> Receiver<Instant> {
    Timer::start(Instant::now(), duration, None)
}

/// Like [`after`], for a message at `when`.
///
/// ```
/// let now = std::time::Instant::now();
/// assert_eq!(veriqueue::channel::at(now).try_recv(), Ok(now));
/// ```
#[must_use]
pub fn at(when: Instant) -> Receiver<Instant> {
    Timer::start(when, Duration::ZERO, None)
}

/// Like [`after`], but the next message is due `period` after one is received. So ticks that nobody
/// received do not pile up.
///
/// ```
/// let ticks = veriqueue::channel::tick(std::time::Duration::from_millis(1));
/// assert!(ticks.iter().take(3).is_sorted());
/// ```
#[must_use]
pub fn tick(period: Duration) -> Receiver<Instant> {
    Timer::start(Instant::now(), period, Some(period))
}

/// A receiver that has no message and never disconnects, for an arm of a [`select!`](super::select) that
/// is switched off. It allocates nothing.
///
/// ```
/// use veriqueue::channel::{TryRecvError, never};
///
/// assert_eq!(never::<u8>().try_recv(), Err(TryRecvError::Empty));
/// ```
#[must_use]
pub const fn never<T>() -> Receiver<T> {
    Receiver(Source::Never)
}

pub(super) struct Timer<T> {
    origin: Instant,
    /// Nanoseconds after the origin. `SeqCst`, since its change is the linearization point of a receive.
    due: AtomicU64,
    period: Option<Duration>,
    /// `T` is `Instant`, which the receiver's methods cannot know.
    message: fn(Instant) -> T,
}

fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

impl Timer<Instant> {
    fn start(origin: Instant, first: Duration, period: Option<Duration>) -> Receiver<Instant> {
        Receiver(Source::Timer(Arc::new(Self {
            origin,
            due: AtomicU64::new(nanoseconds(first)),
            period,
            message: |due| due,
        })))
    }
}

impl<T> Timer<T> {
    fn instant(&self, due: u64) -> Option<Instant> {
        (self.origin.checked_add(Duration::from_nanos(due))).filter(|_| due != NEVER)
    }

    /// When the next message is due.
    pub(super) fn due(&self) -> Option<Instant> {
        self.instant(self.progress())
    }

    /// It grows with each message that is received.
    pub(super) fn progress(&self) -> u64 {
        self.due.load(SeqCst)
    }

    pub(super) fn try_take(&self) -> Option<T> {
        loop {
            let (word, now) = (self.progress(), Instant::now());
            let due = self.instant(word).filter(|&due| due <= now)?;
            let next = self.period.map_or(NEVER, |period| {
                nanoseconds((now - self.origin).saturating_add(period))
            });
            if self
                .due
                .compare_exchange(word, next, SeqCst, SeqCst)
                .is_ok()
            {
                return Some((self.message)(due));
            }
        }
    }
}

/// The earlier of two times, where `None` is never.
pub(super) fn earlier(first: Option<Instant>, second: Option<Instant>) -> Option<Instant> {
    first.into_iter().chain(second).min()
}

pub(super) fn sleep_until(time: Option<Instant>) {
    let left = time.map(|time| time.saturating_duration_since(Instant::now()));
    thread::sleep(left.unwrap_or(Duration::from_secs(u32::MAX.into())));
}
