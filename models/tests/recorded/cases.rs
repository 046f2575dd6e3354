//! Histories that were chosen one by one.

use veriqueue_check::{Checker, Precedence};

use crate::{check_with, table, verdict};

const DUAL: [&str; 2] = ["dual-queue", "strict-dual-queue"];

#[test]
fn a_pending_pop_with_an_empty_result_still_stands_in_line() {
    // The pop is ahead of the request, and so may have had the value.
    let rows = [
        "0,pop,,,0,",
        "1,request,1,,1,2",
        "1,push,7,,3,4",
        "1,cancel,1,,5,6",
    ];
    assert_eq!(verdict("strict-dual-queue", &table(&rows)), "linearizable");
    assert_eq!(
        verdict("strict-dual-queue", &table(&rows[1..])),
        "violation"
    );
}

#[test]
fn a_jepsen_pop_without_a_value_found_nothing() {
    let pop = "{:process 0, :type :invoke, :f :dequeue}\n{:process 0, :type :ok, :f :dequeue}\n";
    let push = "{:process 0, :type :invoke, :f :enqueue, :value 1}\n\
                {:process 0, :type :ok, :f :enqueue, :value 1}\n";
    for model in DUAL.into_iter().chain(["batch-queue", "snap-queue"]) {
        assert_eq!(verdict(model, &[pop, push].concat()), "linearizable");
        assert_eq!(verdict(model, &[push, pop].concat()), "violation");
    }
}

#[test]
fn the_result_of_a_push_is_ignored() {
    let history = table(&["0,push,7,false,0,1", "0,pop,,7,2,3"]);
    for model in DUAL.into_iter().chain(["batch-queue", "snap-queue"]) {
        assert_eq!(verdict(model, &history), "linearizable");
    }
}

#[test]
fn a_pop_gets_in_line_at_its_place_in_its_process() {
    let checker = Checker::new().precedence(Precedence::RealTimeAndProcess);
    for model in DUAL {
        let verdict = |rows| check_with(&checker, model, &table(rows)).unwrap().name();
        let pushes = ["0,push,1,,0,9", "0,push,2,,0,9"];
        let in_order = [pushes, ["1,pop,,1,0,9", "1,pop,,2,0,9"]];
        assert_eq!(verdict(in_order.as_flattened()), "linearizable");
        let reversed = [pushes, ["1,pop,,2,0,9", "1,pop,,1,0,9"]];
        assert_eq!(verdict(reversed.as_flattened()), "violation");
    }
}

#[test]
fn a_violation_names_the_files_operations_and_no_request_of_a_pop() {
    let rows = [
        "0,push,1,,0,1",
        "0,push,2,,2,3",
        "1,pop,,1,4,5",
        "1,pop,,2,6,7",
        "1,try_pop,,3,8,9",
    ];
    for model in DUAL {
        let verdict = check_with(&Checker::new(), model, &table(&rows)).unwrap();
        let violation = verdict.violation().unwrap();
        let dead_end = violation.dead_end.as_ref().unwrap();
        assert_eq!(dead_end.order, [0, 1, 2, 3]);
        assert_eq!(dead_end.operations, rows.len());
        let culprit = violation.witness.iter().find(|it| it.text.contains("try_"));
        assert_eq!(culprit.unwrap().line, Some(6));
    }
}

#[test]
fn a_pending_call_does_not_settle_whether_a_request_was_passed_over() {
    // Request 8 was passed over, so the pending call took 1 from request 9, and not 2.
    let rows = [
        "2,push,3,,4,17",
        "0,request,8,,0,1",
        "0,request,9,,2,3",
        "0,push,1,,4,5",
        "0,push,2,,6,7",
        "1,try_take,9,,8,",
        "0,drop,8,,9,10",
        "0,drop,9,,11,12",
        "0,try_pop,,2,13,14",
        "0,try_pop,,,15,16",
    ];
    assert_eq!(verdict("dual-queue", &table(&rows)), "linearizable");
}
