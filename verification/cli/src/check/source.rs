//! Where a history comes from: one file, or several that are joined.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use veriqueue_check::{Format, InputError, Log};

/// The most files that the name of a joined history spells out.
const MAX_NAMED: usize = 3;

#[derive(Clone, Copy)]
pub enum Source<'a> {
    File(&'a Path),
    Joined(&'a [PathBuf]),
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if is_stdin(path) {
        Box::new(io::stdin().lock())
    } else {
        Box::new(File::open(path)?)
    })
}

fn name(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

impl Source<'_> {
    pub fn name(self) -> String {
        match (self, &self.joined()[..]) {
            (Self::File(path), _) => name(path),
            (_, files @ [first, ..]) if files.len() > MAX_NAMED => {
                format!("{first} + {} more", files.len() - 1)
            }
            (_, files) => files.join(" + "),
        }
    }

    /// The names of the files, if they are joined.
    pub fn joined(self) -> Vec<String> {
        match self {
            Self::File(_) => Vec::new(),
            Self::Joined(paths) => paths.iter().map(|path| name(path)).collect(),
        }
    }

    pub fn read(self, format: Option<Format>) -> Result<Log, InputError> {
        match self {
            Self::File(path) => {
                let file = open(path).map_err(|error| InputError::new(error.to_string()))?;
                Log::read(file, format)
            }
            Self::Joined(paths) => Log::join(paths.iter().map(|it| (name(it), open(it))), format),
        }
    }
}
