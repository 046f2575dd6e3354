//! The `veriqueue` command, run as a user runs it.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

const QUEUES: [&str; 8] = [
    "unrolled",
    "batch",
    "ring",
    "snap",
    "spdq",
    "mpdq",
    "lock-free-spdq",
    "lock-free-mpdq",
];
const GOOD: &str = "enq 7 0 1\nenq 9 2 3\ndeq 7 4 5\n";
const BAD: &str = "enq 7 0 1\nenq 9 2 3\ndeq 9 4 5\ndeq 7 6 7\n";
const MALFORMED: &str = "enq 7 0 1\ndeq 7 5 4\n";

/// A directory of one test's own, in which the command runs.
struct Folder(PathBuf);

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl Folder {
    fn new(test: &str) -> Self {
        // Several processes may run one test at once.
        let name = format!("command-{test}-{}", std::process::id());
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        // No order of the pushes gives the last pop, and only trying them all shows it.
        let pushes = (0..60).map(|value| format!("push {} 0 1\n", value % 30));
        let hard = format!("# stack\n{}pop -1 2 3\n", pushes.collect::<String>());
        for (name, text) in [
            ("good", GOOD),
            ("bad", BAD),
            ("malformed", MALFORMED),
            ("hard", &hard),
            ("empty", ""),
        ] {
            fs::write(path.join(name), text).unwrap();
        }
        Self(path)
    }

    fn run(&self, args: &str) -> Run {
        self.pipe("", args)
    }

    fn pipe(&self, input: &str, args: &str) -> Run {
        let mut child = (Command::new(env!("CARGO_BIN_EXE_veriqueue")).args(args.split(' ')))
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run {
            status: output.status.code().unwrap(),
            out,
            err,
        }
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn the_worst_file_sets_the_status() {
    let folder = Folder::new("status");
    for (files, status) in [
        ("good empty", 0),
        ("good hard", 3),
        ("hard bad good", 1),
        ("bad malformed hard", 2),
        ("good missing", 2),
        ("--model heap good", 2),
        ("- -", 2),
    ] {
        assert_eq!(
            folder.run(&format!("check --timeout 0.05 {files}")).status,
            status,
            "{files}"
        );
    }
}

#[test]
fn each_file_gets_its_line_in_order() {
    let run = Folder::new("text").pipe(GOOD, "check --memory 1 hard malformed bad - empty");
    assert_eq!(
        run.err,
        "malformed:2: the return at `4` comes before the call at `5`\n"
    );
    let expected = "\
hard: undecided
  The search reached its memory limit; --memory raises it.
bad: violation
  7 was pushed before 9 was, yet 9 came out first.
    line 1  push(7)  |--|                    7 goes in first
    line 2  push(9)        |--|              9 goes in behind it
  > line 3  pop → 9              |==|        9 comes out while 7 is still ahead of it
    line 4  pop → 7                    |--|  7 comes out no sooner than this
  4 operations, read as fastlin and checked as a queue.
-: linearizable
empty: linearizable
  The history is empty.
";
    assert_eq!(run.out, expected);
}

#[test]
fn json_has_the_witness_with_its_lines() {
    let reports = json_lines(
        &Folder::new("json")
            .run("check --json good bad malformed")
            .out,
    );
    let good = json!({"file": "good", "verdict": "linearizable", "operations": 3, "pending": 0, "model": "queue", "format": "fastlin"});
    assert_eq!(reports[0], good);
    let witness = reports[1]["witness"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(witness.iter().map(|cited| &cited["line"])),
        [1, 2, 3, 4]
    );
    assert_eq!(
        (&witness[2]["result"], &witness[2]["call"]),
        (&json!(9), &json!(4))
    );
    assert_eq!(
        (&reports[2]["verdict"], &reports[2]["line"]),
        (&json!("error"), &json!(2))
    );
}

#[test]
fn the_page_is_small_however_long_the_witness_is() {
    let folder = Folder::new("page");
    let chain = (1..50_000).map(|n| {
        format!(
            "enq {n} {} {}\ndeq {n} {} {}\n",
            n * 10,
            n * 10 + 1,
            n * 10 + 15,
            n * 10 + 16
        )
    });
    let run = folder.pipe(
        &format!("{}deq -1 12 400000", chain.collect::<String>()),
        "check --html page.html -",
    );
    assert!(
        run.out.contains("found the queue empty") && run.out.len() < 10_000,
        "{}",
        run.out
    );
    let page = folder.read("page.html");
    assert!(page.contains("found the queue empty") && page.len() < 20_000);
}

#[test]
fn the_page_never_replaces_a_history() {
    let folder = Folder::new("clobber");
    assert_eq!(folder.run("check --html bad good").status, 2);
    assert_eq!(folder.read("bad"), BAD);
}

#[test]
fn a_seed_repeats_one_threads_recording() {
    let folder = Folder::new("seed");
    let with = |seed: u8| {
        folder
            .run(&format!(
                "record --queue unrolled --threads 1 --ops 200 --seed {seed}"
            ))
            .out
    };
    assert_eq!(with(1), with(1));
    assert_ne!(json_lines(&with(1))[1..], json_lines(&with(2))[1..]);
}

#[test]
fn every_queues_recording_is_linearizable_until_two_results_are_swapped() {
    let folder = Folder::new("record");
    for queue in QUEUES {
        assert_eq!(
            folder
                .run(&format!(
                    "record --queue {queue} --threads 4 --ops 20000 -o run"
                ))
                .status,
            0
        );
        assert_eq!(
            folder.run("check run").out,
            "run: linearizable\n",
            "{queue}"
        );

        let mut lines = json_lines(&folder.read("run"));
        assert_eq!(lines.len(), 20_000);
        // The early pop gets a value that was pushed after it returned.
        let is_pop =
            |line: &Value| line["op"].as_str().unwrap().ends_with("pop") && line["result"].is_u64();
        let late = lines.iter().rposition(is_pop).unwrap();
        let has_value = |line: &Value| {
            let value = &lines[late]["result"];
            let pushes = |arg: &Value| arg == value || arg.get(1) == Some(value);
            let op = line["op"].as_str().unwrap();
            (op.starts_with("push") || op == "flush")
                && (line["arg"] == *value
                    || line["arg"]
                        .as_array()
                        .is_some_and(|items| items.iter().any(pushes)))
        };
        let pushed_at = lines.iter().find(|line| has_value(line)).unwrap()["call"].as_u64();
        let early = lines
            .iter()
            .rposition(|line| is_pop(line) && line["return"].as_u64() < pushed_at)
            .unwrap();
        let [early, late] = lines.get_disjoint_mut([early, late]).unwrap();
        std::mem::swap(&mut early["result"], &mut late["result"]);
        let swapped: String = lines.iter().map(|line| format!("{line}\n")).collect();
        assert_eq!(folder.pipe(&swapped, "check -").status, 1, "{queue}");
    }
}

#[test]
fn recordings_of_any_size_end() {
    let folder = Folder::new("sizes");
    for queue in QUEUES {
        for (threads, ops) in [(1, 0), (1, 300), (8, 3), (8, 100), (3, 1000)] {
            let recording = folder
                .run(&format!(
                    "record --queue {queue} --threads {threads} --ops {ops}"
                ))
                .out;
            assert_eq!(recording.lines().count(), ops);
            assert_eq!(folder.pipe(&recording, "check -").status, 0, "{recording}");
        }
    }
}

#[test]
fn a_channels_recording_has_its_capacity_and_is_linearizable() {
    let folder = Folder::new("channel");
    for capacity in ["", " --capacity 0", " --capacity 2"] {
        for (threads, ops) in [(1, 1), (8, 100), (4, 3000)] {
            let args = format!("record --queue channel --threads {threads} --ops {ops}{capacity}");
            let recording = folder.run(&args).out;
            assert_eq!(recording.lines().count(), ops);
            assert_eq!(recording.contains(r#""op":"open""#), !capacity.is_empty());
            assert_eq!(folder.pipe(&recording, "check -").status, 0, "{recording}");
        }
    }
}

#[test]
fn only_a_channel_takes_a_capacity() {
    let folder = Folder::new("capacity");
    for command in ["record -o good", "explore push"] {
        let run = folder.run(&format!("{command} --queue ring --capacity 1"));
        assert_eq!(run.status, 2);
        assert!(run.err.contains("is for `--queue channel`"), "{}", run.err);
    }
    assert_eq!(folder.read("good"), GOOD);
}
