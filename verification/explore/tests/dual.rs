//! The races of the four dual queues, on the production code, with rings of two slots.

#![cfg(feature = "loom")]

mod common;
#[path = "dual/costs.rs"]
mod costs;
#[path = "dual/generated.rs"]
mod generated;
#[path = "dual/preemption_windows.rs"]
mod preemption_windows;

use veriqueue_explore::subjects::{LockFreeMpdq, LockFreeSpdq, Mpdq, Spdq};
use veriqueue_explore::{Family, Race, Search};
use veriqueue_models::depth::Depth;

/// Makes a test of each function for each of the queues named.
macro_rules! tests {
    ($($module:ident: $family:ty => $($group:ident)+;)*) => {$(
        mod $module {
            use super::*;
            $($group!($family);)+
        }
    )*};
    ($family:ty: $($test:ident,)*) => {$(
        #[test]
        fn $test() {
            super::$test::<$family>();
        }
    )*};
}

macro_rules! every_queue {
    ($family:ty) => {
        tests! { $family:
            wake_against_park,
            cancel_against_push,
            timeout_against_push,
            spinning_before_a_park,
            a_consumer_pauses_for_its_rival,
            two_cancellations_sweep_past_each_other,
            try_pop_does_not_overtake_a_request,
            wrap_around_with_values,
            wrap_around_with_requests,
            closing_a_ring_full_of_values,
            closing_a_ring_full_of_requests,
            waiters_left_in_a_closed_ring,
            a_served_request_is_dropped_while_another_waits,
            a_served_request_is_dropped_while_another_is_arriving,
            a_served_request_is_dropped_against_a_push,
            two_served_requests_are_dropped_at_once,
            returned_values_are_taken_at_once,
            a_value_returns_as_its_ring_closes,
            a_push_and_a_request_open_the_queue,
            a_ring_is_retired_and_reused_behind_a_waiter,
            a_ring_is_spliced_out_as_a_producer_arrives,
            a_splice_passes_over_a_ring_with_a_waiter,
            two_rings_are_spliced_out_at_once,
            three_threads,
            three_threads_give_up_requests,
            random_scenarios,
        }
    };
}

macro_rules! single_polarity {
    ($family:ty) => {
        tests! { $family: seal_against_push, seal_against_request, flip_against_flip, }
    };
}

macro_rules! with_window {
    ($family:ty) => {
        tests! { $family: try_pop_starves_a_producer, }
    };
}

macro_rules! lock_free {
    ($family:ty) => {
        tests! { $family:
            producers_compete_at_the_wavefront,
            a_producer_pauses_for_its_rival,
            a_suspended_producer_holds_the_only_cell,
        }
    };
}

tests! {
    spdq: Spdq => every_queue single_polarity with_window;
    mpdq: Mpdq => every_queue with_window;
    lock_free_spdq: LockFreeSpdq => every_queue single_polarity lock_free;
    lock_free_mpdq: LockFreeMpdq => every_queue lock_free;
}

const SPLICED: &str = "dual: a ring is spliced out";

fn a_push_and_a_request_open_the_queue<F: Family>() {
    Race::<F>::new("push | pop")
        .preemptions(1)
        .takes("reclaim: two calls open a queue")
        .check_finely();
}

fn a_ring_is_retired_and_reused_behind_a_waiter<F: Family>() {
    Race::<F>::new("request / wait | push push push try_pop try_pop push push")
        .segment_len(1)
        .preemptions(1)
        .takes("reclaim: a lease outlasts the guards")
        .check_finely();
}

/// The second thread's cancelled request is alone in a ring behind the first thread's.
fn a_ring_is_spliced_out_as_a_producer_arrives<F: Family>() {
    Race::<F>::new("request / push push | request request cancel / request")
        .segment_len(1)
        .takes(SPLICED)
        .takes("dual: a splice comes too late")
        .check();
}

fn a_splice_passes_over_a_ring_with_a_waiter<F: Family>() {
    Race::<F>::new("request / push push | request request request cancel request / request")
        .segment_len(1)
        .preemptions(1)
        .takes(SPLICED)
        .check();
}

fn two_rings_are_spliced_out_at_once<F: Family>() {
    Race::<F>::new("request request request cancel / cancel request | request")
        .after("request")
        .segment_len(1)
        .takes(SPLICED)
        .check();
}

