//! The model `counter`: a whole number that is added to and read.
//!
//! Adds commute, so the general search would try each subset of those in flight, and one that
//! never returned is in flight for good. It is the last resort, after [`bounds`] and [`sweep`].

mod bounds;
mod sweep;

use std::time::Instant;

use super::truth::{is_echo, truth};
use super::{Model, bad_initial, is_real_time, set, show_keys, starts_plain};
use crate::count::{Count, Gives, Verb, verb};
use crate::error::InputError;
use crate::history::{History, Time};
use crate::log::{Entry, Log, NEVER, Value, ValueId};
use crate::search::{Checker, group};
use crate::spec::Spec;
use crate::text::quoted;
use crate::verdict::{Role, Verdict, Violation, Witness};

/// By the number of the name. One that is no verb belongs to operations that failed.
fn verbs(log: &Log) -> Vec<Verb> {
    Vec::from_iter(log.names().map(|name| verb(name).unwrap_or(Verb::Read)))
}

/// A whole number of up to 64 bits and a sign, or its digits as text.
fn whole(value: Value<'_>) -> Option<Count> {
    let parsed = || value.label().parse::<Count>().ok();
    (value.as_u64().map(Count::from).or_else(parsed))
        .filter(|number| number.unsigned_abs() <= u64::MAX.into())
}

/// Whether some `read` gives a number and all others a number or null, as no set's does.
pub(super) fn reads_numbers(log: &Log) -> bool {
    let mut results = (log.entries())
        .filter(|entry| set::is_read(entry.name()) && !entry.is_pending())
        .filter_map(|entry| entry.result().filter(|result| !result.is_null()))
        .map(|result| result.as_list().is_none() && result.label().parse::<f64>().is_ok());
    results.next() == Some(true) && results.all(|is_number| is_number)
}

/// The start that would explain the first result of `log` if no add were in flight.
pub(crate) fn likely_starts(log: &Log) -> Vec<Count> {
    let starts = [Gives::Old, Gives::New].map(|unnamed| {
        let steps = steps(&decode(log, unnamed).ok()?, 0..log.len());
        let first = (steps.iter().filter(|step| step.needs.is_some()))
            .min_by_key(|step| step.returned_at)?;
        let key = |step: &Step| log.rows[step.index].key.or_null();
        let before = (steps.iter())
            .filter(|step| step.returned_at < first.called_at && key(step) == key(first));
        Some(first.needs? - before.map(|step| step.amount).sum::<Count>())
    });
    starts.into_iter().flatten().collect()
}

/// Tells whether the result of an entry of `log` is checked.
pub(crate) fn checks_result(log: &Log) -> impl Fn(Entry<'_>) -> bool {
    let verbs = verbs(log);
    let echoes = echoes(log, &verbs).unwrap_or_else(|_| vec![false; verbs.len()]);
    move |entry| {
        let name = entry.row.name as usize;
        matches!(verbs[name], Verb::Read) || (!echoes[name] && gives_count(entry))
    }
}

pub(super) struct CounterModel;

impl Model for CounterModel {
    fn name(&self) -> &'static str {
        "counter"
    }

    fn knows(&self, operation: &str) -> bool {
        verb(operation).is_some()
    }

    fn suits(&self, log: &Log) -> bool {
        let gives_list = |entry: Entry<'_>| entry.result().is_some_and(|it| it.as_list().is_some());
        (log.names()).any(|name| matches!(verb(name), Some(Verb::Add { .. })))
            && !log.entries().any(gives_list)
    }

    /// Where the name of an add does not say which count it gives, the history passes if it does
    /// with the new count for all such adds, or with the old count for all.
    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let start = match log.initial().and_then(whole) {
            Some(start) => start,
            None if starts_plain(log, "zero") => 0,
            None => return Err(bad_initial(log, self.name(), "a whole number")),
        };
        let (new, old) = (decode(log, Gives::New)?, decode(log, Gives::Old)?);
        let differ = (new.operations().iter().zip(old.operations()))
            .any(|(new, old)| new.call != old.call && matches!(new.result(), Some(Some(_))));
        let counter = Counter { log, start };
        let deadline = checker.deadline();
        let as_new = counter.decide(&new, checker, deadline);
        if !differ || as_new.is_linearizable() {
            return Ok(show_keys(log, as_new));
        }
        let verdict = match (as_new, counter.decide(&old, checker, deadline)) {
            (Verdict::Violation(as_new), Verdict::Violation(as_old)) => {
                let (mut violation, which, other) = if reach(&as_old) > reach(&as_new) {
                    (as_old, "old", "new")
                } else {
                    (as_new, "new", "old")
                };
                violation.summary += &format!(
                    " That takes an add to give the {which} count; the {other} count fails too."
                );
                Verdict::Violation(violation)
            }
            (undecided, Verdict::Violation(_)) => undecided,
            (_, as_old) => as_old,
        };
        Ok(show_keys(log, verdict))
    }
}

