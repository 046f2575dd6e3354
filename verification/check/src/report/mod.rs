//! Explanations as people see them: in a terminal, and on a web page.

mod html;
mod overview;
mod strip;
mod terminal;

use crate::history::Time;
use crate::verdict::{DeadEnd, Role, Witness};
pub use html::Page;
pub use overview::Overview;

/// The most operations that one timeline draws.
const MAX_ROWS: usize = 24;

/// The part of a witness that is drawn, on an axis that keeps the order of times and nothing else.
struct Timeline<'a> {
    rows: Vec<&'a Witness>,
    left_out: usize,
    times: Vec<Time>,
}

impl<'a> Timeline<'a> {
    /// Keeps the culprit and both ends of a witness that is too long.
    fn new(witness: &'a [Witness]) -> Self {
        let middle = MAX_ROWS / 2..witness.len().saturating_sub(MAX_ROWS / 2);
        let rows: Vec<_> = (witness.iter().enumerate())
            .filter(|(position, row)| !middle.contains(position) || row.role == Role::Culprit)
            .map(|(_, row)| row)
            .collect();
        let mut times: Vec<_> = rows
            .iter()
            .flat_map(|row| [Some(row.called_at), row.returned_at])
            .flatten()
            .collect();
        times.sort_unstable();
        times.dedup();
        Self {
            left_out: witness.len() - rows.len(),
            rows,
            times,
        }
    }

    /// The number of places on the axis. The last is "never", if any row is pending.
    fn places(&self) -> usize {
        self.times.len() + usize::from(self.rows.iter().any(|row| row.returned_at.is_none()))
    }

    /// The first and the last place of `row`.
    fn span(&self, row: &Witness) -> (usize, usize) {
        let place = |time| self.times.partition_point(|&other| other < time);
        (
            place(row.called_at),
            row.returned_at.map_or(self.times.len(), place),
        )
    }
}

/// Where a witness can be found.
fn source(row: &Witness) -> String {
    match (&row.file, row.line) {
        (Some(file), Some(line)) => format!("{file} line {line}"),
        (None, Some(line)) => format!("line {line}"),
        (_, None) => format!("#{}", row.index),
    }
}

fn longest_order(dead_end: &DeadEnd) -> String {
    let DeadEnd {
        order,
        operations,
        partial,
        state,
    } = dead_end;
    let scope = if *partial { " on the same key" } else { "" };
    format!(
        "The longest order found places {} of {operations} operations{scope} and leaves {state}.",
        order.len()
    )
}
