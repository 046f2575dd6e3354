//! The channel.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::Mutex;
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use static_assertions::{assert_impl_all, assert_not_impl_any};
use veriqueue::channel::{Receiver, RecvError, RecvFuture, RecvTimeoutError, Sender, unbounded};

use crate::suite::heap;
use crate::suite::tracked::{Panics, Tracker};
use crate::wakers::Task;

assert_impl_all!(Sender<Cell<u8>>: Send, Sync, Clone, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Receiver<Cell<u8>>: Send, Sync, Clone, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(RecvFuture<'static, Cell<u8>>: Send, Unpin);
assert_not_impl_any!(Sender<Rc<u8>>: Send, Sync);
assert_not_impl_any!(Receiver<Rc<u8>>: Send, Sync);
assert_not_impl_any!(RecvFuture<'static, Rc<u8>>: Send, Sync);

/// What a program prints, with nothing changed but the import.
macro_rules! transcript {
    ($mpsc:path, $seed:expr) => {{
        use $mpsc as mpsc;
        let mut rng = fastrand::Rng::with_seed($seed);
        let (sender, receiver): (mpsc::Sender<u32>, mpsc::Receiver<u32>) = mpsc::channel();
        let (mut senders, mut receiver) = (vec![sender], Some(receiver));
        let mut lines = vec![format!("{senders:?} {receiver:?}")];
        for n in 0..60 {
            lines.push(match (rng.u8(..24), senders.last(), &receiver) {
                (0..=9, Some(sender), _) => {
                    format!("{:?}", sender.send(n).map_err(|mpsc::SendError(n)| n))
                }
                (10, Some(sender), _) => {
                    senders.push(sender.clone());
                    continue;
                }
                (11, ..) => format!("{:?}", senders.pop()),
                (12, ..) if n > 40 => format!("{:?}", receiver.take()),
                (13..=15, _, Some(receiver)) => format!("{:?}", receiver.try_recv()),
                (16, _, Some(receiver)) => format!("{:?}", receiver.recv_timeout(Duration::ZERO)),
                (17, _, Some(receiver)) => {
                    format!("{:?}", receiver.recv_timeout(Duration::from_nanos(1)))
                }
                (18, _, Some(receiver)) => format!("{:?}", Vec::from_iter(receiver.try_iter())),
                (19, None, Some(receiver)) => format!("{:?}", Vec::from_iter(receiver)),
                (20.., None, Some(receiver)) => format!("{:?}", receiver.recv()),
                _ => continue,
            });
        }
        drop(senders);
        lines.push(format!("{:?}", receiver.map(Vec::from_iter)));
        lines
    }};
}

#[test]
fn it_agrees_with_the_standard_channel() {
    for seed in 0..500 {
        let ours = transcript!(veriqueue::channel, seed);
        assert_eq!(ours, transcript!(std::sync::mpsc, seed), "seed {seed}");
    }
}

#[test]
fn each_receiver_sees_each_senders_order_and_all_values_arrive() {
    let (sender, receiver) = unbounded();
    let receivers = [(); 3].map(|()| {
        let receiver = receiver.clone();
        thread::spawn(move || Vec::from_iter(receiver))
    });
    for from in 0..3 {
        let sender = sender.clone();
        thread::spawn(move || (0..20_000).for_each(|n| sender.send((from, n)).unwrap()));
    }
    drop(sender);
    let mut all = Vec::new();
    for received in receivers.map(|receiver| receiver.join().unwrap()) {
        assert!((0..3).all(|from| received.iter().filter(|sent| sent.0 == from).is_sorted()));
        all.extend(received);
    }
    all.sort_unstable();
    assert!(
        all.into_iter()
            .eq((0..3).flat_map(|from| (0..20_000).map(move |n| (from, n))))
    );
}

#[test]
fn the_last_senders_drop_wakes_every_kind_of_receiver() {
    let (sender, receiver) = unbounded::<u8>();
    let task = Task::new();
    let mut futures: Vec<_> = (0..100).map(|_| receiver.recv_async()).collect();
    assert!(
        futures
            .iter_mut()
            .all(|future| task.poll(future).is_pending())
    );
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(receiver.recv(), Err(RecvError)));
        scope.spawn(|| {
            let result = receiver.recv_timeout(Duration::MAX);
            assert_eq!(result, Err(RecvTimeoutError::Disconnected));
        });
        drop(sender.clone());
        thread::sleep(Duration::from_millis(20));
        assert_eq!(task.wake_ups(), 0);
        drop(sender);
    });
    assert_eq!(task.wake_ups(), 100);
    assert!(
        futures
            .iter_mut()
            .all(|future| task.poll(future) == Poll::Ready(Err(RecvError)))
    );
    assert_eq!(receiver.len(), 0);
}

#[test]
fn a_deadline_that_has_passed_still_takes_a_queued_value() {
    let (sender, receiver) = unbounded();
    let past = Instant::now();
    assert_eq!(receiver.recv_deadline(past), Err(RecvTimeoutError::Timeout));
    sender.send(7).unwrap();
    drop(sender);
    assert_eq!(receiver.recv_deadline(past), Ok(7));
    assert_eq!(
        receiver.recv_deadline(past),
        Err(RecvTimeoutError::Disconnected)
    );
}

