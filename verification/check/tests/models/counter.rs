//! The model `counter`.

use std::ops::RangeInclusive;

use fastrand::Rng;
use veriqueue_check::{Checker, Log, Models, Role, Spec, Verdict};

use crate::{Timed, as_log, decide, jepsen, outcome, parse, plain_verdict, simulate, table};

#[test]
fn names_and_results_mean_what_the_manual_says() {
    for (rows, expected) in [
        ("add;;5; add;;-7; read;;;-2", "linearizable"),
        ("add;;5; add;;-7; read;;;12", "violation"),
        (
            "incr;;; incrby;;4;ok dec;;;true sub;;2; get;;;2",
            "linearizable",
        ),
        ("inc;a;; read;b;; read;a;;1", "linearizable"),
        ("inc;a;; read;b;;1", "violation"),
        ("inc;;; value;;;1", "linearizable"),
        // An argument that is always 0 is a field that the operation does not use.
        ("inc;;0; inc;;0; get;;0;2", "linearizable"),
        ("inc;;0; get;;0;0", "violation"),
        ("add;;2;0 add;;2;0 get;;0;4", "linearizable"),
        ("add;;2;0 add;;2;0 get;;;4", "violation"),
        ("fetch_add;;2;0 fetch_add;;2;0 get;;0;4", "violation"),
        ("inc;;0; inc;;3; add;;0; get;;;3", "linearizable"),
        ("add;;2; final-read;;;3", "violation"),
        ("inc;;; read;;;", "violation"),
        // Where the name does not say, the old count will do, or the new, but not a mixture.
        ("inc;;;1 inc;;;2", "linearizable"),
        ("inc;;;0 inc;;;1", "linearizable"),
        ("inc;;;0 inc;;;2", "violation"),
        ("inc;;;1 inc;;;1", "violation"),
        (
            "fetch_add;;3;0 incrementAndGet;;;4 getAndDecrement;;;4 sub_fetch;;2;1",
            "linearizable",
        ),
        ("fetch_add;;3;3", "violation"),
        ("add_and_get;;3;0", "violation"),
        (
            "add;;1;1 add;;2;2 read;;;3",
            "each `add` gives its own argument",
        ),
        (
            "inc;;;false",
            "the result of `inc` must be a whole number, the count",
        ),
        (
            "inc;;; get;;;many",
            "the result of `get` must be a whole number",
        ),
        (
            "add;;0.5; read;;;0.5",
            "the argument of `add` must be a whole number",
        ),
        ("inc;;; get;;hits;1", "`get` takes no argument"),
    ] {
        let outcome = outcome(&table(rows));
        assert!(outcome.starts_with(expected), "{rows}: {outcome}");
    }
    for (operations, expected) in [
        ("add 1 1, add 1 1, read nil 2", "linearizable"),
        ("add 1 1, add 1 2, read nil 2", "linearizable"),
        ("add 1 1, add 1 1, add 1 3, read nil 3", "violation"),
    ] {
        assert_eq!(outcome(&jepsen(operations)), expected, "{operations}");
    }
    let all_failed = "0 :invoke :add 1\n0 :fail :add 1\n0 :invoke :read nil\n0 :ok :read 0";
    assert_eq!(outcome(&parse(all_failed)), "linearizable");
    for (initial, expected) in [
        ("-3", "linearizable"),
        ("3", "violation"),
        ("x", "a counter"),
    ] {
        let mut log = table("inc;;; read;;;-2");
        log.set_initial(initial);
        assert!(outcome(&log).starts_with(expected), "{initial}");
    }
}

#[test]
fn a_stale_read_is_shown_with_the_result_before_it() {
    let log = parse("op,arg,result,call,return\nadd,4,,0,\nread,,4,1,2\nread,,0,3,4");
    let expected = "\
violation
  No order of the operations explains read → 0: having been 4 before, the count was at least 4.
    line 2  add(4)    |....................  never returned, and may count or not
    line 3  read → 4      |---|              the earlier result
  > line 4  read → 0              |===|      having been 4 before, the count was at least 4";
    assert_eq!(decide(&log, &Checker::new()).unwrap().to_string(), expected);
}