/// When the culprit returned. The reading under which that is later is the likelier one.
fn reach(violation: &Violation) -> Option<Time> {
    let mut witness = violation.witness.iter();
    witness.find(|row| row.role == Role::Culprit)?.returned_at
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Call {
    /// A position in [`Log::names`].
    name: u32,
    arg: ValueId,
    /// 0 for a read.
    amount: Count,
    gives: Gives,
}

/// A result is `None` for an add that gives no count.
type Counts = History<Call, Option<Count>>;

/// `unnamed` is what the adds give whose names do not say.
fn decode(log: &Log, unnamed: Gives) -> Result<Counts, InputError> {
    let verbs = verbs(log);
    let echoes = echoes(log, &verbs)?;
    let idle = idle_arguments(log, &verbs);
    let call = |entry: Entry<'_>| {
        let name = || quoted(entry.name());
        let arg = (entry.arg()).filter(|arg| !arg.is_null() && !idle[entry.row.name as usize]);
        let (amount, gives) = match verbs[entry.row.name as usize] {
            Verb::Read if arg.is_none() || is_echo(log, entry) => (0, Gives::Old),
            Verb::Read => {
                let name = name();
                return Err(format!("{name} takes no argument: `key` names the counter"));
            }
            Verb::Add { sign, usual, gives } => {
                let amount = arg
                    .map_or(usual, whole)
                    .ok_or_else(|| format!("the argument of {} must be a whole number", name()))?;
                (sign * amount, gives.unwrap_or(unnamed))
            }
        };
        let (name, arg) = (entry.row.name, entry.row.arg);
        Ok(Call {
            name,
            arg,
            amount,
            gives,
        })
    };
    log.decode(call, |entry, _| {
        let name = entry.row.name as usize;
        let result = match verbs[name] {
            Verb::Read => match entry.required_result()? {
                // A counter that nothing has touched may not exist yet.
                result if result.is_null() => return Ok(Some(0)),
                result => result,
            },
            Verb::Add { .. } if echoes[name] || !gives_count(entry) => return Ok(None),
            Verb::Add { .. } => entry.required_result()?,
        };
        whole(result).map(Some).ok_or_else(|| {
            let advice = match verbs[name] {
                Verb::Read => "",
                Verb::Add { .. } => ", the count before or after it; leave out adds that failed",
            };
            let name = quoted(entry.name());
            format!("the result of {name} must be a whole number{advice}")
        })
    })
}

/// Whether the add `entry` gives more than that it went through.
fn gives_count(entry: Entry<'_>) -> bool {
    (entry.result()).is_some_and(|result| {
        !result.is_null() && (truth(result) != Some(true) || whole(result).is_some())
    })
}

/// By the number of a name, whether it needs no argument and always has 0. Go writes that in the
/// fields that an operation has no use for.
fn idle_arguments(log: &Log, verbs: &[Verb]) -> Vec<bool> {
    let is_idle = |(verb, name): (&Verb, u32)| {
        let mut zeros = (log.entries().filter(|entry| entry.row.name == name))
            .map(|entry| entry.arg().and_then(Value::as_u64) == Some(0));
        !matches!(verb, Verb::Add { usual: None, .. })
            && zeros.next() == Some(true)
            && zeros.all(|is_zero| is_zero)
    };
    verbs.iter().zip(0..).map(is_idle).collect()
}

/// By the number of a name, whether all its results are Jepsen's copies of the arguments, or are 0
/// in a history with [`idle_arguments`].
///
/// # Errors
///
/// If another format repeats several different arguments, which may be copies or wrong counts.
fn echoes(log: &Log, verbs: &[Verb]) -> Result<Vec<bool>, InputError> {
    let has_idle_fields = idle_arguments(log, verbs).contains(&true);
    let echo = |(verb, name): (&Verb, u32)| {
        if !matches!(verb, Verb::Add { gives: None, .. }) {
            return Ok(false);
        }
        let given = || {
            (log.entries()).filter(move |entry| {
                entry.row.name == name && !entry.is_pending() && gives_count(*entry)
            })
        };
        if has_idle_fields && given().all(|it| it.result().and_then(whole) == Some(0)) {
            return Ok(true);
        }
        let all_repeat = given().all(|entry| entry.row.result == entry.row.arg);
        match given().next() {
            Some(first)
                if all_repeat
                    && !first.format().is_jepsen()
                    && given().any(|entry| entry.row.arg != first.row.arg) =>
            {
                let name = quoted(first.name());
                let cause = format!(
                    "each {name} gives its own argument: its result is the count before or after \
                     it, or is left out"
                );
                Err(InputError::at(first.return_line_number(), cause))
            }
            first => Ok(all_repeat && first.is_some_and(|it| it.format().is_jepsen())),
        }
    };
    verbs.iter().zip(0..).map(echo).collect()
}

