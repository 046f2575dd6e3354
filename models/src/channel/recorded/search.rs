//! The channels' spec, told how each waiter of one history ends and in which order its messages go.

use veriqueue_check::{Objection, Operation, Spec, ValueId};

use super::order::{Haste, Order, Taken};
use super::read::File;
use super::steps::{Act, Fate, Step, Steps};
use super::{chosen, errand_of};
use crate::channel::spec::{
    Arm, Call, Channels, Completion, Errand, Manner, Return, State, Waiter,
};
use crate::dual::spec::RequestId;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct World {
    pub state: State,
    taken: Taken,
    /// By channel: nobody is left to send.
    closed: [bool; 2],
}

/// Why a step cannot come next.
pub(super) enum Refusal {
    /// The spec gives something else.
    Result,
    /// It sends, and the last sender is gone.
    Closed,
    Haste(Haste),
    /// It would leave this waiter with this result, and the waiter ends otherwise.
    Misserved(RequestId, Return),
}

pub(super) struct Search<'a> {
    pub file: &'a File<'a>,
    pub steps: &'a Steps,
    pub order: Order,
}

impl World {
    pub fn is_waiting(&self, id: RequestId) -> bool {
        self.state.waiting.iter().any(|waiter| waiter.id == id)
    }

    fn is_closed_to(&self, arm: Arm) -> bool {
        matches!(arm, Arm::Send(channel, _) if self.closed[channel as usize])
    }

    /// Completes the arm of `waiter` that has this `number`, if it is ready.
    fn take(&mut self, waiter: Waiter, number: usize) -> bool {
        let arm = waiter.errand.arm(number).expect("it has that arm");
        let result = match Channels.apply(&mut self.state, &Call::Try(Errand::Single(arm))) {
            Return::Sent(_) => Return::Sent(number),
            Return::Received(_, value) => Return::Received(number, value),
            Return::Disconnected(_) => Return::Disconnected(number),
            _ => return false,
        };
        let lender = None;
        (self.state.completed).insert(waiter.id, Completion { result, lender });
        true
    }

    /// Runs `act`, and says whether it may give `observed`.
    fn run(&mut self, act: Act, observed: Option<Return>) -> bool {
        match (act, observed) {
            (Act::Idle, _) => true,
            (Act::Whole(call), None | Some(Return::Done)) => {
                if let Call::DropSender(channel) = call {
                    self.closed[channel as usize] = true;
                }
                Channels.apply(&mut self.state, &call);
                true
            }
            (Act::Whole(call), Some(result)) => Channels.accepts(&mut self.state, &call, &result),
            (Act::Join(waiter), _) => {
                Channels.apply(&mut self.state, &Call::Ask(waiter));
                self.is_waiting(waiter.id)
            }
            // A pending select has a step for each arm, of which only the first to be placed counts.
            (Act::Ask(waiter, _) | Act::Take(waiter, _), _)
                if self.is_waiting(waiter.id) || self.state.completed.contains_key(&waiter.id) =>
            {
                false
            }
            (Act::Take(waiter, arm), _) => self.take(waiter, arm),
            (Act::Ask(waiter, arm), _) => {
                self.take(waiter, arm) || self.run(Act::Join(waiter), None)
            }
        }
    }
}

impl Step {
    /// The one send or receive that it starts, if it may come to something.
    fn arm(&self) -> Option<Arm> {
        match (self.act, self.observed) {
            (Act::Ask(waiter, number) | Act::Take(waiter, number), _) => waiter.errand.arm(number),
            (Act::Join(Waiter { errand, .. }), _) | (Act::Whole(Call::Try(errand)), None) => {
                errand.arm(0)
            }
            (
                Act::Whole(Call::Try(errand)),
                Some(it @ (Return::Sent(_) | Return::Received(..))),
            ) => chosen(errand, it).map(|(_, arm)| arm),
            _ => None,
        }
    }
}

