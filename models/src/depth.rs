//! The one switch between the searches of an ordinary test run and the deeper ones.

use std::env;

/// How far the tests search.
///
/// ```
/// use veriqueue_models::depth::Depth;
///
/// let threads = Depth::pick(2, 3);
/// assert_eq!(threads == 3, Depth::current() == Depth::Deep);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Minutes in all.
    Normal,
    /// More threads and higher bounds: `VERIQUEUE_DEEP=1`.
    Deep,
}

impl Depth {
    /// What the environment asks for.
    #[must_use]
    pub fn current() -> Self {
        match env::var_os("VERIQUEUE_DEEP") {
            Some(value) if !value.is_empty() && value != "0" => Self::Deep,
            _ => Self::Normal,
        }
    }

    /// `normal` or `deep`, by the current depth.
    pub fn pick<T>(normal: T, deep: T) -> T {
        match Self::current() {
            Self::Normal => normal,
            Self::Deep => deep,
        }
    }
}
