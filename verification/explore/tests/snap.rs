//! The races of `SnapQueue`, on the production code, with segments of two elements.

#![cfg(feature = "loom")]

mod common;
#[path = "snap/dropping.rs"]
mod dropping;
#[path = "snap/generated.rs"]
mod generated;
#[path = "snap/loom_models.rs"]
mod loom_models;
#[path = "snap/segment_freeze.rs"]
mod segment_freeze;
#[path = "snap/stamp_order.rs"]
mod stamp_order;
#[path = "snap/transition.rs"]
mod transition;

use veriqueue_explore::Search;
use veriqueue_explore::subjects::Snap;
use veriqueue_models::depth::Depth;

type Race = veriqueue_explore::Race<Snap>;

const HELPED: &str = "snap: a transition is helped";
const ENDED_BY_ANOTHER: &str = "snap: another thread ended the transition";
const CLONED: &str = "snap: a shared element is cloned";

/// A lone segment, and then a root whose supports are empty.
const ONE: &str = "push";
const THREE: &str = "push push push";
/// A root whose left segment is spent, with a run in the left support.
const LEFT_SPENT: &str = "push push push push push push push pop pop pop pop";
const BOTH: &str = "a.push b.push";

#[test]
fn the_first_push_needs_no_freeze() {
    for start in ["", "push take"] {
        for threads in ["push | push", "push | rotate", "push | push_all"] {
            Race::new(threads)
                .after(start)
                .takes("snap: a first push loses the root")
                .check();
        }
        for threads in ["push | pop len", "push | snapshot take"] {
            Race::new(threads).after(start).check();
        }
    }
}

#[test]
fn two_threads_replace_one_side() {
    for (threads, start) in [
        ("push | push", "push push push push"),
        ("pop | pop", LEFT_SPENT),
    ] {
        Race::new(threads)
            .after(start)
            .takes("snap: the replacement of a side fails")
            .check();
    }
}

#[test]
fn a_pop_that_would_move_races_with_whatever_shares() {
    for sharer in ["snapshot", "peek", "fork", "concat(b)", "rotate", "panic"] {
        Race::new(&format!("pop | {sharer}"))
            .after("push push")
            .takes("snap: a pop that would move loses the head")
            .takes(CLONED)
            .check();
    }
}

#[test]
fn a_snapshot_shares_the_supports_too() {
    Race::new("pop pop | snapshot")
        .after(LEFT_SPENT)
        .takes(CLONED)
        .check();
    Race::new("pop pop pop | snapshot")
        .after("push push push push push")
        .preemptions(1)
        .takes(CLONED)
        .check();
}

#[test]
fn a_peeked_element_stays_shared_across_a_transition() {
    Race::new("peek | reverse reverse pop")
        .after("push push")
        .takes(CLONED)
        .check();
    Race::new("peek | clear")
        .after(ONE)
        .takes("snap: a peek loses the head")
        .check();
}

#[test]
fn what_shares_nothing_never_makes_a_pop_clone() {
    for other in ["len", "reverse", "push_all", "b.append(a)", "clear"] {
        let race = Race::new(&format!("pop | {other}")).after(THREE);
        assert!(!race.check_cached(Search::Shuttle).paths.contains(CLONED));
    }
}

#[test]
fn len_is_linearizable() {
    for (threads, start) in [
        ("len | pop push", ONE),
        ("len | pop push", THREE),
        ("len | pop push", LEFT_SPENT),
        ("len | push_all push", ONE),
    ] {
        Race::new(threads)
            .after(start)
            .takes("snap: len falls back on a transition")
            .check();
    }
}

#[test]
fn len_looks_past_a_hint_that_is_behind() {
    // A late store lowers the hint; a pop overtakes a push that has not raised it yet.
    for threads in ["push len | push", "push | pop pop len"] {
        Race::new(threads).after(ONE).segment_len(4).check();
    }
}

#[test]
fn a_queue_with_itself() {
    Race::new("a.concat(a) | a.append(a) pop")
        .after("push push")
        .takes("snap: a queue is joined to itself")
        .takes(HELPED)
        .check();
}

#[test]
fn append_moves_once_whoever_helps() {
    for threads in [
        "a.append(b) b.push | a.pop",
        "b.append(a) | a.push",
        "a.append(b) | b.push",
        "b.append(a) | b.pop a.len",
    ] {
        Race::new(threads).after(BOTH).takes(HELPED).check();
    }
}

#[test]
fn segments_of_one_element() {
    Race::new("push pop | push pop")
        .after(ONE)
        .segment_len(1)
        .check();
}

#[test]
fn a_push_a_pop_and_a_snapshot_at_once() {
    for start in [ONE, THREE] {
        let race = Race::new("push | pop | snapshot").after(start);
        match Depth::current() {
            Depth::Normal => _ = race.check_cached(Search::Shuttle),
            Depth::Deep => race.check(),
        }
    }
}

#[test]
fn the_anchor_expires_under_a_pop() {
    Race::new("pop | snapshot pop")
        .after("push")
        .growing()
        .preemptions(1)
        .takes(common::ANCHOR_EXPIRES)
        .check_finely();
}

#[test]
fn two_calls_open_the_queue() {
    Race::new("push | push pop")
        .growing()
        .preemptions(1)
        .takes("snap: two calls open the queue")
        .check_finely();
}

#[test]
fn a_drained_queue_leaves_its_block_under_a_push() {
    Race::new("pop | push")
        .after("push peek pop")
        .takes("snap: a drained queue leaves its block")
        .check();
}

/// The block's last holder goes while a pop that has won an element has yet to move it.
#[test]
fn a_lease_outlasts_the_shared_elements_of_its_block() {
    for threads in ["pop | clear", "push | clear"] {
        Race::new(threads)
            .after("push snapshot push pop")
            .segment_len(3)
            .takes("reclaim: a lease outlasts the guards")
            .check_finely();
    }
}

#[test]
fn blocks_and_nodes_are_reused_behind_a_stalled_call() {
    Race::new("pop | pop push pop push")
        .after("push push")
        .segment_len(1)
        .preemptions(1)
        .takes_with_reuse("reclaim: a spare is reused")
        .check_finely();
}

/// The helper is suspended between its look at its own root and the first queue's gate.
#[test]
fn a_transition_is_retired_as_a_helper_visits_its_first_queue() {
    let race = Race::new("a.append(b) | b.pop").after(BOTH);
    race.preemptions(1).unbounded().check_finely();
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_a_helper_that_visits_its_first_queue() {
    Race::new("a.append(b) | b.pop").after(BOTH).check_finely();
}

#[test]
fn random_scenarios() {
    Race::sample(&["push", "push", "pop", "snapshot"]);
    Race::sample(&[
        "push",
        "push",
        "b.push",
        "push_all",
        "pop",
        "b.pop",
        "peek",
        "len",
        "fork",
        "take",
        "clear",
        "reverse",
        "rotate",
        "keep_odd",
        "panic",
        "concat(b)",
        "append(b)",
        "b.append(a)",
        "c.append(b)",
    ]);
}
