//! A queue that is dropped while a helper of its last transition still runs.

use std::sync::{Arc, Mutex};

use veriqueue::SnapQueue;
use veriqueue::platform::{Platform, probe};
use veriqueue_explore::subjects::Snap;
use veriqueue_explore::{Family, Item, Race, Subject};
use veriqueue_models::snap::spec::{Call, Op, QueueId, Return, SnapQueues};

use super::{BOTH, ENDED_BY_ANOTHER};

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
        Race::<DroppingFamily>::new(threads)
            .after(BOTH)
            .takes(ENDED_BY_ANOTHER)
            .check();
    }
}

#[test]
fn a_queue_is_dropped_as_a_helper_visits_it() {
    Race::<DroppingFamily>::new("a.append(b) b.clear | a.pop")
        .after(BOTH)
        .preemptions(1)
        .check_finely();
}
