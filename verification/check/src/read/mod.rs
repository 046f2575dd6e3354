//! Reads histories from files.
//!
//! [`decode`] makes text of the bytes, and [`recognise`] tells its format. [`violin`] and [`fastlin`]
//! have fixed columns. The other formats only find records, whose fields [`record`] reads by the
//! one table in [`names`].

mod decode;
mod edn;
mod fastlin;
mod gzip;
mod jepsen_log;
mod json;
mod names;
mod recognise;
mod record;
mod table;
mod violin;

use std::borrow::Cow;
use std::io::{self, Read};
use std::iter::Peekable;

use crate::error::InputError;
use crate::format::Format;
use crate::log::Log;
use record::{Company, Draft, Syntax};

/// The most bytes in a history.
const MAX_INPUT: u64 = 2 << 30;
/// The most bytes in a line, or in one operation where they share a line.
const MAX_RECORD: usize = 16 << 20;
/// The most lists and maps around a value.
const MAX_DEPTH: usize = 64;

impl Log {
    /// Reads a whole file. With no `format`, the content decides.
    ///
    /// ```
    /// use veriqueue_check::{Format, Log};
    ///
    /// let log = Log::read(&b"enq 7 0 1\ndeq 7 2 3"[..], None)?;
    /// assert_eq!((log.format(), log.len()), (Format::Fastlin, 2));
    /// # Ok::<(), veriqueue_check::InputError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If reading fails, and as for [`Log::parse`].
    pub fn read(input: impl Read, format: Option<Format>) -> Result<Self, InputError> {
        Reading::alone(bytes(input)?.into(), format)
    }

    /// Reads several files as one history. Each comes with its name, and may have a format of its
    /// own. An operation that names no process has its file for one.
    ///
    /// ```
    /// use veriqueue_check::Log;
    ///
    /// let files = [("a", "op,arg,call,return\npush,7,0,1"), ("b", r#"{"op":"pop","call":2}"#)];
    /// let log = Log::join(files.map(|(name, text)| (name.into(), Ok(text.as_bytes()))), None)?;
    /// assert_eq!((log.entry(1).file(), log.entry(1).line()), (Some("b"), 1));
    /// # Ok::<(), veriqueue_check::InputError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Log::read`], with the [file](InputError::file) at fault. Also if a file lists calls
    /// and returns without times, as nothing then says how they lie among those of the others.
    pub fn join(
        files: impl IntoIterator<Item = (String, io::Result<impl Read>)>,
        format: Option<Format>,
    ) -> Result<Self, InputError> {
        let mut files = files.into_iter().peekable();
        let mut reading = Reading::new();
        let mut company = Company::Alone;
        while let Some((name, input)) = files.next() {
            if files.peek().is_some() {
                company = Company::Joined;
            }
            (input.map_err(|error| InputError::new(error.to_string())))
                .and_then(bytes)
                .and_then(|bytes| reading.file(Some(&name), bytes.into(), format, company))
                .map_err(|error| error.in_file(Some(&name), 0))?;
        }
        if reading.draft.log.files.0.is_empty() {
            return Self::parse(b"", format);
        }
        reading.draft.finish()
    }

    /// Reads the bytes of a file: UTF-8, UTF-16 or Windows-1252, with any line ends, and packed
    /// by gzip or not. With no `format`, the content decides.
    ///
    /// # Errors
    ///
    /// If anything in them is malformed, ambiguous or past a limit: 2 GiB in all, 1 GiB out of
    /// gzip, 16 MiB for an operation, and values nested 64 deep.
    pub fn parse(bytes: &[u8], format: Option<Format>) -> Result<Self, InputError> {
        Reading::alone(bytes.into(), format)
    }

    /// Sets the state that the object starts in: a JSON or EDN value, `x:0,y:0` for a map, or any
    /// other text for itself. What it means is up to the model.
    ///
    /// ```
    /// let mut log = veriqueue_check::Log::parse(b"", None)?;
    /// log.set_initial("x:0");
    /// assert_eq!(log.initial().unwrap().to_string(), r#"{"x": 0}"#);
    /// # Ok::<(), veriqueue_check::InputError>(())
    /// ```
    pub fn set_initial(&mut self, text: &str) {
        let values = &mut self.values;
        let read = |values: &mut _, text: &str| {
            json::parse(text, values)
                .or_else(|_| edn::parse(text, values))
                .unwrap_or_else(|_| values.text(text))
        };
        let text = text.trim();
        let pairs: Option<Vec<_>> = text
            .split(',')
            .map(|pair| pair.split_once([':', '=']))
            .collect();
        self.initial = Some(
            match pairs.filter(|_| text.starts_with(char::is_alphanumeric)) {
                Some(pairs) => {
                    let pairs = pairs
                        .iter()
                        .map(|(key, value)| (read(values, key.trim()), read(values, value.trim())));
                    let pairs = pairs.collect();
                    values.map(pairs)
                }
                None => read(values, text),
            },
        );
    }
}

