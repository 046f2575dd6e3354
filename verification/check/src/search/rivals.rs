//! Runs several walks of one history in turn, until one of them has the answer.
//!
//! With no pending operation one walk is all. With some, no one way to spend them suits every
//! history, and a violation behind many is best found by not counting them.

use super::budget::Lease;
use super::rules::Rules;
use super::schedule::Schedule;
use super::walk::{Outcome, Spending, Walk};

/// The work of one turn, for each operation. Most histories take less.
const TURN: usize = 1 << 10;
/// The least work of one turn.
const SHORTEST_TURN: usize = 1 << 22;

/// Operations to place, and the rules for them.
pub(crate) struct Game<'a, M, C, R> {
    pub rules: &'a M,
    pub schedule: &'a Schedule<'a, C, R>,
}

/// Which game an outcome is of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strictness {
    Exact,
    /// It allows every order that the exact one does and more, so only its failure counts.
    Relaxed,
}

/// Decides the `exact` game, with at most `allowed_work` for each walk.
pub(super) fn run<'a, M: Rules, C, R>(
    exact: &Game<'a, M, C, R>,
    relaxed: Option<&Game<'a, M, C, R>>,
    lease: impl Fn() -> Lease<'a>,
    allowed_work: usize,
) -> (Strictness, Outcome) {
    let mut entrants = vec![(Strictness::Exact, exact, Spending::Free, None)];
    if (exact.schedule.first_pending as usize) < exact.schedule.len() {
        entrants.extend(relaxed.map(|game| (Strictness::Relaxed, game, Spending::Free, None)));
        entrants.push((Strictness::Exact, exact, Spending::Thrifty, None));
    }
    let turn = (exact.schedule.len().saturating_mul(TURN)).max(SHORTEST_TURN);
    let (mut work, mut limit) = (0_usize, None);
    while work < allowed_work {
        work = work.saturating_add(turn).min(allowed_work);
        let mut next = 0;
        while let Some((strictness, game, spending, walk)) = entrants.get_mut(next) {
            let start = || Walk::new(game.rules, game.schedule, lease(), *spending);
            match (*strictness, walk.get_or_insert_with(start).run(work)) {
                (_, Outcome::OutOfTurn) => next += 1,
                (Strictness::Relaxed, Outcome::Linearizable) => drop(entrants.remove(next)),
                (_, Outcome::Stopped(reached)) => {
                    limit = Some(reached);
                    entrants.remove(next);
                }
                decided => return decided,
            }
        }
        if let Some(limit) = limit.filter(|_| entrants.is_empty()) {
            return (Strictness::Exact, Outcome::Stopped(limit));
        }
    }
    (Strictness::Exact, Outcome::OutOfTurn)
}
