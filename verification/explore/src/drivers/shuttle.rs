//! The shuttle driver: a scheduler that bounds preemptions and can suspend a thread.

use std::cell::RefCell;
use std::rc::Rc;
use std::{iter, thread};

use shuttle::scheduler::{self, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use veriqueue::platform::Shuttle;
use veriqueue::platform::probe::trace;
use veriqueue::platform::probe::{Tool, Turn};

use super::on_shuttle::{self, Stage, is_preemptible, is_racing};
use super::policy::Policy;
use super::{Coverage, FOREIGN_SCHEDULE, Halt, Observer, Plan, panics};
use crate::item::Item;
use crate::report::Cause;
use crate::search::{MAX_STEPS, SUSPEND, Schedule, Search};

/// Shuttle ends an execution by its own count of steps, so it is shown all of them from here on.
const UNCOUNTED_STEPS: usize = MAX_STEPS / 10;
/// Enough for a recursion without end to run out of steps first. Only what is used takes memory.
const STACK_BYTES: usize = 1 << 26;
const MAIN: usize = 0;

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
        on_shuttle::reset();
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
        execution.is_choosing = thread != MAIN && is_racing();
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
        if !is_racing() {
            return runnable().min().unwrap_or(MAIN);
        }
        let runnable = || runnable().filter(|&thread| thread != MAIN);
        if runnable().next().is_none() {
            return MAIN;
        }
        let running = running.filter(|&running| running != MAIN);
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
                // What follows a suspension is left to the executions that have none.
                if execution.timeline.stop.is_none() {
                    policy.note_bounded();
                }
            }
            options.extend(can_suspend.then_some(SUSPEND));

            let Some(choice) = policy.choose(options, tasks, current) else {
                on_shuttle::wreck(FOREIGN_SCHEDULE.to_owned());
                return MAIN;
            };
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
        if on_shuttle::is_wrecked() {
            let stays = current.filter(|_| !is_racing()).map_or(MAIN, usize::from);
            return Some(stays.into());
        }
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
    let main = move || {
        on_shuttle::run_thread(|| {
            main();
            Shuttle::end_execution();
        });
    };
    let panicked = panics::catch(|| _ = Runner::new(Shared(Rc::clone(&driver)), config).run(main));
    let mut driver = driver.borrow_mut();
    driver.end_turn();
    let Execution {
        timeline,
        schedule,
        fault,
        ..
    } = driver.execution.take().unwrap_or_default();
    let cause = match (fault.or(on_shuttle::reset().map(Cause::Panic)), panicked) {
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
