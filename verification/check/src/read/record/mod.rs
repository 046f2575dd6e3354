//! From records, which have named fields, to operations: what JSON, tables and EDN have in common.
//!
//! A record is a whole operation, or an event: a call or a return. [`columns`] says which field is
//! what, [`events`] pairs calls with returns, and [`settle`] decides what only the whole history
//! can: whether a `value` is an argument or a result, and what an outcome comes to.

mod cell;
mod columns;
mod envelope;
mod events;
mod order;
mod outcome;
mod said;
mod settle;
mod times;
mod wrapped;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::InputError;
use super::names::Role;
use crate::format::Format;
use crate::log::{Builder, NEVER, Number, Row};
use crate::text::quoted;
pub(super) use cell::Cell;
pub(super) use columns::{Columns, Record};
use columns::{Plan, Set};
pub(super) use events::Events;
pub(super) use order::{Company, NO_TIMES};
use said::{Fields, Said};
pub(super) use settle::Draft;
use settle::{Detail, Origin};

/// The most sets of meaningful fields that the records of one file may have.
const MAX_PLANS: usize = 4096;

/// Finds the records in a text, and hands each to [`Records::add`].
pub(super) type Syntax = fn(&str, &mut Records<'_>) -> Result<(), InputError>;

/// Reads one file's whole operations into `draft`, and gives its events.
pub(super) fn read(
    text: &str,
    syntax: Syntax,
    format: Format,
    company: Company,
    draft: &mut Draft,
) -> Result<(Events, Columns), InputError> {
    let start = draft.mark();
    let mut records = Records {
        columns: Columns::new(format, company),
        draft,
        format,
        plans: FxHashMap::default(),
        events: Events::default(),
        error: None,
    };
    let mut parsed = syntax(text, &mut records);
    // A plan was made from the records above its first. Those below seldom change it.
    if records.plan_again() {
        records.draft.rewind(start);
        (records.events, records.error) = (Events::default(), None);
        parsed = syntax(text, &mut records);
    }
    records.error.take().map_or(parsed, Err)?;
    records.check_columns(start.0.rows)?;
    Ok((records.events, records.columns))
}

pub(super) struct Records<'d> {
    pub columns: Columns,
    pub draft: &'d mut Draft,
    format: Format,
    /// For each set of columns, its plan and the first line that has it.
    plans: FxHashMap<Set, (Plan, u32)>,
    events: Events,
    /// The first record that made no sense. Those below may yet show that its plan was wrong.
    error: Option<InputError>,
}

impl Records<'_> {
    #[inline]
    pub fn add(&mut self, record: &Record<'_>, line: u32) {
        if self.plans.len() == MAX_PLANS && !self.plans.contains_key(&record.present) {
            let cause = format!("the lines have more than {MAX_PLANS} different sets of fields");
            self.error.get_or_insert(InputError::at(line, cause));
            return;
        }
        let columns = &mut self.columns;
        columns.watch(record);
        let (plan, _) = self.plans.entry(record.present).or_insert_with(|| {
            columns.meet(record.present);
            (columns.plan(record.present), line)
        });
        if self.error.is_some() {
            return;
        }
        let fields = Fields {
            record,
            plan,
            columns,
        };
        let read = declare(fields, line, &mut self.draft.log).and_then(|()| {
            if plan.is_event {
                self.events.read(fields, self.format, line, self.draft)
            } else {
                operation(fields, self.format, line, self.draft)
            }
        });
        if let Err(cause) = read {
            self.error = Some(InputError::at(line, cause));
        }
    }

    /// Makes each plan anew, and gives whether any has changed.
    fn plan_again(&mut self) -> bool {
        let mut has_changed = false;
        for (&present, (plan, _)) in &mut self.plans {
            let new = self.columns.plan(present);
            has_changed |= std::mem::replace(plan, new) != new;
        }
        has_changed
    }

    /// Refuses, or remarks on, what shows only in the file's columns as a whole.
    fn check_columns(&mut self, first_row: usize) -> Result<(), InputError> {
        let (columns, log) = (&self.columns, &mut self.draft.log);
        let plans = || self.plans.values();
        let all = |of: fn(&Plan) -> Set| plans().fold(Set::default(), |all, it| all.or(of(&it.0)));
        let rows = &log.rows[first_row..];

        // With a misnamed `return`, every operation would be pending and any history linearizable.
        let has_end = all(|plan| plan.get(Role::Return).or(plan.get(Role::Duration))).is_some();
        if let (Some(row), false) = (rows.first(), has_end)
            && let Some(name) = columns.stray().map(quoted)
        {
            let cause =
                format!("no operation has a `return` field, and {name} is not one that is read");
            return Err(InputError::at(row.line, cause));
        }
        let is_object = |&column: &usize| columns.get(column).field.role == Role::Object;
        if let Some(object) = all(|plan| plan.get(Role::Key)).find(is_object) {
            self.draft.object = Some(columns.get(object).name.clone());
        } else if let Some(label) = columns.idle_label() {
            log.remark(format!(
                "The field {} was not read. If it says which object is meant, name it `key`.",
                columns.quoted(label)
            ));
        }
        let spellings = plans().flat_map(|(plan, _)| {
            let roles = [Role::Old, Role::New, Role::Amount, Role::Result];
            roles
                .into_iter()
                .flat_map(|role| plan.get(role))
                .chain(plan.outcomes)
        });
        for column in spellings.collect::<BTreeSet<_>>() {
            let column = columns.get(column);
            (self.draft.spellings).push((column.field.role, column.name.clone()));
        }
        // `veriqueue record` writes the seed.
        log.unread.extend(
            (columns.foreign.iter())
                .filter(|name| *name != "seed")
                .cloned(),
        );
        for column in all(|plan| plan.overruled) {
            let better = match columns.get(column).field.role {
                Role::Result | Role::Value => "result",
                Role::Key | Role::Object => "key",
                _ => continue,
            };
            log.remark(format!(
                "The field {} was not read, as another gives the {better}.",
                columns.quoted(column)
            ));
        }
        Ok(())
    }
}

