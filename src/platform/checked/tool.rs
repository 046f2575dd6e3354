//! What a model checker must supply to become a platform.

use std::cell::{Cell, OnceCell, RefCell};
use std::ptr::NonNull;
use std::sync::atomic::Ordering;

use super::ledger::{self, Id, Ledger};
use super::observer::Access;
use crate::platform::primitives::{Local, Parker, Platform};
use crate::platform::reclaim::epoch::Statics;

/// A model checker's primitives.
#[allow(missing_docs)]
pub trait Tool: Sized + 'static {
    /// An atomic of 64 bits.
    type Bits: Send + Sync;
    /// Detects data races on one cell or allocation.
    type RaceDetector: Default;
    /// A point of a thread, which another can come to happen after.
    type Stamp: Copy + Send;
    type Sleeper: Parker;

    fn new_bits(bits: u64) -> Self::Bits;
    /// Performs `access`, and gives the value that it read. Other threads may run first, but not
    /// afterwards. If the access may read a stale value, `prepare` is called before it.
    fn access(bits: &Self::Bits, access: Access, order: Orders, prepare: impl FnOnce()) -> u64;
    fn read_exclusive(bits: &mut Self::Bits) -> u64;

    fn read_cell(detector: &Self::RaceDetector);
    fn write_cell(detector: &Self::RaceDetector);

    /// The ledger of the execution under way. It is dropped when the execution ends.
    fn ledger() -> &'static RefCell<Ledger<Self>>;
    /// The reclaimer's statics, which each execution has for itself.
    fn execution_statics() -> &'static Statics<Self>
    where
        Self: Platform;
    fn with_thread<R>(f: impl FnOnce(&ThreadState) -> R) -> R;
    /// Stamps this point of the calling thread. It is no step: no other thread runs.
    fn release() -> Self::Stamp;
    /// Puts the calling thread after `stamp`. It is no step either.
    fn acquire(stamp: Self::Stamp);

    /// Opens the books of an execution, for a driver that calls it first in each, and then
    /// [`configure`](super::settings::configure) when its search has ended, however that was.
    fn begin_execution() {
        ledger::take_shortcut::<Self>();
    }

    /// Closes the books of an execution, last in its main thread. Otherwise the tool does so afterwards.
    ///
    /// # Panics
    /// If memory has leaked.
    fn end_execution() {
        ledger::with_ledger::<Self, _>(Ledger::close);
    }

    /// Names the calling thread in the steps that are observed.
    fn name_thread(name: usize) {
        Self::with_thread(|thread| thread.name.set(Some(name)));
    }
}

/// The orderings of an access. `failure` is that of a compare-and-swap that does not write.
#[derive(Clone, Copy, Debug)]
pub struct Orders {
    pub(super) success: Ordering,
    pub(super) failure: Ordering,
}

/// What belongs to one thread of an execution.
#[derive(Debug, Default)]
pub struct ThreadState {
    /// Tells the threads apart in the ledger.
    pub(super) id: OnceCell<Id>,
    pub(super) name: Cell<Option<usize>>,
    /// The ledger owns it.
    pub(super) local: OnceCell<NonNull<Local>>,
}
