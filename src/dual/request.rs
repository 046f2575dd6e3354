//! A place in line, as a value and as a future.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::list::List;
use super::place::Place;
use crate::platform::{Native, Platform};

const TAKEN: &str = "this request's value has already been taken";

/// A consumer's place in the line of a dual [`Queue`](super::Queue), from
/// [`request`](super::Queue::request).
///
/// Await it on any executor, [`wait`](Self::wait) for it, or look with
/// [`try_take`](Self::try_take). It keeps its place whether or not it is polled. Only `wait`
/// blocks; the other calls, and the drop, are lock-free and O(1) amortised. To give a value back to
/// the front, or to take it from there, is O(log n) with n such values in the queue.
///
/// It is `Send` when `T` is, and not otherwise:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::DualQueue::<std::rc::Rc<u8>>::new();
/// let request = queue.request();
/// std::thread::scope(|scope| {
///     scope.spawn(move || drop(request));
/// });
/// ```
///
/// # Cancel safety
/// Dropping a request loses nothing. If it had been served, its value goes to the oldest waiter, or
/// else back to the front of the queue, at one instant. So a lone consumer with one request open at a
/// time, as in a `select!` loop, sees its producer's order. The values of several dropped requests
/// come back with the last dropped first. A request that is forgotten, not dropped, keeps its place,
/// and leaks the value that it is given, and may leak its ring.
///
/// ```
/// let queue = veriqueue::DualQueue::new();
/// let request = queue.request();
/// queue.push(1);
/// queue.push(2);
/// drop(request);
/// assert_eq!(queue.pop(), 1);
/// ```
///
/// # Panics
/// Polling it panics once its value has been taken.
#[must_use = "dropping a request gives up its place in line"]
pub struct Request<'q, T, P: Platform = Native> {
    list: &'q List<T, P>,
    /// `None` once the value has been taken.
    place: Option<Place<T, P>>,
}

impl<'q, T, P: Platform> Request<'q, T, P> {
    #[inline]
    pub(super) fn new(list: &'q List<T, P>) -> Self {
        let place = Some(list.request());
        Self { list, place }
    }

    /// Takes the value if the request has been served, and otherwise keeps its place. After the value
    /// it gives `None`. It never blocks, and an unsuccessful call writes no shared memory.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// let mut request = queue.request();
    /// assert_eq!(request.try_take(), None);
    /// queue.push(7);
    /// assert_eq!(request.try_take(), Some(7));
    /// ```
    #[inline]
    pub fn try_take(&mut self) -> Option<T> {
        self.list
            .leave(self.place.take_if(|place| place.is_served())?)
    }

    /// Blocks until the request is served. The thread spins briefly and then parks.
    ///
    /// # Panics
    /// If the value has already been taken.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// let request = queue.request();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push(7));
    ///     assert_eq!(request.wait(), 7);
    /// });
    /// ```
    #[inline]
    #[track_caller]
    pub fn wait(mut self) -> T {
        self.place.as_mut().expect(TAKEN).wait(None);
        self.finish().expect("a served request has a value")
    }

    /// Gives up the place in line. `Some` means that the request had already been served.
    ///
    /// ```
    /// let queue = veriqueue::DualQueue::new();
    /// let (first, second) = (queue.request(), queue.request());
    /// assert_eq!(first.cancel(), None);
    /// queue.push(7);
    /// assert_eq!(second.cancel(), Some(7));
    /// ```
    #[must_use = "the request may have been served, and then this is its value"]
    pub fn cancel(mut self) -> Option<T> {
        self.finish()
    }

    #[inline(always)]
    fn finish(&mut self) -> Option<T> {
        self.list.leave(self.place.take()?)
    }
}

impl<T, P: Platform> Future for Request<'_, T, P> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        ready!(self.place.as_mut().expect(TAKEN).poll(context.waker()));
        Poll::Ready(self.finish().expect("a served request has a value"))
    }
}

impl<T, P: Platform> Drop for Request<'_, T, P> {
    #[inline]
    fn drop(&mut self) {
        if let Some(place) = self.place.take() {
            self.list.abandon(place);
        }
    }
}

impl<T, P: Platform> fmt::Debug for Request<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stage = match &self.place {
            Some(place) if place.is_served() => "served",
            Some(_) => "waiting",
            None => "taken",
        };
        write!(f, "Request({stage})")
    }
}
