//! `veriqueue explore`, from outside.

use std::process::Command;

/// The exit status, and all that was printed.
fn explore(arguments: &[&str]) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_veriqueue"))
        .arg("explore")
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn prints_the_executions_the_bound_and_each_outcome() {
    let (status, text) = explore(&[
        "--queue",
        "unrolled",
        "--preemptions",
        "0",
        "--after",
        "push",
        "pop | pop",
    ]);
    let expected = [
        "UnrolledQueue \"pop | pop\" after \"push\": no fault",
        "  executions: 2 under shuttle; the search ran to its end",
        "  bound: 0 preemptions, segments of 2",
        "  outcomes: 2",
        "          1  Popped(1) | Empty; then Empty",
        "          1  Empty | Popped(1); then Empty",
    ];
    assert_eq!(
        (status, text.lines().collect::<Vec<_>>()),
        (0, expected.to_vec())
    );
}

#[test]
fn every_queue_runs_under_every_search() {
    for queue in [
        "unrolled",
        "ring",
        "snap",
        "batch",
        "spdq",
        "mpdq",
        "lock-free-spdq",
        "lock-free-mpdq",
    ] {
        for search in ["shuttle", "loom", "suspension"] {
            let (status, text) = explore(&[
                "--queue",
                queue,
                "--search",
                search,
                "--preemptions",
                "1",
                "push | pop",
            ]);
            assert!(
                status == 0 && text.contains("ran to its end"),
                "{queue}, {search}: {text}"
            );
        }
    }
}

#[test]
fn a_search_with_no_bound_says_that_it_ran_to_its_end() {
    for search in ["shuttle", "suspension", "loom"] {
        let arguments = [
            "--queue",
            "ring",
            "--search",
            search,
            "--preemptions",
            "all",
            "--after",
            "push",
            "pop | pop",
        ];
        let (status, text) = explore(&arguments);
        assert_eq!(status, 0, "{text}");
        for part in [
            "the search ran to its end",
            "bound: all preemptions",
            "outcomes: 2",
        ] {
            assert!(text.contains(part), "{text}");
        }
    }
}

#[test]
fn one_that_is_cut_short_names_its_bound_and_has_status_3() {
    let (status, text) = explore(&[
        "--queue",
        "unrolled",
        "--preemptions",
        "all",
        "--max-states",
        "20000",
        "push pop | push | pop",
    ]);
    assert_eq!(status, 3, "{text}");
    assert!(
        text.contains("cut short") && text.contains("bound: 2 preemptions"),
        "{text}"
    );
    assert!(!text.contains("ran to its end"), "{text}");
}

#[test]
fn spinning_adds_steps() {
    let run = |more: &[&str]| explore(&[&["--queue", "mpdq", "push | pop"], more].concat());
    let (plain, spinning) = (run(&[]), run(&["--spin"]));
    assert_eq!((plain.0, spinning.0), (0, 0));
    assert_ne!(plain.1, spinning.1);
}

#[test]
fn a_sample_is_called_one() {
    let (status, text) = explore(&["--queue", "unrolled", "--search", "pct", "push | pop"]);
    assert!(
        status == 0 && text.contains("10000 under shuttle PCT; a sample"),
        "{text}"
    );
}

#[test]
fn bad_input_is_named_and_has_status_2() {
    let cases: [(&[&str], _); 7] = [
        (
            &["--preemptions", "many", "push"],
            "neither a number from 0 to 255 nor `all`",
        ),
        (
            &["--search", "pct", "--preemptions", "all", "push"],
            "is a sample, and needs a number",
        ),
        (
            &["push | snapshot"],
            "in thread 2, `snapshot`: no such operation; this queue has push, pop",
        ),
        (&["push |"], "thread 2 of the scenario has no operation"),
        (&["--segment-len", "0", "push"], "0 is not in 1..=64"),
        (
            &["--replay", "1x2.7", "push | pop"],
            "the schedule does not fit",
        ),
        (
            &["--search", "loom", "--replay", "99999", "push | pop"],
            "the schedule does not fit",
        ),
    ];
    for (arguments, cause) in cases {
        let (status, text) = explore(&[&["--queue", "unrolled"], arguments].concat());
        assert!(
            status == 2 && text.contains(cause),
            "{arguments:?}: {status}, {text}"
        );
    }
}

#[test]
fn a_capacity_is_printed_as_words_that_can_be_run_again() {
    let run = |options: &[&str]| {
        explore(&[&["--queue", "channel", "try_send b.try_send"], options].concat())
    };
    let (status, text) = run(&["--capacity", "0"]);
    let words = "capacity:0 b.capacity:0";
    assert!(
        status == 0 && text.contains(words) && !text.contains("Sent"),
        "{text}"
    );
    assert_eq!(run(&["--after", words]).1, text);
    assert_eq!(run(&["--after", words, "--capacity", "0"]).1, text);
    assert_eq!(run(&["--after", words, "--capacity", "1"]).0, 2);
    assert!(run(&[]).1.contains("Sent"));
}
