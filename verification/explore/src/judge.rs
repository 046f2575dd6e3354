//! The checks on each execution that has ended, and the tally of those that passed.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;
use veriqueue::platform::probe::Observation;
use veriqueue::platform::probe::trace::{self, Effect, mix};
use veriqueue_check::{Checker, Operation, Precedence, Time, Verdict};

use crate::drivers::{Stop, Timeline};
use crate::execution::{Event, Phase, hash};
use crate::item;
use crate::outcome::{Outcome, Stall};
use crate::progress::Reach;
use crate::report::{Cause, Report};
use crate::vocabulary::{Role, Vocabulary};

type Interval = (Time, Time);

pub(crate) struct Judge<V: Vocabulary> {
    columns: usize,
    /// Histories that have been found linearizable. Most executions repeat one.
    cleared: FxHashSet<Vec<(Role, V::Return, Interval)>>,
    pub(crate) report: Report<V::Return>,
}

impl<V: Vocabulary> Judge<V> {
    pub(crate) fn new(columns: usize) -> Self {
        let report = Report {
            reach: Reach::Sample,
            states: 0,
            executions: 0,
            outcomes: Default::default(),
            missed: Default::default(),
            paths: Default::default(),
            path_sets: Default::default(),
            stalls: Default::default(),
            steps_while_suspended: 0,
            ordered_sites: Default::default(),
            endings: Default::default(),
        };
        Self {
            columns,
            cleared: FxHashSet::default(),
            report,
        }
    }

    pub(crate) fn judge(
        &mut self,
        events: &[Event<V>],
        timeline: Option<&Timeline>,
        seen: &Observation,
    ) -> Result<(), Cause> {
        if let Some(stop) = timeline.and_then(|timeline| timeline.stop) {
            self.check_progress(events, stop)?;
        }
        self.check_history(events, timeline)?;
        match item::stop_counting() {
            Some((value, 1..)) => {
                return Err(Cause::Drops(format!("element {value} was never dropped")));
            }
            Some((value, _)) => {
                return Err(Cause::Drops(format!("element {value} was dropped twice")));
            }
            None => {}
        }
        let drain = events.iter().filter(|event| event.phase == Phase::Drain);
        let drain = drain
            .filter_map(|event| Some(event.returned.clone()?.0))
            .collect();
        let outcome = Outcome {
            threads: self.results(events, usize::MAX),
            drain,
        };
        *self.report.outcomes.entry(outcome).or_default() += 1;
        self.report.executions += 1;
        self.report.paths.extend(&seen.paths);
        self.report
            .path_sets
            .insert(seen.paths.iter().copied().collect());
        if timeline.is_none() {
            let ordered = seen.steps.iter().filter(|step| step.order != Relaxed);
            self.report
                .ordered_sites
                .extend(ordered.map(|step| step.site));
        }
        Ok(())
    }

    /// Notes the history of a traced execution, and the state that its race left. Neither is taken from
    /// a cache of states.
    pub(crate) fn note_ending(&mut self, events: &[Event<V>], timeline: Option<&Timeline>) {
        let mut calls: Vec<_> = events.iter().zip(intervals(events, timeline)).collect();
        calls.sort_by_key(|(event, _)| event.role);
        let history = calls.iter().map(|(event, (from, _))| {
            // A thread's own calls are in program order, although one with no step has no time of its own.
            let others = calls.iter().filter(|(other, _)| other.role != event.role);
            let comes_after = Vec::from_iter(others.map(|(_, (_, to))| to < from));
            (
                event.returned.as_ref().map(|(result, _)| result),
                comes_after,
            )
        });
        let change = |&(_, effect): &(usize, Effect)| match effect {
            Effect::Access(it) | Effect::Overwrite(it) => {
                mix(it.word.0, it.written).wrapping_sub(mix(it.word.0, it.found))
            }
            Effect::Count(change) => change,
            _ => 0,
        };
        let state = trace::read(|effects| effects.iter().map(change).fold(0, u64::wrapping_add));
        (self.report.endings).insert((hash(&Vec::from_iter(history)), state));
    }

    /// What each column's calls had given by the time `until`.
    fn results(&self, events: &[Event<V>], until: usize) -> Vec<Vec<V::Return>> {
        let mut threads = vec![Vec::new(); self.columns];
        for event in events {
            if let (Role::Column(column), Some((result, at))) = (event.role, &event.returned)
                && *at <= until
            {
                threads[column].push(result.clone());
            }
        }
        threads
    }

