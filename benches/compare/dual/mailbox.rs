//! Where one thread of a baseline gets its value.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicU64};
use std::thread::{self, Thread};

use crossbeam_utils::Backoff;

/// Like a waiter of ours, it spins and yields before it parks.
#[derive(Default)]
pub struct Mailbox {
    value: AtomicU64,
    /// Stored with release ordering and loaded with acquire, which publishes the value.
    state: AtomicU8,
    sleeper: Mutex<Option<Thread>>,
}

impl Mailbox {
    const EMPTY: u8 = 0;
    const ASLEEP: u8 = 1;
    const FULL: u8 = 2;

    pub fn put(&self, value: u64) {
        self.value.store(value, Relaxed);
        if self.state.swap(Self::FULL, AcqRel) == Self::ASLEEP {
            self.sleeper.lock().unwrap().iter().for_each(Thread::unpark);
        }
    }

    pub fn is_full(&self) -> bool {
        self.state.load(Acquire) == Self::FULL
    }

    pub fn take(&self) -> u64 {
        let backoff = Backoff::new();
        while !self.is_full() {
            if backoff.is_completed() {
                *self.sleeper.lock().unwrap() = Some(thread::current());
                let _ = self
                    .state
                    .compare_exchange(Self::EMPTY, Self::ASLEEP, AcqRel, Acquire);
                while !self.is_full() {
                    thread::park();
                }
            } else {
                backoff.snooze();
            }
        }
        self.state.store(Self::EMPTY, Relaxed);
        self.value.load(Relaxed)
    }
}
