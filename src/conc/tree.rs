//! The nodes of a Conc-Tree, and the operations on one tree (Figures 15 to 19).

use crate::platform::arc::{Arc, Mirror, mirror_above};

#[cfg(test)]
thread_local! {
    /// How many inner nodes this thread has made.
    pub(super) static NODES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// The message of the panic that a length past `usize::MAX` causes.
pub(crate) const TOO_LONG: &str = "length overflow: the result would exceed usize::MAX elements";

/// What a tree holds at its leaves.
pub(crate) trait Leaf {
    /// How many elements the leaf stands for: at least one.
    fn size(&self) -> usize;

    /// Puts the count of the leaf's node on the platform that its elements are on.
    fn mirror(&self) -> Mirror {
        Mirror::default()
    }
}

/// How a subtree is seen from the edge that leads to it. It applies to every leaf below, and is
/// handed down only when the subtree is opened, so changing it takes constant time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct View {
    /// The order is back to front. Only a balanced tree is ever reversed.
    pub(crate) reversed: bool,
    /// A flag for the tree's user, which cannot be taken off again.
    pub(crate) marked: bool,
}

impl View {
    pub(crate) const REVERSED: Self = Self {
        reversed: true,
        marked: false,
    };
    pub(crate) const MARKED: Self = Self {
        reversed: false,
        marked: true,
    };

    #[inline]
    fn and(self, other: Self) -> Self {
        Self {
            reversed: self.reversed != other.reversed,
            marked: self.marked || other.marked,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The paper's `<>`: two balanced trees whose levels differ by at most one.
    Conc,
    /// A balanced tree on the right, and on the left taller ones: one, or an append list of them.
    Append,
    /// A balanced tree on the left, and on the right one more or a prepend list, none shorter.
    Prepend,
}

pub(super) struct Inner<L> {
    kind: Kind,
    level: u8,
    size: usize,
    left: Tree<L>,
    right: Tree<L>,
}

/// A tree that is not empty. Its depth is logarithmic in its size, so recursion over it is safe.
pub(super) enum Tree<L> {
    Single(Arc<L>, View),
    Inner(Arc<Inner<L>>, View),
}

/// A borrowed tree, seen through the edges above it.
pub(super) struct Subtree<'t, L> {
    tree: &'t Tree<L>,
    above: View,
}

/// The root of a [`Subtree`].
pub(super) enum Open<'t, L> {
    Single(&'t L, View),
    Inner(Kind, Subtree<'t, L>, Subtree<'t, L>),
}

impl<L: Leaf> Tree<L> {
    pub(super) fn single(leaf: L) -> Self {
        let mirror = leaf.mirror();
        Self::Single(Arc::new(leaf, mirror), View::default())
    }

    pub(super) fn inner(kind: Kind, left: Self, right: Self) -> Self {
        #[cfg(test)]
        NODES.set(NODES.get() + 1);
        let (l, r) = (left.root(), right.root());
        let mirror = mirror_above(left.mirror(), right.mirror());
        let inner = Inner {
            kind,
            level: 1 + l.level().max(r.level()),
            size: l.size().checked_add(r.size()).expect(TOO_LONG),
            left,
            right,
        };
        Self::Inner(Arc::new(inner, mirror), View::default())
    }

    /// The paper's `new <>`, for trees whose levels allow it.
    pub(super) fn link(left: Self, right: Self) -> Self {
        Self::inner(Kind::Conc, left, right)
    }
}

impl<L> Tree<L> {
    pub(super) fn root(&self) -> Subtree<'_, L> {
        Subtree {
            tree: self,
            above: View::default(),
        }
    }

    fn mirror(&self) -> &Mirror {
        match self {
            Self::Single(leaf, _) => leaf.mirror(),
            Self::Inner(inner, _) => inner.mirror(),
        }
    }

    pub(super) fn seen(mut self, view: View) -> Self {
        let (Self::Single(_, own) | Self::Inner(_, own)) = &mut self;
        *own = own.and(view);
        self
    }
}

impl<'t, L> Subtree<'t, L> {
    pub(super) fn view(self) -> View {
        let (Tree::Single(_, own) | Tree::Inner(_, own)) = self.tree;
        own.and(self.above)
    }

    pub(super) fn level(self) -> u8 {
        match self.tree {
            Tree::Single(..) => 0,
            Tree::Inner(inner, _) => inner.level,
        }
    }

    pub(super) fn open(self) -> Open<'t, L> {
        let above = self.view();
        match self.tree {
            Tree::Single(leaf, _) => Open::Single(leaf, above),
            Tree::Inner(inner, _) => {
                let [left, right] = [&inner.left, &inner.right].map(|tree| Self { tree, above });
                if above.reversed {
                    Open::Inner(inner.kind, right, left)
                } else {
                    Open::Inner(inner.kind, left, right)
                }
            }
        }
    }

    pub(super) fn to_tree(self) -> Tree<L> {
        self.tree.clone().seen(self.above)
    }

    fn reversed(self) -> Self {
        Self {
            above: self.above.and(View::REVERSED),
            ..self
        }
    }

    fn children(self) -> (Self, Self) {
        match self.open() {
            Open::Inner(_, left, right) => (left, right),
            Open::Single(..) => unreachable!("a tree that is taller than another has children"),
        }
    }
}

