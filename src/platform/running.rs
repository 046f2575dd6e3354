//! Which of a user's callbacks the calling thread is inside of: transition functions and wakers.
//! A callback may use a queue, and must not then be run again beneath itself.
//!
//! The list holds values, and no pointer to a stack. So coroutines may end their callbacks in any
//! order, or never. One that is suspended inside a callback still counts as inside it.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

use super::{Platform, QueueId};

/// What a callback is run for. Each address is only compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Callback {
    Transition {
        queue: QueueId,
        transition: *const (),
    },
    /// `slot` is where the waker is kept.
    Waker { slot: *const () },
}

/// One thread's callbacks, in the order they began. It has no destructor, so it can be used until
/// the thread is gone, and it keeps memory only while callbacks are nested.
pub(super) struct Callbacks {
    outermost: Cell<Option<Callback>>,
    nested: RefCell<ManuallyDrop<Vec<Callback>>>,
    /// The queue of the last one, if that is a transition.
    changing: Cell<Option<QueueId>>,
}

impl Callbacks {
    pub(super) const fn new() -> Self {
        Self {
            outermost: Cell::new(None),
            nested: RefCell::new(ManuallyDrop::new(Vec::new())),
            changing: Cell::new(None),
        }
    }

    #[inline(always)]
    fn begin(&self, callback: Callback) {
        let mut nested = self.nested.borrow_mut();
        match self.outermost.get() {
            None if nested.is_empty() => self.outermost.set(Some(callback)),
            _ => nested.push(callback),
        }
        self.note_last(Some(callback));
    }

    #[inline(always)]
    fn end(&self, callback: Callback) {
        if self.nested.borrow().is_empty() {
            self.outermost.set(None);
            self.changing.set(None);
        } else {
            self.end_among_others(callback);
        }
    }

    #[cold]
    fn end_among_others(&self, callback: Callback) {
        let mut nested = self.nested.borrow_mut();
        match nested.iter().rposition(|&other| other == callback) {
            Some(_) if nested.len() == 1 => **nested = Vec::new(),
            Some(index) => _ = nested.remove(index),
            None => self.outermost.set(None),
        }
        self.note_last(nested.last().copied().or(self.outermost.get()));
    }

    #[inline(always)]
    fn note_last(&self, last: Option<Callback>) {
        self.changing.set(match last {
            Some(Callback::Transition { queue, .. }) => Some(queue),
            Some(Callback::Waker { .. }) | None => None,
        });
    }
}

/// Runs `function` as `callback`.
#[inline(always)]
pub(crate) fn within<P: Platform, R>(callback: Callback, function: impl FnOnce() -> R) -> R {
    struct End(&'static Callbacks, Callback);
    impl Drop for End {
        #[inline(always)]
        fn drop(&mut self) {
            self.0.end(self.1);
        }
    }

    let callbacks = &P::local().callbacks;
    callbacks.begin(callback);
    let _end = End(callbacks, callback);
    function()
}

/// The queue whose transition is the calling thread's innermost callback. An outer one may be a
/// late run that has no bearing on the inner; if it has, [`is_inside`] finds the cycle.
#[inline(always)]
pub(crate) fn changing<P: Platform>() -> Option<QueueId> {
    P::local().callbacks.changing.get()
}

/// Whether the calling thread is inside `callback`, however far out.
pub(crate) fn is_inside<P: Platform>(callback: Callback) -> bool {
    let callbacks = &P::local().callbacks;
    callbacks.outermost.get() == Some(callback) || callbacks.nested.borrow().contains(&callback)
}

/// Whether the calling thread is inside any waker.
pub(crate) fn is_inside_a_waker<P: Platform>() -> bool {
    let callbacks = &P::local().callbacks;
    let is_waker = |callback: &Callback| matches!(callback, Callback::Waker { .. });
    callbacks.outermost.get().iter().any(is_waker) || callbacks.nested.borrow().iter().any(is_waker)
}
