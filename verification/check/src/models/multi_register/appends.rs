//! Decides transactions that append distinct values to lists that start empty, in O(n log n).
//!
//! The longest read of a list gives the order of its appends, and so a *rank* to each step on it:
//! `2n` for a read of `n` items, and `2n + 1` for the append that follows them. An append that no
//! read saw ranks after all that are seen. The history is linearizable exactly when the transactions
//! can be put in an order that respects the ranks and real time, which is when those form no cycle.
//! A pending transaction counts only if a read saw one of its appends.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::held::EMPTY;
use super::{Action, Registers, Step, Transactions, scope};
use crate::log::{NEVER, Value, ValueId};
use crate::text::{TEXT_WIDTH, clip};
use crate::verdict::{Role, Verdict, Violation, Witness};

/// The rank of an append that no read saw.
const UNSEEN: usize = usize::MAX;

/// A register, with the set of registers that it is in.
type Key = (Option<ValueId>, ValueId);

/// `None` if the history is not of this kind.
pub(super) fn check(registers: &Registers<'_>, history: &Transactions) -> Option<Verdict> {
    if registers.default != EMPTY || !registers.start.is_empty() {
        return None;
    }
    let mut appends = Appends {
        registers,
        history,
        appenders: FxHashMap::default(),
        reads: Vec::new(),
    };
    for (index, operation) in history.operations().iter().enumerate() {
        let mut results = operation.result().into_iter().flatten();
        for step in &operation.call {
            let key = appends.key(index, step.register);
            match step.action {
                Action::Write(_) => return None,
                Action::Append(item) if appends.appenders.insert((key, item), index).is_some() => {
                    return None;
                }
                Action::Append(_) => {}
                Action::Read => {
                    let Some(result) = results.next() else {
                        continue;
                    };
                    let list = registers.log.value(result.id()?);
                    let len = list.as_list().map(|items| items.len());
                    let len = len.or(list.is_null().then_some(0))?;
                    appends.reads.push(Read {
                        index,
                        key,
                        list,
                        len,
                    });
                }
            }
        }
    }
    let outcome = appends.ranks().and_then(|ranks| appends.order(&ranks));
    Some(outcome.map_or_else(Verdict::Violation, |()| Verdict::Linearizable))
}

#[derive(Clone, Copy)]
struct Read<'a> {
    /// The position of its transaction.
    index: usize,
    key: Key,
    list: Value<'a>,
    len: usize,
}

impl Read<'_> {
    fn items(self) -> impl Iterator<Item = ValueId> {
        self.list.as_list().into_iter().flatten().map(Value::id)
    }
}

/// A step that has its place among those on its register.
#[derive(Clone, Copy)]
struct Ranked {
    key: Key,
    rank: usize,
    action: Action,
}

/// Why one transaction must come before another.
#[derive(Clone, Copy)]
enum Cause {
    RealTime,
    /// This step of the later one outranks a step of the earlier one.
    Outranks(Ranked),
}

struct Appends<'a> {
    registers: &'a Registers<'a>,
    history: &'a Transactions,
    /// The transaction that appends each item.
    appenders: FxHashMap<(Key, ValueId), usize>,
    /// In the order of the history.
    reads: Vec<Read<'a>>,
}

