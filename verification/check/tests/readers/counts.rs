//! The amount and the count of a counter's add, wherever a program puts them.

use crate::fields::lines;
use crate::{read, remarks, verdict};

#[test]
fn a_value_beside_an_amount_is_the_count() {
    for (fields, expected) in [
        (r#""op":"fetch_add","delta":4,"value":9"#, "fetch_add(4)=9"),
        (r#""op":"fetch_add","amount":4,"value":4"#, "fetch_add(4)=4"),
        (r#""op":"sub","delta":4,"value":9"#, "sub(4)=9"),
        (r#""op":"fetch_add","value":4,"result":9"#, "fetch_add(4)=9"),
        (r#""op":"fetch_inc","value":9"#, "fetch_inc()=9"),
        (r#""Input":{"Op":"add","Value":0,"Delta":4}"#, "add(4)"),
    ] {
        assert_eq!(read(&lines(&[fields])), expected, "{fields}");
    }
}

#[test]
fn the_old_or_the_new_count_is_the_result() {
    for (fields, expected) in [
        (r#""op":"fetch_add","arg":2,"old":7"#, "fetch_add(2)=7"),
        (
            r#""op":"fetch_add","delta":2,"prev":7,"new":9"#,
            "fetch_add(2)=7",
        ),
        (
            r#""op":"add_and_get","value":2,"new_value":9"#,
            "add_and_get(2)=9",
        ),
        (r#""op":"inc","new":9"#, "inc()=9"),
    ] {
        assert_eq!(read(&lines(&[fields])), expected, "{fields}");
    }
    let events = "thread,event,op,value,old\n1,call,fetch_add,2,\n1,return,fetch_add,,7";
    assert_eq!(read(events), "fetch_add(2)=7");
}

#[test]
fn a_count_that_equals_its_amount_is_no_echo() {
    let twice = |op: &str| {
        format!(
            "thread,event,op,value\n1,call,{op},1\n2,call,{op},1\n1,return,{op},1\n2,return,{op},1"
        )
    };
    assert_eq!(verdict(&twice("add_and_get")), ("counter", "violation"));
    // A plain add may well echo, so there the reader says what it chose.
    assert!(remarks(&twice("add")).contains("Each `add` returns the same value"));
    let various =
        "thread,event,op,value\n1,call,add,1\n1,return,add,1\n1,call,add,5\n1,return,add,5";
    assert_eq!(remarks(various), "");
}
