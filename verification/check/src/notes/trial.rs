//! Checks a history again with something changed, within a budget.

use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::Case;
use crate::log::{Log, NEVER, Row, ValueId};
use crate::verdict::Verdict;

/// The operations in the [opening](Extent::Opening) of a history.
const OPENING: usize = 2000;
/// The most time for all trials. Like the next two, it grows by [`PER_OPERATION`].
const IN_ALL: Duration = Duration::from_secs(1);
/// The most time for a trial of the same model.
const PER_TRIAL: Duration = Duration::from_millis(400);
/// And for one of another, of which there may be many that need the general search.
const PER_RIVAL: Duration = Duration::from_millis(30);
const PER_OPERATION: Duration = Duration::from_micros(4);
/// No trial of a whole history starts once such trials have had this many operations.
const MAX_OPERATIONS: usize = 200_000;

#[derive(Clone, Default)]
pub(super) struct Change {
    pub start: Start,
    /// The results that become null, where an operation gives a value.
    pub empties: Vec<ValueId>,
    /// Picks the operations that are left out.
    pub left_out: Option<fn(&Log, &Row) -> bool>,
    /// The results whose operations become pending.
    pub errors: FxHashSet<ValueId>,
    /// Gives each operation another key.
    pub key: Option<fn(&Log, &Row) -> ValueId>,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) enum Start {
    #[default]
    Same,
    Usual,
    /// As [`Log::set_initial`] takes it.
    Given(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// The history as it stood after its first calls. A violation there is one of the whole.
    Opening,
    Whole,
}

pub(super) struct Trials<'a> {
    log: &'a Log,
    /// The name of the model that gave the verdict.
    model: &'static str,
    /// A copy of `log` to change, and the rows of the opening. Most verdicts need neither.
    scratch: Option<(Log, Vec<Row>)>,
    end: Instant,
    operations: usize,
}

impl<'a> Trials<'a> {
    pub fn new(case: Case<'a>) -> Self {
        let end = Instant::now() + IN_ALL + PER_OPERATION.mul_f64(case.log.len() as f64);
        Self {
            log: case.log,
            model: case.model.name(),
            scratch: None,
            end: case.checker.deadline().map_or(end, |it| it.min(end)),
            operations: 0,
        }
    }

    /// Whether the opening is the whole.
    pub fn is_short(&self) -> bool {
        self.log.len() <= OPENING
    }

    /// Whether the whole history passes. The opening rules out most changes at little cost.
    pub fn passes(&mut self, case: Case<'_>, change: &Change) -> bool {
        let mut passes = |extent| self.run(case, change, extent) == Some(Verdict::Linearizable);
        (case.log.len() <= OPENING || passes(Extent::Opening)) && passes(Extent::Whole)
    }

    /// `None` if the budget is spent, or the model refuses the history.
    pub fn run(&mut self, case: Case<'_>, change: &Change, extent: Extent) -> Option<Verdict> {
        let log = self.log;
        let left = (self.end.checked_duration_since(Instant::now())).filter(|it| !it.is_zero())?;
        if extent == Extent::Whole {
            if self.operations >= MAX_OPERATIONS {
                return None;
            }
            self.operations += log.len();
        }
        let (scratch, opening) = (self.scratch).get_or_insert_with(|| (log.clone(), opening(log)));
        scratch.rows.clone_from(match extent {
            Extent::Opening => opening,
            Extent::Whole => &log.rows,
        });
        if let Some(is_left_out) = change.left_out {
            scratch.rows.retain(|row| !is_left_out(log, row));
        }
        let giving = Vec::from_iter(log.names().map(gives_value));
        for row in &mut scratch.rows {
            if giving[row.name as usize] && change.empties.contains(&row.result) {
                // A table may have the same mark for "no argument".
                if row.arg == row.result {
                    row.arg = ValueId::ABSENT;
                }
                row.result = ValueId::NULL;
            }
            if change.errors.contains(&row.result) {
                (row.result, row.returned_at) = (ValueId::ABSENT, NEVER);
            }
            row.key = change.key.map_or(row.key, |key| key(log, row));
        }
        match &change.start {
            Start::Same => scratch.initial = log.initial,
            Start::Usual => scratch.initial = None,
            Start::Given(text) => scratch.set_initial(text),
        }
        let is_rival = case.model.name() != self.model;
        let patience = if is_rival { PER_RIVAL } else { PER_TRIAL }
            + PER_OPERATION.mul_f64(scratch.len() as f64);
        let checker = case.checker.clone().timeout(patience.min(left));
        scratch.check(case.model, &checker).ok()
    }
}

/// Whether an operation of this name gives a value, or null if it finds none.
pub(super) fn gives_value(name: &str) -> bool {
    crate::call::takes_or_peeks(name)
        || matches!(name, "read" | "r" | "load" | "get" | "wait" | "cancel")
        || (name.split('_')).any(|word| matches!(word, "pop" | "take" | "recv"))
}

fn opening(log: &Log) -> Vec<Row> {
    let mut calls = Vec::from_iter(log.rows.iter().map(|row| row.called_at));
    let end = match calls.len() {
        ..=OPENING => NEVER,
        _ => *calls.select_nth_unstable(OPENING).1,
    };
    let as_it_stood = |&row: &Row| {
        if row.returned_at <= end {
            return row;
        }
        Row {
            result: ValueId::ABSENT,
            returned_at: NEVER,
            ..row
        }
    };
    (log.rows.iter().filter(|row| row.called_at <= end))
        .map(as_it_stood)
        .collect()
}