impl Appends<'_> {
    fn key(&self, index: usize, register: ValueId) -> Key {
        (scope(self.registers.log.entry(index)), register)
    }

    /// For each register that is read, its longest list.
    fn longest(&self) -> Result<FxHashMap<Key, Vec<ValueId>>, Box<Violation>> {
        let mut longest = FxHashMap::<Key, (Read<'_>, Vec<ValueId>)>::default();
        let mut seen = FxHashSet::default();
        for &read in &self.reads {
            let (other, known) = longest.entry(read.key).or_insert((read, Vec::new()));
            for (position, item) in read.items().enumerate() {
                if known.get(position) == Some(&item) {
                    continue;
                }
                let name = || self.name(read.key.1);
                let blame = |note: &str| self.witness(read.index, Role::Culprit, note);
                let (summary, rows) = match self.appenders.get(&(read.key, item)) {
                    None => (
                        format!(
                            "{} is in the list {}, but nothing appended it.",
                            self.show(item),
                            name()
                        ),
                        vec![blame("reads an item from nowhere")],
                    ),
                    Some(_) if position < known.len() => (
                        format!(
                            "Two reads of the list {} differ in item {}.",
                            name(),
                            position + 1
                        ),
                        vec![
                            blame(&format!("has {} there", self.show(item))),
                            self.witness(
                                other.index,
                                Role::Evidence,
                                &format!("has {} there", self.show(known[position])),
                            ),
                        ],
                    ),
                    Some(&appender) if !seen.insert((read.key, item)) => (
                        format!(
                            "{} is in the list {} twice, but was appended once.",
                            self.show(item),
                            name()
                        ),
                        vec![
                            blame("reads it twice"),
                            self.witness(appender, Role::Evidence, "appends it"),
                        ],
                    ),
                    Some(_) => {
                        known.push(item);
                        *other = read;
                        continue;
                    }
                };
                return Err(Violation::new(summary, rows).into());
            }
        }
        Ok((longest.into_iter().map(|(key, (_, items))| (key, items))).collect())
    }

    /// The ranked steps of each transaction that counts.
    fn ranks(&self) -> Result<Vec<Vec<Ranked>>, Box<Violation>> {
        let mut positions = FxHashMap::default();
        for (key, items) in self.longest()? {
            positions.extend(items.into_iter().map(|item| (key, item)).zip(0..));
        }
        let mut reads = self.reads.iter();
        let mut ranks = Vec::new();
        for (index, operation) in self.history.operations().iter().enumerate() {
            let returned = operation.completion.is_some();
            let ranked = operation
                .call
                .iter()
                .filter_map(|&Step { register, action }| {
                    let key = self.key(index, register);
                    let rank = match action {
                        Action::Append(item) => {
                            positions.get(&(key, item)).map_or(UNSEEN, |n| 2 * n + 1)
                        }
                        _ if returned => 2 * reads.next()?.len,
                        _ => return None,
                    };
                    Some(Ranked { key, rank, action })
                });
            let mut steps = Vec::from_iter(ranked);
            if !returned && steps.iter().all(|step| step.rank == UNSEEN) {
                steps.clear();
            }
            // A stable sort leaves the steps on one register in their order.
            steps.sort_by_key(|step| step.key);
            let is_backwards =
                |pair: &&[Ranked]| pair[0].key == pair[1].key && pair[0].rank > pair[1].rank;
            if let Some(&[first, second]) = steps.windows(2).find(is_backwards) {
                let (first, second) = (self.describe(first), self.describe(second));
                let note = format!("{first} and then {second}");
                let summary = format!(
                    "A transaction {note}, but by the lists that were read it is the other way round."
                );
                return Err(Violation::new(
                    summary,
                    vec![self.witness(index, Role::Culprit, &note)],
                )
                .into());
            }
            ranks.push(steps);
        }
        Ok(ranks)
    }

    /// Places the transactions in the order of their returns, each after all that must precede it.
    fn order(&self, ranks: &[Vec<Ranked>]) -> Result<(), Box<Violation>> {
        let rows = &self.registers.log.rows;
        let entries = |index: usize| ranks[index].iter().map(move |it| (it.key, it.rank, index));
        let mut unplaced = BTreeSet::from_iter((0..ranks.len()).flat_map(entries));
        let mut by_return =
            Vec::from_iter((0..rows.len()).filter(|&it| rows[it].returned_at != NEVER));
        by_return.sort_by_key(|&index| rows[index].returned_at);

        // How many steps of each are known to wait for nothing, and whether it has been reached.
        let mut cleared = vec![0; ranks.len()];
        let mut reached = vec![false; ranks.len()];
        for first in by_return {
            if std::mem::replace(&mut reached[first], true) {
                continue;
            }
            // Each of these waits for the next, and the last for `current`.
            let mut waiting: Vec<(usize, Cause)> = Vec::new();
            let mut current = first;
            loop {
                let outranked = |step: &Ranked| {
                    let lower = unplaced.range((step.key, 0, 0)..(step.key, step.rank, 0));
                    let earlier = lower.map(|it| it.2).find(|&other| other != current)?;
                    Some((earlier, Cause::Outranks(*step)))
                };
                let awaited = if rows[first].returned_at < rows[current].called_at {
                    Some((first, Cause::RealTime))
                } else {
                    ranks[current][cleared[current]..].iter().find_map(|step| {
                        let awaited = outranked(step);
                        cleared[current] += usize::from(awaited.is_none());
                        awaited
                    })
                };
                if let Some((earlier, cause)) = awaited {
                    waiting.push((current, cause));
                    // One that was reached and is not placed is waiting.
                    if std::mem::replace(&mut reached[earlier], true) {
                        let start = waiting.iter().position(|&(index, _)| index == earlier);
                        return Err(self.cycle(&waiting[start.unwrap_or(0)..], ranks));
                    }
                    current = earlier;
                    continue;
                }
                entries(current).for_each(|entry| _ = unplaced.remove(&entry));
                match waiting.pop() {
                    Some((later, _)) => current = later,
                    None => break,
                }
            }
        }
        Ok(())
    }

    /// Each of `cycle` must follow the next, and the last the first.
    fn cycle(&self, cycle: &[(usize, Cause)], ranks: &[Vec<Ranked>]) -> Box<Violation> {
        let earlier = cycle.iter().cycle().skip(1);
        let rows = cycle.iter().zip(earlier).enumerate().map(
            |(position, (&(index, cause), &(earlier, _)))| {
                let note = match cause {
                    Cause::RealTime => {
                        let other = self.witness(earlier, Role::Evidence, "").text;
                        format!("is called after {other} returned")
                    }
                    Cause::Outranks(step) => {
                        let lower = ranks[earlier].iter().find(|it| it.key == step.key);
                        let lower = lower.map(|&it| self.describe(it)).unwrap_or_default();
                        format!(
                            "{}, so it follows the one that {lower}",
                            self.describe(step)
                        )
                    }
                };
                let is_last = position + 1 == cycle.len();
                self.witness(
                    index,
                    if is_last {
                        Role::Culprit
                    } else {
                        Role::Evidence
                    },
                    &note,
                )
            },
        );
        let summary = format!(
            "By their times and the lists that were read, each of {} transactions must follow another of them, in a circle.",
            cycle.len()
        );
        Violation::new(summary, rows.collect()).into()
    }

    fn describe(&self, Ranked { key, rank, action }: Ranked) -> String {
        let name = self.name(key.1);
        match action {
            Action::Append(item) if rank == UNSEEN => {
                format!("appends {} to {name} unseen by any read", self.show(item))
            }
            Action::Append(item) => {
                format!(
                    "appends {} to {name} as item {}",
                    self.show(item),
                    rank / 2 + 1
                )
            }
            _ => format!("reads {name} at length {}", rank / 2),
        }
    }

    fn name(&self, register: ValueId) -> String {
        clip(&self.registers.log.value(register).label(), TEXT_WIDTH)
    }

    fn show(&self, item: ValueId) -> String {
        clip(&self.registers.log.value(item).to_string(), TEXT_WIDTH)
    }

    fn witness(&self, index: usize, role: Role, note: &str) -> Witness {
        let operation = &self.history.operations()[index];
        Witness::new(self.registers, index, operation, role, note)
    }
}
