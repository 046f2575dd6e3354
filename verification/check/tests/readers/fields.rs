//! Whole operations, under the names that people give their fields.

use veriqueue_check::Log;

use crate::{assert_refused, read, remarks, verdict};

/// JSON objects with these fields, one after another in time.
pub fn lines(all: &[&str]) -> String {
    let line = |(fields, at): (&&str, u32)| {
        format!(
            "{{{fields},\"call\":{},\"return\":{}}}\n",
            2 * at,
            2 * at + 1
        )
    };
    all.iter().zip(0..).map(line).collect()
}

#[test]
fn the_usual_names_mean_what_ours_do() {
    for names in [
        ["thread", "method", "input", "output", "start", "end"],
        [
            "ClientId",
            "Operation",
            "Argument",
            "Ret",
            "Invoke",
            "Complete",
        ],
        ["worker-id", "cmd", "param", "return_value", "t0", "t1"],
        [
            "Thread ID",
            "f",
            "in",
            "response",
            "Start Time (ns)",
            "End Time (ns)",
        ],
        ["tid", "op_type", "arg", "res", "invokedAt", "response_time"],
        ["pid", "action", "args", "return", "begin_ts", "finish_ts"],
    ] {
        let rows = [
            ["4", "\"push\"", "8", "null", "1", "2"],
            ["5", "\"pop\"", "null", "9", "3", "6"],
        ];
        let table = [names]
            .iter()
            .chain(&rows)
            .map(|row| row.join(",") + "\n")
            .collect();
        let object = |row: &[&str; 6]| {
            let fields = names
                .iter()
                .zip(row)
                .map(|(name, cell)| format!("\"{name}\":{cell}"));
            format!("{{{}}}\n", Vec::from_iter(fields).join(","))
        };
        for text in [table, rows.iter().map(object).collect::<String>()] {
            let log = Log::parse(text.as_bytes(), None).unwrap();
            let (push, pop) = (log.entry(0), log.entry(1));
            let values = [push.arg(), pop.process(), pop.result()].map(|it| it?.as_u64());
            assert_eq!(values, [8, 5, 9].map(Some), "{text}");
            assert_eq!(
                (pop.call_time(), pop.return_time()),
                ("3".into(), Some("6".into()))
            );
        }
    }
}

#[test]
fn our_own_names_win() {
    let text = lines(&[
        r#""op":"push","arg":1,"method":"GET","input":5,"start":"noon","time":9"#,
        r#""op":"pop","result":1,"output":7,"end":0,"time":2"#,
    ]);
    assert_eq!(read(&text), "push(1) pop()=1");
    assert_eq!(verdict(&text).1, "linearizable");
    assert!(remarks(&text).contains("`output` was not read"));
}

