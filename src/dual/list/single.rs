//! The single-polarity dual queue (SPDQ): a ring holds values or requests, never both.
//!
//! An operation of the head's polarity adds itself at the tail. One of the other polarity takes
//! from the head; if that is empty it *seals* it, and *flips* the queue by linking a ring of its own.
//! The queue is always in one of the paper's three states:
//!
//! - **uniform**: all rings have the same polarity;
//! - **twisted**: the head is sealed, and all the other rings have the other polarity;
//! - **empty**: there is one ring, and it is sealed.

use super::{End, Held, List};
use crate::dual::place::Place;
use crate::dual::ring::{Polarity, Reach};
use crate::platform::{Known, Live, Platform};

impl<T, P: Platform> List<T, P> {
    #[inline(never)]
    pub(super) fn push_single(&self, parcel: &mut Option<T>) {
        let known = Known::<P>::so_far();
        while parcel.is_some() {
            known.and_only(&[]);
            let head = self.ring_at(End::Front);
            if head.polarity == Polarity::Requests {
                self.serve_or_flip(&head, parcel);
            } else if let Some(tail) = self.tail_like(head)
                && tail.supply(parcel, Reach::Anyone).is_err()
            {
                self.append_value(&tail, parcel);
                known.and_only(&[tail.word(), parcel.is_some().word()]);
                self.advance(End::Back, &tail);
            }
        }
    }

    /// Serves the oldest waiter in `head`, or else seals it and tries to flip the queue.
    pub(super) fn serve_or_flip(&self, head: &Held<'_, T, P>, parcel: &mut Option<T>) {
        let known = Known::<P>::so_far();
        if head.supply(parcel, Reach::Anyone).is_err() {
            self.append_value(head, parcel);
            known.and_only(&[parcel.is_some().word()]);
            if parcel.is_none() {
                P::mark("dual: a producer flips the queue");
            }
            self.leave_front(head);
        }
    }

    #[inline(never)]
    pub(super) fn request_single(&self) -> Place<T, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let head = self.ring_at(End::Front);
            let takes = head.polarity == Polarity::Data;
            let ring = if takes {
                head
            } else if let Some(tail) = self.tail_like(head) {
                tail
            } else {
                continue;
            };
            if let Ok(place) = Self::request_in(&ring) {
                return place;
            }
            known.and_only(&[ring.word(), takes.word()]);
            let appended = self.append_request(&ring);
            if appended.is_none() {
                known.and_only(&[ring.word(), takes.word()]);
            }
            self.advance(End::Back, &ring);
            if takes {
                self.advance(End::Front, &ring);
            }
            if let Some(place) = appended {
                if takes {
                    P::mark("dual: a consumer flips the queue");
                }
                return place;
            }
        }
    }

    /// The tail, if it has the polarity of `head`. If not, the queue is twisted or `head` is old.
    #[inline(always)]
    fn tail_like<'q>(&'q self, head: Held<'q, T, P>) -> Option<Held<'q, T, P>> {
        if self.links.ends[End::Back as usize].address() == head.shared().as_ptr() {
            return Some(head);
        }
        let tail = self.ring_at(End::Back);
        if tail.polarity == head.polarity {
            return Some(tail);
        }
        // Either way `head` is sealed: a flip happens only when every ring before it is.
        P::mark("dual: a twisted queue is straightened");
        self.advance(End::Front, &head);
        None
    }
}
