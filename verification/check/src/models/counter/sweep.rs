//! A search over orders that knows that adds commute.
//!
//! An add that gives no count is placed only when it returns, or as part of the difference that a
//! result needs. Adds of one amount go in the order of their returns, so a choice is only of how
//! many of each amount. Those that never returned are spent last, and as few of them as will do.
//! The search is exact, but gives up where it makes no headway.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::bounds::Sums;
use super::{Count, Flaw, Step};
use crate::history::Time;
use crate::log::NEVER;

/// The most choices that are weighed without getting further.
const PATIENCE: usize = 1 << 24;
/// The most places that are remembered as leading nowhere, beyond one for each operation.
const MAX_DEAD: usize = 1 << 18;
/// The most different amounts in flight at once, which is the depth of the recursion.
const MAX_AMOUNTS: usize = 1 << 10;
/// How many calls ahead a choice is held against, for each operation that is open.
const LOOKAHEAD: usize = 4;
/// How many choices pass between two looks at the time.
const CHOICES_PER_LOOK: usize = 1 << 14;

pub(super) enum Outcome {
    /// An order explains every result.
    Through,
    Stuck(Box<Flaw>),
    GaveUp,
}

/// An operation that returned, by the rank of its return.
type Id = usize;

/// Which operations have been placed.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Place {
    count: Count,
    /// Those not placed that were called before the first of them returned, in rising order.
    open: Vec<Id>,
    /// How many operations that returned are open or placed.
    called: usize,
    /// How many have been placed of each of [`Sweep::pending`].
    spent: Rc<Vec<usize>>,
}

/// The adds of one amount that could be placed.
struct Stock {
    amount: Count,
    open: Vec<Id>,
    /// Its position in [`Sweep::pending`], and how many there are called and not spent.
    pending: (usize, usize),
}

/// Why the choices were not gone through to the end.
enum Stop {
    Found(Place),
    GaveUp,
}

struct Sweep {
    /// By [`Id`].
    steps: Vec<Step>,
    by_call: Vec<Id>,
    /// Each amount of an add that never returned, with the times of those calls in order.
    pending: Vec<(Count, Vec<Time>)>,
    /// If the count never falls: for each tail of `by_call`, the result in it that needs least.
    lowest: Option<Vec<Option<Id>>>,
    /// Likewise, the most that its results leave for the adds that never returned.
    room: Option<Vec<Count>>,
    dead: FxHashSet<Place>,
    deadline: Option<Instant>,
    /// The choices weighed in all, and by the time of the last headway.
    work: (usize, usize),
}

pub(super) fn run(steps: &[Step], start: Count, deadline: Option<Instant>) -> Outcome {
    let mut sweep = Sweep::new(steps, start, deadline);
    let mut furthest = sweep.settle(Place {
        count: start,
        open: Vec::new(),
        called: 0,
        spent: Rc::new(vec![0; sweep.pending.len()]),
    });
    let mut path = vec![furthest.clone()];
    while let Some(place) = path.last() {
        if place.open.is_empty() {
            return Outcome::Through;
        }
        if place.open[0] > furthest.open[0] {
            furthest.clone_from(place);
            sweep.work.1 = sweep.work.0;
        }
        match sweep.next(place) {
            ControlFlow::Break(Stop::Found(next)) => path.push(next),
            ControlFlow::Continue(()) if sweep.dead.len() < MAX_DEAD + steps.len() => {
                sweep.dead.extend(path.pop());
            }
            _ => return Outcome::GaveUp,
        }
    }
    // An add that gives no count is stopped only by a result that it would overshoot.
    let first = furthest.open[0];
    let culprit = match sweep.steps[first].needs {
        Some(_) => first,
        None => sweep.lowest(&furthest).unwrap_or(first),
    };
    Outcome::Stuck(Box::new(Flaw {
        culprit: sweep.steps[culprit],
        reason: "no choice of the adds in flight gives it and the other results too".into(),
        since: None,
    }))
}

impl Sweep {
    fn new(all: &[Step], start: Count, deadline: Option<Instant>) -> Self {
        let mut steps = all.to_vec();
        steps.sort_by_key(|step| (step.returned_at, step.called_at));
        let mut pending = BTreeMap::<_, Vec<_>>::new();
        for step in steps.drain(steps.partition_point(|step| step.returned_at != NEVER)..) {
            pending.entry(step.amount).or_default().push(step.called_at);
        }
        let mut by_call = Vec::from_iter(0..steps.len());
        by_call.sort_by_key(|&id| steps[id].called_at);
        let lowest = all.iter().all(|step| step.amount >= 0).then(|| {
            let mut lowest = vec![None; by_call.len() + 1];
            for (rank, &id) in by_call.iter().enumerate().rev() {
                lowest[rank] = needs_least(&steps, lowest[rank + 1].into_iter().chain([id]));
            }
            lowest
        });
        let room = lowest.is_some().then(|| {
            let risen = Sums::new(steps.iter(), |step| step.returned_at);
            let mut room = vec![Count::MAX; by_call.len() + 1];
            for (rank, step) in by_call.iter().map(|&id| steps[id]).enumerate().rev() {
                let own = step
                    .needs
                    .map(|it| it - start - risen.before(step.called_at));
                room[rank] = room[rank + 1].min(own.unwrap_or(Count::MAX));
            }
            room
        });
        Self {
            room,
            steps,
            by_call,
            pending: pending.into_iter().collect(),
            lowest,
            dead: FxHashSet::default(),
            deadline,
            work: (0, 0),
        }
    }

