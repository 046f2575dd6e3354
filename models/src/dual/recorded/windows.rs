//! When a preemption window may be open: while a *carrier* is in flight, which is a push, or the drop of a
//! request that may give its value back.

use std::collections::HashMap;

use veriqueue_check::{Checker, Operation, Time};

use crate::dual::spec::{Call, Return};
use crate::fifo::Value;

/// Carriers in the order of their calls: the index of each, and the latest return of it and those before.
type Carriers = Vec<(usize, Time)>;

pub(super) struct Windows<'a> {
    operations: &'a [Operation<Call, Return>],
    checker: &'a Checker,
    all: Carriers,
    drops: Carriers,
    pushes: HashMap<Value, Carriers>,
}

fn end(operation: &Operation<Call, Return>) -> Time {
    operation.returned_at().unwrap_or(Time::MAX)
}

impl<'a> Windows<'a> {
    /// Those of a queue that has none.
    pub fn shut(operations: &'a [Operation<Call, Return>], checker: &'a Checker) -> Self {
        Self {
            operations,
            checker,
            all: Vec::new(),
            drops: Vec::new(),
            pushes: HashMap::new(),
        }
    }

    pub fn of(operations: &'a [Operation<Call, Return>], checker: &'a Checker) -> Self {
        let mut windows = Self::shut(operations, checker);
        let mut by_call = Vec::from_iter(operations.iter().enumerate());
        by_call.sort_by_key(|(_, operation)| operation.called_at);
        for (index, operation) in by_call {
            let kind = match operation.call {
                Call::Push(value) => windows.pushes.entry(value).or_default(),
                Call::Abandon(_) => &mut windows.drops,
                _ => continue,
            };
            for carriers in [kind, &mut windows.all] {
                let latest = carriers.last().map_or(0, |&(_, latest)| latest);
                carriers.push((index, latest.max(end(operation))));
            }
        }
        windows
    }

    pub fn precedes(&self, a: usize, b: usize) -> bool {
        self.checker.precedes(self.operations, a, b)
    }

    /// The call of the first carrier that is in flight during the operation at `index`, at `from` or later.
    pub fn opened_at(&self, index: usize, from: Time) -> Option<Time> {
        self.first_of(&self.all, index, from)
    }

    /// Whether `value` may be on its way during the operation at `index`.
    pub fn may_carry(&self, value: Value, index: usize) -> bool {
        let mut kinds = self.pushes.get(&value).into_iter().chain([&self.drops]);
        kinds.any(|carriers| self.first_of(carriers, index, 0).is_some())
    }

    /// The call of the first carrier that never returned.
    pub fn left_open_at(&self) -> Option<Time> {
        let first = self.all.partition_point(|&(_, latest)| latest < Time::MAX);
        (self.all.get(first)).map(|&(index, _)| self.operations[index].called_at)
    }

    fn first_of(&self, carriers: &Carriers, index: usize, from: Time) -> Option<Time> {
        let during = &self.operations[index];
        let from = from.max(during.called_at);
        let later = &carriers[carriers.partition_point(|&(_, latest)| latest < from)..];
        (later
            .iter()
            .map(|&(other, _)| (other, &self.operations[other])))
        .take_while(|(_, carrier)| carrier.called_at.max(from) <= end(during))
        .find(|&(other, carrier)| {
            end(carrier) >= from
                && carrier.call.request() != during.call.request()
                && !self.precedes(other, index)
                && !self.precedes(index, other)
        })
        .map(|(_, carrier)| carrier.called_at)
    }
}
