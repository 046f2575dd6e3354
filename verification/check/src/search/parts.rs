//! Searches the independent parts of a history side by side.

use std::hash::Hash;
use std::num::NonZero;
use std::sync::atomic::AtomicUsize;
// The counters only hand out work; verdicts come back through `join`.
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::{Checker, Limits};
use crate::history::History;
use crate::spec::Spec;
use crate::verdict::{Limit, Verdict};

/// The work that a part is allowed in the first round, for each of its operations.
const FIRST_ALLOWANCE: usize = 1 << 14;
/// How many times more each later round allows.
const GROWTH: usize = 8;

/// The positions of each key's occurrences, with the keys in order of first appearance.
pub(crate) fn group<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Vec<Vec<usize>> {
    let mut numbers = FxHashMap::default();
    let mut parts: Vec<Vec<usize>> = Vec::new();
    for (index, key) in keys.enumerate() {
        let number = *numbers.entry(key).or_insert_with(|| {
            parts.push(Vec::new());
            parts.len() - 1
        });
        parts[number].push(index);
    }
    parts
}

impl Checker {
    /// Decides `history`, all of whose positions `parts` list.
    pub(crate) fn check_parts<S>(
        &self,
        spec: &S,
        history: &History<S::Call, S::Return>,
        parts: &[Vec<usize>],
    ) -> Verdict
    where
        S: Spec<Call: Sync, Return: Sync> + Sync,
    {
        self.check_unsettled(
            spec,
            history,
            parts,
            parts.iter().map(Vec::as_slice).collect(),
        )
    }

    /// The same, where all the parts but those `left` are known to be linearizable.
    ///
    /// One part's violation settles the matter, however hard the others are. So the parts run in
    /// rounds, each with more work allowed than the last. As that is counted in steps, not in
    /// seconds, every run reports the same violation.
    pub(crate) fn check_unsettled<S>(
        &self,
        spec: &S,
        history: &History<S::Call, S::Return>,
        parts: &[Vec<usize>],
        mut left: Vec<&[usize]>,
    ) -> Verdict
    where
        S: Spec<Call: Sync, Return: Sync> + Sync,
    {
        let deadline = self.deadline();
        let mut allowance = FIRST_ALLOWANCE;
        let mut overall = Verdict::Linearizable;
        while !left.is_empty() {
            let allowed = if left.len() == 1 {
                usize::MAX
            } else {
                allowance
            };
            let verdicts = round(&left, |part| {
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    return Some(Verdict::Undecided(Limit::Time));
                }
                let limits = Limits {
                    deadline,
                    shared_bytes: &|| 0,
                    work: allowed.saturating_mul(part.len()),
                };
                self.search(spec, history.operations(), part.iter().copied(), &limits)
            });
            let mut unfinished = Vec::new();
            for (number, verdict) in verdicts {
                match verdict {
                    None => unfinished.push(left[number]),
                    Some(Verdict::Linearizable) => {}
                    Some(undecided @ Verdict::Undecided(_)) => overall = undecided,
                    Some(violation @ Verdict::Violation(_)) => return violation,
                }
            }
            left = unfinished;
            allowance = allowance.saturating_mul(GROWTH);
        }
        if overall.is_linearizable() {
            return self.check_together(spec, history.operations(), parts, deadline);
        }
        overall
    }
}

/// Runs `search` on the parts, in parallel, at least up to the first that has a violation. The
/// results carry the parts' positions, and are in that order.
fn round(
    parts: &[&[usize]],
    search: impl Fn(&[usize]) -> Option<Verdict> + Sync,
) -> Vec<(usize, Option<Verdict>)> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut verdicts = Vec::new();
        loop {
            let number = next.fetch_add(1, Relaxed);
            let Some(part) = parts.get(number) else {
                return verdicts;
            };
            let verdict = search(part);
            if let Some(Verdict::Violation(_)) = verdict {
                next.store(parts.len(), Relaxed);
            }
            verdicts.push((number, verdict));
        }
    };
    let threads = match parts.len() {
        1 => 1,
        len => thread::available_parallelism()
            .map_or(1, NonZero::get)
            .min(len),
    };
    thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
        let mut verdicts = work();
        for helper in helpers {
            verdicts.extend(
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        verdicts.sort_by_key(|&(number, _)| number);
        verdicts
    })
}
