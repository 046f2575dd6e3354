//! What a long search says on standard error while it runs.

use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use veriqueue_explore::{Progress, Reach};

/// A search shorter than this says nothing.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often a terminal's line is redrawn, and how often anything else gets a new one.
const TICK: Duration = Duration::from_millis(100);
const LINE: Duration = Duration::from_secs(10);

pub struct Meter {
    started: Instant,
    /// `None` if standard error is no terminal.
    bar: Option<ProgressBar>,
    /// When it last spoke, and what had been covered then.
    last: Mutex<(Duration, Option<Reach>)>,
}

impl Meter {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
        let bar = io::stderr().is_terminal().then(|| {
            (ProgressBar::no_length().with_style(style.expect("the template is valid")))
                .with_finish(ProgressFinish::AndClear)
        });
        Self {
            started: Instant::now(),
            bar,
            last: Mutex::default(),
        }
    }

    /// Each bound that is covered gets a line of its own, which stays if the search is interrupted.
    /// Where there is no terminal, only a search that deepens says anything.
    pub fn show(&self, progress: Progress) {
        let elapsed = self.started.elapsed();
        let Some(mut last) = self.last.lock().ok().filter(|_| elapsed > PATIENCE) else {
            return;
        };
        let is_news = progress.covered != last.1;
        let interval = if self.bar.is_some() { TICK } else { LINE };
        if !is_news && elapsed < last.0 + interval {
            return;
        }
        *last = (elapsed, progress.covered);
        let executions = HumanCount(progress.executions as u64);
        let text = match progress.covered {
            Some(reach) => format!(
                "no fault within {reach}; going on, at {} states and {executions} executions",
                HumanCount(progress.states as u64)
            ),
            None => format!("{executions} executions"),
        };
        // If standard error is closed, the search is still wanted.
        let print = || _ = writeln!(io::stderr(), "{:>4} s  {text}", elapsed.as_secs());
        match &self.bar {
            Some(bar) => {
                if is_news {
                    bar.suspend(print);
                }
                bar.set_message(text);
                bar.tick();
            }
            None if progress.covered.is_some() => print(),
            None => {}
        }
    }
}
