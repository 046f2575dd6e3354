//! The two kinds of arm. Each leaves its result where it was told to, once it has completed.

use std::fmt;
use std::ptr::NonNull;
use std::sync::mpsc::{RecvError, SendError, TryRecvError};
use std::time::Instant;

use crate::channel::receiver::{Receiver, Source};
use crate::channel::sender::Sender;
use crate::channel::state::{
    ArmNumber, Capacity, Channel, Choice, Enlisted, Offer, Owner, Refusal,
};
use crate::platform::{Known, Platform, Reclaimer, Ref};

/// What came of trying an arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    Unready,
    Completed,
    /// It lacks its message, and with that nothing can stop it.
    WillComplete,
    /// It lacks its message, and another call may take the room meanwhile.
    MayComplete,
}

/// An arm's share in its select's choice.
#[allow(missing_debug_implementations)]
pub struct Ticket<P: Platform>(pub(super) Ref<Choice<P>, P>, pub(super) ArmNumber);

/// The delivery that the arm's choice has for it, if any. Only a select makes one, and once.
#[derive(Debug)]
pub struct Verdict(pub(super) Option<NonNull<()>>);

/// What a select needs of an arm, whatever its messages are.
pub trait Arm<P: Platform> {
    fn attempt(&mut self) -> Attempt;

    fn lacks_its_message(&self) -> bool {
        false
    }

    /// If the arm is unready at two moments and this is the same around them, it was so in between.
    fn progress(&self) -> u64;

    /// When it becomes ready by itself.
    fn due(&self) -> Option<Instant> {
        None
    }

    /// That of its channel's lines, unless it is a timer.
    fn reclaimer(&self) -> Option<&Reclaimer<P>>;

    /// Gets in line. `leave` follows.
    fn join(&mut self, ticket: Ticket<P>);

    /// Gets out of line if it is in, once the choice is decided.
    fn leave(&mut self, verdict: Verdict);
}

/// An arm that receives.
pub struct RecvArm<'a, T, P: Platform> {
    receiver: &'a Receiver<T, P>,
    enlisted: Option<Enlisted<T, P>>,
    result: Option<Result<T, RecvError>>,
}

impl<'a, T, P: Platform> RecvArm<'a, T, P> {
    #[must_use]
    pub fn new(receiver: &'a Receiver<T, P>) -> Self {
        Self {
            receiver,
            enlisted: None,
            result: None,
        }
    }

    /// `Some` if this is the arm that completed.
    pub fn into_result(self) -> Option<Result<T, RecvError>> {
        self.result
    }
}

impl<T, P: Platform> Arm<P> for RecvArm<'_, T, P> {
    fn attempt(&mut self) -> Attempt {
        let known = Known::<P>::so_far();
        let result = self.receiver.try_recv();
        if matches!(result, Err(TryRecvError::Empty)) {
            known.and_only(&[]);
            return Attempt::Unready;
        }
        self.result = Some(result.map_err(|_| RecvError));
        Attempt::Completed
    }

    fn progress(&self) -> u64 {
        match &self.receiver.0 {
            Source::Channel(channel) => channel.progress(),
            Source::Timer(timer) => timer.progress(),
            Source::Never => 0,
        }
    }

    fn due(&self) -> Option<Instant> {
        self.receiver.due()
    }

    fn reclaimer(&self) -> Option<&Reclaimer<P>> {
        self.receiver.channel().map(Channel::spares)
    }

    fn join(&mut self, Ticket(choice, number): Ticket<P>) {
        let channel = self.receiver.channel();
        self.enlisted = channel.map(|channel| channel.enlist(Owner::Select(choice, number)));
    }

    fn leave(&mut self, Verdict(delivery): Verdict) {
        if let Some((channel, enlisted)) = self.receiver.channel().zip(self.enlisted.take()) {
            // SAFETY: that is what a verdict has.
            self.result = unsafe { channel.delist(enlisted, delivery) }.map(Ok);
        }
    }
}

/// An arm that sends. It is given its message only when that is wanted.
pub struct SendArm<'a, T, P: Platform> {
    sender: &'a Sender<T, P>,
    pub(super) parcel: Option<T>,
    offer: Option<Offer<T, P>>,
    result: Option<Result<(), SendError<T>>>,
}

impl<'a, T, P: Platform> SendArm<'a, T, P> {
    #[must_use]
    pub fn new(sender: &'a Sender<T, P>) -> Self {
        Self {
            sender,
            parcel: None,
            offer: None,
            result: None,
        }
    }

    pub fn load(&mut self, message: T) {
        self.parcel = Some(message);
    }

    /// `Some` if this is the arm that completed. A message that was not sent is dropped.
    pub fn into_result(self) -> Option<Result<(), SendError<T>>> {
        self.result
    }
}

impl<T, P: Platform> Arm<P> for SendArm<'_, T, P> {
    fn attempt(&mut self) -> Attempt {
        let channel = &self.sender.0;
        if self.lacks_its_message() {
            let ask = || channel.try_send(&mut None);
            return match (channel.capacity != Capacity::Unbounded).then(ask) {
                None | Some(Err(Refusal::Disconnected)) => Attempt::WillComplete,
                Some(Ok(())) => Attempt::MayComplete,
                Some(Err(Refusal::Full)) => Attempt::Unready,
            };
        }
        if channel.try_send(&mut self.parcel) == Err(Refusal::Full) {
            return Attempt::Unready;
        }
        self.result = Some(self.parcel.take().map(SendError).map_or(Ok(()), Err));
        Attempt::Completed
    }

    fn lacks_its_message(&self) -> bool {
        self.parcel.is_none()
    }

    fn progress(&self) -> u64 {
        self.sender.0.progress()
    }

    fn reclaimer(&self) -> Option<&Reclaimer<P>> {
        Some(self.sender.0.spares())
    }

    fn join(&mut self, Ticket(choice, number): Ticket<P>) {
        let offer = |message| {
            self.sender
                .0
                .offer(|| Owner::Select(choice, number), message)
        };
        self.offer = self.parcel.take().map(offer);
    }

    fn leave(&mut self, _: Verdict) {
        if let Some(offer) = self.offer.take() {
            self.parcel = self.sender.0.withdraw(offer);
            self.result = self.parcel.is_none().then_some(Ok(()));
        }
    }
}

impl<T, P: Platform> fmt::Debug for RecvArm<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvArm").finish_non_exhaustive()
    }
}

impl<T, P: Platform> fmt::Debug for SendArm<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendArm").finish_non_exhaustive()
    }
}
