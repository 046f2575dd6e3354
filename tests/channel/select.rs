//! `select!` and `select_biased!`.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use veriqueue::channel::{Receiver, RecvError, SendError, Sender, never, select, select_biased};

use crate::suite::tasks::Task;
use crate::suite::tracked::panic_quietly;
use crate::support::{AGES, BOUNDS, BRIEF, CAPACITIES, Job, drain, full, in_line, open, poll};

/// Offers `count` numbers and takes whatever comes, until it has completed `count` arms. Gives what it
/// sent and what it received.
fn trade(
    sender: Sender<u32>,
    receiver: Receiver<u32>,
    from: u32,
    count: u32,
) -> Job<[Vec<u32>; 2]> {
    Job::start(move || {
        let (mut sent, mut received) = (Vec::new(), Vec::new());
        for n in from..from + count {
            select! {
                send(sender, n) -> result => sent.push(result.map(|()| n).unwrap()),
                recv(receiver) -> result => received.push(result.unwrap()),
            }
        }
        [sent, received]
    })
}

#[test]
fn two_selects_meet_on_crossed_channels_and_on_one() {
    let [a, b] = [Some(0); 2].map(open);
    for (there, back) in [(&a, &b), (&a, &a)] {
        let first = trade(there.0.clone(), back.1.clone(), 0, 2000);
        let second = trade(back.0.clone(), there.1.clone(), 2000, 2000);
        let ([sent, received], theirs) = (first.finish(), second.finish());
        assert_eq!([received, sent], theirs);
    }
}

#[test]
fn a_select_does_not_meet_itself() {
    let (sender, receiver) = open::<u32>(Some(0));
    let has_met = select! {
        send(sender, 1) -> _ => true,
        recv(receiver) -> _ => true,
        default(BRIEF) => false,
    };
    assert!(!has_met && receiver.try_recv().is_err());
}

#[test]
fn a_select_that_waits_on_both_sides_serves_either() {
    let (sender, receiver) = open::<u32>(Some(0));
    let both = || {
        let (sender, receiver) = (sender.clone(), receiver.clone());
        Job::asleep(move || select! { send(sender, 1) -> _ => None, recv(receiver) -> n => n.ok() })
    };
    let job = both();
    assert_eq!((receiver.try_recv(), job.finish()), (Ok(1), None));
    let job = both();
    assert_eq!((sender.try_send(2), job.finish()), (Ok(()), Some(2)));
    let job = both();
    assert_eq!(
        (poll(&mut sender.send_async(3)), job.finish()),
        (Poll::Ready(Ok(())), Some(3))
    );
}

#[test]
fn of_several_ready_arms_one_completes_and_the_others_are_untouched() {
    for _ in 0..50 {
        let (task, (meeting, meet)) = (Task::new(), open(Some(0)));
        let ((_sender, stocked), (roomy, room)) = (full(1), open(Some(1)));
        let mut offer = meeting.send_async(1);
        assert!(task.poll(&mut offer).is_pending());
        let chosen = select! {
            recv(meet) -> _ => 0,
            recv(stocked) -> _ => 1,
            send(roomy, 2u32) -> _ => 2,
        };
        let touched = [task.wake_ups() > 0, stocked.is_empty(), !room.is_empty()];
        assert_eq!(touched, [0, 1, 2].map(|arm| arm == chosen));
        assert_eq!(offer.cancel().is_none(), chosen == 0);
    }
}

#[test]
fn once_one_arm_has_won_the_others_are_out_of_line() {
    for bound in BOUNDS {
        let ((winner, won), (empty, nothing)) = (open::<u32>(Some(0)), open::<u32>(Some(bound)));
        let (crowded, crowd) = full(bound);
        let ends = (nothing.clone(), crowded.clone());
        let job = Job::asleep(move || {
            select! {
                recv(ends.0) -> _ => None,
                send(ends.1, 1) -> _ => None,
                recv(won) -> n => n.ok(),
            }
        });
        winner.try_send(7).unwrap();
        assert_eq!(drain(&crowd), []);
        assert_eq!(empty.try_send(2).is_ok(), bound > 0);
        assert_eq!((job.finish(), nothing.len()), (Some(7), bound.min(1)));
    }
}

#[test]
fn two_arms_on_one_channel_complete_once() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let same = sender.clone();
        let job = Job::asleep(move || select! { send(same, 1) -> _ => 1, send(same, 2) -> _ => 2 });
        assert_eq!(drain(&receiver), [job.finish()]);

        let same = receiver.clone();
        let job = Job::asleep(move || select! { recv(same) -> n => n, recv(same) -> n => n });
        let mut behind = in_line(receiver.recv_async());
        (3..=4).for_each(|n| sender.try_send(n).unwrap());
        assert_eq!(
            (job.finish(), poll(&mut behind)),
            (Ok(3), Poll::Ready(Ok(4)))
        );
    }
}

#[test]
fn a_disconnected_arm_is_ready() {
    for capacity in CAPACITIES {
        let ((sender, _), (_, receiver)) = (open::<u32>(capacity), open::<u32>(capacity));
        let sent = select! { send(sender, 1) -> result => Some(result), default => None };
        let received = select! { recv(receiver) -> result => Some(result), default => None };
        assert_eq!(
            (sent, received),
            (Some(Err(SendError(1))), Some(Err(RecvError)))
        );
    }
}

