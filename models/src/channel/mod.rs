//! The channel: bounded, a rendezvous or unbounded, with selects.

pub mod spec;
