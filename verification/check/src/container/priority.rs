//! The O(n log n) check of a priority queue whose values are distinct.
//!
//! After Lee and Mathur. To a value, the queue of those that outrank it must be empty whenever it
//! is seen, and they do not care about it. So each pop and peek needs an instant at which no such
//! value is surely inside, and [`occupied`] says why that is enough.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::flaw::Flaw;
use super::life::Index;
use super::stays::Stays;
use super::{Source, occupied};
use crate::history::Time;

/// A union of open intervals: where each of its parts begins, and where it ends.
#[derive(Default)]
struct Union(BTreeMap<Time, Time>);

impl Union {
    fn covers(&self, from: Time, until: Time) -> bool {
        let last_begun = self.0.range(..from).next_back();
        last_begun.is_some_and(|(_, &end)| until < end)
    }

    fn add(&mut self, mut from: Time, mut until: Time) {
        while let Some((&start, &end)) = self.0.range(..until).next_back()
            && from < end
        {
            self.0.remove(&start);
            (from, until) = (from.min(start), until.max(end));
        }
        self.0.insert(from, until);
    }
}

pub(super) fn check(stays: &Stays, source: &impl Source) -> Result<(), Flaw> {
    let lives = &stays.lives;
    let priority = |push| source.priority(source.value(push));
    let mut by_priority: Vec<(Reverse<u32>, Index)> = Vec::from_iter(
        lives
            .iter()
            .map(|life| Reverse(priority(life.push)))
            .zip(0..),
    );
    by_priority.sort_unstable();

    let mut outranking = Union::default();
    for equals in by_priority.chunk_by(|a, b| a.0 == b.0) {
        for &(Reverse(own), life) in equals {
            let mut sightings = stays.sightings(life);
            if let Some((pop, from, until)) =
                sightings.find(|&(_, from, until)| outranking.covers(from, until))
            {
                let above = lives.iter().filter(|life| priority(life.push) > own);
                return Err(Flaw::Outranked {
                    life: lives[life as usize],
                    pop,
                    chain: occupied::cover(above, from, until),
                });
            }
        }
        let lives = equals.iter().map(|&(_, life)| &lives[life as usize]);
        for life in lives.filter(|life| life.stays()) {
            outranking.add(life.push_returned, life.pop_called);
        }
    }
    Ok(())
}
