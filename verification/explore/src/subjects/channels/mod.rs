//! Two channels of any capacity, each with one sender and one receiver that the threads share.

mod words;

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use veriqueue::channel::{
    self, Receiver, RecvError, RecvTimeoutError, Selector, SendError, Sender, TryRecvError,
    TrySendError,
};
use veriqueue::platform::Platform;
use veriqueue_models::channel::spec::{
    self, Arm, Call, ChannelId, Errand, MOST_ARMS, Manner, Return, Waiter,
};
use veriqueue_models::dual::spec::RequestId;

use super::executor::{block_on, timeout};
use crate::item::Item;
use crate::subject::{Family, Subject};

/// [`veriqueue::channel`], with its selects. Only the thread that drops an end may use that end in the
/// race.
#[derive(Clone, Copy, Debug)]
pub struct Channels;

impl Family for Channels {
    const NAME: &'static str = "channel";
    type Spec = spec::Channels;
    type On<P: Platform> = Pair<P>;
}

/// An end, until it is dropped. The lock is not the tool's, and is never held across a step.
#[derive(Debug)]
pub(super) struct End<E>(Mutex<Option<Arc<E>>>);

impl<E> End<E> {
    pub(super) fn new(end: E) -> Self {
        Self(Mutex::new(Some(Arc::new(end))))
    }

    fn lock(&self) -> MutexGuard<'_, Option<Arc<E>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get(&self) -> Option<Arc<E>> {
        self.lock().clone()
    }

    pub(super) fn take(&self) -> Option<Arc<E>> {
        self.lock().take()
    }

    fn replace(&self, end: E) -> Option<Arc<E>> {
        self.lock().replace(Arc::new(end))
    }
}

type Ends<P> = (End<Sender<Item, P>>, End<Receiver<Item, P>>);

/// The two channels. One that is given a capacity is made anew.
#[derive(Debug)]
pub struct Pair<P: Platform> {
    channels: [Ends<P>; 2],
    segment_len: usize,
}

/// A future that was polled and is pending. It owns its end, and when dropped leaves what became of it.
pub struct Pending {
    future: Pin<Box<dyn Future<Output = Return>>>,
    fate: Arc<Mutex<Return>>,
}

impl std::fmt::Debug for Pending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pending").finish_non_exhaustive()
    }
}

/// Cancels a send that has not completed, and notes whether it was delivered.
struct Cancels<'s, P: Platform>(Option<channel::SendFuture<'s, Item, P>>, Arc<Mutex<Return>>);

impl<P: Platform> Drop for Cancels<'_, P> {
    fn drop(&mut self) {
        let kept = self.0.take().and_then(channel::SendFuture::cancel);
        let fate = kept.map_or(Return::Sent(0), |_| Return::Nothing);
        *self.1.lock().unwrap_or_else(PoisonError::into_inner) = fate;
    }
}

fn sent(arm: usize, result: Result<(), SendError<Item>>) -> Return {
    result.map_or(Return::Disconnected(arm), |()| Return::Sent(arm))
}

fn received(arm: usize, result: Result<Item, RecvError>) -> Return {
    let value = |item: Item| Return::Received(arm, item.value());
    result.map_or(Return::Disconnected(arm), value)
}

impl<P: Platform> Pair<P> {
    fn open(&self, id: ChannelId, capacity: usize) {
        let (sender, receiver) =
            channel::bounded_with_platform(P::default(), capacity, self.segment_len);
        drop(self.ends(id).0.replace(sender));
        drop(self.ends(id).1.replace(receiver));
    }

    fn ends(&self, id: ChannelId) -> &Ends<P> {
        &self.channels[id as usize]
    }

    fn sender(&self, id: ChannelId) -> Arc<Sender<Item, P>> {
        self.ends(id).0.get().expect("the sender has been dropped")
    }

    fn receiver(&self, id: ChannelId) -> Arc<Receiver<Item, P>> {
        (self.ends(id).1.get()).expect("the receiver has been dropped")
    }

    /// With no manner it does not wait.
    fn single(&self, arm: Arm, manner: Option<Manner>) -> Return {
        match arm {
            Arm::Send(id, value) => {
                let (sender, item) = (self.sender(id), Item::new(value));
                match manner {
                    None => match sender.try_send(item) {
                        Err(TrySendError::Full(_)) => Return::Nothing,
                        result => result.map_or(Return::Disconnected(0), |()| Return::Sent(0)),
                    },
                    Some(Manner::Timeout) => match sender.send_timeout(item, timeout::<P>()) {
                        Err(error) if error.is_timeout() => Return::Nothing,
                        result => result.map_or(Return::Disconnected(0), |()| Return::Sent(0)),
                    },
                    Some(Manner::Block) => sent(0, sender.send(item)),
                    Some(_) => sent(0, block_on::<P, _>(sender.send_async(item))),
                }
            }
            Arm::Recv(id) => {
                let receiver = self.receiver(id);
                match manner {
                    None => match receiver.try_recv() {
                        Err(TryRecvError::Empty) => Return::Nothing,
                        result => received(0, result.map_err(|_| RecvError)),
                    },
                    Some(Manner::Timeout) => match receiver.recv_timeout(timeout::<P>()) {
                        Err(RecvTimeoutError::Timeout) => Return::Nothing,
                        result => received(0, result.map_err(|_| RecvError)),
                    },
                    Some(Manner::Block) => received(0, receiver.recv()),
                    Some(_) => received(0, block_on::<P, _>(receiver.recv_async())),
                }
            }
        }
    }

