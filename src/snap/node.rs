//! The live structure of a queue (Figure 6), how it is frozen (Figure 8), and how it is rebuilt.
//!
//! A lease stays on its node or side between calls, so neither owns more than one block. Each
//! node, side and support is an allocation of its own, retired by the thread that unlinks it.
//!
//! Large functions are inlined only in a release build: unoptimised, their callers would outgrow loom's stack.

use std::ops::Range;
use std::ptr::NonNull;

use super::contents::{Contents, len_of};
use super::freezable::{Freezable, Target};
use super::run::Run;
use super::segment::{Head, OpenEnd, Opening, Outline, Segment};
use super::shelves;
use super::support::Support;
use crate::conc::View;
use crate::platform::{Guard, Known, Lifespan, Live, Owned, Platform, Reclaimer, Recycle, Shared};
use crate::segment_len::SegmentLen;

/// The paper's `NonFrozen`.
pub(super) enum Node<T, P: Platform> {
    /// Takes both pushes and pops.
    Segment(Segment<T, P>),
    Root(Root<T, P>),
}

// SAFETY: each of a queue's types has its own shelves.
unsafe impl<T, P: Platform> Recycle<P> for Node<T, P> {
    const SHELVES: Range<usize> = shelves::NODES;

    fn outlive_guards(&self) {
        if let Self::Segment(segment) = self {
            segment.outlive_guards();
        }
    }

    fn empty(&mut self, home: &Reclaimer<P>) {
        if let Self::Segment(segment) = self {
            segment.empty(home);
        }
    }
}

impl<T: 'static, P: Platform> Node<T, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lone(segment: Outline<T>, home: &Reclaimer<P>) -> Owned<Self, P> {
        let make = |segment: Outline<T>| Self::Segment(segment.into());
        let refill = |spare: &mut Self, segment| match spare {
            Self::Segment(spare) => spare.refill(segment),
            Self::Root(_) => *spare = make(segment),
        };
        home.own_from(segment, refill, make)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn root(root: Root<T, P>, home: &Reclaimer<P>) -> Owned<Self, P> {
        let refill = |spare: &mut Self, root| match spare {
            Self::Root(spare) => *spare = root,
            Self::Segment(_) => *spare = Self::Root(root),
        };
        home.own_from(root, refill, Self::Root)
    }
}

pub(super) struct Root<T, P: Platform> {
    /// Its segment is closed.
    pub(super) left: SideLink<T, P>,
    /// Nothing is popped from its segment.
    pub(super) right: SideLink<T, P>,
    /// The number of elements that the left side began with. It only loses some.
    left_len: usize,
}

type SideLink<T, P> = Freezable<Side<T, P>, Side<T, P>, P>;

/// A segment-support pair. The paper's `isFrozen` is in the link to it.
pub(super) struct Side<T, P: Platform> {
    pub(super) segment: Segment<T, P>,
    support: SupportPtr<T>,
}

impl<T: 'static, P: Platform> Side<T, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(segment: Outline<T>, support: SupportPtr<T>, home: &Reclaimer<P>) -> Owned<Self, P> {
        home.own_from(
            (segment, support),
            #[cfg_attr(not(debug_assertions), inline(always))]
            |spare: &mut Self, (segment, support)| {
                spare.segment.refill(segment);
                spare.support = support;
            },
            |(segment, support)| Self {
                segment: segment.into(),
                support,
            },
        )
    }
}

// SAFETY: each of a queue's types has its own shelves.
unsafe impl<T, P: Platform> Recycle<P> for Side<T, P> {
    const SHELVES: Range<usize> = shelves::SIDES;

    fn outlive_guards(&self) {
        self.segment.outlive_guards();
    }

    fn empty(&mut self, home: &Reclaimer<P>) {
        self.segment.empty(home);
    }
}

/// A side's support. A snapshot hands the allocation on to the next side and only sets `sharing`.
struct SupportPtr<T> {
    /// An `Owned`, or `None` for an empty support.
    address: Option<NonNull<Support<T>>>,
    sharing: Sharing,
}

/// What becomes of elements that are handed on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sharing {
    /// The owned ones stay owned.
    Unchanged,
    /// Every one is shared.
    All,
}

/// Holds a new support until the side that points to it is published.
type NewSupport<T, P> = Option<Owned<Support<T>, P>>;

