//! Histories as users have stored them. Every release must read these texts as they stand: add to
//! them, and never change one.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

/// A model, a linearizable history with each of its operations, and a change that breaks it.
const STORED: [(&str, &str, [&str; 2]); 15] = [
    (
        "queue",
        r#"{"process":0,"op":"push","arg":1,"call":10,"return":12,"model":"queue","queue":"ring","seed":7}
# A comment.
{"process":1,"op":"pop","result":1,"call":11,"return":15,"veriqueue":1}
{"process":1,"op":"pop","result":null,"call":16,"return":17}
{"process":2,"op":"push","arg":"b","call":18}
{"process":"main","op":"PEEK","result":"b","call":19.5,"return":1700000000000000001}
{"op":"push","key":"other","arg":{"id":[1,true]},"call":0,"return":1}
{"op":"pop","key":"other","result":{"id":[1.0,true]},"call":2,"return":3}
{"op":"pop","call":20,"return":null}
"#,
        [r#""call":18"#, r#""call":15,"return":15"#],
    ),
    (
        "queue",
        "process,op,arg,result,call,return\n0,push,1,,10,12\n1,pop,,1,11,15\n1,pop,,,16,17\n2,push,b,,18,\n",
        ["18,", "15,15"],
    ),
    (
        "stack",
        r#"[{"op":"push","arg":1,"call":0,"return":1,"model":"stack"},
{"op":"push","arg":2,"call":2,"return":3},
{"op":"pop","result":2,"call":4,"return":5}]
"#,
        [r#""result":2"#, r#""result":1"#],
    ),
    (
        "set",
        r#"{"op":"add","arg":1,"result":true,"call":0,"return":1}
{"op":"add","arg":2,"call":2,"return":3}
{"op":"remove","arg":1,"result":true,"call":4,"return":5}
{"op":"contains","arg":1,"result":false,"call":6,"return":7}
{"op":"read","result":[2],"call":8,"return":9}
"#,
        ["[2]", "[1,2]"],
    ),
    (
        "cas-register",
        r#"{"op":"read","result":null,"call":0,"return":1}
{"op":"write","arg":1,"call":2,"return":3}
{"op":"cas","arg":[1,2],"call":4,"return":5}
{"op":"cas","arg":[1,3],"result":false,"call":6,"return":7}
"#,
        ["false", "true"],
    ),
    (
        "multi-register",
        r#"{"op":"write","key":"x","arg":1,"call":0,"return":1}
{"op":"txn","arg":[["read","x",null],["write","y",2]],"result":[["read","x",1],["write","y",2]],"call":2,"return":3}
{"op":"read","key":"y","result":2,"call":4,"return":5}
"#,
        [r#""result":2"#, r#""result":null"#],
    ),
    (
        "mutex",
        r#"{"op":"acquire","call":0,"return":1}
{"op":"try_lock","result":false,"call":2,"return":3}
{"op":"release","call":4,"return":5}
"#,
        ["false", "true"],
    ),
    (
        "kv",
        r#"{"op":"put","key":"k","arg":"a","call":0,"return":1}
{"op":"append","key":"k","arg":"b","call":2,"return":3}
{"op":"get","key":"k","result":"ab","call":4,"return":5}
{"op":"delete","key":"k","call":6,"return":7}
{"op":"get","key":"k","result":null,"call":8,"return":9}
"#,
        [r#""ab""#, r#""a""#],
    ),
    (
        "counter",
        r#"{"op":"add","arg":5,"call":0,"return":1}
{"op":"fetch_add","arg":-2,"result":5,"call":2,"return":3}
{"op":"dec","result":2,"call":4,"return":5}
{"op":"inc","call":6}
{"op":"read","result":3,"call":7,"return":8}
"#,
        [r#""result":3"#, r#""result":4"#],
    ),
    (
        "multi-register",
        r#"{"op":"txn","arg":[["append","x",1],["append","x",2]],"call":0,"return":1}
{"op":"txn","arg":[["r","x",null],["r","y",null]],"result":[["r","x",[1,2]],["r","y",null]],"call":2,"return":3}
"#,
        ["[1,2]", "[2,1]"],
    ),
    (
        "batch-queue",
        r#"{"process":0,"op":"push_all","arg":[1,2,3],"call":0,"return":1,"model":"batch-queue","queue":"batch","seed":7}
{"process":0,"op":"pop_many","arg":2,"result":[1,2],"call":2,"return":3}
{"process":0,"op":"flush","arg":[["pop"],["pop"],["push",4]],"result":[3,null],"call":4,"return":5}
{"process":0,"op":"push","arg":5,"call":6,"return":7}
{"process":0,"op":"pop","result":4,"call":8,"return":9}
"#,
        ["[3,null]", "[3,4]"],
    ),
    (
        "snap-queue",
        r#"{"process":0,"op":"push_all","key":"a","arg":[1,2],"call":0,"return":1,"model":"snap-queue","queue":"snap","seed":7}
{"process":0,"op":"push","key":"b","arg":3,"call":2,"return":3}
{"process":0,"op":"concat","key":"a","arg":"b","result":[1,2,3],"call":4,"return":5}
{"process":0,"op":"append","key":"a","arg":"b","call":6,"return":7}
{"process":0,"op":"len","key":"b","result":0,"call":8,"return":9}
{"process":0,"op":"reverse","key":"a","call":10,"return":11}
{"process":0,"op":"transition","key":"a","arg":"rotate","result":[3,2,1],"call":12,"return":13}
{"process":0,"op":"transition","key":"a","arg":"keep_odd","result":[2,1,3],"call":14,"return":15}
{"process":0,"op":"transition","key":"a","arg":"panic","result":"panic","call":16,"return":17}
{"process":0,"op":"snapshot","key":"a","result":[1,3],"call":18,"return":19}
{"process":0,"op":"pop","key":"a","result":1,"call":20,"return":21}
{"process":0,"op":"peek","key":"a","result":3,"call":22,"return":23}
{"process":0,"op":"fork","key":"a","result":[3],"call":24,"return":25}
{"process":0,"op":"take","key":"a","result":[3],"call":26,"return":27}
{"process":0,"op":"clear","key":"q26","call":28,"return":29}
"#,
        ["[1,3]", "[3,1]"],
    ),
    (
        "dual-queue",
        r#"{"process":0,"op":"request","arg":1,"call":0,"return":1,"model":"dual-queue","queue":"spdq","seed":7}
{"process":0,"op":"request","arg":2,"call":2,"return":3}
{"process":0,"op":"request","arg":3,"call":4,"return":5}
{"process":0,"op":"try_take","arg":1,"result":null,"call":6,"return":7}
{"process":1,"op":"push","arg":10,"call":8,"return":9}
{"process":0,"op":"wait","arg":1,"result":10,"call":10,"return":11}
{"process":0,"op":"cancel","arg":2,"result":null,"call":12,"return":13}
{"process":0,"op":"drop","arg":3,"call":14,"return":15}
{"process":0,"op":"try_pop","result":null,"call":16,"return":17}
{"process":0,"op":"pop_timeout","result":null,"call":18,"return":19}
{"process":0,"op":"pop","result":11,"call":20,"return":23}
{"process":1,"op":"push","arg":11,"call":21,"return":22}
"#,
        [r#""result":10"#, r#""result":11"#],
    ),
    (
        "strict-dual-queue",
        r#"{"process":0,"op":"request","arg":1,"call":0,"return":1,"model":"strict-dual-queue","queue":"lock-free-spdq","seed":7}
{"process":1,"op":"push","arg":10,"call":2,"return":3}
{"process":0,"op":"try_take","arg":1,"result":10,"call":4,"return":5}
"#,
        [r#""result":10"#, r#""result":null"#],
    ),
    (
        "channel",
        r#"{"process":0,"op":"open","key":"a","arg":1,"call":0,"return":1,"model":"channel","queue":"channel","seed":7}
{"op":"open","key":"b","arg":null,"call":0,"return":1}
{"op":"send","arg":1,"call":2,"return":3}
{"op":"try_send","key":"a","arg":2,"result":false,"call":4,"return":5}
{"op":"send_timeout","arg":2,"result":false,"call":6,"return":7}
{"op":"poll_send","arg":[1,2],"result":false,"call":8,"return":9}
{"op":"poll_send","arg":[2,3],"result":false,"call":10,"return":11}
{"op":"poll","arg":1,"result":null,"call":12,"return":13}
{"op":"recv","result":1,"call":14,"return":15}
{"op":"poll","arg":1,"result":true,"call":16,"return":17}
{"op":"drop","arg":2,"result":false,"call":18,"return":19}
{"op":"select","arg":[["send","a",4],["recv","a"]],"result":[1,2],"call":20,"return":21}
{"op":"try_select","arg":[["recv","a"],["recv","b"]],"result":null,"call":22,"return":23}
{"op":"poll_recv","key":"b","arg":3,"result":null,"call":24,"return":25}
{"op":"select_timeout","arg":[["send","b",5]],"result":[0,true],"call":26,"return":27}
{"op":"recv_timeout","key":"b","result":null,"call":28,"return":29}
{"op":"drop","arg":3,"call":30,"return":31}
{"op":"len","key":"b","result":1,"call":32,"return":33}
{"op":"drop_sender","key":"b","call":34,"return":35}
{"op":"recv_async","key":"b","result":5,"call":36,"return":37}
{"op":"try_recv","key":"b","result":"disconnected","call":38,"return":39}
{"op":"drop_receiver","call":40,"return":41}
{"op":"send_async","arg":6,"result":"disconnected","call":42,"return":43}
"#,
        [r#""key":"a","arg":1"#, r#""key":"a","arg":2"#],
    ),
];

/// What `veriqueue check --json` says of `history`.
fn check(history: &str) -> Value {
    let mut child = (Command::new(env!("CARGO_BIN_EXE_veriqueue")).args(["check", "--json", "-"]))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    (child.stdin.take().unwrap().write_all(history.as_bytes())).unwrap();
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn version_1_keeps_its_meaning() {
    for (model, history, [right, wrong]) in STORED {
        let report = check(history);
        assert_eq!(report["verdict"], "linearizable", "{report}\n{history}");
        assert_eq!(report["model"], model);
        let broken = history.replace(right, wrong);
        assert_eq!(check(&broken)["verdict"], "violation", "{broken}");
    }
}
