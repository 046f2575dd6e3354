//! Per algorithm, a sequential spec and a step model.
//!
//! A **spec** says what each operation gives when operations run one at a time. Every history of the
//! production code is checked against it.
//!
//! A **step model** is the algorithm as a small state machine, one shared access a step, with its
//! linearization points marked against a ghost copy of the spec. [`machine`] visits every state
//! that it can reach, with no bound on preemptions. Nothing here uses the production code.

#![forbid(unsafe_code)]

pub mod batch;
pub mod channel;
pub mod depth;
pub mod dual;
pub mod evidence;
pub mod fifo;
mod ghost;
pub mod machine;
pub mod recorded;
pub mod registry;
pub mod ring;
mod script;
pub mod snap;
pub mod unrolled;
