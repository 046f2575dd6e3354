//! The sequential spec of a dual queue, after Scherer and Scott: a pop is a *request*, which takes
//! a place in line, and then *follow-ups*, which ask whether it has been served.

use std::collections::{BTreeMap, VecDeque};

use veriqueue_check::Spec;

use crate::fifo::Value;

/// Names a request. No two requests that are open at once have the same name.
pub type RequestId = u64;

/// A dual queue that starts with no value and no request.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::dual::spec::{Call, Dual, Return};
///
/// let mut state = Dual::Strict.initial();
/// let calls = [Call::Request(1), Call::Push(7), Call::TryPop, Call::Wait(1)];
/// let results = calls.map(|call| Dual::Strict.apply(&mut state, &call));
/// assert_eq!(results[2..], [Return::Nothing, Return::Took(7)]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dual {
    /// A push serves the oldest request at the instant it takes effect.
    #[default]
    Strict,
    /// With the preemption window, in which a push has picked its request and not yet told it.
    /// So a follow-up may miss its value for now, and a request that is given up without a value
    /// may have been passed over. Requests that get values still get them in order.
    ///
    /// A spec knows no times, so this allows both misses even where no push is in flight. And
    /// [`Spec::apply`] gives the result for which no request was passed over. So a history is better
    /// checked by [`Windowed::decide`], or as a file by the model `dual-queue`.
    Windowed,
}

/// An operation on a [`Dual`] queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Call {
    /// Serves the oldest waiting request, or else adds the value at the back.
    Push(Value),
    /// Removes the value at the front, and does not get in line.
    TryPop,
    /// Opens a request, which is served at once if there is a value.
    Request(RequestId),
    /// Takes the request's value and closes it, if it has been served.
    FollowUp(RequestId),
    /// A follow-up that returns only with a value.
    Wait(RequestId),
    /// Closes the request, and takes its value if it has been served.
    Cancel(RequestId),
    /// Closes the request. Its value goes to the oldest waiting request, or else to the front.
    Abandon(RequestId),
    /// A blocking pop: a `Wait` whose `Request` is part of the same call. A history lists that
    /// `Request` before it, with the same times.
    Pop(RequestId),
    /// A pop with a timeout: a `Cancel` whose `Request` is part of the same call, as for `Pop`.
    PopTimeout(RequestId),
}

impl Call {
    /// The request that the call is about.
    #[must_use]
    pub fn request(self) -> Option<RequestId> {
        match self {
            Self::Push(_) | Self::TryPop => None,
            Self::Request(id)
            | Self::FollowUp(id)
            | Self::Wait(id)
            | Self::Cancel(id)
            | Self::Abandon(id)
            | Self::Pop(id)
            | Self::PopTimeout(id) => Some(id),
        }
    }
}

/// What a [`Call`] gives back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// A `Push`, `Request` or `Abandon` ended.
    Done,
    /// The call took this value.
    Took(Value),
    /// The call took no value.
    Nothing,
    /// A `Wait` cannot return yet. No history has this result.
    Blocked,
}

impl From<Option<Value>> for Return {
    fn from(taken: Option<Value>) -> Self {
        taken.map_or(Self::Nothing, Self::Took)
    }
}

/// The contents of a dual queue. It never has both values and waiting requests.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Contents {
    /// The values that no request has been given, front first.
    pub values: VecDeque<Value>,
    /// The requests that have no value, oldest first.
    pub waiting: VecDeque<RequestId>,
    /// The open requests that have a value.
    pub served: BTreeMap<RequestId, Value>,
}

impl Contents {
    /// Runs `call` as [`Dual::Strict`] does.
    pub fn apply(&mut self, call: Call) -> Return {
        match call {
            Call::Push(value) => self.deliver(value, VecDeque::push_back),
            Call::TryPop => return self.values.pop_front().into(),
            Call::Request(id) => match self.values.pop_front() {
                Some(value) => _ = self.served.insert(id, value),
                None => self.waiting.push_back(id),
            },
            Call::FollowUp(id) => return self.served.remove(&id).into(),
            Call::Wait(id) | Call::Pop(id) => {
                return self
                    .served
                    .remove(&id)
                    .map_or(Return::Blocked, Return::Took);
            }
            Call::Cancel(id) | Call::PopTimeout(id) => return self.close(id).into(),
            Call::Abandon(id) => {
                if let Some(value) = self.close(id) {
                    self.deliver(value, VecDeque::push_front);
                }
            }
        }
        Return::Done
    }

    pub(super) fn show(&self) -> String {
        let Self {
            values,
            waiting,
            served,
        } = self;
        format!("values {values:?}, waiting {waiting:?}, served {served:?}")
    }

    fn deliver(&mut self, value: Value, store: fn(&mut VecDeque<Value>, Value)) {
        match self.waiting.pop_front() {
            Some(id) => _ = self.served.insert(id, value),
            None => store(&mut self.values, value),
        }
    }

    fn close(&mut self, id: RequestId) -> Option<Value> {
        self.waiting.retain(|&other| other != id);
        self.served.remove(&id)
    }
}

/// Every [`Contents`] that the results so far allow, the one in which no request was passed over
/// first. [`Dual::Strict`] has only that one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State(Vec<Contents>);

