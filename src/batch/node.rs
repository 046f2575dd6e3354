//! A node of the list: a block of elements in one allocation, to which none is added once linked.
//!
//! ```text
//! | next | count | len | capacity | marks: 0 1 2 .. capacity | cells: a b .. |
//! ```
//!
//! Mark `i` holds the number `i`. So the address of a mark is one word that names both a node and a
//! place in it, which is what the head has to be.
//!
//! Every shared access to a link is `SeqCst`. A change of `next` is a linearization point, as is
//! the load of a null one by a pop, and a helper relies on the order of its loads of the tail, the
//! head and an announcement's old tail. The releases and acquires that this includes pair up so:
//!
//! | release | acquire | publishes |
//! |---|---|---|
//! | `Node::link` | `Node::next`, and a `link` that fails | a chain, with its elements |
//! | `NodeLink::swing` | `NodeLink::load` | the target, with its count |
//! | `NodeLink::store` | `NodeLink::load` | the old tail, with its count |

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::offset_of;
use std::ptr::{self, NonNull};
use std::slice;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::platform::{Atomic, Cell, Live, Native, Pin, Platform};

/// About the most that a node of several elements takes. A long batch is a chain of such nodes, so
/// that its memory returns while it is drained.
const BLOCK_BYTES: usize = 16 * 1024;

/// An entry of a node's table of marks.
pub(super) type Mark = u16;

#[repr(C)]
struct Header<T, P: Platform> {
    next: NodeLink<T, P>,
    count: Atomic<u64, P>,
    len: u16,
    capacity: u16,
    /// The first two marks. The others follow.
    marks: [Mark; 2],
}

/// A pointer to a node that stays allocated for `'g`, as do the nodes behind it.
pub(super) struct Node<'g, T, P: Platform> {
    header: NonNull<Header<T, P>>,
    borrows: PhantomData<&'g ()>,
}

impl<'g, T, P: Platform> Node<'g, T, P> {
    /// The most elements that a node holds.
    pub(super) const MAX_CAPACITY: usize = BLOCK_BYTES.div_ceil(size_of::<T>() + size_of::<Mark>());
    const MARKS: usize = offset_of!(Header<T, P>, marks);

    /// A node with `capacity` vacant cells, at most [`Self::MAX_CAPACITY`], and that length.
    #[inline(always)]
    pub(super) fn allocate(capacity: usize) -> Self {
        assert!(capacity <= Self::MAX_CAPACITY);
        let len = capacity as u16;
        let node = Self::at(P::alloc(Self::layout(capacity)).cast());
        // SAFETY: the allocation is fresh, and its layout has room for each of these.
        unsafe {
            node.header.write(Header {
                next: NodeLink::new(None),
                count: Atomic::new(0),
                len,
                capacity: len,
                marks: [0, 1],
            });
            (2..len + 1).for_each(|index| node.mark(index.into()).write(index));
            (0..capacity).for_each(|index| Cell::init(node.first_cell().add(index)));
        }
        node
    }

    /// Frees the node, but none of its elements, and gives its successor.
    ///
    /// # Safety
    /// No thread uses the node again.
    #[inline]
    pub(super) unsafe fn free(mut self) -> Option<Self> {
        let capacity = self.capacity();
        let cells = ptr::slice_from_raw_parts_mut(self.first_cell(), capacity);
        // SAFETY: the caller has the node to itself, and `allocate` made it with this layout.
        unsafe {
            let next = self.header.as_mut().next.0.load_exclusive();
            cells.drop_in_place();
            self.header.drop_in_place();
            P::dealloc(self.header.cast(), Self::layout(capacity));
            NonNull::new(next).map(Self::at)
        }
    }

