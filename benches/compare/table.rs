//! Measuring contestants in turn, and the table of the results.

use std::fmt;
use std::num::NonZero;
use std::time::Duration;

pub struct Settings {
    pub rounds: NonZero<usize>,
    /// Parts of the names of the contestants to keep. Empty keeps all.
    pub only: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            rounds: NonZero::new(7).unwrap(),
            only: Vec::new(),
        }
    }
}

impl Settings {
    pub fn keeps(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|part| name.contains(part))
    }
}

/// A row: a name, and what measures a column. That is `None` where the column does not apply.
pub struct Contestant<'a, C, R = Option<f64>> {
    pub name: String,
    measure: Box<dyn Fn(&C) -> R + 'a>,
}

impl<'a, C, R> Contestant<'a, C, R> {
    pub fn new(name: impl Into<String>, measure: impl Fn(&C) -> R + 'a) -> Self {
        Self {
            name: name.into(),
            measure: Box::new(measure),
        }
    }
}

/// Runs the contestants in turn, round after round, and gives each one's results. A first round is not
/// counted.
fn rounds<C, R>(
    settings: &Settings,
    contestants: &[Contestant<'_, C, R>],
    column: &C,
) -> Vec<Vec<R>> {
    let mut results = Vec::from_iter(contestants.iter().map(|_| Vec::new()));
    for round in 0..=settings.rounds.get() {
        // Each follows another each round, and inherits another state of the heap.
        for turn in 0..contestants.len() {
            let index = match round % 2 {
                0 => turn,
                _ => contestants.len() - 1 - turn,
            };
            let result = (contestants[index].measure)(column);
            results[index].extend((round > 0).then_some(result));
            veriqueue::reclaim();
        }
    }
    results
}

fn median(samples: impl Iterator<Item = f64>) -> Option<f64> {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied()
}

/// Nanoseconds for each of `count` things.
pub fn nanoseconds(elapsed: Duration, count: usize) -> f64 {
    elapsed.as_secs_f64() * 1e9 / count as f64
}

pub struct Table {
    /// Names its place in the docs, and its plot.
    pub id: String,
    /// Says what the figures are, with their unit.
    pub caption: String,
    pub columns: Vec<String>,
    pub rows: Vec<(String, Vec<Option<f64>>)>,
    pub plot: Option<Axes>,
}

#[derive(Clone, Copy)]
pub struct Axes {
    /// What the columns are values of.
    pub across: &'static str,
    /// The figures' unit.
    pub up: &'static str,
}

impl Table {
    /// Each figure is the median of a contestant's rounds in one column.
    pub fn measure<C: fmt::Display>(
        settings: &Settings,
        id: &str,
        caption: &str,
        columns: &[C],
        mut contestants: Vec<Contestant<'_, C>>,
    ) -> Self {
        contestants.retain(|contestant| settings.keeps(&contestant.name));
        let mut rows: Vec<_> = contestants
            .iter()
            .map(|contestant| (contestant.name.clone(), Vec::new()))
            .collect();
        for column in columns {
            for ((_, row), samples) in rows.iter_mut().zip(rounds(settings, &contestants, column)) {
                row.push(median(samples.into_iter().flatten()));
            }
        }
        Self::new(id, caption, columns, rows)
    }

    /// Like [`measure`](Self::measure), where one round gives a figure for every column.
    pub fn measure_at_once(
        settings: &Settings,
        id: &str,
        caption: &str,
        columns: &[impl fmt::Display],
        mut contestants: Vec<Contestant<'_, (), Vec<f64>>>,
    ) -> Self {
        contestants.retain(|contestant| settings.keeps(&contestant.name));
        let results = rounds(settings, &contestants, &());
        let rows = contestants.into_iter().zip(results).map(|(who, rounds)| {
            let figure = |column| median(rounds.iter().map(|round| round[column]));
            (who.name, (0..columns.len()).map(figure).collect())
        });
        Self::new(id, caption, columns, rows.collect())
    }

    pub fn figure(&self, row: &str, column: &str) -> Option<f64> {
        let (_, figures) = self.rows.iter().find(|(name, _)| name == row)?;
        figures[self.columns.iter().position(|name| name == column)?]
    }

    pub fn new(
        id: &str,
        caption: &str,
        columns: &[impl fmt::Display],
        rows: Vec<(String, Vec<Option<f64>>)>,
    ) -> Self {
        let columns = columns.iter().map(ToString::to_string).collect();
        Self {
            id: id.to_owned(),
            caption: caption.to_owned(),
            columns,
            rows,
            plot: None,
        }
    }

    /// Adds a plot, with a line for each row of times.
    pub fn plotted(self, across: &'static str) -> Self {
        self.plotted_as("nanoseconds", across)
    }

    pub fn plotted_as(self, up: &'static str, across: &'static str) -> Self {
        Self {
            plot: Some(Axes { across, up }),
            ..self
        }
    }

    /// Adds a column with the geometric mean of each row's ratios to the row `baseline`.
    pub fn with_overall(mut self, baseline: &str) -> Self {
        let Some((_, base)) = self.rows.iter().find(|(name, _)| name == baseline).cloned() else {
            return self;
        };
        for (_, row) in &mut self.rows {
            let logs: Option<f64> = row
                .iter()
                .zip(&base)
                .map(|(own, base)| Some(((*own)? / (*base)?).ln()))
                .sum();
            row.push(logs.map(|logs| (logs / base.len() as f64).exp()));
        }
        self.columns.push(format!("overall ÷ {baseline}"));
        self
    }
}

fn figure(value: Option<f64>) -> String {
    match value {
        None => "-".to_owned(),
        Some(value) if value >= 100.0 || value.fract() == 0.0 => format!("{value:.0}"),
        Some(value) if value >= 10.0 => format!("{value:.1}"),
        Some(value) if value >= 0.1 => format!("{value:.2}"),
        Some(value) => format!("{value:.3}"),
    }
}

/// As Markdown.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.caption)?;
        let width = self
            .rows
            .iter()
            .map(|(name, _)| name.chars().count() + 2)
            .max()
            .unwrap_or(0);
        let mut line = |name: &str, cells: Vec<String>| {
            write!(f, "| {name:<width$} |")?;
            for (cell, column) in cells.iter().zip(&self.columns) {
                write!(f, " {cell:>0$} |", column.chars().count().max(5))?;
            }
            writeln!(f)
        };
        line("", self.columns.clone())?;
        line("---", vec!["---:".to_owned(); self.columns.len()])?;
        // The quotes keep a name such as `Mutex<VecDeque>` from being read as HTML.
        let quoted = |name: &str| {
            let words = name.split(' ').map(|word| match word.contains('<') {
                true => format!("`{word}`"),
                false => word.to_owned(),
            });
            Vec::from_iter(words).join(" ")
        };
        self.rows.iter().try_for_each(|(name, row)| {
            line(&quoted(name), row.iter().copied().map(figure).collect())
        })
    }
}
