//! Turns the longest order that a search found into an explanation.

use rustc_hash::FxHashSet;

use super::schedule::{Frontier, Id, Schedule};
use crate::history::Operation;
use crate::spec::{Objection, Spec};
use crate::text::{STATE_WIDTH, TEXT_WIDTH, clip};
use crate::verdict::{DeadEnd, Role, Violation, Witness};

/// How many operations from the end of the order are shown.
const PLACED_SHOWN: usize = 3;
/// How many of the candidates that returned are shown, and how many that did not.
const CANDIDATES_SHOWN: (usize, usize) = (12, 2);

/// Replays `order`, which no completed operation can follow, and says why each cannot.
pub(super) fn dead_end<S: Spec>(
    spec: &S,
    operations: &[Operation<S::Call, S::Return>],
    schedule: &Schedule<'_, S::Call, S::Return>,
    order: &[Id],
) -> Violation {
    let witness = |index: usize, role, note: String| {
        Witness::new(spec, index, &operations[index], role, note)
    };
    let show = |state: &S::State, width| clip(&spec.show_state(state), width);

    // The last write explains the state, however many reads follow it.
    let last_write = order.iter().rposition(|&id| {
        let operation = schedule.entry(id).operation;
        !spec.is_read_only(&operation.call, operation.result())
    });
    let mut placed = Vec::new();
    let mut state = spec.initial();
    let mut frontier = schedule.start();
    for (step, &id) in order.iter().enumerate() {
        let entry = schedule.entry(id);
        match entry.operation.result() {
            Some(observed) => drop(spec.accepts(&mut state, &entry.operation.call, observed)),
            None => drop(spec.apply(&mut state, &entry.operation.call)),
        }
        let position = frontier
            .open
            .binary_search(&id)
            .expect("the search placed it here");
        schedule.place(&mut frontier, position);
        if step + PLACED_SHOWN >= order.len() || Some(step) == last_write {
            let note = format!("step {}, leaves {}", step + 1, show(&state, TEXT_WIDTH));
            placed.push(witness(entry.index, Role::Placed, note));
        }
    }

    let mut due = frontier.open.clone();
    due.retain(|&id| schedule.is_due(&frontier, id));
    let (returned, pending) = due.split_at(schedule.completed(&due));
    // Where pending operations may repeat, each is listed where it is first used.
    let mut used = FxHashSet::default();
    let mut once = order.to_vec();
    once.retain(|&id| !schedule.entry(id).repeats || used.insert(id));
    let proviso = if once.len() < order.len() {
        ", even if what never returned could take effect again and again"
    } else {
        ""
    };
    let mut shown = Vec::new();
    let mut cited = Vec::new();
    let mut summary = None;
    // The first that is not merely waiting for its own process is the one to blame.
    let blamed = returned
        .iter()
        .position(|&id| schedule.is_ready(&frontier, id))
        .unwrap_or(0);
    for (position, &id) in returned
        .iter()
        .enumerate()
        .take(CANDIDATES_SHOWN.0.max(blamed + 1))
    {
        let objection = objection(spec, schedule, &frontier, &state, id);
        let role = if position == blamed {
            Role::Culprit
        } else {
            Role::Evidence
        };
        let note = format!("cannot come next: {}", objection.reason);
        let candidate = witness(schedule.entry(id).index, role, note);
        if position == blamed {
            summary = Some(format!(
                "No order of the operations explains {}{proviso}: after the longest that fits, {}.",
                candidate.text, objection.reason
            ));
            cited = objection.cited;
        }
        shown.push(candidate);
    }
    shown.extend(placed);
    for (index, note) in cited
        .into_iter()
        .filter(|&(index, _)| index < operations.len())
    {
        match shown.iter_mut().find(|witness| witness.index == index) {
            Some(witness) => witness.note = format!("{}; {note}", witness.note),
            None => shown.push(witness(index, Role::Evidence, note)),
        }
    }
    for &id in pending.iter().rev().take(CANDIDATES_SHOWN.1) {
        let note = "never returned; placing it next does not help".to_owned();
        shown.push(witness(schedule.entry(id).index, Role::Evidence, note));
    }

    let mut violation = Violation::new(summary.expect("a dead end has a candidate"), shown);
    violation.dead_end = Some(DeadEnd {
        order: once.iter().map(|&id| schedule.entry(id).index).collect(),
        operations: schedule.given,
        partial: schedule.given < operations.len(),
        state: show(&state, STATE_WIDTH),
    });
    violation
}

fn objection<S: Spec>(
    spec: &S,
    schedule: &Schedule<'_, S::Call, S::Return>,
    frontier: &Frontier,
    state: &S::State,
    id: Id,
) -> Objection {
    if !schedule.is_ready(frontier, id) {
        return Objection::new("it must follow an earlier operation of its process");
    }
    let operation = schedule.entry(id).operation;
    spec.objection(state, operation).unwrap_or_else(|| {
        let expected = spec.apply(&mut state.clone(), &operation.call);
        match spec.show_return(&expected) {
            shown if shown.is_empty() || Some(&expected) == operation.result() => {
                Objection::new("the state does not allow it")
            }
            shown => Objection::new(format!("it would give {}", clip(&shown, TEXT_WIDTH))),
        }
    })
}
