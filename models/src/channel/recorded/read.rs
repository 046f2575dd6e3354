//! A file's operations as calls of the spec.

use veriqueue_check::{Entry, Format, History, InputError, Log, Value as Json, ValueId};

use super::errand_of;
use crate::channel::spec::{Arm, Call, ChannelId, Errand, MOST_ARMS, Manner, Return, Waiter};
use crate::dual::spec::RequestId;
use crate::fifo::Value;
use crate::recorded::{Effect, Makers, Naming, Values, count};

/// The result of a call that finds the other end gone.
pub(super) const DISCONNECTED: &str = "disconnected";

/// What an operation's name says. With no manner it does not wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verb {
    Open,
    Send(Option<Manner>),
    Recv(Option<Manner>),
    Select(Option<Manner>),
    Poll,
    Drop,
    Len,
    DropSender,
    DropReceiver,
}

const VERBS: [(&str, Verb); 19] = [
    ("try_send", Verb::Send(None)),
    ("try_recv", Verb::Recv(None)),
    ("send", Verb::Send(Some(Manner::Block))),
    ("recv", Verb::Recv(Some(Manner::Block))),
    ("send_timeout", Verb::Send(Some(Manner::Timeout))),
    ("recv_timeout", Verb::Recv(Some(Manner::Timeout))),
    ("send_async", Verb::Send(Some(Manner::Await))),
    ("recv_async", Verb::Recv(Some(Manner::Await))),
    ("poll_send", Verb::Send(Some(Manner::Poll))),
    ("poll_recv", Verb::Recv(Some(Manner::Poll))),
    ("poll", Verb::Poll),
    ("drop", Verb::Drop),
    ("try_select", Verb::Select(None)),
    ("select", Verb::Select(Some(Manner::Block))),
    ("select_timeout", Verb::Select(Some(Manner::Timeout))),
    ("open", Verb::Open),
    ("len", Verb::Len),
    ("drop_sender", Verb::DropSender),
    ("drop_receiver", Verb::DropReceiver),
];

impl Verb {
    pub fn named(name: &str) -> Option<Self> {
        (VERBS.iter()).find_map(|&(known, verb)| (known == name).then_some(verb))
    }

    pub fn name(self) -> &'static str {
        let name = (VERBS.iter()).find_map(|&(name, verb)| (verb == self).then_some(name));
        name.expect("each verb has one")
    }
}

/// A history of up to two channels.
pub(super) struct File<'a> {
    pub log: &'a Log,
    pub values: Values<'a>,
    /// The channels' names, by [`ChannelId`].
    pub names: Vec<String>,
    pub capacities: [Option<usize>; 2],
    /// In the file's order. A waiter's id is the index of the operation that made it, and a `Drop`
    /// gives `Done` if the file does not say what became of the future.
    pub history: History<Call, Return>,
}

impl<'a> File<'a> {
    pub fn read(log: &'a Log) -> Result<Self, InputError> {
        let mut reader = Reader::new(log)?;
        let mut indices = 0..;
        let calls = log.decode(
            |entry| reader.call(entry, indices.next().expect("the range has no end")),
            |_, _| Ok(()),
        )?;
        // The result of a `poll` is read by the kind of its future, which may be further down.
        let calls = Vec::from_iter(calls.into_iter().map(|operation| operation.call));
        let mut in_turn = calls.iter().copied();
        let history = log.decode(
            |_| Ok(in_turn.next().expect("each entry has a call")),
            |entry, &call| reader.result(entry, call, &calls),
        )?;
        Ok(Self {
            log,
            values: reader.values,
            names: reader.names,
            capacities: reader.capacities,
            history,
        })
    }
}

struct Reader<'a> {
    log: &'a Log,
    values: Values<'a>,
    names: Vec<String>,
    capacities: [Option<usize>; 2],
    /// The line of each channel's `open`.
    opened: [Option<usize>; 2],
    futures: Makers,
}

fn capacity(json: Json<'_>) -> Result<Option<usize>, String> {
    let is_unbounded = json.is_null() || is_word(json, "unbounded");
    (!is_unbounded)
        .then(|| count(json, "a capacity"))
        .transpose()
}

fn is_word(json: Json<'_>, word: &str) -> bool {
    (json.as_str()).is_some_and(|text| text.eq_ignore_ascii_case(word))
}

/// The name of the future that `entry` makes or acts on, and the message of a `poll_send`.
fn future(entry: Entry<'_>) -> Result<(Json<'_>, Option<Json<'_>>), String> {
    let arg = entry.required_arg()?;
    let (name, message) = match (entry.name(), arg.as_tuple()) {
        ("poll_send", Some([name, message])) => (name, Some(message)),
        ("poll_send", None) => return Err("`poll_send` takes [future, message]".into()),
        _ => (arg, None),
    };
    match name.is_null() {
        true => Err(format!("`{}` needs the name of its future", entry.name())),
        false => Ok((name, message)),
    }
}