/// An operation as [`bounds`] and [`sweep`] see it.
#[derive(Clone, Copy, Debug)]
struct Step {
    /// Its position in the history.
    index: usize,
    amount: Count,
    /// The count just before it, if its result says.
    needs: Option<Count>,
    called_at: Time,
    /// [`NEVER`] if it is pending.
    returned_at: Time,
}

/// The operations at `indices`, without those that neither change the count nor see it.
fn steps(history: &Counts, indices: impl Iterator<Item = usize>) -> Vec<Step> {
    let step = |index: usize| {
        let operation = &history.operations()[index];
        let Call { amount, gives, .. } = operation.call;
        let given = operation.result().copied().flatten();
        Step {
            index,
            amount,
            needs: given.map(|count| count - if gives == Gives::New { amount } else { 0 }),
            called_at: operation.called_at,
            returned_at: operation.returned_at().unwrap_or(NEVER),
        }
    };
    (indices.map(step))
        .filter(|step| step.amount != 0 || step.needs.is_some())
        .collect()
}

/// A result that no order explains.
struct Flaw {
    culprit: Step,
    /// Continues "No order of the operations explains it: ".
    reason: String,
    /// The earlier result that the reason starts from.
    since: Option<Step>,
}

struct Counter<'a> {
    log: &'a Log,
    start: Count,
}

impl Counter<'_> {
    fn decide(&self, history: &Counts, checker: &Checker, deadline: Option<Instant>) -> Verdict {
        let parts = group(self.log.rows.iter().map(|row| row.key.or_null()));
        let steps = |part: &[usize]| steps(history, part.iter().copied());
        for steps in parts.iter().map(|part| steps(part)) {
            if let Some(flaw) = bounds::flaw(&steps, self.start) {
                return self.explain(history, &steps, flaw).into();
            }
        }
        let mut left = Vec::new();
        for part in &parts {
            let steps = steps(part);
            match sweep::run(&steps, self.start, deadline) {
                sweep::Outcome::Stuck(flaw) => return self.explain(history, &steps, *flaw).into(),
                sweep::Outcome::Through if is_real_time(checker, history, part.iter().copied()) => {
                }
                sweep::Outcome::Through | sweep::Outcome::GaveUp => left.push(&part[..]),
            }
        }
        let checker = match deadline {
            Some(end) => (checker.clone()).timeout(end.saturating_duration_since(Instant::now())),
            None => checker.clone(),
        };
        checker.check_unsettled(self, history, &parts, left)
    }

    /// Shows the culprit with the latest operations that were called before it returned.
    fn explain(&self, history: &Counts, steps: &[Step], flaw: Flaw) -> Violation {
        const SHOWN: usize = 8;
        let Flaw {
            culprit,
            reason,
            since,
        } = flaw;
        let witness = |step: &Step, role, note: &str| {
            let operation = &history.operations()[step.index];
            Witness::new(self, step.index, operation, role, note)
        };
        let mut rows = vec![witness(&culprit, Role::Culprit, &reason)];
        rows.extend(since.map(|step| witness(&step, Role::Evidence, "the earlier result")));
        let mut near = Vec::from_iter(steps.iter().filter(|step| {
            step.called_at <= culprit.returned_at && (step.amount != 0 || since.is_none())
        }));
        near.sort_by_key(|step| step.called_at);
        rows.extend(near.iter().rev().take(SHOWN).map(|step| {
            let note = match step.returned_at {
                NEVER => "never returned, and may count or not",
                end if end < culprit.called_at => "comes before it",
                _ => "may come before it or after",
            };
            witness(step, Role::Evidence, note)
        }));
        let text = &rows[0].text;
        let summary = format!("No order of the operations explains {text}: {reason}.");
        Violation::new(summary, rows)
    }
}

impl Spec for Counter<'_> {
    type State = Count;
    type Call = Call;
    type Return = Option<Count>;

    fn initial(&self) -> Count {
        self.start
    }

    fn apply(&self, count: &mut Count, call: &Call) -> Option<Count> {
        let old = std::mem::replace(count, *count + call.amount);
        Some(match call.gives {
            Gives::Old => old,
            Gives::New => *count,
        })
    }

    fn accepts(&self, count: &mut Count, call: &Call, observed: &Option<Count>) -> bool {
        self.apply(count, call) == *observed || observed.is_none()
    }

    fn is_read_only(&self, call: &Call, _: Option<&Option<Count>>) -> bool {
        call.amount == 0
    }

    fn class(&self, call: &Call) -> Option<u64> {
        i64::try_from(call.amount).ok().map(i64::cast_unsigned)
    }

    fn show_call(&self, call: &Call) -> String {
        let name = &self.log.names[call.name as usize];
        if call.arg.is_nothing() {
            name.to_string()
        } else {
            format!("{name}({})", self.log.value(call.arg))
        }
    }

    fn show_return(&self, result: &Option<Count>) -> String {
        result.map(|count| count.to_string()).unwrap_or_default()
    }

    fn show_state(&self, count: &Count) -> String {
        format!("the count at {count}")
    }
}
