//! CSV and its relatives.

use std::borrow::Cow;

use csv::{Reader, ReaderBuilder, StringRecord};

use super::names::{self, Role};
use super::record::{Cell, Record, Records};
use super::{InputError, LineCounter, within_limit};
use crate::call::takes_or_peeks;
use crate::log::Number;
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

/// Whether a line near the top has the cells `op` and `call`.
pub(super) fn has_own_header(text: &str) -> bool {
    find_header(text, is_own_header).is_some()
}

pub(super) fn has_header(text: &str) -> bool {
    header(text).is_some()
}

fn header(text: &str) -> Option<Header> {
    find_header(text, is_own_header).or_else(|| find_header(text, is_header))
}

fn is_own_header(names: &[&str]) -> bool {
    let has = |field| names.iter().any(|name| name.eq_ignore_ascii_case(field));
    has("op") && has("call")
}

/// Whether these are the columns of operations, or of events, under any of their names.
fn is_header(names: &[&str]) -> bool {
    let fields = Vec::from_iter(names.iter().filter_map(|name| names::field(name)));
    let has = |role| fields.iter().any(|it| it.role == role && !it.is_guess);
    let has_name = has(Role::Op) || has(Role::Label);
    has_name && (has(Role::Call) || has(Role::Type) || has(Role::Time))
        || has(Role::Type)
            && (has(Role::Call) && has(Role::Return) || has(Role::Time) && has(Role::Process))
}

fn find_header(text: &str, is_header: fn(&[&str]) -> bool) -> Option<Header> {
    let mut offset = 0;
    for line in text[..text.floor_char_boundary(MAX_TITLE_BYTES)]
        .split_inclusive('\n')
        .take(MAX_TITLE_LINES)
    {
        // JSON and EDN may hold any words at all in their strings.
        if line.trim_start().trim_start_matches('[').starts_with('{') {
            return None;
        }
        let heads =
            |&delimiter: &char| is_header(&Vec::from_iter(line.split(delimiter).map(column_name)));
        if let Some(delimiter) = DELIMITERS.into_iter().find(heads) {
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

pub(super) fn read(text: &str, records: &mut Records<'_>) -> Result<(), InputError> {
    let Some(Header { offset, delimiter }) = header(text) else {
        if text.trim().is_empty() {
            return Ok(());
        }
        return Err(InputError::at(
            1,
            "no header row with the columns `op`, `call` and `return`",
        ));
    };
    let mut reader = rows(&text[offset..], delimiter);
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
                let table = table.insert(Table::new(&record, delimiter, records).map_err(here)?);
                for (title, line) in text[..offset].lines().zip(1..) {
                    (table.title(title, line, records))
                        .map_err(|cause| InputError::at(line, cause))?;
                }
            }
            Some(table) => table.read(&record, line, records).map_err(here)?,
        }
    }
}

