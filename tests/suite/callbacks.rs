//! Calls that can be held up half way, in code of the user's that a queue runs.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake};

use veriqueue::{DualQueue, SnapQueue};

type Action = Box<dyn FnOnce() + Send>;

/// Holds up the first caller of [`Pause::now`], and no later one. It is also a waker that does so.
#[derive(Default)]
pub struct Pause(Mutex<Option<Action>>);

impl Pause {
    pub fn new(wait: impl FnOnce() + Send + 'static) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Some(Box::new(wait)))))
    }

    pub fn now(&self) {
        let wait = self.0.lock().unwrap().take();
        wait.into_iter().for_each(|wait| wait());
    }
}

impl Wake for Pause {
    fn wake(self: Arc<Self>) {
        self.now();
    }
}

/// An element that pauses when it is cloned, and reads itself afterwards.
pub struct Pausing(pub Arc<Pause>);

impl Clone for Pausing {
    fn clone(&self) -> Self {
        self.0.now();
        Self(Arc::clone(&std::hint::black_box(self).0))
    }
}

/// Makes a queue of its own, and on it a call that pauses.
pub type Call = fn(Arc<Pause>);

pub const CALLS: [Call; 3] = [in_a_transition, in_a_clone, in_a_waker];

pub fn in_a_transition(pause: Arc<Pause>) {
    let queue = SnapQueue::new();
    queue.push(Pausing(Arc::default()));
    queue.transition(move |all| (pause.now(), all.concat(all)).1);
    assert_eq!(queue.len(), 2);
}

pub fn in_a_clone(pause: Arc<Pause>) {
    let queue = SnapQueue::new();
    queue.push(Pausing(pause));
    assert!(queue.peek().is_some() && queue.pop().is_some());
}

pub fn in_a_waker(pause: Arc<Pause>) {
    let queue = DualQueue::<u64>::new();
    let mut request = queue.request();
    let poll = Pin::new(&mut request).poll(&mut Context::from_waker(&pause.into()));
    assert!(poll.is_pending());
    queue.push(7);
    assert_eq!(request.try_take(), Some(7));
}
