//! What programs do with a queue, other than to call it in a tight loop.

use std::hint::black_box;
use std::time::{Duration, Instant};
use std::{array, fmt};

use crate::Experiment;
use crate::contestants::{self, Queue, Visitor};
use crate::table::{Contestant, Settings, Table, nanoseconds};
use crate::work::Work;
use crate::workloads::{Workload, poll, time_threads};

pub const EXPERIMENTS: &[Experiment] = &[("programs", run)];

#[derive(Clone, Copy)]
enum Program {
    /// Two threads each push, work, pop and work, over and over.
    WorkingPairs,
    /// One thread pushes and pops at each of eight queues in turn.
    EightQueues,
    /// Two producers make `String`s, and two consumers drop them.
    Strings(Heap),
    /// One thread makes a queue, pushes, pops, and drops it.
    ShortLife,
    /// One thread pops from a queue that it has drained.
    EmptyPop,
}

/// Who used the allocator last. The order of its free lists can halve a contestant's time, or double it.
#[derive(Clone, Copy)]
enum Heap {
    /// Another contestant.
    Inherited,
    /// This one, as in a program that has been running on it.
    Own,
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WorkingPairs => "pairs with work",
            Self::EightQueues => "eight queues",
            Self::Strings(Heap::Inherited) => "`String`s",
            Self::Strings(Heap::Own) => "`String`s, third run",
            Self::ShortLife => "short life",
            Self::EmptyPop => "empty pop",
        })
    }
}

impl Program {
    const ALL: [Self; 6] = [
        Self::WorkingPairs,
        Self::EightQueues,
        Self::Strings(Heap::Inherited),
        Self::Strings(Heap::Own),
        Self::ShortLife,
        Self::EmptyPop,
    ];

    /// Nanoseconds for each turn, unless the program needs other elements than `u64`.
    fn on_numbers<Q: Queue<u64>>(self) -> Option<f64> {
        let (turns, run): (_, fn(_) -> _) = match self {
            Self::WorkingPairs => (200_000, working_pairs::<Q>),
            Self::EightQueues => (800_000, eight_queues::<Q>),
            Self::Strings(_) => return None,
            Self::ShortLife => (100_000, short_lives::<Q>),
            Self::EmptyPop => (2_000_000, empty_pops::<Q>),
        };
        Some(nanoseconds(run(turns), turns))
    }
}

fn working_pairs<Q: Queue<u64>>(pairs: usize) -> Duration {
    let queue = Q::new();
    time_threads(2, |thread| {
        let mut work = Work::of_thread(thread);
        for number in 0..pairs as u64 / 2 {
            queue.push(number);
            work.piece();
            black_box(poll(|| queue.pop()));
            work.piece();
        }
    })
}

fn eight_queues<Q: Queue<u64>>(pairs: usize) -> Duration {
    let queues: [Q; 8] = array::from_fn(|_| Q::new());
    time_threads(1, |_| {
        for (number, queue) in (0..pairs as u64).zip(queues.iter().cycle()) {
            queue.push(black_box(number));
            black_box(queue.pop());
        }
    })
}

fn short_lives<Q: Queue<u64>>(lives: usize) -> Duration {
    let start = Instant::now();
    for number in 0..lives as u64 {
        let queue = Q::new();
        black_box(&queue).push(number);
        black_box(black_box(&queue).pop());
    }
    start.elapsed()
}

fn empty_pops<Q: Queue<u64>>(pops: usize) -> Duration {
    let queue = Q::new();
    (0..100).for_each(|number| queue.push(number));
    while queue.pop().is_some() {}
    let start = Instant::now();
    (0..pops).for_each(|_| _ = black_box(black_box(&queue).pop()));
    start.elapsed()
}

type Measure = fn(Program) -> Option<f64>;

/// How to measure each contestant that allows several consumers, on one type of element.
#[derive(Default)]
struct Measures(Vec<(&'static str, Measure)>);

impl Visitor<u64> for Measures {
    fn visit<Q: Queue<u64>>(&mut self, name: &'static str) {
        if Q::MANY_CONSUMERS {
            self.0.push((name, Program::on_numbers::<Q>));
        }
    }
}

impl Visitor<String> for Measures {
    fn visit<Q: Queue<String>>(&mut self, name: &'static str) {
        const STRINGS: usize = 200_000;
        if Q::MANY_CONSUMERS {
            self.0.push((name, |program| {
                let run = || Workload::Flow(2).run::<String, Q>(STRINGS);
                if matches!(program, Program::Strings(Heap::Own)) {
                    run()?;
                    run()?;
                }
                Some(nanoseconds(run()?, STRINGS))
            }));
        }
    }
}

fn run(settings: &Settings) -> Vec<Table> {
    let (mut numbers, mut strings) = (Measures::default(), Measures::default());
    contestants::each::<u64>(&mut numbers);
    contestants::each::<String>(&mut strings);
    let row = |((name, on_numbers), (_, on_strings)): ((_, Measure), (_, Measure))| {
        Contestant::new(name, move |&program| {
            on_numbers(program).or_else(|| on_strings(program))
        })
    };
    vec![Table::measure(
        settings,
        "programs",
        "Nanoseconds for each pair, element, queue or pop.",
        &Program::ALL,
        numbers.0.into_iter().zip(strings.0).map(row).collect(),
    )]
}
