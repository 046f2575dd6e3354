//! `veriqueue record`.

#[cfg(test)]
mod faults;
mod full_speed;
#[cfg(test)]
mod simulation;
mod threads;
mod turns;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::RangedU64ValueParser;
use serde::Serialize;
use serde_json::Value as Json;
use veriqueue_check::{History, Spec, Time};
use veriqueue_explore::Family;
use veriqueue_models::recorded::{Fields, Recorded};

use crate::queues::{Queue, Visitor};
use crate::workload::{Plan, Workload};
use crate::{Status, complain};
use full_speed::FullSpeed;
use threads::{Ending, Performance, perform};
use turns::Turns;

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

    /// Chooses the operations, and unless at full speed how they interleave [default: a random one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Elements in a segment, node or ring; few, so that many operations meet a boundary
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = RangedU64ValueParser::<usize>::new().range(2..=4096))]
    segment_len: usize,

    /// Let the threads run in parallel with no pauses, where they would take turns inside their calls
    #[arg(long)]
    full_speed: bool,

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
            full_speed,
            ..
        } = *self.args;
        let mut setup = capacity.map_or(Vec::new(), F::Spec::bound);
        setup.truncate(ops);
        let plan = Plan::new(
            threads,
            ops - setup.len(),
            seed.unwrap_or_else(|| fastrand::u32(..).into()),
        );
        let performed = match full_speed {
            true => perform::<F, _>(&FullSpeed::new(&plan), segment_len, setup, &plan),
            false => perform::<F, _>(&Turns::new(&plan), segment_len, setup, &plan),
        };
        let Performance { history, ending } = match performed {
            Ok(performance) => performance,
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
        complain(match ending {
            Ending::Complete => return Ok(Status::Success),
            Ending::Panic => "error: the queue panicked; the history has that operation as pending",
            Ending::Deadlock => {
                "error: the queue left threads asleep for ever; the history has their operations as pending"
            }
        });
        Ok(Status::Violation)
    }
}

type HistoryOf<S> = History<<S as Spec>::Call, <S as Spec>::Return>;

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
