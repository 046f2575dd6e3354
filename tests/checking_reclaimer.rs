//! The checking reclaimer and the checked cells catch each misuse, under both tools.

#![cfg(feature = "loom")]

use std::sync::Arc;

use veriqueue::platform::Platform;
use veriqueue::platform::probe::{Atomic, Cell, End, Guard, Hold, Link, Owned};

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

struct Register<P: Platform>(Link<Atomic<u8, P>, P>, Cell<u8, P>);

// SAFETY: the link's target is an atomic. The cell is raced on purpose, on one real thread.
unsafe impl<P: Platform> Send for Register<P> {}
// SAFETY: as above.
unsafe impl<P: Platform> Sync for Register<P> {}

impl<P: Platform> Register<P> {
    fn new() -> Arc<Self> {
        Arc::new(Self(Link::new(Owned::new(Atomic::new(0))), Cell::vacant()))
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
                $model(|| _ = unsafe { Register::<$platform>::new().1.take() });
            }
        }
    };
}

under!(
    under_loom,
    veriqueue::platform::Loom,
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
#[should_panic(expected = "Causality violation")]
fn loom_sees_a_cell_published_without_release() {
    use std::sync::atomic::Ordering::{Acquire, Relaxed};

    loom::model(|| {
        let register = Register::<veriqueue::platform::Loom>::new();
        let other = Arc::clone(&register);
        let thread = loom::thread::spawn(move || {
            if other.0.load(&Guard::pin()).unwrap().load(Acquire) == 1 {
                // SAFETY: the race is what the test is about, and runs on one real thread.
                unsafe { other.1.take() };
            }
        });
        // SAFETY: the cell is vacant.
        unsafe { register.1.write(7) };
        register.0.load(&Guard::pin()).unwrap().store(1, Relaxed);
        thread.join().unwrap();
    });
}

/// Once loom is out of branches every step panics, so the last receiver can drop no more values.
#[test]
#[should_panic(expected = "exceeded maximum number of branches")]
fn a_failed_check_is_not_retried_like_a_panicking_destructor() {
    use veriqueue::platform::Loom;

    struct Endless;
    impl Drop for Endless {
        fn drop(&mut self) {
            let flag = Atomic::<u8, Loom>::new(0);
            while flag.load(std::sync::atomic::Ordering::Relaxed) == 0 {}
        }
    }

    loom::model(|| {
        let (sender, receiver) = veriqueue::channel::with_platform(Loom, 2);
        sender.send(Endless).unwrap();
        drop(receiver);
    });
}
