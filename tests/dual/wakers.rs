//! A request as a future.

use std::sync::Arc;
use std::task::{Poll, Wake};

use veriqueue::DualQueue;
use veriqueue::dual::Queue;
use veriqueue::dual::variant::Variant;

use crate::suite::heap;
use crate::suite::tasks::{Task, poll_with};
use crate::suite::tracked::panic_quietly;

crate::for_each_variant! {
    a_million_polls_keep_one_waker_and_one_place,
    only_the_latest_waker_is_woken,
    a_dropped_request_wakes_the_next,
    a_woken_request_keeps_its_slot_until_it_takes_its_value,
}

fn a_million_polls_keep_one_waker_and_one_place<V: Variant>() {
    heap::alone(|| {
        let (queue, task) = (Queue::<_, V>::new(), Task::new());
        let (mut first, _second) = (queue.request(), queue.request());
        assert_eq!(task.poll(&mut first), Poll::Pending);
        let before = heap::allocations();
        (0..1_000_000).for_each(|_| assert_eq!(task.poll(&mut first), Poll::Pending));
        heap::assert_no_allocations_since(before);
        assert_eq!(Arc::strong_count(&task), 2);
        queue.push(7);
        assert_eq!(
            (task.wake_ups(), task.poll(&mut first)),
            (1, Poll::Ready(7))
        );
        assert_eq!(Arc::strong_count(&task), 1);
    });
}

fn only_the_latest_waker_is_woken<V: Variant>() {
    let (queue, old, new) = (Queue::<_, V>::new(), Task::new(), Task::new());
    let mut request = queue.request();
    assert_eq!(
        [old.poll(&mut request), new.poll(&mut request)],
        [Poll::Pending; 2]
    );
    assert_eq!(Arc::strong_count(&old), 1);
    queue.push(7);
    assert_eq!((old.wake_ups(), new.wake_ups()), (0, 1));
    assert_eq!(request.wait(), 7);
}

fn a_dropped_request_wakes_the_next<V: Variant>() {
    let (queue, tasks) = (Queue::<_, V>::new(), [Task::new(), Task::new()]);
    let (mut first, mut second) = (queue.request(), queue.request());
    assert_eq!(
        [tasks[0].poll(&mut first), tasks[1].poll(&mut second)],
        [Poll::Pending; 2]
    );
    queue.push(7);
    drop(first);
    assert_eq!(
        (tasks[1].wake_ups(), tasks[1].poll(&mut second)),
        (1, Poll::Ready(7))
    );
    assert!(tasks.iter().all(|task| Arc::strong_count(task) == 1));
}

fn a_woken_request_keeps_its_slot_until_it_takes_its_value<V: Variant>() {
    let (queue, task) = (Queue::<_, V>::with_segment_len(1), Task::new());
    let mut request = queue.request();
    assert_eq!(task.poll(&mut request), Poll::Pending);
    (1..=2).for_each(|n| queue.push(n));
    assert_eq!((request.cancel(), queue.try_pop()), (Some(1), Some(2)));
}

#[test]
fn a_panicking_waker_loses_no_value_and_does_not_reach_the_producer() {
    struct Panics;
    impl Wake for Panics {
        fn wake(self: Arc<Self>) {
            panic_quietly();
        }
    }
    let queue = DualQueue::new();
    let mut request = queue.request();
    assert_eq!(poll_with(Arc::new(Panics), &mut request), Poll::Pending);
    queue.push(1);
    queue.push(2);
    assert_eq!((request.wait(), queue.pop()), (1, 2));
}

#[test]
fn a_waker_may_use_the_queue() {
    struct Pushes(Arc<DualQueue<u8>>);
    impl Wake for Pushes {
        fn wake(self: Arc<Self>) {
            self.0.push(2);
        }
    }
    let queue = Arc::new(DualQueue::new());
    let mut request = queue.request();
    let waker = Arc::new(Pushes(Arc::clone(&queue)));
    assert_eq!(poll_with(waker, &mut request), Poll::Pending);
    queue.push(1);
    assert_eq!((request.wait(), queue.pop(), queue.len()), (1, 2, 0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn tasks_on_tokio_share_the_values() {
    let queue = Arc::new(DualQueue::new());
    let consume = |queue: Arc<DualQueue<u64>>| async move {
        let mut sum = 0;
        for _ in 0..1000 {
            sum += queue.request().await;
        }
        sum
    };
    let tasks = [(); 8].map(|()| tokio::spawn(consume(Arc::clone(&queue))));
    (1..=8000).for_each(|n| queue.push(n));
    let mut sum = 0;
    for task in tasks {
        sum += task.await.unwrap();
    }
    assert_eq!(sum, 8000 * 8001 / 2);
}
