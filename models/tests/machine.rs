//! The search finds what it should in machines that are known to be faulty.

use veriqueue_models::fifo::Programs;
use veriqueue_models::machine::{Machine, PROGRESS, Property, refute, search};

/// Two threads that each add one to a counter.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Counter {
    guard: Guard,
    locked: bool,
    value: u8,
    threads: [At; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Guard {
    Nothing,
    SpinLock,
    CompareAndSwap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum At {
    Read,
    Write(u8),
    Done,
}

fn counter(guard: Guard) -> [Counter; 1] {
    [Counter {
        guard,
        locked: false,
        value: 0,
        threads: [At::Read; 2],
    }]
}

impl Machine for Counter {
    fn threads(&self) -> usize {
        2
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        let at = &mut self.threads[thread];
        match (*at, self.guard) {
            (At::Done, _) => return None,
            (At::Read, Guard::SpinLock) if self.locked => {}
            (At::Read, _) => (*at, self.locked) = (At::Write(self.value), true),
            (At::Write(seen), Guard::CompareAndSwap) if seen != self.value => *at = At::Read,
            (At::Write(seen), _) => (*at, self.value, self.locked) = (At::Done, seen + 1, false),
        }
        Some("step")
    }

    fn properties() -> Vec<Property<Self>> {
        vec![
            Property::always("no lost update", |_, c: &Self| {
                c.threads != [At::Done; 2] || c.value == 2
            }),
            Property::sometimes("the counter reaches 3", |_, c: &Self| c.value == 3),
        ]
    }
}

#[test]
fn a_broken_invariant_gets_a_shortest_counterexample() {
    let found = refute(counter(Guard::Nothing));
    assert_eq!((found.property, found.steps.len()), ("no lost update", 4));
}

#[test]
fn a_spin_lock_makes_no_progress() {
    // One thread takes the lock, and the other looks at it.
    let found = refute(counter(Guard::SpinLock));
    assert_eq!((found.property, found.steps.len()), (PROGRESS, 2));
}

#[test]
fn a_retry_loop_passes_and_an_unreached_goal_is_named() {
    assert_eq!(
        search(counter(Guard::CompareAndSwap)).unwrap().unreached,
        ["the counter reaches 3"]
    );
}

#[test]
fn programs_are_generated_once_each() {
    // 6 programs of one or two calls make 21 unordered pairs; 0 to 2 pushes make 6 starts.
    let all = Programs::all(2, 2, 2);
    assert_eq!(all.len(), 21 * 6);
    assert!(
        all.iter()
            .enumerate()
            .all(|(index, programs)| !all[..index].contains(programs))
    );
}
