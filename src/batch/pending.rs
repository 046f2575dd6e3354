//! One thread's deferred operations: the paper's `ThreadData` and futures.

use std::fmt;
use std::mem;
use std::num::NonZeroU64;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::BatchQueue;
use super::chain::Chain;
use super::cursor::Claim;
use super::results::{Results, kept_capacity};
use super::tally::Tally;
use crate::platform::{Native, Platform};

/// Tells a batch from every other of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct BatchId(NonZeroU64);

impl BatchId {
    fn new() -> Self {
        // Not the platform's atomic: no path depends on the number, only on its being unique.
        static ISSUED: AtomicU64 = AtomicU64::new(0);
        Self(NonZeroU64::MIN.saturating_add(ISSUED.fetch_add(1, Relaxed)))
    }
}

/// The claim to a deferred pop's result, which [`Batch::evaluate`] redeems.
///
/// Dropping a ticket does not take its pop back. The element stays in the batch, and is dropped
/// with it.
///
/// ```
/// let queue = veriqueue::BatchQueue::from_iter(["only"]);
/// let mut batch = queue.batch();
/// let (first, second) = (batch.defer_pop(), batch.defer_pop());
/// assert_eq!(batch.evaluate(second), None);
/// assert_eq!(batch.evaluate(first), Some("only"));
/// ```
///
/// A ticket is good once:
///
/// ```compile_fail,E0382
/// let queue = veriqueue::BatchQueue::from_iter([1]);
/// let mut batch = queue.batch();
/// let ticket = batch.defer_pop();
/// batch.evaluate(ticket);
/// batch.evaluate(ticket);
/// ```
#[derive(Debug, PartialEq, Eq)]
#[must_use = "the popped element is reached only through `Batch::evaluate`"]
pub struct Ticket {
    batch: BatchId,
    /// How many pops the batch had deferred before.
    number: u64,
}

/// Operations on a [`BatchQueue`] that are put off, and then applied together at one instant.
///
/// Deferring touches nothing shared. A *flush* applies what is pending in the order it was asked
/// for, with no other thread's operation in between. The batch can then be used again.
///
/// ```
/// let queue = veriqueue::BatchQueue::from_iter([1]);
/// let mut batch = queue.batch();
/// let old = batch.defer_pop();
/// batch.defer_push(2);
/// batch.defer_push(3);
/// let own = batch.defer_pop();
/// assert_eq!(queue.len(), 1); // Nothing has happened yet.
///
/// assert_eq!(batch.evaluate(old), Some(1)); // Now all four have.
/// assert_eq!(batch.evaluate(own), Some(2));
/// assert_eq!(queue.pop(), Some(3));
/// ```
///
/// # Dropping
///
/// A batch that is dropped, by a panic too, applies its pending pushes and abandons its pending
/// pops, whose elements stay in the queue. A pop that was flushed has happened: its element belongs
/// to the batch, and is dropped with it unless the ticket is evaluated first.
///
/// ```
/// let queue = veriqueue::BatchQueue::from_iter([1]);
/// let mut batch = queue.batch();
/// let _abandoned = batch.defer_pop();
/// batch.defer_push(2);
/// drop(batch);
/// assert_eq!(queue.pop_many(9), [1, 2]);
/// ```
///
/// A batch that is [forgotten](std::mem::forget) leaks the elements that it holds, and does no
/// harm to the queue. Between its calls a batch holds up neither threads nor memory, so it may be
/// kept across an `await`. It may be sent to another thread if `T` is `Send`, and not otherwise:
///
/// ```compile_fail,E0277
/// let queue = veriqueue::BatchQueue::new();
/// let mut batch = queue.batch();
/// batch.defer_push(std::rc::Rc::new(1));
/// std::thread::scope(|scope| {
///     scope.spawn(move || drop(batch));
/// });
/// ```
#[must_use = "a batch does nothing until operations are deferred on it"]
pub struct Batch<'q, T, P: Platform = Native> {
    queue: &'q BatchQueue<T, P>,
    /// Drawn with the first ticket.
    id: Option<BatchId>,
    pushes: Chain<T, P>,
    /// How many pushes the last flush with any had, as a guess at the next.
    usual_pushes: usize,
    /// For each pending pop, how many pending pushes come before it: the paper's `opsQueue`.
    pops: Vec<usize>,
    tally: Tally,
    /// The number of the first pending pop's ticket.
    flushed_pops: u64,
    results: Results<T>,
}

// No call runs an element's code halfway through a change.
impl<T, P: Platform> UnwindSafe for Batch<'_, T, P> {}
impl<T, P: Platform> RefUnwindSafe for Batch<'_, T, P> {}
// Elements are on the heap, and never pinned.
impl<T, P: Platform> Unpin for Batch<'_, T, P> {}

impl<'q, T, P: Platform> Batch<'q, T, P> {
    pub(super) fn new(queue: &'q BatchQueue<T, P>) -> Self {
        Self {
            queue,
            id: None,
            pushes: Chain::new(),
            usual_pushes: 0,
            pops: Vec::new(),
            tally: Tally::default(),
            flushed_pops: 0,
            results: Results::new(),
        }
    }

    /// Asks for `value` to be pushed by the next flush. O(1) amortised: values go straight into the
    /// blocks that the queue will link.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// let mut batch = queue.batch();
    /// batch.defer_push('a');
    /// assert!(queue.is_empty());
    /// batch.flush();
    /// assert_eq!(queue.pop(), Some('a'));
    /// ```
    #[inline]
    pub fn defer_push(&mut self, value: T) {
        self.pushes.push(value, self.usual_pushes);
    }

