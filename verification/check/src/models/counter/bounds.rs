//! The least and the most that a counter can hold at each result, in O(n log n).
//!
//! A result outside them is a violation, whatever the adds that never returned did. A history
//! inside them may still be one.

use super::{Count, Flaw, Step};
use crate::history::Time;
use crate::log::NEVER;

/// The result that is out of bounds and returned first.
pub(super) fn flaw(steps: &[Step], start: Count) -> Option<Flaw> {
    let mut steps = steps.to_vec();
    steps.sort_by_key(|step| step.returned_at);
    // A result that is too high is one that is too low with all signs turned.
    let turned = Vec::from_iter(steps.iter().map(|step| Step {
        amount: -step.amount,
        needs: step.needs.map(|count| -count),
        ..*step
    }));
    let low = too_low(&steps, start).map(|(at, floor)| (at, floor, "least", floor.count));
    let high = too_low(&turned, -start).map(|(at, floor)| (at, floor, "most", -floor.count));
    let (at, floor, side, bound) = low.into_iter().chain(high).min_by_key(|&(at, ..)| at)?;
    let (culprit, since) = (steps[at], floor.since.map(|at| steps[at]));
    let cause = match since.and_then(|step| Some(step.needs? + step.amount)) {
        Some(earlier) => format!("having been {earlier} before, the count"),
        None => "by the adds, the count".into(),
    };
    let when = if culprit.amount == 0 {
        ""
    } else {
        " when it took effect"
    };
    Some(Flaw {
        culprit,
        reason: format!("{cause} was at {side} {bound}{when}"),
        since,
    })
}

/// A lower bound, and the position of the result that it follows from, if not from the start.
#[derive(Clone, Copy)]
struct Floor {
    count: Count,
    since: Option<usize>,
}

impl Floor {
    fn plus(self, amount: Count) -> Self {
        Self {
            count: self.count + amount,
            ..self
        }
    }

    fn max(self, other: Self) -> Self {
        if other.count > self.count {
            other
        } else {
            self
        }
    }
}

/// The position of the first of `steps`, which are in the order of their returns, that needs less
/// than the count must be.
///
/// From the start, the count has at least gained the rises that have returned, and at most lost
/// the falls that have been called. From an earlier result likewise, where the gain is at least
/// nothing, and at least the rises that have returned less those called by then that ever return.
fn too_low(steps: &[Step], start: Count) -> Option<(usize, Floor)> {
    let rises = || steps.iter().filter(|step| step.amount > 0);
    let falls = || steps.iter().filter(|step| step.amount < 0);
    let risen = Sums::new(rises(), |step| step.returned_at);
    let rising = Sums::new(rises().filter(|it| it.returned_at != NEVER), |it| {
        it.called_at
    });
    let fallen = Sums::new(falls(), |step| step.returned_at);
    let falling = Sums::new(falls(), |step| step.called_at);

    let origin = Floor {
        count: start,
        since: None,
    };
    // After each step, the best floors so far: one to which the rises are added, and one without.
    let mut floors = vec![(origin, origin)];
    for (at, step) in steps.iter().enumerate() {
        let (mut with_rises, mut without) = floors[at];
        if let Some(needs) = step.needs {
            let own_fall = step.amount.min(0);
            let earlier = floors[steps.partition_point(|it| it.returned_at < step.called_at)];
            let floor = (earlier.0.plus(risen.before(step.called_at)).max(earlier.1))
                .plus(falling.before(step.returned_at + 1) - own_fall);
            if needs < floor.count {
                return Some((at, floor));
            }
            let left = Floor {
                count: needs + step.amount - own_fall - fallen.before(step.called_at),
                since: Some(at),
            };
            without = without.max(left);
            with_rises = with_rises.max(left.plus(-rising.before(step.returned_at + 1)));
        }
        floors.push((with_rises, without));
    }
    None
}

/// Running totals of amounts, by time.
pub(super) struct Sums(Vec<(Time, Count)>);

impl Sums {
    pub fn new<'a>(steps: impl Iterator<Item = &'a Step>, time: impl Fn(&Step) -> Time) -> Self {
        let mut sums = Vec::from_iter(steps.map(|step| (time(step), step.amount)));
        sums.sort_unstable();
        let mut total = 0;
        for (_, amount) in &mut sums {
            total += *amount;
            *amount = total;
        }
        Self(sums)
    }

    pub fn before(&self, time: Time) -> Count {
        let earlier = &self.0[..self.0.partition_point(|&(at, _)| at < time)];
        earlier.last().map_or(0, |&(_, total)| total)
    }
}
