//! The races of `RingQueue`, on the production code, with rings of two cells.

#![cfg(feature = "loom")]

mod common;
#[path = "ring/generated.rs"]
mod generated;

use veriqueue_explore::subjects::Ring;

type Race = veriqueue_explore::Race<Ring>;

#[test]
fn wrap_around() {
    Race::new("push push | pop pop")
        .after("push push pop")
        .preemptions(3)
        .takes("ring: a cell is reused")
        .check();
}

#[test]
fn a_pop_overtakes_its_push() {
    Race::new("push | pop")
        .preemptions(4)
        .takes("ring: a pop spoils a cell")
        .takes("ring: a late push takes its value back")
        .check();
}

#[test]
fn two_pops_for_one_element_and_a_push_behind_them() {
    Race::new("pop | pop push pop")
        .after("push")
        .preemptions(3)
        .takes("ring: a pop spoils a cell")
        .check();
}

#[test]
fn closing_a_full_ring() {
    Race::new("push | push")
        .after("push push")
        .preemptions(3)
        .takes("ring: a ring is closed")
        .takes("ring: a push loses the link")
        .takes("ring: a push helps the tail")
        .check();
}

#[test]
fn closing_a_ring_in_which_a_push_starves() {
    Race::new("push | pop pop")
        .preemptions(4)
        .takes("ring: a push starves")
        .check();
}

#[test]
fn a_pop_laps_a_stalled_pop_and_a_late_push() {
    Race::new("pop | push | pop")
        .after("push")
        .segment_len(1)
        .takes("ring: a pop marks a cell unsafe")
        .takes("ring: a push finds its cell unsafe")
        .check();
}

#[test]
fn a_stalled_pop_is_lapped() {
    Race::new("pop | pop push push pop pop")
        .after("push push")
        .takes("ring: a pop marks a cell unsafe")
        .check();
}

#[test]
fn the_second_look_before_leaving_a_ring() {
    Race::new("pop | push push push")
        .takes("ring: the second look finds an element")
        .check();
}

#[test]
fn the_head_passes_a_lagging_tail() {
    let race = Race::new("push | pop pop pop push")
        .after("push push")
        .takes("ring: a pop helps the tail");
    race.check();
    // The last push can lose the ring only between loading the tail and counting its lease.
    race.check_finely();
}

#[test]
fn two_pushes_and_a_pop_open_the_queue() {
    Race::new("push | push pop")
        .takes("reclaim: two calls open a queue")
        .check_finely();
}

#[test]
fn a_ring_is_retired_and_reused_behind_a_lease() {
    Race::new("push / push | pop pop push push")
        .after("push")
        .segment_len(1)
        .preemptions(1)
        .takes("reclaim: a lease outlasts the guards")
        .takes_with_reuse("reclaim: a spare is reused")
        .check_finely();
}

#[test]
fn the_anchor_is_left_as_it_is_opened() {
    Race::new("push | push push pop pop")
        .growing()
        .preemptions(1)
        .takes("reclaim: two calls open a queue")
        .takes(common::ANCHOR_EXPIRES)
        .check_finely();
}

#[test]
fn a_pop_closes_a_ring_that_is_too_long_under_a_push() {
    Race::new("pop pop | push push")
        .after(&format!("push push pop pop {} push", "push pop ".repeat(7)))
        .growing()
        .takes("ring: a pop closes a ring that is too long")
        .check();
}

#[test]
fn a_pop_pauses_for_a_late_push() {
    Race::new("push | pop")
        .after("push pop")
        .spinning()
        .takes("ring: a pop pauses for a late push")
        .check();
}

#[test]
fn random_scenarios() {
    Race::sample(&["push", "pop"]);
}
