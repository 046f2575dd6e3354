//! The races of `SnapQueue`, on the production code, with segments of two elements.

#![cfg(feature = "loom")]

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use veriqueue::SnapQueue;
use veriqueue::platform::{Loom, Platform, probe};
use veriqueue_explore::subjects::Snap;
use veriqueue_explore::{Family, Item, Search, Subject};
use veriqueue_models::depth::Depth;
use veriqueue_models::snap::spec::{Call, Op, QueueId, Return, SnapQueues};

type Race = veriqueue_explore::Race<Snap>;

const HELPED: &str = "snap: a transition is helped";
const ENDED_BY_ANOTHER: &str = "snap: another thread ended the transition";
const CLONED: &str = "snap: a shared element is cloned";

/// A lone segment, and then a root whose supports are empty.
const ONE: &str = "push";
const THREE: &str = "push push push";
/// A root whose left segment is spent, with a run in the left support.
const LEFT_SPENT: &str = "push push push push push push push pop pop pop pop";

#[test]
fn freeze_against_push_at_each_fill() {
    for start in [ONE, THREE, "push pop", "push snapshot"] {
        Race::new("snapshot | push")
            .after(start)
            .takes("snap: a push meets the frozen mark")
            .takes(HELPED)
            .check();
    }
    // With a full block, the push starts a transition or replaces a side.
    for start in ["push push", "push push pop", "push push push push"] {
        Race::new("snapshot | push")
            .after(start)
            .takes(HELPED)
            .check();
    }
}

#[test]
fn freeze_against_pop_at_each_fill() {
    let fills = [
        ONE,
        "push pop",
        "push push",
        "push push pop",
        "push push pop pop",
        THREE,
        "push push push pop",
    ];
    for start in fills {
        Race::new("snapshot | pop")
            .after(start)
            .takes("snap: a pop meets the frozen head")
            .takes(HELPED)
            .check();
    }
}

#[test]
fn an_empty_pop_meets_a_mark_that_the_queue_has_left_behind() {
    for threads in ["pop | push_all", "pop | take push"] {
        let race = Race::new(threads)
            .after("push pop")
            .takes("snap: a pop meets the frozen mark");
        race.check();
        // The pop reads the head before the freeze and the slot after it, which takes a preemption.
        // With no second one, the transition is over by then.
        race.preemptions(1).check_under(Search::Shuttle);
    }
}

#[test]
fn the_first_push_needs_no_freeze() {
    for start in ["", "push take"] {
        for threads in ["push | push", "push | rotate", "push | push_all"] {
            Race::new(threads)
                .after(start)
                .takes("snap: a first push loses the root")
                .check();
        }
        for threads in ["push | pop len", "push | snapshot take"] {
            Race::new(threads).after(start).check();
        }
    }
}

#[test]
fn expand() {
    for threads in ["push | push", "push | pop", "push | pop pop pop"] {
        Race::new(threads)
            .after("push push")
            .takes("snap: expand")
            .takes(HELPED)
            .check();
    }
}

#[test]
fn transfer() {
    // Into a lone segment, and with a support to move.
    for start in ["push push push pop pop", "push push push push push pop pop"] {
        for threads in ["pop | pop", "pop | push", "pop | push push"] {
            Race::new(threads)
                .after(start)
                .takes("snap: transfer")
                .takes(HELPED)
                .check();
        }
    }
}

#[test]
fn a_side_is_replaced_during_a_freeze() {
    for (threads, start) in [
        ("push | snapshot", "push push push push"),
        ("pop | snapshot", LEFT_SPENT),
    ] {
        Race::new(threads)
            .after(start)
            .preemptions(3)
            .takes("snap: a side changes under a freeze")
            .takes("snap: the replacement of a side fails")
            .check();
    }
}

#[test]
fn two_threads_replace_one_side() {
    for (threads, start) in [
        ("push | push", "push push push push"),
        ("pop | pop", LEFT_SPENT),
    ] {
        Race::new(threads)
            .after(start)
            .takes("snap: the replacement of a side fails")
            .check();
    }
}

