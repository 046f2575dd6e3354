//! A spec that refuses at once the steps that [`Hindsight`] shows to lead nowhere.

use std::collections::VecDeque;

use veriqueue_check::{Checker, History, InputError, Log, Objection, Operation, Spec, Verdict};

use super::hindsight::{Conflict, Hindsight};
use super::values::Values;
use crate::fifo::Value;

type State<G> = <<G as Guide>::Spec as Spec>::State;
type Call<G> = <<G as Guide>::Spec as Spec>::Call;
type Return<G> = <<G as Guide>::Spec as Spec>::Return;

/// What a search of one history needs to know of a queue's spec.
pub(crate) trait Guide {
    type Spec: Spec;

    fn spec(&self) -> &Self::Spec;

    /// The queue of `call` in `state`, which is after the call, and how many values it pushed there.
    fn back<'s>(state: &'s State<Self>, call: &Call<Self>) -> Option<(&'s VecDeque<Value>, usize)>;

    /// [`Spec::accepts`], with whatever else is known to lead nowhere refused too.
    fn step(&self, state: &mut State<Self>, call: &Call<Self>, observed: &Return<Self>) -> bool {
        self.spec().accepts(state, call, observed)
    }

    /// Whether, knowing the history, an operation that is not read-only is [eager](Spec::is_eager).
    fn is_eager(&self, call: &Call<Self>, observed: &Return<Self>) -> bool {
        let _ = (call, observed);
        false
    }

    /// Why [`Guide::step`] refuses a call that the spec accepts, leaving `after`.
    fn objection(&self, after: &State<Self>, show: &dyn Fn(Value) -> String) -> Option<Objection> {
        let _ = (after, show);
        None
    }
}

/// Refuses a file that gives its queue something to start with.
pub(crate) fn starts_empty(log: &Log) -> Result<(), InputError> {
    if log.initial().is_some_and(|initial| {
        initial.as_str() != Some("empty") && initial.as_tuple::<0>().is_none()
    }) {
        return Err(InputError::new(
            "this model starts empty: put its first values in the history as pushes",
        ));
    }
    Ok(())
}

/// Decides `history`, which was decoded with `values`.
pub(crate) fn check<G: Guide>(
    guide: &G,
    hindsight: &Hindsight,
    values: &Values<'_>,
    history: &History<Call<G>, Return<G>>,
    checker: &Checker,
) -> Verdict {
    let guided = Guided {
        guide,
        hindsight,
        values,
    };
    checker.check(&guided, history)
}

struct Guided<'a, 'log, G> {
    guide: &'a G,
    hindsight: &'a Hindsight,
    values: &'a Values<'log>,
}

impl<G: Guide> Guided<'_, '_, G> {
    fn conflict(&self, after: &State<G>, call: &Call<G>) -> Option<Conflict> {
        let (line, new) = G::back(after, call)?;
        self.hindsight.conflict(line, new)
    }
}

impl<G: Guide> Spec for Guided<'_, '_, G> {
    type State = State<G>;
    type Call = Call<G>;
    type Return = Return<G>;

    fn initial(&self) -> State<G> {
        self.guide.spec().initial()
    }

    fn apply(&self, state: &mut State<G>, call: &Call<G>) -> Return<G> {
        self.guide.spec().apply(state, call)
    }

    fn accepts(&self, state: &mut State<G>, call: &Call<G>, observed: &Return<G>) -> bool {
        self.guide.step(state, call, observed) && self.conflict(state, call).is_none()
    }

    fn is_read_only(&self, call: &Call<G>, observed: Option<&Return<G>>) -> bool {
        self.guide.spec().is_read_only(call, observed)
    }

    fn is_eager(&self, call: &Call<G>, observed: &Return<G>) -> bool {
        self.is_read_only(call, Some(observed)) || self.guide.is_eager(call, observed)
    }

    fn objection(
        &self,
        state: &State<G>,
        operation: &Operation<Call<G>, Return<G>>,
    ) -> Option<Objection> {
        let show = |value: Value| self.values.restore(&value.to_string());
        let (call, observed) = (&operation.call, operation.result()?);
        let mut after = state.clone();
        if self.guide.step(&mut after, call, observed) {
            return Some(self.conflict(&after, call)?.objection(show));
        }
        after.clone_from(state);
        self.guide
            .spec()
            .accepts(&mut after, call, observed)
            .then(|| self.guide.objection(&after, &show))?
    }

    fn show_call(&self, call: &Call<G>) -> String {
        self.values.restore(&self.guide.spec().show_call(call))
    }

    fn show_return(&self, result: &Return<G>) -> String {
        self.values.restore(&self.guide.spec().show_return(result))
    }

    fn show_state(&self, state: &State<G>) -> String {
        self.values.restore(&self.guide.spec().show_state(state))
    }
}
