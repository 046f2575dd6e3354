//! A history as a file gives it, before any model has made sense of it.

mod builder;
mod clock;
mod files;
mod number;
mod value;

use std::collections::BTreeSet;
use std::fmt;

use crate::error::InputError;
use crate::format::Format;
use crate::history::{Completion, History, Operation, Time};
use crate::text::{TEXT_WIDTH, clip, quoted};
use crate::verdict::Verdict;
pub(crate) use builder::{Builder, Mark};
pub(crate) use clock::{Clock, Ties};
use files::{File, Files};
pub(crate) use number::{Number, whole};
pub(crate) use value::Values;
pub use value::{Value, ValueId};

/// The return time of a pending operation.
pub(crate) const NEVER: Time = Time::MAX;

/// One operation, in 40 bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// Counted through all the files of a joined history.
    pub line: u32,
    /// A position in [`Log::names`].
    pub name: u32,
    pub process: ValueId,
    pub key: ValueId,
    pub arg: ValueId,
    pub result: ValueId,
    pub called_at: Time,
    pub returned_at: Time,
}

impl Row {
    /// A pending operation with no values.
    pub fn new(line: u32, name: u32, called_at: Time) -> Self {
        let none = ValueId::ABSENT;
        Self {
            line,
            name,
            process: none,
            key: none,
            arg: none,
            result: none,
            called_at,
            returned_at: NEVER,
        }
    }

    /// The operation with this row's process and times. `result` is dropped if it is pending.
    #[inline]
    pub fn operation<C, R>(&self, call: C, result: Option<R>) -> Operation<C, R> {
        let Self {
            process,
            called_at,
            returned_at,
            ..
        } = *self;
        let completion = result
            .filter(|_| returned_at != NEVER)
            .map(|result| Completion {
                result,
                returned_at,
            });
        Operation {
            process: process.number() as usize,
            call,
            called_at,
            completion,
        }
    }
}

/// The operations in a file: names, values and times, whatever the format was.
///
/// ```
/// use veriqueue_check::Log;
///
/// let log = Log::parse(b"op,arg,call,return\nPush,7,1.5,2", None)?;
/// let push = log.entry(0);
/// assert_eq!((push.line(), push.name()), (2, "push"));
/// assert_eq!(push.arg().and_then(|arg| arg.as_u64()), Some(7));
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Log {
    format: Format,
    files: Files,
    pub(crate) rows: Vec<Row>,
    /// The line of each row's return, as far as any has one of its own. Otherwise 0.
    return_lines: Vec<u32>,
    remarks: Vec<String>,
    /// Fields that were ignored, or the first few of them.
    pub(crate) unread: BTreeSet<String>,
    /// The operations' names, in lower case with `_` for `-`.
    pub(crate) names: Vec<Box<str>>,
    pub(crate) values: Values,
    clock: Clock,
    /// The model that the file names, and the line where it does.
    pub(crate) declared: Option<(String, u32)>,
    pub(crate) initial: Option<ValueId>,
}

impl Log {
    /// The format that it was read from. Of joined files, that of the first with an operation.
    #[must_use]
    pub fn format(&self) -> Format {
        self.format
    }

    /// What a user should know about how the file was read, a sentence each: that its events were
    /// ordered by time, say, or that a field was passed over.
    #[must_use]
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The number of operations, without those that Jepsen says did not happen.
    #[must_use]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is no operation.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The operation at `index`, counting in the file's order.
    ///
    /// # Panics
    ///
    /// If there are not that many.
    #[must_use]
    pub fn entry(&self, index: usize) -> Entry<'_> {
        Entry {
            log: self,
            row: &self.rows[index],
        }
    }

    /// The operations in the file's order.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Entry<'_>> {
        self.rows.iter().map(|row| Entry { log: self, row })
    }

    /// Each [`Entry::name`] that occurs, once. There may be others, such as those of operations
    /// that Jepsen says did not happen.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    /// The value that has `id` in this log. An id from another log gives an unspecified value.
    #[must_use]
    pub fn value(&self, id: ValueId) -> Value<'_> {
        self.values.get(id)
    }

    /// The initial state given to [`Log::set_initial`].
    #[must_use]
    pub fn initial(&self) -> Option<Value<'_>> {
        self.initial.map(|id| self.value(id))
    }

    /// Makes a history for a [`Spec`](crate::Spec), with the operations in the same order.
    /// `result` is asked only about operations that returned. [`Model`](crate::Model) has an
    /// example.
    ///
    /// # Errors
    ///
    /// The first cause that `call` or `result` gives, with its line.
    pub fn decode<'a, C, R>(
        &'a self,
        mut call: impl FnMut(Entry<'a>) -> Result<C, String>,
        mut result: impl FnMut(Entry<'a>, &C) -> Result<R, String>,
    ) -> Result<History<C, R>, InputError> {
        (self.entries())
            .map(|entry| {
                let call = call(entry).map_err(|cause| InputError::at(entry.row.line, cause))?;
                let result = (!entry.is_pending())
                    .then(|| result(entry, &call))
                    .transpose();
                let result =
                    result.map_err(|cause| InputError::at(entry.return_line_number(), cause))?;
                Ok(entry.row.operation(call, result))
            })
            .collect::<Result<_, _>>()
            .map_err(|error| self.locate(error))
    }

    /// Gives an error at a [`Row::line`] its file and its line there, unless it has them.
    pub(crate) fn locate(&self, error: InputError) -> InputError {
        self.files.locate(error)
    }

    /// Gives the witness of a verdict on this log its lines and its processes' names.
    pub(crate) fn annotate(&self, mut verdict: Verdict) -> Verdict {
        if let Verdict::Violation(violation) = &mut verdict {
            for witness in &mut violation.witness {
                let entry = self.entry(witness.index);
                witness.line = Some(entry.line());
                witness.file = entry.file().map(str::to_owned);
                // A file that stands for a process is named once.
                witness.process = (entry.process())
                    .filter(|name| entry.file().is_none_or(|file| name.as_str() != Some(file)))
                    .map_or(String::new(), |name| clip(&name.label(), TEXT_WIDTH));
            }
        }
        verdict
    }
}

