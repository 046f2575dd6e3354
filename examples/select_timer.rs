//! A `select!` loop with a timer: lines are written in batches, once there are four or the oldest has
//! waited 20 ms.
//!
//! The timer starts no thread. While there is nothing to write, `never` switches its arm off.

use std::thread;
use std::time::Duration;

use veriqueue::channel::{self, RecvError, after, never, select};

const BATCH: usize = 4;
const PATIENCE: Duration = Duration::from_millis(20);

fn main() {
    let (log, lines) = channel::bounded(BATCH);
    thread::spawn(move || {
        for (line, pause) in [0, 0, 0, 0, 0, 0, 60, 0, 60].into_iter().enumerate() {
            thread::sleep(Duration::from_millis(pause));
            log.send(line).expect("the loop outlives the sender");
        }
    });

    let (mut batch, mut deadline) = (Vec::new(), never());
    loop {
        let reason = select! {
            recv(lines) -> line => match line {
                Ok(line) => {
                    if batch.is_empty() {
                        deadline = after(PATIENCE);
                    }
                    batch.push(line);
                    if batch.len() < BATCH {
                        continue;
                    }
                    "full"
                }
                Err(RecvError) => break,
            },
            recv(deadline) -> _ => "due",
        };
        println!("{reason}: {batch:?}");
        batch.clear();
        deadline = never();
    }
    println!("last: {batch:?}");
}
