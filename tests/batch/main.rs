//! `BatchQueue` from outside.

mod agreement;
mod elements;
mod iterators;
mod memory;
mod pending;
#[cfg(feature = "loom")]
mod stalls;
#[path = "../suite/mod.rs"]
mod suite;
mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use veriqueue::BatchQueue;
use veriqueue::batch::{Batch, Ticket};

suite::queue_suite! {
    batch: BatchQueue, pop: pop, segments: no, borrows: yes,
    recycles: no, constant: yes
}
suite::collection_suite!(BatchQueue);

static_assertions::assert_impl_all!(Batch<'static, std::cell::Cell<u8>>: Send, Unpin);
static_assertions::assert_not_impl_any!(Batch<'static, Rc<u8>>: Send, Sync);
static_assertions::assert_impl_all!(Ticket: Send, Sync);
static_assertions::assert_not_impl_any!(Ticket: Clone);

fn panics(call: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(call)).is_err()
}
