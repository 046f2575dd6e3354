//! When `dual-queue` allows for a preemption window, and which request a number means.

use veriqueue_check::{Checker, Precedence};

use crate::{check_with, table, verdict};

/// The verdicts on `rows` alone, and with `extra`.
fn with_and_without(rows: &[&str], extra: &str) -> [&'static str; 2] {
    [&[extra][..], &[]].map(|more| verdict("dual-queue", &table(&[rows, more].concat())))
}

const EXCUSED: [&str; 2] = ["linearizable", "violation"];
const NOT_EXCUSED: [&str; 2] = ["violation", "violation"];

#[test]
fn a_pop_times_out_beside_a_value_only_while_a_push_is_in_flight() {
    let rows = ["0,push,4,,10,20", "0,pop_timeout,,,30,40"];
    for (push, expected) in [
        ("1,push,5,,0,30", EXCUSED),
        ("1,push,5,,0,", EXCUSED),
        ("1,push,5,,0,29", NOT_EXCUSED),
        ("1,push,5,,41,", NOT_EXCUSED),
    ] {
        assert_eq!(with_and_without(&rows, push), expected, "{push}");
    }
}

#[test]
fn a_request_is_passed_over_only_by_a_push_that_lasts_until_it_is_given_up() {
    for ending in ["0,cancel,5,,50,60", "0,drop,5,,50,60"] {
        let rows = [
            "0,request,5,,0,1",
            "1,request,6,,2,3",
            "2,push,40,,10,20",
            "1,try_take,6,40,30,40",
            "0,try_take,5,,46,47",
            ending,
        ];
        for (push, expected) in [
            ("3,push,41,,5,55", EXCUSED),
            ("3,push,41,,5,45", NOT_EXCUSED),
            ("3,push,41,,25,55", NOT_EXCUSED),
        ] {
            assert_eq!(with_and_without(&rows, push), expected, "{ending} {push}");
        }
        let never = [&rows[..4], &["1,try_pop,,41,100,101"]].concat();
        assert_eq!(with_and_without(&never, "3,push,41,,5,"), EXCUSED);
        assert_eq!(with_and_without(&never, "3,push,41,,5,99"), NOT_EXCUSED);
    }
}

#[test]
fn a_try_take_misses_only_a_value_that_is_on_its_way() {
    let misses = |first_push, extra| {
        let rows = [
            "0,request,1,,0,1",
            first_push,
            "2,request,2,,10,11",
            "2,try_take,2,30,12,13",
            "0,try_take,1,,20,21",
            "0,wait,1,20,40,41",
            "3,push,30,,8,9",
            extra,
        ];
        verdict("dual-queue", &table(&rows))
    };
    assert_eq!(misses("1,push,20,,2,25", ""), "linearizable");
    assert_eq!(misses("1,push,20,,2,15", ""), "violation");
    assert_eq!(misses("1,push,20,,2,15", "4,push,50,,16,25"), "violation");
}

#[test]
fn a_drop_that_gives_its_value_back_opens_a_window() {
    // The drop has the ticket of request 2, and the push that of request 3.
    let with_drop = |drop| {
        let rows = [
            "0,push,7,,0,1",
            "0,request,1,,2,3",
            "1,request,2,,4,5",
            "2,request,3,,6,7",
            drop,
            "3,push,8,,10,11",
            "2,wait,3,8,12,13",
            "1,cancel,2,,14,15",
            "1,try_pop,,7,30,31",
        ];
        verdict("dual-queue", &table(&rows))
    };
    assert_eq!(with_drop("0,drop,1,,8,20"), "linearizable");
    assert_eq!(with_drop("0,drop,1,,16,20"), "violation");
}

#[test]
fn many_requests_may_be_open_at_once_and_then_dropped() {
    let made = (0..40).map(|n| format!("0,request,{n},,{n},{n}"));
    let dropped = (0..40).map(|n| format!("0,drop,{n},,{0},{0}", 50 + n));
    let rows = Vec::from_iter(made.chain(dropped).chain(["0,try_pop,,3,99,99".into()]));
    let rows = Vec::from_iter(rows.iter().map(String::as_str));
    assert_eq!(with_and_without(&rows, "1,push,3,,45,46"), EXCUSED);
}

/// The verdicts of `model` on `rows`, without and with the order of each process.
fn by_time_and_by_process(model: &str, rows: &[&str]) -> [&'static str; 2] {
    [Precedence::RealTime, Precedence::RealTimeAndTies].map(|precedence| {
        let checker = Checker::new().precedence(precedence);
        check_with(&checker, model, &table(rows)).unwrap().name()
    })
}

#[test]
fn a_push_opens_no_window_for_a_call_that_follows_it_in_its_process() {
    for rows in [
        &["0,push,7,,0,1", "0,pop_timeout,,,1,2"][..],
        &["0,push,7,,1,1", "0,request,1,,1,1", "0,try_take,1,,1,1"],
        &["1,request,1,,0,0", "0,push,7,,1,2", "0,cancel,1,,2,3"],
    ] {
        assert_eq!(by_time_and_by_process("dual-queue", rows), EXCUSED);
    }
}

