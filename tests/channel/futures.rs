//! The futures and the stream: polling, cancelling and dropping them.

use std::task::Poll;
use std::thread;

use veriqueue::channel::{RecvError, SendError};

use crate::suite::tasks::Task;
use crate::support::{BOUNDS, BRIEF, CAPACITIES, drain, full, in_line, open, poll};

#[cfg(feature = "stream")]
pub fn next<T>(
    stream: &mut veriqueue::channel::RecvStream<T>,
) -> impl Future<Output = Option<T>> + Unpin {
    use futures_core::Stream;
    std::future::poll_fn(|context| std::pin::Pin::new(&mut *stream).poll_next(context))
}

#[test]
fn a_send_does_nothing_until_it_is_polled() {
    let (sender, receiver) = open(None);
    drop(sender.send_async(1));
    assert_eq!(sender.send_async(2).cancel(), Some(2));
    let _unpolled = sender.send_async(3);
    assert_eq!(drain(&receiver), []);
}

#[test]
fn a_send_that_has_completed_sends_no_more() {
    let (sender, receiver) = open(None);
    let mut send = sender.send_async(1);
    assert_eq!([poll(&mut send), poll(&mut send)], [Poll::Ready(Ok(())); 2]);
    assert_eq!((send.cancel(), drain(&receiver)), (None, vec![1]));
}

#[test]
fn sends_that_leave_the_line_are_not_delivered_and_the_rest_keep_their_order() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let [a, _b, c, _d, e] = [1, 2, 3, 4, 5].map(|n| in_line(sender.send_async(n)));
        assert_eq!((c.cancel(), a.cancel()), (Some(3), Some(1)));
        drop(e);
        assert_eq!(drain(&receiver), [2, 4]);
    }
}

#[test]
fn a_send_that_was_let_in_is_delivered_without_another_poll() {
    let (sender, receiver) = full(2);
    let [cancelled, dropped] = [1, 2].map(|n| in_line(sender.send_async(n)));
    assert_eq!(receiver.try_iter().take(2).count(), 2);
    assert_eq!(cancelled.cancel(), None);
    drop(dropped);
    drop(sender);
    assert!(receiver.iter().eq(1..=2));
}

#[test]
fn a_send_that_was_let_in_succeeds_though_the_receiver_goes() {
    let (sender, receiver) = full(1);
    let [mut admitted, mut refused, cancelled] = [1, 2, 3].map(|n| in_line(sender.send_async(n)));
    assert!(receiver.recv().is_ok());
    drop(receiver);
    assert_eq!(poll(&mut admitted), Poll::Ready(Ok(())));
    assert_eq!(poll(&mut refused), Poll::Ready(Err(SendError(2))));
    assert_eq!((refused.cancel(), cancelled.cancel()), (None, Some(3)));
}

#[test]
fn two_futures_meet_on_a_rendezvous() {
    let (task, (sender, receiver)) = (Task::new(), open(Some(0)));
    let (mut send, mut recv) = (sender.send_async(1), receiver.recv_async());
    assert_eq!(task.poll(&mut send), Poll::Pending);
    assert_eq!((poll(&mut recv), task.wake_ups()), (Poll::Ready(Ok(1)), 1));
    assert_eq!(poll(&mut send), Poll::Ready(Ok(())));

    assert_eq!(task.poll(&mut recv), Poll::Pending);
    assert_eq!(poll(&mut sender.send_async(2)), Poll::Ready(Ok(())));
    assert_eq!((task.wake_ups(), poll(&mut recv)), (2, Poll::Ready(Ok(2))));
}

#[test]
fn a_dropped_receive_gives_its_value_back_to_the_front() {
    for capacity in [None, Some(1)] {
        let (sender, receiver) = open(capacity);
        let [first, mut second] = [(); 2].map(|()| in_line(receiver.recv_async()));
        (1..=3).for_each(|n| sender.send(n).unwrap());
        drop(sender);
        assert_eq!(poll(&mut second), Poll::Ready(Ok(2)));
        drop(first);
        assert_eq!(Vec::from_iter(&receiver), [1, 3]);
    }
}

#[cfg(feature = "stream")]
#[test]
fn a_stream_keeps_its_value_between_polls_and_gives_it_back_when_dropped() {
    for capacity in CAPACITIES {
        let (task, (sender, receiver)) = (Task::new(), open(capacity));
        let mut stream = receiver.stream();
        assert_eq!(task.poll(&mut next(&mut stream)), Poll::Pending);
        sender.send(1).unwrap();
        assert_eq!((task.wake_ups(), drain(&receiver)), (1, vec![]));
        assert_eq!(poll(&mut next(&mut stream)), Poll::Ready(Some(1)));
        assert_eq!(poll(&mut next(&mut stream)), Poll::Pending);
        sender.send(2).unwrap();
        drop((sender, stream));
        assert_eq!(Vec::from_iter(receiver), [2]);
    }
}

#[tokio::test]
async fn a_tokio_select_loop_sees_its_senders_order() {
    const COUNT: u32 = 2000;
    for capacity in CAPACITIES {
        let (sender, receiver) = open(capacity);
        thread::spawn(move || {
            for n in 0..COUNT {
                sender.send(n).unwrap();
                if n % 100 == 0 {
                    thread::sleep(BRIEF);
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
                () = tokio::task::yield_now() => thread::yield_now(),
            }
        }
        assert!(received.into_iter().eq(0..COUNT), "{capacity:?}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn tasks_on_tokio_pass_every_message_once() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open::<u32>(capacity);
        for from in 0..4 {
            let sender = sender.clone();
            tokio::spawn(async move {
                for n in 0..500 {
                    sender.send_async(4 * n + from).await.unwrap();
                }
            });
        }
        drop(sender);
        let consumers = [(); 4].map(|()| {
            let receiver = receiver.clone();
            tokio::spawn(async move {
                let mut received = Vec::new();
                while let Ok(n) = receiver.recv_async().await {
                    received.push(n);
                }
                received
            })
        });
        let mut all = Vec::new();
        for consumer in consumers {
            all.extend(consumer.await.unwrap());
        }
        all.sort_unstable();
        assert!(all.into_iter().eq(0..2000), "{capacity:?}");
    }
}
