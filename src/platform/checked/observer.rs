//! A view of an execution from outside: its steps, and the named paths that it took.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::mem;
use std::panic::Location;
use std::sync::atomic::Ordering;
use std::thread;

use crate::platform::word::Arithmetic;
use crate::unwind::note_failed_check;

thread_local! {
    static OBSERVATION: RefCell<Option<Observation>> = const { RefCell::new(None) };
    static WEAKENED: Cell<Option<&'static Location<'static>>> = const { Cell::new(None) };
    /// Whether a check has failed in this execution.
    static FAILED: Cell<bool> = const { Cell::new(false) };
}

/// What is done to an atomic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Access {
    Load,
    Store(u64),
    Swap(u64),
    CompareExchange { old: u64, new: u64 },
    Fetch(Arithmetic, u64),
}

impl Access {
    /// What it writes when it finds `found`.
    pub fn written(self, found: u64) -> Option<u64> {
        match self {
            Self::Load => None,
            Self::Store(new) | Self::Swap(new) => Some(new),
            Self::CompareExchange { old, new } => (found == old).then_some(new),
            Self::Fetch(Arithmetic::Add, operand) => Some(found.wrapping_add(operand)),
            Self::Fetch(Arithmetic::Sub, operand) => Some(found.wrapping_sub(operand)),
            Self::Fetch(Arithmetic::Or, operand) => Some(found | operand),
        }
    }
}

/// One atomic access.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The thread, if it was given a name.
    pub thread: Option<usize>,
    /// Where the source code makes the access.
    pub site: &'static Location<'static>,
    /// What it did.
    pub access: Access,
    /// The ordering in the source code.
    pub order: Ordering,
    /// The value that it found.
    pub found: u64,
}

/// What has been seen since [`observe`].
#[derive(Clone, Debug, Default)]
pub struct Observation {
    /// Every atomic access, in the order of execution.
    pub steps: Vec<Step>,
    /// The named paths that were taken.
    pub paths: BTreeSet<&'static str>,
}

/// Starts to observe the executions on the calling thread afresh.
pub fn observe() {
    OBSERVATION.set(Some(Observation::default()));
}

/// Ends the observation.
pub fn take() -> Observation {
    OBSERVATION.take().unwrap_or_default()
}

/// Makes the access at `site` relaxed in the executions on the calling thread.
pub fn weaken(site: Option<&'static Location<'static>>) {
    WEAKENED.set(site);
}

pub(super) fn is_weakened(site: &Location<'_>) -> bool {
    WEAKENED.get().is_some_and(|weakened| weakened == site)
}

pub(super) fn step(step: impl FnOnce() -> Step) {
    OBSERVATION.with_borrow_mut(|seen| seen.as_mut().map(|seen| seen.steps.push(step())));
}

pub(super) fn mark(path: &'static str) {
    OBSERVATION.with_borrow_mut(|seen| seen.as_mut().map(|seen| seen.paths.insert(path)));
}

/// Whether a check has failed since the last call, which may have been caught and gone unseen.
pub(super) fn take_failure() -> bool {
    FAILED.take()
}

pub(super) fn is_unwinding_a_failure() -> bool {
    FAILED.get() && thread::panicking()
}

/// Runs a check, or a call into the tool, unless one of those has failed and the stack is
/// unwinding. A destructor that called the tool then would panic again and abort the process.
pub(super) fn unless_failed<R>(check: impl FnOnce() -> R) -> Option<R> {
    struct Failure;
    impl Drop for Failure {
        fn drop(&mut self) {
            FAILED.set(true);
            note_failed_check();
        }
    }

    if is_unwinding_a_failure() {
        return None;
    }
    let failure = Failure;
    let result = check();
    mem::forget(failure);
    Some(result)
}
