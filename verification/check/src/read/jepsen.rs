//! Jepsen's histories, as EDN, as JSON and as lines of its log.
//!
//! All three list events in the order they happened. `:invoke` opens an operation, and the same
//! process's next event closes it: `:ok` with its result, `:fail` if it did not happen, and
//! `:info` if nobody knows.

use rustc_hash::FxHashMap;

use super::edn::{Form, Parser};
use super::{InputError, LineCounter, each_line, json};
use crate::call::takes_or_peeks;
use crate::log::{Builder, NEVER, Row, ValueId};
use crate::text::quoted;

const FIELDS: [&str; 5] = ["type", "f", "process", "value", "key"];
/// The namespaces that log events.
const LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];

fn slot(name: &str) -> Option<usize> {
    FIELDS
        .iter()
        .position(|field| field.eq_ignore_ascii_case(name.trim_start_matches(':')))
}

struct Event<'a> {
    kind: &'a str,
    function: Option<&'a str>,
    process: ValueId,
    value: ValueId,
    key: ValueId,
}

/// Pairs completions with invocations.
#[derive(Default)]
struct Pairing {
    /// The row of each process's open operation.
    open: FxHashMap<ValueId, usize>,
    failed: Vec<usize>,
    /// For each row that was invoked without a key, that of its completion.
    late_keys: Vec<(usize, ValueId)>,
}

impl Pairing {
    fn event(&mut self, event: Event<'_>, line: u32, log: &mut Builder) -> Result<(), String> {
        let Event {
            kind,
            function,
            process,
            value,
            key,
        } = event;
        if process.is_nothing() {
            return Err("the event has no `process`".into());
        }
        if log
            .values
            .get(process)
            .as_str()
            .is_some_and(|name| name.trim_start_matches(':') == "nemesis")
        {
            return Ok(());
        }
        let who = |log: &Builder| quoted(&log.values.get(process).label());
        let name = log.name(function.ok_or("the event has no `f`")?)?;
        let time = log.clock.event(line);
        let kind = kind.trim_start_matches(':').to_ascii_lowercase();
        if kind == "invoke" {
            if let Some(earlier) = self.open.insert(process, log.rows.len()) {
                let earlier = log.rows[earlier].line;
                return Err(format!(
                    "process {} invokes again, but its invocation on line {earlier} has no completion",
                    who(log)
                ));
            }
            log.rows.push(Row {
                process,
                key,
                arg: value,
                ..Row::new(line, name, time)
            });
            return Ok(());
        }
        if !["ok", "fail", "info"].contains(&&*kind) {
            return Err(format!(
                "the type {} is none of invoke, ok, fail and info",
                quoted(&kind)
            ));
        }
        let index = (self.open.remove(&process)).ok_or_else(|| {
            format!(
                "a completion with no invocation: process {} has no open operation",
                who(log)
            )
        })?;
        let invoked = log.rows[index];
        if invoked.name != name {
            let (completed, other) = (quoted(log.name_of(name)), quoted(log.name_of(invoked.name)));
            return Err(format!(
                "process {} completes {completed}, but invoked {other} on line {}",
                who(log),
                invoked.line
            ));
        }
        if !key.is_nothing() && !invoked.key.is_nothing() && key != invoked.key {
            return Err(format!(
                "process {} completes with another key than it invoked on line {}",
                who(log),
                invoked.line
            ));
        }
        if invoked.key.is_nothing() {
            self.late_keys.push((index, key));
        }
        let row = &mut log.rows[index];
        match &*kind {
            "ok" => (row.result, row.returned_at) = (value, time),
            "fail" => self.failed.push(index),
            _ => {}
        }
        Ok(())
    }

    /// Keys that only completions have count if every operation then has one, and they differ.
    fn adopt_late_keys(&self, log: &mut Builder) {
        let keys = || self.late_keys.iter().map(|&(_, key)| key);
        if !keys().any(ValueId::is_nothing) && keys().any(|key| Some(key) != keys().next()) {
            for &(index, key) in &self.late_keys {
                log.rows[index].key = key;
            }
        }
    }