impl<'t, L: Leaf> Subtree<'t, L> {
    pub(super) fn size(self) -> usize {
        match self.tree {
            Tree::Single(leaf, _) => leaf.size(),
            Tree::Inner(inner, _) => inner.size,
        }
    }

    /// The leaf with element `index`, which is below the size, and the element's offset in it.
    pub(super) fn locate(mut self, mut index: usize) -> (&'t L, View, usize) {
        loop {
            match self.open() {
                Open::Single(leaf, view) => return (leaf, view, index),
                Open::Inner(_, left, _) if index < left.size() => self = left,
                Open::Inner(_, left, right) => (self, index) = (right, index - left.size()),
            }
        }
    }

    /// Joins two balanced trees, in time linear in the difference of their levels (Figure 16).
    pub(super) fn concat(self, ys: Subtree<'_, L>) -> Tree<L> {
        if self.level().abs_diff(ys.level()) <= 1 {
            return Tree::link(self.to_tree(), ys.to_tree());
        }
        if self.level() < ys.level() {
            // The branch that the figure leaves out is the mirror image of the other.
            return ys.reversed().concat(self.reversed()).seen(View::REVERSED);
        }
        let (left, right) = self.children();
        if left.level() >= right.level() {
            return Tree::link(left.to_tree(), right.concat(ys));
        }
        let (middle, last) = right.children();
        let joined = last.concat(ys);
        if joined.root().level() + 3 == self.level() {
            Tree::link(left.to_tree(), Tree::link(middle.to_tree(), joined))
        } else {
            Tree::link(Tree::link(left.to_tree(), middle.to_tree()), joined)
        }
    }

    /// The same elements as one balanced tree (Figure 17). It starts from the short end of a list,
    /// so that the differences in level add up to O(log n).
    pub(super) fn normalized(self) -> Tree<L> {
        match self.open() {
            Open::Inner(Kind::Append, rest, last) => rest.wrap_before(last.to_tree()),
            Open::Inner(Kind::Prepend, first, rest) => rest.wrap_after(first.to_tree()),
            _ => self.to_tree(),
        }
    }

    fn wrap_before(self, ys: Tree<L>) -> Tree<L> {
        match self.open() {
            Open::Inner(Kind::Append, rest, last) => rest.wrap_before(last.concat(ys.root())),
            _ => self.concat(ys.root()),
        }
    }

    fn wrap_after(self, xs: Tree<L>) -> Tree<L> {
        match self.open() {
            Open::Inner(Kind::Prepend, first, rest) => rest.wrap_after(xs.root().concat(first)),
            _ => xs.root().concat(self),
        }
    }

    /// Adds `ys` to an append list, as a carry is added to a binary number (Figure 19).
    pub(super) fn append(self, ys: Tree<L>) -> Tree<L> {
        let level = ys.root().level();
        match self.open() {
            Open::Inner(Kind::Append, _, last) if last.level() > level => {
                Tree::inner(Kind::Append, self.to_tree(), ys)
            }
            Open::Inner(Kind::Append, rest, last) => rest.append(Tree::link(last.to_tree(), ys)),
            // The figure compares with the level of the whole list here, which is always greater.
            _ if self.level() <= level => self.concat(ys.root()),
            _ => Tree::inner(Kind::Append, self.to_tree(), ys),
        }
    }

    /// A prepend list without its first leaf. The subtrees beside the way down join the list, so
    /// that a whole drain opens each node once.
    pub(super) fn without_first(self) -> Option<Tree<L>> {
        let (mut first, mut rest) = (self, None);
        while let Open::Inner(_, left, right) = first.open() {
            first = left;
            rest = Some(match rest {
                Some(rest) => Tree::inner(Kind::Prepend, right.to_tree(), rest),
                None => right.to_tree(),
            });
        }
        rest
    }

    /// Cuts a balanced tree before the leaf with element `index`, which is below the size.
    pub(super) fn split(self, index: usize) -> (Option<Tree<L>>, Tree<L>) {
        match self.open() {
            Open::Single(..) => (None, self.to_tree()),
            Open::Inner(_, left, right) if index < left.size() => {
                let (before, after) = left.split(index);
                (before, after.root().concat(right))
            }
            Open::Inner(_, left, right) => {
                let (before, after) = right.split(index - left.size());
                let before = before.map_or_else(|| left.to_tree(), |t| left.concat(t.root()));
                (Some(before), after)
            }
        }
    }
}

impl<L> Clone for Tree<L> {
    fn clone(&self) -> Self {
        match self {
            Self::Single(leaf, view) => Self::Single(Arc::clone(leaf), *view),
            Self::Inner(inner, view) => Self::Inner(Arc::clone(inner), *view),
        }
    }
}

impl<L> Clone for Subtree<'_, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Subtree<'_, L> {}
