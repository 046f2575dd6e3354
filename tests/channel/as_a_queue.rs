//! The suite that every queue must pass, and the part of it where a bound could matter.

use veriqueue::channel::{self, Receiver, Sender};
use veriqueue::platform::Native;

use crate::suite;

suite::queue_suite! {
    unbounded: BothEnds, pop: try_recv, segments: yes, borrows: yes,
    recycles: yes, constant: no
}

/// A channel, as the suite sees a queue.
#[derive(Debug)]
pub(crate) struct BothEnds<T>(Sender<T>, Receiver<T>);

impl<T> BothEnds<T> {
    fn new() -> Self {
        let (sender, receiver) = channel::unbounded();
        Self(sender, receiver)
    }

    fn with_segment_len(len: usize) -> Self {
        let (sender, receiver) = channel::with_platform(Native, len);
        Self(sender, receiver)
    }

    fn push(&self, value: T) {
        self.0.send(value).unwrap();
    }

    fn try_recv(&self) -> Option<T> {
        self.1.try_recv().ok()
    }

    fn len(&self) -> usize {
        self.1.len()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T> Default for BothEnds<T> {
    fn default() -> Self {
        Self::new()
    }
}

mod bounded {
    use super::{BothEnds, Native, channel};
    use crate::suite::{self, Element, Queue};

    /// More than the suite ever queues.
    const ROOMY: usize = 1 << 30;

    struct Kind;
    struct Bounded<T>(BothEnds<T>);

    impl suite::Kind for Kind {
        type Of<T: Element> = Bounded<T>;
        const SEGMENTS: bool = true;
    }

    impl<T> Default for Bounded<T> {
        fn default() -> Self {
            let (sender, receiver) = channel::bounded(ROOMY);
            Self(BothEnds(sender, receiver))
        }
    }

    impl<T: Element> Queue<T> for Bounded<T> {
        fn with_segment_len(len: usize) -> Self {
            let (sender, receiver) = channel::bounded_with_platform(Native, ROOMY, len);
            Self(BothEnds(sender, receiver))
        }
        fn push(&self, value: T) {
            self.0.push(value);
        }
        fn pop(&self) -> Option<T> {
            self.0.try_recv()
        }
        fn len(&self) -> usize {
            self.0.len()
        }
        fn is_empty(&self) -> bool {
            self.0.is_empty()
        }
    }

    suite::tests! {
        threads::a_pop_after_a_push_finds_an_element,
        elements::huge_elements_take_no_segment_on_the_stack,
        memory::memory_returns_after_a_burst,
        footprint::a_trickle_keeps_a_queue_small,
        dropping::dropping_frees_what_was_retired,
        reuse::a_constant_backlog_allocates_nothing,
    }
}
