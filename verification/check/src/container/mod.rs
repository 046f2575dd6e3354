//! Checks queues and stacks, with no search where that can be avoided.
//!
//! Leaving out all operations on a value keeps a history linearizable. So a flaw among the values
//! that are pushed once is a violation, whatever else there is. If a queue's history has no other
//! values and no flaw, it is linearizable; if it has, one guess at which push each pop answers may
//! show as much, or counting may show the opposite. The general search takes the rest.

mod contents;
mod fifo;
mod flaw;
mod life;
mod lives;
mod ranks;
mod spec;
mod story;

use std::time::Instant;

use crate::call::Call;
use crate::history::Operation;
use crate::log::ValueId;
use crate::search::{Checker, Precedence};
use crate::verdict::Verdict;
use flaw::Flaw;
use lives::Lives;
use spec::Container;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Discipline {
    Queue,
    Stack,
}

/// A push's result is [`ValueId::ABSENT`], and "empty" is [`ValueId::NULL`]. No time is `Time::MAX`.
pub(crate) type Op = Operation<Call<ValueId>, ValueId>;

/// A history, read where it lies.
pub(crate) trait Source {
    fn len(&self) -> usize;
    fn get(&self, index: usize) -> Op;
    fn show(&self, value: ValueId) -> String;
}

pub(crate) fn check(
    checker: &Checker,
    discipline: Discipline,
    source: &impl Source,
    deadline: Option<Instant>,
) -> Verdict {
    let show = |value| source.show(value);
    let mut container = Container::new(discipline, &show);
    match without_search(discipline, source) {
        Err(flaw) => flaw.explain(&container, source).into(),
        Ok(Flawless::Linearizable) if checker.precedence == Precedence::RealTime => {
            Verdict::Linearizable
        }
        Ok(_) => {
            container.study(source, &Lives::pair(source).expect("it has no flaw"));
            let history = (0..source.len()).map(|index| source.get(index)).collect();
            checker.check_until(&container, &history, deadline, &|| container.shared_bytes())
        }
    }
}

/// What follows from finding no flaw.
enum Flawless {
    Linearizable,
    Inconclusive,
}

fn without_search(discipline: Discipline, source: &impl Source) -> Result<Flawless, Flaw> {
    let mut paired = Lives::pair(source)?;
    let mut guess = paired.pair_repeats(source)?;
    if discipline == Discipline::Stack {
        return Ok(Flawless::Inconclusive);
    }
    let lives = std::mem::take(&mut paired.lives);
    if paired.has_repeats() {
        guess.extend_from_slice(&lives);
    }
    fifo::check(lives, &paired, source)?;
    if paired.null_is_pushed {
        return Ok(Flawless::Inconclusive);
    }
    if paired.has_repeats() && fifo::check(guess, &paired, source).is_err() {
        return ranks::check(source).map(|()| Flawless::Inconclusive);
    }
    Ok(if paired.has_peeks {
        Flawless::Inconclusive
    } else {
        Flawless::Linearizable
    })
}
