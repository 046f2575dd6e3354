//! What every reader fills in.

use super::{Clock, File, Files, Log, Row, Ties, Values};
use crate::error::InputError;
use crate::format::Format;
use crate::history::Time;
use crate::text::quoted;

/// The most spellings of operation names in one file. No model has a tenth as many.
const MAX_NAMES: usize = 256;

pub(crate) struct Builder {
    pub rows: Vec<Row>,
    pub values: Values,
    pub clock: Clock,
    pub files: Files,
    remarks: Vec<String>,
    names: Vec<Box<str>>,
    /// Each name as the file spells it, with its position in `names`.
    spellings: Vec<(Box<str>, u32)>,
    declared: Option<(String, u32)>,
}

impl Builder {
    pub fn new() -> Self {
        Self {
            rows: Vec::new(),
            values: Values::new(),
            clock: Clock::default(),
            files: Files::default(),
            remarks: Vec::new(),
            names: Vec::new(),
            spellings: Vec::new(),
            declared: None,
        }
    }

    /// Starts on the next file.
    pub fn open(&mut self, name: Option<String>, format: Format, lines_before: u32) {
        self.files.0.push(File {
            name,
            format,
            lines_before,
        });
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

    pub fn declares(&self, model: &str) -> bool {
        self.declared
            .as_ref()
            .is_some_and(|(declared, _)| declared == model)
    }

    /// Reads what follows a `#`: `queue` and `@object atomic-queue` name a model.
    pub fn comment(&mut self, comment: &str, line: u32) -> Result<(), String> {
        let comment = comment.trim().to_lowercase();
        let object = comment.strip_prefix("@object");
        let model = object.map_or(&*comment, |it| it.trim().trim_start_matches("atomic-"));
        let is_announced = object.is_some_and(|it| it.starts_with(char::is_whitespace));
        if is_announced || ["queue", "stack", "set", "priorityqueue"].contains(&model) {
            self.declare(model, line)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Log, InputError> {
        let format = (self.files.with(self.rows.first().map_or(1, |row| row.line))).format;
        let ties = if format == Format::Fastlin {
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
            ..
        } = self;
        Ok(Log {
            format,
            files,
            remarks,
            rows,
            names,
            values,
            clock,
            declared,
            initial: None,
        })
    }
}
