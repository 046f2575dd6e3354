//! Wakers: which is woken, when it is released, and what it may do.

use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::{Arc, Mutex};
use std::task::{Poll, RawWaker, RawWakerVTable, Wake, Waker};

use veriqueue::channel::{Receiver, RecvError, SendError, Sender};

use crate::suite::tasks::{Task, poll_with};
use crate::suite::tracked::panic_quietly;
use crate::support::{BOUNDS, CAPACITIES, drain, full, in_line, open, poll};

/// A waker that runs a closure.
struct Runs(Box<dyn Fn() + Send + Sync>);

impl Wake for Runs {
    fn wake(self: Arc<Self>) {
        (self.0)();
    }
}

#[track_caller]
fn on_wake<F: Future + Unpin>(mut future: F, action: impl Fn() + Send + Sync + 'static) -> F {
    assert!(poll_with(Arc::new(Runs(Box::new(action))), &mut future).is_pending());
    future
}

fn is_released(task: &Arc<Task>) -> bool {
    Arc::strong_count(task) == 1
}

#[test]
fn only_the_latest_waker_of_a_send_is_kept_and_woken() {
    for bound in BOUNDS {
        let (old, new, (sender, receiver)) = (Task::new(), Task::new(), full(bound));
        let mut send = sender.send_async(1);
        assert_eq!(
            [&old, &old, &new].map(|task| task.poll(&mut send)),
            [Poll::Pending; 3]
        );
        assert!(is_released(&old));
        assert_eq!(drain(&receiver), [1]);
        assert_eq!((old.wake_ups(), new.wake_ups()), (0, 1));
    }
}

#[test]
fn a_send_releases_its_waker_however_it_ends() {
    for bound in BOUNDS {
        let (task, (sender, receiver)) = (Task::new(), full(bound));
        let start = || {
            let mut send = sender.send_async(1);
            assert!(task.poll(&mut send).is_pending());
            send
        };
        drop(start());
        assert!(is_released(&task));
        assert!(start().cancel().is_some() && is_released(&task));
        let mut send = start();
        assert!(receiver.recv().is_ok() && poll(&mut send).is_ready() && is_released(&task));
        let send = start();
        assert!(receiver.recv().is_ok() && send.cancel().is_none() && is_released(&task));
        let mut send = start();
        drop(receiver);
        assert!(poll(&mut send).is_ready() && is_released(&task));
    }
}

#[test]
fn a_receive_releases_its_waker_however_it_ends() {
    for capacity in CAPACITIES {
        let (task, (sender, receiver)) = (Task::new(), open::<u32>(capacity));
        let start = || {
            let mut recv = receiver.recv_async();
            assert!(task.poll(&mut recv).is_pending());
            recv
        };
        drop(start());
        assert!(is_released(&task));
        let mut recv = start();
        assert!(sender.send(1).is_ok() && poll(&mut recv).is_ready() && is_released(&task));
        let recv = start();
        sender.send(2).unwrap();
        drop(recv);
        assert!(is_released(&task) && receiver.recv().is_ok());
        let mut recv = start();
        drop(sender);
        assert!(poll(&mut recv).is_ready() && is_released(&task));
    }
}

#[test]
fn a_senders_waker_that_panics_harms_nobody() {
    for bound in BOUNDS {
        let (task, (sender, receiver)) = (Task::new(), full(bound));
        let [mut sent, mut refused] =
            [1, 2].map(|n| on_wake(sender.send_async(n), || panic_quietly()));
        let mut last = sender.send_async(3);
        assert!(task.poll(&mut last).is_pending() && receiver.recv().is_ok());
        drop(receiver);
        assert_eq!((poll(&mut sent), task.wake_ups()), (Poll::Ready(Ok(())), 1));
        assert_eq!(poll(&mut refused), Poll::Ready(Err(SendError(2))));
    }
}