    /// The node that `mark` belongs to, and which of its marks that is.
    ///
    /// # Safety
    /// `mark` came from [`mark`](Self::mark), of a node that is as the type requires.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn of_mark(mark: *mut Mark) -> (Self, usize) {
        P::check_live(mark.cast());
        // SAFETY: a mark holds its own index, and the pointer may reach the whole allocation.
        unsafe {
            let index = usize::from(mark.read());
            let header = mark.sub(index).byte_sub(Self::MARKS);
            (Self::at(NonNull::new_unchecked(header.cast())), index)
        }
    }

    /// The address of mark `index`, which is at most the length.
    #[inline(always)]
    pub(super) fn mark(self, index: usize) -> *mut Mark {
        let first = self.header.as_ptr().wrapping_byte_add(Self::MARKS);
        first.cast::<Mark>().wrapping_add(index)
    }

    /// The same node, under a protection that the caller answers for.
    ///
    /// # Safety
    /// The result is used only while the node stays allocated.
    #[inline(always)]
    pub(super) unsafe fn unbind<'any>(self) -> Node<'any, T, P> {
        Node::at(self.header)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn next(self) -> Option<Self> {
        NonNull::new(self.header().next.0.load(SeqCst)).map(Self::at)
    }

    /// Makes `next` the successor, or gives the one that is there.
    #[inline(always)]
    #[track_caller]
    pub(super) fn link(self, next: Self) -> Result<(), Self> {
        self.header().next.open(next)
    }

    /// Makes `next` the successor of a node that is still being prepared.
    ///
    /// # Safety
    /// No other thread can reach the node.
    #[inline]
    pub(super) unsafe fn link_private(mut self, next: Self) {
        // SAFETY: the caller has the node to itself.
        unsafe { self.header.as_mut().next = NodeLink::new(Some(next)) }
    }

    /// Leaves the last `unused` cells out of the length.
    ///
    /// # Safety
    /// No other thread can reach the node.
    #[inline(always)]
    pub(super) unsafe fn shorten(mut self, unused: usize) {
        // SAFETY: the caller has the node to itself.
        unsafe { self.header.as_mut().len -= unused as u16 }
    }

    /// How many elements were ever pushed, up to this node's last. It is known only for a node that
    /// the head or the tail has pointed at.
    #[inline(always)]
    #[track_caller]
    pub(super) fn count(self) -> u64 {
        // Relaxed: a store of it came before the exchange that made an end point here.
        self.header().count.load(Relaxed)
    }

    /// Call it before any exchange that could make an end point at this node.
    #[inline(always)]
    #[track_caller]
    pub(super) fn set_count(self, count: u64) {
        // Relaxed: that exchange publishes it. A linked node's place is fixed, so threads that race
        // here store the same number.
        self.header().count.store(count, Relaxed);
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn len(self) -> usize {
        self.header().len.into()
    }

    /// About how much memory each of its elements takes.
    #[inline(always)]
    pub(super) fn bytes_for_each(self) -> usize {
        size_of::<T>() + size_of::<Mark>() + (Self::MARKS >> (self.len() | 1).ilog2())
    }

    /// The cells that were filled, whether or not they still are.
    #[inline(always)]
    #[track_caller]
    pub(super) fn cells(self) -> &'g [Cell<T, P>] {
        // SAFETY: `allocate` made at least this many, and they last as long as the node.
        unsafe { slice::from_raw_parts(self.first_cell(), self.len()) }
    }

    #[inline(always)]
    fn at(header: NonNull<Header<T, P>>) -> Self {
        Self {
            header,
            borrows: PhantomData,
        }
    }

    #[inline(always)]
    #[track_caller]
    fn header(&self) -> &Header<T, P> {
        P::check_live(self.header.as_ptr().cast());
        // SAFETY: the node is allocated, and only its atomics change while it is shared.
        unsafe { self.header.as_ref() }
    }

    #[inline(always)]
    #[track_caller]
    fn capacity(self) -> usize {
        self.header().capacity.into()
    }

    #[inline(always)]
    #[track_caller]
    fn first_cell(self) -> *mut Cell<T, P> {
        let offset = Self::cells_offset(self.capacity());
        self.header.as_ptr().wrapping_byte_add(offset).cast()
    }

    #[inline(always)]
    fn cells_offset(capacity: usize) -> usize {
        let marks_end = Self::MARKS + (capacity + 1) * size_of::<Mark>();
        marks_end
            .max(size_of::<Header<T, P>>())
            .next_multiple_of(align_of::<Cell<T, P>>())
    }

    #[inline(always)]
    fn layout(capacity: usize) -> Layout {
        let size = Self::cells_offset(capacity) + capacity * size_of::<Cell<T, P>>();
        let align = align_of::<Header<T, P>>().max(align_of::<Cell<T, P>>());
        Layout::from_size_align(size, align).expect("a node of this type exceeds isize::MAX bytes")
    }
}

