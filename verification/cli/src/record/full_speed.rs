//! Threads that run as the operating system lets them, on the native platform.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use veriqueue::platform::Native;

use super::threads::Schedule;
use crate::workload::Plan;

/// How often each thread gives up its core, so that threads which share one all get on.
const YIELDS: usize = 64;

pub(super) struct FullSpeed<'a> {
    plan: &'a Plan,
    /// Relaxed: it only says when to start. The recorder does its own ordering.
    arrived: AtomicUsize,
}

impl<'a> FullSpeed<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let arrived = AtomicUsize::new(0);
        Self { plan, arrived }
    }
}

impl Schedule for FullSpeed<'_> {
    type Platform = Native;

    fn join(&self, number: usize) -> impl FnMut() {
        self.arrived.fetch_add(1, Relaxed);
        while self.arrived.load(Relaxed) < self.plan.threads {
            thread::yield_now();
        }
        let quota = self.plan.quota(number);
        move || {
            if fastrand::usize(..quota) < YIELDS {
                thread::yield_now();
            }
        }
    }
}
