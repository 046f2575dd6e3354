//! Retiring through crossbeam-epoch, for the calls that no one queue's gate can cover: all of
//! `BatchQueue`'s, which reach a new node each time, and a `SnapQueue` helper's step to another queue.
//!
//! Nothing that waits here has an element. The epoch is given one batch at a time, so it gathers no
//! backlog of its own behind a stalled thread.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::{fmt, mem};

use super::object::Object;
use super::pile::{Chain, Pile};
use super::roll::Roll;
use crate::platform::primitives::Deferred;
use crate::platform::{Atomic, Hint, Known, Native, Owned, Platform, Shared};

/// A batch comes back on the third flush, unless a thread is pinned. This allows for two batches.
pub(in crate::platform) const FLUSHES: usize = 6;

/// What the whole process shares, or under a model checker one execution.
pub struct Statics<P: Platform> {
    /// How many have been [drawn](super::draw_number).
    pub(super) numbers: Hint<u64, P>,
    /// The next batch.
    waiting: Pile<P>,
    /// How many requests for a batch no finished batch has covered. Whoever raises it from 0, or fails to
    /// bring it back there, hands over the next batch.
    unfinished: Atomic<u64, P>,
}

impl Statics<Native> {
    pub(in crate::platform) const fn const_new() -> Self {
        Self {
            numbers: Hint::const_new(AtomicU64::new(0)),
            waiting: Pile::const_new(),
            unfinished: Atomic::zero(),
        }
    }
}

impl<P: Platform> Statics<P> {
    #[cfg(any(feature = "loom", feature = "shuttle"))]
    pub(in crate::platform) fn new() -> Self {
        Self {
            numbers: Hint::new(0),
            waiting: Pile::new(),
            unfinished: Atomic::bookkeeping(0),
        }
    }

    /// Whether an object is still waiting for the epoch. Only a hint.
    pub(in crate::platform) fn has_garbage(&self) -> bool {
        self.unfinished.load(Relaxed) != 0
    }
}

/// While it lasts, nothing is freed that is retired through the epoch after it began.
pub struct Pin<P: Platform>(P::Pin);

impl<P: Platform> Pin<P> {
    /// Pins the calling thread.
    #[inline(always)]
    #[allow(clippy::new_without_default, reason = "it is an action, not a value")]
    pub fn new() -> Self {
        Self(P::pin())
    }
}

/// Drops and frees `object` once every pin of this moment has ended.
///
/// # Safety
/// 1. A thread that pins from now on cannot reach the object.
/// 2. The object is retired once.
/// 3. Any thread may drop the object, at any later time: its drop touches no element.
pub unsafe fn retire<T, P: Platform>(object: Shared<'_, T, P>) {
    // SAFETY: it is retired once, and its reference passes to the batch.
    unsafe { P::statics().waiting.push(object.object()) };
    ask_for_a_batch::<P>();
}

/// Sees to it that what is waiting now goes into a batch.
fn ask_for_a_batch<P: Platform>() {
    // AcqRel: publishes the pushes to the load in `hand_over`, and pairs with `finish`.
    if P::statics().unfinished.fetch_add(1, AcqRel) == 0 {
        hand_over::<P>();
    }
}

pub(in crate::platform) fn ask_if_any_waits<P: Platform>() {
    if !P::statics().waiting.is_empty() {
        ask_for_a_batch::<P>();
    }
}

fn hand_over<P: Platform>() {
    let statics = P::statics();
    // Acquire: pairs with each request that is counted, whose objects are in this batch or an earlier.
    let covered = statics.unfinished.load(Acquire);
    let deferred = Deferred {
        run: finish::<P>,
        batch: statics.waiting.take().into_raw(),
        covered,
    };
    // SAFETY: the objects were unlinked before they were retired, and any thread may drop them.
    unsafe { P::defer(deferred) }
}

