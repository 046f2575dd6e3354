//! The model `multi-register`: named registers, and transactions that read them, write them and
//! append to the lists that they hold.

mod appends;
mod held;

use std::collections::BTreeMap;

use super::register::{Kind, kind};
use super::truth::{says_nothing, truth};
use super::{Model, bad_initial, is_real_time, show};
use crate::error::InputError;
use crate::history::History;
use crate::log::{Entry, Log, Value, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::{list, quoted};
use crate::verdict::Verdict;
use held::{Held, Lists};

pub(super) struct MultiRegisterModel;

impl Model for MultiRegisterModel {
    fn name(&self) -> &'static str {
        "multi-register"
    }

    fn knows(&self, operation: &str) -> bool {
        operation == "txn" || matches!(kind(operation), Some(Kind::Read | Kind::Write))
    }

    fn suits(&self, log: &Log) -> bool {
        log.names().any(|name| name == "txn")
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let (mut start, mut default) = (Vec::new(), log.value(ValueId::NULL));
        if let Some(initial) = log.initial() {
            match (initial.as_map(), initial.as_list()) {
                (Some(pairs), _) => start = pairs,
                (_, Some(items)) if !items.is_empty() => {
                    let expected = "`x:0,y:0`, or one value for all";
                    return Err(bad_initial(log, self.name(), expected));
                }
                _ => default = initial,
            }
        }
        let history = log.decode(call, |entry, call| reads(log, entry, call))?;
        let lists = Lists::new(log, &history);
        let registers = Registers {
            log,
            start: (start
                .iter()
                .map(|(name, it)| (name.id(), lists.held(it.id()))))
            .collect(),
            default: lists.held(default.id()),
            lists,
        };
        match appends::check(&registers, &history) {
            Some(Verdict::Linearizable) if !is_real_time(checker, &history, 0..log.len()) => {}
            Some(verdict) => return Ok(verdict),
            None => {}
        }

        let only_register = |steps: &[Step]| {
            let first = steps.first()?.register;
            steps
                .iter()
                .all(|step| step.register == first)
                .then_some(first)
        };
        let calls = || {
            history
                .operations()
                .iter()
                .map(|operation| &operation.call[..])
        };
        let independent = calls().all(|steps| only_register(steps).is_some());
        let keys = log
            .entries()
            .zip(calls())
            .map(|(entry, steps)| (scope(entry), only_register(steps).filter(|_| independent)));
        Ok(checker.check_parts(&registers, &history, &group(keys)))
    }
}

