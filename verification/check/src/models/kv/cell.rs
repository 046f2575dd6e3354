//! One key of the model `kv`, as a spec.

use std::hash::{Hash, Hasher};

use crate::history::{History, Operation};
use crate::log::{Log, Value, ValueId};
use crate::models::show;
use crate::spec::Spec;
use crate::text::list;
use crate::zones::{Access, Registers};

/// What `append` works on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Held {
    Texts,
    Lists,
}

/// What a key holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Body {
    Text(String),
    List(Vec<ValueId>),
    Other(ValueId),
}

impl Body {
    fn starts_with(&self, prefix: &Self) -> bool {
        match (self, prefix) {
            (Self::Text(text), Self::Text(prefix)) => text.starts_with(prefix),
            (Self::List(items), Self::List(prefix)) => items.starts_with(prefix),
            _ => false,
        }
    }
}

/// A value in the history. Equal bodies have equal ids.
#[derive(Clone, Debug)]
pub(super) struct Content {
    id: ValueId,
    body: Body,
}

impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        self.body == other.body
    }
}

impl Content {
    pub fn empty(held: Held) -> Self {
        let body = match held {
            Held::Texts => Body::Text(String::new()),
            Held::Lists => Body::List(Vec::new()),
        };
        let id = ValueId::NULL;
        Self { id, body }
    }

