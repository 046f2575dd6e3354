//! A select over a list that is made at run time.

use std::cell::Cell;
use std::time::{Duration, Instant};

use veriqueue::channel::{Selector, SendError};

use crate::support::{BOUNDS, BRIEF, CAPACITIES, Job, drain, full, open};

#[test]
fn it_waits_on_many_channels_and_runs_one_handler() {
    let (senders, receivers): (Vec<_>, Vec<_>) = CAPACITIES
        .into_iter()
        .cycle()
        .take(300)
        .map(open::<u32>)
        .unzip();
    for at in [0, 1, 258, 299] {
        let receivers = receivers.clone();
        let job = Job::asleep(move || {
            let handled = &Cell::new(0);
            let arms = receivers.iter().enumerate();
            let selector = arms.fold(Selector::new(), |selector, (index, receiver)| {
                selector.recv(receiver, move |result| {
                    handled.set(handled.get() + 1);
                    (index, result)
                })
            });
            (selector.wait_timeout(Duration::MAX), handled.get())
        });
        senders[at].try_send(7).unwrap();
        assert_eq!(job.finish(), (Some((at, Ok(7))), 1));
    }
}

#[test]
fn only_the_message_that_is_sent_is_taken() {
    for bound in BOUNDS {
        let (senders, receivers): (Vec<_>, Vec<_>) = [bound; 3].map(full).into_iter().unzip();
        let job = Job::asleep(move || {
            let mut messages = [Some(1), Some(2), Some(3)];
            let arms = senders.iter().zip(&mut messages);
            let selector = arms.fold(Selector::new(), |selector, (sender, message)| {
                selector.send(sender, message, |result| result)
            });
            (selector.wait(), messages)
        });
        assert_eq!(drain(&receivers[1]), [2]);
        assert_eq!(job.finish(), (Ok(()), [Some(1), None, Some(3)]));
    }
}

#[test]
fn a_message_stays_when_it_gives_up_or_is_dropped() {
    let endings: [fn(Selector<'_, ()>) -> Option<()>; 4] = [
        |selector| selector.try_wait(),
        |selector| selector.wait_timeout(BRIEF),
        |selector| selector.wait_deadline(Instant::now() + BRIEF),
        |_| None,
    ];
    for bound in BOUNDS {
        let (mut message, (sender, receiver)) = (Some(1), full(bound));
        for end in endings {
            assert_eq!(end(Selector::new().send(&sender, &mut message, drop)), None);
            assert_eq!(message, Some(1));
        }
        assert_eq!(drain(&receiver), []);
    }
}

#[test]
fn a_refused_message_goes_to_the_handler() {
    let (mut message, (sender, _)) = (Some(1), full(1));
    let result = Selector::new()
        .send(&sender, &mut message, |result| result)
        .wait();
    assert_eq!((result, message), (Err(SendError(1)), None));
}

#[test]
fn no_message_is_no_arm() {
    let (sender, _receiver) = open::<u32>(None);
    assert_eq!(
        Selector::new()
            .send(&sender, &mut None, drop)
            .wait_timeout(BRIEF),
        None
    );
}

#[test]
#[should_panic = "no arm"]
fn to_wait_with_no_arm_panics() {
    Selector::<()>::default().wait();
}

#[test]
fn it_takes_any_ready_arm_unless_it_is_biased() {
    let (past, (_, ended)) = (Instant::now(), open::<u32>(None));
    let chosen = |start: fn(Selector<'_, usize>) -> Selector<'_, usize>| {
        let mut chosen = [false; 3];
        for _ in 0..100 {
            let selector = (0..3).fold(start(Selector::new()), |selector, arm| {
                selector.recv(&ended, move |_| arm)
            });
            chosen[selector.wait_deadline(past).unwrap()] = true;
        }
        chosen
    };
    assert_eq!(chosen(|selector| selector), [true; 3]);
    assert_eq!(chosen(|selector| selector.biased()), [true, false, false]);
}
