//! What a user should know beside a verdict.

mod pass;
mod remedy;
mod results;
mod trial;

use std::fmt;

use crate::log::{Entry, Log};
use crate::models::{Model, Models};
use crate::search::Checker;
use crate::text::{alternatives, printable, quoted};
use crate::verdict::Verdict;
use trial::Trials;

/// A sentence or two to show beneath a verdict, which `Display` writes. [`Models::notes`] has an
/// example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    kind: &'static str,
    text: String,
}

impl Note {
    fn new(kind: &'static str, text: &str) -> Self {
        let text = printable(text);
        Self { kind, text }
    }

    /// What it is about, for programs. Later releases may add kinds, and change the wording.
    ///
    /// | kind | says |
    /// |---|---|
    /// | `reading` | how the file was read: one of [`Log::remarks`] |
    /// | `unread` | which fields were ignored |
    /// | `no-results` | that no operation of a pass has a result that was checked |
    /// | `unchecked-results` | that some results of a pass mean nothing to the model |
    /// | `no-overlap` | that no two calls of a pass overlap |
    /// | `ties` | that a process has equal times, whose order a pass left open |
    /// | `parts` | that the order of such times was kept only within each key |
    /// | `no-processes` | that the order of each process was asked for, and an operation of a pass names none |
    /// | `failed` | that a violation goes away without the updates whose results say that they failed, or if the operations that gave errors are pending |
    /// | `key` | that a violation goes away if each argument names a lock of its own, or the first of each pair of values an object |
    /// | `init`, `model`, `empty` | that a violation goes away with another initial state, with another model, or with null for what stands for "empty" |
    #[must_use]
    pub fn kind(&self) -> &'static str {
        self.kind
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Models {
    /// What to say beneath the `verdict` that `log` got from `model` and `checker`: why a pass
    /// shows little, or what would make a violation go away.
    ///
    /// What another model or start would give is found by checking again, for at most about a
    /// second and four more for each million operations, and no longer than the timeout of
    /// `checker`. What that does not show is not said.
    ///
    /// ```
    /// use veriqueue_check::{Checker, Log, Models};
    ///
    /// let log = Log::parse(b"op,arg,result,call,return\nread,,0,0,1\nwrite,1,,2,3", None)?;
    /// let (models, checker) = (Models::new(), Checker::new());
    /// let model = models.recognise(&log)?;
    /// let verdict = log.check(model, &checker)?;
    /// let notes = models.notes(&log, model, &checker, &verdict);
    /// assert_eq!(notes[0].kind(), "init");
    /// assert_eq!(notes[0].to_string(), "With --init 0 the history would pass.");
    /// # Ok::<(), veriqueue_check::InputError>(())
    /// ```
    #[must_use]
    pub fn notes(
        &self,
        log: &Log,
        model: &dyn Model,
        checker: &Checker,
        verdict: &Verdict,
    ) -> Vec<Note> {
        let case = Case {
            models: self,
            log,
            model,
            checker,
        };
        let mut trials = Trials::new(case);
        let mut notes = match verdict {
            Verdict::Linearizable => pass::notes(case, &mut trials),
            Verdict::Violation(violation) => remedy::notes(case, violation, &mut trials),
            Verdict::Undecided(_) => Vec::new(),
        };
        if !log.unread.is_empty() {
            let names = Vec::from_iter(log.unread.iter().map(|name| quoted(name)));
            let text = format!(
                "The file's {} went unread. A field that matters needs a name such as `key`, `arg`, `result`, `ok` or `time`.",
                alternatives(&names, "and")
            );
            notes.push(Note::new("unread", &text));
        }
        notes.extend(log.remarks().iter().map(|text| Note::new("reading", text)));
        notes
    }
}

/// Where the result of `entry` is.
fn place(entry: Entry<'_>) -> String {
    let line = entry.return_line().unwrap_or(entry.line());
    match entry.file() {
        Some(file) => format!("line {line} of {file}"),
        None => format!("line {line}"),
    }
}

/// A check that has been made.
#[derive(Clone, Copy)]
struct Case<'a> {
    models: &'a Models,
    log: &'a Log,
    model: &'a dyn Model,
    checker: &'a Checker,
}

impl Case<'_> {
    /// The name of the model, unless it is one that was added and so could mean anything.
    fn built_in(self) -> Option<&'static str> {
        (self.models.is_built_in(self.model)).then(|| self.model.name())
    }

    /// The same check under each other model that has the operations, the built-in ones first.
    fn rivals(self) -> impl Iterator<Item = Self> {
        (self.models.all())
            .filter(move |it| it.name() != self.model.name() && self.log.is_known_to(*it))
            .map(move |model| Self { model, ..self })
    }
}
