//! What the model `channel` says of histories that are wrong.

use veriqueue_check::{Checker, Log};
use veriqueue_models::registry::models;

use crate::check_with;

/// One call after another, each as `op;arg;result`.
fn in_turn(rows: &[&str]) -> String {
    let row = |(time, row)| format!("{row};{time};{time}\n");
    let rows: String = rows.iter().enumerate().map(row).collect();
    format!("op;arg;result;call;return\n{rows}")
}

#[test]
fn a_violation_is_explained_in_the_files_terms() {
    for (rows, reason) in [
        (
            &["open;1;", "send;x;", "try_send;y;true"][..],
            r#"full: it holds ["x"], and its capacity is 1"#,
        ),
        (
            &["open;0;", "send;7;"],
            "a rendezvous, and no receiver waits",
        ),
        (
            &["send;7;", "send;9;", "recv;;9"],
            "9 was received and 7 was not",
        ),
        (
            &["send;7;", "recv;;7", "recv;;7"],
            "7 was sent once, yet received again",
        ),
        (&["send;7;", "recv;;9"], "9 was never sent"),
        (
            &["send;7;", "try_recv;;"],
            "the next message of the channel is 7",
        ),
        (
            &[
                "open;0;",
                "poll_send;[1,7];false",
                "poll_send;[2,9];false",
                "recv;;9",
                "recv;;7",
            ],
            "7 would be ahead of 9, yet 9 was received first",
        ),
        (
            &["poll_recv;f;", "send;7;", "try_recv;;7"],
            "the channel is empty",
        ),
        (
            &["send;7;", "drop_sender;;", "recv;;disconnected", "recv;;7"],
            "the next message of the channel is 7",
        ),
        (
            &["drop_sender;;", "send;7;"],
            "the last sender has been dropped",
        ),
    ] {
        let verdict = check_with(&Checker::new(), "channel", &in_turn(rows)).unwrap();
        let summary = &verdict.violation().unwrap().summary;
        assert!(summary.contains(reason), "{verdict}");
    }
}

#[test]
fn bad_input_is_refused_at_its_line() {
    for (row, cause) in [
        ("open;-1;", "a capacity must be a whole number"),
        ("try_send;7;", "needs its result"),
        ("send;7;7", "a send gives true, false"),
        ("send;disconnected;", "cannot be a message"),
        ("recv;;", "`try_recv` or a `recv_timeout`"),
        ("poll;2;", "makes a future of this name"),
        ("poll_recv;1;", "line 2 has made a future"),
        ("poll_send;7;false", "[future, message]"),
        (r#"select;[["recv"]];"#, "a select takes a list"),
        (r#"select;[["recv","a"]];[1,7]"#, "[arm, result]"),
        (
            r#"try_select;[["recv","b"],["recv","c"]];"#,
            "third channel",
        ),
    ] {
        let file = in_turn(&["poll_recv;1;", row]);
        let error = check_with(&Checker::new(), "channel", &file).unwrap_err();
        assert!(
            error.line() == Some(3) && error.cause().contains(cause),
            "{row}: {error}"
        );
    }
}

#[test]
fn the_names_that_it_shares_with_the_queues_stay_theirs() {
    for (rows, model) in [
        (["poll;;", "drop;1;"], "dual-queue"),
        (["poll;;", "len;;0"], "snap-queue"),
        (["poll_recv;1;", "drop;1;"], "channel"),
    ] {
        let log = Log::parse(in_turn(&rows).as_bytes(), None).unwrap();
        assert_eq!(models().recognise(&log).unwrap().name(), model);
    }
}

#[test]
fn a_select_that_waits_may_complete_by_any_arm_of_one_channel() {
    let file = r#"{"op":"open","arg":0,"call":0,"return":0}
{"op":"select","arg":[["send","a",7],["send","a",9]],"result":[1,true],"call":1,"return":4}
{"op":"try_recv","result":9,"call":2,"return":3}"#;
    assert_eq!(crate::verdict("channel", file), "linearizable");
    assert_eq!(
        crate::verdict("channel", &file.replace("[1,true]", "[0,true]")),
        "violation"
    );
}

#[test]
fn a_futures_name_is_its_processes_own_and_is_free_once_it_has_ended() {
    let verdict = |first, second| {
        let rows = [
            "0,poll_recv,f,,0,1",
            "1,poll_recv,f,,2,3",
            "2,poll_send,f,true,4,5",
            "2,poll_send,f,true,6,7",
            &format!("1,poll,f,{second},8,9"),
            &format!("0,poll,f,{first},10,11"),
            "0,drop,f,,12,13",
            "0,poll_recv,f,,14,15",
        ];
        let file = (crate::table(&rows).replace("f,true,4", r#""[""f"",7]",true,4"#))
            .replace("f,true,6", r#""[""f"",8]",true,6"#);
        crate::verdict("channel", &file)
    };
    assert_eq!(verdict(7, 8), "linearizable");
    assert_eq!(verdict(8, 7), "violation");
}