    fn check_progress(&mut self, events: &[Event<V>], stop: Stop) -> Result<(), Cause> {
        self.report.steps_while_suspended = self
            .report
            .steps_while_suspended
            .max(stop.until - stop.from);
        let mut asleep = Vec::new();
        for event in events {
            let in_flight = event.called_at <= stop.until
                && event
                    .returned
                    .as_ref()
                    .is_none_or(|(_, at)| *at > stop.until);
            match event.role {
                Role::Column(column) if in_flight && event.role.index() != stop.thread => {
                    if !V::may_wait(&event.call) {
                        let (call, thread) = (&event.call, event.role.index());
                        return Err(Cause::NoProgress(format!(
                            "thread {thread} sleeps in {call:?} while thread {} is suspended",
                            stop.thread
                        )));
                    }
                    asleep.push(column);
                }
                _ => {}
            }
        }
        if !asleep.is_empty() {
            asleep.sort_unstable();
            let threads = self.results(events, stop.until);
            self.report.stalls.insert(Stall {
                suspended: stop.thread - 1,
                asleep,
                threads,
            });
        }
        Ok(())
    }

    fn check_history(
        &mut self,
        events: &[Event<V>],
        timeline: Option<&Timeline>,
    ) -> Result<(), Cause> {
        let mut calls: Vec<_> = events.iter().zip(intervals(events, timeline)).collect();
        calls.sort_by_key(|(event, _)| event.role);
        let completed = || {
            calls.iter().filter_map(|&(event, interval)| {
                Some((event, &event.returned.as_ref()?.0, interval))
            })
        };
        if !self.cleared.insert(
            completed()
                .map(|(event, result, interval)| (event.role, result.clone(), interval))
                .collect(),
        ) {
            return Ok(());
        }
        let history = completed().map(|(event, result, (from, to))| {
            let (call, result) = (event.call.clone(), result.clone());
            Operation::completed(event.role.index(), call, result, from, to)
        });
        let checker = Checker::new().precedence(Precedence::RealTimeAndProcess);
        match V::decide(history.collect(), &checker) {
            Verdict::Linearizable => Ok(()),
            Verdict::Violation(violation) => Err(Cause::NotLinearizable(violation.to_string())),
            Verdict::Undecided(limit) => Err(Cause::Panic(format!(
                "the history could not be checked: {limit}"
            ))),
        }
    }
}

/// Each call's interval, in ranks. A call of the race lasts from its first step to its last, which
/// is the shortest that it could have, and so the strictest. With no timeline, all of them overlap.
fn intervals<V: Vocabulary>(events: &[Event<V>], timeline: Option<&Timeline>) -> Vec<Interval> {
    let moments: Vec<_> = (events.iter().enumerate())
        .map(|(index, event)| match (event.phase, timeline) {
            (Phase::Before, _) => [(0, index); 2],
            (Phase::Drain, _) => [(2, index); 2],
            (Phase::Race, None) => [(1, 0); 2],
            (Phase::Race, Some(timeline)) => {
                let end = event
                    .returned
                    .as_ref()
                    .map_or(timeline.threads.len(), |(_, at)| *at);
                let first_step =
                    (event.called_at..end).find(|&at| timeline.threads[at] == event.role.index());
                [(1, first_step.map_or(end, |at| at + 1)), (1, end)]
            }
        })
        .collect();
    let mut sorted: Vec<_> = moments.iter().flatten().collect();
    sorted.sort_unstable();
    sorted.dedup();
    let rank = |moment| sorted.partition_point(|&other| other < moment) as Time;
    moments
        .iter()
        .map(|[from, to]| (rank(from), rank(to)))
        .collect()
}

/// A line for each call.
pub(crate) fn describe<V: Vocabulary>(
    events: &[Event<V>],
    timeline: Option<&Timeline>,
) -> Vec<String> {
    let mut calls: Vec<_> = events.iter().zip(intervals(events, timeline)).collect();
    calls.sort_by_key(|(_, (from, _))| *from);
    let line = |(event, (from, to)): (&Event<V>, Interval)| {
        let who = match (event.role, event.phase) {
            (Role::Main, Phase::Drain) => "drain".to_owned(),
            (Role::Main, _) => "start".to_owned(),
            (role, _) => format!("thread {}", role.index()),
        };
        match &event.returned {
            Some((result, _)) => format!(
                "{who:<9} {from:>2}..{to:<2}  {:?} -> {result:?}",
                event.call
            ),
            None => format!("{who:<9} {from:>2}..    {:?} did not return", event.call),
        }
    };
    calls.into_iter().map(line).collect()
}
