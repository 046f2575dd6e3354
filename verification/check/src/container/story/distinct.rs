//! The words for flaws among values that are pushed once.

use super::Story;
use crate::call::First;
use crate::container::flaw::{Ahead, Due};
use crate::container::life::{Index, Life, NONE};
use crate::container::{Discipline, Source};
use crate::log::NEVER;
use crate::text::alternatives;

impl<S: Source> Story<'_, S> {
    pub(super) fn order(&mut self, earlier: Life, later: Life) -> String {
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

    pub(super) fn empty(&mut self, pop: Index, chain: &[Life]) -> String {
        self.blame(pop, "found nothing");
        chain.iter().for_each(|&life| self.stay(life));
        let call = if self.is_peek(pop) { "peek" } else { "pop" };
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
        format!("A {call} found the {} empty, yet {reason}.", self.noun())
    }

    pub(super) fn circle(&mut self, circle: &[(Life, Ahead)]) -> String {
        // The culprit is the last sighting that puts a value ahead of another.
        let first_seen = |this: &Self, life| {
            let first = this
                .sightings(life)
                .min_by_key(|&index| this.source.times(index).1);
            first.expect("it was seen")
        };
        let last = (0..circle.len())
            .filter(|&position| circle[position].1 == Ahead::WasSeen)
            .max_by_key(|&position| self.source.times(first_seen(self, circle[position].0)).1)
            .expect("the pushes alone have an order");
        let culprit = first_seen(self, circle[last].0);
        let behind = |position: usize| circle[(position + 1) % circle.len()].0;
        let (early, late) = (self.value(culprit), self.value(behind(last).push));
        self.blame(
            culprit,
            format!("{early} is at the front while {late} is still ahead of it"),
        );

        let mut clauses = Vec::new();
        for position in (1..circle.len()).map(|step| (last + step) % circle.len()) {
            let (life, why) = circle[position];
            let (first, second) = (self.value(life.push), self.value(behind(position).push));
            clauses.push(if why == Ahead::WentIn {
                self.cite(
                    self.arrival(life),
                    format!("{first} is inside from here on"),
                );
                self.cite(
                    behind(position).push,
                    format!("{second} goes in behind {first}"),
                );
                format!("{first} went in before {second}")
            } else {
                self.cite(first_seen(self, life), format!("{first} is at the front"));
                format!("{first} was at the front before {second} left")
            });
        }
        circle.iter().for_each(|&(life, _)| self.stay(life));
        format!(
            "{}, so {late} was ahead of {early}. Yet {early} was at the front before {late} left.",
            clauses.join(" and ")
        )
    }

    pub(super) fn bottomless(&mut self, knot: &[(Life, Index)]) -> String {
        let returned = |this: &Self, index| this.source.times(index).1;
        let &(buried, culprit) = (knot.iter())
            .max_by_key(|&&(_, blocked)| (!self.is_push(blocked), returned(self, blocked)))
            .expect("a knot has values");
        if let [(first, _), (second, blocked)] = *knot
            && (blocked, buried.push) == (second.push, first.push)
        {
            let (low, high) = (self.value(first.push), self.value(second.push));
            let (does, did) = if self.is_peek(culprit) {
                ("is seen", "was seen")
            } else {
                ("comes out", "came out")
            };
            self.blame(
                culprit,
                format!("{low} {does} while {high} is still on top of it"),
            );
            self.cite(second.push, format!("{high} goes in on top of {low}"));
            self.stay(first);
            self.stay(second);
            return format!(
                "{high} was pushed on top of {low}, yet {low} {did} while {high} was still there."
            );
        }
        let note = |this: &Self, index| {
            format!(
                "{} cannot be lowest: another value is inside all through this",
                this.value(index)
            )
        };
        self.blame(culprit, note(self, culprit));
        for &(_, blocked) in knot {
            self.cite(blocked, note(self, blocked));
        }
        knot.iter().for_each(|&(life, _)| self.stay(life));
        let values = Vec::from_iter(knot.iter().map(|(life, _)| self.value(life.push)));
        format!(
            "One of {} must lie beneath the others in the stack, yet none can.",
            alternatives(&values, "and")
        )
    }

    pub(super) fn outranked(&mut self, life: Life, pop: Index, chain: &[Life]) -> String {
        let value = self.value(pop);
        let greater = match self.container.discipline {
            Discipline::Priority(First::Least) => "lesser",
            _ => "greater",
        };
        self.blame(
            pop,
            format!("a {greater} value is inside whenever this can take effect"),
        );
        chain.iter().for_each(|&life| self.stay(life));
        self.cite(life.push, format!("{value} goes in"));
        if pop == life.pop {
            self.departure(life);
        }
        let did = if self.is_peek(pop) {
            "was seen first"
        } else {
            "came out"
        };
        let others = Vec::from_iter(chain.iter().map(|life| self.value(life.push)));
        format!(
            "{value} {did}, yet a {greater} value was inside the whole time: {}.",
            alternatives(&others, "or")
        )
    }

    pub(super) fn too_few_pops(&mut self, dues: &[Due], pops: &[Index]) -> String {
        for (rank, due) in dues.iter().enumerate().rev() {
            let note = format!(
                "{} must be gone by the end of this",
                self.value(due.life.push)
            );
            if rank + 1 == dues.len() {
                self.blame(due.by, note);
            } else {
                self.cite(due.by, note);
            }
        }
        for &pop in pops {
            self.cite(pop, "never returned: it can have taken one of them");
        }
        for life in dues
            .iter()
            .flat_map(|due| [Some(due.life), due.other])
            .flatten()
        {
            self.stay(Life { pop: NONE, ..life });
        }
        let values = Vec::from_iter(dues.iter().map(|due| self.value(due.life.push)));
        let called = match pops.len() {
            0 => "no pop that never returned had been called".into(),
            1 => "only one pop that never returned had been called".into(),
            count => format!("only {count} pops that never returned had been called"),
        };
        format!(
            "{} must have come out unseen, yet {called} by then.",
            alternatives(&values, "and")
        )
    }
}
