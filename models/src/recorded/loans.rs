//! When a request that is dropped can have let one value pass another.
//!
//! Say that `a` is ahead of `b` as `b` is pushed. No request waits then, so any that gets either is made
//! later. For `b` to come out first, such a request must have `a` on loan as `b` leaves the line: for good,
//! or on loan too.

use veriqueue_check::Time;

/// A request that may hold a value and give it back, with the call and the return of its two ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Loan {
    pub made: (Time, Time),
    pub dropped: (Time, Time),
}

impl Loan {
    pub(super) fn span(&self) -> (Time, Time) {
        (self.made.0, self.dropped.1)
    }
}

/// The times of a value's way through the queue.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    pub pushed_from: Time,
    /// The call and the return of what took it for good: a pop, or the making of a request.
    pub taken: (Time, Time),
    pub collected_by: Time,
}

/// In the order of their calls, each with the latest time by which it or an earlier one was made.
pub(super) struct Loans(Vec<(Loan, Time)>);

impl Loans {
    pub fn new(mut loans: Vec<Loan>) -> Self {
        loans.sort_unstable();
        let with_latest = loans.into_iter().scan(0, |latest, loan| {
            *latest = loan.made.1.max(*latest);
            Some((loan, *latest))
        });
        Self(with_latest.collect())
    }

    /// Whether the value `behind` may pass one that is ahead of it, and is collected by `ahead_by`.
    pub fn let_pass(&self, behind: Stay, ahead_by: Time) -> bool {
        let first = (self.0).partition_point(|&(_, latest)| latest < behind.pushed_from);
        // Those that are made while `behind` may be in line, and dropped in time for a value's collection.
        let dropped_by = |time| {
            (self.0[first..].iter().map(|(loan, _)| loan).enumerate())
                .take_while(|(_, loan)| loan.made.0 <= behind.taken.1)
                .filter(move |(_, loan)| {
                    loan.made.1 >= behind.pushed_from && loan.dropped.0 <= time
                })
        };
        dropped_by(ahead_by).any(|(index, loan)| {
            let is_open_during = |(from, until)| loan.made.0 <= until && from <= loan.dropped.1;
            is_open_during(behind.taken)
                || dropped_by(behind.collected_by)
                    .any(|(other, second)| other != index && is_open_during(second.made))
        })
    }
}
