//! The races of the channel's disconnection and cancellation, on the production code, with rings of two slots.

#![cfg(feature = "loom")]

mod common;
#[path = "channel/futures.rs"]
mod futures;

use veriqueue_explore::subjects::Channel;
use veriqueue_explore::{Scenario, Sweep};

type Race = veriqueue_explore::Race<Channel>;
type FutureRace = veriqueue_explore::Race<futures::Futures>;

#[test]
fn send_and_the_last_senders_drop_against_a_receiver() {
    for receive in ["recv", "recv_async", "recv_timeout", "try_recv"] {
        Race::new(&format!("send drop_sender | {receive} {receive}")).check();
    }
}

#[test]
fn the_last_senders_drop_against_park() {
    for receive in ["recv", "recv_async"] {
        Race::new(&format!("drop_sender | {receive}"))
            .takes("dual: a waiter is dismissed")
            .takes("dual: a sleeper is woken")
            .check();
    }
}

#[test]
fn the_last_senders_drop_wakes_every_receiver_across_rings() {
    Race::new("drop_sender | recv | recv")
        .segment_len(1)
        .preemptions(1)
        .takes("dual: a ring is closed")
        .check();
}

#[test]
fn two_receivers_for_the_last_value() {
    Race::new("drop_sender try_recv | try_recv")
        .after("send")
        .check();
}

#[test]
fn send_against_the_last_receivers_drop() {
    for start in ["", "send send"] {
        Race::new("send | drop_receiver")
            .after(start)
            .takes("channel: a send overlaps the last receiver's drop")
            .check();
    }
}

#[test]
fn both_ends_go_at_once() {
    Race::new("send drop_sender | drop_receiver")
        .after("send")
        .check();
}

#[test]
fn a_served_future_is_dropped_against_the_last_senders_drop() {
    FutureRace::new("poll send / drop_future try_recv | drop_sender try_recv")
        .takes("dual: a value returns to the front")
        .check();
}

#[test]
fn a_served_future_is_dropped_against_another_receiver() {
    FutureRace::new("poll send / drop_future | recv")
        .takes("dual: a value returns to the front")
        .takes("dual: a returning value meets an arriving consumer")
        .takes("dual: a returning value goes to a waiter")
        .check();
}

#[test]
fn a_returning_value_and_a_dismissal_compete_for_a_receiver() {
    FutureRace::new("poll send / drop_future | drop_sender | recv")
        .preemptions(1)
        .takes("dual: a producer loses the wavefront")
        .takes("dual: a returning value goes to a waiter")
        .takes_together(&[
            "dual: a waiter is dismissed",
            "dual: a producer takes its value back",
        ])
        .check();
}

#[test]
fn every_pair_of_calls() {
    const SENDING: [&str; 2] = ["send", "drop_sender"];
    const RECEIVING: [&str; 5] = [
        "recv",
        "recv_async",
        "recv_timeout",
        "try_recv",
        "drop_receiver",
    ];
    // An end that one thread drops is no other's to use.
    let at_one_end = [&SENDING[..1], &RECEIVING[..4]].map(|calls| Scenario::distinct(calls, 2, 1));
    let at_both =
        SENDING.map(|send| RECEIVING.map(|receive| Scenario::new(&format!("{send} | {receive}"))));
    let pairs = at_one_end
        .into_iter()
        .flatten()
        .chain(at_both.into_iter().flatten());
    Sweep::<Channel>::of(pairs)
        .after(2, ["", "send", "send send"])
        .check_unbounded();
}

#[test]
fn the_cache_loses_nothing() {
    let sweep = common::pairs::<Channel>(&["send", "recv_async", "try_recv"])
        .after(2, ["send", "send recv"]);
    assert!(common::compare(&sweep, 1000) > 0);
}
