//! Why a pass may show less than it seems to.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::results::is_failed_update;
use super::trial::{Change, Extent, Trials};
use super::{Case, Note, place};
use crate::log::{Entry, Log, NEVER, Row};
use crate::search::Precedence;
use crate::text::quoted;
use crate::verdict::Verdict;

pub(super) fn notes(case: Case<'_>, trials: &mut Trials<'_>) -> Vec<Note> {
    if case.log.entries().all(Entry::is_pending) {
        return Vec::new();
    }
    let overlap = (!has_overlap(&case.log.rows)).then(|| {
        let text = "No two calls overlap, so this pass shows little about concurrent use.";
        Note::new("no-overlap", text)
    });
    let notes = [results(case, trials), overlap, ties(case, trials)];
    notes.into_iter().flatten().collect()
}

fn results(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    let is_checked = case.checks_result();
    let returned = || case.log.entries().filter(|entry| !entry.is_pending());
    // That a call on a lock returned at all is checked.
    let none = case.built_in() != Some("mutex") && !returned().any(&is_checked);
    let ignored = returned().find(|&entry| !is_checked(entry) && case.has_telling_result(entry));

    let mut sentences = Vec::new();
    if none {
        sentences
            .push("No operation has a result that was checked, so this pass shows little.".into());
    }
    if let Some(first) = ignored {
        let is_failed = |it: &Entry<'_>| is_failed_update(case.log, it.row) && !is_checked(*it);
        let entry = returned().find(is_failed).unwrap_or(first);
        let (model, name) = (case.model.name(), quoted(entry.name()));
        let result = quoted(&case.log.value(entry.row.result).to_string());
        let place = place(entry);
        sentences.push(format!(
            "A {model} does not check what {name} gives, such as {result} on {place}."
        ));
        let rivals =
            (case.rivals()).filter(|it| it.built_in().is_some() && it.checks_result()(entry));
        for rival in rivals {
            let outcome = match trials.run(rival, &Change::default(), Extent::Whole) {
                Some(Verdict::Linearizable) => "passes too",
                Some(Verdict::Violation(_)) => "is a violation",
                _ => continue,
            };
            let rival = rival.model.name();
            sentences.push(format!(
                "With --model {rival}, which does, the history {outcome}."
            ));
        }
    }
    let kind = if none {
        "no-results"
    } else {
        "unchecked-results"
    };
    (!sentences.is_empty()).then(|| Note::new(kind, &sentences.join(" ")))
}

fn has_overlap(rows: &[Row]) -> bool {
    // In the order of calls, some neighbours overlap if any two do. Most files need no sorting.
    let neighbours = |rows: &[Row]| {
        (rows.array_windows())
            .any(|[a, b]| a.called_at <= b.returned_at && b.called_at <= a.returned_at)
    };
    neighbours(rows)
        || (!rows.is_sorted_by_key(|row| row.called_at) && {
            let mut rows = rows.to_vec();
            rows.sort_by_key(|row| row.called_at);
            neighbours(&rows)
        })
}

fn ties(case: Case<'_>, trials: &mut Trials<'_>) -> Option<Note> {
    let is_asked = case.checker.precedence != Precedence::RealTime;
    if is_asked && let Some(entry) = case.log.entries().find(|it| it.process().is_none()) {
        let text = format!(
            "--process-order does not order operations that name no process, as on {}.",
            place(entry)
        );
        return Some(Note::new("no-processes", &text));
    }
    let tied = first_tie(case.log)?;
    if is_asked {
        let text = "--process-order binds within each key, as they are checked on their own, and \
                    not between them.";
        return has_parts(case).then(|| Note::new("parts", text));
    }
    let checker = &case.checker.clone().precedence(Precedence::RealTimeAndTies);
    let again = (trials.is_short())
        .then(|| trials.run(Case { checker, ..case }, &Change::default(), Extent::Whole));
    let outcome = match again.flatten() {
        Some(Verdict::Linearizable) => ", and the history passes with it too",
        Some(Verdict::Violation(_)) => ", and with it the history is a violation",
        _ => "",
    };
    let text = format!(
        "Operations of one process have equal times, as on {}, and were taken to overlap. \
         --process-order puts them in the file's order{outcome}.",
        place(tied)
    );
    Some(Note::new("ties", &text))
}

/// The first operation that its process calls at the time when another returns.
fn first_tie(log: &Log) -> Option<Entry<'_>> {
    // Most files list each process in order and have no tie, which needs no sorting to see.
    let mut returns = FxHashMap::default();
    let mut is_later = |row: &Row| {
        let before = returns.insert(row.process, row.returned_at);
        before.is_none_or(|before| before < row.called_at)
    };
    if (log.entries())
        .all(|entry| entry.process().is_none() || entry.is_pending() || is_later(entry.row))
    {
        return None;
    }
    // Nor do the others need the sorting of whole operations, unless a process has a time twice.
    let mut moments = Vec::from_iter(log.rows.iter().flat_map(|row| {
        let end = Some(row.returned_at).filter(|&end| end != row.called_at && end != NEVER);
        let times = [row.called_at].into_iter().chain(end);
        times.map(|time| FxBuildHasher.hash_one((row.process, time)))
    }));
    moments.sort_unstable();
    if moments.array_windows().all(|[a, b]| a != b) {
        return None;
    }
    let operations = Vec::from_iter(log.rows.iter().map(|row| row.operation((), Some(()))));
    let ties = Precedence::RealTimeAndTies.ties(&operations, 0..operations.len())?;
    Some(log.entry(ties.into_iter().map(|[_, second]| second).min()?))
}

/// Whether the history has several queues or stacks, between which ties do not bind.
fn has_parts(case: Case<'_>) -> bool {
    let mut keys = case.log.rows.iter().map(|row| row.key.or_null());
    let first = keys.next();
    matches!(
        case.built_in(),
        Some("queue" | "stack" | "priority-queue" | "min-priority-queue")
    ) && keys.any(|key| Some(key) != first)
}