    fn finish(mut self, log: &mut Builder) {
        self.adopt_late_keys(log);
        split_keys(log);
        self.failed.sort_unstable();
        let mut failed = self.failed.into_iter().peekable();
        let mut indices = 0..;
        log.rows.retain(|_| {
            failed
                .next_if_eq(&indices.next().unwrap_or(usize::MAX))
                .is_none()
        });
    }
}

/// `jepsen.independent` wraps every value as `[key value]`. A read, get, pop or peek that is
/// invoked with `[key nil]` shows it.
fn split_keys(log: &mut Builder) {
    let pair = |id| {
        log.values
            .get(id)
            .as_tuple()
            .map(|[key, value]| (key.id(), value.id()))
    };
    let is_keyed_read = |row: &Row| {
        let name = log.name_of(row.name);
        (matches!(name, "read" | "r" | "load" | "get") || takes_or_peeks(name))
            && pair(row.arg).is_some_and(|(_, value)| value == ValueId::NULL)
    };
    if !log.rows.iter().any(is_keyed_read) {
        return;
    }
    let split = |row: &Row| {
        let (key, arg) = pair(row.arg).filter(|_| row.key.is_nothing())?;
        let result = if row.returned_at == NEVER {
            row.result
        } else {
            pair(row.result).filter(|&(same, _)| same == key)?.1
        };
        Some(Row {
            key,
            arg,
            result,
            ..*row
        })
    };
    if let Some(rows) = log.rows.iter().map(split).collect() {
        log.rows = rows;
    }
}

pub(super) fn read_edn(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let mut pairing = Pairing::default();
    let mut parser = Parser::new(text);
    let mut lines = LineCounter::new(text);
    // The bracket that will close the list of events, and the line where the list opened.
    let mut list = None;
    loop {
        let next = parser.peek();
        let line = lines.line_at(text.len() - parser.rest().len());
        let here = |cause| InputError::at(line, cause);
        match (next.map_err(here)?, list) {
            (None, None) => break,
            (None, Some((_, opened))) => {
                let last = LineCounter::new(text).line_at(text.trim_end().len());
                return Err(InputError::at(
                    last,
                    format!(
                        "the file is cut off: the list that opens on line {opened} is not closed"
                    ),
                ));
            }
            (Some(b'['), None) => list = Some((b']', line)),
            (Some(b'('), None) => list = Some((b')', line)),
            (Some(byte), Some((closer, _))) if byte == closer => list = None,
            _ => {
                parser
                    .form()
                    .and_then(|form| edn_event(&form, line, &mut pairing, log))
                    .map_err(here)?;
                continue;
            }
        }
        parser.bump();
    }
    pairing.finish(log);
    Ok(())
}

fn edn_event(
    form: &Form<'_>,
    line: u32,
    pairing: &mut Pairing,
    log: &mut Builder,
) -> Result<(), String> {
    let Form::Map(items) = form else {
        return Err(format!(
            "expected a map with `:type`, `:f` and `:process`, found {}",
            form.name().map_or("a list".into(), quoted)
        ));
    };
    let mut fields = [None; FIELDS.len()];
    for pair in items.chunks_exact(2) {
        let key = pair[0]
            .name()
            .ok_or("a key of the event is not a keyword: is the line cut off?")?;
        if slot(key).is_some_and(|slot| fields[slot].replace(&pair[1]).is_some()) {
            return Err(format!("the field {} is given twice", quoted(key)));
        }
    }
    let [kind, function, stored @ ..] = fields;
    let [process, value, key] =
        stored.map(|form| form.map_or(ValueId::ABSENT, |form| form.store(&mut log.values)));
    let kind = kind
        .and_then(Form::name)
        .ok_or("the event has no `:type`")?;
    pairing.event(
        Event {
            kind,
            function: function.and_then(Form::name),
            process,
            value,
            key,
        },
        line,
        log,
    )
}

/// Whether `text` starts with a JSON object that has Jepsen's `type` and `f`.
pub(super) fn starts_with_json_event(text: &str) -> bool {
    json::first_object::<{ FIELDS.len() }>(text, slot)
        .is_ok_and(|(object, _)| matches!(object.fields, [Some(_), Some(_), ..]))
}

