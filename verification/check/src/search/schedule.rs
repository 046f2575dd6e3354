//! The operations of one search, numbered and sorted as the search needs them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::precedence::{Precedence, ties};
use crate::history::{Operation, Time};
use crate::spec::Spec;

/// An operation's rank by time of return. Pending operations come last, by time of call.
pub(crate) type Id = u32;

pub(crate) struct Entry<'a, C, R> {
    pub operation: &'a Operation<C, R>,
    /// Its position in the history.
    pub index: usize,
    /// An operation that must be placed first, although real time may not say so.
    pub after: Option<Id>,
    /// The operation that is tied to come after this one, and opens when this one is placed.
    pub next: Option<Id>,
    /// Whether it is pending, and stays open when it is placed.
    pub repeats: bool,
    /// This one's position in the order of calls.
    call_rank: usize,
}

pub(crate) struct Schedule<'a, C, R> {
    entries: Vec<Entry<'a, C, R>>,
    /// All but those that are another's `next`.
    by_call: Vec<Id>,
    /// The ids below this one returned.
    pub first_pending: Id,
    /// The number of operations, with the pending reads that are left out.
    pub given: usize,
}

/// The operations that may take the next place.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Frontier {
    /// In rising order, so the most urgent is first and the pending ones are last.
    pub open: Vec<Id>,
    /// How many of [`Schedule::by_call`] are open or placed.
    pub called: usize,
}

impl<'a, C, R> Schedule<'a, C, R> {
    /// Schedules the operations at `indices`.
    pub fn new<S: Spec<Call = C, Return = R>>(
        spec: &S,
        operations: &'a [Operation<C, R>],
        indices: impl Iterator<Item = usize>,
        precedence: Precedence,
    ) -> Self {
        let mut entries: Vec<_> = indices
            .map(|index| Entry {
                operation: &operations[index],
                index,
                after: None,
                next: None,
                repeats: false,
                call_rank: 0,
            })
            .collect();
        let given = entries.len();
        if precedence != Precedence::RealTimeAndProcess {
            // A pending read changes nothing and promises nothing.
            entries.retain(|Entry { operation, .. }| {
                operation.completion.is_some() || !spec.is_read_only(&operation.call, None)
            });
        }
        entries.sort_by_key(|Entry { operation, .. }| match operation.returned_at() {
            Some(returned_at) => (false, returned_at),
            None => (true, operation.called_at),
        });
        let first_pending = entries.partition_point(|entry| entry.operation.completion.is_some());
        let len = Id::try_from(entries.len()).expect("a history has fewer than 2^32 operations");
        let mut this = Self {
            entries,
            by_call: (0..len).collect(),
            first_pending: first_pending as Id,
            given,
        };
        match precedence {
            Precedence::RealTime => this.order_classes(spec),
            Precedence::RealTimeAndProcess => this.order_processes(),
            Precedence::RealTimeAndTies => {
                this.order_ties(operations);
                this.order_classes(spec);
            }
        }
        this.rank_calls();
        this
    }

    /// This with its idempotent pending operations free to take effect any number of times, if it
    /// has any. A search then need not track which of them are spent.
    pub fn relaxed<S: Spec<Call = C, Return = R>>(&self, spec: &S) -> Option<Self> {
        let pending = self.first_pending as usize..self.len();
        let repeats = |entry: &Entry<'_, C, R>| spec.is_idempotent(&entry.operation.call);
        if !self.entries[pending.clone()].iter().any(repeats) {
            return None;
        }
        let mut entries = Vec::from_iter(self.entries.iter().map(|entry| Entry { ..*entry }));
        for entry in entries[pending].iter_mut().filter(|entry| repeats(entry)) {
            entry.repeats = true;
        }
        // The first of a class stands for the others.
        let mut by_call = self.by_call.clone();
        by_call.retain(|&id| {
            let after = entries[id as usize].after;
            !after.is_some_and(|earlier| entries[earlier as usize].repeats)
        });
        let mut relaxed = Self {
            entries,
            by_call,
            ..*self
        };
        relaxed.rank_calls();
        Some(relaxed)
    }

