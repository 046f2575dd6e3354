//! The containers as the general search sees them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::{Contents, Layers};
use super::life::{Index, Life, NONE};
use super::lives::Lives;
use super::{Discipline, Op};
use crate::call::Call;
use crate::history::Time;
use crate::log::{NEVER, ValueId};
use crate::spec::{Objection, Spec};
use crate::text::{TEXT_WIDTH, clip, list};

/// How many of the latest values a push is compared with.
const LOOK_BACK: usize = 64;

/// When a value that is pushed once can have left. In a queue, the last call and the first return of
/// its pop and its peeks: all of these come before all of the next value's.
#[derive(Clone, Copy)]
struct Exit {
    earliest: Time,
    latest: Time,
    /// The operations whose call is `earliest` and whose return is `latest`.
    last: Index,
    first: Index,
    /// If the pop is tied to others: the first of them all, and how many are before this one.
    turn: Option<(usize, usize)>,
}

impl Exit {
    fn is_before(&self, other: &Self) -> bool {
        let turns = self.turn.zip(other.turn);
        self.latest < other.earliest
            || turns.is_some_and(|(own, theirs)| own.0 == theirs.0 && own.1 < theirs.1)
    }
}

/// A push gives [`ValueId::ABSENT`], and a pop or a peek that finds nothing gives null.
pub(super) struct Container<'a> {
    pub discipline: Discipline,
    show: &'a dyn Fn(ValueId) -> String,
    priority: &'a dyn Fn(ValueId) -> u32,
    layers: Layers,
    exits: FxHashMap<ValueId, Exit>,
    /// Every result in the history.
    seen: FxHashSet<ValueId>,
    pub null_is_pushed: bool,
}

impl<'a> Container<'a> {
    /// A spec that is only fit to show operations, until it has studied a history.
    pub fn new(
        discipline: Discipline,
        show: &'a dyn Fn(ValueId) -> String,
        priority: &'a dyn Fn(ValueId) -> u32,
    ) -> Self {
        Self {
            discipline,
            show,
            priority,
            layers: Layers::default(),
            exits: FxHashMap::default(),
            seen: FxHashSet::default(),
            null_is_pushed: false,
        }
    }

    /// Learns how the history ends, so that a push in the wrong place is refused at once and not
    /// when its value comes out.
    pub fn study(&mut self, operations: &[Op], lives: &Lives, ties: &[[usize; 2]]) {
        let mut turns = FxHashMap::default();
        for &[first, second] in ties {
            let (head, before) = *turns.entry(first).or_insert((first, 0));
            turns.insert(second, (head, before + 1));
        }
        let first_pending_pop = lives.pending_pops.first().map_or(NEVER, |pop| pop.time);
        for &Life {
            push,
            pop,
            pop_called,
            pop_returned,
            ..
        } in &lives.lives
        {
            let Call::Push(value) = operations[push as usize].call else {
                unreachable!("a life starts with a push")
            };
            let earliest = if pop == NONE {
                first_pending_pop
            } else {
                pop_called
            };
            self.exits.insert(
                value,
                Exit {
                    earliest,
                    latest: pop_returned,
                    last: pop,
                    first: pop,
                    turn: turns.get(&(pop as usize)).copied(),
                },
            );
        }
        for &[push, peek] in lives
            .peeks
            .iter()
            .filter(|_| self.discipline == Discipline::Queue)
        {
            let Op {
                called_at,
                completion,
                ..
            } = operations[peek as usize];
            if let (Call::Push(value), Some(end)) = (operations[push as usize].call, completion)
                && let Some(exit) = self.exits.get_mut(&value)
            {
                (exit.earliest, exit.last) = (exit.earliest, exit.last).max((called_at, peek));
                (exit.latest, exit.first) = (exit.latest, exit.first).min((end.returned_at, peek));
            }
        }
        self.seen.extend(operations.iter().filter_map(Op::result));
        self.null_is_pushed = lives.null_is_pushed;
    }

    /// The memory that the states share, which their hashes do not show.
    pub fn shared_bytes(&self) -> usize {
        self.layers.bytes()
    }

    pub fn name(&self, value: ValueId) -> String {
        clip(&(self.show)(value), TEXT_WIDTH)
    }

