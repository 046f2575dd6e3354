//! What the order in which values came out says about the order in which they went in.
//!
//! Two pushes that overlap can take effect either way round, and nothing tells until their values
//! reach the front, by when the search has every combination of such choices to try. But if `b`
//! came out before `a` did, and nothing could have reordered them, then `a` never stood ahead of `b`.

use std::cmp::Reverse;
use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;

use veriqueue_check::{Objection, Operation, Time};

use super::loans::{Loan, Loans, Stay};
use crate::fifo::Value;

/// When a value left its queue.
#[derive(Clone, Copy, Debug)]
struct Exit {
    earliest: Time,
    latest: Time,
    /// When it was in a caller's hands, which for a request is later.
    collected_by: Time,
    /// The operation that took it, and its place among the values taken.
    taken_by: Option<(usize, usize)>,
}

/// Collects what a history's operations do to values.
#[derive(Default)]
pub(crate) struct Flow {
    /// The call and the return of each value's push; `None` if there are several.
    pushes: HashMap<Value, Option<(Time, Time)>>,
    exits: HashMap<Value, Exit>,
    first_unseen_exit: Option<Time>,
    reorderings: Vec<(Time, Time)>,
    loans: Vec<Loan>,
}

impl Flow {
    pub fn pushes<C, R>(
        &mut self,
        operation: &Operation<C, R>,
        values: impl IntoIterator<Item = Value>,
    ) {
        let times = (
            operation.called_at,
            operation.returned_at().unwrap_or(Time::MAX),
        );
        for value in values {
            self.pushes
                .entry(value)
                .and_modify(|once| *once = None)
                .or_insert(Some(times));
        }
    }

    /// `operation`, which is at `index`, takes `values` from the front in that order. If it is
    /// pending, it may take any.
    pub fn takes<C, R>(
        &mut self,
        index: usize,
        operation: &Operation<C, R>,
        values: impl IntoIterator<Item = Value>,
    ) {
        let earliest = operation.called_at;
        let Some(latest) = operation.returned_at() else {
            return self.may_take(earliest);
        };
        for (place, value) in values.into_iter().enumerate() {
            self.exits.insert(
                value,
                Exit {
                    earliest,
                    latest,
                    collected_by: latest,
                    taken_by: Some((index, place)),
                },
            );
        }
    }

    /// `value`, which a request has taken, is with that request until `time` at most.
    pub fn collects(&mut self, value: Value, time: Time) {
        (self.exits.entry(value)).and_modify(|exit| exit.collected_by = time);
    }

    pub fn may_lend(&mut self, loan: Loan) {
        self.loans.push(loan);
    }

    /// From `time` on, a value may leave with no result to show it.
    pub fn may_take(&mut self, time: Time) {
        self.first_unseen_exit = Some(self.first_unseen_exit.map_or(time, |first| first.min(time)));
    }

    /// Between these times, a value may get past another that is ahead of it.
    pub fn may_reorder(&mut self, from: Time, until: Option<Time>) {
        self.reorderings.push((from, until.unwrap_or(Time::MAX)));
    }

    pub fn finish(mut self) -> Hindsight {
        running_maximum(&mut self.reorderings);
        let mut lendings = Vec::from_iter(self.loans.iter().map(Loan::span));
        running_maximum(&mut lendings);
        let never = Exit {
            earliest: self.first_unseen_exit.unwrap_or(Time::MAX),
            latest: Time::MAX,
            collected_by: Time::MAX,
            taken_by: None,
        };
        let fates = self.pushes.iter().filter_map(|(&value, &pushed)| {
            let (pushed, exit) = (pushed?, *self.exits.get(&value).unwrap_or(&never));
            let last_end = |spans: &[(Time, Time)]| {
                let begun = &spans[..spans.partition_point(|&(from, _)| from <= exit.latest)];
                begun.last().map(|&(_, until)| until)
            };
            let fate = Fate {
                pushed,
                exit,
                is_unshuffled: last_end(&self.reorderings) < Some(pushed.0),
                lent_until: last_end(&lendings),
            };
            Some((value, fate))
        });
        Hindsight {
            fates: fates.collect(),
            loans: Loans::new(self.loans),
        }
    }
}

struct Fate {
    /// The call and the return of its push.
    pushed: (Time, Time),
    exit: Exit,
    /// Nothing but a loan may reorder values between its push and its exit.
    is_unshuffled: bool,
    /// The end of the loans that begin before its exit.
    lent_until: Option<Time>,
}

impl Fate {
    /// Nothing at all may reorder values between its push and its exit.
    fn keeps_its_place(&self) -> bool {
        self.is_unshuffled && self.lent_until < Some(self.pushed.0)
    }

