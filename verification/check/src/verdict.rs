//! What a check concludes.

use std::fmt;

use crate::history::{Operation, Time};
use crate::spec::Spec;
use crate::text::{TEXT_WIDTH, clip};

/// Whether a history is linearizable.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, Verdict, queue::Call};
///
/// let history = History::from_iter([Operation::completed(0, Call::Pop, Some(7), 0, 1)]);
/// match Checker::new().check_queue(&history) {
///     Verdict::Linearizable => unreachable!("nothing pushed 7"),
///     Verdict::Violation(violation) => println!("{violation}"),
///     Verdict::Undecided(limit) => println!("no answer: {limit}"),
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// Some order of the operations respects real time and the spec.
    Linearizable,
    /// No order does.
    Violation(Box<Violation>),
    /// The check reached a limit first.
    Undecided(Limit),
}

impl Verdict {
    /// Whether this is [`Verdict::Linearizable`].
    #[must_use]
    pub fn is_linearizable(&self) -> bool {
        matches!(self, Self::Linearizable)
    }

    /// The explanation, if this is a violation.
    #[must_use]
    pub fn violation(&self) -> Option<&Violation> {
        match self {
            Self::Violation(violation) => Some(violation),
            _ => None,
        }
    }

    /// `linearizable`, `violation` or `undecided`.
    #[must_use]
    pub fn name(&self) -> &'static str {
        match self {
            Self::Linearizable => "linearizable",
            Self::Violation(_) => "violation",
            Self::Undecided(_) => "undecided",
        }
    }
}

/// The name, and the explanation or the limit below it.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        match self {
            Self::Linearizable => Ok(()),
            Self::Violation(violation) => write!(f, "\n{violation}"),
            Self::Undecided(limit) => write!(f, "\n  {limit}"),
        }
    }
}

/// Why a check stopped without an answer.
///
/// ```
/// use std::time::Duration;
/// use veriqueue_check::{Checker, Limit, Log, Models, Verdict};
///
/// let log = Log::parse(b"op,arg,call,return\nwrite,1,0,1", None)?;
/// let hasty = Checker::new().timeout(Duration::ZERO);
/// let verdict = log.check(Models::new().recognise(&log)?, &hasty)?;
/// assert_eq!(verdict, Verdict::Undecided(Limit::Time));
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// See [`Checker::timeout`](crate::Checker::timeout).
    #[error("the search reached its time limit")]
    Time,
    /// See [`Checker::memory`](crate::Checker::memory).
    #[error("the search reached its memory limit")]
    Memory,
    /// A spec that allows several outcomes of a step had too many of them to follow.
    #[error("the model leaves too many choices open at once")]
    Choices,
}

/// Why a history is not linearizable. `Display` gives the sentence and a timeline.
///
/// ```
/// use veriqueue_check::{Checker, Log, Models, Role};
///
/// let log = Log::parse(b"op,arg,result,call,return\nwrite,1,,0,1\nread,,2,2,3", None)?;
/// let verdict = log.check(Models::new().recognise(&log)?, &Checker::new())?;
/// let violation = verdict.violation().unwrap();
///
/// let culprit = violation.witness.iter().find(|witness| witness.role == Role::Culprit).unwrap();
/// assert_eq!((culprit.line, &*culprit.text), (Some(3), "read → 2"));
///
/// let dead_end = violation.dead_end.as_ref().unwrap();
/// assert_eq!((&dead_end.order[..], &*dead_end.state), (&[0][..], "the register at 1"));
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// One plain sentence.
    pub summary: String,
    /// The operations that show it, in the order of their calls.
    pub witness: Vec<Witness>,
    /// How far the general search got, if that is what found the violation.
    pub dead_end: Option<DeadEnd>,
}

impl Violation {
    /// Sorts `witness`, and keeps the first mention of each operation.
    pub(crate) fn new(summary: String, mut witness: Vec<Witness>) -> Self {
        witness.sort_by_key(|witness| (witness.called_at, witness.index));
        witness.dedup_by_key(|witness| witness.index);
        Self {
            summary,
            witness,
            dead_end: None,
        }
    }
}

impl From<Violation> for Verdict {
    fn from(violation: Violation) -> Self {
        Self::Violation(Box::new(violation))
    }
}

/// An operation in an explanation. [`Violation`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// Its position in the history.
    pub index: usize,
    /// Its line, if the history came from a file.
    pub line: Option<usize>,
    /// Its file, if the history was [joined](crate::Log::join) from several.
    pub file: Option<String>,
    /// The name of its process; empty if the file gives none.
    pub process: String,
    /// The call and its result, such as `pop → 7`.
    pub text: String,
    /// When it was called. For a file's own times, see [`Entry`](crate::Entry).
    pub called_at: Time,
    /// When it returned, unless it is pending.
    pub returned_at: Option<Time>,
    /// Its part in the explanation.
    pub role: Role,
    /// What to notice about it.
    pub note: String,
}

impl Witness {
    pub(crate) fn new<S: Spec>(
        spec: &S,
        index: usize,
        operation: &Operation<S::Call, S::Return>,
        role: Role,
        note: impl Into<String>,
    ) -> Self {
        let mut text = clip(&spec.show_call(&operation.call), TEXT_WIDTH);
        let result = operation.result().map(|result| spec.show_return(result));
        if let Some(result) = result.filter(|result| !result.is_empty()) {
            text = format!("{text} → {}", clip(&result, TEXT_WIDTH));
        }
        Self {
            index,
            line: None,
            file: None,
            process: operation.process.to_string(),
            text,
            called_at: operation.called_at,
            returned_at: operation.returned_at(),
            role,
            note: note.into(),
        }
    }
}

/// The part that a [`Witness`] plays. [`Violation`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// No order explains it.
    Culprit,
    /// It helps to show why.
    Evidence,
    /// It is near the end of the longest order found.
    Placed,
}

/// Where the general search could go no further. [`Violation`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeadEnd {
    /// The longest order found, as positions in the history.
    pub order: Vec<usize>,
    /// How many operations there were to place, in the history or in the failing part of it.
    pub operations: usize,
    /// Whether these are a part of the history that was checked on its own.
    pub partial: bool,
    /// The state after `order`.
    pub state: String,
}
