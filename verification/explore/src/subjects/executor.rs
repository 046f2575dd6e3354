//! How a call waits, on any platform: the smallest executor, and a timeout.

use std::any::TypeId;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use veriqueue::platform::probe::Parker;
use veriqueue::platform::{Native, Platform};

struct Task<P: Platform>(P::Parker);

impl<P: Platform> Wake for Task<P> {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Runs `future` to its end. The first poll has a waker that does nothing, so the future must also
/// survive a change of waker.
pub(super) fn block_on<P: Platform, F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    let mut poll = |waker| future.as_mut().poll(&mut Context::from_waker(waker));
    if let Poll::Ready(output) = poll(Waker::noop()) {
        return output;
    }
    let task = Arc::new(Task::<P>(Parker::current()));
    let waker = Waker::from(Arc::clone(&task));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => task.0.park(),
        }
    }
}

/// Natively it is short, for `veriqueue record --full-speed`. Elsewhere a thread that parks times out when
/// its scheduler says so, but one that spins looks at the real clock, and must find the same each time.
pub(super) fn timeout<P: Platform>() -> Duration {
    match TypeId::of::<P>() == TypeId::of::<Native>() {
        true => Duration::from_micros(20),
        false => Duration::from_secs(24 * 60 * 60),
    }
}
