//! `veriqueue explore`.

mod capacity;
mod progress;

use std::io::{self, Write};
use std::str::FromStr;

use clap::builder::RangedU64ValueParser;
use veriqueue_explore::{
    Addresses, Error, Explorer, Family, Grain, Reach, Report, Scenario, Schedule, Search, Spinning,
};

use crate::queues::{Queue, Visitor};
use crate::workload::Workload;
use crate::{Status, complain};
use progress::Meter;

/// Runs a scenario on a queue's production code, over its interleavings.
#[derive(clap::Args)]
pub struct Args {
    /// The queue to run
    #[arg(long, value_name = "Q", ignore_case = true)]
    queue: Queue,

    /// The capacity of both channels, for `--queue channel`; 0 is a rendezvous [default: unbounded]
    #[arg(long, value_name = "N")]
    capacity: Option<usize>,

    /// How often an execution may switch away from a thread that could go on, or "all" for no bound
    #[arg(long, value_name = "N|all", default_value = "2")]
    preemptions: Preemptions,

    /// With no bound: the states at which to give up, and name the bound that was covered
    #[arg(long, value_name = "N", default_value_t = Explorer::MOST_STATES)]
    max_states: usize,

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

    /// Takes the branches that pause for another thread, as a search with no bound always does
    #[arg(long)]
    spin: bool,

    /// Runs only the execution that a failure printed this schedule for
    #[arg(long, value_name = "SCHEDULE")]
    replay: Option<Schedule>,

    /// What each thread does, as in "push push | pop"
    scenario: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Preemptions {
    AtMost(u8),
    All,
}

impl FromStr for Preemptions {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(bound) => Ok(Self::AtMost(bound)),
            Err(_) if text.eq_ignore_ascii_case("all") => Ok(Self::All),
            Err(_) => Err("it is neither a number from 0 to 255 nor `all`"),
        }
    }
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
    if let Err(status) = args.queue.admit(args.capacity) {
        return status;
    }
    if let (Kind::Pct, Preemptions::All) = (args.search, args.preemptions) {
        return complain(
            "error: `--search pct` is a sample, and needs a number for `--preemptions`",
        );
    }
    let (text, status) = match args.queue.accept(args) {
        Ok(found) => found,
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
    type Output = Result<(String, Status), Error>;

    fn visit<F: Family<Spec: Workload>>(self) -> Self::Output {
        let start = capacity::start(self.capacity, &self.after)?;
        let scenario = Scenario::new(&self.scenario).after(&start);
        let meter = Meter::new();
        let explorer = self
            .explorer()
            .on_progress(move |progress| meter.show(progress));
        let explore = |scenario: &Scenario| {
            capacity::is_kept(self.capacity, scenario)?;
            explorer.run_family::<F>(scenario)
        };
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
        let report = explored?;
        let status = match self.was_cut_short(&report) {
            true => Status::Undecided,
            false => Status::Success,
        };
        let text = format!(
            "{} {scenario}: no fault\n{}",
            F::NAME,
            self.describe(&report)
        );
        Ok((text, status))
    }
}

impl Args {
    fn explorer(&self) -> Explorer {
        let mut explorer = Explorer::new(self.search.into()).segment_len(self.segment_len);
        if self.fine {
            explorer = explorer.grain(Grain::Fine);
        }
        if self.reuse {
            explorer = explorer.addresses(Addresses::Reused);
        }
        if self.spin {
            explorer = explorer.spinning(Spinning::Once);
        }
        match self.preemptions {
            Preemptions::AtMost(bound) => explorer.preemptions(bound.into()),
            Preemptions::All => explorer.all_preemptions().deepen(self.max_states),
        }
    }

    fn was_cut_short<R>(&self, report: &Report<R>) -> bool {
        self.preemptions == Preemptions::All && matches!(report.reach, Reach::Preemptions(_))
    }

    fn describe<R: std::fmt::Debug>(&self, report: &Report<R>) -> String {
        let extent = match (&self.replay, self.search) {
            (Some(_), _) => "a replay".to_owned(),
            (None, Kind::Pct) => "a sample".to_owned(),
            (None, _) if self.was_cut_short(report) => {
                format!(
                    "the search was cut short by --max-states {}",
                    self.max_states
                )
            }
            (None, _) => "the search ran to its end".to_owned(),
        };
        let bound = match (self.preemptions, report.reach) {
            (Preemptions::AtMost(bound), _) => format!("{bound} preemptions"),
            (Preemptions::All, Reach::Preemptions(bound)) => format!("{bound} preemptions"),
            (Preemptions::All, _) => "all preemptions".to_owned(),
        };
        let mut lines = vec![
            format!(
                "executions: {} under {}; {extent}",
                report.executions,
                Search::from(self.search)
            ),
            format!("bound: {bound}, segments of {}", self.segment_len),
        ];
        if report.states > 0 {
            lines.push(format!("states: {}", report.states));
        }
        if let (Kind::Suspension, Preemptions::AtMost(_)) = (self.search, self.preemptions) {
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
