//! Violin's format: `[2] call add(1)`, and later `[2] return`. LiMo writes `call add 1`.

use rustc_hash::FxHashMap;

use super::{InputError, each_line};
use crate::log::{Builder, Row, ValueId};
use crate::text::quoted;

enum Event<'a> {
    Call(&'a str),
    Return(&'a str),
}

pub(super) fn is_event(line: &str) -> bool {
    event(line).is_some()
}

/// The id, in brackets or not, and what follows `call` or `return`.
fn event(line: &str) -> Option<(&str, Event<'_>)> {
    let (id, rest) = match line.strip_prefix('[') {
        Some(inside) => inside.split_once(']')?,
        None => line.split_once(char::is_whitespace)?,
    };
    let rest = rest.trim_start();
    let (word, rest) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    match &*word.to_ascii_lowercase() {
        "call" => Some((id.trim(), Event::Call(rest.trim()))),
        "return" => Some((id.trim(), Event::Return(rest.trim()))),
        _ => None,
    }
}

pub(super) fn read(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let mut open: FxHashMap<ValueId, usize> = FxHashMap::default();
    let mut times = 0..;
    each_line(text, |line, number| {
        if let Some(comment) = line.strip_prefix('#') {
            return log.comment(comment, number);
        }
        let (id, event) = event(line).ok_or_else(|| {
            format!(
                "expected `[id] call ...` or `[id] return ...`, found {}",
                quoted(line)
            )
        })?;
        let process = log.values.word(id);
        let time = times.next().expect("there is no end of them");
        match event {
            Event::Call(call) => {
                if let Some(earlier) = open.insert(process, log.rows.len()) {
                    let earlier = log.rows[earlier].line;
                    return Err(format!(
                        "{} is called again, but its call on line {earlier} has not returned",
                        quoted(id)
                    ));
                }
                let (method, args) = match call.split_once('(') {
                    Some((method, args)) => (
                        method,
                        args.strip_suffix(')')
                            .ok_or("the call is cut off: no `)`")?,
                    ),
                    None => call.split_once(char::is_whitespace).unwrap_or((call, "")),
                };
                let row = Row::new(number, log.name(method)?, time);
                let arg = if call.contains(['(', ',']) {
                    values(args, log)
                } else {
                    values(&Vec::from_iter(args.split_whitespace()).join(","), log)
                };
                log.rows.push(Row {
                    process,
                    arg,
                    ..row
                });
            }
            Event::Return(result) => {
                let index = open
                    .remove(&process)
                    .ok_or_else(|| format!("{} returns, but has no open call", quoted(id)))?;
                log.rows[index].result = values(result, log);
                log.rows[index].returned_at = time;
                log.returns_on(index, number);
            }
        }
        Ok(())
    })
}

/// Nothing, one value, or a list of those between commas.
fn values(text: &str, log: &mut Builder) -> ValueId {
    let mut one = |word: &str| match word.trim() {
        "" => ValueId::ABSENT,
        "empty" | "nil" | "null" => ValueId::NULL,
        "true" => ValueId::TRUE,
        "false" => ValueId::FALSE,
        word => log.values.word(word),
    };
    if !text.contains(',') {
        return one(text);
    }
    let items = text.split(',').map(|word| one(word).or_null()).collect();
    log.values.list(items)
}
