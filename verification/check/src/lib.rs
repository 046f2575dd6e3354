//! A linearizability checker that explains its verdicts.
//!
//! A history is *linearizable* if each operation can be given one instant between its call and its
//! return such that, run in that order on a sequential [`Spec`], all give the results they gave.
//!
//! | to | use |
//! |---|---|
//! | record real threads | [`Recorder`] |
//! | check a queue, in O(n log n) | [`Checker::check_queue`] |
//! | check any other object | [`Spec`], [`Partitioned`], [`check`], [`Checker`] |
//! | read and check a file | [`Log`], [`Format`], [`Models`], [`Model`] |
//! | show a violation | `Display` on [`Verdict`], or [`Page`] with an [`Overview`] |
//! | learn how much a pass shows, or what would mend a violation | [`Models::notes`] |
//!
//! # Recording and checking a queue
//!
//! ```
//! use std::collections::VecDeque;
//! use std::sync::Mutex;
//! use veriqueue_check::{Checker, Recorder, queue::Call};
//!
//! let queue = Mutex::new(VecDeque::new());
//! let recorder = Recorder::new();
//! std::thread::scope(|scope| {
//!     for thread in 0..4 {
//!         let (queue, mut log) = (&queue, recorder.process(thread));
//!         scope.spawn(move || {
//!             for value in (thread * 1000..).take(1000) {
//!                 log.record(Call::Push(value), |_| {
//!                     queue.lock().unwrap().push_back(value);
//!                     None
//!                 });
//!                 log.record(Call::Pop, |_| queue.lock().unwrap().pop_front());
//!             }
//!         });
//!     }
//! });
//! let verdict = Checker::new().check_queue(&recorder.finish());
//! assert!(verdict.is_linearizable(), "{verdict}");
//! ```
//!
//! # Checking a file
//!
//! ```
//! use veriqueue_check::{Checker, Log, Models};
//!
//! let log = Log::parse(b"enq 7 0 1\nenq 9 2 3\ndeq 9 4 5\ndeq 7 6 7", None)?;
//! let verdict = log.check(Models::new().recognise(&log)?, &Checker::new())?;
//! let violation = verdict.violation().unwrap();
//! assert_eq!(violation.summary, "7 was pushed before 9 was, yet 9 came out first.");
//! # Ok::<(), veriqueue_check::InputError>(())
//! ```

#![forbid(unsafe_code)]

mod call;
mod container;
mod count;
mod directory;
mod error;
mod format;
mod history;
mod log;
mod models;
mod notes;
pub mod queue;
mod read;
mod recorder;
mod report;
mod search;
mod spec;
mod text;
mod verdict;
mod zones;

pub use error::InputError;
pub use format::Format;
pub use history::{Completion, History, Operation, Time};
pub use log::{Entry, Log, Value, ValueId};
pub use models::{Model, Models};
pub use notes::Note;
pub use recorder::{ProcessLog, Recorder};
pub use report::{Overview, Page};
pub use search::{Checker, Precedence, Progress, check};
pub use spec::{Objection, Partitioned, Spec};
pub use text::printable;
pub use verdict::{DeadEnd, Limit, Role, Verdict, Violation, Witness};
