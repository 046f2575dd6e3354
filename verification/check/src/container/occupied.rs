//! When a container surely holds something, which no pop can find empty.
//!
//! At any other instant every value has either had all its calls or has all its returns to come.
//! So an order of the other operations can be split there, whatever the discipline, and an empty
//! pop that has such an instant needs no more thought.

use super::Source;
use super::flaw::Flaw;
use super::life::{Index, Life};
use crate::history::Time;

/// Finds one of `empty` that the stays of `lives` cover. `lives` rise by the return of the push.
pub(super) fn check(lives: &[Life], empty: &[Index], source: &impl Source) -> Result<(), Flaw> {
    if empty.is_empty() {
        return Ok(());
    }
    let mut occupied: Vec<(Time, Time)> = Vec::new();
    for life in lives.iter().filter(|life| life.stays()) {
        match occupied.last_mut() {
            Some((_, until)) if life.push_returned < *until => *until = life.pop_called.max(*until),
            _ => occupied.push((life.push_returned, life.pop_called)),
        }
    }
    for &pop in empty {
        let (called, returned) = source.times(pop);
        let begun = occupied.partition_point(|&(from, _)| from < called);
        if occupied[..begun]
            .last()
            .is_some_and(|&(_, until)| returned < until)
        {
            let chain = cover(lives.iter(), called, returned);
            return Err(Flaw::Empty { pop, chain });
        }
    }
    Ok(())
}

/// The fewest of `lives` whose stays cover all from `from` to `until`, given that some do. `lives`
/// rise by the return of the push.
pub(super) fn cover<'a>(
    lives: impl Iterator<Item = &'a Life>,
    mut from: Time,
    until: Time,
) -> Vec<Life> {
    let (mut lives, mut chain) = (lives.peekable(), Vec::new());
    while from <= until {
        let begun = std::iter::from_fn(|| lives.next_if(|life| life.push_returned < from));
        let longest = begun.min_by_key(|life| std::cmp::Reverse(life.pop_called));
        let longest = *longest.expect("the stretch is covered");
        from = longest.pop_called;
        chain.push(longest);
    }
    chain
}
