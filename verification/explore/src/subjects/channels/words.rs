//! The words of the channel's scenarios.

use std::collections::VecDeque;

use veriqueue_models::channel::spec::{
    Arm, Call, ChannelId, Channels, Errand, MOST_ARMS, Manner, Return, State, Waiter,
};
use veriqueue_models::dual::spec::RequestId;

use crate::vocabulary::{Role, Speaker, Vocabulary};

/// What one thread has said. The words that act on a future mean its oldest that it has not dropped.
#[derive(Debug, Default)]
pub struct Said {
    waiters: RequestId,
    futures: VecDeque<RequestId>,
    /// Whether it has said any word but a capacity.
    has_begun: bool,
}

fn on_channel(word: &str) -> (ChannelId, &str) {
    match word.split_once('.') {
        Some(("a", rest)) => (ChannelId::A, rest),
        Some(("b", rest)) => (ChannelId::B, rest),
        _ => (ChannelId::A, word),
    }
}

fn arm(word: &str, speaker: &mut Speaker<'_>) -> Option<Arm> {
    match on_channel(word) {
        (channel, "send") => Some(Arm::Send(channel, speaker.fresh_value())),
        (channel, "recv") => Some(Arm::Recv(channel)),
        _ => None,
    }
}

fn select(list: &str, speaker: &mut Speaker<'_>) -> Result<Errand, String> {
    let mut arms = [None; MOST_ARMS];
    for (number, word) in list.split(',').enumerate() {
        let room =
            (arms.get_mut(number)).ok_or(format!("a select has {MOST_ARMS} arms at most"))?;
        *room = Some(arm(word, speaker).ok_or("an arm is send, recv, b.send or b.recv")?);
    }
    Ok(Errand::Select(arms))
}

impl Said {
    /// A name that no other thread uses: thread 2's third waiter is #302.
    fn wait(&mut self, errand: Errand, manner: Manner, speaker: &Speaker<'_>) -> Call {
        self.waiters += 1;
        let id = self.waiters * 100 + speaker.role().index() as RequestId;
        self.futures.extend((manner == Manner::Poll).then_some(id));
        Call::Wait(Waiter { id, errand, manner })
    }

    fn parse(&mut self, word: &str, speaker: &mut Speaker<'_>) -> Result<Call, String> {
        const NO_FUTURE: &str = "this thread has no future";
        let (channel, name) = on_channel(word);
        if let Some(capacity) = name.strip_prefix("capacity:") {
            if speaker.role() != Role::Main || self.has_begun {
                return Err("a capacity comes first in the starting state".into());
            }
            let capacity = capacity.parse().map_err(|_| "a capacity is a number")?;
            return Ok(Call::Open(channel, capacity));
        }
        self.has_begun = true;
        let (errand, manner) = match word.split_once(':') {
            Some(("try_select", arms)) => (select(arms, speaker)?, None),
            Some(("select", arms)) => (select(arms, speaker)?, Some(Manner::Block)),
            Some(("select_timeout", arms)) => (select(arms, speaker)?, Some(Manner::Timeout)),
            _ => {
                let manner = match name {
                    "try_send" | "try_recv" => None,
                    "send" | "recv" => Some(Manner::Block),
                    "send_timeout" | "recv_timeout" => Some(Manner::Timeout),
                    "send_async" | "recv_async" => Some(Manner::Await),
                    "poll_send" | "poll_recv" if speaker.role() == Role::Main => {
                        return Err("a future belongs in a thread's prelude, before a `/`".into());
                    }
                    "poll_send" | "poll_recv" => Some(Manner::Poll),
                    "poll" => return Ok(Call::Poll(*self.futures.front().ok_or(NO_FUTURE)?)),
                    "drop" => return Ok(Call::Drop(self.futures.pop_front().ok_or(NO_FUTURE)?)),
                    "drop_sender" => return Ok(Call::DropSender(channel)),
                    "drop_receiver" => return Ok(Call::DropReceiver(channel)),
                    _ => return Err(Speaker::unknown::<Channels>()),
                };
                let arm = match name.contains("send") {
                    true => Arm::Send(channel, speaker.fresh_value()),
                    false => Arm::Recv(channel),
                };
                (Errand::Single(arm), manner)
            }
        };
        Ok(manner.map_or(Call::Try(errand), |manner| {
            self.wait(errand, manner, speaker)
        }))
    }
}

