//! Which operations must take effect before which.

use crate::history::{Operation, Time};

/// The process of an operation whose file names none.
pub(crate) const NO_PROCESS: usize = u32::MAX as usize;

/// Which operations must take effect before which.
///
/// A [`Model`](crate::Model) checks keys or members on their own. Between them, `RealTimeAndProcess`
/// does not bind, nor does `RealTimeAndTies` between queues or stacks.
///
/// ```
/// use veriqueue_check::{Checker, History, Operation, Precedence, queue::Call};
///
/// // The times leave the order open, but one process made both calls.
/// let history = History::from_iter([
///     Operation::completed(0, Call::Push(7), None, 0, 1),
///     Operation::completed(0, Call::Pop, None, 0, 1),
/// ]);
/// assert!(Checker::new().check_queue(&history).is_linearizable());
/// let in_order = Checker::new().precedence(Precedence::RealTimeAndProcess);
/// assert_eq!(in_order.check_queue(&history).name(), "violation");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precedence {
    /// One precedes another if it returned before the other was called.
    #[default]
    RealTime,
    /// As `RealTime`, and each process's operations also take effect in the order they stand in
    /// the history. Give the operations of concurrent threads one and the same interval, and this
    /// orders them by happens-before alone. Nothing has to follow a pending operation.
    RealTimeAndProcess,
    /// As `RealTime`, for a coarse clock: an operation also precedes the next of its process if
    /// that was called at the time it returned. Those with the very same times go in the order they
    /// stand in the history, which is otherwise free. The process `u32::MAX`, which is what a file
    /// that names none gives, has no order.
    RealTimeAndTies,
}

/// Where an operation stands among those of its process.
fn turn<C, R>(operations: &[Operation<C, R>], index: usize) -> (usize, Time, Time, usize) {
    let operation = &operations[index];
    let returned_at = operation.returned_at().unwrap_or(Time::MAX);
    (operation.process, operation.called_at, returned_at, index)
}

/// Whether `first`, whose [`turn`] is the earlier, precedes `second` by a tie.
fn is_tied<C, R>(first: &Operation<C, R>, second: &Operation<C, R>) -> bool {
    let times = |operation: &Operation<C, R>| (operation.called_at, operation.returned_at());
    first.process == second.process
        && first.process != NO_PROCESS
        && first.returned_at().is_some_and(|returned_at| {
            returned_at == second.called_at || times(first) == times(second)
        })
}

/// The pairs that [`Precedence::RealTimeAndTies`] adds among `indices`, in the order of each
/// process. No operation is first in two of them, or second in two.
pub(super) fn ties<C, R>(
    operations: &[Operation<C, R>],
    indices: impl Iterator<Item = usize>,
) -> Vec<[usize; 2]> {
    let mut turns: Vec<_> = indices.collect();
    turns.sort_by_cached_key(|&index| turn(operations, index));
    let mut ties = Vec::new();
    let mut last: Option<usize> = None;
    for index in turns {
        let tied = last.take_if(|last| is_tied(&operations[*last], &operations[index]));
        ties.extend(tied.map(|first| [first, index]));
        if operations[index].completion.is_some() {
            last = Some(index);
        }
    }
    ties
}

impl Precedence {
    /// The [`ties`] among `indices` that this adds to real time. `None` if it adds more than ties.
    pub(crate) fn ties<C, R>(
        self,
        operations: &[Operation<C, R>],
        indices: impl Iterator<Item = usize>,
    ) -> Option<Vec<[usize; 2]>> {
        match self {
            Self::RealTime => Some(Vec::new()),
            Self::RealTimeAndTies => Some(ties(operations, indices)),
            Self::RealTimeAndProcess => None,
        }
    }

    pub(super) fn orders<C, R>(self, operations: &[Operation<C, R>], a: usize, b: usize) -> bool {
        let (first, second) = (&operations[a], &operations[b]);
        let Some(returned_at) = first.returned_at() else {
            return false;
        };
        returned_at < second.called_at
            || match self {
                Self::RealTime => false,
                Self::RealTimeAndProcess => first.process == second.process && a < b,
                Self::RealTimeAndTies => {
                    turn(operations, a) < turn(operations, b) && is_tied(first, second)
                }
            }
    }
}
