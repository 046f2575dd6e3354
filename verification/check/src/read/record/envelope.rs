//! An input or an output that holds several fields, as porcupine's do.

use rustc_hash::{FxHashMap, FxHashSet};

use super::outcome::{Outcome, unreadable};
use super::said::{Said, Source, refuse_guess};
use crate::log::{Value, ValueId, Values};
use crate::read::names::{self, Field, Role, Verb};
use crate::text::quoted;

pub(super) fn not_a_name(field: &str, value: &str) -> String {
    format!(
        "{} is not a string but {}, and only its writer knows what that stands for: write the operation's name",
        quoted(field),
        quoted(value)
    )
}

/// The argument that a list of arguments makes: none, the only one, or the list.
pub(super) fn arguments(list: ValueId, values: &Values) -> ValueId {
    match values.get(list).as_list().as_deref() {
        Some([]) => ValueId::ABSENT,
        Some([only]) => only.id(),
        _ => list,
    }
}

/// The name of the operation, if the input has it: `{"Op": "put", ...}`, `["put", 1]` or `"pop"`.
pub(super) fn op(said: &mut Said, values: &mut Values) -> Result<Option<String>, String> {
    if said.arg_source == Source::Own {
        return Ok(None);
    }
    let is_value = said.arg.is_nothing();
    let input = values.get(if is_value { said.value } else { said.arg });
    if let Some(pairs) = input.as_map() {
        let named = |role| (pairs.iter()).find(|(name, _)| role_of(*name) == Some(role));
        let Some((field, name)) = [Role::Op, Role::Type, Role::Label]
            .into_iter()
            .find_map(named)
        else {
            return Ok(None);
        };
        let name = (name.as_str()).ok_or_else(|| not_a_name(&field.label(), &name.label()))?;
        (said.arg, said.arg_source) = (input.id(), Source::Envelope);
        if is_value {
            said.value = ValueId::ABSENT;
        }
        return Ok(Some(name.into()));
    }
    let items = input.as_list().unwrap_or_else(|| vec![input]);
    let is_known = |name: &&str| !is_value && Verb::of(&name.to_lowercase()) != Verb::Other;
    let Some(name) = items.first().and_then(|it| it.as_str()).filter(is_known) else {
        return Ok(None);
    };
    let (name, rest) = (name.into(), items[1..].iter().map(|it| it.id()).collect());
    let rest = values.list(rest);
    said.arg = arguments(rest, values);
    Ok(Some(name))
}

fn role_of(name: Value<'_>) -> Option<Role> {
    let field = field_of(name).filter(|field| !field.is_guess)?;
    Some(field.role)
}

fn field_of(name: Value<'_>) -> Option<Field> {
    names::field(name.as_str()?)
}

/// One field of an envelope.
struct Part<'a> {
    name: Value<'a>,
    role: Option<Role>,
    /// The role that its name only looks like.
    guess: Option<Role>,
    value: Value<'a>,
}

#[derive(Default)]
pub(super) struct Opener {
    fields: FxHashMap<ValueId, Option<Field>>,
    /// The names of the outputs' fields that held something and were ignored.
    pub unread: FxHashSet<ValueId>,
}