    fn stay(&self) -> Stay {
        Stay {
            pushed_from: self.pushed.0,
            taken: (self.exit.earliest, self.exit.latest),
            collected_by: self.exit.collected_by,
        }
    }
}

/// The fates of the values that are pushed once.
pub(crate) struct Hindsight {
    fates: HashMap<Value, Fate>,
    loans: Loans,
}

/// `ahead` cannot be, as `behind` came out first.
pub(crate) struct Conflict {
    ahead: (Value, Exit),
    behind: (Value, Exit),
}

impl Hindsight {
    /// How many of the values ahead of a new one it is compared with.
    pub const LOOK_BACK: usize = 64;

    /// Whether the request that gets `first` must be served before one that gets `second`.
    pub fn is_served_before(&self, first: Value, second: Value) -> bool {
        let (Some(first), Some(second)) = (self.fates.get(&first), self.fates.get(&second)) else {
            return false;
        };
        let arrived_by = first.lent_until.max(Some(first.pushed.1));
        first.exit.collected_by < second.pushed.0
            || first.is_unshuffled && arrived_by < Some(second.pushed.0)
    }

    /// For one queue: each operation that takes a value, with the part of its interval that lies
    /// between the exits of the values pushed before and after. In a violation it may be empty.
    pub fn narrowed(&self) -> Vec<(usize, RangeInclusive<Time>)> {
        let taken = || {
            self.fates
                .values()
                .filter(|fate| fate.exit.taken_by.is_some())
        };
        // By the return of the push, the latest start of an exit so far.
        let steady = taken().filter(|fate| fate.keeps_its_place());
        let mut before: Vec<_> = steady
            .map(|fate| (fate.pushed.1, fate.exit.earliest))
            .collect();
        running_maximum(&mut before);
        // Backwards by the call of the push, the earliest end of an exit so far.
        let mut after: Vec<_> = taken()
            .map(|fate| (Reverse(fate.pushed.0), Reverse(fate.exit.latest)))
            .collect();
        running_maximum(&mut after);

        let narrow = |fate: &Fate| {
            let (pushed, exit) = (fate.pushed, fate.exit);
            let before =
                before[..before.partition_point(|&(returned, _)| returned < pushed.0)].last();
            let after = after[..after.partition_point(|&(called, _)| called.0 > pushed.1)].last();
            let from = before.map_or(0, |&(_, earliest)| earliest);
            let until = after
                .filter(|_| fate.keeps_its_place())
                .map_or(Time::MAX, |&(_, latest)| latest.0);
            Some((
                exit.taken_by?.0,
                from.max(exit.earliest)..=until.min(exit.latest),
            ))
        };
        taken().filter_map(narrow).collect()
    }

    /// Whether one of the last `new` values of `line` stands behind a value that it left before.
    pub fn conflict(&self, line: &VecDeque<Value>, new: usize) -> Option<Conflict> {
        (line.len().saturating_sub(new)..line.len()).find_map(|position| {
            let fate = (self.fates.get(&line[position])).filter(|fate| fate.is_unshuffled)?;
            let behind = fate.exit;
            let nearby = position.saturating_sub(Self::LOOK_BACK);
            (nearby..position).rev().find_map(|at| {
                let ahead = self.fates.get(&line[at])?.exit;
                let left_first = match (behind.taken_by, ahead.taken_by) {
                    (Some((taker, place)), Some((same, later))) if taker == same => place < later,
                    _ => behind.latest < ahead.earliest,
                };
                let may_pass = || {
                    let front = (line.range(nearby..at))
                        .filter_map(|value| Some(self.fates.get(value)?.exit.earliest));
                    self.loans.let_pass(fate.stay(), ahead.collected_by, front)
                };
                (left_first && !may_pass()).then_some(Conflict {
                    ahead: (line[at], ahead),
                    behind: (line[position], behind),
                })
            })
        })
    }
}

impl Conflict {
    pub fn objection(&self, show: impl Fn(Value) -> String) -> Objection {
        let (ahead, behind) = (show(self.ahead.0), show(self.behind.0));
        let objection = Objection::new(format!(
            "{ahead} would be ahead of {behind}, yet {behind} came out first"
        ));
        [(self.behind.1, &behind), (self.ahead.1, &ahead)]
            .into_iter()
            .fold(objection, |objection, (exit, value)| match exit.taken_by {
                Some((index, _)) => {
                    objection.citing(index, format!("{value} leaves the queue here"))
                }
                None => objection,
            })
    }
}

/// Sorts `pairs`, and raises each second part to the highest so far.
fn running_maximum<T: Ord + Copy>(pairs: &mut [(T, T)]) {
    pairs.sort_unstable();
    for later in 1..pairs.len() {
        pairs[later].1 = pairs[later].1.max(pairs[later - 1].1);
    }
}
