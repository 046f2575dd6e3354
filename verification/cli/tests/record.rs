//! The calls of a recording overlap, whatever the machine.

use std::process::Command;

use serde_json::Value;

const QUEUES: [&str; 12] = [
    "unrolled",
    "ring",
    "snap",
    "batch",
    "spdq",
    "mpdq",
    "lock-free-spdq",
    "lock-free-mpdq",
    "channel",
    "channel --capacity 0",
    "channel --capacity 1",
    "channel --capacity 2",
];

fn record(args: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_veriqueue"));
    let output = (command.args(["record", "--queue"]).args(args.split(' ')))
        .output()
        .unwrap();
    assert!(output.status.success(), "{args}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The call and the return of each operation, in the order of the calls.
fn intervals(recording: &str) -> Vec<[u64; 2]> {
    let interval = |line| {
        let line: Value = serde_json::from_str(line).unwrap();
        ["call", "return"].map(|field| line[field].as_u64().unwrap())
    };
    let mut intervals = Vec::from_iter(recording.lines().map(interval));
    intervals.sort_unstable();
    intervals
}

#[test]
fn a_fifth_of_the_calls_overlap_the_next() {
    for queue in QUEUES {
        for threads in [2, 4, 16] {
            let args = format!("{queue} --threads {threads} --ops 800 --seed 1");
            let intervals = intervals(&record(&args));
            let overlaps = |[[_, end], [next, _]]: &&[[u64; 2]; 2]| next < end;
            let count = intervals.array_windows().filter(overlaps).count();
            assert!(count >= intervals.len() / 5, "{args}: {count}");
        }
    }
}

/// So the overlap owes nothing to the machine's cores or its scheduler.
#[test]
fn a_seed_decides_the_whole_history() {
    for queue in QUEUES {
        let args = format!("{queue} --ops 500 --seed 2");
        assert!(record(&args) == record(&args), "{args}");
    }
}

#[test]
fn a_recording_at_full_speed_is_linearizable() {
    for queue in QUEUES {
        let recording = record(&format!("{queue} --ops 1000 --full-speed"));
        let log = veriqueue_check::Log::parse(recording.as_bytes(), None).unwrap();
        assert_eq!(log.len(), 1000);
        let models = veriqueue_models::registry::models();
        let verdict = log.check(models.recognise(&log).unwrap(), &Default::default());
        assert!(verdict.unwrap().is_linearizable(), "{recording}");
    }
}
