//! Checks queues, stacks and priority queues, with no search where that can be avoided.
//!
//! Leaving out all operations on a value keeps a history linearizable. So a flaw among the values
//! that are pushed once is a violation, whatever else there is. If a history has no other values
//! and no flaw, it is linearizable; if it has, one guess at which push each pop answers may show
//! as much, or in a queue counting may show the opposite. A search takes the rest.

mod aligned;
mod contents;
mod fifo;
mod flaw;
mod front;
mod left_over;
mod life;
mod lives;
mod occupied;
mod priority;
mod ranks;
mod spec;
mod stack;
mod stays;
mod story;

use std::time::Instant;

use crate::call::{Call, First};
use crate::history::{History, Operation, Time};
use crate::log::{NEVER, ValueId};
use crate::search::{Checker, Flawless, Precedence};
use crate::verdict::Verdict;
use flaw::Flaw;
use life::{Index, Life, NONE};
use lives::Lives;
use spec::Container;
use stays::Stays;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Discipline {
    Queue,
    Stack,
    Priority(First),
}

/// A push's result is [`ValueId::ABSENT`], and "empty" is [`ValueId::NULL`]. No time is `Time::MAX`.
pub(crate) type Op = Operation<Call<ValueId>, ValueId>;

/// A history, read where it lies.
pub(crate) trait Source {
    fn len(&self) -> usize;
    fn get(&self, index: usize) -> Op;
    fn show(&self, value: ValueId) -> String;

    /// In a priority queue, a number for each pushed value: the highest comes out first.
    fn priority(&self, value: ValueId) -> u32 {
        let _ = value;
        0
    }

    /// The call of an operation, and its return or [`NEVER`].
    fn times(&self, index: Index) -> (Time, Time) {
        let operation = self.get(index as usize);
        (
            operation.called_at,
            operation.returned_at().unwrap_or(NEVER),
        )
    }

    /// What an operation pushed or got; [`ValueId::ABSENT`] for a pending pop or peek.
    fn value(&self, index: Index) -> ValueId {
        let operation = self.get(index as usize);
        match operation.call {
            Call::Push(value) => value,
            Call::Pop | Call::Peek => operation.result().copied().unwrap_or(ValueId::ABSENT),
        }
    }
}

pub(crate) fn check(
    checker: &Checker,
    discipline: Discipline,
    source: &impl Source,
    deadline: Option<Instant>,
) -> Verdict {
    let (show, priority) = (|value| source.show(value), |value| source.priority(value));
    let mut container = Container::new(discipline, &show, &priority);
    let history = || History::from_iter((0..source.len()).map(|index| source.get(index)));
    let study = |container: &mut Container<'_>, history: &History<_, _>, ties: &[_]| {
        let lives = Lives::pair(source).expect("it has no such flaw");
        container.study(history.operations(), &lives, ties);
    };

    let flaw = match without_search(discipline, source) {
        Err(flaw) => flaw,
        Ok(Flawless::Linearizable) if checker.precedence == Precedence::RealTime => {
            return Verdict::Linearizable;
        }
        Ok(flawless) => {
            let history = history();
            let operations = history.operations();
            let ties = checker.precedence.ties(operations, 0..operations.len());
            if flawless == Flawless::Linearizable && ties.as_ref().is_some_and(Vec::is_empty) {
                return Verdict::Linearizable;
            }
            study(
                &mut container,
                &history,
                ties.as_deref().unwrap_or_default(),
            );
            let search = || {
                let shared_bytes = || container.shared_bytes();
                checker.check_until(
                    &container,
                    operations,
                    0..operations.len(),
                    deadline,
                    &shared_bytes,
                )
            };
            let is_push = |index: usize| matches!(operations[index].call, Call::Push(_));
            let decided = match (discipline, ties) {
                (Discipline::Queue, Some(ties)) => {
                    let crosses = ties.iter().any(|&[a, b]| is_push(a) != is_push(b));
                    match aligned::check(checker, &container, operations, deadline) {
                        Ok(_) if crosses => Ok(search()),
                        decided => decided,
                    }
                }
                (Discipline::Stack, Some(_)) => {
                    stack::breadth::check(checker, &container, &history, deadline)
                }
                _ => Ok(search()),
            };
            match decided {
                Ok(verdict) => return verdict,
                Err(flaw) => flaw,
            }
        }
    };
    let mut violation = flaw.explain(&container, source);
    if flaw.has_dead_end(discipline) && Checker::is_brief(source.len()) {
        let history = history();
        study(&mut container, &history, &[]);
        checker.add_dead_end(
            &mut violation,
            &container,
            history.operations(),
            0..history.len(),
        );
    }
    violation.into()
}

fn without_search(discipline: Discipline, source: &impl Source) -> Result<Flawless, Flaw> {
    let mut paired = Lives::pair(source)?;
    let mut guess = paired.pair_repeats(source)?;
    let lives = std::mem::take(&mut paired.lives);
    if paired.has_repeats() {
        guess.extend_from_slice(&lives);
    }
    let mut flawless = among_distinct(discipline, lives, &paired, source)?;
    if paired.null_is_pushed {
        return Ok(Flawless::Inconclusive);
    }
    if paired.has_repeats() {
        flawless =
            among_distinct(discipline, guess, &paired, source).unwrap_or(Flawless::Inconclusive);
        if flawless == Flawless::Inconclusive && discipline == Discipline::Queue {
            ranks::check(source)?;
        }
    }
    Ok(if paired.peeks_at_repeats {
        Flawless::Inconclusive
    } else {
        flawless
    })
}

/// Looks for a flaw in `lives`, among the other operations of `others`.
fn among_distinct(
    discipline: Discipline,
    lives: Vec<Life>,
    others: &Lives,
    source: &impl Source,
) -> Result<Flawless, Flaw> {
    if discipline == Discipline::Queue && others.peeks.is_empty() {
        return fifo::check(lives, others, source).map(|()| Flawless::Linearizable);
    }
    let check = |stays: &Stays| {
        match discipline {
            Discipline::Queue => front::check(stays),
            Discipline::Stack => stack::check(stays),
            Discipline::Priority(_) => priority::check(stays, source),
        }?;
        occupied::check(&stays.lives, &others.empty, source)
    };
    let stays = Stays::new(lives, &others.peeks, source)?;
    let has_left_over = || stays.lives.iter().any(|life| life.pop == NONE);
    let Some(&first) = others.pending_pops.first().filter(|_| has_left_over()) else {
        return check(&stays).map(|()| Flawless::Linearizable);
    };
    let matched = left_over::matched(discipline, &stays, others, source);
    if matched.as_ref().is_ok_and(|matched| check(matched).is_ok()) {
        return Ok(Flawless::Linearizable);
    }
    check(&left_over::all_taken(&stays, first, source))?;
    matched.map(|_| Flawless::Inconclusive)
}
