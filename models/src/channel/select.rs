//! A select, and what a channel does for the selects that wait to receive.

use std::ops::ControlFlow::{self, Break, Continue};

use super::Variant;
use super::line::Which::{Offers, Selects};
use super::line::{ChoiceId, Node, State, Tally};
use super::memory::{Channel, Message, Outcome, Run};
use super::queue::Backlog;
use super::sending::Handover;
use super::spec::Manner;
use crate::script::Step;

/// An arm's channel, and its message if it sends.
pub(super) type Arm = (Channel, Option<Message>);

/// The number of an arm, and what came of it.
pub(super) type Chosen = (u8, Outcome);

/// Tries the arms in their order. With no `manner` it does not wait.
pub(super) fn select(
    run: &mut Run<'_>,
    call: u8,
    arms: &[Arm],
    manner: Option<Manner>,
) -> Step<Chosen> {
    run.repeat(manner.is_none(), |run, is_over| {
        // To give up, all must have been unready at one instant: between two rounds of attempts.
        let before = match is_over && arms.len() > 1 {
            true => Some(progress(run, arms)?),
            false => None,
        };
        let mut chosen = run.call(|run| attempt(run, call, arms))?;
        if chosen.1 == Outcome::Nothing && before.is_some() {
            chosen = run.call(|run| attempt(run, call, arms))?;
        }
        if chosen.1 != Outcome::Nothing {
            Ok(Break(chosen))
        } else if !is_over {
            stand_in_line(run, call, arms, manner == Some(Manner::Timeout))
        } else if before.is_none() || before == Some(progress(run, arms)?) {
            Ok(Break(chosen))
        } else {
            Ok(Continue(true))
        }
    })
}

/// One channel's counts, of which the library keeps a fingerprint.
type Progress = (Tally, Tally, (u8, u8));

fn progress(run: &mut Run<'_>, arms: &[Arm]) -> Step<Vec<Progress>> {
    let counts = |(channel, _): &Arm| {
        let (offers, selects) = (channel.tally(run, Offers)?, channel.tally(run, Selects)?);
        Ok((offers, selects, channel.drawn_and_returned(run)?))
    };
    arms.iter().map(counts).collect()
}

fn attempt(run: &mut Run<'_>, call: u8, arms: &[Arm]) -> Step<Chosen> {
    for (&(channel, message), number) in arms.iter().zip(0..) {
        let outcome = match message {
            Some(message) => channel.try_send(run, call, message)?,
            None => channel.try_recv(run)?,
        };
        if outcome != Outcome::Nothing {
            return Ok((number, outcome));
        }
    }
    Ok((0, Outcome::Nothing))
}

/// Gives how the select has ended, unless it starts again.
fn stand_in_line(
    run: &mut Run<'_>,
    call: u8,
    arms: &[Arm],
    has_deadline: bool,
) -> Step<ControlFlow<Chosen, bool>> {
    let choice = ChoiceId::new(run, call, true)?;
    let joined = run.repeat(0, |run, number: u8| {
        match arms.get(usize::from(number)) {
            Some(&(channel, message)) if number == 0 || choice.is_open(run)? => match message {
                Some(message) => channel.offer(run, choice, number, message)?,
                None => channel.enlist(run, choice, number)?,
            },
            _ => return Ok(Break(number)),
        }
        Ok(Continue(number + 1))
    })?;
    let is_over = run.call(|run| Ok(choice.settle(run)? && choice.wait(run, has_deadline)?))?;
    let state = choice.close(run)?;
    for (&(channel, message), number) in arms.iter().zip(0..joined) {
        match message {
            Some(_) => _ = channel.withdraw(run, choice, number)?,
            None => channel.count_out(run, Selects)?,
        }
    }
    Ok(match state {
        State::Sent(number) => Break((number, Outcome::Sent)),
        State::Delivered(number, message) => Break((number, Outcome::Received(message))),
        // As it settled, all arms were unready at one instant.
        _ if is_over => Break(run.call(|run| attempt(run, call, arms))?),
        _ => Continue(false),
    })
}

impl Channel {
    pub(super) fn has_selects(self, run: &mut Run<'_>) -> Step<bool> {
        self.is_busy(run, Selects)
    }

    /// Puts a receiving arm in line. Afterwards its select is decided, or may settle as far as this goes.
    fn enlist(self, run: &mut Run<'_>, choice: ChoiceId, arm: u8) -> Step<()> {
        run.call(|run| {
            self.count_in(run, Selects)?;
            let content = self.drawn(run)?;
            self.join(
                run,
                Selects,
                Node {
                    choice,
                    arm,
                    content,
                },
            )
        })?;
        let has_admitted = run.call(|run| {
            Ok(self.is_busy(run, Offers)? && {
                run.call(|run| self.admit(run).map(drop))?;
                self.first_admitted(run)?.is_some()
            })
        })?;
        if has_admitted || self.is_any_queued(run)? || self.is_over(run)? {
            choice.close(run)?;
        }
        Ok(())
    }

    /// Follows a push. A select may have joined since the sender looked, and found the queue empty.
    pub(super) fn tell_selects(self, run: &mut Run<'_>) -> Step<()> {
        run.call(|run| {
            let tells = self.variant != Variant::SelectsAreNotTold;
            if tells && self.has_selects(run)? && self.is_any_queued(run)? {
                self.recall_selects(run)?;
            }
            Ok(())
        })
    }

    fn is_any_queued(self, run: &mut Run<'_>) -> Step<bool> {
        run.call(|run| Ok(self.backlog(run)?.1.values() > 0))
    }

    /// Lists the selects, and then has each start again.
    pub(super) fn recall_selects(self, run: &mut Run<'_>) -> Step<()> {
        run.call(|run| {
            if !self.has_selects(run)? {
                return Ok(());
            }
            let (mut listed, mut before) = (Vec::new(), 0);
            while let Some(select) = self.next(run, Selects, before)? {
                listed.push(select.node.choice);
                before = select.at;
            }
            listed.into_iter().try_for_each(|choice| {
                run.call(|run| choice.close(run).map(drop))?;
                choice.ring(run)
            })
        })
    }

    /// Delivers the message to the oldest select, if no other message or receiver is ahead.
    pub(super) fn hand_to_a_select(self, run: &mut Run<'_>, message: Message) -> Step<Handover> {
        self.walk(run, (Selects, 0), Handover::Declined, |run, select| {
            let Node {
                choice,
                arm,
                content: came_at,
            } = select.node;
            let (position, backlog) = self.backlog(run)?;
            if backlog == Backlog::Waiters && position < came_at {
                return Ok(Break(Handover::Deferred(came_at)));
            }
            if backlog.values() > 0 {
                return self.recall_selects(run).map(|()| Break(Handover::Declined));
            }
            if self.is_busy(run, Offers)? && self.is_any_ahead(run, Some(choice))? {
                return Ok(Continue(()));
            }
            // Linearization point of a send to a select.
            let is_taken = choice.decide(run, "deliver", State::Delivered(arm, message))?;
            choice.ring(run)?;
            Ok(if is_taken {
                Break(Handover::Taken)
            } else {
                Continue(())
            })
        })
    }
}
