//! A file's values, which may be any JSON, as the numbers that the specs work on.

use std::cell::RefCell;
use std::collections::HashMap;

use veriqueue_check::{Entry, Value as Json};

use crate::fifo::Value;

/// Integers below this stand for themselves. Any other value gets a code from here up.
const FIRST_CODE: Value = 10_u64.pow(19);

pub(crate) fn is_push(name: &str) -> bool {
    matches!(name, "push" | "enq" | "enqueue" | "add" | "offer" | "put")
}

/// `take` is left out, as a `SnapQueue`'s takes everything.
pub(crate) fn is_pop(name: &str) -> bool {
    matches!(name, "pop" | "deq" | "dequeue" | "remove" | "poll")
}

/// Reads a length, or the number of a request. `what` names it in the error.
pub(crate) fn count<N: TryFrom<u64>>(json: Json<'_>, what: &str) -> Result<N, String> {
    json.as_u64()
        .and_then(|count| count.try_into().ok())
        .ok_or_else(|| format!("{what} must be a whole number below 2^63"))
}

#[derive(Default)]
pub(crate) struct Values<'a> {
    coded: RefCell<HashMap<Value, Json<'a>>>,
    /// The texts whose codes count down from the highest.
    labels: RefCell<Vec<String>>,
}

impl<'a> Values<'a> {
    pub fn one(&self, json: Json<'a>) -> Result<Value, String> {
        self.optional(json)
            .ok_or_else(|| "null means \"empty\" in this model, and cannot be a value".into())
    }

    /// `None` for null.
    pub fn optional(&self, json: Json<'a>) -> Option<Value> {
        let code = || {
            let code = FIRST_CODE + json.id().number();
            self.coded.borrow_mut().insert(code, json);
            code
        };
        (!json.is_null()).then(|| {
            json.as_u64()
                .filter(|&plain| plain < FIRST_CODE)
                .unwrap_or_else(code)
        })
    }

    pub fn list(&self, json: Json<'a>) -> Result<Vec<Value>, String> {
        json.as_list()
            .ok_or("expected a list of values")?
            .into_iter()
            .map(|item| self.one(item))
            .collect()
    }

    /// The value that `entry` pushes.
    pub fn arg(&self, entry: Entry<'a>) -> Result<Value, String> {
        self.one(entry.required_arg()?)
    }

    /// What `entry` popped, if anything.
    pub fn found(&self, entry: Entry<'a>) -> Result<Option<Value>, String> {
        Ok(self.optional(entry.required_result()?))
    }

    /// A code that no value has, and that is shown as `text`.
    pub fn label(&self, text: String) -> Value {
        let mut labels = self.labels.borrow_mut();
        labels.push(text);
        Value::MAX - (labels.len() - 1) as Value
    }

    pub fn are_all_plain(&self) -> bool {
        self.coded.borrow().is_empty()
    }

    /// What a spec has shown, with each code replaced by its value.
    pub fn restore(&self, shown: &str) -> String {
        let (coded, labels) = (self.coded.borrow(), self.labels.borrow());
        let text = |code: Value| {
            let label = || {
                labels
                    .get(usize::try_from(Value::MAX - code).ok()?)
                    .cloned()
            };
            coded.get(&code).map(Json::to_string).or_else(label)
        };
        let is_digit = |c: char| c.is_ascii_digit();
        (shown.split_inclusive(|c| !is_digit(c)))
            .map(|piece| {
                let (digits, rest) =
                    piece.split_at(piece.find(|c| !is_digit(c)).unwrap_or(piece.len()));
                match digits.parse().ok().and_then(text) {
                    Some(text) => text + rest,
                    None => piece.to_owned(),
                }
            })
            .collect()
    }
}

/// Fails if `entry` names a queue, for the models that have one only.
pub(crate) fn without_key(entry: Entry<'_>) -> Result<(), String> {
    entry.key().map_or(Ok(()), |_| {
        Err("this model is of one queue, and takes no `key`".into())
    })
}
