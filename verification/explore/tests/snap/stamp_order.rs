//! Transitions of two queues, which freeze them in the order of their stamps.

use veriqueue_explore::Search;
use veriqueue_models::depth::Depth;

use super::{BOTH, HELPED, Race};

const BY_STAMP: &str = "snap: a join begins with the other queue, whose stamp is lower";

#[test]
fn opposed_concats() {
    Race::new("a.concat(b) | b.concat(a)")
        .after(BOTH)
        .takes_together(&[BY_STAMP, HELPED])
        .unbounded()
        .check();
}

#[test]
fn concat_sees_both_queues_at_one_instant() {
    for threads in ["a.concat(b) | a.pop b.push", "a.concat(b) | b.pop a.push"] {
        Race::new(threads)
            .after(BOTH)
            .takes(HELPED)
            .unbounded()
            .check();
    }
}

#[test]
fn opposed_appends() {
    Race::new("a.append(b) | b.append(a)")
        .after(BOTH)
        .takes_together(&[BY_STAMP, HELPED])
        .takes("snap: a late helper spares the second queue")
        .unbounded()
        .check();
}

#[test]
fn a_cycle_of_three_queues() {
    for threads in [
        "a.concat(b) | b.concat(c) | c.concat(a)",
        "a.append(b) | b.append(c) | c.append(a)",
    ] {
        let race = Race::new(threads)
            .after("a.push b.push c.push")
            .takes("snap: a join finds its second queue in another transition");
        // All three joins are in flight only after two preemptions, which loom gets in a deep run.
        let race = race.preemptions(1);
        race.check();
        race.preemptions(Depth::pick(2, 1))
            .check_cached(Search::Shuttle);
    }
}
