//! Our own format as CSV and its relatives.

use std::borrow::Cow;

use csv::{Reader, ReaderBuilder, StringRecord};

use super::native::{self, FIELDS};
use super::{InputError, LineCounter, json, within_limit};
use crate::call::takes_or_peeks;
use crate::history::Time;
use crate::log::{Builder, Number, Row, ValueId};
use crate::text::quoted;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How many lines of titles may stand above the header.
const MAX_TITLE_LINES: usize = 100;
/// How much of the file is searched for the header.
const MAX_TITLE_BYTES: usize = 64 << 10;

struct Header {
    offset: usize,
    delimiter: char,
}

pub(super) fn has_header(text: &str) -> bool {
    header(text).is_some()
}

/// The first line that has the cells `op` and `call`.
fn header(text: &str) -> Option<Header> {
    let mut offset = 0;
    for line in text[..text.floor_char_boundary(MAX_TITLE_BYTES)]
        .split_inclusive('\n')
        .take(MAX_TITLE_LINES)
    {
        // JSON and EDN may hold any words at all in their strings.
        if line.trim_start().trim_start_matches('[').starts_with('{') {
            return None;
        }
        let has = |delimiter, field: &str| {
            line.split(delimiter)
                .any(|cell: &str| column_name(cell).eq_ignore_ascii_case(field))
        };
        if let Some(delimiter) = DELIMITERS
            .into_iter()
            .find(|&d| has(d, "op") && has(d, "call"))
        {
            return Some(Header { offset, delimiter });
        }
        offset += line.len();
    }
    None
}

/// Some writers mark the header as a comment.
fn column_name(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '#')
}

pub(super) fn read(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let Some(Header { offset, delimiter }) = header(text) else {
        if text.trim().is_empty() {
            return Ok(());
        }
        return Err(InputError::at(
            1,
            "no header row with the columns `op`, `call` and `return`",
        ));
    };
    let mut reader = records(&text[offset..], delimiter);
    let mut lines = LineCounter::new(text);
    let mut table = None;
    let mut record = StringRecord::new();
    loop {
        // The parser skips blank lines, and counts them as part of the record that follows.
        let after_blanks =
            text[offset + reader.position().byte() as usize..].trim_start_matches(['\r', '\n']);
        let start = text.len() - after_blanks.len();
        let line = lines.line_at(start);
        let here = |cause| InputError::at(line, cause);
        if !reader
            .read_record(&mut record)
            .map_err(|error| here(error.to_string()))?
        {
            return Ok(());
        }
        let source = &text[start..offset + reader.position().byte() as usize];
        within_limit(source.len()).map_err(here)?;
        let width = table
            .as_ref()
            .map_or(record.len(), |table: &Table| table.width);
        if !closes_quotations(source, delimiter, width) {
            return Err(here("a quotation is not closed".to_owned()));
        }
        match &mut table {
            None => {
                let table = table.insert(Table::new(&record, delimiter).map_err(here)?);
                for (title, line) in text[..offset].lines().zip(1..) {
                    (table.title(title, line, log)).map_err(|cause| InputError::at(line, cause))?;
                }
            }
            Some(table) => table.read(&record, line, log).map_err(here)?,
        }
    }
}

