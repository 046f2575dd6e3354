//! A loom test of your own code, with a `SnapQueue` inside it.
//!
//! `cargo run --features loom --example snap_in_loom`
//!
//! The code is a mailbox with a count of the messages delivered. It is generic over the platform,
//! so the program and the test share it.

use std::sync::Arc;

use loom::sync::atomic::AtomicUsize;
use loom::sync::atomic::Ordering::{Acquire, Release};
use veriqueue::SnapQueue;
use veriqueue::platform::{Loom, Platform};

struct Mailbox<P: Platform> {
    messages: SnapQueue<&'static str, P>,
    delivered: AtomicUsize,
}

impl<P: Platform> Mailbox<P> {
    fn deliver(&self, message: &'static str) {
        // Swap these two lines, and loom finds a checkpoint that misses a counted message.
        self.messages.push(message);
        self.delivered.fetch_add(1, Release);
    }

    fn checkpoint(&self) -> (usize, Vec<&'static str>) {
        let delivered = self.delivered.load(Acquire);
        (
            delivered,
            self.messages.snapshot().iter().copied().collect(),
        )
    }
}

fn main() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let mailbox = Arc::new(Mailbox {
            messages: SnapQueue::with_platform(Loom, 2),
            delivered: AtomicUsize::new(0),
        });
        let sender = loom::thread::spawn({
            let mailbox = Arc::clone(&mailbox);
            move || {
                mailbox.deliver("first");
                mailbox.deliver("second");
            }
        });
        let (delivered, messages) = mailbox.checkpoint();
        assert!(messages.len() >= delivered, "a counted message is missing");
        assert!(
            ["first", "second"].starts_with(&messages),
            "the checkpoint has a gap"
        );
        sender.join().unwrap();
    });
    println!("Within 3 preemptions, every checkpoint has all the messages that were counted.");
}
