//! The way of a retired object: into its thread's bag, through the epoch, past the hazards.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::{Acquire, SeqCst};
use std::sync::atomic::fence;

use super::pile::Pile;
use super::record::{Bag, Record, any_hazard_moved};
use super::{barrier, epoch};
use crate::platform::primitives::Garbage;
use crate::unwind::discard;

/// A bag enters the epoch when it has this many objects, or stands for this many bytes.
const BAG_OBJECTS: usize = 64;
const BAG_BYTES: usize = 4096;

/// Garbage that has left the epoch and waits for a hazard to move.
static HELD_BACK: Pile = Pile::new();

thread_local! {
    /// Set while this thread runs destructors. One that uses a queue must not start a collection:
    /// with queues in queues, that would recurse.
    static SWEEPING: Cell<bool> = const { Cell::new(false) };
    /// Not null while this thread runs a user's callback. A destructor that ran inside a transition
    /// function, and used that function's queue, would be taken for a re-entrant call.
    pub(super) static THREAD_WORD: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
    /// How many objects this thread has retired, wrapping.
    static RETIREMENTS: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn retire(garbage: Garbage) {
    RETIREMENTS.set(RETIREMENTS.get().wrapping_add(1));
    let record = Record::own_or_register();
    let mut bag = record.and_then(Record::take_bag).unwrap_or_default();
    bag.bytes = bag.bytes.saturating_add(garbage.bytes);
    bag.garbage.push(garbage);
    match record {
        Some(record) if has_room(&bag) => record.put_bag(bag),
        _ => {
            epoch::enter(bag.garbage);
            collect();
        }
    }
}

fn has_room(bag: &Bag) -> bool {
    bag.garbage.len() < BAG_OBJECTS && bag.bytes < BAG_BYTES
}

/// Frees what can be freed without much effort.
#[cold]
pub(super) fn collect() {
    if may_sweep() {
        let expired = epoch::advance();
        if !expired.is_empty() || !HELD_BACK.is_empty() && any_hazard_moved() {
            sweep(with_held_back(expired), None);
        }
    }
}

fn may_sweep() -> bool {
    !SWEEPING.get() && THREAD_WORD.get().is_null()
}

fn with_held_back(mut garbage: Vec<Garbage>) -> Vec<Garbage> {
    garbage.append(&mut HELD_BACK.take());
    garbage
}

/// Destroys what no hazard points at. If all of `garbage` was unlinked before a `barrier`, hazards
/// count only while in a call.
fn sweep(mut garbage: Vec<Garbage>, barrier: Option<barrier::Passed>) {
    // Puts the scan after every unlinking, in the order that the hazards' stores are in.
    fence(SeqCst);
    // Acquire: each load pairs with the store by which a thread let go of an object.
    let hazards: Vec<*mut ()> = Record::all()
        .flat_map(|record| &record.ends)
        .filter(|end| barrier.is_none() || end.in_call.load(Acquire))
        .flat_map(|end| &end.targets)
        .map(|target| target.load(Acquire))
        .filter(|target| !target.is_null())
        .collect();
    HELD_BACK.add(
        garbage
            .extract_if(.., |object| hazards.contains(&object.address))
            .collect(),
    );

    SWEEPING.set(true);
    for object in garbage {
        // An element's destructor may panic here, in a call that has nothing to do with it. The
        // panic hook has reported it, and there is no caller that it belongs to.
        // SAFETY: the object has left the epoch, and no hazard points at it.
        panic::catch_unwind(AssertUnwindSafe(|| unsafe { object.destroy() }))
            .unwrap_or_else(discard);
    }
    SWEEPING.set(false);
}

/// Frees now the memory that queues have retired and no thread can still be using.
///
/// Queues give memory back by themselves as they are used, so this is for tests that count
/// allocations or drops, and for a program about to go idle. Once no thread is inside a call, one
/// call frees everything that was retired. That takes the `membarrier` call of Linux and Android:
/// without it, each other live thread may keep the last four segments that it touched.
///
/// It never waits for a thread that is inside a call, but may wait up to 100 ms for threads that are
/// ending. It takes a step for each retired object, and for each of the most threads that have used
/// queues at once. Inside a transition function, a waker, or the destructor of a retired element, it
/// does nothing. If such a destructor panics, the panic hook reports it and the call goes on.
///
/// ```
/// let queue: veriqueue::UnrolledQueue<_> = (0..100_000).collect();
/// while queue.pop().is_some() {}
/// veriqueue::reclaim();
/// ```
pub fn reclaim() {
    if !may_sweep() {
        return;
    }
    // A destructor may retire more, as in a queue of queues. Threads that go on retiring must not
    // keep this one here, so only its own garbage earns another round.
    loop {
        if let Some(record) = Record::own() {
            record.clear_idle_hazards();
        }
        Record::all()
            .filter_map(Record::take_bag)
            .for_each(|bag| epoch::enter(bag.garbage));
        let retired_before = RETIREMENTS.get();
        sweep(with_held_back(epoch::settle()), None);
        let held_back = HELD_BACK.take();
        if !held_back.is_empty() {
            sweep(held_back, barrier::all_threads());
        }
        if RETIREMENTS.get() == retired_before {
            return;
        }
    }
}
