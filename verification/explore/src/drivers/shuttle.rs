//! The shuttle driver: a scheduler that bounds preemptions and can suspend a thread.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::{mem, thread};

use shuttle::scheduler::{self, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use veriqueue::platform::Shuttle;
use veriqueue::platform::probe::Tool;

use super::policy::{Policy, SUSPEND};
use super::{Action, Halt, Observer, Plan, Runtime, panics};
use crate::report::Cause;
use crate::search::{Schedule, Search};

/// An execution of a small scenario that takes this many steps will not end.
const MAX_STEPS: usize = 20_000;
const STACK_BYTES: usize = 1 << 18;
const MAIN: usize = 0;

thread_local! {
    static RACING: Cell<bool> = const { Cell::new(false) };
    static DECISIONS: Cell<usize> = const { Cell::new(0) };
    static STAGES: RefCell<BTreeMap<usize, Stage>> = const { RefCell::new(BTreeMap::new()) };
}

/// Where a thread is in its part of the race. To switch away from it outside that part, or before
/// its first step, would only repeat an execution.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    BeforeFirstStep,
    Stepping,
}

/// Notes that `thread` is about to step, and tells whether to switch away would be worth trying.
fn is_preemptible(thread: usize) -> bool {
    let stage = STAGES
        .with_borrow_mut(|stages| Some(mem::replace(stages.get_mut(&thread)?, Stage::Stepping)));
    stage == Some(Stage::Stepping)
}

pub(crate) struct OnShuttle;

impl Runtime for OnShuttle {
    type Platform = Shuttle;

    fn enter() {
        // Setting the reclaimer up takes steps, which should not be part of the race.
        Shuttle::begin_execution();
    }

    fn spawn(body: Action) -> Box<dyn FnOnce()> {
        let thread = shuttle::thread::spawn(body);
        Box::new(|| thread.join().expect("shuttle lets no panic reach a join"))
    }

    fn signal() -> (Action, Action) {
        let (sender, receiver) = shuttle::sync::mpsc::channel();
        (
            Box::new(move || sender.send(()).unwrap_or(())),
            Box::new(move || receiver.recv().unwrap_or(())),
        )
    }

    fn begin_race() {
        RACING.set(true);
    }

    fn race(name: usize, part: impl FnOnce()) {
        Shuttle::name_thread(name);
        STAGES.with_borrow_mut(|stages| stages.insert(name, Stage::BeforeFirstStep));
        part();
        STAGES.with_borrow_mut(|stages| stages.remove(&name));
    }

    fn now() -> usize {
        DECISIONS.get()
    }
}

/// The scheduler's view of an execution.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    /// The thread that made each step.
    pub(crate) threads: Vec<usize>,
    pub(crate) stop: Option<Stop>,
}

/// A suspension, which lasted until no other thread could run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub(crate) thread: usize,
    pub(crate) from: usize,
    pub(crate) until: usize,
}

#[derive(Default)]
struct Execution {
    timeline: Timeline,
    schedule: Schedule,
    preemptions: usize,
    /// The thread that is suspended now, and since when.
    suspended: Option<(usize, usize)>,
    /// Found while it ran. It still runs to its end, with nobody suspended.
    fault: Option<Cause>,
}

struct Driver {
    plan: Plan,
    policy: Policy,
    observer: Box<dyn Observer>,
    execution: Option<Execution>,
}

impl Driver {
    fn begin_execution(&mut self) -> bool {
        panics::forget();
        if let Some(ended) = &mut self.execution {
            ended.fault = ended
                .fault
                .take()
                .or_else(|| self.observer.after(Some(&ended.timeline)).err());
            if ended.fault.is_some() {
                return false;
            }
        }
        self.execution = self.policy.advance().then(Execution::default);
        RACING.set(false);
        DECISIONS.set(0);
        STAGES.take();
        self.observer.before();
        self.execution.is_some()
    }

