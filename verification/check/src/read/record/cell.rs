//! The value of one field, as its format wrote it.

use std::borrow::Cow;

use crate::log::{ValueId, Values};
use crate::read::edn::Form;
use crate::read::json;

#[derive(Clone, Copy)]
pub(in crate::read) enum Cell<'a> {
    Json(&'a str),
    Table(&'a str),
    Edn(&'a Form<'a>),
}

impl<'a> Cell<'a> {
    /// Whether it is null or empty.
    #[inline]
    pub fn is_nothing(self) -> bool {
        match self {
            Self::Json(raw) => raw == "null" || raw == "\"\"",
            Self::Table(cell) => cell.is_empty() || cell.eq_ignore_ascii_case("null"),
            Self::Edn(form) => matches!(form, Form::Word("nil")) || form.name() == Some(""),
        }
    }

    /// Its text, without any quotes: some writers quote what a float cannot hold.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Json(raw) => json::string(raw).unwrap_or(raw.into()),
            Self::Table(cell) => cell.into(),
            Self::Edn(form) => form.name().unwrap_or("…").into(),
        }
    }

    /// Its text, if it is a name and not a number, a flag or a collection.
    #[inline]
    pub fn name(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Json(raw) => json::string(raw),
            Self::Table(cell) => Some(cell.into()),
            Self::Edn(form) => form.name().map(Cow::from),
        }
        .filter(|name| !name.starts_with(|c: char| c.is_ascii_digit()))
    }

    /// A table's cell is JSON if it can be, and otherwise text. Spreadsheets write `TRUE`.
    #[inline]
    pub fn store(self, values: &mut Values) -> Result<ValueId, String> {
        match self {
            Self::Json(raw) => json::value(raw, values),
            Self::Edn(form) => Ok(form.store(values)),
            Self::Table("") => Ok(ValueId::ABSENT),
            Self::Table(cell) if cell.eq_ignore_ascii_case("true") => Ok(ValueId::TRUE),
            Self::Table(cell) if cell.eq_ignore_ascii_case("false") => Ok(ValueId::FALSE),
            Self::Table(cell) if cell.eq_ignore_ascii_case("null") => Ok(ValueId::NULL),
            Self::Table(cell) if is_count(cell) || json::is_value(cell) => {
                json::value(cell, values)
            }
            Self::Table(cell) => Ok(values.text(cell)),
        }
    }
}

/// Whether it is the commonest kind of JSON, which needs no parser.
#[inline]
fn is_count(cell: &str) -> bool {
    !cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
}
