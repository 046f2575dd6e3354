//! The sequential spec of a first-in, first-out queue.

use std::collections::VecDeque;

use veriqueue_check::Spec;

/// An element, as the specs see it.
pub type Value = u64;

/// A first-in, first-out queue that starts empty.
///
/// ```
/// use veriqueue_check::Spec;
/// use veriqueue_models::fifo::{Call, Fifo, Return};
///
/// let mut queue = Fifo.initial();
/// Fifo.apply(&mut queue, &Call::Push(7));
/// assert_eq!(Fifo.apply(&mut queue, &Call::Pop), Return::Popped(7));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Fifo;

/// An operation on a [`Fifo`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    /// Adds a value at the back.
    Push(Value),
    /// Removes the value at the front.
    Pop,
}

impl Call {
    /// Its value, if it is a push.
    pub(crate) fn pushed(self) -> Option<Value> {
        match self {
            Self::Push(value) => Some(value),
            Self::Pop => None,
        }
    }
}

/// What a [`Call`] gives back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Return {
    /// A push ended.
    Pushed,
    /// A pop took this value.
    Popped(Value),
    /// A pop found nothing.
    Empty,
}

impl From<Option<Value>> for Return {
    fn from(popped: Option<Value>) -> Self {
        popped.map_or(Self::Empty, Self::Popped)
    }
}

/// What a pop found, as an explanation shows it.
pub(crate) fn show_found(found: Option<Value>) -> String {
    found.map_or("empty".into(), |value| value.to_string())
}

impl Spec for Fifo {
    type State = VecDeque<Value>;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> Self::State {
        VecDeque::new()
    }

    fn apply(&self, queue: &mut Self::State, call: &Call) -> Return {
        match *call {
            Call::Push(value) => {
                queue.push_back(value);
                Return::Pushed
            }
            Call::Pop => queue.pop_front().into(),
        }
    }
}

/// A starting state, and what each thread does from there. All pushed values differ.
///
/// ```
/// // Two pops, a pop and a push, and two pushes.
/// assert_eq!(veriqueue_models::fifo::Programs::all(2, 1, 0).len(), 3);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Programs {
    /// Runs first, alone.
    pub start: Vec<Call>,
    /// Run at once.
    pub threads: Vec<Vec<Call>>,
}

impl Programs {
    /// Every way to give each of `threads` threads 1 to `calls` calls, up to the order of the
    /// threads, from every state that up to `fill` pushes and then up to as many pops lead to.
    #[must_use]
    pub fn all(threads: usize, calls: usize, fill: usize) -> Vec<Self> {
        // A program is a number whose bits below the highest are its calls.
        let programs = 2..2_usize << calls;
        let mut choices = vec![Vec::new()];
        for _ in 0..threads {
            let extend = |chosen: Vec<usize>| {
                let from = chosen.last().copied().unwrap_or(programs.start);
                (from..programs.end).map(move |program| [&chosen[..], &[program]].concat())
            };
            choices = choices.into_iter().flat_map(extend).collect();
        }
        let starts = (0..=fill).flat_map(|pushes| (0..=pushes).map(move |pops| (pushes, pops)));
        starts
            .flat_map(|start| {
                choices
                    .iter()
                    .map(move |chosen| Self::decode(start, chosen))
            })
            .collect()
    }

    fn decode((pushes, pops): (usize, usize), programs: &[usize]) -> Self {
        let mut last: Value = 0;
        let mut call = |is_push| {
            last += Value::from(is_push);
            if is_push { Call::Push(last) } else { Call::Pop }
        };
        let start = (0..pushes + pops)
            .map(|index| call(index < pushes))
            .collect();
        let thread = |program: &usize| {
            (0..program.ilog2())
                .map(|bit| call(program >> bit & 1 == 1))
                .collect()
        };
        Self {
            start,
            threads: programs.iter().map(thread).collect(),
        }
    }
}
