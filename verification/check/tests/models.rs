//! What the operations of a file mean, and which histories each model can decide.

use std::time::Duration;

use veriqueue_check::{Checker, InputError, Limit, Log, Model, Models, Verdict};

const HEADER: &str = "op;key;arg;result;call;return\n";

/// Rows of `op;key;arg;result`, parted by spaces, one after another from time 10.
fn in_turn(rows: &str) -> String {
    let rows = rows.split_whitespace().zip(10..);
    String::from_iter(rows.map(|(row, time)| format!("{row};{time};{time}\n")))
}

fn table(rows: &str) -> Log {
    Log::parse(format!("{HEADER}{}", in_turn(rows)).as_bytes(), None).unwrap()
}

fn parse(text: &str) -> Log {
    Log::parse(text.as_bytes(), None).unwrap()
}

fn decide(log: &Log, checker: &Checker) -> Result<Verdict, InputError> {
    log.check(Models::new().recognise(log)?, checker)
}

/// The verdict's name, or the cause of the error.
fn outcome(log: &Log) -> String {
    decide(log, &Checker::new()).map_or_else(
        |error| error.cause().into(),
        |verdict| verdict.name().into(),
    )
}

/// Takes whatever no built-in model does.
struct Anything;

impl Model for Anything {
    fn name(&self) -> &'static str {
        "anything"
    }

    fn knows(&self, _: &str) -> bool {
        true
    }

    fn check(&self, _: &Log, _: &Checker) -> Result<Verdict, InputError> {
        Ok(Verdict::Linearizable)
    }
}

#[test]
fn names_that_models_share_are_told_apart_by_their_values() {
    let mut models = Models::new();
    models.add(Anything);
    for (rows, model) in [
        ("add;;1;", "queue"),
        ("add;;1;false", "set"),
        ("add;;1; remove;;;1", "queue"),
        ("add;;1; remove;;1;", "set"),
        ("delete;;1;", "set"),
        ("put;;1;", "queue"),
        ("put;k;1;", "kv"),
        ("put;k;1; take;k;;1", "queue"),
        ("txn;;[];", "multi-register"),
        ("jump;;;", "anything"),
    ] {
        let recognised = models.recognise(&table(rows)).unwrap();
        assert_eq!(format!("{recognised:?}"), model, "{rows}");
    }
}