#[derive(Clone, Copy, Debug)]
enum Call {
    Read,
    Add(i64),
    FetchAdd(i64),
}

struct Counter;

impl Spec for Counter {
    type State = i64;
    type Call = Call;
    type Return = Option<i64>;

    fn initial(&self) -> i64 {
        0
    }

    fn apply(&self, count: &mut i64, call: &Call) -> Option<i64> {
        let old = *count;
        if let Call::Add(amount) | Call::FetchAdd(amount) = call {
            *count += amount;
        }
        (!matches!(call, Call::Add(_))).then_some(old)
    }
}

fn call(rng: &mut Rng, amounts: RangeInclusive<i64>) -> Call {
    match rng.u8(..8) {
        0 => Call::FetchAdd(rng.i64(amounts)),
        1..4 => Call::Read,
        _ => Call::Add(rng.i64(amounts)),
    }
}

fn log(run: &[Timed<Call, Option<i64>>]) -> Log {
    as_log(run, |call, result| {
        let result = result
            .copied()
            .flatten()
            .map_or(String::new(), |it| it.to_string());
        match call {
            Call::Read => format!("read;;;{result}"),
            Call::Add(amount) => format!("add;;{amount};"),
            Call::FetchAdd(amount) => format!("fetch_add;;{amount};{result}"),
        }
    })
}

/// With no memory for the general search.
fn verdict(run: &[Timed<Call, Option<i64>>]) -> Verdict {
    let models = Models::new();
    (log(run).check(models.get("counter").unwrap(), &Checker::new().memory(0))).unwrap()
}

#[test]
fn it_agrees_with_the_general_search() {
    let mut violations = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let amounts = [1..=1, 0..=4, -3..=3, -3..=-1][seed as usize % 4].clone();
        let shape = (rng.usize(2..12), rng.usize(1..5), 6, rng.u64(1..4));
        let mut run = simulate(&Counter, shape, rng, |rng| call(rng, amounts.clone()));
        for operation in &mut run {
            if let Some((Some(count), _)) = &mut operation.end
                && rng.u8(..3) == 0
            {
                *count += rng.i64(-2..=2);
            }
        }
        let expected = plain_verdict(&Counter, &run);
        assert_eq!(verdict(&run).name(), expected, "{run:?}");
        violations += usize::from(expected == "violation");
    }
    assert!((600..2400).contains(&violations), "{violations}");
}

#[test]
fn long_histories_with_many_crashed_adds_are_decided() {
    for amounts in [1..=1, 1..=5, -5..=5] {
        let rng = &mut Rng::with_seed(1);
        let mut run = simulate(&Counter, (3000, 8, 20, 1), rng, |rng| {
            call(rng, amounts.clone())
        });
        assert_eq!(verdict(&run), Verdict::Linearizable, "{amounts:?}");

        let is_read = |it: &Timed<_, _>| matches!(it.call, Call::Read) && it.end.is_some();
        let stale = run[..2800].iter().rposition(is_read).unwrap();
        // Less than crashed adds have brought, unless they may also have taken away.
        let lost = if *amounts.start() > 0 {
            25 * amounts.end()
        } else {
            500
        };
        *run[stale].end.as_mut().unwrap().0.as_mut().unwrap() -= lost;
        let verdict = verdict(&run);
        let mut witness = verdict.violation().unwrap().witness.iter();
        assert_eq!(
            witness.find(|it| it.role == Role::Culprit).unwrap().index,
            stale
        );
    }
}

#[test]
fn crashed_adds_are_not_spent_beyond_what_later_reads_leave() {
    let rng = &mut Rng::with_seed(2);
    let run = simulate(&Counter, (20_000, 16, 150, 1), rng, |rng| {
        match rng.u8(..10) {
            0..3 => Call::Read,
            _ => Call::Add(rng.i64(1..=5)),
        }
    });
    assert_eq!(verdict(&run), Verdict::Linearizable);
}
