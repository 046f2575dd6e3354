//! When a request that is dropped can have let one value pass another.
//!
//! Say that `a` is ahead of `b` as `b` is pushed. No request waits then, so any that gets either is made
//! later. For `b` to come out first, such a request must have `a` on loan as `b` leaves the line: for good,
//! or on loan too. And the first to borrow `a` finds it at the front, so each value that is ahead of `a`
//! has left by then, or is on loan to another.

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

    fn is_open_during(&self, (from, until): (Time, Time)) -> bool {
        self.made.0 <= until && from <= self.dropped.1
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

struct Listed {
    loan: Loan,
    /// The latest time by which it or an earlier one was made.
    all_made_by: Time,
    /// How many others may be open as it is made.
    others: usize,
}

/// In the order of their calls.
pub(super) struct Loans(Vec<Listed>);

impl Loans {
    pub fn new(mut loans: Vec<Loan>) -> Self {
        loans.sort_unstable();
        let mut ends = Vec::from_iter(loans.iter().map(|loan| loan.dropped.1));
        ends.sort_unstable();
        let listed = loans.iter().scan(0, |all_made_by, &loan| {
            *all_made_by = loan.made.1.max(*all_made_by);
            let begun = loans.partition_point(|other| other.made.0 <= loan.made.1);
            let ended = ends.partition_point(|&end| end < loan.made.0);
            Some(Listed {
                loan,
                all_made_by: *all_made_by,
                others: begun.saturating_sub(ended + 1),
            })
        });
        Self(listed.collect())
    }

    /// Whether the value `behind` may pass one that is ahead of it, and is collected by `ahead_by`.
    /// `front` has, for values ahead of both, the earliest time at which each leaves for good.
    pub fn let_pass(
        &self,
        behind: Stay,
        ahead_by: Time,
        front: impl Iterator<Item = Time> + Clone,
    ) -> bool {
        let first = (self.0).partition_point(|it| it.all_made_by < behind.pushed_from);
        // Those that are made while `behind` may be in line, and dropped in time for a value's collection.
        let dropped_by = |time| {
            (self.0[first..].iter().enumerate())
                .take_while(|(_, it)| it.loan.made.0 <= behind.taken.1)
                .filter(move |(_, it)| {
                    it.loan.made.1 >= behind.pushed_from && it.loan.dropped.0 <= time
                })
        };
        let may_borrow_it = |(_, it): (_, &Listed)| {
            let staying = front.clone().filter(|&leaves| leaves > it.loan.made.1);
            staying.count() <= it.others
        };
        let may_keep_it = |(index, Listed { loan, .. }): (_, &Listed)| {
            loan.is_open_during(behind.taken)
                || dropped_by(behind.collected_by)
                    .any(|(other, second)| other != index && loan.is_open_during(second.loan.made))
        };
        dropped_by(ahead_by).any(may_keep_it) && dropped_by(ahead_by).any(may_borrow_it)
    }
}
