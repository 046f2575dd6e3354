//! Running destructors and wakers that may panic.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::{mem, thread};

thread_local! {
    /// How often a model checker has panicked on this real thread.
    static FAILED_CHECKS: Cell<u64> = const { Cell::new(0) };
}

/// Says that the panic under way is a model checker's, and not a destructor's.
#[cfg(any(feature = "loom", feature = "shuttle"))]
pub(crate) fn note_failed_check() {
    FAILED_CHECKS.set(FAILED_CHECKS.get() + 1);
}

/// Calls `drop_rest` until it returns, then resumes the first panic that it raised, if any.
///
/// `drop_rest` must count an element as gone before dropping it, so that the next call goes on
/// behind it. Unlike a drop guard, this survives a second panic.
///
/// A model checker's panic ends the loop, and the rest leaks: it drops no element, and would come
/// again on every call.
pub(crate) fn drop_despite_panics(mut drop_rest: impl FnMut()) {
    let failed_before = FAILED_CHECKS.get();
    let mut first_panic = None;
    while let Err(panic) = panic::catch_unwind(AssertUnwindSafe(&mut drop_rest)) {
        if FAILED_CHECKS.get() != failed_before {
            first_panic.replace(panic).into_iter().for_each(discard);
            break;
        }
        match first_panic {
            None => first_panic = Some(panic),
            Some(_) => discard(panic),
        }
    }
    // To unwind out of a destructor that is itself run by unwinding would abort.
    match first_panic {
        Some(panic) if thread::panicking() => discard(panic),
        Some(panic) => panic::resume_unwind(panic),
        None => {}
    }
}

/// Runs a user's code where a panic would lose a value, or surface in a stranger's call. The panic
/// hook still reports it. A model checker's panic goes on.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn contain_panic(run: impl FnOnce()) {
    let failed_before = FAILED_CHECKS.get();
    match panic::catch_unwind(AssertUnwindSafe(run)) {
        Err(panic) if FAILED_CHECKS.get() != failed_before => panic::resume_unwind(panic),
        Err(panic) => discard(panic),
        Ok(()) => {}
    }
}

/// Drops a panic's payload, whose own destructor may panic.
fn discard(payload: Box<dyn Any + Send>) {
    panic::catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(mem::forget);
}
