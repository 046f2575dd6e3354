//! Priority queues, drains, and what `kv` has beyond texts.

use veriqueue_check::Models;

use crate::{HEADER, outcome, parse, table};

#[track_caller]
fn assert_outcomes(cases: &[(&str, &str, &str)]) {
    for &(rows, model, expected) in cases {
        let log = table(rows);
        assert_eq!(
            Models::new().recognise(&log).unwrap().name(),
            model,
            "{rows}"
        );
        let found = outcome(&log);
        assert!(found.contains(expected), "{rows}: {found}");
    }
}

#[test]
fn a_priority_queue_is_known_by_its_names_and_orders_its_values() {
    let (max, min) = ("priority-queue", "min-priority-queue");
    assert_outcomes(&[
        ("insert;;1; insert;;2; poll;;;2", max, "linearizable"),
        ("insert;;1; insert;;2; poll;;;1", max, "violation"),
        (
            "push;;2; push;;1; find_min;;;1 delete_min;;;1",
            min,
            "linearizable",
        ),
        ("insert;;2; insert;;1; extractMin;;;2", min, "violation"),
        ("push;;-10; push;;-9.5; pop_max;;;-9.5", max, "linearizable"),
        ("push;;9; push;;10000000000; pop_max;;;9", max, "violation"),
        ("push;;b; push;;ab; pop_max;;;b", max, "linearizable"),
        (
            "push;;[10,1]; push;;[9,2]; pop_max;;;[10,1]",
            max,
            "linearizable",
        ),
        (
            "push;;1; push;;a; pop_max;;;a",
            max,
            "no place in the order",
        ),
        ("push;;true; pop_max;;;true", max, "no place in the order"),
    ]);
}

#[test]
fn a_name_or_a_priority_in_the_wrong_field_is_refused() {
    let max = "priority-queue";
    assert_outcomes(&[
        ("push;;[7,1]; pop;;7;1", "queue", "put that in `key`"),
        ("push;;[7,1]; pop;;7;[7,1]", "queue", "linearizable"),
        ("push;;[7,1]; pop;;7;2", "queue", "violation"),
        ("push;3;a; push;9;b; pop_max;3;;a", max, "[priority, job]"),
        ("push;3;1; push;9;2; pop_max;;;2", max, "[priority, job]"),
        ("push;3;1; push;9;2; pop_max;3;;1", max, "linearizable"),
        ("push;p;a; push;q;b; pop_max;p;;a", max, "linearizable"),
    ]);
}

#[test]
fn priorities_in_quotes_are_refused_where_the_order_is_in_doubt() {
    let with = |low: &str, high: &str| {
        outcome(&parse(&format!(
            r#"{{"op":"push","arg":"{low}","call":0,"return":1}}
               {{"op":"push","arg":"{high}","call":2,"return":3}}
               {{"op":"pop_max","result":"{high}","call":4,"return":5}}"#
        )))
    };
    assert!(with("9", "10").starts_with("`10` is less than `9` as a text"));
    assert_eq!(with("09", "10"), "linearizable");
    assert_eq!(with("9", "10a"), "violation");
}

#[test]
fn a_drain_gives_all_that_is_left_in_order() {
    assert_outcomes(&[
        (
            "enq;;1; enq;;2; drain;;;[1,2] drain;;;[] drain;;;",
            "queue",
            "linearizable",
        ),
        ("enq;;1; enq;;2; drain;;;[2,1]", "queue", "violation"),
        ("enq;;1; enq;;2; drain;;;[1]", "queue", "violation"),
        (
            "enq;a;1; enq;b;2; drain;a;;[1] drain;b;;[2]",
            "queue",
            "linearizable",
        ),
        ("enq;;1; drain;;;1", "queue", "must be a list"),
    ]);
}

#[test]
fn the_pop_that_returns_first_need_not_be_the_one_before_a_drain() {
    let pushes = "push;;1;;0;1\npush;;2;;2;3\npush;;1;;4;5\npush;;3;;6;7\n";
    let pops = "pop;;;1;0;20\npop;;;1;8;10\ndrain;;;[2];0;30";
    assert_eq!(
        outcome(&parse(&format!("{HEADER}{pushes}{pops}"))),
        "linearizable"
    );
}

#[test]
fn keys_take_a_cas_and_hold_lists() {
    assert_outcomes(&[
        ("put;k;1; cas;k;[1,2]; get;k;;2", "kv", "linearizable"),
        ("put;k;1; cas;k;[1,2];false", "kv", "violation"),
        ("put;k;1; cas;j;[1,2];true", "kv", "violation"),
        (
            "put;;[7,1]; cas;;[7,1,2]; cas;;[7,[2,3]]; get;;7;3",
            "kv",
            "linearizable",
        ),
        ("cas;k;[null,1]; get;k;;1", "kv", "linearizable"),
        ("put;k;1; cas;k;2;", "kv", "needs a key and [old, new]"),
        (
            "append;k;1; append;k;2; get;k;;[1,2] get;j;;[]",
            "kv",
            "linearizable",
        ),
        ("append;k;1; append;k;2; get;k;;[2,1]", "kv", "violation"),
        (
            "write;;[7,1]; read;;7;1",
            "cas-register",
            "put that in `key`",
        ),
        ("append;k;1; get;k;;a", "kv", "takes a string"),
    ]);
}

#[test]
fn a_priority_in_a_field_of_its_own_is_refused() {
    let log = parse("op,value,priority,start,end\ninsert,1,9,0,1\ndelete_max,1,9,2,3");
    assert!(outcome(&log).contains("`priority` looks like a priority"));
}
