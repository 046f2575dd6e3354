//! Calls in the child of a fork, where the parent's other threads have stopped for good.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;

use super::bystanders::{Idle, Stuck};
use super::traffic::{burst, pairs};
use super::{Kind, Queue, heap};

/// Runs `work` in a forked child, and says how that ended. The test must have its process to itself.
pub fn in_a_child(work: &dyn Fn()) -> Result<(), String> {
    // SAFETY: no other thread holds a lock that the child takes, but the allocator's, which
    // `fork` hands over.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it has no preconditions. Its signal ends a child that hangs.
        unsafe { libc::alarm(120) };
        panic::set_hook(Box::new(|panic| {
            // Past the harness, which would capture it in the child's memory.
            let message = format!("in the child: {panic}\n");
            // SAFETY: the pointer and the length are those of a string.
            unsafe { libc::write(2, message.as_ptr().cast(), message.len()) };
        }));
        let has_failed = panic::catch_unwind(AssertUnwindSafe(work)).is_err();
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(has_failed.into()) };
    }
    let mut status = 0;
    // SAFETY: `status` can be written.
    if child > 0 && unsafe { libc::waitpid(child, &mut status, 0) } == child && status == 0 {
        return Ok(());
    }
    Err(format!("child {child} ended with status {status:#x}"))
}

pub fn use_after_a_fork_beside_idle_and_stuck_threads<K: Kind>() {
    heap::alone(|| {
        let (queue, idle) = (Arc::new(K::Of::<u64>::default()), Idle::seasoned());
        idle.run_on(&queue, |queue| (0..100).for_each(|n| queue.push(n)));
        assert_eq!(queue.pop(), Some(0));
        let _stuck = Stuck::in_every_callback();
        let go_on = || {
            assert!(queue.drain().into_iter().eq(1..100));
            Idle::new().run_on(&queue, |queue| burst(queue, 5000));
            burst(&*queue, 5000);
            veriqueue::reclaim();
        };
        in_a_child(&|| {
            go_on();
            let before = heap::bytes();
            burst(&K::Of::<u64>::default(), 50_000);
            let left = heap::bytes() - before;
            assert!(left < 16 << 10, "{left} bytes are left");
        })
        .unwrap();
        go_on();
    });
}

pub fn use_after_a_fork_in_the_middle_of_a_call<K: Kind>() {
    const OURS: u64 = 1 << 32;
    heap::alone(|| {
        let queue = K::Of::<u64>::with_segment_len(2);
        let (rounds, is_over) = (AtomicU64::new(0), AtomicBool::new(false));
        let go_on = || {
            (0..200).for_each(|n| queue.push(OURS + n));
            let mut ours = queue.drain();
            ours.retain(|&value| value >= OURS);
            // A pop that the other thread had begun may have a claim on one.
            assert!(ours.is_sorted_by(|a, b| a < b) && ours.len() >= 199);
            veriqueue::reclaim();
        };
        let outcome = thread::scope(|scope| {
            let busy = scope.spawn(|| {
                while !is_over.load(SeqCst) {
                    pairs(&queue, 10);
                    rounds.fetch_add(1, SeqCst);
                }
            });
            let outcome = (0..12).try_for_each(|_| {
                let seen = rounds.load(SeqCst);
                while rounds.load(SeqCst) == seen && !busy.is_finished() {
                    thread::yield_now();
                }
                in_a_child(&go_on)
            });
            is_over.store(true, SeqCst);
            outcome
        });
        outcome.unwrap();
    });
}
