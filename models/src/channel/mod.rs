//! The channel: bounded, a rendezvous or unbounded, with selects.
//!
//! [`System`] is the step model of the bounded channel and the rendezvous. Its files and words are the
//! production code's. It abstracts:
//!
//! - **The dual queue**, which has [its own model](crate::dual). Here it is one ring with no end, in
//!   which finding the wavefront, `try_pop`, cancelling and giving back are a step each, and a swap
//!   wakes its sleeper at once.
//! - **The lines**, which are vectors that are never reclaimed. Linking is one step, and a node is as
//!   good as spliced out once it has gone and its alarm has rung. There are no sweeps.
//! - **An alarm**, which is a flag, and **each kind of end**, of which there is one.
//! - **A select**, which has its messages from the start and tries its arms as they are listed.
//!
//! Reading a word that no call of the scenario can write is not a step.

mod admission;
mod ending;
mod history;
mod line;
mod memo;
mod memory;
mod properties;
mod queue;
mod receiving;
mod recorded;
mod select;
mod sending;
pub mod spec;
mod threads;

pub use threads::System;

/// The algorithm, or a tempting simplification of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variant {
    /// As in the library.
    Library,
    /// An offer counts itself in, but does not fence the queue.
    NoFence,
    /// A receiver looks at the offers only before it draws its ticket.
    NoSecondLook,
    /// Of an offer and a select that could meet, each starts again if it is joining.
    BothStartAgain,
    /// A send looks at the selects only before it pushes.
    SelectsAreNotTold,
    /// The channel is over as soon as it has no sender.
    NoLoans,
    /// A dropped future repays its loan, and makes a new one if its message wakes another future.
    LoanIsMadeAnew,
}
