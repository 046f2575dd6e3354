//! Bytes for each element, and for a queue that has hardly been used.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/suite/counting.rs"]
pub mod counting;

use crate::Experiment;
use crate::contestants::{self, Queue, Visitor};
use crate::table::{Settings, Table};

pub const EXPERIMENTS: &[Experiment] = &[("memory", run)];

const ELEMENTS: u64 = 1_000_000;
const QUEUES: usize = 10_000;

/// The bytes that what `make` makes holds, and the allocations that it took.
fn counted<R>(make: impl FnOnce() -> R) -> (f64, f64) {
    // Older garbage, freed meanwhile, would count against it.
    veriqueue::reclaim();
    (0..100_000).for_each(|_| crossbeam_epoch::pin().flush());
    counting::start();
    let _made = make();
    counting::stop();
    (counting::bytes() as f64, counting::allocations() as f64)
}

struct Rows<'a>(&'a Settings, Vec<(String, Vec<Option<f64>>)>);

impl Visitor<u64> for Rows<'_> {
    fn visit<Q: Queue<u64>>(&mut self, name: &'static str) {
        if !self.0.keeps(name) {
            return;
        }
        let filled = |elements| {
            let queue = Box::new(Q::new());
            (0..elements).for_each(|number| queue.push(number));
            queue
        };
        let small = counted(|| Vec::from_iter((0..QUEUES).map(|_| filled(1))));
        let (full, allocations) = counted(|| filled(ELEMENTS));
        let (drained, _) =
            counted(|| Some(filled(ELEMENTS)).inspect(|queue| while queue.pop().is_some() {}));
        let row = [
            full / ELEMENTS as f64,
            allocations,
            (small.0 / QUEUES as f64).round(),
            (drained / 1024.0).round(),
        ];
        self.1.push((name.to_owned(), row.map(Some).to_vec()));
    }
}

fn run(settings: &Settings) -> Vec<Table> {
    let mut rows = Rows(settings, Vec::new());
    contestants::each(&mut rows);
    let columns = [
        "bytes for each",
        "allocations",
        "bytes with one element",
        "KiB once drained",
    ];
    vec![Table::new(
        "memory",
        "Memory asked of the allocator for a million `u64`.",
        &columns,
        rows.1,
    )]
}
