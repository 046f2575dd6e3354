//! The markers that tell the four kinds of [`Queue`](super::Queue) apart.
//!
//! ```
//! use veriqueue::dual::{Queue, variant};
//!
//! let queue: veriqueue::dual::Spdq<u8> = Queue::<u8, variant::Spdq>::new();
//! assert!(queue.is_empty());
//! ```

pub(crate) use sealed::{Design, Polarities, Sealed, Supply};

/// One of the four algorithms. The trait is sealed; name it to write code for all of them.
///
/// ```
/// use veriqueue::dual::{Mpdq, Queue, Spdq, variant::Variant};
///
/// fn round_trip<V: Variant>(queue: Queue<u8, V>) {
///     queue.push(7);
///     assert_eq!(queue.pop(), 7);
/// }
/// round_trip(Spdq::new());
/// round_trip(Mpdq::new());
/// ```
pub trait Variant: sealed::Sealed + Send + Sync + 'static {}

mod sealed {
    pub trait Sealed {
        const NAME: &str;
        const DESIGN: Design;
    }

    /// The two choices that make four algorithms.
    #[derive(Clone, Copy, Debug)]
    pub struct Design {
        pub polarities: Polarities,
        pub supply: Supply,
    }

    /// Whether values and requests share a ring.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Polarities {
        Single,
        Multi,
    }

    /// How a producer picks its slot in a ring that may hold requests.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Supply {
        /// It draws a ticket, and that slot is its alone.
        ByTicket,
        /// It competes for the first slot that still needs a producer.
        AtWavefront,
    }
}

macro_rules! variants {
    ($($name:ident: $polarities:ident, $supply:ident;)*) => {$(
        #[doc = concat!("Marks a [`", stringify!($name), "`](super::", stringify!($name), ").")]
        ///
        /// ```
        /// use veriqueue::dual::{self, Queue, variant};
        ///
        #[doc = concat!("let queue: Queue<u8, variant::", stringify!($name), "> = dual::", stringify!($name), "::new();")]
        /// assert!(queue.is_empty());
        /// ```
        #[derive(Debug)]
        pub enum $name {}

        impl Variant for $name {}

        impl sealed::Sealed for $name {
            const NAME: &str = stringify!($name);
            const DESIGN: Design = Design {
                polarities: Polarities::$polarities,
                supply: Supply::$supply,
            };
        }
    )*};
}

variants! {
    Spdq: Single, ByTicket;
    Mpdq: Multi, ByTicket;
    LockFreeSpdq: Single, AtWavefront;
    LockFreeMpdq: Multi, AtWavefront;
}
