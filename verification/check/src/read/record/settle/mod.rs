//! What the fields of an operation come to, once the whole history is known.

mod habits;
mod operation;

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::columns::FOREIGN_SHOWN;
use super::envelope::Opener;
use super::said::{Said, Source};
use super::times::Times;
use super::{InputError, wrapped};
use crate::format::Format;
use crate::log::{Builder, Log, Mark, NEVER, Row, ValueId};
use crate::read::names::{Role, Verb, is_a_slot, lists};
use crate::text::quoted;
use habits::Habits;
use operation::{Fate, Operation};

pub(super) const RESULT_OF_PENDING: &str = "the operation has a `result` but no `return` time";

/// A history that is being read.
pub(in crate::read) struct Draft {
    pub log: Builder,
    pub(super) times: Times,
    pub(super) details: Vec<Detail>,
    /// The rows that did not happen.
    pub(super) failed: Vec<usize>,
    pub(super) has_events: bool,
    /// The field, such as `register`, that was read as the key.
    pub(super) object: Option<String>,
    /// What the files call the fields that an operation may have no use for.
    pub(super) spellings: Vec<(Role, String)>,
}

/// The fields of a row that has more than a plain argument and result.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    pub row: usize,
    pub said: Said,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Operation,
    /// So [`Said::value`] is that of the return.
    Events,
}

impl Draft {
    pub fn new() -> Self {
        Self {
            log: Builder::new(),
            times: Times::default(),
            details: Vec::new(),
            failed: Vec::new(),
            has_events: false,
            object: None,
            spellings: Vec::new(),
        }
    }

    pub(super) fn mark(&self) -> (Mark, Times) {
        (self.log.mark(), self.times)
    }

    /// Forgets the operations that were read since `mark`.
    pub(super) fn rewind(&mut self, (mark, times): (Mark, Times)) {
        self.log.rewind(mark);
        self.times = times;
        self.details.retain(|detail| detail.row < mark.rows);
    }

    pub fn finish(mut self) -> Result<Log, InputError> {
        let verbs = Vec::from_iter(self.log.names().map(Verb::of));
        self.find_members_in_keys(&verbs);
        self.find_outcomes_in_results(&verbs);
        (self.settle_object(&verbs))
            .and_then(|()| self.settle(&verbs))
            .and_then(|()| match self.has_events {
                true => wrapped::split_keys(&mut self.log, &verbs),
                false => Ok(()),
            })
            .and_then(|()| wrapped::name_transactions(&mut self.log))
            .map_err(|error| self.log.files.locate(error))?;
        self.log.remove(self.failed);
        self.log.finish()
    }

    /// Keeps the keys that a field such as `register` gave, unless it is of no object.
    fn settle_object(&mut self, verbs: &[Verb]) -> Result<(), InputError> {
        let Some(field) = self.object.take() else {
            return Ok(());
        };
        let (name, log) = (quoted(&field), &mut self.log);
        let key = log
            .rows
            .iter()
            .map(|row| row.key)
            .find(|key| !key.is_nothing());
        let varies = log
            .rows
            .iter()
            .any(|row| !row.key.is_nothing() && Some(row.key) != key);
        if !varies || is_a_slot(&field) && verbs.contains(&Verb::Take) {
            log.rows
                .iter_mut()
                .for_each(|row| row.key = ValueId::ABSENT);
            self.details
                .iter_mut()
                .for_each(|it| it.said.key = ValueId::ABSENT);
            log.unread.extend(varies.then_some(field));
            return Ok(());
        }
        let failed = FxHashSet::from_iter(&self.failed);
        let is_keyless =
            |(index, row): &(usize, &Row)| row.key.is_nothing() && !failed.contains(index);
        if let Some((_, row)) = log.rows.iter().enumerate().find(is_keyless) {
            let cause = format!(
                "other operations have a {name}, which is read as their key, but this one has none"
            );
            return Err(InputError::at(row.line, cause));
        }
        log.remark(format!(
            "The field {name} was read as the key, so each of its values is an object of its own."
        ));
        Ok(())
    }

    /// A set's members are often called keys: `insert` and `contains` then have no argument.
    fn find_members_in_keys(&mut self, verbs: &[Verb]) {
        let verb = |row: &Row| verbs[row.name as usize];
        let has_only_key = |row: &Row| {
            matches!(verb(row), Verb::Member | Verb::Ask)
                && row.arg.is_nothing()
                && !row.key.is_nothing()
        };
        let puts_in = |row: &Row| lists("add insert", self.log.name_of(row.name));
        if self.log.rows.iter().all(has_only_key)
            && self.log.rows.iter().any(puts_in)
            && (self.details.iter())
                .all(|it| it.origin == Origin::Events || it.said.value.is_nothing())
        {
            for row in &mut self.log.rows {
                row.arg = std::mem::replace(&mut row.key, ValueId::ABSENT);
            }
            for Detail { said, .. } in &mut self.details {
                said.arg = std::mem::replace(&mut said.key, ValueId::ABSENT);
            }
        }
    }

