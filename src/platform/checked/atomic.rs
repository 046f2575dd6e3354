//! An atomic whose accesses a model checker sees.

use std::fmt;
use std::panic::Location;
use std::ptr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Mutex, PoisonError};

use super::epoch::{DelayedPins, Stamps};
use super::heap;
use super::ledger::with_ledger;
use super::observer::{self, Access, Step, unless_failed};
use super::settings::{self, Grain};
use super::tool::{Orders, Tool};
use super::trace::{self, Traced};
use crate::platform::word::{Arithmetic, RawAtomic, Word};

/// An atomic of the tool `C`.
pub struct CheckedAtomic<C: Tool> {
    schedule: Schedule<C>,
    /// The last value written. Destructors that run after a failure read it too.
    latest: AtomicU64,
    traced: Traced,
}

/// Whether another thread may run before an access.
enum Schedule<C: Tool> {
    /// Each access is a step of the tool.
    Steps(C::Bits),
    /// None is. An acquire comes after each of these releases, as if all writes were one sequence.
    Unscheduled(Mutex<Stamps<C::Stamp>>),
}

impl<C: Tool> CheckedAtomic<C> {
    #[track_caller]
    pub(super) fn fetch(&self, op: Arithmetic, operand: u64, order: Ordering) -> u64 {
        self.write(Access::Fetch(op, operand), order)
    }

    #[track_caller]
    fn write(&self, access: Access, order: Ordering) -> u64 {
        self.access(access, order, Relaxed)
    }

    #[track_caller]
    fn access(&self, access: Access, success: Ordering, failure: Ordering) -> u64 {
        let mut orders = Orders { success, failure };
        let (site, order) = (Location::caller(), orders.success);
        if observer::is_weakened(site) {
            orders = Orders {
                success: Relaxed,
                failure: Relaxed,
            };
        }
        // Before the access, which may be the release that lets another thread free this atomic.
        heap::check_live::<C>(ptr::from_ref(self).cast());
        let observe = |found| {
            observer::step(|| Step {
                thread: C::with_thread(|thread| thread.name.get()),
                site,
                access,
                order,
                found,
            });
        };
        match &self.schedule {
            Schedule::Steps(bits) => {
                let mut pins = DelayedPins::<C>::take();
                trace::pause();
                let found = unless_failed(|| C::access(bits, access, orders, || pins.begin()));
                found.into_iter().for_each(observe);
                heap::check_not_freed::<C>(ptr::from_ref(self).cast());
                let found = self.record(access, found);
                pins.begin();
                found
            }
            Schedule::Unscheduled(releases) => {
                let found = self.record(access, None);
                let has_failed = access != Access::Load && access.written(found).is_none();
                let order = if has_failed {
                    orders.failure
                } else {
                    orders.success
                };
                Self::synchronize(releases, access.written(found).is_some(), order);
                found
            }
        }
    }

    /// Notes what `access` wrote, and gives what it found: the latest value unless the tool says.
    fn record(&self, access: Access, found: Option<u64>) -> u64 {
        let found = found.unwrap_or_else(|| self.latest.load(Relaxed));
        if let Some(written) = access.written(found) {
            self.latest.store(written, Relaxed);
        }
        if trace::is_on() {
            match (access, access.written(found).map(heap::name::<C>)) {
                (Access::Store(_), Some(written)) => self.traced.overwrite(written),
                (_, written) => self.traced.access(written),
            }
        }
        found
    }

    fn synchronize(releases: &Mutex<Stamps<C::Stamp>>, writes: bool, order: Ordering) {
        // A tool whose stamps say nothing detects no races.
        if order == Relaxed || size_of::<C::Stamp>() == 0 {
            return;
        }
        with_ledger::<C, _>(|ledger| {
            let mut releases = releases.lock().unwrap_or_else(PoisonError::into_inner);
            if matches!(order, Acquire | AcqRel | SeqCst) {
                releases.all().for_each(C::acquire);
            }
            if writes && matches!(order, Release | AcqRel | SeqCst) {
                releases.set(ledger.current_thread(), C::release());
            }
        });
    }

    fn with(schedule: Schedule<C>, bits: u64) -> Self {
        Self {
            schedule,
            latest: AtomicU64::new(bits),
            traced: Traced::new(heap::name::<C>(bits)),
        }
    }
}

impl<V: Word, C: Tool> RawAtomic<V> for CheckedAtomic<C> {
    fn new(value: V) -> Self {
        let bits = value.to_bits();
        Self::with(Schedule::Steps(C::new_bits(bits)), bits)
    }

    fn bookkeeping(value: V) -> Self {
        match settings::current().grain {
            Grain::Fine if !observer::is_unwinding_a_failure() => Self::new(value),
            _ => Self::hint(value),
        }
    }

    fn hint(value: V) -> Self {
        Self::with(Schedule::Unscheduled(Mutex::default()), value.to_bits())
    }

    fn load(&self, order: Ordering) -> V {
        V::from_bits(self.access(Access::Load, order, order))
    }

    fn load_exclusive(&mut self) -> V {
        heap::check_live::<C>(ptr::from_ref(self).cast());
        self.traced.access(None);
        let read = match &mut self.schedule {
            Schedule::Steps(bits) => unless_failed(|| C::read_exclusive(bits)),
            Schedule::Unscheduled(_) => None,
        };
        V::from_bits(read.unwrap_or(*self.latest.get_mut()))
    }

    fn swap(&self, value: V, order: Ordering) -> V {
        V::from_bits(self.write(Access::Swap(value.to_bits()), order))
    }

    fn store(&self, value: V, order: Ordering) {
        self.write(Access::Store(value.to_bits()), order);
    }

    fn compare_exchange(
        &self,
        old: V,
        new: V,
        success: Ordering,
        failure: Ordering,
    ) -> Result<V, V> {
        let access = Access::CompareExchange {
            old: old.to_bits(),
            new: new.to_bits(),
        };
        let found = V::from_bits(self.access(access, success, failure));
        if found == old { Ok(found) } else { Err(found) }
    }
}

impl<C: Tool> fmt::Debug for CheckedAtomic<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.latest.fmt(f)
    }
}
