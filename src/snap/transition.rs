//! The helped transition (Section 3.2), of one queue or of two at one instant (Section 3.5).
//!
//! Whoever finds the root frozen completes the transition, and may still be at it long after
//! another thread has. Such a late helper reads only what was frozen and what was agreed, and its
//! guard keeps that from expiring: all of it is retired after the helper saw the root frozen. In a
//! transition of two queues it *visits* the other, which it does not borrow and which may be dropped.
//!
//! A transition's linearization point is the end of its freeze, and for two queues the end of the
//! second's.

use std::any::Any;
use std::ptr;

use super::change::Change;
use super::contents::Contents;
use super::core::{Answer, Core, Frozen, Function, Plan, Role, follow};
use super::freezable::Target;
use super::node::{Node, Still};
use crate::platform::{Guard, Known, Live, Pin, Platform, Shared};

/// Why a user's function changed nothing.
pub(super) enum Failure {
    Panicked(Box<dyn Any + Send>),
    Cycle,
}

/// A transition that is over.
struct Done<'g, T, P: Platform> {
    old: Still<'g, T, P>,
    answer: Option<&'g Answer<T>>,
}

/// A helper's stay inside the gate of the other queue of a transition.
struct Visit<'v, T, P: Platform> {
    core: &'v Core<T, P>,
    guard: Guard<'v, P>,
    /// Keeps the core, and so outlasts the guard.
    _pin: Pin<P>,
}

/// The transitions that a caller starts. Each gives the contents that the queue had.
impl<T: Send + Sync + 'static, P: Platform> Core<T, P> {
    pub(super) fn change(&self, change: Change<T>) -> Contents<T> {
        let guard = self.reclaimer.enter();
        let node = self.live_node(&guard);
        if node.is_void() && !change.adds() {
            // Linearization point: the load of the root.
            return Contents::empty();
        }
        self.transition(node, Plan::Change(change), &guard)
            .old
            .contents()
    }

    /// The paper's `transition` (Figure 9): `None` if the root has left `node`.
    pub(super) fn try_change(
        &self,
        node: Shared<'_, Node<T, P>, P>,
        change: Change<T>,
        guard: &Guard<'_, P>,
    ) -> Option<Contents<T>> {
        let frozen = Frozen::new(node, Plan::Change(change), &self.reclaimer);
        let frozen = self.root.freeze_with(node, frozen).ok()?;
        Some(self.complete(frozen, guard).old.contents())
    }

    /// All the old elements are shared afterwards, even on failure.
    pub(super) fn apply(&self, function: Function<T>) -> Result<Contents<T>, Failure> {
        let guard = self.reclaimer.enter();
        let done = self.transition(self.live_node(&guard), Plan::User(function), &guard);
        match done.answer.expect("a function is answered") {
            Answer::Contents(_) => Ok(done.old.contents()),
            Answer::Panicked(payload) => Err(Failure::Panicked(
                payload.take().expect("a transition has one caller"),
            )),
            Answer::Cycle => Err(Failure::Cycle),
        }
    }

    /// Plays `role` opposite another queue, and gives the old contents of both, its own first.
    ///
    /// The lower stamp is frozen first (Figure 14), so that no cycle of transitions can each need
    /// the next to end.
    pub(super) fn join(
        this: Shared<'_, Self, P>,
        role: Role,
        other: Shared<'_, Self, P>,
    ) -> [Contents<T>; 2] {
        if other.stamp() < this.stamp() {
            P::mark("snap: a join begins with the other queue, whose stamp is lower");
            let [theirs, own] = Self::join(other, role.other(), this);
            return [own, theirs];
        }
        [this, other]
            .iter()
            .for_each(|core| core.is_joined.set(true));
        let guard = this.reclaimer.enter();
        let plan = Plan::First(role, [this.as_ptr(), other.as_ptr()]);
        let done = this.transition(this.live_node(&guard), plan, &guard);
        let theirs = done.answer.and_then(Answer::contents).expect(JOINED);
        [done.old.contents(), theirs.clone()]
    }
}

const JOINED: &str = "the second queue answers with its contents";

