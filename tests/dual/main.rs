//! The four dual queues from outside.

#[path = "../suite/mod.rs"]
mod suite;

mod coroutines;
mod memory;
mod timeouts;
mod waiting;
mod wakers;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use static_assertions::{assert_impl_all, assert_not_impl_any};
use veriqueue::dual::{LockFreeMpdq, LockFreeSpdq, Mpdq, Request, Spdq};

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
    let (task, queue) = (
        suite::tasks::Task::new(),
        veriqueue::DualQueue::from_iter([7]),
    );
    let mut request = queue.request();
    assert!(task.poll(&mut request).is_ready());
    let _ = task.poll(&mut request);
}
