//! [`UnrolledQueue`] and its iterator.
//!
//! The algorithm is Bruno Didot's, from *A Non-Blocking Concurrent Queue Algorithm* (EPFL, 2012),
//! whose line numbers the comments give. It is a Michael-Scott list whose nodes each have an array
//! of slots. A slot goes from null to an element to *deleted*, and never back. The head is a dummy
//! node, so the first element is in the node behind it.
//!
//! ```
//! let queue = veriqueue::UnrolledQueue::new();
//! queue.push('a');
//! assert_eq!([queue.pop(), queue.pop()], [Some('a'), None]);
//! ```
//!
//! # Invariants
//!
//! 1. The head is not null, once the first push has *opened* the queue with a dummy and an empty node.
//! 2. The dummy has no null slot.
//! 3. The tail can be reached from the head.
//! 4. The list has no cycle.
//! 5. The slots behind the dummy are deleted ones, then elements, then null ones.
//!
//! # Departures from the report
//!
//! - A pop reads the tail before the dummy's successor. In the printed order it follows a null
//!   pointer when the first push lands between the two reads.
//! - A third pointer, the *front*, is at the dummy or its successor. A pop tries that node first,
//!   and so protects one node and not two.
//! - A slot holds the number of a cell in its node, not a pointer, so that no element needs an
//!   allocation. A push claims a cell, fills it, and then puts its number in a slot.
//! - A push that finds the cells gone *closes* the node at its first null slot, and does not wait
//!   for those that hold a cell. The invariants treat a closed node as ending there.

mod node;

use std::marker::PhantomData;

use crossbeam_utils::CachePadded;

use crate::collection::collection_traits;
use crate::platform::{Guard, Known, Link, Live, Native, Platform, Reclaimer, Role, Shared};
use crate::segment_len::{Growth, Pace};
use crate::segmented::segmented_queue;
use crate::unwind::drop_despite_panics;
use node::{Front, Node};

const NEVER_NULL: &str = "a link that has been opened is never null";
const HAS_SUCCESSOR: &str = "null dereference: a dummy that is not the tail has a successor";

/// An unbounded, lock-free queue for any number of producers and consumers.
///
/// Elements lie inline in a linked list of arrays. Pushes and pops are linearizable, and a thread
/// suspended inside one stops no other thread, unless it is inside the allocator.
///
/// ```
/// use veriqueue::UnrolledQueue;
///
/// let queue = UnrolledQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(1));
///     scope.spawn(|| queue.push(2));
/// });
/// assert_eq!(queue.into_iter().sum::<i32>(), 3);
/// ```
///
/// Dropping the queue drops each element once, even if some of their destructors panic. The first
/// panic then goes on.
///
/// It is `Send` and `Sync` when `T` is `Send`. So a queue of `Rc`s cannot be shared:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::UnrolledQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(std::rc::Rc::new(1)));
/// });
/// ```
///
/// Nor can it be sent:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::UnrolledQueue::from_iter([std::rc::Rc::new(1)]);
/// std::thread::spawn(move || drop(queue));
/// ```
pub struct UnrolledQueue<T, P: Platform = Native> {
    // They change once for each node, so they may share a cache line, but not with a neighbour.
    ends: CachePadded<Ends<T, P>>,
    reclaimer: Reclaimer<P>,
    pace: Pace<P>,
    owns: PhantomData<T>,
}

/// A node is retired only after the head has left it, and the front and the tail leave it first.
/// Null until the first push opens them: the front, then the head, then the tail. No element comes
/// before the tail is open.
struct Ends<T, P: Platform> {
    head: Link<Node<T, P>, P>,
    /// The dummy or its successor.
    front: Link<Node<T, P>, P>,
    tail: Link<Node<T, P>, P>,
}

segmented_queue! {
    // SAFETY: an element is written by its push and moved out by one pop, and nothing else reads it.
    unsafe impl UnrolledQueue {
        /// An empty queue, which has allocated nothing. Its nodes start small and follow its length,
        /// up to 2,048 elements or 64 KiB of them.
        fn new;
        /// An empty queue whose nodes each hold `len` elements, or 32,768 if `len` is more.
        fn with_segment_len;
    }
}

