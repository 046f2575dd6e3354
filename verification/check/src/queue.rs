//! Histories of a first-in, first-out queue, for [`Checker::check_queue`].

use std::fmt::Debug;
use std::hash::Hash;

use rustc_hash::FxHashMap;

pub use crate::call::Call;
use crate::container::{self, Discipline, Op, Source};
use crate::history::{Completion, History, Operation};
use crate::log::{NEVER, ValueId};
use crate::search::Checker;
use crate::verdict::Verdict;

impl Checker {
    /// Decides whether `history` is that of a queue that starts empty.
    ///
    /// With distinct values, no peeks and real-time precedence this takes O(n log n) time, pending
    /// operations or not. Otherwise it may need the general search, to which the checker's limits
    /// apply. [`Call`] has an example.
    ///
    /// # Panics
    ///
    /// If a time is `Time::MAX`, which stands for "never".
    pub fn check_queue<V: Eq + Hash + Debug>(
        &self,
        history: &History<Call<V>, Option<V>>,
    ) -> Verdict {
        container::check(
            self,
            Discipline::Queue,
            &Numbered::new(history),
            self.deadline(),
        )
    }
}

/// A history with numbers in place of its values.
struct Numbered<'a, V> {
    operations: Vec<Op>,
    values: Vec<&'a V>,
}

impl<'a, V: Eq + Hash> Numbered<'a, V> {
    fn new(history: &'a History<Call<V>, Option<V>>) -> Self {
        let mut values = Vec::new();
        let mut ids = FxHashMap::default();
        let mut id = |value| {
            *ids.entry(value).or_insert_with(|| {
                values.push(value);
                ValueId::small(values.len() - 1)
            })
        };
        let operations = history.operations().iter().map(|operation| {
            let &Operation {
                process, called_at, ..
            } = operation;
            assert_ne!(
                operation.returned_at().unwrap_or(called_at),
                NEVER,
                "a time is `Time::MAX`"
            );
            let call = match &operation.call {
                Call::Push(value) => Call::Push(id(value)),
                Call::Pop => Call::Pop,
                Call::Peek => Call::Peek,
            };
            let completion = operation.completion.as_ref().map(
                |&Completion {
                     ref result,
                     returned_at,
                 }| {
                    let result = match call {
                        Call::Push(_) => ValueId::ABSENT,
                        Call::Pop | Call::Peek => result.as_ref().map_or(ValueId::NULL, &mut id),
                    };
                    Completion {
                        result,
                        returned_at,
                    }
                },
            );
            Operation {
                process,
                call,
                called_at,
                completion,
            }
        });
        Self {
            operations: operations.collect(),
            values,
        }
    }
}

impl<V: Debug> Source for Numbered<'_, V> {
    fn len(&self) -> usize {
        self.operations.len()
    }

    fn get(&self, index: usize) -> Op {
        self.operations[index]
    }

    fn show(&self, value: ValueId) -> String {
        format!("{:?}", self.values[value.number() as usize])
    }
}
