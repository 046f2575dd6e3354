//! A file's calls as the fewest steps that leave its verdict as it is, and what the file says of how each
//! waiter ends.
//!
//! A waiter that nobody serves changes nothing, and only rules out the calls that would have served it. So a
//! call that timed out or found the other end gone is one `Try`, at the instant of its end. And a select, which
//! takes its places in any order, need take only that of the arm which completes.

use std::collections::HashMap;

use veriqueue_check::{Completion, History, Operation, Time, ValueId};

use super::read::File;
use super::{chosen, errand_of};
use crate::channel::spec::{Arm, Call, Errand, Manner, Return, Waiter};
use crate::dual::spec::RequestId;

#[derive(Clone, Copy, Debug)]
pub(super) enum Act {
    /// A call of the spec. A `Poll` is also the second step of any call that waits.
    Whole(Call),
    /// A first poll that leaves its future in line.
    Join(Waiter),
    /// A waiter gets in line, or if it is ready completes by the arm of this number.
    Ask(Waiter, usize),
    /// The same for a `try_select` that never returned, which does not get in line.
    Take(Waiter, usize),
    /// It changes nothing and shows nothing.
    Idle,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The index of its operation in the file.
    pub entry: usize,
    pub act: Act,
    /// What that operation gave, unless it is pending.
    pub observed: Option<Return>,
    /// [`Spec::is_eager`](veriqueue_check::Spec::is_eager).
    pub is_eager: bool,
}

/// How a call ends, with the polls and the drop of its future.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    /// The operation at this index gives this result, which is `Done` for a drop that does not tell.
    Ends(usize, Return),
    /// It is pending, or its future is left open.
    Open,
    /// The operations on its future overlap or are pending, or follow its end.
    Tangled,
}

pub(super) struct Steps {
    /// A step's result is the file's own, for showing.
    pub history: History<Step, Option<ValueId>>,
    /// For each send, receive and select, by its index in the file.
    pub fates: Vec<Option<Fate>>,
}

fn is_served(result: Return) -> bool {
    matches!(result, Return::Sent(_) | Return::Received(..))
}

/// The fate of the future that the first of `story` makes, and the others act on in the order of their calls.
fn fate_of_future(operations: &[Operation<Call, Return>], story: &[usize]) -> Fate {
    let (mut fate, mut latest) = (Fate::Open, None);
    for &index in story {
        let operation = &operations[index];
        let (Some(end), true) = (operation.completion, latest < Some(operation.called_at)) else {
            return Fate::Tangled;
        };
        latest = Some(end.returned_at);
        fate = match (fate, operation.call, end.result) {
            (Fate::Open, Call::Wait(_) | Call::Poll(_), Return::Nothing) => Fate::Open,
            (Fate::Open, _, result) => Fate::Ends(index, result),
            (_, Call::Drop(_), Return::Done) => fate,
            _ => return Fate::Tangled,
        };
    }
    fate
}

fn fates(operations: &[Operation<Call, Return>]) -> Vec<Option<Fate>> {
    let mut stories: HashMap<RequestId, Vec<usize>> = HashMap::new();
    for (index, operation) in operations.iter().enumerate() {
        if let Call::Poll(id) | Call::Drop(id) = operation.call {
            stories.entry(id).or_default().push(index);
        }
    }
    let fate = |(index, operation): (usize, &Operation<Call, Return>)| {
        Some(match errand_of(operation.call)? {
            (_, Some(Manner::Poll)) => {
                let mut story = stories.remove(&(index as RequestId)).unwrap_or_default();
                story.sort_by_key(|&index| operations[index].called_at);
                story.insert(0, index);
                fate_of_future(operations, &story)
            }
            _ => (operation.result()).map_or(Fate::Open, |&result| Fate::Ends(index, result)),
        })
    };
    operations.iter().enumerate().map(fate).collect()
}

struct Cutter<'a> {
    operations: &'a [Operation<Call, Return>],
    fates: &'a [Option<Fate>],
    /// The first call of a `drop_sender`.
    closing: Time,
}

