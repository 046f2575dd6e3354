//! What Jepsen prints while it runs, and its `history.txt`.
//!
//! An event is a process, a type, a function and a value, behind whatever the logger puts first.
//! Around the events are other messages, stack traces, and a report that prints some of them again.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::sync::LazyLock;

use memchr::memmem::Finder;
use rustc_hash::FxHashSet;

use super::edn::{Form, Parser};
use super::record::{Cell, Record, Records};
use super::{InputError, each_line};
use crate::text::quoted;

/// The namespaces that log events.
static LOGGERS: LazyLock<[Finder<'_>; 2]> =
    LazyLock::new(|| ["jepsen.util", "jepsen.print"].map(Finder::new));
const TYPES: [&str; 4] = [":invoke", ":ok", ":fail", ":info"];
/// What `jepsen.core` says once a history is complete.
const ENDINGS: [&str; 3] = ["Run complete", "Analyzing", "Analysis complete"];
/// What is printed of the verdict, with or without a logger.
const VERDICTS: [&str; 4] = [
    "Not linearizable",
    "Linearizable prefix",
    "Analysis invalid",
    "Everything looks good",
];
/// What it says before a history begins.
const BEGINNINGS: [&str; 3] = ["Running test", "Relative time begins", "Worker 0 starting"];

/// What stands before an event.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Prefix {
    /// One of [`LOGGERS`].
    Logger,
    None,
    /// Anything else, such as the time or another logger.
    Other,
}

/// A line that is meant to be an event.
struct Logged<'a> {
    prefix: Prefix,
    /// The nanoseconds that some tests put in brackets before the process.
    time: Option<&'a str>,
    /// From the process on.
    event: &'a str,
}

impl<'a> Logged<'a> {
    fn of(line: &'a str) -> Option<Self> {
        if let Some(message) = after_logger(line) {
            return Self::at(
                message.trim_start_matches([' ', '\t', '-', ':', ']']),
                Prefix::Logger,
            );
        }
        Self::at(line, Prefix::None).or_else(|| {
            let at = TYPES.into_iter().filter_map(|it| line.find(it)).min()?;
            let before = line[..at]
                .trim_end()
                .trim_end_matches(|c: char| c.is_ascii_digit());
            let is_whole = before.ends_with([' ', '\t']) && !before.contains("{:");
            Self::at(&line[before.len()..], Prefix::Other).filter(|_| is_whole)
        })
    }

    fn at(message: &'a str, prefix: Prefix) -> Option<Self> {
        let is_digit = |c: char| c.is_ascii_digit();
        let timed = (message.strip_prefix('[').and_then(|it| it.split_once(']')))
            .map(|(time, event)| (time.trim(), event.trim_start()))
            .filter(|(time, _)| {
                time.starts_with(is_digit) && time.chars().all(|c| is_digit(c) || c == '.')
            });
        let event = timed.map_or(message, |(_, event)| event);
        let rest = event.trim_start_matches(is_digit);
        let goes_on = rest.starts_with([' ', '\t']) && rest.trim_start().starts_with(':');
        let is_cut_off = prefix == Prefix::Logger && rest.trim().is_empty();
        (rest.len() < event.len() && (goes_on || is_cut_off)).then_some(Self {
            prefix,
            time: timed.map(|(time, _)| time),
            event,
        })
    }

    /// The process, the type and the function.
    fn head(&self) -> [Option<&'a str>; 3] {
        let mut words = self.event.split_whitespace();
        [words.next(), words.next(), words.next()]
    }

