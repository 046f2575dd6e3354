//! The workload of two channels, in which threads wait and yet every run ends.
//!
//! A thread blocks only to receive on the first channel or to send on the second. So the [rescue](super::rescue)
//! can leave futures in line that serve it whenever it comes, even at a rendezvous: sends on the first and
//! receives on the second. While a thread still needs them, the others make no call that could use one up.

use veriqueue_models::channel::spec::ChannelId::{A, B};
use veriqueue_models::channel::spec::{
    Arm, Call, ChannelId, Channels, Errand, MOST_ARMS, Manner, Return, Waiter,
};
use veriqueue_models::dual::spec::RequestId;

use super::{Hand, SHORT, Workload};

/// The most futures that one thread keeps open, but for those of the rescue.
const MAX_FUTURES: usize = 2;
/// How many threads make calls that block. A history does not say when each got in line.
const BLOCKERS: usize = 4;
/// How many drop futures before their last calls. The message that one gives back may have been passed.
const DROPPERS: usize = 3;

struct Script<'a> {
    hand: Hand<'a>,
    open: Vec<RequestId>,
    previous: Option<Call>,
    /// For each channel, its sends less its attempts to receive since.
    backlogs: [usize; 2],
    /// How many of a hundred calls send, so that a channel is full in one stretch and empty in another.
    percent: u8,
}

impl Workload for Channels {
    fn script(hand: Hand<'_>) -> impl FnMut(usize, Option<&Return>) -> Call {
        let mut script = Script {
            hand,
            open: Vec::new(),
            previous: None,
            backlogs: [0; 2],
            percent: 50,
        };
        move |left, result| {
            let is_pending = result == Some(&Return::Nothing);
            match script.previous {
                Some(Call::Poll(id)) if is_pending => script.open.push(id),
                Some(Call::Wait(Waiter { id, manner, .. })) => match manner {
                    Manner::Poll if is_pending => script.open.push(id),
                    Manner::Block | Manner::Await => script.hand.plan.rescue.stop_waiting(),
                    Manner::Poll | Manner::Timeout => {}
                },
                _ => {}
            }
            let call = script.next(left);
            *script.previous.insert(call)
        }
    }

    fn bound(capacity: usize) -> Vec<Call> {
        vec![Call::Open(A, capacity), Call::Open(B, capacity)]
    }
}

impl Script<'_> {
    fn next(&mut self, left: usize) -> Call {
        let (rescue, is_rescuer) = (&self.hand.plan.rescue, self.hand.thread == 0);
        let kept = if is_rescuer { self.rescue_calls() } else { 0 };
        if left <= kept {
            rescue.announce();
        }
        if rescue.is_under_way() {
            let arm = match left % 2 {
                0 => Arm::Send(A, self.hand.fresh()),
                _ => Arm::Recv(B),
            };
            return self.call(Errand::Single(arm), is_rescuer.then_some(Manner::Poll));
        }
        // The rescuer has no future of its own by the time of the rescue.
        let spare = if left > kept { left - kept } else { left };
        if spare <= self.open.len() {
            return Call::Drop(self.open.pop().expect("there is a call left"));
        }
        if self.hand.rng.u8(..32) == 0 {
            self.percent = [25, 50, 75][self.hand.rng.usize(..3)];
        }
        if self.hand.rng.usize(..3 * MAX_FUTURES) < self.open.len() {
            let id = (self.open).swap_remove(self.hand.rng.usize(..self.open.len()));
            return match self.hand.rng.u8(..4) {
                0 if self.hand.thread < DROPPERS => Call::Drop(id),
                _ => Call::Poll(id),
            };
        }
        let errand = self.errand(left);
        let is_single = matches!(errand, Errand::Single(_));
        let can_be_rescued =
            (errand.arms()).any(|(_, arm)| matches!(arm, Arm::Recv(A) | Arm::Send(B, _)));
        let may_poll = is_single && self.open.len() < MAX_FUTURES && spare > self.open.len() + 1;
        let manner = match self.hand.rng.u8(..20) {
            0..5 if may_poll => Some(Manner::Poll),
            5..8 => Some(Manner::Timeout),
            choice @ 8..12
                if can_be_rescued
                    && self.hand.thread <= BLOCKERS
                    && self.hand.start_waiting(left, self.rescue_calls()) =>
            {
                Some(match choice {
                    8 if is_single => Manner::Await,
                    _ => Manner::Block,
                })
            }
            _ => None,
        };
        self.call(errand, manner)
    }

    fn call(&mut self, errand: Errand, manner: Option<Manner>) -> Call {
        manner.map_or(Call::Try(errand), |manner| {
            let id = self.hand.fresh();
            Call::Wait(Waiter { id, errand, manner })
        })
    }

    fn errand(&mut self, left: usize) -> Errand {
        if self.hand.rng.u8(..8) > 0 {
            let arm = self.arm(left);
            if let Arm::Recv(channel) = arm {
                let backlog = &mut self.backlogs[channel as usize];
                *backlog = backlog.saturating_sub(1);
            }
            return Errand::Single(arm);
        }
        let count = self.hand.rng.usize(2..=MOST_ARMS);
        Errand::Select(std::array::from_fn(|number| {
            (number < count).then(|| self.arm(left))
        }))
    }

    fn arm(&mut self, left: usize) -> Arm {
        let channel: ChannelId = if self.hand.rng.bool() { A } else { B };
        let most = SHORT.div_ceil(self.hand.plan.threads).min(left);
        let backlog = &mut self.backlogs[channel as usize];
        if *backlog < most && self.hand.rng.u8(..100) < self.percent {
            *backlog += 1;
            Arm::Send(channel, self.hand.fresh())
        } else {
            Arm::Recv(channel)
        }
    }

    /// On each channel, every other thread has its open futures and one call under way.
    fn rescue_calls(&self) -> usize {
        2 * (self.hand.plan.threads - 1) * (MAX_FUTURES + 1)
    }
}
