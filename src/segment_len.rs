//! How many elements a segment, node or ring has room for, and how that follows the contents.

use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::platform::{Hint, Lifespan, Native, Platform};

/// A number of elements from 1 to [`SegmentLen::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SegmentLen(u16);

impl SegmentLen {
    /// Leaves a `u16` that holds an index some values to spare for flags.
    pub(crate) const MAX: Self = Self(1 << 15);

    /// The length that a user asked for. One above [`MAX`](Self::MAX) counts as that.
    ///
    /// # Panics
    /// If `len` is 0.
    #[track_caller]
    pub(crate) fn new(len: usize) -> Self {
        assert!(
            len > 0,
            "the segment length is 0, but a segment must hold at least one element"
        );
        Self(len.min(Self::MAX.get()) as u16)
    }

    /// A power of two of at most `elements`, and at least 2, whose `T`s fit in `bytes` if they can.
    const fn fitting<T>(elements: usize, bytes: usize) -> Self {
        let fit = match bytes.checked_div(size_of::<T>()) {
            Some(0 | 1) => 2,
            Some(fit) if fit < elements => fit,
            _ => elements,
        };
        Self(1 << fit.ilog2())
    }

    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        usize::from(self.0)
    }
}

/// A segment is too long while the backlog stays below this fraction of it.
const SPARSE: usize = 8;
/// It gives way to a shorter one once so many of the longest segments' elements have passed so.
const PATIENCE: usize = 4;
/// The shorter one has this fraction of its length.
const SHRINK: usize = 16;
/// The most that a short queue's ring settles at. Its cells are reused, so it has no end to spread the cost of.
const RESTING_RING: SegmentLen = SegmentLen(64);

/// The lengths that a queue's segments can have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    /// Small, for a queue that stays nearly unused.
    first: SegmentLen,
    /// What a queue that stays short settles at: long enough to spread the cost of a segment's end.
    resting: SegmentLen,
    longest: SegmentLen,
    /// That of the first segment. Only one that is known to be small is kept for good.
    pub(crate) first_lifespan: Lifespan,
}

impl Growth {
    /// Every segment has the same length.
    pub(crate) fn fixed(len: SegmentLen) -> Self {
        Self {
            first: len,
            resting: len,
            longest: len,
            first_lifespan: Lifespan::Passing,
        }
    }

    /// What a queue of `T` does unless told otherwise.
    pub(crate) const fn default_for<T>() -> Self {
        Self {
            first: SegmentLen::fitting::<T>(32, 1 << 10),
            resting: match size_of::<T>() {
                ..=8 => SegmentLen(192),
                _ => SegmentLen::fitting::<T>(64, 1 << 14),
            },
            longest: SegmentLen::fitting::<T>(2048, 1 << 16),
            first_lifespan: match size_of::<T>() {
                ..=512 => Lifespan::Anchor,
                _ => Lifespan::Passing,
            },
        }
    }

    /// Segments of one element or two, so that a model checker sees them grow and shrink.
    #[cfg(any(feature = "loom", feature = "shuttle"))]
    pub(crate) fn tiny() -> Self {
        Self {
            longest: SegmentLen(2),
            first_lifespan: Lifespan::Anchor,
            ..Self::fixed(SegmentLen(1))
        }
    }

    pub(crate) fn longest(self) -> SegmentLen {
        self.longest
    }

    /// The length that follows a segment of `len` elements which was too short, or with 0 the first.
    pub(crate) fn after(self, len: usize) -> SegmentLen {
        let doubled = (len + 1).next_power_of_two();
        SegmentLen::new(doubled.clamp(self.first.get(), self.longest.get()))
    }

    /// The length that follows a segment of `len` elements which was too long.
    fn shrunk(self, len: usize) -> SegmentLen {
        SegmentLen::new((len / SHRINK).max(self.resting.get()))
    }

    fn resting_ring(self) -> SegmentLen {
        self.resting.min(RESTING_RING)
    }

    fn patience(self) -> usize {
        PATIENCE * self.longest.get()
    }
}

fn is_sparse(len: usize, backlog: usize) -> bool {
    backlog <= len / SPARSE
}

/// Chooses the lengths of segments that are each filled once, by the backlog at their ends.
pub(crate) struct Pace<P: Platform> {
    pub(crate) growth: Growth,
    /// How many elements have passed through sparse segments in a row. It is racy, since any length is
    /// right.
    calm: Hint<usize, P>,
    /// Whether calls have raced for a segment's end since the last choice. Likewise.
    has_raced: Hint<bool, P>,
}

impl Pace<Native> {
    pub(crate) const fn const_new(growth: Growth) -> Self {
        Self {
            growth,
            calm: Hint::const_new(AtomicUsize::new(0)),
            has_raced: Hint::const_new(AtomicBool::new(false)),
        }
    }
}