    fn select(&self, errand: Errand, manner: Option<Manner>) -> Return {
        let mut senders: [_; MOST_ARMS] = Default::default();
        let mut receivers: [_; MOST_ARMS] = Default::default();
        for (number, arm) in errand.arms() {
            match arm {
                Arm::Send(id, value) => {
                    senders[number] = Some((self.sender(id), Some(Item::new(value))))
                }
                Arm::Recv(id) => receivers[number] = Some(self.receiver(id)),
            }
        }
        let mut selector = Selector::new();
        for (number, ends) in senders.iter_mut().zip(&receivers).enumerate() {
            selector = match ends {
                (Some((sender, item)), _) => {
                    selector.send(sender, item, move |result| sent(number, result))
                }
                (_, Some(receiver)) => {
                    selector.recv(receiver, move |result| received(number, result))
                }
                (None, None) => selector,
            };
        }
        let completed = match manner {
            None => selector.try_wait(),
            Some(Manner::Timeout) => selector.wait_timeout(timeout::<P>()),
            Some(_) => Some(selector.wait()),
        };
        completed.unwrap_or(Return::Nothing)
    }

    fn future(&self, arm: Arm) -> Pending {
        let fate = Arc::new(Mutex::new(Return::Done));
        let future: Pin<Box<dyn Future<Output = Return>>> = match arm {
            Arm::Send(id, value) => {
                let (sender, fate) = (self.sender(id), Arc::clone(&fate));
                Box::pin(async move {
                    let mut send = Cancels(Some(sender.send_async(Item::new(value))), fate);
                    sent(0, send.0.as_mut().expect("it was just made").await)
                })
            }
            Arm::Recv(id) => {
                let receiver = self.receiver(id);
                Box::pin(async move { received(0, receiver.recv_async().await) })
            }
        };
        Pending { future, fate }
    }
}

fn poll(open: &mut BTreeMap<RequestId, Pending>, id: RequestId) -> Return {
    let context = &mut Context::from_waker(Waker::noop());
    match (open.get_mut(&id)).map(|pending| pending.future.as_mut().poll(context)) {
        None => Return::Done,
        Some(Poll::Pending) => Return::Nothing,
        Some(Poll::Ready(result)) => {
            open.remove(&id);
            result
        }
    }
}

impl<P: Platform> Subject for Pair<P> {
    type Spec = spec::Channels;
    type Local<'a> = BTreeMap<RequestId, Pending>;

    const IS_TRACEABLE: bool = true;

    fn new(segment_len: usize) -> Self {
        let open = |()| {
            let (sender, receiver) = channel::with_platform(P::default(), segment_len);
            (End::new(sender), End::new(receiver))
        };
        Self {
            channels: [(); 2].map(open),
            segment_len,
        }
    }

    fn keeps_nothing(open: &Self::Local<'_>) -> bool {
        open.is_empty()
    }

    fn apply(&self, open: &mut Self::Local<'_>, call: &Call) -> Return {
        match *call {
            Call::Open(id, capacity) => self.open(id, capacity),
            Call::Try(Errand::Single(arm)) => return self.single(arm, None),
            Call::Try(errand) => return self.select(errand, None),
            Call::Wait(Waiter { id, errand, manner }) => {
                return match (errand, manner) {
                    (Errand::Single(arm), Manner::Poll) => {
                        open.insert(id, self.future(arm));
                        poll(open, id)
                    }
                    (Errand::Single(arm), _) => self.single(arm, Some(manner)),
                    (Errand::Select(_), _) => self.select(errand, Some(manner)),
                };
            }
            Call::Poll(id) => return poll(open, id),
            Call::Drop(id) => {
                if let Some(Pending { future, fate }) = open.remove(&id) {
                    drop(future);
                    return *fate.lock().unwrap_or_else(PoisonError::into_inner);
                }
            }
            Call::Len(id) => {
                let (sender, receiver) = self.ends(id);
                let by_receiver = || receiver.get().map(|receiver| receiver.len());
                let len = sender.get().map(|sender| sender.len());
                return Return::Len(len.or_else(by_receiver).unwrap_or(0));
            }
            Call::DropSender(id) => drop(self.ends(id).0.take()),
            Call::DropReceiver(id) => drop(self.ends(id).1.take()),
            Call::Ask(_) | Call::Join(..) | Call::GiveBack(_) => {
                unreachable!("no word makes only a first step")
            }
        }
        Return::Done
    }
}