impl State {
    /// Whether the request `id` has a value, if none has been passed over.
    #[must_use]
    pub fn is_served(&self, id: RequestId) -> bool {
        self.0[0].served.contains_key(&id)
    }
}

impl Spec for Dual {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State(vec![Contents::default()])
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        let result = state.0[0].clone().apply(*call);
        self.advance(state, *call, result);
        result
    }

    fn accepts(&self, state: &mut State, call: &Call, observed: &Return) -> bool {
        self.advance(state, *call, *observed);
        *observed != Return::Blocked && !state.0.is_empty()
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        // With the window, an empty `TryPop` rules some of the possible contents out.
        observed == Some(&Return::Nothing)
            && matches!(
                (self, call),
                (_, Call::FollowUp(_)) | (Self::Strict, Call::TryPop)
            )
    }

    fn show_call(&self, call: &Call) -> String {
        match call {
            Call::Push(value) => format!("push({value})"),
            Call::TryPop => "try_pop()".into(),
            Call::Request(id) => format!("request(#{id})"),
            Call::FollowUp(id) => format!("try_take(#{id})"),
            Call::Wait(id) => format!("wait(#{id})"),
            Call::Cancel(id) => format!("cancel(#{id})"),
            Call::Abandon(id) => format!("drop(#{id})"),
            Call::Pop(id) => format!("pop(#{id})"),
            Call::PopTimeout(id) => format!("pop_timeout(#{id})"),
        }
    }

    fn show_return(&self, result: &Return) -> String {
        match result {
            Return::Done => String::new(),
            Return::Took(value) => value.to_string(),
            Return::Nothing => "nothing".into(),
            Return::Blocked => "blocked".into(),
        }
    }

    fn show_state(&self, state: &State) -> String {
        Vec::from_iter(state.0.iter().map(Contents::show)).join(" or ")
    }
}

impl Dual {
    /// Keeps the contents in which `call` may give `result`, as they are afterwards.
    fn advance(self, State(possible): &mut State, call: Call, result: Return) {
        let passed_over = match (self, call, result) {
            (Self::Windowed, Call::FollowUp(_), Return::Nothing) => return,
            (Self::Windowed, Call::Request(_), Return::Done) => possible.clone(),
            _ => Vec::new(),
        };
        possible.retain_mut(|contents| contents.apply(call) == result);
        possible.extend(passed_over);
        if possible.len() > 1 {
            possible.sort_by(|a, b| {
                let open = |contents: &Contents| contents.waiting.len() + contents.served.len();
                open(b).cmp(&open(a)).then_with(|| a.cmp(b))
            });
            possible.dedup();
        }
    }
}

/// [`Dual::Windowed`] as a type of its own, for where a spec is made by `Default`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Windowed;

impl Spec for Windowed {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        Dual::Windowed.initial()
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        Dual::Windowed.apply(state, call)
    }

    fn accepts(&self, state: &mut State, call: &Call, observed: &Return) -> bool {
        Dual::Windowed.accepts(state, call, observed)
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        Dual::Windowed.is_read_only(call, observed)
    }

    fn show_call(&self, call: &Call) -> String {
        Dual::Windowed.show_call(call)
    }

    fn show_return(&self, result: &Return) -> String {
        Dual::Windowed.show_return(result)
    }

    fn show_state(&self, state: &State) -> String {
        Dual::Windowed.show_state(state)
    }
}

#[cfg(test)]
mod tests {
    use super::Call::*;
    use super::Return::*;
    use super::*;

    fn allows(spec: Dual, steps: &[(Call, Return)]) -> bool {
        let mut state = spec.initial();
        steps
            .iter()
            .all(|(call, result)| spec.accepts(&mut state, call, result))
    }

    const TWO_WAIT: [(Call, Return); 3] = [(Request(1), Done), (Request(2), Done), (Push(7), Done)];

    #[test]
    fn the_older_request_is_served() {
        for spec in [Dual::Strict, Dual::Windowed] {
            let then = |rest: &[_]| allows(spec, &[&TWO_WAIT, rest].concat());
            assert!(then(&[(Wait(1), Took(7)), (Cancel(2), Nothing)]));
            assert!(!then(&[
                (Push(8), Done),
                (Wait(2), Took(7)),
                (Wait(1), Took(8))
            ]));
        }
    }

    #[test]
    fn only_the_window_lets_a_request_miss_its_value() {
        for rest in [
            &[(FollowUp(1), Nothing), (Wait(1), Took(7))],
            &[(Wait(2), Took(7)), (Cancel(1), Nothing)],
        ] {
            let steps = [&TWO_WAIT[..], rest].concat();
            assert!(allows(Dual::Windowed, &steps));
            assert!(!allows(Dual::Strict, &steps));
        }
    }

    #[test]
    fn an_abandoned_value_goes_to_the_next_request_and_then_to_the_front() {
        let rest = [
            (Abandon(1), Done),
            (Push(8), Done),
            (Abandon(2), Done),
            (TryPop, Took(7)),
            (TryPop, Took(8)),
        ];
        assert!(allows(Dual::Strict, &[&TWO_WAIT[..], &rest].concat()));
    }
}
