//! A lock-free heap of garbage: any thread adds to it, and any takes all of it.

use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::platform::primitives::Garbage;

pub(super) struct Pile(AtomicPtr<Layer>);

struct Layer {
    garbage: Vec<Garbage>,
    below: *mut Layer,
}

impl Pile {
    pub(super) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Only a hint, unless the caller knows of the last change by other means.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }

    pub(super) fn add(&self, garbage: Vec<Garbage>) {
        if garbage.is_empty() {
            return;
        }
        let layer = Box::into_raw(Box::new(Layer {
            garbage,
            below: ptr::null_mut(),
        }));
        // Release: pairs with the swap in `take`.
        self.0.update(Release, Relaxed, |below| {
            // SAFETY: the layer is private until the exchange succeeds.
            unsafe { (*layer).below = below };
            layer
        });
    }

    pub(super) fn take(&self) -> Vec<Garbage> {
        let mut garbage = Vec::new();
        // Acquire: pairs with the exchange in `add`, which publishes a layer.
        let mut next = self.0.swap(ptr::null_mut(), Acquire);
        while !next.is_null() {
            // SAFETY: it came from `Box::into_raw`, and the swap gave this thread every layer.
            let mut layer = unsafe { Box::from_raw(next) };
            if garbage.is_empty() {
                garbage = layer.garbage;
            } else {
                garbage.append(&mut layer.garbage);
            }
            next = layer.below;
        }
        garbage
    }
}
