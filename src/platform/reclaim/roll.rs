//! The objects that a queue has let go of while something else still counts on them: a thread's
//! lease, or the epoch. The queue's drop finds them here, and frees all but their headers.

use std::sync::atomic::AtomicUsize;

use super::object::Object;
use super::pile::{Chain, ENROLLED, Pile};
use crate::platform::{Hint, Native, Platform};

pub(super) struct Roll<P: Platform> {
    objects: Pile<P, ENROLLED>,
    /// How many more are enrolled before the roll is pruned: as many as the last pruning kept, so
    /// that each pays for O(1) of it. Any number is right.
    credit: Hint<usize, P>,
}

impl Roll<Native> {
    pub(super) const fn const_new() -> Self {
        Self {
            objects: Pile::const_new(),
            credit: Hint::const_new(AtomicUsize::new(0)),
        }
    }
}

impl<P: Platform> Roll<P> {
    pub(super) fn new() -> Self {
        Self {
            objects: Pile::new(),
            credit: Hint::new(0),
        }
    }

    /// # Safety
    /// The caller has a reference. The object is on no other roll, and only calls on this roll's
    /// queue use its value.
    pub(super) unsafe fn enrol(&self, object: Object<P>) {
        // SAFETY: the caller has a reference.
        if !unsafe { object.enrol() } {
            return;
        }
        match self.credit.get() {
            0 => self.prune(),
            credit => self.credit.set(credit - 1),
        }
        // SAFETY: it was not enrolled, and its memory stays for as long as it is.
        unsafe { self.objects.push(object) }
    }

    /// Frees the headers whose objects have gone.
    fn prune(&self) {
        let (mut kept, mut count) = (Chain::default(), 0);
        for object in self.objects.take() {
            // SAFETY: this thread took the object off the roll.
            unsafe {
                if object.is_finished() {
                    P::mark("reclaim: a header is pruned");
                    object.free();
                } else {
                    kept.push(object);
                    count += 1;
                }
            }
        }
        self.objects.add(kept);
        self.credit.set(count);
    }

    /// Drops the value of every object, and says whether there was one.
    ///
    /// # Safety
    /// No call on the queue is in flight, and none follows.
    pub(super) unsafe fn strip(&mut self) -> bool {
        let objects = self.objects.take();
        let had_any = !objects.is_empty();
        // SAFETY: this thread took each off the roll, and only calls on the queue use the values.
        objects.for_each(|object| unsafe { object.strip() });
        had_any
    }
}
