//! SnapQueue: three queues, `a`, `b` and `c`, since some calls span two.

use std::array;
use std::panic::{self, AssertUnwindSafe};

use veriqueue::platform::Platform;
use veriqueue::platform::probe::Tiny;
use veriqueue::{SnapQueue, Snapshot};
use veriqueue_models::snap::spec::{Call, Function, Op, QueueId, Return, SnapQueues};

use crate::item::Item;
use crate::subject::{Family, Subject};
use crate::vocabulary::{Speaker, Vocabulary};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// [`SnapQueue`].
#[derive(Clone, Copy, Debug)]
pub struct Snap;

impl Family for Snap {
    const NAME: &'static str = "SnapQueue";
    type Spec = SnapQueues;
    type On<P: Platform> = ThreeSnapQueues<P>;
}

/// The queues 0 to 2 of the spec, made in that order.
#[derive(Debug)]
pub struct ThreeSnapQueues<P: Platform>([SnapQueue<Item, P>; NAMES.len()]);

impl<P: Platform> Subject for ThreeSnapQueues<P> {
    type Spec = SnapQueues;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        let queue = |_| SnapQueue::with_platform(P::default(), segment_len);
        Self(array::from_fn(queue))
    }

    fn growing() -> Self {
        Self(array::from_fn(|_| SnapQueue::tiny()))
    }

    fn keeps_nothing((): &()) -> bool {
        true
    }

    fn apply(&self, (): &mut (), call: &Call) -> Return {
        Snap::apply(call, |QueueId(index)| &self.0[index])
    }
}

impl Snap {
    /// Makes `call` on the queues that `find` gives for its names.
    pub fn apply<'q, P: Platform>(
        call: &Call,
        find: impl Fn(QueueId) -> &'q SnapQueue<Item, P>,
    ) -> Return {
        let queue = find(call.queue);
        let front = |item: Option<Item>| Return::Front(item.map(|item| item.value()));
        let contents =
            |all: Snapshot<Item>| Return::Contents(all.iter().map(Item::value).collect());
        // A new queue is read by popping it, which is what must leave its sources alone.
        let drained = |new: SnapQueue<Item, P>| {
            Return::Contents(std::iter::from_fn(|| Some(new.pop()?.value())).collect())
        };
        match &call.op {
            Op::Push(value) => queue.push(Item::new(*value)),
            Op::PushAll(values) => queue.push_all(values.iter().copied().map(Item::new)),
            Op::Append(other) => queue.append(find(*other)),
            Op::Clear => queue.clear(),
            Op::Reverse => queue.reverse(),
            Op::Pop => return front(queue.pop()),
            Op::Peek => return front(queue.peek()),
            Op::Len => return Return::Len(queue.len()),
            Op::Snapshot => return contents(queue.snapshot()),
            Op::Take => return contents(queue.take()),
            Op::Fork => return drained(queue.fork()),
            Op::Concat(other) => return drained(queue.concat(find(*other))),
            Op::Transition(Function::Rotate) => return contents(queue.transition(rotate)),
            Op::Transition(Function::KeepOdd) => return contents(queue.transition(keep_odd)),
            Op::Transition(Function::Panic) => {
                return match panic::catch_unwind(AssertUnwindSafe(|| queue.transition(give_up))) {
                    Ok(old) => contents(old),
                    Err(payload) if payload.is::<OnPurpose>() => Return::Panicked,
                    Err(payload) => panic::resume_unwind(payload),
                };
            }
        }
        Return::Done
    }
}

fn rotate(all: &Snapshot<Item>) -> Snapshot<Item> {
    let (first, rest) = all.split_at(all.len().min(1));
    rest.concat(&first)
}

fn keep_odd(all: &Snapshot<Item>) -> Snapshot<Item> {
    let odd = all.iter().filter(|item| item.value() % 2 == 1);
    odd.map(Item::native_clone).collect()
}

struct OnPurpose;

fn give_up(all: &Snapshot<Item>) -> Snapshot<Item> {
    // It reads first: a function that fails has still seen the elements.
    std::hint::black_box(all.get(0));
    panic::resume_unwind(Box::new(OnPurpose))
}

fn queue_named(name: &str) -> Result<QueueId, String> {
    let index = NAMES.iter().position(|known| *known == name);
    (index.map(QueueId)).ok_or_else(|| format!("no queue is named `{name}`; there are a, b and c"))
}

impl Vocabulary for SnapQueues {
    const WORDS: &'static str = "push, push_all, pop, peek, len, snapshot, fork, take, clear, \
        reverse, concat(b), append(b), and the transitions rotate, keep_odd and panic; each is on \
        queue a, or with a prefix such as `b.` on queue b or c";

    type Memory = ();

    fn parse(word: &str, speaker: &mut Speaker<'_>, (): &mut ()) -> Result<Call, String> {
        let (queue, method) = word.split_once('.').unwrap_or((NAMES[0], word));
        let queue = queue_named(queue)?;
        let with_argument = method.strip_suffix(')').and_then(|it| it.split_once('('));
        let op = match with_argument.unwrap_or((method, "")) {
            ("push", "") => Op::Push(speaker.fresh_value()),
            ("push_all", "") => Op::PushAll(vec![speaker.fresh_value(), speaker.fresh_value()]),
            ("pop", "") => Op::Pop,
            ("peek", "") => Op::Peek,
            ("len", "") => Op::Len,
            ("snapshot", "") => Op::Snapshot,
            ("fork", "") => Op::Fork,
            ("take", "") => Op::Take,
            ("clear", "") => Op::Clear,
            ("reverse", "") => Op::Reverse,
            ("rotate", "") => Op::Transition(Function::Rotate),
            ("keep_odd", "") => Op::Transition(Function::KeepOdd),
            ("panic", "") => Op::Transition(Function::Panic),
            ("concat" | "append", "") => return Err("it needs a queue, as in `concat(b)`".into()),
            ("concat", other) => Op::Concat(queue_named(other)?),
            ("append", other) => Op::Append(queue_named(other)?),
            _ => return Err(Speaker::unknown::<Self>()),
        };
        Ok(Call { queue, op })
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> Return) {
        for queue in (0..NAMES.len()).map(QueueId) {
            while call(Call { queue, op: Op::Pop }) != Return::Front(None) {}
        }
    }
}
