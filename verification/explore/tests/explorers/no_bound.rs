//! The search with no bound, on small faulty queues.

use std::process::Command;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex};

use veriqueue::UnrolledQueue;
use veriqueue::platform::Shuttle;
use veriqueue::platform::probe::{Atomic, Known, Parker};
use veriqueue_explore::{Cause, Explorer, Item, Queue, Reach, Scenario, Search};

use crate::faulty_queues::failure;

type Word = Atomic<u64, Shuttle>;

/// What each call does before it goes to a correct queue.
trait Prologue: Send + Sync + 'static {
    const IS_TRACEABLE: bool = true;

    fn push(word: &Word, hidden: &AtomicUsize);

    fn pop(word: &Word, hidden: &AtomicUsize) {
        Self::push(word, hidden);
    }
}

struct With<P>(UnrolledQueue<Item, Shuttle>, Word, AtomicUsize, Option<P>);

impl<P: Prologue> Queue for With<P> {
    const IS_TRACEABLE: bool = P::IS_TRACEABLE;

    fn new(segment_len: usize) -> Self {
        let queue = UnrolledQueue::with_platform(Shuttle, segment_len);
        Self(queue, Atomic::new(0), AtomicUsize::new(0), None)
    }

    fn push(&self, item: Item) {
        P::push(&self.1, &self.2);
        self.0.push(item);
    }

    fn pop(&self) -> Option<Item> {
        P::pop(&self.1, &self.2);
        self.0.pop()
    }
}

fn with_no_bound() -> Explorer {
    Explorer::new(Search::Shuttle).all_preemptions()
}

/// A push counts to `N`. A pop panics if it sees each number in turn, which takes `2 * N - 1` preemptions.
struct Lockstep<const N: u64, const IS_TRACEABLE: bool = true>;

impl<const N: u64, const IS_TRACEABLE: bool> Prologue for Lockstep<N, IS_TRACEABLE> {
    const IS_TRACEABLE: bool = IS_TRACEABLE;

    fn push(word: &Word, _: &AtomicUsize) {
        (1..=N + 1).for_each(|count| word.store(count, SeqCst));
    }

    fn pop(word: &Word, _: &AtomicUsize) {
        assert!(
            !(1..=N).all(|count| word.load(SeqCst) == count),
            "in lockstep"
        );
    }
}

/// The times that the schedule switches threads.
fn switches(found: &veriqueue_explore::Failure) -> usize {
    found.schedule.to_string().matches('.').count()
}

fn needs_so_many_preemptions<P: Prologue>(preemptions: usize) {
    let scenario = Scenario::new("push | pop");
    let within = |bound| Explorer::new(Search::Shuttle).preemptions(bound).deepen(0);
    let report = within(preemptions - 1).run::<With<P>>(&scenario).unwrap();
    assert_eq!(report.reach, Reach::Preemptions(preemptions - 1));

    let found = failure::<With<P>>(&with_no_bound(), &scenario);
    assert!(
        matches!(&found.cause, Cause::Panic(it) if it.contains("in lockstep")),
        "{found}"
    );
    assert_eq!(switches(&found), preemptions, "{found}");
    let replay = with_no_bound().replay(found.schedule.to_string().parse().unwrap());
    assert_eq!(
        failure::<With<P>>(&replay, &scenario).to_string(),
        found.to_string()
    );
}

#[test]
fn a_deep_fault_is_found_with_the_fewest_preemptions_and_replays() {
    needs_so_many_preemptions::<Lockstep<8>>(15);
}

#[test]
fn a_subject_that_cannot_be_traced_is_searched_deeper_and_deeper_too() {
    needs_so_many_preemptions::<Lockstep<2, false>>(3);
    let report = with_no_bound().run::<With<Lockstep<1, false>>>(&Scenario::new("pop | pop"));
    let report = report.unwrap();
    assert_eq!((report.reach, report.states), (Reach::Unbounded, 0));
}

#[test]
fn a_search_that_is_cut_short_names_the_last_bound_that_it_told_of() {
    let told = Arc::new(Mutex::new(Vec::new()));
    let explorer = with_no_bound().deepen(20_000).on_progress({
        let told = Arc::clone(&told);
        move |progress| told.lock().unwrap().extend(progress.covered)
    });
    let scenario = Scenario::new("push pop | push | pop");
    let report = explorer.run::<UnrolledQueue<Item, Shuttle>>(&scenario);
    let mut told = told.lock().unwrap();
    told.dedup();
    assert_eq!(*told, [0, 1, 2].map(Reach::Preemptions));
    assert_eq!(report.unwrap().reach, Reach::Preemptions(2));
}

/// A lock, whose waiter either knows that it is going round in a circle, or counts its rounds.
struct Spinlock<const FORGETS: bool>;

