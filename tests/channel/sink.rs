//! A sender as a sink.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;

use futures_sink::Sink;
use veriqueue::channel::{SendError, SendSink, TryRecvError};

use crate::suite::tasks::Task;
use crate::support::{BOUNDS, drain, full, in_line, open, poll};

type Sent<T> = Result<(), SendError<T>>;

pub fn start<T>(sink: &mut SendSink<T>, message: T) -> Sent<T> {
    Pin::new(sink).start_send(message)
}

pub fn flush<T>(sink: &mut SendSink<T>) -> impl Future<Output = Sent<T>> + Unpin {
    poll_fn(|context| Pin::new(&mut *sink).poll_flush(context))
}

/// Polls for ready, flushed and closed.
fn state(sink: &mut SendSink<u32>) -> [Poll<Sent<u32>>; 3] {
    [Sink::poll_ready, Sink::poll_flush, Sink::poll_close]
        .map(|ask| poll(&mut poll_fn(|context| ask(Pin::new(&mut *sink), context))))
}

#[test]
fn with_room_a_message_needs_no_flush() {
    for capacity in [None, Some(2)] {
        let (sender, receiver) = open(capacity);
        let mut sink = sender.into_sink();
        (1..=2).for_each(|n| start(&mut sink, n).unwrap());
        assert_eq!(drain(&receiver), [1, 2]);
        assert_eq!(state(&mut sink), [Poll::Ready(Ok(())); 3]);
    }
}

#[test]
fn without_room_it_waits_its_turn() {
    for bound in BOUNDS {
        let (task, (sender, receiver)) = (Task::new(), full(bound));
        let (_ahead, mut sink) = (in_line(sender.send_async(1)), sender.sink());
        start(&mut sink, 2).unwrap();
        let _behind = in_line(sender.send_async(3));
        assert_eq!(state(&mut sink), [Poll::Pending; 3]);
        assert_eq!(task.poll(&mut flush(&mut sink)), Poll::Pending);
        assert_eq!((drain(&receiver), task.wake_ups()), (vec![1, 2, 3], 1));
        assert_eq!(state(&mut sink), [Poll::Ready(Ok(())); 3]);
    }
}

#[test]
fn it_gives_a_refused_message_back() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let mut sink = sender.into_sink();
        start(&mut sink, 1).unwrap();
        drop(receiver);
        assert_eq!(poll(&mut flush(&mut sink)), Poll::Ready(Err(SendError(1))));
        assert_eq!(start(&mut sink, 2), Err(SendError(2)));
    }
}

#[test]
fn it_is_a_sender_until_dropped_and_takes_its_waiting_message_with_it() {
    let (sender, receiver) = open(Some(0));
    let mut sink = sender.into_sink();
    assert_eq!(state(&mut sink), [Poll::Ready(Ok(())); 3]);
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    start(&mut sink, 1).unwrap();
    drop(sink);
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
#[should_panic = "poll_ready"]
fn a_send_to_a_sink_that_is_not_ready_panics() {
    let (sender, _receiver) = full(0);
    let mut sink = sender.into_sink();
    (1..=2).for_each(|n| start(&mut sink, n).unwrap());
}
