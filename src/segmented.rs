//! What `UnrolledQueue` and `RingQueue` have in common: each is a list of segments, which owns its
//! elements and only ever moves them.

/// Gives a queue its constructors, its auto traits and `Debug`. The queue has `len`, and the
/// private `const_new` and `with_growth`. The doc comments say how long its segments are.
///
/// # Safety
/// The queue owns its elements, and no call through `&self` lends one out or reads one in place.
macro_rules! segmented_queue {
    (
        unsafe impl $queue:ident {
            $(#[$new:meta])*
            fn new;
            $(#[$with_segment_len:meta])*
            fn with_segment_len;
        }
    ) => {
        impl<T> $queue<T> {
            $(#[$new])*
            ///
            /// ```
            #[doc = concat!("static QUEUE: veriqueue::", stringify!($queue), "<String> = veriqueue::", stringify!($queue), "::new();")]
            /// assert!(QUEUE.is_empty());
            /// ```
            #[must_use]
            pub const fn new() -> Self {
                Self::const_new($crate::segment_len::Growth::default_for::<T>())
            }

            $(#[$with_segment_len])*
            ///
            /// # Panics
            /// If `len` is 0.
            ///
            /// ```
            #[doc = concat!("let queue = veriqueue::", stringify!($queue), "::with_segment_len(2);")]
            /// (0..5).for_each(|n| queue.push(n));
            /// assert_eq!(queue.len(), 5);
            /// ```
            #[must_use]
            #[track_caller]
            pub fn with_segment_len(len: usize) -> Self {
                Self::with_platform($crate::platform::Native, len)
            }
        }

        impl<T, P: $crate::platform::Platform> $queue<T, P> {
            /// Like [`with_segment_len`](Self::with_segment_len), on any
            /// [`Platform`](crate::platform::Platform).
            ///
            /// # Panics
            /// If `segment_len` is 0.
            ///
            /// ```
            /// use veriqueue::platform::Native;
            ///
            #[doc = concat!("let queue = veriqueue::", stringify!($queue), "::with_platform(Native, 2);")]
            /// queue.push('a');
            /// assert_eq!(queue.pop(), Some('a'));
            /// ```
            #[must_use]
            #[track_caller]
            pub fn with_platform(platform: P, segment_len: usize) -> Self {
                let _ = platform;
                let len = $crate::segment_len::SegmentLen::new(segment_len);
                Self::with_growth($crate::segment_len::Growth::fixed(len))
            }
        }

        #[cfg(any(feature = "loom", feature = "shuttle"))]
        impl<T, P: $crate::platform::Platform> $crate::platform::probe::Tiny for $queue<T, P> {
            fn tiny() -> Self {
                Self::with_growth($crate::segment_len::Growth::tiny())
            }
        }

        // SAFETY: the queue owns its elements, so sending it sends them.
        unsafe impl<T: Send, P: $crate::platform::Platform> Send for $queue<T, P> {}
        // SAFETY: a shared queue moves elements between threads, but never shows one to two of them.
        unsafe impl<T: Send, P: $crate::platform::Platform> Sync for $queue<T, P> {}
        // No call runs an element's code halfway through a change.
        impl<T, P: $crate::platform::Platform> std::panic::UnwindSafe for $queue<T, P> {}
        impl<T, P: $crate::platform::Platform> std::panic::RefUnwindSafe for $queue<T, P> {}
        // Elements are on the heap, and never pinned.
        impl<T, P: $crate::platform::Platform> Unpin for $queue<T, P> {}

        impl<T, P: $crate::platform::Platform> std::fmt::Debug for $queue<T, P> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($queue))
                    .field("len", &self.len())
                    .finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use segmented_queue;
