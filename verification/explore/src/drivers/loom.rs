//! The loom driver.

use std::panic;
use std::sync::{Arc, Mutex, PoisonError};

use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use veriqueue::platform::Loom;
use veriqueue::platform::probe::Tool;

use super::{Action, FOREIGN_SCHEDULE, Halt, Observer, Plan, Runtime, panics};
use crate::report::Cause;
use crate::search::Schedule;

/// Loom counts about two branches for each atomic access.
const MAX_BRANCHES: usize = 20_000;
/// In words. Loom's default is too small for an unoptimised build.
const STACK_SIZE: usize = 1 << 13;

pub(crate) struct OnLoom;

impl Runtime for OnLoom {
    type Platform = Loom;

    fn enter() {
        loom::stop_exploring();
        // The first thread to ask sets the reclaimer up, and every other comes after it.
        Loom::begin_execution();
        // Unless the main thread has made a step, loom counts the choice of who starts as a preemption.
        AtomicBool::new(false).store(true, Relaxed);
    }

    fn spawn(body: Action) -> Box<dyn FnOnce()> {
        let thread = loom::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn(body)
            .expect("loom spawns");
        Box::new(|| thread.join().expect("loom lets no panic reach a join"))
    }

    fn signal() -> (Action, Action) {
        let (sender, receiver) = loom::sync::mpsc::channel();
        (
            Box::new(move || sender.send(()).unwrap_or(())),
            Box::new(move || receiver.recv().unwrap_or(())),
        )
    }

    fn begin_race() {
        loom::explore();
    }

    fn race(name: usize, part: impl FnOnce()) {
        Loom::name_thread(name);
        part();
    }

    fn now() -> usize {
        0
    }
}

struct Progress {
    observer: Box<dyn Observer>,
    /// How many executions have begun.
    begun: usize,
    /// Set when the search is to end although loom has more.
    ended: Option<Result<(), Cause>>,
}

impl Progress {
    fn finish_execution(&mut self) -> Result<(), Cause> {
        panics::forget();
        if self.begun == 0 {
            Ok(())
        } else {
            self.observer.after(None)
        }
    }
}

pub(super) fn drive(
    plan: &Plan,
    observer: Box<dyn Observer>,
    main: Box<dyn Fn() + Send + Sync>,
) -> Result<(), Box<Halt>> {
    // Loom's environment variables could cut a search short without a word.
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(plan.preemptions.min(usize::from(u8::MAX)));
    builder.max_branches = MAX_BRANCHES;
    (
        builder.max_permutations,
        builder.max_duration,
        builder.checkpoint_file,
    ) = (None, None, None);

    let last = plan
        .replay
        .clone()
        .and_then(|schedule| schedule.into_choices().next());
    let shared = Arc::new(Mutex::new(Progress {
        observer,
        begun: 0,
        ended: None,
    }));
    let progress = Arc::clone(&shared);
    // Loom has no hook for the end of an execution, so each is judged when the next begins.
    let panicked = panics::catch(|| {
        builder.check(move || {
            let mut progress = progress.lock().unwrap_or_else(PoisonError::into_inner);
            let judged = progress.finish_execution();
            if judged.is_err() || Some(progress.begun) == last {
                progress.ended = Some(judged);
                panic::resume_unwind(Box::new(()));
            }
            progress.begun += 1;
            progress.observer.before();
            drop(progress);
            main();
        });
    });
    let mut progress = shared.lock().unwrap_or_else(PoisonError::into_inner);
    let result = match (progress.ended.take(), panicked) {
        (Some(ended), _) => ended,
        (None, Err(message)) => Err(Cause::Panic(message)),
        (None, Ok(())) if plan.replay.is_some() && last != Some(progress.begun) => {
            Err(Cause::Panic(FOREIGN_SCHEDULE.to_owned()))
        }
        (None, Ok(())) => progress.finish_execution(),
    };
    result.map_err(|cause| {
        Box::new(Halt {
            cause,
            schedule: Schedule(vec![(progress.begun, 1)]),
            timeline: None,
        })
    })
}
