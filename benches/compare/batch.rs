//! What batching gains: by workload at one batch length, and by batch length.

use std::hint::black_box;
use std::time::Duration;

use crossbeam_queue::SegQueue;
use veriqueue::BatchQueue;

use crate::Experiment;
use crate::contestants::Queue;
use crate::michael_scott::MichaelScott;
use crate::table::{Contestant, Settings, Table, nanoseconds};
use crate::throughput::OVERALL;
use crate::workloads::Workload::{self, Flow, Pairs, Pop, Push};
use crate::workloads::{poll, time_threads};

pub const EXPERIMENTS: &[Experiment] = &[("batch-64", batches_of_64), ("batch-length", by_length)];

/// A multiple of every batch length times every number of threads.
const ELEMENTS: usize = 1 << 20;
const LENGTHS: [usize; 6] = [1, 4, 16, 64, 256, 1024];

/// A queue that is given its work in groups. The peers go through a group one call at a time.
trait Grouped: Queue<u64> {
    fn push_group(&self, len: usize) {
        (0..len as u64).for_each(|number| self.push(black_box(number)));
    }

    /// Pops up to `max` elements, and tells how many.
    fn pop_group(&self, max: usize) -> usize {
        (0..max).map_while(|_| black_box(self.pop())).count()
    }

    /// Does `groups` times `len` operations, each a push or a pop at random.
    fn mix(&self, groups: usize, len: usize, coin: &mut fastrand::Rng) {
        for number in 0..(groups * len) as u64 {
            if coin.bool() {
                self.push(number);
            } else {
                black_box(self.pop());
            }
        }
    }
}

impl Grouped for SegQueue<u64> {}

impl Grouped for MichaelScott<u64> {}

impl Grouped for BatchQueue<u64> {
    fn push_group(&self, len: usize) {
        self.push_all((0..len as u64).map(black_box));
    }

    fn pop_group(&self, max: usize) -> usize {
        self.pop_many(max).into_iter().map(black_box).count()
    }

    fn mix(&self, groups: usize, len: usize, coin: &mut fastrand::Rng) {
        let (mut batch, mut tickets) = (self.batch(), Vec::new());
        for _ in 0..groups {
            for number in 0..len as u64 {
                if coin.bool() {
                    batch.defer_push(number);
                } else {
                    tickets.push(batch.defer_pop());
                }
            }
            batch.flush();
            for ticket in tickets.drain(..) {
                black_box(batch.evaluate(ticket));
            }
        }
    }
}

/// The time for `ELEMENTS` to pass through a new `Q`, in groups of `len`.
fn run<Q: Grouped>(workload: Workload, len: usize) -> Duration {
    let queue = Q::new();
    let push = |count: usize| (0..count / len).for_each(|_| queue.push_group(len));
    let pop = |mut left: usize| {
        while left > 0 {
            left -= poll(|| Some(queue.pop_group(len.min(left))).filter(|&popped| popped > 0));
        }
    };
    match workload {
        Push(threads) => time_threads(threads, |_| push(ELEMENTS / threads)),
        Pop(threads) => {
            push(ELEMENTS);
            time_threads(threads, |_| pop(ELEMENTS / threads))
        }
        Pairs(threads) => time_threads(threads, |_| {
            for _ in 0..ELEMENTS / threads / len {
                queue.push_group(len);
                pop(len);
            }
        }),
        Flow(each) => time_threads(2 * each, |index| match index % 2 {
            0 => push(ELEMENTS / each),
            _ => pop(ELEMENTS / each),
        }),
    }
}

/// The time for `ELEMENTS` random operations by two threads, in groups of `len`.
fn run_mixed<Q: Grouped>(len: usize) -> Duration {
    let queue = Q::new();
    time_threads(2, |index| {
        let mut coin = fastrand::Rng::with_seed(index as u64);
        queue.mix(ELEMENTS / 2 / len, len, &mut coin);
    })
}

/// A row for each queue `Q`, whose cell in `$column` is `$time` for each element.
macro_rules! rows {
    (|$column:pat_param| $time:expr) => {
        rows!(|$column| $time; BatchQueue "BatchQueue", SegQueue "SegQueue", MichaelScott "Michael-Scott")
    };
    (|$column:pat_param| $time:expr; $($queue:ident $name:literal),*) => {
        vec![$(Contestant::new($name, |$column| {
            type Q = $queue<u64>;
            Some(nanoseconds($time, ELEMENTS))
        })),*]
    };
}

/// The table again, as how many times faster BatchQueue is than each peer. Nothing if it was left out.
fn speed_ups(times: &Table) -> Option<Table> {
    let (_, ours) = times
        .rows
        .first()
        .filter(|(name, _)| name == "BatchQueue")?;
    let over = |(peer, theirs): &(String, Vec<Option<f64>>)| {
        let ratios = theirs
            .iter()
            .zip(ours)
            .map(|(theirs, ours)| Some((*theirs)? / (*ours)?));
        (format!("over {peer}"), ratios.collect())
    };
    let rows = times.rows[1..].iter().map(over).collect();
    let id = format!("{}-speed-up", times.id);
    let table = Table::new(
        &id,
        "The same, as BatchQueue's speed-up.",
        &times.columns,
        rows,
    );
    Some(table.plotted_as("speed-up", "batch length"))
}

fn batches_of_64(settings: &Settings) -> Vec<Table> {
    let table = Table::measure(
        settings,
        "batch-64",
        "Nanoseconds for each `u64`, with `push_all` and `pop_many` in batches of 64.",
        &OVERALL,
        rows!(|&workload| run::<Q>(workload, 64)),
    );
    vec![table.with_overall("SegQueue")]
}

fn by_length(settings: &Settings) -> Vec<Table> {
    let uniform = Table::measure(
        settings,
        "batch-length",
        "Nanoseconds for each `u64`, by batch length: two threads alternate `push_all` and `pop_many`.",
        &LENGTHS,
        rows!(|&len| run::<Q>(Pairs(2), len)),
    );
    let mixed = Table::measure(
        settings,
        "batch-length-mixed",
        "Nanoseconds for each operation, by batch length: two threads defer pushes and pops at random.",
        &LENGTHS,
        rows!(|&len| run_mixed::<Q>(len)),
    );
    let with_speed_ups = |times| [speed_ups(&times), Some(times)].into_iter().rev().flatten();
    [uniform, mixed]
        .into_iter()
        .flat_map(with_speed_ups)
        .collect()
}
