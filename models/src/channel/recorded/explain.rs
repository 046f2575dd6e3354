//! Why a step cannot come next, in the file's own terms.

use veriqueue_check::{Objection, Spec};

use super::order::{Haste, Message, Side};
use super::search::{Refusal, Search, World};
use super::steps::{Act, Fate, Step};
use super::{chosen, errand_of};
use crate::channel::spec::{Arm, Call, ChannelId, Channels, Errand, Return, State};
use crate::fifo::Value;

/// The most messages of a buffer that are shown.
const MOST_SHOWN: usize = 8;

impl Search<'_> {
    fn show(&self, value: Value) -> String {
        self.file.values.restore(&value.to_string())
    }

    fn name(&self, channel: ChannelId) -> String {
        match &self.file.names[..] {
            names @ [_, _] => format!("channel {}", names[channel as usize]),
            _ => "the channel".into(),
        }
    }

    fn buffer(&self, state: &State, channel: ChannelId) -> String {
        let buffer = &state.channels[channel as usize].buffer;
        let shown = (buffer.iter().take(MOST_SHOWN)).map(|&value| self.show(value));
        let rest = (buffer.len() > MOST_SHOWN).then(|| format!("… {} in all", buffer.len()));
        format!("[{}]", Vec::from_iter(shown.chain(rest)).join(", "))
    }

    pub fn show_entry(&self, index: usize) -> String {
        let entry = self.file.log.entry(index);
        let channel = match self.file.history.operations()[index].call {
            Call::Open(on, _) | Call::Len(on) | Call::DropSender(on) | Call::DropReceiver(on) => {
                Some(on)
            }
            call => match errand_of(call) {
                Some((Errand::Single(arm), _)) => Some(arm.channel()),
                _ => None,
            },
        };
        let mut text = match (channel, &self.file.names[..]) {
            (Some(on), names @ [_, _]) => format!("{}.{}", names[on as usize], entry.name()),
            _ => entry.name().to_owned(),
        };
        if let Some(arg) = entry.arg().filter(|arg| !arg.is_null()) {
            text += &format!("({arg})");
        }
        text
    }

    pub fn show_channels(&self, state: &State) -> String {
        let channels = [ChannelId::A, ChannelId::B].into_iter();
        let shown = channels.take(self.file.names.len().max(1)).map(|channel| {
            let mut text = match &self.file.names[..] {
                names @ [_, _] => names[channel as usize].clone(),
                _ => "the channel".into(),
            };
            text += &format!(" at {}", self.buffer(state, channel));
            let arms = state.waiting.iter().flat_map(|waiter| waiter.errand.arms());
            match arms.filter(|(_, arm)| arm.channel() == channel).count() {
                0 => text,
                waiting => format!("{text} with {waiting} waiting"),
            }
        });
        Vec::from_iter(shown).join(" and ")
    }

    fn cite(&self, objection: Objection, entry: usize, note: impl Into<String>) -> Objection {
        objection.citing(self.steps.first_of(entry), note)
    }

    fn message(&self, channel: ChannelId, value: Value) -> Option<&Message> {
        self.order.messages.get(&(channel, value))
    }

    pub fn explain(&self, world: &World, step: &Step, refusal: &Refusal) -> Objection {
        if let Some(objection) = self.unsent(step) {
            return objection;
        }
        match *refusal {
            Refusal::Closed => Objection::new("the last sender has been dropped"),
            Refusal::Haste(ref haste) => self.haste(haste),
            Refusal::Misserved(id, held) if id as usize != step.entry => {
                self.misserved(id as usize, held)
            }
            Refusal::Misserved(..) | Refusal::Result => Objection::new(self.result(world, step)),
        }
    }

    /// If `step` receives a message more often than it was sent.
    fn unsent(&self, step: &Step) -> Option<Objection> {
        let result @ Return::Received(_, value) = step.observed? else {
            return None;
        };
        let asker = match self.file.history.operations()[step.entry].call {
            Call::Poll(id) => id as usize,
            _ => step.entry,
        };
        let (_, arm) = chosen(self.errand(asker), result)?;
        let (message, shown) = (self.message(arm.channel(), value)?, self.show(value));
        match (&message.senders[..], &message.receivers[..]) {
            ([], _) => {
                let channel = self.name(arm.channel());
                Some(Objection::new(format!(
                    "{shown} was never sent on {channel}"
                )))
            }
            (&[sender], receivers @ [_, _, ..]) => {
                let &(_, other) = receivers.iter().find(|&&(_, end)| end != step.entry)?;
                let objection =
                    Objection::new(format!("{shown} was sent once, yet received again"));
                let objection = self.cite(objection, sender, format!("the only send of {shown}"));
                Some(self.cite(objection, other, format!("{shown} is received here too")))
            }
            _ => None,
        }
    }

    fn haste(&self, haste: &Haste) -> Objection {
        let [(first, ahead), (second, behind)] = [haste.first, haste.message].map(|value| {
            let message = self.message(haste.channel, value).expect("it has a turn");
            (self.show(value), message)
        });
        let reason = match (haste.side, &behind.receivers[..]) {
            (Side::Send, []) => format!(
                "{second} would be ahead of {first}, yet {first} was received and {second} was not"
            ),
            (Side::Send, _) => {
                format!("{second} would be ahead of {first}, yet {first} was received first")
            }
            (Side::Recv, _) => format!(
                "{first} was sent before {second}, yet the receive of {first} would ask after this one"
            ),
        };
        let mut objection = Objection::new(reason);
        for (shown, message) in [(first, ahead), (second, behind)] {
            objection = self.cite(objection, message.senders[0], format!("sends {shown}"));
            for &(asked, end) in &message.receivers {
                objection = self.cite(objection, end, format!("receives {shown}"));
                if asked != end {
                    objection = self.cite(objection, asked, format!("asks, and gets {shown}"));
                }
            }
        }
        objection
    }

    fn misserved(&self, waiter: usize, held: Return) -> Objection {
        let Some(Fate::Ends(end, result)) = self.steps.fates[waiter] else {
            unreachable!("any other may hold anything");
        };
        let ending = match (result, held) {
            (Return::Done, _) => "it was dropped, and the message did not come back".into(),
            (Return::Received(_, value), _) => format!("it got {}", self.show(value)),
            (Return::Sent(_), _) => "it completed by another arm".into(),
            (Return::Disconnected(_), _) => "it was told that the other end is gone".into(),
            _ => "its message was not delivered".to_owned(),
        };
        let event = match held {
            Return::Received(_, value) => format!("be given {}", self.show(value)),
            _ => "complete".into(),
        };
        let (call, line) = (self.show_entry(waiter), self.file.log.entry(waiter).line());
        let reason =
            format!("{call} of line {line} is first in line and would {event}, yet {ending}");
        let objection = self.cite(Objection::new(reason), waiter, "waits from here");
        match end == waiter {
            true => objection,
            false => self.cite(objection, end, "ends here"),
        }
    }

    /// What the spec has against the result of `step`.
    fn result(&self, world: &World, step: &Step) -> String {
        let observed = step.observed.unwrap_or(Return::Done);
        let errand = match step.act {
            Act::Join(waiter) | Act::Ask(waiter, _) | Act::Take(waiter, _) => waiter.errand,
            Act::Whole(Call::Try(errand)) => errand,
            Act::Whole(Call::Poll(id) | Call::Drop(id)) => {
                match world.state.completed.get(&id).map(|held| held.result) {
                    Some(Return::Received(_, value)) => {
                        return format!("it has been given {}", self.show(value));
                    }
                    Some(Return::Sent(_)) => return "its message has been delivered".into(),
                    None if !world.is_waiting(id) && id as usize != step.entry => {
                        return "its future has ended, or has not been made yet".into();
                    }
                    _ => self.errand(id as usize),
                }
            }
            Act::Whole(Call::Len(channel)) => {
                let buffer = self.buffer(&world.state, channel);
                return format!("{} holds {buffer}", self.name(channel));
            }
            Act::Whole(_) | Act::Idle => unreachable!("it has no result to be wrong"),
        };
        let attempt = |arm| {
            let call = Call::Try(Errand::Single(arm));
            (arm, Channels.apply(&mut world.state.clone(), &call))
        };
        let mut arms = errand.arms().map(|(_, arm)| attempt(arm));
        let ready = arms.find(|&(_, result)| result != Return::Nothing);
        let wanted = chosen(errand, observed).map(|(_, arm)| attempt(arm));
        let Some((arm, would)) = wanted.or(ready) else {
            return "nothing is ready for it".into();
        };
        self.standing(&world.state, arm, would, observed)
    }

    /// Why `arm` gives `would` in `state`.
    fn standing(&self, state: &State, arm: Arm, would: Return, observed: Return) -> String {
        let (name, buffer) = (self.name(arm.channel()), self.buffer(state, arm.channel()));
        let capacity = state.channels[arm.channel() as usize].capacity;
        match (arm, would, observed, capacity) {
            (_, Return::Received(_, value), ..) => {
                format!("the next message of {name} is {}", self.show(value))
            }
            (Arm::Send(..), Return::Disconnected(_), ..) => format!("{name} has no receiver left"),
            (Arm::Recv(_), Return::Disconnected(_), ..) => {
                format!("{name} is empty and has no sender left")
            }
            (Arm::Send(..), _, Return::Disconnected(_), _) => {
                format!("{name} still has a receiver")
            }
            (Arm::Recv(_), _, Return::Disconnected(_), _) => {
                format!("{name} still has a sender, or a future that may give a message back")
            }
            (Arm::Recv(_), ..) => format!("{name} is empty"),
            (_, Return::Sent(_), _, Some(0)) => format!("a receiver waits on {name}"),
            (_, Return::Sent(_), _, Some(capacity)) => {
                format!("{name} has room: it holds {buffer}, and its capacity is {capacity}")
            }
            (_, Return::Sent(_), _, None) => {
                format!("{name} has room: no `open` gives it a capacity")
            }
            (.., Some(0) | None) => format!("{name} is a rendezvous, and no receiver waits"),
            (.., Some(capacity)) => {
                format!("{name} is full: it holds {buffer}, and its capacity is {capacity}")
            }
        }
    }
}