impl<T> SupportPtr<T> {
    fn allocate<P: Platform>(support: Support<T>) -> (Self, NewSupport<T, P>) {
        let owner = (!support.is_empty()).then(|| Owned::new(support));
        let address = owner.as_ref().and_then(|it| NonNull::new(it.as_ptr()));
        let sharing = Sharing::Unchanged;
        (Self { address, sharing }, owner)
    }

    fn handed_on(&self, sharing: Sharing) -> Self {
        Self {
            address: self.address,
            sharing: match sharing {
                Sharing::Unchanged => self.sharing,
                Sharing::All => Sharing::All,
            },
        }
    }
}

/// The support of a side that was reached under a guard. A hold does not protect it.
fn support_of<T, P: Platform>(
    side: Shared<'_, Side<T, P>, P>,
) -> Option<Shared<'_, Support<T>, P>> {
    // SAFETY: the support is retired no earlier than the side, and only `Guard`s give out sides as
    // `Shared`, so the same guard protects both.
    unsafe { Shared::from_raw(side.support.address?.as_ptr()) }
}

fn support_len<T, P: Platform>(side: Shared<'_, Side<T, P>, P>) -> usize {
    support_of(side).map_or(0, |support| support.len())
}

fn cloned_support<T, P: Platform>(side: Shared<'_, Side<T, P>, P>) -> Support<T> {
    match (support_of(side), side.support.sharing) {
        (Some(support), Sharing::All) => support.get().clone().shared(),
        (Some(support), Sharing::Unchanged) => support.get().clone(),
        (None, _) => Support::create(),
    }
}

/// What becomes of the supports of a retired node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Supports {
    /// Its successor goes on using them.
    HandedOn,
    Unlinked,
}

/// # Safety
/// The caller unlinked `side` under `guard`, and `supports` is true.
unsafe fn retire_side<T, P: Platform>(
    side: Shared<'_, Side<T, P>, P>,
    supports: Supports,
    guard: &Guard<'_, P>,
) {
    // SAFETY: the caller unlinked them, so they are out of reach and retired once. Any thread may
    // drop them, since a queue exists only for `T: Send + Sync + 'static`.
    unsafe {
        guard.retire(side);
        if let Some(support) = support_of(side).filter(|_| supports == Supports::Unlinked) {
            guard.retire(support);
        }
    }
}

impl<T: 'static, P: Platform> Root<T, P> {
    /// Gives the spent `left` side the next run of its support (lines 161-163). `false` if the
    /// support is empty.
    pub(super) fn advance_left(
        &self,
        left: Shared<'_, Side<T, P>, P>,
        guard: &Guard<'_, P>,
    ) -> bool {
        let (Some(run), rest) = cloned_support(left).pop_left() else {
            return false;
        };
        P::mark("snap: the left side is refilled");
        Self::replace(&self.left, left, Outline::closed(Some(run)), rest, guard);
        true
    }

    /// Whether a block of `capacity` behind `right` keeps the length within `usize::MAX`.
    pub(super) fn has_room(&self, right: Shared<'_, Side<T, P>, P>, capacity: usize) -> bool {
        let most = [support_len(right), right.segment.most(), capacity];
        (most.into_iter().try_fold(self.left_len, usize::checked_add)).is_some()
    }

    /// Moves the `right` segment into its support, and puts `opening` in its place (lines 121-124).
    /// It first freezes the old one, in which a push that holds a cell may be stalled for ever.
    pub(super) fn advance_right(
        &self,
        right: Shared<'_, Side<T, P>, P>,
        opening: &Opening<T>,
        guard: &Guard<'_, P>,
    ) -> bool {
        let end = right.segment.freeze_last();
        let support = cloned_support(right).push_right(right.segment.run(Head::START, end));
        let segment = Outline::continuing(Some(opening.run.clone()), Some(opening.end()));
        Self::replace(&self.right, right, segment, support, guard)
    }

    fn replace(
        link: &SideLink<T, P>,
        old: Shared<'_, Side<T, P>, P>,
        segment: Outline<T>,
        support: Support<T>,
        guard: &Guard<'_, P>,
    ) -> bool {
        let (support, owner) = SupportPtr::allocate::<P>(support);
        let new = Side::new(segment, support, guard.reclaimer());
        let replaced = link.replace(Target::Live(old), new, owner);
        if replaced {
            P::mark("snap: a side is replaced");
            // SAFETY: this thread unlinked the side, and the new one has a support of its own.
            unsafe { retire_side(old, Supports::Unlinked, guard) }
        } else {
            P::mark("snap: the replacement of a side fails");
        }
        replaced
    }
}

