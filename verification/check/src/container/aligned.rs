//! The search of a queue whose values repeat, or whose operations are tied.
//!
//! The nth value out is the nth in. So this places only the pops and peeks, and each takes a push
//! with it: the order of the values inside is never guessed, and the number of configurations does
//! not depend on how many those are. Every operation takes effect as early as it can.

use std::time::Instant;

use super::Op;
use super::flaw::Flaw;
use super::life::Index;
use super::spec::Container;
use crate::call::Call;
use crate::history::Time;
use crate::log::ValueId;
use crate::search::{Checker, Frontier, Id, Outcome, Rules, Schedule, Step};
use crate::verdict::Verdict;

/// How many of the last pops an explanation shows.
const PLACED_SHOWN: usize = 3;

/// Decides `operations` as if no push were tied to a pop or a peek.
pub(super) fn check(
    checker: &Checker,
    container: &Container<'_>,
    operations: &[Op],
    deadline: Option<Instant>,
) -> Result<Verdict, Flaw> {
    let [pushes, pops] = [true, false].map(|is_push| {
        let indices = (0..operations.len())
            .filter(|&index| matches!(operations[index].call, Call::Push(_)) == is_push);
        Schedule::new(container, operations, indices, checker.precedence)
    });
    let aligned = Aligned {
        pushes: &pushes,
        pops: &pops,
        null_is_pushed: container.null_is_pushed,
    };
    match checker.follow(&aligned, &pops, deadline) {
        Outcome::Linearizable => Ok(Verdict::Linearizable),
        Outcome::Stuck(order) => Err(aligned.dead_end(&order)),
        Outcome::Stopped(limit) => Ok(Verdict::Undecided(limit)),
        Outcome::OutOfTurn => unreachable!("no search does that much work"),
    }
}

type Side<'a> = Schedule<'a, Call<ValueId>, ValueId>;

struct Aligned<'a> {
    pushes: &'a Side<'a>,
    /// With the peeks.
    pops: &'a Side<'a>,
    null_is_pushed: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    /// The pushes that may be next in line.
    pushes: Frontier,
    /// The push whose value a peek has seen, and is still inside.
    front: Option<Id>,
    /// The last call of any operation that is placed.
    now: Time,
}