impl<P: Platform> Pace<P> {
    pub(crate) fn new(growth: Growth) -> Self {
        Self {
            growth,
            calm: Hint::new(0),
            has_raced: Hint::new(false),
        }
    }

    /// The length that follows a full segment of `len` elements, or with 0 the first.
    pub(crate) fn after(&self, len: usize, backlog: impl FnOnce() -> usize) -> SegmentLen {
        let growth = self.growth;
        if len < growth.resting.get() || growth.resting == growth.longest {
            return growth.after(len).min(growth.resting);
        }
        let backlog = match self.has_raced.get() {
            true => len,
            false => backlog(),
        };
        if len > growth.resting.get() && is_sparse(len, backlog) {
            let calm = self.calm.get() + len;
            self.calm.set(calm % growth.patience());
            if calm >= growth.patience() {
                return growth.shrunk(len);
            }
        } else {
            self.stir();
        }
        match backlog > len / 2 {
            true => growth.after(len),
            false => SegmentLen::new(len),
        }
    }

    /// Notes the backlog as pops begin on a segment. Of a burst that lies across a segment's end,
    /// this or [`after`](Self::after) sees at least half.
    pub(crate) fn note(&self, len: usize, backlog: impl FnOnce() -> usize) {
        if len > self.growth.resting.get() && !is_sparse(len, backlog()) {
            self.stir();
        }
    }

    /// Notes that two calls have met at a segment's end. That is costly, so ends should be rarer.
    pub(crate) fn note_race(&self) {
        if self.growth.resting != self.growth.longest {
            self.has_raced.set(true);
        }
    }

    /// Notes that two pushes have met in a segment. While they do, shorter ones would soon have to grow again.
    pub(crate) fn note_meeting(&self) {
        if self.growth.resting != self.growth.longest && self.calm.get() != 0 {
            self.calm.set(0);
        }
    }

    fn stir(&self) {
        if self.has_raced.get() {
            self.has_raced.set(false);
        }
        if self.calm.get() != 0 {
            self.calm.set(0);
        }
    }
}

/// Tells when a ring, which a steady flow would keep for ever, is too long for its backlog.
pub(crate) struct Gauge<P: Platform> {
    /// A ticket is a sample if it has none of these bits.
    skipped: u64,
    len: usize,
    patience: u64,
    /// The last sample at which the ring was not sparse, or [`Self::TOO_LONG`]. It is racy, since a
    /// ring may be closed at any time.
    busy_at: Hint<u64, P>,
}

impl<P: Platform> Gauge<P> {
    const TOO_LONG: u64 = u64::MAX;

    /// The gauge of a ring of `len` cells, which is a power of two.
    pub(crate) fn new(growth: Growth, len: usize) -> Self {
        Self {
            skipped: match len > growth.resting_ring().get() && growth.resting != growth.longest {
                true => len.div_ceil(SPARSE) as u64 - 1,
                false => u64::MAX,
            },
            len,
            patience: growth.patience() as u64,
            busy_at: Hint::new(0),
        }
    }

    /// Whether the consumer of `ticket` should close the ring.
    #[inline(always)]
    pub(crate) fn says_close(&self, ticket: u64, backlog: impl FnOnce() -> u64) -> bool {
        ticket.wrapping_add(1) & self.skipped == 0 && self.sample(ticket, backlog())
    }

    #[cold]
    fn sample(&self, ticket: u64, backlog: u64) -> bool {
        let busy_at = self.busy_at.get();
        if busy_at == Self::TOO_LONG {
            return false;
        }
        let is_sparse = usize::try_from(backlog).is_ok_and(|backlog| is_sparse(self.len, backlog));
        let is_too_long = is_sparse && ticket.saturating_sub(busy_at) >= self.patience;
        if is_too_long {
            self.busy_at.set(Self::TOO_LONG);
        } else if !is_sparse {
            self.busy_at.set(ticket);
        }
        is_too_long
    }

    /// The length of the ring that follows this one, which is closed.
    pub(crate) fn successor(&self, growth: Growth) -> SegmentLen {
        match self.busy_at.get() {
            Self::TOO_LONG => growth.resting_ring(),
            _ => growth.after(self.len),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_lengths<T>() -> [usize; 8] {
        let mut len = 0;
        [(); 8].map(|()| {
            len = Growth::default_for::<T>().after(len).get();
            len
        })
    }

    #[test]
    fn segments_double_up_to_a_limit_of_elements_or_of_bytes() {
        let small = [32, 64, 128, 256, 512, 1024, 2048, 2048];
        assert_eq!(first_lengths::<()>(), small);
        assert_eq!(first_lengths::<u64>(), small);
        let large = [8, 16, 32, 64, 128, 256, 512, 512];
        assert_eq!(first_lengths::<[u8; 100]>(), large);
        assert_eq!(first_lengths::<[u8; 1 << 20]>(), [2; 8]);
    }
}
