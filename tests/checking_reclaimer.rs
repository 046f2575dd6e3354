//! The stand-ins for the epoch and the allocator, and the checked cells, catch each misuse, under both tools.

#![cfg(feature = "loom")]

use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::Arc;

use veriqueue::platform::probe::{
    self, Addresses, Atomic, Cell, Link, Owned, Pin, Reclaimer, Role, Settings, Shared,
};
use veriqueue::platform::{Loom, Platform};

/// What the writer does with the object that it replaces.
#[derive(Clone, Copy, PartialEq)]
enum Writer {
    RetiresAfterUnlinking,
    RetiresBeforeUnlinking,
    FreesAtOnce,
    RetiresTwice,
    Forgets,
}

#[derive(Clone, Copy)]
enum Reader {
    Pins,
    Guards,
    Holds,
}

struct Register<P: Platform>(Link<Atomic<u8, P>, P>, Reclaimer<P>);

// SAFETY: the link's target is an atomic.
unsafe impl<P: Platform> Send for Register<P> {}
// SAFETY: as above.
unsafe impl<P: Platform> Sync for Register<P> {}

impl<P: Platform> Register<P> {
    fn new() -> Arc<Self> {
        let reclaimer = Reclaimer::default();
        reclaimer.identify();
        let first = Owned::<_, P>::new(Atomic::new(0)).into_raw().as_ptr();
        // SAFETY: it came from an `Owned`.
        Arc::new(Self(unsafe { Link::from_raw(first) }, reclaimer))
    }

    fn read(&self, reader: Reader) {
        let order = std::sync::atomic::Ordering::SeqCst;
        // SAFETY: holds for a correct writer. The others are what the tests are about.
        unsafe {
            match reader {
                Reader::Pins => {
                    let _pin = Pin::<P>::new();
                    let target = Shared::<_, P>::from_raw(self.0.address());
                    target.unwrap().load(order)
                }
                Reader::Guards => self.0.load(&self.1.enter()).unwrap().load(order),
                Reader::Holds => self.1.hold(Role::Front, &self.0).unwrap().load(order),
            };
        }
        probe::end_thread::<P>();
    }

    /// Retires through whatever protects the `reader`.
    fn replace(&self, writer: Writer, reader: Reader) {
        // SAFETY: holds for the first kind of writer only. For the others, freed memory is in
        // quarantine, and a check panics before it is used.
        unsafe {
            let old = Shared::<_, P>::from_raw(self.0.address()).unwrap();
            let retire = || match reader {
                Reader::Pins => probe::retire(old),
                Reader::Guards | Reader::Holds => self.1.enter().retire(old),
            };
            if writer == Writer::RetiresBeforeUnlinking {
                retire();
            }
            (self
                .0
                .install(Some(old), Owned::new(Atomic::new(1)), &self.1.enter()))
            .unwrap();
            match writer {
                Writer::RetiresAfterUnlinking => retire(),
                Writer::FreesAtOnce => drop(Owned::<_, P>::from_raw(NonNull::new_unchecked(
                    old.as_ptr(),
                ))),
                Writer::RetiresTwice => (0..2).for_each(|_| retire()),
                Writer::RetiresBeforeUnlinking | Writer::Forgets => {}
            }
        }
    }
}

impl<P: Platform> Drop for Register<P> {
    fn drop(&mut self) {
        // SAFETY: the register is the last user of its target.
        self.1.discard(unsafe { self.0.take_owned() }.unwrap());
    }
}

