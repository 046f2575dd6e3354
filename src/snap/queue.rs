//! The public face of [`SnapQueue`].

use std::fmt;
use std::marker::PhantomData;
use std::panic::{self, RefUnwindSafe, UnwindSafe};
use std::ptr;

use super::change::{Change, fits};
use super::contents::Contents;
use super::core::{Core, Role};
use super::snapshot::Snapshot;
use super::transition::Failure;
use crate::collection::collection_traits;
use crate::conc::TOO_LONG;
use crate::platform::{Native, Once, Platform, Shared, running};
use crate::segment_len::{Growth, SegmentLen};

/// An unbounded, lock-free queue with atomic snapshots, concatenation and other changes to all of
/// its contents.
///
/// Every call is linearizable, and a thread suspended inside one stops no other thread, unless it
/// is inside the allocator.
///
/// ```
/// use veriqueue::SnapQueue;
///
/// let queue = SnapQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (0..1000).for_each(|n| queue.push(n)));
///     // Whenever it is taken, a snapshot is a prefix of the pushes, with no gap.
///     let snapshot = queue.snapshot();
///     assert!(snapshot.iter().copied().eq(0..snapshot.len()));
/// });
/// ```
///
/// # Moving and cloning
///
/// [`pop`](Self::pop) moves an element out, unless it is *shared*: then it clones. An element
/// becomes shared when a [`snapshot`](Self::snapshot), [`fork`](Self::fork),
/// [`concat`](Self::concat), [`take`](Self::take), [`transition`](Self::transition) or
/// [`peek`](Self::peek) sees it, and stays so. Elements pushed later are not affected.
///
/// An element that was never shared is dropped with its queue. The original of a shared one is
/// dropped with its segment, when the last queue and snapshot have left that. A queue leaves a
/// segment that pops have passed. It leaves its last one, at the cost of a transition, when a pop
/// finds it empty and nothing else has that segment. If other calls on the queue are in flight, the
/// last of them runs the destructor; a panic there is reported and goes no
/// further. Hence `T: Send + Sync + 'static`:
///
/// ```
/// veriqueue::SnapQueue::from_iter([0_u8]);
/// ```
///
/// ```compile_fail,E0277
/// veriqueue::SnapQueue::from_iter([std::cell::Cell::new(0_u8)]);
/// ```
///
/// # Threads
///
/// An `Rc` cannot cross threads in a queue:
///
/// ```
/// fn send(queue: veriqueue::SnapQueue<std::sync::Arc<u8>>) {
///     std::thread::spawn(move || drop(queue));
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(queue: veriqueue::SnapQueue<std::rc::Rc<u8>>) {
///     std::thread::spawn(move || drop(queue));
/// }
/// ```
///
/// Nor in its iterator:
///
/// ```
/// fn send(elements: veriqueue::snap::IntoIter<std::sync::Arc<u8>>) {
///     std::thread::spawn(move || drop(elements));
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(elements: veriqueue::snap::IntoIter<std::rc::Rc<u8>>) {
///     std::thread::spawn(move || drop(elements));
/// }
/// ```
pub struct SnapQueue<T, P: Platform = Native> {
    /// A queue from `new` has none until a call adds to it, or joins it to another.
    core: Once<Core<T, P>, P>,
    growth: Growth,
    owns: PhantomData<T>,
}

// SAFETY: its elements may be shared with queues and snapshots that stay behind, as in an `Arc`.
unsafe impl<T: Send + Sync, P: Platform> Send for SnapQueue<T, P> {}
// SAFETY: a shared queue moves elements between threads, and shows them to several.
unsafe impl<T: Send + Sync, P: Platform> Sync for SnapQueue<T, P> {}
// No panic in the user's code leaves a change half done.
impl<T, P: Platform> UnwindSafe for SnapQueue<T, P> {}
impl<T, P: Platform> RefUnwindSafe for SnapQueue<T, P> {}
// Elements are on the heap, and never pinned.
impl<T, P: Platform> Unpin for SnapQueue<T, P> {}

impl<T: Clone + Send + Sync + 'static> SnapQueue<T> {
    /// An empty queue. It has allocated nothing. Its segments start small and follow its length,
    /// up to 2,048 elements or 64 KiB, and hold at least two elements however large.
    ///
    /// ```
    /// static QUEUE: veriqueue::SnapQueue<String> = veriqueue::SnapQueue::new();
    /// assert!(QUEUE.is_empty());
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self {
            core: Once::const_new(),
            growth: Growth::default_for::<T>(),
            owns: PhantomData,
        }
    }

    /// An empty queue whose segments each hold `len` elements, or 32,768 if `len` is more.
    ///
    /// # Panics
    /// If `len` is 0.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::with_segment_len(2);
    /// (0..5).for_each(|n| queue.push(n));
    /// assert_eq!(queue.len(), 5);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_segment_len(len: usize) -> Self {
        Self::with_platform(Native, len)
    }
}

