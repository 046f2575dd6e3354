//! What would make a violation go away. Each guess is reported only if a trial bears it out.

use std::borrow::Cow;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::results::{is_failed_update, is_update};
use super::trial::{Change, Extent, Start, Trials, gives_value};
use super::{Case, Note, place};
use crate::format::Format;
use crate::log::{Entry, Log, Row, Value, ValueId};
use crate::models::{counter, multi_register, set};
use crate::text::{STATE_WIDTH, TEXT_WIDTH, clip, list, quoted};
use crate::verdict::{Role, Verdict, Violation};

/// How many of the first results are looked at for the initial state.
const FIRST_RESULTS: usize = 64;
/// The most initial states that are tried.
const MAX_STARTS: usize = 4;

/// What programs write for "nothing there".
const EMPTY_WORDS: [&str; 20] = [
    "",
    "-",
    "-1",
    "0",
    "false",
    "[]",
    "{}",
    "empty",
    "<empty>",
    "nil",
    "<nil>",
    "null",
    "none",
    "nothing",
    "undefined",
    "nan",
    "n/a",
    "not found",
    "not_found",
    "not-found",
];
/// The ends of the usual integer types, which serve likewise.
const EMPTY_NUMBERS: [i128; 6] = [
    i32::MIN as i128,
    i32::MAX as i128,
    u32::MAX as i128,
    i64::MIN as i128,
    i64::MAX as i128,
    u64::MAX as i128,
];
/// Parts of the messages of errors.
const ERROR_WORDS: [&str; 9] = [
    "timeout",
    "timed out",
    "deadline",
    "error",
    "exception",
    "fail",
    "connection",
    "unavailable",
    "unknown",
];

pub(super) fn notes(case: Case<'_>, violation: &Violation, trials: &mut Trials<'_>) -> Vec<Note> {
    let culprit = (violation.witness.iter().find(|it| it.role == Role::Culprit))
        .map(|witness| case.log.entry(witness.index));
    // A wrong model or start shows early. If the opening is right, only what the culprit itself
    // suggests is worth the time of a long history.
    let opening =
        (!trials.is_short()).then(|| trials.run(case, &Change::default(), Extent::Opening));
    let fails_early = matches!(opening, None | Some(Some(Verdict::Violation(_))));

    let mut notes = Vec::from_iter(failed_updates(case, trials).or_else(|| errors(case, trials)));
    notes.extend(named_locks(case, trials).or_else(|| keys_in_pairs(case, trials)));
    let start = starts(case, culprit, fails_early)
        .into_iter()
        .find(|start| {
            let change = Change {
                start: start.clone(),
                ..Change::default()
            };
            trials.passes(case, &change)
        });
    notes.extend(start.map(|start| {
        let option = match start {
            Start::Given(text) => format!("With --init {}", for_shell(&text)),
            _ => "Without --init".into(),
        };
        Note::new("init", &format!("{option} the history would pass."))
    }));

    let nulled = Change {
        empties: empties(case, culprit),
        ..Change::default()
    };
    let has_empties = notes.is_empty() && !nulled.empties.is_empty();
    if has_empties && trials.passes(case, &nulled) {
        return vec![empty_note(case.log, &nulled.empties, "")];
    }
    if fails_early {
        if let Some(options) = other_models(case, &Change::default(), trials) {
            let text = format!("With {options} the history would pass.");
            notes.push(Note::new("model", &text));
        } else if has_empties && let Some(options) = other_models(case, &nulled, trials) {
            notes.push(empty_note(
                case.log,
                &nulled.empties,
                &format!(" and {options}"),
            ));
        }
    }
    notes
}

/// Updates that say that they failed, where the model takes no notice of that.
fn failed_updates(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    let log = case.log;
    let first = (log.entries()).find(|entry| is_failed_update(log, entry.row))?;
    let change = Change {
        left_out: Some(is_failed_update),
        ..Change::default()
    };
    (!case.checks_result()(first) && trials.passes(case, &change)).then(|| {
        let text = format!(
            "{} gave {} on {}, and was taken to have happened. Without the operations that \
             failed the history would pass.",
            quoted(first.name()),
            log.value(first.row.result),
            place(first)
        );
        Note::new("failed", &text)
    })
}