struct Futures;

impl Naming for Futures {
    const NOUN: &'static str = "a future of this name";

    fn name(entry: Entry<'_>) -> Option<ValueId> {
        let has_one = Self::makes(entry) || matches!(entry.name(), "poll" | "drop");
        Some(has_one.then(|| future(entry).ok())??.0.id())
    }

    fn makes(entry: Entry<'_>) -> bool {
        matches!(entry.name(), "poll_send" | "poll_recv")
    }

    fn effect(maker: Entry<'_>, entry: Entry<'_>) -> Effect {
        let is_unsent =
            |result: Json<'_>| maker.name() == "poll_send" && result.as_bool() == Some(false);
        match entry.result() {
            _ if entry.name() == "drop" => Effect::Ends,
            Some(result) if !result.is_null() && !is_unsent(result) => Effect::Completes,
            _ => Effect::Keeps,
        }
    }
}

impl<'a> Reader<'a> {
    fn new(log: &'a Log) -> Result<Self, InputError> {
        let initial = log
            .initial()
            .filter(|&initial| !is_word(initial, "empty") && initial.as_tuple::<0>().is_none());
        let initial = initial.map_or(Ok(None), capacity).map_err(|_| {
            InputError::new("a channel starts empty, and all that it can be given is a capacity")
        })?;
        Ok(Self {
            log,
            values: Values::default(),
            names: Vec::new(),
            capacities: [initial; 2],
            opened: [None; 2],
            futures: Makers::of::<Futures>(log)?,
        })
    }

    fn channel(&mut self, key: Option<Json<'_>>) -> Result<ChannelId, String> {
        let spelled = key
            .filter(|key| !key.is_null())
            .map(|key| match key.as_str() {
                Some(text) => text.to_owned(),
                None => key.to_string(),
            });
        let name = spelled.as_deref().unwrap_or("a");
        let known = self.names.iter().position(|known| known == name);
        let number = known.unwrap_or(self.names.len());
        let channel = [ChannelId::A, ChannelId::B].get(number).copied();
        self.names.extend(known.is_none().then(|| name.to_owned()));
        channel.ok_or_else(|| "this is a third channel, and a history may have two".into())
    }

    fn message(&self, json: Json<'a>) -> Result<Value, String> {
        match is_word(json, DISCONNECTED) {
            true => Err(format!(
                "{json} is a result in this model, and cannot be a message"
            )),
            false => self.values.one(json),
        }
    }

    fn select(&mut self, list: Json<'a>) -> Result<Errand, String> {
        const SHAPE: &str =
            r#"a select takes a list of ["send", channel, message] and ["recv", channel]"#;
        let list = list.as_list().filter(|list| !list.is_empty());
        let mut arms = [None; MOST_ARMS];
        for (number, arm) in list.ok_or(SHAPE)?.into_iter().enumerate() {
            let room = (arms.get_mut(number))
                .ok_or_else(|| format!("a select may have {MOST_ARMS} arms at most"))?;
            *room = Some(match arm.as_list().ok_or(SHAPE)?[..] {
                [verb, key, message] if is_word(verb, "send") => {
                    Arm::Send(self.channel(Some(key))?, self.message(message)?)
                }
                [verb, key] if is_word(verb, "recv") => Arm::Recv(self.channel(Some(key))?),
                _ => return Err(SHAPE.into()),
            });
        }
        Ok(Errand::Select(arms))
    }

    /// The index of the operation that made the future which `entry`, at `index`, names.
    fn maker(&self, entry: Entry<'_>, index: usize) -> Result<usize, String> {
        future(entry)?;
        let maker = self.futures.get(index);
        maker.ok_or_else(|| "no `poll_send` or `poll_recv` makes a future of this name".into())
    }

    fn open(&mut self, entry: Entry<'_>) -> Result<Call, String> {
        let channel = self.channel(entry.key())?;
        if let Some(line) = self.opened[channel as usize].replace(entry.line()) {
            return Err(format!("line {line} has opened this channel already"));
        }
        let capacity = capacity(entry.required_arg()?)?;
        self.capacities[channel as usize] = capacity;
        Ok(Call::Open(channel, capacity.unwrap_or(usize::MAX)))
    }

