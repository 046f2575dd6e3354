//! The shuttle driver: a scheduler that bounds preemptions and can suspend a thread.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::{iter, thread};

use shuttle::scheduler::{self, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use veriqueue::platform::Shuttle;
use veriqueue::platform::probe::trace::{self, Effect};
use veriqueue::platform::probe::{Tool, Turn};

use super::policy::Policy;
use super::{Action, Coverage, Halt, Observer, Plan, Runtime, panics};
use crate::item::Item;
use crate::report::Cause;
use crate::search::{MAX_STEPS, SUSPEND, Schedule, Search};

/// Shuttle ends an execution by its own count of steps, so it is shown all of them from here on.
const UNCOUNTED_STEPS: usize = MAX_STEPS / 10;
const STACK_BYTES: usize = 1 << 18;
const MAIN: usize = 0;

thread_local! {
    static RACING: Cell<bool> = const { Cell::new(false) };
    static STAGES: [Cell<Stage>; trace::THREADS] = const { [const { Cell::new(Stage::Outside) }; trace::THREADS] };
}

/// Where a thread is in its part of the race. To switch away from it outside that part, or before
/// its first step, would only repeat an execution.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Outside,
    BeforeFirstStep,
    Stepping,
}

impl Stage {
    fn of(thread: usize) -> Self {
        STAGES.with(|stages| stages.get(thread).map_or(Self::Outside, Cell::get))
    }

    fn set(self, thread: usize) {
        STAGES.with(|stages| stages[thread].set(self));
    }
}

/// Notes that `thread` is about to step, and tells whether to switch away would be worth trying.
fn is_preemptible(thread: usize) -> bool {
    let stage = Stage::of(thread);
    if stage == Stage::BeforeFirstStep {
        Stage::Stepping.set(thread);
    }
    stage == Stage::Stepping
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
        Stage::BeforeFirstStep.set(name);
        trace::note(Effect::Enter);
        part();
        trace::note(Effect::Leave);
        Stage::Outside.set(name);
    }

    fn now() -> usize {
        Turn::current().map_or(0, |turn| turn.now)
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
    /// Whether the steps of the turn under way stand for choices.
    is_choosing: bool,
}

impl Execution {
    fn may_suspend(&self, plan: &Plan) -> bool {
        plan.search == Search::Suspension
            && self.suspended.is_none()
            && self.timeline.stop.is_none()
    }
}

struct Driver {
    plan: Plan,
    policy: Policy,
    observer: Box<dyn Observer>,
    execution: Option<Execution>,
    ended: usize,
    /// Keeps its memory from one decision to the next.
    options: Vec<usize>,
}

impl Driver {
    fn begin_execution(&mut self) -> bool {
        panics::forget();
        self.end_turn();
        if let Some(ended) = &mut self.execution {
            ended.fault = (ended.fault.take())
                .or_else(|| self.observer.after(Some(&ended.timeline)).err())
                .or_else(|| self.policy.learn(&ended.schedule).err());
            if ended.fault.is_some() {
                return false;
            }
            self.ended += 1;
        }
        self.execution = (self.policy.advance(&self.plan, self.ended)).then(Execution::default);
        RACING.set(false);
        (0..trace::THREADS).for_each(|thread| Stage::Outside.set(thread));
        if self.plan.is_traced {
            trace::start::<Item>();
        }
        self.observer.before();
        self.execution.is_some()
    }

    /// Lets `thread` make its step, and those after it that need no decision.
    fn begin_turn(&mut self, thread: usize) {
        let execution = self.execution.as_mut().expect("an execution is under way");
        execution.timeline.threads.push(thread);
        let now = execution.timeline.threads.len();
        execution.is_choosing = thread != MAIN && RACING.get();
        let lead = match (execution.is_choosing, Stage::of(thread)) {
            (false, _) => usize::MAX,
            (true, Stage::Stepping) => {
                let is_spent = execution.preemptions >= self.policy.preemptions(&self.plan);
                (self.policy).lead(thread, is_spent && !execution.may_suspend(&self.plan))
            }
            (true, _) => 0,
        };
        let overdue =
            (execution.suspended).map(|(_, from)| from.saturating_add(self.plan.patience));
        let until =
            (now.saturating_add(lead)).min(overdue.unwrap_or(usize::MAX).min(UNCOUNTED_STEPS));
        Turn { thread, now, until }.begin();
    }

    /// Notes the steps that were made with no decision.
    fn end_turn(&mut self) {
        let (Some(execution), Some(turn)) = (&mut self.execution, Turn::current()) else {
            return;
        };
        let threads = &mut execution.timeline.threads;
        if threads.is_empty() || turn.now == threads.len() {
            return;
        }
        let steps = turn.now - threads.len();
        threads.extend(iter::repeat_n(turn.thread, steps));
        if execution.is_choosing {
            execution.schedule.push(turn.thread, steps);
            self.policy.skip(steps);
        }
    }

    fn decide(&mut self, tasks: &[&Task], current: Option<TaskId>, yields: bool) -> usize {
        let Self {
            plan,
            policy,
            execution,
            options,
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
            options.clear();
            options.extend(runnable().filter(|&thread| Some(thread) != suspended));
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
                    execution.preemptions = policy.preemptions(plan);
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
            // A search that caches states comes to the end of each suspension by itself.
            let can_suspend = execution.may_suspend(plan)
                && match plan.caches() {
                    true => options.len() == 1,
                    false => continues && options.len() > 1,
                };
            if continues && options.len() > 1 && execution.preemptions >= policy.preemptions(plan) {
                options.truncate(1);
                policy.note_bounded();
            }
            options.extend(can_suspend.then_some(SUSPEND));

            let choice = policy.choose(options, tasks, current);
            execution.schedule.push(choice, 1);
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
        driver.end_turn();
        let thread = driver.decide(tasks, current, yields);
        driver.begin_turn(thread);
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
) -> Result<Coverage, Box<Halt>> {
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
        ended: 0,
        options: Vec::new(),
    }));
    let panicked = panics::catch(|| _ = Runner::new(Shared(Rc::clone(&driver)), config).run(main));
    let mut driver = driver.borrow_mut();
    driver.end_turn();
    let Execution {
        timeline,
        schedule,
        fault,
        ..
    } = driver.execution.take().unwrap_or_default();
    let cause = match (fault, panicked) {
        (Some(cause), _) => cause,
        (None, Err(_)) if timeline.threads.len() >= MAX_STEPS => {
            Cause::NoProgress(format!("no end after {MAX_STEPS} steps"))
        }
        (None, Err(message)) => Cause::Panic(message),
        (None, Ok(())) => return Ok(driver.policy.coverage()),
    };
    Err(Box::new(Halt {
        cause,
        schedule,
        timeline: Some(timeline),
        has_leapt: driver.policy.has_leapt(),
    }))
}
