//! The loom driver.

use std::panic;
use std::sync::{Arc, Mutex, PoisonError};

use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use veriqueue::platform::Loom;
use veriqueue::platform::probe::Tool;

use super::{Action, Coverage, FOREIGN_SCHEDULE, Halt, Observer, Plan, Runtime, panics};
use crate::progress::{Progress, Reach};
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

struct Run {
    observer: Box<dyn Observer>,
    /// How many executions have begun.
    begun: usize,
    /// Set when the search is to end although loom has more.
    ended: Option<Result<(), Cause>>,
}

impl Run {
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
) -> Result<Coverage, Box<Halt>> {
    // Loom's environment variables could cut a search short without a word.
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = match plan.deepening {
        // Loom caches nothing, and can be told only one bound.
        Some(_) => None,
        None => Some(plan.preemptions.min(usize::from(u8::MAX))),
    };
    let reach = match (&plan.replay, builder.preemption_bound) {
        (Some(_), _) => Reach::Sample,
        (None, bound) => bound.map_or(Reach::Unbounded, Reach::Preemptions),
    };
    builder.max_branches = MAX_BRANCHES;
    (
        builder.max_permutations,
        builder.max_duration,
        builder.checkpoint_file,
    ) = (None, None, None);

    let last = plan
        .replay
        .as_ref()
        .and_then(|schedule| schedule.choices().next());
    let listener = plan.listener.clone();
    let shared = Arc::new(Mutex::new(Run {
        observer,
        begun: 0,
        ended: None,
    }));
    let run = Arc::clone(&shared);
    // Loom has no hook for the end of an execution, so each is judged when the next begins.
    let panicked = panics::catch(|| {
        builder.check(move || {
            let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
            let judged = run.finish_execution();
            if judged.is_err() || Some(run.begun) == last {
                run.ended = Some(judged);
                panic::resume_unwind(Box::new(()));
            }
            listener.tell(Progress {
                covered: None,
                states: 0,
                executions: run.begun,
            });
            run.begun += 1;
            run.observer.before();
            drop(run);
            main();
        });
    });
    let mut run = shared.lock().unwrap_or_else(PoisonError::into_inner);
    let result = match (run.ended.take(), panicked) {
        (Some(ended), _) => ended,
        (None, Err(message)) => Err(Cause::Panic(message)),
        (None, Ok(())) if plan.replay.is_some() && last != Some(run.begun) => {
            Err(Cause::Panic(FOREIGN_SCHEDULE.to_owned()))
        }
        (None, Ok(())) => run.finish_execution(),
    };
    result
        .map(|()| Coverage { reach, states: 0 })
        .map_err(|cause| {
            Box::new(Halt {
                cause,
                schedule: Schedule(vec![(run.begun, 1)]),
                timeline: None,
                has_leapt: false,
            })
        })
}
