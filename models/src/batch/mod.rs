//! The step model of BQ, the batch queue, and its [`spec`].
//!
//! Steps are named after the functions of the *Lock-free Batch Queue: Programmers guide*. Like the
//! production code, the model keeps blocks of elements and their counts in the nodes, and links a
//! batch without pops as a single push. Reading what can no longer change is no step of its own.
//! Nodes are retired after every pop that leaves one, and never freed. A push whose tail was helped
//! into its chain leaves it there, where the production code brings it to the chain's end.

mod announcement;
mod at;
mod properties;
mod recorded;
pub mod spec;
mod steps;

use std::collections::VecDeque;
use std::iter;
use std::ops::Range;
use std::sync::Arc;

use veriqueue_check::Spec;

use crate::fifo::{self, Value};
use crate::machine::{Machine, Property};
use at::At;
use spec::{BatchFifo, Call, Return};

/// The algorithm, or one of the ways in which a reader of the guide gets it wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variant {
    /// What the production code does.
    Corrected,
    /// `UpdateHead` as printed: the successful pops are the pops less the excess ones.
    ExcessAlwaysFails,
    /// The guide does not define the excess. This counts each pop that leaves pops in the majority.
    ExcessCountsEachDeficit,
    /// `ExecuteAnn` as printed: it looks at the old tail first, and then loads the tail.
    RecordLoadedFirst,
    /// A helper takes the guide at its word, that a recorded old tail means an executed batch.
    RecordMeansDone,
    /// `PairFuturesWithResults` as printed: it skips a push, whose element no pop can then have.
    PairingSkipsPushes,
}

/// An index into the nodes.
type NodeId = usize;
/// An index into the batches.
type BatchId = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    values: Arc<[Value]>,
    next: Option<NodeId>,
    /// How many elements were ever pushed, up to this node's last. Unknown at first.
    count: Option<usize>,
}

/// The place behind the first `passed` elements of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Cursor {
    node: NodeId,
    passed: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Head {
    At(Cursor),
    Announced(BatchId),
}

/// The guide's `BatchRequest`. A single operation is a batch of one.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Request {
    calls: Vec<fifo::Call>,
    chain: Range<NodeId>,
    pushes: usize,
    pops: usize,
    excess: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Batch {
    request: Arc<Request>,
    old_head: Option<Cursor>,
    old_tail: Option<NodeId>,
    /// What the spec gave at the linearization point.
    expected: Option<Return>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Thread {
    /// The batches left, the current one first.
    batches: Range<BatchId>,
    at: At,
}

/// A batch queue and its threads.
///
/// ```
/// use veriqueue_models::batch::{Bq, Variant};
/// use veriqueue_models::machine::search;
///
/// assert!(search([Bq::new(Variant::Corrected, 2, "+", &["-+", "-"])]).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bq {
    variant: Variant,
    nodes: Vec<Node>,
    head: Head,
    tail: NodeId,
    /// The nodes before it are retired.
    oldest: NodeId,
    batches: Vec<Batch>,
    threads: Vec<Thread>,
    /// The spec's state, changed at each linearization point.
    ghost: VecDeque<Value>,
    /// Whether some result differed from the spec's at the linearization point.
    wrong_result: bool,
}

impl Bq {
    /// A queue with up to `node_len` elements a node, on which the batches of `start` have run, and
    /// a thread about to run each of `programs`.
    ///
    /// Batches are words of `+` for a push and `-` for a pop: `"+ -+-"` is a single push, and then
    /// a batch of three operations.
    ///
    /// # Panics
    /// If a word has another character, or `node_len` is 0.
    #[must_use]
    pub fn new(variant: Variant, node_len: usize, start: &str, programs: &[&str]) -> Self {
        let dummy = Node {
            values: Arc::new([]),
            next: None,
            count: Some(0),
        };
        let mut queue = Self {
            variant,
            nodes: vec![dummy],
            head: Head::At(Cursor { node: 0, passed: 0 }),
            tail: 0,
            oldest: 0,
            batches: Vec::new(),
            threads: Vec::new(),
            ghost: VecDeque::new(),
            wrong_result: false,
        };
        queue.threads = vec![queue.prepare_thread(start, node_len)];
        while queue.step(0).is_some() {}
        queue.threads = programs
            .iter()
            .map(|program| queue.prepare_thread(program, node_len))
            .collect();
        queue
    }

    fn prepare_thread(&mut self, program: &str, node_len: usize) -> Thread {
        let first = self.batches.len();
        for word in program.split_whitespace() {
            let request = Arc::new(self.prepare_request(word, node_len));
            self.batches.push(Batch {
                request,
                old_head: None,
                old_tail: None,
                expected: None,
            });
        }
        Thread {
            batches: first..self.batches.len(),
            at: At::Start,
        }
    }

