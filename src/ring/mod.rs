//! [`RingQueue`] and its iterator.
//!
//! The algorithm is the LCRQ of Adam Morrison and Yehuda Afek, *Fast Concurrent Queues for x86
//! Processors* (PPoPP 2013): a Michael-Scott list of rings. A push and a pop each draw a *ticket*
//! by fetch-and-add, and those with equal tickets meet in one cell. A pop that comes first *spoils*
//! the cell, and both draw again. A push that cannot use its cell *closes* the ring.
//!
//! ```
//! let queue = veriqueue::RingQueue::new();
//! queue.push('a');
//! assert_eq!([queue.pop(), queue.pop()], [Some('a'), None]);
//! ```
//!
//! # Invariants
//!
//! 1. A cell belongs to one lap at a time, and is passed on by the last of that lap's push and pop.
//! 2. A cell is never filled for a ticket whose pop has given up.
//! 3. Only a closed ring has a successor.
//! 4. The head leaves a ring only when a pop has drawn the ticket of each element in it.
//! 5. The tail can be reached from the head.
//!
//! # Departures from the paper
//!
//! - Values lie in the cells, with no 128-bit compare-and-swap. So a spoiled cell is passed on by
//!   its push, which may still be writing to it, and not by the pop that spoiled it.
//! - For the same reason no ticket may be skipped, and there is no `fixState`. A pop looks before
//!   it draws, so the head passes the tail by less than the number of concurrent pops.
//! - A push closes the ring whenever an earlier lap still has its cell, and an unsafe cell stays
//!   unsafe. A thread that is suspended for a whole lap thus costs one new ring.
//! - A pop closes a ring that has long been nearly empty, so that a shorter one follows.

mod crq;

use std::iter;
use std::marker::PhantomData;

use crossbeam_utils::CachePadded;

use crate::collection::collection_traits;
use crate::platform::{Guard, Hold, Known, Lifespan, Link, Native, Platform, Reclaimer, Role};
use crate::segment_len::Growth;
use crate::segmented::segmented_queue;
use crate::unwind::drop_despite_panics;
use crq::Ring;

const NEVER_NULL: &str = "a link that has been opened is never null";

/// An unbounded, lock-free queue that reuses its memory: a steady flow allocates nothing.
///
/// Elements lie inline in a ring, and producers and consumers find their cells by fetch-and-add,
/// which never fails. A full ring is closed and a larger one is linked behind it. Pushes and pops
/// are linearizable, and a thread suspended inside one stops no other thread, unless it is inside
/// the allocator.
///
/// ```
/// use veriqueue::RingQueue;
///
/// let queue = RingQueue::new();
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
/// let queue = veriqueue::RingQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(std::rc::Rc::new(1)));
/// });
/// ```
///
/// Nor can it be sent:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::RingQueue::from_iter([std::rc::Rc::new(1)]);
/// std::thread::spawn(move || drop(queue));
/// ```
pub struct RingQueue<T, P: Platform = Native> {
    // Both change once for each ring, so they may share a cache line, but not with a neighbour.
    ends: CachePadded<Ends<T, P>>,
    reclaimer: Reclaimer<P>,
    growth: Growth,
    owns: PhantomData<T>,
}

/// A ring is retired only after the head has left it, and the tail leaves it first (invariant 5).
/// They are null until the first push *opens* them, in this order.
struct Ends<T, P: Platform> {
    head: Link<Ring<T, P>, P>,
    tail: Link<Ring<T, P>, P>,
}

segmented_queue! {
    // SAFETY: an element is written by its push and moved out by one pop, and nothing else reads it.
    unsafe impl RingQueue {
        /// An empty queue, which has allocated nothing. Its rings start small and follow its length,
        /// up to 2,048 elements or 64 KiB of them.
        fn new;
        /// An empty queue whose rings each hold `len` elements, rounded up to a power of two, or
        /// 32,768 if `len` is more. A flow whose backlog stays below that allocates nothing, unless
        /// a thread is suspended inside a call for a whole lap, or pops keep overtaking a push.
        fn with_segment_len;
    }
}

impl<T> RingQueue<T> {
    const fn const_new(growth: Growth) -> Self {
        Self {
            ends: CachePadded::new(Ends {
                head: Link::const_null(),
                tail: Link::const_null(),
            }),
            reclaimer: Reclaimer::const_new(),
            growth,
            owns: PhantomData,
        }
    }
}

