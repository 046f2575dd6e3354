//! Lives together with their peeks.

use super::Source;
use super::flaw::Flaw;
use super::life::{Index, Life};
use crate::history::Time;

/// A peek that saw a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peek {
    /// The value's position among the lives.
    pub life: Index,
    pub index: Index,
    pub called: Time,
    pub returned: Time,
}

/// Lives whose times are drawn tight: a push has taken effect by the first return of any operation
/// on its value, and a pop does so after the last call of any.
#[derive(Clone, Debug)]
pub(super) struct Stays {
    /// By the return of the push.
    pub lives: Vec<Life>,
    /// By their lives.
    peeks: Vec<Peek>,
}

impl Stays {
    /// `peeks` has each peek's push and the peek, in rising order.
    pub fn new(
        mut lives: Vec<Life>,
        peeks: &[[Index; 2]],
        source: &impl Source,
    ) -> Result<Self, Flaw> {
        let of = |life: &Life| {
            let (push, first) = (
                life.push,
                peeks.partition_point(|&[push, _]| push < life.push),
            );
            let own = peeks[first..]
                .iter()
                .take_while(move |peek| peek[0] == push);
            own.map(|&[_, peek]| (peek, source.times(peek)))
        };
        for life in &mut lives {
            life.push_returned = life.push_returned.min(life.pop_returned);
            life.pop_called = life.pop_called.max(life.push_called);
            for (peek, (called, returned)) in of(life) {
                if life.pop_returned < called {
                    return Err(Flaw::SeenLate { life: *life, peek });
                }
                life.push_returned = life.push_returned.min(returned);
                life.pop_called = life.pop_called.max(called);
            }
        }
        lives.sort_unstable_by_key(|life| life.push_returned);
        let peeks = (lives.iter().zip(0..))
            .flat_map(|(own, life)| {
                of(own).map(move |(index, (called, returned))| Peek {
                    life,
                    index,
                    called,
                    returned,
                })
            })
            .collect();
        Ok(Self { lives, peeks })
    }

    /// Just the lives at `positions`, which rise.
    pub fn only(&self, positions: &[Index]) -> Self {
        let renumber = |(&old, life)| {
            self.peeks_of(old)
                .iter()
                .map(move |&peek| Peek { life, ..peek })
        };
        Self {
            lives: positions
                .iter()
                .map(|&life| self.lives[life as usize])
                .collect(),
            peeks: positions.iter().zip(0..).flat_map(renumber).collect(),
        }
    }

    pub fn peeks(&self) -> &[Peek] {
        &self.peeks
    }

    pub fn peeks_of(&self, life: Index) -> &[Peek] {
        let from = &self.peeks[self.peeks.partition_point(|peek| peek.life < life)..];
        &from[..from.iter().take_while(|peek| peek.life == life).count()]
    }

    /// The peeks and the pop of a life, each with the times between which it takes effect. A pop
    /// that is pending, or is none, never returns.
    pub fn sightings(&self, life: Index) -> impl Iterator<Item = (Index, Time, Time)> {
        let own = self.lives[life as usize];
        (self.peeks_of(life).iter())
            .map(move |peek| (peek.index, peek.called.max(own.push_called), peek.returned))
            .chain([(own.pop, own.pop_called, own.pop_returned)])
    }
}