fn records(text: &str, delimiter: char) -> Reader<&[u8]> {
    (ReaderBuilder::new().delimiter(delimiter as u8))
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// Whether each quoted cell of a record is closed. The parser closes one that the end of the file
/// cuts off, and lets one that was never closed swallow the rows below it, up to any quotation mark.
fn closes_quotations(mut record: &str, delimiter: char, width: usize) -> bool {
    loop {
        let mut holds_a_row = false;
        // A doubled quotation mark closes one stretch and opens the next.
        while let Some(inside) = record.strip_prefix('"') {
            let Some((stretch, rest)) = inside.split_once('"') else {
                return false;
            };
            holds_a_row |= stretch.contains('\n') && stretch.split(delimiter).count() >= width;
            record = rest;
        }
        let (unquoted, rest) = record.split_once(delimiter).unwrap_or((record, ""));
        if holds_a_row && !unquoted.trim().is_empty() {
            return false;
        }
        if rest.is_empty() {
            return true;
        }
        record = rest;
    }
}

struct Table {
    /// The column of each of [`FIELDS`].
    columns: [Option<usize>; FIELDS.len()],
    /// The number of columns, up to the last that has a name.
    width: usize,
    delimiter: char,
    /// What the first fractional time has before its fraction.
    decimal_mark: Option<char>,
}

impl Table {
    fn new(header: &StringRecord, delimiter: char) -> Result<Self, String> {
        let mut columns = [None; FIELDS.len()];
        let mut width = 0;
        for (column, name) in header
            .iter()
            .map(column_name)
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
        {
            width = column + 1;
            if native::slot(name).is_some_and(|slot| columns[slot].replace(column).is_some()) {
                return Err(format!("there are two columns named {}", quoted(name)));
            }
        }
        match ["op", "call", "return"]
            .into_iter()
            .find(|name| native::slot(name).is_some_and(|slot| columns[slot].is_none()))
        {
            Some(missing) => Err(format!("the header has no column `{missing}`")),
            None => Ok(Self {
                columns,
                width,
                delimiter,
                decimal_mark: None,
            }),
        }
    }

    /// Reads a line above the header. Sorting a file can put its rows there, which must not be lost.
    fn title(&self, title: &str, line: u32, log: &mut Builder) -> Result<(), String> {
        if let Some(comment) = title.strip_prefix('#') {
            return log.comment(comment.trim_end_matches(self.delimiter), line);
        }
        let Some(Ok(record)) = records(title, self.delimiter).records().next() else {
            return Ok(());
        };
        let is_number = |cell: &str| Number::parse(&cell.replace(',', ".")).is_some();
        let [Some(op), Some(call), Some(end), others @ ..] = self.cells(&record) else {
            return Ok(());
        };
        // A title may be a word and two numbers too. Only an empty pop has no more than that.
        let is_whole = takes_or_peeks(op) || others.iter().any(Option::is_some);
        if is_whole && !is_number(op) && is_number(call) && is_number(end) {
            return Err("an operation stands above the header: move the header to the top".into());
        }
        Ok(())
    }

    /// The cell of each of [`FIELDS`], unless it is empty.
    fn cells<'a>(&self, record: &'a StringRecord) -> [Option<&'a str>; FIELDS.len()] {
        self.columns
            .map(|column| Some(record.get(column?)?.trim()).filter(|cell| !cell.is_empty()))
    }

    fn read(&mut self, record: &StringRecord, line: u32, log: &mut Builder) -> Result<(), String> {
        let used = record
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.trim().is_empty())
            .last();
        let Some((last_used, _)) = used else {
            return Ok(());
        };
        if record.len() < self.width && record[0].starts_with('#') {
            return Ok(());
        }
        let [op, call, end, process, key, arg, result, model, version] = self.cells(record);
        let has = |name| (record.iter()).any(|cell| column_name(cell).eq_ignore_ascii_case(name));
        let has_time = call.is_some_and(|call| call.ends_with(|c: char| c.is_ascii_digit()));
        if !has_time && has("op") && has("call") {
            // Tables were joined, and the second may have other columns.
            *self = Self {
                decimal_mark: self.decimal_mark,
                ..Self::new(record, self.delimiter)?
            };
            return Ok(());
        }
        if record.len() < self.width || last_used >= self.width {
            let hint = if record.len() < self.width {
                "is it cut off?"
            } else {
                "does a cell need quotes?"
            };
            return Err(format!(
                "the row has {} cells and the header {}: {hint}",
                record.len(),
                self.width
            ));
        }
        let [end, model, version] = [end, model, version]
            .map(|cell| cell.filter(|cell| !cell.eq_ignore_ascii_case("null")));
        version.map_or(Ok(()), native::check_version)?;
        model.map_or(Ok(()), |model| log.declare(model, line))?;

        let name = log.name(op.ok_or("the cell `op` is empty")?)?;
        let mut row = Row::new(
            line,
            name,
            self.time("call", call.ok_or("the cell `call` is empty")?, log)?,
        );
        if let Some(end) = end {
            row.returned_at = self.time("return", end, log)?;
        }
        for (field, cell) in [
            (&mut row.process, process),
            (&mut row.key, key),
            (&mut row.arg, arg),
            (&mut row.result, result),
        ] {
            *field = cell.map_or(Ok(ValueId::ABSENT), |cell| value(cell, log))?;
        }
        if result.is_none()
            && self.columns[native::slot("result").expect("it is a field")].is_some()
        {
            row.result = ValueId::NULL;
        }
        native::add(row, log)
    }

    /// Reads a time. Where commas do not part the cells, one may be the decimal mark.
    fn time(&mut self, field: &str, cell: &str, log: &mut Builder) -> Result<Time, String> {
        let Some(mark) = cell.chars().find(|&c| c == ',' || c == '.') else {
            return log.time(field, cell);
        };
        let (integer, fraction) = cell.split_once(mark).expect("it was found");
        let could_group =
            (1..=3).contains(&integer.len()) && !integer.starts_with('0') && fraction.len() == 3;
        let doubtful =
            mark == ',' && self.delimiter != ';' && self.decimal_mark.is_none() && could_group;
        if doubtful || *self.decimal_mark.get_or_insert(mark) != mark {
            return Err(format!(
                "the {field} time {} is ambiguous: write times with one kind of decimal mark and no separator of thousands",
                quoted(cell)
            ));
        }
        let plain: Cow<'_, str> = if mark == ',' {
            format!("{integer}.{fraction}").into()
        } else {
            cell.into()
        };
        log.time(field, &plain).or_else(|_| log.time(field, cell))
    }
}

/// A cell is JSON if it can be, and otherwise text. Spreadsheets write `TRUE` and `FALSE`.
fn value(cell: &str, log: &mut Builder) -> Result<ValueId, String> {
    for (word, value) in [
        ("true", ValueId::TRUE),
        ("false", ValueId::FALSE),
        ("null", ValueId::NULL),
    ] {
        if cell.eq_ignore_ascii_case(word) {
            return Ok(value);
        }
    }
    if json::is_value(cell) {
        json::value(cell, &mut log.values)
    } else {
        Ok(log.values.text(cell))
    }
}
