//! Sends against receives, and those that give up against their counterparts.

use veriqueue_explore::Search;

use crate::Race;
use crate::Start::{Empty, Full, Unused};

crate::at_each_capacity! {
    a_send_against_a_receive,
    a_timeout_against_its_counterpart,
    a_dropped_future_against_its_counterpart,
}
crate::at_each_capacity!(longer two_that_give_up);

/// How a waiting sender's message is sent.
pub fn serving(capacity: usize) -> &'static str {
    match capacity {
        0 => "channel: a receiver meets an offer",
        _ => "channel: an offer is admitted",
    }
}

fn a_send_against_a_receive(capacity: usize) -> Vec<Race> {
    vec![
        (Full.race(capacity, "send | recv"))
            .takes(serving(capacity))
            .takes("channel: a thread parks in a line"),
        (Empty.race(capacity, "send | recv")).takes("dual: a consumer parks"),
        Full.race(capacity, "send_async | recv_async"),
    ]
}

fn a_timeout_against_its_counterpart(capacity: usize) -> Vec<Race> {
    vec![
        (Full.race(capacity, "send_timeout | try_recv")).takes(serving(capacity)),
        (Empty.race(capacity, "try_send | recv_timeout"))
            .takes("dual: a cancellation comes too late"),
    ]
}

fn a_dropped_future_against_its_counterpart(capacity: usize) -> Vec<Race> {
    vec![
        (Full.race(capacity, "poll_send / drop | try_recv")).takes(serving(capacity)),
        (Empty.race(capacity, "poll_recv / drop | try_send try_recv"))
            .takes("channel: a message is lent to a future")
            .takes("dual: a value returns to the front"),
    ]
}

fn two_that_give_up(capacity: usize) -> Vec<Race> {
    vec![
        Full.race(capacity, "send_timeout | recv_timeout"),
        Full.race(capacity, "poll_send / drop | recv_timeout"),
        Empty.race(capacity, "send_timeout | poll_recv / drop"),
    ]
}

#[test]
fn waiting_senders_under_loom() {
    for capacity in [0, 1] {
        (Full.race(capacity, "send | recv"))
            .takes(serving(capacity))
            .check_under(Search::Loom);
        Full.race(capacity, "poll_send / drop | try_recv").check();
    }
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_the_first_use_of_a_channel() {
    for capacity in 0..=2 {
        Unused.race(capacity, "send | recv").check();
    }
}

#[test]
fn an_offer_and_a_receiver_that_miss_each_other() {
    (Empty.race(0, "poll_send | poll_recv"))
        .takes("channel: an offer meets a waiting receiver")
        .takes("channel: a receiver leaves the queue for an offer")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_send_that_has_found_room_against_an_offer() {
    // The second thread's value comes back and takes the room, and the wavefront stays where it was.
    (Empty.race(1, "try_send | poll_recv try_send / drop poll_send try_recv"))
        .check_cached(Search::Shuttle);
    Empty
        .race(1, "try_send | try_send poll_send try_recv")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_send_does_not_overtake_an_offer() {
    (Full.race(2, "poll_send / try_recv try_recv | try_send"))
        .takes("channel: a send goes behind admitted offers")
        .check_cached(Search::Shuttle);
    Empty
        .race(0, "poll_send / poll | recv_timeout | try_send")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_try_send_does_not_keep_a_place_in_line() {
    // The channel fills between its look for room and its offer, and a sender settles behind that.
    let threads = "poll_send try_recv try_recv / try_send | try_send poll_send try_recv";
    Race::new(threads)
        .after(&Full.words(2, threads))
        .preemptions(3)
        .takes("channel: a joining offer gives way to a settled one")
        .check_cached(Search::Shuttle);
}

#[test]
fn two_offers_for_one_place() {
    Full.race(1, "poll_send / poll | poll_send / try_recv poll")
        .check_cached(Search::Shuttle);
}

#[test]
fn two_receivers_for_an_admitted_offer() {
    (Full.race(1, "poll_send / try_recv | try_recv try_recv"))
        .takes("channel: an admitted offer is taken")
        .preemptions(1)
        .check();
}

#[test]
fn a_receiver_finds_no_gap_between_the_queue_and_the_offers() {
    // At every moment the channel has a message, until the second thread's last call.
    Full.race(1, "try_recv | poll_send try_recv")
        .check_cached(Search::Shuttle);
}

#[test]
fn the_capacity_holds_across_rings() {
    (Race::new("try_send try_send | try_recv try_send").after("capacity:2 send"))
        .segment_len(1)
        .unbounded()
        .takes("dual: a ring is closed")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_value_that_comes_back_takes_room() {
    (Race::new("poll_recv try_send / drop try_send try_send | try_send").after("capacity:3"))
        .unbounded()
        .check_cached(Search::Shuttle);
}

#[test]
fn a_value_that_comes_back_leaves_an_offer_the_room_that_was_made_for_it() {
    Empty
        .race(
            1,
            "poll_recv try_send try_send / drop | poll_send / try_recv poll",
        )
        .check_cached(Search::Shuttle);
}

#[test]
fn offers_leave_the_middle_of_the_line() {
    (Full.race(
        0,
        "poll_send poll_send / drop drop | poll_send poll_send / drop try_recv",
    ))
    .takes("channel: a waiter is spliced out")
    .check_cached(Search::Shuttle);
}

/// Races from above, under loom too and with two preemptions.
#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_admitted_offers_and_ring_ends_in_every_search() {
    (Full.race(2, "poll_send / try_recv try_recv | try_send"))
        .takes("channel: a send goes behind admitted offers")
        .check();
    (Full.race(1, "poll_send / try_recv | try_recv try_recv"))
        .takes("channel: an admitted offer is taken")
        .check();
    (Race::new("try_send try_send | try_recv try_send").after("capacity:2 send"))
        .segment_len(1)
        .takes("dual: a ring is closed")
        .check();
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_nodes_are_freed_under_a_receiver() {
    let race = |capacity, threads| {
        Race::new(threads)
            .after(&Full.words(capacity, threads))
            .preemptions(1)
    };
    race(0, "poll_send poll_send / drop drop | try_recv").check_finely();
    race(1, "poll_send / try_recv try_recv | try_recv").check_finely();
}

/// The prelude leaves more spare nodes than there are shelves, and then empties the shelves.
#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_two_sends_take_nodes_from_the_stock() {
    let [send, recv] = ["send ", "recv "].map(|word| move |times| word.repeat(times));
    let prelude = [recv(10), send(9), recv(8), send(4)].concat();
    Race::new(&format!("poll_send {prelude} / try_send | try_send"))
        .after(&format!("capacity:10 {}", send(10)))
        .preemptions(1)
        .takes_with_reuse("reclaim: a spare comes from the stock")
        .check_finely();
}

#[test]
fn a_served_future_is_dropped_against_another_receiver() {
    Race::new("poll_recv send / drop | recv")
        .takes("dual: a value returns to the front")
        .takes("dual: a returning value meets an arriving consumer")
        .takes("dual: a returning value goes to a waiter")
        .check();
}
