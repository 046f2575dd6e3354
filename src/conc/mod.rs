//! [`ConcTree`], the persistent sequence that supports [`SnapQueue`](crate::SnapQueue).
//!
//! It is the Conc-Tree of Aleksandar Prokopec's *SnapQueue: Lock-Free Queue with Constant Time
//! Snapshots* (Scala Symposium, 2015), whose figures the comments cite: a height-balanced tree with
//! its elements at the leaves, and lists of such trees at both ends.
//!
//! ```
//! let (front, back) = veriqueue::conc::ConcTree::from_iter(1..=4).split_at(1);
//! assert!(back.concat(&front).iter().eq(&[2, 3, 4, 1]));
//! ```
//!
//! # Invariants
//!
//! 1. No child is empty, and each node knows its size and level.
//! 2. The children of a `<>` node are leaves or `<>` nodes, and their levels differ by at most one.
//! 3. An append node is a root or the left child of one. Its trees get strictly shorter towards
//!    the back, like the digits of a binary number.
//! 4. A prepend node is a root or the right child of one. Its trees get no taller towards the
//!    front.
//!
//! # Departures from the paper
//!
//! - The last carry of a push is compared with the oldest tree. Figure 19 compares the oldest tree
//!   with the whole list, which turns every second push into a concatenation of O(log n).
//! - A sequence is a prepend list *and* an append list, so that alternating pushes and pops do not
//!   normalise it each time.
//! - An edge may say that its subtree is reversed. That gives reversal, and the branch of the
//!   concatenation that the paper leaves out.

mod rope;
mod sequence;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use rope::Rope;
pub(crate) use sequence::{check_split, sequence_traits};
pub(crate) use tree::{Leaf, TOO_LONG, View};

