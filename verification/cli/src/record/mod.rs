//! `veriqueue record`.

#[cfg(test)]
mod simulation;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use clap::ValueEnum;
use clap::builder::RangedU64ValueParser;
use serde::Serialize;
use serde_json::Value as Json;
use veriqueue::platform::Native;
use veriqueue_check::{History, Recorder, Spec, Time};
use veriqueue_explore::{Family, Subject};
use veriqueue_models::recorded::{Fields, Recorded};

use crate::queues::{Queue, Visitor};
use crate::workload::{Plan, Workload};
use crate::{Status, complain};

/// How often each thread gives up its core, so that threads which share one take turns.
const YIELDS: usize = 64;

/// Runs random operations on a queue from real threads, and writes their history.
#[derive(clap::Args)]
pub struct Args {
    /// The queue to run
    #[arg(long, value_name = "Q", ignore_case = true)]
    queue: Queue,

    /// The capacity of both channels, for `--queue channel`; 0 is a rendezvous [default: unbounded]
    #[arg(long, value_name = "N")]
    capacity: Option<usize>,

    /// How many threads
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    threads: usize,

    /// How many operations, over all threads
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = RangedU64ValueParser::<usize>::new().range(0..=20_000_000))]
    ops: usize,

    /// Chooses the operations, though not how they interleave [default: a random one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Elements in a segment, node or ring; few, so that many operations meet a boundary
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = RangedU64ValueParser::<usize>::new().range(2..=4096))]
    segment_len: usize,

    /// Where to write the history, as JSON Lines [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Status {
    if let Err(status) = args.queue.admit(args.capacity) {
        return status;
    }
    let path = args.output.as_ref().filter(|path| path.as_os_str() != "-");
    let out: io::Result<Box<dyn Write>> = match path {
        Some(path) => File::create(path).map(|file| Box::new(file) as _),
        None => Ok(Box::new(io::stdout().lock())),
    };
    match out.and_then(|out| args.queue.accept(Session { args, out })) {
        Ok(status) => status,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success,
        Err(error) => complain(format_args!(
            "{}: {error}",
            path.map_or("standard output".into(), |path| path.to_string_lossy())
        )),
    }
}

struct Session<'a> {
    args: &'a Args,
    out: Box<dyn Write>,
}

impl Visitor for Session<'_> {
    type Output = io::Result<Status>;

    fn visit<F: Family<Spec: Workload>>(self) -> Self::Output {
        let Args {
            queue,
            capacity,
            threads,
            ops,
            seed,
            segment_len,
            ..
        } = *self.args;
        let mut setup = capacity.map_or(Vec::new(), F::Spec::bound);
        setup.truncate(ops);
        let plan = Plan::new(
            threads,
            ops - setup.len(),
            seed.unwrap_or_else(|| fastrand::u32(..).into()),
        );
        let history = match perform(&F::On::<Native>::new(segment_len), setup, &plan) {
            Ok(history) => history,
            Err(error) => {
                return Ok(complain(format_args!(
                    "error: cannot start {threads} threads: {error}"
                )));
            }
        };
        let queue = queue.to_possible_value().expect("no queue is hidden");
        let origin = Origin {
            model: F::Spec::default().model(),
            queue: queue.get_name(),
            seed: plan.seed,
        };
        write::<F::Spec>(&history, origin, self.out)?;
        if history
            .operations()
            .iter()
            .any(|operation| operation.completion.is_none())
        {
            complain("error: the queue panicked; the history has that operation as pending");
            return Ok(Status::Violation);
        }
        Ok(Status::Success)
    }
}

type HistoryOf<S> = History<<S as Spec>::Call, <S as Spec>::Return>;

/// Makes the calls of `setup` as thread 0, and then starts the threads.
fn perform<S: Subject<Spec: Workload>>(
    subject: &S,
    setup: Vec<<S::Spec as Spec>::Call>,
    plan: &Plan,
) -> io::Result<HistoryOf<S::Spec>> {
    let recorder = Recorder::new();
    for call in setup {
        let perform = |call: &_| subject.apply(&mut S::Local::default(), call);
        recorder.process(0).record(call, perform);
    }
    // Each thread holds it for reading until it has made its calls, or has panicked.
    let running = RwLock::new(());
    // Relaxed: these only say when to start. The recorder does its own ordering.
    let (arrived, called_off) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = |number| {
        let mut script = S::Spec::script(plan.hand(number));
        let mut log = recorder.process(number);
        let mut local = S::Local::default();
        let run = running.read();
        arrived.fetch_add(1, Ordering::Relaxed);
        while arrived.load(Ordering::Relaxed) < plan.threads {
            if called_off.load(Ordering::Relaxed) {
                return;
            }
            thread::yield_now();
        }
        let quota = plan.quota(number);
        let mut previous = None;
        for left in (1..=quota).rev() {
            if fastrand::usize(..quota) < YIELDS {
                thread::yield_now();
            }
            let call = script(left, previous);
            previous = Some(log.record(call, |call| subject.apply(&mut local, call)));
        }
        // A future that is left open stays in line until all have ended, as the history has no drop of it.
        drop(run);
        drop(running.write());
    };
    thread::scope(|scope| {
        let spawn = |number| thread::Builder::new().spawn_scoped(scope, move || work(number));
        let threads: io::Result<Vec<_>> = (0..plan.threads).map(spawn).collect();
        called_off.store(threads.is_err(), Ordering::Relaxed);
        // A panic has been printed, and has left its operation pending.
        threads.map(|threads| threads.into_iter().for_each(|thread| drop(thread.join())))
    })?;
    Ok(recorder.finish())
}

/// What the first line says beside its operation.
#[derive(Serialize)]
struct Origin<'a> {
    model: &'a str,
    queue: &'a str,
    seed: u64,
}

#[derive(Serialize)]
struct Line<'a> {
    process: usize,
    op: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arg: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Json>,
    call: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    r#return: Option<Time>,
    #[serde(flatten)]
    origin: Option<Origin<'a>>,
}

fn write<S: Recorded>(
    history: &HistoryOf<S>,
    origin: Origin<'_>,
    out: impl Write,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut origin = Some(origin);
    for operation in history.operations() {
        let Fields {
            op,
            key,
            arg,
            result,
            ..
        } = S::fields(&operation.call, operation.result());
        let (process, call, r#return) = (
            operation.process,
            operation.called_at,
            operation.returned_at(),
        );
        serde_json::to_writer(
            &mut out,
            &Line {
                process,
                op,
                key,
                arg,
                result,
                call,
                r#return,
                origin: origin.take(),
            },
        )?;
        out.write_all(b"\n")?;
    }
    out.flush()
}