    /// A write has no result, so one such as `"timeout"` or `"fail"` is its outcome.
    fn find_outcomes_in_results(&mut self, verbs: &[Verb]) {
        let detailed = FxHashSet::from_iter(self.details.iter().map(|detail| detail.row));
        for (index, row) in self.log.rows.iter().enumerate() {
            if !row.result.is_nothing()
                && verbs[row.name as usize] == Verb::Write
                && row.result != row.arg
                && self.log.values.get(row.result).as_str().is_some()
                && !self.log.files.with(row.line).format.is_jepsen()
                && !detailed.contains(&index)
            {
                self.details.push(Detail {
                    row: index,
                    said: Said {
                        key: row.key,
                        arg: row.arg,
                        result: row.result,
                        ..Said::NOTHING
                    },
                    origin: Origin::Operation,
                });
            }
        }
    }

    fn settle(&mut self, verbs: &[Verb]) -> Result<(), InputError> {
        let Self { log, details, .. } = self;
        if details.is_empty() {
            return Ok(());
        }
        open_envelopes(details, log, verbs)?;
        let habits = Habits::of(details, log, verbs);
        let (mut failed, mut unknown, mut unchecked) = (0, 0, Vec::new());
        for detail in details {
            let row = log.rows[detail.row];
            let operation = Operation {
                verb: habits.verb(verbs[row.name as usize], &row, detail, log),
                name: log.name_of(row.name).into(),
                habit: habits.by_name[row.name as usize],
                is_pending: row.returned_at == NEVER,
                is_table: log.files.with(row.line).format == Format::Csv,
                words: &habits.words,
                ok_is_status: habits.ok_is_status,
            };
            let said = &mut detail.said;
            let fate = (operation.verb.clone())
                .and_then(|verb| {
                    operation.place_values(verb, said, detail.origin, &mut log.values)?;
                    let fate = operation.fate(verb, said, &log.values)?;
                    for role in operation.unchecked(verb, said, &fate, &log.values) {
                        if !unchecked.contains(&(row.name, role)) {
                            unchecked.push((row.name, role));
                        }
                    }
                    Ok(fate)
                })
                .map_err(|cause| InputError::at(row.line, cause))?;
            let row = &mut log.rows[detail.row];
            (row.key, row.arg) = (said.key, said.arg);
            match fate {
                Fate::Gave(result) => row.result = result,
                Fate::Pending | Fate::Failed => {
                    if matches!(fate, Fate::Failed) {
                        failed += 1;
                        self.failed.push(detail.row);
                    } else if !operation.is_pending {
                        unknown += 1;
                    }
                    (row.result, row.returned_at) = (ValueId::ABSENT, NEVER);
                }
            }
        }
        let were = |count| match count {
            1 => "1 operation was".to_owned(),
            _ => format!("{count} operations were"),
        };
        if failed > 0 {
            log.remark(format!("{} left out as having failed.", were(failed)));
        }
        if unknown > 0 {
            log.remark(format!(
                "{} taken as pending, after a timeout or an error.",
                were(unknown)
            ));
        }
        for (name, role) in unchecked {
            let field = match self.spellings.iter().find(|(its, _)| *its == role) {
                Some((_, spelling)) => quoted(spelling),
                None => "part of the input or output".into(),
            };
            let name = quoted(log.name_of(name));
            log.remark(format!("In {name}, {field} was not checked."));
        }
        for (name, habit) in habits.by_name.iter().enumerate() {
            if habit.echo_may_be_result() && matches!(verbs[name], Verb::Member | Verb::Other) {
                log.remark(format!(
                    "Each {} returns the same value that it was called with, which was not taken for a result.",
                    quoted(log.name_of(name as u32))
                ));
            }
            if habit.flag_is_unused() {
                log.remark(format!(
                    "No {} has an outcome that is true, so false was taken for a field that it does not use.",
                    quoted(log.name_of(name as u32))
                ));
            }
        }
        Ok(())
    }
}

fn open_envelopes(
    details: &mut [Detail],
    log: &mut Builder,
    verbs: &[Verb],
) -> Result<(), InputError> {
    // Maps that go in and come out again are the values themselves.
    let is_map = |id| (log.values.get(id).as_map()).is_some_and(|pairs| pairs.len() > 1);
    let inputs = FxHashSet::from_iter(
        details
            .iter()
            .map(|it| it.said.arg)
            .filter(|&it| is_map(it)),
    );
    let are_values = details.iter().any(|Detail { said, .. }| {
        [said.result, said.value]
            .iter()
            .any(|output| *output != said.arg && inputs.contains(output))
    });
    let mut opener = Opener::default();
    for Detail { row, said, origin } in details {
        let row = &log.rows[*row];
        let is_envelope = said.arg_source == Source::Envelope;
        if are_values && !is_envelope {
            continue;
        }
        if *origin == Origin::Events
            && said.result.is_nothing()
            && said.value != ValueId::ABSENT
            && said.value != said.arg
            && log.values.get(said.value).as_map().is_some()
        {
            (said.result, said.result_source) = (said.value, Source::Other);
            said.value = ValueId::ABSENT;
        }
        (opener.input(said, verbs[row.name as usize], &log.values))
            .and_then(|()| opener.output(said, is_envelope, &log.values))
            .map_err(|cause| InputError::at(row.line, cause))?;
    }
    let label = |name| log.values.get(name).label().to_string();
    let unread = BTreeSet::from_iter(opener.unread.into_iter().map(label));
    log.unread.extend(unread.into_iter().take(FOREIGN_SHOWN));
    Ok(())
}
