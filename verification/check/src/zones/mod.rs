//! The O(n log n) check of a register whose writes are distinct.
//!
//! After Gibbons and Korach, and Golab, Li and Shah. A write and the reads of its value are one
//! *cluster*, which takes effect with nothing in between. It must be before another if one of its
//! operations returned before one of the other's was called. The history is linearizable unless
//! two clusters must each be before the other. A pending write is one that returns at infinity.
//!
//! An operation on a value that is written more than once is a cluster of its own, and a swap is a
//! read and a write. That asks less than the spec does, so a clash is still a violation, and the
//! general search takes such a history if it has none.

mod story;

use std::time::Instant;

use crate::directory::Directory;
use crate::history::{History, Operation, Time};
use crate::log::{NEVER, ValueId};
use crate::search::{Checker, Flawless};
use crate::spec::Spec;
use crate::verdict::Verdict;

/// What an operation shows of a register, if it takes effect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read(ValueId),
    Write(ValueId),
    Swap {
        old: ValueId,
        new: ValueId,
    },
    /// A pending read.
    Nothing,
    /// A swap that failed.
    Mismatch,
    /// It makes a new value out of the old one.
    Append,
}

/// A spec in which each part of a history is one register.
pub(crate) trait Registers: Spec<Call: Sync, Return: Sync> + Sync {
    fn start(&self) -> ValueId;
    fn access(&self, operation: &Operation<Self::Call, Self::Return>) -> Access;
    fn show_value(&self, value: ValueId) -> String;
}

/// Decides each of `parts`, which list positions in `history`.
pub(crate) fn check<S: Registers>(
    checker: &Checker,
    spec: &S,
    history: &History<S::Call, S::Return>,
    parts: Vec<Vec<usize>>,
) -> Verdict {
    let (operations, deadline) = (history.operations(), checker.deadline());
    if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
        return checker.check_parts(spec, history, &parts);
    }
    let mut left = Vec::new();
    for part in &parts {
        match without_search(spec, operations, part) {
            Ok(Flawless::Linearizable)
                if (checker.precedence.ties(operations, part.iter().copied()))
                    .is_some_and(|ties| ties.is_empty()) => {}
            Ok(_) => left.push(&part[..]),
            Err(flaw) => {
                let mut violation = flaw.explain(spec, operations);
                checker.add_dead_end(&mut violation, spec, operations, part.iter().copied());
                return violation.into();
            }
        }
    }
    checker.check_unsettled(spec, history, &parts, left)
}

/// An operation with one of its times. Times are one higher here, so that 0 is before them all.
#[derive(Clone, Copy)]
struct Moment {
    time: Time,
    index: u32,
}

/// Stands for the write of the initial value.
const START: Moment = Moment {
    time: 0,
    index: u32::MAX,
};

#[derive(Clone, Copy)]
struct Cluster {
    value: ValueId,
    /// `None` if the value has several.
    write: Option<Moment>,
    first_return: Moment,
    last_call: Moment,
}

impl Cluster {
    /// Whether the register surely holds the value for a while: it has a *forward zone*.
    fn is_forward(&self) -> bool {
        self.first_return.time < self.last_call.time
    }

    fn is_before(&self, other: &Self) -> bool {
        self.first_return.time < other.last_call.time
    }
}

enum Flaw {
    NeverWritten {
        read: u32,
        value: ValueId,
    },
    NotYetWritten {
        read: u32,
        value: ValueId,
        write: u32,
    },
    /// Each must be before the other, and the first has a forward zone.
    Clash(Box<[Cluster; 2]>),
}

fn without_search<S: Registers>(
    spec: &S,
    operations: &[Operation<S::Call, S::Return>],
    part: &[usize],
) -> Result<Flawless, Flaw> {
    let alone = |index: usize, value| {
        let (operation, index) = (&operations[index], index as u32);
        let at = |time: Time| Moment {
            time: time.saturating_add(1),
            index,
        };
        Cluster {
            value,
            write: None,
            first_return: at(operation.returned_at().unwrap_or(NEVER)),
            last_call: at(operation.called_at),
        }
    };
    let mut flawless = Flawless::Linearizable;
    let mut directory = Directory::new(part.len());
    let mut clusters = Vec::with_capacity(part.len() / 2);
    *directory.slot(spec.start()) = 0;
    clusters.push(Cluster {
        value: spec.start(),
        write: Some(START),
        first_return: START,
        last_call: START,
    });

    for &index in part {
        let access = spec.access(&operations[index]);
        if matches!(access, Access::Swap { .. } | Access::Mismatch) {
            flawless = Flawless::Inconclusive;
        }
        let value = match access {
            Access::Write(new) | Access::Swap { new, .. } => new,
            Access::Append => return Ok(Flawless::Inconclusive),
            Access::Read(_) | Access::Nothing | Access::Mismatch => continue,
        };
        let (slot, mut cluster) = (directory.slot(value), alone(index, value));
        match clusters.get_mut(*slot as usize) {
            Some(first) => first.write = None,
            None => (*slot, cluster.write) = (clusters.len() as u32, Some(cluster.last_call)),
        }
        clusters.push(cluster);
    }

    for &index in part {
        let operation = &operations[index];
        let (Access::Read(value) | Access::Swap { old: value, .. }) = spec.access(operation) else {
            continue;
        };
        if operation.completion.is_none() {
            continue;
        }
        let (own, read) = (alone(index, value), index as u32);
        let cluster = clusters.get_mut(*directory.slot(value) as usize);
        let cluster = cluster.ok_or(Flaw::NeverWritten { read, value })?;
        let Some(write) = cluster.write else {
            flawless = Flawless::Inconclusive;
            clusters.push(own);
            continue;
        };
        if own.first_return.time < write.time {
            let write = write.index;
            return Err(Flaw::NotYetWritten { read, value, write });
        }
        if own.first_return.time < cluster.first_return.time {
            cluster.first_return = own.first_return;
        }
        if own.last_call.time > cluster.last_call.time {
            cluster.last_call = own.last_call;
        }
    }
    clash(clusters).map_or(Ok(flawless), Err)
}

/// The first forward zone that meets another, or that has the whole of a cluster's zone inside it.
fn clash(mut clusters: Vec<Cluster>) -> Option<Flaw> {
    clusters
        .sort_unstable_by_key(|cluster| (cluster.first_return.time, cluster.first_return.index));
    // Of the forward zones so far, which are apart, only the last can reach this cluster.
    let mut zone: Option<Cluster> = None;
    for cluster in clusters {
        if let Some(zone) = zone.filter(|zone| zone.is_before(&cluster) && cluster.is_before(zone))
        {
            return Some(Flaw::Clash(Box::new([zone, cluster])));
        }
        zone = Some(cluster).filter(Cluster::is_forward).or(zone);
    }
    None
}
