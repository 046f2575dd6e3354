//! What is said about one history, as text, as JSON and on the page.

use std::io::{self, BufWriter, Write};

use serde::Serialize;
use serde_json::value::RawValue;
use veriqueue_check::{
    Entry, Format, InputError, Limit, Log, Note, Overview, Page, Role, Value, Verdict, Witness,
    printable,
};

use crate::{Status, complain};

/// How much of the end of the longest order the JSON lists.
const ORDER_TAIL: usize = 100;

pub enum Finding {
    Checked(Box<Checked>),
    Refused(InputError),
}

/// All that is kept of a log once it is checked.
pub struct Checked {
    verdict: Verdict,
    operations: usize,
    pending: usize,
    model: &'static str,
    format: Format,
    witness: Vec<Cited>,
    /// The lines of the last operations of the longest order.
    last_lines: Vec<usize>,
    /// Their files, if the history was joined.
    last_files: Vec<String>,
    notes: Vec<Note>,
    overview: Option<Overview>,
}

/// An operation of a witness, with the fields of our own format.
#[derive(Serialize)]
struct Cited {
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    return_line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    process: Option<Box<RawValue>>,
    op: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arg: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<RawValue>>,
    call: Box<RawValue>,
    r#return: Option<Box<RawValue>>,
    role: &'static str,
    note: String,
}

impl Cited {
    fn new(log: &Log, witness: &Witness) -> Self {
        let entry = log.entry(witness.index);
        let raw =
            |json: String| RawValue::from_string(json).expect("values and times are shown as JSON");
        let value = |value: Option<Value<'_>>| value.map(|value| raw(value.to_string()));
        Self {
            file: witness.file.clone(),
            line: entry.line(),
            return_line: entry.return_line().filter(|&line| line != entry.line()),
            process: value(entry.process()),
            op: entry.name().to_owned(),
            key: value(entry.key()),
            arg: value(entry.arg()),
            result: value(entry.result()),
            call: raw(entry.call_time()),
            r#return: entry.return_time().map(raw),
            role: match witness.role {
                Role::Culprit => "culprit",
                Role::Placed => "placed",
                _ => "evidence",
            },
            note: witness.note.clone(),
        }
    }
}

#[derive(Serialize)]
struct Report<'a> {
    file: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    files: &'a [String],
    verdict: &'static str,
    operations: usize,
    pending: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<&'static str>,
    format: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    explanation: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    witness: &'a [Cited],
    #[serde(skip_serializing_if = "Option::is_none")]
    longest_order: Option<LongestOrder<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Noted>,
}

#[derive(Serialize)]
struct Noted {
    kind: &'static str,
    text: String,
}

#[derive(Serialize)]
struct LongestOrder<'a> {
    placed: usize,
    of: usize,
    state: &'a str,
    last_lines: &'a [usize],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    last_files: &'a [String],
}

#[derive(Serialize)]
struct Refusal<'a> {
    file: &'a str,
    verdict: &'static str,
    line: Option<usize>,
    error: &'a str,
}

impl Checked {
    /// What there is to say beside the verdict.
    fn explanation(&self) -> Option<String> {
        match &self.verdict {
            Verdict::Linearizable if self.operations == 0 => Some(self.details()),
            Verdict::Linearizable if self.operations == self.pending => {
                Some("No operation returned, so there was nothing to check.".into())
            }
            Verdict::Linearizable => None,
            Verdict::Violation(violation) => Some(violation.summary.clone()),
            Verdict::Undecided(Limit::Time) => {
                Some("The search reached its time limit; --timeout raises it.".into())
            }
            Verdict::Undecided(Limit::Memory) => {
                Some("The search reached its memory limit; --memory raises it.".into())
            }
            Verdict::Undecided(limit) => Some(format!("There is no answer: {limit}.")),
        }
    }

    fn details(&self) -> String {
        let Self {
            operations,
            pending,
            model,
            format,
            ..
        } = self;
        let pending = if *pending == 0 {
            String::new()
        } else {
            format!(" ({pending} pending)")
        };
        match operations {
            0 => "The history is empty.".into(),
            1 => format!("1 operation{pending}, read as {format} and checked as a {model}."),
            _ => format!(
                "{operations} operations{pending}, read as {format} and checked as a {model}."
            ),
        }
    }
}

