//! The races of `UnrolledQueue`, on the production code, with nodes of two slots.

#![cfg(feature = "loom")]

mod common;
#[path = "unrolled/deleted_flag.rs"]
mod deleted_flag;
#[path = "unrolled/generated.rs"]
mod generated;

use veriqueue_explore::Search;
use veriqueue_explore::subjects::Unrolled;

type Race = veriqueue_explore::Race<Unrolled>;

#[test]
fn the_head_passes_a_whole_node_behind_a_stalled_pop() {
    Race::new("pop | pop pop pop pop")
        .after("push push push push push pop")
        .check();
}

#[test]
fn stale_add_hint() {
    Race::new("push | push push")
        .after("push")
        .segment_len(4)
        .preemptions(3)
        .takes("unrolled: the add hint is stale")
        .check();
}

#[test]
fn push_against_a_full_node() {
    Race::new("push | push")
        .after("push push")
        .preemptions(4)
        .takes("unrolled: a push loses the link")
        .takes("unrolled: a push helps the tail")
        .check();
}

#[test]
fn a_node_is_closed_under_a_stalled_push() {
    Race::new("push | push | pop pop")
        .after("push")
        .takes("unrolled: a node is closed early")
        .takes("unrolled: a late push takes its value back")
        .check();
}

#[test]
fn a_node_is_closed_as_two_stalled_pushes_land() {
    Race::new("push | push | push pop pop")
        .after("push pop")
        .segment_len(3)
        .takes("unrolled: a node is closed early")
        .unbounded()
        .check_cached(Search::Shuttle);
}

#[test]
fn a_stalled_push_outlives_its_node() {
    Race::new("push | push push pop pop pop")
        .after("push")
        .takes("unrolled: a late push takes its value back")
        .check();
}

#[test]
fn pop_against_the_first_push() {
    for threads in ["pop | push", "push | pop"] {
        Race::new(threads).preemptions(4).check();
    }
}

#[test]
fn pop_against_a_push_behind_the_dummy() {
    Race::new("pop | push")
        .after("push push pop pop")
        .preemptions(4)
        .takes("unrolled: a pop helps the tail")
        .check();
}

#[test]
fn a_push_behind_the_dummy_against_pop() {
    Race::new("push | pop")
        .after("push push pop pop")
        .preemptions(4)
        .takes("unrolled: a pop helps the tail")
        .check();
}

#[test]
fn nodes_of_one_slot() {
    Race::new("push pop | push pop")
        .after("push")
        .segment_len(1)
        .check();
}

#[test]
fn two_pushes_and_a_pop_open_the_queue() {
    Race::new("push | push pop")
        .takes("reclaim: two calls open a queue")
        .check_finely();
}

#[test]
fn a_node_is_retired_and_reused_behind_a_lease() {
    Race::new("pop / pop | pop push pop push")
        .after("push push")
        .segment_len(1)
        .preemptions(1)
        .takes("reclaim: a lease outlasts the guards")
        .takes_with_reuse("reclaim: a spare is reused")
        .check_finely();
}

#[test]
fn a_pop_pauses_behind_a_stream_of_pushes() {
    Race::new("pop | push push")
        .after("push pop")
        .segment_len(4)
        .spinning()
        .takes("unrolled: a pop pauses behind a stream of pushes")
        .check();
}

#[test]
fn the_anchor_is_left_as_it_is_opened() {
    Race::new("push | push push pop pop push pop")
        .growing()
        .preemptions(1)
        .takes("reclaim: two calls open a queue")
        .takes(common::ANCHOR_EXPIRES)
        .check_finely();
}

#[test]
fn nodes_grow() {
    Race::new("push push | push pop")
        .after("push")
        .growing()
        .check();
}

#[test]
fn random_scenarios() {
    Race::sample(&["push", "pop"]);
}
