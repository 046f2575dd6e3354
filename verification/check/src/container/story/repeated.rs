//! The words for flaws among values that repeat.

use std::ops::RangeInclusive;

use super::Story;
use crate::container::Source;
use crate::container::life::Index;
use crate::log::ValueId;
use crate::text::alternatives;
use crate::verdict::Role;

impl<S: Source> Story<'_, S> {
    pub(super) fn too_often(&mut self, pushes: &[Index], pops: &[Index]) -> String {
        let (&last, others) = pops.split_last().expect("one pop is too many");
        let value = self.value(last);
        for (indices, what) in [(pushes, "push"), (others, "pop")] {
            for (&index, count) in indices.iter().zip(1..) {
                self.cite(index, format!("{what} number {count} of {value}"));
            }
        }
        self.blame(last, format!("no {value} was left for it"));
        match pushes.len() {
            0 => format!("{value} came out before it was pushed."),
            1 => format!("{value} came out twice when it had been pushed once."),
            times => format!(
                "{value} came out {} times when it had been pushed {times} times.",
                pops.len()
            ),
        }
    }

    pub(super) fn out_of_turn(
        &mut self,
        pop: Index,
        ranks: &RangeInclusive<usize>,
        pushes: &[(Index, RangeInclusive<usize>)],
    ) -> String {
        let number = |ranks: &RangeInclusive<usize>| match (ranks.start(), ranks.end()) {
            (first, last) if first == last => format!("number {first}"),
            (first, last) => format!("one of numbers {first} to {last}"),
        };
        self.blame(pop, format!("{} to come out", number(ranks)));
        for (push, ranks) in pushes {
            self.cite(*push, format!("{} to go in", number(ranks)));
        }
        let value = self.value(pop);
        format!(
            "{value} was {} to come out, yet no {value} went in at that place in line.",
            number(ranks)
        )
    }

    /// Cites the pops and peeks of which one has to come next, and gives the first.
    fn stuck(&mut self, pops: &[Index]) -> Index {
        let (&culprit, others) = pops.split_first().expect("a dead end has a candidate");
        self.blame(culprit, "cannot come next");
        for &pop in others {
            self.cite(pop, "does not help if it comes next");
        }
        culprit
    }

    pub(super) fn not_on_top(&mut self, pops: &[Index], tops: &[ValueId]) -> String {
        self.stuck(pops);
        let name = |&value: &ValueId| match value {
            ValueId::NULL if !self.container.null_is_pushed => "nothing".into(),
            _ => self.container.name(value),
        };
        format!(
            "No order of the operations explains {}: after the longest that fit, the top is {}.",
            self.witness[0].text,
            alternatives(&Vec::from_iter(tops.iter().map(name)), "or")
        )
    }

    pub(super) fn misaligned(
        &mut self,
        placed: &[Index],
        pops: &[Index],
        pushes: &[Index],
    ) -> String {
        let culprit = self.stuck(pops);
        for &pop in placed {
            self.add(pop, Role::Placed, "among the last that fit".into());
        }
        let mut next = Vec::new();
        for &push in pushes {
            self.cite(push, "may be next in line");
            next.push(self.value(push));
        }
        next.sort();
        next.dedup();
        let found = match self.source.value(culprit) {
            ValueId::NULL if !self.container.null_is_pushed => "the queue was found empty".into(),
            _ => format!("{} was at the front", self.value(culprit)),
        };
        let reason = if next.is_empty() {
            "nothing is left".into()
        } else {
            format!("the next in line is {}", alternatives(&next, "or"))
        };
        format!(
            "No order of the pushes explains that {found}: after the most pops that fit, {reason}."
        )
    }
}
