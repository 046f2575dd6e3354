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
