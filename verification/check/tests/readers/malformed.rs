//! Files that are wrong get an error with its line, and never a panic.

use proptest::prelude::*;
use veriqueue_check::{Checker, Format, Log, Models};

use crate::{OVERTAKING, decide};

#[test]
fn what_is_malformed_or_ambiguous_is_refused_with_its_line() {
    let json =
        |second: &str| format!("{{\"op\":\"push\",\"arg\":1,\"call\":0,\"return\":1}}\n{second}");
    let csv = |second: &str| format!("op,arg,result,call,return\n{second}");
    let edn = |second: &str| format!("[{{:type :invoke :f :read :process 0}}\n{second}");
    let (deep, long) = ("[".repeat(100_000), "x".repeat(17 << 20));
    for (text, cause) in [
        (
            json(r#"{"op":"pop","result":1,"call":5,"return":4}"#),
            "comes before the call",
        ),
        (
            json(r#"{"op":"jump","call":5,"return":6}"#),
            "unknown operation `jump`",
        ),
        (json(r#"{"op":"pop","res"#), "cut off"),
        (
            json("{\"op\":\"pop\",\n{\"op\":\"pop\",\"call\":5}"),
            "cut off",
        ),
        (
            json(r#"{"op":"pop","result":1,"call":5}"#),
            "no `return` time",
        ),
        (json(r#"{"op":"pop","call":5,"return":6}"#), "has no result"),
        (
            json(r#"{"op":"push","call":5,"return":6}"#),
            "has no argument",
        ),
        (
            json(r#"{"op":"offer","arg":2,"result":false,"call":5,"return":6}"#),
            "no capacity",
        ),
        (json(r#"{"op":"pop","call":"noon"}"#), "not a number"),
        (json(r#"{"op":"pop","call":5,"Call":6}"#), "given twice"),
        (
            json(r#"{"op":"pop","call":5,"veriqueue":2}"#),
            "version `2`",
        ),
        (
            json(r#"{"op":"pop","call":5,"model":"heap"}"#),
            "unknown model `heap`",
        ),
        (json("7"), "expected a JSON object"),
        (json("\0"), "NUL"),
        (
            json(&format!(
                r#"{{"op":"push","call":5,"arg":{deep}{}}}"#,
                deep.replace('[', "]")
            )),
            "nested deeper",
        ),
        (
            json(&format!(r#"{{"op":"push","call":5,"arg":"{long}"}}"#)),
            "longer than the limit",
        ),
        (
            "\n{\"op\":\"push\",\"arg\":1,\"call\":0,\"over\":1}".into(),
            "no operation has a `return`",
        ),
        ("[\n{\"op\":\"pop\",\"call\":5},\n".into(), "not closed"),
        (csv("push,1,,0"), "cut off"),
        (csv("push,1,,0,1,5"), "need quotes"),
        (csv("push,1,,0,\"1"), "not closed"),
        (csv("push,\"a,,0,1\npush,\"b,,2,3"), "not closed"),
        ("title\npop,0,1\nop,call,return".into(), "above the header"),
        (
            "title\npush,0,1,7\nop,call,return,arg".into(),
            "above the header",
        ),
        ("\n#jepsen.history.Op{:f :read}".into(), "no `:type`"),
        (
            "title\n0;pop;2;4,5;5\nprocess;op;result;call;return".into(),
            "above the header",
        ),
        (
            "INFO jepsen.print - 0 :invoke :read nil\nINFO jepsen.print - :ok :read 1".into(),
            "expected a process",
        ),
        (csv("pop,1,,0,1"), "belongs in `result`"),
        (csv("push,1,,\"1,234\",2000"), "ambiguous"),
        ("title\nop,call\npush,1".into(), "no column `return`"),
        (edn("{:type :ok :f :read :process 1}]"), "no invocation"),
        (edn("{:type :invoke :f :read :process 0}]"), "invokes again"),
        (
            edn("{:type :ok :f :write :process 0}]"),
            "but invoked `read`",
        ),
        (edn("{:type :later :f :read :process 0}]"), "none of invoke"),
        (edn("{:type :ok :f :re"), "cut off"),
        (edn("{:type :ok :f :read :process 0}\n"), "not closed"),
        (edn(&format!("{{:value {deep}")), "nested deeper"),
        (edn(&"#_".repeat(100_000)), "nested deeper"),
        (
            "INFO jepsen.util - 0 :invoke :read nil\nINFO jepsen.util - 0 :ok :re".into(),
            "cut off",
        ),
        (
            "INFO jepsen.util - 0 :invoke :read nil\nINFO jeps".into(),
            "cut off",
        ),
        (
            "0 :invoke :read nil\nstray words".into(),
            "expected a process",
        ),
        (
            "0 :invoke :read nil\nINFO jepsen.util - :ok :read 1".into(),
            "expected a process",
        ),
        ("[1] call enq(1)\n[2] return".into(), "no open call"),
        ("[1] call enq(1)\n[2] call enq(2".into(), "cut off"),
        ("\n[1] call push(1)".into(), "`queue` or `stack`"),
        ("enq 1 0 1\ndeq 1 2".into(), "expected a method"),
        ("\nDear reader,".into(), "no known format"),
    ] {
        let error = decide(text.as_bytes(), None).unwrap_err();
        assert!(
            error.line() == Some(2) && error.cause().contains(cause),
            "{error}; expected {cause:?}"
        );
    }
    let mixed = [b"enq \xc3\xa9 0 1\n", &b"deq \xe9 2 3"[..]].concat();
    assert_eq!(decide(&mixed, None).unwrap_err().line(), Some(2));
}

/// Reads `bytes` in every way there is. Only a panic is wrong.
fn survive(bytes: &[u8]) {
    let models = Models::new();
    for format in Format::names().map(|name| name.parse().ok()).chain([None]) {
        let Ok(log) = Log::parse(bytes, format) else {
            continue;
        };
        let all = models.names().filter_map(|name| models.get(name));
        for model in all.chain(models.recognise(&log)) {
            if let Ok(verdict) = log.check(model, &Checker::new()) {
                assert!(verdict.to_string().starts_with(verdict.name()));
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_bytes_cause_a_panic(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        survive(&bytes);
    }

    #[test]
    fn no_damage_causes_a_panic(
        sample in 0..OVERTAKING.len(),
        edits in prop::collection::vec((any::<usize>(), 0..12_usize, r##"[\[\]{}()"\\#_;:,.eu0-9é \r\n-]{0,3}"##), 1..5),
    ) {
        let mut text = OVERTAKING[sample].2.to_owned();
        for (start, len, new) in edits {
            let start = text.floor_char_boundary(start % (text.len() + 1));
            text.replace_range(start..text.floor_char_boundary(start + len), &new);
        }
        survive(text.as_bytes());
    }
}

#[test]
fn no_cut_causes_a_panic() {
    for (.., text) in OVERTAKING {
        (0..text.len()).for_each(|len| survive(&text.as_bytes()[..len]));
    }
}

#[test]
fn a_field_is_refused_unless_it_is_json() {
    let pieces = [
        "", "0", "17", "-", ".", "e", "null", "\"", "\\", "a", "é", " ", "\t", "\u{c}", "[]",
    ];
    let longer = |start: String| pieces.map(|piece| format!("{start}{piece}"));
    for value in (longer(String::new()).into_iter().flat_map(longer)).flat_map(longer) {
        let text = format!(r#"{{"op":"pop","note":{value},"result":7,"call":0,"return":1}}"#);
        assert_eq!(
            Log::parse(text.as_bytes(), Some(Format::Json)).is_ok(),
            serde_json::from_str::<&serde_json::value::RawValue>(&text).is_ok(),
            "{text}"
        );
    }
}
