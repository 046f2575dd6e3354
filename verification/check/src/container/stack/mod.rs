//! The O(n log n) check of a stack whose values are distinct.
//!
//! After Lee and Mathur, "Efficient Decrease-and-Conquer Linearizability Monitoring". A value can
//! lie at the bottom if each of its operations has an instant at which no other value is surely
//! inside. The history is then linearizable exactly when it is without that value, so such values
//! are taken away until none is left. If some are left and none can be the bottom, it is not.
//!
//! The ends of the stays cut time into *cells*. Each operation watches its cells for one that
//! nothing covers any more, and a peek also for one that only its own value does.

pub(super) mod breadth;
mod depths;
mod knot;
mod watches;

use super::flaw::Flaw;
use super::life::Index;
use super::stays::Stays;
use crate::history::Time;
use depths::Depths;
use watches::{Watch, Watches};

pub(super) fn check(stays: &Stays) -> Result<(), Flaw> {
    match bottomless(stays) {
        left if left.is_empty() => Ok(()),
        left => Err(knot::find(&stays.only(&left))),
    }
}

/// The times at which the stays begin and end. Cell `n` lies between the times `n - 1` and `n`.
struct Cells {
    /// At one time, the ends come first: the cell after them is that instant.
    times: Vec<Time>,
    depths: Vec<i32>,
    /// For each life that stays, the first and the last cell that it covers.
    stays: Vec<[u32; 2]>,
}

impl Cells {
    fn new(stays: &Stays, staying: &[Index]) -> Self {
        let life = |position: Index| &stays.lives[position as usize];
        let mut ends = Vec::from_iter(
            staying
                .iter()
                .map(|&position| (life(position).pop_called, position)),
        );
        ends.sort_unstable();
        let mut this = Self {
            times: Vec::with_capacity(2 * staying.len()),
            depths: Vec::with_capacity(2 * staying.len() + 1),
            stays: vec![[0; 2]; stays.lives.len()],
        };
        let (mut starts, mut depth) = (staying.iter().peekable(), 0);
        for (end, ending) in ends {
            while let Some(&starting) = starts.next_if(|&&next| life(next).push_returned < end) {
                this.times.push(life(starting).push_returned);
                this.depths.push(depth);
                this.stays[starting as usize][0] = this.times.len() as u32;
                depth += 1;
            }
            this.stays[ending as usize][1] = this.times.len() as u32;
            this.times.push(end);
            this.depths.push(depth);
            depth -= 1;
        }
        this.depths.push(depth);
        this
    }

    /// The first cell that reaches `time`, which is `bound` at most and mostly near it.
    fn first(&self, time: Time, bound: u32) -> u32 {
        let (before, mut reach) = (&self.times[..bound as usize], 4);
        while reach < before.len() && before[before.len() - reach] >= time {
            reach *= 2;
        }
        let start = before.len().saturating_sub(reach);
        (start + before[start..].partition_point(|&other| other < time)) as u32
    }

    /// The last cell that has begun by `time`, which is `bound` at least and mostly near it.
    fn last(&self, time: Time, bound: u32) -> u32 {
        let (after, mut reach) = (&self.times[bound as usize..], 4);
        while reach < after.len() && after[reach] <= time {
            reach *= 2;
        }
        bound + after[..reach.min(after.len())].partition_point(|&other| other <= time) as u32
    }
}

/// Watches that are met by a cell whose depth has fallen to some level.
struct Level {
    depths: Depths,
    watches: Watches,
    /// The cells that have fallen, and whose watches are yet to be woken.
    fallen: Vec<u32>,
}

impl Level {
    fn new(level: i32, cells: &Cells, watches: &[Watch]) -> Self {
        let mut fallen = Vec::new();
        Self {
            depths: Depths::new(cells.depths.iter().map(|depth| depth - level), &mut fallen),
            watches: Watches::new(watches, cells.depths.len()),
            fallen,
        }
    }
}

/// The positions of the lives that are left when none can be the bottom.
fn bottomless(stays: &Stays) -> Vec<Index> {
    // All the operations of any other value share an instant, and fit there whatever lies beneath.
    let staying = (stays.lives.iter().zip(0..))
        .filter_map(|(life, position)| life.stays().then_some(position));
    let mut staying: Vec<Index> = staying.collect();
    let cells = Cells::new(stays, &staying);

    // The life of each operation that has yet to find its instant, and how many each life has.
    let mut needs: Vec<Option<Index>> = Vec::with_capacity(2 * staying.len());
    let mut unmet = vec![0_u32; stays.lives.len()];
    let (mut uncovered, mut alone) = (Vec::with_capacity(2 * staying.len()), Vec::new());
    for &position in &staying {
        let (life, [from, until]) = (
            &stays.lives[position as usize],
            cells.stays[position as usize],
        );
        let mut watch = |first, last| {
            let need = needs.len() as u32;
            needs.push(Some(position));
            unmet[position as usize] += 1;
            uncovered.push(Watch { first, last, need });
            need
        };
        watch(cells.first(life.push_called, from - 1), from - 1);
        watch(until + 1, cells.last(life.pop_returned, until + 1));
        for peek in stays.peeks_of(position) {
            let (first, last) = (
                cells.first(peek.called, until),
                cells.last(peek.returned, from),
            );
            alone.push(Watch {
                need: watch(first, last),
                first: first.max(from),
                last: last.min(until),
            });
        }
    }

    let mut levels = vec![Level::new(0, &cells, &uncovered)];
    levels.extend((!alone.is_empty()).then(|| Level::new(1, &cells, &alone)));
    let mut bottoms = Vec::new();
    loop {
        for Level {
            watches, fallen, ..
        } in &mut levels
        {
            for cell in fallen.drain(..) {
                watches.wake(cell, |need| {
                    if let Some(life) = needs[need as usize].take() {
                        unmet[life as usize] -= 1;
                        bottoms.extend((unmet[life as usize] == 0).then_some(life));
                    }
                });
            }
        }
        let Some(bottom) = bottoms.pop() else { break };
        let [from, until] = cells.stays[bottom as usize];
        for Level { depths, fallen, .. } in &mut levels {
            depths.lower(from..=until, fallen);
        }
    }
    staying.retain(|&life| unmet[life as usize] > 0);
    staying
}
