//! The dual queue, as one ring with no end.

use std::ops::ControlFlow::{Break, Continue};

use super::memory::{Channel, Message, Run};
use crate::script::{Step, draw, replace};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sleeper {
    Nobody,
    Thread,
    Task,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Phase {
    #[default]
    Vacant,
    Waiting(Sleeper),
    /// With no message, it is a dismissal.
    Supplied(Option<Message>, Sleeper),
    /// Its consumer has cancelled, or has collected.
    Void,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    phase: Phase,
    fences: u8,
}

impl Slot {
    pub(super) fn has_a_sleeper(&self) -> bool {
        matches!(self.phase, Phase::Waiting(Sleeper::Thread | Sleeper::Task))
    }
}

/// The slot at the wavefront, as it was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Spot {
    pub(super) position: u8,
    slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Backlog {
    Waiters,
    Values(u8),
}

impl Backlog {
    pub(super) fn values(self) -> u8 {
        match self {
            Self::Waiters => 0,
            Self::Values(count) => count,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Served(Message),
    Waiting(u8),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Ring {
    /// Those past the last are vacant.
    pub(super) slots: Vec<Slot>,
    pub(super) demand: u8,
    /// The values that were given back, the front last.
    pub(super) returned: Vec<Message>,
}

impl Ring {
    fn slot(&self, ticket: u8) -> Slot {
        (self.slots.get(usize::from(ticket)).copied()).unwrap_or_default()
    }

    fn slot_mut(&mut self, ticket: u8) -> &mut Slot {
        let len = self.slots.len().max(usize::from(ticket) + 1);
        self.slots.resize(len, Slot::default());
        &mut self.slots[usize::from(ticket)]
    }

    /// Sets a phase that no producer swaps, so the fences no longer matter.
    fn end(&mut self, ticket: u8, phase: Phase) {
        *self.slot_mut(ticket) = Slot { phase, fences: 0 };
    }

    fn wavefront(&self) -> Spot {
        let is_past = |slot: &&Slot| matches!(slot.phase, Phase::Supplied(..) | Phase::Void);
        let position = self.slots.iter().take_while(is_past).count() as u8;
        let slot = self.slot(position);
        Spot { position, slot }
    }

    /// Swaps the slot, unless it has changed, and says whom that wakes.
    pub(super) fn supply(&mut self, spot: Spot, message: Option<Message>) -> Option<Sleeper> {
        let sleeper = match spot.slot.phase {
            Phase::Waiting(sleeper) => sleeper,
            _ => Sleeper::Nobody,
        };
        (self.slot(spot.position) == spot.slot).then(|| {
            self.end(spot.position, Phase::Supplied(message, sleeper));
            sleeper
        })
    }

    fn supply_a_waiter(&mut self, message: Option<Message>) -> Option<Sleeper> {
        let spot = Some(self.wavefront()).filter(|spot| spot.position < self.demand)?;
        self.supply(spot, message)
    }

    /// The next ticket, and how many values have been given back.
    fn front(&self) -> (u8, u8) {
        (self.demand, self.returned.len() as u8)
    }

    pub(super) fn try_pop(&mut self) -> Option<Message> {
        self.returned.pop().or_else(|| {
            let message = self.values().next()?;
            let ticket = draw(&mut self.demand);
            self.end(ticket, Phase::Void);
            Some(message)
        })
    }

    /// The values whose tickets have not been drawn.
    pub(super) fn values(&self) -> impl Iterator<Item = Message> {
        (self.slots.iter().skip(self.demand.into())).filter_map(|slot| match slot.phase {
            Phase::Supplied(message, _) => message,
            _ => None,
        })
    }

    pub(super) fn is_waiting(&self, ticket: u8) -> bool {
        matches!(self.slot(ticket).phase, Phase::Waiting(_))
    }
}

impl Channel {
    pub(super) fn wavefront(self, run: &mut Run<'_>) -> Step<Spot> {
        self.access(run, "read the wavefront", |c| c.queue.wavefront())
    }

    pub(super) fn backlog_at(self, run: &mut Run<'_>, position: u8) -> Step<Backlog> {
        self.access(run, "read demand", |c| {
            match position.checked_sub(c.queue.demand) {
                Some(count) => Backlog::Values(count + c.queue.returned.len() as u8),
                None => Backlog::Waiters,
            }
        })
    }

    /// The position of the wavefront, and what is ahead of it.
    pub(super) fn backlog(self, run: &mut Run<'_>) -> Step<(u8, Backlog)> {
        run.call(|run| {
            let position = run.call(|run| Ok(self.wavefront(run)?.position))?;
            Ok((position, self.backlog_at(run, position)?))
        })
    }

    pub(super) fn drawn(self, run: &mut Run<'_>) -> Step<u8> {
        self.access(run, "read demand", |c| c.queue.demand)
    }

    pub(super) fn drawn_and_returned(self, run: &mut Run<'_>) -> Step<(u8, u8)> {
        self.access(run, "read demand", |c| c.queue.front())
    }

    pub(super) fn fence(self, run: &mut Run<'_>) -> Step<()> {
        run.call(|run| {
            let Spot { position, slot } = self.wavefront(run)?;
            let fences = slot.fences + 1;
            self.access(run, "fence", |c| {
                replace(c.queue.slot_mut(position), slot, Slot { fences, ..slot });
            })
        })
    }

    /// Linearization point of a receive that gets a value of the queue.
    pub(super) fn try_pop(self, run: &mut Run<'_>) -> Step<Option<Message>> {
        self.access(run, "try to pop", |c| c.queue.try_pop())
    }

    pub(super) fn draw_ticket(self, run: &mut Run<'_>) -> Step<Place> {
        run.call(|run| {
            // Linearization point of asking, for a receive that keeps this ticket.
            let place = self.access(run, "draw a ticket", |c| match c.queue.try_pop() {
                Some(message) => Place::Served(message),
                None => Place::Waiting(draw(&mut c.queue.demand)),
            })?;
            let Place::Waiting(ticket) = place else {
                return Ok(place);
            };
            self.access(run, "visit the slot", |c| {
                let phase = &mut c.queue.slot_mut(ticket).phase;
                if let Phase::Supplied(Some(message), _) = *phase {
                    *phase = Phase::Void;
                    return Place::Served(message);
                }
                replace(phase, Phase::Vacant, Phase::Waiting(Sleeper::Nobody));
                place
            })
        })
    }

    /// Fails if the slot has been supplied.
    pub(super) fn fall_asleep(self, run: &mut Run<'_>, ticket: u8, who: Sleeper) -> Step<bool> {
        self.access(run, "fall asleep", |c| {
            let phase = &mut c.queue.slot_mut(ticket).phase;
            replace(phase, Phase::Waiting(Sleeper::Nobody), Phase::Waiting(who));
            c.queue.is_waiting(ticket)
        })
    }

    pub(super) fn sleep(self, run: &mut Run<'_>, ticket: u8) -> Step<()> {
        run.access_when(
            "wake in the queue",
            |memory| !memory.channels[self.index].queue.is_waiting(ticket),
            |_| (),
        )
    }

    /// Takes the message of a place, with who was woken for it, or else cancels.
    pub(super) fn collect(self, run: &mut Run<'_>, at: Place) -> Step<Option<(Message, Sleeper)>> {
        match at {
            Place::Served(message) => Ok(Some((message, Sleeper::Nobody))),
            Place::Waiting(ticket) => self.access(run, "collect or cancel", |c| {
                let phase = c.queue.slot(ticket).phase;
                c.queue.end(ticket, Phase::Void);
                match phase {
                    Phase::Supplied(message, sleeper) => Some((message?, sleeper)),
                    _ => None,
                }
            }),
        }
    }

    /// Linearization point of dropping a future that has a message. Says whether that wakes a task.
    pub(super) fn put_back(self, run: &mut Run<'_>, message: Message) -> Step<bool> {
        run.repeat((), |run, ()| {
            let front = self.drawn_and_returned(run)?;
            self.admit_if_any(run)?;
            let wakes_a_task = self.access(run, "give back", |c| {
                let woken = c.queue.supply_a_waiter(Some(message));
                if woken.is_none() {
                    (c.queue.front() == front).then(|| c.queue.returned.push(message))?;
                }
                Some(woken == Some(Sleeper::Task))
            })?;
            Ok(wakes_a_task.map_or(Continue(()), Break))
        })
    }

    pub(super) fn dismiss_waiters(self, run: &mut Run<'_>) -> Step<()> {
        run.repeat((), |run, ()| {
            let woken = self.access(run, "dismiss a waiter", |c| c.queue.supply_a_waiter(None))?;
            Ok(woken.map_or(Break(()), |_| Continue(())))
        })
    }
}
