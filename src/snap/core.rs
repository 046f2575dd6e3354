//! The root of a queue, and the descriptor that it points to during a transition (Figure 6). The
//! descriptor of a transition of two queues leads on to the other root.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use super::apart::Apart;
use super::change::{Change, fits};
use super::contents::Contents;
use super::freezable::Freezable;
use super::node::{Draft, Node, Reuse, Still, bytes_of};
use super::snapshot::Snapshot;
use crate::platform::{Atomic, Guard, Link, Owned, Platform, Shared};
use crate::running::{self, Callback};
use crate::segment_len::Growth;

/// Only the order of two stamps matters, and that is the order in which the queues were made. So a
/// replayed execution takes the same path, wherever the counter stands.
static STAMPS: AtomicU64 = AtomicU64::new(0);

/// The part of a queue that a late helper may outlive its owner on.
pub(super) struct Core<T, P: Platform> {
    pub(super) root: Apart<RootLink<T, P>>,
    pub(super) stamp: u64,
    pub(super) growth: Growth,
}

type RootLink<T, P> = Freezable<Node<T, P>, Frozen<T, P>, P>;

impl<T, P: Platform> Core<T, P> {
    /// Retires the queue, and gives its contents.
    ///
    /// # Safety
    /// No call on the queue is in flight, and none follows.
    pub(super) unsafe fn retire(this: Shared<'_, Self, P>) -> Contents<T> {
        let guard = Guard::pin();
        let node = this.root.live(&guard);
        let node = node.expect("a transition ends before its caller returns");
        let old = Still::freeze(node, |end| end, &guard);
        let contents = old.contents();
        // SAFETY: only late helpers can reach them, and those are pinned already. A hazard may
        // still point at the node, but follows no link from it. The drop of a core does nothing.
        unsafe {
            old.retire(Reuse::Nothing);
            this.retire(size_of::<Self>());
        }
        contents
    }
}

impl<T: Clone + Send + Sync + 'static, P: Platform> Core<T, P> {
    /// A queue of `contents`, whose owned elements it takes over.
    pub(super) fn new(contents: Contents<T>, growth: Growth) -> Owned<Self, P> {
        let draft = Draft::of(contents, None);
        // SAFETY: the draft is forgotten below.
        let root = Apart::new(unsafe { Freezable::new(&draft.node) });
        mem::forget(draft);
        Owned::new(Self {
            root,
            // Relaxed: the counter hands out distinct numbers, and publishes nothing.
            stamp: STAMPS.fetch_add(1, Relaxed),
            growth,
        })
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
    /// Freezes a queue with a higher stamp as well. Its answer is that queue's contents.
    First(Role, *mut Core<T, P>),
    /// The other half of a [`First`](Self::First), which is released after this one.
    Second(Role, *mut Frozen<T, P>),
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

    fn bytes(&self) -> usize {
        bytes_of::<T>(self.contents().map_or(0, Contents::len)).saturating_add(size_of::<Self>())
    }
}

impl<T: Send + Sync + 'static, P: Platform> Frozen<T, P> {
    pub(super) fn new(node: Shared<'_, Node<T, P>, P>, plan: Plan<T, P>) -> Owned<Self, P> {
        Owned::new(Self {
            node: node.as_ptr(),
            plan,
            end: Atomic::new(END_UNKNOWN),
            answer: Link::null(),
        })
    }

    /// Completes the freeze. Every caller gets the same result.
    pub(super) fn freeze<'g>(&'g self, guard: &'g Guard<P>) -> Still<'g, T, P> {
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
    pub(super) fn settle<'g>(&self, answer: Answer<T>, guard: &'g Guard<P>) -> &'g Answer<T> {
        let lost = match self.answer.install(None, Owned::new(answer), guard) {
            Ok(answer) => return answer.get(),
            Err(lost) => lost,
        };
        P::mark("snap: an answer comes too late");
        let bytes = lost.bytes();
        // Its drop may be the user's code, which must not unwind through a transition.
        // SAFETY: the answer was never published, and `T` is `Send + Sync + 'static`.
        unsafe { follow(lost.into_raw().as_ptr(), guard).retire(bytes) };
        self.answer.load(guard).expect("an answer stays").get()
    }

    /// The answer of a user's function, which this thread runs if there is none yet.
    pub(super) fn ask<'g>(
        &self,
        function: &Function<T>,
        queue: &Core<T, P>,
        old: &Still<'_, T, P>,
        guard: &'g Guard<P>,
    ) -> &'g Answer<T> {
        if let Some(answer) = self.answer.load(guard) {
            return answer.get();
        }
        let this = Callback::Transition {
            queue: ptr::from_ref(queue).cast(),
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

    /// About how much memory it keeps alive.
    pub(super) fn bytes(&self, answer: Option<&Answer<T>>) -> usize {
        let added = match &self.plan {
            Plan::Change(Change::Extend(more)) => more.len(),
            _ => 0,
        };
        let held = bytes_of::<T>(added).saturating_add(answer.map_or(0, Answer::bytes));
        held.saturating_add(size_of::<Self>())
    }
}

impl<T, P: Platform> Drop for Frozen<T, P> {
    fn drop(&mut self) {
        // SAFETY: only `self` leads to its answer.
        drop(unsafe { self.answer.take_owned() });
    }
}

/// # Safety
/// `address` is that of an [`Owned`] which was not retired before `guard` was pinned.
pub(super) unsafe fn follow<T, P: Platform>(
    address: *mut T,
    _guard: &Guard<P>,
) -> Shared<'_, T, P> {
    // SAFETY: the pin keeps it allocated.
    unsafe { Shared::from_raw(address) }.expect("an allocation is not at null")
}
