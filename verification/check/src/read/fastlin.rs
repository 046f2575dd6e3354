//! fastlin's format: `enq 2 0 1` is a method, its value, the call's time and the return's.

use super::names::Verb;
use super::{InputError, each_line};
use crate::call::takes_or_peeks;
use crate::log::{Builder, Row, ValueId};
use crate::text::quoted;

/// What a method's value is.
#[derive(Clone, Copy)]
enum Shape {
    /// Its result; -1 is none.
    Result,
    /// Its result, which only a counter gives as -1.
    Reading,
    /// Its argument, and the method stands for this result.
    Arg(ValueId),
}

pub(super) fn read(text: &str, log: &mut Builder) -> Result<(), InputError> {
    // By the number of the method's spelling: its name and its shape.
    let mut methods: Vec<(u32, Shape)> = Vec::new();
    each_line(text, |line, number| {
        if let Some(comment) = line.strip_prefix('#') {
            return log.comment(comment, number);
        }
        let mut words = line.split_ascii_whitespace();
        let (Some(method), Some(value), Some(call), Some(end), None) = (
            words.next(),
            words.next(),
            words.next(),
            words.next(),
            words.next(),
        ) else {
            return Err(format!(
                "expected a method, a value, a call time and a return time, found {}",
                quoted(line)
            ));
        };
        let spelled = log.name(method)?;
        while methods.len() <= spelled as usize {
            methods.push(meaning(methods.len() as u32, log)?);
        }
        let (name, shape) = methods[spelled as usize];
        let mut row = Row::new(number, name, log.time("call", call)?);
        row.returned_at = log.time("return", end)?;
        match shape {
            Shape::Result if value == "-1" => row.result = ValueId::NULL,
            Shape::Reading if value == "-1" && log.declared() != Some("counter") => {
                row.result = ValueId::NULL;
            }
            Shape::Result | Shape::Reading => row.result = log.values.word(value),
            Shape::Arg(result) => (row.arg, row.result) = (log.values.word(value), result),
        }
        log.rows.push(row);
        Ok(())
    })
}

fn meaning(name: u32, log: &mut Builder) -> Result<(u32, Shape), String> {
    let is_set = log.declared() == Some("set");
    Ok(match log.name_of(name) {
        "contains_true" => (log.name("contains")?, Shape::Arg(ValueId::TRUE)),
        "contains_false" => (log.name("contains")?, Shape::Arg(ValueId::FALSE)),
        "insert" | "remove" if is_set => (name, Shape::Arg(ValueId::TRUE)),
        other if takes_or_peeks(other) => (name, Shape::Result),
        other if Verb::of(other) == Verb::Read => (name, Shape::Reading),
        _ => (name, Shape::Arg(ValueId::ABSENT)),
    })
}