impl<T: Clone + Send + Sync + 'static, P: Platform> SnapQueue<T, P> {
    /// Every call starts here. A function that runs late finds its queue live, so looking only at
    /// a frozen root would let its call through.
    #[inline(always)]
    #[track_caller]
    fn core(&self) -> Option<Shared<'_, Core<T, P>, P>> {
        // Linearization point of a call that finds no core and needs none.
        let core = self.core.get()?;
        assert!(
            running::changing::<P>().is_none_or(|queue| Some(queue) != core.reclaimer.id()),
            "re-entrant call: a transition function must not use the same SnapQueue that it is \
             changing"
        );
        Some(core)
    }

    #[inline(always)]
    #[track_caller]
    fn opened_core(&self) -> Shared<'_, Core<T, P>, P> {
        (self.core()).unwrap_or_else(|| self.open(|growth| Core::new(Contents::empty(), growth)))
    }

    #[cold]
    fn open(&self, make: impl FnOnce(Growth) -> Core<T, P>) -> Shared<'_, Core<T, P>, P> {
        self.core.init(make(self.growth), |lost| {
            P::mark("snap: two calls open the queue");
            // SAFETY: no other thread has seen it.
            drop(unsafe { Core::close(lost) });
        })
    }

    /// Makes a change that adds nothing, and gives the old contents.
    #[track_caller]
    fn change(&self, change: Change<T>) -> Contents<T> {
        self.core()
            .map_or(Contents::empty(), |core| core.change(change))
    }

    /// Like [`with_segment_len`](SnapQueue::with_segment_len), on any [`Platform`].
    ///
    /// # Panics
    /// If `segment_len` is 0.
    ///
    /// ```
    /// use veriqueue::{SnapQueue, platform::Native};
    ///
    /// let queue = SnapQueue::with_platform(Native, 2);
    /// queue.push('a');
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_platform(platform: P, segment_len: usize) -> Self {
        let _ = platform;
        let growth = Growth::fixed(SegmentLen::new(segment_len));
        Self::of(Snapshot::default(), growth)
    }

    fn of(snapshot: Snapshot<T>, growth: Growth) -> Self {
        Self {
            core: Once::with(Core::new(snapshot.into_contents(), growth)),
            growth,
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back. Lock-free; O(1) amortised. It allocates only for a new segment,
    /// and not even then while the queue stays shorter than one.
    ///
    /// # Panics
    /// If the length is `usize::MAX`, which takes a concatenation of queues or snapshots.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::new();
    /// queue.push("first");
    /// queue.push("second");
    /// assert_eq!(queue.pop(), Some("first"));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let core = self.core().unwrap_or_else(|| self.open(Core::with_room));
        core.push(value);
    }

    /// Adds `values` at the back, adjacent and at one instant. Lock-free; O(k + log n) for k values.
    /// It costs a transition and segments of their own, so for a few values that need not be
    /// adjacent, `push` is cheaper.
    ///
    /// # Panics
    /// If the iterator does, or the length would exceed `usize::MAX`. Then none is added.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push_all([1, 2, 3]));
    ///     assert!(matches!(queue.len(), 0 | 3));
    /// });
    /// ```
    #[track_caller]
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        let core = self.opened_core();
        let more = Contents::collect::<P>(values, self.growth);
        if more.len() > 0 && !fits(core.change(Change::Extend(more.clone())).len(), more.len()) {
            // SAFETY: the transition kept the queue as it was.
            unsafe { more.drop_owned() };
            panic!("{TOO_LONG}");
        }
    }

    /// Removes the element at the front, or gives `None` if there is none. Lock-free; O(1)
    /// amortised. It clones the element only if that is [shared](Self#moving-and-cloning).
    ///
    /// A shared element is cloned before it leaves. So if `T::clone` pops or peeks at this same
    /// queue, it meets that element again. A pop that loses the element to another drops its clone.
    ///
    /// # Panics
    /// If `T::clone` does. The element then stays in the queue.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter([1]);
    /// assert_eq!(queue.pop(), Some(1));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.core()?.pop()
    }

    /// A clone of the element at the front, which becomes [shared](Self#moving-and-cloning), or
    /// `None` if there is none. Lock-free; O(1) amortised.
    ///
    /// # Panics
    /// If `T::clone` does. The element then stays in the queue.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter([1, 2]);
    /// assert_eq!(queue.peek(), Some(1));
    /// assert_eq!(queue.len(), 2);
    /// ```
    #[must_use]
    pub fn peek(&self) -> Option<T> {
        self.core()?.peek()
    }

    /// The number of elements at one instant of the call. Lock-free; O(1). It changes nothing, unless
    /// it is disturbed by a pop, a peek, a change of segment or a transition: then it costs a
    /// transition, which shares nothing.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter("abc".chars());
    /// assert_eq!(queue.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.core().map_or(0, |core| core.len())
    }

    /// Whether [`len`](Self::len) is 0, at the same cost. Lock-free.
    ///
    /// ```
    /// assert!(!veriqueue::SnapQueue::from_iter([()]).is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The contents at one instant of the call. Lock-free; O(1), whatever the length of the queue
    /// and of its segments.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter(1..=3);
    /// let snapshot = queue.snapshot();
    /// queue.clear();
    /// assert_eq!(snapshot.iter().sum::<i32>(), 6);
    /// ```
    #[must_use]
    // Inlined, it makes a caller's loop move a snapshot field by field, even in turns that take none.
    #[inline(never)]
    pub fn snapshot(&self) -> Snapshot<T> {
        // SAFETY: the transition shared every element.
        unsafe { Snapshot::new(self.change(Change::Share)) }
    }

    /// An independent queue that starts with a [`snapshot`](Self::snapshot) of this one, and has
    /// the same segment length. Lock-free; O(1). `Clone` does the same.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter([1]);
    /// let fork = queue.fork();
    /// fork.push(2);
    /// assert_eq!((queue.len(), fork.len()), (1, 2));
    /// ```
    #[must_use]
    pub fn fork(&self) -> Self {
        Self::of(self.snapshot(), self.growth)
    }

    /// A new queue with the elements of `self` and then those of `other`, both as of one instant.
    /// Neither changes, and `other` may be `self`. It has the segment length of `self`. Lock-free;
    /// O(log n).
    ///
    /// # Panics
    /// If the length would exceed `usize::MAX`.
    ///
    /// ```
    /// use veriqueue::SnapQueue;
    ///
    /// let (a, b) = (SnapQueue::from_iter([1, 2]), SnapQueue::from_iter([3]));
    /// assert_eq!(Vec::from_iter(b.concat(&a)), [3, 1, 2]);
    /// assert_eq!(Vec::from_iter(b.concat(&b)), [3, 3]);
    /// ```
    #[must_use = "this gives a new queue; `append` moves the elements"]
    #[track_caller]
    pub fn concat(&self, other: &Self) -> Self {
        let [own, theirs] = if ptr::eq(self, other) {
            P::mark("snap: a queue is joined to itself");
            let snapshot = self.snapshot();
            [snapshot.clone(), snapshot]
        } else {
            let both = Core::join(self.opened_core(), Role::Read, other.opened_core());
            // SAFETY: the transition shared every element of both.
            both.map(|contents| unsafe { Snapshot::new(contents) })
        };
        Self::of(own.concat(&theirs), self.growth)
    }

    /// Moves the elements of `other` behind those of `self`, at one instant: no thread finds one in
    /// both queues or in neither. If `other` is `self`, nothing happens. Lock-free; O(log n), and
    /// it shares nothing.
    ///
    /// # Panics
    /// If the length would exceed `usize::MAX`. Then neither queue changes.
    ///
    /// ```
    /// use veriqueue::SnapQueue;
    ///
    /// let (a, b) = (SnapQueue::from_iter([1, 2]), SnapQueue::from_iter([3]));
    /// a.append(&b);
    /// assert!(b.is_empty());
    /// assert_eq!(Vec::from_iter(a), [1, 2, 3]);
    /// ```
    #[track_caller]
    pub fn append(&self, other: &Self) {
        let (target, source) = (self.opened_core(), other.opened_core());
        if target != source {
            let [own, theirs] = Core::join(target, Role::Receive, source);
            assert!(fits(own.len(), theirs.len()), "{TOO_LONG}");
        }
    }

    /// Empties the queue and gives what it held, at one instant. Lock-free; O(1).
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter(1..=3);
    /// assert_eq!(queue.take(), (1..=3).collect());
    /// assert!(queue.is_empty());
    /// ```
    #[must_use = "`clear` drops the elements sooner"]
    pub fn take(&self) -> Snapshot<T> {
        // SAFETY: the queue has given the elements up.
        unsafe { Snapshot::new(self.remove_all()) }
    }

    /// Empties the queue at one instant, and then drops the elements that were never shared.
    /// Lock-free; O(1) apart from those drops.
    ///
    /// # Panics
    /// If an element's destructor does. The others are still dropped.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter(1..=3);
    /// queue.clear();
    /// assert_eq!(queue.pop(), None);
    /// ```
    pub fn clear(&self) {
        let old = self.remove_all();
        // SAFETY: the queue has given the elements up, to this caller alone.
        unsafe { old.drop_owned() }
    }

    fn remove_all(&self) -> Contents<T> {
        self.change(Change::Replace(Contents::empty()))
    }

    /// Reverses the order of the elements, at one instant. Lock-free; O(log n), and it shares
    /// nothing.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter(1..=3);
    /// queue.reverse();
    /// queue.push(0);
    /// assert_eq!(Vec::from_iter(queue), [3, 2, 1, 0]);
    /// ```
    pub fn reverse(&self) {
        self.change(Change::Reverse);
    }

    /// Replaces the contents with what `f` makes of them, at one instant, and gives the old ones.
    ///
    /// The queue is frozen meanwhile, but nobody waits: a thread that needs it runs `f` itself, and
    /// the first result stands. So `f` may run on any thread, several times, and even after this
    /// call has returned. It should be quick and depend on its argument alone. While it runs, no
    /// memory that this queue retires is freed. Lock-free if `f` is; O(log n) apart from `f`.
    ///
    /// `f` and whatever it captures are dropped by this call, or by the last of the queue's calls
    /// that overlap it.
    ///
    /// # Panics
    /// If the run of `f` that ends first panics, on whichever thread. The queue then keeps its
    /// contents, and only this call unwinds.
    ///
    /// If `f` uses this queue, that use panics, and so does one by another coroutine of a thread on
    /// which `f` is suspended. This call also panics if `f` uses a queue whose
    /// own transition, `concat` or `append` is at that moment waiting for this one.
    ///
    /// ```
    /// let queue = veriqueue::SnapQueue::from_iter(1..=6);
    /// let old = queue.transition(|all| all.iter().copied().filter(|n| n % 2 == 0).collect());
    /// assert_eq!(old.len(), 6);
    /// assert_eq!(Vec::from_iter(queue), [2, 4, 6]);
    /// ```
    #[track_caller]
    pub fn transition(
        &self,
        f: impl Fn(&Snapshot<T>) -> Snapshot<T> + Send + Sync + 'static,
    ) -> Snapshot<T> {
        match self.opened_core().apply(Box::new(f)) {
            // SAFETY: the transition shared every element.
            Ok(old) => unsafe { Snapshot::new(old) },
            Err(Failure::Panicked(payload)) => panic::resume_unwind(payload),
            Err(Failure::Cycle) => panic!(
                "re-entrant call: a transition function used a SnapQueue that was waiting for the \
                 same queue that it is changing"
            ),
        }
    }
}

