//! Which field plays which role in a file.
//!
//! A name is looked up once. What it is then used for depends on the fields beside it, anywhere in
//! the file, and is worked out once for each set of fields that a record has.

use rustc_hash::FxHashMap;

use super::events::Kind;
use super::outcome::flag_in;
use super::{Cell, Company};
use crate::format::Format;
use crate::read::names::{self, Field, ROLES, Role};
use crate::text::quoted;

/// How many foreign names are remembered as such.
const MAX_NAMES: usize = 1024;
/// How many of them a note lists.
pub(super) const FOREIGN_SHOWN: usize = 8;

/// Some of a file's columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Set(u64);

impl Set {
    #[inline]
    pub fn is_some(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub fn is_several(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }

    pub fn has(self, column: usize) -> bool {
        self.0 >> column & 1 == 1
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline]
    fn add(&mut self, column: usize) {
        self.0 |= 1 << column;
    }
}

impl Iterator for Set {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let column = self.is_some().then(|| self.0.trailing_zeros() as usize);
        self.0 &= self.0.wrapping_sub(1);
        column
    }
}

/// One object, map or row: the cell of each column that it has.
#[derive(Default)]
pub(in crate::read) struct Record<'a> {
    cells: Vec<Cell<'a>>,
    pub(super) present: Set,
}

impl<'a> Record<'a> {
    pub fn clear(&mut self) {
        self.present = Set::default();
    }

    /// An empty record for the cells of another text, in the memory of this one.
    #[inline]
    pub fn reuse<'b>(self) -> Record<'b> {
        Record {
            cells: (self.cells.into_iter().map(|_| Cell::Table(""))).collect(),
            present: Set::default(),
        }
    }

    /// Gives whether the column had no cell yet.
    #[inline]
    pub fn put(&mut self, column: usize, cell: Cell<'a>) -> bool {
        if self.cells.len() <= column {
            self.cells.resize(column + 8, cell);
        }
        self.cells[column] = cell;
        let is_new = !self.present.has(column);
        self.present.add(column);
        is_new
    }

    #[inline]
    pub(super) fn cell(&self, column: usize) -> Cell<'a> {
        self.cells[column]
    }
}

/// A field whose name means something.
pub(super) struct Column {
    pub name: String,
    pub field: Field,
    /// Whether it is one of the format's own names.
    pub is_own: bool,
    /// The columns of the records that have it.
    beside: Set,
    /// What it held first, if it matters whether it varies.
    first: Option<String>,
}

/// What to read of the records that have one set of columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Plan {
    roles: [Set; ROLES],
    /// Those that tell how the operation ended.
    pub outcomes: Set,
    /// Those that may tell so and hold the same in every record.
    pub constant: Set,
    /// Those named `timeout` whose 1 and 0 say whether it ran out, and not how long it was.
    pub timeout_flags: Set,
    /// Those that only look like one of a role.
    pub guesses: Set,
    /// Those that another spelling wins over.
    pub overruled: Set,
    pub is_event: bool,
    /// Whether its values need no more than to be stored.
    pub is_plain: bool,
}

impl Plan {
    #[inline]
    pub fn get(&self, role: Role) -> Set {
        self.roles[role as usize]
    }
}

pub(in crate::read) struct Columns {
    format: Format,
    company: Company,
    columns: Vec<Column>,
    by_name: FxHashMap<Box<str>, Option<usize>>,
    /// The first few names that mean nothing.
    pub(super) foreign: Vec<String>,
    seen: Set,
    missed: Set,
    watched: Set,
    varying: Set,
    /// Timeouts that have held only flags so far, and types that have held only kinds of event.
    regular: Set,
}

impl Columns {
    pub(super) fn new(format: Format, company: Company) -> Self {
        Self {
            format,
            company,
            columns: Vec::new(),
            by_name: FxHashMap::default(),
            foreign: Vec::new(),
            seen: Set::default(),
            missed: Set::default(),
            watched: Set::default(),
            varying: Set::default(),
            regular: Set::default(),
        }
    }

    /// The column of the field `name`, unless it is foreign.
    #[inline]
    pub fn find(&mut self, name: &str) -> Result<Option<usize>, String> {
        match self.by_name.get(name) {
            Some(&column) => Ok(column),
            None => self.look_up(name),
        }
    }

