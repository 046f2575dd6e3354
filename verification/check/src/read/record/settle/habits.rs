//! What a history's operations show of each other: how its writer uses each field.

use rustc_hash::FxHashSet;

use super::{Detail, Origin};
use crate::count;
use crate::log::{Builder, Row, ValueId};
use crate::read::names::{Verb, lists};
use crate::read::record::envelope::is_blank;
use crate::read::record::outcome::{Outcome, flag};
use crate::read::record::said::{Said, Source};

/// The arguments that returns have repeated.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Echoes {
    #[default]
    None,
    Always(ValueId),
    Various,
}

/// What all the operations of one name have in common.
#[derive(Clone, Copy, Default)]
pub(super) struct Habit {
    /// What the name would mean to a counter.
    pub count: Option<count::Verb>,
    /// Some return has a value that is not the argument again, or the name says that it is a count.
    pub returns_more: bool,
    /// Some result is not blank.
    pub has_result: bool,
    echoes: Echoes,
    succeeds: bool,
    /// Some envelope says false, and the operation cannot be meant to.
    has_idle_flag: bool,
}

impl Habit {
    /// Whether the name says which count an add gives, as `fetch_add` does.
    pub fn names_a_count(self) -> bool {
        matches!(self.count, Some(count::Verb::Add { gives: Some(_), .. }))
    }

    /// Returns that repeat several different arguments are copies. One alone may be a result.
    pub fn echo_may_be_result(self) -> bool {
        !self.returns_more && matches!(self.echoes, Echoes::Always(_))
    }

    /// Go writes `"Ok": false` for the operations that never set it.
    pub fn flag_is_unused(self) -> bool {
        self.has_idle_flag && !self.succeeds
    }
}

pub(super) struct Habits {
    pub by_name: Vec<Habit>,
    /// Whether `add` and `remove` are a set's, if the history shows it.
    is_set: Option<bool>,
    /// The texts that are written. One such as `"pending"` is no outcome when it comes out again.
    pub words: FxHashSet<ValueId>,
    /// Some `contains` has a result beside its `ok`, which then only says that a call went through.
    pub ok_is_status: bool,
}

impl Habits {
    pub fn of(details: &[Detail], log: &Builder, verbs: &[Verb]) -> Self {
        let mut by_name = Vec::from_iter(log.names().map(|name| Habit {
            count: count::verb(name),
            ..Habit::default()
        }));
        let mut counts = false;
        for Detail { row, said, origin } in details {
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
            if *origin == Origin::Events && !said.value.is_nothing() {
                habit.returns_more |= said.value != said.arg || habit.names_a_count();
                let echo = Echoes::Always(said.value);
                let is_alike = habit.echoes == Echoes::None || habit.echoes == echo;
                habit.echoes = if is_alike { echo } else { Echoes::Various };
            }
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
    pub fn verb(
        &self,
        verb: Verb,
        row: &Row,
        detail: &Detail,
        log: &Builder,
    ) -> Result<Verb, String> {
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
