//! What each thread does with each value that it reads, as far as executions have shown it.

use rustc_hash::FxHashMap;
use veriqueue::platform::probe::trace::{Change, Effect, Name};

use super::{MAX_THREADS, Untraced};

/// A point in a thread: the index of what it does next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Point(pub(super) u32);

impl Point {
    /// No execution has come here.
    pub(super) const UNKNOWN: Self = Self(0);
}

/// The index of a shared word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Word(pub(super) u32);

/// An [`Effect`], with its word as an index and without what its thread does not learn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Access {
        word: Word,
        found: u64,
        written: u64,
    },
    Overwrite {
        word: Word,
        written: u64,
    },
    Forget(u64),
    Pause,
    Sleep(Word),
    Count(u64),
    Enter,
    Call,
    Return(u64),
    Leave,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub(super) action: Action,
    pub(super) next: Point,
    /// The same access, as it found another value.
    pub(super) otherwise: Point,
}

/// A tree for each thread, which forks at each read. Branches meet again where the thread forgets.
pub(super) struct Program {
    instructions: Vec<Instruction>,
    /// Where each thread enters the race.
    pub(super) entries: [Point; MAX_THREADS],
    /// The value of each word as the race begins.
    pub(super) initial: Vec<u64>,
    names: Vec<Name>,
    words: FxHashMap<Name, Word>,
    meetings: FxHashMap<u64, Point>,
}

impl Program {
    pub(super) fn new() -> Self {
        let mut program = Self {
            instructions: Vec::new(),
            entries: [Point::UNKNOWN; MAX_THREADS],
            initial: Vec::new(),
            names: Vec::new(),
            words: FxHashMap::default(),
            meetings: FxHashMap::default(),
        };
        // Takes the index of `Point::UNKNOWN`.
        program.add(Action::Leave);
        program
    }

    #[inline(always)]
    pub(super) fn at(&self, point: Point) -> &Instruction {
        &self.instructions[point.0 as usize]
    }

    pub(super) fn len(&self) -> usize {
        self.instructions.len()
    }

    /// Adds what one execution did. Gives the point at which each thread ended.
    ///
    /// # Errors
    /// If a thread that had read the same as in an earlier execution did something else.
    pub(super) fn learn(
        &mut self,
        effects: &[(usize, Effect)],
    ) -> Result<[Point; MAX_THREADS], Untraced> {
        let begin = effects.iter().position(|&(_, it)| it == Effect::Enter);
        let (setup, race) = effects.split_at(begin.unwrap_or(effects.len()));
        if self.len() == 1 {
            for (_, effect) in setup {
                if let Effect::Access(change) | Effect::Overwrite(change) = effect {
                    let word = self.word(change.word, Word::default());
                    self.initial[word.0 as usize] = change.written;
                }
            }
        }
        let mut points = [Point::UNKNOWN; MAX_THREADS];
        for &(thread, effect) in race {
            let column = thread.checked_sub(1).ok_or(Untraced::Steps)?;
            points[column] = match (effect, self.entries[column]) {
                (Effect::Enter, Point::UNKNOWN) => {
                    self.entries[column] = self.add(Action::Enter);
                    self.entries[column]
                }
                (Effect::Enter, entry) => entry,
                _ => (self.follow(points[column], effect)).ok_or(Untraced::Thread(thread))?,
            };
        }
        Ok(points)
    }

    /// The instruction for `effect` that comes after `last`, unless another must.
    fn follow(&mut self, last: Point, effect: Effect) -> Option<Point> {
        let mut point = self.at(last).next;
        let action = self.action(effect, self.at(point).action);
        if point == Point::UNKNOWN {
            point = self.meet_or_add(action);
            self.instructions[last.0 as usize].next = point;
        }
        while self.at(point).action != action {
            if !forks(self.at(point).action, action) {
                return None;
            }
            if self.at(point).otherwise == Point::UNKNOWN {
                self.instructions[point.0 as usize].otherwise = self.add(action);
            }
            point = self.at(point).otherwise;
        }
        Some(point)
    }

    fn action(&mut self, effect: Effect, likely: Action) -> Action {
        let likely = match likely {
            Action::Access { word, .. } | Action::Overwrite { word, .. } => word,
            _ => Word::default(),
        };
        match effect {
            Effect::Access(Change {
                word,
                found,
                written,
            }) => Action::Access {
                word: self.word(word, likely),
                found,
                written,
            },
            Effect::Overwrite(Change { word, written, .. }) => Action::Overwrite {
                word: self.word(word, likely),
                written,
            },
            Effect::Forget(past) => Action::Forget(past),
            Effect::Pause => Action::Pause,
            Effect::Sleep(word) => Action::Sleep(self.word(word, likely)),
            Effect::Count(change) => Action::Count(change),
            Effect::Enter => Action::Enter,
            Effect::Call => Action::Call,
            Effect::Return(result) => Action::Return(result),
            Effect::Leave => Action::Leave,
        }
    }

    #[inline]
    fn word(&mut self, name: Name, likely: Word) -> Word {
        if self.names.get(likely.0 as usize) == Some(&name) {
            return likely;
        }
        *self.words.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.initial.push(0);
            Word(index(self.names.len() - 1))
        })
    }

    fn meet_or_add(&mut self, action: Action) -> Point {
        if let Action::Forget(past) = action {
            let next = Point(index(self.len()));
            let meeting = *self.meetings.entry(past).or_insert(next);
            if meeting != next {
                return meeting;
            }
        }
        self.add(action)
    }

    fn add(&mut self, action: Action) -> Point {
        self.instructions.push(Instruction {
            action,
            next: Point::UNKNOWN,
            otherwise: Point::UNKNOWN,
        });
        Point(index(self.len() - 1))
    }
}

/// Whether the two are one access that found different values.
fn forks(one: Action, other: Action) -> bool {
    matches!((one, other), (
        Action::Access { word, found, .. },
        Action::Access { word: same, found: another, .. },
    ) if word == same && found != another)
}

fn index(index: usize) -> u32 {
    u32::try_from(index).expect("memory runs out long before this")
}
