//! The root of a queue, and the descriptor that it points to during a transition (Figure 6). The
//! descriptor of a transition of two queues leads on to the other root.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use super::change::{Change, fits};
use super::contents::Contents;
use super::freezable::Freezable;
use super::node::{Draft, Node, Still, Supports};
use super::shelves;
use super::snapshot::Snapshot;
use crate::platform::running::{self, Callback};
use crate::platform::{
    Apart, Atomic, Guard, Hint, Link, Owned, Platform, QueueId, Reclaimer, Recycle, Shared, epoch,
};
use crate::segment_len::{Growth, Pace};
use crate::unwind::contain_panic;

/// The part of a queue that a late helper may outlive its owner on.
pub(super) struct Core<T, P: Platform> {
    pub(super) root: Apart<RootLink<T, P>>,
    pub(super) reclaimer: Reclaimer<P>,
    pub(super) pace: Pace<P>,
    /// Whether it has been part of a transition of two queues, and so may have a late helper that
    /// does not borrow it. Relaxed: it is set under a borrow, and read by the drop.
    pub(super) is_joined: Hint<bool, P>,
}

type RootLink<T, P> = Freezable<Node<T, P>, Frozen<T, P>, P>;

impl<T, P: Platform> Core<T, P> {
    /// Orders the queues of a transition of two.
    pub(super) fn stamp(&self) -> QueueId {
        self.reclaimer.identify()
    }

    /// Frees the queue, or leaves that to its late helpers, and gives its contents.
    ///
    /// # Safety
    /// No call on the queue is in flight, and none follows.
    pub(super) unsafe fn close(mut this: Owned<Self, P>) -> Contents<T> {
        // A late helper may still borrow a core that was joined, so that one is never borrowed mutably.
        let is_alone = !this.is_joined.get();
        // SAFETY: no call is in flight, and a queue that was never joined has no helper.
        if let Some(contents) = is_alone.then(|| unsafe { this.close_if_short() }).flatten() {
            return contents;
        }
        let guard = this.reclaimer.enter();
        let node = this.root.live(&guard);
        let node = node.expect("a transition ends before its caller returns");
        let old = Still::freeze(node, |end| end, &guard);
        let contents = old.contents();
        // SAFETY: only late helpers can reach them, and one that enters from now on reads nothing.
        unsafe { old.retire(Supports::Unlinked, &guard) };
        drop(guard);
        if !is_alone {
            this.reclaimer.wind_down();
            // SAFETY: 1. A helper comes here only if, after its pin, the queue was still borrowed.
            // 2. The core is consumed. 3. With no helper inside, all that it retired has expired.
            unsafe { epoch::retire(this.into_shared()) };
            epoch::hasten::<P>();
        }
        contents
    }

    /// A lone segment needs no freeze, and no guard.
    ///
    /// # Safety
    /// No call or helper can reach the queue. If this gives contents, the root is not used again.
    #[inline]
    unsafe fn close_if_short(&mut self) -> Option<Contents<T>> {
        // SAFETY: nobody else is there, so the node stays until it is discarded.
        let node = unsafe { self.root.live_exclusive() }?;
        let Node::Segment(segment) = node.get() else {
            return None;
        };
        let back = segment.run(segment.head(), Some(segment.end()));
        if mem::needs_drop::<T>() {
            // It may be the block's last holder, and the panic of a shared original goes no further.
            contain_panic(|| segment.outlive_guards());
        }
        // SAFETY: this is the queue's reference, and the root is not used again.
        (self.reclaimer).discard(unsafe { Owned::from_raw(node.as_non_null()) });
        Some(Contents::empty().push(back))
    }
}

impl<T: Clone + Send + Sync + 'static, P: Platform> Core<T, P> {
    /// A queue of `contents`, whose owned elements it takes over. It must be [closed](Self::close).
    pub(super) fn new(contents: Contents<T>, growth: Growth) -> Self {
        let reclaimer = Reclaimer::default();
        Self::around(Draft::of(contents, None, &reclaimer), reclaimer, growth)
    }

    /// An empty queue with room for the push that has asked for it. It must be closed too.
    #[inline]
    pub(super) fn with_room(growth: Growth) -> Self {
        let (reclaimer, lifespan) = (Reclaimer::default(), growth.first_lifespan);
        let draft = Draft::vacant(growth.after(0), lifespan, &reclaimer);
        // SAFETY: it was made with that lifespan, and is linked below before any other.
        unsafe { reclaimer.moor(draft.node.shared(), lifespan) };
        Self::around(draft, reclaimer, growth)
    }

    #[inline(always)]
    fn around(draft: Draft<T, P>, reclaimer: Reclaimer<P>, growth: Growth) -> Self {
        // SAFETY: the draft is forgotten below.
        let root = Apart::new(unsafe { Freezable::new(&draft.node) });
        mem::forget(draft);
        Self {
            root,
            reclaimer,
            pace: Pace::new(growth),
            is_joined: Hint::new(false),
        }
    }
}

/// A user's transition function.
pub(super) type Function<T> = Box<dyn Fn(&Snapshot<T>) -> Snapshot<T> + Send + Sync>;

/// The paper's `Frozen`: a node that is being frozen, and what is to become of it.
pub(super) struct Frozen<T, P: Platform> {
    pub(super) node: *mut Node<T, P>,
    pub(super) plan: Plan<T, P>,
    /// Where the pushes ended, written once. The frozen mark does not say so for ever, since the
    /// next segment goes on in the same block.
    end: Atomic<usize, P>,
    /// The paper's promise, written once, before the root is released.
    pub(super) answer: Link<Answer<T>, P>,
}

const END_UNKNOWN: usize = usize::MAX;

