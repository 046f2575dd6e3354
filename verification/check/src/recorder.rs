//! Records what real threads do.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::history::{Completion, History, Operation, Time};

/// Collects a [`History`] from any number of threads.
///
/// The clock is a shared counter, not the wall clock, which a weakly ordered processor may read
/// before an earlier store is visible or after a later load is done. If one operation's return has
/// a lower time than another's call, the first *happens before* the second in Rust's memory model,
/// so a reported violation is real on every processor. The price is that the counter synchronises
/// operations that do not overlap, which can hide a missing `Release` or `Acquire` between them.
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering};
/// use veriqueue_check::Recorder;
///
/// let counter = AtomicU32::new(0);
/// let recorder = Recorder::new();
/// std::thread::scope(|scope| {
///     for process in 0..2 {
///         let (counter, mut log) = (&counter, recorder.process(process));
///         scope.spawn(move || {
///             log.record("increment", |_| counter.fetch_add(1, Ordering::Relaxed));
///         });
///     }
/// });
/// assert_eq!(recorder.finish().len(), 2);
/// ```
#[derive(Debug)]
pub struct Recorder<C, R> {
    clock: AtomicU64,
    finished: Mutex<Vec<Operation<C, R>>>,
}

impl<C, R> Recorder<C, R> {
    /// A recorder that has seen nothing.
    #[must_use]
    pub fn new() -> Self {
        Self {
            clock: AtomicU64::new(0),
            finished: Mutex::default(),
        }
    }

    /// The log for one thread, whose operations will carry the number `process`.
    #[must_use]
    pub fn process(&self, process: usize) -> ProcessLog<'_, C, R> {
        ProcessLog {
            recorder: self,
            process,
            operations: Vec::new(),
        }
    }

    /// Everything that was recorded, in the order of the calls.
    #[must_use]
    pub fn finish(self) -> History<C, R> {
        let mut operations = self
            .finished
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        operations.sort_by_key(|operation| operation.called_at);
        operations.into_iter().collect()
    }

    fn tick(&self) -> Time {
        // The Release of the tick after an operation pairs with the Acquire of every later tick
        // before another: all ticks are read-modify-writes, so they form one release sequence.
        self.clock.fetch_add(1, Ordering::AcqRel)
    }
}

impl<C, R> Default for Recorder<C, R> {
    fn default() -> Self {
        Self::new()
    }
}

/// One thread's part of a recording. Dropping it hands its operations to the [`Recorder`], which
/// has an example. Those of a log that is forgotten are lost.
#[derive(Debug)]
pub struct ProcessLog<'a, C, R> {
    recorder: &'a Recorder<C, R>,
    process: usize,
    operations: Vec<Operation<C, R>>,
}

impl<C, R> ProcessLog<'_, C, R> {
    /// Notes the time, runs `perform` on `call`, and notes the time and the result, which it lends
    /// back. If `perform` panics, the operation stays in the history as pending.
    pub fn record(&mut self, call: C, perform: impl FnOnce(&C) -> R) -> &R {
        let operation = self
            .operations
            .push_mut(Operation::pending(self.process, call, 0));
        operation.called_at = self.recorder.tick();
        let result = perform(&operation.call);
        let returned_at = self.recorder.tick();
        &operation
            .completion
            .insert(Completion {
                result,
                returned_at,
            })
            .result
    }
}

impl<C, R> Drop for ProcessLog<'_, C, R> {
    fn drop(&mut self) {
        let mut finished = self
            .recorder
            .finished
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        finished.append(&mut self.operations);
    }
}
