//! The standard library's `Arc`, with a count that a model checker sees.
//!
//! A tree is one type on every platform, so its nodes cannot have a platform's atomics. Each has a
//! *mirror* of its count instead, which changes in the same step as the count. Natively there is none.

use std::ops::Deref;

#[cfg(any(feature = "loom", feature = "shuttle"))]
pub use super::checked::mirror::Mirror;

/// Without a model checker there is nothing to mirror.
#[cfg(not(any(feature = "loom", feature = "shuttle")))]
#[derive(Clone, Debug, Default)]
pub struct Mirror(());

#[cfg(not(any(feature = "loom", feature = "shuttle")))]
impl Mirror {
    #[inline(always)]
    fn beside(&self, _: &Self) -> Self {
        Self(())
    }
}

/// An `Arc<T>`. It has no destructor of its own, so what a `T` borrows may be dropped first.
pub(crate) struct Arc<T> {
    // First, so that it is cloned and dropped just before the other.
    mirror: Mirror,
    inner: std::sync::Arc<T>,
}

impl<T> Arc<T> {
    #[inline]
    pub(crate) fn new(value: T, mirror: Mirror) -> Self {
        let inner = std::sync::Arc::new(value);
        Self { mirror, inner }
    }

    #[inline(always)]
    pub(crate) fn mirror(&self) -> &Mirror {
        &self.mirror
    }
}

/// The mirror for a new node above two others: on their platform.
#[inline(always)]
pub(crate) fn mirror_above(left: &Mirror, right: &Mirror) -> Mirror {
    left.beside(right)
}

impl<T> Clone for Arc<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            mirror: self.mirror.clone(),
            inner: std::sync::Arc::clone(&self.inner),
        }
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.inner
    }
}