impl Cutter<'_> {
    fn acts(&self, index: usize) -> Vec<Act> {
        let operation = &self.operations[index];
        let result = operation.result().copied();
        let poll = |waiter: Waiter| Act::Whole(Call::Poll(waiter.id));
        match (operation.call, result) {
            (Call::Open(..), _) => vec![Act::Idle],
            (Call::Wait(waiter), Some(Return::Nothing)) if waiter.manner == Manner::Poll => {
                vec![Act::Join(waiter)]
            }
            (Call::Wait(waiter), Some(result))
                if is_served(result) || self.fates[index] == Some(Fate::Tangled) =>
            {
                let arm = chosen(waiter.errand, result).map_or(0, |(number, _)| number);
                vec![Act::Ask(waiter.by_arm(arm), arm), poll(waiter)]
            }
            (Call::Wait(waiter), Some(_)) => vec![Act::Whole(Call::Try(waiter.errand))],
            (Call::Wait(waiter), None) => {
                let asks = (waiter.errand.arms()).map(|(arm, _)| Act::Ask(waiter.by_arm(arm), arm));
                let is_future = matches!(waiter.manner, Manner::Await | Manner::Poll);
                asks.chain(is_future.then(|| poll(waiter))).collect()
            }
            (Call::Try(errand @ Errand::Select(_)), None) => {
                let (id, manner) = (index as RequestId, Manner::Timeout);
                let take = |(number, _)| Act::Take(Waiter { id, errand, manner }, number);
                errand.arms().map(take).collect()
            }
            // Only a channel with no sender shows the time between the two.
            (Call::Drop(id), None | Some(Return::Done))
                if self.closing <= operation.returned_at().unwrap_or(Time::MAX - 1) =>
            {
                vec![Act::Whole(Call::GiveBack(id)), Act::Whole(Call::Drop(id))]
            }
            (call, _) => vec![Act::Whole(call)],
        }
    }

    /// Whether `act` changes nothing, or ends a waiter and so only leaves the others more that they may do.
    fn is_eager(&self, act: Act, end: Completion<Return>) -> bool {
        let id = match (act, end.result) {
            (Act::Idle | Act::Whole(Call::Len(_)), _) => return true,
            (Act::Whole(Call::Try(_)), result) => return !is_served(result),
            (Act::Whole(Call::Poll(_)), Return::Nothing) => return true,
            (Act::Whole(Call::Drop(_)), Return::Done) => return false,
            (Act::Whole(Call::Poll(id) | Call::Drop(id)), _) => id as usize,
            _ => return false,
        };
        // Until a receive future has collected its message, a channel with no sender is empty and not
        // disconnected.
        let lends = matches!(
            errand_of(self.operations[id].call),
            Some((
                Errand::Single(Arm::Recv(_)),
                Some(Manner::Await | Manner::Poll)
            ))
        );
        self.fates[id] != Some(Fate::Tangled) && !(lends && self.closing <= end.returned_at)
    }
}

impl Steps {
    pub fn of(file: &File<'_>) -> Self {
        let operations = file.history.operations();
        let fates = fates(operations);
        let closings = (operations.iter()).filter(|it| matches!(it.call, Call::DropSender(_)));
        let cutter = Cutter {
            operations,
            fates: &fates,
            closing: closings.map(|it| it.called_at).min().unwrap_or(Time::MAX),
        };
        let mut history = History::new();
        for (entry, operation) in operations.iter().enumerate() {
            let observed = operation.result().copied();
            let result = file.log.entry(entry).result();
            let shown = result.filter(|it| !it.is_null() || observed == Some(Return::Nothing));
            history.extend(cutter.acts(entry).into_iter().map(|act| Operation {
                process: operation.process,
                call: Step {
                    entry,
                    act,
                    observed,
                    is_eager: (operation.completion).is_some_and(|end| cutter.is_eager(act, end)),
                },
                called_at: operation.called_at,
                completion: operation.completion.map(|end| Completion {
                    result: shown.map(|result| result.id()),
                    returned_at: end.returned_at,
                }),
            }));
        }
        Self { history, fates }
    }

    /// The index of the first step of the file's operation at `entry`.
    pub fn first_of(&self, entry: usize) -> usize {
        (self.history.operations()).partition_point(|step| step.call.entry < entry)
    }
}
