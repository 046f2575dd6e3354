//! The models `dual-queue`, which allows for the preemption window, and `strict-dual-queue`.

mod informed;

use std::ops::RangeFrom;

use serde_json::json;
use veriqueue_check::{
    Checker, Completion, Entry, History, InputError, Limit, Log, Model, Operation, Verdict,
};

use super::spec::{Call, Dual, RequestId, Return, Windowed};
use crate::recorded::{self, Fields, Hindsight, Recorded, Values, count, is_pop, is_push};
use informed::Informed;

/// The call that `name` stands for, if it is about a request.
fn about_request(name: &str) -> Option<fn(RequestId) -> Call> {
    Some(match name {
        "request" => Call::Request,
        "try_take" => Call::FollowUp,
        "wait" => Call::Wait,
        "cancel" => Call::Cancel,
        "drop" => Call::Abandon,
        _ => return None,
    })
}

impl Recorded for Dual {
    fn model(&self) -> &'static str {
        match self {
            Self::Strict => "strict-dual-queue",
            Self::Windowed => "dual-queue",
        }
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let (op, arg) = match *call {
            Call::Push(value) => ("push", Some(value)),
            Call::TryPop => ("try_pop", None),
            Call::Request(id) => ("request", Some(id)),
            Call::FollowUp(id) => ("try_take", Some(id)),
            Call::Wait(id) => ("wait", Some(id)),
            Call::Cancel(id) => ("cancel", Some(id)),
            Call::Abandon(id) => ("drop", Some(id)),
            Call::Pop(_) => ("pop", None),
            Call::PopTimeout(_) => ("pop_timeout", None),
        };
        let result = result.and_then(|result| match result {
            Return::Done => None,
            Return::Took(value) => Some(json!(value)),
            Return::Nothing | Return::Blocked => Some(json!(null)),
        });
        Fields::new(op, arg.map(Into::into), result)
    }
}

impl Recorded for Windowed {
    fn model(&self) -> &'static str {
        Dual::Windowed.model()
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        Dual::fields(call, result)
    }
}

impl Model for Dual {
    fn name(&self) -> &'static str {
        self.model()
    }

    fn knows(&self, operation: &str) -> bool {
        is_push(operation)
            || is_pop(operation)
            || matches!(operation, "try_pop" | "pop_timeout")
            || about_request(operation).is_some()
    }

    /// The strict model has to be asked for.
    fn suits(&self, _: &Log) -> bool {
        *self == Self::Windowed
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let values = Values::default();
        let mut unused = first_unused_request(log)..;
        let history = log.decode(
            |entry| call(entry, &values, &mut unused),
            |entry, call| match call {
                Call::Push(_) | Call::Request(_) | Call::Abandon(_) => Ok(Return::Done),
                _ => Ok(values.found(entry)?.into()),
            },
        )?;
        let (history, sources) = with_requests(history);
        let (guide, hindsight) = Informed::study(*self, &history);
        let history = narrow_requests(history, &sources, &hindsight);
        let mut verdict = recorded::check(&guide, hindsight, (log, &values), &history, checker)?;
        if let Verdict::Violation(violation) = &mut verdict {
            if guide.has_overflowed() {
                return Ok(Verdict::Undecided(Limit::Choices));
            }
            for witness in &mut violation.witness {
                let (Source::Entry(index) | Source::RequestOf(index)) = sources[witness.index];
                witness.index = index;
            }
            if let Some(dead_end) = &mut violation.dead_end {
                let entry = |&index: &usize| match sources[index] {
                    Source::Entry(index) => Some(index),
                    Source::RequestOf(_) => None,
                };
                dead_end.order = dead_end.order.iter().filter_map(entry).collect();
                dead_end.operations = log.len();
            }
        }
        Ok(verdict)
    }
}

/// The number of the request that `entry` names. Its type leaves room above it.
fn request(entry: Entry<'_>) -> Result<RequestId, String> {
    count::<i64>(entry.required_arg()?, "the number of a request").map(i64::cast_unsigned)
}

/// Where the numbers start for the requests that pops make, which a file does not name.
fn first_unused_request(log: &Log) -> RequestId {
    let named = log
        .entries()
        .filter(|entry| about_request(entry.name()).is_some());
    named.flat_map(request).max().unwrap_or(0) + 1
}

fn call<'a>(
    entry: Entry<'a>,
    values: &Values<'a>,
    unused: &mut RangeFrom<RequestId>,
) -> Result<Call, String> {
    recorded::without_key(entry)?;
    let mut fresh = || unused.next().expect("the range has no end");
    Ok(match (about_request(entry.name()), entry.name()) {
        (Some(call), _) => call(request(entry)?),
        (None, name) if is_push(name) => Call::Push(values.arg(entry)?),
        (None, "pop_timeout") => Call::PopTimeout(fresh()),
        (None, "try_pop") => Call::TryPop,
        // A pop that found nothing was not one that waits.
        (None, _) if !entry.is_pending() && values.found(entry) == Ok(None) => Call::TryPop,
        (None, _) => Call::Pop(fresh()),
    })
}

/// Where an operation of the search comes from.
#[derive(Clone, Copy)]
enum Source {
    /// The file's operation at this index.
    Entry(usize),
    /// The pop at this index of the file, as it gets in line.
    RequestOf(usize),
}

/// Puts before each pop the request that it makes, with the pop's times. A pop that timed out needs
/// none: [`Informed`] sees to it.
fn with_requests(history: History<Call, Return>) -> (History<Call, Return>, Vec<Source>) {
    let (mut longer, mut sources) = (History::new(), Vec::new());
    for (index, operation) in history.into_iter().enumerate() {
        if let Call::Pop(id) | Call::PopTimeout(id) = operation.call
            && operation.result() != Some(&Return::Nothing)
        {
            longer.push(Operation {
                call: Call::Request(id),
                completion: operation.completion.map(|end| Completion {
                    result: Return::Done,
                    ..end
                }),
                ..operation
            });
            sources.push(Source::RequestOf(index));
        }
        longer.push(operation);
        sources.push(Source::Entry(index));
    }
    (longer, sources)
}

/// Narrows the times of the requests that belong to pops. A pop that waits spans many operations,
/// and the search would try its request among them all.
fn narrow_requests(
    history: History<Call, Return>,
    sources: &[Source],
    hindsight: &Hindsight,
) -> History<Call, Return> {
    let mut operations = Vec::from_iter(history);
    for (index, times) in hindsight.narrowed() {
        let request = &mut operations[index];
        if let (Source::RequestOf(_), Some(end)) = (sources[index], &mut request.completion)
            && !times.is_empty()
        {
            (request.called_at, end.returned_at) = times.into_inner();
        }
    }
    History::from_iter(operations)
}