#[test]
fn ready_arms_are_taken_evenly_whatever_lies_between_them() {
    let [(unbounded, _a), (bounded, _b), (stock, stocked)] =
        [None, Some(9999), None].map(open::<u32>);
    let ((blocked, _c), (_, ended)) = (full(1), open::<u32>(None));
    (0..4000).for_each(|n| stock.send(n).unwrap());
    let mut counts = [0; 4];
    for _ in 0..4000 {
        counts[select! {
            send(unbounded, 0) -> _ => 0,
            recv(never::<u32>()) -> _ => unreachable!(),
            send(blocked, 0) -> _ => unreachable!(),
            send(bounded, 0) -> _ => 1,
            recv(stocked) -> _ => 2,
            recv(ended) -> _ => 3,
        }] += 1;
    }
    // Seven standard deviations.
    assert!(
        counts.iter().all(|count| (808..1192).contains(count)),
        "{counts:?}"
    );
}

#[test]
fn a_biased_select_takes_the_first_ready_arm() {
    let ((_a, first), (second, _b), (_c, third)) = (full(2), open::<u32>(Some(2)), full(2));
    let arms = [(); 7].map(|()| {
        select_biased! {
            recv(first) -> _ => 1,
            send(second, 0) -> _ => 2,
            recv(third) -> _ => 3,
            default => 4,
        }
    });
    assert_eq!(arms, [1, 1, 2, 2, 3, 3, 4]);
}

/// Which messages a biased select evaluates, of two that go to `first` and `second`.
fn evaluated(
    ahead: &Receiver<u32>,
    first: &Sender<u32>,
    second: &Sender<u32>,
    timeout: Duration,
) -> Vec<u32> {
    let mut log = Vec::new();
    let mut message = |n| {
        log.push(n);
        n
    };
    select_biased! {
        recv(ahead) -> _ => {}
        send(first, message(1)) -> _ => {}
        send(second, message(2)) -> _ => {}
        default(timeout) => {}
    }
    log
}

#[test]
fn a_select_that_does_not_wait_evaluates_no_message_in_vain() {
    let ((blocked, _a), (unbounded, _b), (_c, stocked)) = (full(1), open(None), full(1));
    let (refusing, _) = open(Some(1));
    assert_eq!(evaluated(&stocked, &unbounded, &unbounded, AGES), []);
    assert_eq!(evaluated(&never(), &blocked, &blocked, Duration::ZERO), []);
    assert_eq!(evaluated(&never(), &unbounded, &unbounded, AGES), [1]);
    assert_eq!(evaluated(&never(), &blocked, &unbounded, AGES), [2]);
    assert_eq!(evaluated(&never(), &blocked, &refusing, AGES), [2]);
}

#[test]
fn a_select_that_waits_or_may_have_to_evaluates_each_message_once() {
    let ((blocked, room), (roomy, receiver)) = (full(1), open(Some(1)));
    assert_eq!(evaluated(&never(), &blocked, &roomy, AGES), [1, 2]);
    let job = Job::asleep(move || evaluated(&never(), &blocked, &roomy, AGES));
    assert_eq!((drain(&room), job.finish()), (vec![1], vec![1, 2]));
    assert_eq!(drain(&receiver), [2]);
}

#[test]
fn a_message_that_panics_leaves_no_arm_in_line() {
    let (sender, receiver) = open::<u32>(Some(0));
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        select! {
            recv(receiver) -> _ => {}
            send(sender, 1) -> _ => {}
            send(sender, panic_quietly()) -> _ => {}
        }
    }));
    assert!(result.is_err() && sender.try_send(2).is_err() && receiver.try_recv().is_err());
}

#[test]
fn a_message_may_use_the_channel_that_it_is_for() {
    let (sender, receiver) = open(Some(1));
    let is_sent = select! {
        send(sender, sender.send(1).map_or(0, |()| 2)) -> _ => true,
        default => false,
    };
    assert_eq!((is_sent, drain(&receiver)), (false, vec![1]));
}

#[test]
fn each_end_and_the_timeout_are_evaluated_once() {
    let ((sender, receiver), mut counts) = (open::<u32>(Some(0)), [0; 3]);
    select! {
        recv({ counts[0] += 1; &receiver }) -> _ => unreachable!(),
        send({ counts[1] += 1; &sender }, 0) -> _ => unreachable!(),
        default({ counts[2] += 1; BRIEF }) => {}
    }
    assert_eq!(counts, [1; 3]);
}

#[test]
fn an_arm_may_replace_its_end_and_leave_a_loop() {
    let ((_, mut first), (sender, second)) = (full(0), open(None));
    (1..=4).for_each(|n| sender.send(n).unwrap());
    let (second, mut seen) = (Arc::new(second), Vec::new());
    let last = loop {
        select_biased! {
            recv(first) -> _ => first = never(),
            recv(&second) -> result => match result.unwrap() {
                2 => continue,
                4 => break 4,
                n => seen.push(n),
            },
        }
        seen.push(0);
    };
    assert_eq!((seen, last), (vec![0, 1, 0, 3, 0], 4));
}
