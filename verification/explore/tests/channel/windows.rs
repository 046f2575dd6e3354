//! What a suspended thread can keep waiting: only those who wait for the end, and only by a loan.

use veriqueue_explore::{Search, Stall};
use veriqueue_models::channel::spec::Return;

use crate::Race;
use crate::Start::{Empty, Full};

/// The moments at which the first thread is suspended, and another sleeps although the last is done.
fn stalls(race: &Race) -> Vec<Stall<Return>> {
    let stalls = race.check_cached(Search::Suspension).stalls.into_iter();
    stalls.filter(|stall| stall.suspended == 0).collect()
}

/// Whenever the last thread has been told `news`, the one in the middle has not been left asleep.
fn assert_no_window(race: &Race, news: impl Fn(&Return) -> bool) {
    let stalls = stalls(race);
    assert!(!stalls.is_empty(), "the first thread was never suspended");
    let is_window = |stall: &&Stall<Return>| stall.threads[2].last().is_some_and(&news);
    assert_eq!(stalls.iter().find(is_window), None);
}

#[test]
fn a_future_that_is_suspended_with_a_message_holds_back_the_end() {
    let race = Race::new("poll_recv / drop | send drop_sender / try_recv recv").unbounded();
    // The message has come back and been received, and the next receive still waits.
    let is_window = |stall: &Stall<Return>| stall.threads[1].contains(&Return::Received(0, 1));
    let race = race.takes("channel: the last loan ends it");
    assert!(stalls(&race).iter().any(is_window));
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_a_suspended_last_sender_blocks_no_receiver() {
    for receive in ["recv", "select:recv"] {
        let race = Empty.race(0, &format!("drop_sender | {receive} | try_recv"));
        assert_no_window(&race, |news| *news == Return::Disconnected(0));
    }
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_a_suspended_last_receiver_blocks_no_sender() {
    let race = Full.race(0, "drop_receiver | send | try_send");
    assert_no_window(&race, |news| *news == Return::Disconnected(0));
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_a_suspended_receiver_blocks_no_sender() {
    // Whichever receive has made room, the sender is awake once the last one has returned.
    let race = Full.race(1, "try_recv | send | try_recv");
    let stalls = stalls(&race);
    assert!(
        stalls.iter().all(|stall| stall.threads[2].is_empty()),
        "{stalls:?}"
    );
}
