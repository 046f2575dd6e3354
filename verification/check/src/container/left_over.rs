//! Gives the pending pops the values that no other pop took.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::flaw::{Due, Flaw};
use super::life::{Index, NONE};
use super::lives::{Lives, Timed};
use super::stays::Stays;
use super::{Discipline, Source};
use crate::history::Time;
use crate::log::NEVER;

/// `stays` as if the first pending pop took every value that is left over. No real matching does
/// better, so a flaw here is a violation.
pub(super) fn all_taken(stays: &Stays, first: Timed, source: &impl Source) -> Stays {
    let mut stays = stays.clone();
    for life in left_over(&stays).collect::<Vec<_>>() {
        take(&mut stays, life, first, source);
    }
    stays
}

/// One guess at a real matching: the earliest pending pops take the values that must be gone
/// soonest. It fails only if too few were called in time for those, which no matching can mend.
pub(super) fn matched(
    discipline: Discipline,
    stays: &Stays,
    others: &Lives,
    source: &impl Source,
) -> Result<Stays, Flaw> {
    let dues = dues(discipline, stays, &others.empty, source);
    let pops = &others.pending_pops;
    let is_late = |rank: usize| pops.get(rank).map_or(NEVER, |pop| pop.time) > dues[rank].0.time;
    if let Some(rank) = (0..dues.len()).find(|&rank| is_late(rank)) {
        let due = |&(by, life, other): &(Timed, Index, Index)| Due {
            life: stays.lives[life as usize],
            by: by.index,
            other: stays.lives.get(other as usize).copied(),
        };
        return Err(Flaw::TooFewPops {
            dues: dues[..=rank].iter().map(due).collect(),
            pops: pops[..rank].iter().map(|pop| pop.index).collect(),
        });
    }
    let mut stays = stays.clone();
    for (&(_, life, _), &pop) in dues.iter().zip(pops) {
        take(&mut stays, life, pop, source);
    }
    Ok(stays)
}

fn left_over(stays: &Stays) -> impl Iterator<Item = Index> {
    (stays.lives.iter().zip(0..))
        .filter_map(|(life, position)| (life.pop == NONE).then_some(position))
}

fn take(stays: &mut Stays, position: Index, pop: Timed, source: &impl Source) {
    let peeks = stays.peeks_of(position).iter().map(|peek| peek.called);
    let push_called = source.times(stays.lives[position as usize].push).0;
    let last_call = peeks.fold(pop.time.max(push_called), Time::max);
    let life = &mut stays.lives[position as usize];
    (life.pop, life.pop_called) = (pop.index, last_call);
}

/// For each value left over: the first pop or peek to return that shows it gone, the value's
/// position, and that of the value which the operation saw. They rise by that return.
fn dues(
    discipline: Discipline,
    stays: &Stays,
    empty: &[Index],
    source: &impl Source,
) -> Vec<(Timed, Index, Index)> {
    // A value that is inside hides another if its `height` is above the other's `depth`.
    let priority = |push| u64::from(source.priority(source.value(push)));
    let height_and_depth = |position: Index| {
        let life = &stays.lives[position as usize];
        match discipline {
            Discipline::Queue => (NEVER - life.push_returned, NEVER - life.push_called),
            Discipline::Stack => (life.push_called, life.push_returned),
            Discipline::Priority(_) => (priority(life.push), priority(life.push)),
        }
    };
    let mut sightings: Vec<(Time, Option<u64>, Timed, Index)> = Vec::new();
    for life in 0..stays.lives.len() as Index {
        let depth = Some(height_and_depth(life).1);
        let returned = stays.sightings(life).filter(|&(.., time)| time != NEVER);
        sightings.extend(
            returned.map(|(index, called, time)| (called, depth, Timed { time, index }, life)),
        );
    }
    sightings.extend(empty.iter().map(|&index| {
        let (called, time) = source.times(index);
        (called, None, Timed { time, index }, NONE)
    }));
    sightings.sort_unstable_by_key(|sighting| sighting.0);

    // Going back in time: of the sightings from here on, those that none beats in both depth and
    // return. So the returns fall as the depths rise.
    let mut steps: BTreeMap<Option<u64>, (Timed, Index)> = BTreeMap::new();
    let mut dues = Vec::new();
    let mut left_over = Vec::from_iter(left_over(stays));
    while let Some(life) = left_over.pop() {
        let inside = stays.lives[life as usize].push_returned;
        while let Some((_, depth, by, other)) = sightings.pop_if(|sighting| sighting.0 > inside) {
            if steps
                .range(..=depth)
                .next_back()
                .is_some_and(|(_, best)| best.0 <= by)
            {
                continue;
            }
            while let Some((&beaten, _)) =
                steps.range(depth..).next().filter(|(_, step)| step.0 >= by)
            {
                steps.remove(&beaten);
            }
            steps.insert(depth, (by, other));
        }
        let hidden = steps.range(..Some(height_and_depth(life).0)).next_back();
        let never = Timed {
            time: NEVER,
            index: NONE,
        };
        let (by, other) = hidden.map_or((never, NONE), |(_, &step)| step);
        dues.push((by, life, other));
    }
    // Of those that one operation needs gone, a stack's last goes first, and otherwise its first.
    dues.sort_unstable_by_key(|&(by, life, _)| (by.time, Reverse(height_and_depth(life).0)));
    dues
}
