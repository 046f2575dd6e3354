//! The dual queue's spec, told how each request of one history ends.

use std::cell::Cell;
use std::collections::{HashMap, VecDeque};

use veriqueue_check::{History, Objection, Operation, Spec};

use crate::dual::spec::{Call, Contents, Dual, RequestId, Return, State};
use crate::fifo::Value;
use crate::recorded::{Flow, Guide, Hindsight};

/// The most possible contents in one state. Each open request that may have been passed over
/// doubles them.
const MAX_POSSIBLE: usize = 256;

/// How a request ends, where the history says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// The operation at `index` takes `value` from it.
    Served { value: Value, index: usize },
    /// The operation at `index` cancels it, and finds no value.
    Unserved { index: usize },
}

type Indexed<'a> = (usize, &'a Operation<Call, Return>);

/// The operations that name one request.
#[derive(Default)]
struct Story<'a> {
    openings: Vec<Indexed<'a>>,
    closings: Vec<Indexed<'a>>,
}

fn study(history: &History<Call, Return>) -> (HashMap<RequestId, Fate>, Hindsight) {
    let mut flow = Flow::default();
    let mut stories: HashMap<RequestId, Story<'_>> = HashMap::new();
    for indexed @ (index, operation) in history.operations().iter().enumerate() {
        match (operation.call, operation.result()) {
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
        let follows = |opening: &Operation<_, _>, closing: &Operation<_, _>| {
            opening
                .returned_at()
                .is_some_and(|opened| opened < closing.called_at)
        };
        match (&openings[..], served, &closings[..]) {
            // A value leaves the line when it is given to the request, if it was in line at all.
            (&[(opened_by, opening)], Some((value, index)), _) => {
                fates.insert(id, Fate::Served { value, index });
                let returned_at = history.operations()[index]
                    .returned_at()
                    .expect("it has a result");
                let span = Operation::completed(
                    opening.process,
                    (),
                    (),
                    opened_at,
                    opening.returned_at().unwrap_or(returned_at),
                );
                flow.takes(opened_by, &span, [value]);
            }
            (&[(_, opening)], None, &[(index, closing)])
                if closing.result() == Some(&Return::Nothing) && follows(opening, closing) =>
            {
                fates.insert(id, Fate::Unserved { index });
            }
            // It may hold a value for a while and let others pass, or keep the value.
            (&[(_, opening)], None, &[(_, closing)])
                if matches!(closing.call, Call::Abandon(_)) && follows(opening, closing) =>
            {
                flow.may_reorder(opened_at, closing.returned_at());
            }
            _ => flow.may_reorder(opened_at, None),
        }
    }
    (fates, flow.finish())
}

pub(super) struct Informed {
    spec: Dual,
    fates: HashMap<RequestId, Fate>,
    overflowed: Cell<bool>,
}

impl Informed {
    pub fn study(spec: Dual, history: &History<Call, Return>) -> (Self, Hindsight) {
        let (fates, hindsight) = study(history);
        (
            Self {
                spec,
                fates,
                overflowed: Cell::new(false),
            },
            hindsight,
        )
    }

    /// Whether a step was refused only for [`MAX_POSSIBLE`], so that a dead end proves nothing.
    pub fn has_overflowed(&self) -> bool {
        self.overflowed.get()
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

impl Guide for Informed {
    type Spec = Dual;

    fn spec(&self) -> &Dual {
        &self.spec
    }

    fn back<'s>(state: &'s State, call: &Call) -> Option<(&'s VecDeque<Value>, usize)> {
        let (Call::Push(value), [contents]) = (call, &state.0[..]) else {
            return None;
        };
        (contents.values.back() == Some(value)).then_some((&contents.values, 1))
    }

    fn step_unseen(&self, state: &mut State, call: &Call) -> Return {
        let result = state.0[0].clone().apply(*call);
        self.spec.advance(state, *call, None);
        result
    }

    fn step(&self, state: &mut State, call: &Call, observed: &Return) -> bool {
        if let (Call::PopTimeout(_), Return::Nothing) = (call, observed) {
            // Its request found no value, or in the window was passed over, and changed nothing.
            return self.spec == Dual::Windowed
                || self.spec.accepts(state, &Call::TryPop, observed);
        }
        let fate = if let Call::Request(id) = call {
            self.fates.get(id)
        } else {
            None
        };
        let spec = match (self.spec, fate) {
            // It was not passed over.
            (_, Some(Fate::Served { .. })) => Dual::Strict,
            // It may as well have been.
            (Dual::Windowed, Some(Fate::Unserved { .. })) => return true,
            (spec, _) => spec,
        };
        if !spec.accepts(state, call, observed) {
            return false;
        }
        state
            .0
            .retain(|contents| self.misserved(contents).is_none());
        self.overflowed
            .set(self.overflowed.get() || state.0.len() > MAX_POSSIBLE);
        (1..=MAX_POSSIBLE).contains(&state.0.len())
    }

    /// Threads that sleep overlap many operations, and these are what they sleep in.
    fn is_eager(&self, call: &Call, observed: &Return, hindsight: &Hindsight) -> bool {
        let fate = call.request().and_then(|id| self.fates.get(&id));
        match (call, observed, fate) {
            // `step` changes nothing for these two.
            (Call::PopTimeout(_), Return::Nothing, _) => true,
            (_, _, Some(Fate::Unserved { .. })) => self.spec == Dual::Windowed,
            // All possible contents serve its request at the same step, so this rules none out.
            (_, &Return::Took(value), Some(Fate::Served { .. })) => {
                hindsight.keeps_its_place(value)
            }
            _ => false,
        }
    }

    fn objection(&self, after: &State, show: &dyn Fn(Value) -> String) -> Option<Objection> {
        let (id, held, fate) = self.misserved(after.0.first()?)?;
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
