//! The last of an end against each kind of waiter.

use veriqueue_explore::Search;

use crate::Race;
use crate::Start::{Empty, Full};

crate::at_each_capacity! {
    the_last_sender_against_each_receiver,
    the_last_receiver_against_each_sender,
}

fn the_last_sender_against_each_receiver(capacity: usize) -> Vec<Race> {
    let race = |receive| Empty.race(capacity, &format!("drop_sender | {receive}"));
    let in_the_queue = ["recv", "recv_async", "recv_timeout"].map(race).into_iter();
    (in_the_queue.map(|race| race.takes("dual: a waiter is dismissed")))
        .chain([race("select:recv").takes("channel: a select is recalled")])
        .collect()
}

fn the_last_receiver_against_each_sender(capacity: usize) -> Vec<Race> {
    let race = |send| Full.race(capacity, &format!("drop_receiver | {send}"));
    let races = ["send", "send_async", "send_timeout", "select:send"].map(race);
    (races.map(|race| race.takes("channel: a waiting sender is dismissed"))).into()
}

#[test]
fn a_send_and_the_last_senders_drop_against_a_receiver() {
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

/// The drain finds any message that is left behind.
#[test]
fn a_send_against_the_last_receivers_drop() {
    for start in ["", "recv_timeout", "send send", "capacity:2 send"] {
        Race::new("send | drop_receiver")
            .after(start)
            .unbounded()
            .takes("dual: a producer takes its value back")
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
    Race::new("poll_recv / drop try_recv | send / drop_sender try_recv")
        .unbounded()
        .takes("dual: a value returns to the front")
        .check();
}

#[test]
fn a_future_is_dropped_as_it_is_served_by_the_last_sender() {
    Race::new("poll_recv / drop | send drop_sender try_recv try_recv")
        .unbounded()
        .check();
}

#[test]
fn the_last_loan_ends_the_wait_of_the_others() {
    for receive in ["recv", "select:recv"] {
        Race::new(&format!("poll_recv / poll | send / drop_sender {receive}"))
            .unbounded()
            .takes("channel: the last loan ends it")
            .check();
    }
}

#[test]
fn a_loan_passes_from_one_future_to_the_next() {
    Race::new("poll_recv / drop | poll_recv / drop | send drop_sender / try_recv try_recv")
        .unbounded()
        .takes("dual: a returning value goes to a waiter")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_returning_value_against_the_last_senders_drop_and_a_receiver() {
    Race::new("poll_recv / drop | send / drop_sender | recv")
        .preemptions(1)
        .takes("dual: a returning value goes to a waiter")
        .check();
}
