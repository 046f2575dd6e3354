//! The model `cas-register`.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::{Model, outcome, show, show_keys};
use crate::error::InputError;
use crate::history::{History, Operation};
use crate::log::{Entry, Log, ValueId};
use crate::search::{Checker, group};
use crate::spec::{Objection, Spec};
use crate::text::{TEXT_WIDTH, clip};
use crate::verdict::Verdict;
use crate::zones::{self, Access, Registers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Read,
    Write,
    Cas,
}

pub(super) fn kind(name: &str) -> Option<Kind> {
    match name {
        "read" | "r" | "load" => Some(Kind::Read),
        "write" | "w" | "store" => Some(Kind::Write),
        "cas" | "compare_and_set" | "compare_and_swap" | "compare_exchange" => Some(Kind::Cas),
        _ => None,
    }
}

pub(super) struct CasRegisterModel;

impl Model for CasRegisterModel {
    fn name(&self) -> &'static str {
        "cas-register"
    }

    fn knows(&self, operation: &str) -> bool {
        kind(operation).is_some()
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let kinds = Vec::from_iter(log.names().map(kind));
        let call = |entry: Entry<'_>| {
            Ok(
                match kinds[entry.row.name as usize].expect("the model knows it") {
                    Kind::Read => Call::Read,
                    Kind::Write => Call::Write(entry.required_arg()?.id()),
                    Kind::Cas => {
                        let [old, new] = entry
                            .required_arg()?
                            .as_tuple()
                            .ok_or("the argument of `cas` must be [old, new]")?;
                        Call::Cas {
                            old: old.id(),
                            new: new.id(),
                        }
                    }
                },
            )
        };
        let history = log.decode(call, |entry, call| {
            Ok(match call {
                Call::Read => entry.required_result()?.id(),
                Call::Write(_) => ValueId::ABSENT,
                Call::Cas { .. } => outcome(log, entry)?.unwrap_or(true).into(),
            })
        })?;
        let register = Register {
            log,
            history: &history,
            needed: OnceLock::new(),
        };
        refuse_keys_in_arguments(log, &history)?;
        let parts = group(log.rows.iter().map(|row| row.key.or_null()));
        Ok(show_keys(
            log,
            zones::check(checker, &register, &history, parts),
        ))
    }
}

/// `read(x)` and `write([x, 1])` are of many registers, which must not pass for one.
fn refuse_keys_in_arguments(log: &Log, history: &History<Call, ValueId>) -> Result<(), InputError> {
    let calls = || {
        log.rows
            .iter()
            .zip(history.operations())
            .map(|(row, operation)| (row, operation.call))
    };
    let mut named = calls()
        .filter(|(row, call)| {
            matches!(call, Call::Read)
                && !row.arg.is_nothing()
                && row.arg != row.result
                && row.key.is_nothing()
        })
        .peekable();
    if named.peek().is_none() {
        return Ok(());
    }
    let keys = FxHashSet::from_iter(calls().filter_map(|(_, call)| match call {
        Call::Write(pair) => Some(log.value(pair).as_tuple::<2>()?[0].id()),
        _ => None,
    }));
    match named.find(|(row, _)| keys.contains(&row.arg)) {
        Some((row, _)) => Err(InputError::at(
            row.line,
            "the argument of this read seems to name one of several registers: put that in `key`",
        )),
        None => Ok(()),
    }
}

#[derive(Clone, Copy, Debug)]
enum Call {
    Read,
    Write(ValueId),
    /// Gives whether it swapped.
    Cas {
        old: ValueId,
        new: ValueId,
    },
}

struct Register<'a> {
    log: &'a Log,
    history: &'a History<Call, ValueId>,
    needed: OnceLock<Option<FxHashSet<ValueId>>>,
}

/// The values that some operation may need the register to hold. `None` if a `cas` failed, which
/// any value but one will do for.
fn needed(history: &History<Call, ValueId>) -> Option<FxHashSet<ValueId>> {
    (history.operations().iter())
        .filter_map(|operation| match (operation.call, operation.result()) {
            (Call::Cas { .. }, Some(&ValueId::FALSE)) => Some(None),
            (Call::Cas { old: needed, .. }, _) | (Call::Read, Some(&needed)) => Some(Some(needed)),
            _ => None,
        })
        .collect()
}