    /// Asks for a pop by the next flush. It can take a value that was deferred before it, but none
    /// deferred after. O(1) amortised.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// let mut batch = queue.batch();
    /// let too_early = batch.defer_pop();
    /// batch.defer_push('a');
    /// assert_eq!(batch.evaluate(too_early), None);
    /// ```
    #[inline]
    pub fn defer_pop(&mut self) -> Ticket {
        let ticket = Ticket {
            batch: *self.id.get_or_insert_with(BatchId::new),
            number: self.flushed_pops + self.pops.len() as u64,
        };
        self.pops.push(self.pushes.len());
        self.tally.add_pop(self.pushes.len());
        ticket
    }

    /// [Flushes](Self::flush), and gives what the ticket's pop found. Tickets may come in any order
    /// and after any number of flushes. Lock-free. Beyond the flush, each costs O(1) if all come in
    /// order, and otherwise O(log n) in the results that are kept, amortised.
    ///
    /// # Panics
    /// If the ticket is from another batch. This batch is then unchanged.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter(1..=3);
    /// let mut batch = queue.batch();
    /// let tickets = [batch.defer_pop(), batch.defer_pop()];
    /// assert_eq!(tickets.map(|ticket| batch.evaluate(ticket)), [Some(1), Some(2)]);
    /// ```
    #[inline]
    #[track_caller]
    pub fn evaluate(&mut self, ticket: Ticket) -> Option<T> {
        assert!(
            self.id == Some(ticket.batch),
            "this ticket is from another batch: evaluate it on the `Batch` that issued it"
        );
        self.flush();
        self.results.take(ticket.number)
    }

    /// Applies all that is pending, at one instant. Lock-free. Linear in the number of pops; the
    /// pushes cost O(1) together.
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::from_iter([1]);
    /// let mut batch = queue.batch();
    /// let ticket = batch.defer_pop();
    /// batch.flush();
    /// assert!(queue.is_empty());
    /// assert_eq!(batch.evaluate(ticket), Some(1));
    /// ```
    #[inline]
    pub fn flush(&mut self) {
        if self.has_pending() {
            self.execute_all_pending();
        }
    }

    /// Pushes `value` as the last operation of a [flush](Self::flush). Lock-free; with nothing
    /// pending it is [`BatchQueue::push`].
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// let mut batch = queue.batch();
    /// batch.defer_push(1);
    /// batch.push(2);
    /// assert_eq!(queue.pop_many(9), [1, 2]);
    /// ```
    pub fn push(&mut self, value: T) {
        if self.has_pending() {
            self.defer_push(value);
            self.execute_all_pending();
        } else {
            self.queue.push(value);
        }
    }

    /// Pops as the last operation of a [flush](Self::flush). Lock-free; with nothing pending it is
    /// [`BatchQueue::pop`].
    ///
    /// ```
    /// let queue = veriqueue::BatchQueue::new();
    /// let mut batch = queue.batch();
    /// batch.defer_push(1);
    /// assert_eq!(batch.pop(), Some(1));
    /// ```
    pub fn pop(&mut self) -> Option<T> {
        if self.has_pending() {
            let ticket = self.defer_pop();
            self.evaluate(ticket)
        } else {
            self.queue.pop()
        }
    }

    #[inline]
    fn has_pending(&self) -> bool {
        self.pushes.len() != 0 || !self.pops.is_empty()
    }

    fn take_pushes(&mut self) -> Chain<T, P> {
        self.usual_pushes = self.pushes.len();
        mem::replace(&mut self.pushes, Chain::new())
    }

    fn execute_all_pending(&mut self) {
        let list = &self.queue.list;
        let tally = mem::take(&mut self.tally);
        match (self.pushes.len(), tally.pops()) {
            (_, 0) => list.push(self.take_pushes()),
            (0, pops) => {
                list.pop(pops, |claim| {
                    let found = claim.len();
                    self.pair_tickets_with_results(claim, found);
                });
            }
            _ => list.push_and_pop(self.take_pushes(), tally, |claim, found| {
                self.pair_tickets_with_results(claim, found);
            }),
        }
        self.flushed_pops += self.pops.len() as u64;
        self.pops.clear();
        self.pops.shrink_to(kept_capacity::<usize>());
    }

    /// Replays the pending pops on a queue that had `found` elements, to see which of them the
    /// claimed elements go to: `PairFuturesWithResults`.
    fn pair_tickets_with_results(&mut self, claim: Claim<'_, T, P>, found: usize) {
        self.results.reserve(claim.len());
        let mut values = claim.into_values();
        let mut popped = 0;
        for (number, &pushed) in (self.flushed_pops..).zip(&self.pops) {
            if popped < found + pushed {
                let value = values.next().expect("the tally counted this pop");
                self.results.insert(number, value);
                popped += 1;
            }
        }
        debug_assert!(values.next().is_none(), "the tally counted a failed pop");
    }
}

impl<T, P: Platform> Drop for Batch<'_, T, P> {
    fn drop(&mut self) {
        if self.pushes.len() != 0 {
            self.queue.list.push(self.take_pushes());
        }
    }
}

impl<T, P: Platform> fmt::Debug for Batch<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("pending_pushes", &self.pushes.len())
            .field("pending_pops", &self.pops.len())
            .field("results", &self.results.len())
            .finish_non_exhaustive()
    }
}
