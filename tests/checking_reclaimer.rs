//! The checking reclaimer and the checked cells catch each misuse, under both tools.

#![cfg(feature = "loom")]

use std::rc::Rc;
use std::sync::Arc;

use veriqueue::platform::probe::{Atomic, Cell, End, Guard, Hold, Link, Owned, Shared};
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
    HoldsAHazard,
}

struct Register<P: Platform>(Link<Atomic<u8, P>, P>);

// SAFETY: the link's target is an atomic.
unsafe impl<P: Platform> Send for Register<P> {}
// SAFETY: as above.
unsafe impl<P: Platform> Sync for Register<P> {}

impl<P: Platform> Register<P> {
    fn new() -> Arc<Self> {
        Arc::new(Self(Link::new(Owned::new(Atomic::new(0)))))
    }

    fn read(&self, reader: Reader) {
        let order = std::sync::atomic::Ordering::SeqCst;
        match reader {
            Reader::Pins => self.0.load(&Guard::pin()).unwrap().load(order),
            Reader::HoldsAHazard => {
                let mut hold = Hold::new(End::Front);
                let [mut hazard, _] = hold.hazards();
                // SAFETY: holds for a correct writer. The others are what the tests are about.
                unsafe { hazard.protect(&self.0) }.unwrap().load(order)
            }
        };
    }

    fn replace(&self, writer: Writer) {
        let guard = Guard::pin();
        let old = self.0.load(&guard).unwrap();
        // SAFETY: holds for the first kind of writer only. For the others, the checking reclaimer
        // keeps freed memory in quarantine and panics before it is used.
        unsafe {
            if writer == Writer::RetiresBeforeUnlinking {
                old.retire(1);
            }
            self.0
                .install(Some(old), Owned::new(Atomic::new(1)), &guard)
                .unwrap();
            match writer {
                Writer::RetiresAfterUnlinking => old.retire(1),
                Writer::FreesAtOnce => drop(Owned::<_, P>::from_raw(old.get().into())),
                Writer::RetiresTwice => (0..2).for_each(|_| old.retire(1)),
                Writer::RetiresBeforeUnlinking | Writer::Forgets => {}
            }
        }
    }
}

impl<P: Platform> Drop for Register<P> {
    fn drop(&mut self) {
        // SAFETY: the register is the last user of its target.
        drop(unsafe { self.0.take_owned() });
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
                    register.replace(writer);
                    thread.join().unwrap();
                });
            }

            #[test]
            fn a_correct_writer_passes() {
                race(Reader::Pins, Writer::RetiresAfterUnlinking);
                race(Reader::HoldsAHazard, Writer::RetiresAfterUnlinking);
            }

            #[test]
            #[should_panic(expected = $early_free)]
            fn an_early_free() {
                race(Reader::Pins, Writer::FreesAtOnce);
            }

            #[test]
            #[should_panic(expected = $early_free)]
            fn an_early_retire_against_a_pin() {
                race(Reader::Pins, Writer::RetiresBeforeUnlinking);
            }

            #[test]
            #[should_panic(expected = $early_free)]
            fn an_early_retire_against_a_hazard() {
                race(Reader::HoldsAHazard, Writer::RetiresBeforeUnlinking);
            }

            #[test]
            #[should_panic(expected = "double retire")]
            fn a_double_retire() {
                race(Reader::Pins, Writer::RetiresTwice);
            }

            #[test]
            #[should_panic(expected = "leak")]
            fn a_leak() {
                race(Reader::Pins, Writer::Forgets);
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
fn an_object_is_freed_as_soon_as_its_hazard_moves() {
    loom::model(|| {
        let object = Arc::new(());
        let mut link = Link::<_, Loom>::new(Owned::new(Arc::clone(&object)));
        // A pin that ends before its first step never begins.
        drop(Guard::<Loom>::pin());
        let mut hold = Hold::new(End::Front);
        let [mut hazard, _] = hold.hazards();
        // SAFETY: the object is retired once it is unlinked, and the link is the last user of the next.
        unsafe {
            let old = hazard.protect(&link);
            link.install(old, Owned::new(Arc::default()), &Guard::pin())
                .unwrap();
            old.unwrap().retire(1);
            assert_eq!(Arc::strong_count(&object), 2);
            hazard.protect(&link);
            assert_eq!(Arc::strong_count(&object), 1);
            drop(link.take_owned());
        }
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
fn a_hold_that_protected_nothing_excuses_no_use() {
    loom::model(|| {
        let address = Owned::<u8, Loom>::new(7).into_raw().as_ptr();
        // SAFETY: the race is what the test is about, and runs on one real thread.
        let object = unsafe { Shared::<_, Loom>::from_raw(address) }.unwrap();
        // Loom does not see this flag, so it orders nothing.
        let is_used = Rc::new(std::cell::Cell::new(false));
        let says_used = Rc::clone(&is_used);
        let thread = loom::thread::spawn(move || {
            assert_eq!(*object, 7);
            drop(Hold::<Loom>::new(End::Front));
            says_used.set(true);
        });
        while !is_used.get() {
            loom::thread::yield_now();
        }
        // SAFETY: as above.
        unsafe { object.retire(1) };
        thread.join().unwrap();
    });
}
