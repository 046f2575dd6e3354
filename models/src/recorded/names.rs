//! Which request or future an operation means, where a file uses one name for several.
//!
//! A name is free again once what it names has ended. It is either *shared* by all processes, or each
//! has its *own*. A file is read in the way that leaves fewer calls on something that is not open.

use std::collections::BTreeMap;

use veriqueue_check::{Entry, InputError, Log, Operation, Time, ValueId};

/// What an operation that returned does to the thing that it names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Keeps,
    /// It ends it, and would give the same if it had ended before.
    Ends,
    /// It ends it, with a result that only an open one gives.
    Completes,
}

/// How a model's operations name things.
pub(crate) trait Naming {
    /// What is made, as an error calls it.
    const NOUN: &'static str;

    /// The name that `entry` gives or uses, unless it has none or a bad one.
    fn name(entry: Entry<'_>) -> Option<ValueId>;

    fn makes(entry: Entry<'_>) -> bool;

    /// What `entry` does to the thing that `maker` made. They may be the same.
    fn effect(maker: Entry<'_>, entry: Entry<'_>) -> Effect;
}

/// For each operation of a file, the one that made what it names.
pub(crate) struct Makers(Vec<Option<usize>>);

impl Makers {
    pub fn of<N: Naming>(log: &Log) -> Result<Self, InputError> {
        let times = log.decode(|_| Ok(()), |_, ()| Ok(()))?;
        let operations = times.operations();
        let named = log.entries().enumerate().filter_map(|(index, entry)| {
            Some((N::name(entry)?.number(), operations[index].called_at, index))
        });
        let mut named = Vec::from_iter(named);
        named.sort_unstable();
        let read = |scope| {
            let mut reading = Reading {
                log,
                operations,
                scope,
                makers: vec![None; log.len()],
                strays: Strays::default(),
            };
            for story in named.chunk_by(|a, b| a.0 == b.0) {
                reading.follow::<N>(story.iter().map(|&(.., index)| index))?;
            }
            Ok(reading)
        };
        let best = match (read(Scope::Own), read(Scope::Shared)) {
            (Ok(own), Ok(shared)) if shared.strays < own.strays => Ok(shared),
            (Err(_), Ok(shared)) => Ok(shared),
            (own, _) => own,
        };
        best.map(|reading| Self(reading.makers))
            .map_err(|fault: Fault| fault.locate(log))
    }

    /// `None` if the operation at `index` names nothing, or nothing has that name.
    pub fn get(&self, index: usize) -> Option<usize> {
        self.0[index]
    }
}

/// What is wrong with the operation at `index`.
struct Fault {
    index: usize,
    cause: String,
}

impl Fault {
    fn locate(self, log: &Log) -> InputError {
        let mut indices = 0..;
        let refuse = |_| match indices.next() == Some(self.index) {
            true => Err(self.cause.clone()),
            false => Ok(()),
        };
        (log.decode(refuse, |_, ()| Ok(()))).expect_err("the log has that operation")
    }
}

#[derive(Clone, Copy)]
enum Scope {
    Shared,
    Own,
}

/// The things that have one name in one scope, one after another.
#[derive(Default)]
struct Succession {
    /// The maker of the latest so far.
    current: Option<usize>,
    is_open: bool,
    /// The makers of the others, the last first.
    later: Vec<usize>,
}

struct Reading<'a> {
    log: &'a Log,
    operations: &'a [Operation<(), ()>],
    scope: Scope,
    makers: Vec<Option<usize>>,
    strays: Strays,
}

/// How many operations act on something that is not open, the graver kind first.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Strays {
    completing: usize,
    all: usize,
}