impl Register<'_> {
    /// Where `value` could have come from for `reader`: the last operation to be called in time
    /// that may have written it.
    fn last_writer(&self, value: ValueId, reader: &Operation<Call, ValueId>) -> Option<usize> {
        let operations = self.history.operations();
        let key = |index: usize| self.log.rows[index].key.or_null();
        let reader_key = key(operations.element_offset(reader)?);
        (0..operations.len())
            .filter(|&index| {
                let operation = &operations[index];
                matches!(operation.call, Call::Write(new) | Call::Cas { new, .. } if new == value)
                    && operation.result() != Some(&ValueId::FALSE)
                    && Some(operation.called_at) <= reader.returned_at()
                    && key(index) == reader_key
                    && !std::ptr::eq(operation, reader)
            })
            .max_by_key(|&index| operations[index].called_at)
    }
}

impl Registers for Register<'_> {
    fn start(&self) -> ValueId {
        self.initial()
    }

    fn access(&self, operation: &Operation<Call, ValueId>) -> Access {
        match (operation.call, operation.result()) {
            (Call::Read, Some(&value)) => Access::Read(value),
            (Call::Read, None) => Access::Nothing,
            (Call::Write(new), _) => Access::Write(new),
            (Call::Cas { .. }, Some(&ValueId::FALSE)) => Access::Mismatch,
            (Call::Cas { old, new }, _) => Access::Swap { old, new },
        }
    }

    fn show_value(&self, value: ValueId) -> String {
        show(self.log, value)
    }
}

impl Spec for Register<'_> {
    type State = ValueId;
    type Call = Call;
    type Return = ValueId;

    fn initial(&self) -> ValueId {
        self.log.initial.unwrap_or(ValueId::NULL)
    }

    fn apply(&self, held: &mut ValueId, call: &Call) -> ValueId {
        match *call {
            Call::Read => *held,
            Call::Write(new) => {
                *held = new;
                ValueId::ABSENT
            }
            Call::Cas { old, new } if old == *held => {
                *held = new;
                ValueId::TRUE
            }
            Call::Cas { .. } => ValueId::FALSE,
        }
    }

    fn is_read_only(&self, call: &Call, observed: Option<&ValueId>) -> bool {
        match *call {
            Call::Read => true,
            // A pending write of a value that nobody needs may as well have done nothing.
            Call::Write(new) => {
                observed.is_none()
                    && (self.needed.get_or_init(|| needed(self.history)).as_ref())
                        .is_some_and(|needed| !needed.contains(&new))
            }
            Call::Cas { old, new } => old == new || observed == Some(&ValueId::FALSE),
        }
    }

    fn class(&self, call: &Call) -> Option<u64> {
        match *call {
            Call::Read => None,
            Call::Write(new) => Some(ValueId::ABSENT.number() << 32 | new.number()),
            Call::Cas { old, new } => Some(old.number() << 32 | new.number()),
        }
    }

    fn is_idempotent(&self, _: &Call) -> bool {
        true
    }

    fn objection(
        &self,
        &held: &ValueId,
        operation: &Operation<Call, ValueId>,
    ) -> Option<Objection> {
        let needed = match (operation.call, *operation.result()?) {
            (Call::Read, needed) | (Call::Cas { old: needed, .. }, ValueId::TRUE) => needed,
            _ => return None,
        };
        let [held_text, needed_text] =
            [held, needed].map(|value| clip(&show(self.log, value), TEXT_WIDTH));
        let reason = format!("the register holds {held_text}, not {needed_text}");
        Some(match self.last_writer(needed, operation) {
            Some(writer) => {
                Objection::new(reason).citing(writer, format!("the latest write of {needed_text}"))
            }
            None if needed == self.initial() => {
                Objection::new(format!("{reason}, which it held only at the start"))
            }
            None => Objection::new(format!("{reason}, which nothing had written")),
        })
    }

    fn show_call(&self, call: &Call) -> String {
        match *call {
            Call::Read => "read".into(),
            Call::Write(new) => format!("write({})", show(self.log, new)),
            Call::Cas { old, new } => {
                format!("cas({}, {})", show(self.log, old), show(self.log, new))
            }
        }
    }

    fn show_return(&self, &result: &ValueId) -> String {
        if result == ValueId::ABSENT {
            String::new()
        } else {
            show(self.log, result)
        }
    }

    fn show_state(&self, &held: &ValueId) -> String {
        format!("the register at {}", show(self.log, held))
    }
}