impl<'a> Search<'a> {
    pub fn new(file: &'a File<'a>, steps: &'a Steps) -> Self {
        let order = Order::of(file.history.operations(), &steps.fates);
        Self { file, steps, order }
    }

    /// The errand of the file's operation at `index`, which is a send, a receive or a select.
    pub fn errand(&self, index: usize) -> Errand {
        let call = self.file.history.operations()[index].call;
        errand_of(call).expect("it has a fate").0
    }

    /// Whether the waiter `id` may hold `held`, and still end as it does.
    fn may_hold(&self, id: RequestId, held: Completion) -> bool {
        match (self.steps.fates[id as usize], held.result, held.lender) {
            (Some(Fate::Ends(_, Return::Done)), Return::Received(_, value), Some(channel)) => {
                (self.order.messages.get(&(channel, value))).is_none_or(|it| !it.is_steady)
            }
            (Some(Fate::Ends(_, result)), ..) => result == Return::Done || result == held.result,
            _ => true,
        }
    }

    pub fn step(&self, world: &mut World, step: &Step) -> Result<(), Refusal> {
        let arm = step.arm();
        if arm.is_some_and(|arm| world.is_closed_to(arm)) {
            return Err(Refusal::Closed);
        }
        if !world.run(step.act, step.observed) {
            return Err(Refusal::Result);
        }
        let mut completed = world.state.completed.iter();
        if let Some((&id, held)) = completed.find(|&(&id, &held)| !self.may_hold(id, held)) {
            return Err(Refusal::Misserved(id, held.result));
        }
        match arm {
            Some(_) => (self.order.take_turn(&mut world.taken, step.entry)).map_err(Refusal::Haste),
            None => Ok(()),
        }
    }
}

impl Spec for Search<'_> {
    type State = World;
    type Call = Step;
    type Return = Option<ValueId>;

    fn initial(&self) -> World {
        let mut world = World::default();
        for (channel, capacity) in world.state.channels.iter_mut().zip(self.file.capacities) {
            channel.capacity = capacity;
        }
        world
    }

    /// A pending step has no turn, and if it misserves a waiter the next step is refused.
    fn apply(&self, world: &mut World, step: &Step) -> Option<ValueId> {
        let _ = self.step(world, step);
        None
    }

    fn accepts(&self, world: &mut World, step: &Step, _: &Option<ValueId>) -> bool {
        self.step(world, step).is_ok()
    }

    fn is_read_only(&self, step: &Step, _: Option<&Option<ValueId>>) -> bool {
        match step.act {
            Act::Idle | Act::Whole(Call::Len(_)) => true,
            Act::Whole(Call::Try(_)) => step.is_eager,
            Act::Whole(Call::Poll(_)) => step.observed == Some(Return::Nothing),
            _ => false,
        }
    }

    fn is_eager(&self, step: &Step, _: &Option<ValueId>) -> bool {
        step.is_eager
    }

    /// The receives that never returned differ only in whether they get in line.
    fn class(&self, step: &Step) -> Option<u64> {
        match errand_of(self.file.history.operations()[step.entry].call)? {
            (Errand::Single(Arm::Recv(channel)), None) => Some(channel as u64),
            (Errand::Single(Arm::Recv(channel)), Some(Manner::Block | Manner::Timeout)) => {
                Some(2 + channel as u64)
            }
            _ => None,
        }
    }

    fn objection(
        &self,
        world: &World,
        operation: &Operation<Step, Option<ValueId>>,
    ) -> Option<Objection> {
        let refusal = self.step(&mut world.clone(), &operation.call).err()?;
        Some(self.explain(world, &operation.call, &refusal))
    }

    fn show_call(&self, step: &Step) -> String {
        self.show_entry(step.entry)
    }

    fn show_return(&self, result: &Option<ValueId>) -> String {
        result.map_or(String::new(), |id| self.file.log.value(id).to_string())
    }

    fn show_state(&self, world: &World) -> String {
        self.show_channels(&world.state)
    }
}
