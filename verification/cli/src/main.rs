//! The `veriqueue` command.

#![forbid(unsafe_code)]

mod check;
mod explore;
mod queues;
mod record;
mod workload;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// Checks, records and explores concurrent histories.
#[derive(Parser)]
#[command(name = "veriqueue", version)]
enum Command {
    Check(check::Args),
    Record(record::Args),
    Explore(explore::Args),
}

/// How a command ended. Where several apply, the one declared last wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Undecided,
    Violation,
    BadInput,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Success => 0,
            Status::Violation => 1,
            Status::BadInput => 2,
            Status::Undecided => 3,
        })
    }
}

/// Prints an error, which may quote a file's name, and gives the status for it.
fn complain(message: impl Display) -> Status {
    // If standard error is closed, the status is all that can be said.
    let _ = writeln!(
        io::stderr(),
        "{}",
        veriqueue_check::printable(&message.to_string())
    );
    Status::BadInput
}

fn main() -> ExitCode {
    match Command::parse() {
        Command::Check(args) => check::run(&args),
        Command::Record(args) => record::run(&args),
        Command::Explore(args) => explore::run(&args),
    }
    .into()
}
