//! A pipeline with back-pressure: a reader, two workers and a slow writer.
//!
//! Each channel is bounded, so the writer sets the pace of the whole. However long the input is, the
//! reader is never further ahead than the channels and the workers can hold.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use veriqueue::channel;

const CAPACITY: usize = 2;
const WORKERS: usize = 2;

fn main() {
    let (to_workers, numbers) = channel::bounded(CAPACITY);
    let (to_writer, squares) = channel::bounded(CAPACITY);
    let read = &AtomicUsize::new(0);

    thread::scope(|scope| {
        scope.spawn(move || {
            for number in 1..=20u64 {
                to_workers
                    .send(number)
                    .expect("the workers outlive the reader");
                read.fetch_add(1, SeqCst);
            }
        });
        for _ in 0..WORKERS {
            let (numbers, to_writer) = (numbers.clone(), to_writer.clone());
            scope.spawn(move || numbers.iter().try_for_each(|n| to_writer.send((n, n * n))));
        }
        // Each stage ends when the one before it has dropped all its senders.
        drop(to_writer);

        for (written, (number, square)) in (1..).zip(squares) {
            thread::sleep(Duration::from_millis(5));
            let lead = read.load(SeqCst).saturating_sub(written);
            println!("{number:2} squared is {square:3}; the reader is {lead} ahead");
            assert!(lead <= 2 * CAPACITY + WORKERS);
        }
    });
}