#[test]
fn the_last_receiver_takes_the_queued_values_with_it_even_if_one_panics() {
    let (tracker, (sender, receiver)) = (Tracker::new(), unbounded());
    for n in 0..100 {
        let panics = if n == 40 {
            Panics::OnDrop
        } else {
            Panics::Never
        };
        sender.send(tracker.element_that(panics)).unwrap();
    }
    drop(receiver.clone());
    assert_eq!(tracker.alive(), 100);
    assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(receiver))).is_err());
    tracker.assert_all_dropped();
    assert!(sender.is_empty());
}

#[test]
fn a_sender_that_is_queued_in_its_own_channel_is_freed() {
    struct Message(
        #[allow(dead_code)] Sender<Message>,
        #[allow(dead_code)] Vec<u8>,
    );
    heap::alone(|| {
        let (sender, receiver) = unbounded();
        assert!(
            sender
                .send(Message(sender.clone(), vec![0; 1 << 20]))
                .is_ok()
        );
        drop((sender, receiver));
        assert!(heap::bytes() < 16 << 10, "{} bytes are left", heap::bytes());
    });
}

#[test]
fn a_future_takes_its_place_when_first_polled_and_gives_its_value_back() {
    let (task, (sender, receiver)) = (Task::new(), unbounded());
    let (mut made_first, mut polled_first) = (receiver.recv_async(), receiver.recv_async());
    assert!(task.poll(&mut polled_first).is_pending() && task.poll(&mut made_first).is_pending());
    (1..=3).for_each(|n| sender.send(n).unwrap());
    drop(sender);
    assert_eq!(task.poll(&mut made_first), Poll::Ready(Ok(2)));
    drop(polled_first);
    assert_eq!(Vec::from_iter(&receiver), [1, 3]);
}

#[test]
fn a_forgotten_future_takes_one_value_and_stops_nothing() {
    // Kept reachable, so that a leak detector does not report it.
    static FORGOTTEN: Mutex<Option<RecvFuture<'static, u8>>> = Mutex::new(None);
    let (sender, receiver) = unbounded();
    let receiver: &_ = Box::leak(Box::new(receiver));
    let mut future = receiver.recv_async();
    assert!(Task::new().poll(&mut future).is_pending());
    *FORGOTTEN.lock().unwrap() = Some(future);
    (0..100).for_each(|n| sender.send(n).unwrap());
    drop(sender);
    assert!(receiver.iter().eq(1..100));
}

#[test]
fn a_value_that_comes_back_after_disconnection_is_still_received() {
    let (task, (sender, receiver)) = (Task::new(), unbounded());
    let (mut served, mut dismissed) = (receiver.recv_async(), receiver.recv_async());
    assert!(task.poll(&mut served).is_pending() && task.poll(&mut dismissed).is_pending());
    sender.send(7).unwrap();
    drop(sender);
    assert_eq!(receiver.recv(), Err(RecvError));
    drop(served);
    assert_eq!(task.poll(&mut dismissed), Poll::Ready(Ok(7)));
    assert_eq!(task.poll(&mut dismissed), Poll::Ready(Err(RecvError)));
}

#[test]
fn both_ends_count_the_values_that_nobody_was_given() {
    let (sender, receiver) = unbounded();
    let mut future = receiver.recv_async();
    assert!(Task::new().poll(&mut future).is_pending());
    for len in 0..3 {
        sender.send(()).unwrap();
        assert_eq!([sender.len(), receiver.len()], [len; 2]);
        assert_eq!([sender.is_empty(), receiver.is_empty()], [len == 0; 2]);
    }
}

#[test]
fn debug_names_each_type() {
    let (_sender, receiver) = unbounded::<u8>();
    let (iter, try_iter, future) = (receiver.iter(), receiver.try_iter(), receiver.recv_async());
    assert_eq!(
        format!(
            "{iter:?} {try_iter:?} {future:?} {:?}",
            receiver.clone().into_iter()
        ),
        "Iter { .. } TryIter { .. } RecvFuture { .. } IntoIter { .. }"
    );
    #[cfg(feature = "stream")]
    assert_eq!(format!("{:?}", receiver.stream()), "RecvStream { .. }");
}

#[tokio::test]
async fn a_select_loop_sees_its_senders_order() {
    let (sender, receiver) = unbounded();
    thread::spawn(move || {
        for n in 0..20_000 {
            sender.send(n).unwrap();
            if n % 100 == 0 {
                thread::sleep(Duration::from_micros(50));
            }
        }
    });
    let mut received = Vec::new();
    loop {
        tokio::select! {
            result = receiver.recv_async() => match result {
                Ok(n) => received.push(n),
                Err(RecvError) => break,
            },
            () = tokio::task::yield_now() => {}
        }
    }
    assert!(received.into_iter().eq(0..20_000));
}

#[cfg(feature = "stream")]
#[test]
fn a_dropped_stream_gives_its_value_back() {
    use futures_core::Stream;

    let (task, (sender, receiver)) = (Task::new(), unbounded());
    let mut stream = receiver.stream();
    let mut next =
        std::future::poll_fn(|context| std::pin::Pin::new(&mut stream).poll_next(context));
    assert_eq!(task.poll(&mut next), Poll::Pending);
    sender.send(1).unwrap();
    assert_eq!(
        (task.wake_ups(), task.poll(&mut next)),
        (1, Poll::Ready(Some(1)))
    );
    assert_eq!(task.poll(&mut next), Poll::Pending);
    (2..=3).for_each(|n| sender.send(n).unwrap());
    drop(stream);
    assert_eq!(Vec::from_iter(receiver.try_iter()), [2, 3]);
}
