//! The sequential specification that a history is checked against.

use std::fmt::Debug;
use std::hash::Hash;

use crate::history::Operation;

/// How an object behaves when its operations run one at a time.
///
/// An initial state and a step are all that is required. The provided methods make the search
/// faster and its explanations better.
///
/// ```
/// use veriqueue_check::{History, Operation, Spec, check};
///
/// /// Hands out 0, 1, 2 and so on.
/// struct Tickets;
///
/// impl Spec for Tickets {
///     type State = u32;
///     type Call = &'static str;
///     type Return = u32;
///
///     fn initial(&self) -> u32 {
///         0
///     }
///
///     fn apply(&self, next: &mut u32, _: &Self::Call) -> u32 {
///         std::mem::replace(next, *next + 1)
///     }
/// }
///
/// let twice = History::from_iter([
///     Operation::completed(0, "take", 0, 10, 20),
///     Operation::completed(1, "take", 0, 15, 25),
/// ]);
/// assert!(check(&Tickets, &twice).violation().is_some());
/// ```
pub trait Spec {
    /// All that the object remembers.
    type State: Clone + Eq + Hash + Debug;
    /// An operation with its arguments.
    type Call: Clone + Debug;
    /// What an operation gives back.
    type Return: Clone + PartialEq + Debug;

    /// The state before any operation.
    fn initial(&self) -> Self::State;

    /// Runs `call` on `state` and gives its result. A pending operation, which has no result to
    /// compare, takes effect this way or not at all.
    fn apply(&self, state: &mut Self::State, call: &Self::Call) -> Self::Return;

    /// Runs `call` on `state` and tells whether it may give `observed`. After `false`, `state` is
    /// thrown away. Override this where more than one result is right.
    fn accepts(&self, state: &mut Self::State, call: &Self::Call, observed: &Self::Return) -> bool {
        self.apply(state, call) == *observed
    }

    /// Whether `call` leaves every state as it is whenever it gives `observed`, as a read or a pop
    /// that found nothing does; for `None`, whatever it gives. The search places such an operation
    /// as soon as it fits and tries nothing else there, so `true` saves much time and a wrong
    /// `true` gives wrong verdicts. A pending operation for which this is `true` may be left out.
    fn is_read_only(&self, call: &Self::Call, observed: Option<&Self::Return>) -> bool {
        let _ = (call, observed);
        false
    }

    /// Whether an order that has this operation later than where it first fits stays right with
    /// it moved there. That holds for a read-only one, and may for one that only collects what is
    /// already its own. It is what the search asks, and a wrong `true` gives wrong verdicts.
    fn is_eager(&self, call: &Self::Call, observed: &Self::Return) -> bool {
        self.is_read_only(call, Some(observed))
    }

    /// A number shared only by calls that do the same in every state. Of the pending operations of
    /// one class, the search then tries just the earliest that is left.
    fn class(&self, call: &Self::Call) -> Option<u64> {
        let _ = call;
        None
    }

    /// Whether running `call` twice in a row always leaves what running it once does, as a write
    /// does. A history with many such calls pending is then also searched as if each could take
    /// effect any number of times. That is far quicker, and what fails even so is a violation. A
    /// wrong `true` only costs time.
    fn is_idempotent(&self, call: &Self::Call) -> bool {
        let _ = call;
        false
    }

    /// Why [`accepts`](Self::accepts) refuses `operation` in `state`, where there is more to say
    /// than which result it would give instead. Called only to explain a violation.
    fn objection(
        &self,
        state: &Self::State,
        operation: &Operation<Self::Call, Self::Return>,
    ) -> Option<Objection> {
        let _ = (state, operation);
        None
    }

    /// `call` as an explanation shows it.
    fn show_call(&self, call: &Self::Call) -> String {
        format!("{call:?}")
    }

    /// `result` as an explanation shows it; empty if it says nothing.
    fn show_return(&self, result: &Self::Return) -> String {
        format!("{result:?}")
    }

    /// `state` as an explanation shows it.
    fn show_state(&self, state: &Self::State) -> String {
        format!("{state:?}")
    }
}

/// A reason that a [`Spec`] gives for refusing an operation.
///
/// ```
/// use veriqueue_check::{History, Objection, Operation, Spec, check};
///
/// /// Only the first to ask gets `true`.
/// struct Election;
///
/// impl Spec for Election {
///     type State = bool;
///     type Call = &'static str;
///     type Return = bool;
///
///     fn initial(&self) -> bool {
///         true
///     }
///
///     fn apply(&self, vacant: &mut bool, _: &Self::Call) -> bool {
///         std::mem::take(vacant)
///     }
///
///     fn objection(&self, vacant: &bool, _: &Operation<Self::Call, bool>) -> Option<Objection> {
///         (!vacant).then(|| Objection::new("there is a leader already"))
///     }
/// }
///
/// let history = History::from_iter([0, 1].map(|n| Operation::completed(n, "stand", true, 0, 1)));
/// let verdict = check(&Election, &history);
/// assert!(verdict.violation().unwrap().summary.ends_with("there is a leader already."));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Objection {
    pub(crate) reason: String,
    pub(crate) cited: Vec<(usize, String)>,
}

impl Objection {
    /// `reason` continues the sentence "It cannot come next: ".
    pub fn new(reason: impl Into<String>) -> Self {
        Self {
            reason: reason.into(),
            cited: Vec::new(),
        }
    }

    /// Shows the history's operation at `index` too, with `note` beside it.
    pub fn citing(mut self, index: usize, note: impl Into<String>) -> Self {
        self.cited.push((index, note.into()));
        self
    }
}

/// An object made of independent parts that start alike, such as the keys of a map. A history of
/// it is linearizable exactly when each part's is, and the parts are far cheaper to check.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, Partitioned, Spec};
///
/// /// A counter for each name. The state is that of one counter.
/// struct Counters;
///
/// impl Spec for Counters {
///     type State = u32;
///     type Call = &'static str;
///     type Return = u32;
///
///     fn initial(&self) -> u32 {
///         0
///     }
///
///     fn apply(&self, count: &mut u32, _name: &Self::Call) -> u32 {
///         *count += 1;
///         *count
///     }
/// }
///
/// impl Partitioned for Counters {
///     type Key = &'static str;
///
///     fn key(&self, name: &Self::Call) -> Self::Key {
///         name
///     }
/// }
///
/// let history = History::from_iter([
///     Operation::completed(0, "hits", 1, 0, 1),
///     Operation::completed(0, "misses", 1, 2, 3),
/// ]);
/// assert!(Checker::new().check_partitioned(&Counters, &history).is_linearizable());
/// ```
pub trait Partitioned: Spec {
    /// Names a part.
    type Key: Eq + Hash;

    /// The one part that `call` touches.
    fn key(&self, call: &Self::Call) -> Self::Key;
}