impl<T> UnrolledQueue<T> {
    const fn const_new(growth: Growth) -> Self {
        Self {
            ends: CachePadded::new(Ends {
                head: Link::const_null(),
                front: Link::const_null(),
                tail: Link::const_null(),
            }),
            reclaimer: Reclaimer::const_new(),
            pace: Pace::const_new(growth),
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> UnrolledQueue<T, P> {
    fn with_growth(growth: Growth) -> Self {
        Self {
            ends: CachePadded::new(Ends {
                head: Link::null(),
                front: Link::null(),
                tail: Link::null(),
            }),
            reclaimer: Reclaimer::default(),
            pace: Pace::new(growth),
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back. Lock-free; O(1) amortised. It allocates only while the queue grows.
    ///
    /// ```
    /// let queue = veriqueue::UnrolledQueue::new();
    /// queue.push("first");
    /// queue.push("second");
    /// assert_eq!(queue.pop(), Some("first"));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let known = Known::<P>::so_far();
        let pushed = loop {
            known.and_only(&[]);
            // SAFETY: the tail's target is not retired.
            match unsafe { self.reclaimer.hold(Role::Back, &self.ends.tail) } {
                // The optimistic push trusts the tail: a node with a successor takes no element anyway.
                Some(tail) => break tail.push(value, &self.pace),
                None => self.open(),
            }
        };
        if let Err(value) = pushed {
            known.and_only(&[]);
            self.push_past_full_node(value);
        }
    }

    /// Lines 6-30.
    #[cold]
    fn push_past_full_node(&self, mut value: T) {
        let guard = self.reclaimer.enter();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let tail = self.ends.tail.load(&guard).expect(NEVER_NULL);
            if let Some(next) = tail.next.load(&guard) {
                P::mark("unrolled: a push helps the tail");
                self.ends.tail.swing(tail, next);
                continue;
            }
            let Err(refused) = tail.push(value, &self.pace) else {
                return;
            };
            let len = self.pace.after(tail.capacity(), || tail.backlog());
            let node = tail.successor(len, refused, &self.reclaimer);
            // Linearization point of a push that brings a new node (line 22).
            match tail.next.install(None, node, &guard) {
                Ok(node) => {
                    self.ends.tail.swing(tail, node);
                    return;
                }
                Err(node) => {
                    P::mark("unrolled: a push loses the link");
                    self.pace.note_race();
                    // SAFETY: the node was not linked.
                    value = unsafe { Node::abandon(node, &self.reclaimer) };
                }
            }
        }
    }

    #[cold]
    fn open(&self) {
        let (Ends { head, front, tail }, home) = (&*self.ends, &self.reclaimer);
        let (len, lifespan) = (self.pace.growth.after(0), self.pace.growth.first_lifespan);
        // SAFETY: no link moves on, and nothing is retired, before a push has gone through the tail, which
        // opens last. For a call that comes later than that, no link is null.
        unsafe {
            let first = front.open(home, lifespan, || Node::empty(len, lifespan, home));
            head.open_with(Node::dummy_before(first));
            tail.open_at(first);
        }
    }

    /// Removes the element at the front, or gives `None` if there is none. Lock-free; O(1)
    /// amortised.
    ///
    /// ```
    /// let queue = veriqueue::UnrolledQueue::from_iter([1]);
    /// assert_eq!(queue.pop(), Some(1));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        // Linearization point of a pop from a queue that is not open: the load of the front.
        // SAFETY: the front's target is not retired.
        let front = unsafe { self.reclaimer.hold(Role::Front, &self.ends.front) }?;
        // The optimistic pop trusts the front: every node before it is spent.
        match front.pop() {
            Front::Taken(value) => return Some(value),
            Front::Empty => return None,
            Front::Last(_) | Front::Spent => drop(front),
        }
        known.and_only(&[]);
        self.pop_past_spent_node()
    }

    /// Lines 33-68.
    #[cold]
    fn pop_past_spent_node(&self) -> Option<T> {
        let Ends { head, front, tail } = &*self.ends;
        let guard = self.reclaimer.enter();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            let dummy = head.load(&guard).expect(NEVER_NULL);
            let tail_is_dummy = tail.load(&guard) == Some(dummy);
            let first = dummy.next.load(&guard);
            if tail_is_dummy {
                // Linearization point of a pop from a list of one node: the load of `first`.
                let first = first?;
                P::mark("unrolled: a pop helps the tail");
                tail.swing(dummy, first);
                continue;
            }
            let first = first.expect(HAS_SUCCESSOR);
            if front.swing(dummy, first) {
                self.pace.note(first.capacity(), || first.backlog());
            }
            match first.pop() {
                Front::Taken(value) => return Some(value),
                Front::Empty => return None,
                // Linearization point of a pop from a node's last slot (line 62).
                Front::Last(last) if self.swing_head(dummy, first, &guard) => {
                    // SAFETY: `last` is of `first`, to which this thread swung the head.
                    return Some(unsafe { first.take_last(last) });
                }
                Front::Last(_) => P::mark("unrolled: a pop loses the head"),
                Front::Spent => _ = self.swing_head(dummy, first, &guard),
            }
        }
    }

    /// Makes `first` the dummy. The front and the tail must have left `dummy`.
    #[cold]
    fn swing_head(
        &self,
        dummy: Shared<'_, Node<T, P>, P>,
        first: Shared<'_, Node<T, P>, P>,
        guard: &Guard<'_, P>,
    ) -> bool {
        let swung = self.ends.head.swing(dummy, first);
        if swung {
            // SAFETY: 1. All three links are past the node. 2. One thread swings the head off a node.
            // 3. Dropping a node touches no element.
            unsafe { guard.retire(dummy) }
        }
        swung
    }

    /// The number of elements: exact when no call is in flight, and otherwise an estimate.
    /// Lock-free; O(1), but it reads cache lines that pushes and pops write, and takes two
    /// locked instructions.
    ///
    /// ```
    /// let queue = veriqueue::UnrolledQueue::from_iter("abc".chars());
    /// assert_eq!(queue.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        let guard = self.reclaimer.enter();
        let dummy = self.ends.head.load(&guard);
        let Some(first) = dummy.and_then(|dummy| dummy.next.load(&guard)) else {
            return 0;
        };
        // Pops are counted first, so that they cannot outnumber the pushes.
        let popped = first.popped();
        let mut last = self.ends.tail.load(&guard).unwrap_or(first);
        while let Some(next) = last.next.load(&guard) {
            last = next;
        }
        last.pushed().wrapping_sub(popped)
    }

    /// Whether [`len`](Self::len) is 0, at the same cost.
    ///
    /// ```
    /// let queue = veriqueue::UnrolledQueue::from_iter([()]);
    /// assert!(!queue.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T, P: Platform> Drop for UnrolledQueue<T, P> {
    fn drop(&mut self) {
        // SAFETY: no thread is inside a call. Each node from the head on is taken once, through the
        // head or its predecessor, and the other links are not used again.
        let mut rest = unsafe { self.ends.head.take_owned() };
        // The dummy has no element.
        let mut slot = usize::MAX;
        drop_despite_panics(|| {
            while let Some(node) = &mut rest {
                if std::mem::needs_drop::<T>() {
                    // SAFETY: the node is behind the dummy or skipped, and `slot` only goes up in it.
                    unsafe { node.drop_elements(&mut slot) };
                }
                // SAFETY: as above.
                let next = unsafe { node.next.take_owned() };
                let spent = std::mem::replace(&mut rest, next);
                self.reclaimer.discard(spent.expect("it was just used"));
                slot = 0;
            }
        });
    }
}

collection_traits!(UnrolledQueue, []);
