//! The public face of the four dual queues.

use std::fmt;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use super::list::List;
use super::place::Place;
use super::request::Request;
use super::variant::Variant;
use crate::platform::{Known, Native, Platform};
use crate::segment_len::{Growth, SegmentLen};

/// An unbounded queue whose waiting consumers are served in the order they asked.
///
/// Name it by one of its aliases, such as [`DualQueue`](super::DualQueue). Only [`pop`](Self::pop)
/// and [`pop_timeout`](Self::pop_timeout) block, and only for want of a value. Every other call is
/// lock-free, but see the [preemption window](super#the-preemption-window) of two of the variants.
/// Adding a value and taking one are O(1) amortised.
///
/// ```
/// use std::time::Duration;
///
/// let queue = veriqueue::DualQueue::new();
/// assert_eq!(queue.pop_timeout(Duration::from_millis(1)), None);
/// queue.push(7);
/// assert_eq!(queue.pop(), 7);
/// ```
///
/// It is `Send` and `Sync` when `T` is `Send`, and not otherwise:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::DualQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(std::rc::Rc::new(1)));
/// });
/// ```
///
/// ```compile_fail,E0277
/// fn move_away<V: veriqueue::dual::variant::Variant>() {
///     let queue = veriqueue::dual::Queue::<std::rc::Rc<u8>, V>::new();
///     std::thread::spawn(move || drop(queue));
/// }
/// ```
pub struct Queue<T, V: Variant, P: Platform = Native> {
    list: List<T, P>,
    variant: PhantomData<fn() -> V>,
}

impl<T, V: Variant> Queue<T, V> {
    /// An empty queue, which has allocated nothing. Its rings start small and follow its length, up
    /// to 2,048 elements or 64 KiB of them.
    ///
    /// ```
    /// static QUEUE: veriqueue::DualQueue<String> = veriqueue::DualQueue::new();
    /// assert!(QUEUE.is_empty());
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self {
            list: List::const_new(V::DESIGN, Growth::default_for::<T>()),
            variant: PhantomData,
        }
    }

    /// An empty queue whose rings each hold `len` values or requests, rounded up to a power of two,
    /// or 32,768 if `len` is more.
    ///
    /// # Panics
    /// If `len` is 0.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::with_segment_len(2);
    /// (0..5).for_each(|n| queue.push(n));
    /// assert_eq!(queue.len(), 5);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_segment_len(len: usize) -> Self {
        Self::with_platform(Native, len)
    }
}

impl<T, V: Variant, P: Platform> Queue<T, V, P> {
    /// Like [`with_segment_len`](Queue::with_segment_len), on any [`Platform`].
    ///
    /// # Panics
    /// If `segment_len` is 0.
    ///
    /// ```
    /// use veriqueue::{DualQueue, platform::Native};
    ///
    /// let queue = DualQueue::with_platform(Native, 2);
    /// queue.push('a');
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_platform(platform: P, segment_len: usize) -> Self {
        let _ = platform;
        Self::with_growth(Growth::fixed(SegmentLen::new(segment_len)))
    }

    fn with_growth(growth: Growth) -> Self {
        Self {
            list: List::new(V::DESIGN, growth),
            variant: PhantomData,
        }
    }

    /// Hands `value` to the oldest waiter, or else adds it at the back. It never waits; O(1)
    /// amortised. If a task's waker panics, the panic is reported and goes no further.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// queue.push("first");
    /// queue.push("second");
    /// assert_eq!(queue.pop(), "first");
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        self.list.push(value);
    }

    /// Removes the value at the front, and waits its turn if there is none. The thread spins briefly
    /// and then parks; it holds back no memory but its own ring.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push(7));
    ///     assert_eq!(queue.pop(), 7);
    /// });
    /// ```
    #[inline]
    pub fn pop(&self) -> T {
        let mut place = self.list.request();
        place.wait(None);
        self.list
            .leave(place)
            .expect("a served request has a value")
    }

    /// Removes the value at the front, or gives `None` if there is none. It does not get in line,
    /// and never takes a value from a waiter. Lock-free; O(1) amortised.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// assert_eq!(queue.try_pop(), None);
    /// queue.push(7);
    /// assert_eq!(queue.try_pop(), Some(7));
    /// ```
    #[inline]
    pub fn try_pop(&self) -> Option<T> {
        self.list.try_pop()
    }

    /// Like [`pop`](Self::pop), but gives up after `timeout`. A value that comes as the time runs out
    /// is either returned or left for the next consumer. `Duration::ZERO` is
    /// [`try_pop`](Self::try_pop), and `Duration::MAX` waits for ever.
    ///
    /// Timeouts do not add up in memory. A request that is still waiting keeps its own ring, and a
    /// few rings of cancelled requests behind it. The next call that looks for a waiter behind that
    /// request takes a step for each timeout that those rings have seen.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let queue = veriqueue::DualQueue::new();
    /// assert_eq!(queue.pop_timeout(Duration::from_millis(1)), None);
    /// queue.push(7);
    /// assert_eq!(queue.pop_timeout(Duration::MAX), Some(7));
    /// ```
    pub fn pop_timeout(&self, timeout: Duration) -> Option<T> {
        let known = Known::<P>::so_far();
        if !timeout.is_zero() {
            let mut place = self.list.request();
            if let Place::Waiting(_) = place {
                place.wait(Instant::now().checked_add(timeout));
            }
            if let Some(value) = self.list.leave(place) {
                return Some(value);
            }
        }
        known.and_only(&[]);
        // A request in a preemption window is passed over, so there may be a value behind it.
        self.try_pop()
    }

    /// Takes a place in line now, without blocking; O(1) amortised. The [`Request`] is a future.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let queue = veriqueue::DualQueue::new();
    /// let request = queue.request();
    /// queue.push(7);
    /// assert_eq!(queue.try_pop(), None);
    /// assert_eq!(request.await, 7);
    /// # });
    /// ```
    #[inline]
    pub fn request(&self) -> Request<'_, T, P> {
        Request::new(&self.list)
    }

    /// The number of values that no consumer has been given: exact when no call is in flight, and
    /// otherwise an estimate. It is lock-free, and takes a few steps for each ring.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// let _request = queue.request();
    /// (0..3).for_each(|n| queue.push(n));
    /// assert_eq!(queue.len(), 2);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether [`len`](Self::len) is 0. It stops at the first ring that has a value.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// queue.push(());
    /// assert!(!queue.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

#[cfg(any(feature = "loom", feature = "shuttle"))]
impl<T, V: Variant, P: Platform> crate::platform::probe::Tiny for Queue<T, V, P> {
    fn tiny() -> Self {
        Self::with_growth(Growth::tiny())
    }
}

impl<T, V: Variant> Default for Queue<T, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, V: Variant> FromIterator<T> for Queue<T, V> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

impl<T, V: Variant, P: Platform> Extend<T> for Queue<T, V, P> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.push(value));
    }
}

impl<T, V: Variant, P: Platform> fmt::Debug for Queue<T, V, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(V::NAME)
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
