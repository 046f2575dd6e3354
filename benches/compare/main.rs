//! Our queues against their peers, run alternately in one process.
//!
//! `cargo bench --bench compare -- [OPTIONS] [EXPERIMENT...]` runs the experiments whose names
//! start with one of the arguments, or all of them. `ratios` stands for those that the table of
//! ratios is drawn from.
//!
//! - `--write` puts the tables and plots into the docs.
//! - `--only A,B` keeps the contestants whose names contain `A` or `B`.
//! - `--rounds N` takes the median of `N` rounds, not of 7.
//! - `--list` names the experiments.

mod batch;
mod bounded;
mod contestants;
mod dual;
mod latency;
mod memory;
mod michael_scott;
mod programs;
mod publish;
mod ratios;
mod snap;
#[cfg(unix)]
mod suspension;
mod table;
mod throughput;
mod unbounded;
mod work;
mod workloads;

use std::process::ExitCode;

use table::{Settings, Table};

/// A name, and what makes its tables.
type Experiment = (&'static str, fn(&Settings) -> Vec<Table>);

fn experiments() -> Vec<Experiment> {
    #[cfg(unix)]
    let suspension = suspension::EXPERIMENTS;
    #[cfg(not(unix))]
    let suspension: &[Experiment] = &[];
    [
        throughput::EXPERIMENTS,
        programs::EXPERIMENTS,
        suspension,
        latency::EXPERIMENTS,
        memory::EXPERIMENTS,
        snap::EXPERIMENTS,
        dual::EXPERIMENTS,
        unbounded::EXPERIMENTS,
        bounded::EXPERIMENTS,
        batch::EXPERIMENTS,
    ]
    .concat()
}

fn run() -> Result<(), Box<dyn std::error::Error>> {
    let (mut settings, mut prefixes, mut writes) = (Settings::default(), Vec::new(), false);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--bench" => {}
            "--write" => writes = true,
            "--only" => settings.only = value()?.split(',').map(str::to_owned).collect(),
            "--rounds" => {
                settings.rounds = value()?
                    .parse()
                    .map_err(|error| format!("--rounds: {error}"))?
            }
            "--list" => {
                experiments()
                    .iter()
                    .for_each(|(name, _)| println!("{name}"));
                return Ok(());
            }
            option if option.starts_with('-') => {
                return Err(format!("unknown option {option}").into());
            }
            _ => prefixes.push(argument),
        }
    }
    if writes && !settings.only.is_empty() {
        return Err("--write with --only would drop rows from the docs".into());
    }
    let mut chosen = experiments();
    chosen.retain(|(name, _)| {
        let stands_for_it =
            |prefix: &String| name.starts_with(prefix) || prefix == "ratios" && ratios::needs(name);
        prefixes.is_empty() || prefixes.iter().any(stands_for_it)
    });
    if chosen.is_empty() {
        return Err(format!("no experiment starts with any of {prefixes:?}; try --list").into());
    }
    let mut tables = Vec::new();
    for table in chosen
        .into_iter()
        .flat_map(|(_, experiment)| experiment(&settings))
    {
        println!("{table}");
        if writes {
            publish::publish(&table)?;
        }
        tables.push(table);
    }
    let ratios = ratios::of(&tables);
    if !ratios.rows.is_empty() {
        println!("{ratios}");
    }
    if writes && ratios::is_whole(&ratios) {
        publish::publish(&ratios)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    run()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}