impl Aligned<'_> {
    fn value(&self, push: Id) -> ValueId {
        let Call::Push(value) = self.pushes.entry(push).operation.call else {
            unreachable!("they are all pushes")
        };
        value
    }

    /// The positions of the open pushes whose value the pop or peek `id` may have got. A pending
    /// pop has no use for a pending push.
    fn sources(&self, state: &State, id: Id) -> impl Iterator<Item = usize> {
        let got = self.pops.entry(id).operation.result();
        let fits = move |push: Id| match got {
            Some(&value) => self.value(push) == value,
            None => push < self.pushes.first_pending,
        };
        let open = state.pushes.open.iter().enumerate();
        open.filter_map(move |(position, &push)| fits(push).then_some(position))
    }

    /// Whether `push` can be next in line, in time for all the pops left.
    fn is_in_time(&self, state: &State, frontier: &Frontier, push: Id) -> bool {
        self.pushes.is_due(&state.pushes, push)
            && self.pushes.entry(push).operation.called_at <= self.pops.horizon(frontier)
    }

    /// Whether the push at `position` is worth trying next. Of several of one value, the first to
    /// return is the best: in any order another can swap with it, unless a tie holds that one back.
    fn is_next(&self, state: &State, frontier: &Frontier, position: usize) -> bool {
        let (push, sooner) = (state.pushes.open[position], &state.pushes.open[..position]);
        let is_better = |&other: &Id| {
            self.value(other) == self.value(push) && self.is_in_time(state, frontier, other)
        };
        self.is_in_time(state, frontier, push)
            && (self.pushes.entry(push).next.is_some() || !sooner.iter().any(is_better))
    }

    fn bring_to_front(&self, state: &mut State, position: usize) {
        let push = self.pushes.place(&mut state.pushes, position);
        state.now = state.now.max(self.pushes.entry(push).operation.called_at);
        state.front = Some(push);
    }

    /// Whether an operation just like `id`, which returns sooner, does as well in its place. That
    /// one may be called later, which matters only to a pop that waits to find the queue empty.
    fn has_better(&self, frontier: &Frontier, id: Id) -> bool {
        let (own, operation) = (self.pops.entry(id), |id| self.pops.entry(id).operation);
        // A tie may hide such a pop behind another.
        let awaits_empty = |&id: &Id| {
            operation(id).result() == Some(&ValueId::NULL) || self.pops.entry(id).next.is_some()
        };
        own.next.is_none()
            && frontier
                .open
                .iter()
                .take_while(|&&other| other < id)
                .any(|&other| {
                    let theirs = operation(other);
                    (theirs.call, theirs.result()) == (own.operation.call, own.operation.result())
                        && self.pops.is_ready(frontier, other)
                        && self.pops.entry(other).next.is_none()
                        && (theirs.called_at <= own.operation.called_at
                            || !frontier.open.iter().any(awaits_empty))
                })
    }

    fn dead_end(&self, order: &[Step]) -> Flaw {
        let (mut state, mut frontier) = (self.initial(), self.pops.start());
        for &step in order {
            self.step(&mut state, &frontier, step);
            let position = frontier.open.binary_search(&step.id);
            self.pops
                .place(&mut frontier, position.expect("the search placed it here"));
        }
        let pop = |id| self.pops.entry(id).index as Index;
        let completed = &frontier.open[..self.pops.completed(&frontier.open)];
        let due = completed
            .iter()
            .filter(|&&id| self.pops.is_due(&frontier, id));
        let mut next = state.pushes.open.clone();
        next.retain(|&push| self.is_in_time(&state, &frontier, push));
        let next = state.front.map_or(next, |front| vec![front]);
        Flaw::Misaligned {
            placed: order[order.len().saturating_sub(PLACED_SHOWN)..]
                .iter()
                .map(|step| pop(step.id))
                .collect(),
            pops: due.map(|&id| pop(id)).collect(),
            pushes: next
                .iter()
                .map(|&push| self.pushes.entry(push).index as Index)
                .collect(),
        }
    }
}

impl Rules for Aligned<'_> {
    type State = State;

    fn initial(&self) -> State {
        State {
            pushes: self.pushes.start(),
            front: None,
            now: 0,
        }
    }

    fn is_eager(&self, id: Id) -> bool {
        self.pops.entry(id).operation.result() == Some(&ValueId::NULL) && !self.null_is_pushed
    }

    /// One for each push that it may bring to the front, after one for "empty" if it got null.
    fn ways(&self, state: &State, id: Id) -> u32 {
        let is_null = self.pops.entry(id).operation.result() == Some(&ValueId::NULL);
        let values = match state.front {
            _ if is_null && !self.null_is_pushed => 0,
            Some(_) => 1,
            None => self.sources(state, id).count().max(1) as u32,
        };
        u32::from(is_null) + values
    }

    fn step(&self, state: &mut State, frontier: &Frontier, Step { id, way }: Step) -> bool {
        let operation = self.pops.entry(id).operation;
        state.now = state.now.max(operation.called_at);
        match (operation.result(), state.front) {
            // All the pushes that are left must take effect after this.
            (Some(&ValueId::NULL), front) if way == 0 => {
                return front.is_none() && state.now <= self.pushes.horizon(&state.pushes);
            }
            (Some(_), _) if !self.null_is_pushed && self.has_better(frontier, id) => return false,
            (Some(&value), Some(front)) if value != self.value(front) => return false,
            (_, Some(_)) => {}
            (result, None) => {
                let skipped = way - u32::from(result == Some(&ValueId::NULL));
                let source = self.sources(state, id).nth(skipped as usize);
                match source.filter(|&position| self.is_next(state, frontier, position)) {
                    Some(position) => self.bring_to_front(state, position),
                    None => return false,
                }
            }
        }
        state.front.take_if(|_| operation.call == Call::Pop);
        true
    }
}
