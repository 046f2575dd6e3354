//! What the readers make of a file, field by field.

use veriqueue_check::{Entry, Format, Log, Models};

#[track_caller]
fn parse(text: &str) -> Log {
    Log::parse(text.as_bytes(), None).unwrap()
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Log::parse(bytes.as_ref(), None).unwrap_err().to_string()
}

/// An EDN history of one call with these fields.
fn invocation(fields: &str) -> String {
    format!("{{:type :invoke :process 0 :f \"write\" {fields}}}")
}

#[test]
fn times_read_back_as_they_were_written() {
    for time in [
        "7",
        "-0.25",
        "4611686018427387904",
        "4611686018427387905",
        "100000000000000000000000",
        "1e24",
    ] {
        let log = parse(&format!("op,call,return\npop,-1,{time}"));
        assert_eq!(log.entry(0).call_time(), "-1");
        assert_eq!(log.entry(0).return_time().unwrap(), time);
    }
    assert_eq!(
        refusal("op,call,return\npop,12:30,"),
        "line 2: the call time `12:30` is not a number or an RFC 3339 date"
    );
    assert!(refusal("op,call,return\npop,:,").contains("not a number"));
}

#[test]
fn a_comma_in_a_time_is_a_decimal_mark_unless_it_could_group_thousands() {
    for (delimiter, written, time) in [
        ('\t', "1,5", "1.5"),
        ('\t', "0,125", "0.125"),
        ('\t', "1234,567", "1234.567"),
        ('\t', "1.234", "1.234"),
        (';', "1,234", "1.234"),
    ] {
        let log =
            parse(&format!("op|call|return\npop|{written}|").replace('|', &delimiter.to_string()));
        assert_eq!(log.entry(0).call_time(), time);
    }
    let joined = "op;call;return\npop;1,5;\ncall;op;return;arg\n";
    assert_eq!(
        parse(&format!("{joined}2,5;pop;;")).entry(1).call_time(),
        "2.5"
    );
    assert!(refusal(format!("{joined}2.500;pop;;")).contains("ambiguous"));
}

#[test]
fn events_are_counted_and_keep_their_lines() {
    let log = parse("# notes\n[1] call add(7)\n[2] call remove\n\n[1] return");
    let places = |entry: Entry<'_>| (entry.line(), entry.return_line(), entry.call_time());
    assert_eq!(
        Vec::from_iter(log.entries().map(places)),
        [(2, Some(5), "0".into()), (3, None, "1".into())]
    );
    assert_eq!(
        format!("{:?}", log.entry(0)),
        r#"Entry { line: 2, name: "add", arg: Some(7), result: None, .. }"#
    );
}

