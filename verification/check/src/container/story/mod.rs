//! Puts a [`Flaw`] into words.

mod distinct;
mod repeated;

use std::cell::OnceCell;

use super::flaw::Flaw;
use super::life::{Index, Life, NONE};
use super::spec::Container;
use super::{Discipline, Source};
use crate::call::Call;
use crate::log::{NEVER, ValueId};
use crate::verdict::{Role, Violation, Witness};

impl Flaw {
    pub fn explain(&self, container: &Container<'_>, source: &impl Source) -> Violation {
        let mut story = Story {
            container,
            source,
            witness: Vec::new(),
            sightings: OnceCell::new(),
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
            Self::SeenLate { life, peek } => {
                story.cite(life.push, "the only push of this value");
                story.cite(life.pop, "took it");
                story.blame(peek, "was called after that");
                format!("{} was seen after it had come out.", story.value(peek))
            }
            Self::Circle(ref circle) => story.circle(circle),
            Self::Bottomless(ref knot) => story.bottomless(knot),
            Self::Outranked {
                life,
                pop,
                ref chain,
            } => story.outranked(life, pop, chain),
            Self::TooFewPops { ref dues, ref pops } => story.too_few_pops(dues, pops),
            Self::Misaligned {
                ref placed,
                ref pops,
                ref pushes,
            } => story.misaligned(placed, pops, pushes),
            Self::NotOnTop { ref pops, ref tops } => story.not_on_top(pops, tops),
        };
        Violation::new(summary, story.witness)
    }
}

struct Story<'a, S> {
    container: &'a Container<'a>,
    source: &'a S,
    witness: Vec<Witness>,
    /// Every pop and peek, by its value.
    sightings: OnceCell<Vec<(ValueId, Index)>>,
}

impl<S: Source> Story<'_, S> {
    /// Cites what shows that a value is inside throughout its stay.
    fn stay(&mut self, life: Life) {
        let value = self.value(life.push);
        self.cite(
            self.arrival(life),
            format!("{value} is inside from here on"),
        );
        self.departure(life);
        self.cite(life.push, format!("{value} goes in"));
    }

    /// Cites the operation, if there is one, before whose call a value cannot have left.
    fn departure(&mut self, life: Life) {
        let value = self.value(life.push);
        if let Some(peek) = self.last_sighting(life).filter(|&last| last != life.pop) {
            self.cite(peek, format!("{value} is still inside"));
        }
        match (life.pop, life.pop_returned) {
            (NONE, _) => {}
            (pop, NEVER) => self.cite(
                pop,
                format!("never returned: the first that is left to take {value}"),
            ),
            (pop, _) => self.cite(pop, format!("{value} comes out no sooner than this")),
        }
    }

    /// The pops and peeks that gave the value of `life`.
    fn sightings(&self, life: Life) -> impl Iterator<Item = Index> {
        let by_value = self.sightings.get_or_init(|| {
            let is_sighting = |&index: &Index| !self.is_push(index);
            let indices = (0..self.source.len() as Index).filter(is_sighting);
            let mut all = Vec::from_iter(indices.map(|index| (self.source.value(index), index)));
            all.sort_unstable();
            all
        });
        let value = self.source.value(life.push);
        let from = &by_value[by_value.partition_point(|&(other, _)| other < value)..];
        from.iter()
            .map_while(move |&(other, index)| (other == value).then_some(index))
    }

    /// The first operation on a value to return.
    fn arrival(&self, life: Life) -> Index {
        let returned = |&index: &Index| self.source.times(index).1;
        if returned(&life.push) == life.push_returned {
            return life.push;
        }
        self.sightings(life)
            .min_by_key(returned)
            .expect("something drew its times tight")
    }

    /// The pop or peek whose call ends the stay of a value, if any does.
    fn last_sighting(&self, life: Life) -> Option<Index> {
        let ends_it = |&index: &Index| self.source.times(index).0 == life.pop_called;
        let pop = Some(life.pop).filter(|&pop| pop != NONE)?;
        Some(pop)
            .filter(ends_it)
            .or_else(|| self.sightings(life).find(ends_it))
    }

    fn is_push(&self, index: Index) -> bool {
        matches!(self.source.get(index as usize).call, Call::Push(_))
    }

    fn is_peek(&self, index: Index) -> bool {
        self.source.get(index as usize).call == Call::Peek
    }

    /// What the operation pushed, or got.
    fn value(&self, index: Index) -> String {
        self.container.name(self.source.value(index))
    }

    fn noun(&self) -> &'static str {
        match self.container.discipline {
            Discipline::Queue | Discipline::Priority(_) => "queue",
            Discipline::Stack => "stack",
        }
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
