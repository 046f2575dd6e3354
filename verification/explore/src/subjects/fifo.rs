//! The queues that only push and pop.

use veriqueue::platform::Platform;
use veriqueue::platform::probe::Tiny;
use veriqueue::{RingQueue, UnrolledQueue};
use veriqueue_models::fifo::Fifo;

use crate::item::Item;
use crate::subject::{Family, Queue};

macro_rules! fifo_family {
    ($family:ident: $queue:ident) => {
        #[doc = concat!("[`", stringify!($queue), "`].")]
        #[derive(Clone, Copy, Debug)]
        pub struct $family;

        impl Family for $family {
            const NAME: &'static str = stringify!($queue);
            type Spec = Fifo;
            type On<P: Platform> = $queue<Item, P>;
        }

        impl<P: Platform> Queue for $queue<Item, P> {
            const IS_TRACEABLE: bool = true;

            fn new(segment_len: usize) -> Self {
                Self::with_platform(P::default(), segment_len)
            }

            fn growing() -> Self {
                Self::tiny()
            }

            fn push(&self, item: Item) {
                self.push(item);
            }

            fn pop(&self) -> Option<Item> {
                self.pop()
            }
        }
    };
}

fifo_family!(Unrolled: UnrolledQueue);
fifo_family!(Ring: RingQueue);