#[test]
fn a_segment_is_closed_under_a_stalled_push() {
    for start in [ONE, THREE] {
        Race::new("push | push pop")
            .after(start)
            .takes("snap: a push meets the frozen mark")
            .check();
    }
}

#[test]
fn a_push_that_is_a_generation_late() {
    for threads in [
        "push | snapshot push",
        "push | reverse push",
        "push | take push",
    ] {
        Race::new(threads)
            .after(ONE)
            .segment_len(4)
            .takes("snap: a push meets the frozen mark")
            .check();
    }
}

#[test]
fn two_transitions_help_each_other() {
    for threads in ["snapshot | snapshot", "reverse | take", "push_all | rotate"] {
        for start in [ONE, THREE] {
            Race::new(threads)
                .after(start)
                .takes(HELPED)
                .takes("snap: a transition loses the root")
                .takes(ENDED_BY_ANOTHER)
                .check();
        }
    }
}

#[test]
fn a_helper_wakes_after_the_transition_ended() {
    for threads in [
        "snapshot push | pop",
        "snapshot | push pop",
        "snapshot | pop push",
        "rotate | push",
    ] {
        Race::new(threads)
            .after(ONE)
            .takes(ENDED_BY_ANOTHER)
            .check();
    }
    Race::new("snapshot | push")
        .after(ONE)
        .takes("snap: a late helper finds a later end")
        .check();
}

#[test]
fn a_pop_that_would_move_races_with_whatever_shares() {
    for sharer in ["snapshot", "peek", "fork", "concat(b)", "rotate", "panic"] {
        Race::new(&format!("pop | {sharer}"))
            .after("push push")
            .takes("snap: a pop that would move loses the head")
            .takes(CLONED)
            .check();
    }
}

#[test]
fn a_snapshot_shares_the_supports_too() {
    Race::new("pop pop | snapshot")
        .after(LEFT_SPENT)
        .takes(CLONED)
        .check();
    Race::new("pop pop pop | snapshot")
        .after("push push push push push")
        .preemptions(1)
        .takes(CLONED)
        .check();
}

#[test]
fn a_peeked_element_stays_shared_across_a_transition() {
    Race::new("peek | reverse reverse pop")
        .after("push push")
        .takes(CLONED)
        .check();
    Race::new("peek | clear")
        .after(ONE)
        .takes("snap: a peek loses the head")
        .check();
}

#[test]
fn what_shares_nothing_never_makes_a_pop_clone() {
    for other in ["len", "reverse", "push_all", "b.append(a)", "clear"] {
        let race = Race::new(&format!("pop | {other}")).after(THREE);
        assert!(!race.check_under(Search::Shuttle).paths.contains(CLONED));
    }
}

#[test]
fn len_is_linearizable() {
    for (threads, start) in [
        ("len | pop push", ONE),
        ("len | pop push", THREE),
        ("len | pop push", LEFT_SPENT),
        ("len | push_all push", ONE),
    ] {
        Race::new(threads)
            .after(start)
            .takes("snap: len falls back on a transition")
            .check();
    }
}

#[test]
fn len_looks_past_a_hint_that_is_behind() {
    // A late store lowers the hint; a pop overtakes a push that has not raised it yet.
    for threads in ["push len | push", "push | pop pop len"] {
        Race::new(threads).after(ONE).segment_len(4).check();
    }
}

#[test]
fn a_function_is_run_by_two_threads() {
    for function in ["rotate", "keep_odd", "panic"] {
        Race::new(&format!("{function} | pop"))
            .after(THREE)
            .takes("snap: an answer comes too late")
            .check();
    }
}

const BOTH: &str = "a.push b.push";

#[test]
fn opposed_concats() {
    Race::new("a.concat(b) | b.concat(a)")
        .after(BOTH)
        .takes(HELPED)
        .check();
}

#[test]
fn concat_sees_both_queues_at_one_instant() {
    for threads in ["a.concat(b) | a.pop b.push", "a.concat(b) | b.pop a.push"] {
        Race::new(threads).after(BOTH).takes(HELPED).check();
    }
}

