//! Transitions of one queue, and those who help them.

use super::{ENDED_BY_ANOTHER, HELPED, ONE, Race, THREE};

#[test]
fn expand() {
    for threads in ["push | push", "push | pop", "push | pop pop pop"] {
        Race::new(threads)
            .after("push push")
            .takes("snap: expand")
            .takes(HELPED)
            .unbounded()
            .check();
    }
}

#[test]
fn transfer() {
    // Into a lone segment, and with a support to move.
    for start in ["push push push pop pop", "push push push push push pop pop"] {
        for threads in ["pop | pop", "pop | push", "pop | push push"] {
            Race::new(threads)
                .after(start)
                .takes("snap: transfer")
                .takes(HELPED)
                .unbounded()
                .check();
        }
    }
}

#[test]
fn two_transitions_help_each_other() {
    for threads in ["snapshot | snapshot", "reverse | take", "push_all | rotate"] {
        for start in [ONE, THREE] {
            Race::new(threads)
                .after(start)
                .takes(HELPED)
                .takes("snap: a transition loses the root")
                .takes(ENDED_BY_ANOTHER)
                .unbounded()
                .check();
        }
    }
}

#[test]
fn a_helper_wakes_after_the_transition_ended() {
    for threads in [
        "snapshot push | pop",
        "snapshot | push pop",
        "snapshot | pop push",
        "rotate | push",
    ] {
        Race::new(threads)
            .after(ONE)
            .takes(ENDED_BY_ANOTHER)
            .unbounded()
            .check();
    }
    Race::new("snapshot | push")
        .after(ONE)
        .takes("snap: a late helper finds a later end")
        .unbounded()
        .check();
}

#[test]
fn a_function_is_run_by_two_threads() {
    for function in ["rotate", "keep_odd", "panic"] {
        Race::new(&format!("{function} | pop"))
            .after(THREE)
            .takes("snap: an answer comes too late")
            .unbounded()
            .check();
    }
}