/// An end of a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Sender(ChannelId),
    Receiver(ChannelId),
}

fn dropped_by(call: &Call) -> Option<End> {
    match *call {
        Call::DropSender(channel) => Some(End::Sender(channel)),
        Call::DropReceiver(channel) => Some(End::Receiver(channel)),
        _ => None,
    }
}

/// Whether `call`, which is one of a thread's `calls`, needs `end`.
fn uses(call: &Call, calls: &[Call], end: End) -> bool {
    match *call {
        Call::Try(errand) | Call::Wait(Waiter { errand, .. }) => {
            errand.arms().any(|(_, arm)| match arm {
                Arm::Send(channel, _) => end == End::Sender(channel),
                Arm::Recv(channel) => end == End::Receiver(channel),
            })
        }
        Call::Poll(id) | Call::Drop(id) => calls.iter().any(|first| {
            matches!(first, Call::Wait(waiter) if waiter.id == id) && uses(first, calls, end)
        }),
        _ => dropped_by(call) == Some(end),
    }
}

impl Vocabulary for Channels {
    const WORDS: &'static str = "send, try_send, send_timeout, send_async, poll_send, the same five for \
        recv, poll, drop, drop_sender, drop_receiver, capacity:N, and select:ARMS, select_timeout:ARMS and \
        try_select:ARMS with arms such as send,b.recv. `b.` puts any of them on the second channel";

    type Memory = Said;

    fn parse(word: &str, speaker: &mut Speaker<'_>, said: &mut Said) -> Result<Call, String> {
        said.parse(word, speaker)
    }

    fn closing(said: Said) -> Vec<Call> {
        said.futures.into_iter().map(Call::Drop).collect()
    }

    fn validate(start: &[Call], threads: &[Vec<Call>]) -> Result<(), String> {
        let all = || {
            [start]
                .into_iter()
                .chain(threads.iter().map(Vec::as_slice))
                .enumerate()
        };
        for (thread, calls) in all() {
            for (at, end) in (0..)
                .zip(calls)
                .filter_map(|(at, call)| Some((at, dropped_by(call)?)))
            {
                let is_too_late = |(other, theirs): (usize, &[Call])| {
                    let from = if other == thread { at + 1 } else { 0 };
                    (other > 0 || thread == 0)
                        && theirs[from..].iter().any(|call| uses(call, theirs, end))
                };
                if all().any(is_too_late) {
                    return Err("an end is dropped, and may be used afterwards: only the thread that drops it \
                        may use it in the race, and its futures must be dropped first".into());
                }
            }
        }
        Ok(())
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> Return) {
        for channel in [ChannelId::A, ChannelId::B] {
            // With no receiver, nothing may be left.
            if let Return::Len(len) = call(Call::Len(channel)) {
                (0..len).for_each(|_| _ = call(Call::Try(Errand::Single(Arm::Recv(channel)))));
            }
        }
    }

    fn opening(call: &Call) -> Option<(Call, Return)> {
        match *call {
            Call::Wait(waiter) => Some((Call::Ask(waiter), Return::Done)),
            Call::Drop(id) => Some((Call::GiveBack(id), Return::Done)),
            _ => None,
        }
    }

    fn first_steps(call: &Call) -> Vec<(Call, Return)> {
        match *call {
            Call::Wait(waiter) if matches!(waiter.errand, Errand::Select(_)) => {
                (waiter.errand.arms())
                    .map(|(number, _)| (Call::Join(waiter, number), Return::Done))
                    .collect()
            }
            _ => Vec::from_iter(Self::opening(call)),
        }
    }

    fn may_wait(call: &Call) -> bool {
        matches!(call, Call::Wait(waiter) if matches!(waiter.manner, Manner::Block | Manner::Await))
    }

    fn is_ready(state: &State, call: &Call) -> bool {
        match *call {
            Call::Wait(waiter) if Self::may_wait(call) => state.is_ready(waiter),
            _ => true,
        }
    }
}
