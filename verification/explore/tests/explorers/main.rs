//! The explorers are tested themselves: on programs whose outcomes are known, and on faulty code.

#![cfg(feature = "loom")]

mod faulty_queues;
mod litmus;
mod no_bound;
mod scenarios;
