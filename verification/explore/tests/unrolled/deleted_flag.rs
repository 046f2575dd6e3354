//! The DELETED flag in a dequeue: pops that compete for a slot, or find it flagged.

use super::Race;

#[test]
fn two_pops_on_one_slot() {
    Race::new("pop | pop")
        .after("push")
        .preemptions(4)
        .takes("unrolled: a pop loses a slot")
        .unbounded()
        .check();
}

#[test]
fn pop_of_the_last_slot_against_the_head_swing() {
    for start in ["push push pop", "push push push pop"] {
        Race::new("pop | pop")
            .after(start)
            .preemptions(4)
            .takes("unrolled: a pop loses the head")
            .unbounded()
            .check();
    }
}

#[test]
fn stale_delete_hint() {
    Race::new("pop | pop pop")
        .after("push push push")
        .segment_len(4)
        .preemptions(3)
        .takes("unrolled: the delete hint is stale")
        .unbounded()
        .check();
}
