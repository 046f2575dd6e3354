//! Many threads mix all the ways to send and receive. Nothing is lost, doubled or reordered.

use std::iter;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use veriqueue::channel::{Selector, TryRecvError};

use crate::support::{BOUNDS, CAPACITIES, Job, open};
use crate::ways::{RecvBy, SendBy};

const PRODUCERS: u32 = 4;
const EACH: u32 = 600;

/// The messages of one producer, which are known by their remainder.
fn messages(producer: u32) -> impl Iterator<Item = u32> {
    (0..EACH).map(move |n| n * PRODUCERS + producer)
}

fn is_in_each_producers_order(received: &[u32]) -> bool {
    (0..PRODUCERS).all(|from| {
        received
            .iter()
            .filter(|&n| n % PRODUCERS == from)
            .is_sorted()
    })
}

#[track_caller]
fn assert_each_arrived_once(received: &[Vec<u32>]) {
    let mut all = received.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..PRODUCERS * EACH));
}

/// Gives what each consumer received. Each call is made in a way that is drawn at random.
fn mix(capacity: Option<usize>, consumers: usize, ways: &[RecvBy]) -> Vec<Vec<u32>> {
    let (sender, receiver) = open(capacity);
    let producers = Vec::from_iter((0..PRODUCERS).map(|from| {
        let (sender, mut ways) = (sender.clone(), SendBy::all());
        // On a rendezvous, two sides that only try would never meet.
        ways.retain(|&way| way != SendBy::Tries || capacity != Some(0));
        Job::start(move || {
            messages(from).try_for_each(|n| fastrand::choice(&ways).unwrap().send(&sender, n))
        })
    }));
    drop(sender);
    let consumers = Vec::from_iter((0..consumers).map(|_| {
        let (receiver, ways) = (receiver.clone(), ways.to_vec());
        Job::start(move || {
            let received =
                iter::from_fn(|| fastrand::choice(&ways).unwrap().recv(&receiver)).collect();
            assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
            received
        })
    }));
    assert!(producers.into_iter().all(|job| job.finish().is_ok()));
    let received = Vec::from_iter(consumers.into_iter().map(Job::finish));
    assert_each_arrived_once(&received);
    received
}

#[test]
fn each_of_many_consumers_sees_each_producers_order() {
    let mut ways = RecvBy::all();
    ways.retain(|&way| way != RecvBy::DroppedFutures);
    for capacity in CAPACITIES {
        let received = mix(capacity, 4, &ways);
        assert!(
            received.iter().all(|own| is_in_each_producers_order(own)),
            "{capacity:?}"
        );
    }
}

#[test]
fn a_lone_consumer_that_drops_futures_sees_each_producers_order() {
    for capacity in CAPACITIES {
        let received = mix(capacity, 1, &RecvBy::all());
        assert!(is_in_each_producers_order(&received[0]), "{capacity:?}");
    }
}

/// A value that comes back may reach another consumer late, so only the count is checked.
#[test]
fn many_consumers_that_drop_futures_lose_nothing() {
    let ways = [RecvBy::all(), vec![RecvBy::DroppedFutures; 5]].concat();
    for capacity in CAPACITIES {
        mix(capacity, 4, &ways);
    }
}

#[test]
fn selects_over_several_channels_pass_each_message_once() {
    let capacities = [Some(0), Some(0), Some(1), Some(2)];
    let (senders, receivers): (Vec<_>, Vec<_>) = capacities.map(open).into_iter().unzip();
    for from in 0..PRODUCERS {
        let senders = senders.clone();
        Job::start(move || {
            for n in messages(from) {
                let mut copies = [Some(n); 4];
                let arms = senders.iter().zip(&mut copies);
                arms.fold(Selector::new(), |selector, (sender, copy)| {
                    selector.send(sender, copy, Result::unwrap)
                })
                .wait();
            }
        });
    }
    drop(senders);
    let consumers = [(); 3].map(|()| {
        let mut receivers = receivers.clone();
        Job::start(move || {
            let mut received = Vec::new();
            while !receivers.is_empty() {
                let arms = receivers.iter().enumerate();
                let selector = arms.fold(Selector::new(), |selector, (at, receiver)| {
                    selector.recv(receiver, move |result| result.map_err(|_| at))
                });
                match selector.wait() {
                    Ok(n) => received.push(n),
                    Err(at) => drop(receivers.remove(at)),
                }
            }
            received
        })
    });
    assert_each_arrived_once(&consumers.map(Job::finish));
}

#[test]
fn producers_never_get_further_ahead_than_the_capacity() {
    for bound in BOUNDS {
        let ((sender, receiver), sent) = (open(Some(bound)), Arc::new(AtomicUsize::new(0)));
        let producers = Vec::from_iter(SendBy::WAITING.iter().map(|way| {
            let (sender, sent) = (sender.clone(), Arc::clone(&sent));
            Job::start(move || {
                while way.send(&sender, 0u32).is_ok() {
                    sent.fetch_add(1, SeqCst);
                }
            })
        }));
        for received in 1..=1500 {
            receiver.recv().unwrap();
            assert!(sent.load(SeqCst) <= received + bound);
        }
        drop(receiver);
        producers.into_iter().for_each(Job::finish);
        assert!((1500..=1500 + bound).contains(&sent.load(SeqCst)));
    }
}
