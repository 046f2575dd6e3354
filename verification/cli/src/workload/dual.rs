//! The dual queues' workload, in which threads wait and yet every run ends.
//!
//! Thread 0 never waits, and ends with a push for each request that the others can have open or
//! be about to make. Once it has announced those pushes, no thread starts to wait, and while one
//! still does, the others take no more values than they push.

use veriqueue_models::dual::spec::{Call, Dual, RequestId, Return, Windowed};

use super::{Hand, SHORT, Workload};

/// The most requests that one thread keeps open.
const MAX_REQUESTS: usize = 2;
/// How many threads drop requests. Each such request doubles the states that the search carries.
const DROPPERS: usize = 2;
/// How many threads make pops that wait. A history does not say when each got in line.
const POPPERS: usize = 4;

struct Script<'a> {
    hand: Hand<'a>,
    open: Vec<RequestId>,
    previous: Option<Call>,
}

impl Workload for Dual {
    fn script(hand: Hand<'_>) -> impl FnMut(usize, Option<&Return>) -> Call {
        let mut script = Script {
            hand,
            open: Vec::new(),
            previous: None,
        };
        move |left, result| {
            match script.previous {
                Some(Call::FollowUp(id)) if result == Some(&Return::Nothing) => {
                    script.open.push(id)
                }
                Some(Call::Wait(_) | Call::Pop(_)) => script.hand.plan.rescue.stop_waiting(),
                _ => {}
            }
            let call = script.next(left);
            *script.previous.insert(call)
        }
    }
}

impl Workload for Windowed {
    fn script(hand: Hand<'_>) -> impl FnMut(usize, Option<&Return>) -> Call {
        Dual::script(hand)
    }
}

impl Script<'_> {
    fn next(&mut self, left: usize) -> Call {
        let rescue = &self.hand.plan.rescue;
        let reserved = self.open.len()
            + if self.hand.thread == 0 {
                self.last_pushes()
            } else {
                0
            };
        if left <= reserved {
            if self.hand.thread == 0 {
                rescue.announce();
            }
            return self
                .open
                .pop()
                .map_or_else(|| Call::Push(self.hand.value()), Call::Cancel);
        }
        if rescue.is_under_way() {
            return match self.previous {
                Some(Call::Push(_)) => self.hand.taking(1, Call::TryPop),
                _ => Call::Push(self.hand.value()),
            };
        }
        if self.hand.pushes(42, SHORT, left) {
            return Call::Push(self.hand.value());
        }
        let call = match self.hand.rng.u8(..20) {
            0..8 if self.open.len() < MAX_REQUESTS && left > reserved + 1 => {
                Call::Request(*self.open.push_mut(self.hand.fresh()))
            }
            8 if self.hand.thread < POPPERS => Call::PopTimeout(self.hand.fresh()),
            9 if self.hand.thread < POPPERS && self.start_waiting(left) => {
                Call::Pop(self.hand.fresh())
            }
            choice if choice >= 17 || self.open.is_empty() => Call::TryPop,
            _ => return self.attend_to_a_request(left),
        };
        self.hand.taking(1, call)
    }

    fn attend_to_a_request(&mut self, left: usize) -> Call {
        let id = self
            .open
            .swap_remove(self.hand.rng.usize(..self.open.len()));
        match self.hand.rng.u8(..20) {
            choice @ 0..5 => {
                // The request may end with no value taken.
                self.hand.backlog += 1;
                if choice == 0 && self.hand.thread < DROPPERS {
                    Call::Abandon(id)
                } else {
                    Call::Cancel(id)
                }
            }
            5..11 if self.start_waiting(left) => Call::Wait(id),
            _ => Call::FollowUp(id),
        }
    }

    /// Each other thread has its open requests, one call under way, and one `TryPop` whose push
    /// came before the announcement.
    fn last_pushes(&self) -> usize {
        (self.hand.plan.threads - 1) * (MAX_REQUESTS + 2)
    }

    fn start_waiting(&self, left: usize) -> bool {
        self.hand.start_waiting(left, self.last_pushes())
    }
}
