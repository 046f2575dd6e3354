//! The names that fields and operations go by, whatever the format.

use crate::call::{Call, kind, takes_or_peeks};
use crate::count;

/// What a field says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Op,
    /// The operation's name, if nothing else is.
    Label,
    /// Whether an event is a call or a return. Otherwise an outcome, or a [`Self::Label`].
    Type,
    Process,
    /// What a call and its return have in common.
    Id,
    Call,
    Return,
    /// The time of the return if nothing else is, and otherwise the result.
    Response,
    Duration,
    /// When an event happened.
    Time,
    /// An event's position in the history.
    Index,
    Key,
    /// A key if it varies. Otherwise it only says what was tested.
    Object,
    Arg,
    /// A list of arguments.
    Args,
    /// The argument or the result, as the operation or the event has it.
    Value,
    Old,
    New,
    /// What a counter is changed by. For any other operation, as [`Self::New`].
    Amount,
    Result,
    Success,
    Failure,
    /// Whether it changed what it was after.
    Answer,
    /// Whether that was there.
    Found,
    Empty,
    Unknown,
    /// As [`Self::Unknown`], but a number is how long the call could wait.
    Timeout,
    Status,
    Error,
    Model,
    Version,
}

pub(super) const ROLES: usize = Role::Version as usize + 1;

impl Role {
    pub fn is_time(self) -> bool {
        matches!(
            self,
            Self::Call | Self::Return | Self::Duration | Self::Time
        )
    }

    pub fn is_outcome(self) -> bool {
        (Self::Success as u8..=Self::Error as u8).contains(&(self as u8))
    }
}

/// The names of our own format, which win over any other spelling.
pub(super) const OURS: [&str; 9] = [
    "op",
    "call",
    "return",
    "process",
    "key",
    "arg",
    "result",
    "model",
    "veriqueue",
];
/// The same in Jepsen's formats.
pub(super) const JEPSENS: [&str; 7] = ["type", "f", "process", "value", "key", "time", "index"];

/// In lower case, and with nothing between their words.
const FIELDS: [(Role, &str); 27] = [
    (
        Role::Op,
        "op f operation method fn func function action cmd command optype opname opkind opcode \
         operationtype operationname methodname",
    ),
    (Role::Label, "name"),
    (Role::Type, "type event kind phase eventtype eventkind ev"),
    (
        Role::Process,
        "process processid proc procid pid thread threadid threadname tid client clientid cid \
         worker workerid goroutine goroutineid gid session sessionid actor actorid",
    ),
    (
        Role::Id,
        "id opid operationid callid requestid reqid invocationid",
    ),
    (Role::Index, "index seq seqno sequence"),
    (Role::Key, "key k keyname keyid"),
    (
        Role::Object,
        "object objectid objectname obj objid register registerid reg variable var queue queueid \
         queuename stack stackid lock lockid lockname mutex mutexid resource resourceid location loc \
         address addr cell channel chan registername regid varname variablename counterid \
         countername",
    ),
    (Role::Arg, "arg argument input in param parameter arg1"),
    (Role::Args, "args arguments inputs params parameters"),
    (Role::Value, "value val v item element elem data payload"),
    (
        Role::Old,
        "old oldvalue oldval from expected expectedvalue expect compare cmp prev prevvalue",
    ),
    (Role::New, "new newvalue newval to desired update arg2"),
    (Role::Amount, "amount delta"),
    (
        Role::Result,
        "result results res output outputs out retval returnval returnvalue returnedvalue rv \
         returns reply answer observed got readvalue resultvalue outputvalue rval valueread outvalue \
         valueout responsevalue",
    ),
    (
        Role::Success,
        "ok okay success successful succeeded succeed committed accepted acked",
    ),
    (Role::Failure, "failed fail failure aborted"),
    (
        Role::Answer,
        "swapped exchanged won matched replaced acquired applied added inserted removed deleted \
         changed",
    ),
    (Role::Found, "found exists present hit"),
    (Role::Empty, "empty missing notfound"),
    (
        Role::Unknown,
        "unknown timedout pending indeterminate crashed",
    ),
    (Role::Timeout, "timeout"),
    (
        Role::Status,
        "status outcome statuscode httpstatus rc retcode returncode",
    ),
    (
        Role::Error,
        "error err errno exception errorcode errcode errormsg errmsg errormessage",
    ),
    (Role::Response, "ret response resp returned"),
    (Role::Model, "model"),
    (Role::Version, "veriqueue"),
];

