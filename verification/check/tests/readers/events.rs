//! A record for each call and each return, and the order that they are taken in.

use veriqueue_check::{Checker, InputError, Log, Models};

use crate::{assert_refused, read, remarks, verdict};

/// Jepsen's events, from `process type f value time` between commas.
fn events(all: &str) -> String {
    let event = |event: &str| {
        let words = ["process ", "type :", "f :", "value ", "time "]
            .iter()
            .zip(event.split(' '));
        format!(
            "{{{}}}\n",
            String::from_iter(words.map(|(name, word)| format!(":{name}{word} ")))
        )
    };
    all.split(", ").map(event).collect()
}

#[test]
fn calls_and_returns_are_paired_by_process_or_by_id() {
    for text in [
        "ts,tid,phase,method,value\n1,a,begin,write,6\n2,b,begin,read,\n3,a,end,write,6\n4,b,end,read,7",
        "process,type,f,value\n0,:invoke,:write,6\n1,:invoke,:read,nil\n1,:ok,:read,7\n0,:ok,:write,6",
        "id;event;op;arg;result\n8;CALL;write;6;\n9;CALL;read;;\n8;RETURN;;;\n9;RETURN;;;7",
        r#"[{"ClientId":0,"Kind":false,"Value":{"Op":"write","Value":6},"Id":0},
            {"ClientId":0,"Kind":false,"Value":{"Op":"read","Value":0},"Id":1},
            {"ClientId":0,"Kind":true,"Value":{"Value":7},"Id":1},
            {"ClientId":0,"Kind":true,"Value":{"Value":0},"Id":0}]"#,
    ] {
        assert_eq!(
            read(text).replace("=null", ""),
            "write(6) read()=7",
            "{text}"
        );
    }
}

