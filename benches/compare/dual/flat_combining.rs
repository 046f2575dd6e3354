//! A dual queue by flat combining (Hendler, Incze, Shavit and Tzafrir, 2010): a thread publishes its
//! operation, and whoever has the lock does all that are published.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64};

use crossbeam_utils::{Backoff, CachePadded};

use super::blocking::{Blocking, THREADS};
use super::mailbox::Mailbox;

const NONE: u8 = 0;
const PUSH: u8 = 1;
const POP: u8 = 2;
/// A pop that was done, and found a value.
const POPPED: u8 = 3;

#[derive(Default)]
struct Publication {
    /// Stored with release ordering and loaded with acquire, which publishes the value.
    operation: AtomicU8,
    value: AtomicU64,
}

#[derive(Default)]
struct Lines {
    values: VecDeque<u64>,
    waiters: VecDeque<usize>,
}

#[derive(Default)]
pub struct FlatCombining {
    /// Only ever tried, so nobody sleeps on it.
    lines: CachePadded<Mutex<Lines>>,
    publications: [CachePadded<Publication>; THREADS],
    mailboxes: [CachePadded<Mailbox>; THREADS],
}

impl FlatCombining {
    /// Has `operation` done. Gives the value if it is a pop that found one.
    #[inline]
    fn publish(&self, thread: usize, operation: u8, value: u64) -> Option<u64> {
        let (own, backoff) = (&self.publications[thread], Backoff::new());
        own.value.store(value, Relaxed);
        own.operation.store(operation, Release);
        loop {
            match self.lines.try_lock() {
                Ok(mut lines) => self.combine(&mut lines),
                Err(_) => backoff.snooze(),
            }
            match own.operation.load(Acquire) {
                NONE => return None,
                POPPED => return Some(own.value.load(Relaxed)),
                _ => {}
            }
        }
    }

    fn combine(&self, lines: &mut Lines) {
        for (thread, publication) in self.publications.iter().enumerate() {
            let mut done = NONE;
            match publication.operation.load(Acquire) {
                PUSH => match (publication.value.load(Relaxed), lines.waiters.pop_front()) {
                    (value, Some(waiter)) => self.mailboxes[waiter].put(value),
                    (value, None) => lines.values.push_back(value),
                },
                POP => match lines.values.pop_front() {
                    Some(value) => {
                        publication.value.store(value, Relaxed);
                        done = POPPED;
                    }
                    None => lines.waiters.push_back(thread),
                },
                _ => continue,
            }
            publication.operation.store(done, Release);
        }
    }
}

impl Blocking for FlatCombining {
    fn new() -> Self {
        Self::default()
    }

    #[inline]
    fn push(&self, thread: usize, value: u64) {
        self.publish(thread, PUSH, value);
    }

    #[inline]
    fn pop(&self, thread: usize) -> u64 {
        self.publish(thread, POP, 0)
            .unwrap_or_else(|| self.mailboxes[thread].take())
    }
}
