//! What is wrong with an input.

/// Why a history could not be read, or does not suit its model.
///
/// ```
/// let error = veriqueue_check::Log::parse(b"enq 1 0 1\ndeq 1 9 3", None).unwrap_err();
/// assert_eq!(error.line(), Some(2));
/// assert_eq!(error.cause(), "the return at `3` comes before the call at `9`");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{}{}{cause}",
    file.as_ref().map_or(String::new(), |file| format!("{file}: ")),
    line.map_or(String::new(), |line| format!("line {line}: "))
)]
pub struct InputError {
    file: Option<Box<str>>,
    line: Option<u32>,
    cause: String,
}

impl InputError {
    /// An error that belongs to no one line.
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            file: None,
            line: None,
            cause: cause.into(),
        }
    }

    pub(crate) fn at(line: u32, cause: impl Into<String>) -> Self {
        Self {
            file: None,
            line: Some(line),
            cause: cause.into(),
        }
    }

    /// The same error in the file `name`, whose first line was counted as `lines_before + 1`.
    pub(crate) fn in_file(self, name: Option<&str>, lines_before: u32) -> Self {
        Self {
            file: name.map(Box::from),
            line: self.line.map(|line| line - lines_before),
            ..self
        }
    }

    /// The file at fault, if the history was [joined](crate::Log::join) from several.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line at fault, from 1.
    #[must_use]
    pub fn line(&self) -> Option<usize> {
        self.line.map(|line| line as usize)
    }

    /// What is wrong.
    #[must_use]
    pub fn cause(&self) -> &str {
        &self.cause
    }
}
