//! Follows each value from its push to its pop.

use super::Source;
use super::flaw::Flaw;
use super::life::{Index, Life, NONE};
use crate::call::Call;
use crate::directory::Directory;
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
    /// Of the values that are pushed once. A pending push counts only if its value was seen.
    pub lives: Vec<Life>,
    /// The pops and peeks that found nothing.
    pub empty: Vec<Index>,
    /// By their calls.
    pub pending_pops: Vec<Timed>,
    repeats: Vec<Repeat>,
    /// The peeks at the values of `lives`: the push and the peek, in rising order.
    pub peeks: Vec<[Index; 2]>,
    /// Whether a peek saw a repeated value. Such peeks are in none of the above.
    pub peeks_at_repeats: bool,
    /// If so, a null result may or may not mean "empty", and no operation on null is in the above.
    pub null_is_pushed: bool,
}

impl Lives {
    /// Pairs pops with pushes. It fails if a value came out that had not gone in, or came out
    /// twice, which no container allows.
    pub fn pair(source: &impl Source) -> Result<Self, Flaw> {
        let len = Index::try_from(source.len()).expect("a history has fewer than 2^32 operations");
        let mut directory = Directory::new(source.len());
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
            let life = this
                .lives
                .get_mut(*directory.slot(value) as usize)
                .ok_or(Flaw::NeverPushed { pop: index })?;
            if life.push == NONE {
                this.peeks_at_repeats |= !is_pop;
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
            } else {
                this.peeks.push([life.push, index]);
            }
        }
        this.peeks.sort_unstable();
        let was_seen = |push| {
            this.peeks
                .binary_search_by_key(&push, |peek| peek[0])
                .is_ok()
        };
        this.lives
            .retain(|life| life.happened() || was_seen(life.push));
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
