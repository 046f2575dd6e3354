//! One execution of a scenario: its threads, and the log that they write.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

use veriqueue::platform::probe::trace::{self, Effect};
use veriqueue::platform::probe::{self, Known};

use crate::drivers::Runtime;
use crate::scenario::Script;
use crate::subject::Subject;
use crate::vocabulary::{Role, Vocabulary};

/// A queue that gives out this much after a small scenario will never be empty.
const LONGEST_DRAIN: usize = 200;

/// The length of the subject's segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Segments {
    Fixed(usize),
    Growing,
}

/// The part of an execution that a call is in. Only calls of the race overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    Before,
    Race,
    Drain,
}

/// One call. Its times count the scheduler's decisions.
pub(crate) struct Event<V: Vocabulary> {
    pub(crate) role: Role,
    pub(crate) phase: Phase,
    pub(crate) call: V::Call,
    pub(crate) called_at: usize,
    pub(crate) returned: Option<(V::Return, usize)>,
}

/// The calls so far, in the order they began. The lock is the standard library's, which the tools
/// do not see, and is never held across a step.
pub(crate) struct Log<V: Vocabulary>(Mutex<Vec<Event<V>>>);

impl<V: Vocabulary> Log<V> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub(crate) fn events(&self) -> MutexGuard<'_, Vec<Event<V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The same in every execution, and strong enough to stand for `value`.
pub(crate) fn hash(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

/// A thread of the execution.
struct Actor<'a, S: Subject> {
    role: Role,
    subject: &'a S,
    local: S::Local<'a>,
    log: &'a Log<S::Spec>,
}

type Call<S> = <<S as Subject>::Spec as veriqueue_check::Spec>::Call;
type Return<S> = <<S as Subject>::Spec as veriqueue_check::Spec>::Return;

impl<'a, S: Subject> Actor<'a, S> {
    fn new(role: Role, subject: &'a S, log: &'a Log<S::Spec>) -> Self {
        Self {
            role,
            subject,
            local: Default::default(),
            log,
        }
    }

    fn call<R: Runtime>(&mut self, phase: Phase, call: &Call<S>) -> Return<S> {
        let index = {
            let mut events = self.log.events();
            events.push(Event {
                role: self.role,
                phase,
                call: call.clone(),
                called_at: R::now(),
                returned: None,
            });
            events.len() - 1
        };
        trace::note(Effect::Call);
        let result = self.subject.apply(&mut self.local, call);
        if phase == Phase::Race {
            trace::note(Effect::Return(hash(&result)));
        }
        self.log.events()[index].returned = Some((result.clone(), R::now()));
        result
    }

    fn call_all<R: Runtime>(&mut self, phase: Phase, calls: &[Call<S>]) {
        let known = Known::<R::Platform>::so_far();
        for (index, call) in calls.iter().enumerate() {
            self.call::<R>(phase, call);
            if phase == Phase::Race && S::keeps_nothing(&self.local) {
                known.and_only(&[index]);
            }
        }
    }
}

/// A failed execution may leave its subject corrupt. To drop that could hang or abort, and the
/// failure would never be reported.
struct SpareOnPanic<S>(Option<Arc<S>>);

impl<S> Drop for SpareOnPanic<S> {
    fn drop(&mut self) {
        if thread::panicking() {
            mem::forget(self.0.take());
        }
    }
}

/// The main thread of an execution.
pub(crate) fn run<S: Subject, R: Runtime>(
    script: &Arc<Script<S::Spec>>,
    segments: Segments,
    log: &Arc<Log<S::Spec>>,
) {
    R::enter();
    let subject = Arc::new(match segments {
        Segments::Fixed(len) => S::new(len),
        Segments::Growing => S::growing(),
    });
    let _spared = SpareOnPanic(Some(Arc::clone(&subject)));
    let mut main = Actor::new(Role::Main, &*subject, log);
    main.call_all::<R>(Phase::Before, &script.start);
    // Or they would keep the first segments from being freed in the race.
    probe::release_leases::<R::Platform>();

    let has_preludes = script
        .columns
        .iter()
        .any(|column| !column.prelude.is_empty());
    let (mut threads, mut starters) = (Vec::new(), Vec::new());
    for column in 0..script.columns.len() {
        let (subject, script, log) = (Arc::clone(&subject), Arc::clone(script), Arc::clone(log));
        let (ready, start) = has_preludes.then(|| (R::signal(), R::signal())).unzip();
        let ((say_ready, wait_until_ready), (say_start, wait_for_start)) =
            (ready.unzip(), start.unzip());
        threads.push(R::spawn(Box::new(move || {
            let (role, column) = (Role::Column(column), &script.columns[column]);
            let mut actor = Actor::new(role, &*subject, &log);
            actor.call_all::<R>(Phase::Before, &column.prelude);
            say_ready
                .into_iter()
                .chain(wait_for_start)
                .for_each(|act| act());
            R::race(role.index(), || {
                actor.call_all::<R>(Phase::Race, &column.race);
                drop(actor);
                probe::end_thread::<R::Platform>();
            });
        })));
        wait_until_ready.into_iter().for_each(|wait| wait());
        starters.extend(say_start);
    }
    starters.into_iter().for_each(|start| start());
    R::begin_race();
    threads.into_iter().for_each(|join| join());
    trace::stop();

    let mut calls = 0;
    S::Spec::drain(&script.start, &mut |call| {
        calls += 1;
        assert!(
            calls <= LONGEST_DRAIN,
            "the queue is not empty after {LONGEST_DRAIN} calls to drain it"
        );
        main.call::<R>(Phase::Drain, &call)
    });
    probe::end_thread::<R::Platform>();
}
