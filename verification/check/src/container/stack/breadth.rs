//! The search of a stack whose values repeat.
//!
//! A wrong guess at the order of two pushes shows only when they come out, and a depth-first walk
//! then tries every order of all that lay above them. This one follows all orders at once, a step
//! at a time, and keeps for each frontier the *set* of stacks that lead to it. The sets share their
//! lower parts, as in Tomita's graph-structured stack, so that guess costs nothing while it is buried.

use std::cmp::Reverse;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::call::Call;
use crate::container::Op;
use crate::container::flaw::Flaw;
use crate::container::life::Index;
use crate::container::spec::Container;
use crate::history::History;
use crate::log::ValueId;
use crate::search::{Checker, Frontier, Id, Lease, Limits, Progress, Schedule};
use crate::verdict::{Limit, Verdict};

/// The work that each of the two searches is allowed at first, and how many times more each time.
const FIRST_TURN: usize = 1 << 22;
const GROWTH: usize = 4;
/// What a frontier or a set is taken to cost beyond its content, in bytes and in work.
const OVERHEAD: usize = 96;

/// Runs this search and the general one in turn, as that is the quicker where many processes leave
/// a great deal of choice. The precedence adds no more than ties to real time.
pub(in crate::container) fn check(
    checker: &Checker,
    container: &Container<'_>,
    history: &History<Call<ValueId>, ValueId>,
    deadline: Option<Instant>,
) -> Result<Verdict, Flaw> {
    let (operations, indices) = (history.operations(), 0..history.len());
    let mut limits = Limits {
        deadline,
        shared_bytes: &|| container.shared_bytes(),
        work: FIRST_TURN,
    };
    let schedule = Schedule::new(container, operations, indices.clone(), checker.precedence);
    let mut breadth = Some(Breadth::new(&schedule, checker.lease(deadline)));
    loop {
        match checker.search(container, operations, indices.clone(), &limits) {
            Some(Verdict::Undecided(Limit::Memory)) if breadth.is_some() => {
                limits.work = usize::MAX
            }
            Some(verdict) => return Ok(verdict),
            None => {}
        }
        match breadth
            .as_mut()
            .and_then(|breadth| breadth.run(limits.work))
        {
            Some(Ok(Verdict::Undecided(Limit::Memory))) if limits.work < usize::MAX => {
                (breadth, limits.work) = (None, usize::MAX);
            }
            Some(decided) => return decided,
            None => limits.work = limits.work.saturating_mul(GROWTH),
        }
    }
}

/// The stacks that have `value` on top of any of the set numbered `below`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Top {
    value: ValueId,
    below: u32,
}

/// The empty stack, which is all of set 0. It gives null however often it is popped.
const EMPTY: Top = Top {
    value: ValueId::NULL,
    below: 0,
};

/// The sets that have been pushed on, each stored once.
#[derive(Default)]
struct Sets {
    by_number: Vec<Rc<[Top]>>,
    numbers: FxHashMap<Rc<[Top]>, u32>,
    bytes: usize,
}

impl Sets {
    fn number(&mut self, tops: &[Top]) -> u32 {
        self.numbers.get(tops).copied().unwrap_or_else(|| {
            let (number, tops) = (self.by_number.len() as u32, Rc::from(tops));
            self.bytes += OVERHEAD + size_of_val(&*tops);
            self.by_number.push(Rc::clone(&tops));
            self.numbers.insert(tops, number);
            number
        })
    }

    /// Those of the stacks `tops` that `operation` fits, as it leaves them.
    fn after(&mut self, tops: &[Top], operation: &Op) -> Vec<Top> {
        let fits = |top: &&Top| operation.result().is_none_or(|&got| got == top.value);
        match operation.call {
            Call::Push(value) => {
                let below = self.number(tops);
                vec![Top { value, below }]
            }
            Call::Peek => tops.iter().filter(fits).copied().collect(),
            Call::Pop => (tops.iter().filter(fits))
                .flat_map(|top| self.by_number[top.below as usize].iter().copied())
                .collect(),
        }
    }
}

struct Breadth<'a> {
    schedule: &'a Schedule<'a, Call<ValueId>, ValueId>,
    lease: Lease<'a>,
    sets: Sets,
    /// The frontiers with `placed` operations behind them that are yet to be followed.
    level: Vec<(Frontier, Vec<Top>)>,
    next_level: FxHashMap<Frontier, Vec<Top>>,
    placed: usize,
    /// The furthest frontier at which no operation that returned fits.
    dead_end: Option<(Frontier, Vec<Top>)>,
    /// The bytes that have been put in `next_level`, and the most that there have been.
    bytes: (usize, usize),
    work: usize,
}

impl<'a> Breadth<'a> {
    fn new(schedule: &'a Schedule<'a, Call<ValueId>, ValueId>, lease: Lease<'a>) -> Self {
        let mut sets = Sets::default();
        sets.number(&[EMPTY]);
        Self {
            schedule,
            lease,
            sets,
            level: vec![(schedule.start(), vec![EMPTY])],
            next_level: FxHashMap::default(),
            placed: 0,
            dead_end: None,
            bytes: (0, 0),
            work: 0,
        }
    }

