//! Our own format: the fields of an operation, and their JSON form.

use super::InputError;
use super::json::{self, Object};
use crate::log::{Builder, NEVER, Number, Row};
use crate::text::quoted;

/// The fields, or a table's columns. Any other is the user's own and is ignored.
pub(super) const FIELDS: [&str; 9] = [
    "op",
    "call",
    "return",
    "process",
    "key",
    "arg",
    "result",
    "model",
    "veriqueue",
];

/// The position of `name` in [`FIELDS`], whatever its letter case.
pub(super) fn slot(name: &str) -> Option<usize> {
    let name = name.trim();
    FIELDS
        .iter()
        .position(|field| field.eq_ignore_ascii_case(name))
}

/// The field `veriqueue` is there for a later release to mark what this one would misread.
pub(super) fn check_version(version: &str) -> Result<(), String> {
    if Number::parse(version) == Some(Number::from(1)) {
        return Ok(());
    }
    Err(format!(
        "the history is in version {} of the format, and this release reads version 1",
        quoted(version)
    ))
}

/// Adds `row`, unless it has a result though it never returned.
pub(super) fn add(row: Row, log: &mut Builder) -> Result<(), String> {
    if row.returned_at == NEVER && !row.result.is_nothing() {
        return Err("the operation has a `result` but no `return` time".into());
    }
    log.rows.push(row);
    Ok(())
}

pub(super) fn read_json(text: &str, log: &mut Builder) -> Result<(), InputError> {
    let mut any_return = false;
    let mut stray = None;
    json::each_object(text, slot, log, |object, line, log| {
        let Object {
            fields: [op, call, end, process, key, arg, result, model, version],
            other_key,
        } = object;
        // What has been through a table has every field on every line.
        let [model, version] = [model, version].map(|raw| raw.filter(|&raw| raw != "null"));
        version.map_or(Ok(()), check_version)?;
        if let Some(model) = model {
            log.declare(&json::string(model).ok_or("`model` is not a string")?, line)?;
        }
        any_return |= end.is_some();
        if stray.is_none() {
            stray = other_key.map(|key| (key, line));
        }

        let op =
            json::string(op.ok_or("the field `op` is missing")?).ok_or("`op` is not a string")?;
        let call = call.ok_or("the field `call` is missing")?;
        // Some writers quote what a float cannot hold.
        let unquoted = |time| json::string(time).unwrap_or(time.into());
        let mut row = Row::new(line, log.name(&op)?, log.time("call", &unquoted(call))?);
        if let Some(end) = end.filter(|&end| end != "null" && end != "\"\"") {
            row.returned_at = log.time("return", &unquoted(end))?;
        }
        for (field, raw) in [
            (&mut row.process, process),
            (&mut row.key, key),
            (&mut row.arg, arg),
            (&mut row.result, result),
        ] {
            *field = json::field(raw, &mut log.values)?;
        }
        add(row, log)
    })?;
    // With a misnamed `return`, every operation would be pending and any history linearizable.
    match stray {
        Some((key, line)) if !any_return => Err(InputError::at(
            line,
            format!(
                "no operation has a `return` field, and {} is not one that is read",
                quoted(&key)
            ),
        )),
        _ => Ok(()),
    }
}
