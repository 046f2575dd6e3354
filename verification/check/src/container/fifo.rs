//! The O(n log n) check of a queue whose values are distinct.
//!
//! After Henzinger, Sezgin and Vafeiadis, "Aspect-oriented linearizability proofs": such a history
//! is linearizable unless a value is *fresh* or *repeated*, which [`Lives::pair`] finds, or two
//! values are out of *order*, or a pop finds the queue *empty* while it surely is not.

use super::flaw::Flaw;
use super::life::{Index, Life, NONE};
use super::lives::Lives;
use super::{Source, occupied};
use crate::history::Time;

/// Looks for the last two kinds of flaw in `lives`, among the other operations of `others`.
pub(super) fn check(
    mut lives: Vec<Life>,
    others: &Lives,
    source: &impl Source,
) -> Result<(), Flaw> {
    lives.sort_unstable_by_key(|life| life.push_returned);

    // Both flaws need a value that stays too long, and the one pushed first has to leave first. So
    // the most that pending pops can do is to take the values left over in that order, at once.
    let left_over = lives.iter_mut().filter(|life| life.pop == NONE);
    for (life, pop) in left_over.zip(&others.pending_pops) {
        (life.pop, life.pop_called) = (pop.index, pop.time);
    }

    // Of each prefix of `lives`, the one whose pop is called last.
    let mut longest = 0;
    let stays_longest: Vec<Index> = (0..lives.len())
        .map(|position| {
            if lives[position].pop_called > lives[longest].pop_called {
                longest = position;
            }
            longest as Index
        })
        .collect();
    let sorted = Sorted {
        lives: &lives,
        stays_longest,
    };
    sorted.order()?;
    occupied::check(&lives, &others.empty, source)
}

struct Sorted<'a> {
    /// By the return of the push.
    lives: &'a [Life],
    stays_longest: Vec<Index>,
}

impl Sorted<'_> {
    /// Of the values whose push returned before `time`, the one whose pop is called last. Those are
    /// all among the first `bound`, and the search starts from there as they mostly reach nearly to it.
    fn longest_pushed_before(&self, time: Time, bound: usize) -> Option<&Life> {
        let mut reach = 4;
        while reach < bound && self.lives[bound - reach].push_returned >= time {
            reach *= 2;
        }
        let start = bound.saturating_sub(reach);
        let count =
            start + self.lives[start..bound].partition_point(|life| life.push_returned < time);
        Some(&self.lives[self.stays_longest[count.checked_sub(1)?] as usize])
    }

    /// Finds the value that is first to overtake another.
    fn order(&self) -> Result<(), Flaw> {
        let overtakes = self
            .lives
            .iter()
            .enumerate()
            .filter_map(|(position, later)| {
                let earlier = self.longest_pushed_before(later.push_called, position)?;
                (later.pop_returned < earlier.pop_called).then_some((earlier, later))
            });
        match overtakes.min_by_key(|(_, later)| later.pop_returned) {
            Some((&earlier, &later)) => Err(Flaw::Order { earlier, later }),
            None => Ok(()),
        }
    }
}
