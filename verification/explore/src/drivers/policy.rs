//! How the shuttle driver chooses: depth first, by chance, or as before.

use std::{mem, panic};

use shuttle::scheduler::{PctScheduler, Scheduler, Task, TaskId};

use super::{FOREIGN_SCHEDULE, Plan};
use crate::search::Search;

/// The choice that suspends the running thread. No racing thread has this number.
pub(super) const SUSPEND: usize = 0;

pub(super) enum Policy {
    DepthFirst(DepthFirst),
    Pct(Box<Pct>),
    Replay {
        choices: Box<dyn Iterator<Item = usize>>,
        begun: bool,
    },
}

/// Tries every sequence of choices, the first option first.
#[derive(Default)]
pub(super) struct DepthFirst {
    /// At each decision of the current execution: the option taken, and how many there were.
    path: Vec<(usize, usize)>,
    depth: usize,
    begun: bool,
}

/// Shuttle's sampler, which refuses to go on after an execution that left it no choice.
pub(super) struct Pct {
    scheduler: PctScheduler,
    /// Whether an execution has begun and had one thread to run at every step so far.
    has_had_no_choice: bool,
}

impl Policy {
    pub(super) fn new(plan: &Plan) -> Self {
        match (&plan.replay, plan.search) {
            (Some(schedule), _) => Self::Replay {
                choices: Box::new(schedule.clone().into_choices()),
                begun: false,
            },
            (None, Search::Pct { executions, seed }) => Self::Pct(Box::new(Pct {
                scheduler: PctScheduler::new_from_seed(
                    seed,
                    plan.preemptions.saturating_add(1),
                    executions,
                ),
                has_had_no_choice: false,
            })),
            (None, _) => Self::DepthFirst(DepthFirst::default()),
        }
    }

    /// Whether there is another execution.
    pub(super) fn advance(&mut self) -> bool {
        match self {
            Self::DepthFirst(search) => search.advance(),
            // An execution without a choice is the only one that there is.
            Self::Pct(pct) => {
                !mem::replace(&mut pct.has_had_no_choice, true)
                    && pct.scheduler.new_execution().is_some()
            }
            Self::Replay { begun, .. } => !mem::replace(begun, true),
        }
    }

    /// One of `options`, which are the numbers of some of `tasks`, or [`SUSPEND`].
    pub(super) fn choose(
        &mut self,
        options: &[usize],
        tasks: &[&Task],
        current: Option<TaskId>,
    ) -> usize {
        match self {
            Self::DepthFirst(search) => options[search.choose(options.len())],
            Self::Pct(pct) => {
                let open: Vec<_> = tasks
                    .iter()
                    .copied()
                    .filter(|task| options.contains(&task.id().into()))
                    .collect();
                pct.has_had_no_choice &= open.len() == 1;
                pct.scheduler
                    .next_task(&open, current, false)
                    .map_or(options[0], usize::from)
            }
            Self::Replay { choices, .. } => choices
                .next()
                .filter(|choice| options.contains(choice))
                .unwrap_or_else(|| panic::resume_unwind(Box::new(FOREIGN_SCHEDULE))),
        }
    }
}

impl DepthFirst {
    fn advance(&mut self) -> bool {
        self.depth = 0;
        while self
            .path
            .pop_if(|(taken, options)| *taken + 1 == *options)
            .is_some()
        {}
        match self.path.last_mut() {
            Some((taken, _)) => {
                *taken += 1;
                true
            }
            None => !mem::replace(&mut self.begun, true),
        }
    }

    fn choose(&mut self, options: usize) -> usize {
        if self.depth == self.path.len() {
            self.path.push((0, options));
        }
        let (taken, options_before) = self.path[self.depth];
        assert_eq!(
            options, options_before,
            "the same choices led to another execution: the subject is not deterministic"
        );
        self.depth += 1;
        taken
    }
}
