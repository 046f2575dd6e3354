//! What Jepsen wraps in an operation's value: a key, or the steps of a transaction.

use rustc_hash::FxHashSet;

use super::InputError;
use crate::log::{Builder, NEVER, Row, Value, ValueId};
use crate::read::names::{Verb, lists};
use crate::text::quoted;

/// `[key value]`, or `{:key key, :value value}`.
fn pair(value: Value<'_>) -> Option<[Value<'_>; 2]> {
    value.as_tuple().or_else(|| {
        let pairs = value.as_map().filter(|pairs| pairs.len() == 2)?;
        let field = |name| pairs.iter().find(|(it, _)| it.as_str() == Some(name));
        Some([field("key")?.1, field("value")?.1])
    })
}

/// Whether `row` can only be meant as an operation on a key, as `read [3 nil]` is.
fn shows_key(row: &Row, verb: Verb, log: &Builder) -> bool {
    let Some([key, arg]) = pair(log.values.get(row.arg)) else {
        return false;
    };
    let name = log.name_of(row.name);
    let gives_flag = || {
        pair(log.values.get(row.result))
            .is_some_and(|[_, result]| result.as_bool().is_some() && result.id() != arg.id())
    };
    match verb {
        Verb::Read | Verb::Take if arg.is_null() => true,
        _ if steps(arg).is_some_and(|steps| !steps.is_empty()) => key.as_list().is_none(),
        // `[old new]` would have a plain value give way to a pair.
        Verb::Cas => arg.as_tuple::<2>().is_some() && key.as_list().is_none() && !key.is_null(),
        Verb::Try | Verb::Ask | Verb::Member if gives_flag() => true,
        Verb::Try | Verb::Member => arg.is_null() && !lists("add insert", name),
        Verb::Other => arg.is_null(),
        _ => false,
    }
}

/// `jepsen.independent` wraps every value as `[key value]`.
pub(super) fn split_keys(log: &mut Builder, verbs: &[Verb]) -> Result<(), InputError> {
    let verb = |row: &Row| verbs[row.name as usize];
    let shows = |row: &&Row| shows_key(row, verb(row), log);
    let Some(first) = log.rows.iter().find(shows) else {
        return Ok(());
    };
    let split = |row: &Row| {
        let [key, arg] = match pair(log.values.get(row.arg)) {
            Some(pair) => pair.map(Value::id),
            // A read may be invoked with nothing, and then say which key it read.
            None if row.arg.is_nothing() && verb(row) == Verb::Read => {
                if row.returned_at == NEVER {
                    return Some(*row);
                }
                [pair(log.values.get(row.result))?[0].id(), row.arg]
            }
            None => return None,
        };
        let result = match pair(log.values.get(row.result)) {
            Some([same, result]) if same.id() == key => result.id(),
            None if row.result.is_nothing() || !verb(row).gives_value() => row.result,
            _ => return None,
        };
        (row.key.is_nothing() || row.key == key).then_some(Row {
            key,
            arg,
            result,
            ..*row
        })
    };
    match log.rows.iter().map(|row| split(row).ok_or(row)).collect() {
        Ok(rows) => log.rows = rows,
        Err(row) => {
            // Any other operation may have had a pair for its value, but a read has none.
            let is_read = |row: &&Row| verb(row).gives_value() && row.key.is_nothing();
            if log
                .rows
                .iter()
                .filter(is_read)
                .any(|row| shows(&row) && log.name_of(row.name) != "get")
            {
                let cause = format!(
                    "the value on {} is `[key value]`, as under `jepsen.independent`, but this {} has no such key throughout",
                    log.files.place(first.line),
                    quoted(log.name_of(row.name))
                );
                return Err(InputError::at(row.line, cause));
            }
        }
    }
    Ok(())
}

/// One step of a transaction: whether it reads, and the step.
type Step<'a> = (bool, [Value<'a>; 3]);

/// The steps in `[[:r k nil] [:w k 1] [:append k 2]]`.
fn steps(value: Value<'_>) -> Option<Vec<Step<'_>>> {
    let all = value.as_list()?.into_iter().map(|step| {
        let step: [_; 3] = step.as_tuple()?;
        match step[0].as_str()?.trim_start_matches(':') {
            "r" | "read" => Some((true, step)),
            "w" | "write" | "append" => Some((false, step)),
            _ => None,
        }
    });
    all.collect()
}

/// Names `txn` the operations whose values are micro-operations, whatever they were called.
pub(super) fn name_transactions(log: &mut Builder) -> Result<(), InputError> {
    let values = &log.values;
    let has_steps = |id| steps(values.get(id)).is_some_and(|steps| !steps.is_empty());
    // A read may be invoked with nothing, and then say what it read.
    let is_bare_read = |row: &Row| {
        row.arg.is_nothing()
            && matches!(log.name_of(row.name), "read" | "r")
            && (row.returned_at == NEVER
                || steps(values.get(row.result)).is_some_and(|it| it.iter().all(|step| step.0)))
    };
    let fits = |row: &Row| steps(values.get(row.arg)).is_some() || is_bare_read(row);
    let is_named = |row: &Row| log.name_of(row.name) == "txn";
    if !log.rows.iter().all(fits) || log.rows.iter().all(is_named) {
        return Ok(());
    }
    // A register or a queue may hold such lists as it holds any value.
    let written = FxHashSet::from_iter(log.rows.iter().map(|row| row.arg));
    let is_held = |row: &Row| {
        row.arg.is_nothing() && !row.result.is_nothing() && written.contains(&row.result)
    };
    let reads = |row: &Row| {
        let is_read = matches!(Verb::of(log.name_of(row.name)), Verb::Read | Verb::Other);
        is_read && (has_steps(row.arg) || has_steps(row.result))
    };
    let is_jepsens = |row: &Row| has_steps(row.arg) && row.result == row.arg;
    if log.rows.iter().any(is_held) || !log.rows.iter().any(|row| reads(row) || is_jepsens(row)) {
        return Ok(());
    }

    let txn = (log.name("txn")).map_err(|cause| InputError::at(log.rows[0].line, cause))?;
    for row in &mut log.rows {
        row.name = txn;
        if row.arg.is_nothing() {
            let reads = steps(log.values.get(row.result)).unwrap_or_default();
            let reads = Vec::from_iter(
                reads
                    .iter()
                    .map(|(_, [action, key, _])| vec![action.id(), key.id(), ValueId::NULL]),
            );
            let reads = reads
                .into_iter()
                .map(|read| log.values.list(read))
                .collect();
            row.arg = log.values.list(reads);
        }
    }
    Ok(())
}
