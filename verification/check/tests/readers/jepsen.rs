//! What Jepsen logs, and what it wraps in its values.

use crate::{assert_refused, read, remarks, verdict};

/// A log of operations that follow one another: a function, what is invoked, and what is returned.
fn history(all: &[[&str; 3]]) -> String {
    let lines = |[f, invoked, returned]: &[&str; 3]| {
        format!("0\t:invoke\t:{f}\t{invoked}\n0\t:ok\t:{f}\t{returned}\n")
    };
    all.iter().map(lines).collect()
}

fn logged(prefix: &str) -> String {
    let bare = history(&[["write", "3", "3"], ["read", "nil", "4"]]);
    bare.lines()
        .map(|line| format!("{prefix}{line}\n"))
        .collect()
}

const READ: &str = "write(3)=3 read(null)=4";

#[test]
fn any_prefix_and_any_chatter_are_passed_over() {
    for prefix in [
        "INFO  jepsen.util - ",
        "2031-05-06 07:08:09,010{GMT}\tINFO\t[jepsen worker 0] jepsen.util: [ 12 ] ",
        "\u{1b}[32mINFO\u{1b}[0m [07:08:09] jepsen worker 0 - jepsen.print ",
    ] {
        for first in [
            "lein test a.b",
            "(compiling)",
            "{:nodes [:n1]}",
            "Ports are 80 81",
        ] {
            let trace =
                "\nWARN jepsen.core - Process 3 crashed\njava.io.IOException: x\n\tat a.b\n";
            let text = format!("{first}\n{}", logged(prefix).replacen('\n', trace, 1));
            assert_eq!(read(&text), READ, "{text}");
        }
    }
    assert_eq!(read(&logged("07:08:09 INFO my.test: ")), READ);
    let quoting = "; INFO jepsen.util - 0 :invoke :read nil\n{:process 0 :type :invoke :f :deq}";
    assert_eq!(read(quoting), "deq()?");
}

#[test]
fn the_closing_report_is_no_part_of_the_history() {
    let log = logged("INFO jepsen.util - ");
    for heading in ["INFO jepsen.core - Analyzing", "What fits:"] {
        let text = format!("{log}{heading}\n{}{{:valid? false}}", logged(""));
        assert_eq!(read(&text), READ);
        assert!(remarks(&text).contains("from line 6 on"));
    }
    let chatter = format!("{log}Analyzing the cluster\n{log}");
    assert_eq!(read(&chatter), format!("{READ} {READ}"));
    assert_refused(
        &format!("{log}INFO jepsen.core - Run complete\nINFO jepsen.core - Running test\n{log}"),
        "line 7: the history has ended",
    );
}

#[test]
fn independent_keys_are_found_for_every_model() {
    for (operation, expected) in [
        (["acquire", "[7 nil]", "[7 nil]"], "acquire@7(null)=null"),
        (["cas", "[7 [1 2]]", "[7 [1 2]]"], "cas@7([1, 2])=[1, 2]"),
        (["read", "[7 nil]", "[7 #{2}]"], "read@7(null)=[2]"),
        (["contains", "[7 2]", "[7 true]"], "contains@7(2)=true"),
        (["drain", "[7 nil]", "[7 [1 2]]"], "drain@7(null)=[1, 2]"),
        (
            ["txn", "[7 [[:r 1 nil]]]", "[7 [[:r 1 2]]]"],
            "txn@7([[r, 1, null]])=[[r, 1, 2]]",
        ),
        // These pairs are values.
        (["cas", "[1 nil]", "[1 nil]"], "cas([1, null])=[1, null]"),
        (
            ["enqueue", "[1 nil]", "[1 nil]"],
            "enqueue([1, null])=[1, null]",
        ),
    ] {
        assert_eq!(read(&history(&[operation])), expected);
    }
    assert_refused(
        &history(&[["read", "[7 nil]", "[7 1]"], ["write", "1", "1"]]),
        "line 3: the value on line 1 is `[key value]`",
    );
}

#[test]
fn micro_operations_are_a_transaction_under_any_name() {
    for [write, read, invoked] in [
        ["write", "read", "[[:r :x nil]]"],
        ["write", "read", "nil"],
        ["w-txn", "r-txn", "[[:r :x nil]]"],
    ] {
        let with = |found: &str| {
            verdict(&history(&[
                [write, "[[:w :x 1] [:w :z 1]]", "[[:w :x 1] [:w :z 1]]"],
                [write, "[[:w :y 2]]", "[[:w :y 2]]"],
                [read, invoked, &format!("[[:r :x {found}]]")],
            ]))
        };
        assert_eq!(with("1"), ("multi-register", "linearizable"));
        assert_eq!(with("2"), ("multi-register", "violation"));
    }
    let steps = "[[:w :x 1]]";
    let held = history(&[["enqueue", steps, steps], ["dequeue", "nil", steps]]);
    assert_eq!(verdict(&held), ("queue", "linearizable"));
}

#[test]
fn a_text_without_quotes_is_read_whole() {
    let text = history(&[["write", "a b", "a b"], ["read", "nil", "a c\tslow reply"]]);
    assert_eq!(read(&text), "write(a b)=a b read(null)=a c");
}

#[test]
fn a_read_that_is_invoked_with_nothing_has_the_key_of_its_result() {
    let text = history(&[
        ["cas", "[3 [nil 5]]", "[3 [nil 5]]"],
        ["read", "nil", "[3 5]"],
    ]);
    assert!(read(&text).ends_with("read@3(null)=5"), "{}", read(&text));
}
