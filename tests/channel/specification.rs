//! Random programs with waiting futures on both sides follow a plain sequential channel.

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Poll;

use proptest::prelude::*;
use veriqueue::channel::{
    Receiver, RecvError, RecvFuture, SendFuture, Sender, TryRecvError, TrySendError,
};

use crate::suite::tasks::Task;
use crate::support::open;

#[derive(Clone, Copy, Debug)]
enum Step {
    TrySend,
    StartSend,
    PollSend(usize),
    CancelSend(usize),
    TryRecv,
    StartRecv,
    PollRecv(usize),
    DropRecv(usize),
}

fn programs(most: usize) -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        1 => Just(Step::TrySend),
        3 => Just(Step::StartSend),
        1 => (0..8usize).prop_map(Step::PollSend),
        1 => (0..8usize).prop_map(Step::CancelSend),
        1 => Just(Step::TryRecv),
        3 => Just(Step::StartRecv),
        1 => (0..8usize).prop_map(Step::PollRecv),
        2 => (0..8usize).prop_map(Step::DropRecv),
    ];
    prop::collection::vec(step, 0..most)
}

/// A future that has been polled, with the message that it should have.
struct Waiter<F> {
    future: F,
    task: Arc<Task>,
    message: Option<u32>,
}

/// The futures, oldest first, and what the channel should hold.
struct Run<'s, 'r> {
    receiver: &'r Receiver<u32>,
    capacity: usize,
    queued: VecDeque<u32>,
    sends: Vec<Waiter<SendFuture<'s, u32>>>,
    recvs: Vec<Waiter<RecvFuture<'r, u32>>>,
    next: u32,
}

impl<'s> Run<'s, '_> {
    fn has_room(&self) -> bool {
        self.queued.len() < self.capacity || self.recvs.iter().any(|recv| recv.message.is_none())
    }

    fn oldest_offer(&mut self) -> Option<u32> {
        self.sends.iter_mut().find_map(|send| send.message.take())
    }

    /// Moves messages on as far as they can go.
    fn settle(&mut self) {
        loop {
            for recv in self.recvs.iter_mut().filter(|recv| recv.message.is_none()) {
                recv.message = self.queued.pop_front();
            }
            match self.has_room().then(|| self.oldest_offer()).flatten() {
                Some(message) => self.queued.push_back(message),
                None => return,
            }
        }
    }

    fn take(&mut self) -> Option<u32> {
        self.queued.pop_front().or_else(|| self.oldest_offer())
    }

    fn step(&mut self, step: Step, sender: Option<&'s Sender<u32>>) {
        self.next += 1;
        let (n, task) = (self.next, Task::new());
        let is_over =
            |run: &Self| sender.is_none() && run.recvs.iter().all(|recv| recv.message.is_none());
        let received = |message: Option<u32>, is_over: bool| match message {
            None if !is_over => Poll::Pending,
            message => Poll::Ready(message.ok_or(RecvError)),
        };
        match (step, sender) {
            (Step::TrySend, Some(sender)) if self.has_room() => {
                assert_eq!(sender.try_send(n), Ok(()));
                self.queued.push_back(n);
            }
            (Step::TrySend, Some(sender)) => {
                assert_eq!(sender.try_send(n), Err(TrySendError::Full(n)));
            }
            (Step::StartSend, Some(sender)) => {
                let (mut future, message) = (sender.send_async(n), Some(n));
                assert_eq!(task.poll(&mut future).is_ready(), self.has_room());
                match self.has_room() {
                    true => self.queued.push_back(n),
                    false => self.sends.push(Waiter {
                        future,
                        task,
                        message,
                    }),
                }
            }
            (Step::PollSend(at), _) if at < self.sends.len() => {
                let send = &mut self.sends[at];
                if send.message.is_some() {
                    assert_eq!(send.task.poll(&mut send.future), Poll::Pending);
                } else {
                    assert_eq!(
                        task.poll(&mut self.sends.remove(at).future),
                        Poll::Ready(Ok(()))
                    );
                }
            }
            (Step::CancelSend(at), _) if at < self.sends.len() => {
                let send = self.sends.remove(at);
                assert_eq!(send.future.cancel(), send.message);
            }
            (Step::TryRecv, _) => {
                let error = match is_over(self) {
                    true => TryRecvError::Disconnected,
                    false => TryRecvError::Empty,
                };
                assert_eq!(self.receiver.try_recv(), self.take().ok_or(error));
            }
            (Step::StartRecv, _) => {
                let (mut future, message) = (self.receiver.recv_async(), self.take());
                let polled = task.poll(&mut future);
                assert_eq!(polled, received(message, is_over(self)));
                if polled.is_pending() {
                    self.recvs.push(Waiter {
                        future,
                        task,
                        message,
                    });
                }
            }
            (Step::PollRecv(at), _) if at < self.recvs.len() => {
                let expected = received(self.recvs[at].message, is_over(self));
                let recv = &mut self.recvs[at];
                assert_eq!(recv.task.poll(&mut recv.future), expected);
                if expected.is_ready() {
                    self.recvs.remove(at);
                }
            }
            (Step::DropRecv(at), _) if at < self.recvs.len() => {
                if let Some(message) = self.recvs.remove(at).message {
                    self.queued.push_front(message);
                }
            }
            _ => {}
        }
        self.settle();
        assert_eq!(self.receiver.len(), self.queued.len());
        assert_eq!(self.receiver.is_empty(), self.queued.is_empty());
        for send in &self.sends {
            assert_eq!(send.task.wake_ups() > 0, send.message.is_none());
        }
        for recv in &self.recvs {
            assert_eq!(
                recv.task.wake_ups() > 0,
                recv.message.is_some() || is_over(self)
            );
        }
    }
}

fn check(capacity: Option<usize>, connected: &[Step], disconnected: &[Step]) {
    let (sender, receiver) = open(capacity);
    let mut run = Run {
        receiver: &receiver,
        capacity: capacity.unwrap_or(usize::MAX),
        queued: VecDeque::new(),
        sends: Vec::new(),
        recvs: Vec::new(),
        next: 0,
    };
    connected
        .iter()
        .for_each(|&step| run.step(step, Some(&sender)));
    while !run.sends.is_empty() {
        run.step(Step::CancelSend(0), Some(&sender));
    }
    // A new run, which does not borrow the sender.
    let Run {
        capacity,
        queued,
        recvs,
        next,
        ..
    } = { run };
    let mut run = Run {
        receiver: &receiver,
        capacity,
        queued,
        sends: Vec::new(),
        recvs,
        next,
    };
    drop(sender);
    disconnected.iter().for_each(|&step| run.step(step, None));
    while !run.recvs.is_empty() {
        run.step(Step::DropRecv(0), None);
    }
    assert!(receiver.iter().eq(run.queued));
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn futures_follow_the_specification(
        capacity in prop::option::weighted(0.85, 0..5usize),
        connected in programs(120),
        disconnected in programs(30),
    ) {
        check(capacity, &connected, &disconnected);
    }
}
