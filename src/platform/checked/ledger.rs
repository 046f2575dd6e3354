//! The books of one execution: what natively belongs to the process, or to its threads.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::{fmt, thread};

use super::epoch::Epoch;
use super::heap::Heap;
use super::observer::{self, unless_failed};
use super::tool::Tool;
use crate::platform::primitives::Local;

thread_local! {
    /// The ledger of the execution under way, if its driver has [named](take_shortcut) it. To ask the
    /// tool costs a look-up in a hash table, and would take half the time of a search.
    static SHORTCUT: Cell<Option<&'static dyn Any>> = const { Cell::new(None) };
}

pub(super) fn take_shortcut<C: Tool>() {
    SHORTCUT.set(Some(C::ledger()));
}

pub(super) fn forget_shortcut() {
    SHORTCUT.set(None);
}

/// Tells pins and threads apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id(usize);

/// It is dropped when the execution ends, and then fails if memory has leaked.
pub struct Ledger<C: Tool> {
    pub(super) heap: Heap<C>,
    pub(super) epoch: Epoch<C::Stamp>,
    /// Each came from a `Box`. They are kept here, since a tool may drop a thread's own storage
    /// before the thread's last call, or after the execution.
    locals: Vec<NonNull<Local>>,
    last_id: Id,
}

/// `None` if a check has failed and the stack is unwinding.
pub(super) fn with_ledger<C: Tool, R>(f: impl FnOnce(&mut Ledger<C>) -> R) -> Option<R> {
    unless_failed(|| {
        let known = SHORTCUT
            .get()
            .and_then(<dyn Any>::downcast_ref::<RefCell<Ledger<C>>>);
        f(&mut known.unwrap_or_else(C::ledger).borrow_mut())
    })
}

impl<C: Tool> Ledger<C> {
    /// Opens the books of a new execution.
    pub(super) fn open() -> Self {
        observer::take_failure();
        Self {
            heap: Heap::new(),
            epoch: Epoch::new(),
            locals: Vec::new(),
            last_id: Id(0),
        }
    }

    pub(super) fn new_id(&mut self) -> Id {
        self.last_id.0 += 1;
        self.last_id
    }

    pub(super) fn current_thread(&mut self) -> Id {
        C::with_thread(|thread| *thread.id.get_or_init(|| self.new_id()))
    }

    pub(super) fn new_local(&mut self) -> NonNull<Local> {
        let local = NonNull::from(Box::leak(Box::new(Local::new())));
        self.locals.push(local);
        local
    }

    /// Gives the memory back. No thread may make another call.
    pub(super) fn close(&mut self) {
        assert!(
            !observer::take_failure(),
            "a check failed in this execution, and its panic was caught"
        );
        let mut leased = Vec::new();
        for local in self.locals.drain(..) {
            // SAFETY: it came from a `Box`, and the execution is over.
            leased.extend(unsafe { Box::from_raw(local.as_ptr()) }.leases.addresses());
        }
        let sizes = self.heap.close(&leased);
        assert!(
            sizes.is_empty(),
            "leak: the execution ended without freeing blocks of {sizes:?} bytes"
        );
    }
}

impl<C: Tool> Drop for Ledger<C> {
    fn drop(&mut self) {
        forget_shortcut();
        // After a failure, threads that were cut off may still point into the memory.
        if !thread::panicking() {
            self.close();
        }
    }
}

impl<C: Tool> fmt::Debug for Ledger<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ledger").finish_non_exhaustive()
    }
}