/// An immutable sequence whose versions share their structure.
///
/// Every operation leaves its operands as they are, and none clones an element. Cloning the tree is
/// O(1). The amortised bounds hold for a run of pushes and pops, each on the result of the last. A
/// single one may cost O(log n), and does so each time that it is repeated on the same version.
///
/// ```
/// use veriqueue::conc::ConcTree;
///
/// let short: ConcTree<_> = (1..=3).collect();
/// let long = short.concat(&short).push_back(4);
/// assert_eq!(Vec::from_iter(long.iter().copied()), [1, 2, 3, 1, 2, 3, 4]);
/// assert_eq!(short.len(), 3);
/// ```
///
/// # Threads
///
/// Versions share their elements, so like an `Arc` it is `Send` and `Sync` only if `T` is both:
///
/// ```
/// fn send(tree: veriqueue::conc::ConcTree<std::sync::Arc<u8>>) {
///     std::thread::spawn(move || drop(tree));
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(tree: veriqueue::conc::ConcTree<std::rc::Rc<u8>>) {
///     std::thread::spawn(move || drop(tree));
/// }
/// ```
pub struct ConcTree<T>(Rope<Element<T>>);

struct Element<T>(T);

impl<T> Leaf for Element<T> {
    fn size(&self) -> usize {
        1
    }
}

impl<T> ConcTree<T> {
    /// The empty sequence. It allocates nothing.
    ///
    /// ```
    /// assert_eq!(veriqueue::conc::ConcTree::<u8>::new().len(), 0);
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self(Rope::new())
    }

    /// The number of elements. O(1).
    ///
    /// ```
    /// assert_eq!(veriqueue::conc::ConcTree::from_iter(0..5).len(), 5);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.size()
    }

    /// Whether there is no element. O(1).
    ///
    /// ```
    /// assert!(!veriqueue::conc::ConcTree::from_iter([()]).is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The sequence with `value` at the back. O(1) amortised.
    ///
    /// # Panics
    /// If the length is `usize::MAX`.
    ///
    /// ```
    /// let tree = veriqueue::conc::ConcTree::new().push_back('a').push_back('b');
    /// assert_eq!(tree[1], 'b');
    /// ```
    #[must_use = "this gives a new sequence and leaves the old one as it is"]
    pub fn push_back(&self, value: T) -> Self {
        Self(self.0.push_back(Element(value)))
    }

    /// The first element and the sequence without it, or `None` if it is empty. O(1) amortised.
    ///
    /// ```
    /// let tree = veriqueue::conc::ConcTree::from_iter(1..=3);
    /// let (first, rest) = tree.pop_front().unwrap();
    /// assert_eq!((*first, rest.len()), (1, 2));
    /// ```
    #[must_use = "this gives a new sequence and leaves the old one as it is"]
    pub fn pop_front(&self) -> Option<(&T, Self)> {
        let (first, _, rest) = self.0.pop_front()?;
        Some((&first.0, Self(rest)))
    }

    /// This sequence followed by `other`. O(log n).
    ///
    /// # Panics
    /// If the length would exceed `usize::MAX`.
    ///
    /// ```
    /// use veriqueue::conc::ConcTree;
    ///
    /// let joined = ConcTree::from_iter(0..2).concat(&(2..5).collect());
    /// assert_eq!(joined, (0..5).collect());
    /// ```
    #[must_use]
    pub fn concat(&self, other: &Self) -> Self {
        Self(self.0.concat(&other.0))
    }

    /// The first `index` elements, and the others. O(log n).
    ///
    /// # Panics
    /// If `index` exceeds the length.
    ///
    /// ```
    /// let (left, right) = veriqueue::conc::ConcTree::from_iter(0..5).split_at(2);
    /// assert_eq!((left, right), ((0..2).collect(), (2..5).collect()));
    /// ```
    #[must_use]
    #[track_caller]
    pub fn split_at(&self, index: usize) -> (Self, Self) {
        check_split(index, self.len());
        let (before, after) = self.0.split(index);
        (Self(before), Self(after))
    }

    /// The sequence back to front. O(log n).
    ///
    /// ```
    /// let tree = veriqueue::conc::ConcTree::from_iter(0..3);
    /// assert_eq!(tree.reversed(), (0..3).rev().collect());
    /// ```
    #[must_use]
    pub fn reversed(&self) -> Self {
        Self(self.0.reversed())
    }

    /// The element at `index`, if there is one. O(log n).
    ///
    /// ```
    /// let tree = veriqueue::conc::ConcTree::from_iter("abc".chars());
    /// assert_eq!((tree.get(2), tree.get(3)), (Some(&'c'), None));
    /// ```
    #[must_use]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.0.locate(index).map(|(element, ..)| &element.0)
    }

    /// The elements, front first. Each step is O(1) amortised. The iterator allocates, for O(log n)
    /// subtrees.
    ///
    /// ```
    /// let tree = veriqueue::conc::ConcTree::from_iter(1..=3);
    /// assert!(tree.iter().rev().eq(&[3, 2, 1]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter {
            leaves: self.0.leaves(),
            len: self.len(),
        }
    }
}

impl<T> Clone for ConcTree<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for ConcTree<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> FromIterator<T> for ConcTree<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let push = |tree: Self, value| tree.push_back(value);
        values.into_iter().fold(Self::new(), push)
    }
}

sequence_traits!(ConcTree, Iter);

/// Borrows the elements of a [`ConcTree`], from either end.
///
/// ```
/// let tree = veriqueue::conc::ConcTree::from_iter(1..=3);
/// let mut elements = tree.iter();
/// assert_eq!((elements.next(), elements.next_back()), (Some(&1), Some(&3)));
/// ```
///
/// It can go to another thread only if `T` is `Send + Sync`:
///
/// ```
/// fn send(elements: veriqueue::conc::Iter<'static, std::sync::Arc<u8>>) {
///     std::thread::spawn(move || elements.count());
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn send(elements: veriqueue::conc::Iter<'static, std::rc::Rc<u8>>) {
///     std::thread::spawn(move || elements.count());
/// }
/// ```
#[must_use = "iterators are lazy"]
pub struct Iter<'t, T> {
    leaves: rope::Leaves<'t, Element<T>>,
    len: usize,
}

impl<'t, T> Iterator for Iter<'t, T> {
    type Item = &'t T;

    fn next(&mut self) -> Option<&'t T> {
        self.len = self.len.checked_sub(1)?;
        self.leaves.next().map(|element| &element.0)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<T> DoubleEndedIterator for Iter<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.len = self.len.checked_sub(1)?;
        self.leaves.next_back().map(|element| &element.0)
    }
}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self {
            leaves: self.leaves.clone(),
            len: self.len,
        }
    }
}