fn bytes(mut input: impl Read) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    let mut read = |bytes: &mut Vec<u8>, limit| {
        (&mut input)
            .take(limit)
            .read_to_end(bytes)
            .map_err(|error| InputError::new(error.to_string()))
    };
    // What is plainly no history is refused before the rest of it is read.
    const FIRST_LOOK: u64 = 4096;
    if read(&mut bytes, FIRST_LOOK)? as u64 == FIRST_LOOK {
        if !gzip::is_packed(&bytes) {
            decode::refuse_binary(&bytes)?;
        }
        read(&mut bytes, MAX_INPUT + 1 - FIRST_LOOK)?;
    }
    Ok(bytes)
}

/// A history, and how much of it has been read.
struct Reading {
    draft: Draft,
    bytes: u64,
    lines: u32,
}

impl Reading {
    fn new() -> Self {
        Self {
            draft: Draft::new(),
            bytes: 0,
            lines: 0,
        }
    }

    fn alone(bytes: Cow<'_, [u8]>, format: Option<Format>) -> Result<Log, InputError> {
        let mut reading = Self::new();
        reading.file(None, bytes, format, Company::Alone)?;
        reading.draft.finish()
    }

    /// Reads the next file. An error's line is counted within it.
    fn file(
        &mut self,
        name: Option<&str>,
        mut bytes: Cow<'_, [u8]>,
        format: Option<Format>,
        company: Company,
    ) -> Result<(), InputError> {
        if gzip::is_packed(&bytes) && bytes.len() as u64 <= MAX_INPUT {
            bytes = gzip::unpack(&bytes)?.into();
        }
        self.bytes += bytes.len() as u64;
        if self.bytes > MAX_INPUT {
            return Err(InputError::new(format!(
                "the input is larger than the limit of {} GiB",
                MAX_INPUT >> 30
            )));
        }
        let text = decode::text(&bytes)?;
        let format = format.map_or_else(|| recognise::format(&text), Ok)?;

        let draft = &mut self.draft;
        let first = draft.log.rows.len();
        draft.log.open(name, format, self.lines);
        let mut records =
            |syntax: Syntax| record::read(&text, syntax, format, company, draft).map(Some);
        let events = match format {
            Format::Json | Format::JepsenJson => records(json::read),
            Format::Csv => records(table::read),
            Format::JepsenEdn => records(edn::read),
            Format::JepsenLog => records(jepsen_log::read),
            Format::Violin if company == Company::Joined => Err(InputError::new(record::NO_TIMES)),
            Format::Violin => violin::read(&text, &mut draft.log).map(|()| None),
            Format::Fastlin => fastlin::read(&text, &mut draft.log).map(|()| None),
        }?;
        let lines = name.map(|_| LineCounter::new(&text).line_at(text.len()));
        // The operations take the place of the text in memory.
        drop(text);
        drop(bytes);
        if let Some((events, columns)) = events {
            events.into_operations(&columns, format, company, draft)?;
        }
        if let Some(lines) = lines {
            draft.log.close(first);
            self.lines += lines;
        }
        Ok(())
    }
}

/// Calls `read` on each line that is not blank, trimmed, with its number.
fn each_line<'a>(
    text: &'a str,
    mut read: impl FnMut(&'a str, u32) -> Result<(), String>,
) -> Result<(), InputError> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    for (end, number) in ends.zip(1..) {
        let line = text[start..end].trim_ascii();
        start = end + 1;
        if !line.is_empty() {
            within_limit(line.len())
                .and_then(|()| read(line, number))
                .map_err(|cause| InputError::at(number, cause))?;
        }
    }
    Ok(())
}

#[inline]
fn within_limit(record_len: usize) -> Result<(), String> {
    if record_len > MAX_RECORD {
        return Err(format!(
            "the line is longer than the limit of {} MiB",
            MAX_RECORD >> 20
        ));
    }
    Ok(())
}

/// The depth of the values inside a collection that is at `depth`.
fn deeper(depth: usize) -> Result<usize, String> {
    if depth == MAX_DEPTH {
        return Err(format!(
            "a value is nested deeper than the limit of {MAX_DEPTH}"
        ));
    }
    Ok(depth + 1)
}

/// Finds the lines of offsets that only rise.
struct LineCounter<'a> {
    ends: Peekable<memchr::Memchr<'a>>,
    line: u32,
}

impl<'a> LineCounter<'a> {
    fn new(text: &'a str) -> Self {
        Self {
            ends: memchr::memchr_iter(b'\n', text.as_bytes()).peekable(),
            line: 1,
        }
    }

    #[inline]
    fn line_at(&mut self, offset: usize) -> u32 {
        while self.ends.next_if(|&end| end < offset).is_some() {
            self.line += 1;
        }
        self.line
    }
}