#[test]
fn a_cycle_of_three_queues() {
    for threads in [
        "a.concat(b) | b.concat(c) | c.concat(a)",
        "a.append(b) | b.append(c) | c.append(a)",
    ] {
        let race = Race::new(threads)
            .after("a.push b.push c.push")
            .takes("snap: a join finds its second queue in another transition");
        // All three joins are in flight only after two preemptions, which loom gets in a deep run.
        let race = race.preemptions(1);
        race.check();
        race.preemptions(Depth::pick(2, 1))
            .check_under(Search::Shuttle);
    }
}

#[test]
fn a_queue_with_itself() {
    Race::new("a.concat(a) | a.append(a) pop")
        .after("push push")
        .takes("snap: a queue is joined to itself")
        .takes(HELPED)
        .check();
}

#[test]
fn opposed_appends() {
    Race::new("a.append(b) | b.append(a)")
        .after(BOTH)
        .takes(HELPED)
        .takes("snap: a late helper spares the second queue")
        .check();
}

#[test]
fn append_moves_once_whoever_helps() {
    for threads in [
        "a.append(b) b.push | a.pop",
        "b.append(a) | a.push",
        "a.append(b) | b.push",
        "b.append(a) | b.pop a.len",
    ] {
        Race::new(threads).after(BOTH).takes(HELPED).check();
    }
}

/// Queues `a`, `b` and `c`, on which `clear` drops the queue and makes another.
struct Dropping<P: Platform>(Mutex<[Arc<SnapQueue<Item, P>>; 3]>, usize);

struct DroppingFamily;

impl Family for DroppingFamily {
    const NAME: &'static str = Snap::NAME;
    type Spec = SnapQueues;
    type On<P: Platform> = Dropping<P>;
}

fn new_queue<P: Platform>(segment_len: usize) -> Arc<SnapQueue<Item, P>> {
    Arc::new(SnapQueue::with_platform(P::default(), segment_len))
}

impl<P: Platform> Subject for Dropping<P> {
    type Spec = SnapQueues;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        let queues = std::array::from_fn(|_| new_queue(segment_len));
        Self(Mutex::new(queues), segment_len)
    }

    fn apply(&self, (): &mut (), call: &Call) -> Return {
        let find = |QueueId(index)| Arc::clone(&self.0.lock().unwrap()[index]);
        match call.op {
            Op::Clear => {
                let new = new_queue(self.1);
                let old = std::mem::replace(&mut self.0.lock().unwrap()[call.queue.0], new);
                drop(Arc::into_inner(old).expect("no other thread calls this queue"));
                // From here on, a path counts only if it is taken after the drop.
                probe::observe();
                Return::Done
            }
            Op::Append(other) | Op::Concat(other) => {
                let both = [find(call.queue), find(other)];
                Snap::apply(call, |queue| &both[usize::from(queue == other)])
            }
            _ => {
                let queue = find(call.queue);
                Snap::apply(call, |_| &queue)
            }
        }
    }
}

#[test]
fn a_queue_is_dropped_while_a_late_helper_runs() {
    for threads in [
        "a.append(b) b.clear | a.pop",
        "b.append(a) a.clear | b.pop",
        "a.concat(b) b.clear | a.pop",
    ] {
        veriqueue_explore::Race::<DroppingFamily>::new(threads)
            .after(BOTH)
            .takes(ENDED_BY_ANOTHER)
            .check();
    }
}

/// Once `append` has released the second queue, it no longer waits for it, even while the first is
/// still frozen. So a function there may use the first queue, and is not taken for a cycle.
#[test]
fn a_function_may_use_a_queue_whose_append_has_moved_on() {
    static USES: AtomicUsize = AtomicUsize::new(0);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(1);
    builder.check(|| {
        let [first, second] = [(); 2].map(|()| Arc::new(SnapQueue::with_platform(Loom, 2)));
        second.push(1_u8);
        let other = loom::thread::spawn({
            let (first, second) = (Arc::downgrade(&first), Arc::clone(&second));
            move || {
                second.transition(move |all| {
                    if all.is_empty() {
                        assert_eq!(first.upgrade().unwrap().len(), 1);
                        USES.fetch_add(1, Relaxed);
                    }
                    all.clone()
                });
            }
        });
        first.append(&second);
        other.join().unwrap();
    });
    assert!(USES.load(Relaxed) > 0, "the function never came second");
}

