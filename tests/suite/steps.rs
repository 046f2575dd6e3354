//! Counts the instructions that a thread executes, with the processor's trap flag.

use std::arch::asm;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

static STEPS: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count(_: libc::c_int) {
    STEPS.fetch_add(1, SeqCst);
}

/// Takes over `SIGTRAP`, so the test must have its process to itself.
pub fn of(work: &dyn Fn()) -> usize {
    // SAFETY: the handler only adds to an atomic.
    unsafe { libc::signal(libc::SIGTRAP, count as *const () as libc::sighandler_t) };
    let before = STEPS.load(SeqCst);
    // SAFETY: it changes the trap flag alone, whose signals have a handler.
    unsafe { asm!("pushfq", "bts qword ptr [rsp], 8", "popfq") };
    work();
    // SAFETY: as above.
    unsafe { asm!("pushfq", "btr qword ptr [rsp], 8", "popfq") };
    STEPS.load(SeqCst) - before
}
