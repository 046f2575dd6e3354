//! What programs do with an unbounded channel, on threads and on tasks.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use tokio::runtime::Builder;
use tokio::sync::mpsc;

use crate::Experiment;
use crate::table::{Contestant, Settings, Table, nanoseconds};
use crate::workloads::time_threads;

pub const EXPERIMENTS: &[Experiment] =
    &[("unbounded-threads", threads), ("unbounded-tasks", tasks)];

const OURS: &str = "veriqueue::channel";

#[derive(Clone, Copy)]
enum OnThreads {
    /// One thread makes a channel, sends, receives, and drops it.
    Reply,
    /// One thread sends to a second, which passes each message on to a third.
    Pipeline,
}

impl fmt::Display for OnThreads {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reply => "reply channel",
            Self::Pipeline => "pipeline",
        })
    }
}

fn threads(settings: &Settings) -> Vec<Table> {
    const REPLIES: usize = 100_000;
    const MESSAGES: usize = 500_000;
    macro_rules! row {
        ($name:expr, $unbounded:path) => {
            Contestant::new($name, |program| match program {
                OnThreads::Reply => {
                    let start = Instant::now();
                    for number in 0..REPLIES as u64 {
                        let (sender, receiver) = black_box($unbounded());
                        sender.send(number).unwrap();
                        black_box(receiver.recv().unwrap());
                    }
                    Some(nanoseconds(start.elapsed(), REPLIES))
                }
                OnThreads::Pipeline => {
                    let (first, second) = ($unbounded(), $unbounded());
                    let elapsed = time_threads(3, |stage| {
                        let messages = 0..MESSAGES as u64;
                        match stage {
                            0 => messages.for_each(|number| first.0.send(number).unwrap()),
                            1 => messages
                                .for_each(|_| second.0.send(first.1.recv().unwrap()).unwrap()),
                            _ => messages.for_each(|_| _ = black_box(second.1.recv().unwrap())),
                        }
                    });
                    Some(nanoseconds(elapsed, MESSAGES))
                }
            })
        };
    }
    vec![Table::measure(
        settings,
        "unbounded-threads",
        "Nanoseconds for each message, on threads.",
        &[OnThreads::Reply, OnThreads::Pipeline],
        vec![
            row!(OURS, veriqueue::channel::unbounded),
            row!("crossbeam-channel", crossbeam_channel::unbounded),
            row!("kanal", kanal::unbounded),
            row!("flume", flume::unbounded),
        ],
    )]
}

#[derive(Clone, Copy)]
enum OnTasks {
    FourToOne,
    /// Two tasks send one message back and forth through two channels.
    PingPong,
}

impl OnTasks {
    fn messages(self) -> usize {
        match self {
            Self::FourToOne => 400_000,
            Self::PingPong => 100_000,
        }
    }

    fn per_message(self, elapsed: Duration) -> Option<f64> {
        Some(nanoseconds(elapsed, self.messages()))
    }
}

impl fmt::Display for OnTasks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FourToOne => "four to one",
            Self::PingPong => "ping-pong",
        })
    }
}

fn tasks(settings: &Settings) -> Vec<Table> {
    let runtime = (Builder::new_multi_thread().build()).expect("threads can be started");
    macro_rules! row {
        ($name:expr, $unbounded:path, $recv:ident) => {
            Contestant::new($name, |&program: &OnTasks| {
                let (messages, start) = (program.messages() as u64, Instant::now());
                #[allow(unused_mut, reason = "only tokio's receiver needs it")]
                let ((sender, mut receiver), (replier, mut replies)) = ($unbounded(), $unbounded());
                let last = match program {
                    OnTasks::FourToOne => {
                        for sender in [(); 4].map(|()| sender.clone()) {
                            runtime.spawn(async move {
                                (0..messages / 4).for_each(|number| sender.send(number).unwrap());
                            });
                        }
                        runtime.spawn(async move {
                            for _ in 0..messages {
                                black_box(receiver.$recv().await.unwrap());
                            }
                        })
                    }
                    OnTasks::PingPong => {
                        runtime.spawn(async move {
                            for _ in 0..messages / 2 {
                                replier.send(receiver.$recv().await.unwrap()).unwrap();
                            }
                        });
                        runtime.spawn(async move {
                            for number in 0..messages / 2 {
                                sender.send(number).unwrap();
                                black_box(replies.$recv().await.unwrap());
                            }
                        })
                    }
                };
                runtime.block_on(last).unwrap();
                program.per_message(start.elapsed())
            })
        };
    }
    vec![Table::measure(
        settings,
        "unbounded-tasks",
        "Nanoseconds for each message, between tasks on tokio.",
        &[OnTasks::FourToOne, OnTasks::PingPong],
        vec![
            row!(OURS, veriqueue::channel::unbounded, recv_async),
            row!("tokio", mpsc::unbounded_channel, recv),
        ],
    )]
}