/// Reads what a record says of the whole file.
#[inline]
fn declare(fields: Fields<'_, '_>, line: u32, log: &mut Builder) -> Result<(), String> {
    let plan = fields.plan;
    if !(plan
        .get(Role::Version)
        .or(plan.get(Role::Model))
        .or(plan.guesses))
    .is_some()
    {
        return Ok(());
    }
    // The field `veriqueue` is there for a later release to mark what this one would misread.
    if let Some((_, version)) = fields.given(Role::Version)?
        && Number::parse(&version.text()) != Some(Number::from(1))
    {
        return Err(format!(
            "the history is in version {} of the format, and this release reads version 1",
            quoted(&version.text())
        ));
    }
    if let Some((_, model)) = fields.given(Role::Model)? {
        log.declare(&model.name().ok_or("`model` is not a string")?, line)?;
    }
    if plan.is_event {
        return Ok(());
    }
    fields.refuse_guesses(&mut log.values)
}

/// Reads a record that is a whole operation.
#[inline]
fn operation(
    fields: Fields<'_, '_>,
    format: Format,
    line: u32,
    draft: &mut Draft,
) -> Result<(), String> {
    let Draft { log, times, .. } = draft;
    let (plan, columns) = (fields.plan, fields.columns);
    let mut name = fields.op(log)?;
    let mut said = Said::NOTHING;
    if plan.is_plain {
        said.key = fields.value(Role::Key, &mut log.values)?;
        said.arg = fields.value(Role::Arg, &mut log.values)?;
        said.result = fields.value(Role::Result, &mut log.values)?;
    } else {
        said = fields.said(&mut log.values)?;
        said.outcome = fields.outcome(plan.outcomes.or(plan.get(Role::Type)), log)?;
    }
    if name.is_none() {
        name = fields.other_op(&mut said, None, log)?;
    }
    let (Some(name), Some((call, start))) = (name, fields.given(Role::Call)?) else {
        return Err(incomplete(fields, format, name));
    };

    let call = columns.get(call);
    let mut row = Row::new(line, name, times.read(call, start, log)?);
    if let Some((column, end)) = fields.given(Role::Return)? {
        row.returned_at = times.read(columns.get(column), end, log)?;
    } else if let Some((column, length)) = fields.given(Role::Duration)? {
        row.returned_at = times.after((call, row.called_at), (columns.get(column), length), log)?;
    }
    row.process = fields.identity(Role::Process, &mut log.values)?;
    (row.key, row.arg, row.result) = (said.key, said.arg, said.result);
    if !plan.is_plain {
        draft.details.push(Detail {
            row: log.rows.len(),
            said,
            origin: Origin::Operation,
        });
    } else if row.returned_at == NEVER && !row.result.is_nothing() {
        return Err(settle::RESULT_OF_PENDING.into());
    }
    log.rows.push(row);
    Ok(())
}

/// The cause for a record that is neither an operation nor an event.
#[cold]
fn incomplete(fields: Fields<'_, '_>, format: Format, name: Option<u32>) -> String {
    let missing = if name.is_none() { "op" } else { "call" };
    let role = |column| fields.columns.get(column).field.role;
    let has = |wanted| fields.record.present.map(role).any(|role| role == wanted);
    match format {
        Format::JepsenEdn if !has(Role::Call) => "the event has no `:type`".into(),
        Format::JepsenJson if !has(Role::Call) => "the event has no `type`".into(),
        _ if name.is_some() && has(Role::Time) && !has(Role::Call) => {
            "the operation has one time, which could be of its call or of its return: name it \
             `call` or `return`, or give each event a `type`"
                .into()
        }
        Format::Csv => format!("the cell `{missing}` is empty"),
        _ => format!("the field `{missing}` is missing"),
    }
}
