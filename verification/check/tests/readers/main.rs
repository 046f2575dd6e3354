//! Files as people save them.

mod counts;
mod events;
mod fields;
mod jepsen;
mod limits;
mod malformed;

use veriqueue_check::{Checker, Format, InputError, Log, Models, Page, Verdict};

fn decide(bytes: &[u8], format: Option<Format>) -> Result<(&'static str, Verdict), InputError> {
    let (log, models) = (Log::parse(bytes, format)?, Models::new());
    let model = models.recognise(&log)?;
    Ok((model.name(), log.check(model, &Checker::new())?))
}

#[track_caller]
fn verdict(text: &str) -> (&'static str, &'static str) {
    let (model, verdict) = decide(text.as_bytes(), None).unwrap();
    (model, verdict.name())
}

/// Each operation as `name@key(arg)=result`, with `?` for the result of one that is pending.
#[track_caller]
fn read(text: &str) -> String {
    let log = Log::parse(text.as_bytes(), None).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let entries = log.entries().map(|entry| {
        let key = entry.key().map_or(String::new(), |key| format!("@{key}"));
        let [arg, result] =
            [entry.arg(), entry.result()].map(|value| value.map(|it| it.to_string()));
        let result = match entry.is_pending() {
            true => "?".into(),
            false => result.map_or(String::new(), |result| format!("={result}")),
        };
        format!("{}{key}({}){result}", entry.name(), arg.unwrap_or_default())
    });
    Vec::from_iter(entries).join(" ").replace('"', "")
}

#[track_caller]
fn remarks(text: &str) -> String {
    Log::parse(text.as_bytes(), None)
        .unwrap()
        .remarks()
        .join(" ")
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    match Log::parse(text.as_bytes(), None) {
        Ok(_) => panic!("read as {}, but expected {cause:?}", read(text)),
        Err(error) => assert!(
            error.to_string().contains(cause),
            "{error}; expected {cause:?}"
        ),
    }
}

/// One violation in every format, with the line of the pop that is to blame.
const OVERTAKING: [(Format, usize, &str); 9] = [
    (
        Format::Json,
        3,
        r#"{"process":0,"op":"push","arg":"é","call":0,"return":1}
{"process":0,"op":"PUSH","arg":9,"call":2,"return":3,"note":"mine"}
{"process":1,"op":"pop","result":9.0,"call":4,"return":5}
{"process":2,"op":"pop","call":6,"return":null}
"#,
    ),
    (
        Format::Json,
        4,
        r#"[
 {"op": "offer", "arg": "é", "call": 0.5, "return": 1},
 {"op": "offer", "arg": 9, "call": "2", "return": 3e0},
 {"op": "poll",
  "result": 9, "call": 4, "return": 5}]"#,
    ),
    (
        Format::Csv,
        4,
        "process,op,arg,result,call,return\n0,push,é,,0,1\n0,push,9,,2,3\n1,pop,,9,4,5\n2,pop,,,6,\n",
    ),
    (
        Format::Csv,
        7,
        "Run 3;;;;\n\nReturn; Call;\"Op\";Result;Arg\n1,5;0,5;Enq;;é\n;;;;\n3;2;enq;;9\n5;4;deq;9;\n",
    ),
    (
        Format::JepsenEdn,
        7,
        r#"; a comment
[#jepsen.history.Op{:index 0, :time 5, :type :invoke, :process 0, :f :enqueue, :value "é"}
 {:type :ok, :process 0, :f :enqueue, :value "é"}
 {:type :info, :process :nemesis, :f :start, :value {:n1 #{:n2}} :error [#object[Foo 0x1 "}"] \] ##NaN]}
 {:type :invoke :process 0 :f :enqueue :value 9} {:type :ok :process 0 :f :enqueue :value 9N}
 {:type :invoke :process 2 :f :dequeue} {:type :fail :process 2 :f :dequeue} #_ {:type :ok}
 {:type :invoke, :process 1,
  :f :dequeue} {:type :ok :process 1 :f :dequeue :value 9}]"#,
    ),
    (
        Format::JepsenJson,
        3,
        r#"{"type":"invoke","process":0,"f":"enqueue","value":"é"} {"type":"ok","process":0,"f":"enqueue"}
{"type":"invoke","process":0,"f":"enqueue","value":9} {"type":"ok","process":0,"f":"enqueue"}
{"type":"invoke","process":1,"f":"dequeue"}
{"type":"ok","process":1,"f":"dequeue","value":9}"#,
    ),
    (
        Format::JepsenLog,
        7,
        "INFO  jepsen.core - Worker 0 starting
INFO  jepsen.util - 0\t:invoke\t:enqueue\t\"é\"
INFO  jepsen.util - 0\t:ok\t:enqueue\t\"é\"
INFO  jepsen.util - :nemesis\t:info\t:start\tnil
INFO [2020-01-02 03:04:05,678] jepsen worker 0 - jepsen.util 0 :invoke :enqueue 9
0 :ok :enqueue 9
INFO  jepsen.util - 1   :invoke :dequeue nil
INFO  jepsen.util - 1   :ok     :dequeue 9
",
    ),
    (
        Format::Violin,
        6,
        "# @object atomic-queue\n[1] call add(é)\n[1] return\n  [2] call add(9)\n  [2] return\n[3] call remove()\n[3] return 9\n[4] call remove",
    ),
    (
        Format::Fastlin,
        4,
        "# queue\nenq é 0 1\nenq 9 1 2\ndeq 9 2 3",
    ),
];

fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        text.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{text}\n\n \n").into(),
        text.chars().map(|latin| latin as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked.into(),
    ]
}

