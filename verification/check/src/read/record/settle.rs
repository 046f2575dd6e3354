//! What the fields of an operation come to, once the whole history is known.

use rustc_hash::FxHashSet;

use super::envelope::{Opener, is_blank};
use super::outcome::{End, Outcome, flag};
use super::said::{Said, Source};
use super::times::Times;
use super::{InputError, wrapped};
use crate::format::Format;
use crate::log::{Builder, Log, Mark, NEVER, Row, ValueId, Values};
use crate::read::names::{Verb, is_a_slot, lists};
use crate::text::quoted;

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

/// What an outcome makes of an operation.
enum Fate {
    Gave(ValueId),
    Pending,
    Failed,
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
        let (mut failed, mut unknown) = (0, 0);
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
                    operation.fate(verb, said, &log.values)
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
        for (name, habit) in habits.by_name.iter().enumerate() {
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

fn open_envelopes(details: &mut [Detail], log: &Builder, verbs: &[Verb]) -> Result<(), InputError> {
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
    Ok(())
}

/// What all the operations of one name have in common.
#[derive(Clone, Copy, Default)]
struct Habit {
    /// Some return has a value that is not the argument again.
    returns_more: bool,
    /// Some result is not blank.
    has_result: bool,
    succeeds: bool,
    /// Some envelope says false, and the operation cannot be meant to.
    has_idle_flag: bool,
}

impl Habit {
    /// Go writes `"Ok": false` for the operations that never set it.
    fn flag_is_unused(self) -> bool {
        self.has_idle_flag && !self.succeeds
    }
}

struct Habits {
    by_name: Vec<Habit>,
    /// Whether `add` and `remove` are a set's, if the history shows it.
    is_set: Option<bool>,
    /// The texts that are written. One such as `"pending"` is no outcome when it comes out again.
    words: FxHashSet<ValueId>,
    /// Some `contains` has a result beside its `ok`, which then only says that a call went through.
    ok_is_status: bool,
}

impl Habits {
    fn of(details: &[Detail], log: &Builder, verbs: &[Verb]) -> Self {
        let mut by_name = vec![Habit::default(); verbs.len()];
        let mut counts = false;
        for Detail { row, said, .. } in details {
            let name = log.rows[*row].name as usize;
            let (
                habit,
                Outcome {
                    success,
                    found,
                    end,
                    ..
                },
            ) = (&mut by_name[name], said.outcome);
            let has_result = !is_blank(log.values.get(said.result));
            habit.returns_more |= !said.value.is_nothing() && said.value != said.arg;
            habit.has_result |= has_result;
            habit.succeeds |= success == Some(true);
            habit.has_idle_flag |= said.result_source == Source::Envelope
                && (success, end) == (Some(false), None)
                && match verbs[name] {
                    Verb::Write | Verb::Other => true,
                    Verb::Member => {
                        said.key != ValueId::ABSENT
                            || log.name_of(name as u32) != "remove" && verbs.contains(&Verb::Take)
                    }
                    Verb::Try => lists("release unlock", log.name_of(name as u32)),
                    Verb::Read => has_result || found.is_some(),
                    _ => false,
                };
            counts |= verbs[name] == Verb::Read
                && [said.value, said.result]
                    .iter()
                    .any(|&it| log.values.get(it).as_u64().is_some());
        }
        counts |= (log.rows.iter()).any(|row| {
            verbs[row.name as usize] == Verb::Read && log.values.get(row.result).as_u64().is_some()
        });
        let has = |list| log.names().any(|name| lists(list, name));
        let is_set = match log.declared() {
            Some(model) => Some(model == "set"),
            None if counts || verbs.contains(&Verb::Take) || verbs.contains(&Verb::Write) => {
                Some(false)
            }
            None => has("contains contains? has member read insert delete erase").then_some(true),
        };
        let verb = |detail: &Detail| verbs[log.rows[detail.row].name as usize];
        let values = (details.iter())
            .filter(|it| it.origin == Origin::Operation && !verb(it).gives_value())
            .map(|it| it.said.value);
        let args = details.iter().map(|it| it.said.arg);
        let written = (log.rows.iter().map(|row| row.arg))
            .chain(args)
            .chain(values);
        let is_short = |&id: &ValueId| log.values.get(id).as_str().is_some_and(|it| it.len() < 64);
        let words = written.filter(is_short).collect();
        let ok_is_status = details.iter().any(|it| {
            verb(it) == Verb::Ask
                && it.said.outcome.success == Some(true)
                && it.said.result_source != Source::Envelope
                && it.said.result != it.said.arg
                && flag(log.values.get(it.said.result)).is_some()
        });
        Self {
            by_name,
            is_set,
            words,
            ok_is_status,
        }
    }

    /// The verb, with [`Verb::Member`] left for a set's operations alone.
    fn verb(&self, verb: Verb, row: &Row, detail: &Detail, log: &Builder) -> Result<Verb, String> {
        let Said {
            arg,
            value,
            result,
            outcome,
            ..
        } = detail.said;
        if verb != Verb::Member {
            return Ok(verb);
        }
        if log.name_of(row.name) != "remove" {
            return Ok(if self.is_set == Some(false) {
                Verb::Write
            } else {
                verb
            });
        }
        let has_member =
            !arg.is_nothing() || detail.origin == Origin::Operation && !value.is_nothing();
        match self.is_set {
            _ if !has_member => Ok(Verb::Take),
            Some(false) => Ok(Verb::Take),
            None if arg.is_nothing() && result.is_nothing() && outcome == Outcome::UNSAID => Err(
                "the `value` of `remove` could be a set's member or what a queue gave: name it `arg` or `result`"
                    .into(),
            ),
            _ => Ok(verb),
        }
    }
}

struct Operation<'a> {
    words: &'a FxHashSet<ValueId>,
    ok_is_status: bool,
    verb: Result<Verb, String>,
    name: Box<str>,
    habit: Habit,
    is_pending: bool,
    is_table: bool,
}

impl Operation<'_> {
    /// Leaves only an argument, a result and an outcome in `said`.
    fn place_values(
        &self,
        verb: Verb,
        said: &mut Said,
        origin: Origin,
        values: &mut Values,
    ) -> Result<(), String> {
        let mut value = said.value;
        if verb.gives_value() {
            let is_unused = said.arg_source == Source::Envelope || origin == Origin::Events;
            if is_unused
                && !said.key.is_nothing() | is_blank(values.get(said.arg))
                && !lists("get pop_many try_take wait cancel", &self.name)
            {
                said.arg = ValueId::ABSENT;
            }
        } else if origin == Origin::Events {
            if !self.habit.returns_more && verb != Verb::Ask {
                value = ValueId::ABSENT;
            }
        } else if said.arg == ValueId::ABSENT || value == said.arg {
            if !(self.is_table && value == ValueId::NULL) {
                said.arg = value;
            }
            value = ValueId::ABSENT;
        }

        let absent = ValueId::ABSENT;
        if verb == Verb::Cas
            && (said.arg_source != Source::Own || values.get(said.arg).as_tuple::<2>().is_none())
        {
            // In a table, an empty cell is null.
            let or_cell = |id: ValueId| if self.is_table { id.or_null() } else { id };
            let pair = match (said.old, said.new, said.arg) {
                (old, new, _) if old == absent && new == absent => None,
                (old, new, arg) if new == absent => Some([old, or_cell(arg)]),
                (old, new, arg) if old == absent => Some([or_cell(arg), new]),
                (old, new, _) => Some([old, new]),
            };
            if let Some(pair) = pair.filter(|pair| !pair.contains(&absent)) {
                said.arg = values.list(pair.into());
            }
        } else if matches!(verb, Verb::Write | Verb::Other) && !said.new.is_nothing() {
            if said.arg.is_nothing() {
                said.arg = said.new;
            } else if verb == Verb::Write
                && said.arg_source == Source::Other
                && said.arg != said.new
                && !is_blank(values.get(said.new))
            {
                return Err(format!(
                    "{} has two arguments: name one `key`, and the other `arg`",
                    quoted(&self.name)
                ));
            }
        }

        if said.result_source == Source::Envelope && verb == Verb::Write && !self.habit.has_result {
            said.result = absent;
        }
        if origin == Origin::Events
            && verb == Verb::Write
            && said.result.is_nothing()
            && values.get(value).as_str().is_some()
        {
            said.result = std::mem::replace(&mut value, absent);
        }
        let result = values.get(said.result);
        let as_outcome = match (result.as_str(), result.as_bool()) {
            _ if value.is_nothing() && self.words.contains(&said.result) => None,
            (Some(word), _) if verb.gives_value() => {
                (value != absent).then(|| Outcome::of_word(word)).flatten()
            }
            (Some(word), _) if said.result != said.arg && verb != Verb::Other => {
                Outcome::of_word(word)
            }
            (_, Some(flag)) if verb.gives_value() && value != absent => {
                Some(Outcome::succeeded(flag))
            }
            _ => None,
        };
        if let Some(outcome) = as_outcome.filter(|_| said.result != value) {
            said.outcome =
                (said.outcome.and(outcome)).ok_or("the result and the outcome disagree")?;
            said.result = absent;
        }
        let is_given = !is_blank(values.get(value));
        if said.result == absent
            || said.result == ValueId::NULL
                && (is_given || origin == Origin::Events && value != absent)
        {
            (said.result, said.result_source) = (value, said.result_source.max(Source::Other));
        } else if is_given
            && value != said.result
            && (said.result_source != Source::Own || verb == Verb::Take)
        {
            return Err("`value` and the result disagree: rename the one that is not meant".into());
        }
        Ok(())
    }

