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
  Note: With --model stack or --model priority-queue the history would pass.
-: linearizable
  Note: No two calls overlap, so this pass shows little about concurrent use.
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
    let text = "No two calls overlap, so this pass shows little about concurrent use.";
    let note = json!({"kind": "no-overlap", "text": text});
    let good = json!({"file": "good", "verdict": "linearizable", "operations": 3, "pending": 0, "model": "queue", "format": "fastlin", "notes": [note]});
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
fn joined_files_are_one_history_whose_operations_keep_their_places() {
    let folder = Folder::new("join");
    let table = |rows| format!("op,arg,result,call,return\n{rows}\n");
    for (name, rows) in [
        ("w&w", "write,1,,0,1\nwrite,2,,2,5"),
        ("fresh", "read,,2,4,5"),
        ("stale", "read,,1,6,7"),
        ("odd", "read,,2,8,9\ncas,1,,10,11"),
        ("alien", "jump,,,8,9"),
    ] {
        fs::write(folder.0.join(name), table(rows)).unwrap();
    }
    assert_eq!(
        folder.run("check --join fresh w&w").out,
        "fresh + w&w: linearizable\n"
    );

    let run = folder.run("check --join --html page.html w&w fresh stale");
    assert_eq!(run.status, 1);
    assert!(
        run.out.contains("> stale line 2 ") && run.out.contains("  w&w line 3 "),
        "{}",
        run.out
    );
    assert!(folder.read("page.html").contains("<td>w&amp;w line 3<"));

    let report = &json_lines(&folder.run("check --join --json w&w stale").out)[0];
    assert_eq!(report["files"], json!(["w&w", "stale"]));
    let last = report["witness"].as_array().unwrap().last().unwrap();
    assert_eq!((&last["file"], &last["line"]), (&json!("stale"), &json!(2)));
    assert_eq!(report["longest_order"]["last_files"], json!(["w&w", "w&w"]));

    for (args, error) in [
        ("odd", "odd:3: the argument of `cas`"),
        ("alien", "alien:2: unknown operation `jump`"),
        (
            "alien --model cas-register",
            "alien:2: unknown operation `jump`",
        ),
        ("missing", "missing: "),
        ("./fresh", "./fresh: --join is given this file twice"),
    ] {
        let run = folder.run(&format!("check --join fresh {args}"));
        assert!(run.status == 2 && run.err.starts_with(error), "{}", run.err);
    }
    let refusal = &json_lines(&folder.run("check --join --json fresh odd").out)[0];
    assert_eq!(
        (&refusal["file"], &refusal["line"]),
        (&json!("odd"), &json!(3))
    );
}

#[test]
fn every_model_keeps_the_order_of_a_process_if_asked() {
    let folder = Folder::new("order");
    let pushed = "push;1; pop;;";
    for (model, rows) in [
        ("queue", pushed),
        ("stack", pushed),
        ("priority-queue", pushed),
        ("snap-queue", pushed),
        ("dual-queue", pushed),
        ("strict-dual-queue", pushed),
        ("batch-queue", pushed),
        ("channel", "send;1; try_recv;;"),
        ("counter", "add;1; read;;0"),
        ("set", "add;1; contains;1;false"),
        ("cas-register", "write;1; read;;"),
        ("mutex", "unlock;; lock;;"),
        ("kv", r#"put;["k",1]; get;k;"#),
        (
            "multi-register",
            r#"txn;[["append",0,1]]; txn;[["r",0,null]];[["r",0,[]]]"#,
        ),
    ] {
        let rows = String::from_iter(rows.split(' ').map(|row| format!("0;{row};1;1\n")));
        let history = format!("process;op;arg;result;call;return\n{rows}");
        let free = folder.pipe(&history, &format!("check --model {model} -"));
        assert!(
            free.status == 0 && free.out.contains("--process-order"),
            "{model}: {}",
            free.out
        );
        let bound = folder.pipe(
            &history,
            &format!("check --process-order --model {model} -"),
        );
        assert_eq!(bound.status, 1, "{model}");
    }
}

#[test]
fn the_page_has_the_notes() {
    let folder = Folder::new("notes");
    folder.run("check --html page.html bad");
    assert!(
        folder
            .read("page.html")
            .contains("<p class=\"note\">With --model stack")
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
            folder.run("check run").out.lines().next(),
            Some("run: linearizable"),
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
            // Some seeds meet the departure from the spec that docs/algorithms/channel.md describes.
            let args = format!(
                "record --queue channel --threads {threads} --ops {ops} --seed 1{capacity}"
            );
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
