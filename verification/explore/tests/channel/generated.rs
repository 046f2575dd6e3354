//! Every pair of calls, and the search's own reductions.

use veriqueue_explore::subjects::{Channel, Channels};
use veriqueue_explore::{Scenario, Sweep};

use crate::Start::{Empty, Full};
use crate::common;

const SENDING: [&str; 6] = [
    "send",
    "try_send",
    "send_timeout",
    "send_async",
    "poll_send",
    "select:send",
];
const RECEIVING: [&str; 6] = [
    "recv",
    "try_recv",
    "recv_timeout",
    "recv_async",
    "poll_recv",
    "select:recv",
];

fn pairs() -> Sweep<Channels> {
    let words = [&SENDING[..], &RECEIVING, &["drop_sender", "drop_receiver"]].concat();
    common::pairs(&words)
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
        .growing_after(["", "send"])
        .check_unbounded();
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_every_pair_of_calls_at_each_capacity() {
    let starts = (0..=2).flat_map(|capacity| [Empty, Full].map(|start| start.words(capacity, "")));
    let starts = Vec::from_iter(starts);
    pairs()
        .after(2, starts.iter().map(String::as_str))
        .check_unbounded();
}

#[test]
fn the_cache_loses_nothing() {
    let sweep = common::pairs::<Channel>(&["send", "recv_async", "try_recv"])
        .after(2, ["send", "send recv"]);
    assert!(common::compare(&sweep, 1000) > 0);
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_the_cache_loses_nothing_in_the_lines() {
    let words = [
        "send_timeout",
        "poll_recv",
        "try_recv",
        "select_timeout:send,recv",
    ];
    let sweep =
        common::pairs::<Channels>(&words).after(2, [&*Full.words(0, ""), &Full.words(1, "")]);
    // It panics if they differ. The plain search ends only within a bound.
    common::compare(&sweep, 1000);
}
