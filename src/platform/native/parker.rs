//! Putting a thread to sleep, at any time of its life.
//!
//! `std::thread::current` panics once the thread's locals are gone, as they are in a C library's exit
//! hook. So on Linux a parker is a futex, and needs nothing of its thread.

use std::time::{Duration, Instant};

use crate::platform::primitives::{Parker, Wake};

#[cfg(any(target_os = "linux", target_os = "android"))]
pub use futex::Futex as NativeParker;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
pub use handle::Handle as NativeParker;

/// Has `sleep` sleep for what is left until `deadline`, if anything is.
fn until(deadline: Instant, sleep: impl FnOnce(Duration)) -> Wake {
    match deadline.saturating_duration_since(Instant::now()) {
        Duration::ZERO => Wake::TimedOut,
        left => {
            sleep(left);
            Wake::Early
        }
    }
}

#[cfg(any(target_os = "linux", target_os = "android"))]
mod futex {
    use std::ptr;
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::{Acquire, Release};

    use super::{Duration, Instant, Parker, Wake, until};

    const PARKED: i32 = -1;
    const IDLE: i32 = 0;
    const NOTIFIED: i32 = 1;

    /// A word that the kernel waits on.
    #[derive(Debug)]
    pub struct Futex(AtomicI32);

    impl Futex {
        fn sleep(&self, timeout: Option<Duration>) {
            // Acquire, both: pairs with `unpark`.
            if self.0.fetch_sub(1, Acquire) == IDLE {
                let timeout = timeout.map(|timeout| {
                    // SAFETY: it has only integers, some of which may be private padding.
                    let mut spec: libc::timespec = unsafe { std::mem::zeroed() };
                    spec.tv_sec = timeout.as_secs().min(i32::MAX as u64) as _;
                    spec.tv_nsec = timeout.subsec_nanos() as _;
                    spec
                });
                self.call(libc::FUTEX_WAIT, PARKED, timeout.as_ref());
                self.0.swap(IDLE, Acquire);
            }
        }

        /// Any failure is a sleep that ends without cause.
        fn call(&self, operation: i32, value: i32, timeout: Option<&libc::timespec>) {
            let timeout = timeout.map_or(ptr::null(), ptr::from_ref);
            let operation = operation | libc::FUTEX_PRIVATE_FLAG;
            // SAFETY: the kernel only reads the word and the timeout, which outlast the call.
            unsafe { libc::syscall(libc::SYS_futex, self.0.as_ptr(), operation, value, timeout) };
        }
    }

    impl Parker for Futex {
        fn current() -> Self {
            Self(AtomicI32::new(IDLE))
        }

        fn park(&self) {
            self.sleep(None);
        }

        fn park_until(&self, deadline: Instant) -> Wake {
            until(deadline, |left| self.sleep(Some(left)))
        }

        fn unpark(&self) {
            // Release: pairs with `sleep`, so the thread sees what it was woken for.
            if self.0.swap(NOTIFIED, Release) == PARKED {
                self.call(libc::FUTEX_WAKE, 1, None);
            }
        }
    }
}

#[cfg(any(test, not(any(target_os = "linux", target_os = "android"))))]
mod handle {
    use std::panic;
    use std::thread::{self, Thread};

    use super::{Duration, Instant, Parker, Wake, until};

    /// How often a thread that cannot be woken looks by itself.
    const NAP: Duration = Duration::from_millis(1);

    /// The thread's handle, unless it is too late to have one.
    #[derive(Debug)]
    pub struct Handle(pub(super) Option<Thread>);

    impl Parker for Handle {
        fn current() -> Self {
            Self(panic::catch_unwind(thread::current).ok())
        }

        fn park(&self) {
            match self.0 {
                Some(_) => thread::park(),
                None => thread::sleep(NAP),
            }
        }

        fn park_until(&self, deadline: Instant) -> Wake {
            until(deadline, |left| match self.0 {
                Some(_) => thread::park_timeout(left),
                None => thread::sleep(left.min(NAP)),
            })
        }

        fn unpark(&self) {
            self.0.iter().for_each(Thread::unpark);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::Relaxed;
    use std::thread;

    use super::*;

    fn keeps_the_contract(parker: impl Parker) {
        parker.unpark();
        parker.park();
        let deadline = Instant::now() + Duration::from_millis(2);
        while parker.park_until(deadline) == Wake::Early {}
        assert!(Instant::now() >= deadline);
        let is_set = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(Duration::from_millis(5));
                is_set.store(true, Relaxed);
                parker.unpark();
            });
            while !is_set.load(Relaxed) {
                parker.park();
            }
        });
    }

    #[test]
    fn each_parker_is_woken_early_or_late_and_times_out() {
        keeps_the_contract(NativeParker::current());
        keeps_the_contract(handle::Handle::current());
        keeps_the_contract(handle::Handle(None));
    }
}
