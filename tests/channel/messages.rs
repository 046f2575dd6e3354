//! Messages of any type, each dropped once, and never by a send.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use veriqueue::channel::select;

use crate::suite::surroundings::OnDrop;
use crate::suite::tracked::{Panics, Tracker};
use crate::support::{BOUNDS, BRIEF, CAPACITIES, Job, in_line, open};
use crate::ways::SendBy;

#[test]
fn no_send_drops_a_message_as_the_last_receiver_goes() {
    for capacity in CAPACITIES {
        for (round, way) in SendBy::all().repeat(8).into_iter().enumerate() {
            let (sender, receiver) = open(capacity);
            let (alive, misplaced) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
            let (counts, same) = ((Arc::clone(&alive), Arc::clone(&misplaced)), sender.clone());
            let producer = Job::start(move || {
                let producer = thread::current().id();
                loop {
                    let (alive, misplaced) = counts.clone();
                    alive.fetch_add(1, SeqCst);
                    let message = OnDrop::new(move || {
                        alive.fetch_sub(1, SeqCst);
                        misplaced.fetch_add((thread::current().id() == producer).into(), SeqCst);
                    });
                    if let Err(refused) = way.send(&same, message) {
                        return refused;
                    }
                }
            });
            receiver.iter().take(1 + round % 7).for_each(drop);
            drop(receiver);
            drop(producer.finish());
            // The channel is still there, so none was left for its end to drop.
            let counts = [&alive, &misplaced].map(|count| count.load(SeqCst));
            assert_eq!(
                (counts, sender.len()),
                ([0, 0], 0),
                "{way:?} at {capacity:?}"
            );
        }
    }
}

#[test]
fn a_send_inside_the_last_receivers_drop_is_refused_and_drops_nothing() {
    for capacity in [None, Some(3)] {
        let (sender, receiver) = open(capacity);
        let (same, dropped) = (sender.clone(), Arc::new(AtomicUsize::new(0)));
        let count = Arc::clone(&dropped);
        let first = OnDrop::new(move || {
            for way in SendBy::all() {
                assert!(way.send(&same, OnDrop::new(|| {})).is_err());
                assert_eq!(count.load(SeqCst), 0, "{way:?}");
            }
        });
        assert!(sender.send(first).is_ok());
        for count in [(); 2].map(|()| Arc::clone(&dropped)) {
            assert!(
                sender
                    .send(OnDrop::new(move || _ = count.fetch_add(1, SeqCst)))
                    .is_ok()
            );
        }
        drop(receiver);
        assert_eq!(dropped.load(SeqCst), 2);
    }
}

#[test]
fn a_message_that_is_not_sent_is_dropped_by_its_owner_at_once() {
    let (tracker, (sender, _receiver)) = (Tracker::new(), open(Some(0)));
    let ends: [&dyn Fn(); 5] = [
        &|| drop(sender.try_send(tracker.element())),
        &|| drop(sender.send_timeout(tracker.element(), BRIEF)),
        &|| drop(sender.send_async(tracker.element())),
        &|| drop(in_line(sender.send_async(tracker.element()))),
        &|| {
            select! {
                send(sender, tracker.element()) -> _ => unreachable!(),
                send(sender, tracker.element()) -> _ => unreachable!(),
                default(BRIEF) => {}
            }
        },
    ];
    for end in ends {
        end();
        tracker.assert_all_dropped();
    }
}

#[test]
fn the_last_receiver_drops_what_was_sent_even_if_one_panics() {
    for panicking in 0..6 {
        let (tracker, (sender, receiver)) = (Tracker::new(), open(Some(5)));
        let mut messages = (0..).map(|n| match n == panicking {
            true => tracker.element_that(Panics::OnDrop),
            false => tracker.element(),
        });
        let mut next = || messages.next().unwrap();
        // One comes back, three are queued, two are let in from the line, and one goes on waiting.
        let served = in_line(receiver.recv_async());
        sender.send(next()).unwrap();
        (0..2).for_each(|_| sender.send(tracker.element()).unwrap());
        (0..3).for_each(|_| sender.send(next()).unwrap());
        let sends = [(); 3].map(|()| in_line(sender.send_async(next())));
        receiver.iter().take(2).for_each(drop);
        drop(served);
        drop(receiver.clone());
        assert_eq!(tracker.alive(), 7);
        assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(receiver))).is_err());
        assert_eq!((tracker.alive(), sender.len()), (1, 0));
        drop(sends);
        tracker.assert_all_dropped();
    }
}

#[test]
fn a_select_whose_unsent_message_panics_drops_the_rest() {
    let (tracker, (sender, receiver)) = (Tracker::new(), open(Some(0)));
    let (roomy, inbox) = open(Some(1));
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        select! {
            send(sender, tracker.element_that(Panics::OnDrop)) -> _ => {}
            send(roomy, tracker.element()) -> _ => {}
            send(sender, tracker.element()) -> _ => {}
        }
    }));
    assert!(result.is_err() && receiver.try_recv().is_err() && inbox.try_recv().is_ok());
    tracker.assert_all_dropped();
}

/// Sends each message through the queue, a waiting sender, a waiting receiver or a waiting select.
fn pass_on<T: Send>(messages: impl Iterator<Item = T> + Send, bound: usize) -> Vec<T> {
    let (sender, receiver) = open(Some(bound));
    thread::scope(|scope| {
        scope.spawn(move || {
            for (at, message) in messages.enumerate() {
                if at % 10 > 6 {
                    thread::sleep(BRIEF);
                }
                assert!(sender.send(message).is_ok());
            }
        });
        let receive = |at| {
            if at % 10 < 2 {
                thread::sleep(BRIEF);
            }
            match at % 2 {
                0 => receiver.recv().ok(),
                _ => select! { recv(receiver) -> result => result.ok() },
            }
        };
        (0..).map_while(receive).collect()
    })
}

#[test]
fn zero_sized_messages_are_counted_and_dropped() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    struct Nothing;
    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.fetch_add(1, SeqCst);
        }
    }
    for bound in BOUNDS {
        let received = pass_on((0..40).map(|_| Nothing), bound);
        assert_eq!((received.len(), DROPS.load(SeqCst)), (40, 0));
        drop(received);
        assert_eq!(DROPS.swap(0, SeqCst), 40);
    }
}

#[test]
fn over_aligned_and_borrowed_messages_arrive_whole() {
    #[repr(align(512))]
    struct Aligned<'a>(&'a mut u32, [u32; 200]);
    for bound in BOUNDS {
        let mut numbers = [0; 40];
        let messages = numbers
            .iter_mut()
            .zip(0..)
            .map(|(number, n)| Aligned(number, [n; 200]));
        for Aligned(number, payload) in pass_on(messages, bound) {
            *number = payload.iter().sum();
        }
        assert!(numbers.into_iter().eq((0..40).map(|n| 200 * n)));
    }
}
