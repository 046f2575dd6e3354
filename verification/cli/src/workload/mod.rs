//! The random operations that each thread makes.
//!
//! Values are all distinct. The queues that need the general search are kept short, as its cost
//! grows with the number of values inside whose order is still open.

mod channel;
mod dual;
mod rescue;

use fastrand::Rng;
use veriqueue_models::batch::spec::{self as batch, BatchFifo};
use veriqueue_models::fifo::{self, Fifo, Value};
use veriqueue_models::recorded::Recorded;
use veriqueue_models::snap::spec::{self as snap, Function, Op, QueueId, SnapQueues};

use rescue::Rescue;

/// About the most values in a queue that needs the general search.
const SHORT: usize = 24;
/// The same for a plain queue.
const LONG: usize = 4096;
/// The most values that one call pushes or asks for.
const MAX_BATCH: usize = 6;

/// One run.
pub struct Plan {
    pub threads: usize,
    pub seed: u64,
    ops: usize,
    rescue: Rescue,
}

impl Plan {
    pub fn new(threads: usize, ops: usize, seed: u64) -> Self {
        Self {
            threads,
            seed,
            ops,
            rescue: Rescue::default(),
        }
    }

    /// How many operations `thread` makes.
    pub fn quota(&self, thread: usize) -> usize {
        self.ops / self.threads + usize::from(thread < self.ops % self.threads)
    }

    pub fn hand(&self, thread: usize) -> Hand<'_> {
        let mut seeds = Rng::with_seed(self.seed);
        let seed = std::iter::repeat_with(|| seeds.u64(..))
            .nth(thread)
            .expect("they never end");
        Hand {
            plan: self,
            thread,
            rng: Rng::with_seed(seed),
            dealt: 0,
            backlog: 0,
        }
    }
}

/// What one thread draws on.
pub struct Hand<'a> {
    plan: &'a Plan,
    thread: usize,
    rng: Rng,
    dealt: usize,
    /// Its pushes less its attempts to pop since. The sum over all threads bounds the queue's length.
    backlog: usize,
}

impl Hand<'_> {
    /// A number that no thread has used.
    fn fresh(&mut self) -> u64 {
        self.dealt += 1;
        ((self.dealt - 1) * self.plan.threads + self.thread + 1) as u64
    }

    fn value(&mut self) -> Value {
        self.backlog += 1;
        self.fresh()
    }

    fn values(&mut self) -> Vec<Value> {
        (0..self.rng.usize(..=MAX_BATCH))
            .map(|_| self.value())
            .collect()
    }

    fn taking<T>(&mut self, count: usize, call: T) -> T {
        self.backlog = self.backlog.saturating_sub(count);
        call
    }

    /// Whether to push, `percent` times in a hundred, unless the queue could outgrow `length` or
    /// the operations `left` would not drain it.
    fn pushes(&mut self, percent: u8, length: usize, left: usize) -> bool {
        self.backlog < length.div_ceil(self.plan.threads).min(left) && self.rng.u8(..100) < percent
    }
}

/// A spec whose queues can be recorded.
pub trait Workload: Recorded {
    /// One thread's calls. The closure is told how many are left, with this one, and the result of
    /// the one before.
    fn script(hand: Hand<'_>) -> impl FnMut(usize, Option<&Self::Return>) -> Self::Call;

    /// The calls that give a new queue this capacity, if it can have one.
    fn bound(capacity: usize) -> Vec<Self::Call> {
        let _ = capacity;
        Vec::new()
    }
}

/// Bursts that fill the queue, bursts that drain it, and stretches in between.
impl Workload for Fifo {
    fn script(mut hand: Hand<'_>) -> impl FnMut(usize, Option<&fifo::Return>) -> fifo::Call {
        let (mut percent, mut stretch) = (50, 16);
        move |left, _| {
            if stretch == 0 {
                let longest = 1 << hand.rng.u8(3..12);
                (percent, stretch) = (
                    [10, 45, 50, 90][hand.rng.usize(..4)],
                    hand.rng.usize(1..longest),
                );
            }
            stretch -= 1;
            if hand.pushes(percent, LONG, left) {
                fifo::Call::Push(hand.value())
            } else {
                hand.taking(1, fifo::Call::Pop)
            }
        }
    }
}

impl Workload for BatchFifo {
    fn script(mut hand: Hand<'_>) -> impl FnMut(usize, Option<&batch::Return>) -> batch::Call {
        move |left, _| match (hand.rng.u8(..4), hand.pushes(50, SHORT, left)) {
            (0, _) => {
                let steps = (0..hand.rng.usize(1..=MAX_BATCH)).map(|_| {
                    match hand.pushes(50, SHORT, left) {
                        true => fifo::Call::Push(hand.value()),
                        false => hand.taking(1, fifo::Call::Pop),
                    }
                });
                batch::Call::Flush(steps.collect())
            }
            (1, true) => batch::Call::PushAll(hand.values()),
            (1, false) => {
                let max = hand.rng.usize(..=MAX_BATCH);
                hand.taking(max, batch::Call::PopMany(max))
            }
            (_, true) => batch::Call::Push(hand.value()),
            (_, false) => hand.taking(1, batch::Call::Pop),
        }
    }
}

/// Two queues, the first of them the busier.
impl Workload for SnapQueues {
    fn script(mut hand: Hand<'_>) -> impl FnMut(usize, Option<&snap::Return>) -> snap::Call {
        move |left, _| {
            let [queue, other] = [4, 2].map(|odds| QueueId(usize::from(hand.rng.u8(..odds) == 0)));
            let op = match hand.rng.u8(..100) {
                0..5 => Op::Snapshot,
                5..8 => Op::Concat(other),
                8..10 => Op::Fork,
                10..13 => Op::Peek,
                13..16 => Op::Len,
                16..19 => Op::Append(other),
                19..21 => Op::Take,
                21 => Op::Clear,
                22 => Op::Reverse,
                23 => Op::Transition(Function::Rotate),
                24 => Op::Transition(Function::KeepOdd),
                _ if !hand.pushes(55, SHORT, left) => hand.taking(1, Op::Pop),
                25..35 => Op::PushAll(hand.values()),
                _ => Op::Push(hand.value()),
            };
            snap::Call { queue, op }
        }
    }
}
