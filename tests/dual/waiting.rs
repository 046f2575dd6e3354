//! Requests are served in order, and nothing is lost when they are given up.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use veriqueue::dual::Queue;
use veriqueue::dual::variant::Variant;

use crate::suite::surroundings::OnDrop;
use crate::suite::tracked::{Tracker, panic_quietly};

crate::for_each_variant! {
    requests_are_served_in_the_order_they_were_made,
    parked_threads_are_served_in_the_order_they_asked,
    random_calls_agree_with_a_model,
    racing_timeouts_lose_and_double_nothing,
    racing_drops_lose_and_double_nothing,
    a_lone_consumer_that_drops_requests_sees_its_producers_order,
    the_longest_timeout_waits_and_the_shortest_does_not,
    a_timeout_lasts_as_long_as_asked_despite_stray_wake_ups,
    returned_values_are_dropped_with_their_queue,
    odd_elements_go_through_waiters,
    a_forgotten_request_takes_one_value_and_stops_nothing,
    a_thread_local_destructor_may_wait,
    a_panicking_iterator_leaks_nothing,
}

fn queues<T, V: Variant>() -> impl Iterator<Item = Queue<T, V>> {
    let small = [1, 2, 8].into_iter().map(Queue::with_segment_len);
    small.chain([Queue::new()])
}

fn requests_are_served_in_the_order_they_were_made<V: Variant>() {
    for queue in queues::<_, V>() {
        let requests: Vec<_> = (0..5000).map(|_| queue.request()).collect();
        (0..5000).for_each(|n| queue.push(n));
        assert!(
            requests
                .into_iter()
                .rev()
                .map(|request| request.wait())
                .eq((0..5000).rev())
        );
    }
}

fn parked_threads_are_served_in_the_order_they_asked<V: Variant>() {
    for queue in queues::<_, V>() {
        thread::scope(|scope| {
            for n in 0..8 {
                let request = queue.request();
                scope.spawn(move || assert_eq!(request.wait(), n));
            }
            thread::sleep(Duration::from_millis(10));
            (0..8).for_each(|n| queue.push(n));
        });
    }
}

fn random_calls_agree_with_a_model<V: Variant>() {
    for (seed, queue) in (0..50).flat_map(|seed| queues::<u32, V>().map(move |queue| (seed, queue)))
    {
        let mut rng = fastrand::Rng::with_seed(seed);
        // The open requests, oldest first, each with the value that it should have.
        let (mut values, mut open) = (VecDeque::new(), Vec::new());
        for n in 0..400 {
            let mut delivery = None;
            match rng.u8(..8) {
                0..=1 => {
                    queue.push(n);
                    delivery = Some((n, values.len()));
                }
                2..=4 => open.push((queue.request(), values.pop_front())),
                5 => assert_eq!(queue.try_pop(), values.pop_front(), "seed {seed}"),
                _ if open.is_empty() => {}
                call => {
                    let (request, served) = open.remove(rng.usize(..open.len()));
                    if call == 6 {
                        assert_eq!(request.cancel(), served, "seed {seed}");
                    } else {
                        drop(request);
                        delivery = served.map(|value| (value, 0));
                    }
                }
            }
            match (
                delivery,
                open.iter_mut().find(|(_, served)| served.is_none()),
            ) {
                (Some((value, _)), Some((_, served))) => *served = Some(value),
                (Some((value, position)), None) => values.insert(position, value),
                (None, _) => {}
            }
            assert_eq!(queue.len(), values.len(), "seed {seed}");
        }
    }
}

/// Two producers push distinct values while three consumers call `take` until all are taken.
fn assert_each_value_is_taken_once<V: Variant>(
    take: impl Fn(&Queue<Box<usize>, V>, &mut fastrand::Rng) -> Option<Box<usize>> + Sync,
) {
    const VALUES: usize = 10_000;
    for queue in queues::<_, V>() {
        let (left, times) = (
            AtomicUsize::new(VALUES),
            [const { AtomicUsize::new(0) }; VALUES],
        );
        let (queue, left, times, take) = (&queue, &left, &times, &take);
        thread::scope(|scope| {
            for first in 0..2 {
                scope.spawn(move || {
                    for value in (first..VALUES).step_by(2) {
                        queue.push(Box::new(value));
                        if value % 512 < 2 {
                            thread::sleep(Duration::from_micros(200));
                        }
                    }
                });
            }
            for seed in 0..3 {
                scope.spawn(move || {
                    let mut rng = fastrand::Rng::with_seed(seed);
                    while left.load(SeqCst) > 0 {
                        if let Some(value) = take(queue, &mut rng) {
                            times[*value].fetch_add(1, SeqCst);
                            left.fetch_sub(1, SeqCst);
                        }
                    }
                });
            }
        });
        assert!(times.iter().all(|times| times.load(SeqCst) == 1));
        assert_eq!((queue.len(), queue.try_pop()), (0, None));
    }
}

fn racing_timeouts_lose_and_double_nothing<V: Variant>() {
    assert_each_value_is_taken_once::<V>(|queue, rng| {
        queue.pop_timeout(Duration::from_nanos(rng.u64(..50_000)))
    });
}

