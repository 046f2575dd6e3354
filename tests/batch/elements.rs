//! Odd element types, through every kind of batch.

use std::thread;

use veriqueue::BatchQueue;

/// Takes `len` values from `make` through every kind of batch.
fn round_trip<T>(len: usize, make: impl Fn(usize) -> T, is: impl Fn(&T, usize) -> bool) {
    let queue = BatchQueue::new();
    queue.push_all((0..len).map(&make));
    let mut batch = queue.batch();
    (len..2 * len).for_each(|n| batch.defer_push(make(n)));
    let tickets: Vec<_> = (0..=len).map(|_| batch.defer_pop()).collect();
    let mut values: Vec<_> = tickets
        .into_iter()
        .flat_map(|ticket| batch.evaluate(ticket))
        .collect();
    values.append(&mut queue.pop_many(usize::MAX));
    assert_eq!(values.len(), 2 * len);
    assert!(values.iter().enumerate().all(|(n, value)| is(value, n)));
}

#[test]
fn zero_sized_over_aligned_and_borrowed_elements() {
    #[repr(align(4096))]
    struct Aligned(usize);
    #[repr(align(256))]
    struct AlignedNothing;

    round_trip(100_000, |_| (), |(), _| true);
    round_trip(100_000, |n| n as u8, |value, n| *value == n as u8);
    round_trip(20, Aligned, |value, n| value.0 == n);
    round_trip(20, |_| AlignedNothing, |_, _| true);
    let numbers = Vec::from_iter(0..6000);
    round_trip(3000, |n| &numbers[n], |value, n| **value == n);
    drop(numbers);
    veriqueue::reclaim();
}

#[test]
fn a_batch_of_huge_elements_is_not_built_on_the_stack() {
    const BYTES: usize = 1 << 16;
    let test = || {
        round_trip(
            200,
            |n| [n as u8; BYTES],
            |value, n| value[BYTES - 1] == n as u8,
        )
    };
    let thread = thread::Builder::new().stack_size(32 * BYTES).spawn(test);
    thread.unwrap().join().unwrap();
}
