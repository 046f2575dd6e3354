//! JSON objects, one after another or in an array, and the values in them.
//!
//! Values are taken as raw text, so that no number passes through a float. serde_json parses all but
//! the simplest, and says what is wrong with an object.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::record::{Cell, Columns, Record, Records};
use super::{InputError, LineCounter, deeper, within_limit};
use crate::log::{ValueId, Values, whole};
use crate::text::quoted;

pub(super) fn read(text: &str, records: &mut Records<'_>) -> Result<(), InputError> {
    let mut record = Record::default();
    let mut lines = LineCounter::new(text);
    let mut array_line = None;
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches([' ', '\t', '\r', '\n', ',']);
        let line = lines.line_at(text.len() - rest.len());
        let here = |cause| InputError::at(line, cause);
        match (rest.as_bytes().first(), array_line) {
            (None, None) => return Ok(()),
            (None, Some(opened)) => {
                let last = LineCounter::new(text).line_at(text.trim_end().len());
                return Err(InputError::at(
                    last,
                    format!("the file is cut off: the `[` on line {opened} is not closed"),
                ));
            }
            (Some(b'['), None) => (array_line, rest) = (Some(line), &rest[1..]),
            (Some(b']'), Some(_)) => (array_line, rest) = (None, &rest[1..]),
            (Some(b'#'), _) => {
                let (comment, after) = rest[1..].split_once('\n').unwrap_or((&rest[1..], ""));
                records.draft.log.comment(comment, line).map_err(here)?;
                rest = after;
            }
            (Some(b'{'), _) => {
                record.clear();
                let len = first_object(rest, &mut records.columns, &mut record).map_err(here)?;
                within_limit(len).map_err(here)?;
                records.add(&record, line);
                rest = &rest[len..];
            }
            (Some(_), _) => {
                let mut lists = (rest.bytes().filter(|byte| !byte.is_ascii_whitespace()))
                    .take_while(|&byte| byte == b'[');
                lists.try_fold(0, |depth, _| deeper(depth)).map_err(here)?;
                let found = quoted(rest.lines().next().unwrap_or(rest));
                return Err(here(format!("expected a JSON object, found {found}")));
            }
        }
    }
}

/// The keys of the object that `text` starts with.
pub(super) fn first_keys(text: &str) -> Option<Vec<String>> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let object = BTreeMap::<String, &RawValue>::deserialize(&mut parser).ok()?;
    Some(object.into_keys().collect())
}

/// Puts the object that `text` starts with in `record`, and gives its length.
fn first_object<'a>(
    text: &'a str,
    columns: &mut Columns,
    record: &mut Record<'a>,
) -> Result<usize, String> {
    if let Some(rest) = sound_object(text, columns, record) {
        return Ok(text.len() - rest.len());
    }
    record.clear();
    let mut parser = serde_json::Deserializer::from_str(text);
    parser
        .deserialize_map(Fields { columns, record })
        .map_err(|error| {
            let first_line = text.lines().next().unwrap_or(text);
            // A cut-off line runs on into the next object, whose fault it is not.
            let runs_on = error.line() == 2
                && (error.column() == 0 || text[first_line.len()..].trim_start().starts_with('{'));
            match error.line() {
                _ if error.is_eof() || runs_on => {
                    "the line is cut off: its object is not closed".to_owned()
                }
                0 | 1 => format!("invalid JSON: {}", message(&error)),
                within => format!(
                    "invalid JSON on line {within} of this object: {}",
                    message(&error)
                ),
            }
        })?;
    Ok(parser.into_iter::<IgnoredAny>().byte_offset())
}

/// The same, but faster, if the object has fields and no fault. Gives the text after it.
fn sound_object<'a>(
    mut text: &'a str,
    columns: &mut Columns,
    record: &mut Record<'a>,
) -> Option<&'a str> {
    loop {
        let (key, rest) = first_value(&text[1..])?;
        let (value, rest) = first_value(rest.strip_prefix(':')?)?;
        columns.put(&string(key)?, Cell::Json(value), record).ok()?;
        if !rest.starts_with(',') {
            return rest.strip_prefix('}');
        }
        text = rest;
    }
}

