//! The head of the list: one word that is a cursor or an announcement, the paper's `PtrCntOrAnn`.
//!
//! Every access is `SeqCst`, since `swing` is the linearization point of a pop and must be in one
//! order with the accesses to links. Its release publishes an announcement, or a node's count, to
//! the acquire in `load`. A `swing` that fails uses nothing that it read.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

use super::chain::Linkable;
use super::cursor::Cursor;
use super::node::{Mark, NodeLink};
use super::tally::Tally;
use crate::platform::{Atomic, Native, Pin, Platform, Shared};

/// Set in the address of an announcement. Those of marks are even.
const ANNOUNCED: usize = 1;

/// The paper's `Ann`, with its `BatchRequest`. Only `old_tail` changes once it is in the head.
pub(super) struct Announcement<'g, T, P: Platform> {
    pub(super) chain: Linkable<'g, T, P>,
    pub(super) tally: Tally,
    pub(super) old_head: Cursor<'g, T, P>,
    /// The node that the chain was linked to. Null until that is recorded.
    pub(super) old_tail: NodeLink<T, P>,
}

/// An announcement that stays allocated for `'g`, as do the nodes that it names.
pub(super) type Announced<'g, T, P> = Shared<'g, Announcement<'g, T, P>, P>;

/// What the head holds.
pub(super) enum Front<'g, T, P: Platform> {
    /// The first element lies behind this place.
    At(Cursor<'g, T, P>),
    /// No element leaves until this batch is done.
    Announced(Announced<'g, T, P>),
}

impl<'g, T, P: Platform> Front<'g, T, P> {
    /// # Safety
    /// `word` was in the head, and nothing that the head could reach then is freed during `'g`.
    #[inline(always)]
    #[track_caller]
    unsafe fn decode(word: *mut Mark) -> Option<Self> {
        if word.is_null() {
            return None;
        }
        if word.addr() & ANNOUNCED == 0 {
            // SAFETY: an even word is a cursor's mark.
            return Some(Self::At(unsafe { Cursor::of_mark(word) }));
        }
        let address = word.map_addr(|address| address & !ANNOUNCED).cast();
        // SAFETY: an odd word is an announcement. While it is in the head, neither it nor a node
        // from its old head on is retired.
        unsafe { Shared::from_raw(address) }.map(Self::Announced)
    }

    #[inline(always)]
    fn encode(&self) -> *mut Mark {
        match self {
            Self::At(cursor) => cursor.mark(),
            Self::Announced(batch) => batch
                .as_ptr()
                .map_addr(|address| address | ANNOUNCED)
                .cast(),
        }
    }
}

/// It is null until the list is opened. Its owner retires nothing that the head can still reach.
pub(super) struct Head<T, P: Platform>(Atomic<*mut Mark, P>, PhantomData<*mut T>);

impl<T> Head<T, Native> {
    pub(super) const fn const_null() -> Self {
        Self(Atomic::null(), PhantomData)
    }
}

impl<T, P: Platform> Head<T, P> {
    pub(super) fn null() -> Self {
        Self(Atomic::new(ptr::null_mut()), PhantomData)
    }

    /// Puts the head at `origin`, if it is null.
    pub(super) fn open(&self, origin: Cursor<'_, T, P>) {
        _ = (self.0).compare_exchange(ptr::null_mut(), origin.mark(), SeqCst, SeqCst);
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn load<'g>(&self, _pin: &'g Pin<P>) -> Option<Front<'g, T, P>> {
        // SAFETY: what the head reaches now was not retired before the pin.
        unsafe { Front::decode(self.0.load(SeqCst)) }
    }

    /// The head, once no thread is inside a call.
    pub(super) fn load_exclusive(&mut self) -> Option<Front<'_, T, P>> {
        // SAFETY: nothing more is retired while the head is borrowed.
        unsafe { Front::decode(self.0.load_exclusive()) }
    }

    /// Moves the head from `old` to `new`, if it is still at `old`.
    #[inline(always)]
    #[track_caller]
    pub(super) fn swing(&self, old: Front<'_, T, P>, new: Front<'_, T, P>) -> bool {
        let (old, new) = (old.encode(), new.encode());
        let swung = self.0.compare_exchange(old, new, SeqCst, SeqCst).is_ok();
        // Had `old` been freed, its address could have come back as another object.
        P::check_live(old.cast());
        swung
    }
}
