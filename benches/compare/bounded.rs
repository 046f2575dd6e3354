//! Bounded channels, between threads and between tasks.

use std::fmt;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Mutex, mpsc};

use crate::Experiment;
use crate::table::{Contestant, Settings, Table, nanoseconds};
use crate::workloads::time_threads;

pub const EXPERIMENTS: &[Experiment] = &[("bounded-threads", threads), ("bounded-tasks", tasks)];

const OURS: &str = "veriqueue::channel";

/// So many producers, and as many consumers, on a channel of this capacity.
#[derive(Clone, Copy)]
struct Flow {
    capacity: usize,
    each: usize,
}

impl Flow {
    fn all() -> Vec<Self> {
        let flows = |capacity| [1, 4].map(|each| Self { capacity, each });
        [0, 1, 1024].into_iter().flat_map(flows).collect()
    }

    fn messages(self) -> usize {
        match self.capacity {
            0 | 1 => 40_000,
            _ => 1_000_000,
        }
    }

    fn share(self) -> u64 {
        (self.messages() / self.each) as u64
    }

    /// For a peer that has no rendezvous.
    fn buffered(self) -> Option<Self> {
        Some(self).filter(|flow| flow.capacity > 0)
    }

    fn per_message(self, elapsed: Duration) -> Option<f64> {
        Some(nanoseconds(elapsed, self.messages()))
    }

    fn on_threads(self, send: impl Fn(u64) + Sync, recv: impl Fn() -> u64 + Sync) -> Option<f64> {
        self.per_message(time_threads(2 * self.each, |thread| match thread % 2 {
            0 => (0..self.share()).for_each(&send),
            _ => (0..self.share()).for_each(|_| _ = black_box(recv())),
        }))
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {1}p{1}c", self.capacity, self.each)
    }
}

fn threads(settings: &Settings) -> Vec<Table> {
    macro_rules! row {
        ($name:expr, $bounded:path, $applies:expr) => {
            Contestant::new($name, |&flow: &Flow| {
                let (sender, receiver) = $bounded($applies(flow)?.capacity);
                flow.on_threads(|n| sender.send(n).unwrap(), || receiver.recv().unwrap())
            })
        };
    }
    let rows = vec![
        row!(OURS, veriqueue::channel::bounded, Some),
        row!("crossbeam-channel", crossbeam_channel::bounded, Some),
        row!("kanal", kanal::bounded, Some),
        row!(
            "crossfire",
            crossfire::mpmc::bounded_blocking,
            Flow::buffered
        ),
        Contestant::new("tokio", |&flow: &Flow| {
            let (sender, receiver) = mpsc::channel(flow.buffered()?.capacity);
            let receiver = std::sync::Mutex::new(receiver);
            flow.on_threads(
                |n| sender.blocking_send(n).unwrap(),
                || receiver.lock().unwrap().blocking_recv().unwrap(),
            )
        }),
    ];
    let caption = "Nanoseconds for each message between threads, by capacity.";
    let table = Table::measure(settings, "bounded-threads", caption, &Flow::all(), rows);
    vec![table.with_overall("crossbeam-channel")]
}

/// Runs the producers and consumers of `$flow` as tasks, each with a clone of its end.
macro_rules! on_tasks {
    ($runtime:ident, $flow:ident, $ends:expr, |$sender:ident, $n:ident| $send:expr, |$receiver:ident| $recv:expr) => {{
        let (sender, receiver) = $ends;
        let (start, mut tasks) = (Instant::now(), Vec::new());
        for _ in 0..$flow.each {
            let ($sender, $receiver) = (sender.clone(), receiver.clone());
            tasks.push($runtime.spawn(async move {
                for $n in 0..$flow.share() {
                    $send.await.unwrap();
                }
            }));
            tasks.push($runtime.spawn(async move {
                for _ in 0..$flow.share() {
                    black_box($recv.await.unwrap());
                }
            }));
        }
        (tasks.into_iter()).for_each(|task| $runtime.block_on(task).unwrap());
        $flow.per_message(start.elapsed())
    }};
}

fn tasks(settings: &Settings) -> Vec<Table> {
    let runtime: Runtime = (Builder::new_multi_thread().build()).expect("threads can be started");
    let rows = vec![
        Contestant::new(OURS, |&flow: &Flow| {
            let ends = veriqueue::channel::bounded(flow.capacity);
            on_tasks!(runtime, flow, ends, |end, n| end.send_async(n), |other| {
                other.recv_async()
            })
        }),
        Contestant::new("kanal", |&flow: &Flow| {
            let ends = kanal::bounded_async(flow.capacity);
            on_tasks!(runtime, flow, ends, |end, n| end.send(n), |other| other
                .recv())
        }),
        Contestant::new("crossfire", |&flow: &Flow| {
            let ends = crossfire::mpmc::bounded_async(flow.buffered()?.capacity);
            on_tasks!(runtime, flow, ends, |end, n| end.send(n), |other| other
                .recv())
        }),
        Contestant::new("tokio", |&flow: &Flow| {
            let (sender, receiver) = mpsc::channel(flow.buffered()?.capacity);
            if flow.each == 1 {
                return one_consumer(&runtime, flow, sender, receiver);
            }
            let ends = (sender, Arc::new(Mutex::new(receiver)));
            on_tasks!(runtime, flow, ends, |end, n| end.send(n), |other| async {
                other.lock().await.recv().await
            })
        }),
    ];
    let caption = "Nanoseconds for each message between tasks on tokio, by capacity.";
    let table = Table::measure(settings, "bounded-tasks", caption, &Flow::all(), rows);
    vec![table.with_overall("kanal")]
}

/// Tokio's receiver needs no lock if there is one consumer.
fn one_consumer(
    runtime: &Runtime,
    flow: Flow,
    sender: mpsc::Sender<u64>,
    mut receiver: mpsc::Receiver<u64>,
) -> Option<f64> {
    let start = Instant::now();
    runtime.spawn(async move {
        for n in 0..flow.share() {
            sender.send(n).await.unwrap();
        }
    });
    let consumer = runtime.spawn(async move {
        while let Some(n) = receiver.recv().await {
            black_box(n);
        }
    });
    runtime.block_on(consumer).unwrap();
    flow.per_message(start.elapsed())
}