impl Reading<'_> {
    fn owner(&self, index: usize) -> Option<usize> {
        matches!(self.scope, Scope::Own).then_some(self.operations[index].process)
    }

    fn end(&self, index: usize) -> Time {
        self.operations[index].returned_at().unwrap_or(Time::MAX)
    }

    /// One that is pending may have ended it, or not have made it.
    fn effect<N: Naming>(&self, maker: usize, index: usize) -> Effect {
        match self.log.entry(index) {
            entry if entry.is_pending() => Effect::Ends,
            entry => N::effect(self.log.entry(maker), entry),
        }
    }

    /// Binds the operations of `story`, which have one name and are in the order of their calls.
    fn follow<N: Naming>(&mut self, story: impl Iterator<Item = usize>) -> Result<(), Fault> {
        let (makers, users): (Vec<_>, Vec<_>) =
            story.partition(|&index| N::makes(self.log.entry(index)));
        let mut owners: BTreeMap<_, Succession> = BTreeMap::new();
        for &maker in makers.iter().rev() {
            self.makers[maker] = Some(maker);
            let succession = owners.entry(self.owner(maker)).or_default();
            succession.later.push(maker);
        }
        for user in users {
            let Some(succession) = self.choose::<N>(&mut owners, user)? else {
                continue;
            };
            let maker = succession.current.or(succession.later.last().copied());
            self.makers[user] = maker;
            let effect = self.effect::<N>(maker.expect("a succession has one"), user);
            if !succession.is_open {
                self.strays.completing += usize::from(effect == Effect::Completes);
                self.strays.all += 1;
            }
            succession.is_open &= effect == Effect::Keeps;
        }
        for succession in owners.values_mut() {
            while !succession.later.is_empty() {
                self.advance::<N>(succession)?;
            }
        }
        Ok(())
    }

    /// The succession that `user` acts on, as it is by then: that of its own process if this has used the
    /// name, and otherwise the one that has something open.
    fn choose<'s, N: Naming>(
        &self,
        owners: &'s mut BTreeMap<Option<usize>, Succession>,
        user: usize,
    ) -> Result<Option<&'s mut Succession>, Fault> {
        if let Some(own) = owners.get_mut(&self.owner(user)) {
            self.catch_up::<N>(own, user)?;
            if own.current.is_some() {
                return Ok(owners.get_mut(&self.owner(user)));
            }
        }
        let mut all = Vec::from_iter(owners.values_mut());
        for succession in &mut all {
            self.catch_up::<N>(succession, user)?;
        }
        all.sort_by_key(|succession| (!succession.is_open, succession.current.is_none()));
        if let [first, second, ..] = &all[..]
            && let (Some(a), Some(b), true) = (first.current, second.current, second.is_open)
        {
            let [a, b] = [a.min(b), a.max(b)].map(|maker| self.log.entry(maker).line());
            let cause = format!(
                "lines {a} and {b} have each made {} that is still open, and neither is of this process",
                N::NOUN
            );
            return Err(Fault { index: user, cause });
        }
        Ok(all.into_iter().next())
    }

    /// Moves on to the one that `user` means. Where calls overlap, that is the one that makes sense.
    fn catch_up<N: Naming>(&self, succession: &mut Succession, user: usize) -> Result<(), Fault> {
        let called_at = |index: usize| self.operations[index].called_at;
        while let Some(&next) = succession.later.last() {
            let moves_on = match succession.is_open {
                true => self.end(next) < called_at(user),
                false if (called_at(next), next) < (called_at(user), user) => true,
                false => {
                    called_at(next) <= self.end(user)
                        && (succession.current.is_none()
                            || self.effect::<N>(next, user) == Effect::Completes)
                }
            };
            if !moves_on {
                break;
            }
            self.advance::<N>(succession)?;
        }
        Ok(())
    }

    fn advance<N: Naming>(&self, succession: &mut Succession) -> Result<(), Fault> {
        let next = succession.later.pop().expect("there is a later one");
        if let Some(open) = succession.current.filter(|_| succession.is_open) {
            let cause = format!(
                "line {} has made {} already, which is still open",
                self.log.entry(open).line(),
                N::NOUN
            );
            return Err(Fault { index: next, cause });
        }
        succession.current = Some(next);
        succession.is_open = self.effect::<N>(next, next) == Effect::Keeps;
        Ok(())
    }
}
