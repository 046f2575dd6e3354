//! Selects against each other, and against plain calls.

use veriqueue_explore::Search;

use crate::Race;
use crate::Start::{Empty, Full};
use crate::waiting::serving;

crate::at_each_capacity! {
    a_select_against_a_select,
    a_select_that_times_out,
}
crate::at_each_capacity!(longer selects_that_share_two_channels);

fn a_select_against_a_select(capacity: usize) -> Vec<Race> {
    let threads = "select:send | select:recv";
    let when_empty =
        (Empty.race(capacity, threads)).takes("channel: a message is delivered to a select");
    let when_empty = match capacity {
        0 => when_empty.takes("channel: an offer meets a select"),
        _ => when_empty
            .takes("channel: a select is recalled")
            .takes("channel: a select finds its arm ready as it joins"),
    };
    vec![
        when_empty,
        Full.race(capacity, threads).takes(serving(capacity)),
    ]
}

fn selects_that_share_two_channels(capacity: usize) -> Vec<Race> {
    let threads = [
        "select:send,b.send | select:b.recv,recv",
        "select:send,b.recv | select:b.send,recv",
        "select:send,recv | select:recv,send",
    ];
    threads.map(|threads| Full.race(capacity, threads)).into()
}

fn a_select_that_times_out(capacity: usize) -> Vec<Race> {
    vec![
        Full.race(capacity, "select_timeout:send,b.send | try_recv b.try_recv"),
        Empty.race(capacity, "select_timeout:recv,b.recv | try_send b.try_send"),
    ]
}

#[test]
fn crossed_selects_on_two_rendezvous() {
    (Full.race(0, "select:send,b.recv | select:b.send,recv"))
        .takes("channel: an offer meets a select")
        .check_cached(Search::Shuttle);
}

#[test]
fn two_selects_meet_under_loom() {
    (Empty.race(0, "select:send | select:recv"))
        .takes("channel: an offer meets a select")
        .check_under(Search::Loom);
}

#[test]
fn a_select_does_not_meet_itself() {
    Full.race(0, "select:send,recv | recv")
        .check_cached(Search::Shuttle);
    Full.race(0, "select:recv,send | send")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_select_takes_one_of_two_messages() {
    Race::new("select:recv,b.recv | send b.send")
        .after("select_timeout:recv,b.recv")
        .unbounded()
        .check_cached(Search::Shuttle);
}

#[test]
fn a_select_does_not_overtake_a_queued_message() {
    Race::new("select:recv | send send")
        .after("select_timeout:recv")
        .unbounded()
        .check_cached(Search::Shuttle);
}

#[test]
fn a_select_keeps_its_turn_behind_a_receiver() {
    Empty
        .race(0, "select:recv | poll_recv / send send poll")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_select_takes_its_places_one_after_another() {
    (Full.race(
        0,
        "select_timeout:b.send,send | b.poll_send try_recv b.try_recv",
    ))
    .check_cached(Search::Shuttle);
}

#[test]
fn a_value_that_comes_back_reaches_a_select() {
    Race::new("poll_recv send / drop | select:recv")
        .after("select_timeout:recv")
        .unbounded()
        .check();
}

#[test]
fn an_admitted_offer_reaches_a_select() {
    Full.race(1, "send | try_recv select:recv")
        .check_cached(Search::Shuttle);
}

/// One of the two arms is ready at every moment.
#[test]
fn a_select_gives_up_only_if_no_arm_is_ready() {
    for (start, threads) in [
        ("b.send", "try_select:recv,b.recv | send b.try_recv"),
        ("b.capacity:1", "try_select:recv,b.send | send b.try_send"),
        (
            "",
            "try_select:recv,b.recv | b.poll_recv b.send drop / send b.try_recv",
        ),
        (
            "b.capacity:0",
            "try_select:recv,b.send | b.poll_recv / drop_sender drop",
        ),
        // Each is unready whenever it is tried.
        (
            "b.send",
            "try_select:recv,b.recv | send b.try_recv b.send try_recv send b.try_recv",
        ),
    ] {
        let race = Race::new(threads).after(start).unbounded();
        race.check_cached(Search::Shuttle);
    }
}