    /// Puts the field `name` in `record`, unless it is foreign.
    #[inline]
    pub fn put<'a>(
        &mut self,
        name: &str,
        cell: Cell<'a>,
        record: &mut Record<'a>,
    ) -> Result<(), String> {
        match self.find(name)? {
            Some(column) if !record.put(column, cell) => {
                Err(format!("the field {} is given twice", quoted(name)))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn look_up(&mut self, spelling: &str) -> Result<Option<usize>, String> {
        let name = spelling.trim().trim_start_matches(':');
        let same = |column: &Column| column.name.eq_ignore_ascii_case(name);
        let column = match (self.columns.iter().position(same), names::field(name)) {
            (Some(known), _) => Some(known),
            (None, Some(field)) => Some(self.add(name, field)?),
            (None, None) => {
                if self.foreign.len() < FOREIGN_SHOWN {
                    self.foreign.push(name.into());
                }
                None
            }
        };
        if self.by_name.len() < MAX_NAMES {
            self.by_name.insert(spelling.into(), column);
        }
        Ok(column)
    }

    fn add(&mut self, name: &str, field: Field) -> Result<usize, String> {
        let column = self.columns.len();
        if column == u64::BITS as usize {
            return Err(format!(
                "more than {column} different fields have names that could mean something"
            ));
        }
        let own: &[&str] = if self.format.is_jepsen() {
            &names::JEPSENS
        } else {
            &names::OURS
        };
        if matches!(
            field.role,
            Role::Object | Role::Status | Role::Label | Role::Type | Role::Timeout
        ) || field.role == Role::Key && field.is_guess
        {
            self.watched.add(column);
        }
        if field.role == Role::Timeout || field.role == Role::Type && !self.format.is_jepsen() {
            self.regular.add(column);
        }
        self.columns.push(Column {
            name: name.into(),
            field,
            is_own: own.iter().any(|own| own.eq_ignore_ascii_case(name)),
            beside: Set::default(),
            first: None,
        });
        Ok(column)
    }

    #[inline]
    pub(super) fn get(&self, column: usize) -> &Column {
        &self.columns[column]
    }

    pub(super) fn is_jepsens(&self) -> bool {
        self.format.is_jepsen()
    }

    pub(super) fn is_joined(&self) -> bool {
        self.company == Company::Joined
    }

    /// What the name of `column` alone says of it.
    pub fn role_by_name(&self, column: usize) -> Role {
        self.columns[column].field.role
    }

    /// Those of a header's columns that are read as times.
    pub fn times(&mut self, header: impl Iterator<Item = usize>) -> Vec<usize> {
        let present = Set(header.map(|column| 1 << column).sum());
        self.meet(present);
        let plan = self.plan(present);
        let roles = [Role::Call, Role::Return, Role::Duration, Role::Time];
        roles.into_iter().flat_map(|role| plan.get(role)).collect()
    }

    /// The name of `column`, for a message.
    pub(super) fn quoted(&self, column: usize) -> String {
        quoted(&self.columns[column].name)
    }

    /// A field that an operation has no use for, and that could be a misnamed `return`.
    pub(super) fn stray(&self) -> Option<&str> {
        let is_idle = |it: &&Column| {
            matches!(
                it.field.role,
                Role::Time | Role::Index | Role::New | Role::Amount
            )
        };
        let idle = || self.columns.iter().find(is_idle).map(|it| &*it.name);
        self.foreign.first().map(String::as_str).or_else(idle)
    }

    /// A `name` that differs from one operation to the next, and is not what they are called.
    pub(super) fn idle_label(&self) -> Option<usize> {
        self.of(self.varying, Role::Label).find(|&column| {
            let is_beside = |role| self.of(self.columns[column].beside, role).is_some();
            is_beside(Role::Op) && !is_beside(Role::Key)
        })
    }

    /// Notes which of the record's cells differ from earlier ones, or are not regular.
    #[inline]
    pub(super) fn watch(&mut self, record: &Record<'_>) {
        for column in record.present.and(self.regular) {
            let (it, cell) = (&self.columns[column], record.cell(column));
            let is_regular = match it.field.role {
                Role::Timeout => cell.is_nothing() || flag_in(&cell.text()).is_some(),
                _ => Kind::of(&cell.text(), &it.name).is_some(),
            };
            self.regular.0 &= !(u64::from(!is_regular) << column);
        }
        for column in Set(record.present.0 & self.watched.0 & !self.varying.0) {
            let text = record.cell(column).text();
            if *self.columns[column]
                .first
                .get_or_insert_with(|| text.to_string())
                != text
            {
                self.varying.add(column);
            }
        }
    }

    /// Notes that some record has just these columns.
    pub(super) fn meet(&mut self, present: Set) {
        for column in present {
            self.columns[column].beside.0 |= present.0;
        }
        if self.seen.is_some() {
            self.missed.0 |= self.seen.0 ^ present.0;
        }
        self.seen.0 |= present.0;
    }

    fn among(&self, set: Set, is_wanted: impl Fn(&Column) -> bool) -> Set {
        let wanted = set.filter(|&column| is_wanted(&self.columns[column]));
        Set(wanted.map(|column| 1 << column).sum())
    }

    fn of(&self, set: Set, role: Role) -> Set {
        self.among(set, |it| it.field.role == role && !it.field.is_guess)
    }

    fn has_own(&self, set: Set, role: Role) -> bool {
        self.among(self.of(set, role), |it| it.is_own).is_some()
    }

    /// The plan for records with these columns, by all that has been met so far.
    pub(super) fn plan(&self, present: Set) -> Plan {
        let has = |role| self.of(present, role).is_some();
        let is_jepsens = self.has_own(present, Role::Type) && self.has_own(present, Role::Op);
        let has_type =
            has(Role::Type) || has(Role::Status) && has(Role::Time) && !has(Role::Duration);
        let is_whole = has(Role::Call) || has(Role::Duration);
        let telling = present.and(self.regular).and(self.varying);
        let starts_with_call = |it: &Column| {
            (it.first.as_ref()).is_some_and(|first| Kind::of(first, &it.name) == Some(Kind::Call))
        };
        // Beside a start or a duration, a type makes an event only if it has never said anything else.
        let has_only_kinds = !self.has_own(present, Role::Call)
            && (self.among(self.of(telling, Role::Type), starts_with_call)).is_some();
        let mut plan = Plan {
            is_event: is_jepsens || has_type && !is_whole || has_only_kinds,
            timeout_flags: self.of(telling, Role::Timeout),
            ..Plan::default()
        };
        for column in present {
            let Some(role) = self.role(column, plan.is_event) else {
                continue;
            };
            let it = &self.columns[column];
            if self.is_overruled(it, role) {
                plan.overruled.add(column);
            } else if it.field.is_guess && role != Role::Time {
                plan.guesses.add(column);
            } else if role.is_outcome() {
                plan.outcomes.add(column);
            } else {
                plan.roles[role as usize].add(column);
            }
        }
        // An event's type is no outcome, and that it comes to vary must not change the plan.
        let endings = match plan.is_event {
            true => plan.outcomes,
            false => plan.outcomes.or(plan.get(Role::Type)),
        };
        plan.constant = endings.and(Set(self.watched.0 & !self.varying.0 & !self.missed.0));
        let is_foreign = |role| self.among(plan.get(role), |it| !it.is_own).is_some();
        let others = [
            Role::Type,
            Role::Args,
            Role::Value,
            Role::Old,
            Role::New,
            Role::Amount,
        ];
        plan.is_plain = !plan.outcomes.is_some()
            && others.into_iter().all(|role| !plan.get(role).is_some())
            && ![Role::Arg, Role::Result].into_iter().any(is_foreign);
        plan
    }

    /// The role that `column` has among its neighbours, if any.
    fn role(&self, column: usize, is_event: bool) -> Option<Role> {
        let Column {
            field,
            beside,
            is_own,
            name,
            first,
        } = &self.columns[column];
        let is_beside = |role| self.of(*beside, role).is_some();
        let varies = self.varying.has(column);
        Some(match field.role {
            Role::Response if is_event || self.of(self.seen, Role::Return).is_some() => {
                Role::Result
            }
            Role::Response if is_beside(Role::Duration) && !is_beside(Role::Result) => Role::Result,
            Role::Response => Role::Return,
            // `start`, `end` and `return`, or `start`, `duration` and `return`.
            Role::Return if *is_own && !self.has_own(*beside, Role::Call) => {
                let has_result = is_beside(Role::Result) || is_beside(Role::Value);
                if is_event
                    || self.of(*beside, Role::Return).is_several()
                    || is_beside(Role::Duration) && !has_result
                {
                    Role::Result
                } else {
                    Role::Return
                }
            }
            // The time since the run began.
            Role::Duration
                if is_event
                    && !is_beside(Role::Time)
                    && !is_beside(Role::Call)
                    && names::words(name).contains(&"elapsed".into()) =>
            {
                Role::Time
            }
            Role::Status if is_event && !is_beside(Role::Type) => Role::Type,
            Role::Time if !is_event => {
                let is_start = is_beside(Role::Return) && !is_beside(Role::Call) && !field.is_guess;
                is_start.then_some(Role::Call)?
            }
            Role::Object
                if first
                    .as_ref()
                    .is_some_and(|it| names::names_no_object(name, it)) =>
            {
                return None;
            }
            // One thread's file may be all of one object, and the next one's of another.
            Role::Object => (varies || self.company == Company::Joined).then_some(Role::Key)?,
            Role::Key if field.is_guess && !varies => return None,
            Role::Model | Role::Version if !is_own => return None,
            role => role,
        })
    }

    /// Whether `column` is the user's own affair, as it stands beside a better name for its role.
    fn is_overruled(&self, column: &Column, role: Role) -> bool {
        let beside = column.beside;
        let has_own = |role| self.has_own(beside, role);
        match role {
            _ if column.is_own => false,
            _ if column.field.is_guess => {
                // Jepsen's `type` and `value` are an outcome and a result.
                self.of(beside, role).is_some()
                    || role.is_outcome() && has_own(Role::Type)
                    || role == Role::Result && has_own(Role::Value)
            }
            Role::Duration => (self.of(beside, Role::Return))
                .any(|end| self.role(end, false) == Some(Role::Return)),
            Role::Args => has_own(Role::Arg),
            Role::Value => {
                has_own(Role::Value) || has_own(Role::Result) && self.has_own(self.seen, Role::Arg)
            }
            Role::Key if column.field.role == Role::Object => self.of(beside, role).is_some(),
            Role::Return => has_own(role) && has_own(Role::Call),
            _ => has_own(role),
        }
    }
}
