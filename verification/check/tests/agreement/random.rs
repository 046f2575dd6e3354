//! Random histories.

use fastrand::Rng;
use veriqueue_check::{Operation, Spec};

use crate::plain::{Named, Op, Plain};

/// An object, the operations to choose from, and how many values. With `None`, each is new.
#[derive(Clone, Copy, Debug)]
pub struct Workload(pub Plain, pub &'static [&'static str], pub Option<u32>);

impl Workload {
    fn call(self, rng: &mut Rng, step: u32) -> Named {
        let Self(_, names, values) = self;
        let name = names[rng.usize(..names.len())];
        // An odd factor keeps new values distinct, and puts them in no order.
        let new = step.wrapping_mul(40_503) % (1 << 20);
        let mut value = || values.map_or(new, |values| rng.u32(..values));
        (name, value(), value())
    }

    /// A correct run of up to `most` operations, with stretched intervals on a coarse clock.
    pub fn stretched(self, rng: &mut Rng, most: u32) -> Vec<Op> {
        let mut state = self.0.initial();
        let (stretch, pending_in_16) = (rng.u64(1..5), [0, 2, 5][rng.usize(..3)]);
        (0..rng.u32(1..=most))
            .map(|step| {
                let call = self.call(rng, step);
                let result = self.0.apply(&mut state, &call);
                let instant = u64::from(step) + stretch;
                let called_at = instant - rng.u64(..stretch);
                if rng.u8(..16) < pending_in_16 {
                    return Operation::pending(0, call, called_at);
                }
                Operation::completed(0, call, result, called_at, instant + rng.u64(..stretch))
            })
            .collect()
    }

    /// A correct run in which some process calls, takes effect or returns at each time. About
    /// `crashes` operations never return, and half of those do nothing.
    pub fn raced(self, rng: &mut Rng, len: u32, processes: usize, crashes: u32) -> Vec<Op> {
        let mut state = self.0.initial();
        let mut operations: Vec<Op> = Vec::new();
        let mut running: Vec<Option<(usize, Option<String>)>> = vec![None; processes];
        let mut now = 0;
        while operations.len() < len as usize || running.iter().any(Option::is_some) {
            now += 1;
            let process = rng.usize(..processes);
            running[process] = match running[process].take() {
                None if operations.len() == len as usize => None,
                None => {
                    let call = self.call(rng, operations.len() as u32);
                    operations.push(Operation::pending(process, call, now));
                    Some((operations.len() - 1, None))
                }
                Some(_) if rng.u32(..2 * len) < crashes => None,
                Some((index, None)) => Some((
                    index,
                    Some(self.0.apply(&mut state, &operations[index].call)),
                )),
                Some((index, Some(result))) => {
                    let Op {
                        call, called_at, ..
                    } = operations[index];
                    operations[index] = Operation::completed(process, call, result, called_at, now);
                    None
                }
            };
        }
        operations
    }
}

/// Four values, each pushed and then popped at times that have nothing to do with the
/// others'. Knots are far more common here than in a damaged run.
pub fn scattered(rng: &mut Rng) -> Vec<Op> {
    let life = |value: u32| {
        let mut times = [(); 4].map(|()| rng.u64(..24));
        times.sort_unstable();
        [
            Operation::completed(0, ("push", value, 0), "true".into(), times[0], times[1]),
            Operation::completed(0, ("pop", 0, 0), value.to_string(), times[2], times[3]),
        ]
    };
    (0..4).flat_map(life).collect()
}

/// Puts `operations` on a clock that ticks once in `tick`. As in Jepsen, a process that crashes is
/// a new one afterwards.
pub fn coarsen(operations: &mut [Op], tick: u64) {
    for (index, operation) in operations.iter_mut().enumerate() {
        operation.called_at /= tick;
        match &mut operation.completion {
            Some(end) => end.returned_at /= tick,
            None => operation.process = 100 + index,
        }
    }
}

/// Moves, removes or changes up to three operations, and shuffles them all.
pub fn damage(rng: &mut Rng, operations: &mut Vec<Op>) {
    let last_call = operations
        .iter()
        .map(|operation| operation.called_at)
        .max()
        .unwrap_or(0);
    for _ in 0..rng.u8(..4) {
        let (from, to) = (rng.usize(..operations.len()), rng.usize(..operations.len()));
        let (source, target) = (operations[from].clone(), &mut operations[to]);
        match (source.completion, &mut target.completion) {
            (Some(source_end), Some(end)) if rng.bool() && source.call.0 == target.call.0 => {
                end.result = source_end.result
            }
            (_, Some(end)) if rng.bool() => {
                target.called_at = rng.u64(..last_call + 3);
                end.returned_at = target.called_at + rng.u64(..4);
            }
            _ if from != to => drop(operations.remove(to)),
            _ => {}
        }
    }
    rng.shuffle(operations);
}

/// Has two pops or reads, among the last `window` operations, trade their results.
pub fn swap_results(rng: &mut Rng, operations: &mut [Op], window: usize) {
    let from = operations.len().saturating_sub(window);
    let mut pick = |like: Option<&Op>| {
        let fits = |&index: &usize| {
            let operation = &operations[index];
            operation.result().is_some_and(|result| result != "true")
                && like.is_none_or(|like| like.call.0 == operation.call.0)
        };
        rng.choice(Vec::from_iter((from..operations.len()).filter(fits)))
    };
    let Some(first) = pick(None) else { return };
    let second = pick(Some(&operations[first])).expect("the first is like itself");
    if let Ok([first, second]) = operations.get_disjoint_mut([first, second]) {
        let [first, second] =
            [first, second].map(|operation| &mut operation.completion.as_mut().unwrap().result);
        std::mem::swap(first, second);
    }
}
