//! What is said beneath a verdict.

use std::time::Duration;

use veriqueue_check::{Checker, Log, Models, Note, Precedence};

use crate::{HEADER, in_turn, jepsen, parse, table};

fn notes_with(log: &Log, checker: &Checker) -> Vec<Note> {
    let models = Models::new();
    let model = models.recognise(log).unwrap();
    models.notes(log, model, checker, &log.check(model, checker).unwrap())
}

fn kinds(log: &Log) -> Vec<&'static str> {
    notes_with(log, &Checker::new())
        .iter()
        .map(Note::kind)
        .collect()
}

fn text(log: &Log) -> String {
    Vec::from_iter(notes_with(log, &Checker::new()).iter().map(Note::to_string)).join("\n")
}

#[test]
fn a_pass_without_overlap_shows_little() {
    for (rows, expected) in [
        ("push;;1;;0;1\npop;;;1;2;3", &["no-overlap"][..]),
        ("push;;1;;0;2\npop;;;1;2;3", &[]),
        ("push;;1;;0;3\npop;;;;8;9\npop;;;1;2;4", &[]),
        ("push;;1;;0;\npop;;;1;2;3", &[]),
        ("pop;;;1;2;3\npush;;1;;0;1\npush;;2;;4;", &["no-overlap"]),
        ("push;;1;;0;", &[]),
    ] {
        assert_eq!(
            kinds(&parse(&format!("{HEADER}{rows}"))),
            expected,
            "{rows}"
        );
    }
}

