//! Batches on real threads.

use std::thread;

use veriqueue::BatchQueue;

#[test]
fn a_batch_is_never_split() {
    const GROUP: usize = 5;
    const ROUNDS: usize = 20_000;
    let queue = BatchQueue::new();
    let group = |id| [id; GROUP];
    let work = |thread: usize| {
        let (mut batch, mut taken) = (queue.batch(), Vec::new());
        for id in (0..ROUNDS).map(|round| round * 4 + thread) {
            let popped: Vec<_> = if thread.is_multiple_of(2) {
                queue.push_all(group(id));
                queue.pop_many(GROUP)
            } else {
                let tickets = group(id).map(|value| {
                    batch.defer_push(value);
                    batch.defer_pop()
                });
                tickets
                    .into_iter()
                    .flat_map(|ticket| batch.evaluate(ticket))
                    .collect()
            };
            assert_eq!(popped, group(popped[0]));
            taken.push(popped[0]);
        }
        taken
    };
    let mut taken = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|thread| scope.spawn(move || work(thread)));
        threads.map(|thread| thread.join().unwrap()).concat()
    });
    taken.sort_unstable();
    assert!(taken.into_iter().eq(0..4 * ROUNDS));
}

#[test]
fn nobody_sees_between_the_pop_and_the_push_of_a_replacement() {
    let queue = BatchQueue::from_iter([0]);
    let replace = || {
        let mut batch = queue.batch();
        for n in 0..30_000 {
            let old = batch.defer_pop();
            batch.defer_push(n);
            assert!(batch.evaluate(old).is_some());
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(replace))));
    assert_eq!(queue.len(), 1);
}

#[test]
fn a_batch_is_finished_on_another_thread() {
    let queue = BatchQueue::from_iter([1]);
    let mut batch = queue.batch();
    let flushed = batch.defer_pop();
    batch.flush();
    batch.defer_push(2);
    let tickets = [flushed, batch.defer_pop()];
    let finish = move || tickets.map(|ticket| batch.evaluate(ticket));
    let found = thread::scope(|scope| scope.spawn(finish).join().unwrap());
    assert_eq!(found, [Some(1), Some(2)]);
}
