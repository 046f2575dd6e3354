//! The order of the values in a priority queue.

use rustc_hash::FxHashMap;

use crate::call::First;
use crate::error::InputError;
use crate::log::{Entry, Number, Value, ValueId};
use crate::text::quoted;

/// A value as it is compared. Lists go item by item, as `[priority, job]` should.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Sortable<'a> {
    Number(Number),
    Text(&'a str),
    List(Vec<Sortable<'a>>),
}

impl<'a> Sortable<'a> {
    fn of(value: Value<'a>) -> Option<Self> {
        Some(match (value.as_u64(), value.as_str(), value.as_list()) {
            (Some(whole), ..) => Self::Number(whole.into()),
            (_, Some(text), _) => Self::Text(text),
            (.., Some(items)) => {
                Self::List(items.into_iter().map(Self::of).collect::<Option<_>>()?)
            }
            _ => Self::Number(Number::parse(&value.to_string())?),
        })
    }
}

/// Two of `sorted` whose order is the other one as numbers, if all are numbers written as texts.
fn disputed<'a>(sorted: &[(Sortable<'a>, ValueId)]) -> Option<[&'a str; 2]> {
    let numbers = sorted.iter().map(|(sortable, _)| match *sortable {
        Sortable::Text(text) => Some((Number::parse(text)?, text)),
        _ => None,
    });
    let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
    let [low, high] = numbers.array_windows().find(|[a, b]| a.0 > b.0)?;
    Some([low.1, high.1])
}

/// A number for each pushed value, which is highest for the one that comes out first.
pub(super) struct Priorities {
    first: First,
    /// Empty if all the values are integers that fit in 32 bits, and are their own ids.
    ranks: FxHashMap<ValueId, u32>,
}

impl Priorities {
    /// Each of `pushes` has an argument.
    pub fn new<'a>(
        first: First,
        pushes: impl Iterator<Item = Entry<'a>> + Clone,
    ) -> Result<Self, InputError> {
        let values = pushes.filter_map(|entry| Some((entry, entry.arg()?)));
        let mut sorted: Vec<(Sortable<'_>, ValueId)> = Vec::new();
        if values
            .clone()
            .any(|(_, value)| value.as_u64() != Some(value.id().number()))
        {
            for (entry, value) in values.clone() {
                let kind = std::mem::discriminant;
                let is_alike = |own: &Sortable<'a>| {
                    sorted
                        .first()
                        .is_none_or(|(other, _)| kind(other) == kind(own))
                };
                let Some(sortable) = Sortable::of(value).filter(is_alike) else {
                    let cause = format!(
                        "{} has no place in the order: the values of a priority queue are all numbers, all texts or all lists of these",
                        quoted(&value.to_string())
                    );
                    return Err(InputError::at(entry.row.line, cause));
                };
                sorted.push((sortable, value.id()));
            }
        }
        sorted.sort_unstable();
        if let Some(([low, high], (entry, _))) = disputed(&sorted).zip(values.clone().next()) {
            let [low, high] = [low, high].map(quoted);
            let cause = format!(
                "{low} is less than {high} as a text, and greater as a number: write numbers without quotes"
            );
            return Err(InputError::at(entry.row.line, cause));
        }
        let ranks = sorted.iter().map(|&(_, id)| id).zip(0..).collect();
        Ok(Self { first, ranks })
    }

    pub fn of(&self, value: ValueId) -> u32 {
        let rank = self
            .ranks
            .get(&value)
            .copied()
            .unwrap_or(value.number() as u32);
        match self.first {
            First::Greatest => rank,
            First::Least => !rank,
        }
    }
}
