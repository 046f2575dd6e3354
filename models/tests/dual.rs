//! Every state of the dual queues' step model.

#![cfg(feature = "loom")]

mod common;

use std::collections::VecDeque;

use common::teams;
use veriqueue_models::depth::Depth;
use veriqueue_models::dual::spec::Call;
use veriqueue_models::dual::{Config, DualQueue, NO_WINDOW, Variant, Wavefront};
use veriqueue_models::machine::{refute, search, verify};

/// A queue after `start`, with a thread for each column of `threads`. A word that ends a request
/// means its thread's oldest open one, or else the oldest that `start` left open.
fn queue(config: Config, start: &str, threads: &str) -> Option<DualQueue> {
    let (mut values, mut requests, mut inherited) = (0, 0, VecDeque::new());
    let mut programs = Vec::new();
    for words in [start].into_iter().chain(threads.split('|')) {
        let (mut calls, mut open) = (Vec::new(), VecDeque::new());
        for word in words.split_whitespace() {
            let mut oldest = || open.pop_front().or_else(|| inherited.pop_front());
            calls.push(match word {
                "push" => {
                    values += 1;
                    Call::Push(values)
                }
                "request" => {
                    requests += 1;
                    open.push_back(requests);
                    Call::Request(requests)
                }
                "try_pop" => Call::TryPop,
                "try_take" => Call::FollowUp(oldest()?),
                "wait" => Call::Wait(oldest()?),
                "cancel" => Call::Cancel(oldest()?),
                "drop" => Call::Abandon(oldest()?),
                _ => panic!("no such word: {word}"),
            });
        }
        if programs.is_empty() {
            inherited = open;
        }
        programs.push(calls);
    }
    Some(DualQueue::new(config, &programs[0], &programs[1..]))
}

/// Empty, and each way to be near a boundary with values or with requests.
const STARTS: [&str; 7] = [
    "",
    "push push",
    "push push request",
    "request",
    "request request",
    "request push request",
    "request request request push",
];

const ONE_CALL: [&str; 7] = [
    "push", "request", "try_pop", "try_take", "wait", "cancel", "drop",
];
const TWO_CALLS: [&str; 5] = [
    "push push",
    "push try_pop",
    "request wait",
    "request drop",
    "drop push",
];

/// Starting states and threads that take more than two single calls to go wrong.
const RACES: [(&str, &str); 6] = [
    ("", "request wait | push"),
    ("request cancel", "push | push | request"),
    ("push request", "drop push | request"),
    ("request push", "drop push | request wait"),
    ("push", "try_pop | try_pop request push"),
    ("request request", "push | push | cancel"),
];

/// Every scenario from every start.
fn from_every_start(config: Config, scenarios: &[String]) -> impl Iterator<Item = DualQueue> {
    STARTS.iter().flat_map(move |start| {
        scenarios
            .iter()
            .filter_map(move |threads| queue(config, start, threads))
    })
}

fn every_state(variant: Variant) {
    let programs = [&ONE_CALL[..], Depth::pick(&[][..], &TWO_CALLS)].concat();
    let pairs = Vec::from_iter(teams(&programs, 2).iter().map(|pair| pair.join(" | ")));
    let bounds = format!(
        "2 threads of 1 call{} and {} chosen races of up to 3 threads, rings of 1 and 2",
        Depth::pick("", " or 2 chosen calls"),
        RACES.len()
    );
    for ring_len in [1, 2] {
        let config = Config {
            ring_len,
            ..Config::of(variant)
        };
        let races = RACES
            .iter()
            .map(|(start, threads)| queue(config, start, threads).expect("its requests are open"));
        verify(
            &format!("{variant:?}"),
            &bounds,
            from_every_start(config, &pairs).chain(races),
        );
    }
}

#[test]
fn spdq() {
    every_state(Variant::Spdq);
}

#[test]
fn mpdq() {
    every_state(Variant::Mpdq);
}

#[test]
fn lock_free_spdq() {
    every_state(Variant::LockFreeSpdq);
}

#[test]
fn lock_free_mpdq() {
    every_state(Variant::LockFreeMpdq);
}

/// Two waiters and two producers. Every interleaving includes each suspension of a producer.
fn two_waiters(variant: Variant, wavefront: Wavefront, ring_len: u8) -> Option<DualQueue> {
    let config = Config {
        variant,
        wavefront,
        ring_len,
        forbids_window: true,
    };
    queue(config, "request request", "wait | push | push")
}

#[test]
fn spdq_and_mpdq_have_the_preemption_window() {
    for variant in [Variant::Spdq, Variant::Mpdq] {
        let found = refute(two_waiters(variant, Wavefront::Corrected, 2));
        assert_eq!(found.property, NO_WINDOW);
        assert_eq!(found.steps.len(), 7);
    }
}

#[test]
fn the_lock_free_two_have_none() {
    for variant in [Variant::LockFreeSpdq, Variant::LockFreeMpdq] {
        for ring_len in [1, 2] {
            if let Err(found) = search(two_waiters(variant, Wavefront::Corrected, ring_len)) {
                panic!("{found}");
            }
        }
    }
}

#[test]
fn the_released_lock_free_spdq_seals_a_ring_that_has_a_waiter() {
    let config = Config {
        wavefront: Wavefront::AsReleased,
        ..Config::of(Variant::LockFreeSpdq)
    };
    let found = refute(queue(config, "request", "push | push try_pop request push"));
    assert_eq!(found.property, NO_WINDOW);
    assert!(found.steps.iter().any(|step| step.1 == "advance the front"));
    assert_eq!(found.steps.len(), 46);
}

#[test]
fn the_released_lock_free_mpdq_does_not_step_back_over_a_waiter() {
    let found = refute(two_waiters(Variant::LockFreeMpdq, Wavefront::AsReleased, 2));
    assert_eq!(found.property, NO_WINDOW);
    assert_eq!(found.steps.len(), 8);
}

#[test]
fn waiters_that_sleep_reopen_the_window_unless_producers_help_to_wake_them() {
    for variant in [Variant::LockFreeSpdq, Variant::LockFreeMpdq] {
        let found = refute(two_waiters(variant, Wavefront::WithoutHelpToWake, 2));
        assert_eq!(found.property, NO_WINDOW);
        assert!(found.steps.contains(&(0, "fall asleep")));
        assert_eq!(found.steps.len(), 13);
    }
}
