//! Puts a [`Flaw`] into words.

use std::ops::RangeInclusive;

use super::Source;
use super::flaw::Flaw;
use super::life::{Index, Life, NONE};
use super::spec::Container;
use crate::call::Call;
use crate::log::NEVER;
use crate::verdict::{Role, Violation, Witness};

impl Flaw {
    pub fn explain(&self, container: &Container<'_>, source: &impl Source) -> Violation {
        let mut story = Story {
            container,
            source,
            witness: Vec::new(),
        };
        let summary = match *self {
            Self::NeverPushed { pop } => {
                story.blame(pop, "nothing pushes this value");
                format!("{} came out, yet it was never pushed.", story.value(pop))
            }
            Self::NotYetPushed { push, pop } => {
                story.blame(pop, "returned before the push was called");
                story.cite(push, "the only push of this value");
                format!("{} came out before it was pushed.", story.value(pop))
            }
            Self::PoppedTwice { push, mut pops } => {
                pops.sort_by_key(|&pop| source.get(pop as usize).returned_at());
                story.cite(push, "the only push of this value");
                story.cite(pops[0], "took it");
                story.blame(pops[1], "took it again");
                format!(
                    "{} was pushed once, yet it came out twice.",
                    story.value(push)
                )
            }
            Self::PoppedTooOften {
                ref pushes,
                ref pops,
            } => story.too_often(pushes, pops),
            Self::OutOfTurn {
                pop,
                ref ranks,
                ref pushes,
            } => story.out_of_turn(pop, ranks, pushes),
            Self::Order { earlier, later } => story.order(earlier, later),
            Self::Empty { pop, ref chain } => story.empty(pop, chain),
        };
        Violation::new(summary, story.witness)
    }
}

struct Story<'a, S> {
    container: &'a Container<'a>,
    source: &'a S,
    witness: Vec<Witness>,
}

impl<S: Source> Story<'_, S> {
    fn too_often(&mut self, pushes: &[Index], pops: &[Index]) -> String {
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

    fn out_of_turn(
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

    fn order(&mut self, earlier: Life, later: Life) -> String {
        let (first, second) = (self.value(earlier.push), self.value(later.push));
        self.cite(earlier.push, format!("{first} goes in first"));
        self.cite(later.push, format!("{second} goes in behind it"));
        self.blame(
            later.pop,
            format!("{second} comes out while {first} is still ahead of it"),
        );
        self.departure(earlier);
        if earlier.pop_returned == NEVER {
            format!(
                "{first} was pushed before {second} was, yet {second} came out and {first} had not."
            )
        } else {
            format!("{first} was pushed before {second} was, yet {second} came out first.")
        }
    }

    fn empty(&mut self, pop: Index, chain: &[Life]) -> String {
        self.blame(pop, "found nothing");
        for &life in chain {
            self.cite(
                life.push,
                format!("{} is inside from here on", self.value(life.push)),
            );
            self.departure(life);
        }
        let call = if self.source.get(pop as usize).call == Call::Peek {
            "peek"
        } else {
            "pop"
        };
        let value = |position: usize| self.value(chain[position].push);
        let reason = match chain.len() {
            1 => format!("{} was in it the whole time", value(0)),
            2 => format!(
                "it never was: {} went in before {} came out",
                value(1),
                value(0)
            ),
            len => format!(
                "it never was: of {len} values, from {} to {}, each went in before the last came out",
                value(0),
                value(len - 1)
            ),
        };
        format!("A {call} found the queue empty, yet {reason}.")
    }

    /// Cites the pop, if there is one, before whose call a value cannot have left.
    fn departure(&mut self, life: Life) {
        let value = self.value(life.push);
        match (life.pop, life.pop_returned) {
            (NONE, _) => {}
            (pop, NEVER) => self.cite(
                pop,
                format!("never returned: the first that is left to take {value}"),
            ),
            (pop, _) => self.cite(pop, format!("{value} comes out no sooner than this")),
        }
    }

    /// What the operation pushed, or got.
    fn value(&self, index: Index) -> String {
        let operation = self.source.get(index as usize);
        self.container.name(match operation.call {
            Call::Push(value) => value,
            Call::Pop | Call::Peek => *operation.result().expect("it returned"),
        })
    }

    fn blame(&mut self, index: Index, note: impl Into<String>) {
        self.add(index, Role::Culprit, note.into());
    }

    fn cite(&mut self, index: Index, note: impl Into<String>) {
        self.add(index, Role::Evidence, note.into());
    }

    fn add(&mut self, index: Index, role: Role, note: String) {
        let index = index as usize;
        self.witness.push(Witness::new(
            self.container,
            index,
            &self.source.get(index),
            role,
            note,
        ));
    }
}