/// Results that read like the messages of errors, and that are no operation's argument.
fn errors(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    let log = case.log;
    let is_error = |result: &Value<'_>| {
        let text = result.as_str().map(str::to_ascii_lowercase);
        text.is_some_and(|text| ERROR_WORDS.iter().any(|word| text.contains(word)))
    };
    // A `cas` or a `try_lock` that says it failed has given its answer.
    let may_raise = Vec::from_iter(log.names().map(|it| gives_value(it) || is_update(it)));
    let entries = || log.entries().filter(|it| may_raise[it.row.name as usize]);
    let results = entries().filter_map(Entry::result).filter(is_error);
    let mut errors = FxHashSet::from_iter(results.map(Value::id));
    if errors.is_empty() {
        return None;
    }
    for arg in log.entries().filter_map(Entry::arg) {
        for value in arg.as_list().unwrap_or_else(|| vec![arg]) {
            errors.remove(&value.id());
        }
    }
    let first = entries().find(|entry| errors.contains(&entry.row.result))?;
    let change = Change {
        errors,
        ..Change::default()
    };
    trials.passes(case, &change).then(|| {
        let text = format!(
            "{} gave {} on {}, which looks like an error. With no `return` for such operations \
             the history would pass.",
            quoted(first.name()),
            clip(&log.value(first.row.result).to_string(), TEXT_WIDTH),
            place(first)
        );
        Note::new("failed", &text)
    })
}

/// The argument of `lock` may name the lock or its holder. Only in the first case does a process
/// give several, or do several processes give the same.
fn named_locks(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    let rows = &case.log.rows;
    let has_only_arg = |row: &Row| row.key.is_nothing() && !row.arg.is_nothing();
    if case.built_in() != Some("mutex") || !rows.iter().all(has_only_arg) {
        return None;
    }
    let mut args = FxHashMap::default();
    let varies = (rows.iter()).any(|row| *args.entry(row.process).or_insert(row.arg) != row.arg);
    let is_shared = FxHashSet::from_iter(args.values()).len() < args.len();
    let change = Change {
        key: Some(|_, row| row.arg),
        ..Change::default()
    };
    let text = "All operations were taken to be on one lock. If the argument names the lock, put \
                it in `key`: the history would then pass.";
    ((varies || is_shared) && trials.passes(case, &change)).then(|| Note::new("key", text))
}

/// Values such as `[3 5]` may be `[key value]`, where no operation shows that they must be.
fn keys_in_pairs(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    fn first(log: &Log, row: &Row) -> ValueId {
        let pair = |id| log.value(id).as_tuple::<2>();
        (pair(row.arg).or_else(|| pair(row.result))).map_or(ValueId::ABSENT, |[key, _]| key.id())
    }

    let has_pair = |entry: Entry<'_>| {
        entry.key().is_none() && (entry.is_pending() || !first(case.log, entry.row).is_nothing())
    };
    let change = Change {
        key: Some(first),
        ..Change::default()
    };
    let text = "Each value is a pair, and was taken as a whole. If its first item names an object, put \
                that in `key`: the history would then pass.";
    (case.log.entries().all(has_pair) && trials.passes(case, &change))
        .then(|| Note::new("key", text))
}

/// The built-in models that pass, or else the first other that does, as options. One that passes
/// by checking fewer results does not count.
fn other_models(case: Case<'_>, change: &Change, trials: &mut Trials<'_>) -> Option<String> {
    let checked = |case: Case<'_>| {
        let is_checked = case.checks_result();
        (case
            .log
            .entries()
            .filter(|&it| !it.is_pending() && is_checked(it)))
        .count()
    };
    let mut options = Vec::new();
    for rival in case.rivals() {
        if (options.is_empty() || rival.built_in().is_some())
            && trials.passes(rival, change)
            && checked(rival) >= checked(case)
        {
            options.push(format!("--model {}", rival.model.name()));
        }
    }
    (!options.is_empty()).then(|| options.join(" or "))
}

/// The initial states worth a trial.
fn starts(case: Case<'_>, culprit: Option<Entry<'_>>, fails_early: bool) -> Vec<Start> {
    let log = case.log;
    let show = |id| log.value(id).to_string();
    let suspects = || {
        let early = if fails_early {
            first_results(case)
        } else {
            Vec::new()
        };
        culprit.into_iter().chain(early)
    };
    let texts = match case.built_in() {
        Some("cas-register") => {
            let may_see_start = may_see_start(log);
            Vec::from_iter(
                suspects()
                    .filter(may_see_start)
                    .filter_map(needed)
                    .map(show),
            )
        }
        Some("kv") => (suspects().filter_map(needed))
            .filter(|&id| fails_early || log.rows.iter().all(|row| row.arg != id))
            .map(show)
            .collect(),
        _ if !fails_early => Vec::new(),
        Some("mutex") => vec!["held".into()],
        Some("counter") => Vec::from_iter(counter::likely_starts(log).iter().map(i128::to_string)),
        Some("set") => vec![list(set::likely_start(log).into_iter().map(show))],
        Some("multi-register") => {
            let mut first = BTreeMap::new();
            let seen = (first_results(case).into_iter().chain(culprit))
                .flat_map(|entry| multi_register::seen(log, entry));
            for (register, value) in seen {
                first.entry(register).or_insert(value);
            }
            let pairs = (first.iter()).map(|(&register, &value)| {
                format!("{}:{}", log.value(register).label(), show(value))
            });
            let each = pairs.collect::<Vec<_>>().join(",");
            let mut texts = Vec::from_iter(first.into_values().map(show));
            texts.dedup();
            texts.truncate(MAX_STARTS - 2);
            texts.push(each);
            texts
        }
        _ => Vec::new(),
    };
    let mut starts = Vec::from_iter((fails_early && log.initial.is_some()).then_some(Start::Usual));
    for text in texts.into_iter().filter(|text| text.len() <= STATE_WIDTH) {
        let start = Start::Given(text);
        if starts.len() < MAX_STARTS && !starts.contains(&start) {
            starts.push(start);
        }
    }
    starts
}

