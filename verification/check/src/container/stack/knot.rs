//! Finds a few values of which none can be the bottom, among many.

use std::collections::BTreeSet;

use super::bottomless;
use crate::container::flaw::Flaw;
use crate::container::life::Index;
use crate::container::stays::Stays;
use crate::history::Time;

/// Up to this many values, each is tried for whether the others will do without it.
const MOST_TRIED: usize = 200;

/// None of `stays` can be the bottom, and there is one.
pub(super) fn find(stays: &Stays) -> Flaw {
    let mut knot = stays.only(&Blockers::new(stays).closure());
    if knot.lives.len() <= MOST_TRIED {
        // Those that are needed stay needed, so this never passes over one that is not.
        let mut needed = BTreeSet::new();
        while let Some(spare) = knot
            .lives
            .iter()
            .rposition(|life| !needed.contains(&life.push))
        {
            needed.insert(knot.lives[spare].push);
            let others = (0..knot.lives.len() as Index).filter(|&life| life as usize != spare);
            let others = knot.only(&Vec::from_iter(others));
            let left = bottomless(&others);
            if !left.is_empty() {
                knot = others.only(&left);
            }
        }
    }
    let blockers = Blockers::new(&knot);
    let blocked =
        (knot.lives.iter().zip(0..)).map(|(&life, position)| (life, blockers.of(position).0));
    Flaw::Bottomless(blocked.collect())
}

struct Blockers<'a> {
    stays: &'a Stays,
    /// Of each prefix of the lives, the two that stay longest, or twice the only one.
    longest: Vec<[Index; 2]>,
}

impl<'a> Blockers<'a> {
    fn new(stays: &'a Stays) -> Self {
        let end = |life: Index| stays.lives[life as usize].pop_called;
        let longest = (0..stays.lives.len() as Index).scan([0, 0], |best, life| {
            if end(life) > end(best[0]) {
                *best = [life, best[0]];
            } else if best[0] == best[1] || end(life) > end(best[1]) {
                best[1] = life;
            }
            Some(*best)
        });
        Self {
            stays,
            longest: longest.collect(),
        }
    }

    /// Some lives that have all their blockers among them.
    fn closure(&self) -> Vec<Index> {
        // The first to go in is at the edge of a knot, and not one that merely lies on top of it.
        let (mut found, mut unvisited) = (BTreeSet::from([0]), vec![0]);
        while let Some(life) = unvisited.pop() {
            let (_, chain) = self.of(life);
            unvisited.extend(chain.into_iter().filter(|&other| found.insert(other)));
        }
        Vec::from_iter(found)
    }

    /// An operation of `life` that the stays of others cover, and the fewest of those.
    fn of(&self, life: Index) -> (Index, Vec<Index>) {
        let own = &self.stays.lives[life as usize];
        std::iter::once((own.push, own.push_called, own.push_returned))
            .chain(self.stays.sightings(life))
            .filter_map(|(operation, from, until)| {
                Some((operation, self.cover(life, from, until)?))
            })
            .min_by_key(|(_, chain)| chain.len())
            .expect("it cannot be the bottom")
    }

    fn cover(&self, without: Index, mut from: Time, until: Time) -> Option<Vec<Index>> {
        let (lives, mut chain) = (&self.stays.lives, Vec::new());
        while from <= until {
            let begun = lives.partition_point(|life| life.push_returned < from);
            let longest = self.longest[begun.checked_sub(1)?];
            let other = longest.into_iter().find(|&life| life != without)?;
            from = Some(lives[other as usize].pop_called).filter(|&end| end > from)?;
            chain.push(other);
        }
        Some(chain)
    }
}
