//! A queue as a `static`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::{hint, thread};

use super::Queue;
use super::threads::on_threads;

pub const QUEUES: usize = 200;
const THREADS: u64 = 3;

/// Several threads come to each of the unused `queues` at once, some with a push and some with a pop.
pub fn race_for_the_first_use(queues: &'static [impl Queue<u64>]) {
    let arrivals = AtomicUsize::new(0);
    let popped = on_threads(THREADS, |thread| {
        let visit = |(round, queue): (usize, &'static _)| {
            arrivals.fetch_add(1, SeqCst);
            // A barrier that sleeps would let the threads go too far apart.
            while arrivals.load(SeqCst) < (round + 1) * THREADS as usize {
                (0..100).for_each(|_| hint::spin_loop());
                thread::yield_now();
            }
            let begins_with_a_pop = round % 5 == thread as usize;
            let popped = begins_with_a_pop.then(|| Queue::pop(queue)).flatten();
            Queue::push(queue, thread);
            popped
        };
        Vec::from_iter(queues.iter().enumerate().map(visit))
    });
    for (round, queue) in queues.iter().enumerate() {
        let mut all = queue.drain();
        all.extend(popped.iter().filter_map(|popped| popped[round]));
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..THREADS), "in queue {round}");
    }
}