    /// A value inside that makes it wrong to push `new` now. Gives the one of the two that would
    /// have to leave first, and the one that did.
    fn conflict(&self, contents: &Contents, new: ValueId) -> Option<[(ValueId, Exit); 2]> {
        if let Discipline::Priority(_) = self.discipline {
            return None;
        }
        let new = (new, *self.exits.get(&new)?);
        self.layers
            .newest_first(contents)
            .take(LOOK_BACK)
            .find_map(|old| {
                let old = (old, *self.exits.get(&old)?);
                let [first, second] = if self.discipline == Discipline::Queue {
                    [old, new]
                } else {
                    [new, old]
                };
                second.1.is_before(&first.1).then_some([first, second])
            })
    }
}

impl Spec for Container<'_> {
    type State = Contents;
    type Call = Call<ValueId>;
    type Return = ValueId;

    fn initial(&self) -> Self::State {
        Contents::default()
    }

    fn apply(&self, contents: &mut Self::State, call: &Self::Call) -> ValueId {
        let found = match (*call, self.discipline) {
            (Call::Push(value), Discipline::Stack) => {
                self.layers.push(contents, value);
                return ValueId::ABSENT;
            }
            (Call::Push(value), Discipline::Queue) => {
                contents.recent.push_back(value);
                return ValueId::ABSENT;
            }
            (Call::Push(value), Discipline::Priority(_)) => {
                let own = (self.priority)(value);
                let place = contents
                    .recent
                    .partition_point(|&other| (self.priority)(other) < own);
                contents.recent.insert(place, value);
                return ValueId::ABSENT;
            }
            (Call::Pop, Discipline::Priority(_)) => contents.recent.pop_back(),
            (Call::Pop, Discipline::Queue) => contents.recent.pop_front(),
            (Call::Pop, Discipline::Stack) => self.layers.pop(contents),
            (Call::Peek, Discipline::Queue) => contents.recent.front().copied(),
            (Call::Peek, _) => contents.recent.back().copied(),
        };
        found.unwrap_or(ValueId::NULL)
    }

    fn accepts(&self, contents: &mut Self::State, call: &Self::Call, observed: &ValueId) -> bool {
        let doomed = matches!(*call, Call::Push(value) if self.conflict(contents, value).is_some());
        !doomed && self.apply(contents, call) == *observed
    }

    fn is_read_only(&self, call: &Self::Call, observed: Option<&ValueId>) -> bool {
        match call {
            Call::Peek => true,
            Call::Pop => observed == Some(&ValueId::NULL) && !self.null_is_pushed,
            // A pending push of a value that nobody saw may as well have done nothing.
            Call::Push(value) => observed.is_none() && !self.seen.contains(value),
        }
    }

    fn class(&self, call: &Self::Call) -> Option<u64> {
        match call {
            Call::Push(value) => Some(value.number()),
            Call::Pop => Some(u64::MAX),
            Call::Peek => None,
        }
    }

    fn objection(&self, contents: &Self::State, operation: &Op) -> Option<Objection> {
        let Call::Push(new) = operation.call else {
            return None;
        };
        let [(due, late), (early, exit)] = self.conflict(contents, new)?;
        let (due, early) = (self.name(due), self.name(early));
        let (place, did) = if self.discipline == Discipline::Queue {
            ("ahead of", "reached the front")
        } else {
            ("on top of", "came out")
        };
        let objection = Objection::new(format!(
            "{due} would be {place} {early}, yet {early} {did} first"
        ))
        .citing(
            exit.first as usize,
            format!("{early} {did} by the end of this"),
        );
        Some(match late.last {
            NONE => objection,
            last => objection.citing(
                last as usize,
                format!("{due} comes out no sooner than this"),
            ),
        })
    }

    fn show_call(&self, call: &Self::Call) -> String {
        match *call {
            Call::Push(value) => format!("push({})", (self.show)(value)),
            Call::Pop => "pop".into(),
            Call::Peek => "peek".into(),
        }
    }

    fn show_return(&self, result: &ValueId) -> String {
        match *result {
            ValueId::ABSENT => String::new(),
            ValueId::NULL if !self.null_is_pushed => "empty".into(),
            value => (self.show)(value),
        }
    }

    fn show_state(&self, contents: &Self::State) -> String {
        let names: Vec<_> = self
            .layers
            .newest_first(contents)
            .map(|value| self.name(value))
            .collect();
        list(names.into_iter().rev())
    }
}
