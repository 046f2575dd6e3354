//! Tells the format from the content.

use super::{Format, InputError, jepsen, json, table, violin};
use crate::log::Number;
use crate::text::quoted;

pub(super) fn format(text: &str) -> Result<Format, InputError> {
    let mut offset = 0;
    let mut lines = text.split_inclusive('\n').zip(1..).map(|(line, number)| {
        offset += line.len();
        (line.trim(), &text[offset - line.len()..], number)
    });
    let first = lines.find(|(line, ..)| !line.is_empty() && !is_comment(line));
    // A comment above JSON may list the fields just as a header does.
    let is_object = |line: &str| line.starts_with('{') && json::is_value(line);
    if table::has_header(text) && !first.is_some_and(|(line, ..)| is_object(line)) {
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
    if violin::is_event(line) {
        Ok(Format::Violin)
    } else if let Some(format) = bracketed(rest.trim_start()) {
        Ok(format)
    } else if is_fastlin(line, number) {
        Ok(Format::Fastlin)
    } else if text.lines().any(jepsen::is_logged_event) {
        Ok(Format::JepsenLog)
    } else {
        let cause = format!(
            "{} starts no known format of history (a table needs a header with `op`, `call` and `return`)",
            quoted(line)
        );
        Err(InputError::at(number, cause))
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with(';')
        || line
            .strip_prefix('#')
            .is_some_and(|rest| !is_tagged_map(rest))
}

/// Whether what follows a `#` is EDN's tag and the start of a map, as in `jepsen.history.Op{:f`.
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
    Some(if jepsen::starts_with_json_event(inside) {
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
