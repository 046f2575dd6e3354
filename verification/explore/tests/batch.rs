//! The races of `BatchQueue`, on the production code. `batch:+-` is a flush of a push and a pop.

#![cfg(feature = "loom")]

mod common;
#[path = "batch/generated.rs"]
mod generated;
#[path = "batch/helping_an_announcement.rs"]
mod helping_an_announcement;
#[path = "batch/len.rs"]
mod len;

use veriqueue_explore::Search;
use veriqueue_explore::subjects::Batch;

type Race = veriqueue_explore::Race<Batch>;

/// An empty queue, a node of one element, and a node that is partly popped.
const FILLS: [&str; 3] = ["", "push", "push_all:3 pop"];

const PUSH_HELPS: &str = "batch: a push helps an announcement";
const PUSH_HELPS_TAIL: &str = "batch: a push helps the tail";
const MOVES_HEAD: &str = "batch: a helper moves the head";
const OVERTAKES: &str = "batch: the head overtakes the tail";
const RETIRES: &str = "batch: a run of nodes is retired";

#[test]
fn a_batch_is_announced_with_the_head_past_the_tail() {
    // On an older queue, a pop does not bring the tail along.
    for threads in ["push | pop batch:+-", "push | pop batch:-+"] {
        Race::new(threads)
            .after("push_all:17 pop_many:all")
            .takes("batch: a push gets in before the chain")
            .check();
    }
}

#[test]
fn a_batch_pops_its_own_pushes() {
    for threads in ["batch:++--- | pop", "batch:++--- | push"] {
        Race::new(threads)
            .after("push")
            .preemptions(3)
            .takes_together(&["batch: a batch pops its own pushes", MOVES_HEAD])
            .check();
    }
}

#[test]
fn the_head_overtakes_a_lagging_tail() {
    // The last call would find a tail that was left on a retired node.
    for threads in [
        "push | pop push",
        "batch:+++++ | pop_many:all push",
        "push | pop | push",
    ] {
        Race::new(threads)
            .takes_together(&[OVERTAKES, RETIRES])
            .check();
    }
}

#[test]
fn a_batch_that_takes_nothing_puts_the_same_head_back() {
    Race::new("batch:-+ | pop_many:2 | pop")
        .takes(MOVES_HEAD)
        .check();
    Race::new("batch:-+ | batch:-+ pop")
        .takes(MOVES_HEAD)
        .check();
}

#[test]
fn a_batch_finds_the_head_at_one_place_with_two_counts() {
    // Which node the head is behind does not say how many came before it.
    Race::new("batch:-+ | push pop pop | push push")
        .after("push pop")
        .preemptions(3)
        .takes("batch: an announcement loses the head")
        .check_cached(Search::Shuttle);
}

#[test]
fn a_push_lands_behind_a_pop_only_batch_that_reached_the_end() {
    Race::new("pop_many:3 | push pop").after("push").check();
}

#[test]
fn the_tail_steps_through_a_chain_of_several_nodes() {
    // Five deferred pushes make two nodes.
    Race::new("batch:+++++ | push batch:+-")
        .preemptions(3)
        .takes(PUSH_HELPS_TAIL)
        .check();
    Race::new("batch:+++++- | push pop_many:all")
        .preemptions(3)
        .takes(PUSH_HELPS)
        .check();
}

#[test]
fn a_push_brings_the_tail_to_its_end_after_a_pop_moved_it_into_the_chain() {
    // Otherwise the next push would find the tail lagging, and `len` would not be O(1).
    let report = Race::new("batch:+++++ push | pop")
        .takes(OVERTAKES)
        .check_cached(Search::Shuttle);
    assert!(!report.paths.contains(PUSH_HELPS_TAIL));
}

#[test]
fn a_node_is_retired_while_another_thread_takes_from_it() {
    for threads in [
        "pop | pop_many:all",
        "pop_many:2 | pop pop",
        "batch:-+ | pop_many:all",
    ] {
        Race::new(threads)
            .after("push_all:2 push push")
            .takes(RETIRES)
            .check();
    }
}

#[test]
fn an_older_queue_keeps_passed_nodes_until_a_milestone() {
    // No pop retires from the 17th element on, until one passes a milestone such as 2,048.
    Race::new("push pop | pop push")
        .after("push_all:17 pop_many:all push")
        .check();
    Race::new("push | pop push")
        .after("push_all:2045 pop_many:all push pop push pop")
        .preemptions(1)
        .takes(OVERTAKES)
        .check();
}

#[test]
fn only_a_short_queue_retires_at_a_minor_milestone() {
    // The 512th element is one, and counts if no more than 512 are left.
    for (pushed, path) in [
        (13, RETIRES),
        (600, "batch: a long queue passes over a minor milestone"),
    ] {
        Race::new("pop | push")
            .after(&format!(
                "push_all:500 push_all:{pushed} pop_many:499 pop_many:12"
            ))
            .preemptions(1)
            .takes(path)
            .check();
    }
}

#[test]
fn two_calls_open_the_list() {
    // A batch opens the head for itself. A pop does not, and must find it open behind a push.
    for threads in ["push | batch:+-", "push | push pop"] {
        Race::new(threads)
            .takes("batch: two calls open the list")
            .check_finely();
    }
}

#[test]
fn two_threads_retire_through_the_epoch() {
    Race::new("pop | pop")
        .after("push push push")
        .takes("reclaim: a batch waits for the one before")
        .check_finely();
}

#[test]
fn random_scenarios() {
    Race::sample(&[
        "push",
        "pop",
        "push_all:3",
        "pop_many:2",
        "pop_many:all",
        "batch:-+-",
        "batch:++---",
        "batch:-+++++-",
    ]);
}
