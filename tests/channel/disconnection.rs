//! What happens when the last sender or the last receiver goes.

use std::iter;
use std::sync::{Arc, Barrier, Mutex};
use std::task::{Poll, Wake};
use std::time::Instant;

use veriqueue::channel::{
    Receiver, RecvError, RecvFuture, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError,
    TrySendError, select,
};

use crate::suite::tasks::{Task, poll_with};
use crate::support::{BOUNDS, BRIEF, CAPACITIES, Job, full, in_line, open, poll};
use crate::ways::{RecvBy, SendBy};

#[test]
fn the_last_sender_wakes_every_kind_of_receiver() {
    for capacity in CAPACITIES {
        let (task, (sender, receiver)) = (Task::new(), open(capacity));
        let mut futures = Vec::from_iter((0..50).map(|_| receiver.recv_async()));
        assert!(
            futures
                .iter_mut()
                .all(|future| task.poll(future).is_pending())
        );
        let jobs = Vec::from_iter(RecvBy::WAITING.iter().map(|way| way.asleep(&receiver)));
        drop(sender.clone());
        assert_eq!(task.wake_ups(), 0);
        drop(sender);
        assert!(jobs.into_iter().all(|job| job.finish().is_none()));
        assert_eq!((task.wake_ups(), receiver.len()), (50, 0));
        assert!(
            futures
                .iter_mut()
                .all(|future| poll(future) == Poll::Ready(Err(RecvError)))
        );
    }
}

#[test]
fn the_last_receiver_gives_every_kind_of_sender_its_message_back() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let jobs = Vec::from_iter(
            (SendBy::WAITING.iter().zip(0..)).map(|(way, n)| way.asleep(&sender, n)),
        );
        drop(receiver.clone());
        jobs.iter().for_each(Job::assert_unfinished);
        drop(receiver);
        assert!(
            jobs.into_iter()
                .zip(0..)
                .all(|(job, n)| job.finish() == Err(n))
        );
        assert!(
            SendBy::all()
                .into_iter()
                .all(|way| way.send(&sender, 7) == Err(7))
        );
        assert_eq!(sender.len(), 0);
    }
}

#[test]
fn queued_messages_outlast_the_senders() {
    for way in RecvBy::all() {
        for capacity in [None, Some(5)] {
            let (sender, receiver) = open(capacity);
            (0..5).for_each(|n| sender.send(n).unwrap());
            drop(sender);
            assert!(iter::from_fn(|| way.recv(&receiver)).eq(0..5), "{way:?}");
        }
    }
}

#[test]
fn a_deadline_that_has_passed_hides_neither_a_message_nor_the_end() {
    let (past, (sender, receiver)) = (Instant::now(), open(Some(1)));
    assert_eq!(receiver.recv_deadline(past), Err(RecvTimeoutError::Timeout));
    assert_eq!(sender.send_deadline(1, past), Ok(()));
    assert_eq!(
        sender.send_deadline(2, past),
        Err(SendTimeoutError::Timeout(2))
    );
    drop(sender);
    assert_eq!(receiver.recv_deadline(past), Ok(1));
    assert_eq!(
        receiver.recv_deadline(past),
        Err(RecvTimeoutError::Disconnected)
    );
    let (sender, _) = full(1);
    assert_eq!(
        sender.send_deadline(3, past),
        Err(SendTimeoutError::Disconnected(3))
    );
}

#[track_caller]
fn assert_empty_but_not_over(receiver: &Receiver<u32>) {
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    assert_eq!(receiver.recv_timeout(BRIEF), Err(RecvTimeoutError::Timeout));
    assert_eq!(poll(&mut receiver.recv_async()), Poll::Pending);
    select! { recv(receiver) -> result => panic!("{result:?}"), default(BRIEF) => {} }
}

#[test]
fn a_served_future_holds_back_the_end_until_it_is_polled() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open(capacity);
        let mut served = in_line(receiver.recv_async());
        sender.send(7).unwrap();
        drop(sender);
        assert_empty_but_not_over(&receiver);
        let jobs = Vec::from_iter(RecvBy::WAITING.iter().map(|way| way.asleep(&receiver)));
        assert_eq!(poll(&mut served), Poll::Ready(Ok(7)));
        assert!(jobs.into_iter().all(|job| job.finish().is_none()));
    }
}

#[test]
fn a_value_that_comes_back_is_received_before_the_end() {
    for capacity in CAPACITIES {
        for way in RecvBy::WAITING {
            let (sender, receiver) = open(capacity);
            let served = in_line(receiver.recv_async());
            let first = way.asleep(&receiver);
            sender.send(7).unwrap();
            drop(sender);
            let second = way.asleep(&receiver);
            drop(served);
            let mut results = [first.finish(), second.finish()];
            results.sort_unstable();
            assert_eq!(results, [None, Some(7)], "{way:?} at {capacity:?}");
        }
    }
}

