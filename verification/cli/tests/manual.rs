//! What the manual shows is what the command does.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn veriqueue<'a>(args: impl IntoIterator<Item = &'a str>) -> Output {
    (Command::new(env!("CARGO_BIN_EXE_veriqueue")).args(args))
        .current_dir(workspace())
        .output()
        .unwrap()
}

#[test]
fn the_examples_have_their_verdicts() {
    for (file, status) in [
        ("unrolled.jsonl", 0),
        ("overtaking.jsonl", 1),
        ("stale-read.edn", 1),
    ] {
        let output = veriqueue(["check", &format!("examples/histories/{file}")]);
        assert_eq!(output.status.code(), Some(status), "{file}");
    }
}

#[test]
fn each_command_prints_what_is_shown_below_it() {
    let manual = fs::read_to_string(workspace().join("docs/cli.md")).unwrap();
    let sessions = Vec::from_iter(manual.split("```\n$ veriqueue ").skip(1));
    assert!(!sessions.is_empty());
    for session in sessions {
        let (command, rest) = session.split_once('\n').unwrap();
        let (shown, _) = rest.split_once("```").unwrap();
        // Only the last argument is ever quoted.
        let mut pieces = command.split('"');
        let words = pieces.next().unwrap().split_whitespace();
        let output = veriqueue(words.chain(pieces.next()));
        assert_eq!(String::from_utf8(output.stdout).unwrap(), shown);
    }
}
