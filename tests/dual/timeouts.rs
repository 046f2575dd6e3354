//! Consumers that give up behind one that does not take no memory, however their waits overlap.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use veriqueue::channel::{self, Receiver, Sender};
use veriqueue::dual::Queue;
use veriqueue::dual::variant::Variant;

use crate::suite::heap;

crate::for_each_variant! {
    giving_up_behind_a_patient_waiter_stays_flat,
}

const SHORT_WAITS: usize = 150_000;
const INSTANT: Duration = Duration::from_nanos(1);

type Waiter<'q> = Pin<Box<dyn Future<Output = u64> + 'q>>;

/// A dual queue or a channel.
trait Line {
    fn ask(&self) -> Waiter<'_>;
    fn time_out(&self);
    fn serve(&self, value: u64);
}

impl<V: Variant> Line for Queue<u64, V> {
    fn ask(&self) -> Waiter<'_> {
        Box::pin(self.request())
    }
    fn time_out(&self) {
        assert_eq!(self.pop_timeout(INSTANT), None);
    }
    fn serve(&self, value: u64) {
        self.push(value);
    }
}

impl Line for (Sender<u64>, Receiver<u64>) {
    fn ask(&self) -> Waiter<'_> {
        Box::pin(async { self.1.recv_async().await.unwrap() })
    }
    fn time_out(&self) {
        assert_eq!(
            self.1.recv_timeout(INSTANT),
            Err(channel::RecvTimeoutError::Timeout)
        );
    }
    fn serve(&self, value: u64) {
        self.0.send(value).unwrap();
    }
}

fn poll(waiter: &mut Waiter<'_>) -> Poll<u64> {
    waiter
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()))
}

fn join(line: &dyn Line) -> Waiter<'_> {
    let mut waiter = line.ask();
    assert!(poll(&mut waiter).is_pending());
    waiter
}

/// Which of the three long waits gives up before the short one with this number, counted from the
/// oldest. It joins the line again.
type Overlap = fn(usize, &mut fastrand::Rng) -> Option<usize>;

const OVERLAPS: [(&str, Overlap); 5] = [
    ("none", |_, _| None),
    ("the newest, seldom", |n, _| (n % 2500 == 0).then_some(2)),
    ("the oldest, seldom", |n, _| (n % 1000 == 0).then_some(0)),
    ("the oldest, often", |n, _| (n % 3 == 0).then_some(0)),
    ("any", |_, random| {
        (random.u32(..300) == 0).then(|| random.usize(..3))
    }),
];

fn assert_flat(new: fn() -> Box<dyn Line>) {
    for (name, overlap) in OVERLAPS {
        let (before, mut random) = (heap::bytes(), fastrand::Rng::with_seed(1));
        let line = &*new();
        // The first is the patient one.
        let mut waiters = Vec::from([(); 4].map(|()| join(line)));
        for n in 0..SHORT_WAITS {
            if let Some(long) = overlap(n, &mut random) {
                waiters.push(join(line));
                drop(waiters.remove(1 + long));
            }
            if n % 4 == 0 {
                line.time_out()
            } else {
                drop(join(line))
            }
            let kept = heap::bytes() - before;
            assert!(kept < 512 << 10, "{name}: {kept} bytes after {n} waits");
        }
        for (value, waiter) in (0..).zip(&mut waiters) {
            line.serve(value);
            assert_eq!(poll(waiter), Poll::Ready(value), "{name}");
        }
        line.serve(7);
        assert_eq!(poll(&mut line.ask()), Poll::Ready(7), "{name}");
    }
}

fn giving_up_behind_a_patient_waiter_stays_flat<V: Variant>() {
    heap::alone(|| assert_flat(|| Box::new(Queue::<u64, V>::new())));
}

#[test]
fn giving_up_behind_a_patient_receiver_stays_flat() {
    heap::alone(|| assert_flat(|| Box::new(channel::unbounded())));
}
