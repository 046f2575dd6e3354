//! Takes the fields of one record by its plan.

use std::borrow::Cow;

use super::columns::{Columns, Plan, Record, Set};
use super::outcome::{Outcome, unreadable};
use super::{Cell, envelope};
use crate::log::{Builder, Value, ValueId, Values};
use crate::read::names::Role;
use crate::text::quoted;

/// Where an argument or a result was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    /// Under the format's own name, so that it is taken as it is.
    Own,
    /// Under another name. It may hold several fields.
    Other,
    /// In a structure of several fields, as Go writes one: those that are not used hold zero.
    Envelope,
}

/// What a record says, but for its name and its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Said {
    pub key: ValueId,
    pub arg: ValueId,
    pub result: ValueId,
    /// An argument or a result.
    pub value: ValueId,
    pub old: ValueId,
    pub new: ValueId,
    pub amount: ValueId,
    pub arg_source: Source,
    pub result_source: Source,
    pub outcome: Outcome,
}

impl Said {
    pub const NOTHING: Self = Self {
        key: ValueId::ABSENT,
        arg: ValueId::ABSENT,
        result: ValueId::ABSENT,
        value: ValueId::ABSENT,
        old: ValueId::ABSENT,
        new: ValueId::ABSENT,
        amount: ValueId::ABSENT,
        arg_source: Source::Own,
        result_source: Source::Own,
        outcome: Outcome::UNSAID,
    };
}

#[derive(Clone, Copy)]
pub(super) struct Fields<'r, 'a> {
    pub record: &'r Record<'a>,
    pub plan: &'r Plan,
    pub columns: &'r Columns,
}

