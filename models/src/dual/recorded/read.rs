//! A file's operations as calls of the spec.

use std::collections::HashMap;
use std::ops::RangeFrom;

use veriqueue_check::{Entry, History, InputError, Log, ValueId};

use crate::dual::spec::{Call, RequestId, Return};
use crate::recorded::{self, Effect, Makers, Naming, Values, count, is_push};

/// The call that `name` stands for, if it is about a request.
pub(super) fn about_request(name: &str) -> Option<fn(RequestId) -> Call> {
    Some(match name {
        "request" => Call::Request,
        "try_take" => Call::FollowUp,
        "wait" => Call::Wait,
        "cancel" => Call::Cancel,
        "drop" => Call::Abandon,
        _ => return None,
    })
}

/// The number of the request that `entry` names. Its type leaves room above it.
fn number(entry: Entry<'_>) -> Result<RequestId, String> {
    count::<i64>(entry.required_arg()?, "the number of a request").map(i64::cast_unsigned)
}

struct Requests;

impl Naming for Requests {
    const NOUN: &'static str = "a request of this number";

    fn name(entry: Entry<'_>) -> Option<ValueId> {
        about_request(entry.name())?;
        number(entry).ok()?;
        Some(entry.arg()?.id())
    }

    fn makes(entry: Entry<'_>) -> bool {
        entry.name() == "request"
    }

    fn effect(_: Entry<'_>, entry: Entry<'_>) -> Effect {
        let has_value = entry.result().is_some_and(|result| !result.is_null());
        match (entry.name(), has_value) {
            ("request", _) | ("try_take", false) => Effect::Keeps,
            ("drop", _) | (_, false) => Effect::Ends,
            (_, true) => Effect::Completes,
        }
    }
}

/// In the file's order. No two requests have one name.
pub(super) fn history<'a>(
    log: &'a Log,
    values: &Values<'a>,
) -> Result<History<Call, Return>, InputError> {
    let named = (log.entries()).filter(|entry| about_request(entry.name()).is_some());
    let mut reader = Reader {
        values,
        makers: Makers::of::<Requests>(log)?,
        labels: labels(log, values),
        unused: named.flat_map(number).max().unwrap_or(0) + 1..,
    };
    let mut indices = 0..;
    log.decode(
        |entry| reader.call(entry, indices.next().expect("the range has no end")),
        |entry, call| match call {
            Call::Push(_) | Call::Request(_) | Call::Abandon(_) => Ok(Return::Done),
            _ => Ok(values.found(entry)?.into()),
        },
    )
}

/// Names for the requests that share their number, by the operation that made each.
fn labels(log: &Log, values: &Values<'_>) -> HashMap<usize, RequestId> {
    let made = (log.entries().enumerate()).filter(|&(_, entry)| Requests::makes(entry));
    let made = made.filter_map(|(index, entry)| Some((number(entry).ok()?, index)));
    let mut made = Vec::from_iter(made);
    made.sort_unstable();
    let sharing = made.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1);
    let label = |&(number, index): &(RequestId, usize)| {
        let line = log.entry(index).line();
        (index, values.label(format!("{number} of line {line}")))
    };
    sharing.flatten().map(label).collect()
}

struct Reader<'v, 'a> {
    values: &'v Values<'a>,
    makers: Makers,
    labels: HashMap<usize, RequestId>,
    /// The names for the requests that pops make, which a file does not name.
    unused: RangeFrom<RequestId>,
}

impl<'a> Reader<'_, 'a> {
    fn call(&mut self, entry: Entry<'a>, index: usize) -> Result<Call, String> {
        recorded::without_key(entry)?;
        let label = (self.makers.get(index)).and_then(|maker| self.labels.get(&maker));
        let mut fresh = || self.unused.next().expect("the range has no end");
        Ok(match (about_request(entry.name()), entry.name()) {
            (Some(call), _) => call(label.copied().unwrap_or(number(entry)?)),
            (None, name) if is_push(name) => Call::Push(self.values.arg(entry)?),
            (None, "pop_timeout") => Call::PopTimeout(fresh()),
            (None, "try_pop") => Call::TryPop,
            // A pop that found nothing was not one that waits.
            (None, _) if !entry.is_pending() && self.values.found(entry) == Ok(None) => {
                Call::TryPop
            }
            (None, _) => Call::Pop(fresh()),
        })
    }
}
