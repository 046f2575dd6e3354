//! Iterators over a receiver.

use std::fmt;
use std::iter::FusedIterator;

use super::receiver::Receiver;
use crate::platform::{Native, Platform};

impl<T, P: Platform> Receiver<T, P> {
    /// The values, waiting for each, until the channel is disconnected. Each step is a
    /// [`recv`](Self::recv).
    ///
    /// ```
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| sender.send(n)));
    /// assert_eq!(Vec::from_iter(receiver.iter()), [1, 2, 3]);
    /// ```
    pub fn iter(&self) -> Iter<'_, T, P> {
        Iter(self)
    }

    /// The values that can be had without waiting. Each step is a [`try_recv`](Self::try_recv), so
    /// a value may follow a `None`.
    ///
    /// ```
    /// let (sender, receiver) = veriqueue::channel::unbounded();
    /// sender.send(1).unwrap();
    /// assert_eq!(Vec::from_iter(receiver.try_iter()), [1]);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T, P> {
        TryIter(self)
    }
}

/// The iterator of [`Receiver::iter`].
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// std::thread::spawn(move || sender.send(7));
/// let mut values = receiver.iter();
/// assert_eq!([values.next(), values.next()], [Some(7), None]);
/// ```
#[must_use = "iterators are lazy"]
pub struct Iter<'r, T, P: Platform = Native>(&'r Receiver<T, P>);

/// The iterator of [`Receiver::try_iter`].
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// let mut values = receiver.try_iter();
/// assert_eq!(values.next(), None);
/// sender.send(7).unwrap();
/// assert_eq!(values.next(), Some(7));
/// ```
#[must_use = "iterators are lazy"]
pub struct TryIter<'r, T, P: Platform = Native>(&'r Receiver<T, P>);

/// Like [`Iter`], but it owns its receiver.
///
/// ```
/// let (sender, receiver) = veriqueue::channel::unbounded();
/// std::thread::spawn(move || sender.send(7));
/// assert_eq!(Vec::from_iter(receiver), [7]);
/// ```
#[must_use = "iterators are lazy"]
pub struct IntoIter<T, P: Platform = Native>(Receiver<T, P>);

macro_rules! iterators {
    ($($name:ident $(<$lifetime:lifetime>)? by $receive:ident,)*) => {$(
        impl<T, P: Platform> Iterator for $name<$($lifetime,)? T, P> {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }

        impl<T, P: Platform> fmt::Debug for $name<$($lifetime,)? T, P> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

iterators! {
    Iter<'_> by recv,
    TryIter<'_> by try_recv,
    IntoIter by recv,
}

// No message follows `Disconnected`.
impl<T, P: Platform> FusedIterator for Iter<'_, T, P> {}
impl<T, P: Platform> FusedIterator for IntoIter<T, P> {}

impl<'r, T, P: Platform> IntoIterator for &'r Receiver<T, P> {
    type Item = T;
    type IntoIter = Iter<'r, T, P>;

    fn into_iter(self) -> Iter<'r, T, P> {
        self.iter()
    }
}

impl<T, P: Platform> IntoIterator for Receiver<T, P> {
    type Item = T;
    type IntoIter = IntoIter<T, P>;

    fn into_iter(self) -> IntoIter<T, P> {
        IntoIter(self)
    }
}
