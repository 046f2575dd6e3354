//! Which model a history is of.

use super::{
    Model, container, counter, first_unknown, foreign, kv, multi_register, mutex, register, set,
    unknown_operation,
};
use crate::error::InputError;
use crate::log::Log;
use crate::text::quoted;

/// The built-in models that give way to those that are added, in name and in recognition. A new
/// one goes here, and a new name of an operation in [`leads`], so that neither takes a history from
/// the model that had it.
const LATER: [&str; 3] = ["priority-queue", "min-priority-queue", "counter"];

/// Whether the built-in `model` is tried for `log` before those that are added.
fn leads(model: &dyn Model, log: &Log) -> bool {
    let is_later = |name: &str| match model.name() {
        "queue" | "stack" => name == "drain",
        "set" => name == "final_read",
        "kv" => register::kind(name).is_some(),
        _ => false,
    };
    let has_later = || log.names().any(is_later) && log.entries().any(|it| is_later(it.name()));
    !(LATER.contains(&model.name()) || has_later())
}

/// The models to choose from. [`Model`] has an example.
#[derive(Debug)]
pub struct Models {
    built_in: Vec<Box<dyn Model>>,
    added: Vec<Box<dyn Model>>,
}

impl Default for Models {
    fn default() -> Self {
        Self::new()
    }
}

impl Models {
    /// `queue`, `stack`, `set`, `cas-register`, `multi-register`, `mutex`, `kv`, `priority-queue`,
    /// `min-priority-queue` and `counter`.
    #[must_use]
    pub fn new() -> Self {
        Self {
            built_in: vec![
                Box::new(container::QUEUE),
                Box::new(container::STACK),
                Box::new(set::SetModel),
                Box::new(register::CasRegisterModel),
                Box::new(multi_register::MultiRegisterModel),
                Box::new(mutex::MutexModel),
                Box::new(kv::KvModel),
                Box::new(container::PRIORITY_QUEUE),
                Box::new(container::MIN_PRIORITY_QUEUE),
                Box::new(counter::CounterModel),
            ],
            added: Vec::new(),
        }
    }

    /// Adds a model. It is recognised only where no built-in one is, but it comes before the
    /// priority queues and `counter`, a queue or a stack with `drain`, a set with `final_read`,
    /// and `kv` with a register's operations. It replaces a priority queue or the counter if it
    /// has that name.
    pub fn add(&mut self, model: impl Model + 'static) {
        self.built_in.retain(|it| {
            !(LATER.contains(&it.name()) && it.name().eq_ignore_ascii_case(model.name()))
        });
        self.added.push(Box::new(model));
    }

    /// The models' names.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.all().map(Model::name)
    }

    /// The model called `name`.
    #[must_use]
    pub fn get(&self, name: &str) -> Option<&dyn Model> {
        self.all()
            .find(|model| model.name().eq_ignore_ascii_case(name))
    }

    /// The model that `log` names, or else the only one that suits it.
    ///
    /// # Errors
    ///
    /// If there is none, or more than one.
    pub fn recognise(&self, log: &Log) -> Result<&dyn Model, InputError> {
        self.choose(log).map_err(|error| log.locate(error))
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &dyn Model> {
        each(&self.built_in).chain(each(&self.added))
    }

    /// Whether only a built-in model has the name of `model`.
    pub(crate) fn is_built_in(&self, model: &dyn Model) -> bool {
        let is_among = |models| each(models).any(|it| it.name() == model.name());
        is_among(&self.built_in) && !is_among(&self.added)
    }

    fn choose(&self, log: &Log) -> Result<&dyn Model, InputError> {
        if let Some((name, line)) = &log.declared {
            return self.get(name).ok_or_else(|| {
                let known = self.names().collect::<Vec<_>>().join(", ");
                let cause = format!("unknown model {}: there are {known}", quoted(name));
                InputError::at(*line, cause)
            });
        }
        if log.is_empty() {
            return Ok(&*self.built_in[0]);
        }
        if set::is_told_by_adds(log) {
            return Ok(&set::SetModel);
        }
        let knows_all = |model: &&dyn Model| log.is_known_to(*model);
        let (leading, later): (Vec<_>, Vec<_>) =
            (each(&self.built_in).filter(knows_all)).partition(|model| leads(*model, log));
        let added = Vec::from_iter(each(&self.added).filter(knows_all));

        if let Some(model) = only_fit(&leading, log)? {
            return match self.confirm(model, log) {
                Err(refusal) => only_fit(&added, log)?.ok_or(refusal),
                confirmed => confirmed,
            };
        }
        // A model that knows every operation and does not suit will have something to say about
        // the values. One that was added may even take them.
        let unsuited = added.first().copied().filter(|_| leading.is_empty());
        if let Some(model) = only_fit(&added, log)?.or(unsuited) {
            return Ok(model);
        }
        match only_fit(&later, log)? {
            Some(model) => self.confirm(model, log),
            None => (leading.first().or(later.first()).copied()).ok_or_else(|| self.no_model(log)),
        }
    }

    /// `model`, which fits the names in `log`, unless the values show another object.
    fn confirm<'a>(&'a self, model: &'a dyn Model, log: &Log) -> Result<&'a dyn Model, InputError> {
        // Only reads are left of a counter whose adds all failed.
        let has_all = |model: &dyn Model| log.names().all(|name| model.knows(name));
        if !has_all(model)
            && counter::reads_numbers(log)
            && let Some(fuller) = each(&self.built_in).find(|it| has_all(*it) && it.suits(log))
        {
            return Ok(fuller);
        }
        foreign::refusal(model, log).map_or(Ok(model), Err)
    }

    /// Blames the line that stops the model that gets furthest.
    fn no_model(&self, log: &Log) -> InputError {
        let stops = self.all().filter_map(|model| first_unknown(model, log));
        let entry = (stops.max_by_key(|entry| entry.row.line)).expect("each model is stopped");
        let scope = if self.all().any(|model| model.knows(entry.name())) {
            "for any model that has the operations above it"
        } else if entry.name() == "transfer" {
            "for any model: there is none of a bank"
        } else {
            "for any model"
        };
        unknown_operation(entry, scope)
    }
}

fn each(models: &[Box<dyn Model>]) -> impl Iterator<Item = &dyn Model> {
    models.iter().map(|model| &**model)
}

/// The one of `models` that suits `log`, which is not empty.
fn only_fit<'a>(models: &[&'a dyn Model], log: &Log) -> Result<Option<&'a dyn Model>, InputError> {
    let mut fits = Vec::from_iter(models.iter().copied().filter(|model| model.suits(log)));
    if fits.len() > 1 {
        fits.retain(|model| foreign::refusal(*model, log).is_none());
    }
    match fits[..] {
        [] => Ok(None),
        [model] => Ok(Some(model)),
        ref several => {
            let names = Vec::from_iter(several.iter().map(|it| format!("`{}`", it.name())));
            let cause = format!(
                "the history could be of the model {}: say which with --model",
                names.join(" or ")
            );
            Err(InputError::at(log.rows[0].line, cause))
        }
    }
}
