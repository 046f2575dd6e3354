//! Small programs on two atomics, whose outcomes are known.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

use veriqueue::platform::Platform;
use veriqueue::platform::probe::Atomic;
use veriqueue_check::Spec;
use veriqueue_explore::{
    Cause, Error, Explorer, Family, Report, Scenario, Search, Speaker, Subject, Vocabulary,
};

/// Two registers, `x` and `y`, that start at 0.
#[derive(Default)]
struct Registers;

/// Written `x?` to load, `x=1` to store, and `x+` to compare-and-swap from the value that the
/// thread last loaded to one more. They are `SeqCst`, unless `~` (acquire or release) or `~~`
/// (relaxed) follows.
#[derive(Clone, Debug)]
struct Access {
    thread: usize,
    register: usize,
    kind: Kind,
    order: Ordering,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Load,
    Store(u64),
    Increment,
}

impl Spec for Registers {
    /// The registers, and what each thread last loaded.
    type State = ([u64; 2], [u64; 4]);
    type Call = Access;
    /// The value found, or 0 for a store.
    type Return = u64;

    fn initial(&self) -> Self::State {
        Default::default()
    }

    fn apply(&self, (registers, loaded): &mut Self::State, access: &Access) -> u64 {
        let (register, loaded) = (&mut registers[access.register], &mut loaded[access.thread]);
        let found = *register;
        match access.kind {
            Kind::Load => *loaded = found,
            Kind::Increment => *register += u64::from(found == *loaded),
            Kind::Store(value) => {
                *register = value;
                return 0;
            }
        }
        found
    }
}

impl Vocabulary for Registers {
    const WORDS: &'static str = "x?, x=N, x+";
    type Memory = ();

    fn parse(word: &str, speaker: &mut Speaker<'_>, (): &mut ()) -> Result<Access, String> {
        let (kind, one_way) = match word[1..].trim_end_matches('~') {
            "?" => (Kind::Load, Acquire),
            "+" => (Kind::Increment, Release),
            store => (Kind::Store(store[1..].parse().unwrap()), Release),
        };
        let order = [SeqCst, one_way, Relaxed][word.matches('~').count()];
        Ok(Access {
            thread: speaker.role().index(),
            register: usize::from(word.starts_with('y')),
            kind,
            order,
        })
    }

    fn drain(_: &[Access], call: &mut dyn FnMut(Access) -> u64) {
        call(Access {
            thread: 0,
            register: 0,
            kind: Kind::Load,
            order: SeqCst,
        });
    }
}

struct Atomics<P: Platform>([Atomic<u64, P>; 2]);

impl Family for Registers {
    const NAME: &'static str = "registers";
    type Spec = Self;
    type On<P: Platform> = Atomics<P>;
}

impl<P: Platform> Subject for Atomics<P> {
    type Spec = Registers;
    type Local<'a> = u64;

    fn new(_: usize) -> Self {
        Self([Atomic::new(0), Atomic::new(0)])
    }

    fn apply(&self, loaded: &mut u64, access: &Access) -> u64 {
        let register = &self.0[access.register];
        match access.kind {
            Kind::Load => {
                *loaded = register.load(access.order);
                *loaded
            }
            Kind::Increment => register
                .compare_exchange(*loaded, *loaded + 1, access.order, Relaxed)
                .unwrap_or_else(|found| found),
            Kind::Store(value) => {
                register.store(value, access.order);
                0
            }
        }
    }
}

fn explore(search: Search, program: &str) -> Result<Report<u64>, Error> {
    Explorer::new(search)
        .preemptions(6)
        .run_family::<Registers>(&Scenario::new(program))
}

/// Every outcome is checked against the spec, so with none missed, the two sets are equal.
fn reaches_exactly_what_the_spec_allows(program: &str) -> usize {
    let counts = [Search::Loom, Search::Shuttle].map(|search| {
        let report = explore(search, program).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(report.missed, BTreeSet::new(), "{program} under {search}");
        report.outcomes.len()
    });
    assert_eq!(counts[0], counts[1]);
    counts[0]
}

fn only_loom_sees_a_weak_outcome(program: &str) {
    assert!(explore(Search::Shuttle, program).is_ok());
    let Err(Error::Failure(failure)) = explore(Search::Loom, program) else {
        panic!("{program} passed")
    };
    assert!(
        matches!(failure.cause, Cause::NotLinearizable(_)),
        "{failure}"
    );
}

#[test]
fn load_cas_load_has_all_six_outcomes() {
    for program in ["x? x+ x?", "x?~ x+~ x?~", "x?~~ x+~~ x?~~"] {
        assert_eq!(
            reaches_exactly_what_the_spec_allows(&format!("{program} | {program}")),
            6
        );
    }
}

#[test]
fn a_redundant_load_hides_no_outcome() {
    for writer in ["x=1 y=1 y=0 x=0", "x=1 y=1 y=0 x? x=0"] {
        assert_eq!(
            reaches_exactly_what_the_spec_allows(&format!("{writer} | y? x?")),
            4
        );
        assert_eq!(
            reaches_exactly_what_the_spec_allows(&format!("y? x? | {writer}")),
            4
        );
    }
}

#[test]
fn a_load_before_a_store_hides_no_outcome() {
    assert_eq!(reaches_exactly_what_the_spec_allows("x?~~ x=1~~ | x?~~"), 2);
    assert_eq!(reaches_exactly_what_the_spec_allows("x?~~ | x?~~ x=1~~"), 2);
    reaches_exactly_what_the_spec_allows("x?~ x+~ | x?~ x+~ | x?~");
}

#[test]
fn a_store_that_races_a_cas_gives_nothing_impossible() {
    reaches_exactly_what_the_spec_allows("x=5~~ x?~~ | x+~~ x?~~");
}

#[test]
fn store_buffering_needs_seq_cst() {
    assert_eq!(reaches_exactly_what_the_spec_allows("x=1 y? | y=1 x?"), 3);
    only_loom_sees_a_weak_outcome("x=1~ y?~ | y=1~ x?~");
    only_loom_sees_a_weak_outcome("x=1~ y? | y=1~ x?");
}

#[test]
fn message_passing_needs_release_and_acquire() {
    assert_eq!(
        reaches_exactly_what_the_spec_allows("x=1~~ y=1~ | y?~ x?~~"),
        3
    );
    only_loom_sees_a_weak_outcome("x=1~~ y=1~~ | y?~ x?~~");
    only_loom_sees_a_weak_outcome("x=1~~ y=1~ | y?~~ x?~~");
}

#[test]
fn the_bounded_search_runs_each_interleaving_once() {
    let executions = |preemptions| {
        let explorer = Explorer::new(Search::Shuttle).preemptions(preemptions);
        let report = explorer
            .run_family::<Registers>(&Scenario::new("x=1 x? | x=2 x?"))
            .unwrap();
        assert!(report.missed.is_empty());
        (report.executions, report.outcomes.len())
    };
    // Two threads of two steps interleave in 2 ways unpreempted, 4 with one preemption, 6 in all.
    assert_eq!(
        [0, 1, 2, 9].map(executions),
        [(2, 2), (4, 4), (6, 4), (6, 4)]
    );
}