#[test]
fn results_and_keys_mean_what_the_manual_says() {
    for (rows, expected) in [
        ("write;;1; cas;;[1,2];ok read;;;2", "linearizable"),
        (
            "cas;;[1,2];maybe",
            "the result of `cas` must be true or false",
        ),
        ("add;;false;false", "violation"),
        (r#"put;;["k",1]; get;;k;1"#, "linearizable"),
        ("put;k;1; get;k;;2", "violation"),
        (
            r#"write;x;1; txn;;[["r","x",null]];[["r","x",1]] read;x;;1"#,
            "linearizable",
        ),
        (
            r#"txn;a;[["w","x",1]]; txn;b;[["r","x",null]];[["r","x",null]]"#,
            "linearizable",
        ),
        ("push;;a; push;;1; push;;2; pop;;;3", "violation"),
        ("push;;1; jump;;;", "unknown operation `jump` for any model"),
        (
            "push;;1; lock;;;",
            "unknown operation `lock` for any model that has the operations above it",
        ),
    ] {
        assert_eq!(outcome(&table(rows)), expected, "{rows}");
    }
    for (text, expected) in [
        // Jepsen repeats the argument, which says nothing about success.
        (
            "0 :invoke :enqueue false\n0 :ok :enqueue false",
            "linearizable",
        ),
        ("0 :invoke :add 1\n0 :ok :add false", "violation"),
        // In fastlin a set's operations all succeeded, and `remove` is otherwise a pop.
        (
            "# set\ninsert 1 0 1\ncontains_true 1 2 3\nremove 1 4 5",
            "linearizable",
        ),
        ("# set\ninsert 1 0 1\ninsert 1 2 3", "violation"),
        ("# queue\nenq 1 0 1\nremove 1 2 3", "linearizable"),
        (
            "[1] call deq\n[1] return",
            "`deq` returned but has no result (for nothing, write `empty`)",
        ),
    ] {
        assert_eq!(outcome(&parse(text)), expected, "{text}");
    }
}

#[test]
fn an_operation_may_take_effect_late() {
    for (early, rows) in [
        // The pop does not find the queue empty: it takes the null.
        ("pop;;;;0;10", "push;;null; push;;1; pop;;;1"),
        // The first `a` to be called is the last to go in.
        (
            "push;;a;;0;20",
            "push;;z; push;;a; push;;b; push;;c; pop;;;z pop;;;a pop;;;b pop;;;c pop;;;a",
        ),
        ("add;;1;;0;", "read;;;[] read;;;[1]"),
        (r#"txn;;[["w","x",1]];;0;"#, "read;x;; read;x;;1"),
    ] {
        let log = parse(&format!("{HEADER}{early}\n{}", in_turn(rows)));
        assert_eq!(outcome(&log), "linearizable", "{early}");
    }
}

#[test]
fn each_model_starts_as_it_is_told_or_says_that_it_cannot() {
    let cases: [(_, &[_], _); 8] = [
        ("pop;;;", &["null", "[]", "{}", "", "EMPTY"], "linearizable"),
        ("pop;;;", &["full"], "a queue cannot start as `full`"),
        ("lock;;;", &["free", "unlocked", "false"], "linearizable"),
        ("lock;;;", &["held", "locked", "true"], "violation"),
        ("lock;;;", &["ajar"], "a mutex cannot start as `ajar`"),
        ("contains;;1;true", &["[1]", "#{2 1}"], "linearizable"),
        ("contains;;1;true", &["1"], "a set cannot start as `1`"),
        (
            "txn;;[];",
            &["[1]"],
            "a multi-register cannot start as `[1]`",
        ),
    ];
    for (rows, initials, expected) in cases {
        for initial in initials {
            let mut log = table(rows);
            log.set_initial(initial);
            let outcome = outcome(&log);
            assert!(outcome.starts_with(expected), "{initial}: {outcome}");
        }
    }
}

/// Each history has 24 or 48 operations at once, whose subsets no search could try in this memory.
#[test]
fn orders_that_make_no_difference_are_not_tried() {
    // `#` is the copy's number.
    let many = |rows: &str, end: &str| {
        let rows = rows.split(' ');
        let copies = |row| (0..24).map(move |n| str::replace(row, '#', &n.to_string()));
        String::from_iter(rows.flat_map(copies).map(|row| format!("{row};0;{end}\n")))
    };
    let (overlapping, pending) = (|rows| many(rows, "1"), |rows| many(rows, ""));
    let after = |times, rows: &str, last| format!("{}{last}", format!("{rows} ").repeat(times));
    for (first, then) in [
        (overlapping("pop;;;"), after(1, "push;;1;", "top;;;")),
        (pending("pop;;;"), after(30, "push;;1;", "top;;;")),
        (overlapping("read;;;"), after(0, "", "read;;;1")),
        (overlapping("cas;;[1,2];false"), after(0, "", "read;;;1")),
        (
            pending("write;;1; write;;2;"),
            after(8, "read;;;1 read;;;2", "read;;;3"),
        ),
        (overlapping("read;x;;"), after(1, "txn;;[];", "read;x;;1")),
        (overlapping("unlock;;;false"), after(0, "", "unlock;;;")),
        (pending("unlock;;;"), after(26, "lock;;;", "")),
        (
            overlapping("contains;;1;false"),
            after(0, "", "contains;;1;true"),
        ),
        (pending("add;;#;"), after(0, "", "read;;;[99]")),
        (pending("remove;;1;"), after(26, "add;;1;true", "")),
        (overlapping("get;k;;"), after(0, "", "get;k;;a")),
    ] {
        let log = parse(&format!("{HEADER}{first}{}", in_turn(&then)));
        let verdict = decide(&log, &Checker::new().memory(1 << 20)).unwrap();
        assert_eq!(verdict.name(), "violation", "{then}");
    }
}

#[test]
fn appends_that_nobody_reads_are_tried_in_one_order() {
    let appends = String::from_iter((0..9).map(|n| format!("append;k;a{n};;0;1\n")));
    let log = parse(&format!("{HEADER}{appends}get;k;;b;2;3"));
    let verdict = decide(&log, &Checker::new().memory(1 << 20)).unwrap();
    assert_eq!(verdict.name(), "violation");
}

#[test]
fn long_texts_count_as_memory() {
    let long = "x".repeat(20_000);
    let puts = (0..100).map(|n| format!("put;k;{long};;{0};{0}\n", n / 2));
    let log = parse(&format!(
        "{HEADER}{}get;k;;{long};50;50",
        String::from_iter(puts)
    ));
    let with = |bytes| decide(&log, &Checker::new().memory(bytes)).unwrap();
    assert_eq!(with(1 << 20), Verdict::Undecided(Limit::Memory));
    assert_eq!(with(2 << 20), Verdict::Linearizable);
}

#[test]
fn repeated_values_that_pair_off_need_no_search() {
    let log = table(&"push;;1; push;;2; pop;;;1 pop;;;2 ".repeat(1000));
    let no_time = Checker::new().timeout(Duration::ZERO);
    assert_eq!(decide(&log, &no_time), Ok(Verdict::Linearizable));
}
