//! A whole history at a glance, in a size that does not depend on its length.

use super::Timeline;
use crate::history::Time;
use crate::log::{Log, NEVER, Row};
use crate::verdict::{Role, Verdict};

/// A history with fewer operations needs no overview.
const MIN_OPERATIONS: usize = 40;
/// The most columns of the strip.
const COLUMNS: usize = 160;
/// How many calls before the culprit's the close-up shows, and as many after.
const RADIUS: usize = 40;
/// The most operations in the close-up that were called before it starts.
const MAX_EARLIER: usize = 80;

/// What a [`Page`](super::Page) needs of a log to draw all of it on one strip. It is a few
/// kilobytes, so the log need not be kept. [`Page::add_in_full`](super::Page::add_in_full) has an
/// example.
#[derive(Clone, Debug)]
pub struct Overview {
    pub(super) operations: usize,
    /// Equal shares of the calls, in their order. None for a short history.
    pub(super) columns: Vec<Column>,
    /// The times of the first call and the last, as the file has them.
    pub(super) times: [String; 2],
    /// The operations that the explanation draws.
    pub(super) marks: Vec<Mark>,
    /// The rank of the latest call in the longest order that the search found.
    pub(super) reached: Option<usize>,
    pub(super) close_up: Option<CloseUp>,
}

/// How many operations were in progress at a call, on average, with that call's own.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub returning: f64,
    pub pending: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    /// Its position in the history.
    pub index: usize,
    /// Its position in the order of calls.
    pub rank: usize,
    pub role: Role,
}

/// The operations around the culprit, on an axis that keeps the order of times and nothing else.
#[derive(Clone, Debug)]
pub(super) struct CloseUp {
    /// The ranks of the first call and the last.
    pub ranks: [usize; 2],
    pub places: usize,
    pub lanes: usize,
    pub bars: Vec<Bar>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bar {
    /// Its position in the history.
    pub index: usize,
    pub lane: usize,
    /// Its first place, and the one after its last.
    pub span: [usize; 2],
}

impl Overview {
    /// Of `log`, on which `verdict` was given.
    #[must_use]
    pub fn new(log: &Log, verdict: &Verdict) -> Self {
        let rows = &log.rows;
        let mut by_call = Vec::from_iter(0..rows.len());
        by_call.sort_by_key(|&index| rows[index].called_at);
        let mut ranks = vec![0; rows.len()];
        (by_call.iter().enumerate()).for_each(|(rank, &index)| ranks[index] = rank);

        let violation = verdict.violation();
        let drawn = violation.map(|violation| Timeline::new(&violation.witness).rows);
        let marks = Vec::from_iter(drawn.into_iter().flatten().filter_map(|row| {
            let (index, role) = (row.index, row.role);
            let rank = *ranks.get(index)?;
            Some(Mark { index, rank, role })
        }));
        let order = violation.and_then(|violation| Some(&violation.dead_end.as_ref()?.order));
        let culprit = marks.iter().find(|mark| mark.role == Role::Culprit);
        Self {
            operations: rows.len(),
            columns: columns(rows, &by_call),
            times: [by_call.first(), by_call.last()]
                .map(|index| index.map_or(String::new(), |&it| log.entry(it).call_time())),
            reached: order.and_then(|it| it.iter().filter_map(|&it| ranks.get(it).copied()).max()),
            close_up: culprit.map(|mark| CloseUp::new(rows, &by_call, mark.rank)),
            marks,
        }
    }
}

fn columns(rows: &[Row], by_call: &[usize]) -> Vec<Column> {
    if rows.len() < MIN_OPERATIONS {
        return Vec::new();
    }
    let mut returns = Vec::from_iter(rows.iter().map(|row| row.returned_at));
    returns.sort_unstable();
    let count = COLUMNS.min(rows.len());
    let (mut returned, mut pending) = (0, 0);
    let column = |number: usize| {
        let ranks = number * rows.len() / count..(number + 1) * rows.len() / count;
        let (calls, mut sums) = (ranks.len() as f64, (0.0, 0.0));
        for rank in ranks {
            let row = &rows[by_call[rank]];
            pending += usize::from(row.returned_at == NEVER);
            // Its own return stops the count.
            while returns[returned] < row.called_at {
                returned += 1;
            }
            sums.0 += (rank + 1 - returned - pending) as f64;
            sums.1 += pending as f64;
        }
        Column {
            returning: sums.0 / calls,
            pending: sums.1 / calls,
        }
    };
    (0..count).map(column).collect()
}

impl CloseUp {
    fn new(rows: &[Row], by_call: &[usize], centre: usize) -> Self {
        let ranks = [
            centre.saturating_sub(RADIUS),
            (centre + RADIUS).min(rows.len() - 1),
        ];
        let [start, last_call] = ranks.map(|rank| rows[by_call[rank]].called_at);
        let earlier = (by_call[..ranks[0]].iter().rev())
            .filter(|&&index| (start..NEVER).contains(&rows[index].returned_at))
            .take(MAX_EARLIER);
        let mut shown = Vec::from_iter(earlier.copied());
        shown.reverse();
        shown.extend(&by_call[ranks[0]..=ranks[1]]);

        // At the end of the history nothing is left out, so the last returns can be shown.
        let end = if ranks[1] + 1 == rows.len() {
            NEVER - 1
        } else {
            last_call
        };
        let mut times: Vec<Time> = (shown.iter())
            .flat_map(|&index| [rows[index].called_at, rows[index].returned_at])
            .filter(|time| (start..=end).contains(time))
            .collect();
        times.sort_unstable();
        times.dedup();

        // The place from which each lane is free.
        let mut free: Vec<usize> = Vec::new();
        let bar = |&index: &usize| {
            let row = &rows[index];
            let first = times.partition_point(|&time| time < row.called_at);
            let after = times.partition_point(|&time| time <= row.returned_at);
            let lane = free
                .iter()
                .position(|&from| from <= first)
                .unwrap_or_else(|| {
                    free.push(0);
                    free.len() - 1
                });
            free[lane] = after;
            let span = [first, after];
            Bar { index, lane, span }
        };
        Self {
            ranks,
            places: times.len(),
            bars: shown.iter().map(bar).collect(),
            lanes: free.len(),
        }
    }
}
