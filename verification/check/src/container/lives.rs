//! Follows each value from its push to its pop.

use rustc_hash::FxHashMap;

use super::Source;
use super::flaw::Flaw;
use super::life::{Index, Life, NONE};
use crate::call::Call;
use crate::history::Time;
use crate::log::ValueId;

/// An operation with one of its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Timed {
    pub time: Time,
    pub index: Index,
}

/// An operation on a value that is pushed more than once, in the order of [`Lives::pair_repeats`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Repeat {
    value: ValueId,
    is_pop: bool,
    /// A push's call, or a pop's return.
    at: Timed,
}

#[derive(Debug, Default)]
pub(super) struct Lives {
    /// Of the values that are pushed once. A pending push counts only if its value came out.
    pub lives: Vec<Life>,
    /// The pops and peeks that found nothing.
    pub empty: Vec<Index>,
    /// By their calls.
    pub pending_pops: Vec<Timed>,
    repeats: Vec<Repeat>,
    /// Whether a peek saw a value. Such peeks are in none of the above.
    pub has_peeks: bool,
    /// If so, a null result may or may not mean "empty", and no operation on null is in the above.
    pub null_is_pushed: bool,
}

/// Finds the life of a value: in a table while the values are dense, and otherwise by hashing.
struct Directory {
    table: Vec<Index>,
    table_limit: usize,
    others: FxHashMap<ValueId, Index>,
}

impl Directory {
    #[inline]
    fn slot(&mut self, value: ValueId) -> &mut Index {
        let position = value.dense();
        if position >= self.table_limit {
            return self.others.entry(value).or_insert(NONE);
        }
        if position >= self.table.len() {
            self.table.resize(position + 1, NONE);
        }
        &mut self.table[position]
    }
}

impl Lives {
    /// Pairs pops with pushes. It fails if a value came out that had not gone in, or came out
    /// twice, which no container allows.
    pub fn pair(source: &impl Source) -> Result<Self, Flaw> {
        let len = Index::try_from(source.len()).expect("a history has fewer than 2^32 operations");
        let mut directory = Directory {
            table: Vec::new(),
            table_limit: source.len() * 4,
            others: FxHashMap::default(),
        };
        let mut this = Self {
            lives: Vec::with_capacity(source.len()),
            ..Self::default()
        };
        for index in 0..len {
            let Call::Push(value) = source.get(index as usize).call else {
                continue;
            };
            if value == ValueId::NULL {
                this.null_is_pushed = true;
                continue;
            }
            let slot = directory.slot(value);
            let Some(life) = this.lives.get_mut(*slot as usize) else {
                *slot = this.lives.len() as Index;
                this.lives.push(Life::new(source, index));
                continue;
            };
            // A life with no push marks a repeated value.
            for index in [std::mem::replace(&mut life.push, NONE), index]
                .into_iter()
                .filter(|&index| index != NONE)
            {
                let at = Timed {
                    time: source.get(index as usize).called_at,
                    index,
                };
                this.repeats.push(Repeat {
                    value,
                    is_pop: false,
                    at,
                });
            }
        }

        for index in 0..len {
            let operation = source.get(index as usize);
            let is_pop = match operation.call {
                Call::Push(_) => continue,
                Call::Pop => true,
                Call::Peek => false,
            };
            let Some(completion) = operation.completion else {
                this.pending_pops.extend(is_pop.then_some(Timed {
                    time: operation.called_at,
                    index,
                }));
                continue;
            };
            let value = completion.result;
            if value == ValueId::NULL {
                this.empty.extend((!this.null_is_pushed).then_some(index));
                continue;
            }
            this.has_peeks |= !is_pop;
            let life = this
                .lives
                .get_mut(*directory.slot(value) as usize)
                .ok_or(Flaw::NeverPushed { pop: index })?;
            if life.push == NONE {
                let at = Timed {
                    time: completion.returned_at,
                    index,
                };
                this.repeats
                    .extend(is_pop.then_some(Repeat { value, is_pop, at }));
            } else if completion.returned_at < life.push_called {
                return Err(Flaw::NotYetPushed {
                    push: life.push,
                    pop: index,
                });
            } else if is_pop && life.pop != NONE {
                return Err(Flaw::PoppedTwice {
                    push: life.push,
                    pops: [life.pop, index],
                });
            } else if is_pop {
                life.end(source, index);
            }
        }
        this.lives.retain(Life::happened);
        this.pending_pops.sort_unstable();
        Ok(this)
    }

    pub fn has_repeats(&self) -> bool {
        !self.repeats.is_empty()
    }

    /// One guess at the lives of the repeated values: each value's pushes, by call, go with its
    /// pops, by return. If a pop is left without a push in time, no other guess does better.
    pub fn pair_repeats(&mut self, source: &impl Source) -> Result<Vec<Life>, Flaw> {
        self.repeats.sort_unstable();
        let mut lives = Vec::new();
        for same in self.repeats.chunk_by(|a, b| a.value == b.value) {
            let (pushes, pops) = same.split_at(same.partition_point(|repeat| !repeat.is_pop));
            let first = lives.len();
            lives.extend(pushes.iter().map(|push| Life::new(source, push.at.index)));
            for (rank, pop) in pops.iter().enumerate() {
                match lives
                    .get_mut(first + rank)
                    .filter(|life| life.push_called <= pop.at.time)
                {
                    Some(life) => life.end(source, pop.at.index),
                    None => {
                        let indices = |repeats: &[Repeat]| {
                            repeats.iter().map(|repeat| repeat.at.index).collect()
                        };
                        return Err(Flaw::PoppedTooOften {
                            pushes: indices(&pushes[..rank]),
                            pops: indices(&pops[..=rank]),
                        });
                    }
                }
            }
        }
        lives.retain(Life::happened);
        Ok(lives)
    }
}

#[cfg(test)]
mod tests {
    use super::{Directory, FxHashMap, NONE, ValueId};

    #[test]
    fn a_large_value_does_not_stretch_the_table() {
        let mut directory = Directory {
            table: Vec::new(),
            table_limit: 100,
            others: FxHashMap::default(),
        };
        let [low, high] = [1, 1 << 20].map(ValueId::small);
        *directory.slot(high) = 7;
        assert_eq!([*directory.slot(low), *directory.slot(high)], [NONE, 7]);
        assert!(directory.table.len() <= directory.table_limit);
    }
}
