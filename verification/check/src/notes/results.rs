//! Which results a model checks.

use super::Case;
use crate::call::{Call, kind};
use crate::log::{Entry, Log, Row};
use crate::models::truth::{says_nothing, truth};
use crate::models::{counter, multi_register, mutex, set};

/// Whether an operation of this name only puts something in, in the models that are built in.
pub(super) fn is_update(name: &str) -> bool {
    matches!(kind(name), Some(Call::Push(())))
        || matches!(
            name,
            "insert" | "write" | "w" | "store" | "set" | "append" | "delete" | "push_all"
        )
}

/// Whether `row` is an update whose result says that it failed. A `delete` that finds nothing has
/// not.
pub(super) fn is_failed_update(log: &Log, row: &Row) -> bool {
    let name = &*log.names[row.name as usize];
    !row.result.is_nothing()
        && row.result != row.arg
        && is_update(name)
        && name != "delete"
        && truth(log.value(row.result)) == Some(false)
}

impl<'a> Case<'a> {
    /// Tells whether the model checks the result of an operation that returned. Of a model that
    /// was added, that is assumed wherever there may be one.
    pub(super) fn checks_result(self) -> Box<dyn Fn(Entry<'_>) -> bool + 'a> {
        let log = self.log;
        match self.built_in() {
            Some("set") => Box::new(set::checks_result(log)),
            Some("mutex") => Box::new(mutex::checks_result(log)),
            Some("counter") => Box::new(counter::checks_result(log)),
            Some("multi-register") => Box::new(multi_register::has_reads),
            Some(_) => {
                let updates = Vec::from_iter(log.names().map(is_update));
                Box::new(move |entry| !updates[entry.row.name as usize])
            }
            None => Box::new(|entry| !(is_update(entry.name()) && says_nothing(log, entry))),
        }
    }

    /// Whether `entry` has a result that is more than a sign of success or its own argument.
    pub(super) fn has_telling_result(self, entry: Entry<'_>) -> bool {
        entry.row.result != entry.row.arg
            && entry.result().is_some_and(|result| {
                let is_success = truth(result) == Some(true) && result.as_u64().is_none();
                !result.is_null() && result.as_str() != Some("") && !is_success
            })
    }
}
