//! The queues that `--queue` can name.

use veriqueue_explore::{Family, subjects};

use crate::workload::Workload;
use crate::{Status, complain};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Queue {
    Unrolled,
    Ring,
    Snap,
    Batch,
    Spdq,
    Mpdq,
    LockFreeSpdq,
    LockFreeMpdq,
    Channel,
}

/// Something to do with whichever queue is named.
pub(crate) trait Visitor {
    type Output;

    fn visit<F: Family<Spec: Workload>>(self) -> Self::Output;
}

impl Queue {
    /// Fails if there is a `capacity`, and this queue takes none.
    pub(crate) fn admit(self, capacity: Option<usize>) -> Result<(), Status> {
        match (self, capacity) {
            (Self::Channel, _) | (_, None) => Ok(()),
            _ => Err(complain(
                "error: `--capacity` is for `--queue channel`: the other queues are unbounded",
            )),
        }
    }

    pub(crate) fn accept<V: Visitor>(self, visitor: V) -> V::Output {
        match self {
            Self::Unrolled => visitor.visit::<subjects::Unrolled>(),
            Self::Ring => visitor.visit::<subjects::Ring>(),
            Self::Snap => visitor.visit::<subjects::Snap>(),
            Self::Batch => visitor.visit::<subjects::Batch>(),
            Self::Spdq => visitor.visit::<subjects::Spdq>(),
            Self::Mpdq => visitor.visit::<subjects::Mpdq>(),
            Self::LockFreeSpdq => visitor.visit::<subjects::LockFreeSpdq>(),
            Self::LockFreeMpdq => visitor.visit::<subjects::LockFreeMpdq>(),
            Self::Channel => visitor.visit::<subjects::Channels>(),
        }
    }
}