impl Finding {
    pub fn new(
        log: &Log,
        model: &'static str,
        verdict: Verdict,
        notes: Vec<Note>,
        overview: Option<Overview>,
    ) -> Self {
        let violation = verdict.violation();
        let witness = violation.iter().flat_map(|violation| &violation.witness);
        let order = violation
            .and_then(|violation| violation.dead_end.as_ref())
            .map_or(&[][..], |dead_end| &dead_end.order);
        let last =
            (order[order.len().saturating_sub(ORDER_TAIL)..].iter()).map(|&it| log.entry(it));
        Self::Checked(Box::new(Checked {
            operations: log.len(),
            pending: log.entries().filter(|entry| entry.is_pending()).count(),
            model,
            format: log.format(),
            witness: witness.map(|witness| Cited::new(log, witness)).collect(),
            last_lines: last.clone().map(Entry::line).collect(),
            last_files: last.filter_map(Entry::file).map(str::to_owned).collect(),
            verdict,
            notes,
            overview,
        }))
    }

    /// The status for this file. A refusal is printed to standard error on the way.
    pub fn status(&self, file: &str) -> Status {
        match self {
            Self::Checked(checked) => match checked.verdict {
                Verdict::Linearizable => Status::Success,
                Verdict::Violation(_) => Status::Violation,
                Verdict::Undecided(_) => Status::Undecided,
            },
            Self::Refused(error) => match (error.file().unwrap_or(file), error.line()) {
                (file, Some(line)) => complain(format_args!("{file}:{line}: {}", error.cause())),
                (file, None) => complain(format_args!("{file}: {}", error.cause())),
            },
        }
    }

    pub fn write_text(&self, file: &str, mut out: impl Write) -> io::Result<()> {
        let Self::Checked(checked) = self else {
            return Ok(());
        };
        writeln!(out, "{}: {}", printable(file), checked.verdict.name())?;
        match (checked.verdict.violation(), checked.explanation()) {
            (Some(violation), _) => writeln!(out, "{violation}\n  {}", checked.details()),
            (None, Some(explanation)) => writeln!(out, "  {explanation}"),
            (None, None) => Ok(()),
        }?;
        (checked.notes.iter()).try_for_each(|note| writeln!(out, "  Note: {note}"))
    }

    /// `files` are those that were joined, if any.
    pub fn write_json(&self, file: &str, files: &[String], out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        match self {
            Self::Refused(error) => {
                serde_json::to_writer(
                    &mut out,
                    &Refusal {
                        file: error.file().unwrap_or(file),
                        verdict: "error",
                        line: error.line(),
                        error: error.cause(),
                    },
                )?;
            }
            Self::Checked(checked) => {
                let dead_end = checked
                    .verdict
                    .violation()
                    .and_then(|violation| violation.dead_end.as_ref());
                let report = Report {
                    file,
                    files,
                    verdict: checked.verdict.name(),
                    operations: checked.operations,
                    pending: checked.pending,
                    model: (checked.operations > 0).then_some(checked.model),
                    format: checked.format.to_string(),
                    explanation: checked.explanation(),
                    witness: &checked.witness,
                    longest_order: dead_end.map(|dead_end| LongestOrder {
                        placed: dead_end.order.len(),
                        of: dead_end.operations,
                        state: &dead_end.state,
                        last_lines: &checked.last_lines,
                        last_files: &checked.last_files,
                    }),
                    notes: Vec::from_iter(checked.notes.iter().map(|note| Noted {
                        kind: note.kind(),
                        text: note.to_string(),
                    })),
                };
                serde_json::to_writer(&mut out, &report)?;
            }
        }
        writeln!(out)?;
        out.flush()
    }

    pub fn add_to(&self, file: &str, page: &mut Page) {
        match self {
            Self::Checked(checked) => page.add_in_full(
                file,
                &checked.details(),
                &checked.verdict,
                &checked.notes,
                checked.overview.as_ref(),
            ),
            Self::Refused(error) => page.add_error(file, &error.to_string()),
        }
    }
}
