//! The native platform, with a say in when each thread runs. It is for `veriqueue record`.
//!
//! Threads, atomics, the allocator, the epoch and the reclaimer's thresholds are the native ones. But
//! each thread has a [`Pacer`], which may hold it up before each access to an atomic or a cell, and
//! which does its sleeping.

use std::alloc::Layout;
use std::cell::RefCell;
use std::ptr::{self, NonNull};
use std::rc::Rc;
use std::sync::LazyLock;
use std::sync::atomic::Ordering;
use std::task::Waker;
use std::time::Instant;

use super::arc::Mirror;
use super::native::Native;
use super::primitives::{
    Deferred, Local, Parker, Platform, Primitives, Thresholds, Touch, Wake, Watch,
};
use super::reclaim::epoch::Statics;
use super::word::{Arithmetic, Counter, RawAtomic, Word};

static STATICS: LazyLock<Statics<Paced>> = LazyLock::new(Statics::new);

thread_local! {
    /// Not the native platform's, as a lease is ended on the platform that it was taken on.
    static LOCAL: Local = const { Local::new() };
    static AT_EXIT: AtExit = const { AtExit };
    static PACER: RefCell<Option<Rc<dyn Pacer>>> = const { RefCell::new(None) };
}

struct AtExit;

impl Drop for AtExit {
    fn drop(&mut self) {
        Paced::local().leases.end::<Paced>();
    }
}

/// Decides when one thread goes on.
pub trait Pacer {
    /// The thread is about to access an atomic or a cell.
    fn step(&self);
    /// The thread waits for another, and is not yet ready to sleep.
    fn give_way(&self);
    /// What ends the thread's sleep, or else its next one.
    fn waker(&self) -> Waker;
    /// Sleeps until it is woken.
    fn sleep(&self);
    /// The same, but it may time out instead, whatever the clock says.
    fn nap(&self) -> Wake;
}

/// The processor, with each thread under its [`Pacer`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Paced;

impl Paced {
    /// Sets the calling thread's pacer. A thread with none runs freely, and panics if it has to sleep.
    pub fn set_pacer(pacer: Option<Rc<dyn Pacer>>) {
        PACER.set(pacer);
    }
}

fn pacer() -> Option<Rc<dyn Pacer>> {
    PACER.try_with(|pacer| pacer.borrow().clone()).ok()?
}

fn step() {
    pacer().inspect(|pacer| pacer.step());
}

impl Platform for Paced {}

impl Primitives for Paced {
    type Atomic<V: Word> = Stepped<V::Std>;
    type Watch = Stepped<()>;
    type Pin = <Native as Primitives>::Pin;
    type Parker = PacedParker;

    const THRESHOLDS: Thresholds = Native::THRESHOLDS;

    /// A pacer may be holding up the thread that a spin waits for.
    fn spins(rounds: u32) -> u32 {
        rounds.min(1)
    }

    fn give_way() -> bool {
        pacer().inspect(|pacer| pacer.give_way()).is_some()
    }

    fn random_below(bound: usize) -> usize {
        Native::random_below(bound)
    }

    fn fetch<V: Counter>(
        atomic: &Stepped<V::Std>,
        op: Arithmetic,
        operand: V,
        order: Ordering,
    ) -> V {
        V::fetch(atomic.in_turn(), op, operand, order)
    }

    fn alloc(layout: Layout) -> NonNull<u8> {
        Native::alloc(layout)
    }

    unsafe fn dealloc(ptr: NonNull<u8>, layout: Layout) {
        // SAFETY: `alloc` took it from `Native`, with this layout.
        unsafe { Native::dealloc(ptr, layout) }
    }

    fn check_live(_: *const ()) {}

    fn reuses_memory() -> bool {
        Native::reuses_memory()
    }

    fn mirror() -> Mirror {
        Native::mirror()
    }

    fn pin() -> Self::Pin {
        Native::pin()
    }

    unsafe fn defer(deferred: Deferred) {
        // SAFETY: the condition is the caller's, and the pins are `Native`'s.
        unsafe { Native::defer(deferred) }
    }

    fn flush() {
        Native::flush();
    }

    fn mark(_: &'static str) {}

    fn local() -> &'static Local {
        // SAFETY: as for `Native::local`.
        unsafe { &*LOCAL.with(ptr::from_ref) }
    }

    fn will_end_thread() -> bool {
        AT_EXIT.try_with(|_| ()).is_ok()
    }

    fn statics() -> &'static Statics<Self> {
        &STATICS
    }
}

/// Something shared, each access to which is a [step](Pacer::step).
#[derive(Debug)]
pub struct Stepped<A>(A);

impl<A> Stepped<A> {
    fn in_turn(&self) -> &A {
        step();
        &self.0
    }
}

impl<V: Word, A: RawAtomic<V>> RawAtomic<V> for Stepped<A> {
    fn new(value: V) -> Self {
        Self(A::new(value))
    }

    fn load(&self, order: Ordering) -> V {
        self.in_turn().load(order)
    }

    fn load_exclusive(&mut self) -> V {
        self.0.load_exclusive()
    }

    fn store(&self, value: V, order: Ordering) {
        self.in_turn().store(value, order);
    }

    fn swap(&self, value: V, order: Ordering) -> V {
        self.in_turn().swap(value, order)
    }

    fn compare_exchange(
        &self,
        old: V,
        new: V,
        success: Ordering,
        failure: Ordering,
    ) -> Result<V, V> {
        self.in_turn().compare_exchange(old, new, success, failure)
    }
}

impl Watch for Stepped<()> {
    fn new() -> Self {
        Self(())
    }

    fn touch(&self, _: Touch) {
        step();
    }
}

/// Leaves a thread's sleep to its pacer.
#[derive(Debug)]
pub struct PacedParker(Waker);

impl PacedParker {
    fn pacer() -> Rc<dyn Pacer> {
        pacer().expect("a thread that sleeps has a pacer")
    }
}

impl Parker for PacedParker {
    fn current() -> Self {
        Self(Self::pacer().waker())
    }

    fn park(&self) {
        Self::pacer().sleep();
    }

    fn park_until(&self, _: Instant) -> Wake {
        Self::pacer().nap()
    }

    fn unpark(&self) {
        self.0.wake_by_ref();
    }
}