/// The value that `text` starts with, and what follows, both without the spaces around it.
fn first_value(text: &str) -> Option<(&str, &str)> {
    fn unspaced(mut text: &str) -> &str {
        while let [b' ' | b'\t' | b'\r' | b'\n', ..] = text.as_bytes() {
            text = &text[1..];
        }
        text
    }
    let text = unspaced(text);
    let bytes = text.as_bytes();
    let simple_len = match bytes {
        [b'"', inside @ ..] => (inside.iter())
            .position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))
            .filter(|&at| inside[at] == b'"')
            .map(|at| at + 2),
        [b'0'..=b'9', ..] => {
            (bytes.iter().position(|byte| !byte.is_ascii_digit())).filter(|&len| {
                (len == 1 || bytes[0] != b'0') && !matches!(bytes[len], b'.' | b'e' | b'E')
            })
        }
        [b'n', b'u', b'l', b'l', ..] => Some(4),
        _ => None,
    };
    let (value, rest) = text.split_at(simple_len.or_else(|| parsed_len(text))?);
    Some((value, unspaced(rest)))
}

#[inline(never)]
fn parsed_len(text: &str) -> Option<usize> {
    let mut parser = serde_json::Deserializer::from_str(text);
    Some(<&RawValue>::deserialize(&mut parser).ok()?.get().len())
}

/// serde_json's message without its position, which counts from the wrong place.
fn message(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause)
        .to_owned()
}

/// A string, borrowed unless it has escapes.
#[derive(Deserialize)]
struct Str<'a>(#[serde(borrow)] Cow<'a, str>);

struct Fields<'r, 'a> {
    columns: &'r mut Columns,
    record: &'r mut Record<'a>,
}

impl<'de> Visitor<'de> for Fields<'_, 'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(Str(key)) = map.next_key()? {
            let cell = Cell::Json(map.next_value::<&RawValue>()?.get());
            (self.columns.put(&key, cell, self.record)).map_err(A::Error::custom)?;
        }
        Ok(())
    }
}

/// The content of `raw`, if it is a string.
#[inline]
pub(super) fn string(raw: &str) -> Option<Cow<'_, str>> {
    let inside = raw.strip_prefix('"')?.strip_suffix('"')?;
    if inside.bytes().all(|byte| byte != b'\\') {
        return Some(inside.into());
    }
    serde_json::from_str(raw).ok().map(|Str(text)| text)
}

/// Whether `text` is one JSON value.
pub(super) fn is_value(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}

/// Reads any text that may be one JSON value.
pub(super) fn parse(text: &str, values: &mut Values) -> Result<ValueId, String> {
    value(
        serde_json::from_str::<&RawValue>(text)
            .map_err(|error| message(&error))?
            .get(),
        values,
    )
}

/// Reads text that serde_json has found to be a value.
#[inline]
pub(super) fn value(raw: &str, values: &mut Values) -> Result<ValueId, String> {
    match whole(raw.as_bytes()) {
        Some(number) => Ok(values.whole(number)),
        None => nested(raw, values, 0),
    }
}

fn nested(raw: &str, values: &mut Values, depth: usize) -> Result<ValueId, String> {
    let invalid = |error| format!("invalid JSON: {}", message(&error));
    Ok(match raw.as_bytes().first() {
        Some(b'n') => ValueId::NULL,
        Some(b't') => ValueId::TRUE,
        Some(b'f') => ValueId::FALSE,
        Some(b'"') => values
            .text(&string(raw).ok_or_else(|| format!("{} is not valid Unicode", quoted(raw)))?),
        Some(b'[') => {
            let depth = deeper(depth)?;
            let items: Vec<&RawValue> = serde_json::from_str(raw).map_err(invalid)?;
            let items = items
                .iter()
                .map(|item| nested(item.get(), values, depth))
                .collect::<Result<_, _>>()?;
            values.list(items)
        }
        Some(b'{') => {
            let depth = deeper(depth)?;
            let pairs: BTreeMap<String, &RawValue> = serde_json::from_str(raw).map_err(invalid)?;
            let pairs = (pairs.iter())
                .map(|(key, item)| Ok((values.text(key), nested(item.get(), values, depth)?)))
                .collect::<Result<_, String>>()?;
            values.map(pairs)
        }
        _ => values
            .number(raw)
            .ok_or_else(|| format!("the number {} is out of range", quoted(raw)))?,
    })
}
