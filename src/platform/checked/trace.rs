//! Every effect that the threads of an execution have on each other, under names that are the same in
//! any other execution. A search that caches states builds its states from these.
//!
//! A thread is deterministic, so its state is its *past*: a hash of all that it has read. What it
//! makes is named after its past at that moment, and an address is written as the name of its block.

use std::any::{TypeId, type_name};
use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr, thread};

/// The most threads of a traced execution, the main one included.
pub const THREADS: usize = 5;

thread_local! {
    static IS_ON: Cell<bool> = const { Cell::new(false) };
    static NUMBERING: Cell<Option<Numbering>> = const { Cell::new(None) };
    static TRACE: RefCell<Trace> = const { RefCell::new(Trace::new(Vec::new())) };
}

/// An element that is no more than its number.
pub trait Element: 'static {
    /// Tells it from the others.
    fn number(&self) -> u64;
}

/// A type of [`Element`], and what reads the number of one.
type Numbering = (TypeId, unsafe fn(*const ()) -> u64);

/// The name of a shared word. One that has not been made, or has gone, holds 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Name(pub u64);

/// What a thread does to a shared word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Change {
    pub word: Name,
    pub found: u64,
    pub written: u64,
}

/// One thing that a thread does. Its past decides which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It reads a word, and writes what it found or something else.
    Access(Change),
    /// It writes a word, and does not learn what was there.
    Overwrite(Change),
    /// Its past is now this, to which other pasts may have led too.
    Forget(u64),
    /// Another thread may run.
    Pause,
    /// It cannot go on while the word holds [`ASLEEP`].
    Sleep(Name),
    /// It adds this, wrapping, to a sum that no thread reads.
    Count(u64),
    /// Its part of the race begins.
    Enter,
    /// It makes a call.
    Call,
    /// The call returns a result with this hash.
    Return(u64),
    /// Its part of the race ends.
    Leave,
}

/// A thread that is parked.
pub const ASLEEP: u64 = 1;
/// A thread whose next `park` returns at once.
const HAS_TOKEN: u64 = 2;

struct Trace {
    effects: Vec<(usize, Effect)>,
    running: usize,
    pasts: [u64; THREADS],
    /// [`ASLEEP`], [`HAS_TOKEN`] or 0.
    parkers: [u64; THREADS],
    /// Counts the stretches in which a thread is not interrupted and forgets nothing.
    stretch: u64,
}

