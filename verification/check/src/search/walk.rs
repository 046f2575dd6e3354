//! The depth-first walk over orders.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::budget::{Lease, Progress};
use super::memo::Memo;
use super::rules::{Rules, Step};
use super::schedule::{Frontier, Schedule};
use super::trail::{Path, Trail};
use crate::verdict::Limit;

/// How much work, in [`Memo::work`]'s unit, passes between two looks at the limits.
const WORK_PER_LOOK: usize = 1 << 13;
/// What one step of the spec counts for.
const WORK_PER_STEP: usize = 16;
/// How many steps a thrifty walk takes back before it places a pending operation.
const THRIFT: isize = 32;

pub(crate) enum Outcome {
    Linearizable,
    /// Every order fails, and this one gets furthest.
    Stuck(Vec<Step>),
    Stopped(Limit),
    /// The walk has done the work that it was allowed, and can go on from there.
    OutOfTurn,
}

/// When a walk turns to the pending operations. Each way tries every order in the end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spending {
    /// As soon as none of the others leads anywhere. That is quick while there are enough of them.
    Free,
    /// Only once going back some way has not helped, which saves them for where they are needed.
    Thrifty,
}

/// A configuration with a choice of operations, of which some are still to try.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Branch {
    /// Its depth, less [`THRIFT`] for each wait on the way. The highest is taken up next.
    score: isize,
    node: u32,
    called: usize,
    /// The length of the order that led here.
    depth: usize,
    /// The position in the frontier to try next, and the way.
    next: (usize, u32),
}

pub(super) struct Walk<'a, M: Rules, C, R> {
    rules: &'a M,
    schedule: &'a Schedule<'a, C, R>,
    lease: Lease<'a>,
    spending: Spending,
    memo: Memo<M::State>,
    trail: Trail,
    /// By rising score.
    branches: Vec<Branch>,
    /// The branches that have only pending operations left.
    waiting: BinaryHeap<Branch>,
    frontier: Frontier,
    path: Path,
    /// The score of the branch that `path` starts from.
    score: isize,
    /// The state that `path` leads to, if the walk has yet to go on from it.
    state: Option<M::State>,
    next_look: usize,
}

impl<'a, M: Rules, C, R> Walk<'a, M, C, R> {
    pub fn new(
        rules: &'a M,
        schedule: &'a Schedule<'a, C, R>,
        lease: Lease<'a>,
        spending: Spending,
    ) -> Self {
        Self {
            rules,
            schedule,
            lease,
            spending,
            memo: Memo::new(schedule.first_pending),
            trail: Trail::default(),
            branches: Vec::new(),
            waiting: BinaryHeap::new(),
            frontier: schedule.start(),
            path: Path::default(),
            score: 0,
            state: Some(rules.initial()),
            next_look: WORK_PER_LOOK,
        }
    }

    /// Walks until there is an outcome, or until it has done `allowed_work` since its start.
    pub fn run(&mut self, allowed_work: usize) -> Outcome {
        while self.memo.work <= allowed_work {
            let result = match self.state.take() {
                Some(state) => self.descend(state),
                None => self.choose(),
            };
            if let Err(outcome) = result {
                return outcome;
            }
        }
        Outcome::OutOfTurn
    }

    /// Makes every forced move from `state`, and opens a branch if that leads somewhere new.
    fn descend(&mut self, mut state: M::State) -> Result<(), Outcome> {
        let completed = loop {
            self.look()?;
            let completed = self.schedule.completed(&self.frontier.open);
            if completed == 0 {
                return Err(Outcome::Linearizable);
            }
            let first = self.frontier.open[0];
            if self.frontier.open.len() == 1 && self.rules.ways(&state, first) == 1 {
                if !self.step(&mut state, (0, 0)) {
                    break completed;
                }
                self.place((0, 0));
            } else if let Some((position, after)) = self.eager_step(&state, completed) {
                state = after;
                self.place((position, 0));
            } else {
                if let Some(node) = self.memo.insert(state, &self.frontier.open, completed) {
                    self.trail.link(&self.path);
                    self.branches.push(Branch {
                        score: self.score + self.path.steps.len() as isize,
                        node,
                        called: self.frontier.called,
                        depth: self.path.len(),
                        next: (0, 0),
                    });
                }
                break completed;
            }
        };
        let reach = (self.frontier.open[0], Reverse(completed));
        self.trail.offer(&self.path, reach);
        Ok(())
    }

