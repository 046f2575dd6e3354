//! Histories that keep the name of a queue, or a priority, in a field that means something else.

use crate::error::InputError;
use crate::log::{Entry, Log, Number, Value};
use crate::text::quoted;

/// `push([q, 1])` and `pop(q) → 1` are of many queues, which must not pass for one.
pub(super) fn refuse_keys_in_arguments<'a>(
    mut pushes: impl Iterator<Item = Entry<'a>>,
    mut pops: impl Iterator<Item = Entry<'a>>,
) -> Result<(), InputError> {
    let Some(pop) = pops.find(|pop| !pop.row.result.is_nothing()) else {
        return Ok(());
    };
    let has_both = |push: Entry<'_>| {
        let pair = push.arg().and_then(Value::as_tuple::<2>);
        pair.is_some_and(|pair| pair.map(Value::id) == [pop.row.arg, pop.row.result])
    };
    if pop.row.arg.is_nothing() || !pushes.any(has_both) {
        return Ok(());
    }
    let name = quoted(pop.name());
    let cause =
        format!("the argument of {name} seems to name one of several queues: put that in `key`");
    Err(InputError::at(pop.row.line, cause))
}

/// Textbooks call a priority a key. With a queue for each priority, any order of pops would pass.
pub(super) fn refuse_priorities_in_keys<'a>(
    pushes: impl Iterator<Item = Entry<'a>> + Clone,
    mut pops: impl Iterator<Item = Entry<'a>>,
) -> Result<(), InputError> {
    let is_number = |value: Option<Value<'_>>| {
        value.is_some_and(|value| Number::parse(&value.to_string()).is_some())
    };
    let Some(first) = pushes.clone().next() else {
        return Ok(());
    };
    let is_text = first.arg().is_some_and(|arg| arg.as_str().is_some());
    if pushes.clone().all(|push| is_number(push.key()))
        && (is_text || pops.any(|pop| pop.row.key.is_nothing()))
    {
        let cause = "`key` seems to be a priority, but it names one of several queues: write each \
                     value as [priority, job], or name the queues with texts";
        return Err(InputError::at(first.row.line, cause));
    }
    Ok(())
}

/// The values alone decide the order, so a verdict would be of another history.
pub(super) fn refuse_priorities_in_fields(log: &Log) -> Result<(), InputError> {
    let is_priority = |name: &&String| {
        let name = name.to_lowercase();
        name.contains("prio") || ["pri", "rank", "score", "weight"].contains(&&*name)
    };
    let Some((name, first)) = log.unread.iter().find(is_priority).zip(log.rows.first()) else {
        return Ok(());
    };
    let is_list = |entry: Entry<'_>| entry.arg().is_some_and(|arg| arg.as_list().is_some());
    if log.entries().any(is_list) {
        return Ok(());
    }
    let cause = format!(
        "{} looks like a priority, but only the values are compared: write each as [priority, job]",
        quoted(name)
    );
    Err(InputError::at(first.line, cause))
}
