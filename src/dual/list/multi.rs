//! The multi-polarity dual queue (MPDQ): values and requests share a ring.
//!
//! Each side keeps to its own end of the list, and draws from a closed ring until it reaches that
//! ring's end. So the side that lags meets, in order, all that the other has left behind.

use super::{End, List};
use crate::dual::place::Place;
use crate::dual::ring::Reach;
use crate::platform::{Known, Live, Platform};

impl<T, P: Platform> List<T, P> {
    #[inline(always)]
    pub(super) fn push_multi(&self, parcel: &mut Option<T>) {
        let known = Known::<P>::so_far();
        while parcel.is_some() {
            known.and_only(&[]);
            let ring = self.ring_at(End::Back);
            if ring.supply(parcel, Reach::Anyone).is_ok() {
                return;
            }
            self.append_value(&ring, parcel);
            known.and_only(&[ring.word(), parcel.is_some().word()]);
            self.advance(End::Back, &ring);
        }
    }

    #[inline(always)]
    pub(super) fn request_multi(&self) -> Place<T, P> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let ring = self.ring_at(End::Front);
            if let Ok(place) = Self::request_in(&ring) {
                return place;
            }
            let appended = self.append_request(&ring);
            self.advance(End::Front, &ring);
            if let Some(place) = appended {
                return place;
            }
        }
    }
}