#[test]
fn the_anchor_expires_under_a_waiter() {
    Race::<LockFreeMpdq>::new("pop | push push push try_pop try_pop")
        .growing()
        .preemptions(1)
        .takes(common::ANCHOR_EXPIRES)
        .check();
}

#[test]
fn a_ring_expires_under_a_call_that_found_a_returned_value() {
    Race::<LockFreeMpdq>::new("try_pop | try_pop push push push try_pop try_pop")
        .after("push request drop")
        .growing()
        .preemptions(1)
        .takes("dual: a call comes too late for a ring's spares")
        .check_finely();
}

#[test]
fn a_consumer_closes_a_ring_that_is_too_long_under_a_push() {
    Race::<LockFreeMpdq>::new("try_pop try_pop | push push")
        .after(&format!(
            "push push push try_pop try_pop try_pop {} push",
            "push try_pop ".repeat(6)
        ))
        .growing()
        .takes("dual: a consumer closes a ring that is too long")
        .check();
}

fn producers_compete_at_the_wavefront<F: Family>() {
    Race::<F>::new("push | push")
        .after("request request")
        .preemptions(3)
        .takes("dual: a producer loses the wavefront")
        .check();
    Race::<F>::new("pop | push | push")
        .preemptions(1)
        .takes("dual: a producer wakes another's waiter")
        .check();
}

fn a_suspended_producer_holds_the_only_cell<F: Family>() {
    Race::<F>::new("push | push")
        .after("request")
        .segment_len(1)
        .takes("dual: a value overflows the cells")
        .takes("dual: a producer takes its value back")
        .check();
}

#[test]
fn a_ring_closes_while_a_producer_is_about_to_supply_its_wavefront() {
    // One producer finds the slot lapped and closes the ring; the other finds it passed on.
    Race::<LockFreeMpdq>::new("request push / cancel try_pop | push | push")
        .segment_len(1)
        .takes("dual: a slot is marked unsafe")
        .check_cached(Search::Shuttle);
}

fn try_pop_starves_a_producer<F: Family>() {
    Race::<F>::new("push | try_pop try_pop")
        .preemptions(3)
        .takes("dual: a producer starves")
        .check();
}

fn wake_against_park<F: Family>() {
    for threads in ["pop | push", "request / wait | push"] {
        Race::<F>::new(threads)
            .takes("dual: a sleeper is woken")
            .takes("dual: a consumer is served as it falls asleep")
            .check();
    }
}

fn cancel_against_push<F: Family>() {
    Race::<F>::new("request / try_take cancel | push")
        .preemptions(3)
        .takes("dual: a cancellation comes too late")
        .takes("dual: a producer passes a void slot")
        .check();
}

fn timeout_against_push<F: Family>() {
    Race::<F>::new("pop_timeout pop_timeout | push")
        .takes("dual: a consumer parks")
        .takes("dual: a sleeper is woken")
        .check();
}

fn spinning_before_a_park<F: Family>() {
    Race::<F>::new("pop | push")
        .after("request push wait")
        .spinning()
        .takes("dual: a consumer need not park")
        .takes("dual: a consumer parks")
        .check();
}

fn a_consumer_pauses_for_its_rival<F: Family>() {
    Race::<F>::new("pop | pop")
        .after("push push")
        .spinning()
        .takes("dual: a consumer pauses for its rival")
        .check();
}

fn a_producer_pauses_for_its_rival<F: Family>() {
    Race::<F>::new("push | push")
        .after("request request")
        .spinning()
        .takes("dual: a producer pauses for its rival")
        .check();
}

fn two_cancellations_sweep_past_each_other<F: Family>() {
    Race::<F>::new("request / cancel push | request / cancel").check();
}

fn try_pop_does_not_overtake_a_request<F: Family>() {
    Race::<F>::new("try_pop | try_pop request push")
        .after("push")
        .check();
}

fn wrap_around_with_values<F: Family>() {
    Race::<F>::new("push push | pop try_pop")
        .after("push push pop")
        .takes("dual: a slot is reused")
        .check();
}

fn wrap_around_with_requests<F: Family>() {
    Race::<F>::new("pop | request push push wait")
        .after("request push wait request push wait")
        .takes("dual: a sleeper is woken")
        .check();
}

fn closing_a_ring_full_of_values<F: Family>() {
    Race::<F>::new("push | push try_pop")
        .after("push push")
        .takes("dual: a slot is marked unsafe")
        .takes("dual: a producer loses the link")
        .check();
}

