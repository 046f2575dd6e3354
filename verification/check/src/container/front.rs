//! The O(n log n) check of a queue with peeks, whose values are distinct.
//!
//! After Lee and Mathur, "Efficient Decrease-and-Conquer Linearizability Monitoring". One value is
//! ahead of another if it was inside before the other's push was called, or was seen at the front
//! before the other was last seen there. The history is linearizable unless that goes in a circle,
//! so values that have none ahead of them are taken away until none is left.

use super::flaw::{Ahead, Flaw};
use super::life::Index;
use super::stays::Stays;
use crate::history::Time;
use crate::log::NEVER;

/// The lives by one of their times, from which those that are done are skipped.
struct Line {
    sorted: Vec<(Time, Index)>,
    next: usize,
}

impl Line {
    fn new(times: impl Iterator<Item = Time>) -> Self {
        let mut sorted = Vec::from_iter(times.zip(0..));
        sorted.sort_unstable();
        Self { sorted, next: 0 }
    }

    /// The first that is not `done`, which must stay true of those that it is true of.
    fn first(&mut self, done: impl Fn(usize) -> bool) -> Option<(Time, Index)> {
        while done(self.sorted.get(self.next)?.1 as usize) {
            self.next += 1;
        }
        Some(self.sorted[self.next])
    }
}

/// What is known of one value.
#[derive(Clone, Copy, Default)]
struct Standing {
    /// No value that is left was inside before its push.
    first_in: bool,
    /// No other that is left was at the front before it.
    first_out: bool,
}

impl Standing {
    fn is_gone(self) -> bool {
        self.first_in && self.first_out
    }
}

pub(super) fn check(stays: &Stays) -> Result<(), Flaw> {
    let lives = &stays.lives;
    let mut first_seen = Vec::from_iter(lives.iter().map(|life| life.pop_returned));
    for peek in stays.peeks() {
        let time = &mut first_seen[peek.life as usize];
        *time = peek.returned.min(*time);
    }
    let mut by_arrival = Line::new(lives.iter().map(|life| life.push_returned));
    let mut by_push = Line::new(lives.iter().map(|life| life.push_called));
    let mut by_last_call = Line::new(lives.iter().map(|life| life.pop_called));
    let mut by_sighting = Line::new(first_seen.iter().copied());
    let mut by_sighting_again = Line::new(first_seen.iter().copied());
    let mut standings = vec![Standing::default(); lives.len()];

    while let Some((arrived, oldest)) = by_arrival.first(|life| standings[life].is_gone()) {
        let (seen, frontmost) = by_sighting
            .first(|life| standings[life].is_gone())
            .expect("one is left");
        let (seen_next, runner_up) = by_sighting_again
            .first(|life| life == frontmost as usize || standings[life].is_gone())
            .unwrap_or((NEVER, frontmost));
        if let Some((called, life)) = by_push.first(|life| standings[life].first_in)
            && called <= arrived
        {
            standings[life as usize].first_in = true;
        } else if let Some((called, life)) = by_last_call.first(|life| standings[life].first_out)
            && called <= seen
        {
            standings[life as usize].first_out = true;
        } else if !standings[frontmost as usize].first_out
            && lives[frontmost as usize].pop_called <= seen_next
        {
            standings[frontmost as usize].first_out = true;
        } else {
            // Each value that is left has one of three ahead of it.
            let ahead = |life: Index| match standings[life as usize].first_in {
                false => (oldest, Ahead::WentIn),
                true if life == frontmost => (runner_up, Ahead::WasSeen),
                true => (frontmost, Ahead::WasSeen),
            };
            let on_circle = ahead(ahead(frontmost).0).0;
            let mut circle = vec![ahead(on_circle)];
            while let Some(&(life, _)) = circle.last().filter(|&&(life, _)| life != on_circle) {
                circle.push(ahead(life));
            }
            let circle = circle.iter().rev();
            return Err(Flaw::Circle(
                circle
                    .map(|&(life, why)| (lives[life as usize], why))
                    .collect(),
            ));
        }
    }
    Ok(())
}
