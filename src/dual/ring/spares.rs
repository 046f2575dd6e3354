//! Numbered cells outside a ring's slots, for the rare value that has no place in them.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::platform::{Array, Atomic, Cell, Once, Platform};

/// An endless supply of [`Spare`]s, allocated in blocks that double.
pub(super) struct Spares<T, N, P: Platform>(Once<Block<T, N, P>, P>);

struct Block<T, N, P: Platform> {
    spares: Array<Spare<T, N, P>, P>,
    rest: Spares<T, N, P>,
}

/// A cell, with a note about its value.
pub(super) struct Spare<T, N, P: Platform> {
    /// The claim, and the threads that are reading the note. It is free when there are none.
    holders: Atomic<usize, P>,
    pub(super) note: N,
    pub(super) cell: Cell<T, P>,
}

impl<T, N: Default, P: Platform> Spares<T, N, P> {
    pub(super) fn new() -> Self {
        Self(Once::new())
    }

    pub(super) fn get(&self, mut number: usize) -> &Spare<T, N, P> {
        let (mut spares, mut len) = (self, 1);
        loop {
            let block = spares.0.get_or_init(|| Block::new(len)).get();
            match block.spares.get(number) {
                Some(spare) => return spare,
                None => (spares, number, len) = (&block.rest, number - len, len * 2),
            }
        }
    }

    /// Claims the first free spare from `number` on. Its cell is vacant.
    pub(super) fn claim(&self, mut number: usize) -> (usize, &Spare<T, N, P>) {
        loop {
            let spare = self.get(number);
            // Acquire: pairs with `release`.
            if spare.holders.compare_exchange(0, 1, Acquire, Relaxed) == Ok(0) {
                return (number, spare);
            }
            number += 1;
        }
    }
}

impl<T, N: Default, P: Platform> Block<T, N, P> {
    fn new(len: usize) -> Self {
        // SAFETY: the closure initialises each field of the place that it is given.
        let spares = unsafe {
            Array::in_place(len, |_, spare: *mut Spare<T, N, P>| {
                (&raw mut (*spare).holders).write(Atomic::new(0));
                (&raw mut (*spare).note).write(N::default());
                Cell::init(&raw mut (*spare).cell);
            })
        };
        Self {
            spares,
            rest: Spares::new(),
        }
    }
}

impl<T, N, P: Platform> Spare<T, N, P> {
    /// Keeps the spare from being claimed anew, until [`release`](Self::release).
    pub(super) fn hold(&self) {
        // Acquire: pairs with `release`, so that what the holder reads next is no older.
        self.holders.fetch_add(1, Acquire);
    }

    /// Ends a claim or a hold.
    pub(super) fn release(&self) {
        // Release: pairs with `claim` and `hold`.
        self.holders.fetch_sub(1, Release);
    }
}