    /// Takes the best branch's next untried choice that fits, if it has one.
    fn choose(&mut self) -> Result<(), Outcome> {
        let score = |branch: Option<&Branch>| branch.map(|branch| branch.score);
        let has_waited = score(self.waiting.peek()) > score(self.branches.last());
        let branch = if has_waited {
            self.waiting.pop()
        } else {
            self.branches.pop()
        };
        let mut branch = branch.ok_or_else(|| Outcome::Stuck(self.trail.furthest()))?;
        (self.path.from, self.path.before) = (Some(branch.node), branch.depth);
        self.path.steps.clear();
        self.score = branch.score;
        self.frontier.open.clear();
        self.frontier
            .open
            .extend_from_slice(self.memo.get(branch.node).1);
        self.frontier.called = branch.called;

        let completed = self.schedule.completed(&self.frontier.open);
        while let Some(&id) = self.frontier.open.get(branch.next.0) {
            let choice @ (position, way) = branch.next;
            if choice == (completed, 0) && self.spending == Spending::Thrifty && !has_waited {
                branch.score -= THRIFT;
                self.waiting.push(branch);
                break;
            }
            self.look()?;
            let before = self.memo.get(branch.node).0;
            let is_last_way = way + 1 >= self.rules.ways(before, id);
            branch.next = if is_last_way {
                (position + 1, 0)
            } else {
                (position, way + 1)
            };
            // Had an eager operation fitted here, there would be no branch.
            if position < completed && self.rules.is_eager(id) {
                continue;
            }
            let mut state = before.clone();
            self.memo.work += self.memo.mean_state_bytes();
            if self.step(&mut state, choice) && !self.undoes_last(branch.node, choice, &state) {
                self.branches.push(branch);
                self.place(choice);
                self.state = Some(state);
                break;
            }
        }
        Ok(())
    }

    /// Whether the pending `choice`, which leads from `node` to `state`, would have led there
    /// without the pending operation just before it. The branch above tries that instead.
    fn undoes_last(&self, node: u32, choice: (usize, u32), state: &M::State) -> bool {
        let id = self.frontier.open[choice.0];
        if id < self.schedule.first_pending {
            return false;
        }
        let (Some(above), &[last]) = self.trail.origin(node) else {
            return false;
        };
        if last.id < self.schedule.first_pending || self.schedule.entry(id).after == Some(last.id) {
            return false;
        }
        let mut direct = self.memo.get(above).0.clone();
        choice.1 < self.rules.ways(&direct, id)
            && self.step(&mut direct, choice)
            && direct == *state
    }

    /// An operation that fits now and rules out no order of the others, with the state after it.
    fn eager_step(&self, state: &M::State, completed: usize) -> Option<(usize, M::State)> {
        (0..completed)
            .filter(|&position| self.rules.is_eager(self.frontier.open[position]))
            .find_map(|position| {
                let mut after = state.clone();
                self.step(&mut after, (position, 0))
                    .then_some((position, after))
            })
    }

    /// Runs the operation at `position` on `state`, and tells whether it fits.
    fn step(&self, state: &mut M::State, (position, way): (usize, u32)) -> bool {
        let id = self.frontier.open[position];
        self.schedule.is_ready(&self.frontier, id)
            && self.rules.step(state, &self.frontier, Step { id, way })
    }

    fn place(&mut self, (position, way): (usize, u32)) {
        let id = self.schedule.place(&mut self.frontier, position);
        self.path.steps.push(Step { id, way });
    }

    /// Counts a step, and now and then looks at the limits.
    fn look(&mut self) -> Result<(), Outcome> {
        self.memo.work += WORK_PER_STEP + self.frontier.open.len();
        if self.memo.work < self.next_look {
            return Ok(());
        }
        self.next_look = self.memo.work + WORK_PER_LOOK;
        let progress = Progress {
            placed: (self.trail.furthest_len().max(self.path.len())).min(self.schedule.len()),
            operations: self.schedule.len(),
        };
        let bytes =
            self.memo.bytes() + self.trail.bytes() + self.waiting.capacity() * size_of::<Branch>();
        self.lease.renew(bytes, progress).map_err(Outcome::Stopped)
    }
}
