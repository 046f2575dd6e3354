//! Whether events happened in the order of their lines, or of their times.
//!
//! Where all processes write to one log, the lines are in a true order, and the times are slightly
//! out of it, as each is taken a moment before its line is written. But no time is then earlier
//! than one that stood in the log when its process wrote its previous line. Where a time is, or
//! where the lines show no concurrency at all and the times do, separate logs were put together.

use rustc_hash::{FxHashMap, FxHashSet};

use super::InputError;
use super::columns::Columns;
use super::events::{Event, Kind, Pair};
use crate::history::Time;
use crate::log::{Builder, Clock, ValueId};

pub(in crate::read) const NO_TIMES: &str = "the calls and returns have no times, so nothing says how they \
    lie among the other operations: give each a `time` on one clock";

/// A step back in time is jitter up to this fraction of the median operation.
const JITTER: i128 = 4;

/// Whether a file is the whole history.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Company {
    Alone,
    Joined,
}

/// Whether an event has a time, and in which column.
#[derive(Clone, Copy, Debug)]
pub(super) enum Stamp {
    None,
    Unreadable(u8),
    At(u8),
}

impl Stamp {
    fn column(self) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Unreadable(column) | Self::At(column) => Some(column.into()),
        }
    }
}

/// The positions of the events in the order of their times, if all have one.
pub(super) fn by_time(events: &[Event], clock: &Clock) -> Option<Vec<usize>> {
    let times =
        (events.iter().map(|event| Some(clock.size(event.time()?)))).collect::<Option<Vec<_>>>()?;
    let mut order = Vec::from_iter(0..events.len());
    order.sort_by_key(|&position| times[position]);
    Some(order)
}

/// The time to give each event: its own, or its position.
pub(super) fn times(
    events: &[Event],
    pairs: &[Pair],
    columns: &Columns,
    company: Company,
    log: &mut Builder,
) -> Result<Vec<Time>, InputError> {
    let positions = || Ok(Vec::from_iter(0..events.len() as Time));
    let stamps = || {
        Ok(Vec::from_iter(
            events.iter().map(|it| it.time().unwrap_or(0)),
        ))
    };
    let calls = || events.iter().filter(|event| event.kind == Kind::Call);
    let Some(column) = calls().find_map(|event| event.stamp.column()) else {
        return match company {
            Company::Alone => by_index(events, pairs, log).map_or_else(positions, Ok),
            Company::Joined => Err(InputError::at(events[0].line, NO_TIMES)),
        };
    };
    let name = columns.quoted(column);
    let is_guess = columns.get(column).field.is_guess;
    let untimed = (events.iter())
        .find(|it| matches!(it.kind, Kind::Call | Kind::Return) && it.time().is_none());
    let usable = || match untimed {
        _ if is_guess => Err(InputError::at(
            events[0].line,
            format!(
                "{name} looks like a time, and the order of the lines will not do: name it `time` \
                 if it is one, and otherwise leave it out"
            ),
        )),
        Some(event) => Err(InputError::at(
            event.line,
            format!(
                "the events have to be ordered by {name}, but this one has none that is a number or an RFC 3339 date"
            ),
        )),
        None => Ok(()),
    };
    if company == Company::Joined {
        return usable().and_then(|()| stamps());
    }

    if events
        .iter()
        .any(|it| matches!(it.stamp, Stamp::Unreadable(_)))
        && !is_guess
    {
        log.remark(format!("Some {name} is not a number or an RFC 3339 date."));
    }
    let size = |event: &Event| Some(log.clock.size(event.time()?));
    let is_scrambled = pairs
        .iter()
        .any(|&(call, end)| end.is_some_and(|end| end < call));
    if !is_scrambled && events.iter().filter_map(size).is_sorted() {
        // Jepsen's lines also order events at one time. Another log's may have been sorted.
        let is_exact = log.format().is_jepsen() || usable().is_err();
        return if is_exact { positions() } else { stamps() };
    }
    let sizes = Vec::from_iter(events.iter().map(size));
    let steps = Steps::of(events, pairs, &sizes);
    if is_scrambled || steps.show_separate_logs {
        if is_scrambled || is_one_clock(events, pairs, &sizes) {
            usable()?;
            log.remark(format!(
                "The events were ordered by {name}, as their lines are in another order."
            ));
            return stamps();
        }
        if steps.far_back * 4 > events.len() {
            let cause = format!(
                "{name} runs backwards here, as in logs that were put together, but by it a process \
                 has two operations at once or returns before its call: are these separate runs?"
            );
            return Err(InputError::at(steps.first_back.unwrap_or(1), cause));
        }
    }
    if !is_guess {
        log.remark(format!(
            "The events were taken in the order of their lines, although {name} steps back here and there."
        ));
    }
    positions()
}

