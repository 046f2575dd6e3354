//! What waits for the epoch behind a stalled thread is freed once that has gone on.

use std::sync::Barrier;
use std::thread;

use veriqueue::BatchQueue;
use veriqueue::platform::Native;
use veriqueue::platform::probe::Pin;

use crate::suite::heap;

type Queue = BatchQueue<[u8; 4096]>;

/// Runs `work` while another thread is pinned, and asserts that one `reclaim` then frees it all.
fn is_freed_after_a_stall(work: impl FnOnce(&Queue)) {
    let (queue, step) = (Queue::new(), Barrier::new(2));
    let held = thread::scope(|scope| {
        let stalled = scope.spawn(|| {
            let _pin = Pin::<Native>::new();
            step.wait();
            step.wait();
        });
        step.wait();
        work(&queue);
        veriqueue::reclaim();
        let held = heap::bytes();
        step.wait();
        stalled.join().unwrap();
        held
    });
    assert!(held > 256 << 10, "a pin protects nothing");
    veriqueue::reclaim();
    // The queue keeps a header for each run of nodes, until it retires more or is dropped.
    assert!(heap::bytes() < held / 8, "{} bytes are left", heap::bytes());
    drop(queue);
    veriqueue::reclaim();
    assert!(heap::bytes() < 32 << 10, "{} bytes are left", heap::bytes());
}

fn churn(queue: &Queue, elements: usize) {
    for _ in 0..elements {
        queue.push([0; 4096]);
        assert!(queue.pop().is_some());
    }
}

#[test]
fn a_long_backlog_is_freed_by_one_call() {
    heap::alone(|| is_freed_after_a_stall(|queue| churn(queue, 4000)));
}

#[test]
fn threads_that_ended_meanwhile_hold_nothing_back() {
    heap::alone(|| {
        is_freed_after_a_stall(|queue| {
            for _ in 0..200 {
                thread::scope(|scope| scope.spawn(|| queue.len()).join().unwrap());
            }
            churn(queue, 200);
        });
    });
}
