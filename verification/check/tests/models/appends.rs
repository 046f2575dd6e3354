//! Transactions that append to lists.

use fastrand::Rng;
use veriqueue_check::{Checker, Log, Spec};

use crate::{Timed, as_log, decide, outcome, plain_verdict, simulate, table};

/// Transactions one after another, each with its steps as its result gives them. `'` is `"`.
fn in_turn(transactions: &[&str]) -> Log {
    let rows = transactions
        .iter()
        .map(|steps| format!("txn;;[{steps}];[{steps}] "));
    table(&String::from_iter(rows).replace('\'', "\""))
}

#[test]
fn each_kind_of_violation_has_its_sentence() {
    let (one, two) = ("['append','x',1]", "['append','x',2]");
    let cases: [(&[&str], _); 5] = [
        (
            &[one, "['r','x',[1,9]]"],
            "9 is in the list x, but nothing appended it.",
        ),
        (&[one, "['r','x',[1,1]]"], "1 is in the list x twice"),
        (
            &[one, two, "['r','x',[1,2]]", "['r','x',[2]]"],
            "Two reads of the list x differ in item 1.",
        ),
        (
            &["['r','x',[1]],['append','x',1]"],
            "A transaction reads x at length 1 and then appends 1",
        ),
        (
            &[one, "['r','x',null]"],
            "By their times and the lists that were read, each of 2",
        ),
    ];
    for (transactions, expected) in cases {
        let verdict = decide(&in_turn(transactions), &Checker::new()).unwrap();
        let summary = &verdict.violation().unwrap().summary;
        assert!(summary.starts_with(expected), "{summary}");
    }
}

#[test]
fn appends_may_repeat_and_mix_with_writes() {
    let one = "['append','x',1]";
    let cases: [(&[&str], _); 8] = [
        (&["['r','x',[]]", "['r','x',null]"], "linearizable"),
        (&["['w','y',1]", "['r','x',[]]"], "violation"),
        (
            &["['r','x',[]]", one, one, "['r','x',[1,1]]"],
            "linearizable",
        ),
        (&[one, one, "['r','x',[1]]"], "violation"),
        (&["['w','x',[7]]", one, "['r','x',[7,1]]"], "linearizable"),
        (&[one, "['w','x',[7]]", "['r','x',[7,1]]"], "violation"),
        (&[one, "['r','x',1]"], "violation"),
        (&["['pop','x',1]"], "a transaction must be"),
    ];
    for (transactions, expected) in cases {
        let outcome = outcome(&in_turn(transactions));
        assert!(outcome.starts_with(expected), "{transactions:?}: {outcome}");
    }
    let mut started = in_turn(&[one, "['r','x',[7,1]]"]);
    started.set_initial("x:[7]");
    assert_eq!(outcome(&started), "linearizable");
}

#[test]
fn the_result_of_a_transaction_that_only_writes_is_looked_at() {
    for (result, expected) in [
        ("ok", "linearizable"),
        ("false", "`txn` gave false: leave out writes that failed"),
        (
            r#"[["w","x",2]]"#,
            "the result of `txn` must repeat its steps, with the values read",
        ),
    ] {
        assert_eq!(
            outcome(&table(&format!(r#"txn;;[["w","x",1]];{result}"#))),
            expected
        );
    }
}

/// Each step has its list, and what it appends unless it reads.
type Steps = Vec<(usize, Option<u32>)>;

struct Lists(usize);

impl Spec for Lists {
    type State = Vec<Vec<u32>>;
    type Call = Steps;
    type Return = Vec<Vec<u32>>;

    fn initial(&self) -> Self::State {
        vec![Vec::new(); self.0]
    }

    fn apply(&self, lists: &mut Self::State, steps: &Steps) -> Self::Return {
        let step = |&(key, item): &(usize, Option<u32>)| {
            lists[key].extend(item);
            item.is_none().then(|| lists[key].clone())
        };
        steps.iter().filter_map(step).collect()
    }
}

fn log(run: &[Timed<Steps, Vec<Vec<u32>>>]) -> Log {
    let show = |steps: &Steps, reads: &[Vec<u32>]| {
        let mut reads = reads.iter().map(|list| format!("{list:?}"));
        let steps = steps.iter().map(|(key, item)| match item {
            Some(item) => format!(r#"["append",{key},{item}]"#),
            None => format!(r#"["r",{key},{}]"#, reads.next().unwrap_or("null".into())),
        });
        format!("[{}]", Vec::from_iter(steps).join(","))
    };
    as_log(run, |steps, reads| {
        let result = reads.map_or(String::new(), |reads| show(steps, reads));
        format!("txn;;{};{result}", show(steps, &[]))
    })
}

/// Transactions whose items are distinct up to `items`.
fn transactions(lists: usize, items: u32) -> impl FnMut(&mut Rng) -> Steps {
    let mut next = (0..items).cycle();
    move |rng| {
        let len = rng.usize(1..4);
        let step = |_| (rng.usize(..lists), next.next().filter(|_| rng.bool()));
        (0..len).map(step).collect()
    }
}

#[test]
fn it_agrees_with_the_general_search() {
    let mut violations = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let items = if seed % 5 == 0 { 3 } else { 99 };
        let shape = (rng.usize(2..8), rng.usize(1..5), 6, rng.u64(1..4));
        let mut run = simulate(&Lists(2), shape, rng, transactions(2, items));
        for list in run
            .iter_mut()
            .flat_map(|it| &mut it.end)
            .flat_map(|(reads, _)| reads)
        {
            match rng.u8(..16) {
                0..3 => drop(list.pop()),
                3 => list.push(rng.u32(..12)),
                4 => list.reverse(),
                _ => {}
            }
        }
        let expected = plain_verdict(&Lists(2), &run);
        assert_eq!(outcome(&log(&run)), expected, "{run:?}");
        violations += usize::from(expected == "violation");
    }
    assert!((600..2400).contains(&violations), "{violations}");
}

#[test]
fn distinct_items_need_no_search() {
    let rng = &mut Rng::with_seed(1);
    let mut run = simulate(
        &Lists(100),
        (2000, 32, 20, 1),
        rng,
        transactions(100, u32::MAX),
    );
    let verdict = |run: &_| decide(&log(run), &Checker::new().memory(0)).unwrap().name();
    assert_eq!(verdict(&run), "linearizable");
    let mut reads = run[1900..]
        .iter_mut()
        .flat_map(|it| &mut it.end)
        .flat_map(|it| &mut it.0);
    reads.find(|list| list.len() > 9).unwrap().truncate(2);
    assert_eq!(verdict(&run), "violation");
}

#[test]
fn one_list_needs_no_key() {
    let with = |read| outcome(&table(&format!("append;;1; append;;2; read;;;{read}")));
    assert_eq!(with("[1,2]"), "linearizable");
    assert_eq!(with("[2,1]"), "violation");
}