/// A hash of the two, in this order.
#[inline]
#[must_use]
pub fn mix(first: u64, second: u64) -> u64 {
    // The finaliser of SplitMix64, which is a bijection.
    let mut bits = (first.rotate_left(23)).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ second;
    bits = (bits ^ bits >> 30 ^ 0x2545_f491_4f6c_dd1d).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Trace {
    const fn new(effects: Vec<(usize, Effect)>) -> Self {
        Self {
            effects,
            running: 0,
            pasts: [1, 2, 3, 4, 5],
            parkers: [0; THREADS],
            stretch: 1,
        }
    }

    fn past(&mut self) -> &mut u64 {
        &mut self.pasts[self.running]
    }

    fn learn(&mut self, value: u64) -> u64 {
        let past = self.past();
        *past = mix(*past, value);
        *past
    }

    fn note(&mut self, effect: Effect) {
        match effect {
            Effect::Access(change) => _ = self.learn(change.found),
            Effect::Forget(past) => {
                *self.past() = past;
                self.stretch += 1;
            }
            Effect::Pause | Effect::Sleep(_) | Effect::Enter => self.stretch += 1,
            _ => {}
        }
        self.effects.push((self.running, effect));
    }

    /// An access from which the thread learns only `result`.
    fn access_for(&mut self, change: Change, result: u64) {
        let before = *self.past();
        self.note(Effect::Access(change));
        self.note(Effect::Forget(mix(before, result)));
    }

    fn set_parker(&mut self, thread: usize, written: u64) -> Change {
        Change {
            word: Name(mix(0, thread as u64)),
            found: mem::replace(&mut self.parkers[thread], written),
            written,
        }
    }
}

#[inline]
pub(super) fn is_on() -> bool {
    IS_ON.get()
}

#[inline]
fn with_trace<R>(f: impl FnOnce(&mut Trace) -> R) -> Option<R> {
    is_on().then(|| TRACE.with_borrow_mut(f))
}

/// Traces the execution that is about to begin on the calling thread, whose elements are `E`s.
///
/// # Panics
/// If `E` is more than a path. It might then have a lifetime, which the test for it would overlook.
pub fn start<E: Element>() {
    let is_path = |byte: u8| byte.is_ascii_alphanumeric() || b":_".contains(&byte);
    assert!(type_name::<E>().bytes().all(is_path));
    NUMBERING.set(Some((TypeId::of::<E>(), |element| {
        // SAFETY: `name_of` passes a reference to an `E` but for lifetimes, of which that has none.
        unsafe { &*element.cast::<E>() }.number()
    })));
    IS_ON.set(true);
    TRACE.with_borrow_mut(|trace| {
        trace.effects.clear();
        *trace = Trace::new(mem::take(&mut trace.effects));
    });
}

/// Traces no more.
pub fn stop() {
    IS_ON.set(false);
}

/// Shows `look` each effect of the last trace in order, with its thread.
pub fn read<R>(look: impl FnOnce(&[(usize, Effect)]) -> R) -> R {
    TRACE.with_borrow(|trace| look(&trace.effects))
}

/// Notes an effect of the running thread.
#[inline]
pub fn note(effect: Effect) {
    with_trace(|trace| trace.note(effect));
}

pub(super) fn switch_to(thread: usize) {
    with_trace(|trace| {
        trace.running = thread;
        trace.stretch += 1;
    });
}

pub(super) fn running() -> usize {
    with_trace(|trace| trace.running).unwrap_or(0)
}

pub(super) fn past() -> u64 {
    with_trace(|trace| *trace.past()).unwrap_or(0)
}

/// What stands for `value` in a cell. Short of an element's number, that is all that its thread knows.
pub(super) fn name_of<T>(value: &T) -> u64 {
    match NUMBERING.get().filter(|&(id, _)| id == typeid::of::<T>()) {
        // SAFETY: the function is the one for this type.
        Some((_, number)) => mix(unsafe { number(ptr::from_ref(value).cast()) }, 0),
        None if size_of::<T>() == 0 => 1,
        None => past(),
    }
}

/// Notes a point at which the scheduler chooses. It does not while a stack unwinds.
pub(super) fn pause() {
    if is_on() && !thread::panicking() {
        note(Effect::Pause);
    }
}

/// Notes that the running thread is about to park.
pub(super) fn park() {
    with_trace(|trace| {
        let sleeps = trace.parkers[trace.running] != HAS_TOKEN;
        let change = trace.set_parker(trace.running, if sleeps { ASLEEP } else { 0 });
        trace.note(Effect::Access(change));
        if sleeps {
            trace.note(Effect::Sleep(change.word));
        }
    });
}

/// Notes that `thread` has just been unparked.
pub(super) fn unpark(thread: usize) {
    with_trace(|trace| {
        let wakes = trace.parkers[thread] == ASLEEP;
        let change = trace.set_parker(thread, if wakes { 0 } else { HAS_TOKEN });
        trace.access_for(change, 0);
    });
}

/// A shared word as the trace has it. It holds 0 again once it is dropped.
#[derive(Debug, Default)]
pub(super) struct Traced {
    name: Name,
    value: AtomicU64,
}

impl Traced {
    #[inline]
    pub(super) fn new(value: u64) -> Self {
        let word = Self::named(with_trace(|trace| trace.learn(0)).unwrap_or(0));
        if value != 0 {
            word.overwrite(value);
        }
        word
    }

    /// A word that belongs to no thread, and holds 0.
    #[inline]
    pub(super) fn named(name: u64) -> Self {
        Self {
            name: Name(name),
            value: AtomicU64::new(0),
        }
    }

    pub(super) fn name(&self) -> u64 {
        self.name.0
    }

    #[inline]
    fn change(&self, written: Option<u64>) -> Change {
        let found = self.value.load(Relaxed);
        let written = written.unwrap_or(found);
        self.value.store(written, Relaxed);
        Change {
            word: self.name,
            found,
            written,
        }
    }

    #[inline]
    pub(super) fn access(&self, written: Option<u64>) {
        with_trace(|trace| trace.note(Effect::Access(self.change(written))));
    }

    /// An access from which the thread learns only `result`.
    pub(super) fn access_for(&self, written: u64, result: u64) {
        with_trace(|trace| trace.access_for(self.change(Some(written)), result));
    }

    /// Reads the word, unless the thread has done so in the stretch that `last` names.
    #[inline]
    pub(super) fn read_once(&self, last: &Cell<u64>) {
        with_trace(|trace| {
            if last.replace(trace.stretch) != trace.stretch {
                trace.note(Effect::Access(self.change(None)));
            }
        });
    }

    #[inline]
    pub(super) fn overwrite(&self, value: u64) {
        with_trace(|trace| trace.note(Effect::Overwrite(self.change(Some(value)))));
    }
}

impl Drop for Traced {
    #[inline]
    fn drop(&mut self) {
        self.overwrite(0);
    }
}
