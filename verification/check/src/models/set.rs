//! The model `set`.

use std::collections::BTreeSet;

use super::counter::reads_numbers;
use super::truth::{Spelling, answer, says_nothing};
use super::{Model, bad_initial, show, show_keys, starts_plain};
use crate::error::InputError;
use crate::log::{Entry, Log, Value, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::{list, quoted};
use crate::verdict::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Add,
    Remove,
    Contains,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Call {
    On(Action, ValueId),
    Read,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Return {
    /// An add or a remove that does not say whether it changed the set.
    Unsaid,
    /// Whether it changed the set, or found the member.
    Flag(bool),
    Members(BTreeSet<ValueId>),
}

fn action(name: &str) -> Option<Action> {
    match name {
        "add" | "insert" => Some(Action::Add),
        "remove" | "delete" | "erase" => Some(Action::Remove),
        "contains" | "contains?" | "has" | "member" => Some(Action::Contains),
        _ => None,
    }
}

pub(super) fn is_read(name: &str) -> bool {
    matches!(name, "read" | "final_read")
}

fn members(value: Value<'_>) -> Option<BTreeSet<ValueId>> {
    Some(value.as_list()?.into_iter().map(Value::id).collect())
}

fn is_change(entry: Entry<'_>) -> bool {
    matches!(action(entry.name()), Some(Action::Add | Action::Remove))
}

fn spelling(log: &Log) -> Spelling {
    Spelling::of(log, log.entries().filter(|&entry| is_change(entry)))
}

/// Whether `log` has nothing but `add`, whose results start with a yes and have a no, in any
/// spelling. A queue's pushes would all give the same.
pub(super) fn is_told_by_adds(log: &Log) -> bool {
    if !log.names().eq(["add"]) {
        return false;
    }
    let spelling = spelling(log);
    let returned = || log.entries().filter(|entry| !entry.is_pending());
    let outcome = |entry| spelling.outcome(log, entry);
    returned().all(|entry| outcome(entry).is_ok())
        && returned().any(|entry| outcome(entry) == Ok(Some(false)))
        && (returned().min_by_key(|entry| entry.row.called_at))
            .is_some_and(|first| outcome(first) == Ok(Some(true)))
}

/// Tells whether the result of an entry of `log` is checked.
pub(crate) fn checks_result(log: &Log) -> impl Fn(Entry<'_>) -> bool {
    let spelling = spelling(log);
    move |entry| !is_change(entry) || spelling.outcome(log, entry) != Ok(None)
}

/// The members that must be there at the start, by the first result about each.
pub(crate) fn likely_start(log: &Log) -> Vec<ValueId> {
    let spelling = spelling(log);
    let mut entries = Vec::from_iter(log.entries());
    entries.sort_by_key(|entry| entry.row.called_at);
    let (mut known, mut start) = (BTreeSet::new(), Vec::new());
    for entry in entries {
        let was_there = match action(entry.name()) {
            Some(Action::Add) => spelling.outcome(log, entry) == Ok(Some(false)),
            Some(Action::Remove) => spelling.outcome(log, entry) == Ok(Some(true)),
            Some(Action::Contains) => answer(entry) == Ok(true),
            None => {
                let read = entry.result().and_then(members).into_iter().flatten();
                start.extend(read.filter(|&member| known.insert(member)));
                continue;
            }
        };
        if known.insert(entry.row.arg) && was_there {
            start.push(entry.row.arg);
        }
    }
    start
}

pub(super) struct SetModel;

impl Model for SetModel {
    fn name(&self) -> &'static str {
        "set"
    }

    fn knows(&self, operation: &str) -> bool {
        is_read(operation) || action(operation).is_some()
    }

    /// It takes an operation that is neither a queue's nor a register's. A counter's `read` gives
    /// a number, and a priority queue's `remove` names no member.
    fn suits(&self, log: &Log) -> bool {
        let has = |wanted| log.names().any(|name| name == wanted);
        let is_telling = |entry: Entry<'_>| match entry.name() {
            name if is_read(name) => has("add"),
            "add" => entry.success() == Some(false),
            "remove" => !entry.row.arg.is_nothing(),
            _ => true,
        };
        let is_pop = |entry: Entry<'_>| entry.name() == "remove" && entry.arg().is_none();
        log.entries().any(is_telling) && !reads_numbers(log) && !log.entries().any(is_pop)
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let start = match log.initial().and_then(members) {
            Some(start) => start,
            None if starts_plain(log, "empty") => BTreeSet::new(),
            None => return Err(bad_initial(log, self.name(), "`empty` or a list")),
        };
        let call = |entry: Entry<'_>| match action(entry.name()) {
            Some(action) => Ok(Call::On(action, entry.required_arg()?.id())),
            None => Ok(Call::Read),
        };
        let spelling = spelling(log);
        let history = log.decode(call, |entry, call| match call {
            Call::Read => Ok(Return::Members(
                members(entry.required_result()?).ok_or("the result of `read` must be a list")?,
            )),
            Call::On(Action::Contains, _) => answer(entry).map(Return::Flag),
            Call::On(_, member) => match spelling.outcome(log, entry)? {
                Some(changed) => Ok(Return::Flag(changed)),
                None if *member == ValueId::NULL && !says_nothing(log, entry) => {
                    let name = quoted(entry.name());
                    Err(format!(
                        "{name} has a result and no argument to name the member"
                    ))
                }
                None => Ok(Return::Unsaid),
            },
        })?;

        // Members are independent, until something reads them all.
        let calls = || history.operations().iter().map(|operation| operation.call);
        let independent = calls().all(|call| call != Call::Read);
        let keys = log.rows.iter().zip(calls()).map(|(row, call)| match call {
            Call::On(_, member) if independent => (row.key.or_null(), Some(member)),
            _ => (row.key.or_null(), None),
        });
        let mut seen = BTreeSet::new();
        for operation in history.operations() {
            match (operation.call, operation.result()) {
                (_, Some(Return::Members(members))) => seen.extend(members),
                (Call::On(_, member), Some(Return::Flag(_))) => drop(seen.insert(member)),
                _ => {}
            }
        }
        Ok(show_keys(
            log,
            checker.check_parts(&Set { log, start, seen }, &history, &group(keys)),
        ))
    }
}

