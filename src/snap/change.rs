//! The transition functions (Section 3.3). None runs the user's code or touches an element, so any
//! thread may apply one, any number of times, however late.

use super::contents::Contents;
use super::node::{Draft, Sharing, Still, Supports};
use super::segment::{OpenEnd, Opening};
use super::support::Support;
use crate::platform::{Platform, Reclaimer};

pub(super) enum Change<T> {
    /// The paper's `id`.
    Keep,
    /// The same, and every element becomes shared.
    Share,
    /// Adds a new block at the back, with the element of the push that asked for it (Figure 10).
    Expand(Opening<T>),
    /// Moves the right support to the left, whose side is spent (Figure 10).
    Transfer,
    /// Leaves the block of a queue that is empty, so that the originals in it can go.
    Vacate,
    /// Adds elements at the back.
    Extend(Contents<T>),
    Reverse,
    /// Gives the elements to another queue.
    Drain,
    /// Swaps the elements for these shared ones. Unless the last of them ends the queue's block,
    /// the queue leaves that block too, so as not to keep the old elements alive.
    Replace(Contents<T>),
}

/// What a change makes of a frozen queue.
enum Outcome<'a, T> {
    /// The same elements, in the same supports.
    Identity(Sharing),
    /// These elements, and where pushes go on.
    Rebuilt(Contents<T>, Option<OpenEnd<'a, T>>),
}

/// Whether a queue of `len` elements can take `more`. A change that does not fit keeps the queue
/// as it is, and its caller panics.
pub(super) fn fits(len: usize, more: usize) -> bool {
    len.checked_add(more).is_some()
}

impl<T: 'static> Change<T> {
    /// Whether it may make an empty queue hold something.
    pub(super) fn adds(&self) -> bool {
        match self {
            Self::Keep
            | Self::Share
            | Self::Transfer
            | Self::Vacate
            | Self::Reverse
            | Self::Drain => false,
            Self::Expand(_) | Self::Extend(_) => true,
            Self::Replace(new) => new.len() > 0,
        }
    }

    pub(super) fn apply<P: Platform>(
        &self,
        old: &Still<'_, T, P>,
        home: &Reclaimer<P>,
    ) -> (Draft<T, P>, Supports) {
        match self.outcome(old) {
            Outcome::Identity(sharing) => (Draft::identity(old, sharing, home), Supports::HandedOn),
            Outcome::Rebuilt(contents, end) => (Draft::of(contents, end, home), Supports::Unlinked),
        }
    }

    /// Unoptimised, its frame and a draft's do not fit on loom's stack together.
    #[inline]
    fn outcome<'a, P: Platform>(&'a self, old: &'a Still<'_, T, P>) -> Outcome<'a, T> {
        use Outcome::{Identity, Rebuilt};
        match self {
            Self::Keep => Identity(Sharing::Unchanged),
            Self::Share => Identity(Sharing::All),
            Self::Expand(opening) => match old.contents() {
                contents if fits(contents.len(), 1) => {
                    P::mark("snap: expand");
                    let contents = contents.push(Some(opening.run.clone()));
                    Rebuilt(contents, Some(opening.end()))
                }
                _ => Identity(Sharing::Unchanged),
            },
            Self::Transfer => {
                P::mark("snap: transfer");
                let Contents { right, back, .. } = old.contents();
                let (front, left) = right.pop_left();
                let right = Support::create();
                let contents = Contents {
                    front,
                    left,
                    right,
                    back,
                };
                Rebuilt(contents, old.open_end())
            }
            Self::Vacate if old.contents().len() > 0 => Identity(Sharing::Unchanged),
            Self::Vacate => {
                P::mark("snap: a drained queue leaves its block");
                Rebuilt(Contents::empty(), None)
            }
            Self::Extend(more) => match old.contents() {
                contents if fits(contents.len(), more.len()) => {
                    Rebuilt(contents.extend(more), old.open_end())
                }
                _ => Identity(Sharing::Unchanged),
            },
            Self::Reverse => Rebuilt(old.contents().reversed(), old.open_end()),
            Self::Drain => Rebuilt(Contents::empty(), old.open_end_after_giving()),
            Self::Replace(new) => {
                // If the new contents end where the pushes did, those go on in the same block.
                let continued = old.open_end().and_then(|end| {
                    let last = new.last_run().filter(|last| end.extends(last).is_some())?;
                    Some(Rebuilt(new.with_back(last), Some(end)))
                });
                continued.unwrap_or_else(|| Rebuilt(new.clone(), None))
            }
        }
    }
}
