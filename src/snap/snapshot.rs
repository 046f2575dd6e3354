//! [`Snapshot`] and its iterator.

use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::contents::Contents;
use super::run::Span;
use super::store::Store;
use crate::conc::{check_split, sequence_traits};
use crate::platform::Native;
use crate::segment_len::Growth;

/// The contents of a [`SnapQueue`](crate::SnapQueue) at one instant: an immutable sequence.
///
/// It shares its memory with the queue and with other snapshots, and cloning it is O(1). It keeps
/// alive the segments that its elements lie in, with every element of theirs that was ever shared.
///
/// ```
/// let queue = veriqueue::SnapQueue::from_iter([1, 2, 3]);
/// let snapshot = queue.snapshot();
/// queue.pop();
/// queue.push(4);
/// assert_eq!(Vec::from_iter(&snapshot), [&1, &2, &3]);
/// ```
///
/// # Threads
///
/// Like an `Arc`, it is `Send` and `Sync` only if `T` is both. So an `Rc` cannot cross threads in it:
///
/// ```
/// fn send(snapshot: veriqueue::Snapshot<std::sync::Arc<u8>>) {
///     std::thread::spawn(move || drop(snapshot));
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(snapshot: veriqueue::Snapshot<std::rc::Rc<u8>>) {
///     std::thread::spawn(move || drop(snapshot));
/// }
/// ```
///
/// Nor can two threads reach one `Cell`, whether through a reference or through a clone:
///
/// ```
/// fn share(snapshot: &'static veriqueue::Snapshot<std::sync::Mutex<u8>>) {
///     std::thread::spawn(move || snapshot.len());
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn share(snapshot: &'static veriqueue::Snapshot<std::cell::Cell<u8>>) {
///     std::thread::spawn(move || snapshot.len());
/// }
/// ```
///
/// ```
/// fn share(snapshot: &veriqueue::Snapshot<std::sync::Mutex<u8>>) {
///     let clone = snapshot.clone();
///     std::thread::spawn(move || drop(clone));
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn share(snapshot: &veriqueue::Snapshot<std::cell::Cell<u8>>) {
///     let clone = snapshot.clone();
///     std::thread::spawn(move || drop(clone));
/// }
/// ```
pub struct Snapshot<T> {
    /// Every element is shared.
    contents: Contents<T>,
    shares: PhantomData<Arc<T>>,
}

// It changes nothing, so a panic can break only what an element itself can.
impl<T: RefUnwindSafe> UnwindSafe for Snapshot<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Snapshot<T> {}

impl<T> Snapshot<T> {
    /// # Safety
    /// No queue owns any of the elements, now or later.
    pub(super) unsafe fn new(contents: Contents<T>) -> Self {
        Self::of_shared(contents.shared())
    }

    fn of_shared(contents: Contents<T>) -> Self {
        Self {
            contents,
            shares: PhantomData,
        }
    }

    pub(super) fn into_contents(self) -> Contents<T> {
        // Joining and cutting leave unmarked edges, and the drop of a queue would walk them all:
        // 2^n after n doublings.
        self.contents.shared()
    }

    /// The number of elements. O(1).
    ///
    /// ```
    /// assert_eq!(veriqueue::Snapshot::from_iter(0..5).len(), 5);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.contents.len()
    }

    /// Whether there is no element. O(1).
    ///
    /// ```
    /// assert!(veriqueue::Snapshot::<u8>::default().is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The element at `index` from the front, if there is one. O(log n).
    ///
    /// ```
    /// let snapshot = veriqueue::Snapshot::from_iter("abc".chars());
    /// assert_eq!((snapshot.get(2), snapshot.get(3)), (Some(&'c'), None));
    /// ```
    #[must_use]
    pub fn get(&self, index: usize) -> Option<&T> {
        Window::around(self, index)?.get(index)
    }

    /// The elements, front first. A step is O(1) if it stays in the segment of the step before, at
    /// whichever end that was. Any other step, or skip of any length, is O(log n).
    ///
    /// ```
    /// let snapshot = veriqueue::Snapshot::from_iter(1..=3);
    /// assert!(snapshot.iter().rev().eq(&[3, 2, 1]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter {
            snapshot: self,
            indices: 0..self.len(),
            window: None,
        }
    }

    /// This sequence followed by `other`. O(log n), and no element is cloned.
    ///
    /// # Panics
    /// If the length would exceed `usize::MAX`.
    ///
    /// ```
    /// use veriqueue::Snapshot;
    ///
    /// let joined = Snapshot::from_iter(0..2).concat(&(2..5).collect());
    /// assert_eq!(joined, (0..5).collect());
    /// ```
    #[must_use]
    #[track_caller]
    pub fn concat(&self, other: &Self) -> Self {
        Self::of_shared(self.contents.concat(&other.contents))
    }

    /// The first `index` elements, and the others. O(log n), and no element is cloned.
    ///
    /// # Panics
    /// If `index` exceeds the length.
    ///
    /// ```
    /// let (left, right) = veriqueue::Snapshot::from_iter(0..5).split_at(2);
    /// assert_eq!((left, right), ((0..2).collect(), (2..5).collect()));
    /// ```
    #[must_use]
    #[track_caller]
    pub fn split_at(&self, index: usize) -> (Self, Self) {
        check_split(index, self.len());
        let (before, after) = self.contents.split_at(index);
        (Self::of_shared(before), Self::of_shared(after))
    }
}