/// The names of times, which may also have one of [`STAMPS`] and one of [`UNITS`]. Those of the
/// second list need one.
const TIMES: [(Role, &str, &str); 4] = [
    (
        Role::Call,
        "call called start started begin began invoke invoked invocation inv t0",
        "request req send sent issue issued before",
    ),
    (
        Role::Return,
        "return end ended finish finished stop complete completed completion done t1",
        "ret returned response resp res reply recv receive received after",
    ),
    (Role::Duration, "duration dur latency elapsed took", ""),
    (
        Role::Time,
        "time timestamp ts t at when clock tick stamp datetime tsc now wallclock mono \
         monotonic instant ticks cycles rdtsc hrtime",
        "",
    ),
];
const STAMPS: [&str; 5] = ["timestamp", "time", "ts", "at", "t"];
/// With the power of ten that makes nanoseconds of each.
const UNITS: [(i8, &str); 4] = [
    (0, "ns nano nanos nanosec nanoseconds nsec"),
    (3, "us µs micro micros microseconds usec"),
    (6, "ms milli millis milliseconds msec"),
    (9, "s sec secs seconds"),
];

/// Words that say only which clock a time is of, as in `timestamp_utc` and `epoch_ms`.
const CLOCKS: &str = "utc unix epoch iso wall current system event monotonic mono";

/// The last words that make an unknown name, such as `cas_result`, look as if it mattered.
const ENDINGS: [(Role, &str); 7] = [
    (Role::Result, "result output retval"),
    (Role::Key, "key keys"),
    (Role::Time, "time timestamp ts at clock date datetime"),
    (Role::Success, "ok success succeeded"),
    (Role::Failure, "failed"),
    (Role::Status, "status outcome state"),
    (Role::Error, "error err"),
];
/// The first words that do, as in `result_code`.
const BEGINNINGS: [(Role, &str); 2] = [(Role::Result, "result output"), (Role::Error, "error err")];

/// What the name of a field says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub role: Role,
    /// For a time, the power of ten that makes nanoseconds of it.
    pub unit: Option<i8>,
    /// Whether the name only looks like one of its role. Such a field is never used, but a file in
    /// which it would make a difference is refused.
    pub is_guess: bool,
}

pub(super) fn lists(list: &str, word: &str) -> bool {
    // The first test is much the faster, and most words fail it.
    list.contains(word) && list.split(' ').any(|listed| listed == word)
}

/// The words of a name in snake, kebab or camel case, in lower case.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in name.chars() {
        if !character.is_alphanumeric() || after_lower && character.is_uppercase() {
            spaced.push(' ');
        }
        if character.is_alphanumeric() {
            spaced.extend(character.to_lowercase());
        }
        after_lower = character.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// What a field of this name is, unless it is foreign.
pub(super) fn field(name: &str) -> Option<Field> {
    const LONGEST: usize = 64;
    if name.len() > LONGEST {
        return None;
    }
    let words = words(name);
    let (first, rest) = words.split_first()?;
    let shorter = || known(rest).filter(|_| lists("op operation is was has did", first));
    let unclocked = Vec::from_iter(words.iter().filter(|it| !lists(CLOCKS, it)).cloned());
    let as_time = || known(&unclocked).filter(|field| field.role.is_time());
    (known(&words).or_else(shorter).or_else(as_time)).or_else(|| {
        let ending = |word: &String| ENDINGS.iter().find(|(_, list)| lists(list, word));
        let is_unit = |word: &&String| UNITS.iter().any(|(_, list)| lists(list, word));
        let before_unit = || ending(unclocked.iter().rfind(|word| !is_unit(word))?);
        let &(role, _) = ending(rest.last().unwrap_or(first))
            .or_else(|| before_unit().filter(|(role, _)| role.is_time()))
            .or_else(|| BEGINNINGS.iter().find(|(_, list)| lists(list, first)))?;
        Some(Field {
            role,
            unit: None,
            is_guess: true,
        })
    })
}