impl<T, P: Platform> Node<T, P> {
    /// Whether it is a lone segment without a block: empty, and immutable with no freeze.
    pub(super) fn is_void(&self) -> bool {
        matches!(self, Self::Segment(segment) if !segment.has_block())
    }

    /// The length, if no pop, change of side or freeze disturbs the reading. Its linearization
    /// point is the load that finds the end: all else is the same before and after.
    pub(super) fn try_len(&self, guard: &Guard<'_, P>) -> Option<usize> {
        let unmoved =
            |segment: &Segment<T, P>, head: Head| !head.is_frozen() && segment.head() == head;
        match self {
            Self::Segment(segment) => {
                let (head, end) = (segment.head(), segment.end());
                unmoved(segment, head).then(|| end - head.position())
            }
            Self::Root(root) => {
                let (left, right) = (root.left.live(guard)?, root.right.live(guard)?);
                let (head, end) = (left.segment.head(), right.segment.end());
                let stable = unmoved(&left.segment, head)
                    && root.left.live(guard)? == left
                    && root.right.live(guard)? == right;
                let front = left.segment.most() - head.position();
                stable.then(|| front + support_len(left) + support_len(right) + end)
            }
        }
    }
}

/// A node whose freeze is complete: an immutable structure (Lemma 5).
pub(super) struct Still<'g, T, P: Platform> {
    node: Shared<'g, Node<T, P>, P>,
    sides: Option<[Shared<'g, Side<T, P>, P>; 2]>,
    /// The segment that was pushed to.
    back: &'g Segment<T, P>,
    /// The head of the segment that was popped from.
    head: Head,
    /// The position after the last element of `back`.
    end: usize,
}

impl<'g, T, P: Platform> Still<'g, T, P> {
    /// The paper's `completeFreeze`: sides first, then segments. A late caller finds a later end,
    /// so `agree` is given the end that was found and gives the one that counts.
    pub(super) fn freeze(
        node: Shared<'g, Node<T, P>, P>,
        agree: impl FnOnce(usize) -> usize,
        guard: &'g Guard<'_, P>,
    ) -> Self {
        let known = Known::<P>::so_far();
        let (sides, front, back) = match node.get() {
            Node::Segment(segment) => (None, segment, segment),
            Node::Root(root) => {
                let (left, right) = (root.left.freeze(guard), root.right.freeze(guard));
                (
                    Some([left, right]),
                    &left.get().segment,
                    &right.get().segment,
                )
            }
        };
        let head = front.freeze_head();
        let end = back.freeze_last().map_or(back.most(), agree);
        let [left, right] = sides.map_or([0; 2], |sides| sides.map(|side| side.word()));
        known.and_only(&[left, right, head.word(), end]);
        Self {
            node,
            sides,
            back,
            head,
            end,
        }
    }

    /// The elements of the two segments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn runs(&self) -> [Option<Run<T>>; 2] {
        match self.sides {
            Some([left, _]) => [
                left.segment.run(self.head, None),
                self.back.run(Head::START, Some(self.end)),
            ],
            None => [None, self.back.run(self.head, Some(self.end))],
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn contents(&self) -> Contents<T> {
        let [front, back] = self.runs();
        let [left, right] = match self.sides {
            Some([left, right]) => [cloned_support(left), cloned_support(right)],
            None => [Support::create(), Support::create()],
        };
        Contents {
            front,
            left,
            right,
            back,
        }
    }

    pub(super) fn open_end(&self) -> Option<OpenEnd<'g, T>> {
        self.back.open_end(self.end)
    }

