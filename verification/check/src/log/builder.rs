//! What every reader fills in.

use std::collections::BTreeSet;

use super::{Clock, File, Files, Log, Row, Ties, Values};
use crate::error::InputError;
use crate::format::Format;
use crate::history::Time;
use crate::text::quoted;

/// The most spellings of operation names in one file. No model has a tenth as many.
const MAX_NAMES: usize = 256;

/// How much a [`Builder`] held.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub rows: usize,
    names: usize,
    spellings: usize,
    remarks: usize,
}

pub(crate) struct Builder {
    pub rows: Vec<Row>,
    return_lines: Vec<u32>,
    pub values: Values,
    pub clock: Clock,
    pub files: Files,
    remarks: Vec<String>,
    pub unread: BTreeSet<String>,
    names: Vec<Box<str>>,
    /// Each name as the file spells it, with its position in `names`.
    spellings: Vec<(Box<str>, u32)>,
    declared: Option<(String, u32)>,
}

impl Builder {
    pub fn new() -> Self {
        Self {
            rows: Vec::new(),
            return_lines: Vec::new(),
            values: Values::new(),
            clock: Clock::default(),
            files: Files::default(),
            remarks: Vec::new(),
            unread: BTreeSet::new(),
            names: Vec::new(),
            spellings: Vec::new(),
            declared: None,
        }
    }

    /// Starts on the next file, whose lines are counted from 1 until it is closed.
    pub fn open(&mut self, name: Option<&str>, format: Format, lines_before: u32) {
        self.files.0.push(File {
            name: name.map(str::to_owned),
            format,
            lines_before,
        });
    }

    fn file(&self) -> &File {
        self.files.0.last().expect("a file is open")
    }

    /// The format of the open file.
    pub fn format(&self) -> Format {
        self.file().format
    }

    /// Ends one of several files, whose rows start at `first`. It stands for their process.
    pub fn close(&mut self, first: usize) {
        let File {
            name, lines_before, ..
        } = self.file().clone();
        let process = self.values.text(&name.unwrap_or_default());
        for row in &mut self.rows[first..] {
            row.line += lines_before;
            if row.process.is_nothing() {
                row.process = process;
            }
        }
        for line in self
            .return_lines
            .iter_mut()
            .skip(first)
            .filter(|line| **line != 0)
        {
            *line += lines_before;
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            rows: self.rows.len(),
            names: self.names.len(),
            spellings: self.spellings.len(),
            remarks: self.remarks.len(),
        }
    }

    pub fn rewind(&mut self, mark: Mark) {
        self.rows.truncate(mark.rows);
        self.names.truncate(mark.names);
        self.spellings.truncate(mark.spellings);
        self.remarks.truncate(mark.remarks);
    }

    /// Notes that the row at `index` has its return on a line of its own.
    pub fn returns_on(&mut self, index: usize, line: u32) {
        if self.return_lines.len() <= index {
            self.return_lines.resize(index + 1, 0);
        }
        self.return_lines[index] = line;
    }

    /// Leaves out the rows at these positions.
    pub fn remove(&mut self, mut positions: Vec<usize>) {
        fn without<T>(items: &mut Vec<T>, positions: &[usize]) {
            let (mut positions, mut all) = (positions.iter().peekable(), 0..);
            items.retain(|_| {
                positions
                    .next_if_eq(&&all.next().unwrap_or(usize::MAX))
                    .is_none()
            });
        }
        if !positions.is_empty() {
            positions.sort_unstable();
            positions.dedup();
            without(&mut self.rows, &positions);
            without(&mut self.return_lines, &positions);
        }
    }

    /// Adds a sentence to [`Log::remarks`].
    pub fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    /// The number of the operation name `spelling`.
    #[inline]
    pub fn name(&mut self, spelling: &str) -> Result<u32, String> {
        match self
            .spellings
            .iter()
            .find(|(known, _)| **known == *spelling)
        {
            Some(&(_, number)) => Ok(number),
            None => self.new_spelling(spelling),
        }
    }

