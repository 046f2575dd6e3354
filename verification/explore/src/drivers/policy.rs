//! How the shuttle driver chooses: depth first, by cached states, by chance, or as before.

use std::mem;

use shuttle::scheduler::{PctScheduler, Scheduler, Task, TaskId};

use super::depth_first::DepthFirst;
use super::{Coverage, Plan};
use crate::cached::{Cached, Limits};
use crate::progress::{Progress, Reach};
use crate::report::Cause;
use crate::search::{Guide, Schedule, Search};

pub(super) enum Policy {
    DepthFirst(DepthFirst),
    Cached(Box<Cached>, Guide),
    Pct(Box<Pct>),
    Replay(Guide),
}

/// Shuttle's sampler, which refuses to go on after an execution that left it no choice.
pub(super) struct Pct {
    scheduler: PctScheduler,
    /// Whether an execution has begun and had one thread to run at every step so far.
    has_had_no_choice: bool,
}

impl Policy {
    pub(super) fn new(plan: &Plan) -> Self {
        match (&plan.replay, plan.search, plan.deepening) {
            (Some(schedule), ..) => Self::Replay(Guide::new(schedule.clone())),
            (None, Search::Pct { executions, seed }, _) => Self::Pct(Box::new(Pct {
                scheduler: PctScheduler::new_from_seed(
                    seed,
                    plan.preemptions.saturating_add(1),
                    executions,
                ),
                has_had_no_choice: false,
            })),
            (None, _, Some(deepening)) if plan.caches() => {
                let limits = Limits {
                    preemptions: plan.preemptions,
                    deepening,
                    runs_stalls: plan.search == Search::Suspension,
                };
                Self::Cached(Box::new(Cached::new(limits)), Guide::default())
            }
            (None, _, Some(_)) => Self::DepthFirst(DepthFirst::new(0)),
            (None, _, None) => Self::DepthFirst(DepthFirst::new(plan.preemptions)),
        }
    }

    /// The bound that the driver must hold the execution under way to.
    pub(super) fn preemptions(&self, plan: &Plan) -> usize {
        match self {
            Self::DepthFirst(search) => search.preemptions,
            Self::Replay(_) if matches!(plan.search, Search::Pct { .. }) => usize::MAX,
            Self::Replay(_) if plan.deepening.is_none() => plan.preemptions,
            Self::Replay(_) | Self::Cached(..) | Self::Pct(_) => usize::MAX,
        }
    }

    /// Hears of an execution that has ended and was judged to be right.
    pub(super) fn learn(&mut self, schedule: &Schedule) -> Result<(), Cause> {
        match self {
            Self::Cached(search, _) => search.learn(schedule).map_err(|untraced| {
                Cause::Panic(format!(
                    "the subject has state that the search cannot see: {untraced}"
                ))
            }),
            _ => Ok(()),
        }
    }

    /// Whether there is another execution, after so many.
    pub(super) fn advance(&mut self, plan: &Plan, executions: usize) -> bool {
        let tell = |covered, states| {
            plan.listener.tell(Progress {
                covered,
                states,
                executions,
            });
        };
        match self {
            Self::DepthFirst(search) => {
                tell(search.covered.filter(|_| plan.deepening.is_some()), 0);
                let goes_on = search.advance() || plan.deepening.is_some() && search.deepen();
                let is_spent = plan.deepening.is_some_and(|it| executions >= it.states);
                goes_on
                    && executions < plan.most_executions
                    && (search.preemptions <= plan.preemptions || !is_spent)
            }
            Self::Cached(search, guide) => search.next(&tell).map(|next| *guide = next).is_some(),
            // An execution without a choice is the only one that there is.
            Self::Pct(pct) => {
                tell(None, 0);
                !mem::replace(&mut pct.has_had_no_choice, true)
                    && pct.scheduler.new_execution().is_some()
            }
            Self::Replay(_) => executions == 0,
        }
    }

    /// One of `options`, which are the numbers of some of `tasks`, or `SUSPEND`. `None` if a replay has
    /// none of them next.
    pub(super) fn choose(
        &mut self,
        options: &[usize],
        tasks: &[&Task],
        current: Option<TaskId>,
    ) -> Option<usize> {
        let is_open = |choice: &usize| options.contains(choice);
        Some(match self {
            Self::DepthFirst(search) => options[search.choose(options.len())],
            // A choice that is not open shows when the execution is learnt from.
            Self::Cached(_, guide) => guide.next().filter(is_open).unwrap_or(options[0]),
            Self::Pct(pct) => {
                let open: Vec<_> = (tasks.iter().copied())
                    .filter(|task| is_open(&task.id().into()))
                    .collect();
                pct.has_had_no_choice &= open.len() == 1;
                pct.scheduler
                    .next_task(&open, current, false)
                    .map_or(options[0], usize::from)
            }
            Self::Replay(guide) => guide.next().filter(is_open)?,
        })
    }

    /// Notes that the bound has ruled a choice out.
    pub(super) fn note_bounded(&mut self) {
        if let Self::DepthFirst(search) = self {
            search.was_bounded = true;
        }
    }

    /// At how many of its next steps the `running` thread is sure to be chosen again. If the driver
    /// `has_no_other_option` for it, that may be all.
    pub(super) fn lead(&self, running: usize, has_no_other_option: bool) -> usize {
        match self {
            Self::DepthFirst(search) if has_no_other_option && search.was_bounded => usize::MAX,
            Self::DepthFirst(search) => search.first_options_ahead(),
            Self::Cached(_, guide) => guide.lead(running).unwrap_or(usize::MAX),
            Self::Replay(guide) => guide.lead(running).unwrap_or(0),
            Self::Pct(_) => 0,
        }
    }

    /// Passes over choices that were within a [`lead`](Self::lead).
    pub(super) fn skip(&mut self, choices: usize) {
        match self {
            Self::DepthFirst(search) => search.skip(choices),
            Self::Cached(_, guide) | Self::Replay(guide) => guide.skip(choices),
            Self::Pct(_) => {}
        }
    }

    /// What the search has covered, once it is over.
    pub(super) fn coverage(&self) -> Coverage {
        let (reach, states) = match self {
            Self::DepthFirst(search) => search.covered.map(|reach| (reach, 0)),
            Self::Cached(search, _) => search.covered(),
            Self::Pct(_) | Self::Replay(_) => None,
        }
        .unwrap_or((Reach::Sample, 0));
        Coverage { reach, states }
    }

    /// Whether a failure may have more preemptions than it needs.
    pub(super) fn has_leapt(&self) -> bool {
        matches!(self, Self::Cached(search, _) if search.has_leapt())
    }
}
