//! The threads of an execution under shuttle, and what they tell its scheduler.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use veriqueue::platform::Shuttle;
use veriqueue::platform::probe::trace::{self, Effect};
use veriqueue::platform::probe::{Tool, Turn};

use super::{Action, Runtime, panics};

thread_local! {
    static RACING: Cell<bool> = const { Cell::new(false) };
    static STAGES: [Cell<Stage>; trace::THREADS] =
        const { [const { Cell::new(Stage::Outside) }; trace::THREADS] };
    /// Why the execution cannot go on.
    static WRECK: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Where a thread is in its part of the race. To switch away from it outside that part, or before
/// its first step, would only repeat an execution.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Outside,
    BeforeFirstStep,
    Stepping,
}

impl Stage {
    pub(super) fn of(thread: usize) -> Self {
        STAGES.with(|stages| stages.get(thread).map_or(Self::Outside, Cell::get))
    }

    fn set(self, thread: usize) {
        STAGES.with(|stages| stages[thread].set(self));
    }
}

/// Forgets the last execution, and gives what wrecked it.
pub(super) fn reset() -> Option<String> {
    RACING.set(false);
    (0..trace::THREADS).for_each(|thread| Stage::Outside.set(thread));
    WRECK.take()
}

/// Whether the main thread is waiting for the others. It can still be run, and then takes them to be
/// done or deadlocked.
pub(super) fn is_racing() -> bool {
    RACING.get()
}

/// Notes that `thread` is about to step, and tells whether to switch away would be worth trying.
pub(super) fn is_preemptible(thread: usize) -> bool {
    let stage = Stage::of(thread);
    if stage == Stage::BeforeFirstStep {
        Stage::Stepping.set(thread);
    }
    stage == Stage::Stepping
}

pub(super) fn wreck(why: String) {
    WRECK.with_borrow_mut(|wreck| _ = wreck.get_or_insert(why));
}

pub(super) fn is_wrecked() -> bool {
    WRECK.with_borrow(Option::is_some)
}

fn let_another_run() {
    shuttle::thread::sleep(Duration::ZERO);
}

/// Shuttle prints a line of its own for a panic or a deadlock, and none for an execution that has too
/// many steps. So that is how a wrecked one ends.
fn stay_if_wrecked() {
    while is_wrecked() {
        let_another_run();
    }
}

/// Runs a thread, whose panic wrecks the execution.
pub(super) fn run_thread(body: impl FnOnce()) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(body)) {
        wreck(panics::explain(&*payload));
        stay_if_wrecked();
    }
}

pub(crate) struct OnShuttle;

impl Runtime for OnShuttle {
    type Platform = Shuttle;

    fn enter() {
        // Setting the reclaimer up takes steps, which should not be part of the race.
        Shuttle::begin_execution();
    }

    fn spawn(body: Action) -> Box<dyn FnOnce()> {
        let thread = shuttle::thread::spawn(|| run_thread(body));
        Box::new(|| thread.join().expect("no panic reaches a join"))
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
        let_another_run();
        let stuck = (0..trace::THREADS).filter(|&thread| Stage::of(thread) != Stage::Outside);
        let stuck = Vec::from_iter(stuck.map(|thread| format!("thread {thread}")));
        if !stuck.is_empty() {
            wreck(format!(
                "deadlock: nothing will wake {}",
                stuck.join(" or ")
            ));
        }
        stay_if_wrecked();
        RACING.set(false);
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
