//! Every state of the channel's step model.

#![cfg(feature = "loom")]

use std::collections::VecDeque;

use veriqueue_models::channel::spec::{Arm, Call, ChannelId, Errand, MOST_ARMS, Manner, Waiter};
use veriqueue_models::channel::{System, Variant};
use veriqueue_models::depth::Depth;
use veriqueue_models::machine::{Counterexample, refute, search, verify};

fn on_channel(word: &str) -> (ChannelId, &str) {
    (word.strip_prefix("b.")).map_or((ChannelId::A, word), |word| (ChannelId::B, word))
}

/// Reads `"CAPACITIES / START / THREAD | THREAD"`, in the words of `veriqueue explore`. `poll` and `drop`
/// mean the thread's oldest future, or else the oldest that the start left to no other thread.
fn system(variant: Variant, scenario: &str) -> System {
    let (capacities, rest) = scenario.split_once('/').expect("it has capacities");
    let capacities = Vec::from_iter(
        capacities
            .split_whitespace()
            .map(|word| word.parse().unwrap()),
    );
    let (mut values, mut id, mut inherited) = (0, 0, VecDeque::new());
    let mut arm = |word: &str| match on_channel(word) {
        (channel, name) if name.contains("send") => {
            values += 1;
            Arm::Send(channel, values)
        }
        (channel, _) => Arm::Recv(channel),
    };
    let mut programs = Vec::new();
    for words in rest.split(['/', '|']) {
        let (mut calls, mut futures) = (Vec::new(), VecDeque::new());
        for word in words.split_whitespace() {
            let (name, arms) = word.split_once(':').unwrap_or((word, ""));
            let (channel, name) = on_channel(name);
            let manner = match name {
                "try_send" | "try_recv" | "try_select" => None,
                "send" | "recv" | "select" => Some(Manner::Block),
                "send_timeout" | "recv_timeout" | "select_timeout" => Some(Manner::Timeout),
                "send_async" | "recv_async" => Some(Manner::Await),
                "poll_send" | "poll_recv" => Some(Manner::Poll),
                _ => {
                    if futures.is_empty() && matches!(name, "poll" | "drop") {
                        futures.extend(inherited.pop_front());
                    }
                    calls.push(match name {
                        "poll" => Call::Poll(futures[0]),
                        "drop" => Call::Drop(futures.pop_front().expect("it has a future")),
                        "drop_sender" => Call::DropSender(channel),
                        "drop_receiver" => Call::DropReceiver(channel),
                        _ => panic!("no such word: {word}"),
                    });
                    continue;
                }
            };
            let errand = if arms.is_empty() {
                Errand::Single(arm(word))
            } else {
                let mut arms = arms.split(',').map(&mut arm);
                Errand::Select([(); MOST_ARMS].map(|()| arms.next()))
            };
            id += 1;
            futures.extend((manner == Some(Manner::Poll)).then_some(id));
            let wait = |manner| Call::Wait(Waiter { id, errand, manner });
            calls.push(manner.map_or(Call::Try(errand), wait));
        }
        if programs.is_empty() {
            inherited = futures;
        }
        programs.push(calls);
    }
    System::new(variant, &capacities, &programs[0], &programs[1..])
}

/// A rendezvous, and buffers with room for one, with none, and with a sender in line.
const STARTS: [&str; 6] = [
    "0 /",
    "1 /",
    "1 / try_send",
    "2 / try_send",
    "2 / try_send try_send",
    "2 / try_send try_send poll_send",
];

const SENDERS: [&str; 7] = [
    "send",
    "try_send",
    "send_timeout",
    "send_async",
    "poll_send drop",
    "select:send",
    "send drop_sender",
];

const RECEIVERS: [&str; 7] = [
    "recv",
    "try_recv",
    "recv_timeout",
    "recv_async",
    "poll_recv drop",
    "select:recv",
    "try_recv drop_receiver",
];

const RACES: &[&str] = &[
    // Room, and the order of messages.
    "1 / / send send | recv recv",
    "1 / / send | send | recv",
    "1 / / try_send | send | try_recv",
    "0 / / try_send | send | recv",
    "0 / / send | recv | recv",
    "0 / poll_send / try_send | try_recv | drop",
    "1 / try_send poll_send / recv | recv",
    "1 / try_send poll_send / try_recv | try_send | try_recv",
    "1 / try_send poll_send / try_recv | try_send | drop",
    "2 / try_send try_send poll_send / try_recv try_recv | try_send try_send",
    // The channel fills between a `try_send`'s look for room and its offer.
    "2 / try_send try_send poll_send try_recv try_recv / try_send | try_send poll_send try_recv poll",
    // Messages that are given back.
    "0 / poll_recv / try_send | send | drop",
    "0 / poll_recv try_send / drop | send | try_recv",
    "0 / poll_recv try_send / drop | select:recv | try_send",
    "1 / poll_recv try_send / drop | send | try_recv",
    "2 / poll_recv try_send / drop | try_send try_send | try_send",
    "2 / poll_recv try_send try_send / drop try_send | try_send try_recv try_recv try_send",
    "1 / poll_recv try_send try_send poll_send / try_recv | drop",
    // Disconnection.
    "0 / poll_send / poll | try_send | drop_receiver",
    "1 / try_send poll_send / poll | try_send | drop_receiver",
    "1 / / send send | try_recv drop_receiver",
    "1 / try_send / send drop_sender | recv recv recv",
    "1 / / send drop_sender | recv_async | recv_async",
    "1 / poll_recv / try_send drop_sender | drop | recv",
    "0 / poll_recv / try_send drop_sender | drop | try_recv",
    "0 / poll_recv / try_send drop_sender | poll | select:recv",
    "1 / poll_recv poll_recv try_send / drop_sender | drop | poll try_recv",
    // Selects.
    "0 0 / / select:send,b.recv | select:b.send,recv",
    "0 0 / / select:send,b.recv | select:recv,b.send",
    "0 / / select:send,recv | select:recv,send",
    "0 0 / / select_timeout:send,b.recv | b.send",
    "0 0 / / select:recv,b.recv | try_send | b.try_send",
    "0 0 / / select:send,b.send | try_recv | b.try_recv",
    "0 / / try_send | select:recv | recv_timeout",
    "1 / / try_send | select:recv | recv",
    "1 1 / / select:recv,b.recv | try_send b.try_send",
    "1 1 / try_send b.try_send / select:send,b.send | select:recv,b.recv",
    "1 0 / try_send / select:send,b.recv | try_recv b.try_send try_recv",
    "2 2 / try_send try_send / select:send,b.recv | try_recv | b.try_send",
    // The first arm becomes ready after it was tried, and the second stops being ready before it is.
    "1 1 / b.try_send / try_select:recv,b.recv | try_send b.try_recv",
    "1 1 / / try_select:recv,b.send | try_send b.try_send",
    "1 1 / b.poll_recv b.try_send drop / try_select:recv,b.recv | try_send b.try_recv",
    "1 1 / b.poll_recv b.try_send / try_select:recv,b.send | try_send drop",
    "0 0 / b.poll_recv / try_select:recv,b.send | drop_sender drop",
    "0 0 / b.poll_recv / try_select:recv,b.send | poll_send b.try_send",
];

