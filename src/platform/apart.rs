//! Keeping a hot word away from its neighbours.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// A value of whole words that shares no cache line with anything else. Unlike `CachePadded`
/// it asks for no alignment, which would send each segment down the allocator's slow path.
#[repr(C)]
pub(crate) struct Apart<T> {
    before: MaybeUninit<[u8; 56]>,
    value: T,
    after: MaybeUninit<[u8; 56]>,
}

impl<T> Apart<T> {
    #[inline(always)]
    pub(crate) const fn new(value: T) -> Self {
        Self {
            before: MaybeUninit::uninit(),
            value,
            after: MaybeUninit::uninit(),
        }
    }
}

impl<T> Deref for Apart<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Apart<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
