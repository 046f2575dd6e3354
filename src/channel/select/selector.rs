//! A select over a list that is made at run time.

use std::fmt;
use std::sync::mpsc::{RecvError, SendError};
use std::time::{Duration, Instant};

use super::arms::{Arm, RecvArm, SendArm};
use super::{Order, Wait, run};
use crate::channel::{Receiver, Sender};
use crate::platform::{Native, Platform};

/// [`select!`](crate::channel::select) over a list of arms that is made at run time. Each arm has a
/// handler that makes an `R` of its result, and only that of the arm which completes is run.
///
/// ```
/// use veriqueue::channel::{Selector, bounded};
///
/// let channels = [bounded(1), bounded(1), bounded(1)];
/// channels[2].0.send("hello").unwrap();
///
/// let mut selector = Selector::new();
/// for (index, (_, receiver)) in channels.iter().enumerate() {
///     selector = selector.recv(receiver, move |message| (index, message));
/// }
/// assert_eq!(selector.wait(), (2, Ok("hello")));
/// ```
#[must_use = "a selector does nothing until it is told to wait"]
pub struct Selector<'a, R, P: Platform = Native> {
    cases: Vec<Box<dyn Case<R, P> + 'a>>,
    order: Order,
}

/// An arm and its handler.
trait Case<R, P: Platform> {
    fn arm(&mut self) -> &mut dyn Arm<P>;
    /// Runs the handler, if the arm has completed.
    fn finish(self: Box<Self>) -> Option<R>;
}

struct Receiving<'a, T, F, P: Platform>(RecvArm<'a, T, P>, F);

impl<T, R, F: FnOnce(Result<T, RecvError>) -> R, P: Platform> Case<R, P>
    for Receiving<'_, T, F, P>
{
    fn arm(&mut self) -> &mut dyn Arm<P> {
        &mut self.0
    }

    fn finish(self: Box<Self>) -> Option<R> {
        self.0.into_result().map(self.1)
    }
}

/// The arm has the message, and this puts it back if it is not sent.
struct Lent<'a, T, P: Platform> {
    arm: Option<SendArm<'a, T, P>>,
    home: &'a mut Option<T>,
}

impl<T, P: Platform> Drop for Lent<'_, T, P> {
    fn drop(&mut self) {
        self.finish();
    }
}

impl<T, P: Platform> Lent<'_, T, P> {
    fn finish(&mut self) -> Option<Result<(), SendError<T>>> {
        let mut arm = self.arm.take()?;
        *self.home = arm.parcel.take();
        arm.into_result()
    }
}

struct Sending<'a, T, F, P: Platform>(Lent<'a, T, P>, F);

impl<T, R, F: FnOnce(Result<(), SendError<T>>) -> R, P: Platform> Case<R, P>
    for Sending<'_, T, F, P>
{
    fn arm(&mut self) -> &mut dyn Arm<P> {
        self.0.arm.as_mut().expect("it has not finished")
    }

    fn finish(mut self: Box<Self>) -> Option<R> {
        self.0.finish().map(self.1)
    }
}

impl<'a, R, P: Platform> Selector<'a, R, P> {
    /// A selector with no arm. Of several that are ready, it takes one at random.
    pub fn new() -> Self {
        Self {
            cases: Vec::new(),
            order: Order::Random,
        }
    }

    /// Has it take the first arm that it finds ready, as [`select_biased!`](crate::channel::select_biased)
    /// does.
    ///
    /// ```
    /// use veriqueue::channel::{Selector, at};
    ///
    /// let due = at(std::time::Instant::now());
    /// let selector = Selector::new().biased().recv(&due, |_| 1).recv(&due, |_| 2);
    /// assert_eq!(selector.wait(), 1);
    /// ```
    pub fn biased(mut self) -> Self {
        self.order = Order::Listed;
        self
    }

    /// Adds an arm that receives. It is ready when [`Receiver::recv`] would return.
    pub fn recv<T>(
        mut self,
        receiver: &'a Receiver<T, P>,
        handler: impl FnOnce(Result<T, RecvError>) -> R + 'a,
    ) -> Self {
        (self.cases).push(Box::new(Receiving(RecvArm::new(receiver), handler)));
        self
    }

    /// Adds an arm that sends `message`, which is left as it was unless this arm completes. If it is
    /// `None`, no arm is added.
    ///
    /// ```
    /// use veriqueue::channel::{Selector, bounded};
    ///
    /// let (sender, _receiver) = bounded(0);
    /// let mut message = Some("kept");
    /// assert_eq!(Selector::new().send(&sender, &mut message, drop).try_wait(), None);
    /// assert_eq!(message, Some("kept"));
    /// ```
    pub fn send<T>(
        mut self,
        sender: &'a Sender<T, P>,
        message: &'a mut Option<T>,
        handler: impl FnOnce(Result<(), SendError<T>>) -> R + 'a,
    ) -> Self {
        if message.is_some() {
            let mut arm = SendArm::new(sender);
            arm.parcel = message.take();
            let (arm, home) = (Some(arm), message);
            (self.cases).push(Box::new(Sending(Lent { arm, home }, handler)));
        }
        self
    }

    /// Blocks until an arm completes.
    ///
    /// # Panics
    /// If there is no arm.
    #[track_caller]
    pub fn wait(self) -> R {
        assert!(
            !self.cases.is_empty(),
            "a selector with no arm would wait for ever"
        );
        self.select(Wait::ForEver).expect("an arm has completed")
    }

    /// Like [`wait`](Self::wait), but gives up after `timeout`. `Duration::MAX` waits for ever.
    ///
    /// ```
    /// use veriqueue::channel::{Selector, never};
    ///
    /// let off = never::<u8>();
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert_eq!(Selector::new().recv(&off, drop).wait_timeout(timeout), None);
    /// ```
    pub fn wait_timeout(self, timeout: Duration) -> Option<R> {
        self.select(Wait::at_most(timeout))
    }

    /// Like [`wait`](Self::wait), but gives up at `deadline`. An arm that is ready completes even if that
    /// has passed.
    pub fn wait_deadline(self, deadline: Instant) -> Option<R> {
        self.select(Wait::Until(deadline))
    }

    /// Completes an arm if one is ready. It never waits.
    pub fn try_wait(self) -> Option<R> {
        self.select(Wait::Not)
    }

    fn select(mut self, wait: Wait) -> Option<R> {
        let arms = self.cases.iter_mut().map(|case| case.arm());
        run(&mut Vec::from_iter(arms.enumerate()), self.order, wait);
        self.cases.into_iter().find_map(Case::finish)
    }
}

impl<R, P: Platform> Default for Selector<'_, R, P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R, P: Platform> fmt::Debug for Selector<'_, R, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut selector = f.debug_struct("Selector");
        selector.field("arms", &self.cases.len());
        selector.finish_non_exhaustive()
    }
}
