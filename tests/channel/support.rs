//! Channels of each kind, and threads and futures that wait in them.

use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use veriqueue::channel::{self, Receiver, Sender};
use veriqueue::platform::Native;

/// `None` is unbounded.
pub const CAPACITIES: [Option<usize>; 4] = [None, Some(0), Some(1), Some(3)];
pub const BOUNDS: [usize; 3] = [0, 1, 3];

/// A timeout that is meant to run out, and that mostly outlasts the spinning before a wait.
pub const BRIEF: Duration = Duration::from_micros(300);
/// A timeout that runs out only if a test would otherwise hang.
pub const AGES: Duration = Duration::from_secs(120);

/// What [`full`] fills a channel with.
pub const FILLER: u32 = u32::MAX;

/// A channel with rings of two, which put boundaries everywhere.
pub fn open<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    match capacity {
        None => channel::with_platform(Native, 2),
        Some(bound) => channel::bounded_with_platform(Native, bound, 2),
    }
}

pub fn full(bound: usize) -> (Sender<u32>, Receiver<u32>) {
    let (sender, receiver) = open(Some(bound));
    (0..bound).for_each(|_| sender.try_send(FILLER).unwrap());
    (sender, receiver)
}

/// The messages that can be had at once, but for the filler.
pub fn drain(receiver: &Receiver<u32>) -> Vec<u32> {
    receiver.try_iter().filter(|&n| n != FILLER).collect()
}

pub fn poll<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    crate::suite::tasks::poll_with(Waker::noop().clone(), future)
}

/// Polls `future` once, so that it has a place in line.
#[track_caller]
pub fn in_line<F: Future + Unpin>(mut future: F) -> F {
    assert!(poll(&mut future).is_pending(), "it did not have to wait");
    future
}

/// Polls only when woken, so a lost wake-up shows.
pub fn block_on<F: Future>(future: F) -> F::Output {
    struct Unparks(Thread);
    impl Wake for Unparks {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }
    let (mut future, waker) = (pin!(future), Arc::new(Unparks(thread::current())).into());
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}

/// Work on another thread. If that hangs, the test fails and does not hang with it.
pub struct Job<R>(mpsc::Receiver<R>);

impl<R: Send + 'static> Job<R> {
    pub fn start(work: impl FnOnce() -> R + Send + 'static) -> Self {
        Self::by(|work| drop(thread::spawn(work)), work)
    }

    /// Returns once the thread sleeps, and so has its place in line.
    pub fn asleep(work: impl FnOnce() -> R + Send + 'static) -> Self {
        Self::by(spawn_until_asleep, work)
    }

    fn by(spawn: fn(Work), work: impl FnOnce() -> R + Send + 'static) -> Self {
        let (report, result) = mpsc::channel();
        spawn(Box::new(move || drop(report.send(work()))));
        Self(result)
    }

    #[track_caller]
    pub fn assert_unfinished(&self) {
        assert!(matches!(self.0.try_recv(), Err(mpsc::TryRecvError::Empty)));
    }

    #[track_caller]
    pub fn finish(self) -> R {
        self.0.recv_timeout(AGES).expect("the job hung or panicked")
    }
}

type Work = Box<dyn FnOnce() + Send>;

#[cfg(target_os = "linux")]
fn spawn_until_asleep(work: Work) {
    let (report, directory) = mpsc::channel();
    thread::spawn(move || {
        _ = report.send(std::fs::canonicalize("/proc/thread-self"));
        work();
    });
    let stat = directory.recv().unwrap().unwrap().join("stat");
    // Several looks, since a thread may also sleep for a moment in the allocator.
    let mut looks = 0;
    while looks < 4 {
        thread::sleep(BRIEF);
        let stat = std::fs::read_to_string(&stat).expect("the job did not wait");
        looks = if stat.contains(") S ") { looks + 1 } else { 0 };
    }
}

#[cfg(not(target_os = "linux"))]
fn spawn_until_asleep(work: Work) {
    thread::spawn(work);
    thread::sleep(Duration::from_millis(100));
}
