//! Calls that are suspended on one thread, and do not end in the reverse order of their beginning.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicPtr;
use std::sync::{Arc, Mutex};

use corosensei::{Coroutine, Yielder};
use veriqueue::SnapQueue;

use super::callbacks::{CALLS, Pause, Pausing};
use super::tracked::panic_quietly;
use super::traffic::burst;
use super::{Kind, Queue, heap};

/// A coroutine that is inside a call. To drop it unwinds the call.
pub struct Suspended(Coroutine<(), (), ()>);

impl Suspended {
    /// Runs `call` until it comes to its pause, which it must do on this thread.
    pub fn new(call: impl FnOnce(Arc<Pause>) + 'static) -> Self {
        let mut coroutine = Coroutine::new(|yielder: &Yielder<(), ()>, ()| {
            // A queue contains a waker's panic, but the one that drops a coroutine must reach its
            // root. So that one goes round the call, and another goes through it.
            let forced = Arc::new(Mutex::new(None));
            let same = Arc::clone(&forced);
            let yielder = AtomicPtr::new(std::ptr::from_ref(yielder).cast_mut());
            let pause = Pause::new(move || {
                // SAFETY: this runs once, beneath `call`, in the coroutine that has the yielder.
                let yielder = unsafe { &*yielder.into_inner() };
                if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| yielder.suspend(())))
                {
                    *same.lock().unwrap() = Some(payload);
                    panic_quietly();
                }
            });
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| call(pause)));
            let forced = forced.lock().unwrap().take();
            if let Some(payload) = forced.or(outcome.err()) {
                panic::resume_unwind(payload);
            }
        });
        assert!(
            coroutine.resume(()).as_yield().is_some(),
            "it did not pause"
        );
        Self(coroutine)
    }

    pub fn finish(mut self) {
        assert!(self.0.resume(()).as_return().is_some());
    }
}

fn assert_re_entry_panics() {
    let queue = Arc::new(SnapQueue::<Pausing>::new());
    let same = Arc::downgrade(&queue);
    let re_enter = || queue.transition(move |all| (same.upgrade().unwrap().len(), all.clone()).1);
    let payload = panic::catch_unwind(AssertUnwindSafe(re_enter)).err();
    let payload = payload.expect("a re-entrant call did not panic");
    let message = (payload.downcast_ref::<&str>().copied())
        .or(payload.downcast_ref::<String>().map(String::as_str));
    assert!(message.unwrap().starts_with("re-entrant call"));
}

/// Begins, finishes and drops calls at random, and runs `meanwhile` between any two such steps.
fn shuffle_calls(meanwhile: &dyn Fn()) {
    // SAFETY: it has no preconditions. Its signal ends a process that hangs.
    #[cfg(unix)]
    unsafe {
        libc::alarm(120)
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut calls = Vec::new();
    for most in [2, 3, 40] {
        for _ in 0..120 / most {
            for _ in calls.len()..most {
                calls.push(Suspended::new(CALLS[random.usize(..CALLS.len())]));
                meanwhile();
            }
            for _ in 0..random.usize(1..=most) {
                let call = calls.swap_remove(random.usize(..calls.len()));
                if random.bool() {
                    call.finish()
                } else {
                    drop(call)
                }
                meanwhile();
            }
        }
        assert_re_entry_panics();
        calls.drain(..).for_each(Suspended::finish);
        assert_re_entry_panics();
    }
    veriqueue::reclaim();
}

pub fn use_among_suspended_callbacks<K: Kind>() {
    heap::alone(|| {
        let queue = Arc::new(K::Of::<u64>::with_segment_len(2));
        shuffle_calls(&|| {
            let same = Arc::clone(&queue);
            let other = Suspended::new(move |pause| {
                burst(&*same, 5);
                pause.now();
                burst(&*same, 5);
            });
            burst(&*queue, 5);
            other.finish();
        });
    });
}
