//! `UnrolledQueue` from outside.

mod suite;

use veriqueue::UnrolledQueue;

suite::queue_suite! {
    unrolled: UnrolledQueue, pop: pop, segments: yes, borrows: yes,
    recycles: yes, constant: yes
}
suite::collection_suite!(UnrolledQueue);
suite::races::len_is_exact_after! {
    UnrolledQueue,
    len_after_a_late_push_races_the_closing: (2, "+", "+", "+"),
    len_after_a_late_pop_lowers_the_hint: (4, "+++", "-", "-"),
}

#[test]
fn the_first_panicking_drop_is_the_one_that_goes_on() {
    suite::panics::the_first_panicking_drop_is_the_one_that_goes_on::<unrolled::Kind>();
}

#[test]
fn debug_shows_the_length_and_needs_nothing_of_the_elements() {
    struct Opaque;
    assert_eq!(
        format!("{:?}", UnrolledQueue::from_iter([Opaque, Opaque])),
        "UnrolledQueue { len: 2, .. }"
    );
}

#[test]
fn a_queue_of_one_element_is_small() {
    suite::heap::alone(|| {
        let queues: Vec<_> = (0..1000_u64)
            .map(|n| UnrolledQueue::from_iter([n]))
            .collect();
        assert!(
            suite::heap::bytes() < 1500 * queues.len() as isize,
            "{} bytes",
            suite::heap::bytes()
        );
    });
}

#[test]
fn an_idle_thread_keeps_segments_in_sixteen_queues_at_most() {
    const QUEUES: usize = 200;
    const NODE: isize = 1024 * 10 + 512;
    suite::heap::alone(|| {
        let thread = suite::bystanders::Idle::seasoned();
        let queues =
            std::sync::Arc::new([(); QUEUES].map(|()| UnrolledQueue::with_segment_len(1024)));
        let pass_the_first_nodes = || {
            for queue in &*queues {
                (0..5000).for_each(|n| queue.push(n));
                while queue.pop().is_some() {}
            }
            suite::heap::bytes()
        };
        let alone = pass_the_first_nodes();
        thread.run_on(&queues, |queues| {
            for queue in queues {
                (0..100_u64).for_each(|n| queue.push(n));
            }
        });
        let kept = pass_the_first_nodes() - alone;
        assert!((NODE..=17 * NODE).contains(&kept), "{kept} bytes");
    });
}

#[test]
fn widely_aligned_elements_get_no_more_padding() {
    suite::elements::widely_aligned_elements_get_no_more_padding::<unrolled::Kind>();
}
