//! The values in a file, each stored once and named by a small number.

use std::fmt;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::number::{Number, whole};

/// Names a value of one [`Log`](crate::Log). Equal values have equal ids.
///
/// [`Value`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueId(u32);

/// Ids below this stand for the integers that they are.
const SMALL: u32 = 1 << 31;

impl ValueId {
    /// No value was given, not even null.
    pub(crate) const ABSENT: Self = Self(u32::MAX);
    pub(crate) const NULL: Self = Self(SMALL);
    pub(crate) const FALSE: Self = Self(SMALL + 1);
    pub(crate) const TRUE: Self = Self(SMALL + 2);

    /// The integer `number`, which must be below 2^31.
    pub(crate) fn small(number: usize) -> Self {
        Self(
            u32::try_from(number)
                .ok()
                .filter(|&id| id < SMALL)
                .expect("fewer than 2^31 values"),
        )
    }

    /// A number that no other value of the log has. Integers from 0 below 2^31 have their own.
    #[must_use]
    pub fn number(self) -> u64 {
        self.0.into()
    }

    /// A number of its own that is low for low integers and for the first values stored.
    pub(crate) fn dense(self) -> usize {
        (self.0 % SMALL) as usize * 2 + (self.0 / SMALL) as usize
    }

    pub(crate) fn is_nothing(self) -> bool {
        self == Self::ABSENT || self == Self::NULL
    }

    pub(crate) fn or_null(self) -> Self {
        if self == Self::ABSENT {
            Self::NULL
        } else {
            self
        }
    }
}

