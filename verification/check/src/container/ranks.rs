//! A test that holds for any queue, however its values repeat: the nth value out is the nth in.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::flaw::Flaw;
use super::life::Index;
use super::{Op, Source};
use crate::call::Call;
use crate::history::Time;
use crate::log::{NEVER, ValueId};

/// The times of all pushes, or of all pops that may have taken a value.
struct Side {
    calls: Vec<Time>,
    returns: Vec<Time>,
}

impl Side {
    fn new(operations: impl Iterator<Item = Op>) -> Self {
        let times = operations.map(|operation| {
            (
                operation.called_at,
                operation.returned_at().unwrap_or(NEVER),
            )
        });
        let (mut calls, mut returns): (Vec<_>, Vec<_>) = times.unzip();
        calls.sort_unstable();
        returns.sort_unstable();
        Self { calls, returns }
    }

    /// Which of them `operation` can be, counting from 1.
    fn ranks(&self, operation: &Op) -> RangeInclusive<usize> {
        let end = operation.returned_at().unwrap_or(NEVER);
        let surely_before = self
            .returns
            .partition_point(|&time| time < operation.called_at);
        surely_before + 1..=self.calls.partition_point(|&time| time <= end)
    }
}

/// Looks for a pop that no push of its value can match in rank. Null must not be pushed.
pub(super) fn check(source: &impl Source) -> Result<(), Flaw> {
    let all = || (0..source.len()).map(|index| (index as Index, source.get(index)));
    let pushes = || {
        all().filter_map(|(index, push)| {
            if let Call::Push(value) = push.call {
                Some((index, push, value))
            } else {
                None
            }
        })
    };
    let pops =
        || all().filter(|(_, pop)| pop.call == Call::Pop && pop.result() != Some(&ValueId::NULL));
    let ins = Side::new(pushes().map(|(_, push, _)| push));
    let outs = Side::new(pops().map(|(_, pop)| pop));

    // For each value, its pushes' first ranks in order, each with the highest last rank so far.
    let mut by_value: FxHashMap<ValueId, Vec<(usize, usize)>> = FxHashMap::default();
    for (_, push, value) in pushes() {
        by_value
            .entry(value)
            .or_default()
            .push(ins.ranks(&push).into_inner());
    }
    for spans in by_value.values_mut() {
        spans.sort_unstable();
        for later in 1..spans.len() {
            spans[later].1 = spans[later].1.max(spans[later - 1].1);
        }
    }

    let unmatched = pops().filter(|(_, pop)| {
        let Some(spans) = pop.result().and_then(|value| by_value.get(value)) else {
            return false;
        };
        let (first, last) = outs.ranks(pop).into_inner();
        spans[..spans.partition_point(|&(from, _)| from <= last)]
            .last()
            .is_none_or(|&(_, to)| to < first)
    });
    let Some((pop, operation)) = unmatched.min_by_key(|(_, pop)| pop.returned_at()) else {
        return Ok(());
    };
    let ranks = outs.ranks(&operation);
    let pushes = (pushes().map(|(index, push, _)| (index, ins.ranks(&push))))
        .filter(|(_, theirs)| theirs.start() <= ranks.end() && ranks.start() <= theirs.end())
        .collect();
    Err(Flaw::OutOfTurn { pop, ranks, pushes })
}
