//! What the operations of a file mean, and which histories each model can decide.

mod appends;
mod containers;
mod counter;
mod notes;

use std::time::Duration;

use fastrand::Rng;
use veriqueue_check::{
    Checker, History, InputError, Limit, Log, Model, Models, Operation, Precedence, Spec, Verdict,
};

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
        ("add;;1;1 add;;1;0", "set"),
        ("add;;1;0 add;;2;0", "queue"),
        ("add;;1;1 add;;2;0 add;;3;7", "queue"),
        ("add;;1; read;;;[1]", "set"),
        ("add;;1; read;;;1", "anything"),
        ("inc;;;", "anything"),
        ("read;;;[1]", "anything"),
    ] {
        let recognised = models.recognise(&table(rows)).unwrap();
        assert_eq!(format!("{recognised:?}"), model, "{rows}");
    }
}

/// A model of a user's own, which finds every history right.
struct Own {
    name: &'static str,
    operations: &'static [&'static str],
    suits: bool,
}

impl Model for Own {
    fn name(&self) -> &'static str {
        self.name
    }

    fn knows(&self, operation: &str) -> bool {
        self.operations.contains(&operation)
    }

    fn suits(&self, _: &Log) -> bool {
        self.suits
    }

    fn check(&self, _: &Log, _: &Checker) -> Result<Verdict, InputError> {
        Ok(Verdict::Linearizable)
    }
}

#[test]
fn later_models_and_names_give_way_to_a_model_that_is_added() {
    let cases: [(_, &[_], _); 6] = [
        ("set", &["add", "final_read"], "add;;1; final-read;;;[]"),
        ("counter", &["inc"], "inc;;;7"),
        ("priority-queue", &["insert", "poll"], "insert;;1; poll;;;2"),
        ("min-priority-queue", &["pop_min"], "pop_min;;;2"),
        ("queue", &["enq", "drain"], "enq;;1; drain;;;[2]"),
        ("kv", &["get", "write"], "write;k;1; get;k;;2"),
    ];
    for (built_in, operations, rows) in cases {
        let wrong = table(rows);
        assert_eq!(Models::new().recognise(&wrong).unwrap().name(), built_in);
        assert_eq!(outcome(&wrong), "violation");
        for (name, suits) in [(built_in, true), ("own", true), ("own", false)] {
            let mut models = Models::new();
            models.add(Own {
                name,
                operations,
                suits,
            });
            let passes = |model| {
                wrong
                    .check(model, &Checker::new())
                    .unwrap()
                    .is_linearizable()
            };
            assert!(passes(models.recognise(&wrong).unwrap()), "{rows}");
            let keeps_its_name = matches!(name, "queue" | "set" | "kv");
            assert_eq!(passes(models.get(name).unwrap()), !keeps_its_name, "{name}");
        }
    }
}

#[test]
fn ties_bind_between_counters_and_between_lists() {
    let in_order = Checker::new().precedence(Precedence::RealTimeAndTies);
    for (update, read, [missed, seen]) in [
        ("inc;K;;", "read;K;;V", ["0", "1"]),
        (
            r#"txn;;[["append",K,1]];"#,
            r#"txn;;[["r",K,null]];[["r",K,V]]"#,
            ["[]", "[1]"],
        ),
    ] {
        // Each process updates its own key, and then reads the other's.
        let history = |last| {
            let rows = [
                (0, update, "0", ""),
                (0, read, "1", missed),
                (1, update, "1", ""),
                (1, read, "0", last),
            ];
            let rows = rows.map(|(process, row, key, value)| {
                format!(
                    "{process};{};1;1\n",
                    row.replace('K', key).replace('V', value)
                )
            });
            parse(&format!("process;{HEADER}{}", rows.concat()))
        };
        assert_eq!(outcome(&history(missed)), "linearizable");
        assert_eq!(
            decide(&history(missed), &in_order).unwrap().name(),
            "violation"
        );
        assert_eq!(decide(&history(seen), &in_order), Ok(Verdict::Linearizable));
    }
}

#[test]
fn true_and_false_have_their_usual_spellings() {
    for (yes, no) in [
        ("1", "0"),
        ("True", "False"),
        ("ok", "fail"),
        ("YES", "no"),
        ("t", "f"),
    ] {
        for (rows, expected) in [
            (
                "add;;5;Y add;;5;N contains;;5;Y remove;;5;Y contains;;5;N",
                "linearizable",
            ),
            ("add;;5;Y add;;5;Y remove;;6;N", "violation"),
            ("add;;5;Y add;;6;N", "violation"),
            ("lock;;;Y try_lock;;;N unlock;;;Y", "linearizable"),
            ("lock;;;Y try_lock;;;Y", "violation"),
            (
                "write;;1; cas;;[2,3];N cas;;[1,2];Y read;;;2",
                "linearizable",
            ),
            ("write;;1; cas;;[1,2];N", "violation"),
        ] {
            let rows = rows.replace('N', no).replace('Y', yes);
            assert_eq!(outcome(&table(&rows)), expected, "{rows}");
        }
    }
    // With no opposite, `ok` says only that the call went through.
    assert_eq!(outcome(&table("insert;;5;ok insert;;5;ok")), "linearizable");
    assert!(outcome(&table("lock;;;0 unlock;;;0")).starts_with("every result is 0"));
}