fn racing_drops_lose_and_double_nothing<V: Variant>() {
    assert_each_value_is_taken_once::<V>(|queue, rng| {
        let (mut first, second) = (queue.request(), queue.request());
        match rng.u8(..3) {
            0 => first.try_take(),
            1 => second.cancel(),
            _ => None,
        }
    });
}

fn a_lone_consumer_that_drops_requests_sees_its_producers_order<V: Variant>() {
    for queue in queues::<_, V>() {
        thread::scope(|scope| {
            scope.spawn(|| (0..20_000).for_each(|n| queue.push(n)));
            for n in 0..20_000 {
                (0..n % 3).for_each(|_| drop(queue.request()));
                assert_eq!(queue.pop(), n);
            }
        });
    }
}

fn the_longest_timeout_waits_and_the_shortest_does_not<V: Variant>() {
    let queue = Queue::<_, V>::new();
    assert_eq!(queue.pop_timeout(Duration::ZERO), None);
    queue.push(1);
    assert_eq!(queue.pop_timeout(Duration::ZERO), Some(1));
    for timeout in [Duration::MAX, Duration::from_secs(1 << 62)] {
        thread::scope(|scope| {
            let consumer = scope.spawn(|| queue.pop_timeout(timeout));
            thread::sleep(Duration::from_millis(20));
            queue.push(2);
            assert_eq!(consumer.join().unwrap(), Some(2));
        });
    }
}

fn a_timeout_lasts_as_long_as_asked_despite_stray_wake_ups<V: Variant>() {
    let (start, timeout) = (Instant::now(), Duration::from_millis(20));
    thread::current().unpark();
    assert_eq!(Queue::<u8, V>::new().pop_timeout(timeout), None);
    assert!(start.elapsed() >= timeout);
}

fn returned_values_are_dropped_with_their_queue<V: Variant>() {
    for queue in queues::<_, V>() {
        let tracker = Tracker::new();
        let requests: Vec<_> = (0..1000).map(|_| queue.request()).collect();
        (0..1010).for_each(|_| queue.push(tracker.element()));
        drop(requests);
        assert_eq!((queue.len(), tracker.alive()), (1010, 1010));
        drop(queue);
        tracker.assert_all_dropped();
    }
}

fn odd_elements_go_through_waiters<V: Variant>() {
    fn round_trip<T, V: Variant>(value: T) -> T {
        let queue = Queue::<T, V>::with_segment_len(64);
        let (first, second) = (queue.request(), queue.request());
        queue.push(value);
        drop(first);
        drop(second);
        queue.pop()
    }
    round_trip::<_, V>(());
    let mut number = 1;
    *round_trip::<_, V>(&mut number) += 1;
    assert_eq!(number, 2);
    const SIZE: usize = 1 << 17;
    // Room for 48 copies, where a ring has 64.
    let thread = thread::Builder::new().stack_size(48 * SIZE);
    let last = thread.spawn(|| round_trip::<_, V>([7_u8; SIZE])[SIZE - 1]);
    assert_eq!(last.unwrap().join().unwrap(), 7);
}

fn a_forgotten_request_takes_one_value_and_stops_nothing<V: Variant>() {
    // Kept reachable, so that a leak detector does not report them.
    static FORGOTTEN: Mutex<Vec<Box<dyn Send>>> = Mutex::new(Vec::new());
    let queue: &_ = Box::leak(Box::new(Queue::<u32, V>::with_segment_len(2)));
    FORGOTTEN.lock().unwrap().push(Box::new(queue.request()));
    (0..100).for_each(|n| queue.push(n));
    assert!(std::iter::from_fn(|| queue.try_pop()).eq(1..100));
}

fn a_thread_local_destructor_may_wait<V: Variant>() {
    thread_local! {
        static LAST_WORDS: RefCell<Option<OnDrop>> = const { RefCell::new(None) };
    }
    let queues = Arc::new([(); 2].map(|()| Queue::<u8, V>::new()));
    let echo = OnDrop::new({
        let queues = Arc::clone(&queues);
        move || {
            let request = queues[0].request();
            queues[1].push(0);
            queues[1].push(request.wait());
        }
    });
    let thread = thread::spawn(|| LAST_WORDS.set(Some(echo)));
    assert_eq!(queues[1].pop(), 0);
    thread::sleep(Duration::from_millis(10));
    queues[0].push(7);
    assert_eq!(queues[1].pop(), 7);
    thread.join().unwrap();
}

fn a_panicking_iterator_leaks_nothing<V: Variant>() {
    let (tracker, mut queue) = (Tracker::new(), Queue::<_, V>::new());
    let values = (0..70).map(|_| tracker.element());
    let values = values.chain(std::iter::from_fn(|| panic_quietly()));
    assert!(panic::catch_unwind(AssertUnwindSafe(|| queue.extend(values))).is_err());
    assert_eq!((queue.len(), tracker.alive()), (70, 70));
    drop(queue);
    tracker.assert_all_dropped();
}
