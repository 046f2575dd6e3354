//! The words of a dual queue's scenarios.

use std::collections::VecDeque;

use veriqueue_check::{Checker, History, Verdict};
use veriqueue_models::dual::spec::{Call, Dual, RequestId, Return, State, Windowed};

use crate::vocabulary::{Speaker, Vocabulary};

/// One thread's requests. The words that act on a request mean its oldest open one.
#[derive(Debug, Default)]
pub struct Requests {
    made: RequestId,
    open: VecDeque<RequestId>,
    /// The request that `try_take` may have closed.
    tried: Option<RequestId>,
}

impl Requests {
    /// A name that no other thread uses: thread 2's third request is #302.
    pub(super) fn fresh(&mut self, speaker: &Speaker<'_>) -> RequestId {
        self.made += 1;
        self.made * 100 + speaker.role().index() as RequestId
    }

    fn parse(&mut self, word: &str, speaker: &mut Speaker<'_>) -> Result<Call, String> {
        let oldest = self.open.front().copied();
        let oldest = oldest.ok_or("this thread has no open request");
        let call = match word {
            "push" => Call::Push(speaker.fresh_value()),
            "try_pop" => Call::TryPop,
            "pop" => Call::Pop(self.fresh(speaker)),
            "pop_timeout" => Call::PopTimeout(self.fresh(speaker)),
            "request" => Call::Request(self.fresh(speaker)),
            "try_take" => Call::FollowUp(oldest?),
            "wait" if oldest.ok().is_some_and(|id| self.tried == Some(id)) => {
                return Err("`try_take` may have taken this request's value".into());
            }
            "wait" => Call::Wait(oldest?),
            "cancel" => Call::Cancel(oldest?),
            "drop" => Call::Abandon(oldest?),
            _ => return Err(Speaker::unknown::<Dual>()),
        };
        self.note(call);
        Ok(call)
    }

    fn note(&mut self, call: Call) {
        match call {
            Call::Request(id) => self.open.push_back(id),
            Call::FollowUp(id) => self.tried = Some(id),
            Call::Wait(_) | Call::Cancel(_) | Call::Abandon(_) => _ = self.open.pop_front(),
            _ => {}
        }
    }
}

macro_rules! vocabularies {
    ($($spec:ty { $($own:item)* })*) => {$(
        impl Vocabulary for $spec {
            const WORDS: &'static str =
                "push, pop, try_pop, pop_timeout, request, try_take, wait, cancel, drop";

            type Memory = Requests;

            fn parse(
                word: &str,
                speaker: &mut Speaker<'_>,
                requests: &mut Requests,
            ) -> Result<Call, String> {
                requests.parse(word, speaker)
            }

            fn closing(requests: Requests) -> Vec<Call> {
                requests.open.into_iter().map(Call::Cancel).collect()
            }

            fn drain(start: &[Call], call: &mut dyn FnMut(Call) -> Return) {
                let mut requests = Requests::default();
                start.iter().for_each(|&made| requests.note(made));
                for cancel in Self::closing(requests) {
                    call(cancel);
                }
                while call(Call::TryPop) != Return::Nothing {}
            }

            fn opening(call: &Call) -> Option<(Call, Return)> {
                match *call {
                    Call::Pop(id) | Call::PopTimeout(id) => Some((Call::Request(id), Return::Done)),
                    _ => None,
                }
            }

            fn may_wait(call: &Call) -> bool {
                matches!(call, Call::Pop(_) | Call::Wait(_))
            }

            fn is_ready(state: &State, call: &Call) -> bool {
                match *call {
                    Call::Pop(id) | Call::Wait(id) => state.is_served(id),
                    _ => true,
                }
            }

            $($own)*
        }
    )*};
}

vocabularies! {
    Dual {}
    Windowed {
        fn decide(history: History<Call, Return>, checker: &Checker) -> Verdict {
            Self.decide(&history, checker)
        }
    }
}
