//! Keeping a hot word away from its neighbours.

use std::mem::MaybeUninit;
use std::ops::Deref;

/// A value of whole words that shares no cache line with anything else. Unlike `CachePadded`
/// it asks for no alignment, which would send each transition down the allocator's slow path.
#[repr(C)]
pub(super) struct Apart<T> {
    before: MaybeUninit<[u8; 56]>,
    value: T,
    after: MaybeUninit<[u8; 56]>,
}

impl<T> Apart<T> {
    #[inline(always)]
    pub(super) fn new(value: T) -> Self {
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
