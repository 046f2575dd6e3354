//! The models `dual-queue`, which allows for the preemption window, and `strict-dual-queue`.
//!
//! A file is [read] as calls of the spec, and these are cut into [steps], by what the [windows] of its pushes
//! excuse. The search for an order of the steps is [informed] of how each request ends.

mod informed;
mod read;
mod steps;
mod windows;
mod world;

use serde_json::json;
use veriqueue_check::{Checker, History, InputError, Log, Model, Verdict};

use super::spec::{Call, Dual, Return, Windowed};
use crate::recorded::{self, Fields, Recorded, Values, is_pop, is_push};
use informed::Informed;
use read::about_request;
use windows::Windows;

impl Recorded for Dual {
    fn model(&self) -> &'static str {
        match self {
            Self::Strict => "strict-dual-queue",
            Self::Windowed => "dual-queue",
        }
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        let (op, arg) = match *call {
            Call::Push(value) => ("push", Some(value)),
            Call::TryPop => ("try_pop", None),
            Call::Request(id) => ("request", Some(id)),
            Call::FollowUp(id) => ("try_take", Some(id)),
            Call::Wait(id) => ("wait", Some(id)),
            Call::Cancel(id) => ("cancel", Some(id)),
            Call::Abandon(id) => ("drop", Some(id)),
            Call::Pop(_) => ("pop", None),
            Call::PopTimeout(_) => ("pop_timeout", None),
        };
        let result = result.and_then(|result| match result {
            Return::Done => None,
            Return::Took(value) => Some(json!(value)),
            Return::Nothing | Return::Blocked => Some(json!(null)),
        });
        Fields::new(op, arg.map(Into::into), result)
    }
}

impl Recorded for Windowed {
    fn model(&self) -> &'static str {
        Dual::Windowed.model()
    }

    fn fields(call: &Call, result: Option<&Return>) -> Fields {
        Dual::fields(call, result)
    }
}

impl Model for Dual {
    fn name(&self) -> &'static str {
        self.model()
    }

    fn knows(&self, operation: &str) -> bool {
        is_push(operation)
            || is_pop(operation)
            || matches!(operation, "try_pop" | "pop_timeout")
            || about_request(operation).is_some()
    }

    /// The strict model has to be asked for.
    fn suits(&self, _: &Log) -> bool {
        *self == Self::Windowed
    }

    fn check(&self, log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
        let values = Values::default();
        let history = read::history(log, &values)?;
        recorded::starts_empty(log)?;
        Ok(self.decide(&history, &values, checker))
    }
}

impl Dual {
    fn decide(
        self,
        history: &History<Call, Return>,
        values: &Values<'_>,
        checker: &Checker,
    ) -> Verdict {
        let whole = history.operations();
        let windows = match self {
            Self::Strict => Windows::shut(whole, checker),
            Self::Windowed => Windows::of(whole, checker),
        };
        let mut steps = steps::cut(whole, &windows);
        let guide = Informed::study(windows, &steps);
        steps::narrow_requests(&mut steps, whole, &guide.hindsight, checker);
        let steps = History::from_iter(steps);
        let mut verdict = recorded::check(&guide, &guide.hindsight, values, &steps, checker);
        if let Verdict::Violation(violation) = &mut verdict {
            steps::merge(violation, steps.operations(), whole);
        }
        verdict
    }
}

impl Windowed {
    /// Decides `history` as the model `dual-queue` does. Unlike the spec, that knows when a push is in
    /// flight, and allows for a preemption window only then. No two requests may have one name, and the
    /// history lists no `Request` for a `Pop` or a `PopTimeout`.
    ///
    /// ```
    /// use veriqueue_check::{Checker, History, Operation};
    /// use veriqueue_models::dual::spec::{Call, Return, Windowed};
    ///
    /// let push_until = |end| {
    ///     let history = History::from_iter([
    ///         Operation::completed(0, Call::Push(7), Return::Done, 0, end),
    ///         Operation::completed(1, Call::Push(8), Return::Done, 1, 2),
    ///         Operation::completed(1, Call::PopTimeout(1), Return::Nothing, 4, 5),
    ///     ]);
    ///     Windowed.decide(&history, &Checker::new()).name()
    /// };
    /// assert_eq!([push_until(6), push_until(3)], ["linearizable", "violation"]);
    /// ```
    pub fn decide(self, history: &History<Call, Return>, checker: &Checker) -> Verdict {
        Dual::Windowed.decide(history, &Values::default(), checker)
    }
}
