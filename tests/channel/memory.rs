//! Memory follows the contents: not the capacity, and not the history.

use std::thread;
use std::time::Duration;

use veriqueue::channel::{self, Receiver, Sender, select};

use crate::suite::heap;
use crate::support::{BOUNDS, CAPACITIES, FILLER, Job, drain, in_line, poll};

const FLAT: isize = 64 << 10;
/// Enough that a word left behind by each would show.
const ROUNDS: u32 = 10_000;

fn open(capacity: Option<usize>) -> (Sender<u32>, Receiver<u32>) {
    capacity.map_or_else(channel::unbounded, channel::bounded)
}

fn full(bound: usize) -> (Sender<u32>, Receiver<u32>) {
    let (sender, receiver) = channel::bounded(bound);
    (0..bound).for_each(|_| sender.send(FILLER).unwrap());
    (sender, receiver)
}

#[track_caller]
fn assert_flat(rounds: u32, mut round: impl FnMut()) {
    let before = heap::bytes();
    (0..rounds).for_each(|_| round());
    let grown = heap::bytes() - before;
    assert!(grown < FLAT, "{grown} bytes");
}

/// Of this thread, once the channel has warmed up.
#[track_caller]
fn assert_no_allocation(mut round: impl FnMut()) {
    (0..1000).for_each(|_| round());
    let made = heap::allocations_of(|| (0..2000).for_each(|_| round()));
    assert!(made <= 20, "{made} allocations");
}

#[test]
fn a_huge_capacity_costs_nothing() {
    heap::alone(|| {
        let (sender, receiver) = open(Some(1 << 30));
        sender.send(1).unwrap();
        assert!(heap::bytes() < 16 << 10, "{} bytes", heap::bytes());
        assert_eq!(receiver.recv(), Ok(1));
    });
}

#[test]
fn dropped_sends_behind_one_that_stays_leave_nothing() {
    heap::alone(|| {
        for (sender, receiver) in BOUNDS.map(full) {
            let _stays = in_line(sender.send_async(1));
            assert_flat(ROUNDS, || drop(in_line(sender.send_async(2))));
            // Each leaves from the middle of the line.
            let mut latest = in_line(sender.send_async(3));
            assert_flat(ROUNDS, || latest = in_line(sender.send_async(3)));
            assert_eq!(drain(&receiver), [1, 3]);
        }
    });
}

#[test]
fn dropped_receives_behind_one_that_stays_leave_nothing() {
    heap::alone(|| {
        for (sender, receiver) in CAPACITIES.map(open) {
            let mut stays = in_line(receiver.recv_async());
            assert_flat(ROUNDS, || drop(in_line(receiver.recv_async())));
            assert!(sender.try_send(1).is_ok() && poll(&mut stays).is_ready());
        }
    });
}

#[test]
fn timeouts_behind_waiters_that_stay_leave_nothing() {
    const TIMEOUT: Duration = Duration::from_micros(60);
    heap::alone(|| {
        for bound in [0, 1] {
            let ((sender, crowd), (_sender, receiver)) = (full(bound), open(Some(bound)));
            let same = receiver.clone();
            let _select = Job::asleep(move || select! { recv(same) -> _ => {} });
            let _stay = (
                in_line(sender.send_async(1)),
                in_line(receiver.recv_async()),
            );
            assert_flat(1200, || {
                assert!(sender.send_timeout(2, TIMEOUT).is_err());
                select! {
                    send(sender, 2) -> _ => unreachable!(),
                    recv(receiver) -> _ => unreachable!(),
                    default(TIMEOUT) => {}
                }
            });
            assert_eq!(drain(&crowd), [1]);
        }
    });
}

#[test]
fn a_crowd_of_senders_leaves_nothing_once_it_is_served_or_gone() {
    heap::alone(|| {
        for (bound, is_served) in [(0, true), (0, false), (2, true), (2, false)] {
            let (sender, receiver) = full(bound);
            assert_flat(1, || {
                let crowd = Vec::from_iter((0..ROUNDS / 2).map(|n| in_line(sender.send_async(n))));
                if is_served {
                    assert_eq!(drain(&receiver).len(), crowd.len());
                }
            });
        }
    });
}

