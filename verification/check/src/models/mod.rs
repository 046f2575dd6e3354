//! Models: what the operations in a file mean.

mod choice;
mod container;
pub(crate) mod counter;
mod foreign;
mod kv;
pub(crate) mod multi_register;
pub(crate) mod mutex;
mod register;
pub(crate) mod set;
pub(crate) mod truth;

use std::fmt;

use crate::error::InputError;
use crate::format::Format;
use crate::history::History;
use crate::log::{Entry, Log, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::{TEXT_WIDTH, clip, quoted};
use crate::verdict::Verdict;
pub use choice::Models;
use truth::outcome;

/// Checks a [`Log`] against a [`Spec`], under a name.
///
/// ```
/// use veriqueue_check::{Checker, InputError, Log, Model, Models, Spec, Verdict};
///
/// struct Counter;
///
/// impl Spec for Counter {
///     type State = u64;
///     type Call = ();
///     type Return = u64;
///
///     fn initial(&self) -> u64 {
///         0
///     }
///
///     fn apply(&self, count: &mut u64, (): &()) -> u64 {
///         *count += 1;
///         *count
///     }
/// }
///
/// impl Model for Counter {
///     fn name(&self) -> &'static str {
///         "counter"
///     }
///
///     fn knows(&self, operation: &str) -> bool {
///         operation == "increment"
///     }
///
///     fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
///         let history = log.decode(
///             |_| Ok(()),
///             |entry, ()| entry.required_result()?.as_u64().ok_or("not a count".into()),
///         )?;
///         Ok(checker.check(self, &history))
///     }
/// }
///
/// let mut models = Models::new();
/// models.add(Counter);
/// let log = Log::parse(br#"{"op":"increment","result":2,"call":0,"return":1}"#, None)?;
/// let verdict = log.check(models.recognise(&log)?, &Checker::new())?;
/// assert_eq!(verdict.violation().unwrap().witness[0].line, Some(1));
/// # Ok::<(), InputError>(())
/// ```
pub trait Model: Send + Sync {
    /// What users call it.
    fn name(&self) -> &'static str;

    /// Whether it has an operation of this [name](Entry::name).
    fn knows(&self, operation: &str) -> bool;

    /// Whether `log`, all of whose operations it knows, may be meant for it.
    fn suits(&self, log: &Log) -> bool {
        let _ = log;
        true
    }

    /// Decides `log`, all of whose operations it knows. Callers want [`Log::check`].
    ///
    /// # Errors
    ///
    /// If an argument, a result or the initial state has the wrong shape.
    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError>;
}

impl fmt::Debug for dyn Model + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Log {
    /// Decides whether this is a linearizable history of `model`. A witness has its lines.
    ///
    /// # Errors
    ///
    /// If an operation is not one of the model's, or has values of the wrong shape.
    pub fn check(&self, model: &dyn Model, checker: &Checker) -> Result<Verdict, InputError> {
        if let Some(entry) = first_unknown(model, self) {
            let scope = format!("for the model `{}`", model.name());
            return Err(self.locate(unknown_operation(entry, &scope)));
        }
        match model.check(self, checker) {
            Ok(verdict) => Ok(self.annotate(verdict)),
            Err(error) => Err(self.locate(error)),
        }
    }

    /// Whether `model` has all of its operations.
    pub(crate) fn is_known_to(&self, model: &dyn Model) -> bool {
        first_unknown(model, self).is_none()
    }
}

fn first_unknown<'a>(model: &dyn Model, log: &'a Log) -> Option<Entry<'a>> {
    let known: Vec<bool> = log.names().map(|name| model.knows(name)).collect();
    known
        .contains(&false)
        .then(|| log.entries().find(|entry| !known[entry.row.name as usize]))?
}

fn unknown_operation(entry: Entry<'_>, scope: &str) -> InputError {
    InputError::at(
        entry.row.line,
        format!("unknown operation {} {scope}", quoted(entry.name())),
    )
}

/// Whether `log` is in our own format, where `push` and `pop` are a queue's.
fn is_native(log: &Log) -> bool {
    matches!(log.format(), Format::Json | Format::Csv)
}

/// Decides `history`, which was decoded from `log`, each key's operations on their own.
fn check_by_key<S>(
    log: &Log,
    checker: &Checker,
    spec: &S,
    history: &History<S::Call, S::Return>,
) -> Verdict
where
    S: Spec<Call: Sync, Return: Sync> + Sync,
{
    let parts = group(log.rows.iter().map(|row| row.key.or_null()));
    show_keys(log, checker.check_parts(spec, history, &parts))
}

/// Whether `checker` orders the operations at `indices` by real time alone.
fn is_real_time<C, R>(
    checker: &Checker,
    history: &History<C, R>,
    indices: impl Iterator<Item = usize>,
) -> bool {
    (checker.precedence.ties(history.operations(), indices)).is_some_and(|ties| ties.is_empty())
}

/// Puts each witness's key before its text, for the specs that never see a key.
fn show_keys(log: &Log, mut verdict: Verdict) -> Verdict {
    if let Verdict::Violation(violation) = &mut verdict {
        for witness in &mut violation.witness {
            if let Some(key) = log.entry(witness.index).key() {
                witness.text = format!("key {}: {}", clip(&key.label(), TEXT_WIDTH), witness.text);
            }
        }
    }
    verdict
}

/// The error for an initial state that `model` cannot start in.
fn bad_initial(log: &Log, model: &str, expected: &str) -> InputError {
    let given = log.initial().map(|value| value.label()).unwrap_or_default();
    InputError::new(format!(
        "a {model} cannot start as {}: expected {expected}",
        quoted(&given)
    ))
}

/// Whether the initial state is not given, or is `word`, null or an empty collection.
fn starts_plain(log: &Log, word: &str) -> bool {
    log.initial().is_none_or(|value| {
        let is_empty =
            value.as_tuple::<0>().is_some() || value.as_map().is_some_and(|pairs| pairs.is_empty());
        value.is_null()
            || is_empty
            || value
                .as_str()
                .is_some_and(|text| text.is_empty() || text.eq_ignore_ascii_case(word))
    })
}

/// A value, for an explanation.
fn show(log: &Log, value: ValueId) -> String {
    log.value(value).to_string()
}