impl<T, P: Platform> Clone for Node<'_, T, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, P: Platform> Copy for Node<'_, T, P> {}

impl<T, P: Platform> Live for Node<'_, T, P> {
    #[inline(always)]
    fn word(&self) -> usize {
        self.header.addr().get()
    }
}

impl<T, P: Platform> PartialEq for Node<'_, T, P> {
    fn eq(&self, other: &Self) -> bool {
        self.header == other.header
    }
}

/// An atomic pointer to a node, or null. Its owner sees to it that the target is not retired while
/// a thread that pins can reach the link.
pub(super) struct NodeLink<T, P: Platform>(Atomic<*mut Header<T, P>, P>);

impl<T> NodeLink<T, Native> {
    pub(super) const fn const_null() -> Self {
        Self(Atomic::null())
    }
}

impl<T, P: Platform> NodeLink<T, P> {
    #[inline(always)]
    pub(super) fn new(target: Option<Node<'_, T, P>>) -> Self {
        Self(Atomic::new(
            target.map_or(ptr::null_mut(), |node| node.header.as_ptr()),
        ))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn load<'g>(&self, _pin: &'g Pin<P>) -> Option<Node<'g, T, P>> {
        NonNull::new(self.0.load(SeqCst)).map(Node::at)
    }

    /// The target, once no thread is inside a call.
    pub(super) fn load_exclusive(&mut self) -> Option<Node<'_, T, P>> {
        NonNull::new(self.0.load_exclusive()).map(Node::at)
    }

    #[inline]
    #[track_caller]
    pub(super) fn store(&self, target: Node<'_, T, P>) {
        self.0.store(target.header.as_ptr(), SeqCst);
    }

    /// Points the link at `first` if it is null, and else gives its target.
    #[inline(always)]
    #[track_caller]
    pub(super) fn open<'g>(&self, first: Node<'g, T, P>) -> Result<(), Node<'g, T, P>> {
        match (self.0).compare_exchange(ptr::null_mut(), first.header.as_ptr(), SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            Err(other) => Err(Node::at(NonNull::new(other).expect("it was not null"))),
        }
    }

    /// Moves the link from `old` to `new`, if it is still at `old`.
    #[inline(always)]
    #[track_caller]
    pub(super) fn swing(&self, old: Node<'_, T, P>, new: Node<'_, T, P>) -> bool {
        let (old, new) = (old.header.as_ptr(), new.header.as_ptr());
        let swung = self.0.compare_exchange(old, new, SeqCst, SeqCst).is_ok();
        // Had `old` been freed, its address could have come back as another node.
        P::check_live(old.cast());
        swung
    }

    /// Moves the link forward to `goal`, unless it is there or beyond. Gives the node that this
    /// thread moved it from. Both have their counts.
    pub(super) fn catch_up<'g>(
        &self,
        goal: Node<'g, T, P>,
        pin: &'g Pin<P>,
    ) -> Option<Node<'g, T, P>> {
        let goal_count = goal.count();
        loop {
            let behind = self.load(pin).filter(|node| node.count() < goal_count)?;
            if self.swing(behind, goal) {
                return Some(behind);
            }
        }
    }
}
