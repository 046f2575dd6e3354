//! Values that are given back to the front of a ring.
//!
//! They form a stack whose top is named by the `demand` word itself: a *diversion* takes the place
//! of the next ticket. So one compare-and-swap both shows that no consumer has arrived and makes
//! the value the next one to be taken, and no request can slip past it.
//!
//! A consumer's fetch-and-add on a diversion changes only low bits that mean nothing. It then turns
//! to the stack, so each thread adds to them once at most.
//!
//! `demand` is accessed with `SeqCst` here too. The swap that puts a diversion in place publishes its
//! value and note to the loads in `front`.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::spares::Borrowed;
use super::{Closed, Ring};
use crate::platform::{Atomic, Known, Platform};

/// A ring that has needed more spares than this, and than it has slots, is closed.
const KEPT_SPARES: usize = 64;

const DIVERTED: u64 = 1 << 63;
const NUMBER_SHIFT: u32 = 24;

#[inline(always)]
pub(super) fn is_diversion(word: u64) -> bool {
    word & DIVERTED != 0
}

fn diversion(number: usize) -> u64 {
    DIVERTED | (number as u64) << NUMBER_SHIFT
}

fn number_in(diversion: u64) -> usize {
    ((diversion & !DIVERTED) >> NUMBER_SHIFT) as usize
}

/// Where a returned value lies in the stack. Relaxed: the change to `demand` publishes it.
pub(super) struct Note<P: Platform> {
    /// What `demand` goes back to when the value is taken.
    below: Atomic<u64, P>,
    /// The ticket at the bottom of the stack.
    ticket: Atomic<u64, P>,
    /// The number of values in the stack, up to this one.
    height: Atomic<usize, P>,
}

impl<P: Platform> Default for Note<P> {
    fn default() -> Self {
        Self {
            below: Atomic::new(0),
            ticket: Atomic::new(0),
            height: Atomic::new(0),
        }
    }
}

/// A reading of `demand`. If it is a diversion, the spare on top is held: it cannot be reused, so
/// while `demand` has the same word, the stack is the same.
pub(in crate::dual) struct Front<'r, T, P: Platform> {
    word: u64,
    top: Option<Borrowed<'r, T, Note<P>, P>>,
}

impl<T, P: Platform> Front<'_, T, P> {
    /// The next ticket to be drawn.
    #[inline]
    pub(in crate::dual) fn ticket(&self) -> u64 {
        (self.top.as_ref()).map_or(self.word, |top| top.note.ticket.load(Relaxed))
    }

    /// The number of returned values. While there is one, no consumer waits.
    pub(in crate::dual) fn returned(&self) -> usize {
        (self.top.as_ref()).map_or(0, |top| top.note.height.load(Relaxed))
    }
}

impl<T, P: Platform> Drop for Front<'_, T, P> {
    fn drop(&mut self) {
        if let Some(top) = &self.top {
            top.release();
        }
    }
}

impl<T, P: Platform> Ring<T, P> {
    pub(in crate::dual) fn front(&self) -> Front<'_, T, P> {
        let mut word = self.demand.load(SeqCst);
        while is_diversion(word) {
            let number = number_in(word);
            // Without spares the ring has been left, and `demand` is a ticket for good.
            let top = self.returned.get(number).inspect(|top| top.hold());
            word = self.demand.load(SeqCst);
            if let Some(top) = top {
                if is_diversion(word) && number_in(word) == number {
                    let top = Some(top);
                    return Front { word, top };
                }
                top.release();
            }
        }
        Front { word, top: None }
    }

    /// The consumers' next ticket.
    pub(super) fn demand(&self) -> u64 {
        Known::<P>::result_of(|| self.front().ticket())
    }

    /// Moves the value out of `parcel` to the front, if that has not changed since it was read. The
    /// caller has seen since then that no consumer waits.
    pub(in crate::dual) fn give_back(
        &self,
        front: Front<'_, T, P>,
        parcel: &mut Option<T>,
    ) -> Result<(), Closed> {
        let ticket = front.ticket();
        // Consumers leave a ring only after drawing the ticket at its end.
        if ticket > self.end() {
            return Err(Closed);
        }
        let Some(value) = parcel.take() else {
            return Ok(());
        };
        let (below, first_free) = match front.top {
            Some(_) => (diversion(number_in(front.word)), number_in(front.word) + 1),
            None => (ticket, 0),
        };
        let Some((number, spare)) = self.returned.claim(first_free) else {
            *parcel = Some(value);
            return Err(Closed);
        };
        spare.note.below.store(below, Relaxed);
        spare.note.ticket.store(ticket, Relaxed);
        spare.note.height.store(front.returned() + 1, Relaxed);
        // SAFETY: this thread claimed the spare, whose cell is vacant.
        unsafe { spare.cell.write(value) };
        // Linearization point of giving a value back to the front.
        if self.replace_front(&front, diversion(number)) {
            P::mark("dual: a value returns to the front");
            // Spares are freed only when their ring expires, which in a steady flow it never would.
            if number >= self.capacity().max(KEPT_SPARES) {
                self.close();
            }
        } else {
            P::mark("dual: a returning value meets an arriving consumer");
            // SAFETY: this thread filled the cell, and did not publish it.
            *parcel = Some(unsafe { spare.cell.take() });
            spare.release();
        }
        Ok(())
    }

    /// Takes the value that was returned last, unless none is left.
    #[cold]
    pub(super) fn take_returned(&self) -> Option<T> {
        let known = Known::<P>::so_far();
        loop {
            known.and_only(&[]);
            let front = self.front();
            let top = front.top.as_ref()?;
            // Linearization point of a request or `try_pop` that gets a returned value.
            if self.replace_front(&front, top.note.below.load(Relaxed)) {
                // SAFETY: the diversion published the value, and only this thread removed it.
                let value = unsafe { top.cell.take() };
                top.release();
                return Some(value);
            }
        }
    }

    #[track_caller]
    fn replace_front(&self, front: &Front<'_, T, P>, word: u64) -> bool {
        self.demand
            .compare_exchange(front.word, word, SeqCst, SeqCst)
            == Ok(front.word)
    }
}