/// # Safety
/// The arguments are those of [`hand_over`], and the pins from before it have ended.
unsafe fn finish<P: Platform>(batch: *mut (), covered: u64) {
    // SAFETY: the batch has each object's reference.
    unsafe { Chain::<P>::from_raw(batch).for_each(|object| object.release()) }
    // AcqRel: pairs with `ask_for_a_batch`, so that one batch is handed over after the other.
    if P::statics().unfinished.fetch_sub(covered, AcqRel) != covered {
        P::mark("reclaim: a batch waits for the one before");
        hand_over::<P>();
    }
}

/// Frees what was retired, unless a thread is pinned. Otherwise later pins see to it.
pub(crate) fn hasten<P: Platform>() {
    ask_if_any_waits::<P>();
    let has_garbage = |_: &usize| Known::<P>::result_of(|| P::statics().has_garbage());
    (0..FLUSHES)
        .take_while(has_garbage)
        .for_each(|_| P::flush());
}

/// What one queue has retired through the epoch. Dropping it frees that, whoever is pinned.
pub(crate) struct Backlog<P: Platform> {
    roll: Roll<P>,
    /// Small objects, which are retired several at a time.
    scraps: Pile<P>,
    /// Count the scraps and the retirements, in circles.
    scrap_count: Hint<u32, P>,
    retirements: Hint<u32, P>,
}

/// Objects that go together.
struct Bundle<P: Platform>(Chain<P>);

impl<P: Platform> Drop for Bundle<P> {
    fn drop(&mut self) {
        // SAFETY: the bundle has each object's reference.
        mem::take(&mut self.0).for_each(|object| unsafe { object.release() });
    }
}

impl Backlog<Native> {
    pub(crate) const fn const_new() -> Self {
        Self {
            roll: Roll::const_new(),
            scraps: Pile::const_new(),
            scrap_count: Hint::const_new(AtomicU32::new(0)),
            retirements: Hint::const_new(AtomicU32::new(0)),
        }
    }
}

impl<P: Platform> Backlog<P> {
    pub(crate) fn new() -> Self {
        Self {
            roll: Roll::new(),
            scraps: Pile::new(),
            scrap_count: Hint::new(0),
            retirements: Hint::new(0),
        }
    }

    /// To hand over a batch costs an allocation, so only one retirement in a few asks for that.
    ///
    /// # Safety
    /// As for [`retire`], and only calls on this backlog's queue use the object.
    pub(crate) unsafe fn retire<T>(&self, object: Owned<T, P>) {
        Known::<P>::result_of(|| {
            let object = object.into_shared();
            // SAFETY: the caller's conditions are the callees'.
            unsafe {
                self.roll.enrol(object.object());
                P::statics().waiting.push(object.object());
            }
            if comes_round(&self.retirements, P::THRESHOLDS.retirements_in_a_batch) {
                ask_for_a_batch::<P>();
            }
        })
    }

    /// Like [`retire`](Self::retire), but cheaper and later.
    ///
    /// # Safety
    /// As for [`retire`](Self::retire).
    pub(crate) unsafe fn retire_scrap<T>(&self, object: Shared<'_, T, P>) {
        Known::<P>::result_of(|| {
            let object: Object<P> = object.object();
            // SAFETY: it is retired once, and its reference passes to the pile.
            unsafe { self.scraps.push(object) };
            if comes_round(&self.scrap_count, P::THRESHOLDS.scraps) {
                // SAFETY: the conditions hold for each object in the bundle.
                unsafe { self.retire(Owned::new(Bundle(self.scraps.take()))) }
            }
        })
    }
}

/// Counts one, and says so about once in `period`. It is racy, since any answer is right.
fn comes_round<P: Platform>(counter: &Hint<u32, P>, period: u32) -> bool {
    let count = (counter.get() + 1) % period;
    counter.set(count);
    count == 0
}

impl<P: Platform> Drop for Backlog<P> {
    fn drop(&mut self) {
        drop(Bundle(self.scraps.take()));
        // SAFETY: the backlog goes with its queue.
        if unsafe { self.roll.strip() } {
            // For their headers.
            hasten::<P>();
        }
    }
}

impl<P: Platform> fmt::Debug for Pin<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pin").finish_non_exhaustive()
    }
}

impl<P: Platform> fmt::Debug for Statics<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statics").finish_non_exhaustive()
    }
}
