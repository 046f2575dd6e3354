//! What a frozen queue holds, as a persistent value.

use std::mem::needs_drop;

use super::block::Block;
use super::run::{Run, Span};
use super::support::Support;
use crate::conc::{Leaf, TOO_LONG, View};
use crate::platform::Platform;
use crate::segment_len::Growth;
use crate::unwind::{contain_panic, drop_despite_panics};

/// A sequence in the four parts that a `Root` has. Any of them may be empty.
pub(super) struct Contents<T> {
    pub(super) front: Option<Run<T>>,
    pub(super) left: Support<T>,
    pub(super) right: Support<T>,
    pub(super) back: Option<Run<T>>,
}

pub(super) fn len_of<T>(run: &Option<Run<T>>) -> usize {
    run.as_ref().map_or(0, Run::size)
}

impl<T: Send + Sync + 'static> Contents<T> {
    /// Owned elements, in full blocks no longer than `growth` allows.
    pub(super) fn collect<P: Platform>(
        values: impl IntoIterator<Item = T>,
        growth: Growth,
    ) -> Self {
        let longest = growth.longest();
        let mut values = values.into_iter().fuse();
        let (mut contents, mut chunk) = (Self::empty(), Vec::new());
        loop {
            chunk.extend(values.by_ref().take(longest.get()));
            let len = chunk.len();
            if len == 0 {
                return contents;
            }
            contents = contents.push(Some(Run {
                store: Block::<T, P>::of(chunk.drain(..)),
                span: Span::owned(0..len),
            }));
        }
    }
}

impl<T> Contents<T> {
    pub(super) const fn empty() -> Self {
        Self {
            front: None,
            left: Support::create(),
            right: Support::create(),
            back: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        len_of(&self.front) + self.left.len() + self.right.len() + len_of(&self.back)
    }

    /// The same elements, all shared. O(1).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn shared(self) -> Self {
        let share = |run: Run<T>| run.seen(View::MARKED);
        Self {
            front: self.front.map(share),
            left: self.left.shared(),
            right: self.right.shared(),
            back: self.back.map(share),
        }
    }

    /// Makes `run` the back, and moves the old back out of its way.
    pub(super) fn push(mut self, run: Option<Run<T>>) -> Self {
        let back = std::mem::replace(&mut self.back, run);
        if self.front.is_none() && self.left.is_empty() && self.right.is_empty() {
            self.front = back;
        } else {
            self.right = self.right.push_right(back);
        }
        self
    }

    fn flattened(&self) -> Support<T> {
        Support::create()
            .push_right(self.front.clone())
            .concatenate(&self.left)
            .concatenate(&self.right)
            .push_right(self.back.clone())
    }

    /// The paper's `concatenate`. O(log n). `self` becomes the left tree and `other` the right.
    /// The result has no front or back run, so to flatten it again is one concatenation.
    ///
    /// # Panics
    /// If the length would exceed `usize::MAX`.
    #[track_caller]
    pub(super) fn concat(&self, other: &Self) -> Self {
        self.len().checked_add(other.len()).expect(TOO_LONG);
        Self {
            left: self.flattened(),
            right: other.flattened(),
            ..Self::empty()
        }
    }

    /// The same elements as [`concat`](Self::concat), with the left side as it is: O(1) amortised
    /// if `other` has no support, and else O(log n). The length must not overflow.
    pub(super) fn extend(self, other: &Self) -> Self {
        match (self.len(), other.len()) {
            (0, _) => other.clone(),
            (_, 0) => self,
            _ => {
                let joined = self.push(other.front.clone()).push(other.back.clone());
                let right = joined.right.concatenate(&other.left);
                Self {
                    right: right.concatenate(&other.right),
                    ..joined
                }
            }
        }
    }

    /// The first `index` elements and the others, if there are that many. O(log n).
    pub(super) fn split_at(&self, index: usize) -> (Self, Self) {
        let (before, after) = self.flattened().split(index);
        let (cut, after) = after.pop_left();
        let position = index - before.len();
        let first = Self {
            left: before,
            back: cut.as_ref().and_then(|run| run.slice(0..position)),
            ..Self::empty()
        };
        let second = Self {
            front: cut.and_then(|run| run.slice(position..run.size())),
            left: after,
            ..Self::empty()
        };
        (first, second)
    }

    /// O(log n).
    pub(super) fn reversed(self) -> Self {
        let reverse = |run: Run<T>| run.seen(View::REVERSED);
        Self {
            front: self.back.map(reverse),
            left: self.right.reversed(),
            right: self.left.reversed(),
            back: self.front.map(reverse),
        }
    }

    /// The run with element `index`, its span as seen from here, and the element's position.
    pub(super) fn locate(&self, index: usize) -> Option<(&Run<T>, Span, usize)> {
        let left = len_of(&self.front);
        let right = left + self.left.len();
        let back = right + self.right.len();
        let (run, position) = match index {
            _ if index < left => (&self.front, index),
            _ if index < right => return self.left.locate(index - left),
            _ if index < back => return self.right.locate(index - right),
            _ => (&self.back, index - back),
        };
        let run = run.as_ref().filter(|run| position < run.size())?;
        Some((run, run.span, position))
    }

    /// The run with the last element. O(log n).
    pub(super) fn last_run(&self) -> Option<Run<T>> {
        let (run, span, _) = self.locate(self.len().checked_sub(1)?)?;
        Some(Run {
            store: run.store.clone(),
            span,
        })
    }

    /// The same elements, with `last`, which is their [`last_run`](Self::last_run), as the back.
    pub(super) fn with_back(&self, last: Run<T>) -> Self {
        if self.back.is_some() {
            return self.clone();
        }
        let (before, _) = self.flattened().split(self.len() - 1);
        let (front, left) = before.pop_left();
        Self {
            front,
            left,
            right: Support::create(),
            back: Some(last),
        }
    }

    /// Drops the owned elements. If one panics, the others are still dropped. The panic of a shared
    /// one, which may go with its block here, goes no further.
    ///
    /// # Safety
    /// They are the caller's: no queue has them any more.
    pub(super) unsafe fn drop_owned(self) {
        if !needs_drop::<T>() {
            return;
        }
        let mut elements = (self.front.iter())
            .chain(self.left.unshared_runs())
            .chain(self.right.unshared_runs())
            .chain(&self.back)
            .flat_map(|run| run.span.owned_positions().map(move |at| (run, at)));
        drop_despite_panics(|| {
            for (run, position) in &mut elements {
                // SAFETY: the element is owned, so it occurs once, and it is the caller's.
                unsafe { run.store.clear(run.span.slot(position)) }
            }
        });
        drop(elements);
        contain_panic(|| drop(self));
    }
}

impl<T> Clone for Contents<T> {
    fn clone(&self) -> Self {
        Self {
            front: self.front.clone(),
            left: self.left.clone(),
            right: self.right.clone(),
            back: self.back.clone(),
        }
    }
}