macro_rules! under {
    ($module:ident, $platform:ty, $model:expr, $spawn:path, $early_free:literal) => {
        mod $module {
            use super::*;

            fn race(reader: Reader, writer: Writer) {
                $model(move || {
                    let register = Register::<$platform>::new();
                    let other = Arc::clone(&register);
                    let thread = $spawn(move || other.read(reader));
                    register.replace(writer, reader);
                    thread.join().unwrap();
                });
            }

            #[test]
            fn a_correct_writer_passes() {
                for reader in [Reader::Pins, Reader::Guards, Reader::Holds] {
                    race(reader, Writer::RetiresAfterUnlinking);
                }
            }

            #[test]
            #[should_panic(expected = $early_free)]
            fn an_early_free() {
                race(Reader::Pins, Writer::FreesAtOnce);
            }

            #[test]
            #[should_panic(expected = "use after free")]
            fn an_early_retire_against_a_pin() {
                race(Reader::Pins, Writer::RetiresBeforeUnlinking);
            }

            #[test]
            #[should_panic(expected = "use after free")]
            fn an_early_retire_against_a_hold() {
                race(Reader::Holds, Writer::RetiresBeforeUnlinking);
            }

            #[test]
            #[should_panic(expected = "use after free")]
            fn a_double_retire() {
                race(Reader::Pins, Writer::RetiresTwice);
            }

            #[test]
            #[should_panic(expected = "leak")]
            fn a_leak() {
                race(Reader::Pins, Writer::Forgets);
            }

            #[test]
            fn an_idle_threads_lease_is_no_leak_and_keeps_nothing_of_a_dropped_queue() {
                $model(|| {
                    let register = Arc::new(probe::Register::<$platform>::default());
                    let (other, token) = (Arc::clone(&register), register.token());
                    let thread = $spawn(move || other.hold(|| ()));
                    register.swap(1);
                    thread.join().unwrap();
                    drop(register);
                    assert_eq!(token.strong_count(), 0);
                });
            }

            #[test]
            fn a_freed_address_comes_back_only_on_request() {
                for (addresses, comes_back) in
                    [(Addresses::Reused, true), (Addresses::Quarantined, false)]
                {
                    probe::configure(Settings {
                        addresses,
                        ..Settings::DEFAULT
                    });
                    $model(move || {
                        let address = || Owned::<u8, $platform>::new(7).as_ptr();
                        assert_eq!(address() == address(), comes_back);
                    });
                }
            }

            #[test]
            #[should_panic(expected = "a vacant cell is read")]
            fn a_vacant_cell() {
                // SAFETY: the checked cell panics before it reads.
                $model(|| _ = unsafe { Cell::<u8, $platform>::vacant().take() });
            }
        }
    };
}

under!(
    under_loom,
    Loom,
    loom::model,
    loom::thread::spawn,
    "Causality violation"
);
#[cfg(feature = "shuttle")]
under!(
    under_shuttle,
    veriqueue::platform::Shuttle,
    |test| shuttle::check_dfs(test, None),
    shuttle::thread::spawn,
    "use after free at tests/checking_reclaimer.rs"
);

#[test]
fn an_object_is_freed_as_soon_as_its_pins_have_ended() {
    loom::model(|| {
        let object = Arc::new(());
        // A pin that ends before its first step never begins.
        drop(Pin::<Loom>::new());
        let pin = Pin::<Loom>::new();
        // SAFETY: nothing leads to the object.
        unsafe { probe::retire(Owned::<_, Loom>::new(Arc::clone(&object)).into_shared()) };
        assert_eq!(Arc::strong_count(&object), 2);
        drop(pin);
        assert_eq!(Arc::strong_count(&object), 1);
    });
}

#[test]
#[should_panic(expected = "use after free")]
fn a_freed_object_with_no_atomic_in_it_cannot_be_read() {
    loom::model(|| {
        let object = Owned::<u8, Loom>::new(7);
        // SAFETY: freed memory stays in quarantine, and the check panics before it is read.
        let pointer = unsafe { Shared::<_, Loom>::from_raw(object.as_ptr()) }.unwrap();
        drop(object);
        assert_eq!(*pointer, 7);
    });
}

#[test]
#[should_panic(expected = "Causality violation")]
fn a_pin_that_protected_nothing_excuses_no_use() {
    loom::model(|| {
        let address = Owned::<u8, Loom>::new(7).into_raw().as_ptr();
        // SAFETY: the race is what the test is about, and runs on one real thread.
        let object = unsafe { Shared::<_, Loom>::from_raw(address) }.unwrap();
        // Loom does not see this flag, so it orders nothing.
        let is_used = Rc::new(std::cell::Cell::new(false));
        let says_used = Rc::clone(&is_used);
        let thread = loom::thread::spawn(move || {
            assert_eq!(*object, 7);
            drop(Pin::<Loom>::new());
            says_used.set(true);
        });
        while !is_used.get() {
            loom::thread::yield_now();
        }
        // SAFETY: as above.
        unsafe { probe::retire(object) };
        thread.join().unwrap();
    });
}
