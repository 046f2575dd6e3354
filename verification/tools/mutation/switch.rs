//! Added to each mutated crate of the scratch copy: tells which mutant is on.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// No mutant is on, and each site that is reached is written down.
const TRACING: u32 = u32::MAX - 1;
const UNREAD: u32 = u32::MAX;

static ACTIVE: AtomicU32 = AtomicU32::new(UNREAD);
static REACHED: [AtomicBool; 1 << 16] = [const { AtomicBool::new(false) }; 1 << 16];

/// The number of the mutant that is on. Mutants and sites count from 1.
#[inline]
pub(crate) fn at(site: u32) -> u32 {
    match ACTIVE.load(Relaxed) {
        TRACING if REACHED[site as usize].load(Relaxed) => 0,
        TRACING | UNREAD => trace(site),
        active => active,
    }
}

#[cold]
fn trace(site: u32) -> u32 {
    static TRACE: OnceLock<Option<File>> = OnceLock::new();
    let trace = TRACE.get_or_init(|| {
        let path = std::env::var_os("MUTANT_TRACE")?;
        Some(OpenOptions::new().append(true).open(path).unwrap())
    });
    if let Some(mut file) = trace.as_ref() {
        ACTIVE.store(TRACING, Relaxed);
        REACHED[site as usize].store(true, Relaxed);
        file.write_all(&site.to_le_bytes()).unwrap();
        return 0;
    }
    let active = std::env::var("MUTANT").map_or(0, |number| number.parse().unwrap());
    ACTIVE.store(active, Relaxed);
    active
}

/// The arm of a function that returns an iterator, with the type that a mutant's item must have.
pub(crate) fn original<I: Iterator>(items: I) -> (Option<I>, Option<I::Item>) {
    (Some(items), None)
}