    fn call(&mut self, entry: Entry<'a>, index: usize) -> Result<Call, String> {
        let verb = Verb::named(entry.name()).expect("the model knows it");
        if Futures::makes(entry) {
            future(entry)?;
        }
        let (errand, manner) = match verb {
            Verb::Send(manner) => {
                let message = match manner {
                    Some(Manner::Poll) => future(entry)?.1.expect("it is a `poll_send`"),
                    _ => entry.required_arg()?,
                };
                let arm = Arm::Send(self.channel(entry.key())?, self.message(message)?);
                (Errand::Single(arm), manner)
            }
            Verb::Recv(manner) => (
                Errand::Single(Arm::Recv(self.channel(entry.key())?)),
                manner,
            ),
            Verb::Select(manner) => (self.select(entry.required_arg()?)?, manner),
            Verb::Open => return self.open(entry),
            Verb::Poll => return Ok(Call::Poll(self.maker(entry, index)? as RequestId)),
            Verb::Drop => return Ok(Call::Drop(self.maker(entry, index)? as RequestId)),
            Verb::Len => return self.channel(entry.key()).map(Call::Len),
            Verb::DropSender => return self.channel(entry.key()).map(Call::DropSender),
            Verb::DropReceiver => return self.channel(entry.key()).map(Call::DropReceiver),
        };
        let id = index as RequestId;
        Ok(manner.map_or(Call::Try(errand), |manner| {
            Call::Wait(Waiter { id, errand, manner })
        }))
    }

    /// What arm `number` gave. Null is nothing.
    fn outcome(&self, number: usize, arm: Arm, json: Json<'a>) -> Result<Return, String> {
        Ok(match (arm, json.as_bool()) {
            _ if json.is_null() => Return::Nothing,
            _ if is_word(json, DISCONNECTED) => Return::Disconnected(number),
            (Arm::Recv(_), _) => Return::Received(number, self.values.one(json)?),
            (Arm::Send(..), Some(true)) => Return::Sent(number),
            (Arm::Send(..), Some(false)) => Return::Nothing,
            (Arm::Send(..), None) => {
                return Err(format!(r#"a send gives true, false or "{DISCONNECTED}""#));
            }
        })
    }

    fn selected(&self, errand: Errand, json: Json<'a>) -> Result<Return, String> {
        const SHAPE: &str = "a select gives [arm, result], with the arms numbered from 0";
        if json.is_null() {
            return Ok(Return::Nothing);
        }
        let [number, result] = json.as_tuple().ok_or(SHAPE)?;
        let is_it = |&(known, _): &(usize, Arm)| number.as_u64() == Some(known as u64);
        let (number, arm) = errand.arms().find(is_it).ok_or(SHAPE)?;
        match self.outcome(number, arm, result)? {
            Return::Nothing => Err("a select in which no arm completed gives null".into()),
            result => Ok(result),
        }
    }

    /// Jepsen's completions repeat the argument.
    fn is_echo(&self, entry: Entry<'_>) -> bool {
        let is_jepsen = matches!(
            self.log.format(),
            Format::JepsenEdn | Format::JepsenJson | Format::JepsenLog
        );
        is_jepsen && entry.result().map(Json::id) == entry.arg().map(Json::id)
    }

    fn result(&self, entry: Entry<'a>, call: Call, calls: &[Call]) -> Result<Return, String> {
        let name = entry.name();
        let arm_of = |future: RequestId| match errand_of(calls[future as usize]) {
            Some((Errand::Single(arm), _)) => arm,
            _ => unreachable!("a future is a send or a receive"),
        };
        let given = entry.result().filter(|result| !result.is_null());
        let (errand, manner) = match (call, errand_of(call)) {
            (_, Some(attempt)) => attempt,
            (Call::Poll(id), _) => return self.outcome(0, arm_of(id), entry.required_result()?),
            (Call::Drop(id), _) if matches!(arm_of(id), Arm::Send(..)) && !self.is_echo(entry) => {
                return match given.map(Json::as_bool) {
                    None => Ok(Return::Done),
                    Some(Some(true)) => Ok(Return::Sent(0)),
                    Some(Some(false)) => Ok(Return::Nothing),
                    Some(None) => Err("the `drop` of a send gives true, false or nothing".into()),
                };
            }
            (Call::Len(_), _) => {
                return count(entry.required_result()?, "a length").map(Return::Len);
            }
            _ => return Ok(Return::Done),
        };
        let blocks = matches!(manner, Some(Manner::Block | Manner::Await));
        let result = match (errand, given) {
            (Errand::Select(_), _) => self.selected(errand, entry.required_result()?)?,
            (Errand::Single(Arm::Send(..)), _) if self.is_echo(entry) => Return::Sent(0),
            (Errand::Single(Arm::Send(..)), None) if blocks => Return::Sent(0),
            (Errand::Single(Arm::Send(..)), None) => {
                return Err(format!(
                    r#"`{name}` needs its result: true, false or "{DISCONNECTED}""#
                ));
            }
            (Errand::Single(arm), _) => self.outcome(0, arm, entry.required_result()?)?,
        };
        if blocks && result == Return::Nothing {
            let stem = name.trim_end_matches("_async");
            return Err(format!(
                r#"`{name}` waits until it completes or gives "{DISCONNECTED}": one that gives up is a `try_{stem}` or a `{stem}_timeout`"#
            ));
        }
        Ok(result)
    }
}
