//! No public type lets an `Rc` cross threads, or a `Cell` be shared.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use static_assertions::{assert_impl_all, assert_not_impl_any};
use veriqueue::channel::{self, Receiver, Sender};
use veriqueue::conc::{self, ConcTree};
use veriqueue::dual::{self, Request};
use veriqueue::platform::Native;
use veriqueue::{BatchQueue, RingQueue, SnapQueue, Snapshot, UnrolledQueue};
use veriqueue::{batch, ring, snap, unrolled};

/// `Sync` but not `Send`, where a `Cell` is `Send` but not `Sync`, and an `Rc` is neither.
type Guard = MutexGuard<'static, u8>;

/// Each is `Send` exactly when `T` is.
macro_rules! moves_elements {
    ($($holder:ty),* $(,)?) => {$(
        const _: () = {
            type Holder<T> = $holder;
            assert_not_impl_any!(Holder<Rc<u8>>: Send, Sync);
            assert_not_impl_any!(Holder<Guard>: Send);
            assert_impl_all!(Holder<Cell<u8>>: Send);
        };
    )*};
}

/// A shared reference to each can move an element, so it is also `Sync` exactly when `T` is `Send`.
macro_rules! moves_elements_when_shared {
    ($($holder:ty),* $(,)?) => {$(
        moves_elements!($holder);
        const _: () = {
            type Holder<T> = $holder;
            assert_not_impl_any!(Holder<Guard>: Sync);
            assert_impl_all!(Holder<Cell<u8>>: Sync, UnwindSafe, RefUnwindSafe);
        };
    )*};
}

/// Each needs a `T` that is both `Send` and `Sync`, as an `Arc` does.
macro_rules! shares_elements {
    ($($holder:ty),* $(,)?) => {$(
        const _: () = {
            type Holder<T> = $holder;
            assert_not_impl_any!(Holder<Rc<u8>>: Send, Sync);
            assert_not_impl_any!(Holder<Cell<u8>>: Send, Sync);
            assert_not_impl_any!(Holder<Guard>: Send, Sync);
            assert_impl_all!(Holder<String>: Send, Sync);
        };
    )*};
}

moves_elements_when_shared!(
    UnrolledQueue<T>,
    RingQueue<T>,
    BatchQueue<T>,
    dual::Spdq<T>,
    dual::Mpdq<T>,
    dual::LockFreeSpdq<T>,
    dual::LockFreeMpdq<T>,
    Sender<T>,
    Receiver<T>,
);

moves_elements!(
    unrolled::IntoIter<T>,
    ring::IntoIter<T>,
    batch::IntoIter<T>,
    batch::Batch<'static, T>,
    Request<'static, T>,
    channel::IntoIter<T>,
    channel::Iter<'static, T>,
    channel::TryIter<'static, T>,
    channel::RecvFuture<'static, T>,
    channel::SendFuture<'static, T>,
);
#[cfg(feature = "sink")]
moves_elements!(channel::SendSink<T>);
#[cfg(feature = "stream")]
moves_elements!(channel::RecvStream<T>);

shares_elements!(
    SnapQueue<T>,
    Snapshot<T>,
    snap::Iter<'static, T>,
    ConcTree<T>,
    conc::Iter<'static, T>,
);
// With any other kind of element this type does not exist, as a `compile_fail` example on it shows.
assert_impl_all!(snap::IntoIter<String>: Send, Sync);

// These hold no element.
assert_impl_all!(batch::Ticket: Send, Sync);
assert_impl_all!(Native: Send, Sync);

assert_impl_all!(Request<'static, PhantomPinned>: Future, Unpin, Send);

// No end, future, stream or sink of a channel needs pinning, whatever its messages are.
assert_impl_all!(Sender<PhantomPinned>: Clone, Unpin);
assert_impl_all!(Receiver<PhantomPinned>: Clone, Unpin);
assert_impl_all!(channel::RecvFuture<'static, PhantomPinned>: Future, Unpin);
assert_impl_all!(channel::SendFuture<'static, PhantomPinned>: Future, Unpin);
#[cfg(feature = "stream")]
assert_impl_all!(channel::RecvStream<PhantomPinned>: Unpin);
#[cfg(feature = "sink")]
assert_impl_all!(channel::SendSink<PhantomPinned>: Unpin);

// It shows its message, so it has that message's traits.
assert_impl_all!(channel::SendTimeoutError<String>: Send, Sync, std::error::Error);
assert_not_impl_any!(channel::SendTimeoutError<Cell<u8>>: Sync);
assert_not_impl_any!(channel::SendTimeoutError<Guard>: Send);

// Its type says nothing of its messages and handlers, which may hold an `Rc`.
assert_not_impl_any!(channel::Selector<'static, u8>: Send, Sync);

// No message follows `Disconnected`.
assert_impl_all!(channel::Iter<'static, u8>: std::iter::FusedIterator);
assert_impl_all!(channel::IntoIter<u8>: std::iter::FusedIterator);