impl<'a> Fields<'_, 'a> {
    /// The column and the cell that have `role`.
    #[inline]
    pub fn get(&self, role: Role) -> Result<Option<(usize, Cell<'a>)>, String> {
        let mut set = self.plan.get(role);
        if set.is_several() {
            return self.agreed(set);
        }
        Ok(set.next().map(|column| (column, self.record.cell(column))))
    }

    /// The same, unless the cell is null or empty.
    #[inline]
    pub fn given(&self, role: Role) -> Result<Option<(usize, Cell<'a>)>, String> {
        Ok(self.get(role)?.filter(|(_, cell)| !cell.is_nothing()))
    }

    pub fn cells(&self, set: Set) -> impl Iterator<Item = (usize, Cell<'a>)> {
        (set.map(|column| (column, self.record.cell(column))))
            .filter(|(_, cell)| !cell.is_nothing())
    }

    /// One of several spellings, which must not disagree.
    #[cold]
    fn agreed(&self, mut set: Set) -> Result<Option<(usize, Cell<'a>)>, String> {
        let mut given = self.cells(set);
        let Some((column, cell)) = given.next() else {
            return Ok(set.next().map(|column| (column, self.record.cell(column))));
        };
        let mut values = Values::new();
        for (rival, other) in given {
            if cell.store(&mut values)? != other.store(&mut values)? {
                return Err(self.disagreement(column, rival));
            }
        }
        Ok(Some((column, cell)))
    }

    pub fn disagreement(&self, column: usize, rival: usize) -> String {
        let [one, other] = [column, rival].map(|column| self.columns.quoted(column));
        format!("{one} and {other} disagree: rename the one that is not meant")
    }

    /// Most roles have no field, which must cost next to nothing.
    #[inline]
    pub fn value(&self, role: Role, values: &mut Values) -> Result<ValueId, String> {
        match self.plan.get(role).is_some() {
            true => self.store(role, values),
            false => Ok(ValueId::ABSENT),
        }
    }

    #[inline(never)]
    fn store(&self, role: Role, values: &mut Values) -> Result<ValueId, String> {
        match self.get(role)? {
            None => Ok(ValueId::ABSENT),
            Some((_, Cell::Table(""))) if matches!(role, Role::Result | Role::Value) => {
                Ok(ValueId::NULL)
            }
            // As a table made from Jepsen's events has it.
            Some((_, Cell::Table("nil"))) if self.plan.is_event => Ok(ValueId::NULL),
            Some((_, cell)) => cell.store(values),
        }
    }

    /// Several fields of such a role, as `pid` and `tid` are, make up one name.
    #[inline]
    pub fn identity(&self, role: Role, values: &mut Values) -> Result<ValueId, String> {
        let set = self.plan.get(role);
        if !set.is_several() {
            return self.value(role, values);
        }
        let mut parts =
            (self.cells(set).map(|(_, cell)| cell.store(values))).collect::<Result<Vec<_>, _>>()?;
        Ok(match parts.len() {
            0 | 1 => parts.pop().unwrap_or(ValueId::ABSENT),
            _ => values.list(parts),
        })
    }

    /// The operation's name, from the field that is for it.
    #[inline]
    pub fn op(&self, log: &mut Builder) -> Result<Option<u32>, String> {
        let Some((column, cell)) = self.given(Role::Op)? else {
            return Ok(None);
        };
        match cell.name() {
            Some(name) => log.name(&name).map(Some),
            None => Err(envelope::not_a_name(
                &self.columns.get(column).name,
                &cell.text(),
            )),
        }
    }

    /// The operation's name, from wherever else it may be. `taken` says something else.
    pub fn other_op(
        &self,
        said: &mut Said,
        taken: Option<usize>,
        log: &mut Builder,
    ) -> Result<Option<u32>, String> {
        if let Some(name) = envelope::op(said, &mut log.values)? {
            return log.name(&name).map(Some);
        }
        let is_name = |name: &Cow<'_, str>| Outcome::of_word(name).is_none();
        (self.cells(self.plan.get(Role::Type)))
            .chain(self.cells(self.plan.get(Role::Label)))
            .filter(|&(column, _)| Some(column) != taken)
            .find_map(|(_, cell)| cell.name().filter(is_name))
            .map(|name| log.name(&name))
            .transpose()
    }

    /// All but the outcome.
    #[inline]
    pub fn said(&self, values: &mut Values) -> Result<Said, String> {
        let source = |role| match self.plan.get(role).any(|it| self.columns.get(it).is_own) {
            true => Source::Own,
            false => Source::Other,
        };
        let mut arg = self.value(Role::Arg, values)?;
        if let Some((column, cell)) = self.given(Role::Args)? {
            let list = cell.store(values)?;
            let listed = envelope::arguments(list, values);
            if let Some((rival, _)) = self.given(Role::Arg)?.filter(|_| arg != listed) {
                return Err(self.disagreement(rival, column));
            }
            arg = listed;
        }
        Ok(Said {
            key: self.value(Role::Key, values)?,
            arg,
            result: self.value(Role::Result, values)?,
            value: self.value(Role::Value, values)?,
            old: self.value(Role::Old, values)?,
            new: self.value(Role::New, values)?,
            amount: self.value(Role::Amount, values)?,
            arg_source: source(Role::Arg),
            result_source: source(Role::Result),
            outcome: Outcome::UNSAID,
        })
    }

    /// What the columns in `set` say of how the operation ended.
    pub fn outcome(&self, set: Set, log: &mut Builder) -> Result<Outcome, String> {
        let (mut all, mut last) = (Outcome::UNSAID, None);
        for (column, cell) in self.cells(set) {
            let (it, id) = (self.columns.get(column), cell.store(&mut log.values)?);
            let value = log.values.get(id);
            let role = match self.plan.timeout_flags.has(column) {
                true => Role::Unknown,
                false => it.field.role,
            };
            let is_constant = self.plan.constant.has(column);
            let one = match Outcome::of_field(role, value) {
                // `info` on every line is a logger's level.
                _ if role == Role::Type => (value.as_str())
                    .filter(|word| !(is_constant && word.eq_ignore_ascii_case("info")))
                    .and_then(Outcome::of_word),
                // Jepsen's `type` is the status.
                None if role == Role::Status && self.columns.is_jepsens() => None,
                // What is constant in one file may differ from the next one's.
                None if !is_constant || self.columns.is_joined() => {
                    return Err(unreadable(&it.name, value));
                }
                one => one,
            };
            if let Some(one) = one.filter(|&one| one != Outcome::UNSAID) {
                let rival = last.replace(column).unwrap_or(column);
                all = (all.and(one)).ok_or_else(|| self.disagreement(rival, column))?;
            }
        }
        Ok(all)
    }

    /// Refuses a field that only looks like a result, a key or an outcome, if it would matter.
    pub fn refuse_guesses(&self, values: &mut Values) -> Result<(), String> {
        for (column, cell) in self.cells(self.plan.guesses) {
            let (it, id) = (self.columns.get(column), cell.store(values)?);
            refuse_guess(&it.name, it.field.role, values.get(id))?;
        }
        Ok(())
    }
}

/// Refuses the field `name`, which only looks like one of `role`, if `value` would matter.
pub(super) fn refuse_guess(name: &str, role: Role, value: Value<'_>) -> Result<(), String> {
    let (what, better) = match role {
        Role::Result => ("a result", "result"),
        Role::Key => ("a key", "key"),
        _ if !Outcome::of_field(role, value).is_some_and(Outcome::matters) => return Ok(()),
        Role::Success => ("an outcome", "ok"),
        Role::Failure => ("an outcome", "failed"),
        Role::Error => ("an outcome", "error"),
        _ => ("an outcome", "status"),
    };
    Err(format!(
        "{} looks like {what}: name it `{better}` if it is one, and otherwise leave it out",
        quoted(name)
    ))
}