/// The protocol.
impl<T: Send + Sync + 'static, P: Platform> Core<T, P> {
    /// The current node. If there is none, helps until there is.
    pub(super) fn live_node<'g>(&self, guard: &'g Guard<'_, P>) -> Shared<'g, Node<T, P>, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            match self.root.load(guard) {
                Target::Live(node) => return node,
                Target::Frozen(frozen) => self.help(frozen, guard),
            }
        }
    }

    /// Carries out `plan` on `node`, or on whichever node has taken its place.
    fn transition<'g>(
        &self,
        mut node: Shared<'g, Node<T, P>, P>,
        plan: Plan<T, P>,
        guard: &'g Guard<'_, P>,
    ) -> Done<'g, T, P> {
        let mut frozen = Frozen::new(node, plan, &self.reclaimer);
        let known = Known::<P>::so_far();
        loop {
            match self.root.freeze_with(node, frozen) {
                Ok(frozen) => return self.complete(frozen, guard),
                Err(unused) => frozen = unused,
            }
            P::mark("snap: a transition loses the root");
            node = self.live_node(guard);
            known.and_only(&[node.word(), guard.word()]);
            frozen.node = node.as_ptr();
        }
    }

    /// The paper's `helpTransition`.
    fn help(&self, frozen: Shared<'_, Frozen<T, P>, P>, guard: &Guard<'_, P>) {
        P::mark("snap: a transition is helped");
        self.pace.note_race();
        self.complete(frozen, guard);
    }

    /// Completes the freeze and then the transition. Line 66 of the paper leaves out the first.
    fn complete<'g>(
        &self,
        frozen: Shared<'g, Frozen<T, P>, P>,
        guard: &'g Guard<'_, P>,
    ) -> Done<'g, T, P> {
        let old = frozen.get().freeze(guard);
        let mut answer = None;
        let change = match &frozen.get().plan {
            Plan::Change(change) => change,
            Plan::User(function) => {
                let new = answer.insert(frozen.ask(function, self, &old, guard));
                &new.contents()
                    .cloned()
                    .map_or(Change::Share, Change::Replace)
            }
            &Plan::First(role, [first_core, second]) => {
                // SAFETY: the second queue is borrowed while the root is frozen with `frozen`.
                let Some(second) = (unsafe { self.visit(second, frozen) }) else {
                    let answer = frozen.answer.load(guard).map(Shared::get);
                    return Done { old, answer };
                };
                let half = || Plan::Second(role.other(), first_core, frozen.as_ptr());
                let known = Known::<P>::so_far();
                let theirs = (second.core).follow_suit(frozen, half, guard, &second.guard);
                known.and_only(&[ptr::from_ref(theirs).addr(), second.guard.word()]);
                answer = Some(theirs);
                &role.change(&old.contents(), theirs.contents().expect(JOINED))
            }
            &Plan::Second(role, first_core, first) => {
                // SAFETY: the first queue is borrowed until its root is released, which is later.
                let Some(visit) = (unsafe { self.visit(first_core, frozen) }) else {
                    return Done { old, answer };
                };
                // SAFETY: for the same reason, `first` was not retired when the visit began.
                let first = unsafe { follow(first, &visit.guard) }.get();
                let own = old.contents();
                first.settle(Answer::Contents(own.clone()), &visit.guard);
                &match role {
                    Role::Read => Change::Share,
                    _ => role.change(&own, &first.freeze(&visit.guard).contents()),
                }
            }
        };
        let (new, supports) = change.apply(&old, &self.reclaimer);
        if self
            .root
            .replace(Target::Frozen(frozen), new.node, new.parts)
        {
            // SAFETY: this thread unlinked both, and `T` is `Send + Sync + 'static`.
            unsafe {
                old.retire(supports, guard);
                guard.retire(frozen);
            }
        } else {
            P::mark("snap: another thread ended the transition");
        }
        Done { old, answer }
    }

    /// Enters the gate of the `other` queue of a transition, unless that is over.
    ///
    /// # Safety
    /// `other` is not dropped while this queue's root is frozen with `frozen`.
    unsafe fn visit<'v>(
        &self,
        other: *mut Self,
        frozen: Shared<'_, Frozen<T, P>, P>,
    ) -> Option<Visit<'v, T, P>> {
        let pin = Pin::new();
        if !self.root.is_frozen_with(frozen) {
            P::mark("snap: a late helper stays out of the other queue");
            return None;
        }
        // SAFETY: it was not dropped when this thread was pinned, and the visit keeps the pin.
        let core = unsafe { Shared::<_, P>::from_raw(other) }?.get();
        let visit = Visit {
            core,
            guard: core.reclaimer.enter(),
            _pin: pin,
        };
        // It may have been dropped since the first look, and then its root leads nowhere.
        if !self.root.is_frozen_with(frozen) {
            return None;
        }
        Some(visit)
    }

    /// Takes this queue through its half of `first`, exactly once among all helpers, and gives the
    /// answer once the half is over.
    fn follow_suit<'g>(
        &self,
        first: Shared<'g, Frozen<T, P>, P>,
        half: impl Fn() -> Plan<T, P>,
        first_guard: &'g Guard<'_, P>,
        guard: &Guard<'_, P>,
    ) -> &'g Answer<T> {
        let is_half = |frozen: &Frozen<T, P>| matches!(frozen.plan, Plan::Second(_, _, of) if of == first.as_ptr());
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            match (first.answer.load(first_guard), self.root.load(guard)) {
                (None, Target::Frozen(frozen)) => {
                    if !is_half(&frozen) {
                        P::mark("snap: a join finds its second queue in another transition");
                    }
                    self.help(frozen, guard);
                }
                (Some(_), Target::Frozen(frozen)) if is_half(&frozen) => self.help(frozen, guard),
                (Some(answer), _) => return answer.get(),
                // A half answers before it ends. So if there is no answer after `node` was read,
                // no half came before `node`, and a root never returns to a node.
                (None, Target::Live(node)) if first.answer.load(first_guard).is_none() => {
                    let half = Frozen::new(node, half(), &self.reclaimer);
                    if let Ok(half) = self.root.freeze_with(node, half) {
                        self.complete(half, guard);
                    }
                }
                (None, Target::Live(_)) => P::mark("snap: a late helper spares the second queue"),
            }
        }
    }
}
