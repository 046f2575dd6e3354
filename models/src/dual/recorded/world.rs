//! What the steps do to a queue.

use veriqueue_check::Spec;

use super::steps::{Act, Step};
use super::windows::Windows;
use crate::dual::spec::{Call, Contents, Dual, RequestId, Return};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct World {
    pub contents: Contents,
    /// The requests between their `PassOver` and their `GiveUp`, in order.
    passed_over: Vec<RequestId>,
}

impl Spec for Windows<'_> {
    type State = World;
    type Call = Step;
    type Return = Return;

    fn initial(&self) -> World {
        World::default()
    }

    fn apply(&self, world: &mut World, &Step { call, act, .. }: &Step) -> Return {
        let id = call.request();
        let place = id.map(|id| (id, world.passed_over.binary_search(&id)));
        match (act, call, place) {
            (Act::Excused, ..) => Return::Nothing,
            (Act::TimeOut, ..) => world.contents.apply(Call::TryPop),
            (Act::PassOver, _, Some((id, Ok(at) | Err(at)))) => {
                world.passed_over.insert(at, id);
                world.contents.waiting.retain(|&other| other != id);
                Return::Done
            }
            (Act::GiveUp, _, Some((_, Ok(at)))) => {
                world.passed_over.remove(at);
                world.contents.apply(call)
            }
            (Act::GiveUp, ..) => Return::Blocked,
            (_, Call::Request(_), Some((_, Ok(_)))) => Return::Done,
            _ => world.contents.apply(call),
        }
    }

    fn accepts(&self, world: &mut World, step: &Step, observed: &Return) -> bool {
        match (step.call, observed) {
            (Call::FollowUp(id), Return::Nothing) => (world.contents.served.get(&id))
                .is_none_or(|&value| self.may_carry(value, step.entry)),
            _ => self.apply(world, step) == *observed && *observed != Return::Blocked,
        }
    }

    fn is_read_only(&self, step: &Step, observed: Option<&Return>) -> bool {
        matches!(step.act, Act::TimeOut | Act::Excused)
            || Dual::Strict.is_read_only(&step.call, observed)
    }

    fn show_call(&self, step: &Step) -> String {
        Dual::Strict.show_call(&step.call)
    }

    fn show_return(&self, result: &Return) -> String {
        Dual::Strict.show_return(result)
    }

    fn show_state(&self, world: &World) -> String {
        world.contents.show()
    }
}
