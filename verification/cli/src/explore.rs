//! `veriqueue explore`.

use std::io::{self, Write};

use clap::builder::RangedU64ValueParser;
use veriqueue_explore::{
    Addresses, Error, Explorer, Family, Grain, Report, Scenario, Schedule, Search,
};

use crate::queues::{Queue, Visitor};
use crate::workload::Workload;
use crate::{Status, complain};

/// Runs a scenario on a queue's production code, over its interleavings.
#[derive(clap::Args)]
pub struct Args {
    /// The queue to run
    #[arg(long, value_name = "Q", ignore_case = true)]
    queue: Queue,

    /// How often an execution may switch away from a thread that could go on
    #[arg(long, value_name = "N", default_value_t = 2)]
    preemptions: u8,

    /// Elements in a segment, node or ring
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = RangedU64ValueParser::<usize>::new().range(1..=64))]
    segment_len: usize,

    /// What one thread does first, as in "push push"
    #[arg(
        long,
        value_name = "WORDS",
        default_value = "",
        hide_default_value = true
    )]
    after: String,

    /// Which executions to try
    #[arg(long, value_name = "S", default_value = "shuttle", ignore_case = true)]
    search: Kind,

    /// Switches threads inside the reclaimer too, and at reference counts
    #[arg(long)]
    fine: bool,

    /// Reuses segments and freed addresses at once, where they would stay in quarantine
    #[arg(long)]
    reuse: bool,

    /// Runs only the execution that a failure printed this schedule for
    #[arg(long, value_name = "SCHEDULE")]
    replay: Option<Schedule>,

    /// What each thread does, as in "push push | pop"
    scenario: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Every sequentially consistent interleaving within the bound
    Shuttle,
    /// Weak memory and data races too
    Loom,
    /// Also suspends a thread at each step: the others must finish
    Suspension,
    /// A sample of 10,000, for scenarios too large for the others
    Pct,
}

impl From<Kind> for Search {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Shuttle => Self::Shuttle,
            Kind::Loom => Self::Loom,
            Kind::Suspension => Self::Suspension,
            Kind::Pct => Self::Pct {
                executions: 10_000,
                seed: 0,
            },
        }
    }
}

pub fn run(args: &Args) -> Status {
    let (text, status) = match args.queue.accept(args) {
        Ok(text) => (text, Status::Success),
        Err(Error::Failure(failure)) => (format!("{failure}\n"), Status::Violation),
        Err(error) => return complain(format_args!("error: {error}")),
    };
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(format_args!("standard output: {error}"))
        }
        _ => status,
    }
}

impl Visitor for &Args {
    type Output = Result<String, Error>;

    fn visit<F: Family<Spec: Workload>>(self) -> Self::Output {
        let scenario = Scenario::new(&self.scenario).after(&self.after);
        let explorer = Explorer::new(self.search.into())
            .preemptions(self.preemptions.into())
            .segment_len(self.segment_len)
            .grain(if self.fine {
                Grain::Fine
            } else {
                Grain::Coarse
            })
            .addresses(if self.reuse {
                Addresses::Reused
            } else {
                Addresses::Quarantined
            });
        let explore = |scenario: &Scenario| explorer.run_family::<F>(scenario);
        let explored = match &self.replay {
            Some(schedule) => explorer
                .clone()
                .replay(schedule.clone())
                .run_family::<F>(&scenario),
            None => explore(&scenario).map_err(|error| match error {
                Error::Failure(failure) => Error::Failure(Box::new(failure.shrink(explore))),
                error => error,
            }),
        };
        Ok(format!(
            "{} {scenario}: no fault\n{}",
            F::NAME,
            self.describe(&explored?)
        ))
    }
}

impl Args {
    fn describe<R: std::fmt::Debug>(&self, report: &Report<R>) -> String {
        let Self {
            preemptions,
            segment_len,
            ..
        } = self;
        let extent = match (&self.replay, self.search) {
            (Some(_), _) => "a replay",
            (None, Kind::Pct) => "a sample",
            (None, _) => "the search ran to its end",
        };
        let mut lines = vec![
            format!(
                "executions: {} under {}; {extent}",
                report.executions,
                Search::from(self.search)
            ),
            format!("bound: {preemptions} preemptions, segments of {segment_len}"),
        ];
        if let Kind::Suspension = self.search {
            lines.push(format!(
                "most steps of the others while one thread was suspended: {}",
                report.steps_while_suspended
            ));
        }
        lines.push(format!("outcomes: {}", report.outcomes.len()));
        lines.extend(
            report
                .outcomes
                .iter()
                .map(|(outcome, executions)| format!("{executions:>9}  {outcome}")),
        );
        if self.replay.is_none() && !report.missed.is_empty() {
            lines.push("allowed by the spec, but not reached:".to_owned());
            lines.extend(
                report
                    .missed
                    .iter()
                    .map(|outcome| format!("{:>9}  {outcome}", 0)),
            );
        }
        lines.iter().map(|line| format!("  {line}\n")).collect()
    }
}