#[test]
fn a_channel_is_freed_with_its_lines_and_with_its_own_sender_inside() {
    struct Message(#[allow(dead_code)] Sender<Message>);
    heap::alone(|| {
        assert_flat(500, || {
            let (sender, receiver) = channel::bounded(1);
            assert!(sender.send(Message(sender.clone())).is_ok());
            let admitted = in_line(sender.send_async(Message(sender.clone())));
            assert!(receiver.recv().is_ok() && admitted.cancel().is_none());
        });
    });
}

#[test]
fn a_flow_that_does_not_wait_allocates_nothing() {
    for (sender, receiver) in [None, Some(1), Some(100)].map(open) {
        assert_no_allocation(|| {
            assert!(sender.send(1).is_ok() && receiver.recv().is_ok());
            assert!(
                poll(&mut sender.send_async(1)).is_ready()
                    && poll(&mut receiver.recv_async()).is_ready()
            );
            select! { send(sender, 1) -> result => result.unwrap() }
            select! { recv(receiver) -> result => assert_eq!(result, Ok(1)) }
        });
    }
}

#[test]
fn a_flow_through_waiting_senders_allocates_nothing() {
    for (sender, receiver) in BOUNDS.map(full) {
        assert_no_allocation(|| {
            let mut sends = [1, 2].map(|n| in_line(sender.send_async(n)));
            assert!(
                sends
                    .iter_mut()
                    .all(|send| receiver.try_recv().is_ok() && poll(send).is_ready())
            );
        });
    }
}

#[test]
fn bursts_behind_a_sender_that_has_waited_allocate_nothing_and_leave_nothing() {
    heap::alone(|| {
        let (sender, receiver) = full(2000);
        let burst = || {
            (0..1000).for_each(|_| assert!(receiver.try_recv().is_ok()));
            (0..1000).for_each(|n| sender.try_send(n).unwrap());
        };
        assert_flat(1, || {
            let _admitted = in_line(sender.send_async(0));
            assert!(receiver.try_recv().is_ok());
            (0..4).for_each(|_| burst());
            let made = heap::allocations_of(|| (0..4).for_each(|_| burst()));
            assert!(made <= 20, "{made} allocations");
            assert_eq!(drain(&receiver).len(), 2000);
        });
    });
}

#[test]
fn a_flow_through_waiting_receivers_allocates_nothing() {
    for (sender, receiver) in CAPACITIES.map(open) {
        assert_no_allocation(|| {
            let mut recv = in_line(receiver.recv_async());
            assert!(sender.try_send(1).is_ok() && poll(&mut recv).is_ready());
        });
    }
}

/// The allocations of both threads, as one receives 2,000 messages from the other.
fn allocations_between_threads(bound: usize) -> usize {
    let (sender, receiver) = open(Some(bound));
    let producer = thread::spawn(move || while sender.send(1).is_ok() {});
    (0..1000).for_each(|_| assert_eq!(receiver.recv(), Ok(1)));
    let before = heap::allocations();
    (0..2000).for_each(|_| assert_eq!(receiver.recv(), Ok(1)));
    let made = heap::allocations() - before;
    drop(receiver);
    producer.join().unwrap();
    made
}

#[test]
fn a_flow_between_threads_allocates_nothing_for_each_message() {
    heap::alone(|| {
        let made = BOUNDS.map(allocations_between_threads);
        assert!(made.iter().all(|&made| made < 200), "{made:?}");
    });
}

#[test]
fn a_flow_into_a_waiting_select_allocates_nothing_for_each_message() {
    heap::alone(|| {
        let ((ask, questions), (answer, answers)) = (open(None), open(None));
        thread::spawn(move || questions.iter().try_for_each(|n| answer.send(n)));
        let round_trip = |n| {
            ask.send(n).unwrap();
            select! { recv(answers) -> result => assert_eq!(result, Ok(n)) }
        };
        (0..1000).for_each(round_trip);
        let before = heap::allocations();
        (0..2000).for_each(round_trip);
        let made = heap::allocations() - before;
        assert!(made < 200, "{made} allocations");
    });
}

/// Its first ring stays, and each ring in which a receiver has slept has room for sleepers.
#[test]
fn a_channel_that_waits_before_and_after_a_burst_is_small_again() {
    for capacity in [None, Some(6000)] {
        heap::alone(|| {
            let before = heap::bytes();
            let (sender, receiver) = capacity.map_or_else(channel::unbounded, channel::bounded);
            let wait = || drop(in_line(receiver.recv_async()));
            wait();
            (0..6000_u64).for_each(|n| sender.send(n).unwrap());
            assert_eq!(receiver.try_iter().count(), 6000);
            for n in 0..12_000 {
                sender.send(n).unwrap();
                assert_eq!(receiver.recv(), Ok(n));
            }
            wait();
            let kept = heap::bytes() - before;
            assert!(kept < 7 << 10, "{kept} bytes with capacity {capacity:?}");
        });
    }
}
