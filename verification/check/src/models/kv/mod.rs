//! The model `kv`: a map whose keys start empty, with `get`, `put`, `append`, `cas` and `delete`.

mod cell;

use super::register::{self, Kind};
use super::{Model, outcome};
use crate::error::InputError;
use crate::log::{Entry, Log, Value, ValueId};
use crate::search::{Checker, group};
use crate::text::quoted;
use crate::verdict::Verdict;
use crate::zones;
use cell::{Action, Call, Cell, Content, Held, Return};

pub(super) struct KvModel;

fn is_cas(name: &str) -> bool {
    register::kind(name) == Some(Kind::Cas)
}

impl Model for KvModel {
    fn name(&self) -> &'static str {
        "kv"
    }

    fn knows(&self, operation: &str) -> bool {
        matches!(operation, "get" | "put" | "set" | "append" | "delete")
            || register::kind(operation).is_some()
    }

    /// `put` alone may be a queue's, `delete` and `read` a set's, and the like of `cas` a register's.
    fn suits(&self, log: &Log) -> bool {
        let has_write = log
            .names()
            .any(|name| register::kind(name).is_some_and(|kind| kind != Kind::Read));
        let has = |names: &[&str]| log.names().any(|name| names.contains(&name));
        has(&["get", "put", "set", "append", "delete"])
            && log.entries().any(|entry| match entry.name() {
                "put" => entry.key().is_some(),
                "delete" => has_write,
                name => matches!(name, "get" | "set" | "append"),
            })
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let usual_key = is_one_list(log).then(|| log.value(ValueId::NULL));
        let held = held(log, usual_key);
        let history = log.decode(
            |entry| call(entry, usual_key, held),
            |entry, call| {
                Ok(match call.action {
                    Action::Get => Return::Got(Content::of(entry.required_result()?, held)),
                    Action::Cas { .. } => Return::Swapped(outcome(log, entry)?.unwrap_or(true)),
                    Action::Put(_) | Action::Append(_) => Return::Nothing,
                })
            },
        )?;
        let keys = history
            .operations()
            .iter()
            .map(|operation| operation.call.key);
        Ok(zones::check(
            checker,
            &Cell::new(log, held, &history),
            &history,
            group(keys),
        ))
    }
}

/// Whether it is of one list or text: something is appended and read, and nothing could be a key.
fn is_one_list(log: &Log) -> bool {
    let is_keyless = |entry: Entry<'_>| {
        entry.key().is_none()
            && match is_get(entry.name()) {
                true => entry.row.arg.is_nothing(),
                false => {
                    entry.name() == "append" && entry.arg().is_none_or(|it| it.as_list().is_none())
                }
            }
    };
    log.names().any(is_get)
        && log.names().any(|name| name == "append")
        && log.entries().all(is_keyless)
}

/// Keys hold lists if something is appended, and a `get` gives a list and none gives a text.
fn held(log: &Log, usual_key: Option<Value<'_>>) -> Held {
    let appends = || log.entries().filter(|entry| entry.name() == "append");
    if appends().next().is_none() {
        return Held::Texts;
    }
    let results = || {
        log.entries()
            .filter(|entry| is_get(entry.name()))
            .filter_map(Entry::result)
    };
    let is_text = |value: Value<'_>| value.as_str().is_some_and(|text| !text.is_empty());
    let appends_no_text = || {
        appends().any(|entry| {
            key_and_value(entry, usual_key).is_ok_and(|[_, value]| value.as_str().is_none())
        })
    };
    if !results().any(is_text)
        && (results().any(|value| value.as_list().is_some()) || appends_no_text())
    {
        Held::Lists
    } else {
        Held::Texts
    }
}

fn is_get(name: &str) -> bool {
    name == "get" || register::kind(name) == Some(Kind::Read)
}

fn no_key(entry: Entry<'_>) -> String {
    format!("{} has no `key`", quoted(entry.name()))
}

fn key_and_value<'a>(
    entry: Entry<'a>,
    usual_key: Option<Value<'a>>,
) -> Result<[Value<'a>; 2], String> {
    let arg = entry.required_arg()?;
    let keyed = entry.key().or(usual_key).map(|key| [key, arg]);
    keyed
        .or_else(|| arg.as_tuple())
        .ok_or_else(|| no_key(entry))
}

/// The key is in `key`, or else it is the argument, or the first of `[key, value]`.
fn call<'a>(entry: Entry<'a>, usual_key: Option<Value<'a>>, held: Held) -> Result<Call, String> {
    let content = |value| Content::of(value, held);
    let only_key = || {
        let arg = entry.arg().filter(|arg| !arg.is_null());
        entry
            .key()
            .or(arg)
            .or(usual_key)
            .ok_or_else(|| no_key(entry))
    };
    let (key, action) = match entry.name() {
        name if is_get(name) => (only_key()?, Action::Get),
        "delete" => (only_key()?, Action::Put(Content::empty(held))),
        name if is_cas(name) => {
            let flat = entry
                .arg()
                .filter(|_| entry.key().is_none())
                .and_then(Value::as_tuple);
            let [key, old, new] = match flat {
                Some(flat) => flat,
                None => {
                    let [key, pair] = key_and_value(entry, usual_key)?;
                    let [old, new] = pair.as_tuple().ok_or("`cas` needs a key and [old, new]")?;
                    [key, old, new]
                }
            };
            let (old, new) = (content(old), content(new));
            (key, Action::Cas { old, new })
        }
        "append" => {
            let [key, value] = key_and_value(entry, usual_key)?;
            if held == Held::Texts && value.as_str().is_none() {
                return Err("`append` takes a string, as a `get` gives one".into());
            }
            (key, Action::Append(value.id()))
        }
        _ => {
            let [key, value] = key_and_value(entry, usual_key)?;
            (key, Action::Put(content(value)))
        }
    };

    Ok(Call {
        key: key.id(),
        action,
    })
}
