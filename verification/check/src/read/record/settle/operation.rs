//! The argument, the result and the fate of one operation, given the history's habits.

use std::mem::replace;

use rustc_hash::FxHashSet;

use super::habits::Habit;
use super::{Origin, RESULT_OF_PENDING};
use crate::count::{self, Gives};
use crate::log::{ValueId, Values};
use crate::models::truth::truth;
use crate::read::names::{Role, Verb, lists};
use crate::read::record::envelope::is_blank;
use crate::read::record::outcome::{End, Outcome, flag};
use crate::read::record::said::{Said, Source};
use crate::text::quoted;

/// What an outcome makes of an operation.
pub(super) enum Fate {
    Gave(ValueId),
    Pending,
    Failed,
}

pub(super) struct Operation<'a> {
    pub words: &'a FxHashSet<ValueId>,
    pub ok_is_status: bool,
    pub verb: Result<Verb, String>,
    pub name: Box<str>,
    pub habit: Habit,
    pub is_pending: bool,
    pub is_table: bool,
}

impl Operation<'_> {
    /// Gives a counter's add its amount, and for a result the old or the new count.
    fn place_counts(&self, verb: Verb, said: &mut Said, values: &Values) {
        let Some(count::Verb::Add { gives, .. }) = self.habit.count else {
            return;
        };
        let is_input = said.arg_source == Source::Envelope;
        let is_free = said.arg.is_nothing() || is_input && is_blank(values.get(said.arg));
        if is_free && !said.amount.is_nothing() {
            said.arg = replace(&mut said.amount, ValueId::ABSENT);
        }
        // A plain `add` may be a set's, or have a key for its first argument and the amount for its second.
        let count = match gives {
            Some(Gives::New) => &mut said.new,
            None if verb == Verb::Other && !said.new.is_nothing() => &mut said.new,
            None if verb == Verb::Member => return,
            _ => &mut said.old,
        };
        let has_result =
            !said.result.is_nothing() || !said.arg.is_nothing() && !said.value.is_nothing();
        if !is_input && !has_result && !count.is_nothing() {
            (said.result, said.result_source) = (replace(count, ValueId::ABSENT), Source::Other);
        }
    }

    /// Makes an argument, a result and an outcome of `said`. What stays in its other fields is not used.
    pub fn place_values(
        &self,
        verb: Verb,
        said: &mut Said,
        origin: Origin,
        values: &mut Values,
    ) -> Result<(), String> {
        self.place_counts(verb, said, values);
        if said.new.is_nothing() && said.amount != ValueId::ABSENT {
            said.new = replace(&mut said.amount, ValueId::ABSENT);
        }
        let mut value = said.value;
        let is_count = self.habit.names_a_count() && said.result.is_nothing();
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
        } else if said.arg == ValueId::ABSENT || value == said.arg && !is_count {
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
                (said.arg, said.old, said.new) = (values.list(pair.into()), absent, absent);
            }
        } else if matches!(verb, Verb::Write | Verb::Other) && !said.new.is_nothing() {
            let may_be_arg = verb == Verb::Write || self.habit.count.is_none();
            if said.arg.is_nothing() && may_be_arg || said.arg == said.new {
                said.arg = replace(&mut said.new, absent);
            } else if verb == Verb::Write
                && said.arg_source == Source::Other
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
            said.result = replace(&mut value, absent);
        }
        let result = values.get(said.result);
        let as_outcome = match (result.as_str(), result.as_bool()) {
            _ if value.is_nothing() && self.words.contains(&said.result) => None,
            // Here `fail` is the answer, as it is in a file that has no other fields.
            (Some(_), _)
                if verb.says_whether()
                    && said.outcome == Outcome::UNSAID
                    && truth(result).is_some() =>
            {
                None
            }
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

    pub fn fate(&self, verb: Verb, said: &Said, values: &Values) -> Result<Fate, String> {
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

    /// The roles of the fields that say something which `fate` does not.
    pub fn unchecked(
        &self,
        verb: Verb,
        said: &Said,
        fate: &Fate,
        values: &Values,
    ) -> impl Iterator<Item = Role> + use<> {
        let has = |id| !is_blank(values.get(id));
        let has_witness = |answer: ValueId| {
            let old = (values.get(said.arg).as_tuple()).map(|[old, _]| old.id());
            has(said.result)
                && ![answer, said.arg].contains(&said.result)
                && flag(values.get(said.result)).map(ValueId::from) != Some(answer)
                && (answer, old) != (ValueId::TRUE, Some(said.result))
        };
        let Outcome { answer, found, .. } = said.outcome;
        let is_delete = verb == Verb::Write && lists("delete erase", &self.name);
        let roles = match *fate {
            Fate::Gave(result) => Some([
                (Role::Old, has(said.old)),
                (Role::New, has(said.new)),
                (Role::Amount, has(said.amount)),
                (Role::Result, verb == Verb::Cas && has_witness(result)),
                (Role::Answer, is_delete && answer.is_some()),
                (Role::Found, verb == Verb::Write && found == Some(true)),
            ]),
            Fate::Pending | Fate::Failed => None,
        };
        (roles.into_iter().flatten()).filter_map(|(role, is_said)| is_said.then_some(role))
    }

    fn contradiction(&self) -> String {
        format!(
            "{} has a result, but a field such as `ok`, `found` or `status` says that it failed: leave out the one that is not meant",
            quoted(&self.name)
        )
    }
}
