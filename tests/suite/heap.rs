//! A way for a test to have the heap to itself, and count it.

use std::process::Command;
use std::{env, thread};

use super::counting;
pub use super::counting::{allocations, allocations_of, bytes};

/// Fails if [`allocations`] has grown since it gave `before`, but for the few that the test harness
/// and a starting thread make by themselves.
#[track_caller]
pub fn assert_no_allocations_since(before: usize) {
    let made = allocations() - before;
    assert!(made <= 32, "{made} allocations");
}

/// Runs the calling test again in a process of its own, and there runs `test`. Other tests can then
/// neither allocate nor hold back the epoch.
pub fn alone(test: impl FnOnce()) {
    if is_alone_with(&[]) {
        test();
    }
}

/// Like [`alone`], for a test in which the system leaks: a sanitizer does not look for leaks.
pub fn alone_and_leaking(test: impl FnOnce()) {
    if is_alone_with(&[("LSAN_OPTIONS", "detect_leaks=0")]) {
        test();
    }
}

/// Starts to count if this is the test's own process. If not, runs that with these `variables`.
fn is_alone_with(variables: &[(&str, &str)]) -> bool {
    const ALONE: &str = "VERIQUEUE_TEST_ALONE";
    if env::var_os(ALONE).is_some() {
        counting::start();
        return true;
    }
    let thread = thread::current();
    let name = thread
        .name()
        .expect("the test harness names each test's thread");
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command
        .args([name, "--exact", "--include-ignored"])
        .env(ALONE, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let (stdout, stderr) = (
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr),
    );
    assert!(
        output.status.success() && stdout.contains(" 1 passed"),
        "{}\n{stdout}{stderr}",
        output.status
    );
    false
}