pub(super) enum Plan<T, P: Platform> {
    Change(Change<T>),
    /// Its answer is what the function gave.
    User(Function<T>),
    /// Names this queue and one with a higher stamp, which it freezes as well. Its answer is that
    /// queue's contents.
    First(Role, [*mut Core<T, P>; 2]),
    /// The other half of that queue's [`First`](Self::First), which is released after this one.
    Second(Role, *mut Core<T, P>, *mut Frozen<T, P>),
}

/// What a transition of two queues does to one of them.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Read,
    Give,
    Receive,
}

pub(super) enum Answer<T> {
    Contents(Contents<T>),
    /// Only the caller takes the payload.
    Panicked(Cell<Option<Box<dyn Any + Send>>>),
    /// The function came to depend on its own result.
    Cycle,
}

impl Role {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Read => Self::Read,
            Self::Give => Self::Receive,
            Self::Receive => Self::Give,
        }
    }

    pub(super) fn change<T>(self, own: &Contents<T>, other: &Contents<T>) -> Change<T> {
        match self {
            Self::Read => Change::Share,
            Self::Give if fits(own.len(), other.len()) => Change::Drain,
            Self::Give => Change::Keep,
            Self::Receive => Change::Extend(other.clone()),
        }
    }
}

impl<T> Answer<T> {
    pub(super) fn contents(&self) -> Option<&Contents<T>> {
        match self {
            Self::Contents(contents) => Some(contents),
            Self::Panicked(_) | Self::Cycle => None,
        }
    }
}

impl<T: Send + Sync + 'static, P: Platform> Frozen<T, P> {
    pub(super) fn new(
        node: Shared<'_, Node<T, P>, P>,
        plan: Plan<T, P>,
        home: &Reclaimer<P>,
    ) -> Owned<Self, P> {
        home.own(Self {
            node: node.as_ptr(),
            plan,
            end: Atomic::new(END_UNKNOWN),
            answer: Link::null(),
        })
    }

    /// Completes the freeze. Every caller gets the same result.
    pub(super) fn freeze<'g>(&'g self, guard: &'g Guard<'_, P>) -> Still<'g, T, P> {
        // The first to get here does so before the root is released, and so with the true end.
        // Relaxed: the word publishes nothing, since each helper reads the slots for itself. One
        // that finds a later end has acquired a later push, which came after the first exchange.
        let agree = |end| match self
            .end
            .compare_exchange(END_UNKNOWN, end, Relaxed, Relaxed)
        {
            Ok(_) => end,
            Err(agreed) => {
                if agreed != end {
                    P::mark("snap: a late helper finds a later end");
                }
                agreed
            }
        };
        // SAFETY: the node is retired with `self`.
        Still::freeze(unsafe { follow(self.node, guard) }, agree, guard)
    }

    /// Makes `answer` the answer unless there is one, and gives the one that stands.
    pub(super) fn settle<'g>(&self, answer: Answer<T>, guard: &'g Guard<'_, P>) -> &'g Answer<T> {
        let lost = match self.answer.install(None, Owned::new(answer), guard) {
            Ok(answer) => return answer.get(),
            Err(lost) => lost,
        };
        P::mark("snap: an answer comes too late");
        // Its drop may be the user's code, which must not unwind through a transition.
        // SAFETY: the answer was never published, and `T` is `Send + Sync + 'static`.
        unsafe { guard.retire(lost.into_shared()) };
        self.answer.load(guard).expect("an answer stays").get()
    }

    /// The answer of a user's function, which this thread runs if there is none yet.
    pub(super) fn ask<'g>(
        &self,
        function: &Function<T>,
        queue: &Core<T, P>,
        old: &Still<'_, T, P>,
        guard: &'g Guard<'_, P>,
    ) -> &'g Answer<T> {
        if let Some(answer) = self.answer.load(guard) {
            return answer.get();
        }
        let this = Callback::Transition {
            queue: queue.stamp(),
            transition: ptr::from_ref(self).cast(),
        };
        if running::is_inside::<P>(this) {
            P::mark("snap: a function needs its own result");
            return self.settle(Answer::Cycle, guard);
        }
        // SAFETY: whatever the answer, the next node owns none of these elements.
        let old = unsafe { Snapshot::new(old.contents()) };
        let run = || panic::catch_unwind(AssertUnwindSafe(|| function(&old)));
        let answer = match running::within::<P, _>(this, run) {
            Ok(new) => Answer::Contents(new.into_contents()),
            Err(payload) => Answer::Panicked(Cell::new(Some(payload))),
        };
        self.settle(answer, guard)
    }
}

// SAFETY: each of a queue's types has its own shelves.
unsafe impl<T, P: Platform> Recycle<P> for Frozen<T, P> {
    const SHELVES: Range<usize> = shelves::DESCRIPTORS;

    fn empty(&mut self, _: &Reclaimer<P>) {
        let _plan = mem::replace(&mut self.plan, Plan::Change(Change::Keep));
        // SAFETY: only `self` leads to its answer, and the link is replaced.
        let _answer = unsafe { mem::replace(&mut self.answer, Link::null()).take_owned() };
    }
}

impl<T, P: Platform> Drop for Frozen<T, P> {
    fn drop(&mut self) {
        // SAFETY: only `self` leads to its answer.
        drop(unsafe { self.answer.take_owned() });
    }
}

/// # Safety
/// `address` is that of an [`Owned`] which was not retired before `guard` entered its queue's gate.
pub(super) unsafe fn follow<'g, T, P: Platform>(
    address: *mut T,
    _guard: &'g Guard<'_, P>,
) -> Shared<'g, T, P> {
    // SAFETY: the guard keeps it from expiring.
    unsafe { Shared::from_raw(address) }.expect("an allocation is not at null")
}
