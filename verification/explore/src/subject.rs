//! The code under test.

use veriqueue::platform::Platform;
use veriqueue_check::Spec;
use veriqueue_models::fifo::{Call, Fifo, Return};

use crate::item::Item;
use crate::vocabulary::Vocabulary;

/// A first-in, first-out queue to explore. Build it from the atomics and locks of the tool that
/// will run it: `loom::sync` for [`Search::Loom`](crate::Search::Loom), and otherwise
/// `shuttle::sync`.
///
/// ```
/// use shuttle::sync::Mutex;
/// use std::collections::VecDeque;
/// use veriqueue_explore::{Cause, Error, Explorer, Item, Queue, Scenario, Search};
///
/// struct Locked(Mutex<VecDeque<Item>>);
///
/// impl Queue for Locked {
///     fn new(_segment_len: usize) -> Self {
///         Self(Mutex::default())
///     }
///     fn push(&self, item: Item) {
///         self.0.lock().unwrap().push_back(item);
///     }
///     fn pop(&self) -> Option<Item> {
///         self.0.lock().unwrap().pop_front()
///     }
/// }
///
/// // It is linearizable, but not lock-free.
/// let explore = |search| Explorer::new(search).run::<Locked>(&Scenario::new("push | pop"));
/// assert!(explore(Search::Shuttle).is_ok());
/// let Err(Error::Failure(failure)) = explore(Search::Suspension) else { panic!() };
/// assert!(matches!(failure.cause, Cause::NoProgress(_)));
/// ```
pub trait Queue: Send + Sync + 'static {
    /// As [`Subject::IS_TRACEABLE`].
    const IS_TRACEABLE: bool = false;

    /// An empty queue. One without segments ignores their length.
    fn new(segment_len: usize) -> Self;
    /// As [`Subject::growing`].
    fn growing() -> Self
    where
        Self: Sized,
    {
        Self::new(2)
    }
    /// Adds `item` at the back.
    fn push(&self, item: Item);
    /// Removes the item at the front.
    fn pop(&self) -> Option<Item>;
}

/// Any concurrent object to explore: one with more to it than a [`Queue`]. The source of
/// [`subjects`](crate::subjects) has examples, with their [`Vocabulary`].
pub trait Subject: Send + Sync + 'static {
    /// How it should behave.
    type Spec: Vocabulary;
    /// What a thread keeps between its calls, such as a batch or a request.
    type Local<'a>: Default;

    /// Whether a search that [deepens](crate::Explorer::deepen) may cache its states. That takes an
    /// object whose racing threads share nothing but veriqueue's queues on the `Shuttle` platform. Any
    /// other is searched plainly, which ends only for the smallest scenarios.
    const IS_TRACEABLE: bool = false;

    /// The object in the spec's initial state.
    fn new(segment_len: usize) -> Self;

    /// The same, with segments whose length follows the contents, from one element to two. An object
    /// without such has segments of two.
    fn growing() -> Self
    where
        Self: Sized,
    {
        Self::new(2)
    }

    /// Whether what a thread does next is the same whatever its calls so far have found. If so, a search
    /// that caches states has fewer to tell apart.
    fn keeps_nothing(local: &Self::Local<'_>) -> bool {
        let _ = local;
        false
    }

    /// Makes `call` on the real object.
    fn apply<'a>(
        &'a self,
        local: &mut Self::Local<'a>,
        call: &<Self::Spec as Spec>::Call,
    ) -> <Self::Spec as Spec>::Return;
}

impl<Q: Queue> Subject for Q {
    type Spec = Fifo;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = <Q as Queue>::IS_TRACEABLE;

    fn new(segment_len: usize) -> Self {
        Queue::new(segment_len)
    }

    fn growing() -> Self {
        Queue::growing()
    }

    fn keeps_nothing((): &()) -> bool {
        true
    }

    fn apply(&self, (): &mut (), call: &Call) -> Return {
        match *call {
            Call::Push(value) => {
                self.push(Item::new(value));
                Return::Pushed
            }
            Call::Pop => self.pop().map(|item| item.value()).into(),
        }
    }
}

/// One of veriqueue's algorithms, on every platform.
pub trait Family: 'static {
    /// The name of its type in the library.
    const NAME: &'static str;
    /// How it should behave.
    type Spec: Vocabulary;
    /// The algorithm on `P`.
    type On<P: Platform>: Subject<Spec = Self::Spec>;
}
