//! The four dual queues and the channel from outside.

#[path = "../suite/mod.rs"]
mod suite;

mod channel;
mod coroutines;
mod memory;
mod timeouts;
mod waiting;
mod wakers;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use static_assertions::{assert_impl_all, assert_not_impl_any};
use veriqueue::channel::{Receiver, Sender, unbounded, with_platform};
use veriqueue::dual::{LockFreeMpdq, LockFreeSpdq, Mpdq, Request, Spdq};
use veriqueue::platform::Native;

suite::queue_suite! {
    spdq: Spdq, pop: try_pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}
suite::queue_suite! {
    mpdq: Mpdq, pop: try_pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}
suite::queue_suite! {
    lock_free_spdq: LockFreeSpdq, pop: try_pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}
suite::queue_suite! {
    lock_free_mpdq: LockFreeMpdq, pop: try_pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}

suite::queue_suite! {
    both_ends: BothEnds, pop: try_recv, segments: yes, borrows: yes,
    recycles: yes, constant: no
}

/// A channel, as the suite sees a queue.
#[derive(Debug)]
pub(crate) struct BothEnds<T>(Sender<T>, Receiver<T>);

impl<T> BothEnds<T> {
    fn new() -> Self {
        let (sender, receiver) = unbounded();
        Self(sender, receiver)
    }

    fn with_segment_len(len: usize) -> Self {
        let (sender, receiver) = with_platform(Native, len);
        Self(sender, receiver)
    }

    fn push(&self, value: T) {
        self.0.send(value).unwrap();
    }

    fn try_recv(&self) -> Option<T> {
        self.1.try_recv().ok()
    }

    fn len(&self) -> usize {
        self.1.len()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T> Default for BothEnds<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Makes a test of each of the module's generic functions for each variant.
macro_rules! for_each_variant {
    ($($test:ident,)*) => {
        $crate::for_each_variant!(spdq: Spdq, $($test)*);
        $crate::for_each_variant!(mpdq: Mpdq, $($test)*);
        $crate::for_each_variant!(lock_free_spdq: LockFreeSpdq, $($test)*);
        $crate::for_each_variant!(lock_free_mpdq: LockFreeMpdq, $($test)*);
    };
    ($module:ident: $variant:ident, $($test:ident)*) => {
        mod $module {$(
            #[test]
            fn $test() {
                super::$test::<veriqueue::dual::variant::$variant>();
            }
        )*}
    };
}

pub(crate) use for_each_variant;

assert_impl_all!(Request<'static, std::marker::PhantomPinned>: Future, Unpin, Send, Sync);
assert_impl_all!(Request<'static, std::cell::Cell<u8>>: Send, UnwindSafe, RefUnwindSafe);
assert_not_impl_any!(Request<'static, Rc<u8>>: Send, Sync);

#[test]
fn debug_needs_nothing_of_the_elements() {
    struct Opaque;
    let queue = veriqueue::DualQueue::new();
    let mut request = queue.request();
    assert_eq!(format!("{request:?}"), "Request(waiting)");
    (0..3).for_each(|_| queue.push(Opaque));
    assert_eq!(format!("{queue:?}"), "LockFreeMpdq { len: 2, .. }");
    assert_eq!(format!("{request:?}"), "Request(served)");
    assert!(request.try_take().is_some() && request.try_take().is_none());
    assert_eq!(format!("{request:?}"), "Request(taken)");
}

#[test]
#[should_panic = "already been taken"]
fn waiting_for_a_value_that_was_taken_panics() {
    let queue = veriqueue::DualQueue::from_iter([7]);
    let mut request = queue.request();
    assert_eq!(request.try_take(), Some(7));
    request.wait();
}

#[test]
#[should_panic = "already been taken"]
fn polling_for_a_value_that_was_taken_panics() {
    let (task, queue) = (wakers::Task::new(), veriqueue::DualQueue::from_iter([7]));
    let mut request = queue.request();
    assert!(task.poll(&mut request).is_ready());
    let _ = task.poll(&mut request);
}
