//! The models `queue`, `stack`, `priority-queue` and `min-priority-queue`.

mod drains;
mod misplaced;
mod priorities;

use std::time::Instant;

use super::{Model, bad_initial, is_native, show, show_keys, starts_plain};
use crate::call::{Call, First, kind, priority_kind, takes_or_peeks};
use crate::container::{self, Discipline, Op, Source};
use crate::error::InputError;
use crate::log::{Entry, Log, ValueId};
use crate::search::{Checker, group};
use crate::text::quoted;
use crate::verdict::Verdict;
use drains::Drained;
use priorities::Priorities;

pub(super) const QUEUE: ContainerModel = ContainerModel(Discipline::Queue);
pub(super) const STACK: ContainerModel = ContainerModel(Discipline::Stack);
pub(super) const PRIORITY_QUEUE: ContainerModel =
    ContainerModel(Discipline::Priority(First::Greatest));
pub(super) const MIN_PRIORITY_QUEUE: ContainerModel =
    ContainerModel(Discipline::Priority(First::Least));

/// The names that no stack uses.
const QUEUE_NAMES: [&str; 8] = [
    "drain", "enq", "enqueue", "offer", "deq", "dequeue", "poll", "front",
];

pub(super) struct ContainerModel(Discipline);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Single(Call<()>),
    Drain,
}

impl ContainerModel {
    fn kind(&self, name: &str) -> Option<Kind> {
        match self.0 {
            _ if name == "drain" => Some(Kind::Drain),
            Discipline::Queue | Discipline::Stack => kind(name).map(Kind::Single),
            Discipline::Priority(first) => priority_kind(name, first).map(Kind::Single),
        }
    }
}

impl Model for ContainerModel {
    fn name(&self) -> &'static str {
        match self.0 {
            Discipline::Queue => "queue",
            Discipline::Stack => "stack",
            Discipline::Priority(First::Greatest) => "priority-queue",
            Discipline::Priority(First::Least) => "min-priority-queue",
        }
    }

    fn knows(&self, operation: &str) -> bool {
        self.kind(operation).is_some()
    }

    fn suits(&self, log: &Log) -> bool {
        // A set's `remove` has an argument and its `add` may fail, and a map's `put` has a key.
        let is_foreign = |entry: Entry<'_>| match entry.name() {
            "remove" => !entry.row.arg.is_nothing(),
            "add" => entry.success() == Some(false),
            "put" => entry.key().is_some() && log.names().all(|name| !takes_or_peeks(name)),
            _ => false,
        };
        let has = |names: &[&str]| log.names().any(|name| names.contains(&name));
        let is_this = match self.0 {
            Discipline::Queue => !has(&["top"]),
            Discipline::Stack => !has(&QUEUE_NAMES) && (has(&["top"]) || !is_native(log)),
            // With no word for which end comes first, it is the greatest.
            Discipline::Priority(first) => {
                let is_its_own = |name| {
                    QUEUE.kind(name).is_none() && (name != "insert" || first == First::Greatest)
                };
                let says_least =
                    |name| PRIORITY_QUEUE.kind(name).is_none() && MIN_PRIORITY_QUEUE.knows(name);
                log.names().any(is_its_own)
                    && log
                        .names()
                        .any(|name| name == "drain" || takes_or_peeks(name))
                    && log.names().any(says_least) == (first == First::Least)
            }
        };
        is_this && !(has(&["remove", "add", "put"]) && log.entries().any(is_foreign))
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        if !starts_plain(log, "empty") {
            return Err(bad_initial(
                log,
                self.name(),
                "`empty`; put its first values in the history as pushes",
            ));
        }
        // A name that is none of these is in no row: it belongs to operations that failed.
        let kinds: Vec<_> = log
            .names()
            .map(|name| self.kind(name).unwrap_or(Kind::Single(Call::Peek)))
            .collect();
        let mut has_keys = false;
        for entry in log.entries() {
            validate(entry, kinds[entry.row.name as usize])?;
            has_keys |= !entry.row.key.is_nothing();
        }
        let is_push =
            |entry: &Entry<'_>| kinds[entry.row.name as usize] == Kind::Single(Call::Push(()));
        let pushes = (0..log.len()).map(|index| log.entry(index)).filter(is_push);
        let pops = log.entries().filter(|entry| !is_push(entry));
        if !has_keys {
            misplaced::refuse_keys_in_arguments(pushes.clone(), pops)?;
        } else if matches!(self.0, Discipline::Priority(_)) {
            misplaced::refuse_priorities_in_keys(pushes.clone(), pops)?;
        }
        let priorities = match self.0 {
            Discipline::Priority(first) => {
                misplaced::refuse_priorities_in_fields(log)?;
                Some(Priorities::new(first, pushes)?)
            }
            Discipline::Queue | Discipline::Stack => None,
        };
        let (kinds, priorities, deadline) = (&kinds, priorities.as_ref(), checker.deadline());
        if !has_keys {
            let whole = Rows {
                log,
                kinds,
                priorities,
                len: log.len(),
                position: |index| index,
            };
            return Ok(whole.check(checker, self.0, deadline));
        }

        let mut overall = Verdict::Linearizable;
        for part in group(log.rows.iter().map(|row| row.key.or_null())) {
            let rows = Rows {
                log,
                kinds,
                priorities,
                len: part.len(),
                position: |index| part[index],
            };
            match rows.check(checker, self.0, deadline) {
                Verdict::Linearizable => {}
                undecided @ Verdict::Undecided(_) => overall = undecided,
                violation @ Verdict::Violation(_) => return Ok(show_keys(log, violation)),
            }
        }
        Ok(overall)
    }
}

