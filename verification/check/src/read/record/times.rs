//! Times as numbers, in any unit, or as dates.

use chrono::{DateTime, FixedOffset};

use super::Cell;
use super::columns::Column;
use crate::history::Time;
use crate::log::{Builder, Number};
use crate::text::quoted;

/// Times of two styles cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    Number,
    Date,
    DateWithoutOffset,
}

impl Style {
    fn described(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Date => "a date with an offset",
            Self::DateWithoutOffset => "a date without an offset",
        }
    }
}

/// What the times of a history have been like so far.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::read) struct Times {
    style: Option<Style>,
    /// The first unit that a field named. Times in any other are brought to it.
    unit: Option<i8>,
}

impl Times {
    /// Reads a time. A date counts nanoseconds from 1970.
    #[inline]
    pub(super) fn read(
        &mut self,
        column: &Column,
        cell: Cell<'_>,
        log: &mut Builder,
    ) -> Result<Time, String> {
        let text = cell.text();
        if self.style == Some(Style::Number)
            && (column.field.unit.is_none() || column.field.unit == self.unit)
            && let Some(time) = log.clock.time(&text)
        {
            return Ok(time);
        }
        let number = self.number(column, &text)?;
        Ok(log.clock.time_of(number))
    }

    fn number(&mut self, column: &Column, text: &str) -> Result<Number, String> {
        let time = || match column.name.to_lowercase().contains("time") {
            true => format!("the {} {}", column.name, quoted(text)),
            false => format!("the {} time {}", column.name, quoted(text)),
        };
        let (number, style) = (Number::parse(text).map(|number| (number, Style::Number)))
            .or_else(|| date(text))
            .ok_or_else(|| format!("{} is not a number or an RFC 3339 date", time()))?;
        let earlier = *self.style.get_or_insert(style);
        if earlier != style {
            return Err(format!(
                "{} is {}, but an earlier one is {}",
                time(),
                style.described(),
                earlier.described()
            ));
        }
        Ok(match column.field.unit.filter(|_| style == Style::Number) {
            Some(unit) => number.shifted(unit - *self.unit.get_or_insert(unit)),
            None => number,
        })
    }

    /// The time that lies the `duration` in `cell` after `start`, which was read from `call`.
    pub(super) fn after(
        &self,
        (call, start): (&Column, Time),
        (duration, cell): (&Column, Cell<'_>),
        log: &mut Builder,
    ) -> Result<Time, String> {
        let (name, text) = (quoted(&duration.name), cell.text());
        let clock_unit = match self.style {
            Some(Style::Number) => call.field.unit.and(self.unit),
            _ => Some(0),
        };
        let shift = match (duration.field.unit, clock_unit) {
            (None, None) => 0,
            (Some(unit), Some(clock_unit)) => unit - clock_unit,
            _ => {
                return Err(format!(
                    "{name} and {} may be in different units: name both, as in `start_ns` and `duration_ms`",
                    quoted(&call.name)
                ));
            }
        };
        let end = Number::parse(&text)
            .and_then(|length| log.clock.number(start).plus(&length.shifted(shift)))
            .ok_or_else(|| format!("{name} is {}, which is no length of time", quoted(&text)))?;
        Ok(log.clock.time_of(end))
    }
}

fn date(text: &str) -> Option<(Number, Style)> {
    let parse = |text: &str| text.parse::<DateTime<FixedOffset>>().ok();
    let text = text.trim().replace(',', ".");
    let (date, style) = (parse(&text).map(|date| (date, Style::Date)))
        .or_else(|| Some((parse(&format!("{text}Z"))?, Style::DateWithoutOffset)))?;
    // A leap second has no count of its own: all of it is the last instant of the second before.
    let within = date.timestamp_subsec_nanos().min(999_999_999);
    let nanoseconds = i128::from(date.timestamp()) * 1_000_000_000 + i128::from(within);
    Some((Number::parse(&nanoseconds.to_string())?, style))
}