#[test]
fn every_format_gives_the_same_explanation_however_it_is_saved() {
    for (format, line, text) in OVERTAKING {
        for bytes in as_saved(text) {
            assert_eq!(Log::parse(&bytes, None).unwrap().format(), format);
            let (model, verdict) = decide(&bytes, Some(format)).unwrap();
            let violation = verdict.violation().unwrap();
            assert_eq!(model, "queue");
            assert_eq!(
                violation.summary,
                r#""é" was pushed before 9 was, yet 9 came out and "é" had not."#
            );
            assert_eq!(violation.witness[2].line, Some(line), "{text}");
        }
    }
}

#[test]
fn times_are_exact() {
    let with = |returned: &str, called: &str| {
        verdict(&format!(
            "op\targ\tresult\tcall\treturn\npush\t1\t\t-1\t{returned}\npop\t\t\t{called}\t1e30"
        ))
        .1
    };
    for (earlier, later) in [
        ("1700000000000000000", "1700000000000000001"),
        ("18446744073709551615", "18446744073709551616"),
        ("1700000000.000000001", "1700000000.000000002"),
        ("-0.5", "0"),
    ] {
        assert_eq!(with(earlier, later), "violation");
        assert_eq!(with(later, later), "linearizable");
    }
}

#[test]
fn in_fastlin_alone_a_return_precedes_a_call_at_the_same_time() {
    assert_eq!(verdict("enq 1 0 5\ndeq -1 5 6").1, "violation");
    assert_eq!(verdict("enq 1 5 5\ndeq -1 5 6").1, "violation");
    assert_eq!(verdict("enq 1 5 5\ndeq -1 5 5").1, "linearizable");
    assert_eq!(
        verdict("op,arg,result,call,return\nenq,1,,0,5\ndeq,,,5,6").1,
        "linearizable"
    );
}

