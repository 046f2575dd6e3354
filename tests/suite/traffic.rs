//! Patterns of calls. Each leaves the queue as long as it found it.

use super::Queue;

/// Pushes one element and pops one, `count` times.
pub fn pairs(queue: &impl Queue<u64>, count: u64) {
    for n in 0..count {
        queue.push(n);
        assert!(queue.pop().is_some());
    }
}

/// Pushes `len` elements into an empty queue, and pops them.
pub fn burst(queue: &impl Queue<u64>, len: u64) {
    (0..len).for_each(|n| queue.push(n));
    (0..len).for_each(|n| assert_eq!(queue.pop(), Some(n)));
}

/// Enough pairs that a queue forgets a burst.
pub fn calm(queue: &impl Queue<u64>) {
    pairs(queue, 20_000);
}
