//! The values that fit in an atomic.

use std::sync::atomic::{self, Ordering};

/// The operations of one atomic location, named as in the standard library.
#[allow(missing_docs)]
pub trait RawAtomic<V: Word>: Send + Sync + Sized {
    fn new(value: V) -> Self;
    #[inline(always)]
    fn bookkeeping(value: V) -> Self {
        Self::new(value)
    }
    #[inline(always)]
    fn hint(value: V) -> Self {
        Self::new(value)
    }
    #[track_caller]
    fn load(&self, order: Ordering) -> V;
    #[track_caller]
    fn load_exclusive(&mut self) -> V;
    #[track_caller]
    fn store(&self, value: V, order: Ordering);
    #[track_caller]
    fn swap(&self, value: V, order: Ordering) -> V;
    #[track_caller]
    fn compare_exchange(
        &self,
        old: V,
        new: V,
        success: Ordering,
        failure: Ordering,
    ) -> Result<V, V>;
}

/// A read-modify-write that cannot fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Wrapping addition.
    Add,
    /// Wrapping subtraction.
    Sub,
    /// Bitwise or.
    Or,
}

/// An integer, a flag or a pointer.
pub trait Word: Copy + Eq {
    /// The standard library's atomic for it.
    type Std: RawAtomic<Self>;
    /// Its bits, which is how the model checkers hold it.
    fn to_bits(self) -> u64;
    /// The inverse of [`to_bits`](Self::to_bits).
    fn from_bits(bits: u64) -> Self;
}

/// A word with arithmetic.
pub trait Counter: Word {
    /// Applies `op` to a standard atomic, and gives the value before.
    fn fetch(atomic: &Self::Std, op: Arithmetic, operand: Self, order: Ordering) -> Self;
}

macro_rules! std_atomic {
    ([$($t:ident)?] $word:ty, $atomic:ty) => {
        impl$(<$t>)? RawAtomic<$word> for $atomic {
            #[inline(always)]
            fn new(value: $word) -> Self {
                Self::new(value)
            }
            #[inline(always)]
            fn load(&self, order: Ordering) -> $word {
                self.load(order)
            }
            #[inline(always)]
            fn load_exclusive(&mut self) -> $word {
                *self.get_mut()
            }
            #[inline(always)]
            fn store(&self, value: $word, order: Ordering) {
                self.store(value, order);
            }
            #[inline(always)]
            fn swap(&self, value: $word, order: Ordering) -> $word {
                self.swap(value, order)
            }
            #[inline(always)]
            fn compare_exchange(
                &self,
                old: $word,
                new: $word,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$word, $word> {
                self.compare_exchange(old, new, success, failure)
            }
        }
    };
}

macro_rules! integers {
    ($($word:ty: $atomic:ty),*) => {$(
        std_atomic!([] $word, $atomic);

        impl Word for $word {
            type Std = $atomic;
            fn to_bits(self) -> u64 {
                self as u64
            }
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }
    )*};
}

macro_rules! counters {
    ($($word:ty),*) => {$(
        impl Counter for $word {
            #[inline(always)]
            fn fetch(atomic: &Self::Std, op: Arithmetic, operand: Self, order: Ordering) -> Self {
                match op {
                    Arithmetic::Add => atomic.fetch_add(operand, order),
                    Arithmetic::Sub => atomic.fetch_sub(operand, order),
                    Arithmetic::Or => atomic.fetch_or(operand, order),
                }
            }
        }
    )*};
}

integers!(
    u8: atomic::AtomicU8,
    u16: atomic::AtomicU16,
    u32: atomic::AtomicU32,
    u64: atomic::AtomicU64,
    usize: atomic::AtomicUsize
);
// The model checkers hold every word in 64 bits, so a narrower one would not wrap as it should.
counters!(u64, usize);
std_atomic!([] bool, atomic::AtomicBool);
std_atomic!([T] *mut T, atomic::AtomicPtr<T>);

impl Word for bool {
    type Std = atomic::AtomicBool;
    fn to_bits(self) -> u64 {
        self.into()
    }
    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

impl<T> Word for *mut T {
    type Std = atomic::AtomicPtr<T>;
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }
    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}
