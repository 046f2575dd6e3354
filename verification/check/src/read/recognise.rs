//! Tells the format from the content.

use super::{Format, InputError, jepsen_log, json, table, violin};
use crate::log::Number;
use crate::text::quoted;

/// So far below a tag its map's `:type` is looked for.
const LINES_OF_AN_EVENT: usize = 50;

pub(super) fn format(text: &str) -> Result<Format, InputError> {
    let mut offset = 0;
    let mut lines = text.split_inclusive('\n').zip(1..).map(|(line, number)| {
        offset += line.len();
        (line.trim(), &text[offset - line.len()..], number)
    });
    let first = lines.find(|(line, rest, _)| !line.is_empty() && !is_comment(line, rest));
    // A comment above JSON may list the fields just as a header does.
    let is_object = |line: &str| line.starts_with('{') && json::is_value(line);
    if table::has_own_header(text) && !first.is_some_and(|(line, ..)| is_object(line)) {
        return Ok(Format::Csv);
    }
    let Some((line, rest, number)) = first else {
        // Nothing but comments: the reader that takes their kind finds the history empty.
        return Ok(if text.trim_start().starts_with(';') {
            Format::JepsenEdn
        } else {
            Format::Json
        });
    };
    if !is_object(line) && jepsen_log::starts_with_logged_event(text) {
        Ok(Format::JepsenLog)
    } else if violin::is_event(line) && line.starts_with('[') {
        Ok(Format::Violin)
    } else if let Some(format) = bracketed(rest.trim_start()) {
        Ok(format)
    } else if is_fastlin(line, number) {
        Ok(Format::Fastlin)
    } else if jepsen_log::has_event(text) {
        Ok(Format::JepsenLog)
    } else if table::has_header(text) {
        Ok(Format::Csv)
    } else if violin::is_event(line) {
        Ok(Format::Violin)
    } else {
        let cause = format!(
            "{} starts no known format of history (a table needs a header with `op`, `call` and `return`)",
            quoted(line)
        );
        Err(InputError::at(number, cause))
    }
}

/// Whether `line`, with which `rest` begins, is a comment. In EDN a `#` starts a tag, as in
/// `#jepsen.history.Op{:f`. Any other tag is taken for one only if an event's `:type` follows it.
fn is_comment(line: &str, rest: &str) -> bool {
    let is_tag = |tag: &str| {
        let is_known = ["jepsen", "knossos"].iter().any(|it| tag.starts_with(it));
        let has_type = || {
            rest.lines()
                .take(LINES_OF_AN_EVENT)
                .any(|it| it.contains(":type"))
        };
        is_tagged_map(tag) && (is_known || has_type())
    };
    line.starts_with(';') || line.strip_prefix('#').is_some_and(|tag| !is_tag(tag))
}

/// Whether `text` is a tag and the start of a map.
fn is_tagged_map(text: &str) -> bool {
    text.split_once('{').is_some_and(|(tag, map)| {
        let tag = tag.trim_end();
        tag.starts_with(char::is_alphabetic)
            && !tag.contains(char::is_whitespace)
            && (map.is_empty() || map.trim_start().starts_with(':'))
    })
}

/// JSON or EDN, by the first key of the first map.
fn bracketed(text: &str) -> Option<Format> {
    let mut inside = text.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    // No tag of EDN starts with a space.
    while let Some(comment) = inside.strip_prefix("# ") {
        inside = comment.split_once('\n')?.1.trim_start();
    }
    if inside.starts_with(['(', '#', ';']) {
        return Some(Format::JepsenEdn);
    }
    let Some(map) = inside.strip_prefix('{') else {
        return (inside.is_empty() || inside.starts_with(']')).then_some(Format::Json);
    };
    if map.trim_start().starts_with([':', ';']) {
        return Some(Format::JepsenEdn);
    }
    let keys = json::first_keys(inside).unwrap_or_default();
    let has =
        |name| (keys.iter()).any(|key| key.trim_start_matches(':').eq_ignore_ascii_case(name));
    Some(if has("type") && has("f") {
        Format::JepsenJson
    } else {
        Format::Json
    })
}

/// A word and two times after the value, or a word and numbers under a header.
fn is_fastlin(line: &str, number: u32) -> bool {
    let words: Vec<_> = line.split_ascii_whitespace().take(5).collect();
    let is_number = |word: &&str| Number::parse(word).is_some();
    line.starts_with(|c: char| c.is_ascii_alphabetic())
        && match words.len() {
            4 => words[2..].iter().all(is_number),
            2 | 3 => number > 1 && words[1..].iter().all(is_number),
            _ => false,
        }
}
