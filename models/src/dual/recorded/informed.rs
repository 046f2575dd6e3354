//! The dual queue's spec, told how each request of one history ends.

use std::collections::{HashMap, VecDeque};

use veriqueue_check::{Objection, Operation, Spec, Time};

use super::steps::{Act, Step};
use super::windows::Windows;
use super::world::World;
use crate::dual::spec::{Call, Contents, RequestId, Return};
use crate::fifo::Value;
use crate::recorded::{Flow, Guide, Hindsight, Loan};

/// How a request ends, where the history says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// The operation at `index` takes `value` from it.
    Served { value: Value, index: usize },
    /// The operation at `index` cancels it, and finds no value.
    Unserved { index: usize },
}

type Indexed<'a> = (usize, &'a Operation<Step, Return>);

/// The operations that name one request.
#[derive(Default)]
struct Story<'a> {
    openings: Vec<Indexed<'a>>,
    closings: Vec<Indexed<'a>>,
}

fn study(
    windows: &Windows<'_>,
    steps: &[Operation<Step, Return>],
) -> (HashMap<RequestId, Fate>, Hindsight) {
    let mut flow = Flow::default();
    let mut stories: HashMap<RequestId, Story<'_>> = HashMap::new();
    for indexed @ (index, operation) in steps.iter().enumerate() {
        match (operation.call.call, operation.result()) {
            _ if operation.call.act == Act::PassOver => {}
            (Call::Push(value), _) => flow.pushes(operation, [value]),
            (Call::TryPop, Some(&Return::Took(value))) => flow.takes(index, operation, [value]),
            (Call::TryPop, _) => flow.takes(index, operation, []),
            (Call::Request(id), _) => stories.entry(id).or_default().openings.push(indexed),
            (Call::FollowUp(_), Some(Return::Nothing)) => {}
            (
                Call::FollowUp(id)
                | Call::Wait(id)
                | Call::Cancel(id)
                | Call::Abandon(id)
                | Call::Pop(id)
                | Call::PopTimeout(id),
                _,
            ) => {
                stories.entry(id).or_default().closings.push(indexed);
            }
        }
    }

    let mut fates = HashMap::new();
    for (id, Story { openings, closings }) in stories {
        let Some(opened_at) = openings.iter().map(|(_, opening)| opening.called_at).min() else {
            continue;
        };
        let served = closings
            .iter()
            .find_map(|&(index, closing)| match closing.result()? {
                &Return::Took(value) => Some((value, index)),
                _ => None,
            });
        let follows = |opening: &Operation<Step, _>, closing: &Operation<Step, _>| {
            windows.precedes(opening.call.entry, closing.call.entry)
        };
        match (&openings[..], served, &closings[..]) {
            // A value leaves the line when it is given to the request, if it was in line at all.
            (&[(opened_by, opening)], Some((value, index)), _) => {
                fates.insert(id, Fate::Served { value, index });
                let returned_at = steps[index].returned_at().expect("it has a result");
                let span = Operation::completed(
                    opening.process,
                    (),
                    (),
                    opened_at,
                    opening.returned_at().unwrap_or(returned_at),
                );
                flow.takes(opened_by, &span, [value]);
                flow.collects(value, returned_at);
            }
            (&[(_, opening)], None, &[(index, closing)])
                if closing.result() == Some(&Return::Nothing) && follows(opening, closing) =>
            {
                fates.insert(id, Fate::Unserved { index });
            }
            // It may hold a value for a while and let others pass, or keep the value.
            (&[(_, opening)], None, &[(_, closing)])
                if matches!(closing.call.call, Call::Abandon(_)) && follows(opening, closing) =>
            {
                let span =
                    |it: &Operation<_, _>| (it.called_at, it.returned_at().unwrap_or(Time::MAX));
                flow.may_lend(Loan {
                    made: span(opening),
                    dropped: span(closing),
                });
            }
            _ => flow.may_reorder(opened_at, None),
        }
    }
    (fates, flow.finish())
}

