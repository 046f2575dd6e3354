//! The queues that `--queue` can name.

use veriqueue_explore::{Family, subjects};

use crate::workload::Workload;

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
}

/// Something to do with whichever queue is named.
pub(crate) trait Visitor {
    type Output;

    fn visit<F: Family<Spec: Workload>>(self) -> Self::Output;
}

impl Queue {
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
        }
    }
}
