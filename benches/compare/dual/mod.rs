//! Queues with a blocking pop, on the hot potato of *Fast Dual Ring Queues* and between threads that
//! wait for each other.

mod blocking;
mod flat_combining;
mod mailbox;
mod scherer_scott;

use std::fmt;
use std::hint::{black_box, spin_loop};
use std::time::{Duration, Instant};

use veriqueue::RingQueue;
use veriqueue::dual::{self, variant};

use crate::Experiment;
use crate::contestants::{CrossbeamChannel, Flume, Kanal};
use crate::michael_scott::MichaelScott;
use crate::table::{Contestant, Settings, Table, nanoseconds};
use crate::workloads::time_threads;
use blocking::{Blocking, Channel, Polled};
use flat_combining::FlatCombining;
use scherer_scott::SchererScott;

pub const EXPERIMENTS: &[Experiment] = &[("dual-potato", potato), ("dual-waiting", waiting)];

const TURNS: usize = 1_000_000;
const POTATO: u64 = u64::MAX;
/// How long a thread holds the potato, as in the paper.
const HOLD: Duration = Duration::from_micros(1);

/// A workload, which gives the time that a new queue takes for each of its operations.
trait Game: fmt::Display + 'static {
    fn play<Q: Blocking>(&self) -> f64;
}

fn contestants<G: Game>() -> Vec<Contestant<'static, G>> {
    fn row<Q: Blocking, G: Game>(name: &str) -> Contestant<'static, G> {
        Contestant::new(name, |game: &G| Some(game.play::<Q>()))
    }
    vec![
        row::<dual::Queue<u64, variant::LockFreeMpdq>, G>("LockFreeMpdq (DualQueue)"),
        row::<dual::Queue<u64, variant::Mpdq>, G>("Mpdq"),
        row::<dual::Queue<u64, variant::LockFreeSpdq>, G>("LockFreeSpdq"),
        row::<dual::Queue<u64, variant::Spdq>, G>("Spdq"),
        row::<Channel, G>("veriqueue::channel"),
        row::<CrossbeamChannel<u64>, G>("crossbeam-channel"),
        row::<Kanal<u64>, G>("kanal"),
        row::<Flume<u64>, G>("flume"),
        row::<SchererScott, G>("Scherer and Scott"),
        row::<FlatCombining, G>("flat combining"),
        row::<Polled<RingQueue<u64>>, G>("RingQueue, polled"),
        row::<Polled<MichaelScott<u64>>, G>("Michael-Scott, polled"),
    ]
}

/// So many threads each toss a coin, to push or to pop. Whoever pops the potato holds it for a
/// moment and pushes it again, so they cannot all be waiting.
struct Potato(usize);

impl fmt::Display for Potato {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "potato {}", self.0)
    }
}

impl Game for Potato {
    fn play<Q: Blocking>(&self) -> f64 {
        let queue = Q::new();
        queue.push(0, POTATO);
        let elapsed = time_threads(self.0, |thread| {
            let mut coin = fastrand::Rng::with_seed(thread as u64);
            for turn in 0..(TURNS / self.0) as u64 {
                if coin.bool() {
                    queue.push(thread, turn);
                } else if black_box(queue.pop(thread)) == POTATO {
                    let end = Instant::now() + HOLD;
                    while Instant::now() < end {
                        spin_loop();
                    }
                    queue.push(thread, POTATO);
                }
            }
        });
        nanoseconds(elapsed, TURNS)
    }
}

fn potato(settings: &Settings) -> Vec<Table> {
    let caption = "Nanoseconds for each turn of the hot potato, with a million turns in all.";
    let columns = [1, 2, 4, 8].map(Potato);
    vec![
        Table::measure(settings, "dual-potato", caption, &columns, contestants())
            .plotted("threads"),
    ]
}

/// Workloads in which consumers do wait, as they seldom do once the potato's queue has grown.
enum Waiting {
    /// Two threads send one value back and forth through two queues.
    PingPong,
    /// So many producers, and so many consumers.
    Flow(usize, usize),
}

impl fmt::Display for Waiting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PingPong => write!(f, "ping-pong"),
            Self::Flow(producers, consumers) => write!(f, "{producers}p{consumers}c"),
        }
    }
}

impl Game for Waiting {
    fn play<Q: Blocking>(&self) -> f64 {
        const VALUES: usize = 120_000;
        let queues = [Q::new(), Q::new()];
        let elapsed = match *self {
            Self::PingPong => {
                queues[0].push(0, 0);
                time_threads(2, |thread| {
                    for _ in 0..VALUES / 2 {
                        queues[1 - thread].push(thread, queues[thread].pop(thread));
                    }
                })
            }
            Self::Flow(producers, consumers) => time_threads(producers + consumers, |thread| {
                if thread < producers {
                    (0..VALUES / producers).for_each(|n| queues[0].push(thread, n as u64));
                } else {
                    (0..VALUES / consumers).for_each(|_| _ = black_box(queues[0].pop(thread)));
                }
            }),
        };
        nanoseconds(elapsed, VALUES)
    }
}

fn waiting(settings: &Settings) -> Vec<Table> {
    let caption = "Nanoseconds for each of 120,000 values, with consumers that block.";
    let columns = [
        Waiting::PingPong,
        Waiting::Flow(1, 1),
        Waiting::Flow(1, 4),
        Waiting::Flow(4, 4),
    ];
    vec![Table::measure(
        settings,
        "dual-waiting",
        caption,
        &columns,
        contestants(),
    )]
}