    /// The whole value, if it is several words that were printed without their quotes. Only a tab parts
    /// such a value from an error.
    fn unquoted_text(&self, forms: &[Form<'_>; 4]) -> Option<&'a str> {
        let Form::Word(first) = forms[3] else {
            return None;
        };
        if !first.starts_with(char::is_alphabetic) || ["nil", "true", "false"].contains(&first) {
            return None;
        }
        let value = self.event.split('\t').nth(3)?.trim();
        value.strip_prefix(first)?.starts_with(' ').then_some(value)
    }

    /// `columns` has those of the fields that earlier events had.
    fn add(
        &self,
        number: u32,
        columns: &mut Vec<usize>,
        spare: &mut Record<'static>,
        records: &mut Records<'_>,
    ) -> Result<(), String> {
        const CUT_OFF: &str =
            "the line is cut off: expected a process, a type, a function and a value";
        let mut parser = Parser::new(self.event);
        let mut next = || parser.next_form()?.ok_or_else(|| CUT_OFF.to_owned());
        let mut forms = [next()?, next()?, next()?, next()?];
        if let Some(text) = self.unquoted_text(&forms) {
            forms[3] = Form::Text(text.into());
        }
        let time = self.time.map(Form::Word);
        let mut record = std::mem::take(spare);
        let names = ["process", "type", "f", "value", "time"];
        for (position, form) in forms.iter().chain(&time).enumerate() {
            if position == columns.len() {
                columns.extend(records.columns.find(names[position])?);
            }
            record.put(columns[position], Cell::Edn(form));
        }
        records.add(&record, number);
        *spare = record.reuse();
        Ok(())
    }
}

/// What follows the name of one of [`LOGGERS`].
fn after_logger(text: &str) -> Option<&str> {
    (LOGGERS.iter()).find_map(|it| Some(&text[it.find(text.as_bytes())? + it.needle().len()..]))
}

/// What stands before the events of the history, if there are any.
fn prefix(text: &str) -> Option<Prefix> {
    let mut prefixes =
        (text.lines().filter_map(|line| Logged::of(line.trim()))).map(|it| it.prefix);
    let first = prefixes.next()?;
    let has_logger = first == Prefix::Logger
        || after_logger(text).is_some() && prefixes.any(|it| it == Prefix::Logger);
    Some(if has_logger { Prefix::Logger } else { first })
}

/// Whether the first line that has an `:invoke` is a logged event, whatever stands above it.
pub(super) fn starts_with_logged_event(text: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), b":invoke").is_some_and(|at| {
        let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
        let line = without_colours(&text[start..at + 1]);
        let is_quoted = line.contains('"') || line.trim_start().starts_with([';', '#']);
        !is_quoted && Logged::of(line.trim()).is_some_and(|it| it.prefix == Prefix::Logger)
    })
}

pub(super) fn has_event(text: &str) -> bool {
    prefix(&without_colours(text)).is_some()
}

/// `text` without a terminal's codes, such as `ESC [ 3 2 m`.
fn without_colours(text: &str) -> Cow<'_, str> {
    if memchr::memchr(0x1b, text.as_bytes()).is_none() {
        return text.into();
    }
    let mut pieces = text.split("\u{1b}[");
    let mut plain = Cow::Borrowed(pieces.next().unwrap_or(text));
    for piece in pieces {
        let end = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain += end.strip_prefix(['m', 'K']).unwrap_or(piece);
    }
    plain
}

/// Whether `line` has one of `phrases` at the start of a message of Jepsen's own.
fn announces(line: &str, phrases: &[&str]) -> bool {
    let message = line.split_once("jepsen.core").map_or(line, |(_, it)| it);
    let message = message.trim_start_matches([' ', '\t', '-', ':', ']']);
    phrases.iter().any(|phrase| message.starts_with(phrase))
}