#[test]
fn a_return_may_have_a_result_or_an_outcome_of_its_own() {
    let with = |f: &str, value: &str, fields: &str| {
        read(&format!(
            r#"{{"type":"invoke","client":0,"f":"{f}","value":{value}}}
               {{"type":"ok","client":0,"f":"{f}","value":{value},{fields}}}"#
        ))
    };
    assert_eq!(with("read", "null", r#""output":4"#), "read(null)=4");
    assert_eq!(with("cas", "[1,2]", r#""ok":false"#), "cas([1, 2])=false");
    assert_eq!(with("add", "3", r#""result":false"#), "add(3)=false");
    assert_eq!(
        with("write", "3", r#""last_error":"x","db_result":1"#),
        "write(3)=3"
    );
    let asked = "thread,event,op,value\n0,call,contains,1\n0,return,contains,1";
    assert_eq!(read(asked), "contains(1)=1");
}

#[test]
fn logs_that_were_joined_are_ordered_by_time() {
    for (all, expected) in [
        (
            "0 invoke read nil 7, 0 ok read nil 8, 1 invoke write 1 3, 1 ok write 1 4",
            "violation",
        ),
        (
            "0 invoke read nil 7, 0 ok read 1 8, 1 invoke write 1 3, 1 ok write 1 4",
            "linearizable",
        ),
        (
            "0 invoke write 1 1, 0 ok write 1 5, 1 invoke read nil 2, 1 ok read nil 6",
            "linearizable",
        ),
        (
            "0 ok read nil 8, 1 invoke write 1 3, 0 invoke read nil 7, 1 ok write 1 4",
            "violation",
        ),
    ] {
        assert_eq!(verdict(&events(all)).1, expected, "{all}");
        assert!(remarks(&events(all)).contains("ordered by `time`"), "{all}");
    }
}

#[test]
fn a_log_whose_times_only_jitter_keeps_its_order() {
    for all in [
        "0 invoke write 1 100, 0 ok write 1 200, 1 invoke read nil 198, 1 ok read nil 300",
        // A time was taken long before its line was written.
        "2 invoke read nil 1, 0 invoke write 1 10, 0 ok write 1 20, 1 invoke read nil 2, \
         1 ok read nil 21, 2 ok read 1 22",
    ] {
        assert_eq!(verdict(&events(all)).1, "violation", "{all}");
        assert!(
            remarks(&events(all)).contains("order of their lines"),
            "{all}"
        );
    }
    // Each return has the time of its call.
    let copied = "1 invoke read nil 5, 0 invoke write 1 1, 1 ok read nil 5, 0 ok write 1 1";
    assert_eq!(verdict(&events(copied)).1, "linearizable");
}

#[test]
fn an_index_orders_events_that_have_no_time() {
    let text = "seq,thread,event,op,value\n3,0,call,pop,\n4,0,return,pop,5\n1,1,call,push,5\n2,1,return,push,";
    assert_eq!(verdict(text), ("queue", "linearizable"));
    assert!(remarks(text).contains("ordered by their index"));
}

#[test]
fn times_that_are_needed_and_will_not_do_are_refused() {
    let joined = events("0 invoke read nil 7, 0 ok read 1 8, 1 invoke write 1 3, 1 ok write 1 4");
    assert_refused(
        &joined.replace(":time", ":log-time"),
        "`log-time` looks like a time",
    );
    assert_refused(
        &joined.replace(":time 8", ""),
        "line 2: the events have to be ordered by `time`",
    );
    let run = events("0 invoke write 1 1, 0 ok write 1 4, 0 invoke read nil 5, 0 ok read 1 8");
    assert_refused(&run.repeat(2), "line 5: `time` runs backwards");
}

fn join(files: &[&str]) -> Result<Log, InputError> {
    let named = files.iter().zip('a'..);
    Log::join(
        named.map(|(text, name)| (name.into(), Ok(text.as_bytes()))),
        None,
    )
}

#[test]
fn an_object_is_a_key_if_it_varies_between_joined_files() {
    let keys = |files: &[&str]| {
        let log = join(files).map_err(|error| error.to_string())?;
        Ok::<_, String>(Vec::from_iter(log.entries().map(|it| it.key().is_some())))
    };
    let [a, b] = ["a", "b"].map(|queue| format!("op,queue,arg,call,return\npush,{queue},1,0,1"));
    let none = "op,arg,call,return\npush,1,0,1";
    assert_eq!(keys(&[&a, &b]), Ok(vec![true; 2]));
    assert_eq!(keys(&[&a, &a, none]), Ok(vec![false; 3]));
    assert!(
        keys(&[&a, &b, none])
            .unwrap_err()
            .contains("this one has none")
    );
}

#[test]
fn files_of_any_format_are_one_history_by_their_times() {
    let with = |write: &str| {
        let log = join(&[&events("0 invoke read nil 5, 0 ok read nil 6"), write]).unwrap();
        let (entry, models) = (log.entry(1), Models::new());
        assert_eq!((entry.file(), entry.line()), (Some("b"), 2));
        assert_eq!(entry.process().unwrap().as_str(), Some("b"));
        log.check(models.recognise(&log).unwrap(), &Checker::new())
            .unwrap()
            .name()
    };
    assert_eq!(with("op,arg,start,end\nwrite,1,3,4"), "violation");
    assert_eq!(with("op,arg,start,end\nwrite,1,3,5"), "linearizable");
    for untimed in [&*events("0 invoke read nil"), "[1] call read"] {
        let error = join(&["write 1 0 1", untimed]).unwrap_err();
        assert!(
            error.file() == Some("b") && error.cause().contains("no times"),
            "{error}"
        );
    }
}

/// A read of 1 above the write of 1, which its times put first.
fn out_of_order(clock: &str) -> String {
    format!(
        "thread,event,op,value,{clock}\na,call,read,,50\na,return,read,1,51\nb,call,write,1,10\nb,return,write,,11"
    )
}

#[test]
fn a_time_is_used_or_refused_whatever_its_name_says_of_its_clock() {
    for clock in [
        "timestamp_utc",
        "epoch_ms",
        "ts_unix",
        "wall_time_ns",
        "currentTimeMillis",
        "event_time",
        "elapsed_ns",
    ] {
        assert_eq!(verdict(&out_of_order(clock)).1, "linearizable", "{clock}");
    }
    for clock in [
        "logged_at",
        "logical_clock",
        "date",
        "server_time_ms",
        "log_time_utc",
    ] {
        assert_refused(
            &out_of_order(clock),
            &format!("`{clock}` looks like a time"),
        );
    }
}

#[test]
fn an_event_may_have_a_start_an_end_or_a_duration() {
    for (times, [read, got, write, written]) in [
        ("time,latency", ["50,", "51,1", "10,", "11,1"]),
        ("start,end", ["50,", ",51", "10,", ",11"]),
        ("start,end", ["50,", "50,51", "10,", "10,11"]),
    ] {
        let text = format!(
            "thread,event,op,value,{times}\na,call,read,,{read}\na,return,read,1,{got}\n\
             b,call,write,1,{write}\nb,return,write,,{written}"
        );
        assert_eq!(verdict(&text).1, "linearizable", "{text}");
    }
    let phases = "op,value,start,end,phase\nwrite,1,0,1,start\nread,1,2,3,steady";
    assert_eq!(read(phases), "write(1) read()=1");
}

#[test]
fn a_drain_may_log_each_of_its_pops() {
    let with = |pops: &str| {
        let pushes = "0 invoke enqueue 1, 0 ok enqueue 1, 0 invoke enqueue 2, 0 ok enqueue 2";
        let end = "1 invoke dequeue nil, 1 fail dequeue :exhausted, 1 ok drain :exhausted";
        verdict(&events(&format!(
            "{pushes}, 1 invoke drain nil, {pops}, {end}"
        )))
        .1
    };
    let pop = |value| format!("1 invoke dequeue nil, 1 ok dequeue {value}");
    assert_eq!(with(&format!("{}, {}", pop(1), pop(2))), "linearizable");
    assert_eq!(with(&pop(1)), "violation");
    assert_refused(
        &events("1 invoke drain nil, 1 invoke enqueue 1"),
        "invokes again",
    );
}