/// Whether a [`Role::Object`] holds something other than a name: the contents of a queue, or as
/// `addr` and `loc` may, a host or a line of source code.
pub(super) fn names_no_object(name: &str, value: &str) -> bool {
    value.starts_with(['[', '{', '(']) && lists("queue stack channel chan", &words(name).concat())
        || lists("addr address loc location stack", &words(name).concat())
            && value.contains(['.', ':'])
}

/// Whether a [`Role::Object`] can name a register, but in a queue only where one value lies.
pub(super) fn is_a_slot(name: &str) -> bool {
    lists("addr address loc location cell", &words(name).concat())
}

fn known(words: &[String]) -> Option<Field> {
    let name = words.concat();
    let listed = FIELDS.iter().find(|(_, list)| lists(list, &name));
    let with_unit = || {
        let (unit, list) = (UNITS.iter()).find(|(_, list)| {
            // Where the words run together, a lone `s` makes a plural.
            let ends = |unit: &str| unit.len() > 1 && name.ends_with(unit);
            words.last().is_some_and(|last| lists(list, last)) || list.split(' ').any(ends)
        })?;
        let role = (list.split(' '))
            .filter_map(|unit| name.strip_suffix(unit))
            .find_map(|stem| time(stem.strip_suffix("unix").unwrap_or(stem), true))?;
        Some((role, Some(*unit)))
    };
    let (role, unit) = (listed.map(|&(role, _)| role))
        .or_else(|| time(&name, false))
        .map(|role| (role, None))
        .or_else(with_unit)?;
    Some(Field {
        role,
        unit,
        is_guess: false,
    })
}

fn time(name: &str, has_unit: bool) -> Option<Role> {
    let find = |stem: &str, is_marked: bool| {
        let has = |(_, plain, marked): &&(Role, &str, &str)| {
            !stem.is_empty() && (lists(plain, stem) || is_marked && lists(marked, stem))
        };
        TIMES.iter().find(has).map(|&(role, ..)| role)
    };
    let stems = STAMPS.iter().flat_map(|&stamp| {
        let before = name.strip_suffix(stamp).filter(|_| stamp != "t");
        [before, name.strip_prefix(stamp)]
    });
    let alone = has_unit && name.is_empty();
    (find(name, has_unit).or(alone.then_some(Role::Time)))
        .or_else(|| stems.flatten().find_map(|stem| find(stem, true)))
}

/// What an operation does, as far as that decides which field is what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    /// Gives a value, and has no argument but a key.
    Read,
    /// Gives a value, or finds none.
    Take,
    /// Puts its argument somewhere.
    Write,
    Cas,
    /// Gives whether it succeeded.
    Try,
    /// Gives whether a set has a member.
    Ask,
    /// Gives whether it changed a set. Other objects have operations of these names too.
    Member,
    Other,
}

impl Verb {
    pub fn of(name: &str) -> Self {
        const VERBS: [(Verb, &str); 7] = [
            (Verb::Read, "read r load get len snapshot drain pop_many"),
            (
                Verb::Take,
                "try_pop pop_timeout try_take wait cancel recv try_recv recv_timeout recv_async",
            ),
            (Verb::Write, "write w store set append push_all send"),
            (
                Verb::Cas,
                "cas compare_and_set compare_and_swap compare_exchange",
            ),
            (
                Verb::Try,
                "acquire lock try_lock try_acquire release unlock try_send send_timeout",
            ),
            (Verb::Ask, "contains contains? has member"),
            (Verb::Member, "add insert remove delete erase"),
        ];
        match VERBS.iter().find(|(_, list)| lists(list, name)) {
            Some(&(verb, _)) => verb,
            None if takes_or_peeks(name) => Self::Take,
            None if kind(name) == Some(Call::Push(())) => Self::Write,
            None => match count::verb(name) {
                // As `increment_and_get`: it takes no amount, and gives the count.
                Some(count::Verb::Add {
                    usual: Some(_),
                    gives: Some(_),
                    ..
                }) => Self::Read,
                _ => Self::Other,
            },
        }
    }

    pub fn says_whether(self) -> bool {
        matches!(self, Self::Cas | Self::Try | Self::Ask | Self::Member)
    }

    pub fn gives_value(self) -> bool {
        matches!(self, Self::Read | Self::Take)
    }
}
