//! The standard collection traits, which are alike for every queue.

/// Implements `Default`, `FromIterator`, `Extend` and `IntoIterator` for a queue that has `new`,
/// `push`, `pop` and `len`, and defines its `IntoIter`. Bounds on `T` go in the brackets. A queue
/// with a better way to extend than `push` names that function last.
macro_rules! collection_traits {
    ($queue:ident, [$($bounds:tt)*]) => {
        collection_traits!($queue, [$($bounds)*], |queue: &Self, values| {
            Iterator::for_each(values, |value| queue.push(value))
        });
    };
    ($queue:ident, [$($bounds:tt)*], $extend:expr) => {
        impl<T: $($bounds)*> Default for $queue<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: $($bounds)*> FromIterator<T> for $queue<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut queue = Self::new();
                queue.extend(values);
                queue
            }
        }

        impl<T: $($bounds)*, P: $crate::platform::Platform> Extend<T> for $queue<T, P> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                $extend(self, values.into_iter());
            }
        }

        impl<T: $($bounds)*, P: $crate::platform::Platform> IntoIterator for $queue<T, P> {
            type Item = T;
            type IntoIter = IntoIter<T, P>;

            fn into_iter(self) -> IntoIter<T, P> {
                IntoIter(self)
            }
        }

        #[doc = concat!("Moves the elements out of a [`", stringify!($queue), "`], front first.")]
        /// A step costs a `pop`, and its length or `size_hint` the queue's `len`.
        ///
        /// ```
        #[doc = concat!("let queue: veriqueue::", stringify!($queue), "<_> = (1..=3).collect();")]
        /// assert_eq!(Vec::from_iter(queue), [1, 2, 3]);
        /// ```
        ///
        /// Like its queue, it takes no `Rc` to another thread:
        ///
        /// ```compile_fail,E0277
        #[doc = concat!("let queue: veriqueue::", stringify!($queue), "<_> = [std::rc::Rc::new(1)].into_iter().collect();")]
        /// let values = queue.into_iter();
        /// std::thread::spawn(move || drop(values));
        /// ```
        #[must_use = "iterators are lazy"]
        pub struct IntoIter<T: $($bounds)*, P: $crate::platform::Platform = $crate::platform::Native>($queue<T, P>);

        impl<T: $($bounds)*, P: $crate::platform::Platform> Iterator for IntoIter<T, P> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                let len = self.0.len();
                (len, Some(len))
            }
        }

        impl<T: $($bounds)*, P: $crate::platform::Platform> ExactSizeIterator for IntoIter<T, P> {}

        impl<T: $($bounds)*, P: $crate::platform::Platform> std::iter::FusedIterator for IntoIter<T, P> {}

        impl<T: $($bounds)*, P: $crate::platform::Platform> std::fmt::Debug for IntoIter<T, P> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("IntoIter").field("len", &self.0.len()).finish()
            }
        }
    };
}

pub(crate) use collection_traits;