pub(super) struct Informed<'a> {
    windows: Windows<'a>,
    fates: HashMap<RequestId, Fate>,
    pub hindsight: Hindsight,
}

impl<'a> Informed<'a> {
    pub fn study(windows: Windows<'a>, steps: &[Operation<Step, Return>]) -> Self {
        let (fates, hindsight) = study(&windows, steps);
        Self {
            windows,
            fates,
            hindsight,
        }
    }

    /// The value that the request `id` ends with, and the operation that takes it.
    fn prize(&self, id: RequestId) -> Option<(Value, usize)> {
        match *self.fates.get(&id)? {
            Fate::Served { value, index } => Some((value, index)),
            Fate::Unserved { .. } => None,
        }
    }

    /// A request that waits ahead of the last, and the last, which must be served first.
    fn misplaced(&self, contents: &Contents) -> Option<[RequestId; 2]> {
        let mut line = contents.waiting.iter().rev().copied();
        let last = line.next()?;
        let (first, _) = self.prize(last)?;
        let comes_later = |&id: &RequestId| {
            (self.prize(id))
                .is_some_and(|(second, _)| self.hindsight.is_served_before(first, second))
        };
        let ahead = line.take(Hindsight::LOOK_BACK).find(comes_later)?;
        Some([ahead, last])
    }

    /// A request that holds another value than it will end with.
    fn misserved(&self, contents: &Contents) -> Option<(RequestId, Value, Fate)> {
        contents
            .served
            .iter()
            .find_map(|(&id, &held)| match *self.fates.get(&id)? {
                Fate::Served { value, .. } if value == held => None,
                fate => Some((id, held, fate)),
            })
    }
}

impl<'a> Guide for Informed<'a> {
    type Spec = Windows<'a>;

    fn spec(&self) -> &Windows<'a> {
        &self.windows
    }

    fn back<'s>(world: &'s World, step: &Step) -> Option<(&'s VecDeque<Value>, usize)> {
        let (Call::Push(value), values) = (step.call, &world.contents.values) else {
            return None;
        };
        (values.back() == Some(&value)).then_some((values, 1))
    }

    fn step(&self, world: &mut World, step: &Step, observed: &Return) -> bool {
        self.windows.accepts(world, step, observed)
            && self.misserved(&world.contents).is_none()
            && !(matches!(step.call, Call::Request(_)) && self.misplaced(&world.contents).is_some())
    }

    /// Threads that sleep overlap many operations, and these are what they sleep in.
    fn is_eager(&self, step: &Step, observed: &Return) -> bool {
        let fate = step.call.request().and_then(|id| self.fates.get(&id));
        match (step.call, observed, fate) {
            (Call::Request(_), ..) => false,
            // It can only be in the way, so the sooner it leaves the line the better.
            (_, _, Some(Fate::Unserved { .. })) => true,
            // It collects what is its own already.
            (_, Return::Took(_), Some(Fate::Served { .. })) => true,
            _ => false,
        }
    }

    fn objection(&self, after: &World, show: &dyn Fn(Value) -> String) -> Option<Objection> {
        let Some((id, held, fate)) = self.misserved(&after.contents) else {
            let [ahead, last] = self.misplaced(&after.contents)?;
            let objection = Objection::new(format!(
                "request #{} would be ahead of #{}, yet it got a value that was pushed later",
                show(ahead),
                show(last)
            ));
            return [ahead, last]
                .into_iter()
                .try_fold(objection, |objection, id| {
                    let (value, index) = self.prize(id)?;
                    Some(
                        objection
                            .citing(index, format!("request #{} gets {}", show(id), show(value))),
                    )
                });
        };
        let id = show(id);
        let (got, index) = match fate {
            Fate::Served { value, index } => (show(value), index),
            Fate::Unserved { index } => ("nothing".into(), index),
        };
        let objection = Objection::new(format!(
            "request #{id} would get {}, yet it got {got}",
            show(held)
        ));
        Some(objection.citing(index, format!("request #{id} gets {got}")))
    }
}
