//! A batch's pushes, made into nodes before any other thread is involved.

use std::iter;
use std::marker::PhantomData;
use std::ptr;

use super::cursor::Cursor;
use super::node::Node;
use super::reclaim::Run;
use crate::platform::{Cell, Pin, Platform};

/// The capacity of a first node when nothing tells how many elements will come.
const FIRST_GUESS: usize = 4;
/// How far an iterator's lower bound is believed when it is not exact.
const TRUSTED_HINT: usize = 63;

/// A private list of nodes that owns its elements. Every node but the last is full.
pub(super) struct Chain<T, P: Platform> {
    /// The first and the last node. They stay allocated for as long as the chain has them.
    ends: Option<[Node<'static, T, P>; 2]>,
    /// The vacant cells of the last node.
    room: *const [Cell<T, P>],
    len: usize,
    owns: PhantomData<T>,
}

// SAFETY: it owns its nodes and their elements alone, as a `Vec` does.
unsafe impl<T: Send, P: Platform> Send for Chain<T, P> {}
// SAFETY: a shared reference gives out only the length.
unsafe impl<T, P: Platform> Sync for Chain<T, P> {}

/// A finished chain on its way into the list.
pub(super) struct Linkable<'g, T, P: Platform> {
    pub(super) first: Node<'g, T, P>,
    pub(super) last: Node<'g, T, P>,
    /// The number of elements, which is not 0.
    pub(super) len: usize,
}

impl<T, P: Platform> Chain<T, P> {
    const NO_ROOM: *const [Cell<T, P>] = ptr::slice_from_raw_parts(ptr::dangling(), 0);

    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            ends: None,
            room: Self::NO_ROOM,
            len: 0,
            owns: PhantomData,
        }
    }

    #[inline(always)]
    pub(super) fn of(value: T) -> Self {
        let mut chain = Self::new();
        chain.grow(1);
        chain.fill(iter::once(value));
        chain
    }

    /// A chain of all the `values`, in nodes that fit exactly if the iterator knows its length.
    #[inline]
    pub(super) fn collect(mut values: impl Iterator<Item = T>) -> Self {
        let mut chain = Self::new();
        while let Some(value) = values.next() {
            chain.grow(match values.size_hint() {
                (more, Some(at_most)) if more == at_most && chain.is_whole_blocks() => {
                    more.saturating_add(1)
                }
                (more, _) => chain.guess(more.min(TRUSTED_HINT) + 1),
            });
            chain.fill(iter::once(value));
            chain.fill(&mut values);
            if !chain.room.is_empty() {
                break;
            }
        }
        // If its destructor panicked later, the chain would already count as returned, and leak.
        drop(values);
        chain
    }

    /// Adds `value` to a chain that will probably grow to `expected` elements.
    #[inline]
    pub(super) fn push(&mut self, value: T, expected: usize) {
        if self.room.is_empty() {
            self.grow(self.guess(expected.saturating_sub(self.len)));
        }
        self.fill(iter::once(value));
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Gives up the nodes and elements, if there are any. They leak unless the caller links them,
    /// after which the pin protects them.
    #[inline(always)]
    pub(super) fn finish<'g>(mut self, _pin: &'g Pin<P>) -> Option<Linkable<'g, T, P>> {
        let [first, last] = self.take_ends()?;
        Some(Linkable {
            first,
            last,
            len: self.len,
        })
    }

    /// Whether no node so far was cut short. If one was, the iterator has misstated its length.
    fn is_whole_blocks(&self) -> bool {
        self.len.is_multiple_of(Node::<T, P>::MAX_CAPACITY)
    }

    /// Room for `more` elements, and enough to double the chain.
    fn guess(&self, more: usize) -> usize {
        more.max(self.len).max(FIRST_GUESS)
    }

    #[inline(always)]
    fn grow(&mut self, capacity: usize) {
        let node = Node::allocate(capacity.min(Node::<T, P>::MAX_CAPACITY));
        let first = self.ends.map_or(node, |[first, last]| {
            // SAFETY: the chain is private.
            unsafe { last.link_private(node) };
            first
        });
        self.ends = Some([first, node]);
        // SAFETY: `room` is reset before the chain lets go of the node.
        self.room = unsafe { node.unbind() }.cells();
    }

    /// Moves `values` into the last node, until they end or it is full.
    #[inline(always)]
    fn fill(&mut self, values: impl Iterator<Item = T>) {
        // SAFETY: `room` is empty or lies in the last node.
        let room = unsafe { &*self.room };
        let mut filling = Filling {
            chain: self,
            room,
            filled: 0,
        };
        for (cell, value) in room.iter().zip(values) {
            // SAFETY: the cell is vacant and private.
            unsafe { cell.write(value) };
            filling.filled += 1;
        }
    }

    #[inline(always)]
    fn take_ends(&mut self) -> Option<[Node<'static, T, P>; 2]> {
        let [first, last] = self.ends.take()?;
        // SAFETY: the chain is private.
        unsafe { last.shorten(self.room.len()) };
        self.room = Self::NO_ROOM;
        Some([first, last])
    }
}

impl<T, P: Platform> Drop for Chain<T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some([first, _]) = self.take_ends() {
            // SAFETY: the nodes are private, and each of their cells is full.
            unsafe { Run::destroy_list(first, Cursor::origin(first)) }
        }
    }
}

/// Counts filled cells in a register, and tells the chain when dropped, so also after a panic.
struct Filling<'a, T, P: Platform> {
    chain: &'a mut Chain<T, P>,
    room: &'a [Cell<T, P>],
    filled: usize,
}

impl<T, P: Platform> Drop for Filling<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        self.chain.room = &self.room[self.filled..];
        self.chain.len += self.filled;
    }
}
