//! Models: what the operations in a file mean.

mod container;
mod kv;
mod multi_register;
mod mutex;
mod register;
mod set;
mod truth;

use std::fmt;

use crate::error::InputError;
use crate::format::Format;
use crate::history::History;
use crate::log::{Entry, Log, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::{TEXT_WIDTH, clip, quoted};
use crate::verdict::Verdict;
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
            return Err(unknown_operation(
                entry,
                &format!("for the model `{}`", model.name()),
            ));
        }
        Ok(self.annotate(model.check(self, checker)?))
    }
}

/// The models to choose from. [`Model`] has an example.
#[derive(Debug)]
pub struct Models {
    models: Vec<Box<dyn Model>>,
    built_in: usize,
}

impl Default for Models {
    fn default() -> Self {
        Self::new()
    }
}

impl Models {
    /// `queue`, `stack`, `set`, `cas-register`, `multi-register`, `mutex` and `kv`.
    #[must_use]
    pub fn new() -> Self {
        let models: Vec<Box<dyn Model>> = vec![
            Box::new(container::QUEUE),
            Box::new(container::STACK),
            Box::new(set::SetModel),
            Box::new(register::CasRegisterModel),
            Box::new(multi_register::MultiRegisterModel),
            Box::new(mutex::MutexModel),
            Box::new(kv::KvModel),
            Box::new(container::PRIORITY_QUEUE),
            Box::new(container::MIN_PRIORITY_QUEUE),
        ];
        Self {
            built_in: models.len(),
            models,
        }
    }

    /// Adds a model. It is recognised only where no built-in one is.
    pub fn add(&mut self, model: impl Model + 'static) {
        self.models.push(Box::new(model));
    }

    /// The models' names.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.models.iter().map(|model| model.name())
    }

    /// The model called `name`.
    #[must_use]
    pub fn get(&self, name: &str) -> Option<&dyn Model> {
        self.models
            .iter()
            .find(|model| model.name().eq_ignore_ascii_case(name))
            .map(|model| &**model)
    }

    /// The model that `log` names, or else the only one that suits it.
    ///
    /// # Errors
    ///
    /// If there is none, or more than one.
    pub fn recognise(&self, log: &Log) -> Result<&dyn Model, InputError> {
        if let Some((name, line)) = &log.declared {
            let known = || self.names().collect::<Vec<_>>().join(", ");
            let unknown = || {
                InputError::at(
                    *line,
                    format!("unknown model {}: there are {}", quoted(name), known()),
                )
            };
            return self.get(name).ok_or_else(unknown);
        }
        let all = || self.models.iter().map(|model| &**model);
        let Some(first) = log.entries().next() else {
            return Ok(all().next().expect("some are built in"));
        };
        let (built_in, added) = self.models.split_at(self.built_in);
        for models in [built_in, added] {
            let fits =
                |model: &&dyn Model| first_unknown(*model, log).is_none() && model.suits(log);
            match models
                .iter()
                .map(|model| &**model)
                .filter(fits)
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [model] => return Ok(model),
                ref several => {
                    let names: Vec<_> = several
                        .iter()
                        .map(|model| format!("`{}`", model.name()))
                        .collect();
                    let cause = format!(
                        "the history could be of the model {}: say which with --model",
                        names.join(" or ")
                    );
                    return Err(InputError::at(first.row.line, cause));
                }
            }
        }
        // Blame the line that stops the model that gets furthest. A model that no line stops will
        // have something better to say about the values.
        let reach = |model: &&dyn Model| first_unknown(*model, log).map_or(usize::MAX, Entry::line);
        let best = all().rev().max_by_key(reach).expect("some are built in");
        match first_unknown(best, log) {
            None => Ok(best),
            Some(entry) if all().any(|model| model.knows(entry.name())) => Err(unknown_operation(
                entry,
                "for any model that has the operations above it",
            )),
            Some(entry) => Err(unknown_operation(entry, "for any model")),
        }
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
