//! Numbered cells outside a ring's slots, for the rare value that has no place in them.

use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::platform::{Array, Atomic, Cell, Known, Once, Platform};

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

/// [`Spares`] that are freed when their ring expires, or when the last call has left them after that.
/// There may be any number of them, and an anchor or a lease may keep the ring for ever.
pub(super) struct CountedSpares<T, N, P: Platform> {
    /// One for each [`Borrowed`], and one for the ring until it outlives the guards. It never rises from 0.
    users: Atomic<usize, P>,
    spares: Spares<T, N, P>,
}

/// A spare that stays allocated while this lasts.
pub(super) struct Borrowed<'r, T, N, P: Platform> {
    /// Not a reference, since the drop may free it.
    spare: NonNull<Spare<T, N, P>>,
    from: &'r CountedSpares<T, N, P>,
}

impl<T, N: Default, P: Platform> CountedSpares<T, N, P> {
    pub(super) fn new() -> Self {
        Self {
            users: Atomic::bookkeeping(1),
            spares: Spares::new(),
        }
    }

    /// Like [`Spares::get`]. Fails only after the ring has expired.
    pub(super) fn get(&self, number: usize) -> Option<Borrowed<'_, T, N, P>> {
        let spare = self.join()?.get(number).into();
        Some(Borrowed { spare, from: self })
    }

    /// Like [`Spares::claim`]. Fails only after the ring has expired.
    pub(super) fn claim(&self, number: usize) -> Option<(usize, Borrowed<'_, T, N, P>)> {
        let (number, spare) = self.join()?.claim(number);
        let spare = spare.into();
        Some((number, Borrowed { spare, from: self }))
    }

    fn join(&self) -> Option<&Spares<T, N, P>> {
        let has_joined = Known::<P>::result_of(|| {
            // Acquire, each: pairs with `leave`. A call that finds 0 then sees that the ring was left.
            let mut users = self.users.load(Acquire);
            while users != 0 {
                match (self.users).compare_exchange(users, users + 1, Acquire, Acquire) {
                    Ok(_) => break,
                    Err(found) => users = found,
                }
            }
            users != 0
        });
        if !has_joined {
            P::mark("dual: a call comes too late for a ring's spares");
        }
        has_joined.then_some(&self.spares)
    }
}

impl<T, N, P: Platform> CountedSpares<T, N, P> {
    /// # Safety
    /// The caller is one of the users, and uses no spare again.
    pub(super) unsafe fn leave(&self) {
        Known::<P>::result_of(|| {
            // AcqRel: pairs with itself, so every use of a spare comes before the freeing.
            if self.users.fetch_sub(1, AcqRel) == 1 {
                // SAFETY: no user is left, and none can join.
                unsafe { self.spares.0.clear() }
            }
        });
    }
}

impl<T, N, P: Platform> Deref for Borrowed<'_, T, N, P> {
    type Target = Spare<T, N, P>;

    fn deref(&self) -> &Self::Target {
        // SAFETY: the spares are not freed while they have a user.
        unsafe { self.spare.as_ref() }
    }
}

impl<T, N, P: Platform> Drop for Borrowed<'_, T, N, P> {
    fn drop(&mut self) {
        // SAFETY: this was counted when it was made, and has lent its spare only through `deref`.
        unsafe { self.from.leave() }
    }
}
