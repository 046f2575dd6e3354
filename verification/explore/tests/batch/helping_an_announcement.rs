//! An announcement, and those who find it in the head and carry it out.

use veriqueue_explore::Search;

use super::{FILLS, MOVES_HEAD, PUSH_HELPS, Race};

const POP_HELPS: &str = "batch: a pop helps an announcement";
const LINKS: &str = "batch: a helper links the chain";
const RECORDS: &str = "batch: a helper records another's link";
const MOVES_TAIL: &str = "batch: a helper moves the tail";
const FINDS_TAIL_MOVED: &str = "batch: a late helper finds the tail past the link";
const FINDS_TAIL_FAR: &str = "batch: a late helper finds the tail off the chain's ends";
const FINDS_ENDED: &str = "batch: a helper finds the batch ended";

#[test]
fn an_announcement_against_a_push() {
    for start in FILLS {
        Race::new("batch:+- | push")
            .after(start)
            .preemptions(3)
            .takes(PUSH_HELPS)
            .takes("batch: a push gets in before the chain")
            .unbounded()
            .check();
    }
}

#[test]
fn a_push_counts_on_from_a_tail_that_an_announcement_moved() {
    // Only an announcement relies on the tail's count, so one follows the push.
    Race::new("batch:++- | push batch:--+")
        .takes(PUSH_HELPS)
        .unbounded()
        .check();
}

#[test]
fn an_announcement_against_a_pop() {
    for start in FILLS {
        Race::new("batch:-+- | pop")
            .after(start)
            .preemptions(3)
            .takes(POP_HELPS)
            .unbounded()
            .check();
    }
}

#[test]
fn an_announcement_against_a_pop_only_batch() {
    for threads in ["batch:-++ | pop_many:2", "batch:-++ | batch:---"] {
        Race::new(threads)
            .after("push")
            .preemptions(3)
            .takes("batch: a pop-only batch helps an announcement")
            .takes("batch: an announcement loses the head")
            .takes("batch: a pop loses the head")
            .unbounded()
            .check();
    }
}

#[test]
fn two_announcements() {
    for start in FILLS {
        Race::new("batch:+-- | batch:-++")
            .after(start)
            .takes("batch: a batch helps an announcement")
            .takes("batch: an announcement loses the head")
            .unbounded()
            .check();
    }
}

#[test]
fn a_helper_finishes_for_an_owner_suspended_at_each_stage() {
    // What is left to the helper shows where the owner stopped: after it installed, linked,
    // recorded, and moved the tail.
    let stages: [&[&str]; 4] = [
        &[LINKS, MOVES_TAIL, MOVES_HEAD],
        &[RECORDS, MOVES_TAIL, MOVES_HEAD],
        &[MOVES_TAIL, MOVES_HEAD],
        &[FINDS_TAIL_MOVED, MOVES_HEAD],
    ];
    for threads in [
        "batch:-++ | pop",
        "batch:-++ | pop_many:2",
        "batch:-++ | batch:+-",
    ] {
        for search in [Search::Suspension, Search::Loom] {
            let report = Race::new(threads)
                .after("push")
                .unbounded()
                .check_cached(search);
            for left in stages {
                let helper_did_just_that = report.path_sets.iter().any(|paths| {
                    let mut all = stages.iter().copied().flatten();
                    all.all(|path| paths.contains(path) == left.contains(path))
                });
                assert!(helper_did_just_that, "{threads} under {search}: {left:?}");
            }
        }
    }
}

#[test]
fn two_helpers() {
    // There is one announcement, so both help the same.
    Race::new("batch:+- | pop | push")
        .takes_together(&[POP_HELPS, PUSH_HELPS, MOVES_HEAD, FINDS_ENDED])
        .unbounded()
        .check();
}

#[test]
fn a_helper_wakes_after_the_batch_ended() {
    // By then the chain may be the last node, followed by another, or retired.
    for threads in [
        "batch:++- | pop",
        "batch:+- push | pop",
        "batch:+- push pop | pop",
    ] {
        Race::new(threads)
            .takes_together(&[FINDS_TAIL_MOVED, FINDS_ENDED])
            .unbounded()
            .check();
    }
}

#[test]
fn a_helper_wakes_after_its_owner_has_pushed_again() {
    // The chain is one node, so the tail is off its ends only once the batch has ended.
    Race::new("batch:+- push | pop")
        .takes(FINDS_TAIL_FAR)
        .unbounded()
        .check();
    let without_the_push = Race::new("batch:+- | pop")
        .unbounded()
        .check_cached(Search::Shuttle);
    assert!(!without_the_push.paths.contains(FINDS_TAIL_FAR));
}

#[test]
fn a_helper_wakes_during_the_next_announcement() {
    Race::new("batch:+- batch:++- | pop")
        .takes(FINDS_ENDED)
        .unbounded()
        .check();
}