/// Tells whether an operation is called before any write to its register has returned.
fn may_see_start(log: &Log) -> impl Fn(&Entry<'_>) -> bool {
    let writes = Vec::from_iter(log.names().map(is_update));
    let mut written = FxHashMap::default();
    for row in log.rows.iter().filter(|row| writes[row.name as usize]) {
        let first = written.entry(row.key.or_null()).or_insert(row.returned_at);
        *first = row.returned_at.min(*first);
    }
    move |Entry { row, .. }| (written.get(&row.key.or_null())).is_none_or(|&it| row.called_at <= it)
}

/// The first operations to return whose results are checked.
fn first_results(case: Case<'_>) -> Vec<Entry<'_>> {
    let is_checked = case.checks_result();
    let mut entries = Vec::from_iter(
        case.log
            .entries()
            .filter(|it| !it.is_pending() && is_checked(*it)),
    );
    if entries.len() > FIRST_RESULTS {
        entries.select_nth_unstable_by_key(FIRST_RESULTS, |entry| entry.row.returned_at);
        entries.truncate(FIRST_RESULTS);
    }
    entries.sort_by_key(|entry| entry.row.returned_at);
    entries
}

/// What a register held when `entry` read it or swapped it.
fn needed(entry: Entry<'_>) -> Option<ValueId> {
    if gives_value(entry.name()) {
        return entry.result().map(Value::id);
    }
    let [old, _] = entry.arg()?.as_tuple()?;
    Some(old.id())
}

/// The results that look like words for "empty", or like a program's own, and that are no
/// operation's argument.
fn empties(case: Case<'_>, culprit: Option<Entry<'_>>) -> Vec<ValueId> {
    // Null is no member or count, and 0 is.
    if matches!(case.built_in(), Some("set" | "counter")) {
        return Vec::new();
    }
    let log = case.log;
    let is_empty = |value: Value<'_>| match value.as_u64() {
        Some(number) => number == 0 || EMPTY_NUMBERS.contains(&number.into()),
        None => {
            let word = value
                .as_str()
                .map_or_else(|| Cow::from(value.label()), Cow::from);
            (EMPTY_WORDS.iter()).any(|it| it.eq_ignore_ascii_case(word.trim()))
                || word.parse().is_ok_and(|it| EMPTY_NUMBERS.contains(&it))
        }
    };
    let giving = Vec::from_iter(log.names().map(gives_value));
    let own = (culprit
        .filter(|it| gives_value(it.name()))
        .and_then(Entry::result))
    .filter(|&result| !result.is_null() && stands_out(log, result));
    let mut found = Vec::from_iter(own.map(Value::id));
    for row in log.rows.iter().filter(|row| giving[row.name as usize]) {
        if !row.result.is_nothing()
            && found.len() < EMPTY_WORDS.len()
            && !found.contains(&row.result)
            && is_empty(log.value(row.result))
        {
            found.push(row.result);
        }
    }
    found.retain(|&id| (log.rows.iter()).all(|row| giving[row.name as usize] || row.arg != id));
    found
}

/// Whether `result` is given more than once, or is of another sort than all the arguments.
fn stands_out(log: &Log, result: Value<'_>) -> bool {
    let sort = |value: Value<'_>| (value.as_u64().is_some(), value.as_str().is_some());
    let mut args = (log.entries().filter_map(Entry::arg))
        .filter(|arg| !arg.is_null())
        .peekable();
    let mut givers = log.rows.iter().filter(|row| row.result == result.id());
    (args.peek().is_some() && args.all(|arg| sort(arg) != sort(result))) || givers.nth(1).is_some()
}

fn empty_note(log: &Log, empties: &[ValueId], and: &str) -> Note {
    let values = Vec::from_iter(empties.iter().map(|&id| log.value(id).to_string())).join(" or ");
    let spelling = match log.format() {
        Format::Violin => " (`empty` in this format)",
        Format::Fastlin => " (-1 in this format)",
        Format::JepsenEdn | Format::JepsenLog => " (`nil` in this format)",
        _ => "",
    };
    let reads = |name| matches!(name, "read" | "r" | "load" | "get");
    let subject = if log.names().any(reads) {
        "A read of nothing"
    } else {
        "An empty pop"
    };
    let text = format!(
        "{subject} is null{spelling}, not {values}. With null there{and} the history would pass."
    );
    Note::new("empty", &text)
}

/// `text` as one word of a command.
fn for_shell(text: &str) -> String {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_.:,".contains(it);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
