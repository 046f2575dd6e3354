//! What a recording finds in queues that are wrong.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::SeqCst;

use veriqueue::platform::Platform;
use veriqueue::platform::probe::{Atomic, Parker};
use veriqueue_check::Checker;
use veriqueue_explore::{Family, Item, Queue};
use veriqueue_models::fifo::Fifo;

use super::threads::{Ending, Performance, perform};
use super::turns::Turns;
use crate::workload::Plan;

const OPS: usize = 200;

/// A queue whose calls take a slot by a load and then a store, and so now and then the same one.
struct Racy<P: Platform> {
    slots: Vec<Atomic<u64, P>>,
    head: Atomic<usize, P>,
    tail: Atomic<usize, P>,
}

impl<P: Platform> Queue for Racy<P> {
    fn new(_: usize) -> Self {
        Self {
            slots: (0..=OPS).map(|_| Atomic::new(0)).collect(),
            head: Atomic::new(0),
            tail: Atomic::new(0),
        }
    }

    fn push(&self, item: Item) {
        let tail = self.tail.load(SeqCst);
        self.slots[tail].store(item.value(), SeqCst);
        self.tail.store(tail + 1, SeqCst);
    }

    fn pop(&self) -> Option<Item> {
        let head = self.head.load(SeqCst);
        (head < self.tail.load(SeqCst)).then(|| {
            self.head.store(head + 1, SeqCst);
            Item::new(self.slots[head].load(SeqCst))
        })
    }
}

/// A queue whose pops sleep, and whose pushes wake nobody.
struct Deaf<P>(PhantomData<P>);

impl<P: Platform> Queue for Deaf<P> {
    fn new(_: usize) -> Self {
        Self(PhantomData)
    }

    fn push(&self, _: Item) {}

    fn pop(&self) -> Option<Item> {
        P::Parker::current().park();
        None
    }
}

macro_rules! families {
    ($($family:ident: $queue:ident),*) => {$(
        struct $family;

        impl Family for $family {
            const NAME: &'static str = stringify!($queue);
            type Spec = Fifo;
            type On<P: Platform> = $queue<P>;
        }
    )*};
}

families!(RacyQueues: Racy, DeafQueues: Deaf);

fn in_turns<F: Family<Spec = Fifo>>(threads: usize, seed: u64) -> Performance<Fifo> {
    let plan = Plan::new(threads, OPS, seed);
    perform::<F, _>(&Turns::new(&plan), 2, Vec::new(), &plan).unwrap()
}

/// One thread runs at a time, so only a pause inside a call can bring the race about.
#[test]
fn a_race_between_two_steps_of_a_call_is_caught() {
    let verdict = |threads, seed| {
        let history = in_turns::<RacyQueues>(threads, seed).history;
        Checker::new().check(&Fifo, &history).name()
    };
    for seed in 0..4 {
        assert_eq!(verdict(1, seed), "linearizable");
        assert_eq!(verdict(2, seed), "violation");
    }
}

#[test]
fn a_run_ends_although_nobody_wakes_its_sleepers() {
    let Performance { history, ending } = in_turns::<DeafQueues>(3, 0);
    assert!(ending == Ending::Deadlock);
    let operations = history.operations().iter();
    assert_eq!(operations.filter(|it| it.completion.is_none()).count(), 3);
}