#[test]
fn segments_of_one_element() {
    Race::new("push pop | push pop")
        .after(ONE)
        .segment_len(1)
        .check();
}

#[test]
fn a_push_a_pop_and_a_snapshot_at_once() {
    for start in [ONE, THREE] {
        let race = Race::new("push | pop | snapshot").after(start);
        match Depth::current() {
            Depth::Normal => _ = race.check_under(Search::Shuttle),
            Depth::Deep => race.check(),
        }
    }
}

#[test]
fn two_calls_open_the_queue() {
    Race::new("push | push pop")
        .growing()
        .preemptions(1)
        .takes("snap: two calls open the queue")
        .check_finely();
}

#[test]
fn a_drained_queue_leaves_its_block_under_a_push() {
    Race::new("pop | push")
        .after("push peek pop")
        .takes("snap: a drained queue leaves its block")
        .check();
}

/// The block's last holder goes while a pop that has won an element has yet to move it.
#[test]
fn a_lease_outlasts_the_shared_elements_of_its_block() {
    for threads in ["pop | clear", "push | clear"] {
        Race::new(threads)
            .after("push snapshot push pop")
            .segment_len(3)
            .takes("reclaim: a lease outlasts the guards")
            .check_finely();
    }
}

#[test]
fn blocks_and_nodes_are_reused_behind_a_stalled_call() {
    Race::new("pop | pop push pop push")
        .after("push push")
        .segment_len(1)
        .preemptions(1)
        .takes_with_reuse("reclaim: a spare is reused")
        .check_finely();
}

#[test]
fn a_queue_is_dropped_as_a_helper_visits_it() {
    veriqueue_explore::Race::<DroppingFamily>::new("a.append(b) b.clear | a.pop")
        .after(BOTH)
        .preemptions(1)
        .check_finely();
}

/// The helper is suspended between its look at its own root and the first queue's gate.
#[test]
fn a_transition_is_retired_as_a_helper_visits_its_first_queue() {
    Race::new("a.append(b) | b.pop").after(BOTH).check_finely();
}

/// An element that needs no drop is cloned under a hold alone.
#[test]
fn a_number_is_cloned_from_a_segment_that_has_expired() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(|| {
        let queue = Arc::new(SnapQueue::with_platform(Loom, 2));
        queue.push(7_u8);
        let other = loom::thread::spawn({
            let queue = Arc::clone(&queue);
            move || [queue.peek(), queue.pop()]
        });
        let taken = queue.take().get(0).copied();
        let [peeked, popped] = other.join().unwrap();
        assert_eq!(popped.xor(taken), Some(7));
        assert!(peeked == Some(7) || popped.is_none());
    });
}

#[test]
fn random_scenarios() {
    Race::sample(&["push", "push", "pop", "snapshot"]);
    Race::sample(&[
        "push",
        "push",
        "b.push",
        "push_all",
        "pop",
        "b.pop",
        "peek",
        "len",
        "fork",
        "take",
        "clear",
        "reverse",
        "rotate",
        "keep_odd",
        "panic",
        "concat(b)",
        "append(b)",
        "b.append(a)",
        "c.append(b)",
    ]);
}

/// As a user would write it: a push against a snapshot and a pop, behind `earlier` pushes.
fn users_model(earlier: u8) {
    let queue = Arc::new(SnapQueue::with_platform(Loom, 2));
    (0..earlier).for_each(|n| queue.push(n));
    let other = loom::thread::spawn({
        let queue = Arc::clone(&queue);
        move || queue.push(earlier)
    });
    let (snapshot, popped) = (queue.snapshot(), queue.pop());
    other.join().unwrap();
    assert_eq!(popped.or_else(|| queue.pop()), Some(0));
    let seen = || snapshot.iter().copied();
    assert!(seen().eq(0..earlier) || seen().eq(0..=earlier));
}

#[test]
fn a_plain_loom_model_fits_the_default_limits() {
    loom::model(|| users_model(0));
}

#[test]
fn a_bounded_loom_model_fits_the_default_limit_of_branches() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(|| users_model(4));
}
