//! How an operation ended, by fields such as `ok`, `status` and `error`.

use crate::log::Value;
use crate::read::names::{Role, lists, words};
use crate::text::quoted;

/// Of two that are said of one operation, the later one here counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum End {
    /// There was an error, which may or may not have stopped it.
    Error,
    Done,
    /// It did not happen.
    Failed,
    /// It may have happened, or may yet.
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Outcome {
    pub end: Option<End>,
    /// What a field such as `ok` says.
    pub success: Option<bool>,
    /// What a field such as `swapped` says.
    pub answer: Option<bool>,
    /// What a field such as `found` says.
    pub found: Option<bool>,
}

const WORDS: [(Outcome, &str); 7] = [
    (
        Outcome::ended(End::Done),
        "ok okay success successful succeeded done complete completed committed returned noerror",
    ),
    (
        Outcome::ended(End::Failed),
        "fail failed failure abort aborted rejected refused conflict busy",
    ),
    (
        Outcome::ended(End::Unknown),
        "info unknown pending indeterminate maybe crash crashed incomplete",
    ),
    (
        Outcome::ended(End::Error),
        "error err exception unavailable",
    ),
    (
        Outcome::succeeded(false),
        "mismatch casfailed casmismatch valuemismatch preconditionfailed full duplicate alreadyexists",
    ),
    (Outcome::found(true), "found hit"),
    (
        Outcome::MISSED,
        "empty queueempty queueisempty emptyqueue stackempty stackisempty emptystackexception \
         nosuchelementexception notfound keynotfound nokey errnokey nosuchkey missing miss absent",
    ),
];

impl Outcome {
    pub const UNSAID: Self = Self {
        end: None,
        success: None,
        answer: None,
        found: None,
    };

    pub const fn ended(end: End) -> Self {
        Self {
            end: Some(end),
            ..Self::UNSAID
        }
    }

    pub const fn succeeded(success: bool) -> Self {
        Self {
            success: Some(success),
            ..Self::UNSAID
        }
    }

    const fn answered(answer: bool) -> Self {
        Self {
            answer: Some(answer),
            ..Self::UNSAID
        }
    }

    const fn found(found: bool) -> Self {
        Self {
            found: Some(found),
            ..Self::UNSAID
        }
    }

    /// For what could do nothing, as what it was after was not there.
    const MISSED: Self = Self {
        answer: Some(false),
        ..Self::found(false)
    };

    /// What a word such as `ok`, `not-found` or `read timed out` says.
    pub fn of_word(text: &str) -> Option<Self> {
        let word = words(text).concat();
        if ["timeout", "timedout", "deadline"]
            .iter()
            .any(|part| word.contains(part))
        {
            return Some(Self::ended(End::Unknown));
        }
        let listed = WORDS.iter().find(|(_, list)| lists(list, &word));
        listed.map(|&(outcome, _)| outcome)
    }

    /// What a field of this role says by `value`, unless it is beyond understanding.
    pub fn of_field(role: Role, value: Value<'_>) -> Option<Self> {
        if value.is_null() || value.as_str() == Some("") {
            return Some(Self::UNSAID);
        }
        let word = || Self::of_word(value.as_str()?);
        let only_if = |is_so: bool, outcome| if is_so { outcome } else { Self::UNSAID };
        match role {
            Role::Success => flag(value).map(Self::succeeded).or_else(word),
            Role::Failure => (flag(value).map(|it| only_if(it, Self::succeeded(false))))
                .or_else(|| Self::of_field(Role::Error, value)),
            Role::Answer => flag(value).map(Self::answered),
            Role::Found => flag(value).map(Self::found),
            Role::Empty => flag(value).map(|it| only_if(it, Self::found(false))),
            Role::Unknown => flag(value).map(|it| only_if(it, Self::ended(End::Unknown))),
            Role::Timeout => Some(only_if(
                value.as_u64().is_none() && flag(value) == Some(true),
                Self::ended(End::Unknown),
            )),
            Role::Error => {
                let is_none = |text: &str| {
                    let word = words(text).concat();
                    word.is_empty() || lists("none nil null na nan undefined", &word)
                };
                let is_fine = flag(value) == Some(false)
                    || value.as_str().is_some_and(is_none)
                    || value.as_tuple::<0>().is_some();
                let error = word().unwrap_or(Self::ended(End::Error));
                Some(only_if(!is_fine && error.end != Some(End::Done), error))
            }
            // A status of 0 is a success in C and a failure elsewhere, so only HTTP's are read.
            _ => match value.as_u64() {
                Some(200..300) => Some(Self::ended(End::Done)),
                Some(404) => Some(Self::MISSED),
                Some(412) => Some(Self::succeeded(false)),
                Some(400..600) => Some(Self::ended(End::Error)),
                Some(_) => None,
                None => flag(value).map(Self::succeeded).or_else(word),
            },
        }
    }

    /// Both, unless they contradict each other.
    pub fn and(self, other: Self) -> Option<Self> {
        let agree =
            |a: Option<bool>, b| (a.is_none() || b == a || Option::is_none(&b)).then(|| a.or(b));
        let is_good = |it: Self| it.success == Some(true) || it.end == Some(End::Done);
        let is_bad = |it: Self| it.end >= Some(End::Failed);
        if is_good(self) && is_bad(other) || is_bad(self) && is_good(other) {
            return None;
        }
        Some(Self {
            end: self.end.max(other.end),
            success: agree(self.success, other.success)?,
            answer: agree(self.answer, other.answer)?,
            found: agree(self.found, other.found)?,
        })
    }

    /// Whether the operation would be misread without it.
    pub fn matters(self) -> bool {
        self.end.is_some_and(|end| end != End::Done)
            || [self.success, self.answer, self.found].contains(&Some(false))
    }
}

/// True or false, however it is written.
pub(super) fn flag(value: Value<'_>) -> Option<bool> {
    value.as_bool().or_else(|| flag_in(&value.label()))
}

pub(super) fn flag_in(text: &str) -> Option<bool> {
    match &*text.to_ascii_lowercase() {
        "1" | "true" | "yes" | "y" | "t" => Some(true),
        "0" | "false" | "no" | "n" | "f" => Some(false),
        _ => None,
    }
}

/// The cause for an outcome that [`Outcome::of_field`] cannot read.
pub(super) fn unreadable(name: &str, value: Value<'_>) -> String {
    format!(
        "{} looks like an outcome, but {} is none that is known: write `ok` as true or false, \
         or `status` as ok, fail or timeout, or else rename the field",
        quoted(name),
        quoted(&value.label())
    )
}
