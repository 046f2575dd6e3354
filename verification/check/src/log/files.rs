//! The files that a history was read from. Their lines are numbered through, as if they were one.

use crate::error::InputError;
use crate::format::Format;

#[derive(Clone, Debug)]
pub(crate) struct File {
    /// Only the files of a joined history have names.
    pub name: Option<String>,
    pub format: Format,
    pub lines_before: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Files(pub Vec<File>);

impl Files {
    /// The file that has `line`.
    #[inline]
    pub fn with(&self, line: u32) -> &File {
        &self.0[self.0[1..].partition_point(|file| file.lines_before < line)]
    }

    /// The number that `line` has in its own file.
    pub fn own_line(&self, line: u32) -> usize {
        (line - self.with(line).lines_before) as usize
    }

    /// Gives `error` its file and its line there, unless it has them.
    pub fn locate(&self, error: InputError) -> InputError {
        match (error.file(), error.line()) {
            (None, Some(line)) => {
                let file = self.with(line as u32);
                error.in_file(file.name.as_deref(), file.lines_before)
            }
            _ => error,
        }
    }

    /// `line 3`, or `line 3 of a.csv`.
    pub fn place(&self, line: u32) -> String {
        match &self.with(line).name {
            Some(name) => format!("line {} of {name}", self.own_line(line)),
            None => format!("line {line}"),
        }
    }
}