#[test]
fn a_pop_keeps_its_place_in_its_process_where_others_tell_when_it_got_in_line() {
    for model in ["dual-queue", "strict-dual-queue"] {
        let verdicts = |rows: &[&str]| {
            let pushes = ["2,push,7,,0,0", "2,push,8,,1,1"];
            by_time_and_by_process(model, &[&pushes, rows].concat())
        };
        // It got in line at the very time of its return.
        let last_moment = ["0,pop,,8,2,9", "1,try_pop,,7,9,9"];
        assert_eq!(verdicts(&last_moment), ["linearizable"; 2]);
        for rows in [
            ["0,try_pop,,8,2,5", "0,pop,,7,5,9"],
            ["0,try_pop,,8,2,5", "0,pop,,7,2,5"],
            ["0,pop,,8,2,5", "0,try_pop,,7,5,9"],
        ] {
            assert_eq!(verdicts(&rows), ["linearizable", "violation"]);
        }
    }
}

/// `rows` are right as they are, and wrong with the values that they push swapped.
#[track_caller]
fn tells_the_requests_apart(rows: &[&str]) {
    let file = table(rows);
    let swapped =
        (file.replace("push,7", "push,_").replace("push,8", "push,7")).replace("push,_", "push,8");
    for model in ["dual-queue", "strict-dual-queue"] {
        assert_eq!(verdict(model, &file), "linearizable");
        assert_eq!(verdict(model, &swapped), "violation");
    }
}

#[test]
fn each_process_may_number_its_own_requests() {
    let pushes = ["c,push,7,,0,1", "c,push,8,,2,3"];
    for rows in [
        &[
            "a,request,0,,4,5",
            "b,request,0,,6,7",
            "b,wait,0,8,9,9",
            "a,wait,0,7,10,11",
        ][..],
        // The times allow for one request after the other, which gives the wrong values.
        &[
            "a,request,0,,4,5",
            "b,request,0,,6,7",
            "b,wait,0,8,7,9",
            "a,wait,0,7,10,11",
        ],
        // The drop is not of the other's request.
        &[
            "a,request,0,,4,5",
            "a,try_take,0,7,6,7",
            "b,request,0,,8,9",
            "a,drop,0,,10,11",
            "b,wait,0,8,12,13",
        ],
        // A third takes over the one that is left.
        &[
            "a,request,0,,4,5",
            "b,request,0,,6,7",
            "a,wait,0,7,8,9",
            "c,cancel,0,8,10,11",
        ],
    ] {
        tells_the_requests_apart(&[&pushes, rows].concat());
    }
}

#[test]
fn a_number_is_free_once_its_request_has_ended() {
    let pushes = ["c,push,7,,0,1", "c,push,8,,2,3"];
    for rows in [
        &[
            "a,request,3,,4,5",
            "a,wait,3,7,6,7",
            "a,request,3,,8,9",
            "a,wait,3,8,10,11",
        ][..],
        &[
            "a,wait,3,8,10,11",
            "a,request,3,,8,9",
            "a,wait,3,7,6,7",
            "a,request,3,,4,5",
        ],
        &[
            "a,request,3,,4,5",
            "a,drop,3,,6,7",
            "a,request,3,,8,9",
            "a,wait,3,7,10,11",
        ],
        &[
            "a,request,3,,4,5",
            "a,wait,3,,6,",
            "a,request,3,,8,9",
            "a,wait,3,8,10,11",
        ],
        // Each ends the other's.
        &[
            "a,request,3,,4,5",
            "b,wait,3,7,6,7",
            "b,request,3,,8,9",
            "a,cancel,3,8,10,11",
        ],
        // The second wait begins before its request does.
        &[
            "a,request,3,,4,5",
            "b,wait,3,7,6,7",
            "b,wait,3,8,8,13",
            "a,request,3,,10,11",
        ],
    ] {
        tells_the_requests_apart(&[&pushes, rows].concat());
    }
}

#[test]
fn a_number_that_could_mean_two_requests_is_refused() {
    for (rows, line, cause) in [
        (
            &["a,request,3,,0,1", "a,try_take,3,,2,3", "a,request,3,,4,5"][..],
            4,
            "line 2 has made a request of this number already, which is still open",
        ),
        (
            &["a,request,3,,0,1", "b,request,3,,2,3", "c,cancel,3,,4,5"],
            4,
            "lines 2 and 3 have each made a request of this number",
        ),
    ] {
        let error = check_with(&Checker::new(), "dual-queue", &table(rows)).unwrap_err();
        assert_eq!(error.line(), Some(line));
        assert!(error.cause().starts_with(cause), "{error}");
    }
}

#[test]
fn an_explanation_tells_requests_of_one_number_apart() {
    let rows = [
        "a,request,3,,0,1",
        "b,request,3,,2,3",
        "c,push,7,,4,5",
        "a,cancel,3,,6,7",
    ];
    let verdict = check_with(&Checker::new(), "dual-queue", &table(&rows)).unwrap();
    let summary = &verdict.violation().unwrap().summary;
    assert!(
        summary.contains("request #3 of line 2 would get 7"),
        "{summary}"
    );
}