/// A transaction's `key` names a whole set of registers.
fn scope(entry: Entry<'_>) -> Option<ValueId> {
    entry.key().filter(|_| entry.name() == "txn").map(Value::id)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Read,
    Write(ValueId),
    Append(ValueId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Step {
    register: ValueId,
    action: Action,
}

/// A result is what each read gave.
type Transactions = History<Vec<Step>, Vec<Held>>;

fn call(entry: Entry<'_>) -> Result<Vec<Step>, String> {
    if entry.name() == "txn" {
        return Ok(steps(entry.required_arg()?)?
            .into_iter()
            .map(|(step, _)| step)
            .collect());
    }
    let register = entry
        .key()
        .ok_or_else(|| format!("{} has no `key` to name its register", quoted(entry.name())))?
        .id();
    let action = match kind(entry.name()) {
        Some(Kind::Write) => Action::Write(entry.required_arg()?.id()),
        _ => Action::Read,
    };
    Ok(vec![Step { register, action }])
}

/// What each read of `call` gave.
fn reads(log: &Log, entry: Entry<'_>, call: &[Step]) -> Result<Vec<Held>, String> {
    let is_txn = entry.name() == "txn";
    if call.iter().all(|step| step.action != Action::Read) {
        match entry.result().filter(|_| !says_nothing(log, entry)) {
            // 0 is as often a code for success.
            Some(result) if truth(result) == Some(false) && result.as_u64().is_none() => {
                let name = quoted(entry.name());
                return Err(format!(
                    "{name} gave {result}: leave out writes that failed"
                ));
            }
            Some(result) if is_txn && steps(result).is_ok_and(|steps| !steps.is_empty()) => {}
            _ => return Ok(Vec::new()),
        }
    }
    let result = entry.required_result()?;
    if !is_txn {
        return Ok(vec![Held::Value(result.id())]);
    }
    let done = steps(result)?;
    if !done.iter().map(|(step, _)| step).eq(call) {
        return Err("the result of `txn` must repeat its steps, with the values read".into());
    }
    Ok(done
        .iter()
        .filter(|(step, _)| step.action == Action::Read)
        .map(|&(_, value)| Held::Value(value))
        .collect())
}

/// Whether `entry` reads, and so has a result that is checked.
pub(crate) fn has_reads(entry: Entry<'_>) -> bool {
    call(entry).is_ok_and(|steps| steps.iter().any(|step| step.action == Action::Read))
}

/// The registers that the completed `entry` read, with what it saw.
pub(crate) fn seen(log: &Log, entry: Entry<'_>) -> Vec<(ValueId, ValueId)> {
    let steps = call(entry).unwrap_or_default();
    let values = reads(log, entry, &steps).unwrap_or_default();
    (steps.iter().filter(|step| step.action == Action::Read))
        .zip(values)
        .filter_map(|(step, value)| Some((step.register, value.id()?)))
        .collect()
}

/// Reads `[[read, x, 1], [write, y, 2], [append, z, 3]]`.
fn steps(transaction: Value<'_>) -> Result<Vec<(Step, ValueId)>, String> {
    let step = |step: Value<'_>| {
        let [action, register, value] = step.as_tuple()?;
        let name = action.as_str()?.trim_start_matches(':').to_lowercase();
        let action = match kind(&name) {
            Some(Kind::Read) => Action::Read,
            Some(Kind::Write) => Action::Write(value.id()),
            _ if name == "append" => Action::Append(value.id()),
            _ => return None,
        };
        let register = register.id();
        Some((Step { register, action }, value.id()))
    };
    (transaction
        .as_list()
        .and_then(|steps| steps.into_iter().map(step).collect()))
    .ok_or_else(|| {
        "a transaction must be a list of [read, register, value], [write, register, value] and \
         [append, register, value]"
            .into()
    })
}

struct Registers<'a> {
    log: &'a Log,
    lists: Lists<'a>,
    start: BTreeMap<ValueId, Held>,
    /// What the registers that are not in the state hold.
    default: Held,
}

impl Spec for Registers<'_> {
    type State = BTreeMap<ValueId, Held>;
    type Call = Vec<Step>;
    type Return = Vec<Held>;

    fn initial(&self) -> Self::State {
        self.start.clone()
    }

    fn apply(&self, held: &mut Self::State, steps: &Vec<Step>) -> Vec<Held> {
        let mut read = Vec::new();
        for &Step { register, action } in steps {
            let old = held.get(&register).copied().unwrap_or(self.default);
            match action {
                Action::Read => read.push(old),
                Action::Write(value) => drop(held.insert(register, self.lists.held(value))),
                Action::Append(item) => drop(held.insert(register, self.lists.append(old, item))),
            }
        }
        read
    }

    fn accepts(&self, held: &mut Self::State, steps: &Vec<Step>, observed: &Vec<Held>) -> bool {
        let observed = (observed.iter()).map(|&it| it.id().map_or(it, |id| self.lists.held(id)));
        observed.eq(self.apply(held, steps))
    }

    fn is_read_only(&self, steps: &Vec<Step>, _: Option<&Vec<Held>>) -> bool {
        steps.iter().all(|step| step.action == Action::Read)
    }

    fn show_call(&self, steps: &Vec<Step>) -> String {
        let steps = steps.iter().map(|step| {
            let register = self.log.value(step.register).label();
            match step.action {
                Action::Read => format!("read {register}"),
                Action::Write(value) => format!("write {register}={}", show(self.log, value)),
                Action::Append(item) => format!("append {register}+={}", show(self.log, item)),
            }
        });
        format!("txn{}", list(steps))
    }

    fn show_return(&self, read: &Vec<Held>) -> String {
        if read.is_empty() {
            String::new()
        } else {
            list(read.iter().map(|&value| self.lists.show(value)))
        }
    }

    fn show_state(&self, held: &Self::State) -> String {
        list(held.iter().map(|(&register, &value)| {
            let register = self.log.value(register).label();
            format!("{register}={}", self.lists.show(value))
        }))
    }
}
