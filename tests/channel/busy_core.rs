//! Beside a thread that keeps the core, each yield loses a time slice. A waiter must not pay that each time.
//!
//! This file stands in for the scheduler: it replaces `sched_yield`, and counts the slices that are lost.

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use veriqueue::channel::select;

use crate::support::{BOUNDS, CAPACITIES, Job, full, open};

const SLICE: Duration = Duration::from_millis(20);
const TIMEOUT: Duration = Duration::from_millis(1);
const WAITS: usize = 30;

thread_local! {
    /// `None` on a thread whose core is not busy.
    static LOST_SLICES: Cell<Option<usize>> = const { Cell::new(None) };
}

#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    match LOST_SLICES.get() {
        Some(lost) => {
            LOST_SLICES.set(Some(lost + 1));
            thread::sleep(SLICE);
        }
        // SAFETY: the call has no arguments, and touches no memory.
        None => _ = unsafe { libc::syscall(libc::SYS_sched_yield) },
    }
    0
}

fn on_a_busy_core(wait: impl Fn() + Send + 'static) -> Job<usize> {
    Job::start(move || {
        LOST_SLICES.set(Some(0));
        thread::yield_now();
        assert_eq!(LOST_SLICES.replace(Some(0)), Some(1), "yields go uncounted");
        (0..WAITS).for_each(|_| wait());
        LOST_SLICES.take().unwrap()
    })
}

#[test]
fn few_waits_lose_a_time_slice() {
    let mut jobs = Vec::new();
    for capacity in CAPACITIES {
        let ends = open::<u32>(capacity);
        let same = ends.clone();
        jobs.push(on_a_busy_core(move || {
            let (_sender, receiver) = &ends;
            assert!(receiver.recv_timeout(TIMEOUT).is_err());
        }));
        jobs.push(on_a_busy_core(move || {
            let (_sender, receiver) = &same;
            select! { recv(receiver) -> _ => unreachable!(), default(TIMEOUT) => {} }
        }));
    }
    for ends in BOUNDS.map(full) {
        jobs.push(on_a_busy_core(move || {
            let (sender, _receiver) = &ends;
            assert!(sender.send_timeout(0, TIMEOUT).unwrap_err().is_timeout());
        }));
    }
    let lost = Vec::from_iter(jobs.into_iter().map(Job::finish));
    assert!(lost.iter().all(|&lost| lost < WAITS / 3), "{lost:?}");
}