impl<const FORGETS: bool> Prologue for Spinlock<FORGETS> {
    fn push(word: &Word, _: &AtomicUsize) {
        let known = Known::<Shuttle>::so_far();
        while word.swap(1, SeqCst) == 1 {
            if FORGETS {
                known.and_only(&[]);
            }
        }
        word.store(0, SeqCst);
    }
}

/// Each call starts again if another has begun meanwhile. Alone it ends, so no suspension shows this.
struct Livelock;

impl Prologue for Livelock {
    fn push(word: &Word, _: &AtomicUsize) {
        Self::insist(word, 1);
    }

    fn pop(word: &Word, _: &AtomicUsize) {
        Self::insist(word, 2);
    }
}

impl Livelock {
    fn insist(word: &Word, own: u64) {
        let known = Known::<Shuttle>::so_far();
        loop {
            known.and_only(&[]);
            word.store(own, SeqCst);
            if word.load(SeqCst) == own {
                return;
            }
        }
    }
}

#[test]
fn a_run_in_which_no_call_ends_is_found() {
    let scenario = Scenario::new("push | pop");
    let bounded = Explorer::new(Search::Suspension).preemptions(3);
    assert!(bounded.run::<With<Livelock>>(&scenario).is_ok());
    for found in [
        failure::<With<Spinlock<true>>>(&with_no_bound(), &scenario),
        failure::<With<Spinlock<false>>>(&with_no_bound(), &scenario),
        failure::<With<Livelock>>(&with_no_bound(), &scenario),
    ] {
        assert!(matches!(found.cause, Cause::NoProgress(_)), "{found}");
    }
}

/// Steers by a word that the platform does not know of.
struct Hidden;

impl Prologue for Hidden {
    fn push(word: &Word, hidden: &AtomicUsize) {
        word.store(hidden.fetch_add(1, Relaxed) as u64, SeqCst);
    }
}

/// Says that it has forgotten what it goes on to use.
struct Forgetful;

impl Prologue for Forgetful {
    fn push(word: &Word, _: &AtomicUsize) {
        let known = Known::<Shuttle>::so_far();
        let seen = word.load(SeqCst);
        known.and_only(&[]);
        word.store(seen + 1, SeqCst);
    }
}

#[test]
fn state_that_the_trace_lacks_fails_the_search() {
    let scenario = Scenario::new("push | pop");
    for found in [
        failure::<With<Hidden>>(&with_no_bound(), &scenario),
        failure::<With<Forgetful>>(&with_no_bound(), &scenario),
    ] {
        assert!(
            found
                .to_string()
                .contains("state that the search cannot see"),
            "{found}"
        );
    }
}

/// Parks, with nobody to wake it, if a push is under way.
struct Sleepy;

impl Prologue for Sleepy {
    fn push(word: &Word, _: &AtomicUsize) {
        word.store(1, SeqCst);
        word.store(0, SeqCst);
    }

    fn pop(word: &Word, _: &AtomicUsize) {
        if word.load(SeqCst) == 1 {
            Parker::park(&shuttle::thread::current());
        }
    }
}

/// Leaks a node of its own.
struct Leaky;

impl Prologue for Leaky {
    fn push(_: &Word, _: &AtomicUsize) {
        std::mem::forget(veriqueue::platform::probe::Owned::<_, Shuttle>::new(0_u8));
    }
}

#[test]
fn a_panic_a_deadlock_and_a_leak_each_give_a_report() {
    let scenario = Scenario::new("push | pop");
    let in_the_drain = Scenario::new("push");
    for explorer in [with_no_bound(), Explorer::new(Search::Shuttle)] {
        for (found, cause) in [
            (
                failure::<With<Lockstep<1>>>(&explorer, &scenario),
                "in lockstep (panic at ",
            ),
            (
                failure::<With<Lockstep<0>>>(&explorer, &in_the_drain),
                "in lockstep (panic at ",
            ),
            (
                failure::<With<Lockstep<0>>>(&explorer, &Scenario::new("pop / push | push")),
                "in lockstep",
            ),
            (
                failure::<With<Sleepy>>(&explorer, &scenario),
                "deadlock: nothing will wake thread 2",
            ),
            (failure::<With<Leaky>>(&explorer, &scenario), "leak: "),
        ] {
            let text = found.to_string();
            assert!(
                text.contains(cause) && text.contains("\nschedule: "),
                "{text}"
            );
        }
        let foreign = explorer.replay("1.7".parse().unwrap());
        assert!(foreign.run::<With<Sleepy>>(&scenario).is_err());
    }
}

#[test]
fn those_reports_are_all_that_is_said() {
    let test = "no_bound::a_panic_a_deadlock_and_a_leak_each_give_a_report";
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command
        .args(["--exact", test, "--nocapture"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}
