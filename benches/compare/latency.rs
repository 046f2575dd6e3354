//! How long calls take, and how long an element is under way, by percentile.

use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{fmt, hint};

use crate::Experiment;
use crate::contestants::{self, Queue, Visitor};
use crate::table::{Contestant, Settings, Table};
use crate::work::Work;
use crate::workloads::{poll, time_threads};

pub const EXPERIMENTS: &[Experiment] = &[
    ("latency-working", |settings| {
        vec![Load::WorkingPairs.table(settings).plotted("percentile")]
    }),
    ("latency-tight", |settings| {
        vec![Load::TightPairs.table(settings)]
    }),
    ("latency-bursts", |settings| {
        vec![Load::Bursts.table(settings)]
    }),
];

const PAIRS: usize = 200_000;
const BURSTS: u32 = 2500;
const BURST_LEN: usize = 8;
const BURST_PERIOD: Duration = Duration::from_micros(20);

#[derive(Clone, Copy)]
struct Percentile(f64);

const PERCENTILES: [Percentile; 5] = [
    Percentile(50.0),
    Percentile(90.0),
    Percentile(99.0),
    Percentile(99.9),
    Percentile(99.99),
];

impl fmt::Display for Percentile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

#[derive(Clone, Copy)]
enum Load {
    /// Two threads each push, work, pop and work. A sample is the time in the two calls.
    WorkingPairs,
    /// Two threads each push and pop, and between pairs only read the clock.
    TightPairs,
    /// A producer pushes a few elements now and then, and a consumer polls without pause.
    Bursts,
}

impl Load {
    fn table(self, settings: &Settings) -> Table {
        let (id, what) = match self {
            Self::WorkingPairs => ("working", "in a push and a pop, with work between calls"),
            Self::TightPairs => ("tight", "in a push and a pop, with no work between calls"),
            Self::Bursts => ("bursts", "from an element's push to its pop, in bursts"),
        };
        let mut rows = Rows(self, Vec::new());
        contestants::each(&mut rows);
        Table::measure_at_once(
            settings,
            &format!("latency-{id}"),
            &format!("Nanoseconds {what}, the clock included, by percentile."),
            &PERCENTILES,
            rows.1,
        )
    }

    fn samples<Q: Queue<u64>>(self) -> Vec<Duration> {
        let queue = Q::new();
        match self {
            Self::WorkingPairs => on_two_threads(PAIRS / 2, |thread, samples| {
                let mut work = Work::of_thread(thread);
                for sample in samples {
                    *sample = timed(|| queue.push(0));
                    work.piece();
                    *sample += timed(|| poll(|| queue.pop()));
                    work.piece();
                }
            }),
            Self::TightPairs => on_two_threads(PAIRS / 2, |_, samples| {
                samples.fill_with(|| timed(|| (queue.push(0), poll(|| queue.pop()))));
            }),
            Self::Bursts => bursts(&queue),
        }
    }
}

#[inline]
fn timed<R>(call: impl FnOnce() -> R) -> Duration {
    let start = Instant::now();
    hint::black_box(call());
    start.elapsed()
}

/// Gives each thread room for `each` samples, and then the samples that they took.
fn on_two_threads(each: usize, run: impl Fn(usize, &mut [Duration]) + Sync) -> Vec<Duration> {
    // Filled now, so that no page fault falls inside a measurement.
    let rooms = [(); 2].map(|()| Mutex::new(vec![Duration::MAX; each]));
    time_threads(2, |thread| run(thread, &mut rooms[thread].lock().unwrap()));
    let all = rooms
        .into_iter()
        .flat_map(|room| room.into_inner().unwrap());
    all.filter(|&sample| sample != Duration::MAX).collect()
}

/// Each element is the time of its push.
fn bursts(queue: &impl Queue<u64>) -> Vec<Duration> {
    let origin = Instant::now();
    on_two_threads(BURSTS as usize * BURST_LEN, |thread, samples| {
        if thread == 0 {
            samples.fill_with(|| {
                loop {
                    match queue.pop() {
                        Some(pushed) => break origin.elapsed() - Duration::from_nanos(pushed),
                        None => hint::spin_loop(),
                    }
                }
            });
            return;
        }
        for _ in 0..BURSTS {
            let due = Instant::now() + BURST_PERIOD;
            while Instant::now() < due {}
            (0..BURST_LEN).for_each(|_| queue.push(origin.elapsed().as_nanos() as u64));
        }
    })
}

struct Rows(Load, Vec<Contestant<'static, (), Vec<f64>>>);

impl Visitor<u64> for Rows {
    fn visit<Q: Queue<u64>>(&mut self, name: &'static str) {
        let load = self.0;
        let measure = move |(): &()| {
            let mut samples = load.samples::<Q>();
            samples.sort_unstable();
            let at = |Percentile(share)| samples[(samples.len() as f64 * share / 100.0) as usize];
            PERCENTILES.map(|share| at(share).as_nanos() as f64).into()
        };
        // The plot has room for ours, their chief peer, and a lock of each kind.
        if name.ends_with("Queue") || ["kanal", "Mutex<VecDeque>"].contains(&name) {
            self.1.push(Contestant::new(name, measure));
        }
    }
}
