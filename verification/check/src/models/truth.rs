//! Results that say yes or no, in the spellings that programs print.

use crate::log::{Entry, Log, Value};
use crate::text::quoted;

/// Words that say no more than that a call went through.
const DONE: [&str; 5] = ["ok", "okay", "success", "succeeded", "done"];
/// Their opposites.
const FAILED: [&str; 3] = ["fail", "failed", "failure"];
const YES: [&str; 5] = ["true", "t", "yes", "y", "1"];
const NO: [&str; 5] = ["false", "f", "no", "n", "0"];

fn is_among(value: Value<'_>, words: &[&str]) -> bool {
    (value.as_str()).is_some_and(|text| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
}

/// `true` and `false`, 1 and 0, or a word such as `True`, `no`, `ok` or `fail`.
pub(crate) fn truth(value: Value<'_>) -> Option<bool> {
    match value.as_u64() {
        Some(number) => (number < 2).then_some(number == 1),
        None if is_done(value) || is_among(value, &YES) => Some(true),
        None if is_failed(value) || is_among(value, &NO) => Some(false),
        None => value.as_bool(),
    }
}

/// Whether `value` is a word such as `ok`.
pub(crate) fn is_done(value: Value<'_>) -> bool {
    is_among(value, &DONE)
}

/// Whether `value` is a word such as `fail`.
pub(crate) fn is_failed(value: Value<'_>) -> bool {
    is_among(value, &FAILED)
}

/// Whether the result of `entry` is Jepsen's copy of its argument.
pub(crate) fn is_echo(log: &Log, entry: Entry<'_>) -> bool {
    log.format().is_jepsen() && entry.row.result == entry.row.arg
}

/// Whether `entry` has no result, or null, a word such as `ok`, or Jepsen's copy of its argument.
pub(crate) fn says_nothing(log: &Log, entry: Entry<'_>) -> bool {
    entry.row.result.is_nothing() || is_echo(log, entry) || entry.result().is_some_and(is_done)
}

/// The result of `entry`, which must be a [`truth`].
pub(crate) fn answer(entry: Entry<'_>) -> Result<bool, String> {
    entry.result().and_then(truth).ok_or_else(|| {
        format!(
            "the result of {} must be true or false",
            quoted(entry.name())
        )
    })
}

/// Whether `entry` succeeded, unless it [says nothing](says_nothing). Jepsen's `:ok` stands
/// whatever value comes with it, short of a [`truth`].
pub(crate) fn outcome(log: &Log, entry: Entry<'_>) -> Result<Option<bool>, String> {
    if says_nothing(log, entry) {
        Ok(None)
    } else if log.format().is_jepsen() {
        Ok(answer(entry).ok())
    } else {
        answer(entry).map(Some)
    }
}

/// How the results of some operations spell their outcomes, which no one of them shows.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    /// All numbers are 1 or 0, and are neither copies of arguments nor one code for success.
    has_bits: bool,
    /// `ok` has an opposite, and so means true.
    has_failures: bool,
}

impl Spelling {
    pub fn of<'a>(log: &Log, entries: impl Iterator<Item = Entry<'a>>) -> Self {
        let (mut greatest, mut all_echo, mut has_failures) = (0, true, false);
        for (entry, result) in entries.filter_map(|entry| Some((entry, entry.result()?))) {
            has_failures |= is_failed(result);
            if let Some(number) = result.as_u64() {
                greatest = greatest.max(number);
                all_echo &= is_echo(log, entry);
            }
        }
        Self {
            has_bits: greatest == 1 && !all_echo,
            has_failures,
        }
    }

    /// As [`outcome`], for one of those operations.
    pub fn outcome(self, log: &Log, entry: Entry<'_>) -> Result<Option<bool>, String> {
        match entry.result() {
            Some(result) if self.has_failures && is_done(result) => Ok(Some(true)),
            Some(result) if result.as_u64().is_some() && entry.format().is_jepsen() => {
                Ok(truth(result).filter(|_| self.has_bits))
            }
            _ => outcome(log, entry),
        }
    }
}