pub(super) fn read_json(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let mut pairing = Pairing::default();
    json::each_object(text, slot, log, |object, line, log| {
        let [kind, function, process, value, key] = object.fields;
        let kind = kind
            .and_then(json::string)
            .ok_or("the event has no `type`")?;
        let function = function.and_then(json::string);
        let [process, value, key] =
            [process, value, key].map(|raw| json::field(raw, &mut log.values));
        let event = Event {
            kind: &kind,
            function: function.as_deref(),
            process: process?,
            value: value?,
            key: key?,
        };
        pairing.event(event, line, log)
    })?;
    pairing.finish(log);
    Ok(())
}

/// The part of a line of the log from the process on, if the line is meant to be an event: one that
/// one of [`LOGGERS`] logged, or one of `history.txt`, which has no prefix.
fn logged_event(line: &str) -> Option<&str> {
    let logged = LOGGERS
        .into_iter()
        .find_map(|logger| line.split_once(logger));
    let message = logged.map_or(line, |(_, message)| {
        message.trim_start_matches([' ', '\t', '-', ':'])
    });
    let after_process = message.trim_start_matches(|c: char| c.is_ascii_digit());
    let has_process = after_process.len() < message.len();
    let goes_on =
        after_process.starts_with([' ', '\t']) && after_process.trim_start().starts_with(':');
    (has_process && (goes_on || logged.is_some() && after_process.trim().is_empty()))
        .then_some(message)
}

pub(super) fn is_logged_event(line: &str) -> bool {
    logged_event(line.trim()).is_some()
}

/// Accepts a line that is no event, if it belongs in a log: another message, or more of one.
fn other_line(line: &str, follows_event: bool) -> Result<(), String> {
    let words: Vec<_> = line.split_whitespace().take(12).collect();
    let is_type = |word: &&str| [":invoke", ":ok", ":fail", ":info"].contains(word);
    let starts_message = line.starts_with(['#', ';'])
        || words.iter().take(4).any(|word| {
            let level = word.trim_matches(|c: char| !c.is_ascii_uppercase());
            ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"].contains(&level)
        });
    // `jepsen.print` also logs free text. There only a type near the start shows a damaged event.
    let printed = line.split_once("jepsen.print").map_or("", |(_, text)| text);
    let printed = printed
        .trim_start_matches([' ', '\t', '-'])
        .split_whitespace();
    if words.contains(&":nemesis") {
        Ok(())
    } else if "INFO jepsen.util -".starts_with(&words.join(" ")) {
        Err("the line is cut off".into())
    } else if line.contains("jepsen.util") && words.iter().any(is_type)
        || printed.take(2).any(|word| is_type(&word))
        || follows_event && !starts_message
    {
        Err(format!(
            "expected a process, a type, a function and a value, found {}",
            quoted(line)
        ))
    } else {
        Ok(())
    }
}

pub(super) fn read_log(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let mut pairing = Pairing::default();
    let (mut any_other, mut any_event) = (false, false);
    let mut follows_event = false;
    each_line(text, |line, number| {
        let Some(message) = logged_event(line) else {
            any_other = true;
            return other_line(line, std::mem::take(&mut follows_event));
        };
        (any_event, follows_event) = (true, true);
        if message.contains('\u{1b}') {
            return Err("the line has a terminal's colour codes: save the log without them".into());
        }
        let mut parser = Parser::new(message);
        let mut next = || match parser.peek()? {
            Some(_) => parser.form(),
            None => Err(
                "the line is cut off: expected a process, a type, a function and a value"
                    .to_owned(),
            ),
        };
        let [process, kind, function, value] = [next()?, next()?, next()?, next()?];
        let event = Event {
            kind: kind.name().unwrap_or_default(),
            function: function.name(),
            process: process.store(&mut log.values),
            value: value.store(&mut log.values),
            key: ValueId::ABSENT,
        };
        pairing.event(event, number, log)
    })?;
    if any_other && !any_event {
        return Err(InputError::at(
            1,
            "no line is an event of a Jepsen log, such as `INFO jepsen.util - 2 :invoke :write 4`",
        ));
    }
    pairing.finish(log);
    Ok(())
}