    /// `None` if it has done `allowed_work` since its start, and can go on from there.
    fn run(&mut self, allowed_work: usize) -> Option<Result<Verdict, Flaw>> {
        while self.work <= allowed_work {
            match self.level.pop() {
                Some((frontier, _)) if self.schedule.completed(&frontier.open) == 0 => {
                    return Some(Ok(Verdict::Linearizable));
                }
                Some((frontier, tops)) => self.follow(frontier, tops),
                None if self.next_level.is_empty() => return Some(Err(self.flaw())),
                None => {
                    self.level.extend(self.next_level.drain());
                    (self.placed, self.bytes.0) = (self.placed + 1, 0);
                }
            }
            self.bytes.1 = self.bytes.1.max(self.bytes.0);
            let progress = Progress {
                placed: self.placed,
                operations: self.schedule.len(),
            };
            if let Err(limit) = self
                .lease
                .renew(self.sets.bytes + 2 * self.bytes.1, progress)
            {
                return Some(Ok(Verdict::Undecided(limit)));
            }
        }
        None
    }

    /// Puts in the next level all that one more operation makes of the stacks `tops`.
    fn follow(&mut self, frontier: Frontier, mut tops: Vec<Top>) {
        tops.sort_unstable();
        tops.dedup();
        let (schedule, mut is_stuck) = (self.schedule, true);
        let ready =
            (frontier.open.iter().enumerate()).filter(|&(_, &id)| schedule.is_ready(&frontier, id));
        for (position, &id) in ready {
            let after = self.sets.after(&tops, schedule.entry(id).operation);
            if after.is_empty() {
                continue;
            }
            is_stuck &= id >= schedule.first_pending;
            let bytes = OVERHEAD + size_of_val(&*frontier.open) + size_of_val(&*after);
            (self.bytes.0, self.work) = (self.bytes.0 + bytes, self.work + bytes);
            let mut next = frontier.clone();
            schedule.place(&mut next, position);
            self.next_level.entry(next).or_default().extend(after);
        }
        let reach = |frontier: &Frontier| {
            (
                frontier.open[0],
                Reverse(schedule.completed(&frontier.open)),
            )
        };
        if is_stuck
            && self
                .dead_end
                .as_ref()
                .is_none_or(|(best, _)| reach(best) < reach(&frontier))
        {
            self.dead_end = Some((frontier, tops));
        }
    }

    fn flaw(&self) -> Flaw {
        let (frontier, tops) = self.dead_end.as_ref().expect("every order ends somewhere");
        let completed = &frontier.open[..self.schedule.completed(&frontier.open)];
        let is_due = |&&id: &&Id| self.schedule.is_due(frontier, id);
        let index = |&id: &Id| self.schedule.entry(id).index as Index;
        let mut tops = Vec::from_iter(tops.iter().map(|top| top.value));
        tops.dedup();
        Flaw::NotOnTop {
            pops: completed.iter().filter(is_due).map(index).collect(),
            tops,
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::container::Discipline;
    use crate::container::lives::Lives;
    use crate::history::Operation;
    use crate::search::Precedence;

    /// Up to ten operations of three processes on two values. Null is pushed only if `nulls` says so.
    fn history(rng: &mut Rng, nulls: usize) -> History<Call<ValueId>, ValueId> {
        let values = [ValueId::small(1), ValueId::small(2), ValueId::NULL];
        let len = rng.usize(1..=10);
        let operation = |_| {
            let (call, result) = match rng.u8(..8) {
                0..4 => (Call::Push(values[rng.usize(..2 + nulls)]), ValueId::ABSENT),
                4..7 => (Call::Pop, values[rng.usize(..3)]),
                _ => (Call::Peek, values[rng.usize(..3)]),
            };
            let (process, called_at) = (rng.usize(..3), rng.u64(..6));
            match rng.u64(..6) {
                5 => Operation::pending(process, call, called_at),
                took => Operation::completed(process, call, result, called_at, called_at + took),
            }
        };
        (0..len).map(operation).collect()
    }

    /// A short history never gets here from a file, as the general search has the first turn.
    #[test]
    fn it_agrees_with_the_general_search() {
        let mut violations = 0;
        for seed in 0..20_000 {
            let (rng, nulls) = (&mut Rng::with_seed(seed), usize::from(seed % 3 == 0));
            let history = history(rng, nulls);
            let (operations, mut lives) = (history.operations(), Lives::default());
            let mut container = Container::new(Discipline::Stack, &|_| String::new(), &|_| 0);
            lives.null_is_pushed = nulls > 0;
            container.study(operations, &lives, &[]);
            let precedence = [Precedence::RealTime, Precedence::RealTimeAndTies][rng.usize(..2)];
            let checker = Checker::new().precedence(precedence);
            let schedule = Schedule::new(&container, operations, 0..history.len(), precedence);
            let found = Breadth::new(&schedule, checker.lease(None))
                .run(usize::MAX)
                .unwrap();
            let expected = checker.check(&container, &history).is_linearizable();
            assert_eq!(found.is_ok(), expected, "seed {seed}: {operations:?}");
            if let Err(Flaw::NotOnTop { pops, tops }) = found {
                let got = operations[pops[0] as usize].result().unwrap();
                assert!(!tops.contains(got), "seed {seed}");
                violations += 1;
            }
        }
        assert!((2_000..18_000).contains(&violations), "{violations}");
    }
}
