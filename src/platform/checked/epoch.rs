//! The stand-in for crossbeam-epoch. What is deferred runs at the earliest moment that the rules
//! allow: once the pins that existed then have ended. To protect as little as possible, a pin begins
//! only with its thread's next step.
//!
//! A deferral happens before each later pin, and its run after the end of each earlier one.

use std::marker::PhantomData;
use std::mem;
use std::panic::Location;

use super::ledger::{Id, Ledger, with_ledger};
use super::tool::Tool;
use super::trace::{self, Traced, mix};
use crate::platform::primitives::{Deferred, Primitives};

pub(super) fn defer<C: Tool>(deferred: Deferred) {
    DelayedPins::<C>::take().begin();
    with_ledger::<C, _>(|ledger| {
        let thread = ledger.current_thread();
        ledger.epoch.defer(deferred, thread, C::release());
        trace_change(ledger, None);
    });
    run_what_is_due::<C>();
}

fn run_what_is_due<C: Tool>() {
    let past = trace::past();
    let take_due = |ledger: &mut Ledger<C>| {
        let due = ledger.epoch.take_due();
        trace_change(ledger, due.as_ref().map(|due| &due.deferred));
        due
    };
    while let Some(due) = with_ledger::<C, _>(take_due).flatten() {
        due.after.into_iter().for_each(C::acquire);
        // SAFETY: every pin from before it was deferred has ended.
        unsafe { due.deferred.run() }
    }
    C::forget(past, Location::caller(), &[]);
}

/// Notes a use of the epoch, from which the thread learns only what it is to run.
fn trace_change<C: Tool>(Ledger { epoch, heap, .. }: &Ledger<C>, due: Option<&Deferred>) {
    if !trace::is_on() {
        return;
    }
    let call = |call: &Deferred| mix(heap.name(call.batch.addr() as u64), call.covered);
    // A thread's pins nest, so it is enough to count them.
    let owners = |pins: &[PinId]| {
        (pins.iter()).fold(0_u64, |sum, pin| sum.wrapping_add(mix(pin.owner as u64, 0)))
    };
    let state = epoch.waiting.iter().fold(owners(&epoch.pins), |state, it| {
        mix(mix(state, call(&it.deferred)), owners(&it.pins))
    });
    epoch.traced.access_for(state, due.map_or(0, call));
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct PinId {
    id: Id,
    /// Its thread, in a trace.
    owner: usize,
}

/// The pins and deferred calls of one execution.
pub(super) struct Epoch<S> {
    /// Pins that begin with the next step.
    delayed: Vec<PinId>,
    pins: Vec<PinId>,
    waiting: Vec<Waiting<S>>,
    /// Where each thread last ended a pin, and last deferred a call.
    unpinnings: Stamps<S>,
    deferrals: Stamps<S>,
    traced: Traced,
}

struct Waiting<S> {
    deferred: Deferred,
    pins: Vec<PinId>,
    /// What its run comes after.
    after: Vec<S>,
}

/// One point of each of some threads.
pub(super) struct Stamps<S>(Vec<(Id, S)>);

impl<S> Default for Stamps<S> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<S: Copy> Stamps<S> {
    pub(super) fn set(&mut self, thread: Id, stamp: S) {
        self.0.retain(|&(other, _)| other != thread);
        self.0.push((thread, stamp));
    }

    pub(super) fn all(&self) -> impl Iterator<Item = S> {
        self.0.iter().map(|&(_, stamp)| stamp)
    }
}

impl<S: Copy> Epoch<S> {
    pub(super) fn new() -> Self {
        Self {
            delayed: Vec::new(),
            pins: Vec::new(),
            waiting: Vec::new(),
            unpinnings: Stamps::default(),
            deferrals: Stamps::default(),
            traced: Traced::new(0),
        }
    }

    /// How many pins the running thread has that have not begun.
    pub(super) fn delayed_pins(&self) -> usize {
        self.delayed.len()
    }

    fn defer(&mut self, deferred: Deferred, thread: Id, stamp: S) {
        self.deferrals.set(thread, stamp);
        self.waiting.push(Waiting {
            deferred,
            pins: self.pins.clone(),
            after: self.unpinnings.all().chain([stamp]).collect(),
        });
    }

    fn unpin(&mut self, pin: PinId, thread: Id, stamp: S) {
        self.pins.retain(|&other| other != pin);
        self.unpinnings.set(thread, stamp);
        for waiting in (self.waiting.iter_mut()).filter(|waiting| waiting.pins.contains(&pin)) {
            waiting.pins.retain(|&other| other != pin);
            waiting.after.push(stamp);
        }
    }

    fn take_due(&mut self) -> Option<Waiting<S>> {
        let index = self.waiting.iter().position(|it| it.pins.is_empty())?;
        Some(self.waiting.remove(index))
    }
}

/// The pins that the running thread has asked for since its last step.
pub(super) struct DelayedPins<C>(Vec<PinId>, PhantomData<C>);

impl<C: Tool> DelayedPins<C> {
    /// Call it before other threads may run.
    pub(super) fn take() -> Self {
        let pins = with_ledger::<C, _>(|ledger| mem::take(&mut ledger.epoch.delayed));
        Self(pins.unwrap_or_default(), PhantomData)
    }

    pub(super) fn begin(&mut self) {
        if !self.0.is_empty() {
            with_ledger::<C, _>(|ledger| {
                ledger.epoch.pins.append(&mut self.0);
                ledger.epoch.deferrals.all().for_each(C::acquire);
                trace_change(ledger, None);
            });
        }
    }
}

/// A pin, which ends when dropped.
#[derive(Debug)]
pub struct CheckedPin<C: Tool> {
    id: PinId,
    tool: PhantomData<*const C>,
}

impl<C: Tool> CheckedPin<C> {
    pub(super) fn new() -> Self {
        let id = with_ledger::<C, _>(|ledger| {
            let id = PinId {
                id: ledger.new_id(),
                owner: trace::running(),
            };
            ledger.epoch.delayed.push(id);
            id
        });
        Self {
            id: id.unwrap_or_default(),
            tool: PhantomData,
        }
    }
}

impl<C: Tool> Drop for CheckedPin<C> {
    fn drop(&mut self) {
        let had_begun = with_ledger::<C, _>(|ledger| {
            ledger.epoch.delayed.retain(|&other| other != self.id);
            ledger.epoch.pins.contains(&self.id)
        });
        if had_begun == Some(true) {
            DelayedPins::<C>::take().begin();
            with_ledger::<C, _>(|ledger| {
                let thread = ledger.current_thread();
                ledger.epoch.unpin(self.id, thread, C::release());
            });
            run_what_is_due::<C>();
        }
    }
}