    #[cold]
    fn new_spelling(&mut self, spelling: &str) -> Result<u32, String> {
        let name = spelling
            .trim()
            .trim_start_matches(':')
            .to_lowercase()
            .replace('-', "_");
        if name.is_empty() {
            return Err("the operation has no name".into());
        }
        if self.spellings.len() == MAX_NAMES {
            return Err(format!("more than {MAX_NAMES} different operation names"));
        }
        let number = self
            .names
            .iter()
            .position(|known| **known == name)
            .unwrap_or_else(|| {
                self.names.push(name.into());
                self.names.len() - 1
            }) as u32;
        self.spellings.push((spelling.into(), number));
        Ok(number)
    }

    pub fn name_of(&self, number: u32) -> &str {
        &self.names[number as usize]
    }

    /// The time that `text` spells. `field` says which time it is.
    #[inline]
    pub fn time(&mut self, field: &str, text: &str) -> Result<Time, String> {
        self.clock
            .time(text)
            .ok_or_else(|| format!("the {field} time {} is not a number", quoted(text)))
    }

    /// Notes that `line` says which model the history is of.
    pub fn declare(&mut self, model: &str, line: u32) -> Result<(), String> {
        let model = model.trim().to_lowercase();
        let line = line + self.file().lines_before;
        match self.declared.get_or_insert_with(|| (model.clone(), line)) {
            (known, _) if *known == model => Ok(()),
            (known, earlier) => Err(format!(
                "the model is {} here but {} on {}",
                quoted(&model),
                quoted(known),
                self.files.place(*earlier)
            )),
        }
    }

    pub fn declared(&self) -> Option<&str> {
        self.declared.as_ref().map(|(model, _)| &**model)
    }

    /// Reads what follows a `#`: `queue` and `@object atomic-queue` name a model.
    pub fn comment(&mut self, comment: &str, line: u32) -> Result<(), String> {
        let comment = comment.trim().to_lowercase();
        let object = comment.strip_prefix("@object");
        let model = object.map_or(&*comment, |it| it.trim().trim_start_matches("atomic-"));
        let is_announced = object.is_some_and(|it| it.starts_with(char::is_whitespace));
        let model = match &*model.replace([' ', '-', '_'], "") {
            "priorityqueue" | "pqueue" => "priority-queue",
            _ => model,
        };
        if is_announced || ["queue", "stack", "set", "priority-queue", "counter"].contains(&model) {
            self.declare(model, line)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Log, InputError> {
        let format = (self.files.with(self.rows.first().map_or(1, |row| row.line))).format;
        let is_fastlin = |row: &Row| self.files.with(row.line).format == Format::Fastlin;
        let is_mixed = self.files.0.len() > 1
            && self.rows.iter().any(is_fastlin)
            && !self.rows.iter().all(is_fastlin);
        if is_mixed {
            self.remark(
                "Equal times were taken to overlap, as not all the files are in fastlin's format."
                    .into(),
            );
        }
        let ties = if format == Format::Fastlin && !is_mixed {
            Ties::ReturnFirst
        } else {
            Ties::Overlap
        };
        if let Err(index) = self.clock.settle(&mut self.rows, ties) {
            let row = self.rows[index];
            let (call, end) = (
                self.clock.show(row.called_at),
                self.clock.show(row.returned_at),
            );
            let cause = format!(
                "the return at {} comes before the call at {}",
                quoted(&end),
                quoted(&call)
            );
            return Err(self.files.locate(InputError::at(row.line, cause)));
        }
        let Self {
            rows,
            values,
            clock,
            names,
            declared,
            files,
            remarks,
            unread,
            return_lines,
            ..
        } = self;
        Ok(Log {
            format,
            files,
            remarks,
            unread,
            return_lines,
            rows,
            names,
            values,
            clock,
            declared,
            initial: None,
        })
    }
}