#[test]
fn values_read_back_as_json() {
    for (edn, json) in [
        ("(nil false true)", "[null, false, true]"),
        (
            "[2147483646 2147483647 2147483648]",
            "[2147483646, 2147483647, 2147483648]",
        ),
        (r#""\u0041\ud83d\ude00b""#, r#""A😀b""#),
        ("{:a 1}", r#"{"a": 1}"#),
        ("{[1] 2}", r##"{"#7": 2}"##),
    ] {
        let log = parse(&invocation(&format!(":value {edn}")));
        assert_eq!(log.entry(0).arg().unwrap().to_string(), json);
    }
    let log = parse(&invocation(":value 7"));
    assert_eq!(log.entry(0).arg().unwrap().id().number(), 7);
}

#[test]
fn the_limit_on_an_operation_is_not_one_on_the_file() {
    let padded = format!("{}\n;{}", invocation(""), "x".repeat(17 << 20));
    assert_eq!(parse(&padded).len(), 1);
}

#[test]
fn a_completion_may_repeat_the_key_but_not_change_it() {
    let pair = |first, second| {
        format!(
            "{} {{:type :ok :process 0 :f :write {second}}}",
            invocation(first)
        )
    };
    for (first, second) in [(":key 1", ""), (":key 1", ":key 1")] {
        let log = parse(&pair(first, second));
        assert_eq!(log.entry(0).key().unwrap().as_u64(), Some(1));
    }
    assert!(parse(&pair("", ":key nil")).entry(0).key().is_none());
    assert!(refusal(pair(":key 1", ":key 2")).contains("another key"));
}

#[test]
fn pairs_are_values_unless_a_read_is_invoked_with_a_key() {
    for (event, key, arg) in [
        (":read [1 nil]", Some(1), "null"),
        (":read [1 2]", None, "[1, 2]"),
        (":write [1 nil]", None, "[1, null]"),
    ] {
        let log = parse(&format!("0 :invoke {event}"));
        assert_eq!(log.entry(0).key().and_then(|key| key.as_u64()), key);
        assert_eq!(log.entry(0).arg().unwrap().to_string(), arg);
    }
}

#[test]
fn a_logs_other_messages_are_skipped() {
    let log = parse(
        "INFO jepsen.util - 0 :invoke :read nil
[WARN] jepsen.core - Process 0 crashed, and gave
12 bytes:
42
7:ok
the last event was :invoke
WARN jepsen.util -
INFO jepsen.util - 3 workers are left
INFO jepsen.util - 1 :invoke :read nil
# a note
",
    );
    assert_eq!(Vec::from_iter(log.entries().map(Entry::line)), [1, 9]);
}

#[test]
fn only_titles_and_short_comments_are_no_rows_of_a_table() {
    let log = parse("call,Monday\nprocess,op,call,return\n# a note\n#1,pop,0,1\ncall,op,0,1,\n");
    assert_eq!(Vec::from_iter(log.entries().map(Entry::line)), [4, 5]);
    for row in ["op,noon,", "pop,call,"] {
        assert!(refusal(format!("op,call,return\n{row}")).contains("not a number"));
    }
}

#[test]
fn files_may_be_joined_or_lack_a_mark() {
    assert_eq!(
        Vec::from_iter(parse("enq 1 0 1\n\u{feff}enq 2 2 3").names()),
        ["enq"]
    );
    let utf16 = Vec::from_iter("enq 1 0 1".encode_utf16().flat_map(u16::to_be_bytes));
    assert_eq!(Log::parse(&utf16, None).unwrap().len(), 1);
}

#[test]
fn a_refusal_names_its_cause() {
    let (odd, stray) = (invocation(":value"), invocation(":value [1)"));
    let cases: [(&[u8], _); 11] = [
        (b"\x28\xb5\x2f\xfd", "line 1: the file is compressed"),
        (b"PK\x03\x04", "line 1: the file is a zip archive"),
        (b"\0\0\0\x01", "line 1: the file is not text"),
        (
            b"# queue\n# stack",
            "line 2: the model is `stack` here but `queue` on line 1",
        ),
        (b"# queue\nenq 1 0", "line 2: expected a method"),
        (b"enq 1 0", "line 1: `enq 1 0` starts no known format"),
        (odd.as_bytes(), "line 1: a map has a key with no value"),
        (stray.as_bytes(), "line 1: unexpected `)`"),
        (br#"{"op" 1}"#, "line 1: invalid JSON: expected `:`"),
        (
            b"{\n\"op\" 1}",
            "line 1: invalid JSON on line 2 of this object",
        ),
        (b"{\"o\n\"call\":1}", "line 1: the line is cut off"),
    ];
    for (bytes, start) in cases {
        let refusal = refusal(bytes);
        assert!(refusal.starts_with(start), "{refusal}");
    }
}

#[test]
fn a_file_and_a_line_may_be_exactly_as_long_as_their_limits() {
    // Only the first bytes are ever touched.
    let zeros = vec![0; (2 << 30) + 1];
    assert!(refusal(&zeros).contains("limit of 2 GiB"));
    assert!(refusal(&zeros[1..]).contains("not text"));

    let line = |len: usize| format!("enq 1 0{}1", " ".repeat(len - "enq 1 01".len()));
    assert_eq!(parse(&line(16 << 20)).len(), 1);
    assert!(refusal(line((16 << 20) + 1)).contains("limit of 16 MiB"));
}

#[test]
fn utf_32_is_refused_by_name() {
    for bytes in [*b"\xff\xfe\0\0{\0\0\0", *b"\0\0\xfe\xff\0\0\0{"] {
        assert!(refusal(bytes).contains("UTF-32"));
    }
}

#[test]
fn the_listed_names_are_those_that_can_be_given() {
    assert!(Format::names().all(|name| name.parse::<Format>().is_ok()));
    assert!(Format::names().any(|name| name == "jepsen-log"));
    let models = Models::new();
    assert!(models.names().all(|name| models.get(name).is_some()));
    assert!(models.names().any(|name| name == "cas-register"));
}