#[test]
fn a_value_holds_back_the_end_from_one_dropped_future_to_the_next() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open(capacity);
        let futures = [(); 4].map(|()| in_line(receiver.recv_async()));
        sender.send(7).unwrap();
        drop(sender);
        for future in futures {
            assert_empty_but_not_over(&receiver);
            drop(future);
        }
        assert_eq!(receiver.try_recv(), Ok(7));
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    }
}

#[test]
fn a_future_that_was_given_nothing_does_not_hold_back_the_end() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open::<u32>(capacity);
        let _left = in_line(receiver.recv_async());
        drop(sender);
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    }
}

#[test]
fn a_forgotten_future_keeps_one_value_and_the_end_from_the_others() {
    // Kept reachable, so that a leak detector does not report it.
    static FORGOTTEN: Mutex<Option<RecvFuture<'static, u32>>> = Mutex::new(None);
    let (sender, receiver) = open(None);
    let receiver: &_ = Box::leak(Box::new(receiver));
    *FORGOTTEN.lock().unwrap() = Some(in_line(receiver.recv_async()));
    (0..100).for_each(|n| sender.send(n).unwrap());
    drop(sender);
    assert!(receiver.try_iter().eq(1..100) && receiver.is_disconnected());
    assert_empty_but_not_over(receiver);
}

/// A waker that suspends the first thread to call it.
struct Trap {
    sprung: Mutex<bool>,
    step: Barrier,
}

impl Wake for Trap {
    fn wake(self: Arc<Self>) {
        let was_sprung = std::mem::replace(&mut *self.sprung.lock().unwrap(), true);
        if !was_sprung {
            _ = (self.step.wait(), self.step.wait());
        }
    }
}

impl Trap {
    fn in_waker_of(future: &mut (impl Future + Unpin)) -> Arc<Self> {
        let (sprung, step) = (Mutex::new(false), Barrier::new(2));
        let trap = Arc::new(Self { sprung, step });
        assert!(poll_with(Arc::clone(&trap), future).is_pending());
        trap
    }

    /// Runs `meanwhile` while another thread is suspended inside `call`.
    fn during(&self, call: impl FnOnce() + Send + 'static, meanwhile: impl FnOnce()) {
        let job = Job::start(call);
        self.step.wait();
        meanwhile();
        self.step.wait();
        job.finish();
    }
}

#[test]
fn once_the_end_is_seen_no_receiver_waits_for_the_last_sender() {
    for capacity in CAPACITIES {
        for witness in [
            RecvBy::Tries,
            RecvBy::Blocking,
            RecvBy::Future,
            RecvBy::Select,
        ] {
            let (sender, receiver) = open(capacity);
            let mut first = receiver.recv_async();
            let trap = Trap::in_waker_of(&mut first);
            let jobs = Vec::from_iter(RecvBy::WAITING[..3].iter().map(|way| way.asleep(&receiver)));
            trap.during(
                || drop(sender),
                || {
                    assert_eq!(witness.recv(&receiver), None);
                    assert!(jobs.into_iter().all(|job| job.finish().is_none()));
                },
            );
        }
    }
}

#[test]
fn once_the_end_is_seen_no_sender_waits_for_the_last_receiver() {
    for bound in BOUNDS {
        for witness in [
            SendBy::Tries,
            SendBy::Blocking,
            SendBy::Future,
            SendBy::Select,
        ] {
            let (sender, receiver) = full(bound);
            let mut first = sender.send_async(1);
            let trap = Trap::in_waker_of(&mut first);
            let jobs = Vec::from_iter(
                SendBy::WAITING[..3]
                    .iter()
                    .map(|way| way.asleep(&sender, 2)),
            );
            trap.during(
                || drop(receiver),
                || {
                    assert_eq!(witness.send(&sender, 3), Err(3));
                    assert!(jobs.into_iter().all(|job| job.finish() == Err(2)));
                    assert_eq!(poll(&mut first), Poll::Ready(Err(SendError(1))));
                },
            );
        }
    }
}

#[test]
fn a_receiver_that_is_suspended_as_it_wakes_a_sender_stops_no_other() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let mut first = sender.send_async(1);
        let (trap, same) = (Trap::in_waker_of(&mut first), receiver.clone());
        let second = SendBy::Blocking.asleep(&sender, 2);
        trap.during(
            move || assert!(same.recv().is_ok()),
            || {
                assert_eq!(sender.try_send(3), Err(TrySendError::Full(3)));
                assert_eq!(receiver.try_iter().last(), Some(2));
                assert_eq!(second.finish(), Ok(()));
            },
        );
    }
}
