//! Two ways to make a state cheap to hash and to copy.

use std::fmt::{self, Debug};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, Mutex};

/// A value's fields as bytes, which are hashed much faster together than one by one.
#[derive(Hash)]
pub(super) struct Packed(Vec<u8>);

impl Packed {
    pub(super) fn of(value: impl Hash) -> Self {
        let mut packed = Self(Vec::with_capacity(256));
        value.hash(&mut packed);
        packed
    }
}

impl Hasher for Packed {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn write_u8(&mut self, byte: u8) {
        self.0.push(byte);
    }

    fn write_usize(&mut self, word: usize) {
        self.0.push(
            word.try_into()
                .expect("lengths and discriminants are small"),
        );
    }

    fn finish(&self) -> u64 {
        unreachable!("it only collects bytes")
    }
}

/// A part that is large and seldom changes. States share the value, its hash, and what each event `E` has made of it.
#[derive(Clone)]
pub(super) struct Memo<T, E>(Arc<Shared<T, E>>);

struct Shared<T, E> {
    value: T,
    hash: u64,
    successors: Mutex<Vec<(E, Memo<T, E>)>>,
}

impl<T: Clone + Hash, E: Clone + PartialEq> Memo<T, E> {
    pub(super) fn new(value: T) -> Self {
        let mut hasher = DefaultHasher::new();
        value.hash(&mut hasher);
        let (hash, successors) = (hasher.finish(), Mutex::default());
        Self(Arc::new(Shared {
            value,
            hash,
            successors,
        }))
    }

    /// What `change` does may depend only on the value and on `event`.
    pub(super) fn change(&mut self, event: E, change: impl FnOnce(&mut T)) {
        let old = Arc::clone(&self.0);
        let mut successors = old.successors.lock().expect("no change has panicked");
        if let Some((_, known)) = successors.iter().find(|(other, _)| *other == event) {
            return self.clone_from(known);
        }
        let mut value = old.value.clone();
        change(&mut value);
        *self = Self::new(value);
        successors.push((event, self.clone()));
    }
}

impl<T, E> Deref for Memo<T, E> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T: PartialEq, E> PartialEq for Memo<T, E> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq, E> Eq for Memo<T, E> {}

impl<T, E> Hash for Memo<T, E> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash.hash(hasher);
    }
}

impl<T: Debug, E> Debug for Memo<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
