//! Running a plan on real threads.

use std::sync::{OnceLock, RwLock};
use std::{io, thread};

use veriqueue::platform::Platform;
use veriqueue_check::{Recorder, Spec};
use veriqueue_explore::{Family, Subject};

use super::HistoryOf;
use crate::workload::{Plan, Workload};

/// How the threads of one run share the machine.
pub(super) trait Schedule: Sync {
    type Platform: Platform;

    /// Waits until thread `number` may begin. It calls what it is given before each of its calls, and
    /// drops that after the last.
    fn join(&self, number: usize) -> impl FnMut();
}

/// What a thread unwinds with, if it is asleep and none is left to wake it.
pub(super) struct Deadlock;

/// How a run ended. Where several apply, the one declared last is the cause of the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    Complete,
    Deadlock,
    Panic,
}

pub(super) struct Performance<S: Spec> {
    pub history: HistoryOf<S>,
    pub ending: Ending,
}

/// Makes the calls of `setup` on a new queue as thread 0, and then starts the threads.
pub(super) fn perform<F: Family<Spec: Workload>, S: Schedule>(
    schedule: &S,
    segment_len: usize,
    setup: Vec<<F::Spec as Spec>::Call>,
    plan: &Plan,
) -> io::Result<Performance<F::Spec>> {
    let subject = &F::On::<S::Platform>::new(segment_len);
    let recorder = Recorder::new();
    for call in setup {
        let perform = |call: &_| subject.apply(&mut Default::default(), call);
        recorder.process(0).record(call, perform);
    }
    // Each thread holds it for reading until it has made its calls, or has panicked.
    let running = RwLock::new(());
    let have_all_started = OnceLock::<bool>::new();
    let work = |number| {
        let mut script = F::Spec::script(plan.hand(number));
        let mut log = recorder.process(number);
        let mut local = Default::default();
        let run = running.read();
        if !have_all_started.wait() {
            return;
        }
        let mut before_call = schedule.join(number);
        let mut previous = None;
        for left in (1..=plan.quota(number)).rev() {
            before_call();
            let call = script(left, previous);
            previous = Some(log.record(call, |call| subject.apply(&mut local, call)));
        }
        drop(before_call);
        // A future that is left open stays in line until all have ended, as the history has no drop of it.
        drop(run);
        drop(running.write());
    };
    let ending = thread::scope(|scope| {
        let spawn = |number| thread::Builder::new().spawn_scoped(scope, move || work(number));
        let threads: io::Result<Vec<_>> = (0..plan.threads).map(spawn).collect();
        have_all_started.get_or_init(|| threads.is_ok());
        let endings = threads?.into_iter().map(|thread| match thread.join() {
            Ok(()) => Ending::Complete,
            Err(payload) if payload.is::<Deadlock>() => Ending::Deadlock,
            // It has been printed, and has left its operation pending.
            Err(_) => Ending::Panic,
        });
        io::Result::Ok(endings.fold(Ending::Complete, Ending::max))
    })?;
    let history = recorder.finish();
    Ok(Performance { history, ending })
}
