//! How much of its block a segment keeps.
//!
//! A thread's lease may keep a retired segment for ever, and must keep no element. So once no guard
//! can reach the segment, it stops being a holder and keeps only the block's memory. That is enough
//! for what a lease is used for: a push that fails, or the move of an element that a pop has won.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::ptr::{self, NonNull};

use super::block::Block;
use super::store::Holder;
use crate::platform::{Platform, Ref, Shared};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keeps {
    Elements,
    Memory,
    Nothing,
}

pub(super) struct Tenure<T, P: Platform> {
    /// It counts only while `keeps` says so.
    holder: ManuallyDrop<Option<Holder<T>>>,
    /// The block, if it is of this platform.
    block: Option<NonNull<Block<T, P>>>,
    /// Only the thread that the segment expires on uses it, and then its last user.
    keeps: Cell<Keeps>,
}

impl<T, P: Platform> Tenure<T, P> {
    #[inline(always)]
    pub(super) fn new(holder: Option<Holder<T>>) -> Self
    where
        T: 'static,
    {
        Self {
            block: holder.as_ref().and_then(Holder::downcast),
            holder: ManuallyDrop::new(holder),
            keeps: Cell::new(Keeps::Elements),
        }
    }

    #[inline(always)]
    pub(super) fn has_block(&self) -> bool {
        self.holder.is_some()
    }

    /// The block, if it is of this platform. A hold on the segment is enough for its memory.
    #[inline(always)]
    #[track_caller]
    pub(super) fn block(&self) -> Option<&Block<T, P>> {
        // SAFETY: the memory is kept until the segment's last reference has gone.
        self.block
            .map(|block| unsafe { Shared::<_, P>::at(block) }.get())
    }

    /// # Safety
    /// The segment has not expired, and does not while the borrow lasts.
    #[inline(always)]
    pub(super) unsafe fn holder(&self) -> Option<&Holder<T>> {
        self.holder.as_ref()
    }

    pub(super) fn keeps_elements(&self) -> bool {
        self.keeps.get() == Keeps::Elements
    }

    /// Lets go of the elements, and keeps the memory. The segment has just expired.
    pub(super) fn keep_only_memory(&self) {
        // SAFETY: the holder keeps the block allocated. `let_go` takes the new reference over.
        let memory = self
            .block
            .map(|block| Ref::<_, P>::to(unsafe { Shared::at(block) }));
        self.keeps
            .set(memory.as_ref().map_or(Keeps::Nothing, |_| Keeps::Memory));
        P::note_rewritten(ptr::from_ref(self).cast());
        mem::forget(memory);
        // SAFETY: `keeps` no longer counts the holder.
        drop(unsafe { ptr::read(&*self.holder) });
    }

    /// Lets go of everything. Gives any reference to the block's memory that this has, or ends up with.
    #[inline]
    pub(super) fn let_go(&mut self) -> Option<Ref<Block<T, P>, P>> {
        // SAFETY: `keeps` said what this counts for, and from now on says nothing.
        unsafe {
            match (self.keeps.replace(Keeps::Nothing), self.block) {
                (Keeps::Elements, Some(block)) => Block::remove_holder(block),
                (Keeps::Memory, Some(block)) => Some(Ref::adopt(Shared::at(block))),
                (Keeps::Elements, None) => {
                    ManuallyDrop::drop(&mut self.holder);
                    None
                }
                (Keeps::Memory | Keeps::Nothing, _) => None,
            }
        }
    }
}

impl<T, P: Platform> Drop for Tenure<T, P> {
    #[inline]
    fn drop(&mut self) {
        self.let_go();
    }
}
