//! The loans, and what happens when the last end of a kind has gone.

use std::ops::ControlFlow::{Break, Continue};

use super::Variant;
use super::memory::{Channel, Run};
use crate::script::Step;

impl Channel {
    pub(super) fn has_receivers(self, run: &mut Run<'_>) -> Step<bool> {
        Ok(!self.may_lose_receivers
            || self.access(run, "count the receivers", |c| !c.receivers_gone)?)
    }

    fn has_senders(self, run: &mut Run<'_>) -> Step<bool> {
        Ok(!self.may_lose_senders || self.access(run, "count the senders", |c| !c.senders_gone)?)
    }

    /// Whether no more messages can come.
    pub(super) fn is_over(self, run: &mut Run<'_>) -> Step<bool> {
        run.call(|run| {
            Ok(!self.has_senders(run)? && self.access(run, "count the loans", |c| c.loans == 0)?)
        })
    }

    /// Says whether the count has come to zero.
    fn add_loans(self, run: &mut Run<'_>, name: &'static str, count: i8) -> Step<bool> {
        Ok(self.variant != Variant::NoLoans
            && self.access(run, name, |c| {
                c.loans += count;
                c.was_over |= c.senders_gone && c.loans == 0;
                c.loans == 0
            })?)
    }

    pub(super) fn lend(self, run: &mut Run<'_>) -> Step<()> {
        run.call(|run| self.add_loans(run, "lend", 1).map(drop))
    }

    pub(super) fn repay(self, run: &mut Run<'_>) -> Step<()> {
        if self.add_loans(run, "repay", -1)? && self.is_over(run)? {
            self.dismiss_receivers(run)?;
        }
        Ok(())
    }

    pub(super) fn remove_sender(self, run: &mut Run<'_>) -> Step<()> {
        // Linearization point of dropping the last sender.
        self.access(run, "remove the sender", |c| {
            c.senders_gone = true;
            c.was_over |= c.loans == 0;
        })?;
        if self.is_over(run)? {
            self.dismiss_receivers(run)?;
        }
        Ok(())
    }

    pub(super) fn remove_receiver(self, run: &mut Run<'_>) -> Step<()> {
        self.access(run, "remove the receiver", |c| c.receivers_gone = true)?;
        if self.has_senders(run)? {
            self.fence(run)?;
        }
        run.repeat((), |run, ()| {
            Ok(self.try_take(run)?.map_or(Break(()), |_| Continue(())))
        })
    }

    pub(super) fn dismiss_receivers(self, run: &mut Run<'_>) -> Step<()> {
        self.dismiss_waiters(run)?;
        if self.has_selects(run)? {
            self.recall_selects(run)?;
        }
        Ok(())
    }
}