/// Jepsen's events for `f value result`, parted by commas, one after another.
fn jepsen(operations: &str) -> Log {
    parse(&String::from_iter(operations.split(", ").map(
        |operation| {
            let (f, values) = operation.split_once(' ').unwrap();
            let (arg, result) = values.split_once(' ').unwrap();
            format!("0 :invoke :{f} {arg}\n0 :ok :{f} {result}\n")
        },
    )))
}

#[test]
fn jepsens_copies_and_tokens_are_not_taken_for_true_and_false() {
    for (operations, expected) in [
        ("insert 0 0, insert 1 1, insert 1 1", "linearizable"),
        ("insert 1 1, insert 1 1, insert 1 0", "violation"),
        (
            "acquire nil 0, release nil nil, acquire nil 2",
            "linearizable",
        ),
        ("acquire nil 1, acquire nil 0", "linearizable"),
        (
            "add nil {:id 4}, read nil [4]",
            "`add` has a result and no argument to name the member",
        ),
    ] {
        assert_eq!(outcome(&jepsen(operations)), expected, "{operations}");
    }
}

#[test]
fn what_only_shares_a_registers_names_is_refused() {
    for (operations, expected) in [
        (
            "read nil {:ann 4 :bob 6}",
            "`read` gives a map and nothing writes one",
        ),
        (
            "write 1 1, read nil nil, read nil [1]",
            "`read` gives a list and nothing writes one",
        ),
        ("get :k [1]", "`get` gives a list and nothing writes one"),
        (
            "read nil {0 5}, transfer 1 1",
            "unknown operation `transfer` for any model: there is",
        ),
        ("write [1] [1], read nil [2]", "violation"),
        ("write 1 1, read nil [1], read nil 1", "violation"),
    ] {
        let outcome = outcome(&jepsen(operations));
        assert!(outcome.starts_with(expected), "{operations}: {outcome}");
    }
    assert_eq!(
        outcome(&table("cas;;[null,[1]]; read;;;[1]")),
        "linearizable"
    );
    assert_eq!(outcome(&table("append;k;1; get;k;;[1]")), "linearizable");
    let no_add = "0 :invoke :add 1\n0 :fail :add 1\n0 :invoke :read nil\n0 :ok :read []";
    assert_eq!(outcome(&parse(no_add)), "linearizable");
    let mut started = table("read;;;[1]");
    started.set_initial("[1]");
    assert_eq!(outcome(&started), "linearizable");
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

/// An operation of a simulated run.
#[derive(Clone, Debug)]
struct Timed<C, R> {
    call: C,
    called_at: u64,
    /// The result and its time.
    end: Option<(R, u64)>,
}

/// A correct run of `spec`, in which one call in `crash_every` never returns and may take effect
/// or not. `tick` is how many events share a time.
fn simulate<S: Spec>(
    spec: &S,
    (len, processes, crash_every, tick): (usize, usize, u32, u64),
    rng: &mut Rng,
    mut call: impl FnMut(&mut Rng) -> S::Call,
) -> Vec<Timed<S::Call, S::Return>> {
    let (mut state, mut run) = (spec.initial(), Vec::<Timed<_, _>>::new());
    let mut open: Vec<Option<(usize, Option<S::Return>)>> = vec![None; processes];
    let mut events = 0;
    while run.len() < len || open.iter().any(Option::is_some) {
        events += 1;
        let (process, now) = (rng.usize(..processes), events / tick);
        open[process] = match open[process].take() {
            None if run.len() == len => None,
            None => {
                run.push(Timed {
                    call: call(rng),
                    called_at: now,
                    end: None,
                });
                Some((run.len() - 1, None))
            }
            Some(_) if rng.u32(..2 * crash_every) == 0 => None,
            Some((index, None)) => Some((index, Some(spec.apply(&mut state, &run[index].call)))),
            Some((index, Some(result))) => {
                run[index].end = Some((result, now));
                None
            }
        };
    }
    run
}

/// What the general search says of `run`, with a spec that gives it no hints.
fn plain_verdict<S: Spec>(spec: &S, run: &[Timed<S::Call, S::Return>]) -> &'static str {
    let history = History::from_iter(run.iter().cloned().map(|it| match it.end {
        Some((result, end)) => Operation::completed(0, it.call, result, it.called_at, end),
        None => Operation::pending(0, it.call, it.called_at),
    }));
    Checker::new().check(spec, &history).name()
}

/// `run` as a table. `cells` gives `op;key;arg;result`.
fn as_log<C, R>(run: &[Timed<C, R>], cells: impl Fn(&C, Option<&R>) -> String) -> Log {
    let rows = run.iter().map(
        |Timed {
             call,
             called_at,
             end,
         }| {
            let cells = cells(call, end.as_ref().map(|(result, _)| result));
            let end = end
                .as_ref()
                .map_or(String::new(), |(_, end)| end.to_string());
            format!("{cells};{called_at};{end}\n")
        },
    );
    parse(&format!("{HEADER}{}", String::from_iter(rows)))
}