fn closing_a_ring_full_of_requests<F: Family>() {
    Race::<F>::new("request | request push")
        .after("request request")
        .takes("dual: a slot is marked unsafe")
        .takes("dual: a consumer loses the link")
        .check();
}

fn waiters_left_in_a_closed_ring<F: Family>() {
    Race::<F>::new("push push | push")
        .after("request request request")
        .check();
}

fn a_served_request_is_dropped_while_another_waits<F: Family>() {
    Race::<F>::new("push request / drop | request / wait")
        .takes("dual: a sleeper is woken")
        .check();
    Race::<F>::new("push request / drop | request / cancel").check();
}

fn a_served_request_is_dropped_while_another_is_arriving<F: Family>() {
    Race::<F>::new("push request / drop | pop")
        .takes("dual: a value returns to the front")
        .takes("dual: a returning value meets an arriving consumer")
        .takes("dual: a returning value goes to a waiter")
        .check();
    // The arriving request must not get the later value.
    Race::<F>::new("push request / drop push | pop").check();
    Race::<F>::new("request push / drop push | pop").check();
}

fn a_served_request_is_dropped_against_a_push<F: Family>() {
    Race::<F>::new("request / drop try_pop | push push").check();
}

fn two_served_requests_are_dropped_at_once<F: Family>() {
    Race::<F>::new("push request / drop | push request / drop try_pop")
        .takes("dual: a value returns to the front")
        .check();
}

fn returned_values_are_taken_at_once<F: Family>() {
    // The second thread reuses the spare that the first is looking at.
    Race::<F>::new("try_pop | request request drop drop")
        .after("push push request drop")
        .check();
}

fn a_value_returns_as_its_ring_closes<F: Family>() {
    Race::<F>::new("push request / drop | push try_pop try_pop")
        .segment_len(1)
        .check();
    Race::<F>::new("push push request / drop | try_pop try_pop")
        .segment_len(1)
        .check();
}

fn seal_against_push<F: Family>() {
    Race::<F>::new("request | push")
        .takes("dual: a consumer seals a ring")
        .takes("dual: a consumer flips the queue")
        .check();
}

fn seal_against_request<F: Family>() {
    Race::<F>::new("push | request try_pop")
        .after("request cancel")
        .takes("dual: a producer seals a ring")
        .takes("dual: a producer flips the queue")
        .check();
}

#[test]
fn a_lock_free_spdq_is_sealed_under_a_producer_and_a_consumer() {
    Race::<LockFreeSpdq>::new("push | push | request")
        .after("request cancel")
        .takes("dual: a producer finds its consumer past the end")
        .check_cached(Search::Shuttle);
}

fn three_threads<F: Family>() {
    let starts = [
        "request cancel",
        "",
        "push",
        "push push",
        "request",
        "request request",
        "request push",
    ];
    let threads = [
        "push | request | request",
        "push | push | request",
        "push | request | try_pop",
        "push | push | try_pop",
        "push | try_pop | try_pop",
        "push | push | push",
        "request | request | request",
    ];
    for start in &starts[..Depth::pick(1, starts.len())] {
        for threads in &threads[..Depth::pick(1, threads.len())] {
            // A deep run adds a preemption, which three threads cannot afford here.
            Race::<F>::new(threads)
                .after(start)
                .preemptions(Depth::pick(2, 1))
                .check_cached(Search::Shuttle);
        }
    }
}

fn three_threads_give_up_requests<F: Family>() {
    for threads in [
        "request push / drop | request / cancel | push",
        "request push / drop | request | try_pop",
        "request / drop | request / drop | push push",
    ] {
        Race::<F>::new(threads)
            .segment_len(1)
            .preemptions(1)
            .check_cached(Search::Shuttle);
    }
}

fn flip_against_flip<F: Family>() {
    Race::<F>::new("request | request")
        .takes("dual: a consumer loses the link")
        .check();
    Race::<F>::new("push | push")
        .after("request cancel")
        .takes("dual: a producer loses the link")
        .check();
    // There and back again, behind a thread that has read the head.
    Race::<F>::new("push | request cancel push try_pop")
        .takes("dual: a twisted queue is straightened")
        .check();
}

fn random_scenarios<F: Family>() {
    let words = [
        "push",
        "push",
        "try_pop",
        "request",
        "pop_timeout",
        "drop",
        "try_take",
    ];
    Race::<F>::sample(&words);
    if Depth::current() == Depth::Deep {
        Race::<F>::sample(&["push", "push", "pop", "request", "wait", "cancel"]);
    }
}
