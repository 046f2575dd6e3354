//! Running a program over its interleavings, under either tool.

mod depth_first;
mod loom;
mod on_shuttle;
mod panics;
mod policy;
mod shuttle;

use veriqueue::platform::Platform;

pub(crate) use self::loom::OnLoom;
pub(crate) use self::on_shuttle::OnShuttle;
pub(crate) use self::shuttle::{Stop, Timeline};
use crate::cached::Deepening;
use crate::progress::{Listener, Reach};
use crate::report::Cause;
use crate::search::{Schedule, Search};

/// What ends the replay of a schedule which does not fit.
pub(crate) const FOREIGN_SCHEDULE: &str = "the schedule does not fit";

/// Something that one thread does, once.
pub(crate) type Action = Box<dyn FnOnce() + Send>;

/// A tool's threads.
pub(crate) trait Runtime: 'static {
    /// The library's platform on the same tool.
    type Platform: Platform;

    /// Called first in the main thread. Until `begin_race`, only one order of the threads is tried.
    fn enter();
    /// Starts a thread, and gives what joins it.
    fn spawn(body: Action) -> Box<dyn FnOnce()>;
    /// One action that signals, and one that waits for that.
    fn signal() -> (Action, Action);
    fn begin_race();
    /// Runs the part of thread `name` that races.
    fn race(name: usize, part: impl FnOnce());
    /// How many decisions the scheduler has made, if it tells.
    fn now() -> usize;
}

/// Which executions to run.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) search: Search,
    pub(crate) preemptions: usize,
    /// The most steps that the threads may make while one is suspended.
    pub(crate) patience: usize,
    pub(crate) replay: Option<Schedule>,
    pub(crate) deepening: Option<Deepening>,
    /// Whether each execution is traced, which the subject must allow.
    pub(crate) is_traced: bool,
    /// A plain search of shuttle's is only a sample if it has more.
    pub(crate) most_executions: usize,
    pub(crate) listener: Listener,
}

impl Plan {
    /// Whether the search caches states, or is a replay from one that did.
    pub(crate) fn caches(&self) -> bool {
        self.is_traced
            && self.deepening.is_some()
            && matches!(self.search, Search::Shuttle | Search::Suspension)
    }
}

/// What a search that found no fault has covered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coverage {
    pub(crate) reach: Reach,
    /// How many states that took, if they were cached.
    pub(crate) states: usize,
}

/// What is done around each execution, outside the tool.
pub(crate) trait Observer: Send + 'static {
    fn before(&mut self);
    fn after(&mut self, timeline: Option<&Timeline>) -> Result<(), Cause>;
}

/// The execution at which a search stopped.
pub(crate) struct Halt {
    pub(crate) cause: Cause,
    pub(crate) schedule: Schedule,
    pub(crate) timeline: Option<Timeline>,
    /// Whether bounds were left out, within which a fault might be found too.
    pub(crate) has_leapt: bool,
}

/// Runs the executions of `plan`: `on_loom` or `on_shuttle` is the main thread of each.
pub(crate) fn drive(
    plan: &Plan,
    observer: impl Observer,
    on_loom: impl Fn() + Send + Sync + 'static,
    on_shuttle: impl Fn() + Send + Sync + 'static,
) -> Result<Coverage, Box<Halt>> {
    match plan.search {
        Search::Loom => loom::drive(plan, Box::new(observer), Box::new(on_loom)),
        _ => shuttle::drive(plan, Box::new(observer), Box::new(on_shuttle)),
    }
}
