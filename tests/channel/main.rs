//! The channel from outside.

#[path = "../suite/mod.rs"]
mod suite;

mod agreement;
mod as_a_queue;
#[cfg(target_os = "linux")]
mod busy_core;
mod capacity;
mod disconnection;
mod exits;
mod futures;
mod memory;
mod messages;
mod order;
mod queries;
mod select;
mod selector;
#[cfg(feature = "sink")]
mod sink;
mod specification;
mod stress;
mod support;
mod timers;
mod wakers;
mod ways;
