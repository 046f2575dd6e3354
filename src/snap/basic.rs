//! The basic operations (Section 3.4), with `peek` and `len`.

use std::mem::needs_drop;

use super::change::{Change, fits};
use super::contents::Contents;
use super::core::Core;
use super::freezable::Target;
use super::node::{Draft, Node};
use super::segment::{Cover, Front, Opening, Segment};
use crate::conc::TOO_LONG;
use crate::platform::{Guard, Known, Live, Platform, Role, Shared};

/// What a call does with the first element.
#[derive(Clone, Copy)]
enum Read {
    Pop,
    Peek,
}

impl Read {
    #[inline(always)]
    fn of<T: Clone, P: Platform>(self, segment: &Segment<T, P>, cover: Cover) -> Front<T> {
        match self {
            Self::Pop => segment.pop(cover),
            Self::Peek => segment.peek(cover),
        }
    }
}

impl<T: Clone + Send + Sync + 'static, P: Platform> Core<T, P> {
    /// Figure 11, as far as the segment has room.
    #[inline(always)]
    pub(super) fn push(&self, value: T) {
        let known = Known::<P>::so_far();
        // SAFETY: the link is this queue's.
        let refused = match unsafe { self.root.hold(Role::Root, &self.reclaimer) }.as_deref() {
            Some(Node::Segment(segment)) => segment.push(value, &self.pace),
            // SAFETY: as above.
            Some(Node::Root(root)) => match unsafe { root.right.hold(Role::Back, &self.reclaimer) }
            {
                Some(side) => side.segment.push(value, &self.pace),
                None => Err(value),
            },
            None => Err(value),
        };
        if let Err(value) = refused {
            known.and_only(&[]);
            self.push_slowly(value);
        }
    }

    /// The rest of Figure 11. A new block comes with the element in it: if it came empty, two
    /// pushes could close each other's blocks for ever.
    #[cold]
    #[inline(never)]
    fn push_slowly(&self, mut value: T) {
        let guard = self.reclaimer.enter();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            let node = self.live_node(&guard);
            let (segment, side) = match node.get() {
                Node::Segment(segment) => (segment, None),
                Node::Root(root) => match root.right.live(&guard) {
                    Some(right) => (&right.get().segment, Some((root, right))),
                    None => continue,
                },
            };
            let Err(refused) = segment.push(value, &self.pace) else {
                return;
            };
            // The segment is full, or else frozen. Then so is whatever leads to it (Lemma 5), and
            // the exchange below fails.
            let backlog = || match side {
                Some(_) => segment.capacity(),
                None => segment.most() - segment.head().position(),
            };
            let capacity = self.pace.after(segment.capacity(), backlog).get();
            let opening = Opening::new(refused, capacity, &self.reclaimer);
            let overflow = match side.filter(|(root, right)| root.has_room(*right, capacity)) {
                // Linearization point of a push that brings a new side (line 124).
                Some((root, right)) if root.advance_right(right, &opening, &guard) => return,
                Some(_) => false,
                None if node.is_void() => {
                    if self.start_over(node, &opening, &guard) {
                        return;
                    }
                    false
                }
                None => match self.try_change(node, Change::Expand(opening.clone()), &guard) {
                    Some(old) if fits(old.len(), 1) => return,
                    old => old.is_some(),
                },
            };
            self.pace.note_race();
            // SAFETY: the exchange failed, or the transition kept the queue as it was.
            value = unsafe { opening.abandon(&self.reclaimer) };
            assert!(!overflow, "{TOO_LONG}");
        }
    }

    /// Replaces a [void](Node::is_void) node, which needs no freeze.
    fn start_over(
        &self,
        node: Shared<'_, Node<T, P>, P>,
        opening: &Opening<T>,
        guard: &Guard<'_, P>,
    ) -> bool {
        let contents = Contents::empty().push(Some(opening.run.clone()));
        let new = Draft::of(contents, Some(opening.end()), &self.reclaimer);
        // Linearization point of a push into a queue without a block.
        let replaced = self.root.replace(Target::Live(node), new.node, new.parts);
        if replaced {
            // SAFETY: this thread unlinked the node, and `T` is `Send + Sync + 'static`.
            unsafe { guard.retire(node) }
        } else {
            P::mark("snap: a first push loses the root");
        }
        replaced
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<T> {
        self.at_front(Read::Pop)
    }

    pub(super) fn peek(&self) -> Option<T> {
        match needs_drop::<T>() {
            true => self.at_front_slowly(Read::Peek),
            false => self.at_front(Read::Peek),
        }
    }

    /// Figure 12, for a pop or a peek, as far as it needs no guard.
    #[inline(always)]
    fn at_front(&self, read: Read) -> Option<T> {
        let known = Known::<P>::so_far();
        // SAFETY: the link is this queue's.
        match unsafe { self.root.hold(Role::Root, &self.reclaimer) }.as_deref() {
            Some(Node::Segment(segment)) => match read.of(segment, Cover::Hold) {
                Front::Found(value) => return Some(value),
                // Linearization point if it is spent: the load of the head, which was not frozen; or
                // of the root, if the node is void.
                found @ (Front::Empty | Front::Spent) if !segment.keeps_originals(&found) => {
                    return None;
                }
                _ => {}
            },
            Some(Node::Root(root)) => {
                // SAFETY: as above.
                if let Some(left) = unsafe { root.left.hold(Role::Front, &self.reclaimer) } {
                    match read.of(&left.segment, Cover::Hold) {
                        Front::Found(value) => return Some(value),
                        Front::Empty | Front::Spent | Front::Frozen | Front::Shared => {}
                    }
                }
            }
            None => {}
        }
        known.and_only(&[]);
        self.at_front_slowly(read)
    }

    /// The rest of Figure 12: it helps a transition, and replaces a left segment that is spent
    /// (lines 158-168).
    #[cold]
    #[inline(never)]
    fn at_front_slowly(&self, read: Read) -> Option<T> {
        let guard = self.reclaimer.enter();
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[guard.word()]);
            let node = self.live_node(&guard);
            let (segment, side) = match node.get() {
                Node::Segment(segment) => (segment, None),
                Node::Root(root) => match root.left.live(&guard) {
                    Some(left) => (&left.get().segment, Some((root, left))),
                    None => continue,
                },
            };
            match (read.of(segment, Cover::Guard), side) {
                (Front::Found(value), _) => return Some(value),
                (found @ (Front::Empty | Front::Spent), None) => {
                    if segment.keeps_originals(&found) {
                        self.try_change(node, Change::Vacate, &guard);
                    }
                    return None;
                }
                // Nothing is pushed to a left side, so it stays spent for as long as `node` is current.
                (Front::Spent, Some((root, left))) if !root.advance_left(left, &guard) => {
                    self.try_change(node, Change::Transfer, &guard);
                }
                _ => {}
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        let guard = self.reclaimer.enter();
        let undisturbed = self.root.live(&guard).and_then(|node| node.try_len(&guard));
        undisturbed.unwrap_or_else(|| {
            P::mark("snap: len falls back on a transition");
            self.change(Change::Keep).len()
        })
    }
}
