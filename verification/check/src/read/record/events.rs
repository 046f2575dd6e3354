//! Histories that list each call and each return, as Jepsen's do.
//!
//! A call opens an operation, and the next event of the same process, or with the same id, closes
//! it: with its result, or with `fail` if it did not happen, or with `info` if nobody knows.

use std::mem::replace;

use rustc_hash::{FxHashMap, FxHashSet};

use super::InputError;
use super::columns::Columns;
use super::order::{self, Company, Stamp};
use super::outcome::{End, Outcome};
use super::said::{Fields, Said, Source};
use super::settle::{Detail, Draft, Origin};
use crate::format::Format;
use crate::history::Time;
use crate::log::{Builder, Row, ValueId};
use crate::read::names::{Role, Verb, lists, words};
use crate::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Call,
    Return,
    Failed,
    Unknown,
}

impl Kind {
    pub fn of(text: &str, field: &str) -> Option<Self> {
        // porcupine's `Kind` is a boolean.
        let is_kind = || field.eq_ignore_ascii_case("kind");
        Some(match text {
            "invoke" | "call" => Self::Call,
            "ok" | "return" => Self::Return,
            "fail" => Self::Failed,
            "info" => Self::Unknown,
            "false" | "0" if is_kind() => Self::Call,
            "true" | "1" if is_kind() => Self::Return,
            text => {
                let word = words(text).concat();
                let word = word.strip_suffix("event").unwrap_or(&word);
                if lists(
                    "invoke invoked invocation inv call start begin request req enter",
                    word,
                ) {
                    Self::Call
                } else if lists(
                    "return ret response resp res reply end finish exit completion",
                    word,
                ) {
                    Self::Return
                } else {
                    match Outcome::of_word(word)?.end? {
                        End::Done => Self::Return,
                        End::Failed => Self::Failed,
                        End::Error | End::Unknown => Self::Unknown,
                    }
                }
            }
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub line: u32,
    pub kind: Kind,
    pub process: ValueId,
    pub stamp: Stamp,
    /// If its stamp is [`Stamp::At`].
    time: Time,
    pub index: ValueId,
    /// A file has at most 256.
    name: Option<u8>,
    id: ValueId,
    key: ValueId,
    value: ValueId,
    /// A position in [`Events::rests`].
    rest: u32,
}

impl Event {
    pub fn time(&self) -> Option<Time> {
        matches!(self.stamp, Stamp::At(_)).then_some(self.time)
    }
}

/// The events of one file.
#[derive(Default)]
pub(in crate::read) struct Events {
    all: Vec<Event>,
    /// What they say besides a key and a value, once for each run of events that agree in it.
    rests: Vec<Said>,
}

/// The positions of a call and of the event that closes it.
pub(super) type Pair = (usize, Option<usize>);

impl Events {
    /// Adds an event, unless it is the nemesis's.
    pub(super) fn read(
        &mut self,
        fields: Fields<'_, '_>,
        format: Format,
        line: u32,
        draft: &mut Draft,
    ) -> Result<(), String> {
        let Draft { log, times, .. } = draft;
        let process = fields.identity(Role::Process, &mut log.values)?;
        if (log.values.get(process).as_str())
            .is_some_and(|name| name.trim_start_matches(':').starts_with("nemesis"))
        {
            return Ok(());
        }
        let (column, kind) = kind(fields)?;
        let mut said = Said::NOTHING;
        if matches!(kind, Kind::Call | Kind::Return) {
            fields.refuse_guesses(&mut log.values)?;
            said = fields.said(&mut log.values)?;
        } else {
            said.key = fields.value(Role::Key, &mut log.values)?;
        }
        if kind == Kind::Return {
            said.outcome = fields.outcome(fields.plan.outcomes, log)?;
            // Jepsen's `ok` is the last word on whether it happened.
            if format.is_jepsen() {
                said.outcome.end = None;
            }
        }
        let mut name = fields.op(log)?;
        if name.is_none() && kind == Kind::Call {
            name = fields.other_op(&mut said, Some(column), log)?;
            if name.is_none() {
                let field = if format.is_jepsen() { "f" } else { "op" };
                return Err(format!("the event has no `{field}`"));
            }
        }
        // Two clocks never agree, and either will do for the order. In Jepsen's formats, a `start` or an
        // `end` is the test's own affair.
        let own_end = if kind == Kind::Call {
            Role::Call
        } else {
            Role::Return
        };
        let clock = |role| fields.cells(fields.plan.get(role)).next();
        let clock = clock(Role::Time).or_else(|| clock(own_end).filter(|_| !format.is_jepsen()));
        let (stamp, time) = match clock {
            None => (Stamp::None, 0),
            Some((column, cell)) => match times.read(fields.columns.get(column), cell, log) {
                Ok(time) => (Stamp::At(column as u8), time),
                Err(_) if format.is_jepsen() || fields.columns.get(column).field.is_guess => {
                    (Stamp::Unreadable(column as u8), 0)
                }
                Err(cause) => return Err(cause),
            },
        };
        let [key, value] = [&mut said.key, &mut said.value].map(|it| replace(it, ValueId::ABSENT));
        if self.rests.last() != Some(&said) {
            self.rests.push(said);
        }
        self.all.push(Event {
            line,
            kind,
            process,
            stamp,
            time,
            index: fields.value(Role::Index, &mut log.values)?,
            name: name.map(|name| u8::try_from(name).expect("the names are limited")),
            id: fields.identity(Role::Id, &mut log.values)?,
            key,
            value,
            rest: self.rests.len() as u32 - 1,
        });
        Ok(())
    }

    fn said(&self, event: &Event) -> Said {
        Said {
            key: event.key,
            value: event.value,
            ..self.rests[event.rest as usize]
        }
    }

    /// Makes operations of them.
    pub fn into_operations(
        self,
        columns: &Columns,
        format: Format,
        mut company: Company,
        draft: &mut Draft,
    ) -> Result<(), InputError> {
        let events = &self.all[..];
        if events.is_empty() {
            return Ok(());
        }
        let log = &mut draft.log;
        if !log.rows.is_empty() {
            company = Company::Joined;
        }
        let link = Link::of(events, format);
        let pairs = pair(events, 0..events.len(), link, log).or_else(|error| {
            // The lines may be in no order at all.
            let order = order::by_time(events, &log.clock).ok_or_else(|| error.clone())?;
            pair(events, order.into_iter(), link, log).map_err(|_| error)
        })?;
        let times = order::times(events, &pairs, columns, company, log)?;

        // Keys that only completions have count if every operation then has one, and they differ.
        let ends = || {
            pairs
                .iter()
                .filter_map(|&(call, end)| Some((&events[call], &events[end?])))
        };
        let late_keys =
            || (ends().filter(|(call, _)| call.key.is_nothing())).map(|(_, end)| end.key);
        let has_late_keys = !late_keys().any(ValueId::is_nothing)
            && late_keys().any(|key| Some(key) != late_keys().next());
        // Beside a `value` that ever says something else, a `result` is no result in Jepsen's formats.
        let has_results = self.rests.iter().any(|rest| !rest.result.is_nothing());
        let value_wins = has_results
            && ends().any(|(call, end)| {
                let Said { value, result, .. } = self.said(end);
                !value.is_nothing()
                    && !result.is_nothing()
                    && value != call.value
                    && value != result
            });

        let drains = drains_with_their_pops(events, &pairs, log);
        for &(first, last) in &pairs {
            let (call, end) = (&events[first], last.map(|last| &events[last]));
            let log = &mut draft.log;
            let name = call.name.expect("a call has a name").into();
            let closing = end.map_or(Said::NOTHING, |end| self.said(end));
            let mut said = Said {
                value: closing.value,
                result: closing.result,
                result_source: closing.result_source,
                outcome: closing.outcome,
                ..self.said(call)
            };
            if !format.is_jepsen() && said.old.is_nothing() && said.new.is_nothing() {
                (said.old, said.new) = (closing.old, closing.new);
            }
            if said.key.is_nothing() && has_late_keys {
                said.key = closing.key;
            }
            let is_plain = format.is_jepsen() && said.arg_source != Source::Envelope && {
                as_jepsen(&mut said, call.value, value_wins, name, log);
                let others = [said.old, said.new, said.amount];
                said.outcome == Outcome::UNSAID && others.into_iter().all(ValueId::is_nothing)
            };
            if said.arg.is_nothing() && call.value != ValueId::ABSENT {
                said.arg = call.value;
            }
            if drains.contains(&first) && !said.result.is_nothing() | !said.value.is_nothing() {
                // All that it adds to its pops is that nothing was left.
                (said.result, said.value) = (log.values.list(Vec::new()), ValueId::ABSENT);
            }
            let mut row = Row {
                process: call.process,
                key: said.key,
                arg: said.arg,
                result: said.result,
                ..Row::new(call.line, name, times[first])
            };
            let index = log.rows.len();
            match last.map(|last| (events[last].kind, last)) {
                Some((Kind::Return, last)) => {
                    row.returned_at = times[last];
                    log.returns_on(index, events[last].line);
                }
                Some((Kind::Failed, _)) => draft.failed.push(index),
                _ => {}
            }
            log.rows.push(row);
            if !is_plain {
                draft.details.push(Detail {
                    row: index,
                    said,
                    origin: Origin::Events,
                });
            }
        }
        draft.has_events = true;
        Ok(())
    }
}

/// The column that says what kind of event it is, and what it says.
#[inline]
fn kind(fields: Fields<'_, '_>) -> Result<(usize, Kind), String> {
    let types = || fields.cells(fields.plan.get(Role::Type));
    let mut kinds = types().filter_map(|(column, cell)| {
        Some((
            column,
            Kind::of(&cell.text(), &fields.columns.get(column).name)?,
        ))
    });
    let Some(first) = kinds.next() else {
        return Err(match types().next() {
            Some((column, cell)) => format!(
                "the {} {} is none of invoke, ok, fail and info, or call and return",
                fields.columns.get(column).name,
                quoted(&cell.text())
            ),
            None => "the event has no `type`".into(),
        });
    };
    // One field may say that it returned, and another how.
    kinds.try_fold(first, |one, other| match (one.1, other.1) {
        (this, that) if this == that => Ok(one),
        (Kind::Call, _) | (_, Kind::Call) => Err(fields.disagreement(one.0, other.0)),
        (Kind::Return, _) => Ok(other),
        _ => Ok(one),
    })
}

/// In Jepsen's formats `value` is the argument and the result. Other fields only fill in for it.
fn as_jepsen(said: &mut Said, invoked: ValueId, value_wins: bool, name: u32, log: &Builder) {
    let gives_value = || Verb::of(log.name_of(name)).gives_value();
    if !invoked.is_nothing() || said.arg != ValueId::ABSENT && gives_value() {
        said.arg = invoked;
    }
    let is_flag = log.values.get(said.result).as_bool().is_some();
    let fills_in = said.value.is_nothing() || said.value == invoked && is_flag;
    if value_wins || said.result.is_nothing() || !fills_in {
        said.result = said.value;
    }
    said.value = ValueId::ABSENT;
    (said.arg_source, said.result_source) = (Source::Own, Source::Own);
}

/// What a return has in common with its call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Process,
    Id,
    /// Each process has ids of its own.
    Both,
}

impl Link {
    fn of(events: &[Event], format: Format) -> Self {
        let is_call = |event: &&Event| event.kind == Kind::Call;
        if format.is_jepsen() && events.iter().all(|event| !event.process.is_nothing())
            || events.iter().any(|event| event.id.is_nothing())
        {
            return Self::Process;
        }
        let ids: FxHashSet<_> = events.iter().filter(is_call).map(|it| it.id).collect();
        if !(events.iter()).any(|event| !is_call(&event) && ids.contains(&event.id)) {
            // They number the events.
            Self::Process
        } else if ids.len() == events.iter().filter(is_call).count() {
            Self::Id
        } else {
            Self::Both
        }
    }
}

fn is_drain(call: &Event, log: &Builder) -> bool {
    call.name
        .is_some_and(|name| log.name_of(name.into()) == "drain")
}

/// The calls of the drains inside which their process logs each pop.
fn drains_with_their_pops(events: &[Event], pairs: &[Pair], log: &Builder) -> FxHashSet<usize> {
    let (mut open, mut found) = (FxHashMap::default(), FxHashSet::default());
    for &(call, end) in pairs {
        let process = events[call].process;
        if is_drain(&events[call], log) && !process.is_nothing() {
            open.insert(process, (call, end));
        } else if let Some(&(drain, Some(last))) = open.get(&process)
            && call < last
        {
            found.insert(drain);
        }
    }
    found
}

fn pair(
    events: &[Event],
    order: impl Iterator<Item = usize>,
    link: Link,
    log: &Builder,
) -> Result<Vec<Pair>, InputError> {
    let has_processes = events.iter().any(|event| !event.process.is_nothing());
    let mut pairs: Vec<Pair> = Vec::new();
    let mut open = FxHashMap::default();
    // The drains that are open around one of their pops.
    let mut around = FxHashMap::default();
    for position in order {
        let event = &events[position];
        let label = |id| quoted(&log.values.get(id).label());
        let who = || match link {
            Link::Process if !has_processes => "the only process, as no event names one,".into(),
            Link::Process => format!("process {}", label(event.process)),
            Link::Id | Link::Both => format!("the id {}", label(event.id)),
        };
        let refuse = |cause: String| Err(InputError::at(event.line, cause));
        let owner = match link {
            Link::Process if has_processes && event.process.is_nothing() => {
                return refuse("the event has no `process`".into());
            }
            Link::Process => (event.process.or_null(), ValueId::ABSENT),
            Link::Id => (ValueId::ABSENT, event.id),
            Link::Both => (event.process.or_null(), event.id),
        };
        if event.kind == Kind::Call {
            if let Some(earlier) = open.insert(owner, pairs.len()) {
                let call = &events[pairs[earlier].0];
                let is_pop = |name: u8| Verb::of(log.name_of(name.into())) == Verb::Take;
                if !(is_drain(call, log) && event.name.is_some_and(is_pop)) {
                    return refuse(format!(
                        "{} invokes again, but its invocation on line {} has no completion",
                        who(),
                        call.line
                    ));
                }
                around.insert(owner, earlier);
            }
            pairs.push((position, None));
            continue;
        }
        let Some(pair) = open.remove(&owner) else {
            return refuse(format!(
                "a completion with no invocation: {} has no open operation",
                who()
            ));
        };
        open.extend(around.remove_entry(&owner));
        let call = &events[pairs[pair].0];
        if let (Some(completed), Some(invoked)) = (event.name, call.name)
            && completed != invoked
        {
            let [completed, invoked] =
                [completed, invoked].map(|it| quoted(log.name_of(it.into())));
            return refuse(format!(
                "{} completes {completed}, but invoked {invoked} on line {}",
                who(),
                call.line
            ));
        }
        let keys = [event.key, call.key];
        if !keys.into_iter().any(ValueId::is_nothing) && keys[0] != keys[1] {
            return refuse(format!(
                "{} completes with another key than it invoked on line {}",
                who(),
                call.line
            ));
        }
        pairs[pair].1 = Some(position);
    }
    pairs.sort_unstable();
    Ok(pairs)
}
