//! The freeze of a segment, against the pushes and pops that are inside it.

use veriqueue_explore::Search;

use super::{HELPED, LEFT_SPENT, ONE, Race, THREE};

#[test]
fn freeze_against_push_at_each_fill() {
    for start in [ONE, THREE, "push pop", "push snapshot"] {
        Race::new("snapshot | push")
            .after(start)
            .takes("snap: a push meets the frozen mark")
            .takes(HELPED)
            .unbounded()
            .check();
    }
    // With a full block, the push starts a transition or replaces a side.
    for start in ["push push", "push push pop", "push push push push"] {
        Race::new("snapshot | push")
            .after(start)
            .takes(HELPED)
            .unbounded()
            .check();
    }
}

#[test]
fn freeze_against_pop_at_each_fill() {
    let fills = [
        ONE,
        "push pop",
        "push push",
        "push push pop",
        "push push pop pop",
        THREE,
        "push push push pop",
    ];
    for start in fills {
        Race::new("snapshot | pop")
            .after(start)
            .takes("snap: a pop meets the frozen head")
            .takes(HELPED)
            .unbounded()
            .check();
    }
}

#[test]
fn an_empty_pop_meets_a_mark_that_the_queue_has_left_behind() {
    for threads in ["pop | push_all", "pop | take push"] {
        Race::new(threads)
            .after("push pop")
            .takes("snap: a pop meets the frozen mark")
            .unbounded()
            .check();
    }
}

#[test]
fn a_side_is_replaced_during_a_freeze() {
    for (threads, start) in [
        ("push | snapshot", "push push push push"),
        ("pop | snapshot", LEFT_SPENT),
    ] {
        Race::new(threads)
            .after(start)
            .preemptions(3)
            .takes("snap: a side changes under a freeze")
            .takes("snap: the replacement of a side fails")
            .unbounded()
            .check();
    }
}

#[test]
fn a_segment_is_closed_under_a_stalled_push() {
    for start in [ONE, THREE] {
        Race::new("push | push pop")
            .after(start)
            .takes("snap: a push meets the frozen mark")
            .unbounded()
            .check();
    }
}

#[test]
fn a_push_that_is_a_generation_late() {
    for threads in [
        "push | snapshot push",
        "push | reverse push",
        "push | take push",
    ] {
        Race::new(threads)
            .after(ONE)
            .segment_len(4)
            .takes("snap: a push meets the frozen mark")
            .unbounded()
            .check();
    }
}

#[test]
fn a_side_is_replaced_twice_during_a_freeze() {
    Race::new("push | push | snapshot")
        .after("push push")
        .segment_len(1)
        .takes("snap: a side changes under a freeze")
        .unbounded()
        .check_cached(Search::Shuttle);
}
