//! `veriqueue check`.

mod finding;
mod progress;
mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use veriqueue_check::{Checker, Format, InputError, Models, Overview, Page, Precedence};
use veriqueue_models::registry::models;

use crate::{Status, complain};
use finding::Finding;
use progress::Progress;
use source::{Source, is_stdin};

/// Decides whether histories are linearizable, and explains each violation.
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 2 if any input was bad, else 1 if any history has a violation, \
    else 3 if any is undecided, else 0."
)]
pub struct Args {
    /// The object that the histories are of [default: recognised from the content]
    #[arg(long, value_name = "M", ignore_case = true, value_parser = PossibleValuesParser::new(models().names()))]
    model: Option<String>,

    /// How the histories are written [default: recognised from the content]
    #[arg(long, value_name = "F", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,

    /// The initial state, such as `0` for a register or `x:0,y:0` for several
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    init: Option<String>,

    /// How long to search each history before calling it undecided; `inf` for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Duration,

    /// How much memory all searches together may hold
    #[arg(long, value_name = "MIB", default_value = "1024")]
    memory: NonZero<usize>,

    /// Read all the files as one history, such as a file for each thread
    #[arg(long)]
    join: bool,

    /// Put one process's operations with equal times in the file's order
    #[arg(long)]
    process_order: bool,

    /// Print one JSON object for each history
    #[arg(long)]
    json: bool,

    /// Also write a web page that draws each violation
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// The histories; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    let seconds = seconds.ok_or("expected a number of seconds, such as 10 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn run(args: &Args) -> Status {
    if args.files.iter().filter(|path| is_stdin(path)).count() > 1 {
        return complain("error: standard input can be read only once");
    }
    if let Some(path) = repeated(&args.files).filter(|_| args.join) {
        return complain(format_args!(
            "{}: --join is given this file twice",
            path.display()
        ));
    }
    if let Some(path) = args
        .html
        .as_deref()
        .filter(|path| would_destroy(path, &args.files))
    {
        return complain(format_args!(
            "{}: --html will not overwrite a file that is not a web page",
            path.display()
        ));
    }

    let mut status = Status::Success;
    let mut page = args.html.as_ref().map(|path| (path, Page::new()));
    let mut output = Ok(());
    check_all(args, |source, finding| {
        let file = source.name();
        status = status.max(finding.status(&file));
        if output.is_ok() {
            output = if args.json {
                finding.write_json(&file, &source.joined(), io::stdout().lock())
            } else {
                finding.write_text(&file, io::stdout().lock())
            };
        }
        if let Some((_, page)) = &mut page {
            finding.add_to(&file, page);
        }
    });
    // A reader that has seen enough, such as `head`, changes no verdict.
    if let Err(error) = output.and_then(|()| io::stdout().flush())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        status = complain(format_args!("standard output: {error}"));
    }
    if let Some((path, page)) = page
        && let Err(error) = fs::write(path, page.to_string())
    {
        status = complain(format_args!("{}: {error}", path.display()));
    }
    status
}

/// A file that is among `paths` twice, under any names.
fn repeated(paths: &[PathBuf]) -> Option<&PathBuf> {
    let mut seen = BTreeSet::new();
    (paths.iter()).find(|path| fs::canonicalize(path).is_ok_and(|path| !seen.insert(path)))
}

/// Whether `page` is a history, as it is after `--html *.jsonl`.
fn would_destroy(page: &Path, inputs: &[PathBuf]) -> bool {
    if !page.is_file() {
        return false;
    }
    let is_input = fs::canonicalize(page).is_ok_and(|page| {
        inputs
            .iter()
            .flat_map(fs::canonicalize)
            .any(|input| input == page)
    });
    let is_named_so = page.extension().is_some_and(|extension| {
        ["html", "htm"]
            .iter()
            .any(|html| extension.eq_ignore_ascii_case(html))
    });
    let mut first = [b'<'];
    let starts_so = File::open(page)
        .and_then(|mut file| file.read(&mut first))
        .is_ok()
        && first == [b'<'];
    is_input || !(is_named_so || starts_so)
}

/// Checks the histories in parallel, and reports on them in the order given.
fn check_all(args: &Args, mut report: impl FnMut(Source<'_>, Finding)) {
    let sources = &if args.join {
        vec![Source::Joined(&args.files)]
    } else {
        Vec::from_iter(args.files.iter().map(|path| Source::File(path)))
    };
    let precedence = if args.process_order {
        Precedence::RealTimeAndTies
    } else {
        Precedence::RealTime
    };
    let models = models();
    let progress = Progress::new(sources.len());
    let checker = progress.watch(
        Checker::new()
            .precedence(precedence)
            .timeout(args.timeout)
            .memory(args.memory.get().saturating_mul(1 << 20)),
    );
    let next = AtomicUsize::new(0);
    let (sender, findings) = mpsc::channel();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism()
            .map_or(1, NonZero::get)
            .min(sources.len())
        {
            let (sender, next, models, checker) = (sender.clone(), &next, &models, &checker);
            scope.spawn(move || {
                // Relaxed: the counter only hands out work.
                let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for number in numbers.take_while(|&number| number < sources.len()) {
                    let finding = check_one(sources[number], args, models, checker)
                        .unwrap_or_else(Finding::Refused);
                    sender
                        .send((number, finding))
                        .expect("the receiver outlives the scope");
                }
            });
        }
        drop(sender);

        let mut early = BTreeMap::new();
        let mut reported = 0;
        loop {
            match findings.recv_timeout(progress::TICK) {
                Ok((number, finding)) => drop(early.insert(number, finding)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            while let Some(finding) = early.remove(&reported) {
                progress.aside(|| report(sources[reported], finding));
                reported += 1;
            }
            progress.show(reported + early.len());
        }
    });
}

fn check_one(
    source: Source<'_>,
    args: &Args,
    models: &Models,
    checker: &Checker,
) -> Result<Finding, InputError> {
    let mut log = source.read(args.format)?;
    if let Some(initial) = &args.init {
        log.set_initial(initial);
    }
    let model = match &args.model {
        Some(name) => models.get(name).expect("clap knows the same names"),
        None => models.recognise(&log)?,
    };
    let started = Instant::now();
    // An empty history names no model, so no initial state can be wrong for it.
    let verdict = if log.is_empty() {
        veriqueue_check::Verdict::Linearizable
    } else {
        log.check(model, checker)?
    };
    let rest = (checker.clone()).timeout(args.timeout.saturating_sub(started.elapsed()));
    let notes = models.notes(&log, model, &rest, &verdict);
    let overview = args.html.is_some().then(|| Overview::new(&log, &verdict));
    Ok(Finding::new(&log, model.name(), verdict, notes, overview))
}
