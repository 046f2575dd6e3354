//! The basic operations (Section 3.4), with `peek` and `len`.

use super::change::{Change, fits};
use super::contents::Contents;
use super::core::Core;
use super::freezable::Target;
use super::node::{Draft, Node};
use super::segment::{Fresh, Front, Opening, Segment};
use crate::conc::TOO_LONG;
use crate::platform::{End, Guard, Hold, Platform, Shared};

impl<T: Clone + Send + Sync + 'static, P: Platform> Core<T, P> {
    /// Figure 11, as far as the segment has room.
    #[inline(always)]
    pub(super) fn push(&self, value: T) {
        let mut hold = Hold::new(End::Back);
        let [mut on_node, mut on_side] = hold.hazards();
        let segment = match self.root.protect(&mut on_node) {
            Some(Node::Segment(segment)) => Some(segment),
            Some(Node::Root(root)) => root.right.protect(&mut on_side).map(|side| &side.segment),
            None => None,
        };
        let refused = match segment {
            Some(segment) => segment.push(value),
            None => Err(value),
        };
        if let Err(value) = refused {
            self.push_slowly(value);
        }
    }

    /// The rest of Figure 11. A new block comes with the element in it: if it came empty, two
    /// pushes could close each other's blocks for ever.
    #[cold]
    #[inline(never)]
    fn push_slowly(&self, mut value: T) {
        let guard = Guard::pin();
        loop {
            let node = self.live_node(&guard);
            let (segment, side) = match node.get() {
                Node::Segment(segment) => (segment, None),
                Node::Root(root) => match root.right.live(&guard) {
                    Some(right) => (&right.get().segment, Some((root, right))),
                    None => continue,
                },
            };
            let Err(refused) = segment.push(value) else {
                return;
            };
            // The segment is full, or else frozen. Then so is whatever leads to it (Lemma 5), and
            // the exchange below fails.
            let capacity = self.growth.after(segment.capacity()).get();
            let fresh = Fresh::<T, P>::new(refused, capacity);
            let opening = fresh.opening();
            let overflow = match side.filter(|(root, right)| root.has_room(*right, capacity)) {
                // Linearization point of a push that brings a new side (line 124).
                Some((root, right)) if root.advance_right(right, &opening) => return,
                Some(_) => false,
                None if node.is_void() => {
                    if self.start_over(node, &opening) {
                        return;
                    }
                    false
                }
                None => match self.try_change(node, Change::Expand(opening), &guard) {
                    Some(old) if fits(old.len(), 1) => return,
                    old => old.is_some(),
                },
            };
            // SAFETY: the exchange failed, or the transition kept the queue as it was.
            value = unsafe { fresh.abandon() };
            assert!(!overflow, "{TOO_LONG}");
        }
    }

    /// Replaces a [void](Node::is_void) node, which needs no freeze.
    fn start_over(&self, node: Shared<'_, Node<T, P>, P>, opening: &Opening<T>) -> bool {
        let contents = Contents::empty().push(Some(opening.run.clone()));
        let new = Draft::of(contents, Some(opening.end()));
        // Linearization point of a push into a queue without a block.
        let replaced = self.root.replace(Target::Live(node), new.node, new.parts);
        if replaced {
            // SAFETY: this thread unlinked the node, and `T` is `Send + Sync + 'static`.
            unsafe { node.retire(size_of::<Node<T, P>>()) }
        } else {
            P::mark("snap: a first push loses the root");
        }
        replaced
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<T> {
        self.at_front(Segment::pop)
    }

    pub(super) fn peek(&self) -> Option<T> {
        self.at_front(Segment::peek)
    }

    /// Figure 12, for a pop or a peek.
    #[inline(always)]
    fn at_front(&self, read: impl Fn(&Segment<T, P>) -> Front<T>) -> Option<T> {
        let mut hold = Hold::new(End::Front);
        let [mut on_node, mut on_side] = hold.hazards();
        loop {
            let (segment, is_lone) = match self.root.protect(&mut on_node) {
                Some(Node::Segment(segment)) => (Some(segment), true),
                Some(Node::Root(root)) => {
                    let left = root.left.protect(&mut on_side);
                    (left.map(|side| &side.segment), false)
                }
                None => (None, false),
            };
            match segment.map(&read) {
                Some(Front::Found(value)) => return Some(value),
                Some(Front::Empty) => return None,
                // Linearization point: the load of the head, which was not frozen; or of the root,
                // if the node is void.
                Some(Front::Spent) if is_lone => return None,
                Some(Front::Spent | Front::Frozen) | None => self.refill_front(),
            }
        }
    }

    /// Helps a transition, and replaces a left segment that is spent (lines 158-168).
    #[cold]
    #[inline(never)]
    fn refill_front(&self) {
        let guard = Guard::pin();
        let node = self.live_node(&guard);
        if let Node::Root(root) = node.get()
            && let Some(left) = root.left.live(&guard)
            && left.segment.is_spent()
            && !root.advance_left(left)
        {
            // Nothing is pushed to a left side, so it stays spent for as long as `node` is current.
            self.try_change(node, Change::Transfer, &guard);
        }
    }

    pub(super) fn len(&self) -> usize {
        let guard = Guard::pin();
        let undisturbed = self.root.live(&guard).and_then(|node| node.try_len(&guard));
        undisturbed.unwrap_or_else(|| {
            P::mark("snap: len falls back on a transition");
            self.change(Change::Keep).len()
        })
    }
}