    /// Makes each pending operation follow the last of its class.
    fn order_classes<S: Spec<Call = C, Return = R>>(&mut self, spec: &S) {
        let mut latest = FxHashMap::default();
        for &id in self.by_call.iter().filter(|&&id| id >= self.first_pending) {
            let entry = &mut self.entries[id as usize];
            let class = spec.class(&entry.operation.call);
            entry.after = class.and_then(|class| latest.insert(class, id));
        }
    }

    fn order_processes(&mut self) {
        let mut latest = FxHashMap::default();
        self.by_call
            .sort_by_key(|&id| self.entries[id as usize].index);
        for &id in &self.by_call {
            let entry = &mut self.entries[id as usize];
            entry.after = latest.get(&entry.operation.process).copied();
            // Nothing waits for an operation that may never take effect.
            if entry.operation.completion.is_some() {
                latest.insert(entry.operation.process, id);
            }
        }
    }

    /// A follower returns no sooner than the operation that it is tied to, so it can stay out of
    /// the frontier until then, which keeps that to one operation for each process.
    fn order_ties(&mut self, operations: &[Operation<C, R>]) {
        let indices = || self.entries.iter().map(|entry| entry.index);
        let ids = FxHashMap::from_iter(indices().zip(0..));
        let mut followers = FxHashSet::<Id>::default();
        for [first, second] in ties(operations, indices()) {
            self.entries[ids[&first] as usize].next = Some(ids[&second]);
            followers.insert(ids[&second]);
        }
        self.by_call.retain(|id| !followers.contains(id));
    }

    fn rank_calls(&mut self) {
        self.by_call
            .sort_by_key(|&id| self.entries[id as usize].operation.called_at);
        for (rank, &id) in self.by_call.iter().enumerate() {
            self.entries[id as usize].call_rank = rank;
        }
    }

    pub fn entry(&self, id: Id) -> &Entry<'a, C, R> {
        &self.entries[id as usize]
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// How many of `open` returned.
    pub fn completed(&self, open: &[Id]) -> usize {
        open.partition_point(|&id| id < self.first_pending)
    }

    /// The frontier before anything is placed.
    pub fn start(&self) -> Frontier {
        let mut frontier = Frontier::default();
        self.admit(&mut frontier);
        frontier
    }

    /// Places the operation at `position` of the frontier, and gives its id.
    pub fn place(&self, frontier: &mut Frontier, position: usize) -> Id {
        let id = frontier.open[position];
        let entry = self.entry(id);
        if entry.repeats {
            return id;
        }
        frontier.open.remove(position);
        if let Some(next) = entry.next {
            let place = frontier.open.partition_point(|&other| other < next);
            frontier.open.insert(place, next);
        }
        if position == 0 {
            self.admit(frontier);
        }
        id
    }

    /// Whether all that the open operation `id` must follow has been placed.
    pub fn is_ready(&self, frontier: &Frontier, id: Id) -> bool {
        self.is_due(frontier, id)
            && self.entry(id).after.is_none_or(|earlier| {
                self.entry(earlier).call_rank < frontier.called
                    && frontier.open.binary_search(&earlier).is_err()
            })
    }

    /// Whether real time lets `id` come next. Only one that a tie opened can be too early.
    pub fn is_due(&self, frontier: &Frontier, id: Id) -> bool {
        self.entry(id).operation.called_at <= self.horizon(frontier)
    }

    /// When the first operation that is not placed returned.
    pub fn horizon(&self, frontier: &Frontier) -> Time {
        frontier.open.first().map_or(Time::MAX, |&id| self.end(id))
    }

    fn end(&self, id: Id) -> Time {
        self.entry(id).operation.returned_at().unwrap_or(Time::MAX)
    }

    /// Opens every operation that was called before the first open one returned.
    fn admit(&self, frontier: &mut Frontier) {
        let mut horizon = self.horizon(frontier);
        let before = frontier.called;
        while let Some(&id) = self.by_call.get(frontier.called)
            && self.entry(id).operation.called_at <= horizon
        {
            horizon = horizon.min(self.end(id));
            frontier.open.push(id);
            frontier.called += 1;
        }
        if frontier.called > before {
            frontier.open.sort();
        }
    }
}
