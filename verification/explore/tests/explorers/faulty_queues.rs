//! Each kind of fault is found, and told apart from the others.

use std::collections::VecDeque;
use std::mem;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use veriqueue::platform::probe::Atomic;
use veriqueue::platform::{Loom, Platform, Shuttle};
use veriqueue_explore::{Cause, Error, Explorer, Failure, Item, Queue, Scenario, Search};

pub fn failure<Q: Queue>(explorer: &Explorer, scenario: &Scenario) -> Failure {
    match explorer.run::<Q>(scenario) {
        Err(Error::Failure(failure)) => *failure,
        other => panic!("{scenario} gave {other:?}"),
    }
}

/// Storage that takes no step.
#[derive(Default)]
struct Slots(Mutex<[Option<Item>; 8]>);

impl Slots {
    fn swap(&self, index: usize, item: Option<Item>) -> Option<Item> {
        mem::replace(&mut self.0.lock().unwrap()[index], item)
    }
}

/// Claims a slot and then fills it. A pop that finds a claimed slot unfilled waits for it if
/// `WAITS`, and otherwise says that the queue is empty.
struct ClaimThenFill<P: Platform, const WAITS: bool> {
    head: Atomic<usize, P>,
    tail: Atomic<usize, P>,
    filled: [Atomic<u8, P>; 8],
    slots: Slots,
}

impl<P: Platform, const WAITS: bool> Queue for ClaimThenFill<P, WAITS> {
    fn new(_: usize) -> Self {
        Self {
            head: Atomic::new(0),
            tail: Atomic::new(0),
            filled: [0; 8].map(Atomic::new),
            slots: Slots::default(),
        }
    }

    fn push(&self, item: Item) {
        let index = self.tail.fetch_add(1, SeqCst);
        self.slots.swap(index, Some(item));
        self.filled[index].store(1, Release);
    }

    fn pop(&self) -> Option<Item> {
        loop {
            let head = self.head.load(SeqCst);
            if self.filled[head].load(Acquire) == 0 {
                if !WAITS || head == self.tail.load(SeqCst) {
                    return None;
                }
                shuttle::thread::yield_now();
            } else if self
                .head
                .compare_exchange(head, head + 1, SeqCst, Relaxed)
                .is_ok()
            {
                return self.slots.swap(head, None);
            }
        }
    }
}

struct Locked(shuttle::sync::Mutex<VecDeque<Item>>, Atomic<u8, Shuttle>);

impl Queue for Locked {
    fn new(_: usize) -> Self {
        Self(Default::default(), Atomic::new(0))
    }

    fn push(&self, item: Item) {
        let mut items = self.0.lock().unwrap();
        self.1.store(0, SeqCst);
        items.push_back(item);
    }

    fn pop(&self) -> Option<Item> {
        self.0.lock().unwrap().pop_front()
    }
}

/// Hands out a clone, and forgets the original.
struct Forgetful(Locked);

impl Queue for Forgetful {
    fn new(len: usize) -> Self {
        Self(Locked::new(len))
    }

    fn push(&self, item: Item) {
        self.0.push(item.clone());
        mem::forget(item);
    }

    fn pop(&self) -> Option<Item> {
        self.0.pop()
    }
}

fn fails_and_replays<Q: Queue>(search: Search) -> Failure {
    let (explorer, scenario) = (Explorer::new(search), Scenario::new("push | push pop"));
    let found = failure::<Q>(&explorer, &scenario);
    assert!(matches!(found.cause, Cause::NotLinearizable(_)), "{found}");
    let schedule = found.schedule.to_string().parse().unwrap();
    assert_eq!(
        failure::<Q>(&explorer.replay(schedule), &scenario).to_string(),
        found.to_string()
    );
    found
}

#[test]
fn a_wrong_result_is_printed_with_a_schedule_that_replays_it() {
    fails_and_replays::<ClaimThenFill<Loom, false>>(Search::Loom);
    fails_and_replays::<ClaimThenFill<Shuttle, false>>(Search::Pct {
        executions: 500,
        seed: 1,
    });
    let text = fails_and_replays::<ClaimThenFill<Shuttle, false>>(Search::Shuttle).to_string();
    for part in [
        "\"push | push pop\" fails under shuttle",
        "Pop -> Empty",
        "faulty_queues.rs:",
        "schedule: ",
    ] {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

#[test]
fn a_sample_replays_although_it_has_more_preemptions_than_its_depth() {
    let sample = Search::Pct {
        executions: 1,
        seed: 0,
    };
    let explorer = Explorer::new(sample)
        .preemptions(0)
        .replay("1.2x2.1".parse().unwrap());
    explorer
        .run::<ClaimThenFill<Shuttle, false>>(&Scenario::new("push | pop"))
        .unwrap();
}

#[test]
fn shuttle_orders_a_history_by_real_time() {
    // The pop finds nothing after the second push has returned. Only the clock says that is wrong.
    let scenario = Scenario::new("push | push | pop");
    let found =
        failure::<ClaimThenFill<Shuttle, false>>(&Explorer::new(Search::Shuttle), &scenario);
    assert!(matches!(found.cause, Cause::NotLinearizable(_)), "{found}");
    assert!(
        Explorer::new(Search::Loom)
            .run::<ClaimThenFill<Loom, false>>(&scenario)
            .is_ok()
    );
}

#[test]
fn a_failure_shrinks() {
    shrinks(Search::Shuttle);
}

#[test]
fn a_failure_of_a_sample_shrinks() {
    shrinks(Search::Pct {
        executions: 500,
        seed: 1,
    });
}

fn shrinks(search: Search) {
    type Faulty = ClaimThenFill<Shuttle, false>;
    let explorer = Explorer::new(search);
    let found = failure::<Faulty>(
        &explorer,
        &Scenario::new("pop push pop | push pop push").after("push pop"),
    );
    let shrunk = found
        .shrink(|scenario| explorer.run::<Faulty>(scenario))
        .scenario;
    assert!(
        [
            Scenario::new("push | push pop"),
            Scenario::new("push pop | push")
        ]
        .contains(&shrunk),
        "{shrunk}"
    );
}

fn is_linearizable_but_blocks<Q: Queue>(how: &str) {
    let scenario = Scenario::new("push | pop");
    assert!(
        Explorer::new(Search::Shuttle)
            .run::<Q>(&scenario)
            .unwrap()
            .missed
            .is_empty()
    );
    let found = failure::<Q>(&Explorer::new(Search::Suspension), &scenario);
    assert!(
        matches!(&found.cause, Cause::NoProgress(cause) if cause.contains(how)),
        "{found}"
    );
}

#[test]
fn waiting_for_a_half_written_slot_is_not_lock_free() {
    is_linearizable_but_blocks::<ClaimThenFill<Shuttle, true>>(
        "thread 2 is not done after 500 steps",
    );
}

#[test]
fn a_lock_is_not_lock_free() {
    is_linearizable_but_blocks::<Locked>("sleeps in");
}

#[test]
fn an_element_that_is_never_dropped_is_named() {
    let found = failure::<Forgetful>(
        &Explorer::new(Search::Shuttle),
        &Scenario::new("push | pop"),
    );
    assert_eq!(
        found.cause,
        Cause::Drops("element 1 was never dropped".to_owned())
    );
}