#[test]
fn values_are_compared_as_json() {
    let with = |pushed: &str, popped: &str| {
        let push = format!(r#"{{"op":"push","arg":{pushed},"call":0,"return":1}}"#);
        verdict(&format!(
            r#"{push}{{"op":"pop","result":{popped},"call":2,"return":3}}"#
        ))
        .1
    };
    for (a, b) in [
        (r#"{"a":[1,2],"b":null}"#, r#"{"b":null, "a":[1.0, 2]}"#),
        (r#""\u0041""#, r#""A""#),
        ("null", "null"),
    ] {
        assert_eq!(with(a, b), "linearizable");
    }
    for (a, b) in [
        ("1", r#""1""#),
        ("[1,2]", "[2,1]"),
        ("36893488147419103232", "36893488147419103233"),
        ("false", "null"),
    ] {
        assert_eq!(with(a, b), "violation");
    }
}

#[test]
fn models_are_recognised() {
    let table = |rows: &str| {
        let rows = rows
            .lines()
            .zip(0..)
            .map(|(row, time)| format!("{row};{time};{time}\n"));
        verdict(&format!(
            "op;key;arg;result;call;return\n{}",
            rows.collect::<String>()
        ))
    };
    assert_eq!(
        table("push;a;1;\npush;b;2;\npop;b;;2"),
        ("queue", "linearizable")
    );
    assert_eq!(
        table("push;;1;\npush;;2;\ntop;;;2"),
        ("stack", "linearizable")
    );
    assert_eq!(table("add;;1;TRUE\nremove;;1;false"), ("set", "violation"));
    assert_eq!(
        table("add;;1;\nadd;;2;\nread;;;[2,1]"),
        ("set", "linearizable")
    );
    assert_eq!(
        table("write;;1;\ncas;;[1,2];false"),
        ("cas-register", "violation")
    );
    assert_eq!(
        table("write;x;1;\nread;y;;"),
        ("cas-register", "linearizable")
    );
    assert_eq!(
        table(
            r#"write;x;1;
txn;;[["r","x",null]];[["r","x",2]]"#
        ),
        ("multi-register", "violation")
    );
    assert_eq!(table("lock;;;\nlock;;;"), ("mutex", "violation"));
    assert_eq!(
        table("put;k;a;\nappend;k;b;\nget;k;;ab\nget;j;;"),
        ("kv", "linearizable")
    );
    assert_eq!(
        verdict("# set\ninsert 1 0 1\ncontains_false 1 2 3"),
        ("set", "violation")
    );
    assert_eq!(
        verdict("# stack\npush 1 0 1\npush 2 2 3\npop 2 4 5"),
        ("stack", "linearizable")
    );
}

#[test]
fn jepsens_failures_did_not_happen_and_its_crashes_may_have() {
    let with = |end: &str| {
        verdict(&format!(
            "0 :invoke :write 4\n0 {end} :write :timed-out\n1 :invoke :read nil\n1 :ok :read 4\n"
        ))
        .1
    };
    assert_eq!(
        [with(":info"), with(":fail")],
        ["linearizable", "violation"]
    );
}

#[test]
fn jepsens_independent_keys_are_registers_of_their_own() {
    let with = |read: &str| {
        verdict(&format!("0 :invoke :write [7 1]\n0 :ok :write [7 1]\n1 :invoke :read [8 nil]\n1 :ok :read [8 {read}]\n")).1
    };
    assert_eq!([with("nil"), with("1")], ["linearizable", "violation"]);
}

#[test]
fn jepsens_independent_keys_serve_maps_and_queues_too() {
    for (write, read, model) in [("put", "get", "kv"), ("enqueue", "dequeue", "queue")] {
        let with = |key: u8, found: &str| {
            verdict(&format!(
                "0 :invoke :{write} [7 1]\n0 :ok :{write} [7 1]\n\
                 1 :invoke :{read} [{key} nil]\n1 :ok :{read} [{key} {found}]\n"
            ))
        };
        assert_eq!([with(7, "1"), with(8, "nil")], [(model, "linearizable"); 2]);
        assert_eq!([with(7, "nil"), with(8, "1")], [(model, "violation"); 2]);
    }
}

#[test]
fn a_key_counts_though_only_the_completion_has_it() {
    let with = |key: u8| {
        verdict(&format!(
            "{{:type :invoke :process 0 :f :write :value 1}} {{:type :ok :process 0 :f :write :key 1}}
             {{:type :invoke :process 0 :f :read}} {{:type :ok :process 0 :f :read :key {key}}}"
        ))
        .1
    };
    assert_eq!([with(2), with(1)], ["linearizable", "violation"]);
}

#[test]
fn a_stray_key_of_a_completion_is_ignored() {
    for keys in [["", ":key 5"], [":key 5", ":key 5"]] {
        let [first, second] = keys;
        let text = format!(
            "{{:type :invoke :process 0 :f :enq :value 1}} {{:type :ok :process 0 :f :enq {first}}}
             {{:type :invoke :process 0 :f :deq}} {{:type :ok :process 0 :f :deq :value 1 {second}}}"
        );
        let log = Log::parse(text.as_bytes(), None).unwrap();
        assert!(log.entries().all(|entry| entry.key().is_none()), "{text}");
    }
}

#[test]
fn an_object_is_named_with_or_without_a_space() {
    for comment in ["#@objectstack", "# @object atomic-stack", "# stack"] {
        let text = format!("{comment}\nop,arg,call,return\nadd,1,0,1");
        assert_eq!(verdict(&text).0, "stack", "{comment}");
    }
}

#[test]
fn comments_tags_titles_and_unused_fields_hide_no_operation() {
    let json = r#"{"op":"pop","result":1,"call":0,"return":1}"#;
    let edn = |tag: &str| {
        format!(
            "{tag}{{:type :invoke :process 0 :f :deq}}\n{tag}{{:type :ok :process 0 :f :deq :value 1}}"
        )
    };
    for text in [
        edn("#my.app.Op"),
        edn("#op "),
        format!("#jepsen run 3\n#old{json}\n#{json}\n#see also {{:a 1}}\n{json}"),
        format!("# op, result, call, return\n{json}"),
        format!("# @objective none\n{json}"),
        format!("#see also {{:type 1}}\n{json}"),
        format!("#config{{:threads 2}}\n#params{{\n{json}"),
        "#my.Op{\n:process 0\n:type :invoke :f :deq} #my.Op{:type :ok :process 0 :f :deq :value 1}"
            .into(),
        "threads,4,8\nrun,2024,10,,\nop,call,return,arg,result\npop,0,1,,1".into(),
        "op,result,call,return,note\npop,1,0,1,\"a,\nb\" c\n".into(),
        "INFO jepsen.print - 0 :invoke :deq nil\nINFO jepsen.print - worker saw :ok now\n\
         INFO jepsen.print - 0 :ok :deq 1"
            .into(),
        format!("[\n# one\n# two\n{json}]"),
        json.replace('}', r#","model":null,"veriqueue":null}"#),
        "op,result,call,return,model,veriqueue\npop,1,0,1,NULL,1.0".into(),
        "1,2,3,4\nseed,,7,\nrun,,a,7\n#pop,1,0,1\nop,result,call,return\npop,1,0,1".into(),
        "op,result,call,return,note\n\"pop\" ,5\" disk,0,1,\"a \"\"b\"\",\nc\"\n".into(),
        "#arg;op;result;call;return\n{};pop;1;0;1".into(),
    ] {
        let log = Log::parse(text.as_bytes(), None).unwrap();
        assert_eq!(log.len(), 1, "{text}");
        assert_eq!(verdict(&text), ("queue", "violation"), "{text}");
    }
}

#[test]
fn initial_states() {
    let with = |model: &str, initial: &str, text: &str| {
        let mut log = Log::parse(text.as_bytes(), None).unwrap();
        log.set_initial(initial);
        log.check(Models::new().get(model).unwrap(), &Checker::new())
            .map(|verdict| verdict.name())
    };
    let read = "0 :invoke :read nil\n0 :ok :read 0\n";
    assert_eq!(with("cas-register", "0", read), Ok("linearizable"));
    assert_eq!(with("cas-register", "nil", read), Ok("violation"));
    let txn = "0 :invoke :txn [[:read :y nil]]\n0 :ok :txn [[:read :y 2]]\n";
    for initial in ["x:1,y:2", "{:y 2}", r#"{"y":2}"#, "2"] {
        assert_eq!(with("multi-register", initial, txn), Ok("linearizable"));
    }
    assert_eq!(with("multi-register", "x:2", txn), Ok("violation"));
    assert!(with("queue", "[1]", "deq 1 0 1").is_err());
}

#[test]
fn nothing_is_an_empty_history() {
    for text in [
        "",
        "\n \n",
        "\u{feff}",
        "[]",
        "()",
        "# queue\n",
        "; nothing\n",
        "op,call,return\n",
    ] {
        assert!(
            Log::parse(text.as_bytes(), None).unwrap().is_empty(),
            "{text:?}"
        );
    }
}

#[test]
fn values_stay_text() {
    let text =
        r#"{"process":"\u001b[2J","op":"pop","result":"<script>\u009b\u202e","call":0,"return":1}"#;
    let (_, verdict) = decide(text.as_bytes(), None).unwrap();
    let mut page = Page::new();
    page.add("<i>", "<i>", &verdict);
    let (page, terminal) = (page.to_string(), verdict.to_string());
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<i>"));
    for output in [page, terminal] {
        assert!(!output.contains(['\u{1b}', '\u{9b}', '\u{202e}']));
    }
}