    /// If the count never falls, the result that must be placed next.
    fn lowest(&self, place: &Place) -> Option<Id> {
        let later = self.lowest.as_ref()?[place.called];
        needs_least(&self.steps, place.open.iter().copied().chain(later))
    }

    /// Opens what may now come next, and places the reads that fit, which rules out no order.
    fn settle(&self, mut place: Place) -> Place {
        loop {
            let end = |id: &Id| self.steps[*id].returned_at;
            while let Some(&id) = self.by_call.get(place.called)
                && self.steps[id].called_at <= place.open.first().map_or(NEVER, end)
            {
                let position = place.open.partition_point(|&open| open < id);
                place.open.insert(position, id);
                place.called += 1;
            }
            let before = place.open.len();
            place.open.retain(|&id| {
                self.steps[id].amount != 0 || self.steps[id].needs != Some(place.count)
            });
            if place.open.len() == before {
                return place;
            }
        }
    }

    /// Breaks with the best place after `place` that is not known to lead nowhere.
    fn next(&mut self, place: &Place) -> ControlFlow<Stop> {
        let first = self.steps[place.open[0]];
        let ceiling = self.lowest(place).and_then(|id| self.steps[id].needs);
        let fits = |count| ceiling.is_none_or(|ceiling| count <= ceiling);
        let mut stocks = self.stocks(place);
        if stocks.len() > MAX_AMOUNTS {
            return ControlFlow::Break(Stop::GaveUp);
        }
        // Of its amount, the add that returns first goes first.
        let alone = first.needs.is_none();
        stocks.retain(|stock| !alone || stock.amount != first.amount);
        let results = Vec::from_iter(place.open.iter().filter_map(|&id| {
            let needs = self.steps[id].needs.filter(|&needs| fits(needs))?;
            Some((id, needs - place.count))
        }));

        let spare: usize = stocks.iter().map(|stock| stock.pending.1).sum();
        let mut choice = Choice::new(place, &stocks);
        for spend in 0..=spare {
            for &(result, gap) in &results {
                self.choose(&mut choice, result, gap, spend)?;
            }
            if spend == 0 && alone && fits(place.count + first.amount) {
                let mut next = place.clone();
                next.open.remove(0);
                next.count += first.amount;
                self.offer(next)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The adds that could be placed at `place`, the most urgent amount first.
    fn stocks(&self, place: &Place) -> Vec<Stock> {
        let mut stocks: Vec<Stock> = Vec::new();
        for &id in &place.open {
            let Step { amount, needs, .. } = self.steps[id];
            match stocks.iter_mut().find(|stock| stock.amount == amount) {
                _ if needs.is_some() => {}
                Some(stock) => stock.open.push(id),
                None => stocks.push(Stock {
                    amount,
                    open: vec![id],
                    pending: (0, 0),
                }),
            }
        }
        let (now, returning) = (self.steps[place.open[0]].returned_at, stocks.len());
        for (position, &(amount, ref calls)) in self.pending.iter().enumerate() {
            let left = calls.partition_point(|&call| call <= now) - place.spent[position];
            let pending = (position, left);
            match (stocks[..returning].iter_mut()).find(|stock| stock.amount == amount) {
                Some(stock) => stock.pending = pending,
                None if left == 0 => {}
                None => stocks.push(Stock {
                    amount,
                    open: Vec::new(),
                    pending,
                }),
            }
        }
        stocks
    }

    /// Offers each way to make up `gap` from the stocks not yet chosen from, with exactly `spend`
    /// adds that never returned, and then to place `result`.
    fn choose(
        &mut self,
        choice: &mut Choice<'_>,
        result: Id,
        gap: Count,
        spend: usize,
    ) -> ControlFlow<Stop> {
        self.weigh()?;
        let depth = choice.taken.len();
        if !choice.reach[depth].covers(gap, spend) {
            return ControlFlow::Continue(());
        }
        let Some(stock) = choice.stocks.get(depth) else {
            return self.offer(choice.then(result, self.steps[result].amount));
        };
        for taken in (0..=stock.open.len() + stock.pending.1.min(spend)).rev() {
            let spent = taken.saturating_sub(stock.open.len());
            choice.taken.push(taken);
            let gap = gap - stock.amount * taken as Count;
            self.choose(choice, result, gap, spend - spent)?;
            choice.taken.pop();
        }
        ControlFlow::Continue(())
    }

    fn offer(&mut self, next: Place) -> ControlFlow<Stop> {
        self.weigh()?;
        let next = self.settle(next);
        if self.overshoots(&next) || self.dead.contains(&next) {
            return ControlFlow::Continue(());
        }
        ControlFlow::Break(Stop::Found(next))
    }

    /// If the count never falls, whether it is bound to pass a result that is yet to be called.
    fn overshoots(&self, place: &Place) -> bool {
        let (Some(room), Some(&first)) = (&self.room, place.open.first()) else {
            return false;
        };
        let spent = (self.pending.iter().zip(&*place.spent)).map(|((it, _), &n)| it * n as Count);
        if spent.sum::<Count>() > room[place.called] {
            return true;
        }
        // The nearest results also feel the adds that were placed sooner than they had to be.
        let coming = &self.by_call[place.called..];
        let mut returns = (first..self.steps.len()).peekable();
        let mut count = place.count;
        coming.iter().take(LOOKAHEAD * place.open.len()).any(|&id| {
            let step = &self.steps[id];
            while let Some(id) = returns.next_if(|&id| self.steps[id].returned_at < step.called_at)
            {
                let is_coming = self.steps[id].called_at >= self.steps[coming[0]].called_at;
                if is_coming || place.open.binary_search(&id).is_ok() {
                    count += self.steps[id].amount;
                }
            }
            step.needs.is_some_and(|needs| needs < count)
        })
    }

    /// Counts a choice, and breaks if that was one too many.
    fn weigh(&mut self) -> ControlFlow<Stop> {
        self.work.0 += 1;
        let (work, at_headway) = self.work;
        let is_late = || self.deadline.is_some_and(|end| Instant::now() >= end);
        if work - at_headway > PATIENCE || (work % CHOICES_PER_LOOK == 0 && is_late()) {
            return ControlFlow::Break(Stop::GaveUp);
        }
        ControlFlow::Continue(())
    }
}

fn needs_least(steps: &[Step], ids: impl Iterator<Item = Id>) -> Option<Id> {
    ids.filter(|&id| steps[id].needs.is_some())
        .min_by_key(|&id| steps[id].needs)
}

/// Adds that are being chosen to go before a result.
struct Choice<'a> {
    place: &'a Place,
    stocks: &'a [Stock],
    /// For each tail of `stocks`.
    reach: Vec<Reach>,
    /// How many of each stock so far.
    taken: Vec<usize>,
}

impl<'a> Choice<'a> {
    fn new(place: &'a Place, stocks: &'a [Stock]) -> Self {
        let mut reach = vec![Reach::default(); stocks.len() + 1];
        for (depth, stock) in stocks.iter().enumerate().rev() {
            reach[depth] = reach[depth + 1].with(stock);
        }
        Self {
            place,
            stocks,
            reach,
            taken: Vec::new(),
        }
    }

    /// The place after the chosen adds and `result`, which adds `amount`.
    fn then(&self, result: Id, amount: Count) -> Place {
        let mut next = self.place.clone();
        next.open.retain(|&id| id != result);
        next.count += amount;
        for (stock, &taken) in self.stocks.iter().zip(&self.taken) {
            let returning = &stock.open[..taken.min(stock.open.len())];
            next.open.retain(|id| !returning.contains(id));
            next.count += stock.amount * taken as Count;
            if taken > returning.len() {
                Rc::make_mut(&mut next.spent)[stock.pending.0] += taken - returning.len();
            }
        }
        next
    }
}

/// What some stocks can add up to.
#[derive(Clone, Copy, Default)]
struct Reach {
    /// The least and the most from the adds that return.
    open: (Count, Count),
    /// The least and the greatest amount of those that do not.
    pending: Option<(Count, Count)>,
    /// How many do not.
    spare: usize,
}

impl Reach {
    fn with(mut self, stock: &Stock) -> Self {
        let (amount, all) = (stock.amount, stock.amount * stock.open.len() as Count);
        self.open = (self.open.0 + all.min(0), self.open.1 + all.max(0));
        if stock.pending.1 > 0 {
            let (least, most) = self.pending.unwrap_or((amount, amount));
            self.pending = Some((least.min(amount), most.max(amount)));
            self.spare += stock.pending.1;
        }
        self
    }

    /// Whether `gap` may be made up with exactly `spend` adds that never returned.
    fn covers(self, gap: Count, spend: usize) -> bool {
        let ((least, most), times) = (self.pending.unwrap_or_default(), spend as Count);
        spend <= self.spare
            && (self.open.0 + least * times..=self.open.1 + most * times).contains(&gap)
    }
}