#[test]
fn a_pass_without_checked_results_shows_little() {
    for (rows, expected) in [
        ("push;;1; push;;2;true", "no-results"),
        ("write;;1;", "no-results"),
        ("put;k;1;", "no-results"),
        ("insert;;1; remove;;1;ok", "no-results"),
        ("inc;;;", "no-results"),
        (r#"txn;;[["w","x",1]];"#, "no-results"),
        ("insert;;1;1", "no-overlap"),
        ("inc;;;1", "no-overlap"),
        ("lock;;;", "no-overlap"),
        ("cas;;[null,1];", "no-overlap"),
        ("push;;1;true pop;;;1", "no-overlap"),
        ("push;;1;17 pop;;;1", "unchecked-results"),
        ("write;;1;false read;;;1", "unchecked-results"),
    ] {
        assert_eq!(kinds(&table(rows))[0], expected, "{rows}");
    }
    assert_eq!(kinds(&jepsen("acquire nil 7"))[0], "unchecked-results");
    let refused = text(&table("offer;;5;1 offer;;6;0 poll;;;5 poll;;;6"));
    assert!(refused.contains("such as `0` on line 3."), "{refused}");
    let lost_update = text(&table("add;;5;5 add;;5;5 add;;5;10"));
    let expected =
        "such as `10` on line 4. With --model counter, which does, the history is a violation.";
    assert!(lost_update.contains(expected), "{lost_update}");
}

#[test]
fn ties_in_a_process_name_the_option() {
    let log = |rows| parse(&format!("process,op,key,arg,result,call,return\n{rows}"));
    let swapped = log("0,push,,1,,1,1\n0,push,,2,,1,1\n0,pop,,,2,2,2");
    assert!(text(&swapped).contains("line 3, and were taken to overlap. --process-order"));
    assert!(text(&swapped).ends_with("with it the history is a violation."));
    assert!(text(&log("0,push,,1,,1,2\n0,pop,,,1,2,3")).ends_with("passes with it too."));
    assert!(kinds(&log("0,push,,1,,1,2\n1,pop,,,1,2,3")).is_empty());
    // The lines need not be in the order of their times.
    assert_eq!(kinds(&log("0,pop,,,1,2,3\n0,push,,1,,1,2")), ["ties"]);
    assert_eq!(kinds(&log("0,pop,,,1,3,3\n0,push,,1,,1,2")), ["no-overlap"]);

    let in_order = Checker::new().precedence(Precedence::RealTimeAndTies);
    assert_eq!(
        notes_with(&log("0,push,a,1,,1,2\n0,pop,a,,1,2,3"), &in_order),
        []
    );
    let keyed = notes_with(&log("0,push,a,1,,1,2\n0,pop,b,,,2,3"), &in_order);
    assert_eq!(keyed[0].kind(), "parts");
    let unnamed = notes_with(&log(",push,,1,,1,2\n,pop,,,1,2,3"), &in_order);
    assert_eq!(unnamed[0].kind(), "no-processes");
}

#[test]
fn an_option_that_mends_a_violation_is_named() {
    for (rows, option) in [
        ("read;;;0 write;;1; read;;;1", "--init 0"),
        ("cas;;[-4,1];true", "--init -4"),
        ("get;k;;it's", r#"--init '"it'\''s"'"#),
        ("unlock;;;", "--init held"),
        ("inc;;; read;;;11", "--init 10"),
        (
            "contains;;2;true add;;3;true remove;;4;true",
            "--init '[2, 4]'",
        ),
        (r#"txn;;[]; read;x;;0 read;y;;0"#, "--init 0"),
        (r#"txn;;[]; read;1;;5 read;2;;6"#, "--init 1:5,2:6"),
        (
            "push;;2; push;;1; push;;3; pop;;;3 pop;;;1",
            "--model stack",
        ),
        ("push;;2; push;;3; push;;1; top;;;2", "--model queue"),
    ] {
        assert_eq!(
            text(&table(rows)),
            format!("With {option} the history would pass.")
        );
    }
    let mut started = table("read;;;");
    started.set_initial("3");
    assert_eq!(text(&started), "Without --init the history would pass.");
}

#[test]
fn another_spelling_of_empty_is_named() {
    for (cell, shown) in [
        ("-1", "-1"),
        ("0", "0"),
        ("EMPTY", r#""EMPTY""#),
        ("false", "false"),
        ("-999", "-999"),
        ("exhausted", r#""exhausted""#),
        ("999 pop;;;999", "999"),
    ] {
        assert_eq!(
            text(&table(&format!("push;;1; pop;;;1 pop;;;{cell}"))),
            format!("An empty pop is null, not {shown}. With null there the history would pass.")
        );
    }
    let both = text(&table(
        "pop;;;nil push;;2; push;;1; push;;3; pop;;;3 pop;;;1",
    ));
    assert!(
        both.ends_with("With null there and --model stack the history would pass."),
        "{both}"
    );
}

#[test]
fn updates_that_say_they_failed_are_pointed_out() {
    assert_eq!(
        text(&table("write;;1;true write;;2;false read;;;1")),
        "`write` gave false on line 3, and was taken to have happened. Without the operations \
         that failed the history would pass."
    );
    assert_eq!(kinds(&table("put;k;1;yes put;k;2;no get;k;;1")), ["failed"]);
    assert_eq!(
        kinds(&table("push;;7;0 push;;8;1 pop;;;8 pop;;;")),
        ["failed"]
    );
    assert_eq!(kinds(&table("write;;1; write;;2;false read;;;3")), [""; 0]);
}

#[test]
fn results_that_look_like_errors_are_pointed_out() {
    assert_eq!(
        text(&table("write;;1; read;;;TimeoutError read;;;1")),
        "`read` gave \"TimeoutError\" on line 3, which looks like an error. With no `return` for \
         such operations the history would pass."
    );
    let lost = "write;;1; write;;2;ConnectionReset read;;;1";
    assert_eq!(kinds(&table(lost)), ["failed"]);
    for rows in [
        "write;;failed; write;;2; read;;;failed",
        "write;;1; read;;;error read;;;2",
    ] {
        assert_eq!(text(&table(rows)), "", "{rows}");
    }
}

#[test]
fn an_argument_that_names_a_lock_is_told_from_one_that_names_its_holder() {
    let kinds = |rows| kinds(&parse(&format!("process,op,arg,call,return\n{rows}")));
    assert_eq!(kinds("0,lock,a,0,1\n0,lock,b,2,3"), ["key"]);
    let shared = "0,lock,a,0,1\n1,lock,b,2,3\n2,unlock,a,4,5";
    assert_eq!(kinds(shared), ["key"]);
    assert_eq!(kinds("0,lock,a,0,1\n1,lock,b,2,3"), [""; 0]);
    assert_eq!(kinds("0,lock,a,0,1\n1,lock,a,2,3"), [""; 0]);
}

#[test]
fn a_mark_for_empty_may_also_stand_for_no_argument() {
    assert_eq!(
        text(&table("push;;5;None pop;;None;5 pop;;None;None")),
        r#"An empty pop is null, not "None". With null there the history would pass."#
    );
}

#[test]
fn nothing_is_tried_once_the_time_is_up() {
    let log = table("push;;1; pop;;;1 pop;;;-1");
    assert_eq!(kinds(&log), ["empty"]);
    assert_eq!(
        notes_with(&log, &Checker::new().timeout(Duration::ZERO)),
        []
    );
}

#[test]
fn nothing_is_claimed_that_a_check_did_not_show() {
    for rows in [
        "read;;;0 write;;1; read;;;0",
        "push;;1; pop;;;-1",
        // A value from nowhere, once, is a fault.
        "push;;1; pop;;;1 pop;;;999",
        "push;;1; push;;2; push;;3; pop;;;2",
        // A queue would pass, by checking nothing.
        "add;;1;1 add;;1;1 add;;1;0",
    ] {
        assert_eq!(text(&table(rows)), "", "{rows}");
    }
}

#[test]
fn a_long_history_is_tried_to_its_end() {
    let long = |first: &str, middle: &str, last: &str| {
        let rows = (1..1500).map(|n| middle.replace('#', &n.to_string()) + " ");
        let rows = format!("{first} {}{last}", String::from_iter(rows));
        kinds(&parse(&format!("{HEADER}{}", in_turn(&rows))))
    };
    assert_eq!(long("read;;;0", "write;;#; read;;;#", ""), ["init"]);
    assert_eq!(long("read;;;0", "write;;#; read;;;#", "read;;;1"), [""; 0]);
    assert_eq!(long("", "push;;#; pop;;;#", "pop;;;-1"), ["empty"]);
}

#[test]
fn fields_that_were_ignored_are_named() {
    let with = |read| {
        parse(&format!(
            "op,account,arg,result,call,return\nwrite,a,1,,0,1\nwrite,b,2,,2,5\nwrite,b,3,,2,3\nread,a,,{read},4,5"
        ))
    };
    assert!(text(&with(1)).contains("`account` went unread"));
    assert_eq!(kinds(&with(3)), ["unread"]);
    let output =
        r#"{"Input":{"Op":"get","Key":1},"Output":{"Value":"","Leader":2},"Call":0,"Return":1}"#;
    assert!(text(&parse(output)).contains("`Leader` went unread"));
}

#[test]
fn pairs_that_would_pass_key_by_key_are_pointed_out() {
    let with = |read| {
        kinds(&table(&format!(
            "write;;[1,5]; write;;[2,6]; write;;[2,7]; read;;;{read}"
        )))
    };
    assert_eq!(with("[1,5]"), ["key"]);
    assert_eq!(with("[2,6]"), [""; 0]);
}