#[test]
fn fields_that_only_share_a_name_with_ours_change_nothing() {
    for [first, second] in [
        [r#""addr":"10.0.0.1""#, r#""addr":"10.0.0.2""#],
        [r#""loc":"main.c:12""#, r#""loc":"main.c:30""#],
        [r#""type":"info""#; 2],
        [r#""status":"warm","cache_key":3,"queue":1"#; 2],
    ] {
        let text = lines(&[
            &format!(r#""op":"push","arg":1,{first}"#),
            &format!(r#""op":"pop","result":1,{second}"#),
        ]);
        assert_eq!(read(&text), "push(1) pop()=1");
    }
    let event =
        |kind, status| format!("{{:process 0 :type :{kind} :f :pop :value 1 :status {status}}}");
    assert_eq!(read(&(event("invoke", 1) + &event("ok", 2))), "pop(1)=1");
}

#[test]
fn a_value_is_the_argument_or_the_result() {
    let text = lines(&[r#""op":"write","value":3"#, r#""op":"read","value":4"#]);
    assert_eq!(read(&text), "write(3) read()=4");
    assert_refused(
        &lines(&[r#""op":"add","value":3"#, r#""op":"remove","value":3"#]),
        "line 2: the `value` of `remove` could be",
    );
}

#[test]
fn an_outcome_decides_what_became_of_an_operation() {
    for (fields, expected) in [
        (r#""op":"cas","arg":[1,2],"ok":false"#, "cas([1, 2])=false"),
        (
            r#""op":"cas","from":1,"to":2,"swapped":1"#,
            "cas([1, 2])=true",
        ),
        (
            r#""op":"cas","arg":[1,2],"ok":true,"exists":false"#,
            "cas([1, 2])=true",
        ),
        (
            r#""op":"cas","arg":[1,2],"error":"mismatch""#,
            "cas([1, 2])=false",
        ),
        (r#""op":"try_lock","success":"no""#, "try_lock()=false"),
        (
            r#""op":"insert","arg":1,"outcome":"false""#,
            "insert(1)=false",
        ),
        (r#""op":"insert","arg":1,"exists":true"#, "insert(1)=false"),
        (
            r#""op":"insert","arg":1,"exists":false,"ok":false"#,
            "insert(1)=false",
        ),
        (
            r#""op":"contains","arg":1,"ok":true,"found":false"#,
            "contains(1)=false",
        ),
        (r#""op":"pop","value":0,"ok":false"#, "pop()=null"),
        (r#""op":"pop","status":"empty""#, "pop()=null"),
        (r#""op":"get","key":1,"status":404"#, "get@1()=null"),
        (r#""op":"put","key":1,"arg":2,"found":false"#, "put@1(2)"),
        (r#""op":"push","arg":1,"ok":0"#, ""),
        (r#""op":"write","arg":1,"committed":false"#, ""),
        (r#""op":"write","arg":1,"result":"failed""#, ""),
        (r#""op":"read","ok":false"#, ""),
        (r#""op":"write","arg":1,"status":"Timed out""#, "write(1)?"),
        (
            r#""op":"write","arg":1,"ok":false,"timeout":true"#,
            "write(1)?",
        ),
        (
            r#""op":"write","arg":1,"err":"connection reset""#,
            "write(1)?",
        ),
        (
            r#""op":"write","arg":1,"err":null,"timeout":500"#,
            "write(1)",
        ),
        (
            r#""op":"pop_timeout","status":"timeout""#,
            "pop_timeout()=null",
        ),
    ] {
        let text = lines(&[fields]);
        assert_eq!(read(&text), expected, "{fields}");
        let is_remarked = expected.is_empty() || expected.ends_with('?');
        assert_eq!(
            remarks(&text).starts_with("1 operation"),
            is_remarked,
            "{fields}"
        );
    }
}

#[test]
fn a_field_that_looks_as_if_it_mattered_is_refused_by_name() {
    for (name, values) in [
        ("cas_result", ["true", "false"]),
        ("result_code", ["1", "0"]),
        ("write_ok", ["true", "false"]),
        ("state", ["\"ok\"", "\"failed\""]),
        ("status", ["\"ok\"", "\"odd\""]),
        ("status", ["0", "1"]),
        ("userKey", ["1", "2"]),
    ] {
        let [first, second] = values.map(|it| format!(r#""op":"write","arg":1,"{name}":{it}"#));
        assert_refused(&lines(&[&first, &second]), &format!("`{name}` looks like"));
    }
    for (fields, cause) in [
        (
            r#""op":"pop","output":1,"retval":2"#,
            "`output` and `retval` disagree",
        ),
        (r#""op":"pop","output":1,"ok":false"#, "says that it failed"),
        (
            r#""op":"push","arg":1,"ok":true,"status":"fail""#,
            "`ok` and `status` disagree",
        ),
    ] {
        assert_refused(&lines(&[fields]), cause);
    }
    assert_refused(r#"{"op":"push","arg":1,"time":4}"#, "has one time");
}

#[test]
fn an_object_that_varies_is_a_key() {
    let with = |field: &str, second: &str| {
        lines(&[
            &format!(r#""op":"write","arg":1,"{field}":"x""#),
            &format!(r#""op":"read","result":1,"{field}":"{second}""#),
        ])
    };
    for field in ["register", "objectId", "addr"] {
        assert_eq!(read(&with(field, "x")), "write(1) read()=1");
        assert_eq!(read(&with(field, "y")), "write@x(1) read@y()=1");
        assert!(remarks(&with(field, "y")).contains(&format!("`{field}` was read as the key")));
    }
    assert!(remarks(&with("name", "y")).contains("`name` was not read"));
    assert_eq!(remarks(&with("name", "x")), "");
}

#[test]
fn porcupines_inputs_and_outputs_are_opened() {
    let with = |pairs: &[(&str, &str)]| {
        let fields = pairs.iter().map(|(input, output)| {
            format!(r#""ClientId":0,"Input":{{{input}}},"Output":{{{output}}}"#)
        });
        let fields = Vec::from_iter(fields);
        lines(&Vec::from_iter(fields.iter().map(String::as_str)))
    };
    let map = with(&[
        (r#""Op":"append","Key":"k","Value":"v""#, r#""Value":"""#),
        (r#""Op":"get","Key":"k""#, r#""Value":"w""#),
    ]);
    assert_eq!(read(&map), "append@k(v) get@k()=w");
    let output = |ok, exists| format!(r#""Ok":{ok},"Exists":{exists},"Value":0,"Unknown":false"#);
    let register = with(&[
        (r#""Op":"read","Arg1":0,"Arg2":0"#, &output(false, false)),
        (r#""Op":"write","Arg1":3,"Arg2":0"#, &output(false, false)),
        (r#""Op":"cas","Arg1":3,"Arg2":0"#, &output(true, false)),
        (r#""Op":"read","Arg1":0,"Arg2":0"#, &output(false, true)),
    ]);
    assert_eq!(
        read(&register),
        "read()=null write(3) cas([3, 0])=true read()=0"
    );
    for (input, output, cause) in [
        (r#""Op":1"#, "", "`Op` is not a string"),
        (r#""Op":"get","Shard":2"#, "", "the input has `Shard`"),
        (r#""Op":"get""#, r#""Text":"v""#, "the output has `Text`"),
    ] {
        assert_refused(&with(&[(input, output)]), cause);
    }
}

#[test]
fn a_map_that_goes_in_and_comes_out_is_a_value() {
    let text = lines(&[
        r#""op":"push","input":{"key":1,"value":2}"#,
        r#""op":"pop","output":{"key":1,"value":2}"#,
    ]);
    assert_eq!(
        read(&text),
        "push({key: 1, value: 2}) pop()={key: 1, value: 2}"
    );
}

#[test]
fn times_may_be_dates_or_lengths_in_any_unit() {
    let times = |header: &str, cells: &str| {
        let log = Log::parse(format!("op,{header}\npop,{cells}").as_bytes(), None).unwrap();
        format!(
            "{} {}",
            log.entry(0).call_time(),
            log.entry(0).return_time().unwrap()
        )
    };
    assert_eq!(
        times(
            "call,return",
            "1970-01-01T02:00:01.000000001+02:00,1970-01-01 00:00:02z"
        ),
        "1000000001 2000000000"
    );
    assert_eq!(times("start_ms,end_s", "1500,2"), "1500 2000");
    assert_eq!(times("start_ms,latency_us", "7,250"), "7 7.25");
    for (text, cause) in [
        ("op,start,duration_ms\npop,1,2", "different units"),
        (
            "op,call,return\npop,1,2031-05-06T07:08:09Z",
            "an earlier one is a number",
        ),
        (
            "op,call,return\npop,2031-05-06T07:08:09,2031-05-06T07:08:09Z",
            "without an offset",
        ),
        (
            "op,call,return\npop,2031-02-30T07:08:09Z,",
            "not a number or an RFC 3339 date",
        ),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn violin_needs_no_brackets() {
    for text in [
        "[1] call cas 4 5\n[2] call read\n[1] return true",
        "t1 call cas 4, 5\nt2 call read\nt1 return true",
    ] {
        assert_eq!(read(text), "cas([4, 5])=true read()?");
    }
}

#[test]
fn fastlins_header_says_what_its_values_are() {
    let heap = "# priorityqueue\ninsert 3 0 1\ninsert 8 2 3\npoll 3 4 5";
    assert_eq!(verdict(heap), ("priority-queue", "violation"));
    assert_eq!(read("# counter\nread -1 0 1"), "read()=-1");
    assert_eq!(read("read -1 0 1"), "read()=null");
}

#[test]
fn a_value_that_is_written_is_no_outcome_when_it_comes_out() {
    let table = "op,value,result,start,end\npush,error,,1,2\npop,,error,3,4\npop,,empty,5,6";
    assert_eq!(read(table), "push(error)=null pop()=error pop()=null");
    let old_values = lines(&[
        r#""op":"put","key":1,"arg":"busy""#,
        r#""op":"put","key":1,"arg":"idle","result":"busy""#,
    ]);
    assert_eq!(read(&old_values), "put@1(busy) put@1(idle)=busy");
}

#[test]
fn an_ok_beside_a_result_only_says_that_the_call_went_through() {
    let add = r#""op":"add","arg":1,"ok":true"#;
    let ask = r#""op":"contains","arg":2,"result":false,"ok":true"#;
    assert_eq!(verdict(&lines(&[add, add, ask])), ("set", "linearizable"));
}

#[test]
fn a_set_may_call_its_members_keys() {
    let table = "op,key,ok,start,end\ninsert,5,1,1,2\nremove,5,0,3,4";
    assert_eq!(read(table), "insert(5)=true remove(5)=false");
}

#[test]
fn a_pop_with_two_results_is_refused() {
    let table = "op,value,result,start,end\nenq,5,1,1,2\ndeq,5,1,3,4";
    assert_refused(table, "`value` and the result disagree");
}

#[test]
fn a_write_may_return_its_outcome_as_its_value() {
    let table = "thread,event,op,value\n1,call,write,2\n1,return,write,error";
    assert_eq!(read(table), "write(2)?");
}

#[test]
fn where_a_value_lay_in_a_queue_and_what_it_held_are_no_keys() {
    for (push, pop) in [
        (r#""cell":0"#, r#""cell":1"#),
        (r#""queue":[1]"#, r#""queue":[]"#),
    ] {
        let text = lines(&[
            &format!(r#""op":"push","arg":1,{push}"#),
            &format!(r#""op":"pop","result":1,{pop}"#),
        ]);
        assert_eq!(read(&text), "push(1) pop()=1");
    }
    let table = "op,cell,arg,call,return\nstore,0,1,0,1\nstore,1,1,2,3";
    assert_eq!(read(table), "store@0(1) store@1(1)");
}

#[test]
fn a_second_argument_is_used_or_refused() {
    let counts = [
        r#""op":"inc","delta":5"#,
        r#""op":"incrementAndGet","value":6"#,
    ];
    assert_eq!(read(&lines(&counts)), "inc(5) incrementandget()=6");
    assert_refused("op,arg1,arg2,start,end\nwrite,x,1,0,1", "two arguments");
}

#[test]
fn an_unlock_may_leave_gos_flag_unset() {
    let text = r#"{"Input":{"Op":"lock"},"Call":1,"Output":{"Ok":true},"Return":2}
{"Input":{"Op":"unlock"},"Call":3,"Output":{"Ok":false},"Return":4}"#;
    assert_eq!(verdict(text), ("mutex", "linearizable"));
}

#[test]
fn a_result_under_our_own_name_wins_over_a_miss() {
    let misses = [
        r#""op":"pop","result":1,"empty":true"#,
        r#""op":"read","result":1,"hit":false"#,
    ];
    assert_eq!(read(&lines(&misses)), "pop()=1 read()=1");
}

#[test]
fn gos_flag_on_a_get_says_whether_the_key_was_there() {
    let text = r#"{"Input":{"Op":"put","Key":"a","Value":"x"},"Call":1,"Output":{},"Return":2}
{"Input":{"Op":"get","Key":"a"},"Call":3,"Output":{"Value":"x","Ok":true},"Return":4}
{"Input":{"Op":"get","Key":"a"},"Call":5,"Output":{"Value":"","Ok":false},"Return":6}"#;
    assert_eq!(verdict(text), ("kv", "violation"));
}

#[test]
fn what_an_operation_says_beyond_its_model_is_named() {
    for (fields, expected) in [
        (
            r#""op":"put","key":1,"value":2,"prev":3"#,
            "In `put`, `prev`",
        ),
        (
            r#""op":"add","arg":1,"was_new":true"#,
            "In `add`, `was_new`",
        ),
        (
            r#""op":"delete","key":1,"deleted":true"#,
            "In `delete`, `deleted`",
        ),
        (
            r#""op":"cas","from":1,"to":2,"observed":7,"ok":false"#,
            "In `cas`, `observed`",
        ),
        (
            r#""op":"cas","from":1,"to":2,"observed":7,"ok":true"#,
            "In `cas`, `observed`",
        ),
    ] {
        let put = r#""op":"put","key":1,"arg":0"#;
        let text = lines(&[
            fields,
            if fields.contains("delete") {
                put
            } else {
                fields
            },
        ]);
        assert_eq!(remarks(&text), format!("{expected} was not checked."));
    }
    for fields in [
        r#""op":"cas","from":5,"to":2,"observed":5,"ok":true"#,
        r#""op":"cas","from":5,"to":2,"result":1,"ok":true"#,
        r#""op":"write","value":2,"new":2,"old":null"#,
    ] {
        assert_eq!(remarks(&lines(&[fields])), "", "{fields}");
    }
}

#[test]
fn what_looks_like_an_outcome_is_refused_inside_an_output_too() {
    let with = |output: &str| {
        lines(&[&format!(
            r#""Input":{{"Op":"get","Key":1}},"Output":{{"Value":"",{output}}}"#
        )])
    };
    assert_refused(
        &with(r#""RpcError":"reset""#),
        "`RpcError` looks like an outcome",
    );
    assert_refused(
        &with(r#""GrpcStatus":"Unavailable""#),
        "`GrpcStatus` looks like",
    );
    assert_eq!(
        read(&with(r#""RpcError":"","GrpcStatus":"OK""#)),
        "get@1()="
    );
}

#[test]
fn a_timeout_is_a_flag_if_it_never_holds_anything_else() {
    let with = |cells: [&str; 3]| {
        let rows = cells.map(|cell| format!("write,1,0,1,{cell}\n")).concat();
        read(&format!("op,arg,start,end,timeout\n{rows}")).replace("write(1)", "w")
    };
    assert_eq!(with(["0", "1", "0"]), "w w? w");
    assert_eq!(with(["", "", "1"]), "w w w?");
    assert_eq!(with(["yes", "no", "no"]), "w? w w");
    assert_eq!(with(["1", "1", "1"]), "w w w");
    assert_eq!(with(["0", "1", "30"]), "w w w");
}

#[test]
fn a_mark_for_no_error_is_none() {
    for mark in ["NA", "n/a", "NaN", "-", "None"] {
        assert_eq!(
            read(&format!("op,arg,start,end,error\nwrite,1,0,1,{mark}")),
            "write(1)"
        );
    }
}

#[test]
fn a_cas_whose_result_is_fail_gives_false_whatever_its_other_fields() {
    for text in [
        "op,arg,result,call,return\nwrite,1,,0,1\ncas,\"[1,2]\",fail,2,3",
        "op,old,new,value,result,start,end\nwrite,,,1,ok,0,1\ncas,1,2,,fail,2,3",
    ] {
        assert_eq!(verdict(text), ("cas-register", "violation"), "{text}");
    }
}

#[test]
fn return_beside_a_duration_is_the_result_unless_another_field_is() {
    assert_eq!(read("op,start,latency,return\npop,10,2,4"), "pop()=4");
    assert_eq!(
        read("op,start,latency,return,value\npop,10,2,12,4"),
        "pop()=4"
    );
}

#[test]
fn a_status_that_is_constant_in_one_of_joined_files_is_not_ignored() {
    let file = |status| format!("op,arg,start,end,status\nwrite,1,0,1,{status}").into_bytes();
    let files = [("a", file("ok")), ("b", file("stalled"))];
    let joined = Log::join(
        files
            .iter()
            .map(|(name, it)| (name.to_string(), Ok(&it[..]))),
        None,
    );
    assert!(
        joined
            .unwrap_err()
            .cause()
            .contains("`status` looks like an outcome")
    );
}