#[test]
fn a_receivers_waker_that_panics_harms_nobody() {
    for capacity in CAPACITIES {
        let (task, (sender, receiver)) = (Task::new(), open::<u32>(capacity));
        let [mut served, _dismissed] =
            [(); 2].map(|()| on_wake(receiver.recv_async(), || panic_quietly()));
        let mut last = receiver.recv_async();
        assert!(task.poll(&mut last).is_pending() && sender.send(1).is_ok());
        drop(sender);
        assert_eq!(
            (poll(&mut served), task.wake_ups()),
            (Poll::Ready(Ok(1)), 1)
        );
        assert_eq!(poll(&mut last), Poll::Ready(Err(RecvError)));
    }
}

#[test]
fn a_senders_waker_may_receive() {
    for bound in BOUNDS {
        let (sender, receiver) = full(bound);
        let (same, taken) = (receiver.clone(), Arc::new(Mutex::new(Vec::new())));
        let log = Arc::clone(&taken);
        let _first = on_wake(sender.send_async(1), move || {
            *log.lock().unwrap() = drain(&same)
        });
        let _rest = [2, 3].map(|n| in_line(sender.send_async(n)));
        let mut all = Vec::from_iter(receiver.recv().ok().filter(|_| bound == 0));
        all.append(&mut taken.lock().unwrap());
        assert_eq!(all, [1, 2, 3]);
    }
}

#[test]
fn a_receivers_waker_may_send() {
    for capacity in CAPACITIES {
        let (sender, receiver) = open::<u32>(capacity);
        let same = sender.clone();
        let mut first = on_wake(receiver.recv_async(), move || _ = same.try_send(2));
        let mut second = in_line(receiver.recv_async());
        sender.send(1).unwrap();
        assert_eq!(
            [poll(&mut first), poll(&mut second)],
            [1, 2].map(|n| Poll::Ready(Ok(n)))
        );
    }
}

type Owned = std::pin::Pin<Box<dyn Future<Output = ()> + Send>>;

/// Starts `future` on an executor that polls inside the waker, and gives the slot that it empties at the end.
fn run_inline(future: Owned) -> Arc<Mutex<Option<Owned>>> {
    let slot = Arc::new(Mutex::new(None::<Owned>));
    let same = Arc::clone(&slot);
    let future = on_wake(future, move || {
        let mut future = same.lock().unwrap().take().unwrap();
        if poll(&mut future).is_pending() {
            *same.lock().unwrap() = Some(future);
        }
    });
    *slot.lock().unwrap() = Some(future);
    slot
}

#[test]
fn wakers_that_poll_do_not_nest_along_the_line_at_a_disconnection() {
    const WAITERS: usize = 2000;
    let recv = |receiver: Receiver<u32>| -> Owned {
        Box::pin(async move { _ = receiver.recv_async().await })
    };
    let send =
        |sender: Sender<u32>| -> Owned { Box::pin(async move { _ = sender.send_async(1).await }) };
    let test = move || {
        for bound in [0, 1] {
            let (sender, receiver) = open(Some(bound));
            let mut slots =
                Vec::from_iter((0..WAITERS).map(|_| run_inline(recv(receiver.clone()))));
            drop(sender);
            let (sender, receiver) = full(bound);
            slots.extend((0..WAITERS).map(|_| run_inline(send(sender.clone()))));
            drop(receiver);
            assert!(slots.iter().all(|slot| slot.lock().unwrap().is_none()));
        }
    };
    let small = std::thread::Builder::new().stack_size(256 << 10);
    small.spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_future_whose_waker_cannot_be_cloned_is_given_no_message() {
    fn clone(_: *const ()) -> RawWaker {
        panic_quietly()
    }
    static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, drop, drop, drop);
    let (sender, receiver) = open(None);
    let mut future = receiver.recv_async();
    // SAFETY: no function of the table uses the pointer.
    let waker = unsafe { Waker::new(ptr::null(), &VTABLE) };
    assert!(panic::catch_unwind(AssertUnwindSafe(|| poll_with(waker, &mut future))).is_err());
    sender.send(1).unwrap();
    drop(sender);
    assert_eq!(receiver.try_recv(), Ok(1));
}
