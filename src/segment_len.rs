//! How many elements a segment, node or ring has room for.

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
    pub(crate) fn fitting<T>(elements: usize, bytes: usize) -> Self {
        let fit = (bytes / size_of::<T>().max(1)).clamp(2, elements);
        Self::new(1 << fit.ilog2())
    }

    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        usize::from(self.0)
    }
}

/// The lengths of a queue's successive segments. They double, so that a queue which stays nearly
/// unused stays small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    first: SegmentLen,
    last: SegmentLen,
}

impl Growth {
    /// Every segment has the same length.
    pub(crate) fn fixed(len: SegmentLen) -> Self {
        Self {
            first: len,
            last: len,
        }
    }

    /// What a queue of `T` does unless told otherwise.
    pub(crate) fn default_for<T>() -> Self {
        Self {
            first: SegmentLen::fitting::<T>(32, 1 << 10),
            last: SegmentLen::fitting::<T>(2048, 1 << 16),
        }
    }

    /// The length of the segment that follows one of `len` elements, or with 0 of the first.
    pub(crate) fn after(self, len: usize) -> SegmentLen {
        SegmentLen::new((len * 2).clamp(self.first.get(), self.last.get()))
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