fn validate(entry: Entry<'_>, kind: Kind) -> Result<(), InputError> {
    let at_call = |cause| InputError::at(entry.row.line, cause);
    let at_return = |cause| InputError::at(entry.return_line_number(), cause);
    if kind == Kind::Drain {
        if !entry.is_pending() {
            let got = entry.required_result().map_err(at_return)?;
            if !got.is_null() && got.as_list().is_none() {
                return Err(at_return(
                    "the result of `drain` must be a list of what came out".into(),
                ));
            }
        }
    } else if kind == Kind::Single(Call::Push(())) {
        entry.required_arg().map_err(at_call)?;
        if entry.row.result == ValueId::FALSE && entry.success() == Some(false) {
            let name = quoted(entry.name());
            return Err(at_return(format!(
                "{name} gave false, but this model has no capacity: leave out pushes that failed"
            )));
        }
    } else if !entry.row.arg.is_nothing() && entry.row.result.is_nothing() && !entry.is_pending() {
        let name = quoted(entry.name());
        return Err(at_call(format!(
            "{name} has an argument and no result: what came out belongs in `result`"
        )));
    } else if !entry.is_pending() {
        entry.required_result().map_err(at_return)?;
    }
    Ok(())
}

/// Some of a log's rows, which have been validated.
struct Rows<'a, P> {
    log: &'a Log,
    /// By the number of the name.
    kinds: &'a [Kind],
    priorities: Option<&'a Priorities>,
    len: usize,
    position: P,
}

impl<P: Fn(usize) -> usize> Rows<'_, P> {
    /// The verdict on these rows, which names operations by their positions in the log.
    fn check(
        &self,
        checker: &Checker,
        discipline: Discipline,
        deadline: Option<Instant>,
    ) -> Verdict {
        let drained =
            (self.kinds.contains(&Kind::Drain)).then(|| Drained::new(self, checker.precedence));
        let mut verdict = match &drained {
            Some((drained, precedence)) => {
                let checker = checker.clone().precedence(*precedence);
                container::check(&checker, discipline, drained, deadline)
            }
            None => container::check(checker, discipline, self, deadline),
        };
        let Verdict::Violation(violation) = &mut verdict else {
            return verdict;
        };
        let row = |index| {
            drained
                .as_ref()
                .map_or(index, |(drained, _)| drained.row(index))
        };
        for witness in &mut violation.witness {
            if self.is_drain(row(witness.index)) {
                witness.text = format!("drain: {}", witness.text);
            }
            witness.index = (self.position)(row(witness.index));
        }
        // An order of a drain's pops is no order of the log's operations.
        violation.dead_end.take_if(|_| drained.is_some());
        if let Some(dead_end) = &mut violation.dead_end {
            dead_end.partial = self.len < self.log.len();
            dead_end
                .order
                .iter_mut()
                .for_each(|index| *index = (self.position)(*index));
        }
        verdict
    }

    fn is_drain(&self, index: usize) -> bool {
        self.kinds[self.log.rows[(self.position)(index)].name as usize] == Kind::Drain
    }
}

impl<P: Fn(usize) -> usize> Source for Rows<'_, P> {
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn get(&self, index: usize) -> Op {
        let row = &self.log.rows[(self.position)(index)];
        let (call, result) = match self.kinds[row.name as usize] {
            Kind::Single(Call::Push(())) => (Call::Push(row.arg), ValueId::ABSENT),
            Kind::Single(Call::Pop) | Kind::Drain => (Call::Pop, row.result.or_null()),
            Kind::Single(Call::Peek) => (Call::Peek, row.result.or_null()),
        };
        row.operation(call, Some(result))
    }

    fn show(&self, value: ValueId) -> String {
        show(self.log, value)
    }

    fn priority(&self, value: ValueId) -> u32 {
        self.priorities.map_or(0, |priorities| priorities.of(value))
    }
}