/// Jepsen's `index` of each event, if they are all different and the lines are in another order.
fn by_index(events: &[Event], pairs: &[Pair], log: &mut Builder) -> Option<Vec<Time>> {
    let index = |event: &Event| {
        log.values
            .get(event.index)
            .as_u64()
            .filter(|&it| it < 1 << 32)
    };
    let indices: Vec<_> = events.iter().map(index).collect::<Option<_>>()?;
    let is_order = !indices.is_sorted()
        && FxHashSet::from_iter(&indices).len() == indices.len()
        && (pairs.iter()).all(|&(call, end)| end.is_none_or(|end| indices[call] < indices[end]));
    is_order.then(|| {
        log.remark(
            "The events were ordered by their index, as their lines are in another order.".into(),
        );
        indices
    })
}

/// How the times go back from line to line.
struct Steps {
    /// The first line whose time is earlier than one above it.
    first_back: Option<u32>,
    /// How many are so by more than jitter.
    far_back: usize,
    show_separate_logs: bool,
}

impl Steps {
    fn of(events: &[Event], pairs: &[Pair], sizes: &[Option<i128>]) -> Self {
        let length = |&(call, end): &Pair| Some(sizes[end?]?.saturating_sub(sizes[call]?).max(0));
        let mut lengths = Vec::from_iter(pairs.iter().filter_map(length));
        lengths.sort_unstable();
        let median = lengths.get(lengths.len().saturating_sub(1) / 2);
        let jitter = median.map_or(0, |median| median / JITTER);

        let (mut first_back, mut far_back, mut is_impossible) = (None, 0, false);
        let mut latest = i128::MIN;
        // What `latest` was at each process's previous line.
        let mut known: FxHashMap<ValueId, i128> = FxHashMap::default();
        // Some programs copy the time of a call to its return, where it shows nothing.
        let mut is_copy = vec![false; events.len()];
        for &(call, end) in pairs {
            if let Some(end) = end {
                is_copy[end] = sizes[end] == sizes[call];
            }
        }
        for ((event, &size), is_copy) in events.iter().zip(sizes).zip(is_copy) {
            let Some(size) = size else { continue };
            if size < latest {
                first_back.get_or_insert(event.line);
            }
            far_back += usize::from(latest.saturating_sub(size) > jitter);
            latest = latest.max(size);
            let before = known.insert(event.process, latest);
            is_impossible |=
                !is_copy && before.is_some_and(|before| before.saturating_sub(size) > jitter);
        }
        let is_sequential =
            (pairs.iter()).all(|&(call, end)| end.is_none_or(|end| end == call + 1));
        let is_numbered = events.iter().all(|event| !event.index.is_nothing())
            && events.is_sorted_by(|a, b| a.index < b.index);
        Self {
            first_back,
            far_back,
            show_separate_logs: is_impossible || far_back > 0 && is_sequential && !is_numbered,
        }
    }
}

/// Whether by the times each operation returns after its call, and before its process's next.
fn is_one_clock(events: &[Event], pairs: &[Pair], sizes: &[Option<i128>]) -> bool {
    // Operations that overlap by their lines too are linked by ids, and are allowed to.
    let span =
        |&(call, end): &Pair| Some((events[call].process, sizes[call]?, sizes[end?]?, call, end?));
    let mut spans = Vec::from_iter(pairs.iter().filter_map(span));
    spans.sort_unstable();
    spans.iter().all(|span| span.1 <= span.2)
        && spans
            .array_windows()
            .all(|[a, b]| a.0 != b.0 || a.0.is_nothing() || a.2 <= b.1 || a.3 < b.4 && b.3 < a.4)
}
