//! A queue that has never had an element.

use std::hint::black_box;

use super::{Kind, Queue, heap};

pub fn an_unused_queue_allocates_nothing<K: Kind>() {
    heap::alone(|| {
        // What a thread allocates on its first use of the epoch is not the queue's.
        K::Of::<u64>::default().push(0);
        let made = heap::allocations_of(|| {
            let queue = black_box(K::Of::<u64>::default());
            assert_eq!(
                (queue.pop(), queue.len(), queue.is_empty()),
                (None, 0, true)
            );
        });
        assert_eq!(made, 0);
    });
}