    fn decide(&mut self, tasks: &[&Task], current: Option<TaskId>, yields: bool) -> usize {
        let Self {
            plan,
            policy,
            execution,
            ..
        } = self;
        let execution = execution.as_mut().expect("an execution is under way");
        // A parked thread is offered too, to wake without cause. That would never end.
        let runnable = || {
            tasks
                .iter()
                .filter(|task| task.runnable())
                .map(|task| usize::from(task.id()))
        };
        let running = current
            .map(usize::from)
            .filter(|&current| runnable().any(|thread| thread == current));
        if let Some(running) = running.filter(|_| thread::panicking()) {
            return running;
        }
        // The main thread only spawns and joins while others exist.
        if let Some(first) = runnable()
            .min()
            .filter(|&first| first == MAIN || !RACING.get())
        {
            return first;
        }
        if let Some(running) = running.filter(|&running| !is_preemptible(running)) {
            return running;
        }

        let now = execution.timeline.threads.len();
        loop {
            let suspended = execution.suspended.map(|(thread, _)| thread);
            let mut options: Vec<_> = runnable()
                .filter(|&thread| Some(thread) != suspended)
                .collect();
            if let Some((thread, from)) = execution.suspended {
                let overdue = now - from >= plan.patience;
                if overdue && !options.is_empty() {
                    execution.fault = Some(Cause::NoProgress(format!(
                        "thread {} is not done after {} steps while thread {thread} is suspended",
                        options[0], plan.patience
                    )));
                }
                if overdue || options.is_empty() {
                    execution.suspended = None;
                    execution.timeline.stop = Some(Stop {
                        thread,
                        from,
                        until: now,
                    });
                    execution.preemptions = plan.preemptions;
                    return thread;
                }
            }
            let position =
                running.and_then(|running| options.iter().position(|&thread| thread == running));
            options.rotate_left(position.unwrap_or(0));
            let continues = position.is_some() && !(yields && options.len() > 1);
            if position.is_some() && !continues {
                options.remove(0);
            }
            let may_suspend = plan.search == Search::Suspension
                && suspended.is_none()
                && execution.timeline.stop.is_none();
            let can_suspend = may_suspend && continues && options.len() > 1;
            if continues
                && execution.preemptions >= plan.preemptions
                && !matches!(plan.search, Search::Pct { .. })
            {
                options.truncate(1);
            }
            options.extend(can_suspend.then_some(SUSPEND));

            let choice = policy.choose(&options, tasks, current);
            execution.schedule.push(choice);
            if choice != SUSPEND {
                execution.preemptions += usize::from(continues && choice != options[0]);
                return choice;
            }
            execution.suspended = Some((options[0], now));
        }
    }
}

/// Shuttle takes its scheduler by value, and the driver is needed afterwards.
struct Shared(Rc<RefCell<Driver>>);

impl Scheduler for Shared {
    fn new_execution(&mut self) -> Option<scheduler::Schedule> {
        self.0
            .borrow_mut()
            .begin_execution()
            .then(scheduler::Schedule::default)
    }

    fn next_task(
        &mut self,
        tasks: &[&Task],
        current: Option<TaskId>,
        yields: bool,
    ) -> Option<TaskId> {
        let driver = &mut *self.0.borrow_mut();
        let thread = driver.decide(tasks, current, yields);
        let threads = &mut driver.execution.as_mut()?.timeline.threads;
        threads.push(thread);
        DECISIONS.set(threads.len());
        Some(thread.into())
    }

    fn next_u64(&mut self) -> u64 {
        panic!("a subject must not draw random numbers: its executions could not be enumerated")
    }
}

pub(super) fn drive(
    plan: &Plan,
    observer: Box<dyn Observer>,
    main: Box<dyn Fn() + Send + Sync>,
) -> Result<(), Box<Halt>> {
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    config.max_steps = MaxSteps::FailAfter(MAX_STEPS);
    config.silence_warnings = true;
    config.stack_size = STACK_BYTES;

    let driver = Rc::new(RefCell::new(Driver {
        plan: plan.clone(),
        policy: Policy::new(plan),
        observer,
        execution: None,
    }));
    let panicked = panics::catch(|| _ = Runner::new(Shared(Rc::clone(&driver)), config).run(main));
    let Execution {
        timeline,
        schedule,
        fault,
        ..
    } = driver.borrow_mut().execution.take().unwrap_or_default();
    let cause = match (fault, panicked) {
        (Some(cause), _) => cause,
        (None, Err(_)) if timeline.threads.len() >= MAX_STEPS => {
            Cause::NoProgress(format!("no end after {MAX_STEPS} steps"))
        }
        (None, Err(message)) => Cause::Panic(message),
        (None, Ok(())) => return Ok(()),
    };
    Err(Box::new(Halt {
        cause,
        schedule,
        timeline: Some(timeline),
    }))
}
