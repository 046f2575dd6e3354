//! Runs small scenarios on a queue over their interleavings, under loom and shuttle.
//!
//! A [`Scenario`] reads like `"push pop | push | pop"`: one column for each thread. An [`Explorer`]
//! runs it on a [`Subject`], which is real code on a model checker's atomics. Each execution ends
//! with a drain, its history is checked against the spec, and every element must have been dropped
//! once. To explore a queue of your own, implement [`Queue`].
//!
//! ```
//! use veriqueue::{UnrolledQueue, platform::Shuttle};
//! use veriqueue_explore::{Explorer, Item, Scenario, Search};
//!
//! let scenario = Scenario::new("push | pop");
//! let report = Explorer::new(Search::Shuttle).run::<UnrolledQueue<Item, Shuttle>>(&scenario)?;
//! assert_eq!(report.outcomes.len(), 2);
//! assert!(report.missed.is_empty());
//! # Ok::<(), veriqueue_explore::Error>(())
//! ```
//!
//! The first exploration wraps the process's panic hook, so that a panic inside an execution goes
//! into its [`Failure`] and not to the terminal.

#![forbid(unsafe_code)]

mod allowed;
mod audit;
mod cached;
mod drivers;
mod evidence;
mod execution;
mod explorer;
mod item;
mod judge;
mod outcome;
mod progress;
mod race;
mod report;
mod scenario;
mod search;
mod subject;
pub mod subjects;
mod sweep;
mod vocabulary;

pub use explorer::Explorer;
pub use item::Item;
pub use outcome::{Outcome, Stall};
pub use progress::{Progress, Reach};
pub use race::Race;
pub use report::{Cause, Error, Failure, Report};
pub use scenario::{Scenario, ScenarioError};
pub use search::{Schedule, Search};
pub use subject::{Family, Queue, Subject};
pub use sweep::Sweep;
#[doc(inline)]
pub use veriqueue::platform::probe::{Addresses, Grain, Spinning};
pub use vocabulary::{Role, Speaker, Vocabulary};
