//! The model `channel`.
//!
//! A file is [read] as calls of the spec, these are cut into [steps], and the [search] looks for an
//! order of the steps. It is kept short by the [order] in which the messages must have gone through.

mod explain;
mod order;
mod read;
mod search;
mod steps;

use serde_json::{Value as Json, json};
use veriqueue_check::{Checker, InputError, Log, Model, Verdict, Violation};

use super::spec::{Arm, Call, ChannelId, Channels, Errand, Manner, Return};
use crate::recorded::{Fields, Recorded};
use read::{DISCONNECTED, File, Verb};
use search::Search;
use steps::Steps;

fn key(channel: ChannelId) -> &'static str {
    ["a", "b"][channel as usize]
}

impl Arm {
    fn channel(self) -> ChannelId {
        let (Self::Send(channel, _) | Self::Recv(channel)) = self;
        channel
    }
}

/// The errand of `call`, and how it waits if it does.
fn errand_of(call: Call) -> Option<(Errand, Option<Manner>)> {
    match call {
        Call::Try(errand) => Some((errand, None)),
        Call::Ask(waiter) | Call::Wait(waiter) => Some((waiter.errand, Some(waiter.manner))),
        _ => None,
    }
}

/// The arm of `errand` that gave `result`.
fn chosen(errand: Errand, result: Return) -> Option<(usize, Arm)> {
    let (Return::Sent(number) | Return::Received(number, _) | Return::Disconnected(number)) =
        result
    else {
        return None;
    };
    Some((number, errand.arm(number)?))
}

fn write_result(call: Call, result: Return) -> Option<Json> {
    let errand = errand_of(call).map(|(errand, _)| errand);
    let is_send = matches!(errand, Some(Errand::Single(Arm::Send(..))));
    let plain = match result {
        Return::Sent(_) => json!(true),
        Return::Received(_, value) => json!(value),
        Return::Disconnected(_) => json!(DISCONNECTED),
        Return::Nothing if is_send || matches!(call, Call::Drop(_)) => json!(false),
        Return::Nothing => json!(null),
        Return::Len(len) => json!(len),
        Return::Done => return None,
    };
    let select = errand.filter(|errand| matches!(errand, Errand::Select(_)));
    Some(match select.and_then(|select| chosen(select, result)) {
        Some((number, _)) => json!([number, plain]),
        None => plain,
    })
}

impl Recorded for Channels {
    fn model(&self) -> &'static str {
        "channel"
    }

    /// A file has one line for a call of two steps, so the first is written as the second is.
    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let attempt = |errand, manner: Option<Manner>, id| {
            let future = (manner == Some(Manner::Poll)).then_some(id);
            match errand {
                Errand::Single(Arm::Send(channel, value)) => {
                    let arg = future.map_or(json!(value), |id| json!([id, value]));
                    (Verb::Send(manner), Some(channel), Some(arg))
                }
                Errand::Single(Arm::Recv(channel)) => {
                    (Verb::Recv(manner), Some(channel), future.map(Json::from))
                }
                Errand::Select(_) => {
                    let arms = errand.arms().map(|(_, arm)| match arm {
                        Arm::Send(channel, value) => json!(["send", key(channel), value]),
                        Arm::Recv(channel) => json!(["recv", key(channel)]),
                    });
                    // A select is never a future.
                    let manner = manner.map(|manner| match manner {
                        Manner::Timeout => Manner::Timeout,
                        _ => Manner::Block,
                    });
                    (Verb::Select(manner), None, Some(arms.collect()))
                }
            }
        };
        let (verb, channel, arg) = match *call {
            Call::Open(channel, capacity) => (Verb::Open, Some(channel), Some(capacity.into())),
            Call::Try(errand) => attempt(errand, None, 0),
            Call::Ask(waiter) | Call::Join(waiter, _) | Call::Wait(waiter) => {
                attempt(waiter.errand, Some(waiter.manner), waiter.id)
            }
            Call::Poll(id) => (Verb::Poll, None, Some(id.into())),
            Call::Drop(id) | Call::GiveBack(id) => (Verb::Drop, None, Some(id.into())),
            Call::Len(channel) => (Verb::Len, Some(channel), None),
            Call::DropSender(channel) => (Verb::DropSender, Some(channel), None),
            Call::DropReceiver(channel) => (Verb::DropReceiver, Some(channel), None),
        };
        let result = result.and_then(|&result| write_result(*call, result));
        Fields {
            key: channel.map(|channel| key(channel).to_owned()),
            ..Fields::new(verb.name(), arg, result)
        }
    }
}

impl Model for Channels {
    fn name(&self) -> &'static str {
        self.model()
    }

    fn knows(&self, operation: &str) -> bool {
        Verb::named(operation).is_some()
    }

    /// The queues have `poll`, `drop` and `len` too, and a file with nothing else is theirs.
    fn suits(&self, log: &Log) -> bool {
        (log.entries()).any(|entry| !matches!(entry.name(), "poll" | "drop" | "len"))
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let file = File::read(log)?;
        let steps = Steps::of(&file);
        let mut verdict = checker.check(&Search::new(&file, &steps), &steps.history);
        if let Verdict::Violation(violation) = &mut verdict {
            merge_steps(violation, &steps, log.len());
        }
        Ok(verdict)
    }
}

/// Makes `violation`, which is about steps, name each of the file's `operations` once.
fn merge_steps(violation: &mut Violation, steps: &Steps, operations: usize) {
    let entry = |index: usize| steps.history.operations()[index].call.entry;
    for witness in &mut violation.witness {
        witness.index = entry(witness.index);
    }
    // Of two steps of one operation, the one that is stuck says more than the one that was placed.
    (violation.witness).sort_by_key(|it| (it.called_at, it.index, it.role as u8));
    violation.witness.dedup_by_key(|witness| witness.index);
    if let Some(dead_end) = &mut violation.dead_end {
        // An operation is placed when its last step is.
        let is_last =
            |&index: &usize| index + 1 == steps.history.len() || entry(index + 1) != entry(index);
        let last_steps = dead_end.order.iter().copied().filter(is_last);
        dead_end.order = last_steps.map(entry).collect();
        dead_end.operations = operations;
    }
}