    fn fate(&self, verb: Verb, said: &Said, values: &Values) -> Result<Fate, String> {
        let Outcome {
            mut end,
            mut success,
            answer,
            found,
        } = said.outcome;
        let result = values.get(said.result);
        let has_result = !is_blank(result);
        let is_own = said.result_source == Source::Own && !said.result.is_nothing();
        if self.habit.flag_is_unused() {
            success = None;
        }
        if self.ok_is_status && !self.is_pending && success == Some(true) {
            (end, success) = (Some(End::Done), None);
        }
        if self.is_pending {
            return match end {
                Some(End::Failed) => Ok(Fate::Failed),
                Some(End::Unknown | End::Error) => Ok(Fate::Pending),
                _ if has_result || is_own => Err(RESULT_OF_PENDING.into()),
                _ if success == Some(true) => {
                    Err("the operation succeeded but has no `return` time".into())
                }
                _ => Ok(Fate::Pending),
            };
        }
        // Running out of time is how these say no.
        if end == Some(End::Unknown) && self.name.ends_with("_timeout") {
            (end, success) = (None, Some(false));
        }
        match end {
            Some(End::Unknown) => return Ok(Fate::Pending),
            Some(End::Error) if success != Some(true) && !has_result => return Ok(Fate::Pending),
            Some(End::Failed) if verb.says_whether() && is_own => {
                return Ok(Fate::Gave(said.result));
            }
            Some(End::Failed) if verb == Verb::Take && has_result => {
                return Err(self.contradiction());
            }
            Some(End::Failed) => return Ok(Fate::Failed),
            _ => {}
        }
        // One structure may serve all operations, so each takes the field that suits it best.
        let whether = match verb {
            Verb::Member if lists("add insert", &self.name) => {
                let was_missing = found.map(|found| !found && success != Some(false));
                answer.or(was_missing).or(success)
            }
            Verb::Member => answer.or(found).or(success),
            Verb::Cas | Verb::Try => answer.or(success).or(found),
            Verb::Ask | Verb::Take => found.or(answer).or(success),
            Verb::Read => found.or(success),
            Verb::Write | Verb::Other => answer.or(success),
        };
        Ok(match (verb, whether) {
            (_, Some(said_so)) if verb.says_whether() => {
                // A `cas` may give the value that it found.
                let old = (values.get(said.arg).as_tuple()).map(|[old, _]| old.id());
                let is_found = verb == Verb::Cas
                    && result.as_bool().is_none()
                    && (!said_so || old == Some(said.result));
                let is_idle = said.result_source == Source::Envelope
                    && !self.habit.has_result
                    && result.as_bool().is_none();
                let is_echo =
                    said.result == said.arg && said.result_source == Source::Own && !self.is_table;
                match flag(result).filter(|_| !is_found && !is_idle && !is_echo) {
                    Some(true) if !said_so && !is_own => return Err(self.contradiction()),
                    given => Fate::Gave(given.unwrap_or(said_so).into()),
                }
            }
            // Go's `value, ok := ...` says whether the key was there.
            (Verb::Read, Some(false))
                if found.is_none()
                    && said.result_source == Source::Envelope
                    && !said.key.is_nothing()
                    && !has_result =>
            {
                Fate::Gave(ValueId::NULL)
            }
            (Verb::Read, Some(false)) if found.is_none() => Fate::Failed,
            // Our own name wins: `hit` may be of a cache, and `empty` of what was left.
            (Verb::Read | Verb::Take, Some(false)) if has_result && is_own && found.is_some() => {
                Fate::Gave(said.result)
            }
            (Verb::Read | Verb::Take, Some(false)) if has_result => {
                return Err(self.contradiction());
            }
            (Verb::Read | Verb::Take, Some(false)) => Fate::Gave(ValueId::NULL),
            (Verb::Write | Verb::Other, _) if success == Some(false) => Fate::Failed,
            // A `delete` that changed nothing did not fail.
            (Verb::Write, Some(false))
                if said.result_source != Source::Envelope && !lists("delete erase", &self.name) =>
            {
                Fate::Failed
            }
            _ => Fate::Gave(said.result),
        })
    }

    fn contradiction(&self) -> String {
        format!(
            "{} has a result, but a field such as `ok`, `found` or `status` says that it failed: leave out the one that is not meant",
            quoted(&self.name)
        )
    }
}
