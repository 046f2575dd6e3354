//! Waiters go in the order they asked, however they wait.

use std::task::Poll;

use veriqueue::channel::{TryRecvError, TrySendError, select};

use crate::support::{BOUNDS, CAPACITIES, FILLER, Job, drain, full, in_line, open, poll};
use crate::ways::{RecvBy, SendBy};

#[test]
fn threads_tasks_and_selects_receive_in_turn() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open(capacity);
        let ways = RecvBy::WAITING.iter().chain(RecvBy::WAITING.iter().rev());
        let jobs = Vec::from_iter(ways.map(|way| way.asleep(&receiver)));
        (0..jobs.len() as u32).for_each(|n| sender.try_send(n).unwrap());
        let received = Vec::from_iter(jobs.into_iter().map(|job| job.finish().unwrap()));
        assert!(received.is_sorted(), "{capacity:?}: {received:?}");
    }
}

#[test]
fn threads_tasks_and_selects_send_in_turn() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let ways = SendBy::WAITING.iter().chain(SendBy::WAITING.iter().rev());
        let jobs = Vec::from_iter(ways.zip(0..).map(|(way, n)| way.asleep(&sender, n)));
        assert_eq!(drain(&receiver), Vec::from_iter(0..jobs.len() as u32));
        assert!(jobs.into_iter().all(|job| job.finish().is_ok()));
    }
}

#[test]
fn each_way_to_send_serves_each_way_to_wait() {
    for way in SendBy::all() {
        let (sender, receiver) = open(Some(0));
        let jobs = Vec::from_iter(RecvBy::WAITING.iter().map(|way| way.asleep(&receiver)));
        for (job, n) in jobs.into_iter().zip(0..) {
            assert_eq!(
                (way.send(&sender, n), job.finish()),
                (Ok(()), Some(n)),
                "{way:?}"
            );
        }
    }
}

#[test]
fn each_way_to_receive_serves_each_way_to_wait() {
    for way in RecvBy::all() {
        let (sender, receiver) = open(Some(0));
        let jobs = Vec::from_iter(
            (SendBy::WAITING.iter().zip(0..)).map(|(way, n)| way.asleep(&sender, n)),
        );
        for (job, n) in jobs.into_iter().zip(0..) {
            assert_eq!(
                (way.recv(&receiver), job.finish()),
                (Some(n), Ok(())),
                "{way:?}"
            );
        }
    }
}

#[test]
fn a_future_takes_its_place_when_first_polled() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let (made_first, polled_first) = (sender.send_async(2), sender.send_async(1));
        let _sends = [polled_first, made_first].map(in_line);
        assert_eq!(drain(&receiver), [1, 2]);

        let (made_first, polled_first) = (receiver.recv_async(), receiver.recv_async());
        let mut recvs = [polled_first, made_first].map(in_line);
        (1..=2).for_each(|n| sender.try_send(n).unwrap());
        assert_eq!(
            recvs.each_mut().map(poll),
            [1, 2].map(|n| Poll::Ready(Ok(n)))
        );
    }
}

#[test]
fn a_newcomer_does_not_take_a_waiters_room_or_message() {
    for bound in [1, 3] {
        let (sender, receiver) = full(bound);
        let _send = in_line(sender.send_async(1));
        assert_eq!(receiver.recv(), Ok(FILLER));
        assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
        select! { send(sender, 2) -> _ => panic!("it went ahead"), default => {} }
        assert_eq!(drain(&receiver), [1]);

        let _recv = in_line(receiver.recv_async());
        sender.send(3).unwrap();
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
        select! { recv(receiver) -> _ => panic!("it went ahead"), default => {} }
    }
}

#[test]
fn a_value_that_comes_back_goes_to_the_next_in_line() {
    for capacity in CAPACITIES {
        for way in RecvBy::WAITING {
            let (sender, receiver) = open(capacity);
            let future = in_line(receiver.recv_async());
            let next = way.asleep(&receiver);
            sender.try_send(1).unwrap();
            drop(future);
            assert_eq!(next.finish(), Some(1), "{way:?} at {capacity:?}");
        }
    }
}

#[test]
fn a_value_that_comes_back_does_not_pass_a_waiting_select() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open(capacity);
        let served = in_line(receiver.recv_async());
        let select = RecvBy::Select.asleep(&receiver);
        let mut latest = in_line(receiver.recv_async());
        sender.try_send(1).unwrap();
        drop(served);
        assert_eq!(poll(&mut latest), Poll::Pending, "{capacity:?}");
        assert_eq!(select.finish(), Some(1));
    }
}

#[test]
fn a_select_keeps_its_turn_wherever_the_rings_end() {
    for (ahead, dropped) in (1..=4).flat_map(|ahead| (0..3).map(move |dropped| (ahead, dropped))) {
        let (sender, receiver) = open(Some(0));
        (0..dropped).for_each(|_| drop(in_line(receiver.recv_async())));
        let _earlier = Vec::from_iter((0..ahead).map(|_| in_line(receiver.recv_async())));
        let select = RecvBy::Select.asleep(&receiver);
        let _later = [(); 3].map(|()| in_line(receiver.recv_async()));
        (0..ahead + 4).for_each(|n| sender.try_send(n).unwrap());
        assert_eq!(select.finish(), Some(ahead));
    }
}

#[test]
fn a_select_stays_behind_the_receiver_that_closes_a_long_ring() {
    let (sender, receiver) = veriqueue::channel::unbounded();
    (0..5000).for_each(|n| sender.send(n).unwrap());
    assert_eq!(drain(&receiver).len(), 5000);
    for round in 0..7800 {
        let mut earlier = in_line(receiver.recv_async());
        // By then the ring has been nearly empty for long enough to give way to a shorter one.
        let select = (round > 7700).then(|| RecvBy::Select.asleep(&receiver));
        sender.send(1).unwrap();
        assert_eq!(poll(&mut earlier), Poll::Ready(Ok(1)), "round {round}");
        if let Some(select) = select {
            sender.send(2).unwrap();
            assert_eq!(select.finish(), Some(2));
        }
    }
}

#[test]
fn a_select_that_won_elsewhere_gives_up_its_turn() {
    for capacity in CAPACITIES {
        let ((sender, receiver), (quit, quitting)) = (open(capacity), open::<u32>(Some(0)));
        let same = receiver.clone();
        let select =
            Job::asleep(move || select! { recv(same) -> _ => false, recv(quitting) -> _ => true });
        let next = RecvBy::Blocking.asleep(&receiver);
        quit.try_send(0).unwrap();
        sender.try_send(1).unwrap();
        assert_eq!((select.finish(), next.finish()), (true, Some(1)));
    }
}
