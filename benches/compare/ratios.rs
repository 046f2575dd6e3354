//! Our figures over the peers', drawn from the tables of one run.

use crate::table::Table;

const QUEUES: &[&str] = &["UnrolledQueue", "RingQueue", "SnapQueue"];
const CHANNEL: &[&str] = &["veriqueue::channel"];
const SNAP: &[&str] = &["SnapQueue"];
const BATCH: &[&str] = &["BatchQueue"];
const COLUMNS: [&str; 5] = [
    "UnrolledQueue",
    "RingQueue",
    "SnapQueue",
    "BatchQueue",
    "veriqueue::channel",
];
const SEG_QUEUE: &str = "SegQueue";
const CROSSBEAM: &str = "crossbeam-channel";
const IMBL: &str = "Mutex<imbl::Vector>";

/// What is compared, the peer, whose figures go over the peer's, and their table and column.
type Row = (
    &'static str,
    &'static str,
    &'static [&'static str],
    &'static str,
    &'static str,
);

#[rustfmt::skip]
const ROWS: &[Row] = &[
    ("seven tight loops, overall", SEG_QUEUE, QUEUES, "throughput-u64", "overall ÷ SegQueue"),
    ("the same with 256 bytes", SEG_QUEUE, QUEUES, "throughput-large", "overall ÷ SegQueue"),
    ("tight pairs, median", SEG_QUEUE, QUEUES, "latency-tight", "50%"),
    ("the same, 99th percentile", SEG_QUEUE, QUEUES, "latency-tight", "99%"),
    ("the same, 99.9th percentile", SEG_QUEUE, QUEUES, "latency-tight", "99.9%"),
    ("the same, 99.99th percentile", SEG_QUEUE, QUEUES, "latency-tight", "99.99%"),
    ("pairs with work", SEG_QUEUE, QUEUES, "programs", "pairs with work"),
    ("the same, 99th percentile", SEG_QUEUE, QUEUES, "latency-working", "99%"),
    ("the same, 99.9th percentile", SEG_QUEUE, QUEUES, "latency-working", "99.9%"),
    ("bursts, median", SEG_QUEUE, QUEUES, "latency-bursts", "50%"),
    ("bursts, 90th percentile", SEG_QUEUE, QUEUES, "latency-bursts", "90%"),
    ("eight queues", SEG_QUEUE, QUEUES, "programs", "eight queues"),
    ("`String`s", SEG_QUEUE, QUEUES, "programs", "`String`s"),
    ("the same, third run", SEG_QUEUE, QUEUES, "programs", "`String`s, third run"),
    ("short life", SEG_QUEUE, QUEUES, "programs", "short life"),
    ("empty pop", SEG_QUEUE, QUEUES, "programs", "empty pop"),
    ("snapshot", IMBL, SNAP, "snap-snapshot", "1000000"),
    ("snapshot, push and pop", IMBL, SNAP, "snap-snapshot-in-use", "1000000"),
    ("concat", IMBL, SNAP, "snap-concat", "1000000"),
    ("batches of 64, pairs 1", SEG_QUEUE, BATCH, "batch-64", "pairs 1"),
    ("batches of 64, pairs 2", SEG_QUEUE, BATCH, "batch-64", "pairs 2"),
    ("batches of 64, 1p1c", SEG_QUEUE, BATCH, "batch-64", "1p1c"),
    ("single calls, overall", SEG_QUEUE, BATCH, "throughput-u64", "overall ÷ SegQueue"),
    ("potato 2", CROSSBEAM, CHANNEL, "dual-potato", "potato 2"),
    ("potato 8", CROSSBEAM, CHANNEL, "dual-potato", "potato 8"),
    ("pipeline", CROSSBEAM, CHANNEL, "unbounded-threads", "pipeline"),
    ("reply channel", CROSSBEAM, CHANNEL, "unbounded-threads", "reply channel"),
    ("bounded, overall", CROSSBEAM, CHANNEL, "bounded-threads", "overall ÷ crossbeam-channel"),
    ("four tasks to one", "tokio", CHANNEL, "unbounded-tasks", "four to one"),
    ("ping-pong of tasks", "tokio", CHANNEL, "unbounded-tasks", "ping-pong"),
    ("bounded on tasks, overall", "kanal", CHANNEL, "bounded-tasks", "overall ÷ kanal"),
];

/// Whether the experiment of this name makes a table that some ratio is drawn from.
pub fn needs(experiment: &str) -> bool {
    ROWS.iter().any(|row| row.3.starts_with(experiment))
}

/// The rows for which `tables` have the figures.
pub fn of(tables: &[Table]) -> Table {
    let row = |&(what, peer, ours, id, column): &Row| {
        let table = tables.iter().find(|table| table.id == id)?;
        let theirs = table.figure(peer, column)?;
        let ratio = |name| {
            Some(
                table
                    .figure(name, column)
                    .filter(|_| ours.contains(&name))?
                    / theirs,
            )
        };
        Some((format!("{what} ÷ {peer}"), COLUMNS.map(ratio).into()))
    };
    Table::new(
        "ratios",
        "Our time over the peer's: below 1 we are ahead.",
        &["Unrolled", "Ring", "Snap", "Batch", "channel"],
        ROWS.iter().filter_map(row).collect(),
    )
}

pub fn is_whole(ratios: &Table) -> bool {
    ratios.rows.len() == ROWS.len()
}