impl<T> Clone for Snapshot<T> {
    fn clone(&self) -> Self {
        Self::of_shared(self.contents.clone())
    }
}

impl<T> Default for Snapshot<T> {
    fn default() -> Self {
        Self::of_shared(Contents::empty())
    }
}

impl<T: Send + Sync + 'static> FromIterator<T> for Snapshot<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let contents = Contents::collect::<Native>(values, Growth::default_for::<T>());
        // SAFETY: no queue has seen the elements.
        unsafe { Self::new(contents) }
    }
}

sequence_traits!(Snapshot, Iter);

/// One run of a snapshot.
struct Window<'s, T> {
    store: &'s dyn Store<T>,
    span: Span,
    /// The index of its first element.
    start: usize,
}

impl<'s, T> Window<'s, T> {
    fn around(snapshot: &'s Snapshot<T>, index: usize) -> Option<Self> {
        let (run, span, position) = snapshot.contents.locate(index)?;
        Some(Self {
            store: &*run.store,
            span,
            start: index - position,
        })
    }

    #[inline]
    fn get(self, index: usize) -> Option<&'s T> {
        let position = index.wrapping_sub(self.start);
        // SAFETY: the slot is of a snapshot's run, so its element is shared.
        (position < self.span.len()).then(|| unsafe { self.store.get(self.span.slot(position)) })
    }
}

impl<T> Clone for Window<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Window<'_, T> {}

/// Borrows the elements of a [`Snapshot`], from either end.
///
/// ```
/// let snapshot = veriqueue::Snapshot::from_iter(1..=3);
/// let mut elements = snapshot.iter();
/// assert_eq!((elements.next(), elements.next_back()), (Some(&1), Some(&3)));
/// ```
///
/// It can go to another thread only if `T` is `Send + Sync`:
///
/// ```
/// fn send(elements: veriqueue::snap::Iter<'static, std::sync::Arc<u8>>) {
///     std::thread::spawn(move || elements.count());
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(elements: veriqueue::snap::Iter<'static, std::rc::Rc<u8>>) {
///     std::thread::spawn(move || elements.count());
/// }
/// ```
#[must_use = "iterators are lazy"]
pub struct Iter<'s, T> {
    snapshot: &'s Snapshot<T>,
    indices: Range<usize>,
    /// The run of the last element given.
    window: Option<Window<'s, T>>,
}

// As for the snapshot that it borrows.
impl<T: RefUnwindSafe> UnwindSafe for Iter<'_, T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Iter<'_, T> {}

impl<'s, T> Iter<'s, T> {
    #[inline]
    fn at(&mut self, index: usize) -> Option<&'s T> {
        self.window.and_then(|it| it.get(index)).or_else(|| {
            self.window = Window::around(self.snapshot, index);
            self.window?.get(index)
        })
    }
}

impl<'s, T> Iterator for Iter<'s, T> {
    type Item = &'s T;

    #[inline]
    fn next(&mut self) -> Option<&'s T> {
        self.nth(0)
    }

    #[inline]
    fn nth(&mut self, n: usize) -> Option<&'s T> {
        self.indices.nth(n).and_then(|index| self.at(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }

    fn count(self) -> usize {
        self.len()
    }

    fn last(mut self) -> Option<&'s T> {
        self.next_back()
    }
}

impl<T> DoubleEndedIterator for Iter<'_, T> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.nth_back(0)
    }

    #[inline]
    fn nth_back(&mut self, n: usize) -> Option<Self::Item> {
        self.indices.nth_back(n).and_then(|index| self.at(index))
    }
}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self {
            indices: self.indices.clone(),
            ..*self
        }
    }
}
