//! The model `mutex`. As in Knossos, any process may release the lock.

use super::truth::Spelling;
use super::{Model, bad_initial, check_by_key, starts_plain};
use crate::error::InputError;
use crate::history::Operation;
use crate::log::{Entry, Log, Value};
use crate::search::Checker;
use crate::spec::{Objection, Spec};
use crate::verdict::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Lock {
    Free,
    Held,
}

/// What a call of this name makes of the lock.
fn goal(name: &str) -> Option<Lock> {
    match name {
        "acquire" | "lock" | "try_lock" | "try_acquire" => Some(Lock::Held),
        "release" | "unlock" => Some(Lock::Free),
        _ => None,
    }
}

/// Tells whether the result of an entry of `log` is checked.
pub(crate) fn checks_result(log: &Log) -> impl Fn(Entry<'_>) -> bool {
    let spelling = Spelling::of(log, log.entries());
    move |entry| spelling.outcome(log, entry) != Ok(None)
}

pub(super) struct MutexModel;

impl Model for MutexModel {
    fn name(&self) -> &'static str {
        "mutex"
    }

    fn knows(&self, operation: &str) -> bool {
        goal(operation).is_some()
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let start = match log.initial().map(|value| value.label()).as_deref() {
            _ if starts_plain(log, "free") => Lock::Free,
            Some("false" | "0" | "unlocked") => Lock::Free,
            Some("true" | "1" | "locked" | "held") => Lock::Held,
            _ => return Err(bad_initial(log, self.name(), "`free` or `held`")),
        };
        refuse_status_codes(log)?;
        let spelling = Spelling::of(log, log.entries());
        let history = log.decode(
            |entry| Ok(goal(entry.name()).expect("the model knows it")),
            |entry, _| Ok(spelling.outcome(log, entry)?.unwrap_or(true)),
        )?;
        Ok(check_by_key(log, checker, &Mutex { start }, &history))
    }
}

/// `pthread_mutex_unlock` gives 0 for success. A history in which nothing else is given is not to
/// be read as one in which every call failed.
fn refuse_status_codes(log: &Log) -> Result<(), InputError> {
    let returned = || log.entries().filter(|entry| !entry.is_pending());
    let gives_zero = |entry: Entry<'_>| entry.result().and_then(Value::as_u64) == Some(0);
    match returned().find(|entry| goal(entry.name()) == Some(Lock::Free)) {
        Some(release) if !release.format().is_jepsen() && returned().all(gives_zero) => {
            let cause = "every result is 0, which is false here: for success write `true`, or none";
            Err(InputError::at(release.return_line_number(), cause))
        }
        _ => Ok(()),
    }
}

/// A call is its [`goal`], and gives whether it changed the lock.
struct Mutex {
    start: Lock,
}

impl Spec for Mutex {
    type State = Lock;
    type Call = Lock;
    type Return = bool;

    fn initial(&self) -> Lock {
        self.start
    }

    fn apply(&self, lock: &mut Lock, &goal: &Lock) -> bool {
        std::mem::replace(lock, goal) != goal
    }

    fn is_read_only(&self, _: &Lock, changed: Option<&bool>) -> bool {
        changed == Some(&false)
    }

    fn class(&self, &goal: &Lock) -> Option<u64> {
        Some(goal as u64)
    }

    fn objection(&self, lock: &Lock, _: &Operation<Lock, bool>) -> Option<Objection> {
        Some(Objection::new(match lock {
            Lock::Free => "the lock is free",
            Lock::Held => "the lock is held",
        }))
    }

    fn show_call(&self, goal: &Lock) -> String {
        if *goal == Lock::Held {
            "acquire"
        } else {
            "release"
        }
        .into()
    }

    fn show_return(&self, &changed: &bool) -> String {
        if changed { "" } else { "false" }.into()
    }

    fn show_state(&self, lock: &Lock) -> String {
        if *lock == Lock::Held {
            "the lock held"
        } else {
            "the lock free"
        }
        .into()
    }
}