impl Opener {
    fn parts<'a>(&mut self, envelope: Value<'a>) -> Option<Vec<Part<'a>>> {
        let part = |(name, value): (Value<'a>, _)| {
            let field = *self
                .fields
                .entry(name.id())
                .or_insert_with(|| field_of(name));
            let role = |is_guess| field.filter(|it| it.is_guess == is_guess).map(|it| it.role);
            Part {
                name,
                role: role(false),
                guess: role(true),
                value,
            }
        };
        Some(envelope.as_map()?.into_iter().map(part).collect())
    }

    /// Takes the key and the arguments out of the input. One that did not name the operation may be
    /// a value like any other, and is opened only if it has nothing else.
    pub fn input(&mut self, said: &mut Said, verb: Verb, values: &Values) -> Result<(), String> {
        let fits = |part: &Part<'_>| match part.role {
            Some(Role::Key | Role::Value | Role::Arg | Role::Args | Role::Op) => true,
            Some(Role::Old | Role::New | Role::Amount) => verb == Verb::Cas,
            _ => false,
        };
        let Some(parts) = self.parts(values.get(said.arg)).filter(|parts| {
            said.arg_source == Source::Envelope
                || said.arg_source == Source::Other && parts.iter().all(fits)
        }) else {
            return Ok(());
        };
        let is_stray = |part: &&Part<'_>| {
            (part.role).is_none_or(|role| matches!(role, Role::Index | Role::Result))
                && !is_blank(part.value)
        };
        if let Some(stray) = parts.iter().find(is_stray) {
            return Err(format!(
                "the input has {}: name it `key` or `value` if it is one, and otherwise leave it out",
                quoted(&stray.name.label())
            ));
        }
        let find = |roles: &[Role]| only(&parts, roles);
        let key = find(&[Role::Key, Role::Object])?;
        if !key.is_nothing() {
            if !said.key.is_nothing() && said.key != key {
                return Err("the input has another `key` than the operation".into());
            }
            said.key = key;
        }
        said.arg = match find(&[Role::Value, Role::Arg])? {
            ValueId::ABSENT => arguments(find(&[Role::Args])?, values),
            arg => arg,
        };
        (said.old, said.new) = (find(&[Role::Old])?, find(&[Role::New])?);
        said.amount = find(&[Role::Amount])?;
        said.arg_source = Source::Envelope;
        Ok(())
    }

    /// Takes the result and the outcome out of the output, likewise.
    pub fn output(
        &mut self,
        said: &mut Said,
        is_envelope: bool,
        values: &Values,
    ) -> Result<(), String> {
        const RESULTS: [Role; 3] = [Role::Value, Role::Result, Role::Response];
        let is_used = |part: &Part<'_>| {
            (part.role).is_some_and(|role| role.is_outcome() || RESULTS.contains(&role))
        };
        let is_echo = |part: &Part<'_>| matches!(part.role, Some(Role::Op | Role::Key));
        let Some(parts) = self.parts(values.get(said.result)).filter(|parts| {
            let fits = |part| is_used(part) || is_echo(part);
            said.result_source != Source::Own && (is_envelope || parts.iter().all(fits))
        }) else {
            return Ok(());
        };
        (said.result, said.result_source) = (only(&parts, &RESULTS)?, Source::Envelope);
        for part in &parts {
            let name = || quoted(&part.name.label());
            if let Some(role) = part.role.filter(|role| role.is_outcome()) {
                let one = Outcome::of_field(role, part.value)
                    .ok_or_else(|| unreadable(&part.name.label(), part.value))?;
                said.outcome = (said.outcome.and(one))
                    .ok_or_else(|| format!("{} disagrees with another outcome", name()))?;
            } else if is_used(part) || is_echo(part) {
                continue;
            } else if said.result == ValueId::ABSENT || part.value.as_bool().is_some() {
                return Err(format!(
                    "the output has {}: name it `value` if it is the result or `ok` if it is the outcome, and otherwise leave it out",
                    name()
                ));
            } else if !is_blank(part.value) {
                if let Some(role) = part.guess.filter(|role| !role.is_time()) {
                    refuse_guess(&part.name.label(), role, part.value)?;
                }
                self.unread.insert(part.name.id());
            }
        }
        Ok(())
    }
}

/// The value of the parts that have one of `roles`. Those that are not blank must agree.
fn only(parts: &[Part<'_>], roles: &[Role]) -> Result<ValueId, String> {
    let all = || (parts.iter()).filter(|part| part.role.is_some_and(|role| roles.contains(&role)));
    let mut given = all().filter(|part| !is_blank(part.value));
    let Some(first) = given.next() else {
        return Ok(all().next().map_or(ValueId::ABSENT, |part| part.value.id()));
    };
    match given.find(|part| part.value.id() != first.value.id()) {
        Some(rival) => Err(format!(
            "{} and {} disagree: rename the one that is not meant",
            quoted(&first.name.label()),
            quoted(&rival.name.label())
        )),
        None => Ok(first.value.id()),
    }
}

/// Whether it is what a variable holds that was given no value: null, zero, -1, false or empty.
pub(super) fn is_blank(value: Value<'_>) -> bool {
    match (value.as_u64(), value.as_str()) {
        (Some(number), _) => number == 0,
        (_, Some(text)) => text.is_empty(),
        _ => {
            value.is_null()
                || value.as_tuple::<0>().is_some()
                || matches!(&*value.to_string(), "false" | "-1")
        }
    }
}
