//! One thread's batches, against plain collections.

use std::collections::VecDeque;
use std::iter;

use proptest::prelude::*;
use veriqueue::BatchQueue;

/// Queues that hold `0..len`: in single nodes, in one block, and in a block partly popped.
fn queues_of(len: u32) -> [BatchQueue<u32>; 3] {
    let [singles, block, rest] = [(); 3].map(|()| BatchQueue::new());
    (0..len).for_each(|n| singles.push(n));
    block.push_all(0..len);
    rest.push_all(iter::once(99).chain(0..len));
    rest.pop();
    [singles, block, rest]
}

#[test]
fn every_batch_of_up_to_ten_operations_agrees_with_vec_deque() {
    let shapes = (0..=10).flat_map(|ops| (0..1_u32 << ops).map(move |pushes| (ops, pushes)));
    for ((ops, pushes), len) in shapes.flat_map(|shape| iter::repeat(shape).zip(0..=5)) {
        for queue in queues_of(len) {
            let case = format!("pushes at {pushes:#b} of {ops} operations, on {len} elements");
            let (mut batch, mut model) = (queue.batch(), VecDeque::from_iter(0..len));
            let mut tickets = Vec::new();
            for op in 0..ops {
                if pushes >> op & 1 == 1 {
                    batch.defer_push(10 + op);
                    model.push_back(10 + op);
                } else {
                    tickets.push((batch.defer_pop(), model.pop_front()));
                }
            }
            assert_eq!(queue.len(), len as usize, "{case}");
            batch.flush();
            assert_eq!(queue.len(), model.len(), "{case}");
            for (ticket, expected) in tickets {
                assert_eq!(batch.evaluate(ticket), expected, "{case}");
            }
            assert_eq!(model, queue.pop_many(usize::MAX), "{case}");
        }
    }
}

#[derive(Clone, Debug)]
enum Op {
    Push,
    Pop,
    PushAll(usize),
    PopMany(usize),
    DeferPushes(usize),
    DeferPops(usize),
    Evaluate(usize),
    Flush,
    BatchPush,
    BatchPop,
    DropBatch,
}

fn op() -> impl Strategy<Value = Op> {
    let len = || prop_oneof![9 => 0..6_usize, 1 => 0..150_usize];
    let plain = [
        Op::Push,
        Op::Pop,
        Op::Flush,
        Op::BatchPush,
        Op::BatchPop,
        Op::DropBatch,
    ];
    prop_oneof![
        3 => proptest::sample::select(plain.to_vec()),
        1 => len().prop_map(Op::PushAll),
        1 => len().prop_map(Op::PopMany),
        5 => len().prop_map(Op::DeferPushes),
        5 => len().prop_map(Op::DeferPops),
        2 => any::<usize>().prop_map(Op::Evaluate),
    ]
}

/// Large enough that the longer batches span several blocks.
type Wide = [u32; 64];

/// A queue and one batch, in plain collections.
#[derive(Default)]
struct Model {
    queue: VecDeque<Wide>,
    /// `None` is a pop.
    pending: Vec<Option<Wide>>,
    /// One for each ticket that is flushed and not evaluated.
    results: Vec<Option<Wide>>,
}

impl Model {
    fn flush(&mut self) {
        for op in self.pending.drain(..) {
            match op {
                Some(value) => self.queue.push_back(value),
                None => self.results.push(self.queue.pop_front()),
            }
        }
    }
}

fn agrees_with_the_model(ops: Vec<Op>) {
    let (queue, mut model) = (BatchQueue::new(), Model::default());
    let (mut batch, mut tickets) = (queue.batch(), Vec::new());
    let mut values = (0..).map(|n| [n; 64]);
    for op in ops {
        let value = values.next().unwrap();
        match op {
            Op::Push => {
                queue.push(value);
                model.queue.push_back(value);
            }
            Op::Pop => assert_eq!(queue.pop(), model.queue.pop_front()),
            Op::PushAll(len) => {
                model.queue.extend(values.clone().take(len));
                queue.push_all(values.by_ref().take(len));
            }
            Op::PopMany(max) => {
                let expected = model.queue.drain(..max.min(model.queue.len()));
                assert_eq!(queue.pop_many(max), Vec::from_iter(expected));
            }
            Op::DeferPushes(len) => {
                for value in values.by_ref().take(len) {
                    batch.defer_push(value);
                    model.pending.push(Some(value));
                }
            }
            Op::DeferPops(len) => {
                tickets.extend((0..len).map(|_| batch.defer_pop()));
                model.pending.extend(iter::repeat_n(None, len));
            }
            Op::Evaluate(_) if tickets.is_empty() => {}
            Op::Evaluate(choice) => {
                let index = choice % tickets.len();
                model.flush();
                assert_eq!(
                    batch.evaluate(tickets.remove(index)),
                    model.results.remove(index)
                );
            }
            Op::Flush => {
                batch.flush();
                model.flush();
            }
            Op::BatchPush => {
                batch.push(value);
                model.flush();
                model.queue.push_back(value);
            }
            Op::BatchPop => {
                model.flush();
                assert_eq!(batch.pop(), model.queue.pop_front());
            }
            Op::DropBatch => {
                (batch, tickets) = (queue.batch(), Vec::new());
                model.queue.extend(model.pending.drain(..).flatten());
                model.results.clear();
            }
        }
        assert_eq!(queue.len(), model.queue.len());
    }
    batch.flush();
    model.flush();
    let results = tickets
        .into_iter()
        .rev()
        .map(|ticket| batch.evaluate(ticket));
    assert!(results.eq(model.results.into_iter().rev()));
    assert_eq!(model.queue, queue.pop_many(usize::MAX));
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn long_batches_among_plain_calls(ops in proptest::collection::vec(op(), 0..120)) {
        agrees_with_the_model(ops);
    }
}

#[test]
fn empty_batches_do_nothing() {
    let queue = BatchQueue::from_iter([1]);
    queue.push_all([]);
    queue.batch().flush();
    assert_eq!(queue.pop_many(0), []);
    assert_eq!(queue.pop_many(usize::MAX), [1]);
    assert_eq!(queue.pop_many(usize::MAX).capacity(), 0);
}

#[test]
fn debug_shows_numbers_and_needs_nothing_of_the_elements() {
    struct Opaque;
    let queue = BatchQueue::from_iter([Opaque, Opaque]);
    assert_eq!(format!("{queue:?}"), "BatchQueue { len: 2, .. }");
    let mut batch = queue.batch();
    let _flushed = [batch.defer_pop(), batch.defer_pop()];
    batch.flush();
    batch.defer_push(Opaque);
    assert_eq!(
        format!("{batch:?}"),
        "Batch { pending_pushes: 1, pending_pops: 0, results: 2, .. }"
    );
}
