//! Histories of objects that only share the names of a model's operations.

use super::Model;
use super::register::{Kind, kind};
use crate::error::InputError;
use crate::log::{Entry, Log, Value};
use crate::text::quoted;

/// Why `log` is not to be taken for a register's or a map's history, although its names are: every
/// read that sees anything gives a collection, and nothing writes one. Such are Jepsen's bank and
/// its tests that read a whole table.
pub(super) fn refusal(model: &dyn Model, log: &Log) -> Option<InputError> {
    if !matches!(model.name(), "cas-register" | "kv") {
        return None;
    }
    let is_read =
        |entry: &Entry<'_>| entry.name() == "get" || kind(entry.name()) == Some(Kind::Read);
    let mut seen = (log
        .entries()
        .filter(|entry| is_read(entry) && !entry.is_pending()))
    .filter_map(|entry| Some((entry, entry.result()?)))
    .filter(|(_, result)| !result.is_null() && result.as_str() != Some(""));
    let (first, result) = seen.next().filter(|&(_, result)| is_collection(result))?;
    let writes_collection = |entry: Entry<'_>| {
        // A `cas` takes `[old, new]`, and a `put` with no key `[key, value]`.
        let is_pair = kind(entry.name()) == Some(Kind::Cas)
            || (model.name() == "kv" && entry.key().is_none());
        (entry.arg()).is_some_and(|arg| match arg.as_list().filter(|_| is_pair) {
            Some(items) => items.into_iter().any(is_collection),
            None => is_collection(arg),
        })
    };
    let is_appended = result.as_list().is_some() && log.names().any(|name| name == "append");
    if is_appended
        || !seen.all(|(_, result)| is_collection(result))
        || log.initial().is_some_and(is_collection)
        || (log.entries().filter(|entry| !is_read(entry))).any(writes_collection)
    {
        return None;
    }
    let (shape, like) = match result.as_map() {
        Some(_) => ("map", "a bank"),
        None => ("list", "a set, a table or a bank"),
    };
    let (name, model) = (quoted(first.name()), model.name());
    let cause = format!(
        "{name} gives a {shape} and nothing writes one, so this is no {model} but perhaps {like}; \
         if it is one, give --model {model} and --init"
    );
    Some(InputError::at(first.return_line_number(), cause))
}

fn is_collection(value: Value<'_>) -> bool {
    value.as_list().is_some() || value.as_map().is_some()
}
