//! The model `set`.

use std::collections::BTreeSet;

use super::truth::{answer, outcome};
use super::{Model, bad_initial, show, show_keys, starts_plain};
use crate::error::InputError;
use crate::log::{Entry, Log, Value, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::list;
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

fn members(value: Value<'_>) -> Option<BTreeSet<ValueId>> {
    Some(value.as_list()?.into_iter().map(Value::id).collect())
}

pub(super) struct SetModel;

impl Model for SetModel {
    fn name(&self) -> &'static str {
        "set"
    }

    fn knows(&self, operation: &str) -> bool {
        operation == "read" || action(operation).is_some()
    }

    /// It takes an operation that is neither a queue's nor a register's.
    fn suits(&self, log: &Log) -> bool {
        let has = |wanted| log.names().any(|name| name == wanted);
        let is_telling = |entry: Entry<'_>| match entry.name() {
            "read" => has("add"),
            "add" => entry.success() == Some(false),
            "remove" => !entry.row.arg.is_nothing(),
            _ => true,
        };
        log.entries().any(is_telling)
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
        let history = log.decode(call, |entry, call| match call {
            Call::Read => Ok(Return::Members(
                members(entry.required_result()?).ok_or("the result of `read` must be a list")?,
            )),
            Call::On(Action::Contains, _) => answer(entry).map(Return::Flag),
            Call::On(..) => Ok(outcome(log, entry)?.map_or(Return::Unsaid, Return::Flag)),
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