struct Set<'a> {
    log: &'a Log,
    start: BTreeSet<ValueId>,
    /// The members that some result may depend on.
    seen: BTreeSet<ValueId>,
}

impl Spec for Set<'_> {
    type State = BTreeSet<ValueId>;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> Self::State {
        self.start.clone()
    }

    fn apply(&self, set: &mut Self::State, call: &Call) -> Return {
        match *call {
            Call::On(Action::Add, member) => Return::Flag(set.insert(member)),
            Call::On(Action::Remove, member) => Return::Flag(set.remove(&member)),
            Call::On(Action::Contains, member) => Return::Flag(set.contains(&member)),
            Call::Read => Return::Members(set.clone()),
        }
    }

    fn accepts(&self, set: &mut Self::State, call: &Call, observed: &Return) -> bool {
        self.apply(set, call) == *observed || *observed == Return::Unsaid
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        match (call, observed) {
            (Call::Read | Call::On(Action::Contains, _), _) | (_, Some(Return::Flag(false))) => {
                true
            }
            // A pending add of a member that nobody saw may as well have done nothing.
            (Call::On(Action::Add, member), None) => !self.seen.contains(member),
            _ => false,
        }
    }

    fn class(&self, call: &Call) -> Option<u64> {
        let Call::On(action, member) = *call else {
            return None;
        };
        Some((action as u64) << 32 | member.number())
    }

    fn show_call(&self, call: &Call) -> String {
        let Call::On(action, member) = *call else {
            return "read".into();
        };
        format!(
            "{}({})",
            format!("{action:?}").to_lowercase(),
            show(self.log, member)
        )
    }

    fn show_return(&self, result: &Return) -> String {
        match result {
            Return::Unsaid => String::new(),
            Return::Flag(flag) => flag.to_string(),
            Return::Members(set) => self.show_state(set),
        }
    }

    fn show_state(&self, set: &Self::State) -> String {
        list(set.iter().map(|&member| show(self.log, member)))
    }
}