impl From<bool> for ValueId {
    fn from(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stored {
    Null,
    Bool(bool),
    /// An integer too large to be its own id.
    Whole(u64),
    /// Any other number.
    Number(Number),
    Text(Box<str>),
    List(Box<[ValueId]>),
    /// Sorted by key.
    Map(Box<[(ValueId, ValueId)]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Values {
    stored: Vec<Stored>,
    table: HashTable<u32>,
}

impl Values {
    pub fn new() -> Self {
        Self {
            stored: vec![Stored::Null, Stored::Bool(false), Stored::Bool(true)],
            table: HashTable::new(),
        }
    }

    #[inline]
    pub fn whole(&mut self, value: u64) -> ValueId {
        match u32::try_from(value) {
            Ok(small) if small < SMALL => ValueId(small),
            _ => self.intern(Stored::Whole(value)),
        }
    }

    /// The number that `text` spells, if any.
    #[inline]
    pub fn number(&mut self, text: &str) -> Option<ValueId> {
        if let Some(value) = whole(text.as_bytes()) {
            return Some(self.whole(value));
        }
        let number = Number::parse(text)?;
        Some(match number.as_u64() {
            Some(value) => self.whole(value),
            None => self.intern(Stored::Number(number)),
        })
    }

    pub fn text(&mut self, text: &str) -> ValueId {
        self.intern(Stored::Text(text.into()))
    }

    /// A bare word: a number if it spells one, and otherwise text.
    #[inline]
    pub fn word(&mut self, word: &str) -> ValueId {
        self.number(word).unwrap_or_else(|| self.text(word))
    }

    pub fn list(&mut self, items: Vec<ValueId>) -> ValueId {
        self.intern(Stored::List(items.into()))
    }

    pub fn map(&mut self, mut pairs: Vec<(ValueId, ValueId)>) -> ValueId {
        pairs.sort_unstable();
        self.intern(Stored::Map(pairs.into()))
    }

    pub fn get(&self, id: ValueId) -> Value<'_> {
        Value {
            values: self,
            id: id.or_null(),
        }
    }

    fn intern(&mut self, value: Stored) -> ValueId {
        let Self { stored, table } = self;
        let entry = table.entry(
            FxBuildHasher.hash_one(&value),
            |&known| stored[known as usize] == value,
            |&known| FxBuildHasher.hash_one(&stored[known as usize]),
        );
        let position = entry.or_insert_with(|| {
            stored.push(value);
            // A value takes two bytes of input at least, and the input's size is limited.
            stored.len() as u32 - 1
        });
        ValueId(SMALL + position.get())
    }
}

/// An argument, result or key in a [`Log`](crate::Log): any JSON value. `Display` writes it as
/// JSON. Numbers are compared exactly, so `1.0` is `1`; EDN keywords and symbols are text.
///
/// ```
/// use veriqueue_check::Log;
///
/// let log = Log::parse(br#"{"op":"cas","arg":[1.0,"x"],"result":1,"call":0,"return":1}"#, None)?;
/// let cas = log.entry(0);
/// let [old, new] = cas.arg().unwrap().as_tuple().unwrap();
/// assert_eq!((old.as_u64(), new.as_str()), (Some(1), Some("x")));
/// assert_eq!(old.id(), cas.result().unwrap().id());
/// assert_eq!(log.value(new.id()).to_string(), r#""x""#);
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Value<'a> {
    values: &'a Values,
    id: ValueId,
}

impl<'a> Value<'a> {
    /// What to compare, hash and store in place of the value.
    #[must_use]
    pub fn id(self) -> ValueId {
        self.id
    }

    /// Whether it is null.
    #[must_use]
    pub fn is_null(self) -> bool {
        self.id == ValueId::NULL
    }

    /// The boolean, if it is one.
    #[must_use]
    pub fn as_bool(self) -> Option<bool> {
        if let Stored::Bool(value) = self.stored()? {
            Some(*value)
        } else {
            None
        }
    }

    /// The integer, if it is one that fits.
    #[must_use]
    pub fn as_u64(self) -> Option<u64> {
        match self.stored() {
            None => Some(self.id.number()),
            Some(Stored::Whole(value)) => Some(*value),
            Some(_) => None,
        }
    }

    /// The text, if it is a string.
    #[must_use]
    pub fn as_str(self) -> Option<&'a str> {
        if let Stored::Text(text) = self.stored()? {
            Some(text)
        } else {
            None
        }
    }

    /// The items, if it is a list.
    #[must_use]
    pub fn as_list(self) -> Option<Vec<Self>> {
        let Stored::List(items) = self.stored()? else {
            return None;
        };
        Some(items.iter().map(|&id| self.values.get(id)).collect())
    }

    /// The items, if it is a list of exactly `N`.
    #[must_use]
    pub fn as_tuple<const N: usize>(self) -> Option<[Self; N]> {
        let Stored::List(items) = self.stored()? else {
            return None;
        };
        Some(
            <[ValueId; N]>::try_from(&**items)
                .ok()?
                .map(|id| self.values.get(id)),
        )
    }

    /// The keys with their values, in no particular order, if it is a map.
    #[must_use]
    pub fn as_map(self) -> Option<Vec<(Self, Self)>> {
        let Stored::Map(pairs) = self.stored()? else {
            return None;
        };
        Some(
            pairs
                .iter()
                .map(|&(key, value)| (self.values.get(key), self.values.get(value)))
                .collect(),
        )
    }

    /// A string without its quotes, or anything else as JSON.
    pub(crate) fn label(self) -> String {
        self.as_str()
            .map_or_else(|| self.to_string(), str::to_owned)
    }

    /// `None` for a small integer.
    fn stored(self) -> Option<&'a Stored> {
        self.values
            .stored
            .get(self.id.0.checked_sub(SMALL)? as usize)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = |position| if position == 0 { "" } else { ", " };
        match self.stored() {
            None => write!(f, "{}", self.id.0),
            Some(Stored::Null) => f.write_str("null"),
            Some(Stored::Bool(value)) => write!(f, "{value}"),
            Some(Stored::Whole(value)) => write!(f, "{value}"),
            Some(Stored::Number(number)) => write!(f, "{number}"),
            Some(Stored::Text(text)) => write!(f, "{}", serde_json::Value::from(&**text)),
            Some(Stored::List(items)) => {
                f.write_str("[")?;
                for (position, &item) in items.iter().enumerate() {
                    write!(f, "{}{}", separator(position), self.values.get(item))?;
                }
                f.write_str("]")
            }
            Some(Stored::Map(pairs)) => {
                f.write_str("{")?;
                for (position, &(key, value)) in pairs.iter().enumerate() {
                    // JSON's keys are strings. One that is a collection is not spelled out, as
                    // each level of quoting would double its length.
                    let key = self.values.get(key);
                    let key = match key.stored() {
                        Some(Stored::List(_) | Stored::Map(_)) => format!("#{}", key.id.dense()),
                        _ => key.label(),
                    };
                    write!(
                        f,
                        "{}{}: {}",
                        separator(position),
                        serde_json::Value::from(key),
                        self.values.get(value)
                    )?;
                }
                f.write_str("}")
            }
        }
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[should_panic = "fewer than 2^31 values"]
    fn no_number_gets_the_id_of_null() {
        super::ValueId::small(1 << 31);
    }
}