    /// Null is what a missing key holds, so it is empty.
    pub fn of(value: Value<'_>, held: Held) -> Self {
        let items = (held == Held::Lists).then(|| value.as_list()).flatten();
        let body = match (value.as_str(), items) {
            (Some(""), _) => return Self::empty(held),
            (_, Some(items)) if items.is_empty() => return Self::empty(held),
            _ if value.is_null() => return Self::empty(held),
            (Some(text), _) => Body::Text(text.to_owned()),
            (_, Some(items)) => Body::List(items.into_iter().map(Value::id).collect()),
            (None, None) => Body::Other(value.id()),
        };
        let id = value.id();
        Self { id, body }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Action {
    Get,
    Put(Content),
    Append(ValueId),
    Cas { old: Content, new: Content },
}

#[derive(Clone, Debug)]
pub(super) struct Call {
    pub key: ValueId,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Return {
    Nothing,
    Got(Content),
    Swapped(bool),
}

/// What a key holds, and whether anything can ever accept it or what is appended to it. All the
/// states that nothing can are equal, which spares the search every order of the appends behind them.
#[derive(Clone, Debug)]
pub(super) struct State {
    body: Body,
    readable: bool,
}

impl State {
    fn identity(&self) -> Option<&Body> {
        self.readable.then_some(&self.body)
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

pub(super) struct Cell<'a> {
    log: &'a Log,
    held: Held,
    start: Content,
    /// All that a `get` gave or a `cas` expected, sorted.
    read: Vec<&'a Body>,
}

impl<'a> Cell<'a> {
    pub fn new(log: &'a Log, held: Held, history: &'a History<Call, Return>) -> Self {
        let read = history.operations().iter().filter_map(|operation| {
            match (&operation.call.action, operation.result()) {
                (Action::Cas { old: read, .. }, _) | (_, Some(Return::Got(read))) => {
                    Some(&read.body)
                }
                _ => None,
            }
        });
        let mut read = Vec::from_iter(read);
        read.sort_unstable();
        let start = log
            .initial()
            .map_or(Content::empty(held), |value| Content::of(value, held));
        Self {
            log,
            held,
            start,
            read,
        }
    }

    fn is_readable(&self, body: &Body) -> bool {
        let is_appendable = matches!(
            (body, self.held),
            (Body::Text(_), Held::Texts) | (Body::List(_), _)
        );
        let next = || {
            self.read
                .get(self.read.partition_point(|&read| read < body))
        };
        !is_appendable || next().is_some_and(|read| read.starts_with(body))
    }

    fn append(&self, body: &mut Body, more: ValueId) {
        let text = || {
            self.log
                .value(more)
                .as_str()
                .expect("only texts are appended to texts")
        };
        match (self.held, &mut *body) {
            (Held::Lists, Body::List(items)) => items.push(more),
            // No `get` gives what is neither.
            (Held::Lists, _) => *body = Body::Other(ValueId::ABSENT),
            (Held::Texts, Body::Text(held)) => *held += text(),
            (Held::Texts, _) => *body = Body::Text(self.show(body) + text()),
        }
    }

    fn show(&self, body: &Body) -> String {
        match body {
            Body::Text(text) => serde_json::Value::from(&**text).to_string(),
            Body::List(items) => list(items.iter().map(|&item| show(self.log, item))),
            Body::Other(ValueId::ABSENT) => "no list".into(),
            Body::Other(value) => show(self.log, *value),
        }
    }
}

impl Spec for Cell<'_> {
    type State = State;
    type Call = Call;
    type Return = Return;

    fn initial(&self) -> State {
        State {
            body: self.start.body.clone(),
            readable: true,
        }
    }

    fn apply(&self, state: &mut State, call: &Call) -> Return {
        match &call.action {
            Action::Get => {
                let (id, body) = (ValueId::ABSENT, state.body.clone());
                return Return::Got(Content { id, body });
            }
            Action::Cas { old, .. } if old.body != state.body => return Return::Swapped(false),
            Action::Put(new) | Action::Cas { new, .. } => state.body.clone_from(&new.body),
            Action::Append(more) => self.append(&mut state.body, *more),
        }
        state.readable = self.is_readable(&state.body);
        match call.action {
            Action::Cas { .. } => Return::Swapped(true),
            _ => Return::Nothing,
        }
    }

    fn is_read_only(&self, call: &Call, observed: Option<&Return>) -> bool {
        matches!(call.action, Action::Get) || observed == Some(&Return::Swapped(false))
    }

    fn class(&self, call: &Call) -> Option<u64> {
        let pair = |first: ValueId, second: ValueId| Some(first.number() << 32 | second.number());
        match &call.action {
            Action::Get => None,
            Action::Put(new) => pair(ValueId::ABSENT, new.id),
            Action::Append(more) => pair(*more, ValueId::ABSENT),
            Action::Cas { old, new } => pair(old.id, new.id),
        }
    }

    fn is_idempotent(&self, call: &Call) -> bool {
        !matches!(call.action, Action::Append(_))
    }

    fn show_call(&self, call: &Call) -> String {
        let key = show(self.log, call.key);
        match &call.action {
            Action::Get => format!("get({key})"),
            Action::Put(new) => format!("put({key}, {})", self.show(&new.body)),
            Action::Append(more) => format!("append({key}, {})", show(self.log, *more)),
            Action::Cas { old, new } => format!(
                "cas({key}, {}, {})",
                self.show(&old.body),
                self.show(&new.body)
            ),
        }
    }

    fn show_return(&self, result: &Return) -> String {
        match result {
            Return::Nothing => String::new(),
            Return::Got(content) => self.show(&content.body),
            Return::Swapped(swapped) => swapped.to_string(),
        }
    }

    fn show_state(&self, state: &State) -> String {
        self.show(&state.body)
    }
}

impl Registers for Cell<'_> {
    fn start(&self) -> ValueId {
        self.start.id
    }

    fn access(&self, operation: &Operation<Call, Return>) -> Access {
        match (&operation.call.action, operation.result()) {
            (_, Some(Return::Got(content))) => Access::Read(content.id),
            (_, Some(Return::Swapped(false))) => Access::Mismatch,
            (Action::Get, _) => Access::Nothing,
            (Action::Put(new), _) => Access::Write(new.id),
            (Action::Append(_), _) => Access::Append,
            (Action::Cas { old, new }, _) => Access::Swap {
                old: old.id,
                new: new.id,
            },
        }
    }

    fn show_value(&self, value: ValueId) -> String {
        self.show(&Content::of(self.log.value(value), self.held).body)
    }
}
