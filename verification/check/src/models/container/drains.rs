//! A `drain` pops until it finds nothing, and gives what it got as a list.

use super::Rows;
use crate::call::Call;
use crate::container::{Op, Source};
use crate::history::Operation;
use crate::log::{Value, ValueId};
use crate::search::{NO_PROCESS, Precedence};

/// Some rows, with each drain's pops in its place. They have its times, and a tie keeps their order.
pub(super) struct Drained<'a, P> {
    rows: &'a Rows<'a, P>,
    /// Each with the position of its row among `rows`.
    operations: Vec<(Op, usize)>,
}

impl<'a, P: Fn(usize) -> usize> Drained<'a, P> {
    /// Also gives the precedence that says of these what `precedence` says of the rows.
    pub fn new(rows: &'a Rows<'a, P>, precedence: Precedence) -> (Self, Precedence) {
        let mut operations = Vec::with_capacity(rows.len);
        let mut first_pending: Option<(Op, usize)> = None;
        for index in 0..rows.len {
            let mut operation = rows.get(index);
            if precedence == Precedence::RealTime {
                operation.process = NO_PROCESS;
            }
            if !rows.is_drain(index) {
                operations.push((operation, index));
                continue;
            }
            let Some(completion) = operation.completion else {
                first_pending.take_if(|(first, _)| operation.called_at < first.called_at);
                first_pending.get_or_insert((operation, index));
                continue;
            };
            if operation.process == NO_PROCESS && precedence != Precedence::RealTimeAndProcess {
                operation.process = NO_PROCESS - 1 - index;
            }
            let got = rows
                .log
                .value(completion.result)
                .as_list()
                .unwrap_or_default();
            operations.extend(
                got.into_iter()
                    .map(Value::id)
                    .chain([ValueId::NULL])
                    .map(|value| {
                        let Op {
                            process, called_at, ..
                        } = operation;
                        (
                            Operation::completed(
                                process,
                                Call::Pop,
                                value,
                                called_at,
                                completion.returned_at,
                            ),
                            index,
                        )
                    }),
            );
        }

        // One that never returned may have taken all that nothing else did.
        let count = |wanted: fn(&Op) -> bool| {
            operations
                .iter()
                .filter(|(operation, _)| wanted(operation))
                .count()
        };
        let pushed = count(|push| matches!(push.call, Call::Push(_)));
        let taken = count(|pop| {
            pop.call == Call::Pop && pop.result().is_some_and(|&got| got != ValueId::NULL)
        });
        operations.extend(
            first_pending
                .into_iter()
                .cycle()
                .take(pushed.saturating_sub(taken)),
        );

        let precedence = match precedence {
            Precedence::RealTime => Precedence::RealTimeAndTies,
            stricter => stricter,
        };
        (Self { rows, operations }, precedence)
    }

    /// The position among the rows of the operation at `index`.
    pub fn row(&self, index: usize) -> usize {
        self.operations[index].1
    }
}

impl<P: Fn(usize) -> usize> Source for Drained<'_, P> {
    fn len(&self) -> usize {
        self.operations.len()
    }

    fn get(&self, index: usize) -> Op {
        self.operations[index].0
    }

    fn show(&self, value: ValueId) -> String {
        self.rows.show(value)
    }

    fn priority(&self, value: ValueId) -> u32 {
        self.rows.priority(value)
    }
}