const DEEP_RACES: &[&str] = &[
    "0 / / send | send | recv",
    "1 / try_send / send | send | recv",
    "1 / try_send / send | recv | recv",
    "1 / try_send / send | try_send | drop_receiver",
    "1 / / try_send | try_send | select:recv",
    "0 / / send | select:recv | try_recv",
    "0 / / try_send | send | select:recv",
    "0 / / select:send,recv | select:send,recv",
    "1 1 / / select:recv,b.recv | try_send | b.try_send",
    "1 1 / try_send b.try_send / select:send,b.send | try_recv | b.try_recv",
    "0 0 / / select_timeout:send,b.recv | select_timeout:b.send,recv",
    "0 0 / / select:send,b.recv | select:b.send,recv | try_recv",
];

#[test]
fn every_state() {
    let mut scenarios = Vec::new();
    for start in STARTS {
        for (sender, receiver) in SENDERS.iter().flat_map(|s| RECEIVERS.map(|r| (s, r))) {
            // A pending future holds a sender.
            if !(start.contains("poll_send") && sender.contains("drop_sender")) {
                scenarios.push(format!("{start} / {sender} | {receiver}"));
            }
        }
    }
    let races = [RACES, Depth::pick(&[], DEEP_RACES)].concat();
    let bounds = format!(
        "capacities 0 to 2, each way to send against each way to receive, and {} chosen races of up \
         to 3 threads and 2 channels",
        races.len()
    );
    let all = scenarios.iter().map(String::as_str).chain(races);
    verify(
        "Channel",
        &bounds,
        all.map(|scenario| system(Variant::Library, scenario)),
    );
}

/// The counterexample of `variant`, in a scenario that the library passes.
#[track_caller]
fn fault(variant: Variant, scenario: &str) -> Counterexample<System> {
    if let Err(found) = search([system(Variant::Library, scenario)]) {
        panic!("{found}");
    }
    refute([system(variant, scenario)])
}

#[test]
fn without_the_fence_a_send_that_has_found_room_overtakes_an_offer() {
    let found = fault(
        Variant::NoFence,
        "1 / poll_recv try_send / try_send | drop poll_send",
    );
    assert!(found.property.starts_with("1. "));
}

#[test]
fn a_receiver_that_does_not_look_again_sleeps_beside_a_sender() {
    let found = fault(Variant::NoSecondLook, "0 / / send | recv");
    assert!(found.property.starts_with("3. "));
}

#[test]
fn a_pair_that_both_start_again_may_do_so_for_ever() {
    let found = fault(Variant::BothStartAgain, "0 / / send | select:recv");
    assert!(found.property.starts_with("no call starts again"));
}

#[test]
fn a_select_that_is_not_told_sleeps_beside_a_message() {
    let found = fault(Variant::SelectsAreNotTold, "1 / / try_send | select:recv");
    assert_eq!(found.property, "no wake-up and no message is lost");
}

#[test]
fn without_loans_a_message_follows_the_disconnection() {
    let found = fault(
        Variant::NoLoans,
        "1 / poll_recv try_send / drop_sender | try_recv | drop",
    );
    assert_eq!(found.property, "the history is linearizable");
}

#[test]
fn a_loan_that_is_made_anew_comes_after_the_end() {
    let found = fault(
        Variant::LoanIsMadeAnew,
        "1 / poll_recv poll_recv try_send / drop_sender | drop",
    );
    assert!(found.property.starts_with("4. "));
}

/// The one departure from the spec. A receive finds the queue empty and then takes an admitted offer, and
/// between the two a message comes back. It is before that for its message, and after it for its room.
#[test]
fn a_message_that_is_given_back_can_take_the_room_that_an_admitted_offer_leaves() {
    let scenario = "1 / poll_recv try_send try_send poll_send poll_send try_recv / try_recv | drop";
    let found = refute([system(Variant::Library, scenario)]);
    assert_eq!(found.property, "no wake-up and no message is lost");
}
