//! Wakers of one queue that are suspended on one thread.

use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Context;

use veriqueue::dual::Queue;
use veriqueue::dual::variant::Variant;

use crate::suite::callbacks::Pause;
use crate::suite::coroutines::Suspended;
use crate::suite::heap;
use crate::suite::traffic::burst;

crate::for_each_variant! {
    the_queue_moves_on_while_its_wakers_are_suspended,
}

fn the_queue_moves_on_while_its_wakers_are_suspended<V: Variant>()
where
    Queue<u64, V>: crate::suite::Queue<u64>,
{
    heap::alone(|| {
        let queue = Rc::new(Queue::<u64, V>::with_segment_len(2));
        let hand_over = |value| {
            let queue = Rc::clone(&queue);
            Suspended::new(move |pause: Arc<Pause>| {
                let mut request = queue.request();
                let poll = Pin::new(&mut request).poll(&mut Context::from_waker(&pause.into()));
                assert!(poll.is_pending());
                queue.push(value);
                assert_eq!(request.try_take(), Some(value));
            })
        };
        let ends: [fn(Suspended); 2] = [Suspended::finish, drop];
        for end in ends {
            for first in 0..3 {
                let mut calls = Vec::from([1, 2, 3].map(hand_over));
                calls.rotate_left(first);
                for call in calls {
                    burst(&*queue, 200);
                    veriqueue::reclaim();
                    end(call);
                }
                assert_eq!(queue.try_pop(), None);
            }
        }
    });
}