impl<T, P: Platform> RingQueue<T, P> {
    fn with_growth(growth: Growth) -> Self {
        Self {
            ends: CachePadded::new(Ends {
                head: Link::null(),
                tail: Link::null(),
            }),
            reclaimer: Reclaimer::default(),
            growth,
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back. Lock-free; O(1) amortised. It allocates only while the queue grows.
    ///
    /// ```
    /// let queue = veriqueue::RingQueue::new();
    /// queue.push("first");
    /// queue.push("second");
    /// assert_eq!(queue.pop(), Some("first"));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let mut parcel = Some(value);
        let tail = self.hold_tail();
        // This trusts the tail: a ring with a successor is closed anyway.
        tail.push(&mut parcel);
        if parcel.is_some() {
            self.push_past_closed_ring(tail, parcel);
        }
    }

    #[inline(always)]
    fn hold_tail(&self) -> Hold<'_, Ring<T, P>, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // SAFETY: the tail's target is not retired.
            match unsafe { self.reclaimer.hold(Role::Back, &self.ends.tail) } {
                Some(tail) => return tail,
                None => self.open(),
            }
        }
    }

    #[cold]
    fn push_past_closed_ring(&self, closed: Hold<'_, Ring<T, P>, P>, mut parcel: Option<T>) {
        let guard = self.reclaimer.enter();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let tail = self.ends.tail.load(&guard).expect(NEVER_NULL);
            if let Some(next) = tail.next.load(&guard) {
                P::mark("ring: a push helps the tail");
                self.ends.tail.swing(tail, next);
                continue;
            }
            if tail != closed.shared() {
                tail.push(&mut parcel);
                if parcel.is_none() {
                    return;
                }
            }
            // The ring comes with the element in it, so that one of the pushes that race succeeds.
            let ring = Ring::new(
                tail.gauge.successor(self.growth),
                self.growth,
                Lifespan::Passing,
                &self.reclaimer,
            );
            ring.push(&mut parcel);
            // Linearization point of a push that brings a new ring.
            match tail.next.install(None, ring, &guard) {
                Ok(ring) => {
                    self.ends.tail.swing(tail, ring);
                    return;
                }
                Err(ring) => {
                    P::mark("ring: a push loses the link");
                    parcel = ring.pop();
                    self.reclaimer.take_back(ring);
                }
            }
        }
    }

    #[cold]
    fn open(&self) {
        let (Ends { head, tail }, home) = (&*self.ends, &self.reclaimer);
        let lifespan = self.growth.first_lifespan;
        let first = || Ring::new(self.growth.after(0), self.growth, lifespan, home);
        // SAFETY: the head moves only to a ring that a push has linked behind the tail.
        unsafe { tail.open_at(head.open(home, lifespan, first)) }
    }

    /// Removes the element at the front, or gives `None` if there is none. Lock-free; O(1)
    /// amortised.
    ///
    /// ```
    /// let queue = veriqueue::RingQueue::from_iter([1]);
    /// assert_eq!(queue.pop(), Some(1));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            // Linearization point of a pop from a queue that is not open: the load of the head.
            // SAFETY: the head's target is not retired.
            let head = unsafe { self.reclaimer.hold(Role::Front, &self.ends.head) }?;
            if let Some(value) = head.pop() {
                return Some(value);
            }
            if head.next.address().is_null() {
                return None;
            }
            if let Some(value) = self.leave(head) {
                return Some(value);
            }
        }
    }

    /// Moves the head past `ring`, which has a successor, unless it has an element after all.
    #[cold]
    fn leave(&self, ring: Hold<'_, Ring<T, P>, P>) -> Option<T> {
        // The second look: the ring may have been filled and closed since it was found empty.
        if let Some(value) = ring.pop() {
            P::mark("ring: the second look finds an element");
            return Some(value);
        }
        let guard = self.reclaimer.enter();
        let head = self.ends.head.load(&guard).expect(NEVER_NULL);
        if head != ring.shared() {
            return None;
        }
        // So that the lease can end as the ring expires.
        drop(ring);
        let next = head.next.load(&guard)?;
        if self.ends.tail.swing(head, next) {
            P::mark("ring: a pop helps the tail");
        }
        if self.ends.head.swing(head, next) {
            // SAFETY: 1. Both ends are past the ring. 2. One thread swings the head off a ring.
            // 3. Dropping a ring touches no element.
            unsafe { guard.retire(head) }
        }
        None
    }

    /// The number of elements: exact when no call is in flight, and otherwise an estimate.
    /// Lock-free; it takes a step for each ring.
    ///
    /// ```
    /// let queue = veriqueue::RingQueue::from_iter("abc".chars());
    /// assert_eq!(queue.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.ring_lens(&self.reclaimer.enter()).sum()
    }

    /// Whether [`len`](Self::len) is 0. Lock-free; it stops at the first ring that has an element.
    ///
    /// ```
    /// let queue = veriqueue::RingQueue::from_iter([()]);
    /// assert!(!queue.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.ring_lens(&self.reclaimer.enter()).all(|len| len == 0)
    }

    fn ring_lens<'g>(&'g self, guard: &'g Guard<'_, P>) -> impl Iterator<Item = usize> {
        iter::successors(self.ends.head.load(guard), |ring| ring.next.load(guard))
            .map(|ring| ring.len())
    }
}

impl<T, P: Platform> Drop for RingQueue<T, P> {
    fn drop(&mut self) {
        // SAFETY: no thread is inside a call. Each ring from the head on is taken once, through the
        // head or its predecessor, and the tail is not used again.
        let mut rest = unsafe { self.ends.head.take_owned() };
        let mut ticket = 0;
        drop_despite_panics(|| {
            while let Some(ring) = &mut rest {
                if std::mem::needs_drop::<T>() {
                    // SAFETY: `ticket` only goes up within a ring, which is then freed.
                    unsafe { ring.drop_elements(&mut ticket) };
                }
                // SAFETY: as above.
                let next = unsafe { ring.next.take_owned() };
                let spent = std::mem::replace(&mut rest, next);
                self.reclaimer.discard(spent.expect("it was just used"));
                ticket = 0;
            }
        });
    }
}

collection_traits!(RingQueue, []);