/// Accepts a line that is no event, unless it is a damaged one. Where events have no prefix, what
/// follows one must be a message or a stack trace, as anything else could be the rest of it.
fn other_line(line: &str, follows_bare_event: bool) -> Result<(), String> {
    let words: Vec<_> = line.split_whitespace().take(12).collect();
    let is_type = |word: &&str| TYPES.contains(word);
    let starts_message = line.starts_with(['#', ';'])
        || line.starts_with("at ")
        || line.ends_with(':')
        || words.iter().take(4).any(|word| {
            let level = word.trim_matches(|c: char| !c.is_ascii_uppercase());
            ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"].contains(&level)
                || word.contains("Exception")
        });
    // The loggers also log free text. There only a type near the start shows a damaged event.
    let message = after_logger(line).map_or("", |text| text.trim_start_matches([' ', '\t', '-']));
    let near = if line.contains("jepsen.util") { 5 } else { 2 };
    if words.iter().any(|word| word.starts_with(":nemesis")) {
        Ok(())
    } else if "INFO jepsen.util -".starts_with(&words.join(" ")) {
        Err("the line is cut off".into())
    } else if message
        .split_whitespace()
        .take(near)
        .any(|word| is_type(&word))
        || follows_bare_event && !starts_message
    {
        Err(format!(
            "expected a process, a type, a function and a value, found {}",
            quoted(line)
        ))
    } else {
        Ok(())
    }
}

/// How far the log has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Before,
    History,
    After,
    /// Another test has begun.
    Again,
}

pub(super) fn read(text: &str, records: &mut Records<'_>) -> Result<(), InputError> {
    let text = without_colours(text);
    let Some(usual) = prefix(&text) else {
        each_line(&text, |line, _| other_line(line, false))?;
        return match text.trim() {
            "" => Ok(()),
            _ => Err(InputError::at(
                1,
                "no line is an event of a Jepsen log, such as `INFO jepsen.util - 2 :invoke :write 4`",
            )),
        };
    };
    let is_usual = |line: &str| Logged::of(line.trim()).is_some_and(|it| it.prefix == usual);
    let last_usual =
        LazyCell::new(|| text.lines().count() - text.lines().rev().position(is_usual).unwrap_or(0));
    let event =
        |line| Logged::of(line).filter(|it| it.prefix == usual || it.prefix == Prefix::None);
    // Whether the same head stands above a line, which few logs give cause to ask.
    let mut above = text.split('\n').zip(1..).peekable();
    let mut heads = FxHashSet::default();
    let mut was_seen = |logged: &Logged<'_>, number: u32| {
        while let Some((line, _)) = above.next_if(|&(_, its)| its < number) {
            heads.extend(event(line.trim_ascii()).map(|it| it.head()));
        }
        heads.contains(&logged.head())
    };

    let mut stage = Stage::Before;
    let mut previous = None;
    let (mut columns, mut spare) = (Vec::new(), Record::default());
    let mut report = None;
    each_line(&text, |line, number| {
        let logged = event(line);
        let follows = std::mem::replace(&mut previous, logged.as_ref().map(|it| it.prefix));
        let Some(logged) = logged else {
            let is_jepsens = usual != Prefix::Logger || line.contains("jepsen.core");
            let ends = || is_jepsens && announces(line, &ENDINGS) || announces(line, &VERDICTS);
            stage = match stage {
                Stage::History if ends() => Stage::After,
                Stage::After if announces(line, &BEGINNINGS) => Stage::Again,
                Stage::Before | Stage::History => {
                    return other_line(
                        line,
                        follows == Some(Prefix::None) && usual == Prefix::None,
                    );
                }
                stage => stage,
            };
            return Ok(());
        };
        let is_bare = logged.prefix != usual;
        // Below the last logged event, and apart from it, a bare one that was seen starts a report.
        if stage == Stage::History
            && is_bare
            && follows.is_none()
            && number as usize > *last_usual
            && was_seen(&logged, number)
        {
            stage = Stage::After;
        }
        match stage {
            Stage::Before | Stage::History => {
                stage = Stage::History;
                logged.add(number, &mut columns, &mut spare, records)
            }
            Stage::After if is_bare || usual == Prefix::None || was_seen(&logged, number) => {
                report.get_or_insert(number);
                Ok(())
            }
            Stage::After | Stage::Again => Err(
                "the history has ended, and this event is of another test: give each test a file of its own"
                    .into(),
            ),
        }
    })?;
    if let Some(line) = report {
        (records.draft.log).remark(format!(
            "The operations from line {line} on are Jepsen's report on the history, and were not read."
        ));
    }
    Ok(())
}