/// One operation of a [`Log`].
///
/// ```
/// use veriqueue_check::Log;
///
/// let log = Log::parse(b"[1] call add(7)\n[2] call remove\n[1] return", None)?;
/// let (add, remove) = (log.entry(0), log.entry(1));
/// assert_eq!((add.name(), add.line(), add.return_line()), ("add", 1, Some(3)));
/// assert_eq!((add.call_time(), add.return_time()), ("0".into(), Some("2".into())));
/// assert!(remove.is_pending() && remove.arg().is_none());
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    log: &'a Log,
    pub(crate) row: &'a Row,
}

impl<'a> Entry<'a> {
    /// The name of its file, if the history was [joined](Log::join) from several.
    #[must_use]
    pub fn file(self) -> Option<&'a str> {
        self.log.files.with(self.row.line).name.as_deref()
    }

    /// The line of its call in its file, from 1.
    #[must_use]
    pub fn line(self) -> usize {
        self.log.files.own_line(self.row.line)
    }

    /// The line of its return, which some formats write apart from the call.
    #[must_use]
    pub fn return_line(self) -> Option<usize> {
        (!self.is_pending()).then(|| self.log.files.own_line(self.return_line_number()))
    }

    /// The operation's name, in lower case with `_` for `-`.
    #[must_use]
    pub fn name(self) -> &'a str {
        &self.log.names[self.row.name as usize]
    }

    /// The process, if one is given.
    #[must_use]
    pub fn process(self) -> Option<Value<'a>> {
        self.given(self.row.process)
    }

    /// The object or key that it works on, if one is given.
    #[must_use]
    pub fn key(self) -> Option<Value<'a>> {
        self.given(self.row.key).filter(|key| !key.is_null())
    }

    /// The argument, if one is given. It may be null.
    #[must_use]
    pub fn arg(self) -> Option<Value<'a>> {
        self.given(self.row.arg)
    }

    /// The result, if one is given. It may be null.
    #[must_use]
    pub fn result(self) -> Option<Value<'a>> {
        self.given(self.row.result)
    }

    /// The argument.
    ///
    /// # Errors
    ///
    /// A cause for [`Log::decode`], if there is none.
    pub fn required_arg(self) -> Result<Value<'a>, String> {
        self.arg()
            .ok_or_else(|| format!("{} has no argument", quoted(self.name())))
    }

    /// The result. In a Jepsen history, none is null.
    ///
    /// # Errors
    ///
    /// A cause for [`Log::decode`], if there is none.
    pub fn required_result(self) -> Result<Value<'a>, String> {
        let implied = || (self.format().is_jepsen()).then(|| self.log.value(ValueId::NULL));
        self.result().or_else(implied).ok_or_else(|| {
            let nothing = if self.format() == Format::Violin {
                "empty"
            } else {
                "null"
            };
            format!(
                "{} returned but has no result (for nothing, write `{nothing}`)",
                quoted(self.name())
            )
        })
    }

    /// Whether it never returned.
    #[must_use]
    pub fn is_pending(self) -> bool {
        self.row.returned_at == NEVER
    }

    /// The time of its call, as a JSON number. A date counts nanoseconds from 1970, and events that
    /// are taken in the order of their lines count from 0.
    #[must_use]
    pub fn call_time(self) -> String {
        self.log.clock.show(self.row.called_at)
    }

    /// The time of its return, likewise, unless it is pending.
    #[must_use]
    pub fn return_time(self) -> Option<String> {
        (!self.is_pending()).then(|| self.log.clock.show(self.row.returned_at))
    }

    /// The format of its file.
    pub(crate) fn format(self) -> Format {
        self.log.files.with(self.row.line).format
    }

    /// Whether it succeeded, where its result says so. Jepsen repeats the argument instead.
    pub(crate) fn success(self) -> Option<bool> {
        let echo = self.row.result == self.row.arg && self.format().is_jepsen();
        self.result().filter(|_| !echo)?.as_bool()
    }

    pub(crate) fn return_line_number(self) -> u32 {
        let index = self.log.rows.element_offset(self.row);
        let own = index.and_then(|index| self.log.return_lines.get(index));
        own.map_or(
            self.row.line,
            |&line| if line == 0 { self.row.line } else { line },
        )
    }

    fn given(self, id: ValueId) -> Option<Value<'a>> {
        (id != ValueId::ABSENT).then(|| self.log.value(id))
    }
}

impl fmt::Debug for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Entry"))
            .field("line", &self.line())
            .field("name", &self.name())
            .field("arg", &self.arg())
            .field("result", &self.result())
            .finish_non_exhaustive()
    }
}