impl<T, P: Platform> Drop for SnapQueue<T, P> {
    fn drop(&mut self) {
        if let Some(core) = self.core.take() {
            // SAFETY: `self` is borrowed exclusively and for the last time, so the elements are its.
            unsafe { Core::close(core).drop_owned() }
        }
    }
}

#[cfg(any(feature = "loom", feature = "shuttle"))]
impl<T, P: Platform> crate::platform::probe::Tiny for SnapQueue<T, P> {
    fn tiny() -> Self {
        Self {
            core: Once::new(),
            growth: Growth::tiny(),
            owns: PhantomData,
        }
    }
}

impl<T: Clone + Send + Sync + 'static, P: Platform> Clone for SnapQueue<T, P> {
    fn clone(&self) -> Self {
        self.fork()
    }
}

/// O(1): the queue shares the elements, and clones each as it is popped.
///
/// ```
/// use veriqueue::{SnapQueue, Snapshot};
///
/// let saved = Snapshot::from_iter(1..=3);
/// let queue = SnapQueue::from(saved.clone());
/// assert_eq!((queue.pop(), saved.len()), (Some(1), 3));
/// ```
impl<T: Clone + Send + Sync + 'static> From<Snapshot<T>> for SnapQueue<T> {
    fn from(snapshot: Snapshot<T>) -> Self {
        Self::of(snapshot, Growth::default_for::<T>())
    }
}

/// Shows the length only, since to show the elements would share them.
impl<T: Clone + Send + Sync + 'static, P: Platform> fmt::Debug for SnapQueue<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SnapQueue")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

collection_traits!(SnapQueue, [Clone + Send + Sync + 'static]);
