//! The races of the reclaimer itself, with a switch of threads at any of its accesses. It runs
//! beneath registers, whose versions it frees; each queue's file has races beneath that queue.
//!
//! A thread ends after its last call. At the end each register must have one version left.

#![cfg(feature = "loom")]

mod common;
#[path = "reclaim/registers.rs"]
mod registers;

use veriqueue_explore::{Addresses, Grain};

type Race = veriqueue_explore::Race<registers::Reclaimer>;

const WAITS: &str = "reclaim: an object waits for another call";
const LAST_OLD: &str = "reclaim: the last old call leaves";
const OUTLASTS: &str = "reclaim: a lease outlasts the guards";
const MOVES: &str = "reclaim: a lease moves on";
const NO_LEASE: &str = "reclaim: a call goes without a lease";
const REUSED: &str = "reclaim: a spare is reused";

#[test]
fn a_guard_against_a_retirement() {
    Race::new("read | swap")
        .preemptions(3)
        .takes(WAITS)
        .takes(LAST_OLD)
        .unbounded()
        .check_finely();
}

#[test]
fn a_thread_arrives_and_takes_a_lease() {
    Race::new("hold | swap")
        .preemptions(3)
        .takes(WAITS)
        .takes(OUTLASTS)
        .unbounded()
        .check_finely();
}

#[test]
fn a_thread_stalls_inside_the_gate_while_more_is_retired() {
    Race::new("read | swap swap swap")
        .takes(LAST_OLD)
        .unbounded()
        .check_finely();
}

#[test]
fn a_guard_that_enters_during_a_wait_is_waited_for_next() {
    Race::new("read read | swap swap")
        .takes(LAST_OLD)
        .unbounded()
        .check_finely();
}

#[test]
fn the_last_old_call_leaves_while_a_young_one_reads_what_was_retired_since() {
    Race::new("read | swap read | swap")
        .takes(LAST_OLD)
        .unbounded()
        .check_finely();
}

#[test]
fn two_threads_leave_with_something_retired() {
    Race::new("swap | swap")
        .preemptions(3)
        .takes(WAITS)
        .unbounded()
        .check_finely();
}

#[test]
fn three_threads_leave_in_any_order() {
    Race::new("read | swap | swap")
        .preemptions(1)
        .takes(LAST_OLD)
        .unbounded()
        .check_finely();
}

#[test]
#[ignore = "VERIQUEUE_DEEP=1 .ci/run runs it"]
fn longer_with_three_threads_at_the_gate() {
    Race::new("read | swap | swap")
        .takes(LAST_OLD)
        .check_finely();
}

#[test]
fn a_lease_is_used_and_moves_on_while_its_object_is_retired() {
    Race::new("hold / hold hold | swap")
        .takes(OUTLASTS)
        .takes(MOVES)
        .unbounded()
        .check_finely();
}

#[test]
fn a_thread_ends_as_its_object_expires() {
    Race::new("hold / hold end | swap swap")
        .takes(OUTLASTS)
        .unbounded()
        .check_finely();
}

#[test]
fn an_expiry_ends_its_own_lease_as_another_thread_ends_one() {
    Race::new("hold / swap | hold / end")
        .takes(OUTLASTS)
        .unbounded()
        .check_finely();
}

#[test]
fn a_header_is_pruned_as_its_last_lease_ends() {
    Race::new("hold / end | swap hold / end | swap")
        .takes("reclaim: a header is pruned")
        .unbounded()
        .check_finely();
}

#[test]
fn a_thread_calls_after_its_end() {
    Race::new("hold / end hold | swap")
        .takes(NO_LEASE)
        .unbounded()
        .check_finely();
}

#[test]
fn a_queue_is_dropped_as_a_thread_ends() {
    for drop in ["drop", "swap drop"] {
        Race::new(&format!("hold / end | {drop}"))
            .preemptions(3)
            .unbounded()
            .check_finely();
    }
}

#[test]
fn a_queue_is_dropped_as_two_threads_end() {
    Race::new("hold / end | hold / end | swap / drop")
        .unbounded()
        .check_finely();
}

#[test]
fn a_queue_is_dropped_as_its_lane_is_taken_over() {
    Race::new("hold b.hold / c.hold c.hold | swap / drop")
        .takes_together(&[NO_LEASE, "reclaim: a lane is taken over"])
        .unbounded()
        .check_finely();
}

#[test]
fn a_nested_call_leaves_a_lease_in_use_alone() {
    Race::new("nest nest | swap")
        .preemptions(1)
        .takes(NO_LEASE)
        .unbounded()
        .check_finely();
}

#[test]
fn a_version_is_reused_behind_a_stalled_swap() {
    Race::new("swap | swap swap")
        .after("swap")
        .takes_with_reuse(REUSED)
        .unbounded()
        .check_finely();
}

#[test]
fn a_version_is_shelved_by_its_last_lease_and_reused() {
    Race::new("hold / hold | swap / swap")
        .takes(MOVES)
        .takes_with_reuse(REUSED)
        .unbounded()
        .check_finely();
}

#[test]
fn the_cache_loses_nothing() {
    let sweep = common::pairs::<registers::Reclaimer>(&["read", "hold", "swap", "hold / hold"])
        .after(2, ["swap"]);
    for addresses in [Addresses::Quarantined, Addresses::Reused] {
        assert!(sweep.compare_with_plain(Grain::Fine, addresses, 1000) > 0);
    }
}
