//! Scherer and Scott's dual queue (2004) on crossbeam-epoch: a Michael-Scott list that holds either
//! values or requests.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_epoch::{self as epoch, Atomic, Owned, Shared};
use crossbeam_utils::{Backoff, CachePadded};

use super::blocking::{Blocking, THREADS};
use super::mailbox::Mailbox;

#[derive(Clone, Copy)]
enum Entry {
    Value(u64),
    /// Of this thread.
    Request(usize),
}

impl Entry {
    fn is_like(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }
}

struct Node {
    entry: Entry,
    next: Atomic<Self>,
}

/// Each pointer is stored with release ordering and loaded with acquire, which publishes its node.
/// A request is served by whoever dequeues it, which saves the original's compare-and-swap on it.
pub struct SchererScott {
    head: CachePadded<Atomic<Node>>,
    tail: CachePadded<Atomic<Node>>,
    mailboxes: [CachePadded<Mailbox>; THREADS],
}

impl SchererScott {
    /// Dequeues the first entry if it is of the other kind, and otherwise enqueues `entry`.
    #[inline]
    fn transfer(&self, entry: Entry) -> Option<Entry> {
        let (guard, backoff, mut spare) = (&epoch::pin(), Backoff::new(), None);
        loop {
            let (head, tail) = (
                self.head.load(Acquire, guard),
                self.tail.load(Acquire, guard),
            );
            // SAFETY: neither end is ever null, and both leave a node before that is retired.
            let (dummy, last) = unsafe { (head.deref(), tail.deref()) };
            if head == tail || last.entry.is_like(entry) {
                let next = Atomic::null();
                let node = spare
                    .take()
                    .unwrap_or_else(|| Owned::new(Node { entry, next }));
                let linked =
                    last.next
                        .compare_exchange(Shared::null(), node, Release, Acquire, guard);
                let next = linked
                    .as_ref()
                    .map_or_else(|lost| lost.current, |&node| node);
                let _ = self
                    .tail
                    .compare_exchange(tail, next, Release, Relaxed, guard);
                spare = Some(linked.err()?.new);
            } else {
                let first = dummy.next.load(Acquire, guard);
                if self
                    .head
                    .compare_exchange(head, first, Release, Relaxed, guard)
                    .is_ok()
                {
                    // SAFETY: the tail was past the dummy, which therefore has a successor. One
                    // thread moves the head off a node.
                    unsafe {
                        guard.defer_destroy(head);
                        return Some(first.deref().entry);
                    }
                }
            }
            backoff.spin();
        }
    }
}

impl Blocking for SchererScott {
    fn new() -> Self {
        let head = Atomic::new(Node {
            entry: Entry::Value(0),
            next: Atomic::null(),
        });
        Self {
            tail: head.clone().into(),
            head: head.into(),
            mailboxes: Default::default(),
        }
    }

    #[inline]
    fn push(&self, _: usize, value: u64) {
        if let Some(Entry::Request(thread)) = self.transfer(Entry::Value(value)) {
            self.mailboxes[thread].put(value);
        }
    }

    #[inline]
    fn pop(&self, thread: usize) -> u64 {
        match self.transfer(Entry::Request(thread)) {
            Some(Entry::Value(value)) => value,
            _ => self.mailboxes[thread].take(),
        }
    }
}

impl Drop for SchererScott {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut *self.head);
        // SAFETY: no other thread has the queue, and each node from the head on is taken once.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
