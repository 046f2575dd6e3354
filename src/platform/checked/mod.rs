//! What the `Loom` and `Shuttle` platforms share: everything but the tool's own primitives.
//!
//! Both tools run all the threads of an execution on one real thread and switch between them only
//! at their own primitives. So the bookkeeping here needs no synchronisation. Under loom it adds
//! only the edges of the two stand-ins, `epoch` and `heap`. Those are the most that the real ones
//! might have, so a missing release can hide behind them.

mod atomic;
mod epoch;
mod heap;
mod ledger;
#[cfg(feature = "loom")]
pub(super) mod loom;
pub(super) mod mirror;
pub(super) mod observer;
pub(super) mod register;
pub(super) mod settings;
#[cfg(feature = "shuttle")]
pub(super) mod shuttle;
mod tool;
pub mod trace;
pub(super) mod turn;
mod watch;

use std::alloc::Layout;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::atomic::Ordering;

use super::primitives::{Deferred, Local, Platform, Primitives, Thresholds};
use super::reclaim::epoch::Statics;
use super::word::{Arithmetic, Counter, Word};
use atomic::CheckedAtomic;
use mirror::Mirror;
use settings::{Addresses, Spinning};
pub use tool::Tool;
use trace::{Effect, mix};

/// A queue as its `new` makes it, but on any platform, and with segments of one or two elements:
/// it allocates on first use, its first segment is its anchor, and its segments grow and shrink.
pub trait Tiny {
    /// An empty queue.
    fn tiny() -> Self;
}

/// Does what the end of a native thread does. Without it a modelled thread stays idle for ever.
pub fn end_thread<P: Platform>() {
    P::local().leases.end::<P>();
}

/// Ends the calling thread's leases, as [`reclaim`](crate::reclaim) does natively.
pub fn release_leases<P: Platform>() {
    P::local().leases.release_all::<P>();
}

impl<C: Tool> Primitives for C {
    type Atomic<V: Word> = CheckedAtomic<C>;
    type Watch = watch::CheckedWatch<C>;
    type Pin = epoch::CheckedPin<C>;
    type Parker = C::Sleeper;

    const THRESHOLDS: Thresholds = Thresholds {
        lanes: 2,
        calls_before_a_lease: 0,
        calls_before_an_eviction: 1,
        scraps: 1,
        retirements_in_a_batch: 1,
        early_milestones: 16,
    };

    fn spins(rounds: u32) -> u32 {
        match settings::current().spinning {
            Spinning::Never => 0,
            Spinning::Once => rounds.min(1),
        }
    }

    fn fetch<V: Counter>(
        atomic: &CheckedAtomic<C>,
        op: Arithmetic,
        operand: V,
        order: Ordering,
    ) -> V {
        V::from_bits(atomic.fetch(op, operand.to_bits(), order))
    }

    fn alloc(layout: Layout) -> NonNull<u8> {
        heap::alloc::<C>(layout)
    }

    unsafe fn dealloc(ptr: NonNull<u8>, _: Layout) {
        heap::dealloc::<C>(ptr);
    }

    fn check_live(address: *const ()) {
        heap::check_live::<C>(address);
    }

    fn note_rewritten(address: *const ()) {
        heap::note_rewritten::<C>(address);
    }

    fn past() -> u64 {
        trace::past()
    }

    fn forget(since: u64, site: &'static Location<'static>, live: &[usize]) {
        if !trace::is_on() {
            return;
        }
        let leases = &Self::local().leases;
        ledger::with_ledger::<C, _>(|ledger| {
            let file =
                (site.file().bytes()).fold(0_u64, |all, byte| all.rotate_left(7) ^ u64::from(byte));
            let site = mix(
                file,
                u64::from(site.line()) << 32 | u64::from(site.column()),
            );
            let mut past = mix(mix(since, site), ledger.epoch.delayed_pins() as u64);
            let mut keep = |word: usize| past = mix(past, ledger.heap.name(word as u64));
            live.iter().for_each(|&word| keep(word));
            leases.describe(Self::THRESHOLDS.lanes, keep);
            trace::note(Effect::Forget(past));
            // An address that has been used again has the same name, and other contents.
            live.iter().for_each(|&word| ledger.heap.look_at(word));
        });
    }

    fn reuses_memory() -> bool {
        settings::current().addresses == Addresses::Reused
    }

    fn mirror() -> Mirror
    where
        Self: Platform,
    {
        Mirror::on::<C>()
    }

    fn pin() -> Self::Pin {
        epoch::CheckedPin::new()
    }

    unsafe fn defer(deferred: Deferred) {
        epoch::defer::<C>(deferred);
    }

    // Everything runs at the earliest moment already.
    fn flush() {}

    fn mark(path: &'static str) {
        // Only a named thread races: the path of a starting state proves nothing.
        if observer::unless_failed(|| C::with_thread(|thread| thread.name.get()))
            .flatten()
            .is_some()
        {
            observer::mark(path);
        }
    }

    // After a failure the tool cannot be asked, and destructors get blank state, which leaks.

    fn local() -> &'static Local {
        let make = || C::ledger().borrow_mut().new_local();
        match observer::unless_failed(|| C::with_thread(|thread| *thread.local.get_or_init(make))) {
            // SAFETY: the ledger keeps it until the execution ends, and no call outlasts that.
            Some(local) => unsafe { local.as_ref() },
            None => Box::leak(Box::new(Local::new())),
        }
    }

    fn will_end_thread() -> bool {
        true
    }

    fn statics() -> &'static Statics<Self>
    where
        Self: Platform,
    {
        observer::unless_failed(C::execution_statics)
            .unwrap_or_else(|| Box::leak(Box::new(Statics::new())))
    }
}