    /// Where pushes may go on once the elements have gone to another queue.
    pub(super) fn open_end_after_giving(&self) -> Option<OpenEnd<'g, T>> {
        self.open_end().filter(|_| self.back.give_away(self.head))
    }

    /// # Safety
    /// The caller unlinked the node under `guard`, and `supports` is true.
    pub(super) unsafe fn retire(&self, supports: Supports, guard: &Guard<'_, P>) {
        // SAFETY: the node alone leads to its frozen sides. Its drop is as that of a side.
        unsafe {
            for side in self.sides.into_iter().flatten() {
                retire_side(side, supports, guard);
            }
            guard.retire(self.node);
        }
    }
}

/// A node that is not published yet.
pub(super) struct Draft<T, P: Platform> {
    pub(super) node: Owned<Node<T, P>, P>,
    pub(super) parts: Parts<T, P>,
}

/// What a [`Draft`]'s node points to, and is freed with it.
pub(super) struct Parts<T, P: Platform> {
    _sides: Option<[Owned<Side<T, P>, P>; 2]>,
    _supports: [NewSupport<T, P>; 2],
}

impl<T: 'static, P: Platform> Draft<T, P> {
    /// A node with `contents`. Pushes go on at `end`, unless that could make the length overflow.
    pub(super) fn of(
        mut contents: Contents<T>,
        end: Option<OpenEnd<'_, T>>,
        home: &Reclaimer<P>,
    ) -> Self {
        let end = end.filter(|end| contents.len().checked_add(end.slots.len()).is_some());
        if let (Some(back), Some(end)) = (&contents.back, &end)
            && end.extends(back).is_none()
        {
            contents = contents.push(None);
        }
        let left_len = len_of(&contents.front) + contents.left.len();
        let (left, new_left) = SupportPtr::allocate(contents.left);
        let (right, new_right) = SupportPtr::allocate(contents.right);
        let back = Outline::continuing(contents.back, end);
        let supports = [new_left, new_right];
        Self::assemble(
            contents.front,
            [left, right],
            back,
            left_len,
            supports,
            home,
        )
    }

    /// A lone segment with room for `len` elements, and none in it.
    #[inline]
    pub(super) fn vacant(len: SegmentLen, lifespan: Lifespan, home: &Reclaimer<P>) -> Self
    where
        T: Send + Sync,
    {
        let segment = Outline::vacant::<P>(len.get());
        Self::without_parts(match lifespan {
            Lifespan::Passing => Node::lone(segment, home),
            Lifespan::Anchor => Reclaimer::make_anchor(Node::Segment(segment.into())),
        })
    }

    /// The paper's `id` (Figure 13), which takes over the supports of `old`.
    pub(super) fn identity(old: &Still<'_, T, P>, sharing: Sharing, home: &Reclaimer<P>) -> Self {
        let view = View {
            marked: sharing == Sharing::All,
            reversed: false,
        };
        let (seen, [front, back]) = (|run: Run<T>| run.seen(view), old.runs());
        let front = front.map(seen);
        let back = Outline::continuing(back.map(seen), old.open_end());
        let Some([left, right]) = old.sides else {
            return Self::lone(back, home);
        };
        let left_len = len_of(&front) + support_len(left);
        let supports = [
            left.support.handed_on(sharing),
            right.support.handed_on(sharing),
        ];
        Self::assemble(front, supports, back, left_len, [None, None], home)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lone(segment: Outline<T>, home: &Reclaimer<P>) -> Self {
        Self::without_parts(Node::lone(segment, home))
    }

    #[inline(always)]
    fn without_parts(node: Owned<Node<T, P>, P>) -> Self {
        Self {
            node,
            parts: Parts {
                _sides: None,
                _supports: [None, None],
            },
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn assemble(
        front: Option<Run<T>>,
        [left, right]: [SupportPtr<T>; 2],
        back: Outline<T>,
        left_len: usize,
        supports: [NewSupport<T, P>; 2],
        home: &Reclaimer<P>,
    ) -> Self {
        if left_len == 0 && right.address.is_none() {
            return Self::lone(back, home);
        }
        let left = Side::new(Outline::closed(front), left, home);
        let right = Side::new(back, right, home);
        // SAFETY: the sides are published with the node, or dropped with it.
        let root = unsafe {
            Root {
                left: Freezable::new(&left),
                right: Freezable::new(&right),
                left_len,
            }
        };
        Self {
            node: Node::root(root, home),
            parts: Parts {
                _sides: Some([left, right]),
                _supports: supports,
            },
        }
    }
}