    /// `FutureEnqueue` and `FutureDequeue`, which touch nothing shared.
    fn prepare_request(&mut self, word: &str, node_len: usize) -> Request {
        let used: usize = self.nodes.iter().map(|node| node.values.len()).sum();
        let (mut calls, mut values) = (Vec::new(), Vec::new());
        let (mut pops, mut excess) = (0_usize, 0);
        for symbol in word.chars() {
            calls.push(match symbol {
                '+' => {
                    let value = (used + values.len() + 1) as Value;
                    values.push(value);
                    fifo::Call::Push(value)
                }
                '-' => {
                    pops += 1;
                    let deficit = pops.saturating_sub(values.len());
                    excess = match self.variant {
                        Variant::ExcessCountsEachDeficit => excess + deficit.min(1),
                        _ => excess.max(deficit),
                    };
                    fifo::Call::Pop
                }
                _ => panic!("`{symbol}` in the batch `{word}` is neither `+` nor `-`"),
            });
        }
        let chain = self.nodes.len()..self.nodes.len() + values.len().div_ceil(node_len);
        for (id, block) in chain.clone().zip(values.chunks(node_len)) {
            self.nodes.push(Node {
                values: block.into(),
                next: Some(id + 1).filter(|next| chain.contains(next)),
                count: None,
            });
        }
        Request {
            calls,
            chain,
            pushes: values.len(),
            pops,
            excess,
        }
    }

    /// `first` and the nodes behind it. On a cycle it ends after more nodes than there are.
    fn list_from(&self, first: NodeId) -> impl Iterator<Item = NodeId> {
        iter::successors(Some(first), |&node| self.nodes[node].next).take(self.nodes.len() + 1)
    }

    fn has_cycle(&self) -> bool {
        self.list_from(0).count() > self.nodes.len()
    }

    /// Each element behind `cursor`, with the place behind that element.
    fn elements_from(&self, cursor: Cursor) -> impl Iterator<Item = (Value, Cursor)> {
        let elements = |node: NodeId| {
            let places = (1..).map(move |passed| Cursor { node, passed });
            self.nodes[node].values.iter().copied().zip(places)
        };
        self.list_from(cursor.node)
            .flat_map(elements)
            .skip(cursor.passed)
    }

    fn behind(&self, node: NodeId) -> Cursor {
        let passed = self.nodes[node].values.len();
        Cursor { node, passed }
    }

    /// How many elements lie before `cursor`, by its node's count. That the count is there to be
    /// read is an invariant.
    fn count_at(&self, cursor: Cursor) -> usize {
        let node = &self.nodes[cursor.node];
        (node.count.unwrap_or_default() + cursor.passed).saturating_sub(node.values.len())
    }

    /// Gives the node of `cursor` the count that puts `before` elements before the cursor.
    fn write_count(&mut self, cursor: Cursor, before: usize) {
        let node = &mut self.nodes[cursor.node];
        node.count = Some(before + node.values.len() - cursor.passed);
    }

    /// Runs a whole batch on the ghost queue.
    fn linearize(&mut self, batch: BatchId) {
        let batch = &mut self.batches[batch];
        let flush = Call::Flush(batch.request.calls.clone());
        batch.expected = Some(BatchFifo.apply(&mut self.ghost, &flush));
    }

    /// `PairFuturesWithResults`, for a batch that found `len` elements behind `old_head`. The
    /// results must be those of the linearization point.
    fn pair_results(&mut self, batch: BatchId, old_head: Cursor, mut len: usize) {
        let mut elements = self.elements_from(old_head).map(|(value, _)| value);
        let mut results = Vec::new();
        for call in &self.batches[batch].request.calls {
            match call {
                fifo::Call::Push(_) if self.variant == Variant::PairingSkipsPushes => {}
                fifo::Call::Push(_) => len += 1,
                fifo::Call::Pop if len == 0 => results.push(None),
                fifo::Call::Pop => {
                    len -= 1;
                    results.push(elements.next());
                }
            }
        }
        drop(elements);
        self.wrong_result |= self.batches[batch].expected != Some(Return::Flushed(results));
    }
}

impl Machine for Bq {
    fn threads(&self) -> usize {
        self.threads.len()
    }

    fn step(&mut self, thread: usize) -> Option<&'static str> {
        if self.wrong_result || self.has_cycle() {
            return None;
        }
        let Thread { batches, at } = self.threads[thread].clone();
        let (name, next) = self.batch_step(batches.min()?, at);
        let thread = &mut self.threads[thread];
        thread.at = next.unwrap_or(At::Start);
        thread.batches.start += usize::from(next.is_none());
        Some(name)
    }

    fn properties() -> Vec<Property<Self>> {
        properties::all()
    }
}
