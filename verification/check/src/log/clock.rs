//! Turns a file's times into integers that have the same order.

use std::cmp::Ordering;

use super::number::{Number, whole};
use super::{NEVER, Row};
use crate::history::Time;

/// Whole times below this stand for themselves. Any other is this plus a position in
/// [`Clock::numbers`], until [`Clock::settle`].
const PLAIN: Time = 1 << 62;

/// What it means when one operation returns at the time another is called.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ties {
    #[default]
    Overlap,
    ReturnFirst,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Clock {
    /// While reading, the times that are not plain. Afterwards, if there was any, all times by rank.
    numbers: Vec<Number>,
    ties: Ties,
}

impl Clock {
    /// The time that `text` spells, if any.
    #[inline]
    pub fn time(&mut self, text: &str) -> Option<Time> {
        if let Some(time) = whole(text.as_bytes()).filter(|&time| time < PLAIN) {
            return Some(time);
        }
        Number::parse(text).map(|number| self.time_of(number))
    }

    pub fn time_of(&mut self, number: Number) -> Time {
        (number.as_u64().filter(|&time| time < PLAIN)).unwrap_or_else(|| {
            self.numbers.push(number);
            PLAIN + self.numbers.len() as Time - 1
        })
    }

    /// The number that a time stands for, until it is settled.
    pub fn number(&self, time: Time) -> Number {
        (time.checked_sub(PLAIN))
            .map_or_else(|| time.into(), |at| self.numbers[at as usize].clone())
    }

    /// The same in trillionths, to measure how far apart two times are.
    pub fn size(&self, time: Time) -> i128 {
        const DIGITS: u32 = 12;
        match time.checked_sub(PLAIN) {
            Some(position) => self.numbers[position as usize].scaled(DIGITS.into()),
            None => i128::from(time) * 10_i128.pow(DIGITS),
        }
    }

    /// Makes the times in `rows` comparable as integers. It fails with the first row that returns
    /// before its call.
    pub fn settle(&mut self, rows: &mut [Row], ties: Ties) -> Result<(), usize> {
        if !self.numbers.is_empty() {
            self.rank(rows);
        }
        for (index, row) in rows.iter_mut().enumerate() {
            // Each time becomes three: returns, then operations that take no time, then calls.
            let (call, end) = match (row.called_at.cmp(&row.returned_at), ties) {
                (Ordering::Greater, _) => return Err(index),
                (_, Ties::Overlap) => continue,
                (Ordering::Less, Ties::ReturnFirst) => (2, 0),
                (Ordering::Equal, Ties::ReturnFirst) => (1, 1),
            };
            row.called_at = row.called_at * 3 + call;
            if row.returned_at != NEVER {
                row.returned_at = row.returned_at * 3 + end;
            }
        }
        self.ties = ties;
        Ok(())
    }

    fn rank(&mut self, rows: &mut [Row]) {
        let mut times: Vec<(Number, &mut Time)> = (rows.iter_mut())
            .flat_map(|row| [&mut row.called_at, &mut row.returned_at])
            .filter(|time| **time != NEVER)
            .map(|time| (self.number(*time), time))
            .collect();
        times.sort_by(|a, b| a.0.cmp(&b.0));
        self.numbers.clear();
        for (number, time) in times {
            if self.numbers.last() != Some(&number) {
                self.numbers.push(number);
            }
            *time = self.numbers.len() as Time - 1;
        }
    }

    /// A settled time as the file had it.
    pub fn show(&self, time: Time) -> String {
        let time = if self.ties == Ties::ReturnFirst {
            time / 3
        } else {
            time
        };
        self.numbers
            .get(time as usize)
            .map_or_else(|| time.to_string(), Number::to_string)
    }
}