fn rows(text: &str, delimiter: char) -> Reader<&[u8]> {
    (ReaderBuilder::new().delimiter(delimiter as u8))
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// Whether each quoted cell of a record is closed. The parser closes one that the end of the file
/// cuts off, and lets one that was never closed swallow the rows below it, up to any quotation mark.
fn closes_quotations(mut record: &str, delimiter: char, width: usize) -> bool {
    if memchr::memchr(b'"', record.as_bytes()).is_none() {
        return true;
    }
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

/// A column whose name means something.
#[derive(Clone, Copy)]
struct Place {
    /// Counted in the row.
    position: usize,
    /// Counted among the fields of the file.
    column: usize,
    role: Role,
    /// Whether it is read as a time.
    is_time: bool,
}

struct Table {
    places: Vec<Place>,
    /// The number of columns, up to the last that has a name.
    width: usize,
    delimiter: char,
    /// What the first fractional time has before its fraction.
    decimal_mark: Option<char>,
    spare: Record<'static>,
}

impl Table {
    fn new(
        header: &StringRecord,
        delimiter: char,
        records: &mut Records<'_>,
    ) -> Result<Self, String> {
        let mut table = Self {
            places: Vec::new(),
            width: 0,
            delimiter,
            decimal_mark: None,
            spare: Record::default(),
        };
        let named = header.iter().map(column_name).enumerate();
        for (position, name) in named.filter(|(_, name)| !name.is_empty()) {
            table.width = position + 1;
            let Some(column) = records.columns.find(name)? else {
                continue;
            };
            if table.places.iter().any(|place| place.column == column) {
                return Err(format!("there are two columns named {}", quoted(name)));
            }
            let role = records.columns.role_by_name(column);
            table.places.push(Place {
                position,
                column,
                role,
                is_time: false,
            });
        }
        let times = (records.columns).times(table.places.iter().map(|place| place.column));
        for place in &mut table.places {
            place.is_time = times.contains(&place.column);
        }
        let has = |role| table.places.iter().any(|place| place.role == role);
        if has(Role::Call)
            && ![Role::Return, Role::Response, Role::Duration]
                .into_iter()
                .any(has)
        {
            return Err("the header has no column `return`".into());
        }
        Ok(table)
    }

    /// Reads a line above the header. Sorting a file can put its rows there, which must not be lost.
    fn title(&self, title: &str, line: u32, records: &mut Records<'_>) -> Result<(), String> {
        if let Some(comment) = title.strip_prefix('#') {
            return (records.draft.log).comment(comment.trim_end_matches(self.delimiter), line);
        }
        let Some(Ok(row)) = rows(title, self.delimiter).records().next() else {
            return Ok(());
        };
        let is_number = |cell: &str| Number::parse(&cell.replace(',', ".")).is_some();
        let is_time = |cell: &str| is_number(cell) || cell.contains(':') && is_stamp(cell);
        let has = |role, is_so: &dyn Fn(&str) -> bool| self.cells(&row, role).any(is_so);
        let names = self
            .cells(&row, Role::Op)
            .chain(self.cells(&row, Role::Type));
        let has_name = names.into_iter().any(|name| !is_number(name));
        // A title may be a word and two numbers too. Only an empty pop has no more than that.
        let is_whole = has(Role::Op, &takes_or_peeks) || self.given(&row).count() > 3;
        let is_operation = has(Role::Call, &is_time)
            && [Role::Return, Role::Response, Role::Duration]
                .into_iter()
                .any(|it| has(it, &is_time));
        let is_event = has(Role::Type, &|cell| !is_number(cell))
            && row.len() >= self.width
            && has(Role::Op, &|cell| {
                names::Verb::of(&cell.to_lowercase()) != names::Verb::Other
            });
        if has_name && is_whole && is_operation || is_event {
            return Err("an operation stands above the header: move the header to the top".into());
        }
        Ok(())
    }

    /// The cells that mean something and are not empty.
    fn given<'a>(&self, row: &'a StringRecord) -> impl Iterator<Item = (Role, &'a str)> {
        (self.places.iter())
            .filter_map(|place| Some((place.role, row.get(place.position)?.trim())))
            .filter(|(_, cell)| !cell.is_empty())
    }

    fn cells<'a>(&self, row: &'a StringRecord, role: Role) -> impl Iterator<Item = &'a str> {
        (self.given(row)).filter_map(move |(its, cell)| (its == role).then_some(cell))
    }

    fn read(
        &mut self,
        row: &StringRecord,
        line: u32,
        records: &mut Records<'_>,
    ) -> Result<(), String> {
        let Some(unused) = row.iter().rev().position(|cell| !cell.trim().is_empty()) else {
            return Ok(());
        };
        if row.len() < self.width && row[0].starts_with('#') {
            return Ok(());
        }
        let has_time = (self.given(row))
            .any(|(role, cell)| matches!(role, Role::Call | Role::Time) && is_stamp(cell));
        if !has_time && is_later_header(row) {
            // Tables were joined, and the second may have other columns.
            *self = Self {
                decimal_mark: self.decimal_mark,
                ..Self::new(row, self.delimiter, records)?
            };
            return Ok(());
        }
        if row.len() < self.width || row.len() - unused > self.width {
            let hint = if row.len() < self.width {
                "is it cut off?"
            } else {
                "does a cell need quotes?"
            };
            return Err(format!(
                "the row has {} cells and the header {}: {hint}",
                row.len(),
                self.width
            ));
        }
        let mut rewritten = Vec::new();
        for index in 0..self.places.len() {
            let place = self.places[index];
            if place.is_time && row[place.position].contains([',', '.']) {
                rewritten.push((place.column, self.time(row[place.position].trim())?));
            }
        }
        let mut record = std::mem::take(&mut self.spare);
        for place in &self.places {
            record.put(place.column, Cell::Table(row[place.position].trim()));
        }
        for (column, time) in &rewritten {
            record.put(*column, Cell::Table(time));
        }
        records.add(&record, line);
        self.spare = record.reuse();
        Ok(())
    }

    /// A time with a point for its decimal mark. Where commas do not part the cells, it may be one.
    fn time<'a>(&mut self, cell: &'a str) -> Result<Cow<'a, str>, String> {
        let mark = cell.chars().find(|&c| c == ',' || c == '.');
        let Some(mark) = mark.filter(|_| !cell.contains(':')) else {
            return Ok(cell.into());
        };
        let (integer, fraction) = cell.split_once(mark).expect("it was found");
        let could_group =
            (1..=3).contains(&integer.len()) && !integer.starts_with('0') && fraction.len() == 3;
        let doubtful =
            mark == ',' && self.delimiter != ';' && self.decimal_mark.is_none() && could_group;
        if doubtful || *self.decimal_mark.get_or_insert(mark) != mark {
            return Err(format!(
                "the time {} is ambiguous: write times with one kind of decimal mark and no separator of thousands",
                quoted(cell)
            ));
        }
        let plain = (mark == ',').then(|| format!("{integer}.{fraction}"));
        Ok((plain.filter(|plain| Number::parse(plain).is_some())).map_or(cell.into(), Cow::from))
    }
}

fn is_later_header(row: &StringRecord) -> bool {
    let names = Vec::from_iter(row.iter().map(column_name));
    is_own_header(&names) || !names.iter().any(|name| is_stamp(name)) && is_header(&names)
}

/// Whether `cell` starts as a time does, and no column's name.
fn is_stamp(cell: &str) -> bool {
    (cell.trim_start_matches(['-', '+', '.'])).starts_with(|c: char| c.is_ascii_digit())
}
