//! A bounded channel holds its capacity: no more, and no less.

use std::task::Poll;

use veriqueue::channel::{self, Receiver, SendTimeoutError, Sender, TrySendError, select};
use veriqueue::platform::Native;

use crate::support::{BOUNDS, BRIEF, FILLER, drain, full, in_line, open, poll};
use crate::ways::{RecvBy, SendBy};

/// Fills the channel, and says how many messages that took.
fn fill(sender: &Sender<u32>) -> usize {
    (0..10_000)
        .take_while(|_| sender.try_send(FILLER).is_ok())
        .count()
}

#[track_caller]
fn assert_holds(bound: usize, sender: &Sender<u32>, receiver: &Receiver<u32>) {
    assert_eq!((fill(sender), sender.len()), (bound, bound));
    assert!(sender.is_full());
    assert_eq!(receiver.try_iter().count(), bound);
}

#[test]
fn it_is_exact_wherever_the_rings_end() {
    for ring in [1, 2, 4, 16] {
        for bound in [0, 1, 2, 3, 4, 5, 15, 16, 17, 33] {
            let (sender, receiver) = channel::bounded_with_platform(Native, bound, ring);
            assert_eq!(fill(&sender), bound);
            for taken in (0..=bound).cycle().take(40) {
                assert_eq!(receiver.try_iter().take(taken).count(), taken);
                assert_eq!(fill(&sender), taken, "{bound} in rings of {ring}");
            }
        }
    }
}

#[test]
fn it_is_exact_while_the_rings_grow() {
    for bound in [31, 32, 1000, 1024, 5000] {
        let (sender, receiver) = channel::bounded(bound);
        (0..2).for_each(|_| assert_holds(bound, &sender, &receiver));
    }
}

#[test]
fn a_huge_capacity_does_not_overflow() {
    for bound in [
        usize::MAX,
        usize::MAX - 1,
        usize::MAX / 2,
        usize::MAX / 2 + 1,
        u32::MAX as usize,
    ] {
        let (sender, receiver) = open(Some(bound));
        for _ in 0..3 {
            let waiter = in_line(receiver.recv_async());
            (0..100).for_each(|n| sender.try_send(n).unwrap());
            drop(waiter);
            assert_eq!((sender.capacity(), sender.is_full()), (Some(bound), false));
            assert!(receiver.try_iter().eq(0..100));
        }
    }
}

#[test]
fn receivers_that_gave_up_leave_no_extra_room() {
    for bound in BOUNDS {
        let (sender, receiver) = open(Some(bound));
        for round in 0..6 {
            for _ in 0..round {
                assert!(receiver.try_recv().is_err() && receiver.recv_timeout(BRIEF).is_err());
                drop(in_line(receiver.recv_async()));
                select! { recv(receiver) -> _ => unreachable!(), default(BRIEF) => {} }
            }
            assert_holds(bound, &sender, &receiver);
        }
    }
}

#[test]
fn senders_that_gave_up_take_no_room() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        for n in 0..6 {
            assert_eq!(
                sender.send_timeout(n, BRIEF),
                Err(SendTimeoutError::Timeout(n))
            );
            drop(in_line(sender.send_async(n)));
            select! { send(sender, n) -> _ => unreachable!(), default(BRIEF) => {} }
        }
        assert_eq!((receiver.len(), drain(&receiver)), (bound, vec![]));
        assert_holds(bound, &sender, &receiver);
    }
}

#[test]
fn each_waiting_receiver_is_room_for_one() {
    for bound in BOUNDS {
        let (sender, receiver) = open(Some(bound));
        let mut futures = Vec::from_iter((0..9).map(|_| in_line(receiver.recv_async())));
        // Those that leave from the front, the middle and the back do not count.
        [8, 4, 3, 0]
            .into_iter()
            .for_each(|at| drop(futures.remove(at)));
        let threads = Vec::from_iter(RecvBy::WAITING.iter().map(|way| way.asleep(&receiver)));
        assert_eq!(fill(&sender), futures.len() + threads.len() + bound);
        assert!(threads.into_iter().all(|job| job.finish() == Some(FILLER)));
    }
}

#[test]
fn a_value_that_comes_back_exceeds_it_only_until_it_is_received() {
    for bound in BOUNDS {
        let (sender, receiver) = open(Some(bound));
        let future = in_line(receiver.recv_async());
        sender.try_send(1).unwrap();
        assert_eq!(fill(&sender), bound);
        drop(future);
        assert_eq!((sender.len(), fill(&sender)), (bound + 1, 0));
        let mut send = in_line(sender.send_async(2));
        assert_eq!(receiver.try_recv(), Ok(1));
        assert_eq!((sender.len(), poll(&mut send)), (bound, Poll::Pending));
        assert_eq!(drain(&receiver), [2]);
        assert_holds(bound, &sender, &receiver);
    }
}

#[test]
fn a_value_that_comes_back_takes_room() {
    let (sender, receiver) = open(Some(3));
    let future = in_line(receiver.recv_async());
    (1..=2).for_each(|n| sender.try_send(n).unwrap());
    drop(future);
    assert_eq!((fill(&sender), drain(&receiver)), (1, vec![1, 2]));
}

#[test]
fn each_receive_lets_one_waiting_sender_in() {
    for &way in SendBy::WAITING {
        let (sender, receiver) = full(2);
        let [first, second] = [1, 2].map(|n| way.asleep(&sender, n));
        assert_eq!(receiver.recv(), Ok(FILLER));
        assert_eq!(sender.try_send(9), Err(TrySendError::Full(9)));
        assert_eq!((first.finish(), sender.len()), (Ok(()), 2));
        second.assert_unfinished();
        assert_eq!((drain(&receiver), second.finish()), (vec![1, 2], Ok(())));
    }
}
